"""The integrals C_ij of Calvin and Nakayama's "Permuted Weighted Area Estimators"."""

import math
from collections.abc import Callable

import numba
import numpy as np

from .._support._types import Array
from ._steps import clip, equal_cuts, one_series, overlap, typical

_NODES = np.array([0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15)])
_SHARES = np.array([5, 8, 5]) / 18


@numba.njit(nogil=True, fastmath=False)  # not cached: the code depends on the caller's function
def cij_integrals(y: Array, m: int, q: Callable[[float], float]) -> tuple[Array, Array, Array]:
    """Integrate each segment of the standardized path against each segment of a weight.

    This is the paper's O(mn) computation. Each step of the trace, split so that no part is longer
    than 1/512 of the run, gets a three-point Gauss rule: exact for polynomials up to degree 4.

    Parameters
    ----------
    y : ndarray
        The trace.
    m : int
        The number of equal segments.
    q : jitted function
        The weight, from a float in (0, 1) to a float. It is not normalised.

    Returns
    -------
    c : ndarray of shape (m, m)
        ``c[i, j]`` is the integral of segment j of the path, moved to start at height 0, against
        segment i of the weight.
    z : ndarray of shape (m,)
        The increments of the path.
    masses : ndarray of shape (m,)
        The integrals Q_i of the weight.

    See Also
    --------
    permuted_area : Takes these results.

    References
    ----------
    Calvin and Nakayama, "Permuted Weighted Area Estimators", Winter Simulation Conference, 2004.

    Examples
    --------
    >>> c, z, masses = cij_integrals(np.array([3.0, 1.0]), 2, numba.njit(lambda t: 1.0))
    >>> c
    array([[ 0.125, -0.125],
           [ 0.125, -0.125]])
    """
    level = typical(one_series(y, m))[0]
    n = y.size
    edges = np.empty(0)
    offset = 0.0
    for k in range(n):
        offset += (np.float64(y[k]) - level) / n
    cuts = equal_cuts(float(n), m)
    parts = 1 + 511 // n
    c = np.zeros((m, m))
    z = np.zeros(m)
    masses = np.zeros(m)
    for j in range(m):
        lo, _, _, hi = overlap(edges, 0.0, n, cuts[j], cuts[j + 1])
        for k in range(lo, hi):
            a, b = clip(edges, 0.0, k, cuts[j], cuts[j + 1])
            slope = (np.float64(y[k]) - level) - offset
            begin = (a - cuts[j]) / n
            width = (b - a) / n
            for node in range(3 * parts):
                t = width * (node // 3 + _NODES[node % 3]) / parts
                share = width * _SHARES[node % 3] / parts
                for i in range(m):
                    mass = share * q(i / m + begin + t)
                    c[i, j] += mass * (z[j] + slope * t)
                    if j == 0:
                        masses[i] += mass
            z[j] += slope * width
    return c, z, masses
