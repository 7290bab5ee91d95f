"""Find the table in a text file of no known format: its first row, and its names."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from ._cells import is_blank, is_comment, is_missing, is_number, split, trimmed
from ._layout import TextTable, body_layout, decimal_mark, numeric_columns
from ._table import Request, folded

_SAMPLE = 16
_SETTLE = "give --header with the line of the column names, or 0 for none"
_UNIT = r"[kmµunpf]?(s|m|g|J|Pa|W|V|Hz|mol)|sec|min|h|K|°C|%|-|bar|atm|eV|kcal|units?"
_is_unit = re.compile(rf"[(\[].*[)\]]|({_UNIT})(/\S+)?").fullmatch

Line = tuple[int, int, str]  # number, offset, text


def sniff(block: bytes, request: Request, notes: list[str]) -> tuple[TextTable, int]:
    """Return the table that starts in `block`, and the offset of its first row."""
    lines = _lines(block)
    above = list(islice(lines, request.header or 0))
    if request.header and len(above) < request.header:
        raise ValueError(f"--header {request.header} is past the last line")
    start = block.index(b"\n", above[-1][1]) + 1 if above else 0
    sample = _sample(block, start)
    separator, rows = body_layout(sample, request)
    if not rows:
        raise ValueError("found no rows of numbers")
    numeric = numeric_columns(rows)
    header = above[-1] if above else None
    if request.header is None:
        for line in lines:
            above.append(line)
            if _is_full_row(line[2], separator, numeric):
                break
        else:
            raise ValueError(f"could not tell where the table starts; {_SETTLE}")
        header, start = _header(above, separator, rows, numeric, request, notes)
    names = _names(header[2], separator, rows) if header else None
    if separator == "," and request.decimal is None and _one_column(sample, rows, names):
        notes.append("read as one column with decimal commas; for two, give --decimal point")
        return sniff(block, replace(request, decimal=","), notes)
    if names is None and header and request.header:
        raise ValueError(f"line {header[0]} does not name the {len(numeric)} columns of the rows")
    width = max(len(trimmed(row)) for row in [*rows, names or []])
    table = TextTable(
        ((names or []) + [""] * width)[:width],
        (numeric + [False] * width)[:width],
        separator=separator,
        fields=len(numeric),
        sample=rows,
        decimal=request.decimal or decimal_mark(rows, numeric, separator),
        header=trimmed(split(header[2], separator)) if header else [],
        preamble=frozenset(text.strip() for _, offset, text in above if offset < start),
    )
    return table, start


def comment_names(text: str, table: TextTable) -> list[str] | None:
    """Return the names in a comment, if it could be a header of the table's kind."""
    cells = trimmed(split(_uncommented(text), table.separator))
    same_start = len(cells) > 1 and cells[0] == table.names[0]
    return cells if same_start or sorted(cells) == sorted(table.names) else None


def _lines(block: bytes, offset: int = 0) -> Iterator[Line]:
    number = 1
    while (end := block.find(b"\n", offset)) >= 0:
        yield number, offset, block[offset:end].decode()
        number, offset = number + 1, end + 1


def _is_content(text: str) -> bool:
    return not is_comment(text) and not is_blank(text)


def _sample(block: bytes, start: int) -> list[str]:
    """Return lines from all over the block, so that a preamble cannot outvote the table."""
    if len(block) - start > 1 << 14:
        step = (len(block) - start) // _SAMPLE
        places = {block.find(b"\n", start + i * step) + 1 for i in range(_SAMPLE)}
        found = [text for at in sorted(places) for _, _, text in islice(_lines(block, at), 1)]
        found = list(filter(_is_content, found))
        if len(found) > _SAMPLE // 2:
            return found
    return list(islice(filter(_is_content, (line[2] for line in _lines(block, start))), 1000))


def _is_full_row(text: str, separator: str | None, numeric: list[bool]) -> bool:
    cells = split(text, separator)
    if len(trimmed(cells)) > len(numeric) or not _is_content(text):
        return False
    cells += [""] * len(numeric)
    return all(is_number(cell) for cell, ok in zip(cells, numeric, strict=False) if ok)


def _header(
    lines: list[Line],
    separator: str | None,
    rows: list[list[str]],
    numeric: list[bool],
    request: Request,
    notes: list[str],
) -> tuple[Line | None, int]:
    """Return the header and the offset of the first row. The last of `lines` is a full row."""
    first, *above = reversed(lines)
    content = [line for line in above if _is_content(line[2])]
    if not content and _numbers_its_columns(first, separator, rows, notes):
        return first, first[1] + len(first[2].encode()) + 1

    # Rows with bad cells must not pass for a preamble, so they are looked for upwards.
    damaged: list[Line] = []
    for line in content:
        cells = trimmed(split(line[2], separator))
        marks = [bool(is_number(c) or is_missing(c)) for c in cells if c]
        if not (all(marks) or (any(marks) and len(cells) == len(trimmed(rows[0])))):
            break
        damaged.append(line)
    headers: list[tuple[Line, list[str]]] = []
    for line in content[len(damaged) :][:3]:
        names = _names(line[2], separator, rows)
        if names is None or (headers and line[0] + 1 != headers[-1][0][0]):
            break
        headers.append((line, names))
    if damaged and _is_numbered_header(damaged[-1][2], separator) and not headers:
        line = damaged.pop()
        notes.append(f"line {line[0]} is taken as the header; if it is data, give --header 0")
        headers = [(line, [])]
    start = damaged[-1] if damaged else first
    header = None
    if headers:
        header = _best(headers, request)
        between = [line for line, _ in headers if line[0] > header[0]]
        if between and len(numeric) == 1 and not _is_unit(between[-1][2].strip()):
            start = between[-1]  # in a lone column, text under the name is a bad cell
        elif between or (len(headers) > 1 and not request.columns):
            notes.append(f"the names are taken from line {header[0]}; --header chooses another")
    else:
        comments = [line for line in above if line[0] < start[0] and is_comment(line[2])]
        header = next((line for line in comments[:3] if _names(line[2], separator, rows)), None)
    skipped = [line for line in content if line[0] < start[0] and line != header]
    numbers = [n for n, _, text in skipped if all(map(is_number, trimmed(split(text, separator))))]
    if len(numbers) > 2:
        raise ValueError(f"line {numbers[-1]} starts numbers that are not the table's; {_SETTLE}")
    if numbers or (skipped and header is None):
        notes.append(f"the lines before line {start[0]} are taken as a preamble")
    return header, start[1]


def _best(headers: list[tuple[Line, list[str]]], request: Request) -> Line:
    """Choose among names, units and titles, which are listed from the bottom up."""
    wanted = {folded(name) for name in (*request.columns, request.time, request.by) if name}

    def merit(candidate: tuple[Line, list[str]]) -> tuple[int, int, int]:
        line, names = candidate
        distinct = {folded(name) for name in names if name and not _is_unit(name)}
        return len(distinct & wanted), len(distinct), line[0]

    return max(headers, key=merit)[0]


def _is_numbered_header(text: str, separator: str | None) -> bool:
    """Whether a line with some numbers reads as names, like `time,0.5,1.0`."""
    cells = split(text, separator)
    counts = cells == ["", *map(str, range(len(cells) - 1))]  # a data frame with its index
    return counts or any(cell and not is_number(cell) and not is_missing(cell) for cell in cells)


def _numbers_its_columns(
    line: Line, separator: str | None, rows: list[list[str]], notes: list[str]
) -> bool:
    """Whether the first line is the 0,1,2 that a data frame without names writes."""
    cells = split(line[2], separator)
    if cells != [str(i) for i in range(len(cells))] or len(rows) < 2:
        return False
    if any(cell.lstrip("-").isdecimal() for row in rows[1:] for cell in row):
        return False
    if len(cells) < 3:
        notes.append(f"line {line[0]} is taken as data; if it is a header, give --header {line[0]}")
        return False
    notes.append(f"line {line[0]} is taken as the header; if it is data, give --header 0")
    return True


def _uncommented(text: str) -> str:
    return text.strip().lstrip("#%!/").strip(" ") if is_comment(text) else text


def _names(text: str, separator: str | None, rows: list[list[str]]) -> list[str] | None:
    """Return a name for each column, if `text` can be read so."""
    width = min(len(trimmed(row)) for row in rows)
    bare = _uncommented(text)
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
    for names in (
        [word.rstrip(",") for word in words],
        re.split(r"\s{2,}|\t", bare.strip()),
        re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", bare),  # "Time (ps) Energy (kJ/mol)"
        split(bare, ","),
    ):
        if len(names) == width and (separator is None or separator not in bare):
            return names if separator is None or is_comment(text) else None
    return [bare.strip()] if width == 1 and not is_comment(text) else None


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
    raise ValueError(
        f"{','.join(rows[0])!r} may be two columns or one number with a decimal comma; "
        "give --decimal point or --decimal comma"
    )
