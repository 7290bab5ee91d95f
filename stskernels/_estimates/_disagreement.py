"""Whether the means of several runs differ by more than the runs themselves explain."""

import numpy as np
from scipy import special

from .._methods._auto import FEWEST_TRUSTED, Fit, where
from .._support._doubts import Doubt
from .._support._types import Array
from ._outcome import ROUNDING
from ._pool import Pool

_RARE = 0.002  # the p-value below which runs are said to disagree
_REAL = 1.5  # how many times their own errors the means of long runs may scatter
_SCATTERED = 1.2  # and beyond which the joint fit of skewed runs is checked
_SKEWED = 0.12
BIASED_CORNER = 14.0  # of runs whose means may scatter √2 times as much as that
_OUTLYING = 8.0  # standard deviations of the other runs' means
_OUTLYING_CHANCE = 0.01
ENOUGH_RUNS = 8  # for their means alone to show the error
_MANY_RUNS = 16
SHORT = 0.4  # the mean, over the runs, of the weight of low corners
BARELY_MOVING = Doubt(
    "too-short",
    "each run is too short to reach the values that the others take, so the interval holds only "
    "if they all started in steady state; run each several times longer",
)


def shortness(pool: Pool, counted: Array | bool = True) -> Array:
    """Return 1 for long runs, and more as the corner of those that carry the error gets lower."""
    squares = pool.errors**2 * counted + ROUNDING**2
    logarithm = pool.average(np.log(pool.signs.corner) * squares) / pool.average(squares)
    return np.hypot(1, BIASED_CORNER / np.exp(logarithm))


def _barely_overlap(pool: Pool, joint: Fit) -> Array:
    """Say where the means scatter twice as much as the cells of a run do."""
    variances = pool.signs.variance * pool.gains**2
    within = pool.average(variances)
    # Among many runs of a queue some stand out by chance. They skew the mean, and move the most.
    allowance = np.ones(pool.series)
    if pool.count >= ENOUGH_RUNS:
        outer = pool.average(variances * pool.offsets**2) / pool.between
        allowance = np.maximum(outer / within, 1) * (1 + np.minimum(2 * abs(joint.skewness), 1))
        allowance = np.where(outlying_levels(pool).any(axis=0), 1.0, allowance)
    return pool.between > 4 * allowance * within


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def disagreement(pool: Pool, joint: Fit) -> dict[int, Doubt]:
    """Compare the scatter of the means with the runs' own errors, by an F test."""
    b = pool.count
    signs = pool.signs
    own = pool.average(pool.errors**2)
    ratio = np.sqrt(pool.between / own * b / (b - 1))
    chance = special.fdtrc(b - 1, b * b / (1 / signs.degrees).sum(axis=0), ratio * ratio)
    # Enough runs would detect the least bias in their own errors, so the excess must be real too.
    apart = (chance < _RARE) & (ratio > _REAL)
    if not apart.any():
        return {}
    beyond_bias = ratio > _REAL * shortness(pool)  # which grows as the runs shorten
    # Short runs understate their errors by any amount, and are doubted only if they barely overlap.
    short = (signs.slow.mean(axis=0) >= SHORT) | (pool.n < b * FEWEST_TRUSTED)
    short &= own > 0
    doubts = where(apart & short & _barely_overlap(pool, joint), BARELY_MOVING)
    for k in (apart & beyond_bias & ~short).nonzero()[0].tolist():
        size = f"{ratio[k]:.1f} times as much as" if ratio[k] < 1000 else "far more than"
        doubts[k] = Doubt(
            "unsettled",
            f"the runs disagree: their means differ {size} their own errors explain. If each has a "
            "level of its own, as timings do, use the method 'batch-means'. Otherwise check that "
            "they simulate the same system, drop a warm-up, or run each longer",
        )
    return doubts


def least_errors(pool: Pool, joint: Fit) -> Array:
    """Return the error of the means where the joint fit may fall short of it, and else 0.

    So it does in many short runs of a queue, if a few of them hold the long excursions.
    """
    b = pool.count
    if b < _MANY_RUNS:
        return np.zeros(pool.series)
    scattered = pool.between * b / (b - 1) > _SCATTERED**2 * pool.average(pool.errors**2)
    like_a_queue = (abs(joint.skewness) > _SKEWED) & (shortness(pool) > _SCATTERED)
    return np.sqrt(pool.between / (b - 1)) * (scattered & like_a_queue)


def outlying_levels(pool: Pool) -> Array:
    """Say which run's mean is far from the others', even by their scatter. A t test finds it."""
    b = pool.count
    offsets = pool.offsets - pool.offsets.mean(axis=0)
    own = offsets**2 * b / (b - 1)
    others = np.maximum((offsets**2).sum(axis=0) - own, ROUNDING**2)
    t = np.sqrt(own / others * (b - 2))
    return (t > _OUTLYING) & (2 * b * special.stdtr(max(b - 2, 1), -t) < _OUTLYING_CHANCE)
