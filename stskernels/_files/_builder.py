"""Sort the rows of a file's tables into series."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from .._scan._gate import in_memory
from .._scan._measures import TURNS_HEAD, turns
from .._support._errors import InputValueError
from .._support._messages import joined, option
from .._support._types import Array, Sliceable
from .._support._wording import listing
from ._bytes import UNWATCHED
from ._dimensions import Label
from ._group import Group, Key, Pick, by_code, distinct, stretches
from ._label_spellings import Spellings
from ._request import Request
from ._roles import Chooser
from ._row_order import reordered, true_order
from ._series import Reading, RunLabel, Series
from ._spill import Spill
from ._step_watch import Findings, StepWatch
from ._table import Peek, Rows, Table
from ._uneven_times import note_on_times

MAX_GROUPS = 100_000
MAX_SERIES = 1_000_000
_USUAL_VALUES = 1 << 20  # in a batch of rows
_MOST_VALUES = 1 << 24
_EACH = 128  # rows of a batch for each group
MOST_SEARCHED = 8  # groups, and columns of each, in which series that take turns are looked for


def _in_group(name: str | None) -> str:
    """Quote the name, since it may hold commas and numbers as the rest of the note does."""
    return f"in the group {name!r}: " if name else ""


def _note_on_dropped(column: str, counts: Mapping[str, int]) -> str:
    """`counts` has the rows that each group has lost, by the words that name it."""
    where = next(iter(counts)) if len(counts) == 1 else ""
    total = sum(counts.values())
    note = f"rows dropped from {column!r}{where} for a missing or bad cell: {total:,}"
    if len(counts) > 1:
        note += f" ({listing((f'{count:,}{own}' for own, count in counts.items()), 3, '; ')})"
    return note


class _GroupName(NamedTuple):
    text: str  # as tables and messages show it
    labels: tuple[Label, ...]  # without that of its run


class Bundle(NamedTuple):
    """Series that were made from the same rows, by the places of their columns."""

    table: Table
    series: dict[int, Series]
    dropped: Mapping[int, Sequence[int]] = {}  # the rows that each lacks


class SeriesBuilder:
    def __init__(self, request: Request, spill: Spill) -> None:
        self.request = request
        self.notes: list[str] = []
        self.counted_notes: Counter[str] = Counter()  # notes with a place for a count
        self.ready: list[Bundle] = []  # stored arrays, which need no copy
        self.spill = spill
        self.watch = UNWATCHED
        self.spellings = Spellings()
        self._dropped: dict[str, dict[str, int]] = {}  # rows, by column and by group
        self._chooser = Chooser(request, self.notes)
        self._groups: dict[tuple[Table, Key], Group] = {}
        self._parts = self._series = 0

    @property
    def breadth(self) -> int:
        """About how many series the next rows will go to."""
        tables = self._chooser.tables
        if not tables:
            return 0
        return self._series if tables[-1].by else len(tables[-1].values)

    def rows_wanted(self, width: int) -> int:
        """Return how many rows of so many values to add at once.

        Where groups take turns, each costs a call for each batch, so batches grow with them.
        """
        return max(min(_EACH * self._parts, _MOST_VALUES // width), _USUAL_VALUES // width, 1)

    def admit(self, table: Table, peek: Peek, *, alone: bool) -> None:
        """Choose the table's columns. Unless it is `alone`, it may lack those asked for."""
        if len(self._chooser.tables) >= MAX_GROUPS:
            raise InputValueError(f"more than {MAX_GROUPS:,} tables, the limit; split the file")
        self._chooser.choose(table, functools.cache(peek), alone=alone)

    def add(self, table: Table, rows: Rows) -> None:
        self.counted_notes.update(rows.counted_notes)
        for key, pick in _partition(table, rows, self.spellings):
            if key and not self._chooser.wants_group(table, key[0]):
                continue
            if (group := self._groups.get((table, key))) is None:
                group = self._groups[table, key] = Group(table, key, self.request, self.spill)
            before = len(group.parts)
            group.add(rows, pick)
            self.count(len(group.parts) - before, len(group.columns))
            # What has failed, or is no counter, need not be parsed any further.
            if group.watch and group.watch.is_measurement:
                table.step = None
            if not key and not self.request.split:
                table.values = [i for i, slot in group.parts[0, 0].items() if not slot.fault]

    def adopt(self, other: "SeriesBuilder") -> None:
        """Take over the groups of a builder whose columns have been moved to this one's spill."""
        self._groups |= other._groups
        self.spellings.notes |= other.spellings.notes
        self._parts += other._parts
        self._series += other._series

    def finish(self) -> Reading:
        self._chooser.check_found()
        self.notes += [note.format(f"{n:,}") for note, n in self.counted_notes.items() if n]
        self.notes[:0] = self.spellings.notes.values()
        labels = self._table_labels()
        groups = [g for g in self._groups.values() if not self._is_dropped(g.table)]
        names = [_name(group, labels.get(group.table)) for group in groups]
        columns = self.spill.columns()
        bundles = [*self.ready]
        for group, name in zip(groups, names, strict=True):
            bundles += self._bundles_of(group, name, columns)
        self.notes += itertools.starmap(_note_on_dropped, self._dropped.items())
        sorted_now = [self._put_in_order(bundle) for bundle in bundles]
        if not any(sorted_now):  # or else the steps went back only because they were shuffled
            self._note_steps(groups, [name.text for name in names], columns)
        self._note_times(bundles)
        found = _asked_for(self.ready, by_column=True) + _asked_for(bundles[len(self.ready) :])
        notes = list(dict.fromkeys(self.notes))
        if not found:
            raise InputValueError(joined("; ", ["found no numbers to report", *notes]))
        return Reading(found, notes, self._chooser.left_out)

    def count(self, parts: int, columns: int) -> None:
        """Count so many more groups, each of so many series, against the limits."""
        self._parts = self._parts + parts
        self._series = self._series + parts * columns
        if self._parts > MAX_GROUPS or self._series > MAX_SERIES:
            raise InputValueError(
                f"more than {MAX_GROUPS:,} groups or {MAX_SERIES:,} series, the limits; "
                "check that "
                + option("by")
                + " names a column of labels, and choose columns with "
                + option("columns")
            )

    def _is_dropped(self, table: Table) -> bool:
        return table.warmup and self.request.drop_warmup

    def _table_labels(self) -> dict[Table, str | None]:
        """Without its warm-up, a file's groups are those of a file that never saved one."""
        tables = self._chooser.tables
        kept = [table for table in tables if not self._is_dropped(table)]
        if len(kept) < len(tables):
            dropped = listing(str(table.label) for table in tables if self._is_dropped(table))
            self.notes.append(
                f"left out, as a warm-up or minimisation before the run itself: {dropped}"
            )
            return {table: f"table {k + 1}" for k, table in enumerate(kept) if len(kept) > 1}
        return {table: table.label for table in tables if len(tables) > 1 or table.warmup}

    def note_findings(self, by_group: Iterable[tuple[str | None, Findings]]) -> None:
        """Say each kind of thing once, for the first group that shows it."""
        found: dict[str, dict[str, None]] = {}
        for name, findings in by_group:
            for fact, meaning in findings:
                found.setdefault(meaning, {})[_in_group(name) + fact] = None
        for meaning, (first, *others) in found.items():
            more = f" (and likewise in {len(others):,} more groups)" if others else ""
            self.notes.append(f"{first}{more}: " + meaning)

    def _note_steps(self, groups: list[Group], names: list[str], columns: list[Array]) -> None:
        by_group = []
        for group, name in zip(groups, names, strict=True):
            findings = []
            if len(group.parts) < 2:
                slots = next(iter(group.parts.values()), {})
                values = ((i, columns[slot.values]) for i, slot in slots.items())
                findings = findings_of(group.table, group.watch, values, len(groups))
            if restarts := group.restarts:
                more = f" and {len(restarts) - 1:,} more" if len(restarts) > 1 else ""
                fact = f"a restart at {restarts[0][0]}{more} repeats steps"
                meaning = "the later rows replace the earlier ones; to keep both, give " + option(
                    "split", True
                )
                findings.append((f"{fact} ({sum(n for _, n in restarts):,} in all)", meaning))
            by_group.append((name, findings))
        self.note_findings(by_group)
        if self.request.split and all(len(group.parts) < 2 for group in groups):
            self.notes.append(
                option("split", True)
                + " found no column of steps or times that goes back or repeats"
            )

    def _put_in_order(self, bundle: Bundle) -> bool:
        """Sort the series if their counter shows that they are shuffled. Say whether it does."""
        table, series, dropped = bundle
        if table.counter is None or (counter := series.get(table.counter)) is None:
            return False
        if (order := true_order(table.names[table.counter], counter.values)) is None:
            return False
        shows = f"{counter.column!r} shows that the rows are out of order"
        if dropped.get(table.counter):
            raise InputValueError(f"{shows}, but some rows lack it; remove them, or sort the rows")
        for i, own in series.items():
            lacking = dropped.get(i, ())
            if not own.fault and own.values.shape[0] + len(lacking) == order.size:
                series[i] = reordered(own, order, lacking)
        self.notes.append(
            f"{shows}, which would hide their correlation, so they have been sorted by it"
        )
        return True

    def _note_times(self, bundles: Sequence[Bundle]) -> None:
        timed = (
            (table, {i: own.of_run(k) for i, own in series.items()})
            for table, series, _ in bundles
            if table.clock in series
            for k in range(len(series[table.clock].runs))
        )
        for table, series in itertools.islice(timed, MOST_SEARCHED):
            others = [own for i, own in series.items() if i not in (table.clock, *table.unasked)]
            if note := note_on_times(others[:MOST_SEARCHED], series[cast(int, table.clock)]):
                self.notes.append(_in_group(others[0].group) + note)
                return

    def _period(self, table: Table, column: int) -> float | None:
        period = table.periods.get(column)
        if period is not None and not period > 0:
            self.notes.append(
                f"{table.title(column)!r} is periodic, but its range could not be read, so it is "
                "averaged as a plain number; give " + option("period")
            )
            return None
        return period

    def _bundles_of(
        self, group: Group, whole: _GroupName, columns: list[Array]
    ) -> Iterator[Bundle]:
        table = group.table
        request = self.request
        unlabelled = "" in group.key
        run = table.part.run and table.part.run.text
        if table.run_column:
            run = group.key[-1]
        timed = request.time is not None
        backward = bool(group.key) and group.key[0] in table.backward
        for k, slots in enumerate(group.parts.values()):
            part = f"part {k + 1}" if len(group.parts) > 1 else ""
            labels = (*whole.labels, Label("part", part)) if part else whole.labels
            name = ", ".join(filter(None, [whole.text, part])) or None
            runs = [RunLabel(name, labels, run)]
            found = {}
            for column, slot in slots.items():
                title = table.title(column)
                if slot.dropped and column not in table.unasked:
                    where = " without a group" if unlabelled else f" of {name}" if name else ""
                    counts = self._dropped.setdefault(title, {})
                    counts[where] = counts.get(where, 0) + slot.dropped
                lacking = run is not None and slot.dropped == slot.rows > 0  # the others go on
                if (unlabelled or lacking) and not slot.fault:
                    continue
                values: Sliceable = columns[slot.values][: 0 if slot.fault else None]
                if backward and (timed or request.whole_rows):
                    values = _HeldBack(columns[slot.values])
                stamps = None if slot.times is None else columns[slot.times]
                found[column] = Series(
                    title,
                    values,
                    runs,
                    times=stamps if timed else None,
                    clock=None if timed else stamps,
                    weights=None if slot.weights is None else columns[slot.weights],
                    fault=slot.fault,
                    bad_cell=slot.bad_cell,
                    incidental=name is not None and not request.labels,
                    warmup=table.warmup,
                    period=self._period(table, column),
                    origin=table.origin,
                    zoned=table.zoned,
                    replication=table.replication,
                )
            yield Bundle(table, found, {column: slot.holes for column, slot in slots.items()})


def _asked_for(bundles: Sequence[Bundle], *, by_column: bool = False) -> list[Series]:
    """Return the series of the bundles, without those that were read only to be looked at."""
    if not by_column:
        return [
            own
            for table, series, _ in bundles
            for i, own in series.items()
            if i not in table.unasked
        ]
    wanted = [i for table, *_ in bundles[:1] for i in table.values if i not in table.unasked]
    return [series[i] for i in wanted for _, series, _ in bundles if i in series]


class _HeldBack:
    """Values that hold since the stamp before, moved up so that they hold until the next."""

    def __init__(self, values: Array) -> None:
        self._values = values
        self.shape = values.shape
        self.dtype = values.dtype

    def __getitem__(self, steps: slice) -> Array:
        places = np.arange(*steps.indices(self.shape[0])) + 1
        return np.asarray(self._values.take(places, mode="clip"))


def findings_of(
    table: Table, watch: StepWatch | None, columns: Iterable[tuple[int, Sliceable]], groups: int
) -> Findings:
    """Return the signs that the rows of one of so many groups are not one run.

    Where no column of steps shows it, look at the values themselves.
    """
    if watch and (findings := watch.findings()):
        return findings
    if groups > MOST_SEARCHED or len(table.names) < 2 or (watch and watch.only_rises):
        return []
    for i, values in itertools.islice(columns, MOST_SEARCHED):
        if i in table.unasked:
            continue
        if count := turns(np.asarray(in_memory(values[:TURNS_HEAD]), np.float64)):
            fact = f"{table.title(i)!r} comes back to one level every {count} rows"
            remedy = "give " + option("by") + " with the column that labels them"
            return [(fact, "if several series take turns, " + remedy)]
    return []


def _key_labels(group: Group) -> list[Label]:
    """Return the labels that the columns give the group, without that of its run."""
    table = group.table
    if "" in group.key:
        return []
    columns = table.by[:-1] if table.run_column else table.by
    pairs = zip(columns, group.key, strict=False)
    return [table.label_of(column, key) for column, key in pairs if column not in table.hidden]


def _name(group: Group, table_label: str | None) -> _GroupName:
    table = group.table
    keys = _key_labels(group)
    run = None
    if table.run_column and "" not in group.key:
        run = f"{table.names[table.by[-1]]} {group.key[-1]}"
    texts = [table_label, table.part.text, run, *(label.text for label in keys)]
    own = [Label("group", table_label)] if table_label else []
    return _GroupName(", ".join(filter(None, texts)), (*own, *table.part.labels, *keys))


def _partition(table: Table, rows: Rows, spellings: Spellings) -> Iterator[tuple[Key, Pick]]:
    """Yield each set of labels with its rows, in order of first appearance."""
    if not any(map(len, rows.values.values())) and (rows.steps is None or not len(rows.steps)):
        return
    if not rows.keys:
        yield (), slice(None)
        return
    bounds = stretches([codes for codes, _ in rows.keys])
    firsts = slice(None) if bounds is None else bounds[:-1]
    keys = zip(table.by, rows.keys, strict=True)
    columns = [spellings.merged(table, i, codes[firsts], labels) for i, (codes, labels) in keys]
    for pick in by_code(joint_codes(columns)):
        key = tuple(labels[codes[pick[0]]] for codes, labels in columns)
        yield key, pick if bounds is None else _rows_in(bounds[pick], bounds[pick + 1])


def joint_codes(columns: Sequence[tuple[Array, list[str]]]) -> Array:
    """Return a code for each row that differs wherever a column's code does."""
    joint = columns[0][0]
    for codes, labels in columns[1:]:
        joint = distinct(joint.astype(np.int64) * len(labels) + codes)[1]
    return joint


def _rows_in(starts: Array, stops: Array) -> Pick:
    """Return the rows of some stretches. Those of one need no copy."""
    if starts.size == 1:
        return slice(int(starts[0]), int(stops[0]))
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(stops - lengths.cumsum(), lengths)
