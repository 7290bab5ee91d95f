"""Exact draws of the maxima of a Brownian bridge, with no path simulated."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._orders import MAX_SEGMENTS, order_averages, order_tables, standardized_averages


@jit
def sample_permuted_maximum(rng: np.random.Generator, draws: int, m: int) -> Array:
    """Draw the permuted maximum b(B) of a standard Brownian bridge.

    Parameters
    ----------
    rng : numpy.random.Generator
        It is advanced, so give each thread its own.
    draws : int
        How many to make.
    m : int
        The number of segments, at most 16.

    Returns
    -------
    ndarray of shape (draws, 3)
        b for p = 1, b for p = 2, and a radius r. r² is χ² with 3m - 1 degrees of freedom, and
        b / r is independent of r.

    Examples
    --------
    >>> b = sample_permuted_maximum(np.random.default_rng(1), 100_000, 3)[:, 0]
    >>> round(float(b.mean()), 2)  # √(2π) / 4
    0.63
    """
    if draws < 1 or not 1 <= m <= MAX_SEGMENTS:
        raise ValueError("draws must be at least 1, and m from 1 to 16")
    counts, sums = order_tables(m)
    rises = np.empty(m)
    peaks = np.empty(m)
    out = np.empty((draws, 3))
    for i in range(draws):
        centre = square = 0.0
        for k in range(m):
            rises[k] = rng.standard_normal() / math.sqrt(m)
            centre += rises[k] / m
        for k in range(m):
            z = rises[k] - centre
            e = rng.standard_exponential()
            rises[k] = z
            peaks[k] = (z + math.sqrt(z * z + 2 * e / m)) / 2
            square += m * z * z + 2 * e
        out[i, 0], out[i, 1], _ = order_averages(rises, peaks, counts, sums)
        out[i, 2] = math.sqrt(square)
    return out


@jit
def place_of_peak(rng: np.random.Generator, up: float, down: float, normal: float) -> float:
    """Draw where a bridge over unit time peaks, given how far it climbs and then falls.

    With v the time after the peak over the time before it, (up·√v - down/√v)² is χ² with one degree
    of freedom, which `normal` supplies. Its two roots are taken in the ratio of their densities.
    """
    v = ((abs(normal) + math.sqrt(normal * normal + 4 * up * down)) / (2 * up)) ** 2
    if rng.random() * (up * v + down) * (up + down) > (1 + v) * up * down:
        v = (down / up) ** 2 / v
    return 1 / (1 + v)


@jit
def sample_permuted_standardized(rng: np.random.Generator, draws: int, m: int) -> Array:
    """`sample_permuted_maximum` for the standardized maximum. r² has 4m - 1 degrees of freedom."""
    counts, sums = order_tables(m)
    rises = np.empty(m)
    peaks = np.empty(m)
    places = np.empty(m)
    out = np.empty((draws, 3))
    for i in range(draws):
        centre = square = 0.0
        for k in range(m):
            rises[k] = rng.standard_normal()
            centre += rises[k] / m
        for k in range(m):  # as if each segment took unit time
            z = rises[k] - centre
            e = rng.standard_exponential()
            normal = rng.standard_normal()
            larger = (abs(z) + math.sqrt(z * z + 2 * e)) / 2
            up, down = (larger, e / 2 / larger) if z > 0 else (e / 2 / larger, larger)
            rises[k] = z / math.sqrt(m)
            peaks[k] = up / math.sqrt(m)
            places[k] = place_of_peak(rng, up, down, normal)
            square += z * z + 2 * e + normal * normal
        out[i, 0], out[i, 1], _ = standardized_averages(rises, peaks, places, counts, sums, 0.0)
        out[i, 2] = math.sqrt(square)
    return out


@jit
def sample_batched_maximum(rng: np.random.Generator, draws: int, m: int) -> Array:
    """Draw the batched maximum b(B) of a standard Brownian bridge.

    Parameters
    ----------
    rng : numpy.random.Generator
        It is advanced, so give each thread its own.
    draws : int
        How many to make.
    m : int
        The number of batches.

    Returns
    -------
    ndarray of shape (draws, 3)
        As from `sample_permuted_maximum`, but r² has 2m degrees of freedom.

    Examples
    --------
    >>> b = sample_batched_maximum(np.random.default_rng(1), 100_000, 3)[:, 1]
    >>> round(float((b**2).mean()), 2)
    0.5
    """
    if draws < 1 or m < 1:
        raise ValueError("draws and m must be at least 1")
    out = np.empty((draws, 3))
    for i in range(draws):
        first = second = 0.0
        for _ in range(m):
            square = rng.standard_exponential() / 2
            first += math.sqrt(square)
            second += square
        out[i, 0] = first / m
        out[i, 1] = math.sqrt(second / m)
        out[i, 2] = math.sqrt(4 * second)
    return out
