"""NumPy's files, and raw numbers."""

import math
import os
import zipfile
import zlib
from contextlib import ExitStack
from typing import IO

import numpy as np

from ..._scan._array_files import FileArray, Layout, mapped, npy_layout
from ..._support._errors import FileError, InputValueError, PickledArrayError
from ..._support._messages import option
from ..._support._types import Sliceable
from .._builder import SeriesBuilder
from .._spill import mappable
from ._columns import add_arrays

_MOST_LOADED = 32 << 20  # bytes


def _array(file: IO[bytes], layout: Layout, own: bool) -> Sliceable:
    """`own` is whether the file is a temporary copy."""
    if own:
        return mapped(file, layout)
    array = FileArray(file, layout, os.path.basename(file.name))
    return array[()] if math.prod(array.shape) * array.dtype.itemsize <= _MOST_LOADED else array


def read_npy(file: IO[bytes], builder: SeriesBuilder, own: bool) -> None:
    try:
        array = _array(file, npy_layout(file, "the file"), own)
    except PickledArrayError as error:
        raise FileError("the file", error.fault) from error
    add_arrays({"": array}, builder)


def read_raw(file: IO[bytes], builder: SeriesBuilder, own: bool) -> None:
    dtype = np.dtype(builder.request.dtype)
    size = os.fstat(file.fileno()).st_size
    if size % dtype.itemsize or not size:
        raise InputValueError(
            f"{size:,} bytes are not a whole number of {dtype} values; check " + option("dtype")
        )
    values = _array(file, Layout((size // dtype.itemsize,), dtype), own)
    start = bytes(values[:512].data)
    if b"\n" in start and start.isascii() and "".join(start.decode().split()).isprintable():
        raise InputValueError("this is text, not raw numbers; leave out " + option("dtype"))
    add_arrays({"": values}, builder)


def read_npz(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    arrays: dict[str, Sliceable] = {}
    room = 32 << 20
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                name, extension = os.path.splitext(member.filename)
                if extension != ".npy":
                    raise InputValueError(
                        "this is a zip archive, not an .npz file or an .xlsx workbook; unpack it"
                    )
                with archive.open(member) as stream, mappable(stream) as copy:
                    small = member.file_size < min(room, 1 << 20)  # each map holds a descriptor
                    try:
                        array = mapped(copy, npy_layout(copy, repr(name)))
                    except PickledArrayError:  # which is never loaded
                        array = np.empty(0, object)
                    if small:
                        array = np.array(array)
                        room = room - member.file_size
                    arrays[name] = array
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputValueError(f"the archive is cut short or damaged ({error})") from error
    add_arrays(arrays, builder)
