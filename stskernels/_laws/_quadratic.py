"""The exact law for b² = Σ λ_k χ²(ν_k), by Craig's form of the normal tail."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._support._types import Array
from ._law import KnownTail

# Put cot θ = e^x in Craig's integral. The integrand is then analytic in a strip and decays
# exponentially, so the trapezoidal rule reaches rounding accuracy at every level.
_STEP = 0.125
_X = np.arange(-38, 38 + _STEP, _STEP)
_HALF_COSECANT_SQUARED = (1 + np.exp(2 * _X)) / 2
_SHARES = _STEP / (np.pi * np.cosh(_X))


def from_transform(log_transform: Callable[[Array], Array], mean_square: float) -> KnownTail:
    """Return the law for which log E[exp(-s·b²)] is `log_transform(s)`."""

    def tail(c: float) -> float:
        return float(_SHARES @ np.exp(log_transform(c * c * _HALF_COSECANT_SQUARED)))

    return KnownTail(tail, mean_square)


def quadratic_form(weights: ArrayLike, degrees: ArrayLike = 1) -> KnownTail:
    """Return the law for b² = Σ weights[k] · χ²(degrees[k])."""
    sizes, counts = np.broadcast_arrays(np.asarray(weights, float), degrees)
    keep = sizes > 1e-16 * sizes.max()
    sizes = sizes[keep]
    counts = counts[keep]
    return from_transform(
        lambda s: np.log1p(2 * np.outer(s, sizes)) @ counts / -2, float(sizes @ counts)
    )
