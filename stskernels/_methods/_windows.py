"""The estimators that slide a window: overlapping batch means and areas, and Bartlett's."""

import math
from typing import ClassVar

import numpy as np

from .._laws._law import Law
from .._laws._sliding import Sliding
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._types import Array
from ._method import CountedMethod

_FLAT = np.ones(1)


class OverlappingBatchMeans(CountedMethod):
    """The variance of the means of all windows of w = ⌊n/m⌋ values.

    ``scale² = w Σ (window mean - mean)² / ((n - w + 1)(n - w))``.

    Parameters
    ----------
    m : int
        The run's length in windows, at least 2.

    See Also
    --------
    Spectral : The same, with the windows that hang over the ends.

    References
    ----------
    Goldsman and Meketon, "A Comparison Between Standardized Time Series and Overlapping Batched
    Means".

    Examples
    --------
    >>> import stskernels as sts
    >>> round(sts.critical_value(sts.OverlappingBatchMeans(10)), 3)
    2.14
    """

    _name = "overlapping-batch-means"

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        total, n, w = yield from path.windows(self.m, _FLAT)
        return np.sqrt(total * (n * n / (w * (n - w + 1) * (n - w))))

    def _law(self) -> Law:
        return Sliding(self.m)


class Spectral(CountedMethod):
    """Bartlett's estimator with w = ⌊n/m⌋: ``scale² = (γ₀ + 2 Σ (1 - k/w) γ_k) / n``, for k < w.

    The autocovariances γ_k have the divisor n. Goldsman and Meketon divide by n - k, which can
    give a negative variance.

    Parameters
    ----------
    m : int
        The run's length in windows, at least 1.

    See Also
    --------
    OverlappingBatchMeans : The same, with whole windows only.

    References
    ----------
    Goldsman and Meketon, "A Comparison Between Standardized Time Series and Overlapping Batched
    Means".

    Examples
    --------
    >>> import stskernels as sts
    >>> round(sts.critical_value(sts.Spectral(10)), 3)
    2.234
    """

    _name = "spectral"
    _least = 1

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        total, _, w = yield from path.windows(self.m, _FLAT, partial=True)
        return np.sqrt(total / w)

    def _law(self) -> Law:
        return Sliding(self.m, partial=True)


class OverlappingArea(CountedMethod):
    _name = "overlapping-area"
    # ∫_t^1 q in powers of u = 2t - 1, with mean 0 and mean square 1, so that E[b²] = 1
    _filter: ClassVar[Array] = math.sqrt(3) * np.array([0.0, -1.0, 0.0, 0.0])

    def _fewest_values(self) -> int:
        return 2 * self.m

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        total, n, w = yield from path.windows(self.m, self._filter)
        return np.sqrt(total * (n / (w * (n - w + 1))))

    def _law(self) -> Law:
        return Sliding(self.m, tuple(self._filter.tolist()))


class OverlappingWeightedArea(OverlappingArea):
    _name = "overlapping-weighted-area"
    _filter = math.sqrt(840) / 8 * np.array([0.0, 1.0, 0.0, -1.0])
