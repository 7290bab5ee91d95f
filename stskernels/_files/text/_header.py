"""Tell the header of a text table from titles, units, comments and damaged rows."""

import re
from itertools import compress
from typing import NamedTuple

from ..._support._errors import LineError
from ..._support._messages import option
from .._request import Request
from .._table import folded
from ._cells import UNIT, is_comment, is_content, is_missing, is_number, split, trimmed
from ._layout import ANY_FRAME, TextTable

SETTLE = (
    "give " + option("header") + " with the line of the column names, or 0 for none" + ANY_FRAME
)
_is_unit = re.compile(rf"[(\[].*[)\]]|({UNIT}|-|units?)(/\S+)?").fullmatch
_in_parentheses = re.compile(r'\s*\((".*")\)\s*').fullmatch  # as Fluent lists its names


class Line(NamedTuple):
    number: int
    text: str
    start: int  # offsets in the block
    end: int


class Body(NamedTuple):
    """What a sample of the rows has shown."""

    separator: str | None
    rows: list[list[str]]
    numeric: list[bool]

    def cells(self, line: Line) -> list[str]:
        return split(line.text, self.separator)


def find_header(
    lines: list[Line], body: Body, request: Request, notes: list[str]
) -> tuple[Line | None, int]:
    """Return the header and the offset of the first row. The last of `lines` is a whole row."""
    first, *above = reversed(lines)
    content = [line for line in above if is_content(line.text)]
    if not content and _counts_columns(first, body):
        if len(body.numeric) > 2:
            notes.append(
                f"line {first.number} is taken as the header; if not, give " + option("header", 0)
            )
            return first, first.end
        notes.append(
            f"line {first.number} is taken as data; if not, give " + option("header", first.number)
        )

    # Rows with bad cells must not pass for a preamble, so they are looked for upwards.
    count = next((i for i, line in enumerate(content) if not _is_row(line, body)), len(content))
    start = content[count - 1] if count else first
    headers: list[tuple[Line, list[str]]] = []
    # A header with a stamp looks like a row. It is one if a header stands right above it.
    stamped = count == 1 and _names_all_numbers(body.cells(start), body)
    for line in content[count : count + 3]:
        if stamped and not headers and line.end != start.start:
            break
        names = names_in(line.text, body)
        if names is None or (headers and line.end != headers[-1][0].start):
            break
        headers.append((line, names))
        if _in_parentheses(line.text):
            break
    header = None
    if headers:
        header = _best(headers, request)
        for line, names in headers:
            if line.number > header.number and 2 * sum(map(bool, map(_is_unit, names))) >= len(
                names
            ):
                notes.append(f"line {line.number} is left out as a row of units")
            elif line.number > header.number:
                start = line
        if headers[-1][0] != header and not request.columns:
            notes.append(
                f"the names are taken from line {header.number}; "
                + option("header")
                + " picks another"
            )
    elif count and _has_names(body.cells(start)):
        header = start
        start = content[count - 2] if count > 1 else first
        notes.append(
            f"line {header.number} is taken as the header; if not, give " + option("header", 0)
        )
    else:
        comments = [line for line in above if line.number < start.number and is_comment(line.text)]
        header = next((line for line in comments[:3] if names_in(line.text, body)), None)
        if header is None and len(body.numeric) > 1:
            notes += _unfitting_names(comments[:3], len(body.numeric))

    skipped = [line for line in content if line.number < start.number and line != header]
    numbers = [line.number for line in skipped if all(map(is_number, trimmed(body.cells(line))))]
    if len(numbers) > 2:
        raise LineError(
            numbers[-1], "starts a block of numbers that does not belong to the table; " + SETTLE
        )
    if header is None and skipped and _is_misfit(skipped[0], start, body):
        raise LineError(
            skipped[0].number,
            f"has {len(body.cells(skipped[0]))} cells and the rows have "
            f"{len(body.numeric)}, as unquoted decimal commas would cause; correct the file, "
            "or remove the line if it is not a header" + ANY_FRAME,
        )
    if numbers or (skipped and header is None):
        notes.append(f"the lines before line {start.number} are taken as a preamble")
    # Comments and empty lines under the header are the scanner's to count.
    if header in content:
        written = (line for line in above if line.text.strip() and not is_comment(line.text))
        return header, next(line.end for line in written if line.end <= start.start)
    return header, start.start


def _unfitting_names(comments: list[Line], width: int) -> list[str]:
    """Return a note on the nearest comment that may be a header, though it fits no way."""
    for line in comments:
        words = split(uncommented(line.text).replace(",", " "), None)
        if len(words) > 1 and not any(map(is_number, words)) and not line.text.endswith("."):
            return [
                f"line {line.number} is not taken as the header, since it has {len(words)} words "
                f"for {width} columns; they go by their numbers"
            ]
    return []


def _is_row(line: Line, body: Body) -> bool:
    """Whether a line is more like a row with bad cells than like a header."""
    cells = body.cells(line)
    filled = [cell for cell in cells if cell]
    if len(filled) > 1 and all(map(_is_unit, filled)):
        return False
    marks = [bool(is_number(cell) or is_missing(cell)) for cell in filled]
    if all(marks):
        return True
    if len(trimmed(body.rows[0])) != len(trimmed(cells)) and len(cells) != len(body.numeric):
        return False
    if any(marks) or not any(cell for cell, ok in zip(cells, body.numeric, strict=False) if ok):
        return True
    labels = [
        i for i, cell in enumerate(cells[: len(body.numeric)]) if cell and not body.numeric[i]
    ]
    return any(_shape(cells[i]) == _shape(row[i]) for i in labels for row in body.rows)


def _names_all_numbers(cells: list[str], body: Body) -> bool:
    names = set(compress(cells, body.numeric))
    words = [name for name in names if name and not is_number(name) and not is_missing(name)]
    return len(words) == sum(body.numeric) > 1


def _is_misfit(line: Line, start: Line, body: Body) -> bool:
    """Whether the line right above the rows is a header in all but its number of cells."""
    cells = trimmed(body.cells(line))
    adjacent = line.end == start.start and body.separator is not None
    return adjacent and len(cells) > 1 and not any(map(is_number, cells))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _best(headers: list[tuple[Line, list[str]]], request: Request) -> Line:
    wanted = {folded(name) for name in (*request.columns, *request.roles)}

    def merit(candidate: tuple[Line, list[str]]) -> tuple[int, int, bool, int]:
        line, names = candidate
        distinct = {folded(name) for name in names if name and not _is_unit(name)}
        wordy = not any(map(is_number, folded(line.text).split()))  # unlike "about 3"
        return len(distinct & wanted), len(distinct), wordy, line.number

    return max(headers, key=merit)[0]


def _has_names(cells: list[str]) -> bool:
    """Whether a line with some numbers reads as names, like `time,0.5,1.0`."""
    counts = cells == ["", *map(str, range(len(cells) - 1))]  # a data frame with its index
    words = [cell for cell in cells if cell and not is_number(cell) and not is_missing(cell)]
    return len(cells) > 1 and (counts or bool(words))


def _counts_columns(line: Line, body: Body) -> bool:
    """Whether the line may be the 0,1,2 that a data frame without names writes."""
    cells = body.cells(line)
    if cells != [str(i) for i in range(len(cells))] or len(body.rows) < 2:
        return False
    return not any(cell.lstrip("-").isdecimal() for row in body.rows[1:] for cell in row)


def uncommented(text: str) -> str:
    return text.strip().lstrip("#%!/").strip(" ") if is_comment(text) else text


def name_lists(bare: str) -> list[list[str]]:
    """Return the ways to read a line as the names of columns that blanks separate."""
    return [
        [word.rstrip(",") for word in split(bare, None)],
        re.split(r"\s{2,}|\t", bare.strip()),
        re.findall(r"\S+(?: [(\[][^)\]]{0,40}[)\]])?", bare),  # "Time (ps) Energy (kJ/mol)"
        split(bare, ","),
    ]


def names_in(text: str, body: Body) -> list[str] | None:
    """Return a name for each column, if `text` can be read so."""
    separator, rows, _ = body
    width = min(len(trimmed(row)) for row in rows)
    bare = uncommented(text)
    if listed := _in_parentheses(bare):
        bare = listed[1]
    cells = split(bare, separator)
    filled = len(trimmed(cells))
    quoted = text.count('"') == 2 * filled and not is_comment(text)
    if quoted and len(cells) == width - 1 and len({row[0] for row in rows}) == len(rows):
        return ["", *cells]  # R writes no name above its row names
    if separator is not None:
        if filled >= width or (len(cells) >= len(rows[0]) and filled > min(1, width - 1)):
            return cells
        if len(cells) == 2 == width and cells[1]:
            return cells
    words = split(bare, None)
    if words and words[0].endswith(":") and len(words) == width + 1:
        return words[1:]  # "Data: y x"
    for names in name_lists(bare):
        if len(names) == width and (separator is None or separator not in bare):
            return names if separator in (None, "\t") or is_comment(text) else None
    return [bare.strip()] if width == 1 and not is_comment(text) else None


def comment_names(text: str, table: TextTable) -> list[str] | None:
    """Return the names in a comment, if it could be a header of the table's kind."""
    cells = trimmed(split(uncommented(text), table.separator))
    same_start = len(cells) > 1 and cells[0] == table.names[0]
    return cells if same_start or sorted(cells) == sorted(table.names) else None
