"""Each estimator against its twin, its reference values and its invariances."""

import math
import pickle

import naive
import numpy as np
import pytest
from common import TRACE, named, noise, scales, slides, visiting
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Chebyshev, Polynomial
from numpy.testing import assert_allclose
from scipy import integrate, signal

import stskernels as sts
from stskernels._estimates._coverage import coverage
from stskernels._methods._resolve import resolve

REFERENCE = {
    "area": 0.155009451796,
    "weighted-area": 0.326448372497,
    "maximum": 0.448015122873,
    "standardized-maximum": 1.181989759290,
    "batched-area:4": 0.211767691479,
    "batched-weighted-area:4": 0.670780809318,
    "batched-maximum:4": 0.190453686200,
    "batched-maximum:4,p=2": 0.257853929408,
    "batched-standardized-maximum:4": 0.577148978680,
    "permuted-area:4": 0.139500603214,
    "permuted-weighted-area:4": 0.600818173653,
    "permuted-maximum:4": 0.295841209830,
    "permuted-maximum:4,p=2": 0.332921088511,
    "batch-means:4": 0.498264157614,
    "pooled:4": 0.643360392194,
    "overlapping-batch-means:4": 0.614521177185,
    "spectral:4": 0.561938634899,
}
small_integers = st.lists(st.integers(0, 3), min_size=9, max_size=30)


def test_reference_values():
    assert_allclose(scales(TRACE, REFERENCE), list(REFERENCE.values()), rtol=0, atol=1e-12)


@pytest.mark.parametrize(("n", "m"), [(24, 2), (24, 4), (31, 3), (47, 5), (11, 5)])
def test_twins(n, m):
    y = np.random.default_rng(n + m).exponential(size=n)
    assert_allclose(scales(y, named(m)), [naive.scale(y, name) for name in named(m)], rtol=1e-11)


@given(small_integers, st.integers(2, 4))
def test_twins_on_ties(y, m):
    expected = [naive.scale(y, name) for name in named(m)]
    assert_allclose(scales(y, named(m)), expected, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize(
    "y",
    [
        np.cumsum(noise(4201)),
        np.random.default_rng(1).integers(0, 2, 4200),
        np.tile([0, 1, 1, 0, 2, -1], 700),
        np.arange(4201.0),
    ],
    ids=["walk", "ties", "periodic", "trend"],
)
def test_pruned_maxima_are_exact(y, request):
    methods = [name for name in named(2) if "maximum" in name]
    expected = [naive.scale(y, name) for name in methods]
    assert_allclose(scales(y, methods), expected, rtol=1e-10, atol=1e-13)
    request.getfixturevalue("small_chunks")
    assert_allclose(scales(y, methods), expected, rtol=1e-10, atol=1e-13)


@given(st.integers(0, 1000), st.sampled_from([0, 0.9, -0.9]), st.booleans())
def test_pruning_never_misses_a_peak(seed, phi, spiked):
    y = sts.models.AR1(phi, rng=seed).draw(120_000)
    if spiked:  # up and straight down again, which no block's sum shows
        y[seed * 100 + 1 : seed * 100 + 3] += 5000, -5000
    batches = np.cumsum(y.reshape(6, -1) - y.reshape(6, -1).mean(axis=1)[:, None], axis=1) / y.size
    expected = [6**0.5 * batches.max(axis=1).mean(), abs(np.cumsum(y - y.mean())).max() / y.size]
    for sign, methods in [
        (1, ["batched-maximum:6", "absolute-maximum"]),
        (-1, ["absolute-maximum"]),
    ]:
        assert_allclose(scales(sign * y, methods), expected[-len(methods) :], rtol=1e-10)


def test_one_segment_is_the_plain_function():
    for name in ("area", "weighted-area", "maximum"):
        plain, *others = sts.intervals(TRACE, [name, f"batched-{name}:1", f"permuted-{name}:1"])
        assert [r.half_width for r in others] == [plain.half_width] * 2
    ones = ["pooled:1", "spectral:1", "orthonormal-area:1"]
    assert_allclose(scales(TRACE, ones), [naive.scale(TRACE, name) for name in ones], rtol=1e-12)


WEIGHTS = {
    "line": (Polynomial([0, 5]), ()),
    "degree 9": (Chebyshev.basis(9, [0, 1]), ()),
    "degree 20": (Chebyshev.basis(20, [0, 1]), ()),
    "cosine": (lambda t: np.cos(6 * np.pi * t), ()),
    "kink": (lambda t: abs(t - 0.3), (0.3,)),
    "jump": (lambda t: 1.0 if t < 1 / 7 else -2.0, (1 / 7,)),
    "narrow": (lambda t: 1.0 * (abs(t - 0.71) < 0.001), (0.709, 0.711)),
    "huge": (lambda t: 1e200 * math.exp(t), ()),
}


@pytest.mark.parametrize(("q", "breaks"), WEIGHTS.values(), ids=WEIGHTS)
def test_any_weight_is_normalised_and_exact(q, breaks):
    size = max(abs(q(t)) for t in np.linspace(0, 1, 1001))
    tame = np.vectorize(lambda t: q(t) / size)

    def quad(f, a, b):
        return integrate.quad(f, a, b, points=[p for p in breaks if a < p < b] or None)[0]

    # Var ∫qB = 2 ∫∫ q(s) q(t) s (1 - t) over s < t
    variance = 2 * quad(
        lambda t: q(t) / size * (1 - t) * quad(lambda s: q(s) / size * s, 0, t), 0, 1
    )

    def b(x):
        return abs(naive.integral(x, tame, breaks)) / math.sqrt(variance)

    x, f = naive.path(TRACE), sts.WeightedArea(q)
    expected = [b(x), naive.batched(b, x, 3, 2), naive.permuted(b, x, 3, 2)]
    assert_allclose(scales(TRACE, [f, sts.Batched(f, 3), sts.Permuted(f, 3)]), expected, rtol=1e-9)


@given(small_integers, st.integers(2, 300))
def test_repeating_every_value_changes_nothing(y, repeats):
    methods = [name for name in named(4) if not slides(name)]
    assert_allclose(scales(np.repeat(y, repeats), methods), scales(y, methods), 1e-10, 1e-13)


@given(st.integers(0, 1000), st.integers(20, 5000))
def test_offset_and_extreme_factors(seed, n):
    y = (noise(n, seed) + 1e9) - 1e9  # on the grid that the offset leaves
    plain = scales(y, named(5))
    assert_allclose(scales(y + 1e9, named(5)), plain, rtol=1e-9)
    for factor in (1e-250, 1e200):
        assert_allclose(scales(y * factor, named(5)) / factor, plain, rtol=1e-9)


def test_sign_matters_to_the_one_sided_maxima_only():
    y = noise(500)
    same = np.isclose(scales(y, named(4)), scales(-y, named(4)), rtol=1e-12)
    assert same.tolist() == ["maximum" not in n or "absolute" in n for n in named(4)]


def test_mean_survives_a_wild_first_value():
    y = np.append(1e15, noise(9999) * 1e-3)
    y[5000] = -1e15
    assert abs(sts.interval(y, "batch-means:2").mean) < 1e-3
    rare = np.append(1.0, np.zeros(10**6))
    assert sts.interval(rare, "area").mean == pytest.approx(1 / rare.size, rel=1e-14)


def test_long_trace_with_an_offset():
    """Past 2²¹ values, and over several real chunks."""
    n, m = 2**21 + 12_345, 7
    d = (noise(n) + 1e9) - 1e9
    y, w = d + 1e9, n // m
    d -= d.mean()
    x = np.append(0, np.cumsum(d)) / n
    edges = np.arange(w + 1) / w
    expected = {
        "area": abs(x.sum() / n),
        "maximum": x.max(),
        "absolute-maximum": abs(x).max(),
        "cramer-von-mises": math.sqrt(2 * np.sum(x[1:] ** 2 + x[1:] * x[:-1] + x[:-1] ** 2) / n),
        f"spectral:{m}": math.sqrt(np.sum(signal.fftconvolve(d, np.ones(w)) ** 2) / w) / n,
    }
    for name, q in [("area", [math.sqrt(12)]), ("weighted-area", np.sqrt(840) * np.r_[0.5, -3, 3])]:
        taps = np.diff(Polynomial(q).integ(2)(edges.astype(np.longdouble))).astype(float)
        areas = signal.fftconvolve(d, (taps - taps.mean())[::-1], "valid")
        expected[f"overlapping-{name}:{m}"] = math.sqrt(w / n * np.mean(areas**2))
    assert_allclose(scales(y, expected), list(expected.values()), rtol=1e-9)


def test_short_windows_do_not_drift():
    y = noise(300_000) + 1e6 * np.sin(np.arange(300_000) / 5e4)
    taps = np.diff(Polynomial(np.sqrt(840) * np.r_[0.5, -3, 3]).integ(2)(np.arange(11) / 10))
    areas = np.convolve(y, (taps - taps.mean())[::-1], "valid")
    expected = math.sqrt(10 / y.size * np.mean(areas**2))
    assert scales(y, ["overlapping-weighted-area:30000"])[0] == pytest.approx(expected, rel=1e-8)


def test_white_noise_is_covered():
    later = ["cramer-von-mises", "batched-cramer-von-mises:5", "orthonormal-area:4"]
    later += ["absolute-maximum", "overlapping-area:5", "overlapping-weighted-area:5"]
    methods = later + [name for name in named(5) if "maximum" not in name and name not in later]
    for row in coverage(sts.models.AR1(0), 6000, methods, 10_000, confidence_level=0.9, rng=6):
        assert abs(row.coverage - 0.9) < 3.5 * 0.003, row


def test_standard_error_is_unbiased_in_square():
    table = noise((2000, 4096), 3)
    for result in sts.intervals(table, named(3), axis=1):
        squares = result.standard_error**2 * 4096
        discreteness = 0.08 if "maximum" in result.method else 0.0
        error = 4 * squares.std() / math.sqrt(2000)
        assert -discreteness - error < squares.mean() - 1 < error, result.method


@pytest.mark.parametrize(
    "name", [*named(4), *visiting(), "auto", "permuted-weighted-area:3,q=1:-6:6.5"]
)
def test_spellings_round_trip(name):
    method = resolve(name)
    assert str(method) == name
    assert pickle.loads(pickle.dumps(method)) == method
    assert hash(pickle.loads(pickle.dumps(method))) == hash(method)


def test_method_values_compose():
    assert sts.Batched(sts.Maximum(), 4) == sts.Batched(sts.Maximum(), 4, p=1)
    assert sts.Permuted(sts.Maximum(), np.int64(4), p=2) == resolve("permuted-maximum:4,p=2")
    assert sts.Batched(sts.Area(), 4) != sts.Permuted(sts.Area(), 4)
    assert sts.BatchMeans(4) != sts.Pooled(4)
    assert sts.WeightedArea(np.sin) != sts.WeightedArea(np.cos)
    with pytest.raises(AttributeError):
        sts.Spectral(4).m = 5
