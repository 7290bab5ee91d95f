"""When several runs are not to be trusted together. docs/evidence/runs.md gives the rules."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .._methods._auto import (
    FEWEST_TRUSTED,
    HALTED,
    HEAVY_TAILED,
    UNSETTLED,
    Fit,
    long_memory,
    shortfall,
    unsettled,
    where,
)
from .._methods._running_mean import RUNNING_MEAN, are_running_means
from .._methods._spectrum import CELLS, cosine_powers
from .._support._doubts import Doubt
from .._support._types import Array, Counts
from ._dependence import CORRELATED, Dependent
from ._disagreement import BIASED_CORNER, ENOUGH_RUNS, SHORT, outlying_levels, shortness
from ._outcome import ROUNDING
from ._pool import BLOCKS, Pool

_RARE = 0.002  # the p-value below which runs are said to drift
_LIKELY_DRIFT = 0.005  # the same, where the average run drifts too
_SURE = 6.0  # standard errors
_SAME = 1e-10  # of the spread: what differs by less is a copy
_MOST_LIVELY_SKEW = 0.85
_FEWEST_CELLS_EACH = 8  # of the joint fit, in which an excursion can spill into the next cell
_VERY_SHORT = 0.7  # the mean, over the runs, of the weight of low corners
_LONG_CORNER = 16.0  # of a run that seldom looks unsettled by chance
_DRIFTING = Doubt(
    "unsettled",
    "the runs drift together, or all start unlike the way they go on; drop a warm-up with discard "
    "(a number, or 'auto'), and if that does not help, run each several times longer or check "
    "that a steady state exists",
)
_SLOPING = Doubt(
    "unsettled",
    "the runs drift, though not all the same way; drop a warm-up with discard (a number, or "
    "'auto'), and if that does not help, run each several times longer or check that a steady "
    "state exists",
)
_UNLIKE = Doubt(
    "unsettled",
    "the values vary much more, or much less, than in the other runs, so not all of them sample "
    "the same distribution; check whether a run is stuck, or had other settings or units",
)
_OUTLIER = Doubt(
    "unsettled",
    "the mean is far from those of the other runs, which agree; check whether that run is stuck, "
    "or had other settings",
)
_STILL = Doubt(
    "halted",
    "the trace is constant, though other runs vary; check whether the simulation started and what "
    "was recorded, or leave that run out",
)
_DUPLICATED = Doubt(
    "duplicated",
    "the values are the same, so these runs are not independent; give each run a seed of its own, "
    "and each file once",
)
_SMALL_AREAS = Doubt(
    "too-short",
    "each run is too short for 'pooled', whose interval is then too narrow; use the method 'auto', "
    "or run each several times longer",
)


def _naming(flags: Array, doubt: Doubt) -> dict[int, Doubt]:
    """Give the doubt to each series in which a run is flagged, with the numbers of those runs."""
    return {
        k: doubt._replace(runs=tuple(flags[:, k].nonzero()[0].tolist()))
        for k in np.flatnonzero(flags.any(axis=0)).tolist()
    }


def _too_short(pool: Pool, joint: Fit, judged: Array, levels: Array) -> dict[int, Doubt]:
    """The runs of some series have `levels` of their own, which would pass for a slow part."""
    # A slow component cannot hide as it does in one run: it scatters the means. And each run is
    # at least one independent value.
    enough = levels | ((pool.shares**2).sum(axis=0) * ENOUGH_RUNS <= 1)
    spectrum = joint.spectrum._replace(corner=np.where(enough, np.inf, joint.spectrum.corner))
    # One long excursion skews the mean as much as two rare events do, but the interval holds.
    excursion = pool.signs.lively.any(axis=0) & (abs(joint.skewness) < _MOST_LIVELY_SKEW)
    judged_fit = Fit(spectrum, np.where(excursion, 0.0, joint.skewness), joint.tail)
    factors = np.ceil(shortfall(judged_fit, pool.n, wary=False)) * judged
    advice = (
        "even together, the runs hold too few independent values to estimate their error; run each "
        "at least {:.0f} times as long"
    )
    return {
        k: Doubt("too-short", advice.format(factors[k]), factor=factors[k])
        for k in factors.nonzero()[0].tolist()
    }


def _heavy_tails(pool: Pool, reach: Array) -> Array:
    """A queue's excursions reach far, and in very many runs each lies within one cell."""
    heavy = reach > 1
    if pool.count * _FEWEST_CELLS_EACH > CELLS and heavy.any():
        return reach > shortness(pool)
    return heavy


def _unlike_spreads(pool: Pool, joint: Fit) -> Array:
    """Say which runs vary far more than the median run, or far less, from start to end."""
    signs = pool.signs
    with np.errstate(divide="ignore", invalid="ignore"):
        # The spread depends on how finely a run was recorded, so its error must tell the same.
        logs = np.log([pool.gains, pool.errors * np.sqrt(pool.shares)])
        gaps = logs - np.median(logs, axis=1, keepdims=True)
        chance = _SURE * np.hypot(signs.size_error, np.median(signs.size_error, axis=0))
    # A short or skewed run, as of a queue, may be calm throughout by chance.
    chance += 2 / np.sqrt(signs.corner) + 4 * abs(joint.skewness) * math.sqrt(pool.count)
    bound = np.maximum(chance, math.log(2))
    return signs.lively & ((gaps > bound).all(axis=0) | (gaps < -bound).all(axis=0))


def _drifting_each(pool: Pool) -> Array:
    """Say where the runs slope, in whatever direction, by more than their means scatter."""
    b = pool.count
    powers = pool.average(cosine_powers(pool.blocks)[:, :, 1:9]) / b
    expected = np.maximum(pool.between / (b - 1), powers[:, 1:].mean(axis=1))
    ratio = powers[:, 0] / (expected + ROUNDING**2)
    return (ratio > 4) & (special.fdtrc(b, b - 1, ratio) < _RARE)


def _drift_chance(pool: Pool) -> Array:
    """Return the least p-value of t tests, across the runs, of a start against the second half."""
    half = BLOCKS // 2
    b = pool.count
    late = pool.blocks[:, :, half:].mean(axis=2, keepdims=True)
    least = np.ones(pool.series)
    for width in (1, half // 4, half):
        windows = pool.blocks[:, :, :half].reshape(b, pool.series, -1, width)
        gaps = np.einsum("...w->...", windows) / width - late
        # In skewed runs the starts can all be low and alike by chance, so later windows count too.
        variances = gaps.var(axis=0, ddof=1)
        variance = np.maximum(variances[:, 0], variances.mean(axis=1)) / b
        independent = np.clip(pool.signs.corner.min(axis=0) / 8, 1, half // width)
        t = gaps[:, :, 0].mean(axis=0) / np.sqrt(variance + ROUNDING**2)
        least = np.minimum(least, 2 * special.stdtr((b - 1) * independent, -abs(t)))
    return least


def _drifting(pool: Pool) -> dict[int, Doubt]:
    """Find the drift that the runs share."""
    chance = _drift_chance(pool)
    # The average of short runs wanders as each of them does, so it takes a second sign.
    likely = (chance < _LIKELY_DRIFT) | pool.signs.unsettled.all(axis=0)
    for series, cells in pool.average_run().tables() if likely.any() else ():
        likely[series] &= unsettled(cells.copy())
    return where((pool.n >= FEWEST_TRUSTED) & ((chance < _RARE) | likely), _DRIFTING)


def _stray_starts(pool: Pool) -> Array:
    """Say which unsettled runs move the overall mean by more than chance explains."""
    bias = abs(pool.blocks[:, :, BLOCKS // 2 :].mean(axis=2)) * pool.shares
    middle = (pool.count - 1) // 2
    variances = pool.errors**2 * pool.shares  # of the overall mean, by each run
    typical = np.sort(variances, axis=0)[middle]
    long = np.sort(pool.signs.corner, axis=0)[-1 - middle] > _LONG_CORNER
    if pool.count >= ENOUGH_RUNS:
        # Most runs of a queue may be calm. The others then show what an excursion can do.
        settled = ~pool.signs.unsettled
        typical = np.maximum(typical, (variances * settled).sum(0) / settled.sum(0).clip(1))
        long &= shortness(pool, settled) < math.hypot(1, BIASED_CORNER / _LONG_CORNER)
    return pool.signs.unsettled & (bias > np.where(long, 2, 10) * np.sqrt(typical))


def _duplicated(pool: Pool) -> dict[int, Doubt]:
    """Find the runs that are copies, by a weighted sum of their cells."""
    marks = pool.signs.mark
    ordered = np.sort(marks, axis=0)
    if (ordered[1:] - ordered[:-1]).min() >= _SAME:
        return {}
    order = np.argsort(marks, axis=0)
    same = np.take_along_axis(pool.signs.lively, order, axis=0)[1:]
    for values in (marks, pool.offsets):
        same &= abs(np.diff(np.take_along_axis(values, order, axis=0), axis=0)) < _SAME
    flags = np.zeros(marks.shape, bool)
    places, series = same.nonzero()
    flags[order[places, series], series] = flags[order[places + 1, series], series] = True
    return _naming(flags, _DUPLICATED)


def doubts_of_pair(pool: Pool) -> dict[int, Doubt]:
    """Return the doubts that independent runs of different systems can raise only together."""
    return _drifting(pool) | _duplicated(pool)


def _running_means(pool: Pool, doubtful: Counts) -> dict[int, Doubt]:
    """Find the series, among those in doubt, of which most runs are running means."""
    found = np.zeros(pool.series, bool)
    if doubtful.size:
        shown = are_running_means(pool.cells_of(doubtful))
        found[doubtful] = shown.reshape(pool.count, -1).mean(axis=0) >= 0.5
    return where(found, RUNNING_MEAN)


def doubts_of_pool(
    pool: Pool,
    joint: Fit,
    reach: Array,
    method: str,
    apart: dict[int, Doubt],
    dependent: Sequence[Dependent],
) -> dict[int, Doubt]:
    """Return the gravest doubt of each series that has one. `apart` is from `disagreement`."""
    signs = pool.signs
    trusted = pool.n >= FEWEST_TRUSTED
    levels = np.zeros(pool.series, bool)
    if method == "batch-means" and apart:  # which allows for runs that differ, if they move
        levels[list(apart)] = True
        levels &= (signs.slow.mean(axis=0) < SHORT) | (pool.n < pool.count * FEWEST_TRUSTED)
        apart = {k: doubt for k, doubt in apart.items() if not levels[k]}
        apart |= _naming(levels & outlying_levels(pool), _OUTLIER)
    constant = signs.spread == 0
    # Runs of rare events may be constant by chance, and then few of the others are lively.
    still = constant & (2 * signs.lively.sum(axis=0) > (~constant).sum(axis=0))
    stopped = pool.without_rests(signs.halted | still)

    doubts = {}
    if method == "auto":
        # Together, short runs look like a power law too, so each must show it by itself.
        shown = pool.average(signs.long_memory) > 0.5
        doubts = {k: doubt for k, doubt in long_memory(joint.spectrum).items() if shown[k]}
    doubts |= _too_short(pool, joint, trusted | (method == "auto"), levels)
    if method == "pooled":
        doubts |= where(trusted & (signs.slow.mean(axis=0) > _VERY_SHORT), _SMALL_AREAS)
    doubts |= where(trusted & _heavy_tails(pool, reach), HEAVY_TAILED)
    doubts |= _naming(trusted & _unlike_spreads(pool, joint), _UNLIKE)
    # What correlated runs do together by chance would pass for a drift. Their average is judged.
    independent = trusted.copy()
    for own in dependent:
        independent[own.series] = False
        doubts |= own.doubts
    doubts |= where(independent & _drifting_each(pool), _SLOPING)
    doubts |= apart
    doubts |= _naming(_stray_starts(pool), UNSETTLED)
    doubts |= {k: doubt for k, doubt in _drifting(pool).items() if independent[k]}
    doubts |= _running_means(pool, np.array(list(doubts), np.int64))
    for own in dependent if method != "auto" else ():
        doubts = dict.fromkeys(own.series.tolist(), CORRELATED) | doubts
    doubts |= _naming(stopped & signs.halted, HALTED)
    doubts |= _naming(stopped & still, _STILL)
    return doubts | _duplicated(pool)
