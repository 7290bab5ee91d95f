"""Runs that are packed together give what each quantity gives when it is read by itself."""

import gzip
import math
import threading
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from common import unit_ar

import stskernels as sts
from stskernels._estimates import _ranking
from stskernels._inputs import _batches, _from_arrays, _placement
from stskernels._scan._trace import Trace

ROLES = {"by": "design", "runs": "rep", "columns": ["y", "z"]}
OPTIONS = {
    "plain": {},
    "share": {"discard": 0.2},
    "search": {"discard": "auto"},
    "stamps": {"time": "t", "start": 3.3, "discard": "auto"},
    "clock": {"clock": "arrival", "start": 6},
    "weights": {"weight": "w", "clock": "arrival", "start": 6, "discard": "auto"},
    "angles": {"period": 9, "discard": 3},
    "named": {"method": "pooled", "discard": "auto"},
}


def run_of(rng, design, rep, n):
    """Most designs have a fault of their own, so that every kind of doubt is raised."""
    common = np.random.default_rng(rep)
    y = unit_ar(common, n, 0.7) + 0.4 * rng.normal(size=n) + design / 10 + 3
    steps = np.arange(n)
    faults = {
        1: lambda: y + 20 * np.exp(-steps / (n / 150)),
        2: lambda: y + 1e14 * (steps < 3) + 5 * np.exp(-steps / (n / 30)),
        3: lambda: y + 4 * rep,
        4: lambda: np.where((steps > n / 2) & (rep == 1), 1.5, y),
        5: lambda: y + 9 * steps / n,
        6: lambda: np.round(y),
        7: lambda: rng.pareto(1.1, n),
        8: lambda: np.full(n, 2.0),
    }
    clock = np.random.default_rng([rep, 1])
    t = (clock.exponential(size=n) * (np.random.default_rng(rep).random(n) > 0.1)).cumsum()
    columns = {"y": faults.get(design, lambda: y)(), "z": rng.normal(size=n), "t": t}
    columns |= {"arrival": t + rng.exponential(size=n), "w": abs(y)}
    return pd.DataFrame({"design": design, "rep": rep, **columns})


def study(runs, shortest, longest, designs=range(18)):
    rng = np.random.default_rng(1)
    return pd.concat(
        run_of(rng, design, rep, rng.integers(shortest, longest + 1))
        for design in designs
        for rep in range(runs)
    )


FRAMES = {"unequal": study(3, 20, 1500), "equal": study(3, 300, 300), "single": study(1, 20, 5000)}


def told(call):
    """The result or the error, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = call()
        except ValueError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


def assert_same(one, other):
    assert one[1] == other[1]
    if isinstance(one[0], str):
        assert one[0] == other[0]
    else:
        pd.testing.assert_frame_equal(one[0], other[0], rtol=1e-7, atol=1e-12)


@pytest.fixture
def both_ways(monkeypatch):
    def check(call):
        packed = []
        pack = _batches._packed
        with monkeypatch.context() as patch:
            patch.setattr(_batches, "_packed", lambda *own: packed.append(1) or pack(*own))
            together = told(call)
        assert packed
        with monkeypatch.context() as patch:
            for module in (_batches, _from_arrays):
                patch.setattr(module, "FEWEST_PACKED", math.inf)
            assert_same(together, told(call))
        return together

    return check


def options_for(shape, name):
    named = {"method": "permuted-area:3"} if (shape, name) == ("single", "named") else {}
    return ROLES | OPTIONS[name] | named


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("shape", ["unequal", "single"])
def test_summaries(shape, name, both_ways):
    frame, options = FRAMES[shape], options_for(shape, name)
    table, _ = both_ways(lambda: sts.summary(frame, quantiles=[0.5, 0.9], **options))
    assert {"ok", "constant"} < set(table.status)
    both_ways(lambda: sts.Study(frame, **options).summary(["q0.8", "sd", "above:4"]))


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(
    ("name", "statistic"),
    [("plain", "mean"), ("search", "q0.7"), ("stamps", "sd"), ("weights", "mean")],
)
@pytest.mark.parametrize("shape", FRAMES)
def test_comparisons(shape, name, statistic, paired, both_ways):
    frame, options = FRAMES[shape], options_for(shape, name) | {"columns": "y"}
    frame = frame[frame.design != 2]  # whose gaps are all rounding
    asked = {"statistic": statistic, "paired": paired}
    table, _ = both_ways(lambda: sts.Study(frame, **options).compare(relative=paired, **asked))
    assert len(table) == 16
    if shape != "single" or not paired:  # such runs must be equally long, but for a Study
        both_ways(lambda: sts.rank(frame, best="min", **options, **asked))


@pytest.mark.parametrize("options", [{}, {"weight": "w"}])
def test_runs_of_one_number(options, both_ways):
    frame = study(12, 1, 1, range(4))
    table, _ = both_ways(
        lambda: sts.Study(frame, **ROLES, **options).summary(["mean", "sd", "q0.5"])
    )
    assert set(table.n) == {12}
    both_ways(lambda: sts.Study(frame, **ROLES, **options).compare("z", paired=True))


@pytest.mark.parametrize("fault", ["value", "stamp", "short", "late", "vast"])
def test_a_bad_run_spoils_its_own_row_and_says_where(fault, both_ways):
    frame = FRAMES["equal"].reset_index(drop=True)
    rows = frame.index[(frame.design == 9) & (frame.rep == 1)]
    if fault == "short":
        frame = frame.drop(rows[1:])
    else:
        column, places, value = {
            "value": ("y", rows[50], np.nan),
            "stamp": ("t", rows[50], 0.0),
            "late": ("t", rows, 0.0),
            "vast": ("y", rows[::2], 1.7e308),
        }[fault]
        frame.loc[places, column] = value
    options = ROLES | {"columns": "y", "time": "t", "start": 0.5}
    table, said = both_ways(lambda: sts.Study(frame, **options).summary())
    assert [key[0] for key in table.index[table.status == "invalid"]] == [9]
    place = "the values must be finite" if fault == "vast" else "in rep 1, 9: "
    assert any(f"'y' of 9: {place}" in text for text in said)
    error, _ = both_ways(lambda: sts.Study(frame, **options).compare())
    assert error.startswith(place)


@pytest.mark.parametrize("stamps", [None, "times", "weights"])
def test_a_list_of_runs(stamps, both_ways):
    runs = [run for _, run in study(20, 30, 400, [1]).groupby("rep")]
    values = [run.y.to_numpy(copy=True) for run in runs]
    options = {stamps: [run.t.to_numpy() for run in runs]} if stamps else {}
    both_ways(lambda: sts.across_replications(values, discard="auto", **options).to_frame())
    values[7][20] = np.inf
    error, _ = both_ways(lambda: sts.across_replications(values, **options))
    assert error.startswith("in run 7: the value at index 20 is infinite")


def test_chains_in_any_order_of_axes(both_ways):
    draws = unit_ar(np.random.default_rng(1), (4, 6, 200), 0.5).astype(np.float32)
    chains = both_ways(lambda: sts.summary(draws.swapaxes(1, 2), dims=("chain", "draw")))
    assert_same(chains, told(lambda: sts.summary(draws.transpose(2, 0, 1), dims=("draw", "chain"))))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_run_becomes_a_trace_of_its_own(monkeypatch):
    monkeypatch.setattr(Trace, "__init__", None)
    for name in ("plain", "stamps", "weights"):
        data = sts.Study(FRAMES["unequal"], **ROLES, **OPTIONS[name])
        assert len(data.summary(["mean", "q0.9", "sd"])) == 108
        assert len(data.compare("y")) == len(data.rank("y", best="min", paired=True)) - 1


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(_batches, "_BATCH", 5000)
    one, two = (told(lambda: sts.summary(FRAMES["unequal"], workers=k, **ROLES)) for k in (1, 2))  # noqa: B023
    pd.testing.assert_frame_equal(one[0], two[0], check_exact=True)
    assert one[1] == two[1]


@pytest.mark.parametrize("spacing", [0, 0.02, 0.5])
def test_a_paired_ranking_needs_only_some_pairs(spacing, monkeypatch):
    frame = study(3, 300, 300, [3, 4, 5, *range(9, 26)])
    frame["y"] += (spacing - 0.1) * frame.design
    measured = []

    def counting(systems, ones, twos):
        measured.append(ones.size)
        return gaps(systems, ones, twos)

    def of_all_pairs(systems, leads, trusted, sign):
        ones, twos = np.triu_indices(len(leads), 1)
        found = gaps(systems, ones, twos)
        allowances = np.zeros(leads.shape)
        arms = np.maximum(_ranking.wary_arms(found, sign), found.half_width)
        allowances[ones, twos], allowances[twos, ones] = arms
        doubts = {(ones[k], twos[k]): doubt for k, doubt in found.doubts.items()}
        return allowances, doubts | {pair[::-1]: doubt for pair, doubt in doubts.items()}

    gaps = _ranking.gaps
    monkeypatch.setattr(_ranking, "gaps", counting)
    data = sts.Study(frame, **ROLES)
    some = [
        told(lambda best=best: data.rank("y", best=best, paired=True)) for best in ("min", "max")
    ]
    assert sum(measured) < (250 if spacing == 0.5 else 381)
    monkeypatch.setattr(_ranking, "_paired_allowances", of_all_pairs)
    for best, found in zip(("min", "max"), some, strict=True):
        assert_same(found, told(lambda best=best: data.rank("y", best=best, paired=True)))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_frame_is_not_copied():
    run = np.arange(8_000_000) // 2000
    frame = pd.DataFrame({"design": run // 10, "rep": run % 10, "y": np.sin(np.arange(run.size))})
    sts.Study(frame[:100_000], by="design", runs="rep").summary()
    tracemalloc.start()
    sts.Study(frame, by="design", runs="rep", workers=1).summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < frame.y.nbytes / 2


@pytest.mark.parametrize("call", ["summary", "pooled", "study", "rank"])
def test_files_share_the_cores(call, tmp_path, monkeypatch):
    monkeypatch.setattr(_placement, "_SMALL", 0)
    paths = []
    for k, (_, run) in enumerate(study(1, 200, 300, range(6)).groupby("design")):
        paths.append(tmp_path / f"{k}.csv.gz")
        paths[-1].write_bytes(gzip.compress(run[["t", "y"]].to_csv(index=False).encode()))
    ask = {
        "summary": lambda k: sts.summary(paths, workers=k),
        "pooled": lambda k: sts.summary(paths, pool=True, workers=k),
        "study": lambda k: sts.Study(paths, workers=k).summary(),
        "rank": lambda k: sts.rank(paths, best="min", workers=k),
    }[call]
    started = []
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(start(self)))
    alone = told(lambda: ask(1))
    assert not started
    assert_same(alone, told(lambda: ask(2)))
    assert started
    paths[3].write_bytes(paths[3].read_bytes()[:-20])
    assert "3.csv.gz: the compressed data is cut short" in told(lambda: ask(2))[0]
