"""Reduce a Dask array where its chunks live. Scheduling and recovery are Dask's own."""

import bisect
import importlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from .._support._extras import require
from .._support._types import Array, Sliceable
from ._arrays import is_lazy
from ._sweep import Kernel, Reader, Sweep
from ._tasks import Task
from ._trace import Trace

# Steps as (block, first, stop). A block is delayed in the graph, and an array in a task.
Span = list[tuple[Sliceable, int, int]]


T = TypeVar("T")


class _ByName:
    """A kernel that travels as its name. Numba would send the code, and recompile it uncached."""

    def __init__(self, kernel: Kernel) -> None:
        self.module = kernel.__module__
        self.name = kernel.__name__

    def __call__(self, *args: object) -> None:
        getattr(importlib.import_module(self.module), self.name)(*args)


class _Order:
    """One task's instructions, opaque to Dask, so that it does not search them for keys."""

    def __init__(self, reader: Reader, task: Task, axis: int, series: slice) -> None:
        self.lo = task.lo
        self.axis = axis
        self.lags = list(task.lagged())
        first = None if reader.first_series is None else reader.first_series + series.start
        self.reader = replace(reader, level=reader.level[series], first_series=first)
        self.sweeps = [
            s._replace(
                kernel=_ByName(s.kernel),
                by_columns=s.by_columns and _ByName(s.by_columns),
                state=None if s.state is None else s.state[:, series],
            )
            for s in task.sweeps
        ]


def _join(span: Span, axis: int) -> Array:
    parts = [block[(slice(None),) * axis + (slice(lo, hi),)] for block, lo, hi in span]
    if len(parts) == 1:
        return parts[0]
    return (np.ma if any(map(np.ma.isMaskedArray, parts)) else np).concatenate(parts, axis)


def _reduce(order: _Order, values: Span, stamps: Span | Array | None, *lagged: Span) -> list[Array]:
    # Arrays that came over the wire may be read-only, which would compile a second signature.
    sweeps: list[Sweep] = [
        s._replace(cuts=s.cuts.copy(), state=None if s.state is None else s.state.copy())
        for s in order.sweeps
    ]
    earlier = {lag: _join(span, order.axis) for lag, span in zip(order.lags, lagged, strict=True)}
    times = _join(stamps, 0) if isinstance(stamps, list) else stamps
    reader = replace(order.reader, level=order.reader.level.copy())
    return reader.reduce(order.lo, sweeps, _join(values, order.axis), times, earlier)


class _Blocks:
    """The delayed blocks of an array along time."""

    def __init__(self, array: Any, axis: int) -> None:
        self.blocks = np.moveaxis(array.to_delayed(), axis, 0).reshape(array.numblocks[axis], -1)
        widths = array.chunks[1 - axis] if array.ndim == 2 else [1]
        spans = enumerate(itertools.pairwise([0, *np.cumsum(widths).tolist()]))
        self.columns = {k: slice(lo, hi) for k, (lo, hi) in spans if lo < hi}  # their series
        self.starts = [0, *np.cumsum(array.chunks[axis]).tolist()]

    def span(self, lo: int, hi: int, column: int = 0) -> Span:
        starts = self.starts
        hi = min(hi, self.starts[-1])
        met = range(bisect.bisect_right(starts, lo) - 1, bisect.bisect_left(starts, hi))
        return [(self.blocks[k, column], max(lo - starts[k], 0), hi - starts[k]) for k in met]


def _stamp_spans(trace: Trace) -> Callable[[int, int], Span | Array | None]:
    """Return what gives a task its stamps."""
    if is_lazy(trace.source.times):
        return _Blocks(trace.stamps(0, trace.steps), 0).span
    return trace.stamps


def reduce_remotely(trace: Trace, tasks: list[Task]) -> list[list[Array]]:
    """Return each task's summaries, in order."""
    dask = require("dask", "dask")
    axis = trace.source.axis
    values = _Blocks(trace.values(0, trace.steps), axis)
    stamps = _stamp_spans(trace)
    reduce = dask.delayed(_reduce, pure=False)
    graph = [
        [
            reduce(
                _Order(trace.reader, task, axis, series),
                values.span(task.lo, task.hi, column),
                stamps(task.lo, task.hi + 1),
                *(values.span(*span, column) for span in task.lagged().values()),
            )
            for column, series in values.columns.items()
        ]
        for task in tasks
    ]
    return [
        [np.concatenate(parts, axis=1) for parts in zip(*columns, strict=True)]
        for columns in dask.compute(*graph)
    ]


class _Call(Generic[T]):
    """A function of one chunk, opaque to Dask."""

    def __init__(self, function: Callable[[int, Array, Array | None], T], axis: int) -> None:
        self.function = function
        self.axis = axis

    def __call__(self, lo: int, values: Span, stamps: Span | Array | None) -> T:
        times = _join(stamps, 0) if isinstance(stamps, list) else stamps
        return self.function(lo, _join(values, self.axis), times)


def map_remotely(
    trace: Trace, function: Callable[[int, Array, Array | None], T], spans: list[tuple[int, int]]
) -> list[T]:
    """Call `function` with the first step, the values and the stamps of each span of steps."""
    dask = require("dask", "dask")
    axis = trace.source.axis
    array = trace.values(0, trace.steps)
    array = array.rechunk({1 - axis: -1}) if array.ndim == 2 else array
    values = _Blocks(array, axis)
    stamps = _stamp_spans(trace)
    call = dask.delayed(_Call(function, axis), pure=False)
    return list(
        dask.compute(*(call(lo, values.span(lo, hi), stamps(lo, hi + 1)) for lo, hi in spans))
    )
