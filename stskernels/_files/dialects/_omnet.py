"""The vector files of OMNeT++, and the records that its scavetool exports as CSV."""

import re
from collections import Counter
from collections.abc import Hashable

import numpy as np

from ..._support._errors import InputValueError, LineError
from ..._support._messages import option
from ..._support._types import Array
from ..._support._wording import listing
from .._builder import SeriesBuilder
from .._table import Rows, Table, folded
from ..text._cells import split
from ..text._layout import plain_table
from ..text._scanner import Dialect, aside_pattern

_PIECE = 1 << 20  # characters of a list that are split at once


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
        self._meanings: dict[str, Hashable] = {}  # ids differ from file to file, and names do not
        self._uses: Counter[tuple[str, str]] = Counter()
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
                table.meanings = {0: self._meanings.get}
                self.begin(table)
            elif events != ("event" in self.table.names):
                self._unlike.append(re.escape(key))
            module, name = words[2:4]
            self._labels[key] = f"vector {key}: {module} {name}"
            self._known[key] = _spellings(module, name) | {f"vector {key}"}
            self._uses[module, name] += 1
            self._meanings[key] = (module, name, self._uses[module, name])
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


def _numbers(text: str) -> Array:
    """Read a list piece by piece, since a string for each number takes ten times its memory."""
    pieces = [np.empty(0)]
    start = 0
    while start < len(text):
        stop = text.find(" ", start + _PIECE) + 1 or len(text)
        pieces.append(np.array(text[start:stop].split(), np.float64))
        start = stop
    return np.concatenate(pieces)


class Scavetool(Dialect):
    """A record a line. That of a vector ends in two lists, of its times and of its values.

    They become one table, with a column for the run, each iteration variable and each attribute.
    """

    signature = re.compile(rb"\A\nrun([,;\t])type\1module\1name\1attrname\1attrvalue\b")
    asides = aside_pattern("(?!)")

    def start(self, block: bytes) -> int:
        header = block[: block.index(b"\n")].decode()
        self._separator = header[len("run")]
        # Each scalar is a run's only number, so they count only where there are no vectors.
        self._kind = "vector" if "vecvalue" in header else "scalar"
        self._runs: dict[str, dict[str, str]] = {}  # the labels of each
        self._variables: dict[str, None] = {}  # the repetition and the iteration variables
        self._owners: dict[tuple[str, ...], str] = {}  # the run that has each set of labels
        self._results: Table | None = None
        return len(header.encode()) + 1

    def rows(self, text: bytes) -> None:
        for line, record in enumerate(text.decode().split("\n")[:-1], self.line):
            start, _, lists = record.partition(self._separator * 2 + '"')
            cells = split(start if "vector" in start else record, self._separator) + [""] * 7
            run, kind, module, name, attribute, setting, value = cells[:7]
            if kind in ("itervar", "runattr"):
                self._runs.setdefault(run, {})[attribute] = setting.strip('"')
                if kind == "itervar" or attribute == "repetition":
                    self._variables[attribute] = None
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

    @property
    def _settings(self) -> list[str]:
        """The labels that tell one simulation from another."""
        named = any("configname" in labels for labels in self._runs.values())
        return [*(["configname"] if named else []), *self._variables]

    def _varying(self) -> list[str]:
        """Return the settings that differ within one of the user's groups."""
        by = self.builder.request.by
        groups = self._distinct(list(by))
        free = (name for name in self._settings if name not in (*by, "repetition"))
        return [name for name in free if self._distinct([*by, name]) > groups]

    def _distinct(self, names: list[str]) -> int:
        return len({tuple(map(labels.get, names)) for labels in self._runs.values()})

    def _how_to_pool(self) -> str:
        remedy = "give " + option(
            "runs", "repetition" if "repetition" in self._variables else "run"
        )
        if others := listing(map(repr, self._varying())):
            remedy += ", and " + option("by") + f" those that vary of {others}"
        return remedy

    def _open(self) -> Table:
        request = self.builder.request
        if self._kind == "scalar" and request.runs is None and not request.whole_rows:
            raise InputValueError(
                "has only scalars, each of which is one number a run; " + self._how_to_pool()
            )
        names = [self._kind, "run", *self._variables, "time", "value"]
        self._time = len(names) - 2
        self._value = len(names) - 1
        attributes = {name: None for labels in self._runs.values() for name in labels}
        # A later configuration may have a variable that the first one lacks.
        known = {folded(name) for name in (*names, *attributes)}
        later = [name for name in request.labels if folded(name) not in known]
        self._awaited = [name for name in later if not name.isdecimal()]
        added = [name for name in (*attributes, *self._awaited) if name not in names]
        names += added
        numeric = [k in (self._time, self._value) for k in range(len(names))]
        table = Table(names, numeric, usual=[self._value], stepped=False, open_groups=True)
        table.added = len(added)
        table.key_names = {}
        # Later runs may differ from the first in any of these. `end` hides those that do not.
        if request.runs is None:
            table.by = [0, 1]
        elif table.find(request.runs) == 1:
            table.by = [0]
        else:
            table.by = [0, *map(names.index, self._settings)]
        self.builder.admit(table, lambda column, spread: np.empty(0), alone=False)
        if not all(table.numeric[i] for i in {*table.measured, *table.roles} - {*table.by}):
            raise InputValueError("the only columns of numbers in this export are time and value")
        return table

    def _add(self, line: int, run: str, module: str, name: str, times: str, values: str) -> None:
        table = self._results = self._results or self._open()
        assert table.key_names is not None
        key = f"{module} {name}"
        table.key_names[key] = _spellings(module, name)
        labels = self._runs.setdefault(run, {}) | {self._kind: key, "run": run}
        own = tuple(labels.get(table.names[i]) or "-" for i in table.by)
        if self._owners.setdefault(own, run) != run:
            other = self._owners[own]
            differing = (x for x in self._variables if labels.get(x) != self._runs[other].get(x))
            variable = next(differing, None)
            raise LineError(
                line,
                f"the runs {other!r} and {run!r} would be joined end to end; give "
                + (option("by", variable) if variable else option("runs", "run")),
            )
        try:
            columns = np.array([_numbers(times), _numbers(values)])
        except ValueError as error:
            raise LineError(line, "does not hold one number for each time") from error
        cells = {self._time: columns[0], self._value: columns[1]}
        codes = np.zeros(columns.shape[1], np.uint8)
        rows = Rows(
            {i: cells[i] for i in table.measured},
            None if table.time is None else cells[table.time],
            [(codes, [label]) for label in own],
            lambda row: f"line {line}, value {row + 1:,}",
            lambda row, column, remedy: "it is not finite; " + remedy,
        )
        self.builder.add(table, rows)

    def end(self) -> None:
        if (table := self._results) is None:
            return
        request = self.builder.request
        for name in self._awaited:
            if not any(name in labels for labels in self._runs.values()):
                known = listing(map(repr, ["run", *self._settings]))
                raise InputValueError(f"no column {name!r}; the runs are labelled by {known}")
        self._hide_spare_labels(table)
        shown = [table.names[i] for i in table.by[1:] if i not in table.hidden]
        varying = listing(map(repr, self._varying()))
        note = None
        if request.runs is None and "run" in shown:
            note = "each run is a group; to pool the repetitions, " + self._how_to_pool()
        elif table.names[table.by[-1]] == "run" and varying:
            note = f"the pooled runs differ in {varying}; to keep them apart, give " + option("by")
        elif apart := listing(repr(name) for name in shown if name not in request.labels):
            note = f"runs that differ in {apart} are kept apart"
        if note and not request.whole_rows:
            self.builder.notes.append(note)

    def _hide_spare_labels(self, table: Table) -> None:
        """Show a label that the user has not asked for only if it tells runs apart."""
        asked = set(map(table.find, self.builder.request.labels))
        shown = [table.names[i] for i in table.by[1:]]
        needed = self._distinct(shown)
        for i in table.by[1:]:
            others = [name for name in shown if name != table.names[i]]
            spare = len(self._runs) == 1 if i == 1 else self._distinct(others) == needed
            if spare and i not in asked:
                table.hidden.add(i)
                shown = others
