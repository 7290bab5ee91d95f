"""The law of an estimator that averages the square of a filter over all windows of length 1/m.

In the limit it is the integral of a squared Gaussian process, so a quadratic form whose weights
are the eigenvalues of that process's covariance.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial, legendre
from scipy import special

from ._law import KnownTail, Law
from ._quadratic import quadratic_form

_ANCHORS = (14, 20, 28, 40)


def _autocovariance(h: Polynomial, lags: np.ndarray) -> np.ndarray:
    """Return ∫h(t)·h(t + lag) for a filter on a window of length 1."""
    nodes, shares = legendre.leggauss(4)
    shared = np.maximum(1 - lags, 0)[:, None]
    u = shared * (nodes + 1) - 1
    return (h(u) * h(u + 2 * lags[:, None]) * shared) @ shares / 2


@functools.lru_cache(maxsize=64)
def _discretised(m: int, h: tuple[float, ...], partial: bool, fineness: int) -> KnownTail:
    """Take the covariance at `fineness` midpoints to a window, with time counted in windows."""
    starts = (np.arange((m + 1 if partial else m - 1) * fineness) + 0.5) / fineness
    if partial:
        left = np.maximum(starts - 1, 0)
        right = np.minimum(starts, m)
        shared = np.minimum.outer(right, right) - np.maximum.outer(left, left)
        covariance = (np.maximum(shared, 0) - np.outer(right - left, right - left) / m) / m
    else:
        filter_ = Polynomial(h)
        index = np.arange(starts.size)
        by_lag = _autocovariance(filter_, index / fineness)
        mass = (filter_.integ()(1) - filter_.integ()(-1)) / 2
        by_lag -= mass**2 / m  # the chord
        covariance = by_lag[abs(index[:, None] - index)] / (by_lag[0] * (m - 1))
    return quadratic_form(np.linalg.eigvalsh(covariance) / fineness)


@dataclass(frozen=True)
class Sliding(Law):
    """Whole windows, normalised so that E[b²] = 1; or Bartlett's form, with `partial` ones."""

    m: int
    h: tuple[float, ...] = (1.0,)
    partial: bool = False

    @property
    def mean_square(self) -> float:  # type: ignore[override]
        return 1 - 1 / self.m + 1 / (3 * self.m**2) if self.partial else 1.0

    def critical_value(self, level: float) -> float:
        if self.m <= _ANCHORS[-1]:
            return self._direct(self.m, level)
        # The matrices would grow with m; but the point is smooth in 1/m, and normal at 0.
        inverses = [0.0, *(1 / m for m in _ANCHORS)]
        points = [special.erfinv(level) * 2**0.5, *(self._direct(m, level) for m in _ANCHORS)]
        return float(Polynomial.fit(inverses, points, len(_ANCHORS))(1 / self.m))

    def _direct(self, m: int, level: float) -> float:
        fineness = max(8, 200 // m)
        coarse, fine = (
            _discretised(m, self.h, self.partial, k * fineness).critical_value(level)
            for k in (1, 2)
        )
        return fine + (fine - coarse) / 3  # Richardson: the error falls as the square of the step
