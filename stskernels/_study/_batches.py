"""Work through many named quantities. Short ones of one length go together, as one table."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from .._estimates._quantity import Quantity
from .._estimates._settings import Settings
from .._inputs._named_quantities import NamedQuantity
from .._scan._arrays import is_lazy
from .._scan._gate import unmasked
from .._scan._source import Source
from .._scan._trace import room_for_runs
from .._support._checks import worker_count
from .._support._errors import InputError
from .._support._extras import require
from .._support._threads import ordered_map
from .._support._types import Sliceable

T = TypeVar("T")
Work = Callable[[Quantity, Settings], Sequence[T]]  # gives a result for each series
_BATCH = 2**21  # values


def _lengths(named: NamedQuantity, settings: Settings) -> tuple[int, ...] | None:
    """Return the lengths of the runs, if they are plain enough to join others in a table."""
    if settings.start is not None:
        return None
    lengths = []
    for _, run in named.runs:
        if run.fault or run.ready or run.period or run.times is not None or run.weights is not None:
            return None
        if run.values.dtype.kind not in "biuf" or not isinstance(run.values.shape[0], int):
            return None
        lengths.append(run.values.shape[0])
    return tuple(lengths)


def _room(runs: int) -> int:
    return _BATCH * room_for_runs(runs)


def _in_dask(named: NamedQuantity) -> bool:
    return is_lazy(named.runs[0].series.values)


def _batches(
    quantities: Sequence[NamedQuantity], settings: Settings
) -> tuple[list[list[int]], bool]:
    """Return the places of the quantities in each batch, and whether all of them are short."""
    alike: dict[tuple[int, ...] | None, list[int]] = {}
    for k, named in enumerate(quantities):
        alike.setdefault(_lengths(named, settings), []).append(k)
    batches = []
    for lengths, members in alike.items():
        size = max(_room(len(lengths)) // (sum(lengths) + 1), 1) if lengths else 1
        if lengths and len(lengths) == 1 and all(_in_dask(quantities[k]) for k in members):
            size = len(members)  # nothing is copied, and Dask makes each chunk once for them all
        batches += [members[lo : lo + size] for lo in range(0, len(members), size)]
    return batches, all(lengths and sum(lengths) <= _BATCH for lengths in alike)


def _as_table(lines: Sequence[Sliceable]) -> Source:
    if all(map(is_lazy, lines)):
        return Source(require("dask.array", "dask").stack(lines), axis=1)
    table = np.empty((len(lines), lines[0].shape[0]))
    for row, line in zip(table, lines, strict=True):
        row[:] = line if type(line) is np.ndarray else unmasked(line[0 : row.size], 0, "value")
    return Source(table, axis=1)


def _together(batch: Sequence[NamedQuantity]) -> Quantity:
    by_run = zip(*(named.runs for named in batch), strict=True)
    tables = [_as_table([run.series.values for run in alike]) for alike in by_run]
    known = [named.warmups for named in batch if named.warmups]
    return Quantity(tables, warmups=known if len(known) == len(batch) else None)


def map_quantities(
    quantities: Sequence[NamedQuantity], settings: Settings, work: Work[T], fewest: int = 2
) -> list[T | InputError]:
    """Return what `work` makes of each quantity, or the error that it met there.

    A batch of under `fewest` quantities is taken one by one.
    """
    batches, short = _batches(quantities, settings)
    # Threads go to the batches if all are short, and else to each long series' chunks.
    threads = min(worker_count(settings.workers), len(batches)) if short and batches else 1
    if threads > 1:
        settings = settings._replace(workers=1)

    def attempt(batch: Sequence[NamedQuantity]) -> list[T | InputError]:
        if 1 < len(batch) < fewest:
            return [result for named in batch for result in attempt([named])]
        try:
            quantity = _together(batch) if len(batch) > 1 else batch[0].quantity(settings)
            return list(work(quantity, settings))
        except InputError as error:
            if len(batch) == 1:
                return [error]
        half = len(batch) // 2  # one bad series spoils only its own row
        return attempt(batch[:half]) + attempt(batch[half:])

    results: dict[int, T | InputError] = {}
    attempts = ordered_map(
        lambda places: attempt([quantities[k] for k in places]), batches, threads
    )
    for places, own in zip(batches, attempts, strict=True):
        results.update(zip(places, own, strict=True))
    return [results[k] for k in range(len(quantities))]
