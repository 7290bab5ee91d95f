"""What each simulator adds to delimited text. BEAST, MrBayes, OpenMM and NIST add nothing."""

import re
from dataclasses import replace

from ._cells import COMMENT, is_comment, split
from ._collect import Collector
from ._lammps import LammpsFrames, LammpsLog
from ._layout import TextTable, plain_table
from ._scanner import Dialect, aside_pattern
from ._table import folded


def _again(table: TextTable | None) -> TextTable | None:
    """Return a new table with the same layout."""
    return table and replace(table, label=None, by=None, time=None, values=[])


class Plumed(Dialect):
    signature = re.compile(rb"\n#! FIELDS ")
    several = True

    def start(self, block: bytes) -> int:
        return 0

    def aside(self, text: str) -> None:
        if text.split()[:2] == ["#!", "FIELDS"]:
            self.announce(text.split()[2:])


class Stan(Dialect):
    """Saved warm-up draws come before the adaptation's report, and each chain has a header."""

    signature = re.compile(rb"\n# *(stan_version_major|save_warmup)|\n\"?lp__\W")
    asides = aside_pattern(f'{COMMENT}|"?lp__')
    hints = b"#_"

    def aside(self, text: str) -> None:
        if not self.table or not self.filled:
            return
        if not is_comment(text):
            if split(text, self.table.separator) != self.table.header:
                raise ValueError(f"line {self.line} starts a chain with other columns; split there")
            self.begin(_again(self.table))
        elif "Adaptation terminated" in text:
            self.table.label = f"{self.table.label} (warm-up)"
            self.begin(_again(self.table))


class Arena(Dialect):
    """A row with a negative time ends a replication."""

    signature = re.compile(rb'Data item:|\n"?Time"?[,;\t] ?"?Observation"?\n"?\d')
    hints = b"-" + Dialect.hints
    noun = "replication"

    def start(self, block: bytes) -> int:
        if self.collector.request.time is None:
            self.collector.notes.append(
                "rows are weighted equally, as suits a tally; "
                "for a time-persistent value such as a queue's length, give --time Time"
            )
        offset = super().start(block)
        assert self.table
        mark = re.escape(self.table.separator or " ")
        before = rf"(?:[^{mark}\n]*{mark}){{{self.table.find('time') or 0}}}"
        self.asides = aside_pattern(rf'{COMMENT}|{before}[ "]*-\d')
        return offset

    def aside(self, text: str) -> None:
        if not is_comment(text):
            self.begin(_again(self.table))


class Xvg(Dialect):
    """Grace's format, as GROMACS writes it: `@` lines hold the names, and `&` ends a set."""

    signature = re.compile(rb"\n@ *(title|[xy]axis|TYPE|type|s\d+ +legend|legend)\b")
    asides = aside_pattern(r"[ \t]*[#@&]")
    hints = b"#@&"
    several = True
    noun = "set"

    def start(self, block: bytes) -> int:
        self._texts: dict[str, str] = {}
        self._type, self._first, self._stale = "xy", 0, True
        return 0

    def aside(self, text: str) -> None:
        text = text.strip()
        if text.startswith("&") and self.table:
            self._first += len(self.table.names) - 1 if self._type == "xy" else 1
            self.begin(None)
        elif found := re.match(r'@\s*(?:([xy])axis +label|s(\d+) +legend) +"(.*)"', text, re.I):
            self._texts[found[1] or found[2]] = found[3].strip()
        elif found := re.match(r'@\s*legend +string +(\d+) +"(.*)"', text):
            self._texts[found[1]] = found[2].strip()
        elif found := re.match(r"@\s*type +(\w+)", text, re.I):
            self._type = found[1].lower().replace("nxy", "xy")
        self._stale |= not text.startswith("#")

    def rows(self, text: bytes) -> None:
        if self._stale and not text.isspace():
            width = len(text.lstrip().partition(b"\n")[0].split())
            named = width - 1 if self._type == "xy" else 1  # the rest are error bars
            names = [self._texts.get(str(self._first + i), "") for i in range(named)]
            if named == 1:
                names = [names[0] or self._texts.get("y", "")]
            self.announce([self._texts.get("x", ""), *names, *[""] * width][:width])
            self._stale = False
        super().rows(text)


class Omnet(Dialect):
    """Declared vectors share a table: id, the event number if declared with E, time, value."""

    signature = re.compile(rb"\nvector +\d+ +\S|\A\nversion \d+\nrun \S")
    asides = aside_pattern("[a-z#]")
    hints = b""
    several = True
    noun = "run"

    def start(self, block: bytes) -> int:
        self._labels: dict[str, str] = {}
        self._known: dict[str, set[str]] = {}
        self._unlike: list[str] = []  # vectors whose columns are not the table's
        return 0

    def aside(self, text: str) -> None:
        if text.startswith("run "):
            self.begin(None)
        elif text.startswith("vector") and len(words := split(text, None)) >= 4:
            key, events = words[1], "E" in "".join(words[4:5])
            if self.table is None or key in self._labels:
                self.start(b"")
                names = ["vector", *["event"] * events, "time", "value"]
                table = plain_table(names, by=0, usual=[len(names) - 1])
                table.key_labels, table.key_names = self._labels, self._known
                self.begin(table)
            elif events != ("event" in self.table.names):
                self._unlike.append(re.escape(key))
            module, name = words[2:4]
            self._labels[key] = f"vector {key}: {module} {name}"
            spellings = name, name.removesuffix(":vector"), f"{module} {name}", f"vector {key}"
            self._known[key] = set(map(folded, spellings))
        elif "sample-hold" in text and self.collector.request.time is None:
            note = (
                "some vectors hold each value until the next; to weight by time, give --time time"
            )
            if note not in self.collector.notes:
                self.collector.notes.append(note)

    def rows(self, text: bytes) -> None:
        if self.table and self._unlike:
            keys = f"(?m)^({'|'.join(self._unlike)})[ \t]+".encode()
            if "event" in self.table.names:
                text = re.sub(keys, rb"\1 nan ", text)
            else:
                text = re.sub(keys + rb"\d+", rb"\1", text)
        super().rows(text)


class Namd(Dialect):
    signature = re.compile(rb"\nETITLE: +TS|\nInfo: NAMD ")
    asides = aside_pattern("(?!ENERGY:)[^\n]")
    hints = b""
    several = True

    def start(self, block: bytes) -> int:
        return 0

    def aside(self, text: str) -> None:
        if text.startswith("ETITLE:") and not (self.table and self.table.names == text.split()[1:]):
            self.announce(text.split()[1:])

    def rows(self, text: bytes) -> None:
        super().rows(text.replace(b"ENERGY:", b""))


_DIALECTS = (Plumed, Stan, Arena, Xvg, Omnet, Namd, LammpsLog, LammpsFrames)


def dialect_of(block: bytes, collector: Collector) -> Dialect:
    """Recognise the format from a file's first block, unless the user says where the table is."""
    if collector.request.header is None:
        head = b"\n" + block[: 1 << 16]
        # Every signature has words, so searching can stop where the lines of numbers begin.
        numbers = re.search(rb"(?:\n[-\d \t][-+.,;\deE \t]*(?=\n)){12}", head)
        head = head[: numbers.end()] if numbers else head
        for dialect in _DIALECTS:
            if dialect.signature.search(head):
                return dialect(collector)
    return Dialect(collector)
