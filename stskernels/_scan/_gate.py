"""The one gate through which chunks reach the kernels."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._support._errors import EntryError, InputTypeError
from .._support._types import Array, Sliceable

_NATIVE = (np.dtype(np.float64), np.dtype(np.float32))
_MANY = 2**16  # values: fewer int64 are converted, which spares compiling the kernels for them


def in_memory(raw: ArrayLike | Sliceable) -> Array:
    """Return a slice of any array as NumPy's, with its mask if it has one."""
    if hasattr(raw, "__dask_graph__") and hasattr(raw, "compute"):
        raw = raw.compute()
    return raw if isinstance(raw, np.ma.MaskedArray) else np.asarray(raw)


def with_gaps(raw: ArrayLike) -> Array:
    """Return numbers or dates in which a masked entry is missing: NaN, or NaT."""
    cells = in_memory(raw)
    if not np.ma.is_masked(cells):
        return np.asarray(cells)
    if cells.dtype.kind in "mM":
        return np.ma.filled(cells, cells.dtype.type("NaT"))
    return np.ma.filled(cells.astype(np.float64), np.nan)


def unmasked(raw: ArrayLike, first: int, name: str, transposed: bool = False) -> Array:
    """Return `raw` as an ndarray with time on its last axis, which starts at index `first`."""
    cells = in_memory(raw)
    if np.ma.is_masked(cells):
        mask = np.ma.getmaskarray(cells)
        index = first + np.nonzero(mask.T if transposed else mask)[-1].min()
        raise EntryError(name, index, "masked; fill or remove masked entries")
    return np.asarray(cells).T if transposed else np.asarray(cells)


def _from_objects(chunk: Array, first: int) -> Array:
    for position, value in np.ndenumerate(chunk):
        if isinstance(value, str | bytes | np.complexfloating) or not hasattr(value, "__float__"):
            raise InputTypeError(
                f"the value at index {first + position[-1]} is {value!r:.40}, which is not a real "
                "number; convert or remove it"
            )
        if isinstance(value, int) and value.bit_length() > 1023:
            raise EntryError("value", first + position[-1], "too large for float64; rescale it")
    return chunk.astype(np.float64)


def passes_as_it_is(array: object) -> bool:
    """Say whether the kernels can read the array where it lies."""
    if type(array) is not np.ndarray:
        return False
    flags = array.flags
    known = array.dtype in _NATIVE or (array.size >= _MANY and array.dtype == np.int64)
    return flags.forc and flags.aligned and known


def gate(raw: ArrayLike, first: int, transposed: bool) -> Array:
    """Return a chunk (series, steps) of native, aligned, contiguous, read-only numbers.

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
        order: Literal["F", "C"] = "F" if abs(chunk.strides[0]) < abs(chunk.strides[1]) else "C"
        with np.errstate(over="ignore"):  # a long double that overflows is refused as infinite
            chunk = np.array(chunk, dtype, order=order)
    chunk.setflags(write=False)  # one compiled signature serves every input
    return chunk


def refuse_nonfinite(chunk: Array, first: int, first_series: int | None) -> None:
    """Raise if the chunk holds NaN or infinity."""
    finite = np.isfinite(chunk)
    if not finite.all():
        step, series = divmod(int(np.argmin(finite.T)), len(chunk))
        value = chunk[series, step]
        fault = "NaN" if np.isnan(value) else f"infinite ({value})"
        raise EntryError(
            "value",
            first + step,
            f"{fault}; every value must be finite, so remove or replace it",
            None if first_series is None else first_series + series,
        )
