"""A run that arrives piece by piece, held in fixed memory."""

import copy
import itertools
from array import array
from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any, Self, cast

import numpy as np

from .._support._errors import EntryError, InputError, InputTypeError, InputValueError
from .._support._types import Array, Chunks, Data, Origin, Rows, Sliceable, Stamp, Times
from ..kernels._buckets import COARSE
from ._arrays import sliceable
from ._block_sums import BLOCKS, BlockSource, BlockSums, blocks_for
from ._buckets import Buckets
from ._gate import gate, in_memory, passes_as_it_is, refuse_nonfinite
from ._measures import TURNS_HEAD, at_least_one, column_of, labels_of, named_columns, turns
from ._passes import check_finite, chunks_of, load
from ._source import Source
from ._stamps import (
    as_stamps,
    check_length,
    check_order,
    check_zone,
    elapsed,
    elapsed_at_end,
    has_zone,
    not_before,
)
from ._trace import CHUNK, Trace

# By exact type, which is quick, and keeps out timedelta64: NumPy counts that as an integer.
_NUMBERS = {float, int, bool, *(np.dtype(code).type for code in "?bBhHiIlLqQefd")}
_STAMPS = {float, int, np.float64}
_BUFFER = BLOCKS // 8  # values held back once there is a summary
_MOST_WHOLE = 2**20  # values of a table
_MOST_TURNS = 64
_SENT_BLOCKS = 2048
_SENT_CELLS = 32
_SENT_FOR_QUANTILES = 2**17  # values, which take less room than their buckets would


def _is_finite(number: float) -> bool:
    return abs(number) < 2**1000 if type(number) is int else isfinite(number)


def _goes_by_place(rows: Any, labels: Sequence[Any], names: Sequence[str]) -> bool:
    """Whether these are named tuples that have none of the names, and so cannot be swapped."""
    row = rows[0] if isinstance(rows, list) else rows
    return (
        bool(names)
        and isinstance(row, tuple)
        and hasattr(row, "_fields")
        and not set(labels) & set(names)
    )


class Stream:
    """The state of an accumulator. Pickles hold its attributes, so their names must not change."""

    # Older pickles lack these.
    _zoned = False  # whether the stamps came with a time zone, which they then lose
    _series = 0  # the number of columns, or 0 for a plain series
    _names: tuple[str, ...] = ()
    _quantiles = False
    _turns = 0  # how many series seemed to take turns in its first values, once those are gone
    _blocks = BLOCKS
    _whole = BLOCKS  # the most rows that are kept as they are

    def __init__(self, columns: int | Sequence[str] = 0, quantiles: bool = False) -> None:
        self._summary: BlockSums | None = None
        self._values = array("d")  # not yet in the summary, row by row
        self._times = array("d")  # of those rows, since the origin
        self._origin: Stamp | None = None  # the first stamp, in a timed run
        self._clock = 0.0  # the latest time known to have been reached
        self._names = () if isinstance(columns, int) else tuple(columns)
        self._series = columns if isinstance(columns, int) else len(columns)
        self._quantiles = quantiles
        self._blocks = blocks_for(self._series or 1)
        self._whole = min(max(_MOST_WHOLE // (self._series or 1), self._blocks), BLOCKS)

    @property
    def n(self) -> int:
        """The number of values, or of rows, taken so far."""
        return self._held + (self._summary.n if self._summary else 0)

    @property
    def _held(self) -> int:
        return len(self._values) // (self._series or 1)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _values=self._values[:], _times=self._times[:])
        twin._summary = self._summary.copy() if self._summary else None
        return twin

    def _room(self) -> int:
        return (self._whole // 8 if self._summary else self._whole) - self._held

    def update(
        self, values: Rows, *, times: Times | Stamp | None = None, end: Stamp | None = None
    ) -> None:
        """Add the next values. If they are refused, the accumulator is left as it was.

        Parameters
        ----------
        values : number, array_like, frame or dict
            The next of the run, in order. With `columns`: one row, a table with a row for each
            observation, or anything with names, such as a frame, a dict or a named tuple, from
            which the columns are taken by name.
        times : number, datetime64 or array_like, optional
            A stamp for each value, in every update or in none. A value holds until the next stamp.
        end : number or datetime64, optional
            A time until which the last value is known to hold.
        """
        if self._series:
            if end is not None or not self._took_row(values, times):
                self._update_rows(values, times, end)
            return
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
        self._update(self._as_table(values)[0], times, end)

    def _took_row(self, row: Any, stamp: Any) -> bool:
        """Take one row of plain numbers by a short way, if nothing about it needs a closer look."""
        if self._names and isinstance(row, tuple) and hasattr(row, "_fields"):
            row = dict(zip(row._fields, row, strict=True))
        if type(row) is dict and self._names:
            row = [row.get(name) for name in self._names]
        if type(row) not in (list, tuple) or len(row) != self._series or self._room() < 1:
            return False
        if not (_NUMBERS.issuperset(map(type, row)) and all(map(_is_finite, row))):
            return False
        if stamp is not None or self._origin is not None:
            plain = type(stamp) in _STAMPS and type(self._origin) in _STAMPS
            if not (plain and self._clock <= stamp - self._origin < 1e300):
                return False
            self._clock = stamp - self._origin
            self._times.append(self._clock)
        self._values.extend(row)
        return True

    def _as_table(self, rows: Any) -> tuple[Sliceable, tuple[str, ...]]:
        """Return what was given as one series or as (rows, columns), with the columns' names."""
        labels = labels_of(rows)
        if not self._series:
            data = None if labels else at_least_one(rows)
            if data is None or len(data.shape) != 1:
                got = "columns" if data is None else f"the shape {data.shape}"
                raise InputValueError(
                    f"this accumulator takes one series; got {got}. For several, make it with "
                    "Accumulator(columns=...)"
                )
            return data, ()
        if hasattr(rows, "iloc") and rows.ndim == 1 and set(self._names) & set(rows.index):
            labels = list(rows.index)  # one row of a frame
        if labels and _goes_by_place(rows, labels, self._names):
            labels = None
        names = self._names or tuple(map(str, labels or ()))
        data = named_columns(rows, labels, names, self.n) if labels else at_least_one(rows)
        if len(data.shape) == 1 and (self._series == 1 or data.shape[0] in (0, self._series)):
            data = in_memory(data[:]).reshape(-1, self._series)
        if data.shape[1:] != (self._series,):
            raise InputValueError(
                f"the accumulator has {self._series} columns; got the shape {data.shape}. Give "
                f"one row, or a table of shape (rows, {self._series})"
            )
        return data, names

    def _update_rows(self, rows: Rows, times: Times | Stamp | None, end: Stamp | None) -> None:
        data, names = self._as_table(rows)
        try:
            self._update(data, times, end)
        except EntryError as error:
            if names and error.series is not None:
                error.name_run(f"column {names[error.series]!r}")
            raise
        self._names = names

    def _update(self, data: Sliceable, times: Times | Stamp | None, end: Stamp | None) -> None:
        size = data.shape[0]
        if times is not None or end is not None or self._origin is not None:
            self._update_timed(data, times, end)
        elif size <= self._room() and not (self._summary and size >= self._whole // 16):
            self._values.frombytes(self._checked(data).T.tobytes())
        else:
            self._update_long(data)

    def _gated(self, raw: Sliceable, first: int) -> Array:
        return gate(raw[:], first, bool(self._series))

    def _checked(self, raw: Sliceable) -> Array:
        chunk = self._gated(raw, self.n)
        refuse_nonfinite(chunk, self.n, 0 if self._series else None)
        return chunk.astype(np.float64, copy=False)

    def _rows(self) -> Array:
        """Return a copy of the held values, as (series, steps)."""
        return np.array(self._values).reshape(-1, self._series or 1).T

    def _summary_or_new(self, timed: bool) -> BlockSums:
        if self._summary:
            return self._summary
        summary = BlockSums.empty(timed, self._blocks, self._series or 1)
        summary.buckets = [Buckets() for _ in summary.level] if self._quantiles else []
        return summary

    def _settle(self, summary: BlockSums, first_values: Array) -> None:
        """Let the summary stand for the held values, which it has taken."""
        if not (self._summary or self._series):
            self._turns = turns(first_values[:TURNS_HEAD].astype(np.float64), _MOST_TURNS)
        self._summary = summary
        self._values = array("d")
        self._times = array("d")

    def _update_long(self, data: Sliceable) -> None:
        size = data.shape[0]
        step = size if passes_as_it_is(data) else max(CHUNK // (self._series or 1), 1)
        summary = self._summary_or_new(timed=False)
        if self._summary and not self._values and size == step:  # the usual case, at once
            summary.add(self._gated(data, summary.n))
            return
        held = self._rows()
        if held.size:
            summary.add(gate(held, 0, False))
            if self._summary:
                self._values = array("d")
        if self._summary and size > step:  # a later chunk may be refused, so keep a way back
            summary = summary.copy()
        for lo in range(0, size, step):
            summary.add(self._gated(data[lo : lo + step], summary.n))
        if not self._summary:
            held = np.hstack([held[:, :TURNS_HEAD], self._gated(data[:TURNS_HEAD], 0)])
        self._settle(summary, held[0])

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
        step = max(CHUNK // (self._series or 1), 1)
        draft = self if size <= step else copy.copy(self)
        for lo in range(0, size, step):
            part = as_stamps(stamps[lo : lo + step], draft.n)
            origin = plain_stamp(part[0]) if draft._origin is None else draft._origin
            edges = not_before(elapsed(part, np.asarray(origin)), draft._clock)
            check_order(edges, part, draft.n, draft._clock)
            elapsed_at_end(end, np.asarray(origin), edges[-1])  # before anything changes
            draft._append(draft._checked(data[lo : lo + step]), edges)
            draft._origin = origin
        if draft._origin is not None:
            draft._clock = elapsed_at_end(end, np.asarray(draft._origin), draft._clock)
        vars(self).update(vars(draft), _zoned=zoned)

    def _append(self, y: Array, times: Array) -> None:
        """Add checked values, of shape (series, steps), with any elapsed times of theirs."""
        if y.shape[1] > self._room():
            y = np.hstack([self._rows(), y])
            times = np.append(self._times, times)
            count = y.shape[1] - bool(times.size)  # the last timed value has no duration yet
            summary = self._summary_or_new(bool(times.size))
            summary.add(gate(y[:, :count], 0, False), times)
            self._settle(summary, y[0])
            y = y[:, count:]
            times = times[count:]
        self._values.frombytes(y.T.tobytes())
        self._times.frombytes(times.tobytes())
        if times.size:
            self._clock = float(times[-1])

    def _folded(self, until: float) -> BlockSums:
        """Return a new summary that includes the held values, the last of which lasts `until`."""
        summary = self._summary_or_new(self._origin is not None).copy()
        if self._values:
            edges = np.append(self._times, until) if summary.timed else np.empty(0)
            summary.add(gate(self._rows(), 0, False), edges)
        return summary

    def _mixed(self) -> int:
        """Return how many series seem to take turns in what should be one, or 0."""
        if self._summary or self._series:
            return self._turns
        return turns(np.array(self._values[:TURNS_HEAD]), _MOST_TURNS)

    def _sources(self, end: Stamp | None = None) -> list[Source]:
        """Return each series so far, exactly or as block sums. Later updates do not reach them."""
        times = None
        if self._origin is not None:
            check_zone("end", end, self._zoned)
            end = elapsed_at_end(end, np.asarray(self._origin), self._clock)
            check_length(end)
            times = np.array(self._times)
        sources = [Source(row, 0, times, end) for row in np.ascontiguousarray(self._rows())]
        if self._summary:
            summary = self._folded(cast(float, end))
            sources = [BlockSource(summary, k) for k in range(len(sources))]
        for source in sources if self._origin is not None else ():
            source.origin = cast(Origin, self._origin)
            source.zoned = self._zoned
        return sources


def stream_for(first: object, quantiles: bool) -> Stream:
    """Return an empty stream with the columns that its first values have."""
    if labels := labels_of(first):
        return Stream(list(map(str, labels)), quantiles)
    shape = at_least_one(first).shape
    return Stream(shape[1] if len(shape) == 2 else 0, quantiles)


def condensed(trace: Trace, quantiles: bool) -> Source:
    """Return one series of a finished run, from its cut on, in a form that is small to send."""
    source: Source
    if not trace.source.has_values:  # the simulation has reduced it itself
        source = copy.copy(trace.source)
        source.skipped = trace.first
        return source
    if trace.steps <= (_SENT_FOR_QUANTILES if quantiles else 2 * _SENT_BLOCKS):
        check_finite(trace)
        y, edges = load(trace)
        if trace.source.weighted:
            source = Source(np.array(y[0]), weights=np.diff(edges), pooled=True)
        else:
            source = Source(np.array(y[0]), 0, *((edges[:-1], edges[-1]) if trace.timed else ()))
    else:
        summary = BlockSums.empty(trace.timed, _SENT_BLOCKS)
        summary.buckets = [Buckets(np.zeros((_SENT_CELLS, COARSE)))] if quantiles else []
        for chunk in chunks_of(trace):
            summary.add(*chunk)
        source = BlockSource(summary)
    source.lost = trace.discarded
    return source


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


def _after(chunk: Any, count: int) -> tuple[Any, int]:
    """Return what follows the first `count` rows of a chunk, and how many of those it had."""
    if labels := labels_of(chunk):
        parts = {label: _after(column_of(chunk, label), count) for label in labels}
        return {label: rest for label, (rest, _) in parts.items()}, parts[labels[0]][1]
    values = np.atleast_1d(np.asanyarray(sliceable(chunk)))
    return values[count:], min(count, len(values))


def drain(
    chunks: Chunks, times: Times | Chunks | None, unwanted: int, quantiles: bool
) -> tuple[Stream, int]:
    """Return a stream that has taken an iterator's values, and how many it has passed over.

    So many leading values are `unwanted`. They are never summed, as a block could not be split.
    """
    stream = None
    left = unwanted
    for chunk, stamps in _pairs(chunks, times):
        stream = stream or stream_for(chunk, quantiles)
        if left:
            stamps = None if stamps is None else _after(stamps, left)[0]
            chunk, dropped = _after(chunk, left)
            left -= dropped
        try:
            stream.update(chunk, times=stamps)
        except InputError as error:
            if unwanted:
                counting = f"counting from after the {unwanted} discarded values, "
                error.message = counting + error.message
            raise
    return stream or Stream(), unwanted - left
