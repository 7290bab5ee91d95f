"""The subcommand `interval`."""

import csv
import dataclasses
import gzip
import io
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr

import stskernels as sts
from stskernels._cli import main

X, Y = np.random.default_rng(5).normal(10, 1, (2, 400))
COMMAND = [sys.executable, "-m", "stskernels", "interval"]


def write(name, **columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    with open(name, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *rows])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.csv", x=X)
    write("b.csv", x=Y)


@pytest.fixture
def run(capsys):
    """Return the exit status, the output (parsed if JSON) and the lines of standard error."""

    def run(line, form="json"):
        status = main(["interval", *line.split(), "--format", form])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out and form == "json" else out, err.splitlines()

    return run


def record(interval, file, column, group=None):
    return {"file": file, "column": column, "group": group, **dataclasses.asdict(interval)}


def test_json_has_every_field_at_full_precision(run):
    methods = ["auto", "permuted-area:5"]
    results = sts.intervals(X, methods, confidence_level=0.9, discard=10)
    assert run("a.csv --method auto --method permuted-area:5 --confidence 0.9 --discard 10") == (
        0,
        [record(result, "a.csv", "x") for result in results],
        [],
    )


def test_time_and_groups(run):
    t = np.random.default_rng(6).exponential(size=400).cumsum()
    write("q.csv", t=t, run=np.arange(400) % 2, x=X)
    assert run("q.csv --time t --by run")[1] == [
        record(sts.interval(X[k::2], times=t[k::2]), "q.csv", "x", str(k)) for k in (0, 1)
    ]


def test_discard_auto(run):
    write("warm.csv", x=(x := X + 50 * np.exp(-np.arange(400) / 10)))
    (row,) = run("warm.csv --discard auto")[1]
    assert row["discarded"] == sts.warmup_length(x) > 0


def test_a_status_is_on_the_row_and_advice_on_standard_error(run):
    write("c.csv", one=np.ones(400), x=X, flip=np.arange(400) % 2)
    status, rows, errors = run("c.csv --method batch-means:10")
    assert (status, [row["status"] for row in rows]) == (0, ["constant", "ok", "degenerate"])
    assert [line.split(": ")[1:3] for line in errors] == [["warning", "c.csv, column 'flip'"]]


@pytest.mark.parametrize("small", [0, 4 << 20])
def test_bad_files_do_not_lose_the_others(run, monkeypatch, small):
    monkeypatch.setattr("stskernels._inputs._placement._SMALL", small)
    Path("bad.csv").write_text("x\n1\nnan\n2\n")
    write("short.csv", x=[1.5])
    status, rows, errors = run("b.csv none.csv a.csv bad.csv short.csv b.csv")
    assert (status, [row["file"] for row in rows]) == (2, ["b.csv", "a.csv", "b.csv"])
    assert errors[0] == "stskernels: error: none.csv: No such file or directory"
    assert errors[1].startswith("stskernels: error: bad.csv: line 3, column 'x': 'nan'")
    assert "short.csv, column 'x': too few values" in errors[2]
    assert len(errors) == 3


def test_a_logs_one_row_table_is_only_a_warning(run):
    rows = "".join(f"{i} {x}\n" for i, x in enumerate(X))
    Path("log").write_text(f"LAMMPS (1)\nStep Temp\n0 1\nLoop time of 0\nStep Temp\n{rows}")
    status, rows, errors = run("log -c temp")
    assert (status, [row["group"] for row in rows]) == (0, ["table 2"])
    assert "warning: log, column 'Temp', group 'table 1': too few values" in errors[0]


def test_dropped_rows_are_counted(run):
    write("gaps.csv", x=[*X, "", "NA"], y=range(402))
    status, rows, errors = run("gaps.csv -c x --drop-missing")
    assert (status, rows[0]["n"]) == (0, 400)
    assert errors == [
        "stskernels: note: gaps.csv: rows dropped from 'x' for a missing or bad cell: 2"
    ]


@pytest.mark.parametrize("form", ["text", "gzip", "npy", "raw"])
def test_standard_input(run, monkeypatch, form):
    np.save("a.npy", X)
    text = Path("a.csv").read_bytes()
    data = {"text": text, "gzip": gzip.compress(text), "npy": Path("a.npy").read_bytes()}
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data.get(form, X.tobytes()))))
    (row,) = run("- --dtype float64" if form == "raw" else "-")[1]
    assert row["mean"] == sts.interval(X).mean


def test_the_table_is_aligned_and_rounded(run):
    write("t.csv", **{"温度": [1, 3, 2, 6, 4, 2], "big": [100, 300, 200, 600, 400, 200]})
    assert run("t.csv --method batch-means:3", "table")[1].splitlines() == [
        "column  mean  half-width  95% low  95% high  n  method         status",
        "温度     3.0         2.5      0.5       5.5  6  batch-means:3  ok",
        "big      300         250       50       550  6  batch-means:3  ok",
    ]


def test_names_cannot_act_on_a_spreadsheet_or_a_terminal(run):
    write("n.csv", **{"=1+1": -X, "@a": X, "red\x1b[31m": X, "\x1b]0;": ["a"] * 400})
    _, out, errors = run("n.csv", "csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [row["column"] for row in rows] == ["'=1+1", "'@a", r"red\x1b[31m"]
    assert float(rows[0]["mean"]) == sts.interval(-X).mean
    assert "\x1b" not in "".join(errors) + run("n.csv", "table")[1]


def test_pool(run):
    pooled = sts.across_replications([X, Y], discard=5)
    assert run("a.csv b.csv --pool --discard 5")[1] == [record(pooled, "a.csv and 1 more", "x")]
    write("both.csv", run=[1] * 400 + [2] * 400, t=[*range(400)] * 2, x=[*X, *Y])
    timed = sts.across_replications([X, Y], "batch-means", times=[np.arange(400.0)] * 2)
    assert run("both.csv --by run --time t --pool --method batch-means")[1] == [
        record(timed, "both.csv", "x", "2 pooled")
    ]


def test_pool_by_auto(run):
    pooled = sts.across_replications([X, Y], "auto")
    assert run("a.csv b.csv --pool --method auto")[1] == [record(pooled, "a.csv and 1 more", "x")]


@pytest.mark.parametrize(
    ("x", "flags", "words"),
    [
        (X, "a.csv b.csv c.csv --pool", "in a.csv, c.csv, the values are the same"),
        (0 * X + 10, "a.csv b.csv c.csv --pool", "in c.csv, the trace is constant"),
        (0 * X + 10, "a.csv c.csv --compare", "in c.csv, the trace is constant"),
        (np.r_[X[:250], np.zeros(750)], "c.csv --discard auto", "ends in a constant"),
    ],
)
def test_doubts_name_their_files(run, x, flags, words):
    write("c.csv", x=x)
    status, (row,), (warning,) = run(flags)
    assert (status, row["status"] != "ok", words in warning) == (0, True, True)


def test_the_table_shows_unequal_arms(capsys):
    y = np.exp(X)
    write("c.csv", x=y)
    main(["interval", "c.csv"])
    arms = str(sts.interval(y)).split()[1].rstrip(",")
    assert arms.startswith("+")
    assert arms in capsys.readouterr().out.split()


def test_pool_names_the_run_at_fault(run):
    write("short.csv", x=[1.5])
    status, _, errors = run("a.csv short.csv --pool")
    assert status == 2
    assert "in short.csv: too few values" in errors[0]
    status, rows, errors = run("a.csv none.csv b.csv --pool")
    assert (status, rows[0]["n"]) == (2, 800)
    assert "in only 2 of 3 files" in errors[1]


@pytest.mark.parametrize("paired", [False, True])
def test_compare(run, paired):
    expected = sts.compare(X, Y, "batch-means:8", paired=paired)
    flags = "--compare --method batch-means:8" + " --paired" * paired
    assert run(f"a.csv b.csv {flags}")[1] == [record(expected, "a.csv - b.csv", "x")]
    write("c.csv", other=X, x=Y)
    status, rows, errors = run(f"a.csv c.csv {flags}")
    assert (status, rows) == (2, [record(expected, "a.csv - c.csv", "x")])
    assert "column 'other': no other run has this series" in errors[0]


def test_every_row_gets_a_figure(run):
    pytest.importorskip("matplotlib")
    status, _, errors = run("a.csv b.csv --plot out.svg")
    assert (status, errors) == (0, ["stskernels: note: b.csv, column 'x': drawn in out-2.svg"])
    assert "a.csv" in Path("out.svg").read_text("utf-8")
    assert "b.csv" in Path("out-2.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.csv -c y", "there are 'x'"),
        ("a.csv --confidence 95", "0.95"),
        ("a.csv --method batch-mean:5", "batch-means"),
        ("a.csv --dtype complex128", "real number"),
        ("a.csv --paired", "needs --compare"),
        ("a.csv --compare", "needs 2 files"),
        ("a.csv --pool", "give several files, or --by"),
        ("a.csv b.csv --compare --paired --drop-missing", "break the pairs"),
        ("a.csv --plot a.csv", "--plot|matplotlib"),
        ("a.csv --plot no/such.png", "folder|matplotlib"),
        ("- -", "only once"),
    ],
)
def test_bad_arguments_get_one_line(run, line, message):
    status, out, (error,) = run(line, "table")
    assert (status, out) == (2, "")
    assert any(part in error for part in message.split("|"))


def test_arrays_are_read_without_pandas():
    np.save("a.npy", X)
    code = "from stskernels._cli import main; import sys; main(['interval', 'a.npy']);"
    done = subprocess.run(
        [sys.executable, "-c", code + "sys.exit('pandas' in sys.modules)"], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_quietly_and_leaves_no_file(number):
    os.mkdir("spill")
    with subprocess.Popen(
        [*COMMAND, "-", "--dtype", "float64"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "TMPDIR": "spill"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(bytes(1 << 20))  # returns once the command is reading
        process.stdin.flush()
        assert os.listdir("spill")
        process.send_signal(number)
        assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 128 + number)
    assert not os.listdir("spill")


@pytest.mark.parametrize("name", ["ticks.csv", "ticks.npz", "ticks.parquet"])
def test_nanosecond_stamps_keep_every_digit(run, name):
    ticks = 1_700_000_000_000_000_001 + np.cumsum(np.arange(400) % 7 * 10)
    write("ticks.csv", t=ticks, x=X)
    np.savez("ticks.npz", t=ticks, x=X)
    pd.DataFrame({"t": ticks, "x": X}).to_parquet("ticks.parquet")
    (row,) = run(f"{name} --time t")[1]
    assert row["mean"] == pytest.approx(np.average(X[:-1], weights=np.diff(ticks)), rel=1e-14)


def test_values_along_a_row_get_one_line(run):
    Path("row.txt").write_text(" ".join(map(str, X)) + "\n")
    status, _, errors = run("row.txt")
    assert (status, len(errors)) == (2, 1)
    assert "down the rows" in errors[0]


def test_many_files_keep_their_order_and_survive_a_bad_one():
    names = [f"{k}.csv" for k in range(70)]
    for k, name in enumerate(names):
        write(name, x=X + k)
    Path("41.csv").write_text("x\n1\noops\n2\n")
    done = subprocess.run([*COMMAND, *names, "--format", "json"], capture_output=True, text=True)
    means = [row["mean"] - X.mean() for row in json.loads(done.stdout)]
    assert means == pytest.approx([k for k in range(70) if k != 41])
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "41.csv" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_killed_worker_loses_no_file():
    code = """
import os
from stskernels._cli._bulk import forked_map
parent = os.getpid()
def work(item):
    return os._exit(1) if item == 20 and os.getpid() != parent else item
print(list(forked_map(work, range(50), 2)) == list(range(50)))
"""
    assert subprocess.check_output([sys.executable, "-c", code]) == b"True\n"


@pytest.mark.parametrize("files", ["a.csv odd.csv", "odd.csv a.csv"])
@pytest.mark.parametrize(
    ("values", "words"),
    [([1.5], "error: .*: in odd.csv: too few"), (X[:9], "warning: .*: in odd.csv, the trace")],
)
def test_compare_names_the_file_at_fault(run, files, values, words):
    write("odd.csv", x=values)
    (line,) = run(f"{files} --compare")[2]
    assert re.search(words, line)


@pytest.mark.parametrize("kind", [TypeError, ValueError, KeyError])
@pytest.mark.parametrize("line", ["a.csv", "a.csv b.csv --pool", "a.csv b.csv --compare"])
def test_a_fault_of_ours_is_not_blamed_on_the_user(run, monkeypatch, kind, line):
    def broken(*arguments):
        raise kind("planted")

    monkeypatch.setattr("stskernels._scan._passes.run_pass", broken)
    status, _, errors = run(line)
    assert status == 1
    assert re.match("stskernels: internal error: .*planted.*fault in stskernels", errors[-1])


def test_a_damaged_chunk_is_blamed_on_the_file(run):
    zarr.create_array("y.zarr", data=X)
    Path("y.zarr/c/0").write_bytes(b"damaged")
    status, _, (error,) = run("y.zarr")
    assert status == 2
    assert "cannot be read as Zarr" in error


@pytest.mark.parametrize(("flag", "means"), [("--compare", [1, 100]), ("--pool", [-0.5, 450])])
def test_columns_that_differ_in_case_alone_stay_apart(run, flag, means):
    write("c.csv", sigma=X - X.mean(), Sigma=Y - Y.mean() + 500, Other=X)
    write("d.csv", Sigma=X - X.mean() + 400, sigma=Y - Y.mean() - 1, other=Y)
    status, rows, _ = run(f"c.csv d.csv {flag}")
    assert (status, [row["column"][:5] for row in rows]) == (0, ["sigma", "Sigma", "Other"])
    assert [row["mean"] for row in rows[:2]] == pytest.approx(means)


def test_a_chunk_that_is_missing_amid_a_zarr_array_is_noted(run):
    array = zarr.create_array("y.zarr", shape=(400,), chunks=(100,), dtype="f8")
    array[:100], array[200:] = X[:100], X[200:]
    assert "lacks 1 of its 4 chunks" in run("y.zarr")[2][0]


@pytest.mark.parametrize("flags", ["", "--discard auto", "--method maximum --method spectral:5"])
def test_many_columns_get_what_each_would_alone(run, flags):
    table = np.random.default_rng(1).normal(size=(40, 300))
    table[3], table[7, :60] = 2.0, table[7, :60] + 9
    np.savez("wide.npz", **{f"c{k}": y for k, y in enumerate(table)}, bad=np.r_[X[:299], np.nan])
    status, rows, messages = run(f"wide.npz {flags}")
    assert status == 2 and sum("error" in line for line in messages) == 1
    alone = [row for k in range(40) for row in run(f"wide.npz -c c{k} {flags}")[1]]
    pd.testing.assert_frame_equal(pd.DataFrame(rows), pd.DataFrame(alone), rtol=1e-9)
