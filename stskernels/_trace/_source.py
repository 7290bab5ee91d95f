"""What counts as an array, and the one gate through which its chunks reach the kernels."""

import os
from typing import Any

import numpy as np

from ..kernels._jit import Array
from ._stored import open_npy

_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))


def sliceable(data: Any) -> Any:
    """Return `data` with a shape, a NumPy dtype and slicing, unread if it is stored."""
    if type(data) is np.ndarray:
        return data
    if isinstance(data, str | os.PathLike):
        return np.asarray(open_npy(data))
    if hasattr(data, "iloc"):  # pandas, which may slice by label
        return np.asarray(data)
    if isinstance(data, np.ndarray):
        return data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    if hasattr(data, "toarray"):
        raise TypeError(f"got a sparse {type(data).__name__}; pass its .toarray()")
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
        raise ValueError(
            "the data are not a rectangular array; give series of different lengths one at a "
            "time, or to across_replications if they are runs of one system"
        ) from error


def numeric(data: Any) -> Any:
    """Return `data` as a sliceable array of real numbers with one or two dimensions."""
    array = sliceable(data)
    shape, dtype = array.shape, np.dtype(array.dtype)
    if not shape:
        raise TypeError(
            f"expected a sequence of numbers; got one {type(data).__name__}, {data!r:.60}"
        )
    if len(shape) > 2:
        raise ValueError(f"got an array of shape {shape}; reshape it to one or two dimensions")
    if dtype.kind not in "biufO":
        remedy = {
            "c": "analyse the real and imaginary parts separately",
            "V": "choose one field",
            "m": "divide by a unit such as np.timedelta64(1, 's')",
        }.get(dtype.kind, "convert them to numbers first")
        kind = {"c": "complex ", "U": "text ", "S": "text "}.get(dtype.kind, "")
        raise TypeError(
            f"the values must be real numbers; got {kind}data of type {dtype}: {remedy}"
        )
    if not isinstance(shape[0], int | np.integer) or not isinstance(shape[-1], int | np.integer):
        raise ValueError(
            f"the shape {shape} is unknown; for Dask, call compute_chunk_sizes() first"
        )
    return array


def unmasked(raw: Any, first: int, name: str, transposed: bool = False) -> Array:
    """Return `raw` as an ndarray with time on its last axis, which starts at index `first`."""
    if hasattr(raw, "__dask_graph__"):
        raw = raw.compute()
    if np.ma.is_masked(raw):
        mask = np.ma.getmaskarray(raw)
        index = first + np.nonzero(mask.T if transposed else mask)[-1].min()
        raise ValueError(f"the {name} at index {index} is masked; fill or remove masked entries")
    return np.asarray(raw).T if transposed else np.asarray(raw)


def _from_objects(chunk: Array, first: int) -> Array:
    for position, value in np.ndenumerate(chunk):
        if isinstance(value, str | bytes | np.complexfloating) or not hasattr(value, "__float__"):
            raise TypeError(
                f"the value at index {first + position[-1]} is {value!r:.40}, which is not a real "
                "number; convert or remove it"
            )
        if isinstance(value, int) and value.bit_length() > 1023:
            raise ValueError(
                f"the value at index {first + position[-1]} is too large for float64; rescale it"
            )
    return chunk.astype(np.float64)


def passes_as_it_is(array: Any) -> bool:
    """Say whether the kernels can read the array where it lies."""
    if type(array) is not np.ndarray:
        return False
    flags = array.flags
    return flags.forc and flags.aligned and array.dtype in _NATIVE


def gate(raw: Any, first: int, transposed: bool) -> Array:
    """Return a chunk (series, steps) of native, aligned, contiguous, read-only floats.

    It is in Fortran order only where the source holds its series side by side.
    """
    if type(raw) is np.ndarray:
        chunk = raw.T if transposed else raw
    else:
        chunk = unmasked(raw, first, "value", transposed)
    chunk = chunk[None] if chunk.ndim == 1 else chunk[:]  # a view, whose flags are ours to set
    if chunk.dtype.kind == "O":
        chunk = _from_objects(chunk, first)
    if not passes_as_it_is(chunk):
        dtype = chunk.dtype if chunk.dtype in _NATIVE else np.float64
        order: Any = "F" if abs(chunk.strides[0]) < abs(chunk.strides[1]) else "C"
        with np.errstate(over="ignore"):  # a long double that overflows is refused as infinite
            chunk = np.array(chunk, dtype, order=order)
    chunk.setflags(write=False)  # one compiled signature serves every input
    return chunk


def refuse_nonfinite(chunk: Array, first: int, first_series: int | None) -> None:
    """Raise if the chunk holds NaN or infinity."""
    finite = np.isfinite(chunk)
    if not finite.all():
        step, series = np.unravel_index(np.argmin(finite.T), finite.T.shape)
        where = "" if first_series is None else f" of series {first_series + series}"
        value = chunk[series, step]
        raise ValueError(
            f"the value at index {first + step}{where} is "
            f"{'NaN' if np.isnan(value) else f'infinite ({value})'}; "
            "every value must be finite, so remove or replace it"
        )
