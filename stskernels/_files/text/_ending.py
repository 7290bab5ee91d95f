"""Leave out what ends a file but is not data: a half-written line, totals, a last message."""

import re

from ._cells import is_blank, is_missing, is_number, split
from ._layout import TextTable
from ._scanner import Piece, line_count

_SUMMARY = r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|std|st\.? ?dev"
_is_summary = re.compile(rf"({_SUMMARY})\W*", re.I).fullmatch
_CONTEXT = 40


def trim_ending(piece: Piece, open_line: int | None, notes: list[str]) -> None:
    """Shorten the file's last piece. `open_line` is the number of a line that lacks its end."""
    first, text = piece.runs[-1]
    final = text[text.rfind(b"\n", 0, -1) + 1 : -1].decode()
    if open_line is None and not is_blank(final) and not _is_footer(final, piece.table):
        return
    lines = _tail(text)
    number = first + line_count(text) - 1
    end = len(text)
    while lines:
        last = lines.pop()
        line = last.decode()
        if number == open_line and line.strip():
            before = [row for _, run in piece.runs[-_CONTEXT:-1] for row in _tail(run)] + lines
            if not _is_footer(line, piece.table) and not _is_cut(line, before, piece.table):
                notes.append(f"line {number} has no line end, and is taken as complete")
                break
            notes.append(f"line {number}, the last, is incomplete and is left out: {line[:60]!r}")
        elif _is_footer(line, piece.table):
            notes.append(f"line {number} is left out as a footer: {line[:60]!r}")
        elif not is_blank(line):
            break
        number = number - 1
        end = end - len(last) - 1
    if end:
        piece.runs[-1] = first, text[:end]
    else:
        piece.runs.pop()


def _tail(run: bytes) -> list[bytes]:
    return run[:-1].rsplit(b"\n", _CONTEXT)[-_CONTEXT:]


def _is_footer(line: str, table: TextTable) -> bool:
    cells = split(line, table.separator)
    if not cells or len(table.names) == 1:
        return False
    for i, cell in enumerate(cells[: min(len(table.names), table.fields)]):
        # Totals may take several rows, but do not come back as labels of data do.
        if _is_summary(cell):
            labels = [row[i] for row in table.sample if _is_summary(row[i])]
            return len(labels) == len(set(labels))
    wordy = cells[0][:1].isalpha() and not is_missing(cells[0])
    return wordy and table.numeric[0] and len(cells) not in (len(table.names), table.fields)


def _is_cut(line: str, before: list[bytes], table: TextTable) -> bool:
    """Whether the line lacks cells, or its last has fewer digits than those above it."""
    cells = split(line, table.separator)
    rows = [
        row for text in before if len(row := split(text.decode(), table.separator)) >= len(cells)
    ]
    if table.chatty or len(cells) < len(table.names) or line.count('"') % 2:
        return True
    above = [row[len(cells) - 1] for row in rows[-_CONTEXT:]]
    above = [cell for cell in above if is_number(cell) or not cell]
    last = cells[-1]
    if not above or not all(above) or (last and is_missing(last) and last not in ("-", ".")):
        return False
    if not is_number(last):
        return bool(re.fullmatch(r"[-+.,\deEdD]*", last))
    if len(above) < 3:
        return False
    lengths = [_after_mark(cell) for cell in above]
    # Shortest round-trip forms differ in length by a digit or two.
    return _after_mark(last) < min(lengths) - (0 if len(set(lengths)) == 1 else 2)


def _after_mark(cell: str) -> int:
    mark = re.search("[.,]", cell)
    return len(cell) - mark.start() if mark else 0
