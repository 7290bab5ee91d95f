"""Angles jump at the ends of their range, so they are studied through their sines and cosines."""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._methods._auto import Auto
from .._scan._runs import Runs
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
def components(runs: Runs, period: float) -> Iterator[Runs]:
    """Yield the sines and the cosines. A bad angle is reported as it is, not as their NaN."""
    try:
        yield runs.transformed(functools.partial(_components, period), series=2 * runs.series)
    except EntryError:
        runs.check()
        raise


class Circle:
    """The mean direction of each series over all its runs: that of its mean sine and cosine."""

    def __init__(self, runs: Runs, period: float) -> None:
        self._runs = runs
        self.period = period
        with components(runs, period) as vectors:
            (found,) = mean_of_runs(vectors, [Auto()], 0.95)
        y, x = found.mean.reshape(2, -1)
        self.centres = np.arctan2(y, x) * (period / (2 * math.pi))
        self._lengths = np.maximum(np.hypot(y, x), 1e-300)
        errors = found.standard_error.reshape(2, -1).max(axis=0)
        # Rounding leaves a vector even to angles that are spread evenly, with an error of 0.
        self.vague = np.maximum(errors, 1e-12) > _MOST_ERROR * self._lengths

    def tangents(self) -> Runs:
        """Return runs whose means err as the directions do, to the first order."""
        gains = self.period / (2 * math.pi) / np.maximum(self._lengths, 1e-12)
        return self._runs.transformed(functools.partial(_tangent, self.period), self.centres, gains)

    def unwrapped(self) -> Runs:
        """Return the angles, each within half a period of its series' direction."""
        return self._runs.transformed(functools.partial(_unwrapped, self.period), self.centres)
