"""Open a file or standard input, and undo its compression."""

import bz2
import lzma
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import BinaryIO, cast

from .._scan._array_files import CHANGED
from .._support._errors import FileError, InputValueError
from .._support._progress import Advance, no_progress

_RAW = 1 << 16


class _GzipDecompressor:
    """zlib's, with the interface of the other two.

    The gzip module inflates 8 KB at a time, and threads would spend their time passing the GIL.
    """

    def __init__(self) -> None:
        self._inflater = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.needs_input = True

    @property
    def eof(self) -> bool:
        return self._inflater.eof

    @property
    def unused_data(self) -> bytes:
        return self._inflater.unused_data

    def decompress(self, data: bytes, most: int) -> bytes:
        text = self._inflater.decompress(self._inflater.unconsumed_tail + data, most)
        self.needs_input = len(text) < most and not self._inflater.unconsumed_tail
        return text


Decompressor = _GzipDecompressor | bz2.BZ2Decompressor | lzma.LZMADecompressor


class Streams:
    def __init__(self, read: Callable[[int], bytes], fresh: Callable[[], Decompressor]) -> None:
        self._read = read
        self._fresh = fresh
        self._stream = fresh()
        self._ended = False

    def read(self, size: int) -> bytes:
        parts = []
        while size and not self._ended:
            data = b""
            if self._stream.eof:
                data = self._stream.unused_data.lstrip(b"\0")  # padding may lie between streams
                while not data and (more := self._read(_RAW)):
                    data = more.lstrip(b"\0")
                if not data:
                    self._ended = True
                    break
                self._stream = self._fresh()
            elif self._stream.needs_input and not (data := self._read(_RAW)):
                raise EOFError("the last stream has no end")
            try:
                parts.append(self._stream.decompress(data, size))
            except OSError as error:  # bz2 has no error of its own
                raise EOFError(error) from error
            size -= len(parts[-1])
        return b"".join(parts)


_STREAMS: list[tuple[bytes, Callable[[], Decompressor]]] = [
    (rb"\x1f\x8b\x08", _GzipDecompressor),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.BZ2Decompressor),
    (rb"\xfd7zXZ\x00", partial(lzma.LZMADecompressor, lzma.FORMAT_XZ)),
]


class SizeWatch:
    """Put this round the reading of a file. If that has shrunk, all else is beside the point."""

    def __init__(self, path: str = "") -> None:
        self._path = path and os.path.abspath(path)
        self._found = self._status()

    def _status(self) -> os.stat_result | None:
        return os.stat(self._path) if os.path.isfile(self._path) else None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        found = self._found
        now = self._status() if found and isinstance(error, Exception | None) else None
        # A file that is renamed or removed stays whole for those who have it open.
        if found and now and os.path.samestat(found, now) and now.st_size < found.st_size:
            raise FileError(os.path.basename(self._path), CHANGED) from error


UNWATCHED = SizeWatch()


class ByteStream:
    """A byte stream whose first bytes can be looked at, even on a pipe."""

    def __init__(self, file: BinaryIO, *, on_disk: bool, advance: Advance = no_progress) -> None:
        self.on_disk = on_disk  # whether the path can be opened again for the same bytes
        self._file = file
        self._advance = advance
        self._unread = b""
        self._ended = False
        if on_disk:  # spares a copy of the first block
            self._size = os.fstat(file.fileno()).st_size
            self.head = file.read(512)
            file.seek(0)
        else:
            self.head = self._unread = self.read(512)

    def read(self, size: int) -> bytes:
        start = self._unread[:size]
        self._unread = self._unread[size:]
        try:
            data = self._file.read(size - len(start))
        except (EOFError, zlib.error, lzma.LZMAError) as error:
            raise InputValueError(
                f"the compressed data is cut short or damaged ({error})"
            ) from error
        self._advance(len(data))
        if self.on_disk and not self._ended and len(data) < size:
            self._ended = True
            self._check_end()
        return start + data

    def _check_end(self) -> None:
        """A file that was emptied may have been filled again, by a program that started anew."""
        end = self._file.tell()
        self._file.seek(0)
        head = self._file.read(len(self.head))
        self._file.seek(end)
        if end < self._size or head != self.head:
            raise FileError("the file", CHANGED)


def open_bytes(path: str, stack: ExitStack, advance: Advance) -> ByteStream:
    if path == "-":
        if sys.stdin is None:
            raise InputValueError("standard input is closed")
        source = ByteStream(sys.stdin.buffer, on_disk=False, advance=advance)
    else:
        file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
        regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        source = ByteStream(file, on_disk=regular, advance=advance)
    if not source.head:
        raise InputValueError("the file is empty")
    for magic, fresh in _STREAMS:
        if re.match(magic, source.head):
            return ByteStream(cast(BinaryIO, Streams(source.read, fresh)), on_disk=False)
    return source
