"""Time-weighted traces."""

import datetime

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
