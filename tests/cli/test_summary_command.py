"""The subcommand `summary`, and the flags that `interval` shares with it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import noise

import stskernels as sts
from stskernels._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X, Y = noise((2, 400), 5) + 10
T = np.arange(400) / 4


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"time": T, "x": X}).to_csv("a.csv", index=False)
    pd.DataFrame({"time": T, "x": Y}).to_csv("b.csv", index=False)

    def run(line, form="json"):
        status = main([*line.split(), "--format", form])
        out, err = capsys.readouterr()
        return status, json.loads(out) if form == "json" else out, err.splitlines()

    return run


def test_the_rows_are_those_of_the_function(run):
    status, (row,), (note,) = run("summary a.csv b.csv --pool --discard 25% --quantile 0.9")
    table = sts.summary(["a.csv", "b.csv"], pool=True, discard=100, quantiles=[0.9])
    assert (status, row) == (0, {"file": None, "group": None, "series": "x", **table.loc["x"]})
    assert note.endswith("unless -c asks for them: 'time'")
    lines = run("summary a.csv -c x", "csv")[1].splitlines()
    assert lines[0].startswith("file,group,series,mean,") and lines[1].startswith("a.csv,,x,")


def test_the_table(run):
    r, row = sts.interval(X), sts.summary(X).iloc[0]
    heading, line = run("summary a.csv -c x", "table")[1].splitlines()
    assert heading.split() == "series mean 95% low 95% high sd ess corr. time n status".split()  # noqa: SIM905
    numbers = [r.mean, r.low, r.high, row["sd"], row["ess"], row["correlation_time"], 400]
    assert list(map(float, line.split()[1:-1])) == pytest.approx(numbers, rel=0.05)
    for command in ("summary", "interval"):
        assert "a.csv" not in run(f"{command} a.csv -c x", "table")[1]
        assert "a.csv" in run(f"{command} a.csv b.csv -c x", "table")[1]


def test_a_bad_file_or_series_loses_no_other(run):
    pd.DataFrame({"good": X, "bad": np.where(T == 5, np.inf, Y)}).to_csv("c.csv", index=False)
    status, rows, errors = run("summary none.csv c.csv")
    assert (status, [(row["series"], row["mean"] is None) for row in rows]) == (
        2,
        [("good", False), ("bad", True)],
    )
    assert errors[0] == "stskernels: error: none.csv: No such file or directory"
    assert "'bad' of c.csv: line 22" in errors[1]


@pytest.mark.parametrize("command", ["summary", "interval"])
def test_each_kind_of_doubt_is_told_once(run, command):
    pd.DataFrame({f"c{k}": X + T * k / 20 for k in range(1, 10)}).to_csv("c.csv", index=False)
    _, rows, (warning,) = run(f"{command} c.csv")
    assert [row["status"] for row in rows] == ["unsettled"] * 9
    assert "9 series have the status 'unsettled'" in warning and "'c9'" in warning


@pytest.mark.parametrize("command", ["summary", "interval"])
def test_discarding_by_share_and_by_time(run, command):
    for flag in ("25%", "0.25"):
        assert run(f"{command} a.csv -c x --discard {flag}")[1][0]["discarded"] == 100
    want = sts.interval(X, times=T, start=10.1)
    (row,) = run(f"{command} a.csv --time time --start 10.1")[1]
    assert (row["high"], row["discarded"]) == (pytest.approx(want.high), 40)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(T, "h")
    pd.DataFrame({"when": dates, "x": X}).to_csv("d.csv", index=False)
    (row,) = run(f"{command} d.csv --time when --start 2024-01-01T10:06")[1]
    assert row["high"] == pytest.approx(want.high)
    assert run(f"{command} a.csv b.csv --pool --time time --start 10.1")[1][0]["discarded"] == 80
    assert "needs --time" in run(f"{command} a.csv --start 3", "table")[2][0]


def test_a_variable_that_is_declared_periodic(run):
    header = "#! FIELDS time phi d\n#! SET min_phi -pi\n#! SET max_phi pi\n"
    angles = {"p": 3.1 + (X - 10) / 4, "q": -3.1 + (Y - 10) / 4}
    for name, angle in angles.items():
        wrapped = (angle + np.pi) % (2 * np.pi) - np.pi
        Path(name).write_text(
            header + "".join(f"{t} {a} {a}\n" for t, a in zip(T, wrapped, strict=True))
        )
    for command in ("interval", "summary"):
        phi, d = run(f"{command} p -c phi -c d")[1]
        assert (phi["mean"], d["mean"] < 1) == (pytest.approx(angles["p"].mean(), abs=0.003), True)
        assert run(f"{command} p -c d --period 6.283185307")[1][0]["low"] == pytest.approx(
            phi["low"]
        )
        assert abs(run(f"{command} p q -c phi --pool")[1][0]["mean"]) == pytest.approx(
            np.pi, abs=0.02
        )
    for flag in ("", "--paired"):
        want = sts.compare(angles["p"], angles["q"] + 2 * np.pi, paired=bool(flag))
        (row,) = run(f"interval p q -c phi --compare {flag}")[1]
        assert [row["low"], row["high"]] == pytest.approx([want.low, want.high], abs=0.004)


def test_the_overview(run):
    pd.DataFrame({"calm": X, "wild": Y + 1e6 * np.exp(-T), "bad": [np.inf, *X[1:]]}).to_csv(
        "c.csv", index=False
    )
    run("summary c.csv --plot all.svg")
    drawn = Path("all.svg").read_text("utf-8")
    for words in ("calm", ": ok", ": unsettled", "no interval: invalid", "off the scale, at 1e+06"):
        assert words in drawn
