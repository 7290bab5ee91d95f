"""The vector files of OMNeT++, and the records that its scavetool exports as CSV."""

import re

import numpy as np

from ..._support._errors import InputValueError, LineError
from ..._support._messages import option
from ..._support._wording import listing
from .._builder import SeriesBuilder
from .._table import Rows, Table, folded
from ..text._cells import split
from ..text._layout import plain_table
from ..text._scanner import Dialect, aside_pattern


def _spellings(module: str, name: str) -> set[str]:
    """Return the names by which a vector may be asked for."""
    return set(map(folded, [name, name.removesuffix(":vector"), f"{module} {name}"]))


def _hold(builder: SeriesBuilder, table: Table, vector: str, mode: str) -> None:
    """Act on how a vector is declared to run between its stamps."""
    timed = builder.request.time is not None
    note = None
    if mode == "backward-sample-hold":
        table.backward.add(vector)
    if mode.endswith("sample-hold") and not timed:
        remedy = "to weight by time, give " + option("time", "time", bare=True)
        note = "some vectors hold each value for a while; " + remedy
    elif mode == "linear" and timed:
        note = "some vectors are declared linear, but each value is held until the next stamp"
    if note and note not in builder.notes:
        builder.notes.append(note)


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
            self._known[key] = _spellings(module, name) | {f"vector {key}"}
            self._last = key
        elif text.split()[:2] == ["attr", "interpolationmode"] and self.table:
            _hold(self.builder, self.table, self._last, text.split()[-1].strip('"'))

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


class Scavetool(Dialect):
    """A record a line. That of a vector ends in two lists, of its times and of its values.

    They become one table, with a column for the run, its repetition and each iteration variable.
    """

    signature = re.compile(rb"\A\nrun([,;\t])type\1module\1name\1attrname\1attrvalue\b")
    asides = aside_pattern("(?!)")

    def start(self, block: bytes) -> int:
        header = block[: block.index(b"\n")].decode()
        self._separator = header[len("run")]
        # Each scalar is a run's only number, so they count only where there are no vectors.
        self._kind = "vector" if "vecvalue" in header else "scalar"
        self._runs: dict[str, dict[str, str]] = {}  # the labels of each
        self._results: Table | None = None
        return len(header.encode()) + 1

    def rows(self, text: bytes) -> None:
        for line, record in enumerate(text.decode().split("\n")[:-1], self.line):
            start, _, lists = record.partition(self._separator * 2 + '"')
            cells = split(start if "vector" in start else record, self._separator) + [""] * 7
            run, kind, module, name, attribute, setting, value = cells[:7]
            if kind == "itervar" or (kind, attribute) == ("runattr", "repetition"):
                self._runs.setdefault(run, {})[attribute] = setting.strip('"')
            elif (kind, attribute) == ("attr", "interpolationmode") and self._results:
                _hold(self.builder, self._results, f"{module} {name}", setting)
            elif kind == self._kind == "scalar":
                self._add(line, run, module, name, "0", value)
            elif kind == self._kind:
                times, _, values = lists.partition(f'"{self._separator}"')
                if not values.rstrip().endswith('"'):
                    raise LineError(line, "is a vector that is cut short; export the file again")
                self._add(line, run, module, name, times, values.rstrip()[:-1])
            elif kind in ("scalar", "statistic", "histogram"):
                self.builder.counted_notes["scalars, statistics and histograms left out: {}"] += 1
            elif kind == "runattr":
                self._runs.setdefault(run, {})

    def _open(self) -> Table:
        request = self.builder.request
        variables = list({name: None for labels in self._runs.values() for name in labels})
        names = [self._kind, "run", *variables, "time", "value"]
        numeric = [k >= len(names) - 2 for k in range(len(names))]
        table = Table(names, numeric, usual=[len(names) - 1], stepped=False, open_groups=True)
        table.key_names = {}
        parted = request.runs is None and len(self._runs) != 1
        table.by = [0, 1] if parted else [0]
        remedy = "give " + option("runs", "repetition" if "repetition" in variables else "run")
        if others := listing(repr(name) for name in variables if name != "repetition"):
            remedy += ", and " + option("by") + f" those that vary of {others}"
        if self._kind == "scalar" and request.runs is None and not request.whole_rows:
            raise InputValueError("has only scalars, each of which is one number a run; " + remedy)
        if parted and not request.whole_rows:
            self.builder.notes.append("each run is a group; to pool the repetitions, " + remedy)
        self.builder.admit(table, lambda column, spread: np.empty(0), alone=False)
        if not all(table.numeric[i] for i in {*table.measured, *table.roles} - {*table.by}):
            raise InputValueError("the only columns of numbers in this export are time and value")
        return table

    def _add(self, line: int, run: str, module: str, name: str, times: str, values: str) -> None:
        table = self._results = self._results or self._open()
        assert table.key_names is not None
        key = f"{module} {name}"
        table.key_names[key] = _spellings(module, name)
        labels = {self._kind: key, "run": run} | self._runs.get(run, {})
        try:
            columns = np.array([times.split(), values.split()], np.float64)
        except ValueError as error:
            raise LineError(line, "does not hold one number for each time") from error
        cells = dict(zip([len(table.names) - 2, len(table.names) - 1], columns, strict=True))
        codes = np.zeros(columns.shape[1], np.uint8)
        rows = Rows(
            {i: cells[i] for i in table.measured},
            None if table.time is None else cells[table.time],
            [(codes, [labels.get(table.names[i], "-")]) for i in table.by],
            lambda row: f"line {line}, value {row + 1:,}",
            lambda row, column, remedy: "it is not finite; " + remedy,
        )
        self.builder.add(table, rows)
