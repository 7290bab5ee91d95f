"""Find the names of a table's columns where they are listed above it, and not in a header."""

import re
from collections.abc import Collection

from ._cells import is_number, split
from ._header import Line, uncommented

# As in "column 2: energy", "[2] energy" and "cols. 2-4 --> force : The force on the atom."
_NUMBERED = re.compile(
    r"(?P<keyword>(?:col(?:umn)?s?|field)[ .#]*)?"
    r"[(\[$]?(?P<first>\d{1,5})(?: ?- ?(?P<last>\d{1,5}))?[)\]]?"
    r"(?:\s*(?:-+>|[-:=])\s*|\s+)(?P<name>[^\W\d].*?)(?:\s*:\s.*|\s-+\s.*|\s\s.*|\t.*)?",
    re.I,
).fullmatch
_AFTER_KEYWORD = re.compile(
    r"(?:variables|fields|columns|(?:column[ _])?(?:names|labels))"
    r"(?:\s*[=:]|\t| (?=\x22))\s*(?P<names>.*)",
    re.I,
).fullmatch
_LONE = re.compile(r"[^\W\d][^\s,;:=]*(?: [(\[][^)\]]*[)\]])?").fullmatch


def listed_names(lines: list[Line], width: int) -> tuple[list[str], list[Line]]:
    """Return a name for each of so many columns and the lines that list them, or else nothing."""
    lines = [line._replace(text=uncommented(line.text).strip()) for line in lines]
    lines = [line for line in lines if line.text]
    for find in (_numbered, _after_keyword, _one_a_line):
        names, used = find(lines, width)
        if len(names) == width:
            return names, used
    return [], []


def has_keyword(line: Line) -> bool:
    """Whether a line says that it names columns, and so can hardly be a remark."""
    found = _NUMBERED(line.text)
    return bool(found["keyword"] if found else _AFTER_KEYWORD(line.text))


def lists_other_names(text: str, names: list[str], listing: Collection[str]) -> bool:
    """Whether a later line of a file names the columns otherwise than the `listing` did."""
    line = Line(0, uncommented(text).strip(), 0, 0)
    if found := _NUMBERED(line.text):
        name = f"{found['name']}[1]" if found["last"] else found["name"]
        return bool(found["keyword"] or name in names) and line.text not in listing
    return _after_keyword([line], len(names))[0] not in ([], names)


def _numbered(lines: list[Line], width: int) -> tuple[list[str], list[Line]]:
    names: list[str] = []
    used: list[Line] = []
    following = -1
    for line in lines:
        if not (found := _NUMBERED(line.text)):
            continue
        first = int(found["first"])
        count = int(found["last"] or first) - first + 1
        if first != following:
            if first > 1 or len(names) == width:
                continue
            names = []
            used = []
        name = found["name"]
        names += [name] if count == 1 else [f"{name}[{k + 1}]" for k in range(count)]
        used.append(line)
        following = first + count
    # A lone line that begins with a 1 is more likely a remark.
    return (names, used) if width > 1 or (used and not used[0].text[0].isdigit()) else ([], [])


def _after_keyword(lines: list[Line], width: int) -> tuple[list[str], list[Line]]:
    for at, line in enumerate(lines):
        if not (found := _AFTER_KEYWORD(line.text)):
            continue
        text = found["names"].rstrip("\\")
        used = [line]
        for more in lines[at + 1 :]:  # quoted names may run on
            if not more.text.startswith(('"', ',"', ', "')):
                break
            text += " " + more.text.rstrip("\\")
            used.append(more)
        names = re.findall(r'"([^"]*)"', text) or split(text, "," if "," in text else None)
        if len(names) == width and not any(map(is_number, names)):
            return [name.strip() for name in names], used
    return [], []


def _one_a_line(lines: list[Line], width: int) -> tuple[list[str], list[Line]]:
    used: list[Line] = []
    for line in reversed(lines):
        if not _LONE(line.text):
            break
        used.insert(0, line)
    return [line.text for line in used if width > 1], used
