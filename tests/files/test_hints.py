"""Notes that a plain mean of all the rows is probably not what is wanted."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from common import noise

import stskernels as sts
from stskernels._cli import main

N = 1200
RNG = np.random.default_rng(3)
EVENTS = RNG.exponential(size=N).cumsum()
COUNT = np.abs(RNG.choice([-1, 1], N).cumsum())
WRAPPED = (175 + 10 * noise(N) + 180) % 360 - 180
REPS = np.arange(N) // 200 % 3


@pytest.fixture(params=["frame", "file"])
def notes(request, tmp_path):
    def notes(table, **options):
        data = pd.DataFrame(table)
        if request.param == "file":
            data.to_csv(data := tmp_path / "trace.csv", index=False)
        with warnings.catch_warnings(record=True, action="always") as heard:
            sts.summary(data, **options)
        texts = [str(each.message) for each in heard if each.category is UserWarning]
        return " ".join(text for text in texts if "left out as counters" not in text)

    return notes


@pytest.mark.parametrize("column", [{"x": COUNT}, {"in_queue": COUNT // 3}])
def test_a_state_that_is_logged_at_each_change(notes, column):
    table, (name,) = {"time": EVENTS, **column}, column
    assert f"if {name!r} holds until the next row" in notes(table)
    assert "give time='time'" in notes(table, columns=name)
    assert notes(table, time="time") == ""


@pytest.mark.parametrize(
    "table",
    [
        {"time": np.arange(N) / 8, "queue": COUNT},
        {"time": EVENTS, "queue_wait": noise(N)},
        {"time": EVENTS, "lost": RNG.integers(0, 2, N)},
        {"x": RNG.uniform(0, 360, N), "y": RNG.uniform(-np.pi, np.pi, N)},
        {"x": 3 * noise(N), "y": 100 * noise(N)},
        {"rep": np.arange(N), "seed": RNG.integers(0, 2**31, N), "x": noise(N)},
        {"rep": np.full(N, 7), "x": noise(N)},
    ],
)
def test_no_false_note(notes, table):
    assert notes(table) == ""


@pytest.mark.parametrize(
    ("angles", "period"),
    [(WRAPPED, "360"), ((WRAPPED - 175) % 360, "360"), (np.radians(WRAPPED), "6.2831853")],
)
def test_an_angle_without_its_period(notes, angles, period):
    assert f"give period={period}" in notes({"phi": angles})
    assert notes({"phi": angles}, period=float(period)) == ""


def test_a_period_that_does_not_fit(notes):
    table = {"phi": WRAPPED, "E": noise(N) - 5000}
    assert "'E' is taken as an angle with the period 360" in notes(table, period=360)
    assert "'phi' is taken as an angle" in notes(table, columns="phi", period=2 * np.pi)


def test_a_period_that_contradicts_the_file(tmp_path, capsys):
    rows = "".join(f"{k} {x}\n" for k, x in enumerate(np.radians(WRAPPED)))
    text = "#! FIELDS time phi\n#! SET min_phi -pi\n#! SET max_phi pi\n" + rows
    (path := tmp_path / "COLVAR").write_text(text)
    main(["interval", str(path), "-c", "phi", "--period", "360"])
    assert "though the file says otherwise" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["rep", "Run", "replication_id", "seed"])
def test_runs_that_are_stacked(notes, name):
    table = {"wait": noise(N), name: REPS}
    assert f"several runs are read as one; give by={name!r}" in notes(table, columns="wait")
    assert notes(table, by=name) == ""


@pytest.mark.parametrize("files", [1, 2])
def test_replications_are_pooled_within_each_design(tmp_path, capsys, files):
    designs, paths = np.repeat(["a", "b"], N // 2), [f"{tmp_path}/{k}.csv" for k in range(files)]
    waits = noise((files, N)) + 5 * (designs == "b")
    for path, wait in zip(paths, waits, strict=True):
        pd.DataFrame({"design": designs, "rep": REPS, "wait": wait}).to_csv(path, index=False)
    runs = waits.reshape(files, 2, 3, 200).swapaxes(0, 1).reshape(2, -1, 200)
    right = [sts.across_replications(list(each), "auto", discard=10).low for each in runs]
    table = sts.summary(paths, by=["design", "rep"], pool=True, discard=10)
    assert list(table.index) == [("a", "wait"), ("b", "wait")]
    assert list(table.low) == pytest.approx(right)
    flags = "--by design --by rep --pool --method auto --discard 10 --format json"
    assert main(["interval", *paths, *flags.split()]) == 0
    out, err = capsys.readouterr()
    assert ([row["low"] for row in json.loads(out)], err) == (pytest.approx(right), "")
