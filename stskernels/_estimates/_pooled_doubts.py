"""When several runs are not to be trusted together. docs/evidence/runs.md gives the rules."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._methods._auto import (
    FEWEST_TRUSTED,
    HALTED,
    HEAVY_TAILED,
    UNSETTLED,
    Fit,
    changes,
    long_memory,
    shortfall,
    unsettled,
    where,
)
from .._methods._spectrum import CELLS, cosine_powers
from .._scan._path import regroup
from .._support._doubts import Doubt
from .._support._types import Array
from ._outcome import ROUNDING
from ._records import Records

_RARE = 0.002  # the p-value below which runs are said to disagree, or to drift
_LIKELY_DRIFT = 0.005  # the same, where the average run drifts too
_SURE = 6.0  # standard errors
_BLOCKS = 32
_EIGHTHS = 8
_SCRAMBLE = np.sin(np.arange(CELLS) ** 2.0)  # weights under which only copies have equal sums
_SAME = 1e-10  # of the spread: what differs by less is a copy
_LIVELY = 24  # changes from cell to cell; a run with fewer may be a count of rare events
_SHORT = 0.4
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
_BARELY_MOVING = Doubt(
    "too-short",
    "each run is too short to reach the values that the others take, so the interval holds only "
    "if they all started in steady state; run each several times longer",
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


class _Signs(NamedTuple):
    """What each run shows by itself. The arrays start with the axes (runs, series)."""

    unsettled: Array
    halted: Array
    lively: Array  # it changes too often to be constant, or like another run, by chance
    blocks: Array  # its means over equal parts, less its own mean


def _signs(runs: Records) -> _Signs:
    cells = [record.cells for record in runs.records]
    judged = np.array([[record.n >= FEWEST_TRUSTED] for record in runs.records])
    number, _, halted = np.stack([changes(own) for own in cells], axis=1)
    return _Signs(
        unsettled=np.array([unsettled(own) for own in cells]) & judged,
        halted=(halted > 0) & judged,
        lively=(number >= np.minimum([[own.shape[1] // 2] for own in cells], _LIVELY)) & judged,
        blocks=np.array([regroup(own, _BLOCKS) for own in cells]) * runs.gains[:, :, None],
    )


def _naming(flags: Array, doubt: Doubt) -> dict[int, Doubt]:
    """Give the doubt to each series in which a run is flagged, with the numbers of those runs."""
    return {
        k: doubt._replace(runs=tuple(flags[:, k].nonzero()[0].tolist()))
        for k in np.flatnonzero(flags.any(axis=0)).tolist()
    }


def _too_short(runs: Records, joint: Fit) -> dict[int, Doubt]:
    # A slow component cannot hide as it does in one run: it scatters the means.
    factors = np.ceil(shortfall(joint, runs.n, wary=False))
    advice = (
        "even together, the runs hold too few independent values to estimate their error; run each "
        "at least {:.0f} times as long"
    )
    return {
        k: Doubt("too-short", advice.format(factors[k]), factor=factors[k])
        for k in factors.nonzero()[0].tolist()
    }


def disagreement(runs: Records) -> dict[int, Doubt]:
    """Compare the scatter of the means with the runs' own errors, by an F test."""
    b = runs.count
    own = runs.average(runs.errors**2)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.sqrt(runs.between / own * b / (b - 1))
        chance = special.fdtrc(b - 1, b * b / (1 / runs.degrees).sum(axis=0), ratio * ratio)
    # Enough runs would detect the least bias in their own errors, so the excess must be real too.
    apart = (chance < _RARE) & (ratio > 1.5)
    if not apart.any():
        return {}
    # Short runs understate their errors by any amount, and are doubted only if they barely overlap.
    short = (runs.slow.mean(axis=0) >= _SHORT) | (runs.n < b * FEWEST_TRUSTED)
    short &= own > 0
    within = runs.average(np.array([r.cells.var(axis=1) for r in runs.records]) * runs.gains**2)
    doubts = where(apart & short & (runs.between > 4 * within), _BARELY_MOVING)
    for k in (apart & ~short).nonzero()[0].tolist():
        size = f"{ratio[k]:.1f} times as much as" if ratio[k] < 1000 else "far more than"
        doubts[k] = Doubt(
            "unsettled",
            f"the runs disagree: their means differ {size} their own errors explain. Check that "
            "they simulate the same system, drop a warm-up, or run each longer",
        )
    return doubts


def _unlike_spreads(runs: Records, joint: Fit, signs: _Signs) -> Array:
    """Say which runs vary far more than the median run, or far less, from start to end."""
    sizes = np.array([regroup(abs(record.cells), _EIGHTHS) for record in runs.records])
    with np.errstate(divide="ignore", invalid="ignore"):
        # The spread depends on how finely a run was recorded, so its error must tell the same.
        logs = np.log([runs.gains, runs.errors * np.sqrt(runs.shares)[:, None]])
        gaps = logs - np.median(logs, axis=1, keepdims=True)
        errors = sizes.std(axis=2) / sizes.mean(axis=2) / math.sqrt(_EIGHTHS - 1)
        chance = _SURE * np.hypot(errors, np.median(errors, axis=0))
    # A short or skewed run, as of a queue, may be calm throughout by chance.
    chance += 2 / np.sqrt(runs.corners) + 4 * abs(joint.skewness) * math.sqrt(runs.count)
    bound = np.maximum(chance, math.log(2))
    return signs.lively & ((gaps > bound).all(axis=0) | (gaps < -bound).all(axis=0))


def _drifting_each(runs: Records, signs: _Signs) -> Array:
    """Say where the runs slope, in whatever direction, by more than their means scatter."""
    b = runs.count
    powers = runs.average(cosine_powers(signs.blocks)[:, :, 1:9]) / b
    expected = np.maximum(runs.between / (b - 1), powers[:, 1:].mean(axis=1))
    ratio = powers[:, 0] / (expected + ROUNDING**2)
    return (ratio > 4) & (special.fdtrc(b, b - 1, ratio) < _RARE)


def _drift_chance(runs: Records, blocks: Array) -> Array:
    """Return the least p-value of t tests, across the runs, of a start against the second half."""
    half = _BLOCKS // 2
    b = runs.count
    late = blocks[:, :, half:].mean(axis=2, keepdims=True)
    least = np.ones(blocks.shape[1])
    for width in (1, half // 4, half):
        windows = blocks[:, :, :half].reshape(*blocks.shape[:2], -1, width)
        gaps = np.einsum("...w->...", windows) / width - late
        # In skewed runs the starts can all be low and alike by chance, so later windows count too.
        variances = gaps.var(axis=0, ddof=1)
        variance = np.maximum(variances[:, 0], variances.mean(axis=1)) / b
        independent = np.clip(runs.corners.min(axis=0) / 8, 1, half // width)
        t = gaps[:, :, 0].mean(axis=0) / np.sqrt(variance + ROUNDING**2)
        least = np.minimum(least, 2 * special.stdtr((b - 1) * independent, -abs(t)))
    return least


def _drifting(runs: Records, signs: _Signs) -> dict[int, Doubt]:
    """Find the drift that the runs share."""
    if runs.n < FEWEST_TRUSTED:
        return {}
    size = max(record.cells.shape[1] for record in runs.records)
    average = np.zeros((runs.mean.size, size))
    for k, share in enumerate(runs.shares):
        average += share * runs.cells(k, size)
    chance = _drift_chance(runs, signs.blocks)
    # The average of short runs wanders as each of them does, so it takes a second sign.
    likely = unsettled(average) & ((chance < _LIKELY_DRIFT) | signs.unsettled.all(axis=0))
    return where((chance < _RARE) | likely, _DRIFTING)


def _stray_starts(runs: Records, signs: _Signs) -> Array:
    """Say which unsettled runs move the overall mean by more than chance explains."""
    bias = abs(signs.blocks[:, :, _BLOCKS // 2 :].mean(axis=2)) * runs.shares[:, None]
    middle = (runs.count - 1) // 2
    variances = np.sort(runs.errors**2 * runs.shares[:, None], axis=0)
    error = np.sqrt(variances[middle])  # of the overall mean, by a typical run
    long = np.sort(runs.corners, axis=0)[-1 - middle] > _LONG_CORNER
    return signs.unsettled & (bias > np.where(long, 2, 10) * error)


def _duplicated(runs: Records, signs: _Signs) -> dict[int, Doubt]:
    """Find the runs that are copies, by a weighted sum of their cells."""
    marks = np.empty_like(runs.offsets)
    for k, record in enumerate(runs.records):
        marks[k] = np.einsum("sk,k->s", record.cells, _SCRAMBLE[: record.cells.shape[1]])
    ordered = np.sort(marks, axis=0)
    if (ordered[1:] - ordered[:-1]).min() >= _SAME:
        return {}
    order = np.argsort(marks, axis=0)
    same = np.take_along_axis(signs.lively, order, axis=0)[1:]
    for values in (marks, runs.offsets):
        same &= abs(np.diff(np.take_along_axis(values, order, axis=0), axis=0)) < _SAME
    flags = np.zeros_like(signs.lively)
    places, series = same.nonzero()
    flags[order[places, series], series] = flags[order[places + 1, series], series] = True
    return _naming(flags, _DUPLICATED)


def doubts_of_pair(runs: Records) -> dict[int, Doubt]:
    """Return the doubts that independent runs of different systems can raise only together."""
    signs = _signs(runs)
    return _drifting(runs, signs) | _duplicated(runs, signs)


def doubts_of_pool(
    runs: Records, joint: Fit, method: str, apart: dict[int, Doubt]
) -> dict[int, Doubt]:
    """Return the gravest doubt of each series that has one. `apart` is from `disagreement`."""
    signs = _signs(runs)
    trusted = runs.n >= FEWEST_TRUSTED
    constant = np.array([record.spread == 0 for record in runs.records])
    # Runs of rare events may be constant by chance, and then few of the others are lively.
    still = constant & (2 * signs.lively.sum(axis=0) > (~constant).sum(axis=0))

    # Together, short runs look like a power law too, so each must show it by itself.
    doubts = {}
    if method == "auto":
        doubts = {k: d for k, d in long_memory(joint.spectrum).items() if runs.memory[k] > 0.5}
    if trusted or method == "auto":
        doubts |= _too_short(runs, joint)
    if trusted:
        if method == "pooled":
            doubts |= where(runs.slow.mean(axis=0) > _VERY_SHORT, _SMALL_AREAS)
        doubts |= where(joint.tail > 1, HEAVY_TAILED)
        doubts |= _naming(_unlike_spreads(runs, joint, signs), _UNLIKE)
        doubts |= where(_drifting_each(runs, signs), _SLOPING)
    doubts |= apart
    doubts |= _naming(_stray_starts(runs, signs), UNSETTLED)
    doubts |= _drifting(runs, signs)
    doubts |= _naming(signs.halted, HALTED)
    doubts |= _naming(still, _STILL)
    return doubts | _duplicated(runs, signs)
