"""Jitted building blocks, for those who write their own Numba code.

The kernels take plain arrays. Numba ignores masks and can misread a foreign byte order, so
convert such arrays first; the functions of `stskernels` itself do that for you.
"""

from ._cij import cij_integrals
from ._maxima import segment_maxima
from ._moments import segment_moments
from ._orders import permuted_maximum, permuted_maximum_enumerated
from ._sample import sample
from ._sample_area import area_covariance, area_factor, permuted_area, sample_permuted_area
from ._sample_maxima import sample_batched_maximum, sample_permuted_maximum
from ._windows import window_sums

__all__ = [
    "area_covariance",
    "area_factor",
    "cij_integrals",
    "permuted_area",
    "permuted_maximum",
    "permuted_maximum_enumerated",
    "sample",
    "sample_batched_maximum",
    "sample_permuted_area",
    "sample_permuted_maximum",
    "segment_maxima",
    "segment_moments",
    "window_sums",
]
