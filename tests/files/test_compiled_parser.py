"""The kernels that find and read the cells of regular text, against plain Python."""

import math
import re
from decimal import Decimal, localcontext

import numpy as np
import pytest
from common import read_as_written
from hypothesis import given, settings
from hypothesis import strategies as st

from stskernels._files.text import _parse
from stskernels._files.text._cells import number, split
from stskernels._files.text._counting import as_bytes, count_lines
from stskernels._files.text._layout import plain_table
from stskernels._files.text._regular import _finish, _grid

cell = st.sampled_from(["1", "-2.5e10", "é" * 20, '"a, b"', '"' + "x ," * 30 + '"', '"say ""hi"""'])


def twin(text, separator, fields):
    quoted = rf'(?<![^ \t{separator or ""}])("[^"]*")+'  # a quote amid a cell opens nothing
    lines = [re.sub(quoted, "q", line) for line in text.split("\n")[:-1]]
    regular = all(len(line.split(separator)) == fields and '"' not in line for line in lines)
    return len(lines) * regular


@settings(max_examples=300)
@given(
    st.lists(st.lists(cell, min_size=3, max_size=3), min_size=1, max_size=12),
    st.sampled_from([",", " \t "]),
    st.sampled_from(["", "", "x", ",", " 7 ", "\n", '"']),
    st.integers(0, 10**4),
)
def test_cells_are_found(rows, joint, damage, place):
    text = "".join(joint.join(row) + "\n" for row in rows)
    text = text[: place % len(text)] + damage + text[place % len(text) :]
    separator = "," if joint == "," else None
    assert count_lines(as_bytes(text.encode())) == text.count("\n")
    grid = _grid(text.encode(), plain_table(list("abc"), separator))
    assert (grid.rows if grid else 0) == twin(text, separator, 3)
    if not damage:
        for column in range(3):
            codes, texts = grid.spellings(np.arange(len(rows)), column)
            assert [texts[k] for k in codes] == [split(row[column], separator)[0] for row in rows]


def read(cells, mark=".", finish=False):
    grid = _grid("".join(f"0;{cell}\n" for cell in cells).encode(), plain_table(["a", "b"], ";"))
    values = grid.numbers([1], mark)
    if finish:
        _finish(grid, values, [1], mark, holes=True)
    return values[0]


def same_bits(found, expected):
    np.testing.assert_array_equal(found.view(np.int64), np.array(expected).view(np.int64))


def any_floats(count):
    values = np.random.default_rng(0).integers(0, 2**64, count, np.uint64).view(float)
    return values[np.isfinite(values)].tolist()


@pytest.mark.parametrize("form", ["{!r}", "{:.18e}", "{:.6E}", "{:.25e}", "{:.3f}", "{:+.20f}"])
def test_every_number_is_the_nearest(form):
    values = any_floats(20_000) + np.random.default_rng(1).normal(size=20_000).tolist()
    cells = [form.format(value) for value in values]
    same_bits(read(cells, finish=True), [float(cell) for cell in cells])
    short = [cell for cell in cells if len(cell) < 63]
    assert np.isnan(read(short)).mean() < 0.01  # the kernel leaves few to Python


@pytest.mark.parametrize("digits", [17, 19, 20, 40, 800])
def test_numbers_beside_a_tie(digits):
    values = any_floats(1000) + [2.0**k + j * 2.0 ** (k - 52) for k in range(70) for j in range(3)]
    with localcontext(prec=2000):
        ties = [(Decimal(x) + Decimal(math.nextafter(x, 0))) / 2 for x in values]
    with localcontext(prec=digits):
        cells = [str(near) for t in ties for near in (+t, t.next_plus(), t.next_minus())]
    same_bits(read(cells, finish=True), [float(cell) for cell in cells])


EDGES = """0 -0 -0.0e999 1e23 9007199254740993 1.7976931348623157e308 1.7976931348623159e308 1e309
2.2250738585072014e-308 2.2250738585072011e-308 5e-324 2e-324 1e-400 .5 5. +1D+02 1d-2 1e00000000001
0.000000000000000000000000000001 18446744073709551615 18446744073709551616 0.99999999999999999999"""


def test_the_ends_of_the_range():
    cells = EDGES.split()
    same_bits(read(cells, finish=True), [float(re.sub("[dD]", "e", cell)) for cell in cells])


@settings(max_examples=300)
@given(st.lists(st.text("0129.,-+eEdD x/:", max_size=12), min_size=1), st.sampled_from(".,"))
def test_the_kernel_reads_nothing_otherwise_than_a_lone_line_would(cells, mark):
    for cell, found in zip(cells, read(cells, mark), strict=True):
        assert math.isnan(found) or found == number(cell.strip(), mark, certain=False)


ODD = ["", "nan", "1e999", '"2.5"', '2"5', '"2"5', '""', '5",9,6"', "1,234", "1.234.567", "a,b"]
ODD += ["2.5\x01", "\x1a2", "−2", "true", "1d2", '"a""b"', "\t2", "7"]


@settings(max_examples=400)
@given(
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([["step", "x", "y"], ["10", "20", "30"], ["", "0", "1"]]),
    st.sampled_from(["{:.0f}", "{:.2f}"]),
    st.booleans(),
    st.sampled_from([*ODD, None, None, None]),
    st.integers(0, 3),
    st.sampled_from([[], ["2"]]),
)
def test_both_ways_of_reading_agree(
    tmp_path_factory, separator, names, form, trailing, odd, place, columns
):
    rows = [[str(k), form.format(k % 7 + 0.3), form.format(k % 5)] for k in range(30)]
    rows = [row + [""] * trailing for row in [names, *rows]]
    if odd is None:
        rows[12] = rows[0]
    else:
        rows[12][place % len(rows[12])] = odd
    path = tmp_path_factory.getbasetemp() / "both.txt"
    path.write_text("".join(separator.join(row) + "\n" for row in rows), "utf-8")

    def outcome():
        try:
            with read_as_written(path, columns, header=1) as found:
                return [s.values.tolist() for s in found.series], found.errors, found.notes
        except ValueError as error:
            return str(error)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_parse, "regular", lambda *_: None)
        by_line = outcome()
    assert outcome() == by_line
