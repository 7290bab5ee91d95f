"""Find the table in a text file of no known format."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, dropwhile, islice, pairwise

from ..._support._errors import InputValueError, LineError, NoRowsError
from ..._support._messages import option
from ..._support._wording import listing
from .._request import Request
from .._table import MAX_COLUMNS, check_columns
from ._cells import GROUPED, is_comment, is_content, is_number, split, trimmed
from ._header import SETTLE, Body, Line, find_header, names_in
from ._layout import (
    ANY_FRAME,
    GIVE_DECIMAL,
    SEPARATORS,
    TextTable,
    body_layout,
    decimal_mark,
    numeric_columns,
)
from ._listed_names import has_keyword, listed_names

_SAMPLE = 16
_ASSIGNED = re.compile(r"([^\s=]{1,40}) ?= [-+.\d]")
# From a line's start to the end of a quoted cell that runs on into later lines.
_QUOTED_BREAK = re.compile(
    rb'(?:[^"\n]*+"[^"\n]*+")*+[^"\n]*+(?<![^,;\t\n])"[^"]{1,999}+"(?![^,;\t\n])'
)


def sniff(
    block: bytes, request: Request, notes: list[str], known: str | None = None
) -> tuple[TextTable, int]:
    """Return the table that starts in `block`, and the offset of its first row.

    The separator is judged from the rows, unless it is `known`.
    """
    lines = _lines(block)
    above = list(islice(lines, request.header or 0))
    if request.header and len(above) < request.header:
        raise InputValueError(option("header", request.header) + " is past the last line")
    start = above[-1].end if above else 0
    sample = _sample(block, start)
    separator, rows = body_layout(sample, request, [known] if known else SEPARATORS)
    tabs = separator == "\t" and not known
    if tabs and (_tabs_only_align(block, sample) or _blanks_too(block, sample)):
        separator, rows = body_layout([line.replace("\t", " ") for line in sample], request)
    if not rows:
        has_digits = any(re.search(r"\d", line) for line in sample[1:])
        raise NoRowsError("found no rows of numbers" + (ANY_FRAME if has_digits else ""))
    _refuse_records(rows)
    telling = _telling_columns(rows)
    rows = list(dropwhile(lambda row: not any(map(is_number, compress(row, telling))), rows))
    numeric = numeric_columns(rows)
    body = Body(separator, rows, numeric)
    header = above[-1] if above else None
    listed: list[str] = []
    used: list[Line] = []
    if request.header is None:
        for line in lines:
            above.append(line)
            if _is_full_row(line.text, separator, telling):
                break
        else:
            raise InputValueError("could not tell where the table starts; " + SETTLE)
        listed, used = listed_names(above[:-1], min(len(trimmed(row)) for row in rows))
        header, start = find_header(_below(used, above, body), body, request, notes)
        if listed and not header and not any(map(has_keyword, used)):
            span = f"lines {used[0].number} to {used[-1].number}"
            notes.append(f"{span} are taken as the names; if not, give " + option("header", 0))
    names = names_in(header.text, body) if header else listed or None
    if separator == "," and request.decimal is None and _one_column(sample, rows, names):
        notes.append(
            "read as one column with decimal commas; for two, give "
            + option("decimal", "point", bare=True)
        )
        return sniff(block, replace(request, decimal=","), notes)
    if names is None and header and request.header:
        raise LineError(header.number, f"does not name the {len(numeric)} columns of the rows")
    width = max(len(trimmed(row)) for row in [*rows, names or []])
    table = TextTable(
        ((names or []) + [""] * width)[:width],
        (numeric + [False] * width)[:width],
        resumable=bool(header and is_comment(header.text)),
        separator=separator,
        fields=len(numeric),
        sample=rows,
        listing=frozenset(() if header else (line.text for line in used)),
        decimal=request.decimal or decimal_mark(rows, numeric, separator),
        header=trimmed(split(header.text, separator)) if header else [],
        preamble=frozenset(line.text.strip() for line in above if line.start < start),
    )
    return table, start


def _below(listing_lines: list[Line], lines: list[Line], body: Body) -> list[Line]:
    """Return the lines that may yet be a header or rows, under those that list the names."""
    if not listing_lines:
        return lines

    def counts(line: Line) -> bool:
        if line.number <= listing_lines[-1].number or "=" in line.text:  # as in ZONE T="wing"
            return False
        return is_content(line.text) or len(names_in(line.text, body) or ()) == len(body.numeric)

    return [*filter(counts, lines[:-1]), lines[-1]]


def _fewest_cells(line: str) -> int:
    """Count the cells by the first separator that the line has, up to just past the limit."""
    separator = next((mark for mark in "\t;,|" if line.count(mark) > MAX_COLUMNS // 100), None)
    return len(line.split(separator, MAX_COLUMNS + 1)) - 1


def _lines(block: bytes, offset: int = 0) -> Iterator[Line]:
    number = 1
    while (end := block.find(b"\n", offset)) >= 0:
        if block.count(b'"', offset, end) % 2 and (cell := _QUOTED_BREAK.match(block, offset)):
            end = block.index(b"\n", cell.end())
        text = block[offset:end].decode()
        if len(text) > MAX_COLUMNS:  # before anything is made for each cell
            check_columns(_fewest_cells(text))
        yield Line(number, text.replace("\n", " "), offset, end + 1)
        number = number + text.count("\n") + 1
        offset = end + 1


def _sample(block: bytes, start: int) -> list[str]:
    """Return lines from all over the block, so that a preamble cannot outvote the table."""
    if len(block) - start > 1 << 14:
        step = (len(block) - start) // _SAMPLE
        places = {block.find(b"\n", start + i * step) + 1 for i in range(_SAMPLE)}
        found = [line.text for at in sorted(places) for line in islice(_lines(block, at), 1)]
        found = list(filter(is_content, found))
        if len(found) > _SAMPLE // 2:
            return found
    return list(islice(filter(is_content, (line.text for line in _lines(block, start))), 1000))


def _tabs_only_align(block: bytes, sample: list[str]) -> bool:
    """Whether doubled tabs line up the columns, where they might stand for empty cells."""
    if not any("\t\t" in line.strip() for line in sample):
        return False
    lines = [next(line.text for line in _lines(block) if is_content(line.text)), *sample]
    words, tabs = ({len(line.split(mark)) for line in lines} for mark in (None, "\t"))
    return len(words) == 1 < len(tabs)


def _blanks_too(block: bytes, sample: list[str]) -> bool:
    """Whether blanks separate cells as well as tabs do, and do not just lie inside them."""
    cells = [cell for line in sample[-_SAMPLE:] for cell in split(line, "\t") if " " in cell]
    cells = [cell for cell in cells if not any(form.fullmatch(cell) for form in GROUPED.values())]
    if not cells or '"' in sample[-1]:
        return False
    width, count = Counter(len(line.split()) for line in sample).most_common(1)[0]
    if 4 * count < 3 * len(sample):
        return False
    first = next(line.text for line in _lines(block) if is_content(line.text))
    if len(split(first, "\t")) == len(split(sample[-1], "\t")) and len(first.split()) != width:
        return False  # a header that only the tabs fit
    if 2 * sum(all(map(is_number, cell.split())) for cell in cells) > len(cells):
        return True
    # A label may hold a whole number, as "run 3" does.
    fractions = sum(any("." in w and is_number(w) for w in cell.split()) for cell in cells)
    return 2 * fractions > len(cells) and len(first.split()) == width


def _refuse_records(rows: list[list[str]]) -> None:
    """Refuse lines of `name = value` that are equally wide but have other names."""
    starts = [_ASSIGNED.match(" ".join(row[:3])) for row in rows]
    names = Counter(start[1] for start in starts if start)
    if sum(count > 1 for count in names.values()) > 1 and 2 * names.total() > len(rows):
        raise InputValueError(
            f"is not one table: its lines take turns between different names "
            f"({listing(names, 4)}); keep the lines of one kind, as with grep" + ANY_FRAME
        )


def _telling_columns(rows: list[list[str]]) -> list[bool]:
    """Return columns that have numbers in most rows, and all at once in some row."""
    marks = [list(map(bool, map(is_number, row))) for row in rows]
    usual = [2 * sum(column) > len(rows) for column in zip(*marks, strict=False)]
    fullest = max(marks, key=lambda row: sum(compress(row, usual)))
    both = [a and b for a, b in zip(usual, fullest, strict=False)]
    return both if any(both) else fullest


def _is_full_row(text: str, separator: str | None, telling: list[bool]) -> bool:
    cells = split(text, separator)
    if len(trimmed(cells)) > len(telling) or not is_content(text):
        return False
    return all(map(is_number, compress(cells + [""] * len(telling), telling)))


def _one_column(sample: list[str], rows: list[list[str]], names: list[str] | None) -> bool:
    """Whether lines like `12,5` are single numbers; raise if nothing tells."""
    if names or len(rows[0]) != 2 or not all(re.fullmatch(r"-?\d+,\d+", ",".join(r)) for r in rows):
        return False
    if any('"' in line or ", " in line for line in sample):
        return False
    if any(re.fullmatch(r"0\d+", row[1]) for row in rows):
        return True
    if all(int(a[0]) < int(b[0]) for a, b in pairwise(rows)):  # a step and a count
        return False
    raise InputValueError(
        f"{','.join(rows[0])!r} may be two columns or one number with a decimal comma; "
        + GIVE_DECIMAL
    )
