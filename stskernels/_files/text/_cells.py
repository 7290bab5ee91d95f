"""Single lines and cells, for the layout of a table and for its irregular rows."""

import csv
import math
import re
import unicodedata

# Possessive quantifiers keep the time linear on a long cell.
_PLAIN = r"[-+]?(?:\d++{0}?\d*+|{0}\d++)(?:[eEdD][-+]?\d++)?"
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{1}'’ ]\d{{3}})+(?:{0}\d*)?"
PLAIN = {mark: re.compile(_PLAIN.format(re.escape(mark))) for mark in ".,"}
GROUPED = {
    mark: re.compile(_GROUPED.format(re.escape(mark), other)) for mark, other in (".,", ",.")
}
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or about one
_NUMBER = re.compile(
    "|".join([_PLAIN.format("[.,．]"), *(form.pattern for form in GROUPED.values())])
    .replace("[-+]?", "[-+−]?")
    .replace("'’ ", "'’\xa0\u202f")
)
_MISSING = re.compile(
    r"[-+]?(nan(\(\w*\))?|inf(inity)?)|n/?a|null|none|[-?.]|--|\*+|#(n/a|[a-z/0]+[!?])", re.I
)
UNIT = (
    r"[kmµunpf]?(?:s|m|g|J|Pa|W|V|Hz|mol)|sec|min|h|K|°C|%|bar|atm|eV|kcal|[kKMGT]i?B|[MG]Hz|dBm?"
)
# Any word after a blank, but only a known unit without one, since 3D and 2a are labels.
_WITH_UNIT = re.compile(
    rf"(?P<number>[-+\d.,eE]*\d)(?: (?P<word>[^\W\d]+(?:/\w+)?)| ?(?P<unit>(?:{UNIT})(?:/\w+)?))"
)
_LOGICAL = {"true": 1.0, "false": 0.0}

# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
COMMENT = r"[ \t]*(?:#(?!N/A|[A-Z/0]+[!?])|%|!|//|```)"
is_comment = re.compile(COMMENT).match
# A line without cells, or a ruled line. A lone "" is how CSV writes one empty cell.
is_blank = re.compile(r'(?!""$)[\s,;|"\x1a]*+$|[\s|+]*+[-=_]{3}[-=_\s|+]*+$').match
is_number = _NUMBER.fullmatch
is_missing = _MISSING.fullmatch


def is_content(line: str) -> bool:
    return not is_comment(line) and not is_blank(line)


def unit_of(cell: str) -> str:
    """Return the unit of a cell like `25 %`, or "" if it is no number with a unit."""
    found = _WITH_UNIT.fullmatch(cell)
    return found["word"] or found["unit"] if found and is_number(found["number"]) else ""


def split(line: str, separator: str | None) -> list[str]:
    """Return the cells of a line; a separator of None stands for any run of blanks."""
    cells = cells_as_written(line, separator)
    return cells if separator is None else [cell.strip() for cell in cells]


def cells_as_written(line: str, separator: str | None) -> list[str]:
    """`split`, but a cell keeps the blanks round it."""
    if '"' not in line:
        return line.split(separator)
    if separator is None:
        return [cell.strip('"') for cell in re.findall(r'(?:"[^"]*")+\S*|\S+', line)]
    padded = ' "' in line and bool(re.search(rf'(^|{re.escape(separator)}) +"', line))
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=padded))
    except csv.Error:
        return line.split(separator)


def trimmed(cells: list[str]) -> list[str]:
    """Return the cells without the empty ones that trailing separators make."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def shown(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def number(cell: str, decimal: str, *, certain: bool) -> float:
    """Return the cell's value, or NaN. Unless the mark is `certain`, 1,234 is not 1234."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    if not PLAIN[decimal].fullmatch(cell):
        if not GROUPED[decimal].fullmatch(cell) or (EITHER.fullmatch(cell) and not certain):
            return _LOGICAL.get(cell.lower(), math.nan)
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    return float(cell.replace(",", ".").replace("D", "e").replace("d", "e"))
