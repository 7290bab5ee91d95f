"""How the command matches and prints names."""

import csv
import io

import pytest
from common import noise

import stskernels as sts
from stskernels._cli import main

NOISE = (noise(200) - noise(200).mean()).tolist()


@pytest.fixture
def rows(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def rows(line):
        assert main(["interval", *line.split(), "--format", "csv"]) == 0
        return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))

    return rows


def write(name, means, column="x"):
    with open(name, "w") as file:
        print("design", column, sep=",", file=file)
        for label, mean in means.items():
            print(*(f"{label},{mean + value}" for value in NOISE), sep="\n", file=file)


def test_several_files_are_matched_group_by_group(rows):
    write("a.csv", {"p": 1, "q": 10})
    write("b.csv", {"q": 30, "p": 2})
    for flag, means in [("--pool", [1.5, 20]), ("--compare", [-1, -20])]:
        found = rows(f"a.csv b.csv --by design {flag}")
        assert [row["group"] for row in found] == ["p", "q"]
        assert [float(row["mean"]) for row in found] == pytest.approx(means)


def test_only_a_fraction_of_zeros_is_dropped_from_a_label(rows):
    write("a.csv", {"3": 1, "3.00": 1, "3.5": 1, "3.05": 1})
    assert [row["group"] for row in rows("a.csv --by design")] == ["3", "3.5", "3.05"]


@pytest.mark.parametrize("mark", "=+-@")
def test_no_name_starts_a_formula(rows, mark):
    write("a.csv", {"p": 1}, f"{mark}cmd")
    assert [row["column"] for row in rows("a.csv")] == [f"'{mark}cmd"]


def test_no_header_starts_a_formula(capsys, tmp_path):
    lines = [f"{label},{value + k}" for k, label in enumerate("pq") for value in NOISE]
    (tmp_path / "a.csv").write_text("\n".join(["=SUM(A1),x", *lines, ""]))
    assert main(["compare", str(tmp_path / "a.csv"), "--by", "=SUM(A1)", "--format", "csv"]) == 0
    assert "'=SUM(A1)" in capsys.readouterr().out.splitlines()[0].split(",")


def test_control_characters_reach_no_terminal(capsys, tmp_path):
    lines = [f"{label}\x1b[2J,{value}" for label in "pq" for value in range(200)]
    (tmp_path / "a.csv").write_text("\n".join(["design,x", *lines, ""]))
    with pytest.warns(sts.TraceWarning) as caught:
        sts.summary(tmp_path / "a.csv", by="design")
    assert all("\x1b" not in str(each.message) for each in caught)
    assert main(["compare", str(tmp_path / "no\x1b[2J.csv"), "--by", "design"]) == 2
    assert main(["compare", str(tmp_path / "a.csv"), "--by", "design", "--baseline", "r"]) == 2
    assert "\x1b" not in capsys.readouterr().err
