"""The kernels that loop over many runs, against plain twins that take one at a time."""

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from stskernels._scan._packed import PackedRuns, Timing
from stskernels._scan._ragged_array import Ragged, alike, bounds_of
from stskernels.kernels._adaptive import merge_powers
from stskernels.kernels._ragged import count_below, count_early, put_early_first

seeds = st.integers(0, 10**6)
lengths = st.lists(st.integers(2, 90), min_size=1, max_size=6).map(np.array)


def rows_of(rng, sizes):
    return Ragged(rng.integers(-9, 9, sizes.sum()) / 4, bounds_of(sizes))


def each(rows):
    return [rows.values[span] for span in rows.spans()]


def means_of_parts(y, durations, count):
    x = naive.path(y, durations)
    heights = [float(naive.height(x, naive.Fraction(k, count))) for k in range(count + 1)]
    return np.average(y, weights=durations) + count * np.diff(heights)


@given(seeds, lengths, st.sampled_from(["none", "times", "weights"]))
def test_totals_and_cells(seed, sizes, timing):
    rng = np.random.default_rng(seed)
    rows = rows_of(rng, sizes)
    durations = Ragged(rng.integers(0, 3, sizes.sum()) * 1.0, rows.bounds)
    durations.values[rows.starts] = 1
    runs = PackedRuns.of_rows(rows, 1, durations.values if timing == "weights" else None)
    if timing == "times":
        durations.values[rows.bounds[1:] - 1] = 0
        runs.timing = Timing(runs.starts, times=durations.values.cumsum() - durations.values)
    if timing == "none":
        durations.values[:] = 1
    counts = rng.integers(1, 2 * sizes)
    cells, means, spreads = runs.cell_means(counts[None])
    moments = runs.map_surveys(np.ones((1, sizes.size), int), lambda s: s.moment, moment=True)[0][1]
    for k, (y, w) in enumerate(zip(each(rows), each(durations), strict=True)):
        mean = np.average(y, weights=w)
        assert means[0, k] == pytest.approx(mean)
        assert runs.deviation()[k] == pytest.approx(np.average((y - mean) ** 2, weights=w) ** 0.5)
        assert (spreads[0, k] == 0) == (np.ptp(y[w > 0]) == 0)
        found = mean + spreads[0, k] * each(cells)[k]
        assert_allclose(found, means_of_parts(y, w, counts[k]), atol=1e-11)
        times, heights = np.array(naive.path(y, w), float).T
        assert -moments[k] * spreads[0, k] == pytest.approx(np.trapezoid(heights, times), abs=1e-12)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_squares_do_not_overflow(unit):
    y = np.random.default_rng(1).normal(size=(3, 50))
    runs = PackedRuns.of_rows(Ragged.of_tables([y * unit]), 1)
    assert_allclose(runs.deviation() / unit, y.std(axis=1))


@given(seeds, lengths)
def test_regrouped_rows_add_up(seed, sizes):
    rng = np.random.default_rng(seed)
    rows = rows_of(rng, sizes)
    count = int(rng.integers(1, 100))
    gains, shifts = rng.normal(size=(2, sizes.size))
    total = np.zeros(count)
    rows.add_regrouped(np.arange(sizes.size), count, total, 0, gains, shifts)
    want = [means_of_parts(y, None, count) for y in each(rows)]
    assert_allclose(total, gains @ want + shifts.sum(), atol=1e-10)


@given(seeds, lengths)
def test_rows_are_taken_and_put(seed, sizes):
    rng = np.random.default_rng(seed)
    rows = rows_of(rng, sizes)
    chosen = rng.integers(0, sizes.size, 5)
    assert_array_equal(rows.take(chosen).values, np.hstack([each(rows)[k] for k in chosen]))
    copy = Ragged.empty(sizes - 1)
    for places, table in rows.tables():
        copy.put(places, table, skipped=1)
    assert_array_equal(copy.values, np.delete(rows.values, rows.starts))
    assert sorted(np.hstack(list(alike(sizes)))) == list(range(sizes.size))


@given(seeds, lengths)
def test_counting_and_putting_the_early_first(seed, sizes):
    rng = np.random.default_rng(seed)
    times = rows_of(rng, sizes)
    early = np.empty(sizes.size, np.int64)
    misplaced = count_early(times.values, times.starts, sizes, 0.25, early)
    assert early.tolist() == [np.sum(row < 0.25) for row in each(times)]
    assert misplaced == sum(np.sum(t[:k] >= 0.25) for t, k in zip(each(times), early, strict=True))
    places = np.arange(sizes.sum(), dtype=float)
    moved = put_early_first(places, times.values, times.starts, sizes, 0.25, early)
    want = np.argsort(
        2 * times.repeated(np.arange(sizes.size)) + (times.values >= 0.25), stable=True
    )
    assert_array_equal(moved, want)

    ordered = np.hstack([np.sort(row) for row in each(times)])
    found = count_below(ordered, times.starts, sizes, np.full((sizes.size, 1), 0.25))
    assert_array_equal(found[:, 0], early)
    times.values[-1] = np.nan
    assert count_early(times.values, times.starts, sizes, 0.25, early) == -1


@given(seeds, st.lists(st.sampled_from([1, 2, 3, 4, 50]), min_size=2, max_size=9))
def test_powers_merge_by_frequency(seed, durations):
    rng = np.random.default_rng(seed)
    shares = np.sort(durations)[::-1] / sum(durations)
    sizes = rng.integers(1, 20, shares.size)
    powers = Ragged(rng.random(sizes.sum()), bounds_of(sizes))
    gains, contrasts = rng.random((2, shares.size))
    out = np.zeros((1, sizes.sum() + shares.size - 1))
    by_run = powers.starts, sizes, gains, contrasts, shares
    merge_powers(out, powers.values, *(own[None] for own in by_run))
    cosines = [np.arange(1, size + 1) / share for size, share in zip(sizes, shares, strict=True)]
    frequencies = np.hstack([0.5 / shares[1:], *cosines])
    every = np.hstack([contrasts[1:], powers.values * powers.repeated(gains)])
    want = [every[frequencies == frequency].mean() for frequency in np.sort(frequencies)]
    assert_allclose(out[0, 1:], want[:-1])
