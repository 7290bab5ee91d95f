"""The one place where files, frames and labelled arrays become quantities."""

import functools
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._estimates._settings import Settings
from .._files import Reading, Request, Series, read, read_arrays
from .._files._dimensions import Label
from .._files._hints import unfitting_period, unused_period
from .._files._series import run_by_run
from .._files._spill import Spill
from .._methods._auto import FEWEST_TRUSTED
from .._scan import _saved_format
from .._scan._arrays import is_lazy
from .._scan._gate import with_gaps
from .._support._checks import worker_count
from .._support._messages import option
from .._support._progress import Advance, no_progress
from .._support._report import Report
from .._support._wording import listing
from ._items import Item
from ._measurements import measurements, suspected
from ._objects import named_arrays
from ._placement import can_travel, map_here, map_systems
from ._quantities import Holder, Quantities, quantities_of

_MOST_SENT = 1 << 30  # bytes of a file whose numbers one worker sends to another


def _notes_on_squares(found: Sequence[Series]) -> Iterator[str]:
    if any(each.ready and each.ready.unsquared for each in found):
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
    data = _saved_format.read(item.location) if saved else item.data
    with ExitStack() as stack:
        named = named_arrays(data, request, stack)
        reading = stack.enter_context(read_arrays(named.arrays, replace(named.request, dims=None)))
        found = reading.found
        if named.absent:
            runs = run_by_run(found)
            found = [each for each in runs if (each.group, each.column) not in named.absent]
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


def _sideways(found: Sequence[Series]) -> bool:
    """Whether a table has so many short series that its rows are more likely the traces."""
    sizes = [each.values.shape[-1] for each in found if not (each.group or each.fault)]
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
        return [each for each in reading.found if not each.fault]
    found = reading.found
    if is_table and _sideways(found):
        report.note(
            subject,
            "each column is taken as a series, of only a few values; if the rows are chains, make "
            "the table an array and give " + option("dims", ("chain", "draw")),
        )
    if is_table and not request.columns:
        found = suspected(found)
    report.leave_out(reading.left_out)
    return found


def _notes_on_angles(found: Sequence[Series], period: float | None, remedy: str) -> Iterator[str]:
    if period:
        yield from unfitting_period(found, period)
        return
    for text, seeming in unused_period(found):
        usual = "choose it with " + option("columns") + " and give " + option("period", seeming)
        yield f"{text}; if it is one, " + (remedy or usual)


class _Copy(NamedTuple):
    """A series without its arrays, and the columns of the store that have them."""

    series: Series
    columns: dict[str, int]


class _Copies:
    """Series that outlive their files. All share one store, so open files do not pile up."""

    def __init__(self, stack: ExitStack) -> None:
        self._spill = Spill(stack)
        self._lock = threading.Lock()

    def keep(self, series: Series) -> list[_Copy]:
        copies = []
        with self._lock:
            for own in [series] if len(series.values.shape) == 1 else series.apart():
                columns = {name: self._spill.copy(array) for name, array in own.arrays.items()}
                copies.append(_Copy(own.without_values(), columns))
        return copies

    @functools.cached_property
    def _columns(self) -> list[Any]:
        return self._spill.columns()

    def restored(self, copy: _Copy) -> Series:
        """Return the series with its copies. Nothing may be kept afterwards."""
        return copy.series._replace(**{name: self._columns[k] for name, k in copy.columns.items()})


def _note_pooling(quantities: Quantities, request: Request, report: Report) -> None:
    """Speak up where what is pooled may not be alike."""
    for heading in quantities.headings[:1]:
        item, run = quantities.labels_of(0)[0]
        merged = [label.name for label in run.labels if label not in heading.labels]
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
    items = [{own.number for own in quantities.holders_of(k)} for k in range(len(quantities))]
    of_group: dict[tuple[Label, ...], set[int]] = {}
    for heading, own in zip(quantities.headings, items, strict=True):
        of_group.setdefault(heading.labels, set()).update(own)
    rare = [
        repr(heading.name)
        for heading, own in zip(quantities.headings, items, strict=True)
        if own != of_group[heading.labels]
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
    plain = [series for series in found if not series.suspicion]
    for note in _notes_on_angles(plain, settings.period, remedy_for_angles):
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
    """Return whether a worker should read this file. Large files stay with the leader."""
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
    every_column: bool = False,
    remedy_for_angles: str = "",
) -> Iterator[Quantities]:
    """Yield the quantities in the items, which are valid inside the block.

    With `read_once`, stored arrays are copied, and need not be read again. `advance` is told of
    the bytes that are read from files. `every_column` keeps what may be counters, for a caller
    that has further runs to judge them by.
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
    with ExitStack() as stack, closing(elsewhere):
        copies = _Copies(stack)

        def kept(item: Item, found: Sequence[Series]) -> list[Series | _Copy]:
            closes = item.path is not None and len(items) > 1
            held: list[Series | _Copy] = []
            for series in found:
                copied = closes or (read_once and _may_change(item, series))
                held += copies.keep(series) if copied and not series.ready else [series]
            return held

        def read_here(
            own: Sequence[Item], settings: Settings, report: Report, advance: Advance
        ) -> list[Series | _Copy]:
            (item,) = own
            held = []
            with report.working_on(item.subject), ExitStack() as brief:
                held = kept(item, series_in(item, settings, report, advance, brief))
                if item.path is None or len(items) == 1:
                    stack.push(brief.pop_all())
            return held

        unsent = [[item] for item, is_sent in zip(items, sent, strict=True) if not is_sent]
        with closing(map_here(read_here, unsent, settings, report, advance)) as here:
            by_item = [
                kept(item, next(elsewhere)) if is_sent else next(here)
                for item, is_sent in zip(items, sent, strict=True)
            ]
        holders = [
            Holder(bare, number, copies.restored(each) if isinstance(each, _Copy) else each)
            for number, bare in enumerate(item.without_data() for item in items)
            for each in by_item[number]
        ]
        wanted = holders if every_column else measurements(holders, report)
        quantities = quantities_of(wanted, request, several=len(items) > 1)
        if request.pool:
            _note_pooling(quantities, request, report)
        yield quantities
