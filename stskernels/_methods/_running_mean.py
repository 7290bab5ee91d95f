"""Recognise a trace that holds the mean of the values so far, in place of the values."""

import numpy as np

from .._scan._ragged_array import Ragged, assembled
from .._support._doubts import Doubt
from .._support._types import Array

_FEWEST_CELLS = 64
_MOST_UNEVEN = 3.0
_FEWEST_TURNS = 6
RUNNING_MEAN = Doubt(
    "unsettled",
    "the trace looks like a running mean, since its steps shrink as 1/k. Neither a warm-up nor a "
    "longer run will help; log the values themselves, or recover them from the mean m as "
    "k·m[k] - (k - 1)·m[k - 1]",
)


def _evenly_large(values: Array) -> Array:
    size = values.shape[1]
    edges = np.array([size // 64, size // 8, size // 2, size])
    sizes = np.add.reduceat(abs(values), edges[:-1], axis=1) / np.diff(edges)
    return sizes.max(axis=1) < _MOST_UNEVEN * sizes.min(axis=1)


def _shrink_as_means(cells: Array) -> Array:
    """Judge rows of cells. Step k of a running mean, times k, is a value less the mean so far."""
    size = cells.shape[1]
    if size < _FEWEST_CELLS:
        return np.zeros(len(cells), bool)
    steps = np.diff(cells)
    values = steps * np.arange(1, size)
    # The steps of a decay shrink too, but the noise in their changes does not.
    even = _evenly_large(values) & _evenly_large(np.diff(values))
    # A smooth decay never turns, and noise round a level does not wander.
    turns = np.count_nonzero(steps[:, 1:] * steps[:, :-1] < 0, axis=1) >= _FEWEST_TURNS
    late = slice(size // 4, None)
    wanders = np.mean(steps[:, late] ** 2, axis=1) < cells[:, late].var(axis=1) / 2
    return even & turns & wanders


def are_running_means(cells: Ragged) -> Array:
    """Judge rows of any sizes."""
    parts = [(rows, _shrink_as_means(table)) for rows, table in cells.tables()]
    return assembled(parts, cells.sizes.size)


def blaming_running_means(doubts: dict[int, Doubt], cells: Array) -> dict[int, Doubt]:
    """Replace the advice on those doubtful rows that are running means."""
    if not doubts:
        return doubts
    rows = np.array(list(doubts))
    return doubts | dict.fromkeys(rows[_shrink_as_means(cells[rows])].tolist(), RUNNING_MEAN)
