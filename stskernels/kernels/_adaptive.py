"""The error of a mean, from a weighted average of spectra fitted to the slowest cosines."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit, jit_sums
from ._lanes import LANES, deviations, full, store

FREE_COSINES = 8  # the slowest ones, which are never clipped
PEAK = 12.0  # a later power is clipped to this multiple of the mean of those before it
LOW_CORNER = 5.0  # about 8 independent values
ERROR, DEGREES, CORNER, SLOW, FIT_WIDTH = range(5)  # the rows of the result
_ROWS = 4


@jit
def _multiply(a: Array, b: Array, out: Array) -> None:
    """Store in `out` the first four rows of a @ b. Past the end, the last row is repeated.

    `b` is padded to whole vectors. Four rows share each load from it.
    """
    last = len(a) - 1
    a0 = a[0]
    a1 = a[min(1, last)]
    a2 = a[min(2, last)]
    a3 = a[min(3, last)]
    for j in range(0, b.shape[1], LANES):
        s0 = s1 = s2 = s3 = full(0.0)
        for k in range(len(b)):
            line = deviations(b, k, j, j + LANES, 0.0)
            s0 = s0 + line * a0[k]
            s1 = s1 + line * a1[k]
            s2 = s2 + line * a2[k]
            s3 = s3 + line * a3[k]
        for k in range(_ROWS):
            store(out, k, j, (s0, s1, s2, s3)[k])


@jit
def square_coefficients(cells: Array, cosines: Array, out: Array) -> None:
    """Store in `out[row, j]` the squared product of a row of `cells` with column j of `cosines`."""
    products = np.empty((_ROWS, cosines.shape[1]))
    for row in range(len(cells)):
        if not row % _ROWS:
            _multiply(cells[row:], cosines, products)
        for j in range(out.shape[1]):
            out[row, j] = products[row % _ROWS, j] * products[row % _ROWS, j]


@jit
def _clip(powers: Array, out: Array) -> float:
    """Store the clipped powers as shares of their total, and return that."""
    total = 0.0
    for j in range(powers.size):
        power = powers[j]
        # A cycle adds nothing to the error of the mean, and no smooth spectrum fits its peak.
        if j >= FREE_COSINES and power * j > PEAK * total:
            power = PEAK * total / j
        out[j] = power
        total += power
    for j in range(powers.size):
        out[j] *= 1 / total
    return total


@jit_sums
def _weigh(
    levels: Array, roots: Array, log_corners: Array, count: int, work: Array
) -> tuple[float, float, float, float]:
    """Average 1 / level, its square, the corner's logarithm, and whether the corner is low.

    A candidate weighs (root / level) ** (count / 2), which squaring finds sooner than `exp` would.
    """
    size = roots.size
    inverse = work[0]
    base = work[1]
    weights = work[2]
    for s in range(size):
        inverse[s] = 1 / levels[s]
        base[s] = math.sqrt(roots[s] * inverse[s])
        weights[s] = 1.0
    best = 0.0
    for s in range(size):
        best = max(best, base[s])
    for s in range(size):
        base[s] *= 1 / best
    while count:
        for s in range(size):
            weights[s] *= base[s] if count % 2 else 1.0
            base[s] *= base[s]
        count //= 2
    mass = first = second = corner = slow = 0.0
    for s in range(size):
        mass += weights[s]
        first += weights[s] * inverse[s]
        second += weights[s] * inverse[s] * inverse[s]
        corner += weights[s] * log_corners[s]
        slow += weights[s] if log_corners[s] < math.log(LOW_CORNER) else 0.0
    return first / mass, second / mass, corner / mass, slow / mass


@jit
def fit_spectra(
    powers: Array, inverses: Array, roots: Array, log_corners: Array, out: Array
) -> None:
    """Store in `out[:, row]` the error, its degrees, the corner, and the weight of low corners.

    Candidate spectrum s is 1 at frequency zero, and `1 / inverses[:, s]` at the `count` frequencies
    of the powers. Its prior weight, times the determinant of its likelihood, is `roots[s]` to the
    power `count / 2`. A row with no slow variation gets a zero error.
    """
    count = powers.shape[1]
    clipped = np.empty((_ROWS, count))
    totals = np.empty(_ROWS)
    levels = np.empty((_ROWS, inverses.shape[1]))
    work = np.empty((3, roots.size))
    for row in range(len(powers)):
        if not row % _ROWS:
            for k in range(_ROWS):
                totals[k] = _clip(powers[min(row + k, len(powers) - 1)], clipped[k])
            _multiply(clipped, inverses, levels)
        total = totals[row % _ROWS]
        if not total > 1e-200:
            out[ERROR, row] = 0.0
            out[DEGREES, row] = count
            out[CORNER, row] = np.inf
            out[SLOW, row] = 0.0
            continue
        first, second, corner, slow = _weigh(levels[row % _ROWS], roots, log_corners, count, work)
        doubt = math.log(second / (first * first))
        out[ERROR, row] = math.sqrt(total / count / first)
        out[DEGREES, row] = min(max(1 / (1 / count + doubt / 2), 2.0), float(count))
        out[CORNER, row] = math.exp(corner)
        out[SLOW, row] = slow
