"""Notice where rows count equally though a clock shows that they last for different times."""

import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from .._scan._arrays import is_lazy
from .._scan._gate import with_gaps
from .._scan._stamps import elapsed
from .._support._messages import option
from .._support._types import Array, Sliceable
from .._support._wording import listing
from ._counters import (
    is_counter,
    may_count,
    names_runs,
    names_steps,
    names_time,
    rises_evenly,
)
from ._series import Series
from ._step_watch import MOST_PEEKED
from ._table import Peek, Table

_BATCHES = 16  # whose means give the plain mean's error
_SPAN = 1 << 18  # rows that are read at once
_MOST_FETCHED = 1 << 24  # rows of a Dask frame, which must come to one place for this
_FEWEST = 32  # rows
_SURE = 4.0  # standard deviations of the gap that unrelated times would make
_names_a_state = re.compile(r"queue|length|in.?system|busy|occup|inventory|stock|wip", re.I).search


def clock_column(table: Table, peek: Peek) -> int | None:
    """Return the column that may keep time. A running total has a name, and seldom stands first."""
    kinds = table.kinds or [""] * len(table.names)
    free = [
        i for i, ok in enumerate(table.numeric) if (ok or kinds[i] == "M") and i not in table.by
    ]
    named = [i for i in free if names_time(table.names[i]) or kinds[i] == "M"][:MOST_PEEKED]
    even = []
    for i in named + free[:MOST_PEEKED]:
        name = table.names[i]
        likely = i in named or i == free[0] or not name or may_count(name)
        if not likely or names_steps(name) or names_runs(name):
            continue
        head = peek(i, False)
        if (head[1:] < head[:-1]).any() or 3 * (head[1:] > head[:-1]).sum() < max(head.size, 8):
            continue
        if i in named or not rises_evenly(head):
            return i
        if (head % 1).any():  # its step may change later, which that of a counter does not
            even.append(i)
    return next(iter(even), None)


def _durations(clock: Sliceable, lo: int, hi: int) -> Array:
    """Return how long each of some rows lasts. The last of all lasts for no time."""
    times = with_gaps(clock[lo : hi + 1])
    gaps = np.diff(elapsed(times, times[0]))
    return np.append(gaps, 0.0)[: hi - lo]


def _spans(size: int) -> list[tuple[int, int, int]]:
    """Return stretches of rows, each with the number of the batch that holds it."""
    bounds = itertools.pairwise(np.linspace(0, size, _BATCHES + 1).astype(int).tolist())
    return [
        (k, lo, min(lo + _SPAN, stop))
        for k, (start, stop) in enumerate(bounds)
        for lo in range(start, stop, _SPAN)
    ]


def _is_uneven(clock: Sliceable) -> bool:
    """Whether it never falls, seldom stands still, and has steps of clearly different sizes."""
    size = clock.shape[0]
    least = np.inf
    most = 0.0
    still = 0
    for lo in range(0, size - 1, _SPAN):
        durations = _durations(clock, lo, min(lo + _SPAN, size - 1))
        least = np.minimum(least, durations.min())
        most = max(most, durations.max())
        still += 0 if least else int(np.count_nonzero(durations == 0))
    return bool(0 <= least < 0.9 * most and 2 * still <= size)


def _averages(values: Sliceable, clock: Sliceable) -> tuple[float, float, bool]:
    """Return the plain mean, the time average, and whether they differ by more than the error."""
    size = values.shape[0]
    level = float(with_gaps(values[:1])[0])
    sums = np.zeros((_BATCHES, 6))
    for k, lo, hi in _spans(size):
        y = with_gaps(values[lo:hi]) - np.float64(level)
        w = _durations(clock, lo, hi)
        sums[k] += y.size, y.sum(), y @ y, w.sum(), w @ w, y @ w
    _, total, squares, length, length_squares, area = sums.sum(axis=0)
    mean = total / size
    error = (sums[:, 1] / sums[:, 0]).std(ddof=1) / math.sqrt(_BATCHES)
    by_chance = np.sqrt((squares / size - mean**2) * (length_squares / length**2 - 1 / size))
    gap = abs(area / length - mean)
    return level + mean, level + area / length, gap > error and gap > _SURE * by_chance


def _is_state(series: Series) -> bool:
    """Whether it is a count that is logged at each change. Then no plain mean is meant."""
    head = np.asarray(with_gaps(series.values[:2048]), np.float64)
    changes = np.diff(head)
    if (head % 1).any() or not changes.min() < 0 < changes.max():
        return False
    return bool(_names_a_state(series.column) or np.mean(abs(changes) == 1) > 0.7)


def note_on_times(found: Sequence[Series], clock: Series) -> str:
    """Return a note on those series of the clock's rows that should perhaps be weighted by it."""
    size = clock.values.shape[0]
    if is_lazy(clock.values) and size > _MOST_FETCHED:
        return ""
    with np.errstate(all="ignore"):
        if size < _FEWEST or not _is_uneven(clock.values):
            return ""
        differing = {}
        for series in found:
            if series.values.shape[0] == size and not is_counter(series.column, series.values):
                mean, average, differs = _averages(series.values, clock.values)
                if np.isfinite(average) and (differs or _is_state(series)):
                    differing[repr(series.column)] = mean, average
    if not differing:
        return ""
    name, (mean, average) = next(iter(differing.items()))
    digits = max(6, 2 - math.floor(math.log10(abs(mean - average) / (abs(mean) or 1) or 1)))
    return (
        f"the rows count equally, though their times are uneven: {name} has the plain mean "
        f"{mean:.{digits}g}, and the time average {average:.{digits}g}; if {listing(differing)} "
        "holds until the next row, as a queue's length does, give " + option("time", clock.column)
    )
