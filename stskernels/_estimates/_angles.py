"""Angles jump at the ends of their range, so they are studied through their sines and cosines."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .._methods._auto import Auto
from .._scan._passes import check_finite
from .._scan._trace import Trace
from .._support._doubts import Doubt
from .._support._errors import EntryError
from .._support._types import Array
from ..kernels._sines import sines
from ._mean_of_runs import mean_of_runs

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


@contextmanager
def components(traces: Sequence[Trace], period: float) -> Iterator[list[Trace]]:
    """Yield each run's sines and cosines. A bad angle is reported as it is, not as their NaN."""
    transform = functools.partial(_components, period)
    try:
        yield [trace.transformed(transform, 2 * trace.series) for trace in traces]
    except EntryError:
        for trace in traces:
            check_finite(trace)
        raise


class Circle:
    """The mean direction of each series over all its runs: that of its mean sine and cosine."""

    def __init__(self, traces: Sequence[Trace], period: float) -> None:
        self._traces = traces
        self.period = period
        count = traces[0].series
        with components(traces, period) as vectors:
            found = mean_of_runs(vectors, [Auto()], 0.95)[0].interval
        y, x = np.reshape(found.mean, (2, count))
        self.centres = np.arctan2(y, x) * (period / (2 * math.pi))
        self._lengths = np.maximum(np.hypot(y, x), 1e-300)
        errors = np.reshape(found.standard_error, (2, count)).max(axis=0)
        # Rounding leaves a vector even to angles that are spread evenly, with an error of 0.
        self.vague = np.maximum(errors, 1e-12) > _MOST_ERROR * self._lengths

    def tangents(self) -> list[Trace]:
        """Return traces whose means err as the directions do, to the first order."""
        gains = self.period / (2 * math.pi) / np.maximum(self._lengths, 1e-12)
        transform = functools.partial(_tangent, self.period, self.centres, gains)
        return [trace.transformed(transform, trace.series) for trace in self._traces]

    def unwrapped(self) -> list[Trace]:
        """Return the angles, each within half a period of its series' direction."""
        transform = functools.partial(_unwrapped, self.period, self.centres)
        return [trace.transformed(transform, trace.series) for trace in self._traces]
