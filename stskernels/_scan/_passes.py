"""Read a trace chunk by chunk. Methods share each pass, and chunks merge in a fixed order."""

import itertools
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._support._errors import InputError
from .._support._threads import ordered_map
from .._support._types import Array
from ._dask import map_remotely, reduce_remotely
from ._gate import refuse_nonfinite
from ._sweep import NO_EDGES, Reader, Sweep
from ._tasks import Task, plan_tasks
from ._trace import Trace

_WORTH_THREADS = 30_000_000  # values in memory
T = TypeVar("T")
# A computation yields the sweep that it needs next, is sent the merged result, and returns a T.
Steps = Generator[Sweep, Array, T]


def threads_for(trace: Trace, values: int = 0) -> int:
    """Return how many threads a pass is worth that reads so many values, or else all of them."""
    values = values or trace.steps * trace.series
    cheap = isinstance(trace.source.array, np.ndarray) and values < _WORTH_THREADS
    return 1 if cheap or len(trace.bounds) == 2 else trace.workers


def _reduce_here(trace: Trace, task: Task) -> list[Array]:
    values = trace.values(task.lo, task.hi)
    stamps = trace.stamps(task.lo, task.hi + 1)
    earlier = {lag: trace.values(*span) for lag, span in task.lagged().items()}
    parts = trace.reader.reduce(task.lo, task.sweeps, values, stamps, earlier)
    trace.let_go([values, *earlier.values()], stamps)
    return parts


def run_pass(trace: Trace, sweeps: list[Sweep]) -> list[Array]:
    """Read the trace once, and return each sweep's result, of shape (cells, series, width)."""
    try:
        if trace.surveys is None or any(sweep.state is not None for sweep in sweeps):
            return _read(trace, sweeps)
        keys = list(map(_identity, sweeps))
        new = {key: s for key, s in zip(keys, sweeps, strict=True) if key not in trace.surveys}
        if new:
            trace.surveys.update(zip(new, _read(trace, list(new.values())), strict=True))
        return [trace.surveys[key] for key in keys]
    except InputError as error:
        trace.source.explain(error)
        raise


def _read(trace: Trace, sweeps: list[Sweep]) -> list[Array]:
    progress = trace.progress
    if trace.whole is not None and not progress:
        earlier = {s.lag: trace.values(0, trace.steps - s.lag) for s in sweeps if s.lag}
        return trace.reader.apply(0, sweeps, trace.whole, NO_EDGES, earlier)
    if len(trace.bounds) == 2 and not (trace.source.lazy or progress):
        return _reduce_here(trace, Task(0, trace.steps, sweeps, []))
    tasks = plan_tasks(trace, sweeps)
    values = sum(task.hi - task.lo for task in tasks) * trace.series
    if progress:
        progress.values(0, values)
    results: Iterable[list[Array]]
    if trace.source.lazy:
        results = reduce_remotely(trace, tasks)
    else:
        workers = threads_for(trace, values) if len(tasks) > 1 else 1
        results = ordered_map(lambda task: _reduce_here(trace, task), tasks, workers)
    merged = [np.zeros((sweep.cuts.size - 1, trace.series, sweep.width)) for sweep in sweeps]
    with np.errstate(over="ignore", invalid="ignore"):  # `totals` refuses an overflow
        for task, parts in zip(tasks, results, strict=True):
            for (k, lo), part in zip(task.places, parts, strict=True):
                merged[k][lo : lo + len(part)] += part
            if progress:
                progress.values((task.hi - task.lo) * trace.series)
    return merged


def _identity(sweep: Sweep) -> Hashable:
    return (sweep.kernel, sweep.width, sweep.cuts.tobytes()) if sweep.state is None else id(sweep)


def run_one(trace: Trace, job: Steps[T]) -> T:
    """Drive a computation to its end."""
    try:
        sweep = next(job)
        while True:
            sweep = job.send(run_pass(trace, [sweep])[0])
    except StopIteration as done:
        return done.value


def run_together(trace: Trace, jobs: Sequence[Steps[T]]) -> list[T]:
    """Drive the computations to their ends, in step. Equal surveys are made once."""
    results: dict[int, T] = {}
    replies: dict[int, Array | None] = dict.fromkeys(range(len(jobs)))
    while True:
        asked = {}
        for k, reply in replies.items():
            try:
                asked[k] = next(jobs[k]) if reply is None else jobs[k].send(reply)
            except StopIteration as done:
                results[k] = done.value
        if not asked:
            return [results[k] for k in range(len(jobs))]
        keys = [_identity(sweep) for sweep in asked.values()]
        distinct = dict(zip(keys, asked.values(), strict=True))
        merged = run_pass(trace, list(distinct.values()))
        answers = dict(zip(distinct, merged, strict=True))
        replies = {k: answers[key] for k, key in zip(asked, keys, strict=True)}


class Chunk(NamedTuple):
    y: Array  # gated, of shape (series, steps)
    edges: Array  # empty for steps of one unit
    first: int  # the source's index of its first step
    first_series: int | None

    def refuse_nonfinite(self) -> None:
        refuse_nonfinite(self.y, self.first, self.first_series)


@dataclass(frozen=True)
class _Picking(Generic[T]):
    reader: Reader
    pick: Callable[[Chunk], T]

    def __call__(self, lo: int, values: ArrayLike, stamps: ArrayLike | None) -> T:
        reader = self.reader
        y, edges = reader.load(lo, values, stamps)
        return self.pick(Chunk(y, edges, reader.first + lo, reader.first_series))


def pick_pass(trace: Trace, pick: Callable[[Chunk], T]) -> list[T]:
    """Return what `pick` finds in each chunk, where a sweep could only add values up.

    Over Dask, `pick` must be picklable.
    """
    picking = _Picking(trace.reader, pick)
    spans = list(itertools.pairwise(trace.bounds))

    def here(span: tuple[int, int]) -> T:
        lo, hi = span
        values = trace.values(lo, hi)
        stamps = trace.stamps(lo, hi + 1)
        result = picking(lo, values, stamps)
        trace.let_go([values], stamps)
        if trace.progress:
            trace.progress.values((hi - lo) * trace.series, (hi - lo) * trace.series)
        return result

    try:
        if trace.source.lazy:
            return map_remotely(trace, picking, spans)
        return list(ordered_map(here, spans, trace.workers if len(spans) > 1 else 1))
    except InputError as error:
        trace.source.explain(error)
        raise


def check_finite(trace: Trace) -> None:
    """Raise for the first value that is not finite."""
    pick_pass(trace, Chunk.refuse_nonfinite)


def load(trace: Trace, lo: int = 0) -> tuple[Array, Array]:
    """Return the values from step `lo` on, as (series, steps), and their edges if it is timed."""
    return trace.reader.load(lo, trace.values(lo, trace.steps), trace.stamps(lo, trace.steps))


def chunks_of(trace: Trace) -> Iterator[tuple[Array, Array]]:
    """Yield each chunk in order, as `load` gives it. Every value is finite."""
    for lo, hi in itertools.pairwise(trace.bounds):
        try:
            y, edges = trace.reader.load(lo, trace.values(lo, hi), trace.stamps(lo, hi + 1))
            refuse_nonfinite(y, trace.first + lo, trace.reader.first_series)
        except InputError as error:
            trace.source.explain(error)
            raise
        yield y, edges
