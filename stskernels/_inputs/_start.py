"""Drop the part of a timed run that lies before a given time."""

import copy

import numpy as np

from .._support._errors import InputValueError
from .._support._extras import require
from .._support._types import Array, Sliceable, Stamp
from ._arrays import is_lazy, page_releaser
from ._source import Source
from ._stamps import as_stamps, check_order, elapsed, start_stamp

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


def since(source: Source, start: Stamp | None) -> Source:
    """Return the source from the time `start` on. The step that spans it is cut there."""
    if start is None:
        return source
    if (times := source.times) is None or source.weighted:
        raise InputValueError(
            f"start={start} is a time, so it needs times; to drop observations, give discard"
        )
    moment = start_stamp(start, source.zoned)
    index, stamps = _first_after(times, moment)
    if index == source.size:
        raise InputValueError(f"start={start} is not before the last stamp; give an earlier time")
    if not index:
        return source
    later = copy.copy(source)
    moment = _like(moment, stamps)
    later.skipped = index - 1
    later.times = _Moved(times, index - 1, moment)
    if is_lazy(times):
        later.times = np.concatenate([times[: index - 1], moment, times[index:]])
    return later
