"""The keyword `statistic`, on one run and on several."""

import numpy as np
import pytest
from common import noise, unit_ar

import stskernels as sts

RUNS = [unit_ar(np.random.default_rng(n), n, 0.5) for n in (1024, 2048, 512)]


@pytest.mark.parametrize("method", ["auto", "pooled", "batch-means"])
@pytest.mark.parametrize("offset", [0, 1e8])
def test_pooled_statistics_are_means_of_what_defines_them(method, offset):
    runs = [y + offset for y in RUNS]
    centre = np.concatenate(RUNS).mean()
    squares = sts.across_replications([(y - centre) ** 2 for y in RUNS], method)
    above = sts.across_replications([y > 1 for y in RUNS], method)
    for statistic, want in {
        "variance": [squares.mean, squares.low, squares.high],
        "sd": np.sqrt([squares.mean, squares.low, squares.high]),
        f"above:{offset + 1}": [above.mean, above.low, above.high],
    }.items():
        got = sts.across_replications(runs, method, statistic=statistic)
        assert [got.mean, got.low, got.high] == pytest.approx(want, rel=1e-6)
        assert (got.n, got.status) == (3584, "ok")


@pytest.mark.parametrize("statistic", ["variance", "sd", "q0.5", "above:0"])
@pytest.mark.parametrize(
    ("runs", "status"),
    [
        ([y + 2 * (-1) ** k for k, y in enumerate(noise((4, 1000)))], "unsettled"),
        ([y + np.linspace(-3, 3, 1000) for y in noise((4, 1000))], "unsettled"),
        ([noise(1000, 1), noise(1000, 2), noise(1000, 1)], "duplicated"),
    ],
)
def test_no_statistic_hides_a_fault_of_the_runs(statistic, runs, status):
    with pytest.warns(sts.TraceWarning):
        assert sts.across_replications(runs, "auto", statistic=statistic).status == status


@pytest.mark.parametrize("threshold", [3.3, 9, -9])
def test_a_share_that_is_seldom_or_never_seen(threshold):
    with pytest.warns(sts.TraceWarning, match=f"{threshold} too seldom"):
        r = sts.across_replications(RUNS, "auto", statistic=f"above:{threshold}")
    assert 0 <= r.low <= r.mean <= r.high <= 1


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_share_refuses_what_is_not_finite(bad):
    with pytest.raises(ValueError, match="run 1: the value at index 2"):
        sts.across_replications([[1, 2, 3], [1, 2, bad]], statistic="above:2")


@pytest.mark.parametrize(
    ("statistic", "words"),
    [
        ("median", "such as 'q0.95'"),
        ("q95", "did you mean 0.95"),
        ("above:x", "'above:10'"),
        (0.9, "0.9"),
    ],
)
def test_bad_names(statistic, words):
    with pytest.raises((ValueError, TypeError), match=words):
        sts.across_replications(RUNS, statistic=statistic)


def test_an_accumulator_says_when_it_no_longer_has_the_values():
    live = sts.Accumulator()
    live.update(noise(70_000))
    with pytest.raises(TypeError, match="keeps no quantiles"):
        live.interval(statistic="q0.5")


@pytest.mark.parametrize(
    ("model", "statistic", "truth"),
    [
        (sts.models.MM1Waits(0.5, start=0, rng=1), "q0.95", 2 * np.log(10)),
        (sts.models.MM1Waits(0.5, start=0, rng=2), "above:0", 0.5),
        (sts.models.AR1(0.6, start=30, rng=3), "sd", 1.25),
    ],
)
def test_running_until_a_statistic_is_precise(model, statistic, truth):
    r = sts.run_until(model.draw, relative_precision=0.02, statistic=statistic)
    assert r.status == "ok" and r.low < truth < r.high
    assert r.half_width <= 0.02 * r.estimate


def test_running_until_a_quantile_of_whole_numbers_is_certain():
    draw = sts.models.MM1Chain(0.6, rng=1).draw
    r = sts.run_until(draw, absolute_precision=0.1, statistic="q0.7", max_n=10**6)
    assert (r.low, r.high, r.status) == (2, 2, "ok")
