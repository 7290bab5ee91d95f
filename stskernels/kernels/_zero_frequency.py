"""The height of a spectrum at frequency zero, from fits to its lowest bands."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit

TERMS = 3  # of the polynomial that is fitted to the reciprocal of the spectrum, at most
_SOFTNESS = 5.0  # 2 would weigh by likelihood; more shows how the fits differ
_ITERATIONS = 12
_CLOSE = 1e-3  # of the deviance


@jit
def _solve(matrix: Array, vector: Array, size: int) -> float:
    """Solve in place, from the last row up. Return the first diagonal entry of the inverse."""
    for k in range(size - 1, 0, -1):
        for i in range(k):
            factor = matrix[i, k] / matrix[k, k]
            vector[i] -= factor * vector[k]
            for j in range(k):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(size):
        for j in range(k):
            vector[k] -= matrix[k, j] * vector[j]
        vector[k] /= matrix[k, k]
    return 1 / matrix[0, 0]


@jit
def _fit(x: Array, powers: Array, degrees: Array, terms: int, work: Array) -> tuple[float, ...]:
    """Fit Whittle's likelihood by Newton's method.

    Return the logarithm of the height at 0, its variance, and the deviance.
    """
    matrix = work[:TERMS]
    step = work[TERMS]
    beta = work[TERMS + 1]
    total = weighted = 0.0
    for b in range(x.size):
        total += degrees[b]
        weighted += degrees[b] * powers[b]
    for k in range(TERMS):
        beta[k] = 0.0
    beta[0] = total / weighted
    scale = 1 / x[-1]
    variance = math.inf
    for _ in range(_ITERATIONS * terms):
        for i in range(TERMS):
            step[i] = 0.0
            for j in range(TERMS):
                matrix[i, j] = 0.0
        for b in range(x.size):
            u = x[b] * scale
            height = 1 / (beta[0] + u * (beta[1] + u * beta[2]))
            slope = degrees[b] / 2 * (height - powers[b])
            curvature = degrees[b] / 2 * height * height
            for i in range(terms):
                step[i] += slope
                part = curvature
                for j in range(terms):
                    matrix[i, j] += part
                    part *= u
                slope *= u
                curvature *= u
        variance = _solve(matrix, step, terms) / beta[0] ** 2
        # No reciprocal may fall by more than half in one step, so each stays positive.
        fall = -step[0] / beta[0]
        change = 0.0
        for b in range(x.size):
            u = x[b] * scale
            share = (step[0] + u * (step[1] + u * step[2])) / (
                beta[0] + u * (beta[1] + u * beta[2])
            )
            fall = max(fall, -share)
            change += degrees[b] * share * share
        for k in range(terms):
            beta[k] += step[k] / max(2 * fall, 1.0)
        if not change > _CLOSE:
            break
    else:
        return 0.0, 0.0, math.inf
    deviance = 0.0
    for b in range(x.size):
        u = x[b] * scale
        ratio = powers[b] * (beta[0] + u * (beta[1] + u * beta[2]))
        deviance += degrees[b] * (ratio - 1 - math.log(ratio))
    return -math.log(beta[0]), variance, deviance


@jit
def _average(fits: Array, cost: float) -> tuple[float, float, float]:
    """A fit is a row: the height's logarithm, its variance, the deviance, the bands left out."""
    best = math.inf
    for k in range(len(fits)):
        best = min(best, fits[k, 2] + cost * fits[k, 3])
    total = first = second = variance = 0.0
    for k in range(len(fits)):
        weight = math.exp((best - fits[k, 2] - cost * fits[k, 3]) / _SOFTNESS)
        total += weight
        first += weight * fits[k, 0]
        second += weight * fits[k, 0] ** 2
        variance += weight * fits[k, 1]
    return first / total, variance / total, max(second / total - (first / total) ** 2, 0.0)


@jit
def heights_at_zero(x: Array, powers: Array, degrees: Array, costs: Array, out: Array) -> None:
    """Average the fits to the first bands of each row, for every number of bands.

    A band has a place `x`, a mean of `powers`, and its `degrees` of freedom; those without any come
    last. A fit is weighted by its deviance, plus a cost for each band that it leaves out.
    For each of the `costs`, of which the first is the highest, `out[k, :, row]` gets the mean of
    the heights' logarithms, the mean of their variances, and their scatter.
    """
    work = np.empty((TERMS + 2, TERMS))
    fits = np.empty((TERMS * x.shape[1], 4))
    for row in range(x.shape[0]):
        bands = 0
        while bands < x.shape[1] and degrees[row, bands] > 0:
            bands += 1
        count = 0
        for terms in range(1, TERMS + 1):
            for used in range(min(2, bands) if terms == 1 else 2 * terms, bands + 1):
                own = x[row, :used], powers[row, :used], degrees[row, :used]
                height, variance, deviance = _fit(*own, terms, work)
                if math.isfinite(deviance) and variance > 0:
                    fits[count, 0] = height
                    fits[count, 1] = variance
                    fits[count, 2] = deviance
                    fits[count, 3] = bands - used
                    count += 1
                    if deviance > costs[0] * bands + 20:  # more bands can only fit worse
                        break
        for k in range(costs.size):
            out[k, 0, row], out[k, 1, row], out[k, 2, row] = _average(fits[:count], costs[k])
