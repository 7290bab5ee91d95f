"""Arrays in ``.npy`` files, and raw numbers.

A user's file is read, and not mapped: if it shrank, touching a map would kill the interpreter.
"""

import io
import math
import os
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from .._support._errors import FileError, InputTypeError, PickledArrayError
from .._support._types import Array, FilePath

_MAX_HEADER = 8 << 20  # NumPy's own limit is passed by a few hundred fields
_WIDE = 1 << 16  # bytes of a row, whose parts are worth a read of their own
_BLOCK = 1 << 20  # bytes of rows that are read at once, for a part of each
CHANGED = "shrank or was rewritten while it was read; wait for its writer to end, or read a copy"


class Layout(NamedTuple):
    """Where the values lie in a file."""

    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int = 0
    fortran: bool = False


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Read a header of any version, through NumPy's public reader of version 2."""
    version = npy.read_magic(file)[0]
    size = int.from_bytes(file.read(2 if version == 1 else 4), "little")
    if len(text := file.read(min(size, _MAX_HEADER))) < size:
        raise EOFError
    # The header is a Python literal, in which escapes mean the same.
    plain = text.decode("utf-8" if version == 3 else "latin-1").encode("ascii", "backslashreplace")
    stream = io.BytesIO(len(plain).to_bytes(4, "little") + plain)
    return npy.read_array_header_2_0(stream, max_header_size=len(plain))


def npy_layout(file: IO[bytes], name: str) -> Layout:
    """Check the header and the length of a ``.npy`` file that is open at its start."""
    start = file.read(len(npy.MAGIC_PREFIX))
    if not npy.MAGIC_PREFIX.startswith(start):
        raise FileError(
            name,
            "is not a .npy file; for text and other formats, call read for its "
            "columns, or summary for an interval on each",
        )
    file.seek(0)
    try:
        header = _header(file)
    except Exception as error:  # NumPy lets its tokenizer's errors through
        raise FileError(
            name, "is truncated or damaged in its header; write or copy it again"
        ) from error
    shape, fortran, dtype = header
    if dtype.hasobject:
        raise PickledArrayError(name)
    offset = file.tell()
    needed = math.prod(shape) * dtype.itemsize
    held = os.fstat(file.fileno()).st_size - offset
    if held < needed:
        raise FileError(
            name,
            f"is truncated: its header promises {needed} bytes of data and it holds "
            f"{held}; write or copy it again",
        )
    file.seek(offset + needed)
    if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
        raise FileError(name, "holds several arrays, one after another; save them as one")
    return Layout(shape, dtype, offset, fortran)


def mapped(file: IO[bytes], layout: Layout) -> Array:
    """Map a temporary file of our own, which no one else can shorten. The map outlives it."""
    shape, dtype, offset, fortran = layout
    if not math.prod(shape) * dtype.itemsize:
        return np.empty(shape, dtype)
    return np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")


class FileArray:
    """An array whose file is open only while it is read, since a process may hold few at once."""

    def __init__(self, file: IO[bytes], layout: Layout, name: str) -> None:
        self._path = os.path.abspath(file.name)
        self._found = os.fstat(file.fileno())
        self._layout = layout
        self._name = name
        self.shape = layout.shape
        self.dtype = layout.dtype
        self.fortran = layout.fortran

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: object = None) -> Array:
        return np.asarray(self[()], dtype)

    def __getitem__(self, key: Any) -> Array:
        """Take integers and slices."""
        parts = key if isinstance(key, tuple) else (key,)
        parts += (slice(None),) * (len(self.shape) - len(parts))
        spans = []
        within: list[int | slice] = []
        for part, size in zip(parts, self.shape, strict=True):
            picked = range(size)[part]
            if isinstance(picked, int):
                spans.append(range(picked, picked + 1))
                within.append(0)
            else:
                ends = sorted([picked[0], picked[-1]]) if picked else [0, -1]
                spans.append(range(ends[0], ends[1] + 1))
                within.append(slice(None, None, picked.step))
        order = -1 if self.fortran else 1
        box = np.empty([len(span) for span in spans[::order]], self.dtype)
        if box.nbytes:
            self._read(spans[::order], self.shape[::order], box)
        return (box.T if self.fortran else box)[tuple(within)]

    def _read(self, spans: Sequence[range], shape: tuple[int, ...], box: Array) -> None:
        try:
            with open(self._path, "rb", buffering=0) as file:
                _fill(box, file, self._layout.offset, shape, spans)
                now = os.fstat(file.fileno())
        except (EOFError, FileNotFoundError) as error:
            raise FileError(self._name, CHANGED) from error
        found = self._found
        untouched = (now.st_size, now.st_mtime_ns) == (found.st_size, found.st_mtime_ns)
        if now.st_ino != found.st_ino or not (untouched or now.st_size > found.st_size):
            raise FileError(self._name, CHANGED)


def _fill(
    box: Array, file: io.FileIO, offset: int, shape: tuple[int, ...], spans: Sequence[range]
) -> None:
    """Read the `spans` of an array in C order, which starts at `offset`."""
    row = math.prod(shape[1:]) * box.itemsize
    offset += spans[0].start * row if spans else 0
    if box.shape[1:] == shape[1:]:
        left = box.reshape(-1).view(np.uint8).data
        file.seek(offset)
        while left:
            if not (count := file.readinto(left)):
                raise EOFError
            left = left[count:]
    elif row >= _WIDE:
        for k, part in enumerate(box):
            _fill(part, file, offset + k * row, shape[1:], spans[1:])
    else:
        inner = (slice(None), *(slice(span.start, span.stop) for span in spans[1:]))
        rows = np.empty((min(_BLOCK // row, len(box)), *shape[1:]), box.dtype)
        for lo in range(0, len(box), len(rows)):
            some = rows[: len(box) - lo]
            _fill(some, file, offset + lo * row, shape, ())
            box[lo : lo + len(rows)] = some[inner]


def open_npy(path: FilePath) -> FileArray:
    name = os.fspath(path)
    if isinstance(path, str) and not name.endswith(".npy") and not os.path.exists(name):
        raise InputTypeError(
            f"got the text {name!r:.60}; give numbers, or the path of a .npy file. For other "
            "files, call read or summary"
        )
    with open(name, "rb") as file:
        return FileArray(file, npy_layout(file, name), name)
