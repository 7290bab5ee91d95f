import re
from dataclasses import replace

import naive_auto
import numpy as np
import pytest
from common import noise, unit_ar
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import fft, linalg

import stskernels as sts
from stskernels._methods._auto import changes, coarse, fit
from stskernels._methods._spectrum import _power_laws, fine_count
from stskernels._scan._path import cell_means
from stskernels._scan._source import Source
from stskernels._scan._trace import Trace
from stskernels.models import AR1, MM1Chain, MM1Waits

pytestmark = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
seeds = st.integers(0, 10**6)


def runs(model, count, n, **options):
    rng = np.random.default_rng(5)
    return np.array([model(**options, rng=rng).draw(n) for _ in range(count)]).T


sizes = st.integers(3, 256) | st.sampled_from([512, 1024, 2048])


@given(seeds, sizes, st.floats(-0.95, 0.999), st.floats(0, 5))
@settings(max_examples=25)
def test_kernel_matches_its_twin(seed, size, phi, wave):
    x = AR1(phi, rng=seed).draw(size) + wave * np.sin(np.arange(size) / 2)
    x = np.exp(x / x.std())
    x -= x.mean()
    spectrum, *shape = fit(x[None], coarse(x[None]), 3000)
    np.testing.assert_allclose(np.ravel([*spectrum, *shape]), naive_auto.fit(x, 3000), 1e-8, 1e-12)


@pytest.mark.parametrize("n", [2, 255, 257, 700, 2049, 5000, 66_000])
@pytest.mark.parametrize("axis", [0, 1])
def test_fine_cells_match_their_twin(n, axis):
    y = noise((9, n)) + 100
    source = Source(y if axis else np.ascontiguousarray(y.T), axis)
    path, cells = cell_means(Trace(source, 0, slice(0, 9)), fine_count(n))
    for k in (0, 8):
        np.testing.assert_allclose(cells[k] * path.spread[k], naive_auto.fine_cells(y[k]), 0, 1e-11)


@pytest.mark.parametrize("hurst", [0.6, 0.9])
def test_the_power_laws_are_the_expected_powers_of_fractional_noise(hurst):
    covariance = linalg.toeplitz(fractional_covariance(hurst, 512))
    cosines = fft.dct(np.eye(512), norm="ortho", axis=0)
    expected = np.einsum("jk,kl,jl->j", cosines, covariance, cosines, optimize=True)
    (spectrum,) = _power_laws(np.array([hurst]), 512, 1)
    np.testing.assert_allclose(spectrum[8:], expected[9:] / expected[0], 0.03)


@pytest.mark.parametrize(("phi", "n"), [(0, 3000), (0.5, 9000), (0.9, 57_000)])
def test_the_effective_size_converges(phi, n):
    y = unit_ar(np.random.default_rng(2), (400, n), phi)
    ratios = sts.interval(y, axis=1).standard_error ** -2 / (n * (1 - phi) / (1 + phi))
    low, high = np.percentile(ratios, [5, 95])
    assert 0.85 < low < high < 1.17


def fractional_covariance(hurst, size):
    lags = np.arange(size)
    return (abs(lags - 1) ** (2 * hurst) + (lags + 1) ** (2 * hurst)) / 2 - lags ** (2 * hurst)


def fractional_noise(hurst, count, n):
    half = fractional_covariance(hurst, n + 1)
    spectrum = fft.rfft(np.r_[half, half[-2:0:-1]]).real
    return fft.irfft(fft.rfft(noise((count, 2 * n))) * np.sqrt(spectrum))[:, :n]


@pytest.mark.parametrize("hurst", [0.7, 0.85])
def test_long_memory_is_covered_and_named(hurst):
    y = fractional_noise(hurst, 400, 8192)
    with pytest.warns(sts.TraceWarning):
        r = sts.interval(y, axis=1, confidence_level=0.9)
    assert np.mean((r.low < 0) & (r.high > 0)) > 0.84
    assert np.mean(r.status == "long-memory") > 0.6
    with pytest.warns(sts.TraceWarning, match="more slowly than 1/√n") as caught:
        assert sts.across_replications(list(y[:8]), "auto").status == "long-memory"
    assert float(re.search(r"near (0\.\d+)", str(caught[0].message))[1]) == pytest.approx(
        hurst, 0.1
    )


def test_a_straight_ramp_is_worth_few_values():
    assert sts.summary(np.arange(80.0) * 0.37).ess.item() < 10


@given(seeds, st.integers(2, 256), st.integers(0, 256), st.sampled_from([1e-7, 0.01, 0.1, 2]))
def test_changes_match_their_twin(seed, size, end, step):
    x = (noise(size, seed) / step).round() * step
    x[end:] = 0
    assert np.ravel(changes(x[None])).tolist() == list(naive_auto.changes(x))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("y", [MM1Chain(rng=3).draw(256 * 400), np.exp(1.5 * noise(256 * 8))])
def test_ends_follow_the_documented_formula(y, sign):
    y = sign * y
    error, degrees, *_, skew, tail = naive_auto.fit(naive_auto.fine_cells(y), y.size)
    arms = np.array(naive_auto.arms(error, degrees, skew, tail, 0.95))
    r = sts.interval(y)
    np.testing.assert_allclose([r.mean - r.low, r.high - r.mean, r.standard_error], [*arms, error])
    assert r.half_width == pytest.approx(arms.mean())


@given(seeds, st.integers(2, 3000), st.floats(-1e4, 1e4), st.integers(-150, 150), st.booleans())
def test_equivariance(seed, n, shift, power, flip):
    y = np.exp(AR1(0.9, rng=seed).draw(n) / 3)
    factor = (-1.7 if flip else 1.7) * 10.0**power
    a, b = sts.interval(y), sts.interval((y + shift) * factor)
    ends = sorted([b.low / factor - shift, b.high / factor - shift])
    np.testing.assert_allclose(ends, [a.low, a.high], atol=1e-6 * a.half_width)
    assert a.status == b.status


def test_every_source_agrees(tmp_path):
    y = MM1Chain(rng=1).draw(100_001)
    np.save(tmp_path / "y.npy", y)
    accumulator = sts.Accumulator()
    accumulator.update(y)
    want = sts.interval(y)
    for r, tolerance in [
        (sts.interval(tmp_path / "y.npy"), 1e-12),
        (sts.interval(np.repeat(y, 3)), 1e-9),
        (sts.interval(y, times=np.arange(y.size) / 7, end=y.size / 7), 1e-9),
        (accumulator.interval(), 1e-3),
    ]:
        np.testing.assert_allclose([r.low, r.high], [want.low, want.high], tolerance)
    assert sts.interval(np.c_[y[::-1] ** 2, y]).high[1] == pytest.approx(want.high)


@pytest.mark.parametrize(
    ("model", "options", "n", "least", "most", "width"),
    [
        (MM1Chain, {"rho": 0.8}, 2000, 0.87, 0.92, 1.35),
        (AR1, {"phi": 0.99}, 2000, 0.875, 0.92, 1.25),
        (AR1, {"phi": 0.0}, 2000, 0.885, 0.915, 1.06),
        (AR1, {"phi": -0.9}, 500, 0.89, 0.95, 1.25),
    ],
)
def test_coverage_and_width(model, options, n, least, most, width):
    truth, count = model(**options), 3000
    r = sts.interval(runs(model, count, n, **options), confidence_level=0.9)
    slack = 3 * np.sqrt(0.09 / count)
    assert least - slack < np.mean((r.low < truth.mean) & (truth.mean < r.high)) < most + slack
    assert r.half_width.mean() < width * 1.645 * np.sqrt(truth.variance_constant / n)


def test_a_cycle_does_not_widen_the_interval():
    y = noise((2000, 200))
    wavy = y + np.sin(np.arange(2000) / 15)[:, None]
    assert sts.interval(wavy).half_width.mean() < 1.4 * sts.interval(y).half_width.mean()


def test_random_walks_are_flagged_and_long_runs_are_not():
    assert np.mean(sts.interval(noise((1000, 1000)).cumsum(axis=0)).status != "ok") > 0.9
    assert np.mean(sts.interval(runs(AR1, 1000, 10_000, phi=0.9)).status != "ok") < 0.025


@pytest.mark.parametrize(
    ("y", "status", "advice"),
    [
        ([1, 2], "too-short", "64 times as long"),
        (noise(31), "too-short", "5 times as long"),
        (np.arange(5000) == 3000, "too-short", r"\d+ times as long"),
        (noise(5000) + 50 * (np.arange(5000) < 100), "unsettled", "discard"),
        (noise(5000) + np.arange(5000) / 5000, "unsettled", "drifts"),
        (np.random.default_rng(1).pareto(1.2, 4000), "heavy-tailed", "tail is too heavy"),
        (-np.random.default_rng(1).pareto(1.2, 4000), "heavy-tailed", "quantile"),
        (np.r_[noise(900), np.zeros(100)], "halted", "ends in a constant"),
        (np.ones(500), "constant", "constant"),
        (np.arange(1024) % 2, "degenerate", "periodic"),
    ],
)
def test_status_and_advice(y, status, advice):
    with pytest.warns(sts.TraceWarning, match=advice) as caught:
        assert sts.interval(y).status == status
    assert len(caught) == 1


@pytest.mark.parametrize(("gain", "unsettled"), [(1.4, False), (3, True), (15, True)])
def test_a_start_that_doubles_the_variance_is_unsettled(gain, unsettled):
    y = noise(256)
    y[:16] += np.sqrt((gain - 1) * 16)
    assert y.var() / y[16:].var() == pytest.approx(gain, rel=0.25)
    assert (sts.interval(y).status == "unsettled") == unsettled


def silent_misses(table, truth):
    r = sts.interval(table, axis=1, confidence_level=0.9)
    return np.mean((r.status == "ok") & ((r.low > truth) | (r.high < truth))), r.status


@pytest.mark.parametrize(
    ("draw", "truth"),
    [
        (lambda rng, shape: 1 + rng.pareto(1.2, shape), 6),
        (lambda rng, shape: np.exp(4 * unit_ar(rng, shape, 0.5) - 8), 1),
    ],
)
def test_heavy_tails_seldom_miss_in_silence(draw, truth):
    share, status = silent_misses(draw(np.random.default_rng(1), (1500, 4000)), truth)
    assert share < 0.13
    assert np.mean(status == "heavy-tailed") > 0.75


def test_a_slow_component_under_noise_is_mostly_flagged():
    rng, shape = np.random.default_rng(1), (1000, 20_000)
    y = rng.standard_normal(shape) + 0.05 * unit_ar(rng, shape, 0.9998)
    assert silent_misses(y, 0)[0] < 0.25


def test_long_skewed_runs_are_not_too_wide():
    model, count, n = MM1Waits(0.5, rng=1), 2000, 6000  # about 600 independent values
    r = sts.interval(model.draw(count * n).reshape(count, n), axis=1, confidence_level=0.9)
    assert abs(np.mean((r.low < 1) & (r.high > 1)) - 0.9) < 3 * np.sqrt(0.09 / count)
    assert r.half_width.mean() < 1.18 * 1.645 * np.sqrt(model.variance_constant / n)
    assert np.mean(r.status != "ok") < 0.03


def test_rare_events_are_neither_halted_nor_heavy_tailed():
    events = np.random.default_rng(1).random((2000, 500)) < 0.005
    assert not {"halted", "heavy-tailed"} & set(sts.interval(events).status)


def test_unequal_arms_are_printed_as_they_are():
    r = sts.Interval(1.84, 1.46, 2.45, 0.495, 0.2, 0.2, 2.475, 0.95, "auto", 900, 0, "ok")
    assert str(r) == "1.84 +0.61/-0.38, 95% interval [1.46, 2.45] (auto, n = 900)"
    assert str(replace(r, low=1.341, high=2.341, half_width=0.5)).startswith("1.84 ± 0.50,")
