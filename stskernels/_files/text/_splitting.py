"""Where the plain cells of the rows do not fit the header, find a way of splitting them that does.

A named cell may hold a unit, a vector, or words with blanks between them. The lines are then
rewritten with one plain value to a cell, and read as any other table is.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, product

from ..._support._errors import InputValueError
from ..._support._wording import listing
from .._counters import names_setting
from .._request import Request
from ._cells import (
    UNIT,
    cells_as_written,
    is_comment,
    is_content,
    is_missing,
    is_number,
    split,
    unit_of,
)
from ._header import name_lists, uncommented
from ._layout import SEPARATORS, TextTable, numeric_columns
from ._sniff import sniff

_HEAD = 1000  # lines in which the header is looked for
_SAMPLE = 200  # rows that it is tried on
_MOST_HEADERS = 4
_FITTING = 0.9  # the least share of those rows; the others are reported as damaged

# While a line is split, private characters stand for the marks inside a cell.
_HIDE = str.maketrans(" ,;", "\ue000\ue001\ue002")
_SHOW = str.maketrans("\ue000\ue001\ue002", " ,;")
_REAL = r"(?:[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?|-?nan|-?inf)"
_LIST = rf" *+{_REAL}(?:[ ,;]++{_REAL})++ *+"
_VECTOR = re.compile(rf"\({_LIST}\)|\[{_LIST}\]|\{{{_LIST}\}}")
# The blanks that may lie inside a cell
_STAMP = re.compile(r"(?:(?<=\d[-/.]\d\d) |(?<=\d[-/.]\d{4}) )(?=\d\d?:\d\d)|(?<=:\d\d) (?=[AP]M)")
_BEFORE_UNIT = re.compile(rf"(?<=\d) (?=(?:{UNIT})(?:/\S+)?(?!\S))")
_SINGLE = re.compile(r"(?<=\S) (?=\S)")
_JOINS = [(), (_STAMP,), (_BEFORE_UNIT,), (_STAMP, _BEFORE_UNIT), (_SINGLE,)]


def _hidden(found: re.Match[str]) -> str:
    return found[0].translate(_HIDE)


@dataclass
class Splitting:
    """One way to give each name its cell. Columns are counted as the header names them."""

    header: str
    names: list[str]
    separator: str | None
    joins: tuple[re.Pattern[str], ...]  # the blanks that part no cells
    text: int | None = None  # the column that takes the words that are left over
    units: dict[int, str] = field(default_factory=dict)
    vectors: dict[int, int] = field(default_factory=dict)  # and their lengths

    @property
    def changes_cells(self) -> bool:
        return bool(self.units or self.vectors or self.joins) or self.text is not None

    def cells(self, line: str) -> list[str]:
        line = _VECTOR.sub(_hidden, line)
        for blank in self.joins:
            line = blank.sub(_hidden, line)
        cells = cells_as_written(line, self.separator)
        if not line.isascii():
            cells = [cell.translate(_SHOW) for cell in cells]
        spare = len(cells) - len(self.names)
        if self.text is not None and spare > 0:
            words = slice(self.text, self.text + spare + 1)
            # A number at an edge of the text may belong to the column beside it.
            last_is_safe = words.stop == len(cells) or not is_number(cells[words][-1])
            if last_is_safe and not is_number(cells[self.text]):
                cells[words] = [" ".join(cells[words])]
        return cells

    def plain_cells(self, line: str) -> list[str]:
        """Return the cells without their units, and with one for each part of a vector."""
        cells = self.cells(line)
        if len(cells) != len(self.names):
            return cells
        plain = []
        for i, cell in enumerate(cells):
            bare = cell.strip()
            if i in self.units and unit_of(bare) == self.units[i]:
                plain.append(bare.removesuffix(self.units[i]).strip())
            elif i in self.vectors and _length(bare) == self.vectors[i]:
                plain += _parts(bare)
            else:
                plain.append(cell)
        return plain

    def plain_names(self, names: list[str]) -> list[str]:
        plain = []
        for i, name in enumerate(names):
            parts = [f"{name}[{k + 1}]" for k in range(self.vectors.get(i, 0))]
            plain += parts or [name]
        return plain

    def rewrite(self, block: bytes) -> bytes:
        return "\n".join(map(self._rewritten, block.decode().split("\n"))).encode()

    def _rewritten(self, line: str) -> str:
        if line.strip() == self.header or is_comment(line):
            lists = _name_lists(line, self.separator)
            names = next((own for own in lists if len(own) == len(self.names)), None)
            mark = "# " if is_comment(line) else ""
            return mark + self._joined(self.plain_names(names)) if names else line
        if not is_content(line) or (self.separator and line.count('"') % 2):
            return line
        return self._joined(self.plain_cells(line))

    def _joined(self, cells: list[str]) -> str:
        mark = self.separator or "\t"
        return mark.join(
            '"' + cell.replace('"', '""') + '"' if mark in cell or '"' in cell else cell
            for cell in cells
        )


def _parts(vector: str) -> list[str]:
    return re.split("[ ,;]+", vector[1:-1].strip())


def _length(cell: str) -> int:
    return len(_parts(cell)) if _VECTOR.fullmatch(cell) else 0


def _is_value(cell: str) -> bool:
    return bool(is_number(cell) or unit_of(cell) or _length(cell))


def _name_lists(line: str, separator: str | None) -> list[list[str]]:
    bare = uncommented(line)
    return name_lists(bare) if separator is None else [split(bare, separator)]


def find_table(
    block: bytes, request: Request, notes: list[str]
) -> tuple[TextTable, int, Splitting | None]:
    """Return the table in `block`, the offset of its rows, and how to rewrite them, if at all."""
    plain_notes: list[str] = []
    try:
        table, offset = sniff(block, request, plain_notes)
    except InputValueError:
        if (found := _search(block, request)) is None:
            raise
        return _resplit(block, found[0], request, notes)
    if not _is_settled(table, block, offset, request) and (found := _search(block, request)):
        way, row = found
        if _moves_columns(table, way, row, request):
            plain_notes.append(
                "a column's number counts the plain cells of a row, which do not fit the header; "
                f"to go by the header, give names: {listing(map(repr, way.plain_names(way.names)))}"
            )
        elif way.changes_cells or way.separator != table.separator or not any(table.names):
            return _resplit(block, way, request, notes)
    notes += plain_notes
    return table, offset, None


def _is_settled(table: TextTable, block: bytes, offset: int, request: Request) -> bool:
    """Whether no other way could fit better. That is so for most files, and is quickly seen."""
    if not any(table.names):
        return offset == 0 and all(table.numeric)
    texts = [i for i, ok in enumerate(table.numeric[: table.fields]) if not ok]
    values = [i for i in texts if any(_is_value(row[i]) for row in table.sample[:4])]
    if any(_is_wanted(table, i, request) for i in values):
        return False
    if any(_is_torn(table.sample[0][i], table.separator) for i in texts):
        return False
    if table.separator is not None or not texts:
        return True
    lines = filter(is_content, _head(block[offset:])[:_SAMPLE])
    return all(len(split(line, None)) <= table.fields for line in lines)


def _is_torn(cell: str, separator: str | None) -> bool:
    """Whether a cell shows that the row was split in the wrong places."""
    if separator is None and cell.endswith((",", ";")):
        return True
    return sum(map(cell.count, "([{")) != sum(map(cell.count, ")]}"))


def _is_wanted(table: TextTable, column: int, request: Request) -> bool:
    """Rewriting is slow, and is not worth while for a column that would not be used."""
    asked = [*request.columns, *(name for name in request.roles if name not in request.labels)]
    if any(table.find(name) in (column, None) for name in asked):
        return True
    labels = map(table.find, request.labels)
    return not (request.columns or column in labels or names_setting(table.names[column]))


def _head(block: bytes) -> list[str]:
    return [line.decode() for line in block[: 1 << 20].split(b"\n", _HEAD)[:-1]]


def _moves_columns(table: TextTable, way: Splitting, row: str, request: Request) -> bool:
    """Whether a column that is asked for by its number would become another one."""
    old = split(row, table.separator)
    new = [cell.strip() for cell in way.plain_cells(row)]
    places = [int(name) - 1 for name in (*request.columns, *request.roles) if name.isdecimal()]
    return any(
        0 <= i < len(old) and is_number(old[i]) and old[i : i + 1] != new[i : i + 1] for i in places
    )


def _resplit(
    block: bytes, way: Splitting, request: Request, notes: list[str]
) -> tuple[TextTable, int, Splitting]:
    lines = [line.encode() + b"\n" for line in _head(block)]
    head = way.rewrite(b"".join(lines))
    table, offset = sniff(head, request, notes, way.separator or "\t")
    named = {way.names[i] for i in way.units}
    table.with_units = [i for i, name in enumerate(table.names) if name in named]
    return table, sum(map(len, lines[: head.count(b"\n", 0, offset)])), way


def _search(block: bytes, request: Request) -> tuple[Splitting, str] | None:
    """Return the first header and way that fit the rows below, and one of those rows."""
    lines = _head(block)
    for at in islice(_header_places(lines, request), _MOST_HEADERS):
        header = lines[at].strip()
        below = (line for line in lines[at + 1 :] if is_content(line) and line.strip() != header)
        rows = list(islice(below, _SAMPLE))
        for way in _ways(header):
            if rows and _fit(way, rows, request):
                return way, rows[0]
    return None


def _header_places(lines: list[str], request: Request) -> Iterator[int]:
    """Yield the places of the lines of words that stand right above a line with digits."""
    if request.header is not None:
        if 0 < request.header <= len(lines):
            yield request.header - 1
        return
    above = None
    for at, line in enumerate(lines):
        words = split(uncommented(line).replace(",", " ").replace(";", " "), None)
        has_values = any(map(_is_value, words))
        if has_values and is_content(line) and above is not None:
            yield above
            above = None
        elif not has_values and any(char.isalpha() for char in line):
            above = at


def _ways(header: str) -> Iterator[Splitting]:
    """Yield the ways to try, the plainest first."""
    for separator in SEPARATORS:
        for names in _name_lists(header, separator):
            if len(names) < 2 or any(map(_is_value, names)):
                continue
            if separator is not None:
                yield Splitting(header, names, separator, ())
                continue
            texts = [None, *reversed(range(len(names)))] if len(names) <= 64 else [None]
            for text, joins in product(texts, _JOINS):
                yield Splitting(header, names, None, joins, text)


def _fit(way: Splitting, lines: list[str], request: Request) -> bool:
    """Say whether the rows fit the names, and let the way learn their units and vectors."""
    width = len(way.names)
    if len(way.cells(lines[0])) != width:
        return False
    rows = [cells for cells in map(way.cells, lines) if len(cells) == width]
    if len(rows) < _FITTING * len(lines):
        return False
    for i, column in enumerate(zip(*rows, strict=True)):
        cells = [cell for cell in map(str.strip, column) if cell and not is_missing(cell)]
        values = list(filter(_is_value, cells))
        if i == way.text and (2 * len(values) > len(cells) or _hides_numbers(cells)):
            return False
        # Labels stay as they are written, and a column of several units stays text.
        if 2 * len(values) <= len(cells) or {way.names[i], str(i + 1)} & set(request.labels):
            continue
        units = {unit_of(cell) for cell in values}
        lengths = {_length(cell) for cell in values}
        if len(units) == 1 and (unit := units.pop()):
            way.units[i] = unit
        if len(lengths) == 1 and (length := lengths.pop()) and not _commas_in_numbers(values):
            way.vectors[i] = length
    return any(numeric_columns([[cell.strip() for cell in way.plain_cells(own)] for own in lines]))


def _commas_in_numbers(vectors: list[str]) -> bool:
    """Whether what looks like vectors may be (1,200), or (10,25 30,10) with decimal commas."""
    text = "".join(vectors)
    if "." in text or not re.search(r"\d,\d", text):
        return False
    return _length(vectors[0]) == 2 or bool(re.search(r"\d[ ;]+[-\d]", text))


def _hides_numbers(cells: list[str]) -> bool:
    """Whether the text is rather several columns, of which one measures something."""
    rows = [cell.split() for cell in cells]
    if len(set(map(len, rows))) > 1:
        return sum(len(row) > 1 for row in rows) < 2  # one long row is a damaged one
    columns = zip(*rows, strict=True)
    return any(all(map(_is_value, own)) and len(set(own)) > 2 for own in columns)
