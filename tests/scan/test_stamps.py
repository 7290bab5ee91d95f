"""Time-weighted traces."""

import datetime
from functools import partial

import dask.array as da
import naive
import numpy as np
import pandas as pd
import pytest
from common import TRACE, named, noise, scales, slides
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import stskernels as sts

DURATIONS = np.random.default_rng(0).integers(0, 5, 23)
STAMPS, END = np.cumsum(DURATIONS) - DURATIONS, DURATIONS.sum()


def test_twins():
    durations = np.random.default_rng(2).exponential(size=23) * (DURATIONS > 0)
    edges = np.append(0, np.cumsum(durations))
    expected = [naive.scale(TRACE, name, np.diff(edges)) for name in named(3)]
    assert_allclose(scales(TRACE, named(3), times=edges[:-1], end=edges[-1]), expected, 1e-11)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4)), min_size=8, max_size=40))
def test_whole_durations_equal_repeats(steps):
    y, durations = np.array([*steps, (1, 9)]).T
    methods = [name for name in named(3) if not slides(name)]
    timed = scales(y, methods, times=np.cumsum(durations) - durations, end=durations.sum())
    assert_allclose(timed, scales(np.repeat(y, durations), methods), 1e-10, 1e-13)


def test_unit_steps_equal_no_times(small_chunks):
    y = noise((5000, 2))
    timed = scales(y, named(7), times=np.arange(5000), end=5000, discard=9)
    assert_allclose(timed, scales(y, named(7), discard=9), rtol=1e-9)


def test_chunks_of_no_duration(request):
    y, durations = noise(9000), np.random.default_rng(1).exponential(size=9000)
    durations[:1500] = durations[3900:6100] = durations[7900:] = 0
    times = np.cumsum(durations) - durations
    times = np.maximum.accumulate(times)
    whole = scales(y, named(4), times=times)
    request.getfixturevalue("small_chunks")
    assert_allclose(scales(y, named(4), times=times), whole, rtol=1e-9)


START = np.datetime64("2024-02-28T23:59:50")


@pytest.mark.parametrize(
    "convert",
    [
        lambda t: t / 1024 + 1.7e9,
        lambda t: t + 1_700_000_000_000_000_001,
        lambda t: np.asarray(t, np.uint8),
        lambda t: START + t,
        lambda t: START.astype("M8[ns]") + t,
        lambda t: t * np.timedelta64(1, "D"),
        lambda t: (START + t).astype(datetime.datetime),
        lambda t: pd.to_datetime(START + t, utc=True),
    ],
)
def test_kinds_of_stamps(convert):
    result = sts.interval(TRACE, "permuted-maximum:3", times=convert(STAMPS), end=convert(END))
    assert result.mean == pytest.approx(np.average(TRACE, weights=DURATIONS), rel=1e-14)
    assert result.scale == pytest.approx(naive.scale(TRACE, "permuted-maximum:3", DURATIONS), 1e-12)


def test_end_defaults_to_the_last_stamp_and_discard_counts_observations():
    result = sts.interval(TRACE, "area", times=STAMPS, discard=4)
    assert result.mean == pytest.approx(np.average(TRACE[4:-1], weights=DURATIONS[4:-1]))
    assert (result.n, result.discarded) == (19, 4)


def test_long_whole_stamps_with_a_float_end():
    start = 1_700_000_000_000_000_000
    times = start + np.array([101, 601, 1101])
    mixed = sts.interval([1, 2, 3], "area", times=times, end=float(start + 2048))
    assert mixed == sts.interval([1, 2, 3], "area", times=times, end=start + 2048)


def test_values_of_no_duration_do_not_spoil_a_constant():
    with pytest.warns(sts.TraceWarning, match="constant"):
        result = sts.interval([9, 9, 9, 9, 0.1, 0.1, 9], "area", times=[0, 0, 0, 0, 0, 1, 3])
    assert result.mean == 0.1


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 2, 3], {"times": [0, 2, 1]}, "decrease at index 2"),
        ([1, 2, 3], {"times": np.array([5, 2, 7], np.uint8)}, "decrease at index 1"),
        ([1, 2, 3], {"times": [0, np.nan, 1]}, "index 1 is nan"),
        ([1, 2, 3], {"times": np.array([0, "NaT", 2], "m8[s]")}, "index 1 is NaT"),
        ([1, 2, np.nan], {"times": [0, 1, 2]}, "index 2 is NaN"),
        ([1, 2, 3], {"times": [0, 1]}, "one stamp for each"),
        ([1, 2, 3], {"times": ["a", "b", "c"]}, "datetime64"),
        ([1, 2, 3], {"times": [4, 4, 4]}, "span no time"),
        ([1, 2, 3], {"times": [0, 1, 2], "end": 1.5}, "got 1.5"),
        ([1, 2, 3], {"times": START + np.arange(3), "end": 5}, "as dates"),
        (
            [1, 2, 3],
            {"times": np.arange(3).astype("M8[ns]"), "end": np.datetime64("2700")},
            "range",
        ),
        ([1, 2, 3], {"times": [0, 1e-200, 2e-200]}, "another unit"),
        ([1, 2, 3], {"end": 5}, "without times"),
    ],
)
def test_bad_times(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sts.interval(y, "area", **options)


@pytest.mark.parametrize("index", [999, 1000, 1001, 2500, 4999])
@pytest.mark.parametrize("jump", [-1.5, -1e6])
def test_a_decrease_is_found_in_any_chunk(index, jump, small_chunks):
    times = np.arange(5000.0)
    times[index] += jump
    with pytest.raises(ValueError, match=f"decrease at index {index}"):
        sts.interval(noise(5000), times=times)


@pytest.mark.parametrize("kind", ["floats", "ticks", "dates", "dask"])
def test_start_cuts_the_step_that_spans_it(kind, small_chunks):
    y, t = noise(3000), np.arange(3000) * 10
    y[:1200] = np.nan
    want = sts.interval(y[1200:], "permuted-maximum:3", times=np.r_[12_004, t[1201:]])
    convert = {
        "floats": lambda x: x / 8,
        "ticks": lambda x: x + 1_700_000_000_000_000_001,
        "dates": lambda x: np.datetime64("2024-01-01") + x * np.timedelta64(1, "s"),
    }.get(kind, lambda x: x)
    times = da.from_array(t, 700) if kind == "dask" else convert(t)
    got = sts.interval(y, "permuted-maximum:3", times=times, start=convert(12_004))
    assert (got.mean, got.high, got.discarded) == (
        pytest.approx(want.mean),
        pytest.approx(want.high),
        1200,
    )


def test_start_beside_other_options():
    y, t = noise(2000) + 30 * (np.arange(2000) < 300), np.arange(2000.0)
    assert sts.interval(y, "area", times=t, start=-5) == sts.interval(y, "area", times=t)
    assert sts.interval(y, times=t, start=100.5, discard=400) == sts.interval(
        y, times=t, discard=400
    )
    assert 300 <= sts.interval(y, times=t, start=100, discard="auto").discarded < 400
    for options, message in [
        ({"start": 5}, "needs times"),
        ({"start": 1999, "times": t}, "not before the last stamp"),
        ({"start": np.nan, "times": t}, "one finite time"),
        ({"start": 1200, "times": t % 1000 * (1 + t // 1000)}, "decrease at index 1000"),
    ]:
        with pytest.raises(ValueError, match=message):
            sts.interval(y, **options)


def test_a_share_is_discarded():
    y = noise(100)
    assert sts.interval(y, "area", discard=0.29) == sts.interval(y, "area", discard=29)
    assert sts.interval(iter([y]), "area", discard=0.29).discarded == 29
    assert sts.across_replications([y, noise(400, 1)], discard=0.25).discarded == 125


def test_a_start_without_a_zone_is_refused_beside_stamps_with_one():
    y, t = noise(9000), pd.date_range("2024-01-01", periods=9000, freq="s", tz="US/Eastern")
    frame = pd.DataFrame({"t": t, "y": y})
    for call in (partial(sts.interval, y, times=t), partial(sts.summary, frame, time="t")):
        with pytest.raises(ValueError, match="time zone"):
            call(start=pd.Timestamp("2024-01-01 01:00"))
    assert sts.interval(y, times=t, start="2024-01-01T01:00-05:00").discarded == 3600
