"""Quantiles in fixed memory."""

import pickle

import numpy as np
import pytest
from common import noise, unit_ar
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import stskernels as sts
from stskernels._scan._buckets import Buckets
from stskernels._scan._gate import gate
from stskernels.kernels._buckets import COARSE, FINE, GROUP, bucket_ends, count_buckets

N = 1_000_000
STEPS = np.arange(N)
AR = unit_ar(np.random.default_rng(2), N, 0.8)
KINDS = {
    "normal": lambda z: z,
    "offset": lambda z: z + 1e9,
    "wide": lambda z: np.sinh(9 * z),
    "atom": lambda z: z.clip(0),
    "whole": lambda z: (30 * z).round(),
    "decimal": lambda z: z.round(1),
    "shrinking": lambda z: z * np.geomspace(1e12, 1, z.size),
    "falling": lambda z: z + np.geomspace(1e12, 0.01, z.size),
}

UNROUNDED = [kind for kind in KINDS if kind != "decimal"]  # which may lie on an end, to rounding


def fed(y, times=None, size=10_000):
    acc = sts.Accumulator(quantiles=True)
    for lo in range(0, len(y), size):
        acc.update(y[lo : lo + size], times=None if times is None else times[lo : lo + size])
    return acc


@given(st.integers(0, 99), st.sampled_from(UNROUNDED), st.integers(-30, 9), st.booleans())
def test_the_kernel_matches_its_twin(seed, kind, power, timed):
    y = KINDS[kind](noise(3000, seed))
    lengths = np.random.default_rng(seed).integers(0, 9, y.size) if timed else np.ones(y.size)
    edges = np.r_[70.0, 70 + np.cumsum(lengths)]
    centre, scale, width = float(y[0]), 2.0**power, 512.0
    fine, cells = np.zeros(FINE), np.zeros((32, COARSE))
    whole, least, greatest = count_buckets(
        gate(y, 0, False)[0],
        edges if timed else np.empty(0),
        70.0,
        width,
        centre,
        scale,
        fine,
        cells,
    )
    places = np.searchsorted(bucket_ends(centre, scale), y).clip(None, FINE - 1)
    assert_allclose(fine, np.bincount(places, lengths, FINE))
    for k, row in enumerate(cells):
        inside = np.diff(edges.clip(k * width, (k + 1) * width))
        assert_allclose(row, np.bincount(places // GROUP, inside, COARSE))
    assert whole == (y % 1 == 0).all()
    assert least <= y[places == 0].min(initial=least)
    assert greatest >= y[places == FINE - 1].max(initial=greatest)


@given(st.integers(0, 99), st.sampled_from(list(KINDS)), st.integers(0, 200), st.booleans())
def test_the_bounds_hold_the_exact_distribution(seed, kind, first, joined):
    y = KINDS[kind](noise(20_000, seed))
    buckets = Buckets()
    for part in np.split(y, 10):
        own = Buckets() if joined else buckets
        own.add(gate(part, 0, False)[0], np.empty(0))
        if joined:
            buckets.extend(own)
    start = int(first * buckets.width)
    values = np.r_[y[::37], y[::41] + 0.003, -1e300, 1e300]
    exact = np.searchsorted(np.sort(y[start:]), values, "right")
    least, likely, most = buckets.staircase(first).at(values)
    play = 1e-6 + (buckets.slack if first else 0)  # a joined cell may straddle the cut
    assert np.all((least - play <= exact) & (exact <= most + play))
    assert_allclose(buckets.cells_at_most(values, first).sum(axis=0), likely, atol=1e-6)


@pytest.mark.parametrize(
    ("y", "discard"),
    [
        (AR, 0),
        (AR + 1e9, 0.2),
        (np.exp(3 * noise(N)), 0),
        (AR + 1e12 * np.exp(-STEPS / 3000), 120_000),
        (AR + 1e12 * np.exp(-STEPS / 3000), "auto"),
        (np.where(STEPS < 100_000, 1e15, AR), 100_000),
        (AR * np.where(STEPS < 100_000, 1e6, 1), 100_000),
    ],
)
@pytest.mark.parametrize("p", [0.05, 0.5, 0.99])
def test_a_quantile_is_close_to_the_exact_one(y, discard, p):
    found = sts.quantile(fed(y), p, discard=discard)
    exact = sts.quantile(y, p, discard=found.discarded)
    assert abs(found.mean - exact.mean) < 0.1 * exact.half_width
    assert 0.7 < found.half_width / exact.half_width < 1.6
    assert found.n == exact.n


def test_stamps_weight_the_values():
    times = np.cumsum(np.exp(AR))
    acc = fed(AR, times)
    found, exact = sts.quantile(acc, 0.9, start=5e4), sts.quantile(AR, 0.9, times=times, start=5e4)
    assert abs(found.mean - exact.mean) < 0.25 * exact.half_width
    share = acc.interval(statistic="above:1")
    assert share.mean == pytest.approx(sts.interval(AR > 1, times=times).mean, abs=1e-4)
    assert len(pickle.dumps(acc)) < 8e6


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize("offset", [0, -7, 1e9])
@pytest.mark.parametrize("discard", [0, 200_000])
def test_small_whole_numbers_are_exact(offset, discard):
    y = sts.models.MM1Chain(0.9, rng=1).draw(N) + offset
    acc = fed(y)
    for p in (0.01, 0.3, 0.5, 0.9, 0.999):
        found = sts.quantile(acc, p, discard=discard)
        assert found.mean == np.quantile(y[found.discarded :], p, method="inverted_cdf")
    share = acc.interval(statistic=f"above:{offset + 10}", discard=discard)
    assert share.mean == pytest.approx(np.mean(y[share.discarded :] > offset + 10), rel=1e-12)


def test_the_commonest_value_is_exact():
    waits = sts.models.MM1Waits(0.7, rng=1).draw(N)
    acc = fed(waits)
    low = sts.quantile(acc, 0.2)
    assert (low.mean, low.low, low.high) == (0, 0, 0)
    assert acc.interval(statistic="above:0").mean == pytest.approx(np.mean(waits > 0), rel=1e-12)


def test_the_buckets_error_is_in_the_interval():
    y = np.where(noise(N) > 0, 1000.123456, noise(N, 1).clip(0))
    y[:70_000] = noise(70_000, 2).clip(0)  # so that 0 is the centre
    acc = fed(y)
    found = sts.quantile(acc, 0.8, discard=200_000)
    assert found.mean != 1000.123456
    assert 999 < found.low <= 1000.123456 <= found.high < 1001
    share = acc.interval(statistic="above:1000.1234", discard=200_000)
    assert share.low <= np.mean(y[200_000:] > 1000.1234) <= share.high


def test_the_effective_size_of_a_quantile():
    found, exact = (sts.Study(each).summary("q0.9").ess.item() for each in (fed(AR), AR))
    assert found == pytest.approx(exact, rel=0.3)


@pytest.mark.parametrize(
    ("y", "status"),
    [
        (AR + 3 * STEPS / N, "unsettled"),
        (np.where(STEPS < 0.8 * N, AR, 0.3), "halted"),
        (np.full(N, 0.1), "constant"),
    ],
)
def test_statuses(y, status):
    with pytest.warns(sts.TraceWarning):
        assert sts.quantile(fed(y), 0.9).status == status


def test_methods_that_are_too_fine_are_refused():
    acc = fed(AR)
    exact = sts.quantile(AR, 0.9, "batch-means:10")
    assert sts.quantile(acc, 0.9, "batch-means:10").scale == pytest.approx(exact.scale, rel=0.2)
    for method in ("batch-means:30", "maximum"):
        with pytest.raises(ValueError, match="too many batches for the cells"):
            sts.quantile(acc, 0.9, method)
    with pytest.raises(ValueError, match="discard less"):
        sts.quantile(acc, 0.9, discard=0.99)


def test_a_value_on_the_end_of_a_bucket_is_within_the_bounds():
    y = noise(20_000).round(1)
    for centre in np.arange(-9, 10) / 10:
        buckets = Buckets(grids=np.array([[centre, 1.0]]))
        buckets.add(gate(y, 0, False)[0], np.empty(0))
        values = np.unique(y)
        least, _, most = buckets.staircase(0).at(values)
        exact = np.searchsorted(np.sort(y), values, "right")
        assert np.all((least <= exact) & (exact <= most))
