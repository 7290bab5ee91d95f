"""Every field and every doubt reaches the result, whichever way the data take."""

import datetime

import numpy as np
import pytest
from common import noise

import stskernels as sts


def test_a_doubt_keeps_its_series_when_groups_are_joined(small_chunks):
    table = noise((7, 400))
    table[[4, 6]] = 1
    with pytest.warns(sts.TraceWarning, match="2 of 7 series.*in series 4,"):
        sts.interval(table, "area", axis=1)


def test_a_run_that_never_settles_says_so_before_all_else():
    with pytest.warns(sts.TraceWarning, match="has not settled"):
        assert sts.interval(np.arange(1000), "maximum", discard="auto").status == "unsettled"


def test_the_fields_of_a_difference():
    y1, y2 = noise(2000, 1), 3 * noise(2000, 2)
    errors = [sts.interval(y, "area").standard_error for y in (y1, y2)]
    assert sts.compare(y1, y2, "area").standard_error == pytest.approx(np.hypot(*errors))

    y2[:100] += 500
    times = np.arange(2000), np.arange(2000) ** 1.01
    r = sts.compare(y1, y2, paired=True, times=times, discard="auto")
    assert r.discarded == sts.warmup_length(y2, times=times[1]) > sts.warmup_length(y1)


def test_an_iterator_discards_values_and_stamps_together():
    y, times = noise(300), np.cumsum(abs(noise(300, 1)))
    chunks, stamps = iter(np.split(y, 3)), iter(np.split(times, 3))
    got = sts.interval(chunks, "area", times=stamps, discard=130)
    assert got == sts.interval(y, "area", times=times, discard=130)


def test_runs_six_errors_apart_disagree():
    y1, y2 = (y - y.mean() for y in noise((2, 4000), 3))
    error = np.hypot(sts.interval(y1).standard_error, sts.interval(y2).standard_error)
    assert sts.across_replications([y1, y2 + 2 * error]).status == "ok"
    with pytest.warns(sts.TraceWarning, match="disagree"):
        sts.across_replications([y1, y2 + 6 * error])


def test_stamps_in_different_zones_are_one_clock():
    hours = [(0, 0), (3, 2), (2, 0), (1, -3)]  # 0, 1, 2 and 4 o'clock in UTC
    times = [
        datetime.datetime(
            2024, 1, 1, hour, tzinfo=datetime.timezone(datetime.timedelta(hours=zone))
        )
        for hour, zone in hours
    ]
    assert sts.interval([4, 8, 2, 0], "area", times=times).mean == pytest.approx(4)
