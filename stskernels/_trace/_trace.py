"""A trace: some series of a source, cut into chunks that do not depend on the worker count."""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..kernels._jit import Array
from ..kernels._steps import typical
from ._source import gate, numeric, passes_as_it_is, sliceable
from ._stored import native_chunk, page_releaser
from ._sweep import Reader
from ._times import as_stamps, check_length, check_order, elapsed, elapsed_at_end

CHUNK = 2**20  # values
_IN_PLACE = 4  # times as long where no copy is made, which saves about 5% in Python's own cost
_HEAD = 4096


class Source:
    """The user's values and time stamps, checked as far as is possible without reading them."""

    def __init__(self, values: Any, axis: int = 0, times: Any = None, end: Any = None) -> None:
        self.array = numeric(values)
        shape = self.array.shape
        if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
            raise ValueError(
                f"axis must be {'0 or 1' if len(shape) == 2 else 0} for data of shape {shape}; "
                f"got {axis!r}"
            )
        self.axis = axis % len(shape)
        self.size = int(shape[self.axis])
        self.table = len(shape) == 2
        self.series = int(shape[1 - self.axis]) if self.table else 1
        if not self.series:
            raise ValueError(f"the table of shape {shape} holds no series; check axis")
        self.lazy = type(self.array).__module__.startswith("dask")
        self.times = None if times is None else sliceable(times)
        self.end = end
        if self.times is None:
            if end is not None:
                raise ValueError(f"end={end} has no meaning without times; give both or neither")
        elif tuple(self.times.shape) != (self.size,):
            raise ValueError(
                f"times must hold one stamp for each of the {self.size} values; got shape "
                f"{self.times.shape}. Give the time at which the last value ends as end"
            )

    def trace(self, first: int = 0, group: slice = slice(0, 1)) -> "Trace":
        return Trace(self, first, group)

    def groups(self, summary: int) -> Iterator[slice]:
        """Split the series into groups whose summaries, of the given size each, stay small."""
        most = max(1, 2 * CHUNK // summary)
        array, across = self.array, 1 - self.axis
        if self.series == 1 or self.lazy:
            size = most
        elif not isinstance(array, np.ndarray):
            size = min(most, max(CHUNK // max(self.size, 1), native_chunk(array, across), 128))
        elif abs(array.strides[across]) < abs(array.strides[self.axis]):
            size = min(most, 4096)
        else:
            size = min(most, max(1, CHUNK // max(self.size, 1)))
        return (slice(lo, min(lo + size, self.series)) for lo in range(0, self.series, size))


class Trace:
    """A group of a source's series, from observation `first` on.

    Time runs from 0 to `length`. Chunk k is steps bounds[k]:bounds[k + 1], and lasts from
    marks[k] to marks[k + 1].
    """

    # A summary stands for more than its own steps, and overrides these.
    base = 0.0  # already subtracted from the values
    spread: float | None = None
    steps_per_block = 1.0

    def __init__(self, source: Source, first: int = 0, group: slice = slice(0, 1)) -> None:
        self.source, self.first, self.group = source, first, group
        self.steps = self.n = source.size - first
        self.discarded = first
        self.series = group.stop - group.start
        self.timed = source.times is not None
        self.bounds = self._bounds()
        self.release = page_releaser(source.array)
        self.release_stamps = page_releaser(source.times) if self.timed else None
        self.length = float(self.steps)
        origin, lo = None, 0
        if self.timed:
            origin, lo = self._read_clock()
        else:
            self.marks = np.array(self.bounds, dtype=np.float64)
        transposed = source.table and source.axis == 0
        hi = min(lo + _HEAD, self.steps)
        head = gate(self.values(lo, hi), first + lo, transposed)
        # A short trace is its own head, and need not be read again.
        self.whole = head if hi == self.steps and len(self.bounds) == 2 and not self.timed else None
        if self.timed:  # only a value that lasts may be the level, or a constant would go unseen
            lasting = np.diff(self._elapsed(lo, hi + 1, origin), append=self.length)[: hi - lo] > 0
            head = gate(head[:, lasting] if lasting.any() else head, 0, False)
        series = group.start if source.table else None
        self.reader = Reader(transposed, first, series, typical(head), origin, self.length)

    def _bounds(self) -> list[int]:
        source = self.source
        if source.lazy:
            ends = np.cumsum(source.array.chunks[source.axis]) - self.first
            return [0, *np.unique(ends[ends > 0]).tolist()]
        size = max(1, CHUNK // self.series)
        if self.steps <= size:
            return [0, self.steps]
        in_place = passes_as_it_is(source.array) and passes_as_it_is(self.values(0, size))
        if in_place and not self.timed:
            size *= _IN_PLACE
        native = native_chunk(source.array, source.axis)
        if native <= 16 * size:
            size = max(1, size // native) * native
        return [0, *range(size - self.first % size, self.steps, size), self.steps]

    def _elapsed(self, lo: int, hi: int, origin: Any) -> Array:
        return elapsed(as_stamps(self.stamps(lo, hi), self.first + lo), origin)

    def _read_clock(self) -> tuple[Any, int]:
        """Set `marks` and `length`. Return the first stamp, and the first step that lasts."""
        origin = as_stamps(self.stamps(0, 1), self.first)[0]
        places = [*self.bounds[:-1], self.steps - 1]
        marks = np.concatenate([self._elapsed(k, k + 1, origin) for k in places])
        disordered = not (np.isfinite(marks).all() and (np.diff(marks) >= 0).all())
        lasting = None
        for lo, hi in zip(self.bounds, self.bounds[1:], strict=False):
            if lasting is not None and not disordered:
                break
            stamps = as_stamps(self.stamps(lo, hi + 1), self.first + lo)
            edges = elapsed(stamps, origin)
            check_order(edges, stamps, self.first + lo)
            if lasting is None and edges[-1] > 0:
                lasting = lo + int(np.argmax(edges > 0)) - 1
        self.length = marks[-1] = elapsed_at_end(self.source.end, origin, float(marks[-1]))
        check_length(self.length)
        self.marks = marks
        return origin, self.steps - 1 if lasting is None else lasting

    def values(self, lo: int, hi: int) -> Any:
        """Slice steps lo:hi from the source, as they come."""
        source, steps = self.source, slice(self.first + lo, self.first + hi)
        if not source.table:
            return source.array[steps]
        return source.array[(self.group, steps) if source.axis else (steps, self.group)]

    def stamps(self, lo: int, hi: int) -> Any:
        times = self.source.times
        return None if times is None else times[self.first + lo : self.first + min(hi, self.steps)]


def is_auto(discard: Any) -> bool:
    return isinstance(discard, str) and discard == "auto"


def discard_count(discard: Any) -> int:
    remedy = f"discard must be a number of observations, 0 or more, or 'auto'; got {discard!r}"
    if isinstance(discard, bool) or not hasattr(discard, "__index__"):
        raise (ValueError if isinstance(discard, str) else TypeError)(remedy)
    if discard < 0:
        raise ValueError(remedy)
    return operator.index(discard)
