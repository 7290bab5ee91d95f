"""Measure many short runs in one call. Run r is `steps[r]` values from `starts[r]` on.

Its step i lasts from `edges[firsts[r] + i]` to the next edge or, if `edges` is empty, for one unit.
"""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import LANES, absolute, deviations, full, ramp, total
from ._steps import HEAD, SAFE

# The rows of what `run_totals` stores
LEVEL, OFFSET, SPREAD, DEVIATION, MOMENT, TOTALS_WIDTH = range(6)
_LONG_CELL = 16  # steps: so many are worth adding in vectors


@jit
def run_edges(
    timing: Array,
    starts: Array,
    steps: Array,
    weighted: bool,
    moment: float,
    edges: Array,
    firsts: Array,
) -> bool:
    """Turn stamps or weights into edges that start at 0, and say whether those never decrease.

    Stamps count from the `moment` if the first is earlier, and a run ends at its last stamp.
    """
    faults = 0
    for r in range(steps.size):
        row = timing[starts[r] : starts[r] + steps[r]]
        own = edges[firsts[r] : firsts[r] + steps[r] + 1]
        later = own[1:]
        if weighted:
            elapsed = 0.0
            for i in range(row.size):
                faults += not row[i] >= 0
                elapsed += row[i]
                later[i] = elapsed
            own[0] = 0.0
        else:
            origin = moment if row[0] < moment else row[0]
            for i in range(row.size):
                own[i] = row[i] - origin
            own[0] = 0.0
            own[row.size] = own[row.size - 1]
            for i in range(row.size):
                faults += not own[i] <= later[i]
    return not faults


@jit
def _level(row: Array, edges: Array, lasting: Array, sample: Array) -> float:
    """Return the median of nine of the first values that last, as a `Trace` chooses its level."""
    count = min(row.size, HEAD)
    if edges.size:
        lo = 0
        if edges[min(HEAD, row.size - 1)] == 0:
            while lo + 1 < row.size and edges[lo + 1] == 0:
                lo += 1
        count = 0
        for i in range(lo, row.size if row.size <= lo + HEAD + 1 else lo + HEAD):
            lasting[np.uintp(count)] = i
            count += edges[np.uintp(i + 1)] > edges[np.uintp(i)]
    for k in range(9):
        place = k * (count - 1) // 8
        value = row[lasting[place] if edges.size else place]
        while k and sample[k - 1] > value:
            sample[k] = sample[k - 1]
            k -= 1
        sample[k] = value
    return sample[4]


@jit
def _integrals(
    row: Array, edges: Array, length: float, level: float, gain: float
) -> tuple[float, float, float, float]:
    """Return ∫|d|, ∫d, ∫d² and ∫d·(t - ½), where d = gain·(y - level) and t goes from 0 to 1."""
    y = row.reshape(1, row.size)
    ends = edges.reshape(1, edges.size)
    pace = 1 / length
    spread = area = square = moment = full(0.0)
    middles = (ramp() + 0.5) * pace - 0.5
    for i in range(0, row.size, LANES):
        d = parts = deviations(y, 0, i, row.size, level) * gain
        if edges.size:
            begins = deviations(ends, 0, i, row.size, 0.0)
            lengths = deviations(ends, 0, i + 1, row.size + 1, begins)
            parts = d * lengths
            middles = (begins + lengths * 0.5) * pace - 0.5
        spread += absolute(parts)
        area += parts
        square += parts * d
        moment += parts * middles
        middles += LANES * pace
    return total(spread), total(area), total(square), total(moment)


@jit
def run_totals(
    values: Array, starts: Array, steps: Array, edges: Array, firsts: Array, out: Array
) -> bool:
    """Store the totals of run r in `out[:, r]`, and say whether all of them can be used.

    They are its level; the mean less the level; the mean distance from the level; the standard
    deviation; and ∫(t - ½) dx for its path x, in units of that spread.
    """
    lasting = np.empty(HEAD + 2, np.int64)
    sample = np.empty(9)
    for r in range(steps.size):
        row = values[starts[r] : starts[r] + steps[r]]
        own = edges[firsts[r] : firsts[r] + steps[r] + 1]
        length = own[row.size] if own.size else float(row.size)
        level = _level(row, own, lasting, sample)
        size, area, square, moment = _integrals(row, own, length, level, 1.0)
        if not math.isfinite(size) or (size and not math.isfinite(1 / size)):
            return False
        spread = size / length
        unit = 1.0
        if spread > SAFE or 0 < spread < 1 / SAFE:
            unit = spread
            square = _integrals(row, own, length, level, 1 / unit)[2]
        offset = area / length
        out[LEVEL, r] = level
        out[OFFSET, r] = offset
        out[SPREAD, r] = spread
        out[DEVIATION, r] = unit * math.sqrt(max(square / length - (offset / unit) ** 2, 0.0))
        out[MOMENT, r] = moment / size if size else 0.0
    return True


@jit
def _narrow_areas(row: Array, level: float, areas: Array) -> None:
    """`_even_areas` for cells of one to two steps, where a loop's exit could not be foreseen."""
    width = row.size / areas.size
    last = np.uintp(row.size - 1)
    before = 0.0
    i = np.uintp(0)
    for c in range(areas.size):
        end = (c + 1) * width
        j = np.uintp(int(end))
        second = row[min(i + np.uintp(1), last)] - level
        after = (end - np.int64(j)) * (row[min(j, last)] - level)
        areas[c] = (row[i] - level + second * np.int64(j - i - np.uintp(1))) - before + after
        before = after
        i = j


@jit
def _even_areas(row: Array, level: float, areas: Array) -> None:
    """Store ∫(y - level) over equal cells of unit steps."""
    y = row.reshape(1, row.size)
    width = row.size / areas.size
    i = 0
    before = 0.0  # what the cell before took of step i
    for c in range(areas.size):
        end = (c + 1) * width
        stop = min(int(end), row.size - 1)
        whole = 0.0
        if width >= _LONG_CELL:
            sums = full(0.0)
            for k in range(i, stop, LANES):
                sums += deviations(y, 0, k, stop, level)
            whole = total(sums)
        else:
            for k in range(i, stop):
                whole += row[np.uintp(k)] - level
        after = (end - stop) * (row[np.uintp(stop)] - level)
        areas[c] = whole - before + after
        before = after
        i = stop


@jit
def _timed_areas(row: Array, edges: Array, level: float, areas: Array) -> None:
    """Store ∫(y - level) over equal cells of time."""
    ends = edges[1:]
    length = edges[row.size]
    i = np.uintp(0)
    left = 0.0
    for c in range(areas.size):
        right = (c + 1) * length / areas.size if c + 1 < areas.size else length
        area = 0.0
        while ends[i] < right:
            area += (row[i] - level) * (ends[i] - left)
            left = ends[i]
            i += np.uintp(1)
        areas[c] = area + (row[i] - level) * (right - left)
        left = right


@jit
def run_cells(
    values: Array,
    starts: Array,
    steps: Array,
    edges: Array,
    firsts: Array,
    scales: Array,
    bounds: Array,
    out: Array,
) -> None:
    """Store the means of equal cells of run r in `out[bounds[r] : bounds[r + 1]]`.

    `scales[:, r]` is a level, an offset and a unit: a mean comes as (y - level - offset) / unit.
    """
    for r in range(steps.size):
        row = values[starts[r] : starts[r] + steps[r]]
        own = edges[firsts[r] : firsts[r] + steps[r] + 1]
        areas = out[bounds[r] : bounds[r + 1]]
        length = own[row.size] if own.size else float(row.size)
        level = scales[LEVEL, r]
        if own.size:
            _timed_areas(row, own, level, areas)
        elif areas.size == row.size:
            for c in range(areas.size):
                areas[c] = row[c] - level
        elif areas.size < row.size < 2 * areas.size:
            _narrow_areas(row, level, areas)
        else:
            _even_areas(row, level, areas)
        expected = scales[OFFSET, r] * (length / areas.size)
        gain = 1 / (scales[SPREAD, r] * length) if scales[SPREAD, r] else 0.0
        for c in range(areas.size):
            areas[c] = (areas[c] - expected) * gain * areas.size
