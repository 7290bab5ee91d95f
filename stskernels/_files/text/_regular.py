"""Read a piece whose rows are all regular, in compiled code. Any other is left to `_parse.py`."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._support._types import Array
from .._request import Request
from .._table import Rows
from ._cells import cells_as_written, is_missing, number, split
from ._counting import BLANKS, SPARE, as_bytes, count_lines, mark_cells
from ._decimals import REACH, powers_of_ten, read_numbers
from ._layout import TextTable, decimal_of
from ._scanner import Piece
from ._spellings import number_spellings

Splitter = Callable[[str, str | None], list[str]]


@dataclass
class _Grid:
    """Cell k starts `gap` bytes after marks[k], and stops at marks[k + 1]. A row has `stride`."""

    data: bytes
    separator: str | None
    marks: Array
    rows: int
    stride: int
    gap: int

    def numbers(self, columns: list[int], decimal: str) -> Array:
        """Return a row for each column, with NaN for what is no plain number."""
        bits = np.empty((len(columns), self.rows), np.uint64)
        layout = self.marks, self.stride, self.gap, np.array(columns, np.intp)
        spare = np.zeros(2 * REACH, np.uint8)
        read_numbers(as_bytes(self.data), *layout, ord(decimal), powers_of_ten(), spare, bits)
        return bits.view(np.float64)

    def spellings(
        self, rows: Array, columns: Array | int, cells_of: Splitter = split
    ) -> tuple[Array, list[str]] | None:
        """Return a code for each of some cells, and the codes' texts, unless a quote is stray."""
        cells = rows * self.stride + columns
        starts = self.marks[cells] + self.gap
        stops = self.marks[cells + 1]
        codes, firsts = np.empty((2, cells.size), np.int32)
        slots = np.zeros(2 << cells.size.bit_length(), np.int32)
        count = number_spellings(as_bytes(self.data), starts, stops, slots, codes, firsts)
        firsts = firsts[:count]
        spans = zip(starts[firsts].tolist(), stops[firsts].tolist(), strict=True)
        texts = [cells_of(self.data[lo:hi].decode(), self.separator) for lo, hi in spans]
        return (codes, [text for (text,) in texts]) if set(map(len, texts)) <= {1} else None

    def is_empty(self, column: int) -> bool:
        """Whether a column holds blanks at most."""
        marks = self.marks[column : self.rows * self.stride + 1]
        (rows,) = (marks[1 :: self.stride] - marks[: -1 : self.stride] > self.gap).nonzero()
        if not rows.size:
            return True
        found = self.spellings(rows, column)
        return found is not None and not any(found[1])


def _grid(data: bytes, table: TextTable) -> _Grid | None:
    most = min(count_lines(as_bytes(data)) * (table.fields + 1), len(data))
    marks = np.empty(1 + most + SPARE, np.int32)
    separator = ord(table.separator) if table.separator else BLANKS
    tail = as_bytes(data[len(data) // 64 * 64 :].ljust(64))
    if not (rows := mark_cells(as_bytes(data), tail, separator, table.fields, marks)):
        return None
    if table.separator:
        return _Grid(data, table.separator, marks, rows, table.fields, 1)
    return _Grid(data, None, marks[1:], rows, table.fields + 1, 0)


def _finish(grid: _Grid, values: Array, columns: list[int], decimal: str, holes: bool) -> bool:
    """Read what the kernel left. Say whether all is a number, or missing where `holes` may be."""
    if not np.isnan(values.min(initial=0.0)):
        return True
    ks, rows = np.isnan(values).nonzero()
    if (found := grid.spellings(rows, np.array(columns)[ks])) is None:
        return False
    codes, texts = found
    numbers = np.array([number(text, decimal, certain=False) for text in texts])
    values[ks, rows] = numbers[codes]
    absent = (texts[k] for k in np.flatnonzero(~np.isfinite(numbers)))
    return all(holes and (not text or is_missing(text)) for text in absent)


def _all_rows(grid: _Grid, table: TextTable) -> bool:
    """Whether no line repeats the header, or has a cell past a trailing separator."""
    for line in table.lookalikes:
        if line in grid.data and re.search(rb"(?m)^[ \t]*%b[ \t]*$" % re.escape(line), grid.data):
            return False
    return all(map(grid.is_empty, range(len(table.names), table.fields)))


def regular(piece: Piece, columns: list[int], step: int | None, request: Request) -> Rows | None:
    table = piece.table
    # A header may name more columns than the rows have, and the kernels check no bounds.
    if max(*columns, *table.roles, step or 0) >= table.fields:
        return None
    data = b"".join(text for _, text in piece.runs)
    grid = _grid(data, table)
    if grid is None and table.fields > 1:
        grid = _grid(re.sub(rb"\n\n+", b"\n", data).lstrip(b"\n"), table)
    # An empty line of a lone column is no row, and gets a note.
    if grid is None or (table.fields == 1 and (data.startswith(b"\n") or b"\n\n" in data)):
        return None
    if not _all_rows(grid, table):
        return None
    decimal = table.decimal or "."
    every = np.arange(grid.rows if table.roles else 0)
    needed = list(
        dict.fromkeys(columns if table.time is None or table.dates else [*columns, table.time])
    )
    watched = [] if step is None or step in needed else [step]
    values = grid.numbers(needed + watched, decimal)
    if decimal != decimal_of(table, data) and np.isnan(values).any():  # the cells in use decide
        return None
    if not _finish(grid, values[: len(needed)], needed, decimal, request.drop_missing):
        return None
    if not _finish(grid, values[len(needed) :], watched, decimal, True):
        return None
    read = dict(zip(needed + watched, values, strict=True))
    keys = []
    for i in table.by:
        labels = grid.spellings(every, i, cells_as_written)
        if labels is None or not all(map(str.strip, labels[1])):
            return None
        keys.append(labels)
    if table.time is not None and table.dates:
        if (dates := grid.spellings(every, table.time)) is None:
            return None
        read[table.time] = table.dates(dates[1])[dates[0]]
        if not (request.drop_missing or np.isfinite(read[table.time]).all()):
            return None
    times, steps = (None if i is None else read[i] for i in (table.time, step))
    return Rows(
        {i: read[i] for i in columns},
        times,
        keys,
        piece.place,
        no_fault,
        steps,
        not request.drop_missing,
    )


def no_fault(row: int, column: int, remedy: str) -> str:
    raise AssertionError("rows with a fault are parsed by line")
