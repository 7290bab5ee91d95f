"""Text tables as people save them, and what is wrong with them."""

import bz2
import gzip
import lzma
import tempfile

import numpy as np
import pytest
from common import read_as_written

from stskernels._files import _builder, _spill
from stskernels._files.text import _blocks
from stskernels._scan._arrays import page_releaser

T = [0, 1, 2, 3, 4, 5]
X = [1.5, -2.25, 1000.0, 4.5, 0.125, 6.75]
CLEAN = "t,x\n" + "".join(f"{t},{x}\n" for t, x in zip(T, X, strict=True))
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def quoted(text, separator=","):
    return "".join('"' + line.replace(separator, '","') + '"\n' for line in text.splitlines())


@pytest.fixture
def load(tmp_path):
    """Return ({column or (column, group): values}, reading) for a file of this content."""

    def load(content, *columns, workers=1, **options):
        path = tmp_path / "trace"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with read_as_written(path, columns, workers, **options) as reading:
            keys = [(s.column, s.group) if s.group else s.column for s in reading.series]
            return dict(
                zip(keys, (s.values.tolist() for s in reading.series), strict=True)
            ), reading

    return load


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "aligning tabs": "t\tx\n" + BODY.replace(",", "\t\t"),
    "tabs under spaces": "t x\n" + BODY.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "  " + CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "space after comma": CLEAN.replace(",", ", "),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Température\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "decimal commas in quotes": quoted(GERMAN, ";"),
    "grouped thousands": GERMAN.replace("1000,0", "1.000,0"),
    "grouped in quotes": CLEAN.replace("1000.0", '"1,000.0"'),
    "quoted": quoted(CLEAN),
    "title": "Run 7 of 12, seed 3\n\n" + CLEAN,
    "title with separators": "Results,\n,\n" + CLEAN,
    "settings": "seed,42\nload,0.8\n\n" + CLEAN,
    "separator line": "sep=;\n" + GERMAN,
    "units": "t,x\n[s],[m]\n" + BODY,
    "bare units": "t,x\ns,m\n" + BODY,
    "units with a dash": "t,x\n-,m\n" + BODY,
    "two headers": "input,output\n" + CLEAN,
    "ruled": "t x\n--- ---\n" + BODY.replace(",", " "),
    "commented header": "# made today\n# t x\n" + BODY.replace(",", " "),
    "percent header": "% t,x\n" + BODY,
    "commented quoted header": '#"t","x"\n' + BODY,
    "comments": "# a\n" + CLEAN.replace("\n3,", "\n# 9,9\n3,") + "# done\n",
    "empty rows": CLEAN.replace("\n3,", "\n\n  \n,\n3,") + "\n,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": "t,x\n" + BODY.replace("\n", ",\n"),
    "one trailing separator": CLEAN.replace("4.5", "4.5,"),
    "fortran": CLEAN.replace("1000.0", "1.0D+03"),
    "unicode minus": CLEAN.replace("-", "−"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "no last line end": CLEAN[:-1],
    "totals": CLEAN + "Total,1010.625\n",
    "last message": CLEAN + "finished in 3 s\n",
    "restart": "My model\n" + CLEAN.replace("\n3,", "\nMy model\nt,x\n3,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip, appended to": b"\0\0".join(map(gzip.compress, CLEAN.encode().splitlines(True))),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(load, form):
    assert load(FORMS[form])[0] == {"t": T, "x": X}
    assert load(FORMS[form], " X ")[0] == load(FORMS[form], "2")[0] == {"x": X}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (BODY, {"1": T, "2": X}),
        ("1\n2\n3\n", {"1": [1, 2, 3]}),
        ("Count:  3\n\nData: Y\n--------\n  1\n  2\n", {"Y": [1, 2]}),
        ("wait time\n1\n2\n", {"wait time": [1, 2]}),
        ("x\n1,5\n2,05\n3,5\n", {"x": [1.5, 2.05, 3.5]}),
        ("x\n7,5\n2,25\n3\n", {"x": [7.5, 2.25, 3]}),
        ("0,3\n1,5\n2,4\n", {"1": [0, 1, 2], "2": [3, 5, 4]}),
        ("a,a\n1,2\n3,4\n", {"a (1)": [1, 3], "a (2)": [2, 4]}),
        (",0\n0,0.5\n1,1.5\n", {"1": [0, 1], "0": [0.5, 1.5]}),
        ("0,1,2\n.1,.2,.3\n.4,.5,.6\n", {"0": [0.1, 0.4], "1": [0.2, 0.5], "2": [0.3, 0.6]}),
        ("t,0.5\n1,2.5\n2,3.5\n", {"t": [1, 2], "0.5": [2.5, 3.5]}),
        ('"a" "b"\n"1" 5 6\n"2" 7 8\n', {"1": [1, 2], "a": [5, 7], "b": [6, 8]}),
        ('"a","b"\n"1",5,6\n"2",7,8\n', {"1": [1, 2], "a": [5, 7], "b": [6, 8]}),
        ("Time (ps) E (kJ)\n1 2\n3 4\n", {"Time (ps)": [1, 3], "E (kJ)": [2, 4]}),
        ("Step Nr.   Pot. E\n1 2\n3 4\n", {"Step Nr.": [1, 3], "Pot. E": [2, 4]}),
        ('x,note\n1,"a, b"\n2,"two\nlines"\n3,5" pipe\n', {"x": [1, 2, 3]}),
        ('note,"x\nvalue"\n"two\nlines",1\nb,2\nc,3\n', {"x value": [1, 2, 3]}),
        ("é,ü,x\n1,2,".encode() + b"\xff\n", {"é": [1], "ü": [2]}),
        ("who,x\nAnn Lee 3,1\nBo 4 5,2\n", {"x": [1, 2]}),
        ("température;x\n1;2\n".encode("cp1252"), {"température": [1], "x": [2]}),
    ],
)
def test_names_and_columns(load, content, expected):
    assert load(content)[0] == expected


@pytest.mark.parametrize("irregular", ["", "\n  \n"])
def test_no_digit_is_lost(load, irregular):
    cells = ["0.00000000012345678901", "0.0000000000000000000123", "10000000.1", "4.9e-324"]
    cells += map(repr, np.random.default_rng(1).normal(size=200).tolist())
    found, _ = load("x,y\n" + "".join(f"{cell},1\n{irregular}" for cell in cells), "x")
    assert found["x"] == [float(cell) for cell in cells]


@pytest.mark.parametrize("cell", ["", "nan", "inf", "n/a", "#DIV/0!", "about 3", "1_0", "1e999"])
@pytest.mark.parametrize("row", [0, 3, 5])
def test_a_bad_cell_is_located_and_spoils_only_its_column(load, cell, row):
    content = CLEAN.replace(f",{X[row]}\n", f",{cell}\n")
    found, reading = load(content)
    assert found == {"t": T}
    assert [error.partition(":")[0] for error in reading.errors] == [f"line {row + 2}, column 'x'"]
    found, reading = load(content, drop_missing=True)
    assert found == {"t": T, "x": X[:row] + X[row + 1 :]}
    assert reading.notes == ["rows dropped from 'x' for a missing or bad cell: 1"]


@pytest.mark.parametrize(
    ("content", "columns", "line"),
    [
        ("x\nnan\n1\n2\n", (), 2),
        ("nan\n1\n2\n", (), 1),
        ("x\n#N/A\n1\n2\n", (), 2),
        ("x\noops\n1\n2\n", ("x",), 2),
        ("x\n1\n2\noops\n", (), 4),
        ("who,x\nAnn,\nBo,2\nCy,3\n", (), 2),
        ("who,x\nAnn,oops\nBo,2\nCy,3\n", ("x",), 2),
        ("day,x\n2024-01-01,oops\n2024-01-02,2\n2024-01-03,2\n", (), 2),
        ("t,x\nno,data\n1,2\n3,4\n", ("x",), 2),
        ('x\n1\n""\n2\n', (), 3),
        ("x\n1\n---\n2\n", (), 3),
    ],
)
def test_a_bad_row_is_not_a_header_or_a_comment(load, content, columns, line):
    assert load(content, *columns)[1].errors[0].startswith(f"line {line}, column")


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("rows", ["1,2\n", "1,2,3,4\n", "1,2\n1,2,3,4\n"])
@pytest.mark.parametrize("before", [0, 4])
def test_rows_of_the_wrong_length_are_refused(load, separator, rows, before):
    content = ("a,b,c\n" + "5,6,7\n" * before + rows + "5,6,7\n" * 4).replace(",", separator)
    with pytest.raises(ValueError, match=f"line {before + 2} has . cells where the table has 3"):
        load(content, "a")
    found, reading = load(content, "a", drop_missing=True)
    assert found == {"a": [5] * (before + 4)}
    assert reading.notes[0].endswith(f"cells: {rows.count(chr(10))}")


@pytest.mark.parametrize("last", ["4", "4,", "4,-", "4,1.2", "4,1", "4,1.25e"])
def test_a_half_written_line_is_reported_and_left_out(load, last):
    found, reading = load("t,x\n1,1.500\n2,2.250\n3,3.125\n" + last)
    assert found == {"t": [1, 2, 3], "x": [1.5, 2.25, 3.125]}
    assert "line 5, the last, is incomplete" in reading.notes[0]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (FORMS["restart"], "restarts that repeat the header"),
        (FORMS["totals"], "line 8 is left out as a footer"),
        (FORMS["no last line end"], "line 7 has no line end"),
        (FORMS["bare units"], "line 2 is left out as a row of units"),
        ("who,x\n#1,2\nb,3\n!c,4\nd,5\n", "look like rows: 2"),
        ("x\n1\n\n2\n", "empty lines left out of the only column: 1"),
        ("who,x,y\na,1,\nb,2,\n", "not numeric: 'who', 'y'"),
        ("0\n0.5\n1.5\n", "give --header 1"),
    ],
)
def test_what_is_skipped_or_assumed_is_said(load, content, note):
    assert note in " ".join(load(content)[1].notes)


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("", (), "empty"),
        ("x\nabout 3\n1\n2\n", (), "line 2 has 2 cells"),
        ("t,x\n1,2,5\n2,3,25\n", ("2",), "line 1 has 2 cells and the rows have 3"),
        ("t,x\n", (), "no rows of numbers"),
        (CLEAN, ("y",), "no column 'y'; there are 't', 'x'"),
        (CLEAN, ("0",), "no column '0'"),
        (CLEAN, ("3",), "no column '3'"),
        ("a,A\n1,2\n", ("a ",), "columns 1, 2 are all named"),
        ("7,5\n2,25\n3,5\n", (), "--decimal point or --decimal comma"),
        (CLEAN + "x,t\n" + BODY, (), "line 8 starts a table with other columns"),
        ("a\n1\n2\n3\n" + CLEAN, (), "--header"),
        (np.arange(9.0).tobytes(), (), "--dtype"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], (), "cut short"),
        ('x,y\n1,a\n2,"b\n3,c\n', (), "line 3 opens a quotation"),
    ],
)
def test_refusals(load, content, columns, message):
    with pytest.raises(ValueError, match=message):
        load(content, *columns)


def test_columns_that_are_never_filled_together(load):
    content = "id,served,lost\n1,,7\n2,0.5,\n3,1.5,\n"
    assert load(content, drop_missing=True)[0] == {
        "id": [1, 2, 3],
        "served": [0.5, 1.5],
        "lost": [7],
    }


def test_flags_settle_what_is_ambiguous(load):
    assert load("7,5\n2,25\n", decimal=",")[0] == {"1": [7.5, 2.25]}
    assert load("7,5\n2,25\n", decimal=".")[0] == {"1": [7, 2], "2": [5, 25]}
    thousands = "t\tx\n1\t1,234\n2\t2,500\n"
    assert "'1,234' is ambiguous; give --decimal" in load(thousands, "x")[1].errors[0]
    with pytest.raises(ValueError, match="ambiguous"):
        load(thousands, "x", drop_missing=True)
    assert load(thousands, "x", decimal=".")[0] == {"x": [1234, 2500]}
    assert load(thousands, "x", decimal=",")[0] == {"x": [1.234, 2.5]}
    assert load("10,20\n1.5,2\n", header=1)[0] == {"10": [1.5], "20": [2]}
    assert load("a\n1\n2\n3\n" + CLEAN, header=5)[0] == {"t": T, "x": X}
    assert load("0,1,2\n.5,.5,.5\n", "1", header=0)[0] == {"1": [0, 0.5]}


def test_a_commented_header_with_other_columns_starts_a_table(load):
    found, _ = load("# t x y\n1 2 3\n2 4 6\n# t is in seconds\n3 6 9\n# t y x\n4 7 8\n", "x")
    assert found == {("x", "table 1"): [2, 4, 6], ("x", "table 2"): [8]}


@pytest.mark.parametrize(
    ("stamps", "form", "seconds"),
    [
        (["2024-02-28 23:00:00", "2024-02-29T00:00:00.5", "2024-03-01"], None, [0, 3600.5, 90000]),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"], None, [0, 3600]),
        (["12/01/2024", "13/01/2024"], None, [0, 86400]),
        (["01/12/2024 11:00 AM", "01/13/2024 1:00 PM"], None, [0, 93600]),
        (["01.02.2024 10:00", "02.02.2024 10:00"], None, [0, 86400]),
        (["01/02/2024", "02/02/2024"], "%d/%m/%Y", [0, 86400]),
        (["20240131", "20240201"], "%Y%m%d", [0, 86400]),
        (["00:00:10", "25:00:00.5"], None, [10, 90000.5]),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\n \n"])
def test_dates_in_the_time_column(load, stamps, form, seconds, end):
    content = "when,x\n" + "".join(f"{stamp},1.5{end}" for stamp in stamps)
    (series,) = load(content, time="when", date_format=form)[1].series
    assert series.times.tolist() == seconds


def test_doubtful_dates_are_refused(load):
    with pytest.raises(ValueError, match=r"day or the month first.*--date-format"):
        load("when,x\n01/02/2024,1\n02/02/2024,2\n", time="when")
    reading = load("when,x\n2024-01-01,1\nsoon,2\n2024-01-03,2\n", time="when")[1]
    assert reading.errors[0].startswith("line 3, column 'when'")


def test_groups_keep_their_order_and_their_own_faults(load):
    content = "run,x\nb,1\nNA,2\n1,3\nb,4\n1.0,5\nc,\n"
    found, reading = load(content, by="run")
    assert list(found.items()) == [(("x", "b"), [1, 4]), (("x", "NA"), [2]), (("x", "1"), [3, 5])]
    assert reading.errors[0].startswith("line 7, column 'x'")
    assert load("run,x\na,1\n,2\n", by="run")[1].errors[0].startswith("line 3, column 'run'")
    reading = load("run,x\na,1\n,2\n", by="run", drop_missing=True)[1]
    assert reading.notes == ["rows dropped from 'x' without a group for a missing or bad cell: 1"]


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("ascii", "\r")]
)
def test_many_blocks_spill_exactly(load, monkeypatch, tmp_path, workers, encoding, end):
    monkeypatch.setattr(_blocks, "BLOCK", 1021)
    monkeypatch.setattr(_spill, "MEMORY", 2000)
    (spill := tmp_path / "spill").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spill))
    x = np.random.default_rng(2).normal(size=600).tolist()
    lines = ["t,run,x", *(f"{i},{i % 2},{value!r}" for i, value in enumerate(x)), ""]
    found, reading = load(end.join(lines).encode(encoding), by="run", time="t", workers=workers)
    assert found == {("x", "0"): x[::2], ("x", "1"): x[1::2]}
    assert page_releaser(reading.series[1].times)  # so it is a map of the spilled file
    assert reading.series[1].times.tolist() == list(range(1, 600, 2))
    lines[500] = "499,1,?"
    found, reading = load(end.join(lines).encode(encoding), workers=workers)
    assert list(found) == ["t", "run"]
    assert reading.errors[0].startswith("line 501, column 'x'")
    assert not list(spill.iterdir())


@pytest.mark.parametrize("character", '1 -"')
def test_a_long_line_above_the_table_does_not_stall(load, character):
    assert load(character * 200_001 + "?\n\n" + CLEAN)[0] == {"t": T, "x": X}


def test_limits(load, monkeypatch):
    monkeypatch.setattr(_builder, "MAX_GROUPS", 3)
    with pytest.raises(ValueError, match="more than 3 groups"):
        load(CLEAN, by="t")
    with pytest.raises(ValueError, match="200,001 columns"):
        load("1," * 200_000 + "1\n")
    with pytest.raises(ValueError, match="line is longer than the limit of 16 MiB"):
        load(b"1" * (17 << 20))


@pytest.mark.parametrize("separator", ",\t")
@pytest.mark.parametrize("options", [{}, {"by": "c"}, {"time": "c"}, {"weight": "c"}])
def test_a_column_that_only_the_header_has_is_empty(load, separator, options):
    text = "a,b,c\n" + "".join(f"{k % 7},{k % 5}\n" for k in range(100))
    found, reading = load(text.replace(",", separator), "b" if options else "c", **options)
    assert not found
    assert reading.errors[0].startswith("line 2, column 'c': the cell is empty")


def test_a_stray_line_under_a_header_that_is_wider_than_the_rows(load):
    text = "t,a,g\n" + "".join(f"{k},{k % 5}\n" for k in range(20))
    found, _ = load(text + "1,2.5,x,y\n20,3\n", "a", drop_missing=True)
    assert found == {"a": [*(k % 5 for k in range(20)), 3]}


def test_a_header_without_fields_is_refused(load):
    with pytest.raises(ValueError, match="line 3 is a header that names no columns"):
        load("#! FIELDS t x\n1 2.5\n#! FIELDS \nend")
