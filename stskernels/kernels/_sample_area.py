"""The SVD sampler of Calvin and Nakayama's "Permuted Weighted Area Estimators"."""

import math

import numpy as np

from .._support._errors import InputValueError
from .._support._types import Array
from ._area_weight import Weight, WeightFunction
from ._jit import jit, jit_sums

MAX_SEGMENTS = 40  # the covariance has (m² + m)² entries


def area_covariance(q: WeightFunction, m: int) -> tuple[Array, Array]:
    """Return the covariance of (C_ij, Z_k) for a standard Brownian bridge. This is plain NumPy.

    Parameters
    ----------
    q : callable
        Any weight on (0, 1). It is scaled so that its area has variance 1.
    m : int
        The number of segments, from 2 to 40.

    Returns
    -------
    covariance : ndarray of shape (m² + m, m² + m)
        C_ij has index ``i * m + j``, and Z_k has index ``m * m + k``. It is singular.
    masses : ndarray of shape (m,)
        The integrals Q_i of the scaled weight.

    See Also
    --------
    area_factor : Takes these results.

    References
    ----------
    Calvin and Nakayama, "Permuted Weighted Area Estimators", Winter Simulation Conference, 2004.

    Examples
    --------
    >>> covariance, masses = area_covariance(lambda t: 1.0, 2)
    >>> covariance[-2:, -2:]
    array([[ 0.25, -0.25],
           [-0.25,  0.25]])
    """
    if not 2 <= m <= MAX_SEGMENTS:
        raise InputValueError(f"the SVD sampler takes m from 2 to {MAX_SEGMENTS}; got {m}")
    weight = q if isinstance(q, Weight) else Weight(q)
    values, shares = weight.on_nodes(m, weight.pattern(m), weight.count)
    ends = weight(np.arange(m + 1) / m)
    # By parts, C_ij integrates F_i(s) - F_i(end) against segment j's increments; Z_j integrates 1.
    rows = np.vstack([values.reshape(m, -1) - ends[1:, None], np.ones(shares.size)])
    means = np.repeat(rows @ shares.ravel(), m)
    motion = np.kron((rows * shares.ravel()) @ rows.T, np.eye(m))
    return motion - np.outer(means, means), -np.diff(ends)


def area_factor(covariance: Array) -> Array:
    """Factor a singular covariance by SVD. This is plain NumPy.

    Parameters
    ----------
    covariance : ndarray of shape (k, k)
        From `area_covariance`.

    Returns
    -------
    ndarray of shape (k, rank)
        A matrix A with ``A @ A.T == covariance``, to rounding. Of all such matrices it is the same
        one on every processor, and so a seed gives the same draws.

    Examples
    --------
    >>> area_factor(area_covariance(lambda t: 1.0, 2)[0]).shape
    (6, 3)
    """
    vectors, values, _ = np.linalg.svd(covariance, hermitian=True)
    keep = values > 1e-14 * values[0]
    factor = vectors[:, keep] * np.sqrt(values[keep])
    # Equal singular values leave each library to choose its own vectors. Only one rotation of the
    # factor makes its products with some fixed directions a triangle with a positive diagonal.
    directions = np.random.Generator(np.random.PCG64(0)).random(factor.T.shape) - 0.5
    rotation, triangle = np.linalg.qr((directions @ factor).T)
    return np.ascontiguousarray(factor @ (rotation * np.sign(np.diag(triangle))))


@jit
def _add_tails(d: Array, z: Array, masses: Array) -> None:
    """Turn C_ij into D_ij = C_ij + Z_j·Σ_{k>i} Q_k. Order π has the signed area Σ_i D_iπ(i)."""
    tail = 0.0
    for i in range(z.size - 1, -1, -1):
        for j in range(z.size):
            d[i, j] += tail * z[j]
        tail += masses[i]


@jit
def _hoeffding_terms(d: Array) -> Array:
    """Return terms, linear in D, whose squares add up to the mean square over all orders."""
    m = d.shape[0]
    rows = np.zeros(m)
    columns = np.zeros(m)
    grand = 0.0
    for i in range(m):
        for j in range(m):
            rows[i] += d[i, j] / m
            columns[j] += d[i, j] / m
            grand += d[i, j] / m / m
    terms = np.zeros(m * m + 1)
    terms[m * m] = m * grand
    for i in range(m):
        for j in range(m):
            terms[i * m + j] = (d[i, j] - rows[i] - columns[j] + grand) / math.sqrt(max(m - 1, 1))
    return terms


@jit
def permuted_area(c: Array, z: Array, masses: Array) -> float:
    """Return the root mean square of the weighted area over all orders: the paper's Theorem 1.

    Parameters
    ----------
    c, z, masses : ndarray
        From `cij_integrals`.

    Returns
    -------
    float
        The scale.

    See Also
    --------
    cij_integrals : Makes its input.

    References
    ----------
    Calvin and Nakayama, "Permuted Weighted Area Estimators", Winter Simulation Conference, 2004.

    Examples
    --------
    >>> c = np.array([[0.125, -0.125], [0.125, -0.125]])
    >>> permuted_area(c, np.array([0.5, -0.5]), np.array([0.5, 0.5]))
    0.25
    """
    if c.shape != (z.size, z.size) or masses.size != z.size or not z.size:
        raise ValueError("c must have shape (m, m), and z and masses length m")
    d = c.astype(np.float64)
    _add_tails(d, z, masses)
    norm = 0.0
    for term in _hoeffding_terms(d):
        norm = math.hypot(norm, term)
    return norm


@jit_sums
def _add_squares(terms: Array, normals: Array, squares: Array, dots: Array) -> None:
    for t in range(terms.shape[1]):
        dots[:] = 0.0
        for k in range(terms.shape[0]):
            factor = terms[k, t]
            row = normals[k]
            for i in range(dots.size):
                dots[i] += factor * row[i]
        for i in range(dots.size):
            squares[i] += dots[i] * dots[i]


@jit
def sample_permuted_area(
    rng: np.random.Generator, draws: int, factor: Array, masses: Array
) -> Array:
    """Draw W(1) / b(B) for the permuted weighted area.

    Parameters
    ----------
    rng : numpy.random.Generator
        It is advanced, so give each thread its own.
    draws : int
        How many to make.
    factor : ndarray
        From `area_factor`.
    masses : ndarray
        From `area_covariance`.

    Returns
    -------
    ndarray of shape (draws,)
        The draws.

    See Also
    --------
    area_factor : Makes its input.

    References
    ----------
    Calvin and Nakayama, "Permuted Weighted Area Estimators", Winter Simulation Conference, 2004.

    Examples
    --------
    >>> covariance, masses = area_covariance(lambda t: 3 * t * t - 3 * t + 0.5, 5)
    >>> rng = np.random.default_rng(1)
    >>> ratios = sample_permuted_area(rng, 200_000, area_factor(covariance), masses)
    >>> round(float(np.quantile(abs(ratios), 0.9)), 1)
    2.0
    """
    m = masses.size
    rank = factor.shape[1]
    batch = 128
    if draws < 1 or factor.shape[0] != m * m + m:
        raise ValueError("draws must be at least 1, and factor must have m² + m rows")
    # Theorem 1's terms are linear in (C, Z), so they are applied to the factor once.
    terms = np.empty((rank, m * m + 1))
    d = np.empty((m, m))
    z = np.empty(m)
    for k in range(rank):
        for i in range(m):
            z[i] = factor[m * m + i, k]
            for j in range(m):
                d[i, j] = factor[i * m + j, k]
        _add_tails(d, z, masses)
        for t, term in enumerate(_hoeffding_terms(d)):
            terms[k, t] = term
    normals = np.empty((rank, batch))
    squares = np.empty(batch)
    dots = np.empty(batch)
    ratios = np.empty(draws)
    for lo in range(0, draws, batch):
        for k in range(rank):
            for i in range(batch):
                normals[k, i] = rng.standard_normal()
        squares[:] = 0.0
        _add_squares(terms, normals, squares, dots)
        for i in range(min(batch, draws - lo)):
            ratios[lo + i] = rng.standard_normal() / math.sqrt(squares[i])
    return ratios
