"""Runs that are read a chunk at a time: long ones, stored ones, tables and accumulators."""

import copy
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from .._support._checks import worker_count
from .._support._errors import InputError, InputValueError, in_run
from .._support._progress import Progress
from .._support._threads import ordered_map
from .._support._types import Array, Counts, Discard, Floats, Stamp
from ..kernels._powers import POWERS_WIDTH, SQUARE, cell_powers
from ..kernels._steps import AREA, equal_cuts, totals
from ._derived import derived
from ._gate import gate, refuse_nonfinite, with_gaps
from ._packed import PackedRuns, squared_deviations
from ._passes import check_finite, load, run_one, run_pass, threads_for
from ._path import StandardizedPath, cannot_be_squared, cell_means, mean_and_deviation
from ._ragged_array import Places, Ragged
from ._runs import CellMeans, CellPowers, Runs, StandIn, Survey, T
from ._source import (
    VARIANCE_OUT_OF_RANGE,
    Account,
    CellSource,
    Needs,
    Source,
    are_numbers,
    same_stamps,
)
from ._start_time import since
from ._sweep import Sweep, in_rows
from ._trace import CHUNK, Trace, groups

_MOST_COPIED = 2**22  # values
_TILE = 2**15  # values, whose lines of memory stay in the cache
_WORTH_A_THREAD = 2**17  # values of one run


class ChunkedRuns(Runs):
    """A source for each run. Where the sources are tables, this is the `group` of their series."""

    shares_steps = True

    def __init__(
        self,
        sources: Sequence[Source],
        group: slice | None = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self.sources = sources
        self.group = group or slice(0, sources[0].series)
        self.workers = workers
        self.progress = progress
        self.count = len(sources)
        self.series = self.group.stop - self.group.start
        self.weighted = sources[0].weighted
        self.independent = sources[0].independent
        self._traces: Sequence[Trace] = ()  # which are made by the cut

    @classmethod
    def of_traces(cls, traces: Sequence[Trace]) -> Self:
        first = traces[0]
        runs = cls([trace.source for trace in traces], first.group, first.workers, first.progress)
        runs._traces = traces
        return runs

    def _with_sources(self, sources: Sequence[Source], group: slice | None = None) -> Self:
        return type(self)(sources, group or self.group, self.workers, self.progress)

    @property
    def traces(self) -> Sequence[Trace]:
        self._traces = self._traces or self._cut(self._firsts(), ())._traces
        return self._traces

    def _firsts(self) -> list[int]:
        return [trace.first for trace in self._traces] or [own.skipped for own in self.sources]

    def _by_run(self, values: Sequence[float]) -> Array:
        column = np.array(values)[:, None]
        return column if self.series == 1 else column.repeat(self.series, axis=1)

    @property
    def sizes(self) -> Counts:  # type: ignore[override]
        return self._by_run([source.size for source in self.sources])

    @property
    def first(self) -> Counts:  # type: ignore[override]
        return self._by_run(self._firsts())

    @property
    def steps(self) -> Counts:
        return self._by_run([trace.steps for trace in self.traces])

    @property
    def n(self) -> Counts:
        return self._by_run([trace.n for trace in self.traces])

    @property
    def discarded(self) -> Counts:
        return self._by_run([trace.discarded for trace in self.traces])

    @property
    def length(self) -> Floats:
        return self._by_run([trace.length for trace in self.traces])

    @property
    def duration(self) -> Floats:
        return self._by_run([trace.duration for trace in self.traces])

    @property
    def largest_share(self) -> Floats:
        return self._by_run([trace.largest_share for trace in self.traces])

    @property
    def typical(self) -> Floats:
        return np.array([trace.base + trace.reader.level for trace in self.traces])

    @property
    def has_values(self) -> bool:  # type: ignore[override]
        return all(source.has_values for source in self.sources)

    @property
    def are_numbers(self) -> bool:
        return are_numbers(self.sources)

    def means_and_deviations(self) -> tuple[Floats, Floats]:
        means, deviations = zip(*self._map(mean_and_deviation), strict=True)
        return np.array(means), np.array(deviations)

    def using(self, workers: int | None, progress: Progress | None) -> Self:
        if not workers:
            large = sum([source.size for source in self.sources]) * self.series > CHUNK
            workers = worker_count(None) if large else 1
        if workers == self.workers and progress is self.progress:
            return self
        return type(self)(self.sources, self.group, workers, progress)

    def since(self, start: Stamp) -> Self:
        later = []
        for source in self.sources:
            try:
                later.append(since(source, start))
            except InputError as error:
                source.explain(error)
                raise
        return self._with_sources(later)

    def as_numbers(self) -> Self:
        numbers = []
        for run in self.sources:
            with in_run(run.name):
                numbers.append(gate(run.part(slice(None), slice(0, 1)), 0, run.transposed))
                refuse_nonfinite(numbers[-1], 0, None)
        values = np.hstack(numbers)
        weights = [with_gaps(run.weights.weights[0:1]) for run in self.sources if run.weights]
        joined = Source(
            values if self.sources[0].table else values[0],
            axis=-1,
            weights=np.hstack(weights) if weights else None,
        )
        joined.independent = True
        return self._with_sources([joined])

    def _cut(self, firsts: Iterable[int], methods: Sequence[Needs]) -> Self:
        """A trace that loses nothing serves again, with what has been measured of it."""
        traces = []
        for k, (source, first) in enumerate(zip(self.sources, firsts, strict=True)):
            try:
                source.check_enough(methods, first)
            except InputError as error:
                error.name_run(source.name)
                raise
            if self._traces and self._traces[k].first == first:
                traces.append(self._traces[k])
            else:
                traces.append(Trace(source, first, self.group, self.workers, self.progress))
        cut = self._with_sources(self.sources)
        cut._traces = traces
        return cut

    def dropping(self, discard: Discard, methods: Sequence[Needs]) -> Self:
        return self._cut([source.steps_dropped(discard) for source in self.sources], methods)

    def starting_at(self, first: Counts, methods: Sequence[Needs] = ()) -> Self:
        return self._cut(first.max(axis=1).tolist(), methods)

    def step_at(self, times: Array) -> Counts:
        steps = np.empty(times.shape, np.int64)
        for trace, wanted, found in zip(self.traces, times, steps, strict=True):
            if trace.timed:  # each may take a look at stored stamps
                distinct, places = np.unique(wanted, return_inverse=True)
                found[:] = np.array([trace.step_at(time) for time in distinct.tolist()])[places]
            else:
                found[:] = np.minimum(np.ceil(wanted), trace.steps)
        return steps

    def _group(self, lo: int, hi: int) -> slice:
        return slice(self.group.start + int(lo), self.group.start + int(hi))

    def take(self, series: Counts) -> Self:
        if series.size == self.series:
            return self
        some = self._with_sources(self.sources, self._group(series[0], series[-1] + 1))
        return some._cut(self._firsts(), ())

    def map_groups(self, held: int, work: Callable[[Counts, Self], T], apart: bool) -> list[T]:
        """Threads go to the groups if there are enough of them, and else to each one's chunks."""
        longest = max(self.sources, key=lambda source: source.size)
        slices = list(groups(longest, held, apart=apart))
        shared = len(slices) >= 2 * self.workers and not self.sources[0].lazy
        threads = self.workers if shared else 1

        def of_group(group: slice) -> T:
            runs = type(self)(self.sources, group, self.workers // threads, self.progress)
            return work(np.arange(group.start, group.stop), runs)

        return list(ordered_map(of_group, slices, threads))

    def recut(
        self, series: Counts, first: Counts, stop: Counts | None = None, most: int = _MOST_COPIED
    ) -> Iterator[tuple[Counts, Runs]]:
        if not series.size:
            return
        ends = self.sizes[:, series] if stop is None else stop
        keys = np.vstack([series - np.arange(series.size), first, ends])
        breaks = np.flatnonzero(np.diff(keys).any(axis=0)) + 1  # between neighbours cut alike
        steps = int(ends.max(axis=1).sum())
        if breaks.size and steps <= min(most, _MOST_COPIED) and all(map(_in_hand, self.sources)):
            size = _MOST_COPIED // steps
            for some in (slice(lo, lo + size) for lo in range(0, series.size, size)):
                yield series[some], self._copied(series[some], first[:, some], ends[:, some])
            return
        for places in np.split(np.arange(series.size), breaks):
            runs = self
            k = places[0]
            if stop is not None or places.size < self.series:
                sources = self.sources
                if stop is not None:
                    sources = list(map(_head, sources, stop[:, k].tolist()))
                runs = self._with_sources(sources, self._group(series[k], series[places[-1]] + 1))
            yield series[places], runs._cut(first[:, k].tolist(), ())

    def _copied(self, series: Counts, first: Counts, stop: Counts) -> PackedRuns:
        """Pack some series of tables in memory. Neighbours share their lines of memory."""
        tables = []
        for source, begin, end in zip(self.sources, first.min(1), stop.max(1), strict=True):
            part = source.part(self.group, slice(begin, end))
            part = part.T if source.transposed else part
            table = np.empty((series.size, end - begin))
            tile = max(_TILE // series.size, 64)
            for lo in range(0, end - begin, tile):
                table[:, lo : lo + tile] = part[series, lo : lo + tile]
            tables.append(table)
        rows = Ragged.of_tables(tables)
        starts = rows.starts.reshape(first.shape) - first.min(axis=1, keepdims=True)
        lost = np.zeros_like(first)
        packed = PackedRuns(rows.values, starts, stop.copy(), first.copy(), lost)
        return packed.using(self.workers, self.progress)

    def singly(self) -> Iterator[tuple[slice, Self]]:
        for k, trace in enumerate(self.traces):
            yield slice(k * self.series, (k + 1) * self.series), self.of_traces([trace])

    def check(self) -> None:
        for trace in self.traces:
            check_finite(trace)

    def keep(self, *, surveys: bool = False, squares: bool = False) -> None:
        for trace in self.traces:
            trace.wants_squares = squares
            if surveys and trace.surveys is None:
                trace.surveys = {}

    def _map(self, work: Callable[..., T], *each: Iterable[object]) -> list[T]:
        """Call `work` on each trace. Threads go to the runs, unless each has use for them."""
        traces = self.traces
        if self.count == 1 or self.workers == 1:
            return list(map(work, traces, *each))
        long = sum(trace.steps for trace in traces) * self.series >= _WORTH_A_THREAD * self.count
        serial = all(threads_for(trace) == 1 and not trace.source.lazy for trace in traces)
        threads = self.workers if long and serial else 1
        return list(ordered_map(lambda own: work(*own), zip(traces, *each, strict=True), threads))

    def map_surveys(
        self, counts: Counts, work: Callable[[Survey], T], *, moment: bool = False
    ) -> list[tuple[Places, T]]:
        def survey(trace: Trace, count: int, k: int) -> tuple[Places, T]:
            rows = slice(k * self.series, (k + 1) * self.series)
            return rows, work(_survey(trace, rows, count, moment))

        return self._map(survey, counts[:, 0].tolist(), range(self.count))

    def cell_means(self, counts: Counts) -> CellMeans:
        paths, cells = zip(*self._map(cell_means, counts[:, 0].tolist()), strict=True)
        means = np.array([path.mean for path in paths])
        return CellMeans(Ragged.of_tables(cells), means, np.array([path.spread for path in paths]))

    def cell_powers(self, counts: Counts) -> CellPowers:
        found = self._map(_powers, counts[:, 0].tolist())
        values, squares, offsets, spreads = zip(*found, strict=True)
        base = self.traces[0].base
        return CellPowers(
            Ragged.of_tables(values),
            Ragged.of_tables(squares),
            np.array([trace.reader.level + (trace.base - base) for trace in self.traces]),
            np.array(offsets),
            np.array(spreads),
        )

    def draws(self, count: int) -> Floats:
        draws = np.empty((self.series, self.count, count))
        for k, trace in enumerate(self.traces):
            y, edges = load(trace, 0 if trace.timed else trace.steps - count)
            if trace.timed:
                times = (np.arange(count) + 0.5) * (trace.length / count)
                y = y[:, np.searchsorted(edges, times, "right") - 1]
            draws[:, k] = y
        return draws

    def tables(self, methods: Sequence[Needs]) -> Iterator[tuple[Places, Trace]]:
        yield slice(None), self.traces[0]

    def _of_cells(self, cells: Ragged, stand_in: StandIn) -> Self:
        series = stand_in.n.shape[1]
        tables = np.split(cells.values, cells.bounds[series:-1:series])
        by_run = zip(tables, *(each[:, 0].tolist() for each in stand_in), strict=True)
        sources = []
        for table, n, discarded, duration in by_run:
            account = Account(n, discarded, duration=duration)
            sources.append(CellSource(table.reshape(series, -1), account))
            sources[-1].independent = self.independent
        return type(self)(sources)

    def transformed(
        self, transform: Callable[..., Array], *each: Array, series: int = 0, dtype: type = float
    ) -> Self:
        bound = functools.partial(transform, *each)
        rows = series or self.series
        return self.of_traces([trace.transformed(bound, rows, dtype) for trace in self.traces])

    def squares_about(self, centres: Array) -> Self:
        return self.of_traces(list(map(_squares_about, self.traces, centres)))

    def same_stamps(self, other: Runs) -> Array:
        if not isinstance(other, ChunkedRuns):
            return np.zeros((self.count, self.series), bool)
        return self._by_run(list(map(same_stamps, self.sources, other.sources)))

    def minus(self, other: Self, gains: Array, other_gains: Array) -> Self:
        subtract = functools.partial(_subtract, gains.item(), other_gains.item())
        gaps = []
        for one, two in zip(self.traces, other.traces, strict=True):
            source = derived([one.source, two.source], slice(0, 1), subtract, 1)
            gaps.append(Trace(source, one.first, slice(0, 1), one.workers, one.progress))
        return self.of_traces(gaps)


def traces_of(runs: Runs) -> Sequence[Trace]:
    """Return each run of one long series, or of a table, for work that takes them one by one."""
    assert isinstance(runs, ChunkedRuns)
    return runs.traces


def _in_hand(source: Source) -> bool:
    array = source.array
    return type(array) is np.ndarray and array.dtype.kind in "biuf" and source.times is None


def _head(source: Source, size: int) -> Source:
    """Return the first observations of the source, without reading them."""
    head = copy.copy(source)
    head.size = size
    head.end = None
    if source.lazy:
        head.array = source.array[(slice(None),) * source.axis + (slice(size),)]
    return head


def _survey(trace: Trace, rows: slice, count: int, with_moment: bool) -> Survey:
    """Without the moment the sweep is that of "auto", and can be shared with it."""
    path = StandardizedPath(trace)
    moment = None
    if with_moment:
        moments = run_one(trace, path.moments(count, 2))
        rises = moments[:, :, 0]
        # t is a cell's middle plus u / 2 of its width.
        middles = np.arange(count)[:, None] - (count - 1) / 2
        moment = (middles * rises + moments[:, :, 1] / 2).sum(axis=0) / count
        cells = np.multiply(rises.T, count, order="C")
    else:
        cells = run_one(trace, path.cell_means(count))
    return Survey(rows, cells, path.mean, path.spread, path.known_spread, moment)


def _powers(trace: Trace, count: int) -> tuple[Array, Array, Array, Array]:
    """Return one run's part of `CellPowers`, but for its level."""
    if trace.whole is not None and count == trace.steps:  # each cell is one value, and in hand
        path, _ = cell_means(trace, 1)
        values = in_rows(trace.whole) - trace.reader.level[:, None]
        with np.errstate(over="ignore"):
            return values, values * values, path.offset, path.spread
    cuts = equal_cuts(trace.length, count)
    (survey,) = run_pass(trace, [Sweep(cell_powers, cuts, POWERS_WIDTH)])
    offset, spread, _ = totals(survey, trace.length)
    if cannot_be_squared(spread).any():
        raise InputValueError(VARIANCE_OUT_OF_RANGE)
    widths = np.diff(cuts)
    squares = survey[:, :, SQUARE].T / widths
    if within := trace.source.variances_within(trace.first):
        path, inner = cell_means(Trace(within, trace.first), count)
        squares += path.mean + path.spread * inner
    return survey[:, :, AREA].T / widths, squares, offset, spread


def _squares_about(run: Trace, centres: Array) -> Trace:
    transform = functools.partial(squared_deviations, run.reader.level, centres)
    if within := run.source.variances_within(run.first):
        with np.errstate(over="ignore"):  # in a start that is dropped
            within.array = within.array + transform(run.source.array[None])[0]
        return Trace(within, run.first)
    return run.transformed(transform, run.series)


def _subtract(gain: float, other_gain: float, both: Array) -> Array:
    if gain == other_gain == 1:
        return both[:1].astype(np.float64) - both[1:]
    return gain * both[:1].astype(np.float64) - other_gain * both[1:].astype(np.float64)
