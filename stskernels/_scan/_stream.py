"""A run that arrives piece by piece, held in fixed memory."""

import copy
import itertools
from array import array
from collections.abc import Iterator
from math import isfinite
from typing import Any, Self

import numpy as np

from .._inputs._arrays import numeric, sliceable
from .._inputs._gate import gate, refuse_nonfinite
from .._inputs._source import Source
from .._inputs._stamps import (
    as_stamps,
    check_length,
    check_order,
    check_zone,
    elapsed,
    elapsed_at_end,
    has_zone,
    not_before,
)
from .._support._errors import InputError, InputTypeError, InputValueError
from .._support._types import Array, Chunks, Data, Sliceable, Stamp, Times
from ._block_sums import BLOCKS, BlockSource, BlockSums
from ._trace import CHUNK

# By exact type, which is quick, and keeps out timedelta64: NumPy counts that as an integer.
_NUMBERS = {float, int, bool, *(np.dtype(code).type for code in "?bBhHiIlLqQefd")}
_STAMPS = {float, int, np.float64}
_BUFFER = 8192  # values held back once there is a summary


class Stream:
    """The state of an accumulator. Pickles hold its attributes, so their names must not change."""

    _zoned = False  # whether the stamps came with a time zone, which they then lose

    def __init__(self) -> None:
        self._summary: BlockSums | None = None
        self._values = array("d")  # not yet in the summary
        self._times = array("d")  # of those values, since the origin
        self._origin: Stamp | None = None  # the first stamp, in a timed run
        self._clock = 0.0  # the latest time known to have been reached

    @property
    def n(self) -> int:
        """The number of values taken so far."""
        return len(self._values) + (self._summary.n if self._summary else 0)

    def __copy__(self) -> Self:
        twin = type(self)()
        vars(twin).update(vars(self), _values=self._values[:], _times=self._times[:])
        twin._summary = self._summary.copy() if self._summary else None
        return twin

    def _room(self) -> int:
        return (_BUFFER if self._summary else BLOCKS) - len(self._values)

    def update(
        self, values: Data, *, times: Times | Stamp | None = None, end: Stamp | None = None
    ) -> None:
        """Add the next values. If they are refused, the accumulator is left as it was.

        Parameters
        ----------
        values : number or array_like
            The next of the run, in order.
        times : number, datetime64 or array_like, optional
            A stamp for each value, in every update or in none. A value holds until the next stamp.
        end : number or datetime64, optional
            A time until which the last value is known to hold.
        """
        # A single number: written out in full, since calls of helpers would dominate its cost.
        limit = _BUFFER if self._summary else BLOCKS
        if type(values) in _NUMBERS and end is None and len(self._values) < limit:
            value: Any = values  # a type checker cannot follow these tests of exact types
            stamp: Any = times
            try:
                finite = isfinite(value)
            except OverflowError:  # a huge integer
                finite = False
            origin = self._origin
            if finite and stamp is None and origin is None:
                self._values.append(value)
                return
            if finite and type(stamp) in _STAMPS and type(origin) in _STAMPS:
                time = stamp - origin
                if self._clock <= time < 1e300:
                    self._values.append(value)
                    self._times.append(time)
                    self._clock = time
                    return
        data = sliceable(values)
        if hasattr(values, "__float__") and not data.shape:
            data = np.atleast_1d(np.asanyarray(data))
        data = numeric(data)
        if len(data.shape) != 1:
            raise InputValueError(
                f"an accumulator takes one series; got shape {data.shape}. Use one for each series"
            )
        if times is not None or end is not None or self._origin is not None:
            self._update_timed(data, times, end)
        elif data.shape[0] <= self._room():
            self._values.frombytes(self._checked(data).tobytes())
        else:
            self._update_long(data)

    def _checked(self, raw: Sliceable) -> Array:
        chunk = gate(raw[:], self.n, False)
        refuse_nonfinite(chunk, self.n, None)
        return chunk[0].astype(np.float64)

    def _update_long(self, data: Sliceable) -> None:
        size = data.shape[0]
        summary = self._summary
        if summary is None or self._values or size > CHUNK:  # several steps: keep a way back
            summary = summary.copy() if summary else BlockSums(timed=False)
            summary.reserve(self.n + size)
        if self._values:
            summary.add(gate(np.array(self._values), 0, False))
        for lo in range(0, size, CHUNK):
            summary.add(gate(data[lo : lo + CHUNK], summary.n, False))
        self._summary = summary
        self._values = array("d")

    def _update_timed(
        self, data: Sliceable, times: Times | Stamp | None, end: Stamp | None
    ) -> None:
        size = data.shape[0]
        if (times is None and (size or self._origin is None)) or (self.n and self._origin is None):
            raise InputValueError("give times in every update or in none, and end only with times")
        stamps = sliceable([] if times is None else times)
        stamps = stamps if stamps.shape else np.atleast_1d(np.asanyarray(stamps))
        if tuple(stamps.shape) != (size,):
            raise InputValueError(
                f"got {size} values and times of shape {stamps.shape}; give one each"
            )
        zoned = self._zoned or has_zone(times)
        check_zone("end", end, zoned)
        draft = self if size <= self._room() and end is None else copy.copy(self)
        for lo in range(0, size, CHUNK):
            part = as_stamps(stamps[lo : lo + CHUNK], draft.n)
            origin = plain_stamp(part[0]) if draft._origin is None else draft._origin
            edges = not_before(elapsed(part, np.asarray(origin)), draft._clock)
            check_order(edges, part, draft.n, draft._clock)
            draft._append(draft._checked(data[lo : lo + CHUNK]), edges, origin)
        if draft._origin is not None:
            draft._clock = elapsed_at_end(end, np.asarray(draft._origin), draft._clock)
        vars(self).update(vars(draft))
        if zoned:
            self._zoned = True

    def _append(self, values: Array, times: Array, origin: Stamp | None) -> None:
        self._values.frombytes(values.tobytes())
        self._times.frombytes(times.tobytes())
        if times.size:
            self._origin = origin
            self._clock = float(times[-1])
        if self._room() < 0:
            held = 1 if times.size else 0  # the last timed value has no duration yet
            self._summary = self._folded(len(self._values) - held, self._clock)
            self._values = self._values[len(self._values) - held :]
            self._times = self._times[len(self._times) - held :]

    def _folded(self, count: int, until: float) -> BlockSums:
        """Return a new summary that includes the first `count` held values."""
        summary = self._summary.copy() if self._summary else BlockSums(self._origin is not None)
        if count:
            edges = np.append(self._times[:count], until) if summary.timed else np.empty(0)
            summary.add(gate(np.array(self._values[:count]), 0, False), edges)
        return summary

    def _source(self, end: Stamp | None = None) -> Source:
        """Return the values so far, exactly or as block sums."""
        if self._origin is None:
            held = Source(np.array(self._values), end=end)  # which refuses an end without times
            return BlockSource(self._folded(held.size, 0.0)) if self._summary else held
        check_zone("end", end, self._zoned)
        length = elapsed_at_end(end, np.asarray(self._origin), self._clock)
        check_length(length)
        if self._summary:
            return BlockSource(self._folded(len(self._values), length))
        return Source(np.array(self._values), 0, np.array(self._times), length)


def plain_stamp(stamp: Stamp) -> Stamp:
    """Return a numeric stamp as Python's own number, for the quick path of `update`."""
    if isinstance(stamp, np.floating):
        return float(stamp)
    if isinstance(stamp, np.integer) and not isinstance(stamp, np.timedelta64):
        return int(stamp)
    return stamp


def _pairs(chunks: Chunks, times: Times | Chunks | None) -> Iterator[tuple[Data, Times | None]]:
    if times is None:
        yield from ((chunk, None) for chunk in chunks)
        return
    if not isinstance(times, Iterator):
        raise InputTypeError(
            "with an iterator of chunks, times must be an iterator of the same chunks"
        )
    for chunk, stamps in itertools.zip_longest(chunks, times, fillvalue=...):
        if chunk is ... or stamps is ...:
            raise InputValueError(
                "the iterators of values and of times differ in length; pair them up"
            )
        yield chunk, stamps


def _loaded(piece: Times) -> Array:
    return np.atleast_1d(np.asanyarray(sliceable(piece)))


def drain(chunks: Chunks, times: Times | Chunks | None, end: Stamp | None, unwanted: int) -> Source:
    """Return an iterator's values as an accumulator holds them.

    So many leading values are `unwanted`. They are never summed, as a block could not be split.
    """
    stream = Stream()
    left = unwanted
    for chunk, stamps in _pairs(chunks, times):
        if left:
            values = _loaded(chunk)
            stamps = None if stamps is None else _loaded(stamps)[left:]
            chunk = values[left:]
            left = max(left - len(values), 0)
        try:
            stream.update(chunk, times=stamps)
        except InputError as error:
            if unwanted:
                counting = f"counting from after the {unwanted} discarded values, "
                error.message = counting + error.message
            raise
    source = stream._source(end) if stream.n > 1 else Source(np.zeros(stream.n))
    source.lost = unwanted - left
    return source
