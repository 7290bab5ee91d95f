"""NumPy's files, and raw numbers."""

import os
import zipfile
import zlib
from contextlib import ExitStack

import numpy as np

from ..._inputs._arrays import open_npy
from ..._support._errors import FileError, InputValueError, PickledArrayError
from ..._support._messages import option
from ..._support._types import Sliceable
from .._builder import SeriesBuilder
from .._spill import on_disk
from ._columns import add_arrays


def _mapped(path: str, subject: str) -> np.ndarray:
    try:
        return open_npy(path)
    except (FileError, PickledArrayError) as error:  # the path may be that of a copy
        raise FileError(subject, error.fault) from error


def read_npy(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    add_arrays({"": _mapped(path, "the file")}, builder)


def read_raw(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    dtype = np.dtype(builder.request.dtype)
    size = os.path.getsize(path)
    if size % dtype.itemsize or not size:
        raise InputValueError(
            f"{size:,} bytes are not a whole number of {dtype} values; check " + option("dtype")
        )
    values = np.memmap(path, dtype, "r")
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
                with archive.open(member) as stream, ExitStack() as brief:
                    small = member.file_size < min(room, 1 << 20)  # each map holds a descriptor
                    try:
                        array = open_npy(on_disk(stream, brief if small else stack))
                    except PickledArrayError:  # which is never loaded
                        array = np.empty(0, object)
                    except FileError as error:
                        raise FileError(repr(name), error.fault) from error
                    if small:
                        array = np.array(array)
                        room = room - member.file_size
                    arrays[name] = array
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputValueError(f"the archive is cut short or damaged ({error})") from error
    add_arrays(arrays, builder)
