"""Turn rows of text into numbers: all at once if they are regular, else one by one."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..._support._errors import InputValueError, LineError
from ..._support._messages import option
from ..._support._wording import listing
from .._request import Request
from .._table import CORRECT_OR_DROP, Rows
from ._cells import (
    EITHER,
    cells_as_written,
    is_blank,
    is_missing,
    is_number,
    number,
    shown,
    split,
    trimmed,
    unit_of,
)
from ._layout import ANY_FRAME, GIVE_DECIMAL, TextTable, decimal_of
from ._listed_names import lists_other_names
from ._regular import no_fault, regular
from ._scanner import CHATTER, OTHER_COLUMNS, RESTARTS, Piece

_FEWEST_TAGGED = 8  # sampled rows for each word, if those are to be all the kinds of row
Misfit = tuple[int, str, int]  # the line's number, its text, and the count of rows above it


def is_heading(row: list[str], table: TextTable) -> bool:
    """Whether the row has a name in place of each of its numbers."""
    words = set()
    for cell in compress(row, table.numeric):
        if not cell[:1].isalpha() or is_missing(cell):
            return False
        words.add(cell)
    return len(words) > 1


def misfit_fault(text: str, table: TextTable) -> str:
    cells = len(trimmed(split(text, table.separator)))
    width = len(table.names)
    if cells == width:
        return f"has names where the table has numbers: {shown(text)}"
    return f"has {cells} cells where the table has {width}: {shown(text)}"


def refuse_many(misfits: list[Misfit], rows: int, table: TextTable) -> None:
    if (count := len(misfits)) < 5:
        return
    line, text, _ = misfits[0]
    share = count / (count + rows)
    places = np.unique([above for *_, above in misfits])
    # Numbers that come back at even spaces belong to the format, as the heads of its records do.
    even = len(set(np.diff(places))) == 1 and all(map(is_number, split(text, table.separator)))
    if share > 0.25 or (len(places) >= 8 and (share > 0.05 or even)):
        raise LineError(
            line,
            f"{misfit_fault(text, table)}. So many lines have another shape ({count:,} of "
            f"{count + rows:,} here) that this is not one table; keep the lines of one kind, as "
            "with grep" + ANY_FRAME,
        )


def _refuse_other_kinds(misfits: list[Misfit], table: TextTable) -> None:
    """Refuse a line of another shape that also has another word where the rows name their kind."""
    if not misfits or all(table.numeric) or len(table.sample) < _FEWEST_TAGGED:
        return
    place = table.numeric.index(False)
    tags = {row[place] for row in table.sample if place < len(row)} - {""}
    if not tags:
        return
    if len(tags) > len(table.sample) // _FEWEST_TAGGED:  # labels, of which more may come
        return
    for line, text, _ in misfits:
        cells = trimmed(split(text, table.separator))
        tag = cells[place] if place < len(cells) - 1 else ""  # a last cell may be cut short
        if tag and tag not in tags and any(map(is_number, cells)):
            raise LineError(
                line,
                f"is a record of another kind, {shown(tag)}, among those of "
                f"{listing(map(shown, sorted(tags)), 3)}, so this is not one table; keep the lines "
                "of one kind, as with grep" + ANY_FRAME,
            )


def parse(piece: Piece, request: Request) -> Rows:
    # Another thread may change both while this piece is parsed.
    columns = piece.table.measured
    step = piece.table.step
    if not columns:
        return Rows({}, None, [], piece.place, no_fault)
    rows = regular(piece, columns, step, request) if request.compiled else None
    return rows or _by_line(piece, columns, step, request)


def _records(piece: Piece) -> Iterator[tuple[int, str]]:
    """Yield numbered lines, joining those that a quoted cell spans."""
    opens = re.compile(rf'(?:^|{re.escape(piece.table.separator or " ")})"(?:[^"]|"")*$').search
    for first, text in piece.runs:
        lines = text.decode().split("\n")[:-1]
        i = 0
        while i < len(lines):
            start = i
            line = lines[i]
            i += 1
            if line.count('"') % 2 and opens(line):
                ahead = (j for j in range(i, min(i + 100, len(lines))) if lines[j].count('"') % 2)
                if (close := next(ahead, None)) is None or opens(lines[close]):
                    raise LineError(first + start, "opens a quotation that is not closed")
                i = close + 1
                line = "\n".join(lines[start:i])
            yield first + start, line


def _is_echo(text: str, row: list[str], table: TextTable) -> bool:
    """Whether a line is the header or a line above it, written again."""
    same = text.strip() in table.preamble or _repeats_header(row, table)
    return same and not table.could_hold(row)


def _repeats_header(row: list[str], table: TextTable) -> bool:
    """Whether the header's names are there again, though a stamp among them may have changed."""
    cells = trimmed(row)
    if not table.header or len(cells) != len(table.header):
        return False
    return cells == table.header or (
        bool(table.named_numbers) and all(cells[i] == table.header[i] for i in table.named_numbers)
    )


def _by_line(piece: Piece, columns: list[int], step: int | None, request: Request) -> Rows:
    table = piece.table
    width = len(table.names)
    # Spreadsheets leave out the separators before empty cells at a row's end.
    least = min((len(trimmed(row)) for row in table.sample), default=width)
    used = [i for i in (*columns, table.time) if i is not None]
    cells: dict[int, list[str]] = {i: [] for i in (*used, *table.by, step) if i is not None}
    lines: list[int] = []
    misfits: list[Misfit] = []
    headings: list[Misfit] = []  # which, if they are few, are rows with bad cells
    counted_notes: Counter[str] = Counter()
    names = set(table.header) - {""}
    labels: dict[int, list[str]] = {i: [] for i in table.by}
    for line, record in _records(piece):
        text = record.replace("\n", " ")
        row = split(text, table.separator)
        if is_blank(text) and not (width == 1 and "-" in text):
            counted_notes["empty lines left out of the only column: {}"] += (
                width == 1 and not table.whole
            )
        elif _is_echo(text, row, table):
            counted_notes[RESTARTS] += _repeats_header(row, table) and not request.split
        elif (len(names & set(row)) > 1 and not any(map(is_number, row))) or (
            table.listing and lists_other_names(text, table.names, table.listing)
        ):
            raise LineError(line, OTHER_COLUMNS)
        elif len(row) >= least and not any(row[width:]):
            if is_heading(row, table):
                headings.append((line, text, len(lines) - len(headings)))
            lines.append(line)
            for i, column in cells.items():
                column.append(row[i] if i < len(row) else "")
            written = cells_as_written(record, table.separator) if labels else []
            for i, column in labels.items():
                column.append(written[i] if i < len(written) else "")
        elif table.chatty:
            counted_notes[CHATTER] += 1
        else:
            misfits.append((line, text, len(lines) - len(headings)))
    _refuse_other_kinds(misfits, table)
    refuse_many(sorted(misfits + headings), len(lines) - len(headings), table)
    if misfits and not request.drop_missing:
        raise LineError(misfits[0][0], f"{misfit_fault(misfits[0][1], table)}; " + CORRECT_OR_DROP)
    counted_notes["rows dropped for having too few or too many cells: {}"] += len(misfits)
    decimal = decimal_of(table, "".join("".join(cells[i]) for i in used).encode())
    certain = request.decimal is not None or (table.decimal is not None and _grouped(table))

    def numbers(i: int) -> np.ndarray:
        if i == table.time and table.dates and lines:
            return np.asarray(table.dates(cells[i]))
        return np.array([number(cell, decimal, certain=certain) for cell in cells[i]])

    def explain(row: int, column: int, remedy: str) -> str:
        cell = cells[column][row]
        if not cell:
            fault = "the cell is empty; " + remedy
        elif column == table.time and table.dates:
            fault = f"{shown(cell)} is not a date like the first; correct it, or see " + option(
                "date_format"
            )
        elif column in table.with_units and unit_of(cell):
            fault = f"{shown(cell)} has another unit than the rows above; convert them all to one"
        elif _is_other_mark(cell, decimal):
            doubt = "is ambiguous" if EITHER.fullmatch(cell) else "has another decimal mark"
            fault = f"{shown(cell)} {doubt}; " + GIVE_DECIMAL
        else:
            fault = f"{shown(cell)} is not a finite number; " + remedy
        return fault

    def place(row: int) -> str:
        return f"line {lines[row]}"

    values = {i: numbers(i) for i in used}
    if request.drop_missing:  # a number that is only spelled otherwise is not missing
        for i, column_values in values.items():
            for at in np.flatnonzero(np.isnan(column_values)):
                cell = cells[i][at]
                other_unit = i in table.with_units and unit_of(cell)
                if i not in table.unasked and (other_unit or _is_other_mark(cell, decimal)):
                    where = f"{place(int(at))}, column {table.title(i)!r}"
                    raise InputValueError(f"{where}: " + explain(int(at), i, ""))
    factors = (np.unique(np.array(labels[i], object), return_inverse=True) for i in table.by)
    keys = [(codes, list(spellings)) for spellings, codes in factors]
    times = None if table.time is None else values[table.time]
    steps = None if step is None else numbers(step)
    chosen = {i: values[i] for i in columns}
    return Rows(chosen, times, keys, place, explain, steps, counted_notes=counted_notes)


def _grouped(table: TextTable) -> bool:
    """Whether the sample shows thousands separators, as in 1,234.5."""
    return any("," in c and "." in c and is_number(c) for row in table.sample for c in row)


def _is_other_mark(cell: str, decimal: str) -> bool:
    return bool(is_number(cell)) and np.isnan(number(cell, decimal, certain=False))
