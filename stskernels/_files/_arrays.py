"""Recognise and open the binary formats."""

import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from .._extras import require
from .._trace._stored import open_npy
from ._collect import Collector
from ._columns import add_arrays, array_rows
from ._source import BLOCK, Source
from ._store import explaining_disk
from ._table import Request, Table

Reader = Callable[[str, Collector, ExitStack], None]


def array_reader(source: Source | None, request: Request) -> Reader | None:
    """Return the reader for a folder (no source) or a binary file, and None for text."""
    if source is None:
        return _zarr
    for magic, reader in _FORMATS:
        if source.head.startswith(magic):
            return reader
    return None if request.dtype is None else _raw


def on_disk(stream: Any, stack: ExitStack) -> str:
    """Copy a pipe or a compressed stream to a temporary file, where one can seek."""
    with explaining_disk():
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        path = os.path.join(folder, "copy.npy")
        with open(path, "wb") as file:
            shutil.copyfileobj(stream, file, BLOCK)
    return path


def _mapped(path: str, subject: str) -> np.ndarray:
    try:
        return open_npy(path)
    except (ValueError, TypeError) as error:  # the path may be that of a copy
        raise ValueError(str(error).replace(path, subject)) from error


def _npy(path: str, collector: Collector, stack: ExitStack) -> None:
    add_arrays({"": _mapped(path, "the file")}, collector)


def _raw(path: str, collector: Collector, stack: ExitStack) -> None:
    dtype, size = np.dtype(collector.request.dtype), os.path.getsize(path)
    if size % dtype.itemsize or not size:
        raise ValueError(f"{size:,} bytes are not a whole number of {dtype} values; check --dtype")
    values = np.memmap(path, dtype, "r")
    start = bytes(values[:512].data)
    if b"\n" in start and start.isascii() and "".join(start.decode().split()).isprintable():
        raise ValueError("this is text, not raw numbers; leave out --dtype")
    add_arrays({"": values}, collector)


def _npz(path: str, collector: Collector, stack: ExitStack) -> None:
    arrays, room = {}, 32 << 20
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                name, extension = os.path.splitext(member.filename)
                if extension != ".npy":
                    raise ValueError(
                        "this is a zip archive or a workbook, not an .npz file; "
                        "unpack it, or save the sheet as CSV"
                    )
                with archive.open(member) as stream, ExitStack() as brief:
                    small = member.file_size < min(room, 1 << 20)  # each map holds a descriptor
                    try:
                        array = open_npy(copy := on_disk(stream, brief if small else stack))
                    except TypeError:  # pickled objects, which are never loaded
                        array = np.empty(0, object)
                    except ValueError as error:
                        raise ValueError(str(error).replace(copy, repr(name))) from error
                    arrays[name] = np.array(array) if small else array
                    room -= member.file_size * small
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"the archive is cut short or damaged ({error})") from error
    add_arrays(arrays, collector)


def _hdf5(path: str, collector: Collector, stack: ExitStack) -> None:
    h5py = require("h5py", "hdf5")
    arrays: dict[str, Any] = {}
    stack.enter_context(h5py.File(path, "r")).visititems(arrays.__setitem__)
    add_arrays({k: v for k, v in arrays.items() if isinstance(v, h5py.Dataset)}, collector)


def _zarr(path: str, collector: Collector, stack: ExitStack) -> None:
    if not any(os.path.exists(os.path.join(path, m)) for m in ("zarr.json", ".zarray", ".zgroup")):
        raise ValueError("is a folder, and not a Zarr store; name the files in it")
    zarr = require("zarr", "zarr")
    root = zarr.open(os.path.abspath(path), mode="r")
    members = root.members(max_depth=None) if isinstance(root, zarr.Group) else [("", root)]
    arrays = {name: member for name, member in members if isinstance(member, zarr.Array)}
    add_arrays(dict(sorted(arrays.items())), collector)


def _parquet(path: str, collector: Collector, stack: ExitStack) -> None:
    parquet = require("pyarrow.parquet", "parquet")
    arrow = require("pyarrow", "parquet")
    with _arrow_errors(arrow):
        file = stack.enter_context(parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False))
        schema, kinds = file.schema_arrow, arrow.types
        tests = (kinds.is_integer, kinds.is_floating, kinds.is_decimal, kinds.is_boolean)
        numeric = [any(test(kind) for test in tests) for kind in schema.types]
        table = Table(schema.names, numeric)
        table.usual = [i for i, name in enumerate(schema.names) if "__index_level_" not in name]
        collector.admit(table, alone=True)
        used = {i: schema.names[i] for i in (*table.values, table.time, table.by) if i is not None}
        convert, done = array_rows(table), 0
        size = max((1 << 20) // max(len(used), 1), 1024)
        for batch in file.iter_batches(size, columns=list(dict.fromkeys(used.values()))):
            cells = {i: batch.column(name) for i, name in used.items()}
            for i, column in cells.items():
                if i == table.by:
                    cells[i] = column.cast(arrow.string()).fill_null("")
                elif numeric[i] and not (i == table.time and kinds.is_integer(column.type)):
                    cells[i] = column.cast(arrow.float64(), safe=False)
            arrays = {i: column.to_numpy(zero_copy_only=False) for i, column in cells.items()}
            collector.add(table, convert(arrays, done))
            done += len(batch)


@contextmanager
def _arrow_errors(arrow: Any) -> Iterator[None]:
    try:
        yield
    except (arrow.ArrowException, KeyError) as error:
        raise ValueError(f"cannot be read as Parquet: {error}") from error


_FORMATS: list[tuple[bytes, Reader]] = [
    (b"\x93NUMPY", _npy),
    (b"PK\x03\x04", _npz),
    (b"PAR1\x15", _parquet),
    (b"\x89HDF\r\n\x1a\n", _hdf5),
]
