"""Rows of different lengths, laid out in one flat array: row r is `sizes[r]` from `starts[r]`."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit


@jit
def copy_rows(source: Array, starts: Array, sizes: Array, target: Array, places: Array) -> None:
    """Copy each row to the target, from its place on."""
    for r in range(sizes.size):
        row = source[starts[r] : starts[r] + sizes[r]]
        into = target[places[r] : places[r] + sizes[r]]
        for i in range(row.size):
            into[i] = row[i]


@jit
def add_regrouped(
    source: Array,
    starts: Array,
    sizes: Array,
    widths: Array,
    gains: Array,
    shifts: Array,
    target: Array,
    places: Array,
    counts: Array,
) -> None:
    """Add `gain * mean + shift` to the target, for `count` parts of each row that are `width` long.

    Rows that are given the same place are thus added up.
    """
    for r in range(sizes.size):
        row = source[starts[r] : starts[r] + sizes[r]]
        into = target[places[r] : places[r] + counts[r]]
        width = widths[r]
        gain = gains[r] / width
        if width == 1:
            for c in range(into.size):
                into[c] += row[c] * gain + shifts[r]
            continue
        i = np.uintp(0)  # unsigned, so that Numba does not test it for wrapping
        before = 0.0  # what the part before took of cell i
        for c in range(into.size):
            end = (c + 1) * width
            stop = np.uintp(min(int(end), row.size - 1))
            whole = 0.0
            while i < stop:
                whole += row[i]
                i += np.uintp(1)
            after = (end - stop) * row[stop]
            into[c] += (whole - before + after) * gain + shifts[r]
            before = after


@jit
def count_below(ordered: Array, starts: Array, sizes: Array, bounds: Array) -> Array:
    """Return at [r, k] how many entries of sorted row r are less than `bounds[r, k]`."""
    counts = np.empty(bounds.shape, np.int64)
    for r in range(sizes.size):
        row = ordered[starts[r] : starts[r] + sizes[r]]
        for k in range(bounds.shape[1]):
            lo = 0
            hi = row.size
            while lo < hi:
                middle = (lo + hi) // 2
                if row[middle] < bounds[r, k]:
                    lo = middle + 1
                else:
                    hi = middle
            counts[r, k] = lo
    return counts


@jit
def count_early(times: Array, starts: Array, sizes: Array, moment: float, counts: Array) -> int:
    """Store how many times of each row are before the moment.

    Return how many of those do not come first in their rows, or -1 if a time is not finite.
    """
    misplaced = 0
    for r in range(sizes.size):
        row = times[starts[r] : starts[r] + sizes[r]]
        early = 0
        faults = 0
        for i in range(row.size):
            early += row[i] < moment
            faults += not abs(row[i]) < math.inf
        if faults:
            return -1
        counts[r] = early
        for i in range(early):
            misplaced += row[i] >= moment
    return misplaced


@jit
def put_early_first(
    source: Array, times: Array, starts: Array, sizes: Array, moment: float, counts: Array
) -> Array:
    """Return a copy in which each row starts with the `counts` entries whose times are early."""
    target = np.empty(source.size)
    for r in range(sizes.size):
        early = starts[r]
        late = starts[r] + counts[r]
        for i in range(starts[r], starts[r] + sizes[r]):
            if times[i] < moment:
                target[early] = source[i]
                early += 1
            else:
                target[late] = source[i]
                late += 1
    return target
