"""Runs that each gave one number."""

import numpy as np
import pandas as pd
import pytest
from common import noise
from scipy import stats

import stskernels as sts

Y = noise(10, 4) + 5


def ends(found):
    return [found.low, found.high]


def test_a_named_method_gives_students_interval():
    found = sts.across_replications(Y.tolist(), "batch-means")
    assert ends(found) == pytest.approx(stats.ttest_1samp(Y, 0).confidence_interval())
    assert (found.status, found.n) == ("ok", 10)


def test_auto_leans_with_the_skew_and_covers_better_for_it():
    draws = np.random.default_rng(1).exponential(size=(600, 10))
    found = [sts.across_replications(own.tolist(), "auto") for own in draws]
    assert {each.status for each in found} == {"ok"}
    covered = np.mean([each.low < 1 < each.high for each in found])
    assert covered > 0.925 > np.mean(stats.ttest_1samp(draws, 1, axis=1).pvalue > 0.05)
    mirrored = sts.across_replications((-draws[0]).tolist(), "auto")
    assert ends(mirrored) == pytest.approx([-found[0].high, -found[0].low])


def test_every_route_knows_them():
    frame = pd.DataFrame({"rep": range(10), "y": Y})
    expected = ends(sts.across_replications(Y.tolist(), "auto"))
    for table in (sts.summary(frame, runs="rep"), sts.Study(frame, runs="rep").summary()):
        row = table.iloc[0]
        assert ends(row) == pytest.approx(expected) and (row.status, row.runs) == ("ok", 10)


def test_weights_give_the_weighted_mean_and_fewer_degrees_of_freedom():
    frame = pd.DataFrame({"rep": range(10), "y": Y, "w": [1] * 8 + [3, 3], "same": 2.0})
    rows = [
        sts.summary(frame, columns="y", runs="rep", weight=name).iloc[0] for name in ("w", "same")
    ]
    assert rows[0]["mean"] == pytest.approx(np.average(Y, weights=frame.w))
    assert ends(rows[1]) == pytest.approx(ends(sts.across_replications(Y.tolist(), "auto")))
    with pytest.warns(sts.TraceWarning, match="more runs"):
        sts.summary(frame.assign(w=[1] * 8 + [90, 90]), columns="y", runs="rep", weight="w")


def test_a_paired_difference_is_the_paired_t_interval():
    other = Y + 0.1 * noise(10, 5) + 1
    frame = pd.DataFrame({"design": np.repeat([1, 2], 10), "rep": [*range(10), *range(9, -1, -1)]})
    study = sts.Study(frame.assign(y=np.r_[Y, other[::-1]]), by="design", runs="rep")
    row = study.compare(paired=True, method="batch-means").loc[2]
    assert ends(row) == pytest.approx(stats.ttest_rel(other, Y).confidence_interval())
    assert study.rank(best="min", paired=True).candidate.tolist() == [True, False]


@pytest.mark.parametrize(
    ("numbers", "options", "status"),
    [
        (Y[:4], {}, "too-short"),
        (Y, {"statistic": "sd"}, "too-short"),
        (np.ones(10), {}, "constant"),
        (sts.models.AR1(0.9, rng=1).draw(200), {}, "duplicated"),
    ],
)
def test_what_is_flagged(numbers, options, status):
    with pytest.warns(sts.TraceWarning):
        assert sts.across_replications(numbers.tolist(), "auto", **options).status == status
