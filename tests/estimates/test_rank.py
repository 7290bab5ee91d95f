"""`rank` and its subcommand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise, unit_ar
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import stskernels as sts
from stskernels._cli import main

A, B, C = noise((3, 4000), 1) + np.array([[5], [3], [3.01]])
RUNS = {"a": A, "b": B, "c": C}
LONG = pd.DataFrame({"design": np.repeat(list(RUNS), 4000), "wait": np.r_[A, B, C]})


def test_the_table():
    table = sts.rank(RUNS, best="min")
    assert list(table) == ["mean", "low", "high", "candidate", "status"]
    assert table["mean"].to_dict() == pytest.approx({k: y.mean() for k, y in RUNS.items()})
    assert table["mean"].is_monotonic_increasing and set(table.status) == {"ok"}
    assert table.candidate.to_dict() == {"a": False, "b": True, "c": True}
    assert table.low["a"] == 0 and 2 < table.high["a"] < 2.15


def test_max_mirrors_min_and_keys_are_kept():
    runs = {(1, 2): np.exp(A), 7: np.exp(B), None: np.exp(C[:3000])}
    least = sts.rank(runs, best="min")
    most = sts.rank({key: -y for key, y in runs.items()}, best="max")
    assert set(least.index) == set(runs) and list(least.index) == list(most.index)
    assert_allclose(least[["mean", "low", "high"]], -most[["mean", "high", "low"]])


@pytest.mark.parametrize("paired", [False, True])
def test_two_systems_get_the_one_sided_bounds_of_compare(paired):
    y1, y2 = np.exp(B / 2), np.exp(C / 2)
    pair = sts.compare(y1, y2, paired=paired, confidence_level=0.9)
    row = sts.rank({1: y1, 2: y2}, best="max", paired=paired).loc[1]
    ratios = np.array([row.low - pair.mean, row.high - pair.mean])
    ratios /= [pair.low - pair.mean, pair.high - pair.mean]
    if paired:  # with a margin for skew
        assert 1 < ratios.min() <= ratios.max() < 1.1
    else:
        assert_allclose(ratios, 1)


def test_pairing_tells_close_systems_apart():
    runs = {k: A + 0.02 * k + 0.05 * noise(4000, k + 2) for k in range(3)}
    assert sts.rank(runs, best="max").candidate.all()
    assert sts.rank(runs, best="max", paired=True).candidate.tolist() == [True, False, False]


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize("paired", [False, True])
def test_joint_coverage(paired):
    rng, means, covered = np.random.default_rng(2), np.array([0, 0.3, 0.3, 0.3]), 0
    gaps = np.array([-0.3, 0.3, 0.3, 0.3])
    for _ in range(400):
        runs = unit_ar(rng, (4, 1500), 0.6) * [[1], [1], [2], [0.5]] + means[:, None]
        table = sts.rank(dict(enumerate(runs)), best="min", paired=paired, confidence_level=0.8)
        table = table.sort_index()
        covered += ((table.low <= gaps) & (gaps <= table.high)).all()
    assert 0.8 - 3 * 0.02 < covered / 400 < 0.93


def test_a_flagged_run_is_named_with_what_rests_on_it():
    with pytest.warns(sts.TraceWarning) as caught:
        table = sts.rank({"short": B[:10], "long": A}, best="min")
    assert table.status.tolist() == ["too-short", "ok"]
    assert str(caught[0].message).startswith("system 'short': ")
    assert str(caught[1].message).startswith("'long': ruled out only by")


def test_equal_runs_are_both_candidates():
    with pytest.warns(sts.TraceWarning, match="system 1 minus system 2"):
        assert sts.rank({1: A, 2: A}, best="min", paired=True).candidate.all()


def test_warm_up():
    runs = {"a": A, "b": B + 200 * np.exp(-np.arange(4000) / 100)}
    for discard in ("auto", 0.3, 1200):
        assert sts.rank(runs, best="min", discard=discard).index[0] == "b"


def test_every_form_of_the_systems(tmp_path):
    expected = sts.rank(RUNS, best="min")
    for name, y in RUNS.items():
        np.save(tmp_path / name, y)
    for systems, options in [
        (pd.DataFrame(RUNS), {}),
        (LONG, {"by": "design"}),
        (LONG.to_dict("series"), {"by": "design", "columns": "wait"}),
        ({k: pd.DataFrame({"x": y, "y": -y}) for k, y in RUNS.items()}, {"columns": "x"}),
        ({k: tmp_path / f"{k}.npy" for k in RUNS}, {}),
        ({k: list(y) for k, y in RUNS.items()}, {}),
    ]:
        assert_frame_equal(sts.rank(systems, best="min", **options), expected)
    assert sts.rank([A, B], best="min").index.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("systems", "options", "words"),
    [
        ({"a": A}, {}, "at least 2 systems; got 1"),
        ({}, {}, "got 0"),
        (RUNS, {"best": "least"}, "'min' or 'max'"),
        (RUNS, {"confidence_level": 0.4}, "over 0.5"),
        ({"a": A, "b": np.r_[B, np.nan]}, {}, "in system 'b': the value at index 4000"),
        ({"a": A, "b": B[:1]}, {}, "in system 'b': too few"),
        ({"a": A, "b": B[1:]}, {"paired": True}, "4000 and 3999 values, for system 'a'"),
        (LONG.assign(cost=np.r_[C, B, A]), {"by": "design"}, "choose the one to rank with columns"),
    ],
)
def test_refusals(systems, options, words):
    with pytest.raises(ValueError, match=words):
        sts.rank(systems, **{"best": "min"} | options)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LONG.to_csv("all.csv", index=False)
    for name, y in RUNS.items():
        pd.DataFrame({"wait": y, "cost": -y}).to_csv(name, index=False)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("systems", ["a b c", "all.csv --by design"])
def test_the_command_gives_the_rows_of_the_function(run, systems):
    status, out, err = run(f"rank {systems} -c wait --best min --format json")
    assert (status, err) == (0, "")
    assert_frame_equal(
        pd.DataFrame(json.loads(out)).set_index("system"), sts.rank(RUNS, best="min")
    )


def test_the_commands_table_and_figure(run):
    status, out, _ = run("rank a b c -c wait --best max --paired --plot rank.svg")
    assert [line.split()[-2] for line in out.splitlines()] == ["best", "yes", "no", "no"]
    assert status == 0 and "ruled out" in Path("rank.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rank a b missing -c wait --best min", "missing"),
        ("rank a b --best min", "choose the one to rank with -c"),
        ("rank a --best min", "choose the one to rank with -c"),
        ("rank a -c wait --best min", "give a file for each, or --by"),
        ("rank a b a -c wait --best min", "a is given 2 times"),
        ("interval a b c --compare", "stskernels rank"),
    ],
)
def test_the_command_ranks_all_or_nothing(run, line, words):
    status, out, err = run(line)
    assert status and not out and words in err


def test_a_table_for_a_system_needs_its_axes_named():
    with pytest.raises(ValueError, match=r"item a: .*dims=\('chain', 'draw'\)"):
        sts.rank({"a": np.ones((3, 100)), "b": np.ones((3, 100))}, best="min")


CHAINS = {
    name: xr.DataArray(y.reshape(4, -1), dims=("chain", "draw"), name="mu")
    for name, y in RUNS.items()
}
REPLICATED = LONG.assign(rep=np.arange(len(LONG)) // 1000 % 4)


def test_the_runs_of_a_system_are_pooled(tmp_path):
    expected = sts.rank(CHAINS, best="min")
    assert expected.candidate.to_dict() == {"a": False, "b": True, "c": True}
    for name, chains in CHAINS.items():
        chains.to_netcdf(tmp_path / f"{name}.nc")
    for systems, options in [
        ({name: tmp_path / f"{name}.nc" for name in RUNS}, {}),
        ({name: chains.values for name, chains in CHAINS.items()}, {"dims": ("chain", "draw")}),
        ({name: list(chains.values) for name, chains in CHAINS.items()}, {}),
        ({name: chains.rename(chain="seed") for name, chains in CHAINS.items()}, {"runs": "seed"}),
        (REPLICATED, {"by": "design", "runs": "rep"}),
    ]:
        assert_frame_equal(sts.rank(systems, best="min", **options), expected)
    pair = sts.compare(CHAINS["b"], CHAINS["c"], confidence_level=0.9)
    row = sts.rank({name: CHAINS[name] for name in "bc"}, best="min").loc["b"]
    assert (row.low, row.high) == pytest.approx((pair.low, pair.high))


def test_runs_that_are_ranked_as_systems_are_noted():
    with pytest.warns(UserWarning, match="each 'rep' is ranked as a system.*runs='rep'"):
        assert len(sts.rank(REPLICATED, best="min", by=["design", "rep"])) == 12


def test_paired_runs_are_matched_by_label():
    options = {"best": "min", "by": "design", "runs": "rep", "paired": True}
    backwards = REPLICATED[LONG.design == "c"].sort_values("rep", ascending=False, kind="stable")
    shuffled = pd.concat([REPLICATED[LONG.design != "c"], backwards])
    assert_frame_equal(sts.rank(shuffled, **options), sts.rank(REPLICATED, **options))
    with pytest.raises(ValueError, match=r"system 'c' has no partner for .*: \(rep 3, a\)"):
        sts.rank(REPLICATED[:-1000], **options)


def test_a_system_that_looks_like_a_counter_is_named():
    with pytest.warns(UserWarning, match="left out as counters.*columns= asks for them: 'rising'"):
        sts.rank(pd.DataFrame(RUNS | {"rising": np.arange(4000) / 100}), best="max")


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_start():
    times = np.tile(np.arange(4000.0), 3)
    frame = LONG.assign(t=times, wait=LONG.wait + 99 * (LONG.design == "b") * (times < 500))
    by_time = sts.rank(frame, best="min", by="design", time="t", start=500)
    by_clock = sts.rank(frame, best="min", by="design", clock="t", start=500)
    assert by_time["mean"]["b"] == pytest.approx(B[500:-1].mean())
    assert by_clock["mean"]["b"] == pytest.approx(B[500:].mean())


def test_another_statistic(run):
    wide = {"a": 2 * A, "b": 5 * B, "c": C}
    table = sts.rank(wide, best="max", statistic="sd")
    assert table["mean"].to_dict() == pytest.approx({name: y.std() for name, y in wide.items()})
    assert table.candidate.tolist() == [True, False, False]
    _, out, _ = run("rank a b c -c wait --best max --statistic q0.9")
    assert out.split()[:2] == ["system", "q0.9"]


def test_the_advice_on_angles_can_be_followed():
    angles = {name: (10 * y + 150 + 180) % 360 - 180 for name, y in RUNS.items()}
    with pytest.warns(UserWarning) as caught:
        sts.rank(angles, best="min")
    notes = [str(each.message) for each in caught if "wraps round" in str(each.message)]
    assert notes and all("distance from a target" in n and "period" not in n for n in notes)
    with pytest.raises(TypeError, match="distance from a target"):
        sts.rank(angles, best="min", period=360)
    distances = {name: abs((y - 170 + 180) % 360 - 180) for name, y in angles.items()}
    assert sts.rank(distances, best="max").index[0] == "a"
