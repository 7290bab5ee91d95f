"""What counts as an array, in memory or on disk, and how a stored one is best read."""

import math
import mmap
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.lib import array_utils

from .._support._errors import InputTypeError, InputValueError
from .._support._types import Array, Sliceable
from ._array_files import open_npy

# Steps: the summary of a series this short is nearly as large as its values, so those are sent.
SHORT_IN_DASK = 2**16


def page_releaser(array: object) -> Callable[[Array], None] | None:
    """For a memory map, return a function that drops a view's pages from resident memory."""
    if getattr(array, "base", None) is None:
        return None
    base = array
    mode = None
    while isinstance(base, np.ndarray):
        mode = getattr(base, "mode", mode)
        base = base.base
    # A copy-on-write map would lose the user's changes with its pages.
    if mode not in ("r", "r+", "w+") or not isinstance(base, mmap.mmap):
        return None
    if not hasattr(mmap, "MADV_DONTNEED"):
        return None
    origin = np.frombuffer(base, np.uint8).ctypes.data

    def release(view: Array) -> None:
        if view.size:
            low, high = array_utils.byte_bounds(view)
            first = (low - origin) // mmap.PAGESIZE * mmap.PAGESIZE
            with suppress(OSError):  # locked pages stay, as their owner wants
                base.madvise(mmap.MADV_DONTNEED, first, high - origin - first)

    return release


def native_chunk(array: object, axis: int) -> int:
    """Return the length along `axis` of the pieces in which a store keeps its data."""
    chunks = getattr(array, "chunks", None)
    if isinstance(chunks, tuple) and isinstance(chunks[axis], int | np.integer):
        return max(int(chunks[axis]), 1)
    return 1


def lazy_chunks(array: Any, axis: int) -> tuple[int, ...]:
    """Return the lengths of a Dask array's chunks along `axis`."""
    return array.chunks[axis]


def is_lazy(array: object) -> bool:
    return type(array) is not np.ndarray and type(array).__module__.startswith("dask")


def sliceable(data: Any) -> Sliceable:
    """Return `data` with a shape, a NumPy dtype and slicing, unread if it is stored."""
    if type(data) is np.ndarray:
        return data
    if isinstance(data, str | os.PathLike):
        return open_npy(data)
    if type(data).__module__.startswith("pyarrow"):
        return _from_arrow(data)
    if hasattr(data, "to_dask_array"):  # a Dask frame or series, whose lengths must be counted
        return data.to_dask_array(lengths=True)
    if hasattr(data, "dims") and hasattr(data, "__dask_graph__") and data.chunks:  # xarray
        return data.data
    if hasattr(data, "iloc"):  # pandas, which may slice by label
        return np.asarray(data)
    if isinstance(data, np.ndarray):
        return data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    if hasattr(data, "toarray"):
        raise InputTypeError(f"got a sparse {type(data).__name__}; pass its .toarray()")
    if hasattr(data, "shape") and hasattr(data, "__getitem__"):
        try:
            np.dtype(data.dtype)
        except (AttributeError, TypeError):
            pass
        else:
            return data
    try:
        nested = isinstance(data, list | tuple) and data and hasattr(data[0], "__len__")
        if nested and any(map(np.ma.isMaskedArray, data)):
            return np.ma.array(data)
        return np.asarray(data)
    except ValueError as error:
        raise InputValueError(
            "the data are not a rectangular array; give series of different lengths one at a "
            "time, or to across_replications if they are runs of one system"
        ) from error


def _from_arrow(data: Any) -> Array:
    """Convert so that nulls become NaN. NumPy would give those of a dictionary a real value."""
    if hasattr(data, "columns"):
        return np.column_stack([_from_arrow(column) for column in data.columns])
    kind = getattr(data, "type", None)
    return np.asarray(data.cast(kind.value_type) if kind and hasattr(kind, "index_type") else data)


def numeric(data: object) -> Sliceable:
    """Return `data` as a sliceable array of real numbers with one or two dimensions."""
    if type(data) is np.ndarray and data.dtype.kind == "f" and 0 < data.ndim < 3:
        return data  # the usual case, at once
    array = sliceable(data)
    shape = array.shape
    dtype = np.dtype(array.dtype)
    if not shape:
        raise InputTypeError(
            f"expected a sequence of numbers; got one {type(data).__name__}, {data!r:.60}"
        )
    if len(shape) > 2:
        raise InputValueError(
            f"got an array of shape {shape}, with more than two dimensions. For a field, give the "
            "axis of time as axis. For chains, give it to summary, with dims such as ('chain', "
            "'draw'), which keeps the runs apart and compares them"
        )
    if dtype.kind not in "biufO":
        remedy = {
            "c": "analyse the real and imaginary parts separately",
            "V": "choose one field",
            "m": "divide by a unit such as np.timedelta64(1, 's')",
        }.get(dtype.kind, "convert them to numbers first")
        kind = {"c": "complex ", "U": "text ", "S": "text "}.get(dtype.kind, "")
        raise InputTypeError(
            f"the values must be real numbers; got {kind}data of type {dtype}: {remedy}"
        )
    if not isinstance(shape[0], int | np.integer) or not isinstance(shape[-1], int | np.integer):
        raise InputValueError(
            f"the shape {shape} is unknown; for Dask, call compute_chunk_sizes() first"
        )
    return array


def note_on_chunks(name: str, array: Any) -> str:
    """Say if an array of Zarr or h5py lacks chunks, which then read as its fill value."""
    if hasattr(type(array), "nchunks_initialized"):
        count = array.nchunks
        present = array.nchunks_initialized
        fill = array.fill_value
    elif type(array).__module__.startswith("h5py") and getattr(array, "chunks", None):
        count = math.prod(-(-a // b) for a, b in zip(array.shape, array.chunks, strict=True))
        present = array.id.get_num_chunks()
        fill = array.fillvalue
    else:
        return ""
    if present >= count or fill != fill:  # NaN shows by itself
        return ""
    return (
        f"{name} lacks {count - present:,} of its {count:,} chunks, which are read as {fill}; "
        "that is right only if they were left out for holding nothing else"
    )
