"""The one place where files, frames and labelled arrays become the runs of named quantities."""

import copy
import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._estimates._quantity import Quantity, Warmups
from .._estimates._settings import Settings
from .._files import Reading, Request, Series, read, read_arrays
from .._files._counters import SETTINGS, why_no_measurement
from .._files._dimensions import Label
from .._files._hints import unfitting_period, unused_period
from .._files._spill import Spill
from .._files._table import folded
from .._methods._auto import FEWEST_TRUSTED
from .._scan import _saved_format
from .._scan._arrays import is_lazy
from .._scan._block_sums import BlockSource
from .._scan._gate import with_gaps
from .._support._checks import worker_count
from .._support._errors import InputValueError
from .._support._garbage import without_collecting
from .._support._messages import option
from .._support._progress import Advance, no_progress
from .._support._report import Report
from .._support._wording import listing
from ._items import Item
from ._objects import named_arrays
from ._placement import can_travel, map_systems

# What a program says of its own pace: OpenMM's and LAMMPS's names
_is_pace = re.compile(
    r"speed \(ns/day\)|progress \(%\)|time remaining|[st]/cpu|cpuleft|cpuuse",
    re.I,
).fullmatch
_MOST_SENT = 1 << 30  # bytes of a file whose numbers one worker sends to another
_MOST_JUDGED = 64  # groups in which a column must be a counter, to be one in all


class Run(NamedTuple):
    item: Item
    series: Series

    @property
    def place(self) -> str:
        return ", ".join(filter(None, [self.item.place, self.series.group]))


@dataclass(eq=False)
class NamedQuantity:
    """One column of one group, with all its runs. It is a row of a summary."""

    item: Item | None  # which holds it, unless several were pooled
    labels: tuple[Label, ...]  # of its group
    name: str
    match: str  # the name by which it is matched with other files' columns
    runs: list[Run] = field(default_factory=list)
    warmups: Warmups | None = None  # if they have been found already

    @property
    def file(self) -> str | None:
        return self.item.file if self.item else None

    @property
    def group(self) -> str | None:
        return ", ".join(label.text for label in self.labels) or None

    @property
    def subject(self) -> str:
        place = ", ".join(filter(None, [self.file, self.group]))
        return f"{self.name!r} of {place}" if place else repr(self.name)

    @property
    def run_names(self) -> list[str]:
        return [run.place for run in self.runs]

    def without_values(self) -> "NamedQuantity":
        """Return its names alone, which may outlive its files or come back from a worker."""
        bare = copy.copy(self)
        bare.item = self.item and self.item.without_data()
        items = {id(run.item): run.item for run in self.runs}  # thousands of chains may share one
        emptied = {key: item.without_data() for key, item in items.items()}
        bare.runs = [Run(emptied[id(item)], series.without_values()) for item, series in self.runs]
        return bare

    def quantity(self, settings: Settings, name: str = "") -> Quantity:
        """Return the runs for the analysis. Where it is one of several systems, it has a `name`."""
        pooled = len(self.runs) > 1
        sources = [
            run.series.source(run.place if pooled else name, pooled=pooled) for run in self.runs
        ]
        periods = {run.series.period for run in self.runs if run.series.period}
        if len(periods) > 1 and not settings.period:
            raise InputValueError(
                f"the runs declare different periods, {sorted(periods)}; give " + option("period")
            )
        warmups = None if self.warmups is None else [self.warmups]
        return Quantity(sources, min(periods, default=None), name, warmups)


def _notes_on_squares(found: Sequence[Series]) -> Iterator[str]:
    if any(isinstance(each.ready, BlockSource) and each.ready.unsquared for each in found):
        yield (
            "the accumulator was saved in format version 1, which kept no squares, so it has no sd "
            "and no ess unless those values are discarded"
        )


@contextmanager
def _opened(
    item: Item, request: Request, workers: int, advance: Advance
) -> Iterator[tuple[Reading, bool]]:
    """Yield the reading, and whether its series are the columns of a table."""
    saved = item.path is not None and _saved_format.is_saved(item.location)
    if item.path is not None and not saved:
        with read(item.location, request, workers, advance) as reading:
            yield reading, True
        return
    named = named_arrays(_saved_format.read(item.location) if saved else item.data, request)
    with read_arrays(named.arrays, replace(named.request, dims=None)) as reading:
        found = [each for each in reading.found if (each.group, each.column) not in named.absent]
        if named.periods or named.zoned:
            found = [
                each._replace(period=named.periods.get(each.column), zoned=named.zoned)
                for each in found
            ]
        notes = [*named.notes, *reading.notes]
        if named.ready:
            found = [each._replace(ready=named.ready.get(each.column)) for each in found]
            notes = list(_notes_on_squares(found))
        yield replace(reading, found=found, notes=notes), named.columns


def _why_left_out(series: Series) -> str:
    """Return nothing if the column is no counter, clock or setting. Stan's settings end in __."""
    name = series.column
    if name.endswith("]") and series.run:  # an element of an array of chains
        return ""
    if _is_pace(name) or (name.endswith("__") and name != "lp__"):
        return SETTINGS
    return "" if series.fault else why_no_measurement(name, series.values)


def _measurements(found: list[Series], report: Report) -> list[Series]:
    """Drop a column only if it is no measurement in every group, and something else remains."""
    reasons: dict[str, str] = {}
    seen: Counter[str] = Counter()
    for series in found:
        seen[series.column] += 1
        if reasons.get(series.column) != "" and seen[series.column] <= _MOST_JUDGED:
            reasons[series.column] = _why_left_out(series)
    if all(reasons.values()):
        return found
    report.leave_out({column: reason for column, reason in reasons.items() if reason})
    return [series for series in found if not reasons[series.column]]


def _sideways(found: Sequence[Series]) -> bool:
    """Whether a table has so many short series that its rows are more likely the traces."""
    sizes = [each.values.shape[0] for each in found if not (each.group or each.fault)]
    return bool(sizes) and max(sizes) < FEWEST_TRUSTED and len(sizes) > 4 * max(max(sizes), 4)


def _wanted(
    reading: Reading, is_table: bool, request: Request, subject: str, report: Report
) -> list[Series]:
    """Return the series to analyse, and tell of the others."""
    for note in reading.notes:
        report.note(subject, note)
    if request.as_written:
        for fault in reading.errors:
            report.fail(subject, fault)
        return reading.series
    found = reading.found
    if is_table and _sideways(found):
        report.note(
            subject,
            "each column is taken as a series, of only a few values; if the rows are chains, make "
            "the table an array and give " + option("dims", ("chain", "draw")),
        )
    if is_table and not request.columns:
        found = _measurements(found, report)
    report.leave_out(reading.left_out)
    return found


def _notes_on_angles(found: Sequence[Series], period: float | None, remedy: str) -> Iterator[str]:
    if period:
        yield from unfitting_period(found, period)
        return
    for text, seeming in unused_period(found):
        usual = "choose it with " + option("columns") + " and give " + option("period", seeming)
        yield f"{text}; if it is one, " + (remedy or usual)


class _Copies:
    """Series that outlive their files. All share one store, so open files do not pile up."""

    def __init__(self, stack: ExitStack) -> None:
        self._spill = Spill(stack)
        self._columns: dict[int, dict[str, int]] = {}  # by the place of the run

    def keep(self, place: int, series: Series) -> Series:
        """Copy the arrays of a series, and return it without them."""
        self._columns[place] = {name: self._spill.copy(own) for name, own in series.arrays.items()}
        return series.without_values()

    def restore(self, runs: list[Run]) -> None:
        """Give the runs their copies. Nothing may be kept afterwards."""
        columns: list[Any] = self._spill.columns()
        for place, own in self._columns.items():
            item, series = runs[place]
            arrays = {name: columns[k] for name, k in own.items()}
            runs[place] = Run(item, series._replace(**arrays))


def _matching_names(runs: Iterable[Run]) -> dict[str, str]:
    """Return, for each column, the name under which it is matched with other files' columns.

    Letter case is ignored, unless it is all that tells two columns of one file apart.
    """
    columns = {(id(item), series.column) for item, series in runs}
    plain = {name: folded(name) for _, name in columns}
    uses = Counter((item, plain[name]) for item, name in columns)
    exact = {name for (_, name), count in uses.items() if count > 1}
    return {name: name if key in exact else key for name, key in plain.items()}


def _group_of(run: Run, request: Request, several: bool) -> tuple[Label, ...]:
    """Return the labels of the quantity that a run belongs to. The others are pooled."""
    item, series = run
    if request.runs is not None:
        return series.labels
    if request.pool and not several:
        return ()
    if request.as_written:
        return (Label("group", series.group),) if series.group else ()
    if series.replication and (request.pool or request.pool_replications or item.run is not None):
        return ()
    return series.labels


@without_collecting()
def _quantities(runs: Sequence[Run], request: Request, several: bool) -> list[NamedQuantity]:
    names = _matching_names(runs)
    quantities: dict[Hashable, NamedQuantity] = {}
    for run in runs:
        item, series = run
        labels = _group_of(run, request, several)
        match = names[series.column]
        if request.pool and several:
            owner = None
            key: Hashable = labels, match
        else:  # the runs in a dict's list belong together
            owner = item
            key = id(item) if item.run is None else (item.label,), labels, match
        if (quantity := quantities.get(key)) is None:
            quantity = quantities[key] = NamedQuantity(owner, labels, series.column, match)
        quantity.runs.append(run)
    return list(quantities.values())


def quantities_of_runs(runs: Sequence[Run]) -> list[NamedQuantity]:
    """Return the quantities of runs whose items all have one label."""
    return _quantities(runs, Request(), several=True)


def _note_pooling(quantities: Sequence[NamedQuantity], request: Request, report: Report) -> None:
    """Speak up where what is pooled may not be alike."""
    for quantity in quantities[:1]:
        item, series = quantity.runs[0]
        merged = [label.name for label in series.labels if label not in quantity.labels]
        if len(merged) > 1:
            report.note(
                item.subject,
                option("pool", True)
                + f" takes every group of {listing(map(repr, merged))} for a run of one system; "
                + f"to pool within each {merged[0]!r}, move {merged[-1]!r} from "
                + option("by")
                + " to "
                + option("runs", merged[-1]),
            )
    items = [{id(run.item) for run in quantity.runs} for quantity in quantities]
    of_group: dict[tuple[Label, ...], set[int]] = {}
    for quantity, own in zip(quantities, items, strict=True):
        of_group.setdefault(quantity.labels, set()).update(own)
    rare = [
        repr(quantity.name)
        for quantity, own in zip(quantities, items, strict=True)
        if own != of_group[quantity.labels]
    ]
    if rare and not request.as_written:
        report.note("", f"only some of the runs have these series: {listing(dict.fromkeys(rare))}")


def _spared_rows(settings: Settings) -> float:
    """Return how many leading rows may yet be cut. A share or a time could reach any row."""
    if settings.start is not None or isinstance(settings.discard, float):
        return math.inf
    return 0 if settings.discard == "auto" else int(settings.discard)


def _may_change(item: Item, series: Series) -> bool:
    """Whether the values lie in a store, which could be rewritten or is slow to read again."""
    in_hand = item.path is None and (
        isinstance(series.values, np.ndarray) or is_lazy(series.values)
    )
    return series.in_place and not in_hand


def _series_in(
    request: Request,
    remedy_for_angles: str,
    item: Item,
    settings: Settings,
    report: Report,
    advance: Advance,
    stack: ExitStack,
) -> list[Series]:
    """Return the series to analyse, which are valid while `stack` is open."""
    workers = worker_count(settings.workers)
    reading, is_table = stack.enter_context(_opened(item, request, workers, advance))
    found = _wanted(reading, is_table, request, item.subject, report)
    for note in _notes_on_angles(found, settings.period, remedy_for_angles):
        report.note(item.subject, note)
    return found


def _loaded(series: Series) -> Series:
    if series.ready:
        return series
    arrays: dict[str, Any] = {
        name: np.array(with_gaps(own[0 : own.shape[0]])) for name, own in series.arrays.items()
    }
    return series._replace(**arrays)


def _read_for_leader(
    series_in: Callable[..., list[Series]],
    items: Sequence[Item],
    settings: Settings,
    report: Report,
    advance: Advance,
) -> list[Series]:
    """Return the series of one file, in memory."""
    (item,) = items
    found = []
    with report.working_on(item.subject), ExitStack() as stack:
        found = list(map(_loaded, series_in(item, settings, report, advance, stack)))
    return found


def _is_sent(item: Item) -> bool:
    """Whether another worker reads it. The leader takes what may not fit in memory."""
    return can_travel(item) and (item.size or math.inf) <= _MOST_SENT


@contextmanager
def collect(
    items: Sequence[Item],
    request: Request,
    settings: Settings,
    report: Report,
    *,
    advance: Advance = no_progress,
    read_once: bool = False,
    remedy_for_angles: str = "",
) -> Iterator[list[NamedQuantity]]:
    """Yield the quantities in the items, which are valid inside the block.

    With `read_once`, stored arrays are copied, and need not be read again. `advance` is told of
    the bytes that are read from files.
    """
    request = replace(request, spared=_spared_rows(settings))
    advance = settings.progress.file_bytes if settings.progress else advance
    series_in = functools.partial(_series_in, request, remedy_for_angles)
    shared = settings.executor is not None and len(items) > 1
    sent = [shared and _is_sent(item) for item in items]
    elsewhere = map_systems(
        functools.partial(_read_for_leader, series_in),
        [[item] for item in itertools.compress(items, sent)],
        settings,
        report,
        advance,
        ahead=2,
    )
    runs: list[Run] = []
    with ExitStack() as stack, closing(elsewhere):
        copies = _Copies(stack)
        for item, is_sent in zip(items, sent, strict=True):
            found = next(elsewhere) if is_sent else []
            with report.working_on(item.subject), ExitStack() as brief:
                if not is_sent:
                    found = series_in(item, settings, report, advance, brief)
                closes = item.path is not None and len(items) > 1
                for series in found:
                    if not series.ready and (closes or (read_once and _may_change(item, series))):
                        series = copies.keep(len(runs), series)
                    runs.append(Run(item, series))
                if not closes:
                    stack.push(brief.pop_all())
        copies.restore(runs)
        quantities = _quantities(runs, request, several=len(items) > 1)
        if request.pool:
            _note_pooling(quantities, request, report)
        yield quantities
