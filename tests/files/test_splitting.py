"""The header decides how the rows are split, and is never dropped in silence."""

import numpy as np
import pandas as pd
import pytest
from common import heard, noise

import stskernels as sts

N = 120
A = (10 + noise(N, 1)).round(3)
B = (200 + noise(N, 2)).round(3)
C = (3000 + noise(N, 3)).round(3)
TWO = {"load": A, "power": B}
WITH_UNITS = {"load [%]": A, "x [W]": B}
VECTOR = {"span[1]": A, "span[2]": B, "r": C}


def text(top, row, again=0):
    """`row` is a format. The lines at the `top` come `again` after so many rows."""
    lines = []
    for k in range(N):
        fields = {"k": k, "a": A[k], "b": B[k], "c": C[k], "clock": f"10:{k // 60:02}:{k % 60:02}"}
        fields["words"] = ["server --port 1", "worker", 'sh -c "sleep 2'][k % 3]
        fields["city"] = ["New York", "Oslo"][k % 2]
        if k == 0 or (again and k % again == 0):
            lines.append(top.format(**fields))
        lines.append(row.format(**fields))
    return "\n".join(lines) + "\n"


LAYOUTS = [
    # Units
    ("when, card, load, power", "2030/01/02 {clock}.100, Card X, {a} %, {b} W", 0, TWO),
    ("when, card, load, power", "2030/01/02 {clock}.100, Card X, {a} %, {b} W", 50, TWO),
    ("load,power", "{a}%,{b}MiB", 0, TWO),
    ("load;power", "{a} widgets;{b} kB/s", 0, TWO),
    ("card\tload\tpower", "Card X\t{a} ms\t{b}", 0, TWO),
    ("step load power", "{k} {a}% {b}W", 0, TWO),
    ("# step load power", "{k} {a} ms {b} W", 0, TWO),
    ("name,load,power", '"a, b",{a} ms,"{b} W"', 0, TWO),
    ("when, load [%], x [W], y [%]", "2030/01/02 {clock}, {a} %, {b} W, [N/A]", 0, WITH_UNITS),
    # Vectors
    ("load;p;power", "{a};({k},25);{b}", 0, TWO),
    ("load,bin,power", '{a},"({k}, 500]",{b}', 0, TWO),
    ("#  step  span  r", " {k}  ( {a} , {b} )  {c}", 0, VECTOR),
    ("#  step  span  r", " {k}  ( {a} , {b} )  {c}", 25, VECTOR),
    ("step span r", "{k} [{a} {b}] {c}", 0, VECTOR),
    ("step,span,r", '{k},"[{a}, {b}]",{c}', 0, VECTOR),
    ("step,span,r", "{k},({a},{b}),{c}", 0, VECTOR),
    ("step\tspan\tr", "{k}\t[{a} {b}]\t{c}", 0, VECTOR),
    ("# load  span", "{c} ( {a} , {b} )", 25, {"load": C, "span[1]": A, "span[2]": B}),
    # A stamp on every line
    ("2030-01-02 {clock}\t load  power", "2030-01-02 {clock}\t {a}  {b}", 20, TWO),
    ("[{clock}] load power", "[{clock}] {a} {b}", 20, TWO),
    ("{clock},load,power", "{clock},{a},{b}", 20, TWO),
    ("\n{clock} AM  CPU  load  power", "{clock} AM  all  {a}  {b}", 20, TWO),
    ("Linux (host) \t03/14 \tx\t(8 CPU)\n\n{clock} AM load power", "{clock} AM {a} {b}", 0, TWO),
    ("{clock} load power", "{clock} {a}% {b}W", 20, TWO),
    ("{clock} load power command", "{clock} {a} {b} {words}", 20, TWO),
    ("time load power", "2030-01-02 {clock} {a} {b}", 0, TWO),
    # Free text
    ("NAME  load  MEM USAGE / LIMIT  power", "web  {a}%  {c}MiB / 7GiB  {b}", 0, TWO),
    ("\n#  Time  load  power  Command", " {k}  {a}  {b}  {words}", 2, TWO),
    ("A title\n\nload power command", "{a} {b} {words}", 0, TWO),
    ("load power command", "{a} {b} python run.py --fast", 0, TWO),
    ("city load power", "{city} {a} {b}", 0, TWO),
    ("time load power command", "2030-01-02 {clock} {a} {b} {words}", 0, TWO),
    # Names that are listed
    ("# column 1 --> load : The load.\n# column 2 --> power : It is 2.", "{a} {b}", 0, TWO),
    ("# cols. 1-2 --> span : Two parts.\n# column 3 --> r : One.", "{a} {b} {c}", 0, VECTOR),
    ("# 1 load   In percent\n# 2 power  In watts\n#", "{a} {b}", 0, TWO),
    ("Column 0: load\nColumn 1: power\n", "{a},{b}", 0, TWO),
    ("# Made by a program\n# load\n# power", "{a} {b}", 0, TWO),
    ("A title\n2\nload\npower", "{a} {b}", 0, TWO),
    ('TITLE = "A wing"\nVARIABLES = "load","power"\nZONE T= "History"', "{a}, {b}", 0, TWO),
    ('VARIABLES = "step" "load" "power"\nZONE T= "History"', "{k} {a} {b}", 0, TWO),
    ('VARIABLES = "load"\n"power"\nZONE T="a", I=120, F=POINT', "{a}, {b}", 0, TWO),
    ("variables = load, power\nzone", "{a} {b}", 0, TWO),
    ("#fields\tload\tpower\n#types\tdouble\tdouble", "{a}\t{b}", 0, TWO),
    ("# load power\n# Fields in reduced units", "{a} {b}", 0, TWO),
    # A header wins over a list that describes it
    ("# 1: the load\n# 2: the power\nload power", "{a} {b}", 0, TWO),
]


@pytest.mark.parametrize(("top", "row", "again", "columns"), LAYOUTS)
def test_each_name_gets_its_values(written, top, row, again, columns):
    table, _ = heard(written(text(top, row, again)))
    assert table["mean"].to_dict() == pytest.approx({k: y.mean() for k, y in columns.items()})
    assert set(table["n"]) == {N}


def test_rows_are_rewritten_in_every_block(written, monkeypatch):
    monkeypatch.setattr("stskernels._files.text._blocks.BLOCK", 700)
    monkeypatch.setattr("stskernels._files.text._reader._EACH", 1)
    table, _ = heard(written(text("#  step  span  r", " {k}  ( {a} , {b} )  {c}", 25)))
    assert list(table["mean"]) == pytest.approx([A.mean(), B.mean(), C.mean()])


def test_free_text_can_be_a_label_and_a_label_keeps_its_unit(written):
    path = written(text("load command", "{a} {words}"))
    table, _ = heard(path, by="command")
    assert list(table.index.get_level_values(0))[:2] == ["server --port 1", "worker"]
    path = written("size,load\n" + "".join(f"{4 << k % 2}GB,{A[k]} ms\n" for k in range(N)))
    table = sts.Study(path, by="size").summary()
    assert list(table.index.get_level_values(0)) == ["4GB", "8GB"]
    assert list(table.estimate) == pytest.approx([A[::2].mean(), A[1::2].mean()])


def test_a_few_values_with_a_unit_may_be_labels(written):
    path = written(
        "window,y\n" + "".join(f"{10 << k % 2} min,{A[k] + k % 2 * 9}\n" for k in range(N))
    )
    assert "give by='window'" in heard(path)[1]


@pytest.mark.parametrize("top", ["# column 1 --> {}\n# column 2 --> {}", 'VARIABLES = "{}","{}"'])
def test_names_that_are_listed_anew(written, top):
    first = text(top.format("load", "power"), "{a}, {b}")
    assert list(heard(written(first * 2))[0]["n"]) == [2 * N] * 2
    with pytest.raises(ValueError, match="starts a table with other columns"):
        sts.summary(written(first + text(top.format("power", "load"), "{b}, {a}")))


def test_names_that_may_be_remarks_get_a_note(written):
    assert (
        "lines 1 to 2 are taken as the names" in heard(written(text("# Ar\n# NVT", "{a} {b}")))[1]
    )


def test_a_number_still_selects_its_column(written):
    path = written(text("# column 1 --> load\n# column 2 --> power", "{a} {b}"))
    assert heard(path, columns=2)[0]["mean"].to_dict() == pytest.approx({"power": B.mean()})
    path = written(text("card, load, power", "Big Card X, {a} %, {b} W"))
    assert heard(path, columns=2)[0]["mean"].to_dict() == pytest.approx({"load": A.mean()})
    # A number that found a column between the blanks keeps it.
    table, notes = heard(path, columns=4)
    assert list(table["mean"]) == pytest.approx([A.mean()])
    assert "give names: 'card', 'load', 'power'" in notes


def test_different_units_are_never_mixed(written):
    rows = [f"{A[k]} ms,{B[k]}\n" for k in range(N)]
    table, notes = heard(written("wait,power\n" + "".join(rows) + "1.5 s,200\n" * 3))
    assert list(table.index) == ["power"]
    assert "not numeric: 'wait'" in notes
    late = written("wait,power\n" + "".join(rows * 3) + "1.5 s,200\n" + rows[0])
    for drop in (False, True):
        with pytest.raises(ValueError, match=r"line 362.*another unit"):
            sts.summary(late, columns="wait", drop_missing=drop)


def test_a_missing_cell_among_units_is_missing(written):
    lines = text("load, power", "{a} %, {b} W").splitlines(True)
    lines[5] = f"[N/A], {B[4]} W\n"
    table, _ = heard(written("".join(lines)), drop_missing=True)
    assert list(table["mean"]) == pytest.approx([np.delete(A, 4).mean(), B.mean()])


@pytest.mark.parametrize(
    ("top", "row", "said"),
    [
        ("# load power", "{a} {b} {c}", "line 1 is not taken as the header"),
        ("load state", "{a} busy {b}", "preamble"),
        ("state load", "busy {a} {b}", "preamble"),
    ],
)
def test_a_header_that_fits_no_way_is_mentioned_and_no_column_is_lost(written, top, row, said):
    table, notes = heard(written(text(top, row)))
    assert list(table["mean"])[:2] == pytest.approx([A.mean(), B.mean()])
    assert said in notes


@pytest.mark.parametrize(
    "row", ["{a} {b}\n{c} {a} {b}", "load = {a}\npower = {b}", "rtt={a}ms,ttl={k}"]
)
def test_a_layout_that_cannot_be_read_names_the_way_out(written, row):
    with pytest.raises(ValueError, match="a frame made with pandas will do"):
        sts.summary(written(text("", row)))


def sweep(rows=1, **settings):
    index = pd.MultiIndex.from_product([*settings.values(), range(10), range(rows)])
    frame = index.to_frame(index=False, name=[*settings, "run_id", "row"])
    return frame.drop(columns="row").assign(share=noise(len(frame)))


@pytest.mark.parametrize("rows", [1, 300])
@pytest.mark.parametrize("as_text", [False, True])
def test_a_setting_that_is_swept_gets_a_note(written, rows, as_text):
    frame = sweep(rows, rate=[0.2, 0.5, 0.9], policy=["fifo", "lifo"])[
        ["policy", "run_id", "share", "rate"]
    ]
    data = written(frame.to_csv(index=False)) if as_text else frame
    assert "give by='rate' and by='policy'" in heard(data, runs="run_id")[1]
    assert "give by='policy'" in heard(data, runs="run_id", by="rate")[1]
    assert "sweep" not in heard(data, runs="run_id", by=["rate", "policy"])[1]


def test_runs_that_take_turns_are_no_sweep():
    for name in ("step", "day", "time"):
        assert "sweep" not in heard(sweep(**{name: range(20)}), runs="run_id")[1]
    assert "sweep" not in heard(sweep(x=range(5000)), runs="run_id")[1]
    own = sweep(50).eval("seed_value = 7 * run_id + 3")
    assert "sweep" not in heard(own, runs="run_id")[1]
