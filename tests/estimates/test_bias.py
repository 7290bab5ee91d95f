import numpy as np
import pytest
from common import noise
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, stats

import stskernels as sts
from stskernels.models import AR1


def test_statistic_is_the_weighted_area_of_the_standardized_series():
    y = noise(2048, 1)
    t = np.arange(1, y.size + 1) / y.size
    area = np.mean((1 - t) * np.cumsum(y - y.mean())) * np.sqrt(45 / y.size)
    late = y[1024:].reshape(256, 4).mean(axis=1)
    want = area / np.sqrt(4 * np.mean(fft.dct(late, norm="ortho")[1:17] ** 2))
    r = sts.initialization_bias_test(y)
    assert r.statistic == pytest.approx(want, abs=5e-3)
    assert r.pvalue == pytest.approx(2 * stats.t.sf(abs(r.statistic), 16))


@pytest.mark.filterwarnings("ignore:in \\d of 2000 series")
@pytest.mark.parametrize("phi", [0.0, 0.8])
def test_size_and_power(phi):
    rng, count = np.random.default_rng(2), 2000
    y = np.array([AR1(phi, rng=rng).draw(4000) for _ in range(count)])
    size = np.mean(sts.initialization_bias_test(y, axis=1).pvalue < 0.05)
    assert abs(size - 0.05) < 3 * np.sqrt(0.05 * 0.95 / count)
    y += 1.5 * y.std() * np.exp(-np.arange(4000) / 400)
    assert np.mean(sts.initialization_bias_test(y, axis=1).pvalue < 0.05) > 0.95


def test_alternatives():
    y = noise(3000) - 0.3 * (np.arange(3000) < 300)
    both, less, greater = (
        sts.initialization_bias_test(y, alternative=a) for a in ("two-sided", "less", "greater")
    )
    assert both.statistic < 0
    assert less.pvalue == pytest.approx(both.pvalue / 2) == pytest.approx(1 - greater.pvalue)


@given(st.integers(0, 10**6), st.floats(-1e4, 1e4), st.sampled_from([-1e150, -2.0, 1e-150]))
def test_equivariance(seed, shift, factor):
    y = noise(1001, seed)
    moved = sts.initialization_bias_test((y + shift) * factor).statistic
    assert moved * np.sign(factor) == pytest.approx(sts.initialization_bias_test(y).statistic)


def test_durations_equal_repeats_and_discard_slices():
    y, counts = noise(1000), np.random.default_rng(1).integers(1, 5, 1000)
    timed = sts.initialization_bias_test(y, times=counts.cumsum() - counts, end=counts.sum())
    assert timed == pytest.approx(sts.initialization_bias_test(y.repeat(counts)))
    assert sts.initialization_bias_test(y, discard=99) == sts.initialization_bias_test(y[99:])


@pytest.mark.parametrize(
    ("y", "pvalue"), [(np.ones(500), 1.0), (np.arange(500) < 50, 0.0), (np.arange(8), None)]
)
def test_doubtful_traces_warn(y, pvalue):
    with pytest.warns(sts.TraceWarning, match="should not be trusted"):
        r = sts.initialization_bias_test(y)
    assert 0 < r.pvalue < 1 if pvalue is None else r.pvalue == pvalue


@pytest.mark.parametrize(
    ("options", "words"),
    [({"alternative": "up"}, "'up'"), ({"discard": "auto"}, "p-value"), ({"discard": 95}, "few")],
)
def test_bad_input(options, words):
    with pytest.raises(ValueError, match=words):
        sts.initialization_bias_test(noise(100), **options)
