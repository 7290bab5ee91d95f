"""The layouts of particular simulators."""

import pytest
from common import DATA, read_as_written

FILES = DATA / "files"
QUEUE, SINK = "vector 3: Net.queue length:vector", "vector 0: Net.sink life time"
CASES = [
    ("lammps.log", "Temp", {"table 2": [1.5, 2.5, 3.5], "table 3": [4, 5], "table 4": [6.5, 7.5]}),
    ("lammps.log", "PotEng", {"table 1": [-5], "table 2": [-6, -7, -8], "table 3": [-1, -2]}),
    ("lammps.log", "c_p[1]", {"table 4": [1, 2]}),
    ("lammps_scalar.txt", "c_t", {None: [1.5, 2.5]}),
    ("lammps_vector.txt", "c_r", {"1": [0.5, 1.5], "2": [5, 6]}),
    ("legends.xvg", "LJ (SR)", {None: [-3, -4]}),
    ("legends.xvg", "Time (ps)", {None: [0, 0.5]}),
    ("axis.xvg", "RMSD (nm)", {None: [0.25, 0.75]}),
    ("sets.xvg", "2", {"set 1": [1, 2], "set 2": [3, 4]}),
    ("sets.xvg", "right", {"set 2": [3, 4]}),
    ("plumed.dat", "phi", {"table 1": [0.5, 1.5, 2.5], "table 2": [-0.5]}),
    ("omnet.vec", None, {QUEUE: [2, 3, 4], SINK: [7, 8]}),
    ("omnet.vec", "time", {QUEUE: [0, 0.5, 1], SINK: [0.25, 0.75]}),
    ("omnet.vec", "Life time", {SINK: [7, 8]}),
    ("omnet_old.vec", "3", {"vector 0: net.a delay": [1.5, 2.5], "vector 1: net.b delay": [5]}),
    ("arena.csv", "Observation", {"replication 1": [0, 4, 4], "replication 2": [2, -2]}),
    ("stan.csv", "p", {"table 1 (warm-up)": [0.875], "table 2": [0.25, 0.5]}),
    ("beast.log", "rate", {None: [0.001, 0.002]}),
    ("mrbayes.p", "LnL", {None: [-250, -150]}),
    ("openmm.tsv", "Temperature (K)", {None: [299.5, 300.5]}),
    ("nist.dat", "y", {None: [1.5, 2.5, 3.5]}),
    ("namd.log", "TEMP", {None: [298.5, 301.5]}),
]


def groups(path, column=None, **options):
    with read_as_written(path, [column] if column else [], **options) as reading:
        assert not reading.errors
        return {s.group: s.values.tolist() for s in reading.series}, " ".join(reading.notes)


@pytest.mark.parametrize(("name", "column", "expected"), CASES)
def test_series(name, column, expected, tmp_path):
    assert groups(FILES / name, column)[0] == expected
    windows = tmp_path / "copy"
    windows.write_text((FILES / name).read_text(), "utf-16", newline="\r\n")
    assert groups(windows, column)[0] == expected


@pytest.mark.parametrize(
    ("name", "column", "note"),
    [
        ("lammps.log", "Temp", "table 1 has no column 'Temp'"),
        ("lammps.log", "Temp", "such as warnings: 5"),
        ("plumed.dat", "phi", "joined across them: 1"),
        ("arena.csv", "2", "--time Time"),
        ("omnet.vec", None, "--time time"),
    ],
)
def test_notes(name, column, note):
    assert note in groups(FILES / name, column)[1]


def test_an_unknown_column_lists_those_of_every_table():
    with pytest.raises(ValueError, match=r"no column 'Vol'.*'Step'.*'KinEng'.*'c_p\[1\]'"):
        groups(FILES / "lammps.log", "Vol")


def test_by_may_name_the_formats_own_groups_only():
    assert groups(FILES / "omnet.vec", "4", by="1")[0] == {"3": [2, 3, 4], "0": [7, 8]}
    with pytest.raises(ValueError, match="its own groups"):
        groups(FILES / "omnet.vec", by="time")


@pytest.mark.parametrize(
    ("cut", "last"),
    [
        ("1   3.", [1.5, 2.5]),
        ("-2.0000 KinEng   =         2.0000\n", [4]),
        ("Temp     =         5.0", [4]),
        ("[40, 7.", [6.5]),
    ],
)
def test_a_log_that_is_still_being_written(tmp_path, cut, last):
    text = (FILES / "lammps.log").read_text()
    (path := tmp_path / "log").write_text(text[: text.index(cut) + len(cut)])
    assert list(groups(path, "Temp")[0].values())[-1] == last


def test_rows_before_the_first_header_are_counted(tmp_path):
    (path := tmp_path / "tail").write_text("0 1\n1 2\n#! FIELDS time d\n2 3\n")
    assert groups(path, "d") == (
        {None: [3]},
        "lines left out because they come before any header: 2",
    )


def test_an_arena_export_that_a_spreadsheet_has_padded(tmp_path):
    lines = (FILES / "arena.csv").read_text().replace('"', "").splitlines()
    (path := tmp_path / "a").write_text("".join(f"{x}{',' * (2 - x.count(','))}\n" for x in lines))
    assert groups(path, time="Time")[0] == groups(FILES / "arena.csv", time="Time")[0]


def test_joined_chains_and_runs_stay_apart(tmp_path):
    for name, column, count in [("stan.csv", "p", 4), ("omnet.vec", None, 4)]:
        (path := tmp_path / name).write_text((FILES / name).read_text() * 2)
        assert len(groups(path, column)[0]) == count


def test_a_lammps_run_without_a_readable_table_is_reported(tmp_path):
    path = tmp_path / "log"
    start, stop = "Per MPI rank memory allocation\n", "Loop time of 1\n"
    path.write_text(f"{start}Step Temp\n0 1\n1 2\n{stop}{start}Step Temp\n>0 3\n>1 4\n{stop}")
    found, notes = groups(path, "Temp")
    assert list(found.values()) == [[1, 2]]
    assert "no table could be found in them: 1" in notes
