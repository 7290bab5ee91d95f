"""Growing float64 columns that share a fixed amount of memory and one temporary file."""

import os
import tempfile
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import numpy as np

from .._scan._arrays import page_releaser
from .._scan._gate import with_gaps
from .._support._types import Sliceable
from ._bytes import ByteStream

MEMORY = 32 << 20
_LONG = 128 << 10  # bytes: once there is a file, so many go straight to it


class Spill:
    """The file has no name, so the system removes it however the process ends."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._held: list[bytearray] = []
        self._extents: list[array[int]] = []  # for each column: offset, size, offset, size, ...
        self._size = 0
        self._file: IO[bytes] | None = None
        self.elsewhere: dict[int, Any] = {}  # the columns that are Dask arrays

    @property
    def count(self) -> int:
        return len(self._held)

    def new_column(self) -> int:
        self._held.append(bytearray())
        self._extents.append(array("q"))
        return len(self._held) - 1

    def append(self, column: int, values: np.ndarray) -> None:
        data = np.ascontiguousarray(values, np.float64).data
        if self._file is not None and data.nbytes >= _LONG and not self._held[column]:
            with explaining_disk():
                self._extents[column].extend((self._file.tell(), self._file.write(data)))
            return
        self._held[column] += data
        self._size += 8 * len(values)
        if self._size > MEMORY:
            self._write_out()

    def backwards(self, column: int) -> Iterator[np.ndarray]:
        """Yield the column in pieces, the last one first."""
        yield np.frombuffer(bytes(self._held[column]))
        extents = self._extents[column]
        for k in range(len(extents) - 2, -1, -2):
            assert self._file is not None
            self._file.seek(extents[k])
            data = self._file.read(extents[k + 1])
            self._file.seek(0, 2)
            yield np.frombuffer(data)

    def shorten(self, column: int, count: int) -> None:
        """Forget the column's last values."""
        held = self._held[column]
        extents = self._extents[column]
        cut = min(8 * count, len(held))
        del held[len(held) - cut :]
        left = 8 * count - cut
        self._size = self._size - cut
        while left:
            cut = min(left, extents[-1])
            left = left - cut
            extents[-1] = extents[-1] - cut
            if not extents[-1]:
                del extents[-2:]

    def copy(self, values: Sliceable) -> int:
        """Return a new column with the content of a stored array."""
        column = self.new_column()
        release = page_releaser(values)
        step = 1 << 20
        for start in range(0, values.shape[0], step):
            chunk = values[start : start + step]
            self.append(column, with_gaps(chunk))
            if release:
                release(chunk)
        return column

    def columns(self) -> list[np.ndarray]:
        """Return every column; nothing may be appended afterwards."""
        return [self.elsewhere.get(k, own) for k, own in enumerate(self._own_columns())]

    def _own_columns(self) -> list[np.ndarray]:
        if self._file is None:
            return [np.frombuffer(held) for held in self._held]
        self._write_out()
        with explaining_disk():
            spans = list(self._gather(self._file))
            self._file.flush()
        whole = np.asarray(np.memmap(self._file, np.float64, "r"))
        return [whole[offset // 8 : (offset + size) // 8] for offset, size in spans]

    def _write_out(self) -> None:
        with explaining_disk():
            if self._file is None:
                self._file = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            offset = self._file.tell()
            for held, extents in zip(self._held, self._extents, strict=True):
                if held:
                    extents.extend((offset, len(held)))
                    offset += self._file.write(held)
                    held.clear()
        self._size = 0

    def _gather(self, file: IO[bytes]) -> Iterator[tuple[int, int]]:
        """Yield where each column lies in one piece, copying it to the file's end if need be."""
        end = file.seek(0, 2)
        copied = bytearray()
        for extents in self._extents:
            offsets = extents[::2]
            sizes = extents[1::2]
            total = sum(sizes)
            if not total or offsets[-1] + sizes[-1] - offsets[0] == total:
                yield offsets[0] if total else 0, total
                continue
            yield end, total
            end += total
            for offset, size in zip(offsets, sizes, strict=True):
                file.seek(offset)
                copied += file.read(size)
                if len(copied) > MEMORY // 8:
                    file.seek(0, 2)
                    file.write(copied)
                    copied.clear()
        file.seek(0, 2)
        file.write(copied)


@contextmanager
def explaining_disk() -> Iterator[None]:
    """Say that a failure is the temporary folder's, not the input's."""
    try:
        yield
    except OSError as error:
        raise OSError(
            f"could not write a temporary file ({error.strerror or error}); "
            "set TMPDIR to a folder with more room"
        ) from error


def _copy(stream: ByteStream | IO[bytes], file: IO[bytes]) -> None:
    while data := stream.read(1 << 20):
        file.write(data)
    file.flush()
    file.seek(0)


def on_disk(stream: ByteStream | IO[bytes], stack: ExitStack) -> str:
    """Copy a pipe or a compressed stream to a temporary file, for a library that wants a path."""
    with explaining_disk():
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        path = os.path.join(folder, "copy")
        with open(path, "wb") as file:
            _copy(stream, file)
    return path


def mappable(stream: ByteStream | IO[bytes]) -> IO[bytes]:
    """Return a copy that is removed before it is mapped, since Windows forbids that afterwards.

    The system frees its room when the last map of it has gone.
    """
    with explaining_disk(), tempfile.NamedTemporaryFile() as file:
        _copy(stream, file)
        return open(os.dup(file.fileno()), "rb")
