"""The Cramér-von Mises estimator, √(6 ∫x²)."""

from dataclasses import dataclass

import numpy as np

from .._laws._law import Law
from .._laws._quadratic import from_transform
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._types import Array
from ..kernels import _subsets
from ._order_subsets import BuiltIn, segments_of
from ._wrappers import Reorderable, ScalingFunction


def _log_sinhc(z: Array) -> Array:
    """Return log(sinh z / z), without overflow or cancellation."""
    z2 = np.minimum(z, 0.1) ** 2
    series = z2 * (1 / 6 - z2 * (1 / 180 - z2 * (1 / 2835 - z2 / 37800)))
    return np.where(z < 0.1, series, z + np.log(-np.expm1(-2 * z) / (2 * z)))


@dataclass(frozen=True)
class CramerVonMises(ScalingFunction, Reorderable):
    _name = "cramer-von-mises"
    _blocks_per_segment = 64
    _built_in = BuiltIn(_subsets.CRAMER_VON_MISES, 16)

    def _measured_segments(self, path: StandardizedPath, m: int) -> Steps[Array]:
        moments = yield from path.moments(m, 2)
        rises = moments[:, :, 0]
        squares = yield from path.squares(m, batched=False)
        return segments_of(
            {
                _subsets.RISE: rises,
                _subsets.INTEGRAL: (rises - moments[:, :, 1]) / (2 * m),  # by parts
                _subsets.SQUARE: np.broadcast_to(squares / m, rises.shape),  # only their sum counts
            }
        )

    def _batched_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        return np.sqrt((yield from path.squares(m)) * (6 * m))

    def _batched_law(self, m: int, p: int) -> Law:
        # With λ_k = 6/(mπ²k²), Euler's product for sinh sums the whole spectrum.
        return from_transform(lambda s: -m / 2 * _log_sinhc(np.sqrt(12 * s / m)), 1.0)
