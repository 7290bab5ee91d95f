"""Find the systems that are to be ranked in dicts, frames and files, and word their doubts."""

import functools
import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from typing import NamedTuple

from .._engine._ranking import Standing
from .._files import Fault, Request, Series
from .._files._keeper import Keeper
from .._inputs._dimensions import UnclearAxesError
from .._inputs._source import Source
from .._support._errors import InputValueError, in_run
from .._support._progress import Advance, no_progress
from .._support._types import Discard, Stamp
from .._support._wording import listing
from ._concerns import Concern, grouped
from ._summarise import Findings, measurements, opened

Guard = Callable[[str], AbstractContextManager[object]]  # around the work on each file


class Plan(NamedTuple):
    """How the systems are to be read."""

    request: Request
    discard: Discard
    start: Stamp | None
    workers: int
    advance: Advance = no_progress


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def _series_of(
    item: object, how: Plan, stack: ExitStack, note: Callable[[str], None]
) -> list[Series]:
    count = how.discard if isinstance(how.discard, int) else 0
    request = replace(how.request, discard=count, drop_warmup=True, note_text=False)
    try:
        reading, table = stack.enter_context(opened(item, request, how.workers, how.advance))
    except UnclearAxesError as error:
        raise InputValueError(
            f"rank takes one run of each system, but got an array of shape {error.shape}; give "
            "one long run, or pool each system's runs with summary"
        ) from None
    for text in reading.notes:
        note(text)
    found = reading.found
    if table and not request.columns:
        found = measurements(found, {})
    for each in found:
        if isinstance(each, Fault):  # a ranking that leaves a system out would mislead
            raise InputValueError(each.reason)
        if each.period:
            raise InputValueError(f"{each.column!r} is an angle, and angles have no best")
    return [each for each in found if isinstance(each, Series)]


def _check_one_quantity(found: Sequence[Series], *, columns_may_differ: bool) -> None:
    """Columns are systems only where they are all that differs, and are clearly meant so."""
    groups = Counter(series.group for series in found)
    if max(groups.values(), default=0) > 1 and not (columns_may_differ and len(groups) == 1):
        names = listing(dict.fromkeys(repr(series.column) for series in found), 10)
        raise InputValueError(f"it has the columns {names}; choose the one to rank with -c")


def _names(labels: Sequence[Hashable], found: Sequence[Series]) -> list[Hashable]:
    """Name each system by what sets it apart: its key or file, its group, or else its column."""
    if len(set(labels)) == len(labels) > 1:
        return list(labels)
    several = len(set(labels)) > 1
    return [
        ", ".join(filter(None, [str(label) if several else None, series.group])) or series.column
        for label, series in zip(labels, found, strict=True)
    ]


def _read(
    items: Mapping[Hashable, object], how: Plan, stack: ExitStack, guard: Guard, notes: Findings
) -> dict[Hashable, Series]:
    keeper = Keeper(stack)
    labels: list[Hashable] = []
    found: list[Series] = []
    copies: list[int] = []  # the places of the series whose files have been closed
    for label, item in items.items():
        subject = os.fspath(item) if isinstance(item, str | os.PathLike) else str(label)
        with guard(subject), ExitStack() as brief:
            lasting = len(items) == 1 or not _is_path(item)
            own = _series_of(
                item, how, stack if lasting else brief, functools.partial(notes.note, file=subject)
            )
            meant = len(items) == 1 and bool(how.request.columns or not _is_path(item))
            _check_one_quantity(own, columns_may_differ=meant)
            for series in own:
                if not lasting:
                    keeper.keep(series)
                    copies.append(len(found))
                labels.append(label)
                found.append(series)
    for k, series in zip(copies, keeper.series(), strict=True):
        found[k] = series
    return dict(zip(_names(labels, found), found, strict=True))


def labelled(items: Sequence[object]) -> dict[Hashable, object]:
    """Label files by their paths, and other things by their places."""
    labels = [os.fspath(x) if isinstance(x, str | os.PathLike) else k for k, x in enumerate(items)]
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputValueError(f"{label} is given {count} times; give each system once")
    return dict(zip(labels, items, strict=True))


def is_trace(item: object) -> bool:
    """Whether this is one system's values, with nothing to read or to choose."""
    return not (_is_path(item) or isinstance(item, Mapping) or hasattr(item, "columns"))


def sources_of(
    items: Mapping[Hashable, object], how: Plan, stack: ExitStack, guard: Guard, notes: Findings
) -> dict[Hashable, Source]:
    """Return each system's source, which is valid while `stack` is open."""
    sources = {}
    for k, (name, run) in enumerate(_read(items, how, stack, guard, notes).items()):
        with in_run(k, f"system {name!r}"):
            sources[name] = run.source(how.start)
    return sources


def warnings_of(rows: Sequence[Standing], names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield a subject and a text for each kind of doubt."""
    concerns = []
    for row in rows:
        if doubt := row.doubt:
            subject = " less ".join(f"system {names[k]}" for k in (row.system, *doubt.runs))
            concerns.append(Concern(subject, doubt.status, doubt.advice, doubt.factor))
    yield from grouped(concerns)
    if unsafe := [names[row.system] for row in rows if row.unsafe]:
        yield listing(unsafe, 20), "ruled out only by runs whose status is not 'ok', so not safely"
