"""A study with a file for each run, and a folder for each design."""

import io
from pathlib import Path

import pandas as pd
import pytest
from common import noise
from pandas.testing import assert_frame_equal

import stskernels as sts
from stskernels._cli import main

SEEDS = range(12)
FRAME = pd.concat(
    pd.DataFrame({"y": noise(600, seed) + 0.1 * noise(600, [k, seed]) + k, "d": d, "seed": seed})
    for k, d in enumerate("ab")
    for seed in SEEDS
)


def write(name):
    for (d, seed), run in FRAME.groupby(["d", "seed"]):
        path = Path(name(d, seed))
        path.parent.mkdir(parents=True, exist_ok=True)
        run[["y"]].to_csv(path, index=False)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("{}/seed{}.csv".format)


@pytest.fixture
def run(capsys):
    def run(line):
        status = main([*line.split(), "--format", "csv"])
        out, err = capsys.readouterr()
        assert (status, err) == (0, "")
        return pd.read_csv(io.StringIO(out))

    return run


@pytest.fixture(scope="module")
def tidy():
    return sts.Study(FRAME, by="d", runs="seed")


def listed(d, seeds):
    return [f"{d}/seed{seed}.csv" for seed in seeds]


def assert_paired(data, tidy):
    found = sts.Study(data).compare(paired=True)
    assert found.values[0, :4] == pytest.approx(tidy.compare(paired=True).values[0, :4])


@pytest.mark.parametrize(
    "name",
    [
        "{}/seed{}.csv".format,
        "out/{}-0.5_{:03}.csv".format,
        lambda d, seed: f"seed{seed}/{d}/log-{seed}.csv",
    ],
)
def test_files_are_paired_by_their_names_in_any_order(name, tidy):
    write(name)
    lists = {"a": [name("a", s) for s in SEEDS], "b": [name("b", s) for s in reversed(SEEDS)]}
    assert_paired(lists, tidy)


def test_files_whose_names_have_nothing_in_common_are_paired_by_their_places(tidy):
    write(lambda d, seed: f"job{seed + 100 * (d == 'b')}.csv")
    lists = {d: [f"job{first + s}.csv" for s in SEEDS] for d, first in [("a", 0), ("b", 100)]}
    assert_paired(lists, tidy)
    with pytest.raises(ValueError, match="'a' has 12 runs and system 'b' has 11"):
        sts.Study(lists | {"b": lists["b"][1:]}).compare(paired=True)


@pytest.mark.parametrize("first", [range(6), range(5)])
def test_the_file_that_lacks_a_partner_is_the_one_named(first):
    study = sts.Study({"a": listed("a", first), "b": listed("b", [0, 2, 3, 4, 5])})
    with pytest.raises(ValueError, match=r"no partner.*: \(a/seed1.csv\)\. "):
        study.compare(paired=True)


def test_patterns_stand_for_their_files(tidy):
    assert_paired({"a": "a/*.csv", "b": "b/seed*.csv"}, tidy)
    pooled = sts.summary(listed("a", SEEDS), pool=True)
    assert_frame_equal(sts.summary("a/*.csv", pool=True), pooled)
    assert list(sts.rank({"a": "a/*.csv", "b": "b/*.csv"}, best="max").index) == ["b", "a"]
    with pytest.raises(FileNotFoundError, match=r"c/\*.csv"):
        sts.Study({"a": "a/*.csv", "c": "c/*.csv"})


def test_a_dict_of_paths_names_the_files():
    found = sts.summary({"old": "a/seed0.csv", "new": Path("b/seed0.csv")})
    assert list(found.index) == [("old", "y"), ("new", "y")]
    assert found["mean"].tolist() == pytest.approx(FRAME[FRAME.seed == 0].groupby("d").y.mean())


def test_the_command_pools_folders(run, tidy):
    found = run("summary */*.csv --pool-folders")
    assert found["file"].tolist() == ["a", "b"]
    assert found["low"].tolist() == pytest.approx(tidy.summary()["low"].tolist())
    found = run("compare */*.csv --pool-folders --paired --baseline b")
    assert found["low"].item() == pytest.approx(tidy.compare(baseline="b", paired=True).low.item())
    found = run("rank */*.csv --pool-folders --paired --best min")
    assert found["high"].tolist() == pytest.approx(tidy.rank(best="min", paired=True).high.tolist())


def test_files_that_each_hold_one_design_are_pooled_without_a_note(run, tidy):
    for (d, seed), own in FRAME.groupby(["d", "seed"]):
        own.to_csv(f"{d}{seed}.csv", index=False)
    flags = "*.csv -c y --pool --by d --runs seed"
    assert run(f"summary {flags}")["runs"].tolist() == [12, 12]
    found = run(f"rank {flags} --paired --best min")
    assert found["system"].tolist() == ["a", "b"]
    assert found["high"].tolist() == pytest.approx(tidy.rank(best="min", paired=True).high.tolist())


def test_paired_runs_that_are_identical_are_said_to_be_so():
    with pytest.warns(sts.TraceWarning, match="between the paired runs never varies"):
        found = sts.Study({"old": "a/*.csv", "new": "a/*.csv"}).compare(paired=True)
    assert found.values[0].tolist() == [0, 0, 0, 0, "constant"]
