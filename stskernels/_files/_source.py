"""Open a file or standard input, undo its compression, and cut text into blocks of lines."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

BLOCK = 2 << 20
MAX_LINE = 16 << 20

_COMPRESSIONS: list[tuple[bytes, Any]] = [
    (rb"\x1f\x8b\x08", gzip.open),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
]
_WIDE_ENCODINGS = [
    (rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff", "utf-32"),
    (rb"\xff\xfe|\xfe\xff", "utf-16"),
    (rb"([\t-~]\x00){8}", "utf-16-le"),
    (rb"(\x00[\t-~]){8}", "utf-16-be"),
]


class Source:
    """A byte stream whose first bytes can be looked at, even on a pipe."""

    def __init__(self, file: Any, *, on_disk: bool, advance: Callable[[int], object] = int) -> None:
        self.on_disk = on_disk  # whether the path can be opened again for the same bytes
        self._file, self._advance = file, advance
        self._unread = b""
        if on_disk:  # spares a copy of the first block
            self.head = file.read(512)
            file.seek(0)
        else:
            self.head = self._unread = self.read(512)

    def read(self, size: int) -> bytes:
        start, self._unread = self._unread[:size], self._unread[size:]
        try:
            data = self._file.read(size - len(start))
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise ValueError(f"the compressed data is cut short or damaged ({error})") from error
        self._advance(len(data))
        return start + data


def open_source(path: str, stack: ExitStack, advance: Callable[[int], object]) -> Source:
    if path == "-":
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        source = Source(sys.stdin.buffer, on_disk=False, advance=advance)
    else:
        file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
        regular = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        source = Source(file, on_disk=regular, advance=advance)
    if not source.head:
        raise ValueError("the file is empty")
    for magic, opener in _COMPRESSIONS:
        if re.match(magic, source.head):
            return Source(stack.enter_context(opener(source)), on_disk=False)
    return source


def blocks(source: Source) -> Iterator[tuple[bytes, bool]]:
    """Yield whole lines, in UTF-8 and ended by LF, and whether they are the last.

    Only the file's last line may lack its LF.
    """
    wide = next((name for mark, name in _WIDE_ENCODINGS if re.match(mark, source.head)), None)
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    rest, data = b"", source.read(BLOCK)
    while data:
        ahead = source.read(BLOCK) if len(data) >= BLOCK else b""
        if len(ahead) < BLOCK:  # the last block is never short, so it holds any footer whole
            data, ahead = data + ahead, b""
        if decoder:
            data = decoder.decode(data, final=not ahead).encode()
        if b"\0" in data:
            raise ValueError(
                "holds NUL bytes, so it is damaged or not text; for raw numbers, give --dtype"
            )
        # A CR at the very end may be the first half of a CRLF.
        cut = (data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1) if ahead else len(data)
        first = re.match(rb"[^\r\n]*", data) if len(rest) + len(data) > MAX_LINE else None
        if first and len(rest) + first.end() > MAX_LINE:
            raise ValueError(
                f"a line is longer than the limit of {MAX_LINE >> 20} MiB; "
                "write one observation a row"
            )
        if cut:
            yield _plain(rest + memoryview(data)[:cut] if rest or ahead else data), not ahead
            rest = b""
        rest, data = rest + data[cut:], ahead


def _plain(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if text.isascii():
        return text
    text = text.replace(codecs.BOM_UTF8, b"")  # joined files have one at each seam
    try:
        text.decode()
    except UnicodeDecodeError:  # the choice of code page can change a name, never a number
        marked = text.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]+", _from_code_page, marked).encode()
    return text


def _from_code_page(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")
