"""Decide which columns are values, times, weights or groups."""

import re

from .._support._errors import InputValueError
from .._support._messages import option
from .._support._wording import listing
from ._request import Request
from ._step_watch import step_column
from ._table import Table, folded, matches

_is_weight = re.compile(
    r"(.*/)?(?P<log>(log|ln)[ _.]?)?((importance|sample|sampling|stat|posterior|norm)[ _.]?)?"
    r"(weights?|wgt|multiplicity|(?<=log)w|(?<=log_)w)_*"
).fullmatch

_RUN_COLUMNS = ("chain", "chain__", ".chain", "walker")


class Chooser:
    def __init__(self, request: Request, notes: list[str]) -> None:
        self.request = request
        self.notes = notes
        self.tables: list[Table] = []
        self.text_columns: list[str] = []
        self._found: set[str] = set()

    def choose(self, table: Table, *, alone: bool) -> None:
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
            self._choose_usual(table)
        table.step = step_column(table)
        self._note_weights(table)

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
            if table.by not in ([], by):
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
            if name.lower() in _RUN_COLUMNS and i not in asked:
                table.by = [*table.by, i]
                table.run_column = True
                self.notes.append(
                    f"the labels in {name!r} are pooled as runs; to part them, give "
                    + option("by", name, bare=True)
                )
                return

    def _choose_usual(self, table: Table) -> None:
        roles = table.roles
        usual = table.usual
        if self.request.whole_rows and table.key_names is not None and usual:
            usual = [table.names.index("time"), *usual]
        rest = [i for i in usual or range(len(table.names)) if i not in roles]
        table.values = [i for i in rest if table.numeric[i]]
        others = [table.title(i) for i in rest if not table.numeric[i]]
        self.text_columns += others
        if others and self.request.as_written:
            self.notes.append(f"columns left out as not numeric: {listing(map(repr, others))}")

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
