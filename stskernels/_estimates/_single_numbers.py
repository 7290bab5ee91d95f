"""The mean of runs that each gave one number, as those of a terminating simulation do."""

import math

import numpy as np

from .._methods._auto import FEWEST_TRUSTED, HEAVY_TAILED, MOST_SKEW, tilted_arms, where
from .._scan._passes import check_finite, load
from .._scan._trace import Trace
from .._support._doubts import CONSTANT, Doubt
from .._support._types import Array
from ._outcome import Outcome, build_outcome

_FEWEST_RUNS = 5
_MOST_LIKENESS = 3.7  # standard errors of the correlation of neighbours: 1 in 10,000 by chance
_TOO_FEW = Doubt(
    "too-short",
    f"under {_FEWEST_RUNS} numbers are too few to estimate their spread and skew; make more runs",
    factor=2,
)
ONE_TRACE = Doubt(
    "duplicated",
    "each number is close to the one before, so these do not look like independent runs; if they "
    "are one trace, analyse them as one, and if they were sorted, restore their order",
)


def parts_of_error(trace: Trace) -> tuple[Array, Array, Array]:
    """Return the mean of each series, each number's deviation times its share, and the shares."""
    check_finite(trace)
    y, edges = load(trace)
    shares = np.diff(edges) / trace.length if trace.timed else np.full(trace.steps, 1 / trace.steps)
    level = trace.reader.level
    deviations = y - level[:, None]
    offset = deviations @ shares
    return level + offset, (deviations - offset[:, None]) * shares, shares


def _doubts(parts: Array, skewness: Array, worth: int) -> dict[int, Doubt]:
    """`parts` have squares that add up to 1, or else are all 0."""
    count = parts.shape[1]
    doubts = dict.fromkeys(range(len(parts)), _TOO_FEW) if worth < _FEWEST_RUNS else {}
    if count >= FEWEST_TRUSTED:
        doubts |= where(abs(skewness) > MOST_SKEW, HEAVY_TAILED)
    likeness = (parts[:, 1:] * parts[:, :-1]).sum(axis=1)
    doubts |= where(likeness * math.sqrt(count) > _MOST_LIKENESS, ONE_TRACE)
    return doubts | where(np.all(parts == 0, axis=1), CONSTANT)


def mean_of_numbers(trace: Trace, level: float, *, tilted: bool) -> Outcome:
    """Return Student's interval on independent values. If `tilted`, it allows for their skew."""
    count = trace.steps
    mean, parts, _ = parts_of_error(trace)
    size = np.hypot.reduce(parts, axis=1)  # hypot, since the squares could overflow
    parts = parts / np.where(size, size, 1)[:, None]
    skewness = (parts**3).sum(axis=1)
    worth = float(count)
    if trace.timed:  # unequal weights leave fewer numbers that count
        worth = trace.length**2 / np.sum(np.diff(load(trace)[1]) ** 2)
    degrees = max(worth - 1, 1)
    error = size * math.sqrt(worth / degrees)
    critical, shift = tilted_arms(degrees, skewness * tilted, 0.0, level)
    return build_outcome(
        mean=mean,
        scale=error,
        standard_error=error,
        critical_value=critical,
        shift=shift * error,
        level=level,
        method="auto" if tilted else f"batch-means:{trace.n}",
        n=np.full(mean.size, trace.n),
        discarded=np.zeros(mean.size, np.int64),
        doubts=_doubts(parts, skewness, round(worth)),
    )
