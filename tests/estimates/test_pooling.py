"""Several runs by "auto", their doubts, and tables of them."""

import naive_auto
import numpy as np
import pytest
from common import noise, unit_ar
from hypothesis import given
from hypothesis import strategies as st

import stskernels as sts
from stskernels._estimates._mean_of_runs import mean_of_runs
from stskernels._methods._resolve import resolve_for_runs
from stskernels._scan._chunked import ChunkedRuns
from stskernels._scan._path import regroup
from stskernels._scan._source import Source
from stskernels.models import MM1Chain

METHODS = ["auto", "pooled", "batch-means"]
each_method = pytest.mark.parametrize("method", METHODS)
lenient = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")


def pooled(tables, method):
    """Pool runs that are tables, with a series in each row."""
    runs = ChunkedRuns([Source(table, 1) for table in tables])
    return mean_of_runs(runs, [resolve_for_runs(method)], 0.9)[0]


def ar(phi, runs, series, n):
    return unit_ar(np.random.default_rng(1), (runs, series, n), phi)


@given(st.integers(1, 300), st.integers(1, 300))
def test_regrouping_cells(size, count):
    x = noise((2, size))
    want = x.repeat(count, axis=1).reshape(2, count, size).mean(axis=2)
    np.testing.assert_allclose(regroup(x, count), want, atol=1e-10)
    np.testing.assert_allclose(regroup(np.c_[x, x + 1, x], count, 1 / 3), want, atol=1e-10)


@lenient
@pytest.mark.parametrize("lengths", [(512,) * 4, (256, 1024, 256, 512), (64,) * 32])
@pytest.mark.parametrize("power", [0.3, 2])
def test_auto_matches_its_twin(lengths, power):
    rng = np.random.default_rng(2)
    runs = [np.exp(power * unit_ar(rng, n, 0.7)) for n in lengths]
    error, degrees, *_, skewness, tail = naive_auto.joint_fit(runs)
    r = sts.across_replications(runs, "auto")
    want = *naive_auto.arms(error, degrees, skewness, tail, 0.95), error
    np.testing.assert_allclose([r.mean - r.low, r.high - r.mean, r.standard_error], want)
    assert (r.method, r.mean) == ("auto", pytest.approx(np.concatenate(runs).mean()))


@lenient
@given(
    st.lists(st.sampled_from([2, 5, 40, 300, 301, 900]), min_size=2, max_size=9),
    st.sampled_from([1, -1e-200, 1e200]),
    st.randoms(),
)
def test_auto_ignores_order_and_unit(lengths, factor, random):
    runs = [np.exp(noise(n, k)) for k, n in enumerate(lengths)]
    others = [(y + 7) * factor for y in random.sample(runs, len(runs))]
    a, b = (sts.across_replications(each, "auto") for each in (runs, others))
    assert sorted([b.low / factor - 7, b.high / factor - 7]) == pytest.approx([a.low, a.high])
    assert a.status == b.status


@pytest.mark.parametrize(
    ("draw", "variance_constant", "width"),
    [
        (lambda: MM1Chain(rng=1).draw(15_000_000).reshape(5, -1, 2000) - 4, 3220, 1.25),
        (lambda: ar(0.99, 32, 1000, 256), 199, 1.12),
        (lambda: ar(0.7, 4, 2000, 1000), 1.7 / 0.3, 1.06),
    ],
)
def test_coverage_width_and_false_alarms(draw, variance_constant, width):
    tables = draw()
    r = pooled(tables, "auto")
    assert 0.88 < np.mean((r.low < 0) & (r.high > 0)) < 0.95
    assert r.half_width.mean() < width * 1.645 * np.sqrt(variance_constant / r.n[0])
    assert np.mean(r.status != "ok") < 0.07


@each_method
def test_many_healthy_runs_are_not_doubted_for_one(method):
    tables = ar(0.9, 50, 100, 500)
    with pytest.warns(sts.TraceWarning):
        alone = np.array([sts.interval(table, axis=1).status != "ok" for table in tables])
    assert alone.any(axis=0).mean() > 0.5
    assert len(pooled(tables, method).doubts) <= 3


def test_runs_of_rare_events_may_be_constant_or_alike():
    tables = np.random.default_rng(1).random((20, 200, 500)) < 0.002
    assert not {"halted", "duplicated"} & set(pooled(tables, "auto").status)


@each_method
def test_a_shared_warmup_is_unsettled(method):
    for height, share in [(8, 1), (1, 0.85)]:  # the lower one hardly shows in a single run
        tables = ar(0.9, 10, 200, 2000) + height * np.exp(-np.arange(2000) / 200)
        assert np.mean(pooled(tables, method).status == "unsettled") >= share


@each_method
def test_overloaded_queues_are_unsettled(method):
    rng, shape = np.random.default_rng(1), (10, 50, 3000)
    walks = (rng.exponential(1, shape) - rng.exponential(1 / 1.1, shape)).cumsum(axis=2)
    waits = walks - np.minimum.accumulate(walks, axis=2)
    assert set(pooled(waits, method).status) == {"unsettled"}


@each_method
def test_short_runs_are_flagged_or_cover(method):
    r = pooled(ar(0.998, 4, 1000, 1000), method)
    assert np.mean((r.status == "ok") & ((r.low > 0) | (r.high < 0))) < 0.08


def test_pooled_says_when_its_areas_are_too_small():
    runs = ar(0.99, 32, 1, 256)[:, 0]
    assert sts.across_replications(runs, "auto").status == "ok"
    with pytest.warns(sts.TraceWarning, match="use the method 'auto'"):
        assert sts.across_replications(runs).status == "too-short"


def with_last(last):
    return [noise(2000, 1), noise(2000, 2), noise(2000, 3), last]


@each_method
@pytest.mark.parametrize(
    ("runs", "status", "words"),
    [
        (with_last(noise(2000, 2)), "duplicated", "in run 1, run 3, the values are the same"),
        ([noise(500)] * 2, "duplicated", "in run 0, run 1, the values are the same"),
        (with_last(np.zeros(2000)), "halted", "in run 3, the trace is constant"),
        (with_last(noise(2000, 4) * (np.arange(2000) < 900)), "halted", "in run 3, the run ends"),
        (with_last(noise(2000, 4) + 9 * 0.99 ** np.arange(2000)), "unsettled", "in run 3, .*start"),
        (with_last(noise(2000, 4) + 1e14 * (np.arange(2000) < 9)), "unsettled", "in run 3, "),
        (np.random.default_rng(1).pareto(1.1, (4, 2000)), "heavy-tailed", "too heavy"),
    ],
)
def test_faulty_runs_are_named(runs, status, words, method):
    with pytest.warns(sts.TraceWarning, match=words):
        assert sts.across_replications(runs, method).status == status


def test_one_run_of_many_that_does_not_settle_is_excused():
    runs = [noise(2000, k) for k in range(12)]
    runs[5] = runs[5] + (np.arange(2000) < 1050)
    with pytest.warns(sts.TraceWarning, match="not settled"):
        sts.warmup_length(runs[5])
    assert sts.across_replications(runs, "auto", discard="auto").status == "ok"


@lenient
@each_method
def test_a_table_pools_each_series_with_its_like(method):
    tables = [np.exp(noise((5, n), k)) for k, n in enumerate((700, 700, 90))]
    tables[1][1], tables[2][2] = tables[0][1], 1
    for table in tables:
        table[3] = 0.1
    found = pooled(tables, method)
    doubts = found.doubts
    for k in range(5):
        want = sts.across_replications([t[k] for t in tables], method, confidence_level=0.9)
        assert (found.low[k], found.high[k]) == pytest.approx((want.low, want.high))
        assert found.status[k] == want.status
    assert [doubts[k].runs for k in (1, 2, 3)] == [(0, 1), (2,), ()]
    assert found.status[3] == "constant"


@lenient
def test_auto_drops_enough_warmup_for_all_the_runs():
    sets = ar(0.9, 150, 10, 2000) + 8 * np.exp(-np.arange(2000) / 200)
    found = [sts.across_replications(s, "auto", discard="auto", confidence_level=0.9) for s in sets]
    assert np.mean([r.low < 0 < r.high for r in found]) > 0.78
    assert all(r.discarded <= r.n for r in found)
    assert {sts.across_replications(s, discard="auto").status for s in sets[:20]} == {"unsettled"}
    steady = [noise(2000, k) for k in range(10)]
    assert sts.across_replications(steady, "auto", discard="auto").discarded < 200
    assert sts.across_replications(steady, discard="auto").status == "ok"


@each_method
@pytest.mark.parametrize("scale", [0.01, 0.1, 30])
def test_a_run_of_another_spread_is_named(method, scale):
    runs = list(ar(0.5, 4, 1, 1000)[:, 0])
    runs[2] = scale * runs[2]
    with pytest.warns(sts.TraceWarning, match="in run 2, the values vary much more, or much less"):
        assert sts.across_replications(runs, method).status == "unsettled"


def test_short_queue_runs_and_unequal_lengths_are_not_of_another_spread():
    doubts = pooled(MM1Chain(0.7, rng=1).draw(3_000_000).reshape(30, -1, 200), "auto").doubts
    assert sum("vary much" in doubt.advice for doubt in doubts.values()) <= 2
    runs = [noise(n, n) for n in (2000, 2100, 2200, 500_000)]
    assert sts.across_replications(runs, "auto", statistic="variance").status == "ok"


@each_method
def test_opposite_drifts_are_unsettled(method):
    runs = noise((32, 400)) + 1.5 * np.linspace(-1, 1, 400) * (-1) ** np.arange(32)[:, None]
    with pytest.warns(sts.TraceWarning, match="not all the same way"):
        assert sts.across_replications(runs, method).status == "unsettled"


def test_runs_that_disagree_get_the_error_of_their_means():
    runs = noise((4, 1000)) + np.c_[[1, -1, 1, -1]]
    with pytest.warns(sts.TraceWarning, match="disagree"):
        auto, means = (sts.across_replications(runs, m) for m in ("auto", "batch-means"))
    assert auto.standard_error == pytest.approx(3**-0.5, rel=0.05)
    assert (auto.low, auto.high) == pytest.approx((means.low, means.high))


@pytest.mark.parametrize(("phi", "n"), [(0.9, 8), (0.9, 4), (0.99, 40)])
def test_short_stationary_runs_do_not_disagree(phi, n):
    found = pooled(ar(phi, 128, 200, n), "auto")
    assert not any("disagree" in doubt.advice for doubt in found.doubts.values())
    assert np.isin(found.status, ["ok", "too-short"]).mean() > 0.97
