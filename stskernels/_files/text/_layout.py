"""How the rows of a text table are written, judged from a sample of them."""

import functools
import io
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import filterfalse, islice
from typing import Any

import numpy as np

from ..._support._errors import InputValueError
from ..._support._messages import option
from ..._support._types import Array
from .._request import Request
from .._table import HEAD_ROWS, Peek, Table, spread_places
from ._cells import EITHER, GROUPED, PLAIN, is_missing, is_number, number, split, trimmed

Cells = Sequence[str] | Array
StampReader = Callable[[Cells], Array]  # gives elapsed times, and NaN for a cell without one

GIVE_DECIMAL = (
    "give " + option("decimal", "point", bare=True) + " or " + option("decimal", "comma", bare=True)
)
ANY_FRAME = ". For another layout, a frame made with pandas will do: give it to stskernels.summary"
_has_stamp = re.compile(r"\d:\d\d|\d{4}-\d\d|^\W?\d[\d.]*\W?$").search
_LONGEST_LABEL = 200
SEPARATORS = ("\t", ";", ",", "|", None)


@dataclass(eq=False)
class TextTable(Table):
    separator: str | None = None
    fields: int = 0  # cells in a regular row, empty trailing ones included
    sample: Sequence[list[str]] = ()
    decimal: str | None = None  # None while no number has shown a mark
    header: list[str] = field(default_factory=list)  # cells of the line with the names
    preamble: frozenset[str] = frozenset()  # lines that a restart may write again
    chatty: bool = False  # whether the program prints other things between rows
    whole: bool = False  # whether the dialect has seen to it that every line is a whole row
    listing: frozenset[str] = frozenset()  # the lines above it that list its names, if any do
    dates: StampReader | None = None

    def could_hold(self, cells: list[str]) -> bool:
        """Whether a line that repeats the header or the preamble may yet be a row, as 0,1 may."""
        cells = trimmed(cells)
        own = [i for i, ok in enumerate(self.numeric) if ok]
        if len(cells) != len(self.names) or not all(is_number(cells[i]) for i in own):
            return False
        if len(cells) == 1 or all(trimmed(row) == cells for row in self.sample):
            return True

        def whole_elsewhere(i: int) -> bool:
            rows = (row for row in self.sample if i < len(row) and row[i].isdecimal())
            return any(trimmed(row) != cells for row in rows)

        return all(whole_elsewhere(i) for i in own if cells[i].isdecimal())

    @functools.cached_property
    def named_numbers(self) -> list[int]:
        """The columns of numbers that have a word above them, if the header has a stamp too."""
        if len(self.header) != len(self.names) or not any(map(_has_stamp, self.header)):
            return []
        pairs = enumerate(zip(self.header, self.numeric, strict=True))
        return [i for i, (name, ok) in pairs if ok and name and not is_number(name)]

    @functools.cached_property
    def lookalikes(self) -> list[bytes]:
        """The lines of the header and the preamble that are no rows, though they hold numbers."""
        lines = ((line, split(line, self.separator)) for line in self.preamble)
        return [
            line.encode()
            for line, cells in lines
            if len(self.names) - 1 <= len(cells) <= self.fields
            and any(map(is_number, cells))
            and not self.could_hold(cells)
        ]


def plain_table(names: list[str], separator: str | None = None, **more: Any) -> TextTable:
    """Return the table of a format that holds numbers only, written with a point."""
    numeric = [True] * len(names)
    return TextTable(names, numeric, separator=separator, fields=len(names), decimal=".", **more)


def body_layout(
    lines: list[str], request: Request, separators: Sequence[str | None] = SEPARATORS
) -> tuple[str | None, list[list[str]]]:
    """Return the separator that makes most numbers of `lines`, and the rows of usual width."""
    text = "".join(lines)
    best: tuple[float, str | None, list[list[str]]] = (0, None, [])
    for separator in separators:
        if separator is not None and separator not in text:
            continue
        if separator == "," and 2 * len(best[2]) > len(lines) and _commas_in_numbers(best[2]):
            continue  # beside many labels, the halves of decimal numbers would outvote the whole
        by_width: dict[int, list[list[str]]] = {}
        scores: dict[int, float] = defaultdict(float)
        for line in lines:
            cells = split(line, separator)
            filled = [cell for cell in cells[:40] if cell]
            numbers = sum(1 for cell in filled if is_number(cell))
            if numbers and (separator is None or len(cells) > 1):
                by_width.setdefault(len(cells), []).append(cells)
                scores[len(cells)] += numbers / len(filled)
        if scores:
            width = max(scores, key=lambda width: scores[width])
            # Blanks also lie inside dates and labels, so any other separator has the advantage.
            weight = scores[width] * (0.6 if separator is None and width > 1 else 1)
            if weight > best[0]:
                best = (weight, separator, by_width[width])
        if best[0] == len(lines):
            break
    if best[1] == "," and request.decimal == "," and '"' not in text:
        return None, [cells for line in lines if any(map(is_number, cells := line.split()))]
    return best[1], best[2]


def _commas_in_numbers(rows: list[list[str]]) -> bool:
    return all(is_number(cell) for row in rows for cell in row if "," in cell)


def numeric_columns(rows: list[list[str]]) -> list[bool]:
    """A column is numeric if it has a number, and no more text than numbers."""
    verdicts = []
    for cells in zip(*rows, strict=False):
        others = list(filterfalse(is_number, cells))
        text = sum(1 for cell in others if cell and not is_missing(cell))
        verdicts.append(len(cells) - len(others) >= max(text, 1))
    return verdicts


def decimal_mark(rows: list[list[str]], numeric: list[bool], separator: str | None) -> str | None:
    """Return the mark that the numbers of `rows` prove, if any."""
    cells = [cell for row in rows for cell, ok in zip(row, numeric, strict=False) if ok]
    text = "".join(cells)
    if "," not in text:
        return "." if "." in text else None
    votes = Counter(
        mark
        for cell in cells
        for mark in ".,"
        if re.search("[.,]", cell) and not EITHER.fullmatch(cell)
        if PLAIN[mark].fullmatch(cell) or GROUPED[mark].fullmatch(cell)
    )
    if votes:
        return "," if votes[","] > votes["."] else "."
    return "," if separator == ";" and "." not in text else None


def decimal_of(table: TextTable, data: bytes) -> str:
    """Return the mark to read some of the table's text by."""
    return table.decimal or ("," if table.separator == ";" and b"," in data else ".")


def peek_at(table: TextTable, text: bytes) -> Peek:
    """Return what looks at some lines of the table's first rows."""

    @functools.cache
    def rows(spread: bool) -> list[list[str]]:
        if spread:
            starts = sorted(
                {text.rfind(b"\n", 0, at) + 1 for at in spread_places(len(text)).tolist()}
            )
            lines = [text[lo : text.find(b"\n", lo)] for lo in starts]
        else:
            lines = list(islice(io.BytesIO(text), HEAD_ROWS))
        cells = (split(line.decode().rstrip("\n"), table.separator) for line in lines)
        return [row for row in cells if len(row) >= len(table.names)]

    def peek(column: int, spread: bool) -> Array:
        cells = [row[column] for row in rows(spread)]
        if table.numeric[column]:
            return np.array([number(cell, table.decimal or ".", certain=True) for cell in cells])
        return np.array(["" if is_missing(cell) else cell[:_LONGEST_LABEL] for cell in cells], str)

    return peek


def refuse_grouped_thousands(table: TextTable) -> None:
    """Where semicolons part the cells, a point often groups thousands: 614 beside 1.315."""
    cells = [cell for row in table.sample for cell in row if "." in cell and is_number(cell)]
    if (
        table.separator != ";"
        or table.decimal != "."
        or not all(map(GROUPED[","].fullmatch, cells))
    ):
        return
    for i in {*table.measured, *table.roles} - {*table.by, *table.unasked}:
        own = [row[i] for row in table.sample if i < len(row)]
        dotted = [cell for cell in own if EITHER.fullmatch(cell)]
        whole = [cell for cell in own if re.fullmatch(r"-?[1-9]\d{0,2}", cell)]
        if dotted and whole:
            raise InputValueError(
                f"column {table.title(i)!r} has {whole[0]} beside {dotted[0]}, which is ambiguous: "
                "give " + option("decimal", "comma", bare=True) + " if the point groups thousands, "
                "or else " + option("decimal", "point", bare=True)
            )


def same_layout(table: TextTable | None) -> TextTable | None:
    """Return a new table with the same layout."""
    if table is None:
        return None
    return replace(table, label=None, warmup=False, by=[], values=[], unasked=[])
