"""A field: an array with a series at each place of its other axes. The passes see it as a table."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support._errors import InputValueError
from .._support._extras import require
from .._support._types import Array, Sliceable
from ._arrays import is_lazy, native_chunk, page_releaser
from ._gate import in_memory, with_gaps

_WORTH_A_VIEW = 2**17  # values of one slab, which repay being measured by themselves


def _boxes(lo: int, hi: int, shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """Yield, in order, the few boxes that make up the places lo:hi of an array in C order."""
    if len(shape) == 1:
        yield (slice(lo, hi),)
        return
    row = math.prod(shape[1:])
    while lo < hi:
        k, inside = divmod(lo, row)
        whole = 0 if inside else (hi - lo) // row
        if whole:
            yield slice(k, k + whole), *(slice(None) for _ in shape[1:])
            lo += whole * row
        else:
            stop = min(hi - k * row, row)
            yield from ((slice(k, k + 1), *box) for box in _boxes(inside, stop, shape[1:]))
            lo = k * row + stop


class FieldTable:
    """A table of the shape (steps, series), for a field that cannot be reshaped where it lies.

    The series that are `blank` read as zeros.
    """

    def __init__(self, field: Sliceable, axis: int, blank: Array | None = None) -> None:
        self.field = field
        self.axis = axis
        self._blank = blank
        self._places = (*field.shape[:axis], *field.shape[axis + 1 :])
        self._release = page_releaser(field)
        self.shape = (field.shape[axis], math.prod(self._places))
        self.dtype = np.dtype(field.dtype)
        self.chunks = (native_chunk(field, axis), 1)
        # The series behind the axis of time lie side by side, and are read without a copy.
        slab = math.prod(field.shape[axis + 1 :])
        in_place = type(field) is np.ndarray and field.flags.c_contiguous and not self._release
        self.slab = slab if in_place and slab * self.shape[0] >= _WORTH_A_VIEW else 0

    def __getitem__(self, key: tuple[slice, slice]) -> Array:
        steps, group = key
        lo, hi, _ = group.indices(self.shape[1])
        parts = []
        for box in _boxes(lo, hi, self._places):
            view = in_memory(self.field[(*box[: self.axis], steps, *box[self.axis :])])
            moved = np.moveaxis(view, self.axis, 0)
            part = moved.reshape(len(moved), math.prod(moved.shape[1:]))
            if self._release:
                part = part.copy()
                self._release(view)
            parts.append(part)
        join = np.ma.hstack if any(map(np.ma.isMaskedArray, parts)) else np.hstack
        table = parts[0] if len(parts) == 1 else join(parts)
        if self._blank is not None and self._blank[lo:hi].any():
            return np.where(self._blank[lo:hi], 0, with_gaps(table))
        return table


def as_table(field: Any, axis: int) -> tuple[Sliceable, int, tuple[int, ...]]:
    """Return a field as a table, the axis of time in that, and the shape of the other axes."""
    shape = tuple(field.shape)
    if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
        raise InputValueError(
            f"axis must be from 0 to {len(shape) - 1} for data of shape {shape}; got {axis!r}"
        )
    axis = int(axis) % len(shape)
    places = (*shape[:axis], *shape[axis + 1 :])
    series = math.prod(places)
    if is_lazy(field):
        moved = require("dask.array", "dask").moveaxis(field, axis, 0)
        return moved.reshape(shape[axis], series), 0, places
    if isinstance(field, np.ndarray) and field.flags.c_contiguous:
        if math.prod(shape[:axis]) == 1:
            return field.reshape(shape[axis], series), 0, places
        if math.prod(shape[axis + 1 :]) == 1:
            return field.reshape(series, shape[axis]), 1, places
    return FieldTable(field, axis), 0, places


def blanked(table: Any, axis: int, blank: Array) -> tuple[Sliceable, int]:
    """Return a table in which some series are zeros, and its axis of time."""
    if is_lazy(table):
        return require("dask.array", "dask").where(np.expand_dims(blank, axis), 0, table), axis
    if isinstance(table, FieldTable):
        return FieldTable(table.field, table.axis, blank), 0
    return FieldTable(table, axis, blank), 0
