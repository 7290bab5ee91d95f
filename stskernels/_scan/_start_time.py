"""Find the part of a run that lies before a given time."""

import copy
from typing import cast

import numpy as np

from .._support._errors import EntryError, InputValueError
from .._support._extras import require
from .._support._types import Array, Counts, Sliceable, Stamp
from ._arrays import is_lazy, page_releaser
from ._block_sums import BlockSource
from ._source import Source
from ._stamps import as_stamps, check_order, elapsed, moment_of
from ._weight_stamps import WeightStamps

_SPAN = 2**20  # stamps that are read at once


class _Moved:
    """Stamps of which one is later than it was."""

    def __init__(self, stamps: Sliceable, index: int, moment: Array) -> None:
        self._stamps = stamps
        self._index = index
        self._moment = moment
        self._release = page_releaser(stamps)
        self.shape = stamps.shape
        self.dtype = moment.dtype

    def __getitem__(self, steps: slice) -> Array:
        view = self._stamps[steps]
        part = as_stamps(view, steps.start).astype(self.dtype)
        if steps.start <= self._index < steps.stop:
            part[self._index - steps.start] = self._moment[0]
        if self._release:
            self._release(view)
        return part


def _like(moment: Array, stamps: Array) -> Array:
    """Return the moment in a type that holds the stamps too, and theirs if it fits."""
    with np.errstate(invalid="ignore"):
        own = moment.astype(stamps.dtype)
    if own[0] == moment[0]:
        return own
    return moment.astype(np.promote_types(stamps.dtype, moment.dtype))


def _first_after(times: Sliceable, moment: Array) -> tuple[int, Array]:
    """Return the index of the first stamp past the moment, or their number, and a few stamps."""
    size = times.shape[0]
    release = page_releaser(times)
    if is_lazy(times):
        da = require("dask.array", "dask")
        past = da.map_blocks(elapsed, times, moment[0], meta=np.empty(0)) > 0
        index, found, stamps = da.compute(past.argmax(), past.any(), times[:1])
        return int(index) if found else size, as_stamps(stamps)
    for lo in range(0, size, _SPAN):
        # One by one, as a search by halving could land in a later run that starts again.
        view = times[lo : lo + _SPAN + 1]
        stamps = as_stamps(view, lo)
        edges = elapsed(stamps, moment[0])
        check_order(edges, stamps, lo)
        if edges[-1] > 0:
            return lo + int(np.argmax(edges > 0)), stamps
        if release:
            release(view)
    return size, moment


class _Reordered:
    """Values of which the stretch from `lo` on is taken in another order."""

    def __init__(self, values: Sliceable, lo: int, order: Counts) -> None:
        self._values = values
        self._lo = lo
        self._order = order
        self.shape = values.shape
        self.dtype = values.dtype

    def __getitem__(self, key: slice | tuple[slice, slice]) -> Array:
        *series, steps = key if isinstance(key, tuple) else (key,)
        start, stop, _ = steps.indices(self.shape[-1])
        lo = max(start, self._lo)
        hi = min(stop, self._lo + self._order.size)
        if lo >= hi:
            return self._values[key]
        places = np.arange(start, stop)
        places[lo - start : hi - start] = self._order[lo - self._lo : hi - self._lo]
        least = int(places.min())
        covering = self._values[(*series, slice(least, int(places.max()) + 1))]
        return covering[..., places - least]


def _since_by_clock(source: Source, clock: Sliceable, moment: Array) -> Source:
    """Skip the rows whose time is before the moment. They need not all come first."""
    early = 0
    first_late = source.size
    last_early = -1
    for lo in range(0, source.size, _SPAN):
        times = clock[lo : lo + _SPAN]
        if not np.isfinite(times).all():
            k = int(np.argmin(np.isfinite(times)))
            raise EntryError("time stamp", lo + k, f"{times[k]}; remove it or give its time")
        before = times < moment[0]
        early += int(np.count_nonzero(before))
        if before.any():
            last_early = lo + len(before) - 1 - int(before[::-1].argmax())
        if not before.all():
            first_late = min(first_late, lo + int(before.argmin()))
    later = copy.copy(source)
    later.skipped = early
    if first_late < last_early:  # as when one customer overtakes another
        late = clock[first_late : last_early + 1] >= moment[0]
        order = first_late + np.argsort(late, kind="stable")
        later.array = _Reordered(source.array, first_late, order)
        if source.weights is not None:
            later.times = later.weights = WeightStamps(
                _Reordered(source.weights.weights, first_late, order)
            )
    return later


def _since_by_stamps(source: Source, times: Sliceable, moment: Array) -> Source:
    """Skip the steps that end before the moment. The one that spans it is cut there."""
    index, stamps = _first_after(times, moment)
    if not index:
        return source
    later = copy.copy(source)
    later.skipped = index if index == source.size else index - 1
    moment = _like(moment, stamps)
    if is_lazy(times):
        later.times = np.concatenate([times[: index - 1], moment, times[index:]])
    else:
        later.times = _Moved(times, index - 1, moment)
    return later


def since(source: Source, start: Stamp) -> Source:
    """Return the source, with the steps before the time `start` marked as skipped."""
    if source.clock is None and (source.times is None or source.weighted or source.counted):
        raise InputValueError(
            f"start={start} is a time, so it needs times. Give them if each value holds until the "
            "next stamp, as a queue's length does. If each counts once, as a customer's wait "
            "does, call summary with clock, or give discard as the number of earlier values"
        )
    moment = moment_of(start, source.origin, source.zoned)
    if source.clock is not None:
        later = _since_by_clock(source, source.clock, moment)
    elif not source.has_values:
        later = copy.copy(source)
        later.skipped = cast(BlockSource, source).steps_before(moment.item())
    else:
        later = _since_by_stamps(source, cast(Sliceable, source.times), moment)
    if later.skipped == source.size:
        raise InputValueError(f"start={start} is not before the last stamp; give an earlier time")
    return later
