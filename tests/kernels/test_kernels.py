"""The public kernels against their twins, and the samplers against the exact laws."""

import math
from itertools import permutations

import naive
import numba
import numpy as np
import pytest
from common import TRACE, noise
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import stskernels as sts
from stskernels import kernels
from stskernels._laws._sampling import Sampling
from stskernels.kernels._orders import order_averages, order_tables
from stskernels.kernels._sines import sines

Y = np.array(TRACE, dtype=float)
weight = numba.njit(naive.default_weight)


@pytest.mark.parametrize("m", [2, 3, 5])
def test_cij_and_theorem_one(m):
    c, z, masses = kernels.cij_integrals(Y, m, weight)
    pieces = naive.segments(naive.path(Y), m)
    twin = [
        [naive.integral(s, lambda t, i=i: naive.default_weight(t + i / m)) for s in pieces]
        for i in range(m)
    ]
    assert_allclose(c, twin, atol=1e-13)
    assert_allclose(z, [float(s[-1][1]) for s in pieces], atol=1e-14)
    i = np.arange(1, m + 1)
    printed = math.sqrt(840) / (2 * m**3) * (6 * i**2 - 6 * i + 2 - 6 * i * m + 3 * m + m**2)
    assert_allclose(masses, printed, atol=1e-12)
    theorem = naive.theorem_one(c, z, masses)
    assert kernels.permuted_area(c, z, masses) == pytest.approx(theorem, rel=1e-12)
    assert sts.interval(Y, f"permuted-weighted-area:{m}").scale == pytest.approx(theorem, rel=1e-12)


def test_moments_replace_cij_for_a_weight_that_is_no_polynomial():
    y, q = noise(5003), numba.njit(lambda t: math.sqrt(8) * math.pi * math.cos(2 * math.pi * t))
    result = sts.interval(y, sts.Permuted(sts.WeightedArea(q.py_func), 7))
    expected = kernels.permuted_area(*kernels.cij_integrals(y, 7, q))
    assert result.scale == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("count", [1, 2, 4, 5, 11])
def test_segment_moments(count):
    y, m = noise(2500), 2
    u = np.linspace(-1, 1, 1251)
    twin = [
        [part @ np.diff(u ** (k + 1)) / (k + 1) / 2 / m for k in range(count)]
        for part in (y - y.mean()).reshape(m, -1)
    ]
    assert_allclose(kernels.segment_moments(y, m, count), twin, atol=1e-14)


def test_segment_maxima():
    y = np.cumsum(noise(7001))
    pieces = naive.segments(naive.path(y), 3)
    rises, peaks = kernels.segment_maxima(y, 3)
    assert_allclose(rises, [float(s[-1][1]) for s in pieces], rtol=1e-11)
    assert_allclose(peaks, [naive.maximum(s) for s in pieces], rtol=1e-11)


@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 2)), min_size=1, max_size=6))
def test_permuted_maximum_on_ties(pairs):
    rises, extra = np.array(pairs).T / 10
    peaks = np.maximum(rises, 0) + extra
    tops = [
        np.max(np.cumsum(rises[list(o)]) - rises[list(o)] + peaks[list(o)])
        for o in permutations(range(rises.size))
    ]
    for p in (1, 2):
        for kernel in (kernels.permuted_maximum, kernels.permuted_maximum_enumerated):
            assert kernel(rises, peaks, p) == pytest.approx(naive.norm(tops, p), abs=1e-13)


@pytest.mark.parametrize("m", [9, 12, 16])
def test_every_order_is_counted_once(m):
    rises, peaks = kernels.segment_maxima(np.random.default_rng(m).integers(0, 2, 3 * m) * 1.0, m)
    assert order_averages(rises, peaks, *order_tables(m))[2] == math.factorial(m)
    if m < 10:
        expected = kernels.permuted_maximum_enumerated(rises, peaks, 1)
        assert kernels.permuted_maximum(rises, peaks, 1) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("w", [1, 2, 7, 23])
def test_window_sums(w):
    assert_array_equal(kernels.window_sums(Y, w), [Y[j : j + w].sum() for j in range(24 - w)])


def test_kernels_work_in_a_users_own_code():
    @numba.njit(fastmath=True)
    def mine(y):
        rises, peaks = kernels.segment_maxima(y, 4)
        return kernels.permuted_maximum(rises, peaks, 1), kernels.segment_moments(y, 1, 2)[0, 1]

    assert_allclose(mine(Y + 1e9), [0.295841209830, -2 * 0.155009451796], rtol=1e-10)


@pytest.mark.parametrize(
    "call",
    [
        lambda: kernels.segment_maxima(Y, 0),
        lambda: kernels.segment_maxima(Y * np.nan, 2),
        lambda: kernels.segment_moments(Y, 24, 2),
        lambda: kernels.segment_moments(Y, 2, 0),
        lambda: kernels.window_sums(Y, 24),
        lambda: kernels.permuted_maximum(Y, Y, 1),
        lambda: kernels.permuted_maximum(Y[:3], Y[:3], 3),
        lambda: kernels.permuted_maximum_enumerated(Y[:13], Y[:13], 1),
        lambda: kernels.sample(kernels.sample_batched_maximum, 0, 3),
        lambda: kernels.sample(kernels.sample_permuted_maximum, 10, 17),
        lambda: kernels.area_covariance(np.cos, 41),
    ],
)
def test_kernels_check_their_arguments(call):
    with pytest.raises(ValueError, match=r"must|use|takes"):
        call()


@pytest.mark.parametrize("m", [2, 3, 6])
def test_covariance_has_the_papers_closed_forms(m):
    def a(i):
        return (6 * i * i - 4 * i + 1) / (4 * m**4) - (3 * i - 1) / (2 * m**3) + 1 / (4 * m**2)

    def shared(i, k):
        ik, both, squares = i * k, i + k, i * i + k * k
        terms = [
            120 - 420 * both + 1512 * ik + 504 * squares - 1890 * ik * both + 2520 * ik**2,
            420 - 2520 * ik * both + 3780 * ik - 1260 * both + 945 * squares,
            546 + 2520 * ik - 1260 * both + 420 * squares,
            315 - 420 * both,
            70,
        ]
        return sum(term * m**power for power, term in enumerate(terms)) / m**7

    covariance, _ = kernels.area_covariance(naive.default_weight, m)
    cells = [(i, j) for i in range(1, m + 1) for j in range(m)]
    cc = [[(j == r) * shared(i, k) - 840 * a(i) * a(k) for k, r in cells] for i, j in cells]
    cz = np.array([[840**0.5 * a(i) * ((j == k) - 1 / m) for k in range(m)] for i, j in cells])
    expected = np.block([[np.array(cc), cz], [cz.T, np.eye(m) / m - 1 / m**2]])
    assert_allclose(covariance, expected, atol=1e-13)
    factor = kernels.area_factor(covariance)
    assert factor.shape[1] < m * m + m
    assert_allclose(factor @ factor.T, covariance, atol=1e-13)


@pytest.mark.parametrize("m", [5, 8])
def test_the_factor_does_not_depend_on_which_singular_vectors_the_library_chose(m, monkeypatch):
    covariance, _ = kernels.area_covariance(naive.default_weight, m)
    first = kernels.area_factor(covariance)
    svd = np.linalg.svd
    order = np.random.default_rng(m).permutation(len(covariance))

    def other_svd(matrix, **options):
        vectors, values, _ = svd(matrix[np.ix_(order, order)], **options)
        return vectors[np.argsort(order)], values, None

    assert not np.allclose(abs(other_svd(covariance)[0]), abs(svd(covariance)[0]), atol=0.01)
    monkeypatch.setattr(np.linalg, "svd", other_svd)
    assert_allclose(kernels.area_factor(covariance), first, atol=1e-8)


@pytest.mark.parametrize("m", range(2, 11))
@pytest.mark.parametrize("q", [None, lambda t: np.exp(-3 * abs(t - 0.3))], ids=["default", "kink"])
def test_svd_sampler_agrees_with_the_exact_route(m, q):
    method = sts.Permuted(sts.WeightedArea(q), m)
    law = method._sampled_law(Sampling(draws=100_000, seed=1))
    for level in (0.9, 0.95, 0.99):
        exact = sts.critical_value(method, confidence_level=level)
        assert abs(law.critical_value(level) - exact) < 4 * law.standard_error(level) < exact / 8


def test_maxima_sampler_agrees_with_fine_bridges():
    m, steps, count = 3, 1536, 6000
    fine = sts.intervals(noise((count, steps)), ["permuted-maximum:3", "batched-maximum:3"], axis=1)
    samplers = (kernels.sample_permuted_maximum, kernels.sample_batched_maximum)
    for result, sampler, grid in zip(fine, samplers, (steps, steps / m), strict=True):
        # A walk's maximum falls short of the bridge's by 0.5826 of a step's deviation.
        simulated = result.scale * math.sqrt(steps) + 0.5826 / math.sqrt(grid)
        exact = kernels.sample(sampler, 200_000, m, rng=2)[:, 0]
        for share in (0.1, 0.5, 0.9):
            below = np.mean(simulated < np.quantile(exact, share))
            assert abs(below - share) < 4 * math.sqrt(share * (1 - share) / count)


def test_samples_do_not_depend_on_the_worker_count():
    one, three = (
        kernels.sample(kernels.sample_permuted_maximum, 5000, 4, rng=7, workers=k) for k in (1, 3)
    )
    assert_array_equal(one, three)
    assert np.unique(one[:, 0]).size == 5000


@pytest.mark.parametrize("period", [360.0, 2 * math.pi, 1e-9])
def test_sines(period):
    angles = period * np.r_[np.linspace(-2, 2, 1001), noise(999), np.nan, np.inf].reshape(2, -1)
    centres, gains, out = period * np.array([0, 0.3]), np.array([1.0, -0.5]), np.empty((2, 1001))
    sines(angles, period, centres, gains, out)
    with np.errstate(invalid="ignore"):
        twin = gains[:, None] * np.sin(2 * np.pi * (angles - centres[:, None]) / period)
    assert_allclose(out, twin, rtol=0, atol=5e-15)
