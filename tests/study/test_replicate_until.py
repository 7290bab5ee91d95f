import collections
import functools
import os
import pickle
import re
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import stskernels as sts
from stskernels.models import MM1Waits

OPTIONS = {"relative_precision": 0.03, "rng": 1}


def simulate(generator):
    waits = MM1Waits(0.5, rng=generator).draw(6000)
    return {"wait": waits, "positive": waits[waits > 0], "longest": waits.max()}


def unhurried(generator):
    """Runs end out of order, and the high ones last."""
    run = simulate(generator)
    time.sleep(0.002 * run["longest"])
    return run


@functools.cache
def serial():
    return sts.replicate_until(simulate, **OPTIONS)


def test_the_table_is_that_of_a_study_of_the_same_runs():
    table = serial()
    runs = [simulate(each) for each in np.random.default_rng(1).spawn(table.runs.iloc[0])]
    runs = [run | {"longest": [run["longest"]]} for run in runs]
    study = sts.Study(runs, pool=True).summary(relative_precision=0.03)
    assert table.index.equals(study.index)
    assert table.columns.equals(study.columns)
    assert_allclose(table[["estimate", "n", "runs"]], study[["estimate", "n", "runs"]])
    assert_allclose(table[["standard_error", "ess"]], study[["standard_error", "ess"]], 0.05)
    assert set(table.status) == {"ok"}
    assert table.needed.max() <= 1


@pytest.mark.parametrize(
    ("draw", "mean", "sd"),
    [
        (lambda g: g.normal(5), 5, 1),
        (lambda g: g.exponential(), 1, 1),
        (lambda g: g.normal(5, 3, 200) + g.normal(0, 0.3), 5, (9 / 200 + 0.09) ** 0.5),
    ],
)
@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_coverage_and_cost(draw, mean, sd):
    target = 1.96 * sd / 30**0.5
    rows = pd.concat(
        sts.replicate_until(draw, absolute_precision=target, rng=k) for k in range(100)
    )
    assert np.mean((rows.low < mean) & (mean < rows.high)) > 0.9
    assert 30 < rows.runs.mean() < 1.4 * 30
    assert (rows.high - rows.low).max() <= 2 * target


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_changes_nothing(pool):
    options = {"mp_context": get_context("spawn")} if pool is ProcessPoolExecutor else {}
    with pool(2, **options) as executor:
        assert sts.replicate_until(unhurried, executor=executor, **OPTIONS).equals(serial())


def dying_once(marker, generator):
    """Kill the worker in the middle of the fifth run, the first time."""
    if generator.bit_generator.seed_seq.spawn_key == (4,) and not marker.exists():
        marker.touch()
        generator.random()
        os._exit(1)
    return unhurried(generator)


def test_a_cluster_changes_nothing_though_a_worker_is_killed(tmp_path):
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    job = functools.partial(dying_once, tmp_path / "died")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as cluster,
        Client(cluster) as client,
    ):
        table = sts.replicate_until(job, executor=client, **OPTIONS)
    assert (tmp_path / "died").exists()
    assert table.equals(serial())


class Weighing(ThreadPoolExecutor):
    """Records how many bytes each run would send back."""

    def __init__(self):
        super().__init__(1)
        self.sizes = []

    def submit(self, function, *arguments):
        future = super().submit(function, *arguments)
        self.sizes.append(len(pickle.dumps(future.result())))
        return future


@pytest.mark.parametrize(("statistic", "most"), [("variance", 2e5), ("q0.9", 1.5e6)])
def test_each_run_is_reduced_where_it_ran(statistic, most):
    def long(generator):
        return generator.normal(size=10**6)

    with Weighing() as executor:
        options = {"statistic": statistic, "executor": executor, "discard": 1001}
        row = sts.replicate_until(long, **OPTIONS, **options).iloc[0]
    assert max(executor.sizes) < most
    runs = [long(each) for each in np.random.default_rng(1).spawn(row.runs)]
    exact = sts.across_replications(runs, "auto", statistic=statistic, discard=1001)
    assert row.estimate == pytest.approx(exact.mean, abs=0.05 * exact.half_width)
    assert (row.n, row.discarded) == (exact.n, exact.discarded)


def test_frames_with_times_and_a_precision_for_one_measure():
    def log(generator):
        busy = generator.random(500) < 0.5
        times = np.r_[0, generator.exponential(1 + 3 * busy[:-1]).cumsum()]
        return pd.DataFrame({"t": times, "busy": busy, "level": generator.normal(size=500)})

    options = {"time": "t", "start": 50, "rng": 2}
    table = sts.replicate_until(log, absolute_precision={"busy": 0.01}, **options)
    assert table.estimate["busy"].item() == pytest.approx(0.8, abs=0.015)
    assert table.discarded.min() > 0
    assert table.needed.isna().tolist() == [False, True]


def test_a_warmup_is_found_or_else_told_of():
    def warm(generator):
        return generator.normal(5, 1, 6000) + 3 * np.exp(-np.arange(6000) / 200)

    options = {"relative_precision": 0.001, "rng": 1}
    row = sts.replicate_until(warm, discard="auto", **options).iloc[0]
    assert abs(row.estimate - 5) < 0.007
    with pytest.warns(sts.TraceWarning, match="drift together"):
        assert sts.replicate_until(warm, **options).runs.item() < 200


def test_a_run_that_fails_is_named_with_its_seed():
    def brittle(generator):
        value = generator.random()
        if value > 0.97:
            raise KeyError(value)
        return value

    with pytest.raises(RuntimeError, match=r"run \d+ failed with KeyError") as caught:
        sts.replicate_until(brittle, relative_precision=0.01, rng=5)
    with pytest.raises(KeyError) as again:
        brittle(eval(re.search(r"np\.random\.default_rng\(.*\)", str(caught.value))[0]))
    assert again.value.args == caught.value.__cause__.args


@pytest.mark.parametrize(
    ("run", "options", "words"),
    [
        (lambda g: {"wait": [1, np.nan, 2]}, {}, "run 0 cannot be used.*'wait'.*NaN.*spawn_key"),
        (lambda g: np.nan, {}, "run 0 cannot be used.*NaN"),
        (lambda g: None, {}, "run 0 cannot be used"),
        (lambda g: g.random(9), {"discard": 20}, "run 0 cannot be used.*discard=20"),
        (lambda g: g.random(), {"executor": 4}, "executor must be"),
        (lambda g: g.random(), {"max_runs": 1}, "max_runs"),
        (lambda g: g.random(), {"relative_precision": {"y": 0.1}}, "not one of the measures"),
        ([1, 2], {}, "call Study"),
    ],
)
def test_bad_input(run, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        sts.replicate_until(run, **OPTIONS | options)


@pytest.mark.parametrize(
    ("run", "words"),
    [
        (lambda g: g.exponential(), "times as many runs"),
        (lambda g: g.normal(), "give absolute_precision"),
        (lambda g: 1.0, "constant"),
    ],
)
def test_max_runs(run, words):
    with pytest.warns(sts.TraceWarning, match=f"max_runs=25.*{words}"):
        row = sts.replicate_until(run, max_runs=25, **OPTIONS).iloc[0]
    assert (row.status, row.runs) == ("budget-exhausted", 25)


def test_runs_that_ignore_their_generator_end_at_once():
    with pytest.warns(sts.TraceWarning, match="seed of its own"):
        table = sts.replicate_until(lambda g: MM1Waits(0.5, rng=1).draw(999), **OPTIONS)
    assert (table.status.item(), table.runs.item()) == ("duplicated", 10)


def test_a_seed_sequence_gives_the_same_runs_again_and_progress_shows(capsys):
    options = {"relative_precision": 0.1, "rng": np.random.SeedSequence(3), "progress": True}
    first, second = (sts.replicate_until(lambda g: g.random(), **options) for _ in range(2))
    assert first.equals(second)
    assert "× the target" in capsys.readouterr().err


Pair = collections.namedtuple("Pair", "low high")


@pytest.mark.parametrize("form", [tuple, Pair._make, lambda both: pd.Series(both, ["low", "high"])])
def test_numbers_that_come_together_are_measures_of_their_own(form):
    table = sts.replicate_until(lambda g: form(g.normal([5, 50]).tolist()), **OPTIONS)
    assert_allclose(table.estimate, [5, 50], atol=0.3)


def test_a_run_may_be_an_accumulator():
    def live(generator):
        acc = sts.Accumulator(quantiles=True)
        acc.update(generator.normal(5, 2, 70_000))
        return acc

    options = {"statistic": ["mean", "sd", "q0.5"], "discard": 1024}
    table = sts.replicate_until(live, **OPTIONS, **options)
    assert_allclose(table.estimate, [5, 2, 5], atol=0.01)
    assert table.n.tolist() == [10 * (70_000 - 1024)] * 3


def test_a_measure_that_is_precise_by_far_is_not_widened():
    row = sts.replicate_until(lambda g: g.normal(5, 1, 5000), **OPTIONS).iloc[0]
    assert row.high - row.low < 2 * 3.5 * row.standard_error


def quietly(simulate, **options):
    with warnings.catch_warnings(action="ignore"):
        return sts.replicate_until(simulate, **OPTIONS | options)


def test_no_run_is_left_out_for_its_values():
    made = []

    def overloaded(generator):
        gains = generator.exponential(1.5, 12) - generator.exponential(0.2, 12)
        made.append(np.maximum(gains.cumsum(), 0))
        return {"wait": made[-1], "gain": gains}

    table = quietly(overloaded, min_runs=200, max_runs=200)
    assert sum((np.diff(run) > 0).all() for run in made) > 20
    assert list(table.runs) == [200, 200]
    assert table.estimate["wait", "mean"] == pytest.approx(np.mean(made))


def test_a_single_number_is_a_measure_whatever_its_name():
    names = ["time", "steps", "chain", "speed__", "cost"]
    table = quietly(lambda rng: dict(zip(names, 9 + rng.random(5), strict=True)))
    assert list(table.index.get_level_values(0)) == names


@pytest.mark.parametrize(("fault", "seen"), [(KeyError, RuntimeError), (KeyboardInterrupt,) * 2])
@pytest.mark.parametrize("finished", [1, 39])
def test_finished_runs_survive(fault, seen, finished):
    made = []

    def fragile(generator):
        if len(made) == finished:
            raise fault
        made.append(generator.normal(1, 5))
        return made[-1]

    with pytest.raises(seen) as caught:
        sts.replicate_until(fragile, **OPTIONS)
    if finished == 1:
        assert caught.value.partial is None
        return
    assert list(caught.value.partial.columns) == list(serial().columns)
    assert caught.value.partial.runs.item() == 39
    assert caught.value.partial.estimate.item() == pytest.approx(np.mean(made))


def test_a_function_that_forgets_to_return():
    with pytest.raises(ValueError, match="simulate returned None"):
        sts.replicate_until(lambda generator: None, **OPTIONS)
    with pytest.raises(TypeError, match=r"draw\(\d+\) returned None"):
        sts.run_until(lambda count: None, relative_precision=0.1)


def test_the_old_kind_of_generator_gives_a_seed():
    tables = [
        quietly(lambda rng: 9 + rng.random(), rng=np.random.RandomState(k)) for k in (1, 1, 2)
    ]
    assert tables[0].equals(tables[1])
    assert not tables[0].equals(tables[2])
