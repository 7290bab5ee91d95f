"""The subcommands other than ``interval``."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stskernels as sts
from stskernels._cli import main
from stskernels._support._atomic import replacing


def test_help_loads_nothing_heavy():
    code = """
import sys
from stskernels._cli import main
try:
    main(["interval", "--help"])
except SystemExit:
    print([name for name in ("numba", "pandas", "scipy") if name in sys.modules])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "orthonormal-" in printed
    assert printed.endswith("[]\n")


def test_critical_value(capsys):
    assert main(["critical-value", "permuted-area:5", "--confidence", "0.9"]) == 0
    assert capsys.readouterr() == ("7.192503884\n", "")
    assert main(["critical-value", "permuted-maximum:5"]) == 0
    assert "standard error" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "load"), [("y.npy", np.load), ("y.txt", np.loadtxt)])
def test_simulate(name, load, tmp_path):
    arguments = ["mm1-waits", "--rho", "0.5", "--start", "0", "-n", "1.5e5", "--seed", "4"]
    assert main(["simulate", *arguments, "-o", str(tmp_path / name)]) == 0
    assert_array_equal(
        load(tmp_path / name), sts.models.MM1Waits(0.5, start=0, rng=4).draw(150_000)
    )


def test_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "stskernels", "simulate", "ar1", "-n", "1e9"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        float(process.stdout.readline())
        process.stdout.close()
        assert process.stderr.read() == b""


def test_coverage(capsys):
    arguments = ["coverage", "ar1", "--phi", "0", "-n", "200", "--method", "batch-means:5"]
    assert main([*arguments, "--format", "json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert abs(row["coverage"] - 0.95) < 4 * row["coverage_error"] < 0.01
    assert row["mean_half_width"] == pytest.approx(2.776 * 0.94 / 200**0.5, rel=0.02)
    assert main(arguments) == 0
    assert f"{100 * row['coverage']:.2f} ± 0.2" in capsys.readouterr().out


TABLES = ["tables", "--method", "permuted-weighted-area:q=0:1", "--method", "permuted-maximum"]
TABLES += ["-m", "2", "3", "--confidence", "0.9", "--draws", "20000"]


def test_tables(tmp_path):
    assert main([*TABLES, "-o", str(tmp_path)]) == 0
    with open(tmp_path / "critical-values.csv") as file:
        line, _, two, three = csv.DictReader(file)
    assert line["method"] == "permuted-weighted-area:2,q=0:1"
    assert abs(float(line["sampled"]) - float(line["exact"])) < 4 * float(line["standard_error"])
    assert (two["published"], three["exact"]) == ("3.096", "")
    assert [float(two[key]) for key in ("psi1", "psi2")] == pytest.approx([1.940, 0.429], abs=1e-3)
    page = (tmp_path / "critical-values.md").read_text(encoding="utf-8")
    assert "| 3.0955 |" in page and "misprint" not in page and "Published" not in page


def test_interrupted_tables_leave_the_old_files(tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    (tmp_path / "critical-values.csv").write_text("old")
    monkeypatch.setattr("os.fsync", interrupt)
    assert main([*TABLES, "-o", str(tmp_path)]) == 130
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("critical-value maximun", "'maximum'"),
        ("critical-value area --confidence 95", "0.95"),
        ("simulate mm1-waits --rho 1 -o y.npy", "no steady state"),
        ("simulate ar1 --rho 0.5", "takes --phi"),
        ("simulate ar1 -o missing/y.npy", "missing/y.npy"),
        ("coverage ar1 --replications 0", "replications"),
        ("coverage ar1 -n 5 --method pooled:5", "too few"),
        ("tables --draws 0", "--draws"),
        ("tables --method permuted-maximum -m 17", "16"),
        ("tables --method permuted-weighted-area:q=0", "zero variance"),
    ],
)
def test_bad_arguments_get_one_line_before_any_work(
    arguments, message, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    out, error = capsys.readouterr()
    assert message in error
    assert (out, error.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdout")
def test_simulate_to_the_device_of_standard_output(tmp_path):
    command = [
        sys.executable,
        "-m",
        "stskernels",
        "simulate",
        "ar1",
        "-n",
        "3",
        "-o",
        "/dev/stdout",
    ]
    piped = subprocess.check_output(command)
    assert list(map(float, piped.split())) == sts.models.AR1(rng=0).draw(3).tolist()
    (tmp_path / "log").write_bytes(b"earlier\n")
    with open(tmp_path / "log", "ab") as log:
        subprocess.run(command, stdout=log, check=True)
    assert (tmp_path / "log").read_bytes() == b"earlier\n" + piped


@pytest.mark.skipif(os.name != "posix", reason="needs permissions")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_a_replaced_file_keeps_its_permissions(mode, tmp_path):
    path = tmp_path / "private"
    path.write_text("old")
    path.chmod(mode)
    with replacing(path) as file:
        assert os.fstat(file.fileno()).st_mode & 0o777 == mode  # before any content is there
    sts.Accumulator().save(path)
    assert (path.stat().st_mode & 0o777, sts.Accumulator.load(path).n) == (mode, 0)


def test_coverage_starts_each_run_where_it_is_told(capsys):
    arguments = ["coverage", "ar1", "-n", "200", "--replications", "100", "--format", "json"]
    assert main([*arguments, "--start", "1000"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["flagged"] == 1
