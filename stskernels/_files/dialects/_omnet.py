"""The vector files of OMNeT++."""

import re

from ..._support._messages import option
from .._table import folded
from ..text._layout import TextTable, plain_table
from ..text._scanner import Dialect, aside_pattern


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
        self._last = ""  # the vector that an attribute is about
        return 0

    def aside(self, text: str) -> None:
        if text.startswith("run "):
            self.begin(None)
        elif text.startswith("vector") and len(words := _words(text)) >= 4:
            key = words[1]
            events = "E" in "".join(words[4:5])
            if self.table is None or key in self._labels:
                self.start(b"")
                names = (
                    ["vector", "event", "time", "value"] if events else ["vector", "time", "value"]
                )
                table = plain_table(names, by=[0], stepped=False, usual=[len(names) - 1])
                table.key_labels = self._labels
                table.key_names = self._known
                self.begin(table)
            elif events != ("event" in self.table.names):
                self._unlike.append(re.escape(key))
            module, name = words[2:4]
            self._labels[key] = f"vector {key}: {module} {name}"
            spellings = name, name.removesuffix(":vector"), f"{module} {name}", f"vector {key}"
            self._known[key] = set(map(folded, spellings))
            self._last = key
        elif text.split()[:2] == ["attr", "interpolationmode"] and self.table:
            self._hold(self.table, text.split()[-1].strip('"'))

    def _hold(self, table: TextTable, mode: str) -> None:
        timed = self.builder.request.time is not None
        note = None
        if mode == "backward-sample-hold":
            table.backward.add(self._last)
        if mode.endswith("sample-hold") and not timed:
            note = "some vectors hold each value for a while; to weight by time, give " + option(
                "time", "time", bare=True
            )
        elif mode == "linear" and timed:
            note = "some vectors are declared linear, but each value is held until the next stamp"
        if note and note not in self.builder.notes:
            self.builder.notes.append(note)

    def rows(self, text: bytes) -> None:
        if self.table and self._unlike:
            keys = f"(?m)^({'|'.join(self._unlike)})[ \t]+".encode()
            if "event" in self.table.names:
                text = re.sub(keys, rb"\1 nan ", text)
            else:
                text = re.sub(keys + rb"\d+", rb"\1", text)
        super().rows(text)


def _words(text: str) -> list[str]:
    """Split a line, in whose quoted words a backslash escapes the next character."""
    found = re.findall(r'"((?:\\.|[^"\\])*)"|(\S+)', text)
    return [bare or re.sub(r'\\(["\\])', r"\1", quoted) for quoted, bare in found]
