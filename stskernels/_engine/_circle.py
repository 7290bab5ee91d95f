"""The mean of an angle is the direction of the means of its sine and cosine."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .._methods._auto import Auto
from .._methods._method import Method
from .._scan._passes import Progress, check_finite
from .._scan._trace import Trace, transformed
from .._support._doubts import Doubt
from .._support._errors import EntryError, in_one_of
from .._support._types import Array
from ..kernels._sines import sines
from ._measure import outcomes_of_trace
from ._outcome import Outcome, with_ends
from ._replications import outcome_of_runs
from ._warmup import Warmup, WarmupFinder, find_warmups, latest, warmups_in

NO_DIRECTION = Doubt(
    "no-direction",
    "the angles are spread round the whole circle, so the run does not show a mean direction; "
    "look at their distribution, or run longer",
)
_MOST_ERROR = 0.25  # of the length of the mean vector


def _components(period: float, angles: Array) -> Array:
    """Return the sines of the series, and below them their cosines."""
    count = len(angles)
    angles = np.ascontiguousarray(angles, np.float64)
    out = np.empty((2 * count, angles.shape[1]))
    for centre, half in (0.0, out[:count]), (-period / 4, out[count:]):
        sines(angles, period, np.full(count, centre), np.ones(count), half)
    return out


def _tangent(period: float, centres: Array, gains: Array, angles: Array) -> Array:
    out = np.empty(angles.shape)
    sines(np.ascontiguousarray(angles, np.float64), period, centres, gains, out)
    return out


def _unwrapped(period: float, centres: Array, angles: Array) -> Array:
    return angles - period * np.round((angles - centres[:, None]) / period)


def angle_warmups(
    period: float, trace: Trace, workers: int, progress: Progress | None
) -> list[Warmup]:
    """The angles themselves jump at the ends of their range; their sines and cosines do not."""
    (vectors,) = transformed([trace], functools.partial(_components, period), 2 * trace.series)
    with _blaming([trace], workers):
        found = warmups_in(vectors, workers, progress)
    return [latest(found[s :: trace.series]) for s in range(trace.series)]


def warmup_finder(period: float | None) -> WarmupFinder:
    if period is None:
        return find_warmups
    return functools.partial(find_warmups, search=functools.partial(angle_warmups, period))


@contextmanager
def _blaming(traces: Sequence[Trace], workers: int) -> Iterator[None]:
    """Report a bad angle as it is, and not as the NaN that its sine is."""
    try:
        yield
    except EntryError:
        for k, trace in enumerate(traces):
            with in_one_of(k, len(traces)):
                check_finite(trace, workers)
        raise


class Circle:
    """The mean direction of each series, over one or several runs."""

    def __init__(self, traces: Sequence[Trace], period: float, workers: int) -> None:
        self._traces = traces
        self._period = period
        count = traces[0].series
        vectors = transformed(traces, functools.partial(_components, period), 2 * count)
        with _blaming(traces, workers):
            found = outcome_of_runs(vectors, Auto(), 0.95, workers).interval
        y, x = np.reshape(found.mean, (2, count))
        self.centres = np.arctan2(y, x) * (period / (2 * math.pi))
        self._lengths = np.maximum(np.hypot(y, x), 1e-300)
        errors = np.reshape(found.standard_error, (2, count)).max(axis=0)
        # Rounding leaves a vector even to angles that are spread evenly, with an error of 0.
        vague = np.maximum(errors, 1e-12) > _MOST_ERROR * self._lengths
        self._doubts = dict.fromkeys(np.flatnonzero(vague).tolist(), NO_DIRECTION)

    def tangents(self) -> list[Trace]:
        """Return traces whose means err as the directions do, to the first order."""
        gains = self._period / (2 * math.pi) / np.maximum(self._lengths, 1e-12)
        transform = functools.partial(_tangent, self._period, self.centres, gains)
        return transformed(self._traces, transform, self.centres.size)

    def unwrapped(self) -> list[Trace]:
        """Return the angles, each within half a period of its series' direction."""
        transform = functools.partial(_unwrapped, self._period, self.centres)
        return transformed(self._traces, transform, self.centres.size)

    def less(self, other: "Circle", tangents: Outcome) -> Outcome:
        """Turn the outcome for the difference of two tangents into the shorter way round."""
        found = tangents.single
        doubts = dict(tangents.doubts)
        gap = math.remainder((self.centres - other.centres).item(), self._period)
        if vague := tuple(k for k, circle in enumerate((self, other)) if circle._doubts):
            doubts[0] = NO_DIRECTION._replace(runs=vague)
        ends = gap + (found.low - found.mean), gap + (found.high - found.mean)
        return with_ends(found, gap, *ends, doubts)

    def finish(self, tangent: Outcome) -> Outcome:
        """Turn the outcome of the tangents into that of the directions."""
        found = tangent.interval
        most = self._period / 2
        below, above = (
            np.minimum(arm, most) for arm in (found.mean - found.low, found.high - found.mean)
        )
        ends = self.centres - below, self.centres + above
        return with_ends(found, self.centres, *ends, {**tangent.doubts, **self._doubts})


def outcomes_of_angles(
    period: float,
    trace: Trace,
    methods: Sequence[Method],
    level: float,
    workers: int,
    progress: Progress | None,
) -> list[Outcome]:
    circle = Circle([trace], period, workers)
    (tangent,) = circle.tangents()
    outcomes = map(circle.finish, outcomes_of_trace(tangent, methods, level, workers, progress))
    return [outcome if trace.source.table else outcome.of_series(0) for outcome in outcomes]
