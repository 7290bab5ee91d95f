"""The estimators that take the maximum of the path: plain, standardized and absolute."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from .._laws._law import KnownTail, Law, Student
from .._laws._sampled import STANDARDIZED, Deferred, batched_mean_square
from .._laws._sampling import Sampling
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._errors import InputValueError
from .._support._threads import ordered_map
from .._support._types import Array
from ..kernels import _subsets
from ..kernels._form import power_mean
from ..kernels._orders import MAX_SEGMENTS, permuted_maxima, permuted_standardized_maxima
from ._order_subsets import BuiltIn, segments_of
from ._wrappers import Permutable, Reorderable


def check_segments(name: str, m: int) -> None:
    if m > MAX_SEGMENTS:
        raise InputValueError(
            f"the permuted {name.replace('-', ' ')} takes at most m = {MAX_SEGMENTS}, since its "
            f"cost doubles with each segment; got {m}. Use a smaller m, a fixed subset of the "
            f"orders as in 'permuted-{name}:{m},orders=128', or 'batched-{name}:{m}'"
        )


def over_orders(kernel: Callable[..., Array], *measurements: Array) -> Array:
    """Apply a kernel, which takes a row for each series, to arrays of shape (m, series)."""
    m, series = measurements[0].shape
    rows = [each.T.copy() for each in measurements]
    size = 2 ** (20 - m)  # series to a call, so that Ctrl-C is heard
    if series <= size:
        return kernel(*rows)
    parts = ([each[lo : lo + size] for each in rows] for lo in range(0, series, size))
    return np.concatenate(list(ordered_map(lambda part: kernel(*part), parts, 1)))


def _peaks(path: StandardizedPath, m: int) -> Steps[Array]:
    places = _subsets.RISE, _subsets.PEAK, _subsets.PLACE
    return segments_of(dict(zip(places, (yield from path.peaks(m, batched=False)), strict=True)))


def _two_batches_tail(c: float) -> float:
    """Proposition 5.2 of the journal paper, arranged so that nothing cancels."""
    return 64 / ((c * c + 8) * (c * c + 8 + c * math.sqrt(c * c + 16)))


def _two_segments_tail(c: float) -> float:
    """Proposition 5.1 of the journal paper."""
    if c > 250:  # the terms cancel to order 1/c⁵, so use their expansion
        return 8192 / (15 * math.pi * c**5) * (1 - 192 / (7 * c * c))
    root = math.sqrt(8 / (8 + c * c))
    return 2 / math.pi * (math.atan2(4, c) - c * root * math.atan(root) + 4 * c / (16 + c * c))


@dataclass(frozen=True)
class Maximum(Permutable, Reorderable):
    """The maximum of the path, ``max x``. Its law is √2 times Student's t₂.

    It under-covers on short, smooth traces, whose paths lack the spikes of a Brownian bridge, and
    it gives different widths for y and for -y.

    See Also
    --------
    Permuted : Narrows the interval.
    StandardizedMaximum : Allows for where the maximum lies.

    References
    ----------
    Calvin and Nakayama, "Improving Standardized Time Series Methods by Permuting Path Segments",
    Winter Simulation Conference, 2001.

    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.interval([6, 2, 3, 1], sts.Maximum()).scale
    0.75
    """

    _name = "maximum"
    _powers = (1, 2)
    _built_in = BuiltIn(_subsets.MAXIMUM, 1)
    _blocks_per_segment = 256

    def _batched_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        _, heights, _ = yield from path.peaks(m, batched=True)
        return power_mean(heights, p) * math.sqrt(m)

    def _batched_law(self, m: int, p: int) -> Law:
        if p == 2 or m == 1:
            return Student(2 * m, 0.5)
        if m == 2:
            return KnownTail(_two_batches_tail, batched_mean_square(2))
        return Deferred("batched", m, 1)

    def _check_permuted(self, m: int) -> None:
        check_segments(self._name, m)

    def _measured_segments(self, path: StandardizedPath, m: int) -> Steps[Array]:
        return _peaks(path, m)

    def _permuted_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        rises, heights, _ = yield from path.peaks(m, batched=False)
        return over_orders(lambda z, top: permuted_maxima(z, top, p), rises, heights)

    def _permuted_law(self, m: int, p: int) -> Law:
        if (m, p) == (2, 1):
            return KnownTail(_two_segments_tail, 7 / 16)
        return Deferred("permuted", m, p)

    def _sample_batched(self, sampling: Sampling, m: int, p: int) -> Law | None:
        return sampling.maximum("batched", m, p) if p == 1 else None

    def _sample_permuted(self, sampling: Sampling, m: int, p: int) -> Law | None:
        return sampling.maximum("permuted", m, p)


@dataclass(frozen=True)
class StandardizedMaximum(Permutable, Reorderable):
    """``x(t) / √(t(1 - t))`` at the first t where x is greatest. Its law is Student's t₃ over √3.

    A path whose maximum is 0 gives 0. It under-covers more than `Maximum` does on short traces.

    See Also
    --------
    Maximum : The plain form.

    References
    ----------
    Calvin and Nakayama, "Improving Standardized Time Series Methods by Permuting Path Segments",
    Winter Simulation Conference, 2001.

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.interval([4, 4, 2, 2], sts.StandardizedMaximum()).scale
    1.0
    """

    _name = "standardized-maximum"
    _built_in = BuiltIn(_subsets.STANDARDIZED, 1)
    _blocks_per_segment = 256

    def _batched_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        _, heights, places = yield from path.peaks(m, batched=True)
        variances = places * (1 - places)
        variances[variances <= 0] = np.inf
        return power_mean(heights / np.sqrt(variances), 2) * math.sqrt(m)

    def _batched_law(self, m: int, p: int) -> Law:
        return Student(3 * m, 3.0)

    def _check_permuted(self, m: int) -> None:
        check_segments(self._name, m)

    def _measured_segments(self, path: StandardizedPath, m: int) -> Steps[Array]:
        return _peaks(path, m)

    def _permuted_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        return over_orders(permuted_standardized_maxima, *(yield from path.peaks(m, batched=False)))

    def _permuted_law(self, m: int, p: int) -> Law:
        return Deferred(STANDARDIZED, m, p)

    def _sample_permuted(self, sampling: Sampling, m: int, p: int) -> Law | None:
        return sampling.maximum(STANDARDIZED, m, p)


_STEP = 0.004
_HEIGHTS = np.arange(0.04, 6, _STEP)  # the density and all its derivatives vanish at both ends


def _tail(c: float) -> float:
    """Integrate the normal tail against Kolmogorov's density, by the trapezoidal rule."""
    y = _HEIGHTS
    a = (np.arange(1, 60, 2)[:, None] * math.pi / y) ** 2 / 8
    density = math.sqrt(2 * math.pi) / y**2 * ((2 * a - 1) * np.exp(-a)).sum(axis=0)
    return float(_STEP * density @ erfc(c * y / math.sqrt(2)))


@dataclass(frozen=True)
class AbsoluteMaximum(Reorderable):
    _name = "absolute-maximum"
    _built_in = BuiltIn(_subsets.ABSOLUTE, 16)
    _blocks_per_segment = 256

    def __str__(self) -> str:
        return self._name

    def _measured_segments(self, path: StandardizedPath, m: int) -> Steps[Array]:
        places = _subsets.RISE, _subsets.PEAK, _subsets.TROUGH
        return segments_of(dict(zip(places, (yield from path.extremes(m)), strict=True)))

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        _, heights, _ = yield from path.peaks(1, batched=True, absolute=True)
        return heights[0]

    def _law(self) -> Law:
        return KnownTail(_tail, math.pi**2 / 12)
