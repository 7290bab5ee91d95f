"""The subcommand `compare`, and `summary --statistic`, give the tables of a study."""

import io
import json

import pandas as pd
import pytest
from common import noise

import stskernels as sts
from stskernels._cli import main

FRAME = pd.concat(
    pd.DataFrame({"y": noise(900, rep) + 0.2 * noise(900, [n, rep]) + n, "n": n, "rep": rep})
    for n in (4, 5, 6)
    for rep in range(3)
).assign(z=lambda frame: frame.y**2)
STUDY = "all.csv -c y --by n --runs rep"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("all.csv", index=False)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.fixture
def study():
    return sts.Study(FRAME, columns="y", by="n", runs="rep")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--baseline 5 --paired", {"baseline": 5, "paired": True}),
        ("--statistic q0.9 --relative", {"statistic": "q0.9", "relative": True}),
    ],
)
def test_compare(run, study, flags, options):
    status, out, err = run(f"compare {STUDY} {flags} --format json")
    assert (status, err) == (0, "")
    found = pd.DataFrame(json.loads(out)).set_index("n")
    pd.testing.assert_frame_equal(found, study.compare(**options))


def test_summary_with_statistics(run, study):
    _, out, _ = run(f"summary {STUDY} --statistic sd --statistic above:5 --format csv")
    found = pd.read_csv(io.StringIO(out), index_col=[0, 1, 2])
    expected = study.summary(["sd", "above:5"])
    assert found.index.tolist() == expected.index.tolist()
    assert found.high.tolist() == pytest.approx(expected.high.tolist())


def test_a_label_named_like_a_field_is_not_lost(run):
    _, out, _ = run(f"summary {STUDY} --statistic sd --format json")
    assert all({4, 5, 6} & set(row.values()) and 2700 in row.values() for row in json.loads(out))


def test_files_are_systems(run):
    for n, own in FRAME.groupby("n"):
        own.to_csv(f"{n}.csv", index=False)
    _, out, _ = run("compare 4.csv 5.csv 6.csv -c y --runs rep --baseline 5.csv --paired")
    rows = [line.split() for line in out.splitlines()[1:]]
    assert [(row[0], round(float(row[1]))) for row in rows] == [("4.csv", -1), ("6.csv", 1)]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"compare {STUDY} --baseline 7", "4, 5"),
        ("compare all.csv -c y", "--by"),
        ("compare all.csv --by n --runs rep", "-c"),
        ("compare all.csv missing.csv -c y", "missing.csv"),
        (f"summary {STUDY} --statistic sd --plot a.png", "leave out --statistic"),
    ],
)
def test_errors_name_a_remedy_and_print_no_table(run, line, words):
    status, out, err = run(line)
    assert (status, out) == (2, "") and words in err
