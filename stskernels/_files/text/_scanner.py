"""Cut blocks of text into runs of rows, handing the lines between them to a dialect."""

import re
from dataclasses import dataclass, field
from itertools import compress
from typing import ClassVar

import numpy as np

from ..._support._errors import LineError
from .._builder import SeriesBuilder
from ._cells import COMMENT, is_number, split, trimmed
from ._counting import as_bytes, count_lines
from ._header import comment_names
from ._layout import TextTable, peek_at, plain_table, refuse_grouped_thousands
from ._listed_names import lists_other_names
from ._splitting import Splitting, find_table

CHATTER = "lines left out because they are not rows of their table, such as warnings: {}"
_HEADLESS = "lines left out because they come before any header: {}"
OTHER_COLUMNS = "starts a table with other columns; split the file there"
RESTARTS = "restarts that repeat the header, with the rows joined across them: {}"


@dataclass
class Piece:
    """Rows of one table, as runs of consecutive lines with the number of the first."""

    table: TextTable
    runs: list[tuple[int, bytes]] = field(default_factory=list)
    resumed: bool = False  # whether the header came again just before them

    def place(self, row: int) -> str:
        """Say where a row is, if each line that is not empty is one."""
        for first, text in self.runs:
            ends = np.flatnonzero(as_bytes(text) == ord("\n"))
            filled = np.flatnonzero(np.diff(ends, prepend=-1) > 1)
            if row < len(filled):
                return f"line {first + filled[row]}"
            row -= len(filled)
        raise AssertionError("the piece has no such row")


def line_count(text: bytes) -> int:
    if len(text) < 4096:
        return text.count(b"\n")
    return count_lines(as_bytes(text))


def aside_pattern(line: str) -> re.Pattern[bytes]:
    """Compile a pattern for whole lines. A literal LF is found far sooner than a `^`."""
    return re.compile(rf"\n((?:{line})[^\n]*)".encode())


class Dialect:
    """Delimited text with comments. A subclass describes what a simulator adds to that."""

    signature: ClassVar[re.Pattern[bytes]]  # found near the start of such a file
    asides = aside_pattern(COMMENT)  # the lines that are not rows
    hints: ClassVar[bytes] = b"#%!/`"  # if not empty, a block without these has no asides
    several: ClassVar[bool] = False  # whether tables with other columns are to be expected
    noun: ClassVar[str] = "table"

    def __init__(self, builder: SeriesBuilder) -> None:
        self.builder = builder
        self.table: TextTable | None = None
        self.filled = False  # whether that table has had rows
        self.line = 1
        self.resumed = False  # whether a restart has been announced, and has no rows yet
        self.open_line: int | None = None  # the number of a last line that lacks its end
        self._tables = 0
        self._splitting: Splitting | None = None
        self._names: list[str] = []  # from a comment, which is a header if the next row fits it
        self._pieces: list[Piece] = []

    @classmethod
    def recognises(cls, head: bytes, block: bytes) -> bool:
        """Whether a file is of this format. `head` is a line end and the start of its `block`."""
        return bool(cls.signature.search(head))

    def start(self, block: bytes) -> int:
        """Look at the first block, and return the offset at which to start scanning."""
        builder = self.builder
        self.table, offset, self._splitting = find_table(block, builder.request, builder.notes)
        return offset

    def aside(self, text: str) -> None:
        """Act on a line that is not a row."""
        if self.table is None:
            return
        if self.table.listing and lists_other_names(text, self.table.names, self.table.listing):
            raise LineError(self.line, OTHER_COLUMNS)
        cells = split(text.lstrip("#%!/ "), self.table.separator)
        if len(cells) == self.table.fields and all(
            map(is_number, compress(cells, self.table.numeric))
        ):
            self.builder.counted_notes["comment lines left out that look like rows: {}"] += 1
        elif names := comment_names(text, self.table):
            self._names = names

    def rows(self, text: bytes) -> None:
        """Act on consecutive lines that are not asides."""
        if self._names and self.table and not text.isspace():
            first = text.lstrip(b"\n").partition(b"\n")[0].decode()
            if len(trimmed(split(first, self.table.separator))) == len(self._names):
                self.announce(self._names, self.table.separator)
            self._names = []
        self.emit(text, self.line)

    def end(self) -> None:
        """Act on the end of the file."""

    def label(self, number: int) -> str:
        return f"{self.noun} {number}"

    def announce(self, names: list[str], separator: str | None = None) -> None:
        """Start a table, unless these names only repeat those of the present one."""
        if self.table is None or names != self.table.names:
            self.begin(plain_table(names, separator, resumable=True))
        elif self.filled:
            self.builder.counted_notes[RESTARTS] += not self.builder.request.split
            self.resumed = True

    def blank_out(self, text: bytes, line: re.Pattern[bytes]) -> bytes:
        """Empty and count the lines that match after an LF, so the others keep their numbers."""
        text, count = line.subn(b"\n", b"\n" + text)
        self.builder.counted_notes[CHATTER] += count
        return text[1:]

    def begin(self, table: TextTable | None) -> None:
        if table is not None and not table.names:
            raise LineError(self.line, "is a header that names no columns; correct or remove it")
        self.table = table
        self.filled = False
        self.resumed = False

    def emit(self, text: bytes, line: int) -> None:
        table = self.table
        if (self.resumed or not self.filled) and text.isspace():
            return
        if table is None:
            self.builder.counted_notes[_HEADLESS] += line_count(text)
            return
        if not self.filled:
            self._tables += 1
            table.label = table.label or self.label(self._tables)
            self.builder.admit(
                table, peek_at(table, text), alone=not self.several and self._tables == 1
            )
            if self.builder.request.decimal is None and not table.sheet:
                refuse_grouped_thousands(table)
            self.filled = True
        if self.resumed or not self._pieces or self._pieces[-1].table is not table:
            self._pieces.append(Piece(table, resumed=self.resumed))
            self.resumed = False
        self._pieces[-1].runs.append((line, text))

    def scan(self, block: bytes, last: bool) -> list[Piece]:
        if self._splitting:
            block = self._splitting.rewrite(block)
        done = 0
        if not self.hints or any(hint in block for hint in self.hints):
            for match in self.asides.finditer(b"\n" + block):
                self._pass(block[done : match.start()])
                self.aside(match[1].decode())
                self.line += match[1].count(b"\n") + 1
                done = match.end()
        self._pass(block[done:])
        if last:
            self.end()
        pieces = self._pieces
        self._pieces = []
        return pieces

    def _pass(self, text: bytes) -> None:
        if text:
            self.rows(text)
            self.line += line_count(text)
