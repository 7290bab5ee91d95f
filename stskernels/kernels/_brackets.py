"""One pass of selection: weigh the values on either side of a bracket, and pick those inside."""

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import LANES, any_above, deviations, full, ones_above, prefetch, total

# How long the trace is below and at most each end; and a sum that is 0 unless a value is not finite
BELOW_LOW, UP_TO_LOW, BELOW_HIGH, UP_TO_HIGH, POISON, TALLY_WIDTH = range(6)
_BLOCK = 2048  # stays in the first cache while each bracket has its turn
_AHEAD = 256
_TAIL_PLAY = 0.015  # of the width between the clipped tails


@jit
def _tally_units(
    y: Array, lo: int, hi: int, ends: Array, tally: Array, picks: Array, count: int, near: Array
) -> int:
    """Take whole vectors of unit steps. Few reach the bracket, and those get a second look."""
    low = ends[0]
    high = ends[1]
    found = np.uintp(0)
    below = above = poison = full(0.0)
    for i in range(lo, hi, LANES):
        prefetch(y, 0, i + _AHEAD)
        values = deviations(y, 0, i, i + LANES, 0.0)
        under = ones_above(low, values)
        over = ones_above(values, high)
        below = below + under
        above = above + over
        poison = poison + values * 0.0
        near[found] = i
        found += np.uintp(any_above(1.0, under + over))
    at_low = at_high = full(0.0)
    for i in near[:found]:
        values = deviations(y, 0, i, i + LANES, 0.0)
        past = ones_above(values, low)
        short = ones_above(high, values)
        at_low += 1.0 - past - ones_above(low, values)
        at_high += 1.0 - short - ones_above(values, high)
        if any_above(past * short, 0.0):  # a tie with an end is common, and is not inside
            for k in range(i, i + LANES):
                picks[np.uintp(count)] = k
                count += (low < y[0, np.uintp(k)]) & (y[0, np.uintp(k)] < high)
    tally[BELOW_LOW] += total(below)
    tally[UP_TO_LOW] += total(below + at_low)
    tally[BELOW_HIGH] += hi - lo - total(above + at_high)
    tally[UP_TO_HIGH] += hi - lo - total(above)
    tally[POISON] += total(poison)
    return count


@jit
def _tally_steps(
    y: Array, edges: Array, lo: int, hi: int, ends: Array, tally: Array, picks: Array, count: int
) -> int:
    low = ends[0]
    high = ends[1]
    below_low = up_to_low = below_high = up_to_high = poison = 0.0
    for k in range(lo, hi):
        value = y[0, k]
        length = edges[k + 1] - edges[k] if edges.size else 1.0
        below_low += length * (value < low)
        up_to_low += length * (value <= low)
        below_high += length * (value < high)
        up_to_high += length * (value <= high)
        poison += value * 0.0
        picks[count] = k
        count += (low < value) & (value < high) & (length > 0)
    tally[BELOW_LOW] += below_low
    tally[UP_TO_LOW] += up_to_low
    tally[BELOW_HIGH] += below_high
    tally[UP_TO_HIGH] += up_to_high
    tally[POISON] += poison
    return count


@jit
def tally_brackets(
    y: Array, edges: Array, brackets: Array, tallies: Array, picks: Array, counts: Array
) -> None:
    """For each bracket (low, high) of a chunk of one series, fill a row of `tallies`.

    The steps that last and lie strictly inside bracket b are left in `picks[b, :counts[b]]`.
    """
    near = np.empty(_BLOCK // LANES + 1, np.intp)
    for lo in range(0, y.shape[1], _BLOCK):
        hi = min(lo + _BLOCK, y.shape[1])
        middle = lo if edges.size else hi - (hi - lo) % LANES
        for b in range(len(brackets)):
            count = _tally_units(y, lo, middle, brackets[b], tallies[b], picks[b], counts[b], near)
            counts[b] = _tally_steps(y, edges, middle, hi, brackets[b], tallies[b], picks[b], count)


@jit
def mark_at_most(y: Array, thresholds: Array, out: Array) -> None:
    """Set out[k, s] to 1 where series s is at most thresholds[k, s], and to 0 elsewhere."""
    for k in range(thresholds.shape[0]):
        for s in range(y.shape[0]):
            bound = thresholds[k, s]
            marks = out[k, s]
            for i in range(y.shape[1]):
                marks[i] = np.float64(y[s, i]) <= bound


@jit
def tame(values: Array, starts: Array, sizes: Array, lows: Array, highs: Array) -> Array:
    """Return a copy with each row clipped to its bounds, in units of the greater of them.

    Row r is `sizes[r]` values from `starts[r]` on. The tails keep a little play, or a run that ends
    in one would seem to have halted.
    """
    tamed = np.empty(values.size)
    for r in range(sizes.size):
        row = values[starts[r] : starts[r] + sizes[r]]
        into = tamed[starts[r] : starts[r] + sizes[r]]
        low = lows[r]
        high = highs[r]
        unit = max(abs(low), abs(high)) or 1.0
        width = high / unit - low / unit
        for i in range(row.size):
            clipped = min(max(row[i], low), high)
            excess = min(max((row[i] - clipped) / unit, -1e300), 1e300)
            play = _TAIL_PLAY * width * (excess / (abs(excess) + width + 1e-300))
            into[i] = clipped / unit + play
    return tamed
