"""Statuses on several runs: no alarm on a healthy study, and none missed where runs depend."""

import warnings

import numba
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import heard, noise, unit_ar
from numpy.testing import assert_allclose
from scipy import stats

import stskernels as sts
from stskernels._cli import main
from stskernels.kernels._in_step import BLOCK, sum_in_step

CHAINS = ("chain", "draw")
NESTED = {"dims": ("start", *CHAINS), "superchains": "start"}


@numba.njit
def waits(gaps, services, servers):
    free = np.zeros(servers)
    out = np.empty(gaps.size)
    for k in range(gaps.size):
        free = np.maximum(free - gaps[k], 0.0)
        out[k] = free.min()
        free[free.argmin()] += services[k]
    return out


def queues(servers, runs, length, studies):
    """Stretches of one long run at an offered load of 8, as (chain, draw, study)."""
    rng = np.random.default_rng(servers)
    size = studies * runs * (length + 400)
    y = waits(rng.exponential(1 / 8, size), rng.exponential(1, size), servers)
    return y.reshape(runs, studies, -1)[:, :, 400:].transpose(0, 2, 1)


def quiet(data, **options):
    return heard(data, **{"dims": CHAINS} | options)[0]


def flagged(table):
    return np.mean(table["status"] != "ok")


def silent_misses(table):
    return np.mean((table["status"] == "ok") & (table["low"] * table["high"] > 0))


@pytest.mark.parametrize("shape", [(9, 30, 120), (14, 10, 3000), (12, 100, 200)])
@pytest.mark.parametrize("options", [{}, {"discard": "auto"}], ids=str)
def test_healthy_queues_are_seldom_flagged(shape, options):
    table = quiet(queues(*shape, 100), **options)
    assert flagged(table) <= 0.12
    assert "halted" not in set(table["status"])


@pytest.mark.parametrize("options", [{}, {"discard": "auto"}], ids=str)
def test_a_run_that_rests_far_longer_than_any_other_has_halted(options):
    runs = queues(9, 10, 3000, 1).copy()
    runs[3, 200:2000] += 0.01 * noise((1800, 1)) ** 2
    runs[3, :200] = runs[3, 200:400]
    runs[3, 2000:] = 0.0
    assert quiet(runs, **options)["status"].item() == "halted"


def test_a_heavy_tail_is_still_seen():
    assert flagged(quiet(np.random.default_rng(0).pareto(1.1, (10, 1000, 100)))) > 0.75


def timings(runs, length):
    return 0.3 * noise((runs, 1, 200), 1) + noise((runs, length, 200))


@pytest.mark.parametrize("shape", [(5, 500), (12, 100)])
@pytest.mark.parametrize("quantiles", [(), 0.5])
def test_batch_means_allows_for_levels(shape, quantiles):
    table = quiet(timings(*shape), method="batch-means", quantiles=quantiles)
    assert flagged(table) <= 0.1
    assert silent_misses(table) <= 0.08


def test_the_warning_on_levels_names_batch_means_which_still_sees_a_stuck_run():
    runs = timings(8, 500)[:, :, 0]
    with pytest.warns(sts.TraceWarning, match="use the method 'batch-means'"):
        sts.across_replications(list(runs), "auto")
    runs[2] += 20
    with pytest.warns(sts.TraceWarning, match="in run 2, the mean is far from"):
        sts.across_replications(list(runs), "batch-means")


def sharing(share, runs=4, length=1000, studies=300):
    rng = np.random.default_rng(1)
    common = share * unit_ar(rng, (studies, length), 0.5)
    own = np.sqrt(1 - share**2) * unit_ar(rng, (runs, studies, length), 0.5)
    return (common + own).transpose(0, 2, 1)


@pytest.mark.parametrize(("share", "runs"), [(0.8, 4), (0.3, 32)])
def test_correlated_chains_take_the_error_of_their_average(share, runs):
    chains = sharing(share, runs)
    table, notes = heard(chains, dims=CHAINS)
    assert "the error is taken from their average" in notes
    assert flagged(table) < 0.05
    assert silent_misses(table) <= 0.08
    truth = np.sqrt(3 * (share**2 + (1 - share**2) / runs) / 1000)
    assert table["standard_error"].mean() == pytest.approx(truth, rel=0.07)


def test_correlation_is_seen_in_runs_of_unequal_lengths_and_cuts():
    runs = [run[: 2000 - 170 * k, 0] for k, run in enumerate(sharing(0.8, 4, 2000, 1))]
    for discard in (0, 0.25):
        with pytest.warns(UserWarning, match="correlated with one another"):
            sts.across_replications(runs, "auto", discard=discard)


def test_a_named_method_keeps_its_interval_and_says_that_it_is_too_narrow():
    runs = sharing(0.9, 6, 2000, 1)[:, :, 0]
    with pytest.warns(sts.TraceWarning, match="correlated with one another.*'auto'"):
        found = sts.across_replications(list(runs), "batch-means")
    assert found.standard_error == pytest.approx(stats.sem(runs.mean(axis=1)))


def test_the_note_on_correlation_reaches_every_table(tmp_path, capsys):
    runs = sharing(0.9, 6, 2000, 2).transpose(2, 0, 1)
    index = pd.MultiIndex.from_product(map(range, runs.shape), names=["design", "rep", "step"])
    frame = pd.DataFrame({"y": runs.ravel()}, index).reset_index()
    study = sts.Study(frame, columns="y", by="design", runs="rep")
    for ask in (study.summary, study.compare, lambda: study.rank(best="min")):
        with pytest.warns(UserWarning, match="correlated with one another"):
            ask()
    frame.to_csv(tmp_path / "x.csv", index=False)
    flags = "-c y --by design --runs rep --method auto"
    assert main(["interval", str(tmp_path / "x.csv"), *flags.split()]) == 0
    assert "correlated with one another" in capsys.readouterr().err


@pytest.mark.parametrize("shape", [(4, 1000), (200, 40)])
def test_independent_chains_get_no_note_even_with_a_common_warm_up(shape):
    chains = sharing(0.0, *shape)
    assert heard(chains, dims=CHAINS)[1] == ""
    warmup = 3 * np.exp(-np.linspace(0, 4, shape[1]))
    table, notes = heard(chains + warmup[:, None], dims=CHAINS)
    assert (notes, flagged(table) > 0.9) == ("", True)


def slow_sum_in_step(rows, begins, spans, gains, offsets, count):
    total = np.zeros(count)
    surprises = np.zeros((len(rows), count))
    for row, begin, span, gain, offset, own in zip(
        rows, begins, spans, gains, offsets, surprises, strict=True
    ):
        edges = np.arange(np.ceil(begin), min(begin + span, count) + 1e-9).astype(int)
        sums = np.interp(edges, np.linspace(begin, begin + span, row.size + 1), [0, *row.cumsum()])
        x = np.diff(sums) * span / row.size
        total[edges[:-1]] += gain * x + offset
        rest = x[1:] - (x[1:] @ x[:-1]) / (x[:-1] @ x[:-1]) * x[:-1]
        places = edges[1:-1]
        for start in range(count // 4, count, BLOCK):
            inside = (start <= places) & (places < start + BLOCK)
            if inside.any():
                own[places[inside]] = gain * (rest[inside] - rest[inside].mean())
    apart = (surprises**2).sum(axis=0)
    pairs = apart**2 - (surprises**4).sum(axis=0)
    ratio = (surprises.sum(axis=0) ** 2).sum() / apart.sum()
    return total, [ratio, 2 * pairs.sum() / apart.sum() ** 2]


def test_the_sum_in_step_is_that_of_its_definition():
    sizes = np.array([100, 256, 37])
    rows = [noise(size, size) for size in sizes]
    by_run = [0.0, 3.4, 20.0], [100.0, 61.7, 74.0], [1.0, 0.5, 2.0], [0.1, -0.2, 0.3]
    totals = np.zeros((1, 100))
    out = np.empty((2, 1))
    columns = (np.array(own)[:, None] for own in (sizes.cumsum() - sizes, sizes, *by_run))
    sum_in_step(np.concatenate(rows), np.array([100]), totals, out, *columns)
    total, moments = slow_sum_in_step(rows, *by_run, 100)
    assert_allclose(totals[0], total, atol=1e-12)
    assert_allclose(out[:, 0], moments)


def from_starts(left, draws=10, studies=200):
    """8 starts × 64 chains, each with so much `left` of its start."""
    rng = np.random.default_rng(2)
    chains = unit_ar(rng, (8, 64, studies, draws), 0.5).transpose(0, 1, 3, 2)
    return chains + left * rng.standard_normal((8, 1, 1, studies))


def slow_nested_r_hat(sets):
    between = np.var([np.mean([chain.mean() for chain in own]) for own in sets], ddof=1)
    within = [
        np.var([chain.mean() for chain in own], ddof=1)
        + np.mean([chain.var(ddof=1) if chain.size > 1 else 0 for chain in own])
        for own in sets
    ]
    return np.sqrt(1 + between / np.mean(within))


@pytest.mark.parametrize("draws", [1, 10])
@pytest.mark.parametrize("left", [0, 0.05, 0.5])
def test_superchains_are_the_independent_runs(left, draws):
    chains = from_starts(left, draws)
    table = quiet(chains, **NESTED)
    means = chains.mean(axis=(1, 2))
    assert_allclose(table["high"] - table["mean"], stats.t.ppf(0.975, 7) * stats.sem(means))
    assert table["r_hat"].iloc[0] == pytest.approx(slow_nested_r_hat(chains[..., 0]))
    assert set(table["runs"]) == {8}
    assert silent_misses(table) <= 0.08
    assert {0: flagged(table) < 0.05, 0.5: flagged(table) > 0.9}.get(left, True)


def nested_frame():
    """Unequal sets of chains of unequal lengths, whose numbers start again in each set."""
    rng = np.random.default_rng(3)
    sets = {
        (design, start): [design + rng.normal(size=rng.integers(8, 20)) for _ in range(6 + start)]
        for design in (0, 1)
        for start in range(5)
    }
    frame = pd.concat(
        pd.DataFrame({"design": design, "start": start, "chain": k, "y": chain})
        for (design, start), own in sets.items()
        for k, chain in enumerate(own)
    )
    return frame, [sets[0, start] for start in range(5)]


def test_superchains_in_a_frame_a_study_and_the_command(tmp_path, capsys):
    frame, sets = nested_frame()
    options = {"by": "design", "runs": "chain", "superchains": "start"}
    table = sts.summary(frame, **options)
    assert table["r_hat"].iloc[0] == pytest.approx(slow_nested_r_hat(sets))
    assert list(table["runs"]) == [5, 5]
    study = sts.Study(frame, **options)
    assert_allclose(study.summary().low, table.low)
    assert study.compare().standard_error.item() == pytest.approx(np.hypot(*table.standard_error))
    for table_of_one in (study.compare(paired=True), study.compare(statistic="q0.5")):
        assert table_of_one.low.item() < 1 < table_of_one.high.item()
    frame.to_csv(tmp_path / "x.csv", index=False)
    flags = "--by design --superchains start --format csv"
    assert main(["summary", str(tmp_path / "x.csv"), *flags.split()]) == 0
    assert f"{table.low.iloc[0]:.8f}"[:-1] in capsys.readouterr().out


def test_superchains_that_a_coordinate_labels():
    chains = from_starts(0.5, studies=1)[..., 0]
    starts = {"start": ("chain", np.tile(range(8), 64)), "chain": range(512)}
    data = xr.Dataset({"x": (CHAINS, chains.swapaxes(0, 1).reshape(512, -1))}, starts)
    table = heard(data, superchains="start")[0]
    assert table["r_hat"].item() == pytest.approx(slow_nested_r_hat(chains))
    with pytest.raises(ValueError, match="differ in size"):
        sts.summary(data.isel(chain=slice(1, None)), superchains="start")


def test_superchains_that_cannot_serve():
    frame, _ = nested_frame()
    with pytest.raises(ValueError, match="one starting point"):
        sts.summary(frame.query("start == 0"), by="design", runs="chain", superchains="start")
    with pytest.raises(ValueError, match="other columns"):
        sts.summary(frame, runs="chain", superchains="chain")
    with pytest.raises(ValueError, match="no column 'origin'"):
        sts.summary(frame, superchains="origin")


@pytest.mark.parametrize("discard", [0, "auto"])
@pytest.mark.parametrize("runs", [1, 5])
def test_a_running_mean_is_told_to_log_the_values(runs, discard):
    values = unit_ar(np.random.default_rng(4), (runs, 5000), 0.8)
    with pytest.warns(sts.TraceWarning, match="log the values themselves"):
        sts.summary(values.cumsum(axis=1) / np.arange(1, 5001), dims=CHAINS, discard=discard)
    with pytest.warns(sts.TraceWarning, match="drop a warm-up"):
        sts.summary(values + 3000 / np.arange(5, 5005), dims=CHAINS)


@pytest.mark.parametrize("flip", [False, True])
def test_a_share_stays_between_0_and_1(flip):
    events = np.zeros((3, 400), bool)
    events[0, 100:104] = True
    events ^= flip
    with warnings.catch_warnings(action="ignore"):
        results = [sts.across_replications(list(events), m) for m in ("pooled", "auto")]
        results += [sts.interval(events[0], m) for m in ("auto", "batch-means:4")]
        results += [sts.interval(events[0], times=np.arange(400) ** 1.1)]
        results += [sts.across_replications(events[0, 97:101].astype(float).tolist())]
        results += [sts.run_until(lambda n: np.resize(events, n), absolute_precision=1, max_n=1024)]
        table = sts.replicate_until(
            lambda rng: float((rng.random() < 0.1) ^ flip), absolute_precision=0.2, rng=1
        )
        results += table.itertuples()
        other = sts.interval(3.0 * events[0] - flip * 2, "batch-means:4")
    assert all(0 <= found.low < found.high <= 1 for found in results)
    assert other.low < 0 or other.high > 1


def test_many_short_runs_of_a_queue_get_at_least_the_error_of_their_means():
    runs = queues(11, 200, 60, 60)
    table = quiet(runs)
    of_means = stats.sem(runs.mean(axis=1))
    assert np.mean(table["standard_error"] >= of_means * (1 - 1e-9)) > 0.9
