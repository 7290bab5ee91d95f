"""Turn quantities into batches of runs, and work through them."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._estimates._cut import Batch
from .._estimates._settings import Settings
from .._files._series import Series
from .._scan._arrays import is_lazy, page_releaser
from .._scan._chunked import ChunkedRuns
from .._scan._gate import unmasked
from .._scan._packed import FEWEST_PACKED, PackedRuns, Timing
from .._scan._ragged_array import alike, bounds_of, read_only
from .._scan._runs import Runs
from .._scan._source import Source
from .._scan._trace import are_short
from .._support._checks import worker_count
from .._support._errors import InputError
from .._support._extras import require
from .._support._threads import ordered_map
from .._support._types import Array, Counts, Sliceable
from ._quantities import UNKNOWN, Quantities

T = TypeVar("T")
_BATCH = 2**20  # values, which stay in the cache from one pass to the next
_LEAST_COST = 64  # values: what is kept of a shorter run takes as much room
_MOST_SHARED = 2**24  # values of a batch that shares the cores with others, and does not have all
_ALONE = -1  # the kind of a run that must be read by itself
_IN_DASK = -2


class Plan(NamedTuple):
    """Quantities that make one batch."""

    places: Counts
    packed: bool = False
    threaded: bool = False  # whether it is worth a thread, and has no use for several


def _kind(series: Series) -> Hashable:
    """Return what runs must have in common to be packed together."""
    values = series.values
    ready = series.ready
    dtype = np.dtype(values.dtype)
    if series.fault or dtype.kind not in "biuf" or dtype.itemsize > 8:
        return _ALONE
    if ready and (type(values) is not np.ndarray or ready.times is not None or ready.independent):
        return _ALONE
    stamps = series.times, series.weights, series.clock
    if is_lazy(values) or any(map(is_lazy, stamps)):
        plain = all(own is None for own in stamps) and not series.period
        return _IN_DASK if plain else _ALONE
    return *(own is not None for own in stamps), series.origin, series.zoned, series.period


def _kinds(quantities: Quantities) -> Counts:
    """Return a number for the kind of each quantity, which is negative if it cannot be packed."""
    numbers: dict[Hashable, int] = {_ALONE: _ALONE, _IN_DASK: _IN_DASK}
    used = np.flatnonzero(np.bincount(quantities.holder))
    by_holder = np.empty(len(quantities.holders), np.int64)
    by_holder[used] = [
        numbers.setdefault(_kind(quantities.holders[h].series), len(numbers)) for h in used.tolist()
    ]
    by_run = by_holder[quantities.holder]
    kinds = quantities.reduced(np.minimum, by_run)
    return np.where(kinds == quantities.reduced(np.maximum, by_run), kinds, _ALONE)


def plan_batches(quantities: Quantities, most_packed: int, *, stacked: bool = True) -> list[Plan]:
    """Put together the short quantities that are of one kind, and have as many runs.

    A quantity of more than `most_packed` values is not copied. If series in Dask are `stacked`,
    those of equal length go together too, so that each chunk is made once for them all.
    """
    large = bool(quantities.sizes.sum() > _BATCH)
    if quantities.sizes.size < FEWEST_PACKED and not (large or (stacked and len(quantities) > 1)):
        return [Plan(np.array([k])) for k in range(len(quantities))]
    kinds = _kinds(quantities)
    counts = quantities.counts
    totals = quantities.totals
    numbers = (totals == counts) & (counts > 1)
    enough = quantities.reduced(np.minimum, quantities.sizes) >= 2 - numbers
    packed = (kinds >= 0) & enough & (totals <= most_packed) & are_short(totals, counts)
    known = quantities.warmups.lengths[quantities.bounds[:-1]] != UNKNOWN
    keys = ((counts * (kinds.max() + 1) + kinds) * 2 + numbers) * 2 + known
    if quantities.superchain is not None:  # the runs of a batch must come in the same sets
        by_quantity = np.split(quantities.superchain, quantities.bounds[1:-1])
        layouts = np.array([own.tobytes() for own in by_quantity], object)
        keys = keys * len(quantities) + np.unique(layouts, return_inverse=True)[1]
    costs = quantities.reduced(np.add, np.maximum(quantities.sizes, _LEAST_COST))

    plans = []
    (short,) = packed.nonzero()
    for places in (short[some] for some in alike(keys[short])):
        if counts[places].sum() < FEWEST_PACKED:
            packed[places] = False
            continue
        for own in alike((costs[places].cumsum() - costs[places]) // _BATCH):
            plans.append(Plan(places[own], True, large))
    in_dask: dict[Hashable, list[int]] = {}
    for k in np.flatnonzero(~packed).tolist():
        if kinds[k] == _IN_DASK and stacked and most_packed:
            key = keys[k], quantities.sizes[quantities.runs_of(k)].tobytes()
            in_dask.setdefault(key, []).append(k)
        else:
            threaded = large and kinds[k] >= 0 and _BATCH // 8 < totals[k] <= _MOST_SHARED
            plans.append(Plan(np.array([k]), threaded=bool(threaded)))
    return plans + [Plan(np.array(places)) for places in in_dask.values()]


def _values(array: Sliceable, bounds: Counts | None, places: Counts) -> Iterator[Array]:
    """Yield some runs of one holder, in as few pieces as they lie in."""
    if len(array.shape) > 1:
        whole = places.size == math.prod(array.shape[:-1])  # they are distinct, and in order
        yield array[... if whole else np.unravel_index(places, array.shape[:-1])]
    elif bounds is None:
        yield (
            array if type(array) is np.ndarray else unmasked(array[0 : array.shape[0]], 0, "value")
        )
    else:
        breaks = np.flatnonzero(np.diff(places) != 1)
        starts = bounds[places[np.append(0, breaks + 1)]].tolist()
        stops = bounds[places[np.append(breaks, -1)] + 1].tolist()
        yield from (array[start:stop] for start, stop in zip(starts, stops, strict=True))


def _packed(quantities: Quantities, runs: Counts) -> PackedRuns:
    """Lay the runs end to end, in the order in which they lie. One stretch is not copied."""
    flat = runs.ravel()
    order = np.lexsort((quantities.place[flat], quantities.holder[flat]))
    holder = quantities.holder[flat[order]]
    place = quantities.place[flat[order]]
    edges = np.flatnonzero(np.diff(holder, prepend=-1, append=-1)).tolist()
    held = [quantities.holders[h].series for h in holder[edges[:-1]].tolist()]

    def column(name: str) -> Array:
        pieces = [
            piece
            for series, lo, hi in zip(held, edges, edges[1:], strict=False)
            for piece in _values(getattr(series, name), series.bounds, place[lo:hi])
        ]
        if len(pieces) == 1 and not page_releaser(pieces[0]):
            return read_only(pieces[0])
        joined = np.concatenate(pieces, axis=None, dtype=np.float64)
        for piece in pieces:
            if release := page_releaser(piece):
                release(piece)
        return read_only(joined)

    starts, lost = np.empty((2, *runs.shape), np.int64)
    starts.flat[order] = bounds_of(quantities.sizes[flat[order]])[:-1]
    lost.flat[order] = np.repeat(
        [own.ready.lost if own.ready else 0 for own in held], np.diff(edges)
    )
    columns: dict[str, Any] = {name: column(name) for name in held[0].arrays}
    values = columns.pop("values")
    timing = Timing(starts, origin=held[0].origin, zoned=held[0].zoned, **columns)
    first = np.zeros_like(starts)
    return PackedRuns(
        values, starts, quantities.sizes[runs], first, lost, timing if columns else None
    )


def _stacked(quantities: Quantities, places: Counts) -> ChunkedRuns:
    stack = require("dask.array", "dask").stack
    by_run = zip(*map(quantities.sources, places.tolist()), strict=True)
    return ChunkedRuns([Source(stack([own.array for own in run]), axis=1) for run in by_run])


def batch_of(quantities: Quantities, plan: Plan, settings: Settings, name: str = "") -> Batch:
    """Return the runs of a plan. Errors in the only run of an only quantity give the `name`."""
    places = plan.places
    first = int(places[0])
    count = quantities.bounds[first + 1] - quantities.bounds[first]
    chosen = quantities.bounds[places] + np.arange(count)[:, None]
    runs: Runs
    if plan.packed:
        runs = _packed(quantities, chosen)
        period = quantities.holders[quantities.holder[chosen[0, 0]]].series.period
    else:
        several = places.size > 1
        runs = (
            _stacked(quantities, places)
            if several
            else ChunkedRuns(quantities.sources(first, name))
        )
        period = quantities.period(first, settings.period)
    warmups = None
    if quantities.warmups.lengths[chosen[0, 0]] != UNKNOWN:
        warmups = quantities.warmups.take(chosen.repeat(runs.series // places.size, 1))
    return Batch(runs, period, warmups, quantities.superchains_of(first))


def map_plans(
    work: Callable[[Plan, Settings], T], plans: Sequence[Plan], settings: Settings
) -> list[T]:
    """Call `work` for each plan. Short batches share the cores, and a long one has them all."""
    short = [k for k, plan in enumerate(plans) if plan.threaded]
    threads = min(worker_count(settings.workers), len(short))
    results: dict[int, T] = {}
    if threads > 1:
        own = settings._replace(workers=1)
        found = ordered_map(lambda k: work(plans[k], own), short, threads)
        results = dict(zip(short, found, strict=True))
    return [results[k] if k in results else work(plan, settings) for k, plan in enumerate(plans)]


def map_batches(
    work: Callable[[Batch, Settings], Sequence[tuple[Counts, T]]],
    quantities: Quantities,
    settings: Settings,
    most_packed: int,
) -> tuple[list[tuple[Counts, T]], dict[int, InputError]]:
    """Return what `work` makes of the quantities, in parts, and the error of each that met one.

    `work` gives results with the series of the batch that they are for.
    """
    errors: dict[int, InputError] = {}

    def attempt(plan: Plan, settings: Settings) -> list[tuple[Counts, T]]:
        try:
            parts = work(batch_of(quantities, plan, settings), settings)
            return [(plan.places[series], result) for series, result in parts]
        except InputError as error:
            if plan.places.size == 1 and not plan.packed:
                errors[int(plan.places[0])] = error
                return []
        # One bad series spoils only its own row. Read by itself, it says where the fault is.
        halves = [own for own in np.array_split(plan.places, 2) if own.size]
        plans = [Plan(own, plan.packed and own.size > 1) for own in halves]
        return [part for own in plans for part in attempt(own, settings)]

    by_plan = map_plans(attempt, plan_batches(quantities, most_packed), settings)
    return [part for parts in by_plan for part in parts], dict(sorted(errors.items()))
