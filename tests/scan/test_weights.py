"""Rows that do not count equally."""

import numpy as np
import pytest
from common import noise
from hypothesis import given
from hypothesis import strategies as st

import stskernels as sts
from stskernels._scan._weight_stamps import WeightStamps

pytestmark = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
Y = noise(10_000)
W = np.random.default_rng(1).integers(0, 5, Y.size)


@pytest.mark.parametrize("method", ["batch-means:10", "permuted-area:5"])
def test_multiplicities_are_repeated_rows(method):
    found, repeated = sts.interval(Y, method, weights=W), sts.interval(np.repeat(Y, W), method)
    assert (found.mean, found.scale) == pytest.approx((repeated.mean, repeated.scale), rel=1e-3)
    assert (found.mean, found.n) == (pytest.approx(np.average(Y, weights=W)), Y.size)


@pytest.mark.parametrize("unit", [1e-200, 0.1, 1e200])
def test_the_unit_does_not_matter(unit):
    found, plain = sts.interval(Y, weights=W * unit), sts.interval(Y, weights=W)
    assert (found.low, found.high) == pytest.approx((plain.low, plain.high))


@pytest.mark.parametrize("bad", [np.nan, -1, np.inf, 1e300])
def test_a_discarded_row_may_hold_anything(bad):
    found = sts.interval([np.nan, *Y], weights=[bad, *W], discard=1)
    assert found.mean == pytest.approx(np.average(Y, weights=W))


def test_stored_and_lazy_weights(tmp_path, small_chunks):
    da = pytest.importorskip("dask.array")
    np.save(path := tmp_path / "w.npy", W)
    expected = sts.interval(Y[7:], "area", weights=W[7:])
    lazy = da.from_array(W, 3001)
    for y, w in [(Y, path), (Y, lazy), (da.from_array(Y, 2500), lazy), (da.from_array(Y, 999), W)]:
        found = sts.interval(y, "area", weights=w, discard=7)
        assert (found.mean, found.scale) == pytest.approx((expected.mean, expected.scale))


def test_tables_and_several_runs():
    assert sts.interval(np.c_[Y, -Y], weights=W).mean[1] == pytest.approx(-np.average(Y, weights=W))
    stamps = [WeightStamps(W[:3000]), WeightStamps(W[3000:])]
    pooled = sts.across_replications([Y[:3000], Y[3000:]], times=stamps)
    assert (pooled.mean, pooled.n) == (pytest.approx(np.average(Y, weights=W)), Y.size)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": np.where(np.arange(Y.size) % 5000 == 4999, -1, W)}, "index 4999 is negative"),
        ({"weights": np.ma.masked_equal(W, 4)}, "missing"),
        ({"weights": 0 * W}, "all zero"),
        ({"weights": W[1:]}, "one number for each"),
        ({"weights": W.astype(str)}, "real numbers"),
        ({"weights": W, "times": np.arange(Y.size)}, "either weights or times"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sts.interval(Y, **options)


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_a_few_dominant_weights_are_too_few_values():
    y, weights = noise(10_000), np.ones(10_000)
    weights[5000] = 2000
    y[5000] = 0
    assert sts.interval(y, weights=weights).status == "too-short"
    assert sts.quantile(y, 0.5, weights=weights).status == "too-short"
    assert sts.interval(y, weights=weights, discard=5001).status == "ok"


@given(st.integers(0, 10**6), st.integers(1, 10_000))
def test_stamps_match_their_twin_and_a_weight_of_zero_has_no_length(seed, n):
    rng = np.random.default_rng(seed)
    weights = rng.lognormal(0, 3, n) * (rng.random(n) < 0.6)
    stamps = np.append(WeightStamps(weights)[0:n], 0)
    np.testing.assert_allclose(stamps[:-1], -np.cumsum(weights[::-1])[::-1], rtol=1e-12)
    assert np.all(np.diff(stamps) >= 0) and np.all(np.diff(stamps)[weights == 0] == 0)


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_a_few_huge_weights_seldom_miss_in_silence():
    draws = np.random.default_rng(1).normal(size=(300, 4000))
    found = [sts.interval(x, weights=np.exp(3 * x)) for x in draws]
    assert np.mean([r.status == "ok" and not r.low < 3 < r.high for r in found]) < 0.05
    assert np.mean([sts.interval(x, weights=np.exp(x)).status != "ok" for x in draws]) < 0.05
    pooled = sts.across_replications(draws[:4], "auto", weights=list(np.exp(3 * draws[:4])))
    assert pooled.status != "ok"
    assert sts.quantile(draws[0], 0.1, weights=np.exp(3 * draws[0])).status != "ok"
