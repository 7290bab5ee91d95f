"""A trace: some series of a source, cut into chunks that do not depend on the worker count."""

import bisect
import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from .._support._errors import InputError
from .._support._extras import require
from .._support._progress import Progress
from .._support._types import Array, Counts
from ..kernels._steps import HEAD, in_order, typical
from ._arrays import is_lazy, lazy_chunks, native_chunk, page_releaser
from ._derived import Transform, derived
from ._gate import gate, passes_as_it_is
from ._source import Source
from ._stamps import as_stamps, check_length, check_order, elapsed, elapsed_at_end
from ._sweep import Edges, Reader
from ._weight_stamps import WeightStamps, check_total


class Clock:
    """Times count from the first stamp, `origin`. Chunk k lasts from marks[k] to marks[k + 1]."""

    def __init__(self, source: Source, first: int, bounds: list[int]) -> None:
        assert source.times is not None
        if source.weights is not None:
            source.weights.check_from(first)
        self._times = source.times
        self._first = first
        self._bounds = bounds
        self._steps = bounds[-1]
        spans = [(0, HEAD + 1), *((k, k + 1) for k in (*bounds[:-1], self._steps - 1))]
        parts = [self.stamps(lo, hi) for lo, hi in spans]
        if is_lazy(self._times):  # in one go, or each would be a computation of its own
            parts = require("dask", "dask").compute(*parts)
        stamps = [as_stamps(part, first + lo) for part, (lo, _) in zip(parts, spans, strict=True)]
        self.origin = stamps[0][0]
        self._head, *marks = (elapsed(part, self.origin) for part in stamps)
        check_order(self._head, stamps[0], first)
        self.marks = np.concatenate(marks)
        if not in_order(self.marks):
            for lo, hi in itertools.pairwise(bounds):
                self._edges(lo, hi + 1)  # which says where
        self.length = elapsed_at_end(source.end, self.origin, float(self.marks[-1]))
        (check_total if source.weighted else check_length)(self.length)
        self.marks[-1] = self.length

    def stamps(self, lo: int, hi: int) -> Any:
        return self._times[self._first + lo : self._first + min(hi, self._steps)]

    def timing(self, lo: int, hi: int) -> Any:
        """Return what `Reader.load` takes: the stamps, or the edges if those come for nothing."""
        if not isinstance(self._times, WeightStamps):
            return self.stamps(lo, hi)
        steps = slice(self._first + lo, self._first + min(hi, self._steps))
        return Edges(self._times.since(float(self.origin), steps))

    def _edges(self, lo: int, hi: int) -> Array:
        stamps = as_stamps(self.stamps(lo, hi), self._first + lo)
        edges = elapsed(stamps, self.origin)
        check_order(edges, stamps, self._first + lo)
        return edges

    def time_at(self, step: int) -> float:
        return float(self._head[step] if step < self._head.size else self._edges(step, step + 1)[0])

    def step_at(self, time: float) -> int:
        """Return the first step that starts no earlier than `time`, or the number of steps."""
        if time <= self._head[-1]:
            return int(np.searchsorted(self._head, time))
        k = int(np.searchsorted(self.marks[:-1], time))
        lo = self._bounds[k - 1]
        hi = self._bounds[k]
        if is_lazy(self._times):
            edges = self.stamps(lo, hi).map_blocks(elapsed, self.origin, meta=np.empty(0))
            return lo + int((edges < time).sum().compute())
        return bisect.bisect_left(range(hi), time, lo, key=self.time_at)

    def lasting(self) -> Counts:
        """Return some of the first steps that last."""
        lo = 0
        edges = self._head
        if not edges[-1]:
            lo = self.step_at(math.ulp(0.0)) - 1
            edges = self._edges(lo, lo + HEAD + 1)
        if lo + edges.size == self._steps:
            edges = np.append(edges, self.length)
        steps = np.flatnonzero(np.diff(edges) > 0)
        return lo + steps if steps.size else np.array([lo])


CHUNK = 2**20  # values
_LONG_ROW = 256  # values side by side that are read at nearly full speed
_IN_PLACE = 4  # times as long where no copy is made, which saves about 5% in Python's own cost

# glibc hands freed blocks back to the system until it has seen a larger one freed. Faulting in each
# chunk's buffers anew can cost five times as much as filling them. This one is never touched.
np.empty(3 * CHUNK)


def are_short(steps: Array, runs: Array | int) -> Array:
    """Say where so many runs, with so many steps in all, are better copied than read one by one."""
    return steps <= runs * (CHUNK // 8)


def room_for_runs(runs: int) -> int:
    """Return how many times the usual memory a group may take, since each run costs it a call."""
    return min(max(runs // 128, 1), 8)


def groups(source: Source, summary: int, *, apart: bool = False) -> Iterator[slice]:
    """Split the series into groups whose summaries, of the given size each, stay small.

    If the series of a Dask array are to stay `apart`, no group spans two of its chunks.
    """
    most = max(1, 2 * CHUNK // summary)
    array = source.array
    across = 1 - source.axis
    if source.series == 1 or source.lazy:
        size = most
    elif not (isinstance(array, np.ndarray) or source.slab):
        size = min(most, max(CHUNK // max(source.size, 1), native_chunk(array, across), 128))
    elif source.side_by_side:
        whole = CHUNK // max(source.size, 1)  # so many fit in one chunk
        size = min(most, whole if whole >= _LONG_ROW else 4096)
        # Part of each row would have to be copied. Beside so large a table, the room matters less.
        width = source.slab or source.series
        if width <= _IN_PLACE * most and summary * _IN_PLACE <= source.size:
            size = width
    else:
        size = min(most, max(1, CHUNK // max(source.size, 1)))
    slab = source.slab or source.series
    ends = [*range(slab, source.series + 1, slab)]
    if apart and source.lazy and source.table:
        ends = np.cumsum(lazy_chunks(array, across)).tolist()
    for start, stop in itertools.pairwise([0, *ends]):
        yield from (slice(lo, min(lo + size, stop)) for lo in range(start, stop, size))


class Trace:
    """A group of a source's series, from observation `first` on.

    Time runs from 0 to `length`. Chunk k is steps bounds[k]:bounds[k + 1], and lasts from
    marks[k] to marks[k + 1]. Each pass over it, and over what is made from it, uses `workers`
    threads at most, and tells `progress`.
    """

    def __init__(
        self,
        source: Source,
        first: int = 0,
        group: slice = slice(0, 1),
        workers: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self.source = source
        self.first = first
        self.group = group
        self.workers = workers
        self.progress = progress
        self.steps = source.size - first
        account = source.account(first)
        self.n, self.discarded, self.spread, self.steps_per_block, duration = account
        self.base = source.base
        self.series = group.stop - group.start
        self.timed = source.times is not None
        self.side_by_side = self.series > 1 and source.side_by_side
        self.bounds = self._bounds()
        self.release = page_releaser(source.array)
        self.release_stamps = page_releaser(source.times) if self.timed else None
        self.whole: Array | None = None  # the gated values, where the trace is short
        self.surveys: dict[Hashable, Array] | None = None  # those made, if they are to be kept
        self.wants_squares = False  # whether a survey should gather what `deviation` needs too
        self.squares: Array | None = None  # the survey that did
        self.clock: Clock | None = None
        origin = None
        try:
            if self.timed:
                self.clock = Clock(source, first, self.bounds)
                origin = self.clock.origin
                self.length = self.clock.length
            else:
                self.length = float(self.steps)
            level = self._level()
        except InputError as error:
            source.explain(error)
            raise
        self.duration = duration or self.length  # by which a run counts among several
        series = group.start if source.table else None
        self.reader = Reader(source.transposed, first, series, level, origin, self.length)

    @property
    def marks(self) -> Array:
        return self.clock.marks if self.clock else np.array(self.bounds, dtype=np.float64)

    def starting_at(self, first: int, series: int | None = None) -> "Trace":
        """Return the trace from another of the source's steps on, or one series of that."""
        group = self.group
        if series is not None:
            group = slice(group.start + series, group.start + series + 1)
        return Trace(self.source, first, group, self.workers, self.progress)

    def transformed(self, transform: Transform, rows: int, dtype: type = float) -> "Trace":
        """Return a table of `rows` series that are worked out from these, a chunk at a time."""
        source = derived([self.source], self.group, transform, rows, dtype)
        return Trace(source, self.first, slice(0, rows), self.workers, self.progress)

    def _level(self) -> Array:
        """Return a typical value of each series. It must last, or a constant would go unseen."""
        source = self.source
        if self.clock is None and not source.lazy:
            head = gate(self.values(0, min(HEAD, self.steps)), self.first, source.transposed)
            if self.steps <= HEAD and len(self.bounds) == 2:
                self.whole = head  # which need not be read again
            return typical(head)
        steps = self.clock.lasting() if self.clock else np.arange(min(HEAD, self.steps))
        steps = steps[np.arange(9) * (steps.size - 1) // 8]  # all that `typical` looks at
        lo = int(steps[0])
        values = self.values(lo, int(steps[-1]) + 1)
        if not source.lazy:
            head = gate(values, self.first + lo, source.transposed)[:, steps - lo]
        else:  # a bad value is left for the pass to find, which knows its place
            picked = values[:, steps - lo] if source.axis else values[steps - lo]
            head = np.ma.getdata(picked.compute())
        return typical(gate(head, self.first + lo, source.lazy and source.transposed))

    def _bounds(self) -> list[int]:
        source = self.source
        if source.lazy:
            ends = np.cumsum(lazy_chunks(source.array, source.axis)) - self.first
            return [0, *np.unique(ends[ends > 0]).tolist()]
        size = max(1, CHUNK // self.series)
        if self.steps <= size:
            return [0, self.steps]
        in_place = passes_as_it_is(source.array) and passes_as_it_is(self.values(0, size))
        if in_place and not self.timed and not self.side_by_side:
            size *= _IN_PLACE
        native = native_chunk(source.array, source.axis)
        if native <= 16 * size:
            size = max(1, size // native) * native
        return [0, *range(size - self.first % size, self.steps, size), self.steps]

    def values(self, lo: int, hi: int) -> Any:
        """Slice steps lo:hi from the source, as they come."""
        return self.source.part(self.group, slice(self.first + lo, self.first + hi))

    def stamps(self, lo: int, hi: int) -> Any:
        return self.clock and self.clock.timing(lo, hi)

    @property
    def largest_share(self) -> float:
        """The greatest weight over the sum of the weights, or 0 if there are none."""
        weights = self.source.weights
        return 0.0 if weights is None else weights.largest_from(self.first) / self.length

    @property
    def worth(self) -> int:
        """The number of values, or fewer where one weight is a large part of the whole."""
        share = self.largest_share
        return min(self.n, math.ceil(4 / share)) if share else self.n

    def time_at(self, step: int) -> float:
        """Return the time at which a step starts."""
        return self.clock.time_at(step) if self.clock else step

    def step_at(self, time: float) -> int:
        """Return the first step that starts no earlier than `time`, or the number of steps."""
        return self.clock.step_at(time) if self.clock else min(math.ceil(time), self.steps)

    def let_go(self, views: Iterable[Array], stamps: Array) -> None:
        """Drop what has been read of memory maps from resident memory."""
        if self.release:
            for view in views:
                self.release(view)
        if self.release_stamps:
            self.release_stamps(stamps)
