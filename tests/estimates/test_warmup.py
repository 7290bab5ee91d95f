from functools import partial

import naive_auto
import numpy as np
import pytest
import xarray as xr
from common import noise, unit_ar
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import fft

import stskernels as sts
from stskernels._estimates._warmup_search import _curves
from stskernels._methods._auto import truncate
from stskernels.kernels._decay import fitted_cuts, remove_cycles
from stskernels.models import AR1, MM1Chain

seeds = st.integers(0, 10**6)


def decaying(n=20_000, seed=0):
    return noise(n, seed) + 5 * np.exp(-np.arange(n) / (n / 20))


@given(seeds, st.integers(2, 256), st.floats(0, 0.99), st.floats(-30, 30), st.floats(1, 300))
def test_kernel_matches_its_twin(seed, size, phi, height, life):
    x = AR1(phi, rng=seed).draw(size) + height * np.exp(-np.arange(size) / life)
    np.testing.assert_allclose(np.ravel(truncate(x[None])), naive_auto.truncation_point(x))


@given(seeds, st.floats(-1e4, 1e4), st.sampled_from([-1e100, -0.3, 7.0, 1e-100]))
def test_invariance_on_whole_numbers(seed, shift, factor):
    y = MM1Chain(0.5, start=15, rng=seed).draw(1000)
    assert sts.warmup_length((y + shift) * factor) == sts.warmup_length(y) > 0


@pytest.mark.parametrize("first", [0, 1e3, -1e9, 1e30, 1e300])
def test_a_huge_first_value_hides_no_decay(first):
    y = decaying()
    y[0] += first
    assert 4000 < sts.warmup_length(y) < 8000


@pytest.mark.parametrize("length", [1, 37, 900, 30_000])
def test_a_sharp_warmup_is_placed_closely(length):
    y = noise((7, 200_000))
    y[:, :length] += 1000
    found = sts.warmup_length(y, axis=1)
    assert length <= found.min() <= np.median(found) <= 1.1 * length + 5


def test_little_goes_from_stationary_traces():
    assert sts.warmup_length(noise((5000, 300))).mean() < 25
    # Plain MSER drops a tenth of such traces, to be rid of their largest values.
    assert sts.warmup_length(np.exp(1.5 * noise((500, 300)))).mean() < 5
    assert sts.warmup_length(np.ones(1000)) == sts.warmup_length([1, 5]) == 0


@pytest.mark.parametrize("slope", [1e-4, 1])
def test_a_trend_is_unsettled_and_keeps_half(slope):
    y = noise(10_000) + slope * np.arange(10_000)
    with pytest.warns(sts.TraceWarning, match="not settled"):
        r = sts.interval(y, "batch-means:5", discard="auto")
    assert (r.status, r.n, r.discarded) == ("unsettled", 5000, 5000)
    with pytest.warns(sts.TraceWarning, match="1 of 2 series.*series 1"):
        assert sts.warmup_length(np.c_[noise(10_000), y])[1] == 5000


def test_discard_auto_drops_the_warmup_of_each_series():
    table = np.array([decaying(), noise(20_000), noise(20_000) + 1e20 * (np.arange(20_000) < 3)])
    lengths = [sts.warmup_length(y) for y in table]
    assert sts.warmup_length(table, axis=1).tolist() == lengths
    assert sts.interval(table.T, discard="auto").discarded.tolist() == lengths
    assert sts.interval(table[0], discard="auto") == sts.interval(table[0], discard=lengths[0])


@pytest.mark.parametrize("dates", [False, True])
def test_time_weights_decide(dates):
    # The warm-up is most of the observations and a tenth of the time.
    times = np.r_[np.arange(3000), 3000 + 27 * np.arange(1000)]
    y = noise(4000) + 20 * (times < 3000)
    stamps = times.astype("M8[s]") if dates else times
    assert 3000 <= sts.warmup_length(y, times=stamps) < 3040


def test_one_long_value_is_not_cut_past():
    with pytest.warns(sts.TraceWarning, match="not settled"):
        assert sts.warmup_length(np.arange(300), times=np.arange(300), end=500) <= 250


def test_stored_and_accumulated_traces_agree(small_chunks):
    da = pytest.importorskip("dask.array")
    sharp = noise(100_000) + 500 * (np.arange(100_000) < 40)
    assert sts.warmup_length(da.from_array(sharp, chunks=30_000)) == sts.warmup_length(sharp) < 80
    for y in (sharp, decaying(100_000)):
        accumulator = sts.Accumulator()
        accumulator.update(y)
        dropped = accumulator.interval(discard="auto").discarded
        assert dropped == pytest.approx(sts.warmup_length(y), rel=0.02, abs=8)


@pytest.mark.parametrize(("y", "words"), [([], "too few"), ([1, np.nan, 2], "index 1")])
def test_bad_input(y, words):
    with pytest.raises(ValueError, match=words):
        sts.warmup_length(y)


@pytest.mark.parametrize("method", ["auto", "batch-means:5"])
@pytest.mark.parametrize(
    "y",
    [
        np.r_[5 + noise(250) / 10, np.zeros(750)],
        np.r_[5 + (noise(250) > 1), np.zeros(750)],  # too many ties for its cells to show a halt
        np.r_[5 + noise(70_000), np.full(30_000, 5.3)],
    ],
)
def test_a_halted_run_keeps_its_data(y, method):
    accumulator = sts.Accumulator()
    accumulator.update(y)
    for analyse in (partial(sts.interval, y), accumulator.interval):
        with pytest.warns(sts.TraceWarning, match="ends in a constant"):
            r = analyse(method, discard="auto")
        assert (r.status, r.discarded, r.mean) == ("halted", 0, pytest.approx(y.mean()))
    with pytest.warns(sts.TraceWarning, match="1 of 2 series.*series 1.*ends in a constant"):
        assert sts.warmup_length(np.c_[noise(y.size), y])[1] == 0


def test_a_decay_from_far_away_is_no_halt():
    y = noise(4000) + 1e15 * 0.95 ** np.arange(4000)
    assert sts.interval(y, discard="auto").status == "ok"


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_each_series_of_a_table_is_as_it_is_alone(share, small_chunks):
    rng = np.random.default_rng(1)
    lengths = rng.choice([3, 12, 100, 5000], 40) * (rng.random(40) < share)
    table = noise((1500, 40)) + 30 * np.exp(-np.arange(1500)[:, None] / (lengths + 1e-9)) * (
        lengths > 0
    )
    got = sts.interval(table, discard="auto")
    for k, column in enumerate(table.T):
        want = sts.interval(column, discard="auto")
        assert (got.discarded[k], got.status[k]) == (want.discarded, want.status)
        assert got.high[k] == pytest.approx(want.high)


# The fitted decay, and several runs


@given(seeds, st.integers(16, 256), st.floats(0, 0.95), st.floats(-30, 30), st.floats(1, 60))
@settings(max_examples=25)
def test_the_fitted_cut_matches_its_twin(seed, size, phi, height, life):
    k = np.arange(size)
    x = AR1(phi, rng=seed).draw(size) + height * (np.exp(-k / life) if seed % 3 else k < life)
    cuts, _ = truncate(x[None])
    want = naive_auto.fitted_cut(x, cuts[0])
    fitted_cuts(x[None], _curves(size)[1], cuts)
    assert cuts[0] == want


@given(seeds, st.integers(16, 256), st.floats(2.1, 60))
def test_removing_cycles_matches_its_twin(seed, size, period):
    x = noise(size, seed) + 9 * np.sign(np.sin(2 * np.pi * np.arange(size) / period + seed))
    cells, (taper, _) = x[None].copy(), _curves(size)
    remove_cycles(cells, taper, fft.rfft(cells * taper))
    np.testing.assert_allclose(cells[0], naive_auto.without_cycles(x), atol=1e-9)


STEPS = np.arange(4000)


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize(
    ("count", "bias", "most", "coverage"),
    [
        (5, np.exp(-STEPS / 400), 1.2, 0.9),
        (1, 5 * np.exp(-STEPS / 600), 1.2, 0.82),
        (5, 0 * STEPS, 1.08, 0.91),
        (5, STEPS < 600, 1.2, 0.9),
        (5, 3 * np.exp(-STEPS / 300) * np.cos(STEPS / 100), 1.25, 0.9),
    ],
)
def test_the_cut_is_nearly_the_best_fixed_one(count, bias, most, coverage):
    sets = unit_ar(np.random.default_rng(4), (300, count, 4000), 0.9) + bias
    found = [sts.interval(xr.DataArray(y, dims=("chain", "draw")), discard="auto") for y in sets]
    best = min(np.mean(sets[:, :, cut:].mean(axis=(1, 2)) ** 2) for cut in range(0, 2001, 200))
    assert np.mean([r.mean**2 for r in found]) < most**2 * best
    assert np.mean([r.low < 0 < r.high for r in found]) > coverage


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize("period", [24, 96.3, 400])
def test_a_cycle_hides_no_decay(period):
    y = noise((50, 4000)) + 4 * np.sin(2 * np.pi * STEPS / period + np.arange(50)[:, None])
    assert np.median(sts.warmup_length(y, axis=1)) == 0
    assert 300 < np.median(sts.warmup_length(y + 5 * np.exp(-STEPS / 100), axis=1)) < 700


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_runs_of_unequal_lengths_and_stamps_lose_the_same_time():
    runs = [noise(n, n) + np.exp(-np.arange(n) / 200) for n in (4000, 9000, 4500, 30_000, 6000)]
    plain = sts.across_replications(runs, "auto", discard="auto")
    assert 5 * 500 < plain.discarded < 5 * 1300
    runs[1] = runs[1].repeat(2)
    times = [np.arange(1, y.size + 1) / (2 if k == 1 else 1) for k, y in enumerate(runs)]
    timed = sts.across_replications(runs, "auto", times=times, discard="auto")
    assert timed.discarded == pytest.approx(plain.discarded * 6 / 5, rel=0.05)


def test_a_decay_that_outlasts_half_of_the_runs_is_unsettled():
    runs = unit_ar(np.random.default_rng(1), (20, 4000), 0.9) + 5 * np.exp(-STEPS / 600)
    with pytest.warns(sts.TraceWarning, match="not settled within the first half"):
        assert sts.across_replications(runs, "auto", discard="auto").discarded == 20 * 2000


@pytest.mark.parametrize("axis", [0, 1])
def test_columns_with_cuts_of_their_own_are_as_alone(axis):
    table = noise((3000, 19))
    for k in range(19):
        table[: 100 + 40 * k, k] += 30
    found = sts.interval(table.T if axis else table, discard="auto", axis=axis)
    alone = [sts.interval(column.copy(), discard="auto") for column in table.T]
    assert len(set(found.discarded)) > 15
    assert list(found.discarded) == [each.discarded for each in alone]
    assert_allclose(found.high, [each.high for each in alone], rtol=1e-9)
