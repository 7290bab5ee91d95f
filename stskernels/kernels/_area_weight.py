"""A weight q of the area estimators, held as a piecewise polynomial to rounding accuracy.

By parts, ∫q·x dt = ∫F dx with F(t) = ∫_t^1 q. Once F is a polynomial on each of a few pieces, any
weight costs one pass of moments, whatever the number of segments.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from .._support._errors import InputTypeError, InputValueError
from .._support._types import Array

WeightFunction = Callable[[Any], ArrayLike]  # takes an array of times, or else one at a time

_DEGREE = 10
_TOLERANCE = 1e-14  # of a piece's error in ∫q, against the whole of ∫|q|
_MOST_PIECES = 20_000
_GRID = (np.arange(8192) + 0.5) / 8192  # every piece must fit here too, or a narrow peak could hide
_NODES = legendre.leggauss(_DEGREE + 1)[0]
_FIT = np.linalg.inv(legendre.legvander(_NODES, _DEGREE))
_CHECKS = np.linspace(-1, 1, 24) * (1 - 1e-12)


def _evaluate(q: WeightFunction, t: Array) -> Array:
    t = np.clip(t, 1e-300, 1 - 2.0**-53)  # q may be infinite at an end
    try:
        values = np.broadcast_to(q(t.copy()), t.shape)
    except (TypeError, ValueError):  # a function of one number at a time
        values = np.array([q(point) for point in t.tolist()])
    if values.shape != t.shape or values.dtype.kind not in "biuf":
        raise InputTypeError(f"the weight must give one real number for each t; got {values[0]!r}")
    if not np.isfinite(values).all():
        where = np.argmin(np.isfinite(values))
        raise InputValueError(
            f"the weight is {values[where]} at t = {t[where]:.6g}; it must be finite inside (0, 1)"
        )
    return values.astype(np.float64)


def _fit(q: WeightFunction) -> tuple[Array, Array]:
    """Halve [0, 1] until q is a polynomial on each piece. Return breaks and Legendre series."""
    on_grid = _evaluate(q, _GRID)
    size = np.abs(on_grid).max()
    if not size:
        raise InputValueError(
            "the weight is zero, so its area has zero variance; choose another weight"
        )
    tolerance = _TOLERANCE * np.abs(on_grid / size).mean()
    breaks = [0.0]
    series = []
    pending = [(0.0, 1.0)]
    while pending:
        left, right = pending.pop()
        middle = (left + right) / 2
        half = (right - left) / 2
        fitted = _FIT @ (_evaluate(q, middle + half * _NODES) / size)
        inside = slice(*np.searchsorted(_GRID, [left, right]))
        u = np.concatenate([_CHECKS, (_GRID[inside] - middle) / half])
        truth = np.concatenate([_evaluate(q, middle + half * _CHECKS), on_grid[inside]]) / size
        error = np.abs(legendre.legval(u, fitted) - truth).max() * half
        smallest = half < max(1e-40, 1e-15 * right)
        if error <= 8 * tolerance or (smallest and error <= 1e6 * tolerance):
            breaks.append(right)
            series.append(np.where(np.abs(fitted) * half > tolerance, fitted, 0.0))
        elif smallest or len(series) > _MOST_PIECES:
            raise InputValueError(
                f"the weight cannot be integrated accurately near t = {middle:.6g}; "
                "give one that is bounded, piecewise smooth and computed in float64"
            )
        else:
            pending += [(middle, right), (left, middle)]
    table = np.array(series)
    return np.array(breaks), table[:, : np.flatnonzero(table.any(axis=0)).max(initial=0) + 1]


class Weight:
    """The function F of a weight, with mean 0 and mean square 1, so that ∫qB has variance 1."""

    def __init__(self, q: WeightFunction) -> None:
        self.breaks, series = _fit(q)
        widths = np.diff(self.breaks)
        series = -legendre.legint(series, lbnd=-1, axis=1) * widths[:, None] / 2
        series[1:, 0] += np.cumsum(series.sum(axis=1))[:-1]
        series[:, 0] -= widths @ series[:, 0]
        self.count = series.shape[1]
        variance = widths @ (series**2 @ (1 / (2 * np.arange(self.count) + 1)))
        if not variance > 1e-26:
            raise InputValueError(
                "the weight integrates against the bridge to zero variance; choose another weight"
            )
        self.series = series / np.sqrt(variance)
        self._key = (self.breaks.tobytes(), self.series.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Weight) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __call__(self, t: Array) -> Array:
        piece = np.searchsorted(self.breaks[1:-1], t, side="right")
        left = self.breaks[piece]
        right = self.breaks[piece + 1]
        series = np.moveaxis(self.series[piece], -1, 0)
        return legendre.legval((2 * t - left - right) / (right - left), series, tensor=False)

    def pattern(self, m: int) -> Array:
        """Return cuts of [0, 1] that, laid on each of m segments, meet every break."""
        pattern = np.union1d(self.breaks * m % 1, 1.0)
        check_cells(m, pattern.size - 1)
        return pattern

    def on_nodes(self, m: int, pattern: Array, count: int) -> tuple[Array, Array]:
        """Return F at `count` Gauss nodes in each piece of each segment, and the nodes' weights."""
        nodes, shares = legendre.leggauss(count)
        half = np.diff(pattern)[:, None] / 2
        local = pattern[:-1, None] + half * (nodes + 1)
        return self((np.arange(m)[:, None, None] + local) / m), half * shares / m


def check_cells(m: int, pieces: int) -> None:
    if pieces > 1 and m * pieces > 2**18:
        raise InputValueError(
            f"this weight needs {pieces} pieces in each of m = {m} segments, past the limit of "
            f"{2**18} in all; use a smaller m or a smoother weight"
        )


def to_powers(values: Array) -> Array:
    """Turn values at Gauss nodes, along the last axis, into coefficients of 1, u, u², ..."""
    count = values.shape[-1]
    powers = np.vander(legendre.leggauss(count)[0], increasing=True)
    return np.linalg.solve(powers, values.reshape(-1, count).T).T.reshape(values.shape)
