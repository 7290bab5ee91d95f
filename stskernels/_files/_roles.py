"""Decide which columns are values, times, weights or groups."""

import re

from .._support._errors import InputValueError
from .._support._messages import option
from .._support._wording import listing
from ._counters import COMPLEX, NESTED, NOT_NUMERIC, SPARSE
from ._hints import long_form, swept_setting
from ._request import Request
from ._row_order import shuffled_counter
from ._step_watch import step_column
from ._table import HEAD_ROWS, Peek, Table, folded, matches
from ._uneven_times import clock_column

_is_weight = re.compile(
    r"(.*/)?\.?(?P<log>(log|ln)[ _.]?)?((importance|sample|sampling|stat|posterior|norm)[ _.]?)?"
    r"(weights?|wgt|multiplicity|(?<=log)w|(?<=log_)w)_*"
).fullmatch

_is_complex = re.compile(r"\(?[-+]?[\d.e]+ ?[-+] ?[\d.]+(e[-+]?\d+)?(i|j|im)\)?").fullmatch
_is_real = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.I).fullmatch
RUN_COLUMNS = ("chain", "chain__", ".chain", "walker")


def _why_not_numbers(table: Table, column: int, peek: Peek) -> str:
    kind = table.kinds[column] if table.kinds else "U"
    if kind not in "US":
        return {"c": COMPLEX, "O": NESTED, "V": NESTED}.get(kind, NOT_NUMERIC)
    head = peek(column, False)
    cells = [cell for cell in map(str, head) if cell]
    # Only a sample of a long text has been seen, and has shown no number.
    if not table.kinds and head.size == HEAD_ROWS and all(map(_is_real, cells)):
        return SPARSE
    if not cells:
        return NOT_NUMERIC
    return COMPLEX if all(map(_is_complex, cells)) else NOT_NUMERIC


class Chooser:
    def __init__(self, request: Request, notes: list[str]) -> None:
        self.request = request
        self.notes = notes
        self.tables: list[Table] = []
        self.left_out: dict[str, str] = {}
        self._found: set[str] = set()

    def choose(self, table: Table, peek: Peek, *, alone: bool) -> None:
        """Unless the table is `alone`, it may lack the columns asked for."""
        request = self.request
        self.tables.append(table)
        self._found.update(table.dimensions)
        roles = {name: table.find(name) for name in request.roles if name not in table.dimensions}
        if complete := None not in roles.values():
            self._assign(table, {name: i for name, i in roles.items() if i is not None})
        places = {name: self._columns(table, name) for name in request.columns}
        places = {name: [] if i is None else [i] for name, i in roles.items()} | places
        self._found.update(name for name, found in places.items() if found)
        if table.key_names is not None and table.usual:
            table.only = {name: folded(name) for name in request.columns if not places[name]}
            places |= dict.fromkeys(table.only, table.usual[:1])
        if alone:
            self.check_found()
        for name, found in places.items():
            if not found:
                self.notes.append(f"{table.label} has no column {name!r}")
            elif name.strip().isdecimal() and int(name) != found[0] + 1:
                self.notes.append(f"{name!r} is taken as the name of column {found[0] + 1}")
        if not complete:
            return
        if request.columns:
            table.values = list(dict.fromkeys(i for name in request.columns for i in places[name]))
            if set(table.by) & set(table.values):
                raise InputValueError(
                    option("columns") + " names the column that holds the groups; choose another"
                )
        else:
            self._choose_usual(table, peek)
        self._note_weights(table)
        if not request.whole_rows:  # a frame is not averaged
            self.notes += long_form(table, peek)
            self.notes += swept_setting(table, peek)
        self._choose_watched(table, peek)

    def _choose_watched(self, table: Table, peek: Peek) -> None:
        """Find the columns that say how the rows follow each other, and see that they are read."""
        table.step = step_column(table, peek)
        if table.time is not None or not table.stepped or not table.values or len(table.names) < 2:
            return
        table.clock = clock_column(table, peek)
        if not self.request.split:
            table.counter = shuffled_counter(table, peek)
        # The formats that label their runs speak of `time` themselves.
        if table.weight is not None or table.replication or self.request.whole_rows:
            table.clock = None
        watched = dict.fromkeys([table.counter, table.clock])
        table.unasked = [i for i in watched if i is not None and i not in table.values]
        table.values += table.unasked

    def wants_group(self, table: Table, key: str) -> bool:
        """Whether `columns` asks for this group, where it names groups at all."""
        if not table.only or table.key_names is None:
            return True
        known = list(table.key_names.get(key, ()))
        asked = [name for name, text in table.only.items() if text in known or matches(text, known)]
        self._found.update(asked)
        return bool(asked)

    def check_found(self) -> None:
        for name in (*self.request.columns, *self.request.roles):
            if self.tables and name not in self._found:
                known = dict.fromkeys(t.title(i) for t in self.tables for i in range(len(t.names)))
                for table in self.tables:
                    known |= dict.fromkeys(
                        min(n, key=len) for n in (table.key_names or {}).values()
                    )
                raise InputValueError(f"no column {name!r}; there are {listing(map(repr, known))}")

    @staticmethod
    def _columns(table: Table, name: str) -> list[int]:
        if (place := table.find(name)) is not None:
            return [place]
        return table.matching(name) if table.key_names is None else []

    def _assign(self, table: Table, places: dict[str, int]) -> None:
        request = self.request
        table.time = None if request.stamps is None else places[request.stamps]
        table.weight = None if request.weight is None else places[request.weight]
        labels = option("by") if request.by else option("runs")
        if by := list(dict.fromkeys(places[name] for name in request.labels if name in places)):
            if table.open_groups:
                by = [*(i for i in table.by if i not in by), *by]
            elif table.by not in ([], by):
                raise InputValueError("this format has its own groups; leave out " + labels)
            table.by = by
            table.key_labels = None
        if request.runs is not None:
            table.run_column = request.runs in places
        elif not request.as_written and table.key_names is None and not table.by[len(by) :]:
            self._find_runs(table)
        stamps = "time" if request.clock is None else "clock"
        for name, place in ((stamps, table.time), ("weight", table.weight)):
            if place in table.by:
                raise InputValueError(option(name) + " and " + labels + " name the same column")

    def _find_runs(self, table: Table) -> None:
        asked = {*table.roles, *map(table.find, self.request.columns)}
        for i, name in enumerate(table.names):
            if name.lower() in RUN_COLUMNS and i not in asked:
                table.by = [*table.by, i]
                table.run_column = True
                self.notes.append(
                    f"the labels in {name!r} are pooled as runs; to keep them apart, give "
                    + option("by", name, bare=True)
                )
                return

    def _choose_usual(self, table: Table, peek: Peek) -> None:
        roles = table.roles
        usual = table.usual
        if self.request.whole_rows and table.key_names is not None and usual:
            usual = [table.names.index("time"), *usual]
        rest = [i for i in usual or range(len(table.names)) if i not in roles]
        table.values = [i for i in rest if table.numeric[i]]
        others = {
            table.title(i): _why_not_numbers(table, i, peek) for i in rest if not table.numeric[i]
        }
        self.left_out |= others
        for reason in dict.fromkeys(others.values()) if self.request.as_written else ():
            names = listing(repr(name) for name, own in others.items() if own == reason)
            self.notes.append("columns left out as " + reason + f": {names}")

    def _note_weights(self, table: Table) -> None:
        if self.request.time is not None or table.weight is not None:
            return
        for i, name in enumerate(table.names):
            found = _is_weight(name.lower())
            if found and table.numeric[i] and i not in table.by and set(table.values) - {i}:
                remedy = "give " + option("weight", name)
                if found["log"]:
                    remedy = "add a column of its exponentials, and give that to " + option(
                        "weight"
                    )
                self.notes.append(f"the rows count equally; if {name!r} weights them, " + remedy)
