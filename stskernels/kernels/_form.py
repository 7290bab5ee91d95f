"""The quadratic form in segment moments that gives the scale of every area estimator."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit, jit_sums


@jit_sums
def _squared_norm(matrix: Array, vector: Array) -> float:
    total = 0.0
    for i in range(matrix.shape[0]):
        dot = 0.0
        for k in range(vector.size):
            dot += matrix[i, k] * vector[k]
        total += dot * dot
    return total


@jit
def form_scale(moments: Array, m: int, each: Array, mean: Array) -> Array:
    """Return √(Σ_j |each·(v_j - v̄)|² + |mean·v̄|²), where v_j holds segment j's moments."""
    pieces = moments.shape[0] // m
    series = moments.shape[1]
    count = moments.shape[2]
    average = np.empty(pieces * count)
    v = np.empty(pieces * count)
    scale = np.empty(series)
    for s in range(series):
        average[:] = 0.0
        for j in range(m):
            for p in range(pieces):
                for k in range(count):
                    average[p * count + k] += moments[j * pieces + p, s, k] / m
        total = _squared_norm(mean, average)
        for j in range(m):
            for p in range(pieces):
                for k in range(count):
                    v[p * count + k] = moments[j * pieces + p, s, k] - average[p * count + k]
            total += _squared_norm(each, v)
        scale[s] = math.sqrt(total)
    return scale


@jit
def power_mean(values: Array, p: int) -> Array:
    """Return the mean (p = 1) or the root mean square (p = 2) of each column."""
    result = np.zeros(values.shape[1])
    for j in range(values.shape[0]):
        for s in range(result.size):
            result[s] += values[j, s] if p == 1 else values[j, s] * values[j, s]
    for s in range(result.size):
        result[s] /= values.shape[0]
        if p == 2:
            result[s] = math.sqrt(result[s])
    return result
