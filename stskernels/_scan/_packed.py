"""Short runs in one array. Kernels loop over them, and a cut only moves where each begins."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._support._checks import worker_count
from .._support._errors import InputValueError
from .._support._progress import Progress
from .._support._threads import ordered_map
from .._support._types import Array, Counts, Discard, Floats, Origin, Stamp
from ..kernels._ragged import count_below, count_early, put_early_first
from ..kernels._runs import (
    DEVIATION,
    LEVEL,
    MOMENT,
    OFFSET,
    SPREAD,
    TOTALS_WIDTH,
    run_cells,
    run_edges,
    run_totals,
)
from ..kernels._steps import OUT_OF_RANGE
from ._ragged_array import Places, Ragged, alike, bounds_of, read_only
from ._runs import CellMeans, CellPowers, Runs, StandIn, Survey, T
from ._source import Needs, Source, check_enough
from ._stamps import moment_of
from ._trace import CHUNK, Trace, groups

FEWEST_PACKED = 16  # runs: fewer gain nothing, and may as well give what each gives by itself
_SLAB = 2**17  # cells that are worked on at once, and so stay in the cache
_USUAL_WEIGHT = 1e12  # a total beyond this, or its inverse, may need another unit
_NO_EDGES = Ragged(np.empty(0), np.zeros(1, np.int64))


class UnusableRunError(InputValueError):
    """Something is wrong with a packed run. Read by itself, as a source, the run says what."""

    def __init__(self) -> None:
        super().__init__(OUT_OF_RANGE)


class Timing(NamedTuple):
    """The stamps or the weights of packed runs, and any clock. All lie alike, from `starts` on."""

    starts: Counts
    times: Floats | None = None
    weights: Floats | None = None
    clock: Floats | None = None  # times by which a start is cut, and that weight nothing
    origin: Origin | None = None  # the file's own stamp at the time 0
    zoned: bool = False
    moment: float = -math.inf  # from which the stamps count, if the first is earlier


@dataclass(eq=False)
class PackedRuns(Runs):
    """Step i of a run is `values[start + i]`. Only the steps from `first` on need exist."""

    values: Floats
    starts: Counts
    sizes: Counts
    first: Counts
    lost: Counts  # observations that were dropped before the runs were packed
    timing: Timing | None = None
    stand_in: StandIn | None = None
    made_of: str = ""  # what its steps are, in a message, if they are not recorded values
    independent: bool = False
    workers: int = 1
    progress: Progress | None = None

    has_values = True
    shares_steps = False

    def __post_init__(self) -> None:
        self.values = read_only(self.values)
        self.count, self.series = self.sizes.shape
        self.weighted = self.timing is not None and self.timing.weights is not None

    @classmethod
    def of_rows(cls, rows: Ragged, count: int, weights: Floats | None = None) -> Self:
        """Take the rows as so many runs of each series."""
        starts = rows.starts.reshape(count, -1)
        sizes = rows.sizes.reshape(count, -1)
        timing = None if weights is None else Timing(starts, weights=read_only(weights))
        zeros = np.zeros_like(sizes)
        return cls(rows.values, starts, sizes, zeros, zeros, timing)

    def _of_cells(self, cells: Ragged, stand_in: StandIn) -> Self:
        packed = self.of_rows(cells, self.count)
        packed.stand_in = stand_in
        packed.made_of = "means over cells of time"
        packed.independent = self.independent
        return packed

    def _rearranged(self, choose: Callable[[Array], Array]) -> Self:
        """Return the runs that `choose` picks from an array of the shape (runs, series)."""
        return replace(
            self,
            starts=choose(self.starts),
            sizes=choose(self.sizes),
            first=choose(self.first),
            lost=choose(self.lost),
            timing=self.timing and self.timing._replace(starts=choose(self.timing.starts)),
            stand_in=self.stand_in and StandIn(*map(choose, self.stand_in)),
        )

    def _with_values(self, values: Array) -> Self:
        """Return other values at the same steps, from an array that is laid out as `rows` is."""
        starts = bounds_of(self.steps.ravel())[:-1].reshape(self.sizes.shape) - self.first
        made_of = "values that are worked out from a trace"
        return replace(self, values=values, starts=starts, made_of=made_of)

    def rows(self) -> Ragged:
        """Return the values that are not cut."""
        return Ragged.gathered(self.values, (self.starts + self.first).ravel(), self.steps.ravel())

    @property
    def _stamps_or_weights(self) -> Floats | None:
        if self.timing is None:
            return None
        return self.timing.weights if self.weighted else self.timing.times

    @property
    def timed(self) -> bool:
        return self._stamps_or_weights is not None

    @cached_property
    def _edges(self) -> Ragged:
        """When each step starts, counted from the first, and when the last one ends."""
        if self.timing is None or (given := self._stamps_or_weights) is None:
            return _NO_EDGES._replace(bounds=np.zeros(self.sizes.size + 1, np.int64))
        steps = self.steps.ravel()
        starts = (self.timing.starts + self.first).ravel()
        edges = Ragged.empty(steps + 1)
        moment = self.timing.moment
        ordered = run_edges(given, starts, steps, self.weighted, moment, edges.values, edges.starts)
        lengths = edges.values[edges.bounds[1:] - 1]
        most = _USUAL_WEIGHT if self.weighted and not self.made_of else 1e30
        if not (ordered and 1 / most < lengths.min() and lengths.max() < most):
            raise UnusableRunError
        return edges

    def check(self) -> None:
        if not np.isfinite(self.rows().values).all():
            raise UnusableRunError

    def durations(self) -> Floats:
        """Return how long each step lasts, laid out as `rows` is. The runs must be `timed`."""
        return np.delete(np.diff(self._edges.values), self._edges.bounds[1:-1] - 1)

    def _geometry(self, rows: Places = slice(None)) -> tuple[Array, Array, Array, Array, Array]:
        """Return what the kernels of `kernels._runs` take first."""
        starts = (self.starts + self.first).ravel()[rows]
        edges = self._edges
        return self.values, starts, self.steps.ravel()[rows], edges.values, edges.starts[rows]

    @cached_property
    def _totals(self) -> Floats:
        totals = np.empty((TOTALS_WIDTH, self.sizes.size))
        if not run_totals(*self._geometry(), totals):
            raise UnusableRunError
        if self.progress:
            self.progress.values(int(self.steps.sum()), int(self.steps.sum()))
        return totals

    def _total(self, which: int) -> Floats:
        return self._totals[which].reshape(self.sizes.shape)

    @property
    def n(self) -> Counts:
        return self.stand_in.n if self.stand_in else self.steps

    @property
    def discarded(self) -> Counts:
        return self.stand_in.discarded if self.stand_in else self.first + self.lost

    @property
    def length(self) -> Floats:
        if not self.timed:
            return self.steps.astype(np.float64)
        return self._edges.values[self._edges.bounds[1:] - 1].reshape(self.sizes.shape)

    @property
    def duration(self) -> Floats:
        return self.stand_in.duration if self.stand_in else self.length

    @property
    def largest_share(self) -> Floats:
        # From one run to the next the edges fall, so that step is never the greatest.
        largest = np.maximum.reduceat(np.diff(self._edges.values), self._edges.starts)
        return largest.reshape(self.sizes.shape) / self.length

    @property
    def are_numbers(self) -> bool:
        return self.count > 1 and self.sizes.max() == 1 and self.timed == self.weighted

    @property
    def typical(self) -> Floats:
        return self._total(LEVEL)

    def means_and_deviations(self) -> tuple[Floats, Floats]:
        return self._total(LEVEL) + self._total(OFFSET), self._total(DEVIATION)

    def using(self, workers: int | None, progress: Progress | None) -> Self:
        workers = workers or (worker_count(None) if self.sizes.sum() > CHUNK else 1)
        return replace(self, workers=workers, progress=progress)

    def since(self, start: Stamp) -> Self:
        timing = self.timing
        if (
            timing is None
            or (times := timing.times if timing.clock is None else timing.clock) is None
        ):
            raise UnusableRunError
        moment = float(moment_of(start, timing.origin, timing.zoned)[0])
        starts = timing.starts.ravel()
        sizes = self.sizes.ravel()
        if timing.clock is None:  # the step that spans the moment is cut there
            shape = self.length.shape  # which also checks the order of the stamps that are cut
            just_after = np.full((sizes.size, 1), np.nextafter(moment, np.inf))
            ended = count_below(times, starts, sizes, just_after).reshape(shape)
            if (ended == self.sizes).any():
                raise UnusableRunError
            first = np.maximum(ended - 1, 0)
            return replace(self, first=first, timing=timing._replace(moment=moment))
        early = np.empty(sizes.size, np.int64)
        misplaced = count_early(times, starts, sizes, moment, early)
        if misplaced < 0 or (early == sizes).any():
            raise UnusableRunError
        later = replace(self, first=early.reshape(self.sizes.shape))
        if not misplaced:
            return later

        def in_order(column: Floats) -> Floats:  # as when one customer overtakes another
            return read_only(put_early_first(column, times, starts, sizes, moment, early))

        weights = None if timing.weights is None else in_order(timing.weights)
        return replace(later, values=in_order(self.values), timing=timing._replace(weights=weights))

    def as_numbers(self) -> Self:
        weights = None
        if self.timing and self.timing.weights is not None:
            weights = self.timing.weights[self.timing.starts.T]
        joined = self.of_rows(Ragged.of_tables([self.values[self.starts.T]]), 1, weights)
        joined.independent = True
        return joined

    def dropping(self, discard: Discard, methods: Sequence[Needs]) -> Self:
        if isinstance(discard, float):
            count = np.floor(np.round(discard * self.sizes, 6)).astype(np.int64)
        else:
            count = np.full_like(self.sizes, min(int(discard), 2**62))
        return self.starting_at(np.maximum(count - self.lost, self.first), methods)

    def starting_at(self, first: Counts, methods: Sequence[Needs] = ()) -> Self:
        shortest = np.unravel_index((self.sizes - first).argmin(), first.shape)
        lost = int(self.lost[shortest])
        check_enough(methods, int(self.sizes[shortest]) + lost, int(first[shortest]) + lost)
        return self if np.array_equal(first, self.first) else replace(self, first=first)

    def step_at(self, times: Array) -> Counts:
        if not self.timed:
            return np.minimum(np.ceil(times), self.steps).astype(np.int64)
        edges = self._edges
        wanted = np.array(times, np.float64).reshape(-1, 1)
        steps = count_below(read_only(edges.values), edges.starts, self.steps.ravel(), wanted)
        return steps.reshape(self.sizes.shape)

    def take(self, series: Counts) -> Self:
        if series.size == self.series and (series == np.arange(self.series)).all():
            return self
        return self._rearranged(lambda each: each.take(series, axis=1))

    def map_groups(self, held: int, work: Callable[[Counts, Self], T], apart: bool) -> list[T]:
        return [work(np.arange(self.series), self)]  # it was packed so as to fit

    def recut(
        self, series: Counts, first: Counts, stop: Counts | None = None, most: int = 0
    ) -> Iterator[tuple[Counts, Runs]]:
        if not series.size:
            return
        runs = self
        if stop is not None and self.timed:  # as stamps, by which the last step takes no time
            starts = self._edges.starts.reshape(self.sizes.shape) - self.first
            runs = replace(self, timing=Timing(starts, read_only(self._edges.values)))
        runs = runs.take(series).starting_at(first)
        yield series, runs if stop is None else replace(runs, sizes=stop)

    def singly(self) -> Iterator[tuple[slice, Self]]:
        flat = self if self.count == 1 else self._rearranged(lambda each: each.reshape(1, -1))
        yield slice(None), flat

    def keep(self, *, surveys: bool = False, squares: bool = False) -> None:
        pass  # the totals are always kept, and the values are in hand

    def _cells(self, rows: Places, counts: Counts, scales: Floats) -> Ragged:
        cells = Ragged.empty(counts)
        own = np.ascontiguousarray(scales[:, rows])
        run_cells(*self._geometry(rows), own, cells.bounds, cells.values)
        return cells

    def map_surveys(
        self, counts: Counts, work: Callable[[Survey], T], *, moment: bool = False
    ) -> list[tuple[Places, T]]:
        totals = self._totals
        counts = counts.ravel()

        def survey(rows: Counts) -> tuple[Places, T]:
            cells = self._cells(rows, counts[rows], totals).values.reshape(rows.size, -1)
            level, offset, spread = totals[: SPREAD + 1, rows]
            found = Survey(rows, cells, level + offset, spread, spread, totals[MOMENT, rows])
            return rows, work(found)

        slabs = []
        for rows in alike(counts):
            size = max(_SLAB // int(counts[rows[0]]), 1)
            slabs += [rows[lo : lo + size] for lo in range(0, rows.size, size)]
        return list(ordered_map(survey, slabs, self.workers if len(slabs) > 1 else 1))

    def cell_means(self, counts: Counts) -> CellMeans:
        cells = self._cells(slice(None), counts.ravel(), self._totals)
        return CellMeans(cells, self._total(LEVEL) + self._total(OFFSET), self._total(SPREAD))

    def cell_powers(self, counts: Counts) -> CellPowers:
        scales = np.zeros((SPREAD + 1, self.sizes.size))
        scales[SPREAD] = 1.0
        squared = self.squares_about(np.zeros(self.sizes.shape))
        squares = squared._cells(slice(None), counts.ravel(), scales)
        scales[LEVEL] = self._totals[LEVEL]
        values = self._cells(slice(None), counts.ravel(), scales)
        return CellPowers(values, squares, *map(self._total, (LEVEL, OFFSET, SPREAD)))

    def draws(self, count: int) -> Floats:
        if not self.timed:
            starts = (self.starts + self.sizes - count).T.ravel()
            last = Ragged.gathered(self.values, starts, np.full(starts.size, count))
            return last.values.reshape(self.series, self.count, count)
        edges = self._edges
        times = (np.arange(count) + 0.5) * (self.length.reshape(-1, 1) / count)
        just_after = np.nextafter(times, np.inf)
        begun = count_below(read_only(edges.values), edges.starts, self.steps.ravel(), just_after)
        places = (self.starts + self.first).reshape(-1, 1) + begun - 1
        return self.values[places].reshape(self.count, self.series, count).swapaxes(0, 1)

    def _sources(self) -> Iterator[tuple[Counts, Source]]:
        """A method's kernels take a table, so its series must have the same steps."""
        rows = self.rows()
        if not self.timed:
            yield from ((series, Source(table, axis=1)) for series, table in rows.tables())
            return
        for k, (steps, span) in enumerate(zip(rows.spans(), self._edges.spans(), strict=True)):
            edges = self._edges.values[span]
            if self.weighted:
                source = Source(rows.values[steps], weights=np.diff(edges), pooled=True)
            else:
                source = Source(rows.values[steps], 0, edges[:-1], edges[-1])
            yield np.array([k]), source

    def tables(self, methods: Sequence[Needs]) -> Iterator[tuple[Places, Trace]]:
        for series, source in self._sources():
            source.made_of = self.made_of
            held = sum(method._summary_size(source.size) for method in methods) or 1
            for group in groups(source, held):
                yield series[group], Trace(source, 0, group, self.workers, self.progress)

    def _elementwise(self, transform: Callable[..., Array], *each: Array) -> Floats:
        """Return `transform(*each, y)`, flat. The last axis of `each` has an entry for each run."""
        rows = self.rows()
        width = np.gcd.reduce(rows.sizes)  # so equal runs need no entry for each value
        repeats = rows.sizes // width
        spread = [np.repeat(own, repeats, axis=-1) for own in each]
        with np.errstate(all="ignore"):  # what is not finite is refused when it is measured
            return read_only(transform(*spread, rows.values.reshape(-1, width)))

    def transformed(
        self, transform: Callable[..., Array], *each: Array, series: int = 0, dtype: type = float
    ) -> Self:
        values = self._elementwise(transform, *(np.tile(own, self.count) for own in each))
        stacked = self._with_values(values)
        copies = max(series // self.series, 1)
        if copies > 1:
            stacked = stacked._rearranged(lambda own: np.tile(own, copies))
            stacked.starts += np.repeat(np.arange(copies), self.series) * (values.size // copies)
        return stacked

    def squares_about(self, centres: Array) -> Self:
        squares = self._elementwise(squared_deviations, self._totals[LEVEL], centres.ravel())
        return self._with_values(squares)

    def same_stamps(self, other: Runs) -> Array:
        same = np.zeros(self.sizes.shape, bool)
        if not isinstance(other, PackedRuns) or self.timed != other.timed:
            return same
        if not self.timed:
            return ~same
        equal = (self.sizes == other.sizes) & (self.weighted == other.weighted)
        if equal.any():
            own, others = (runs._whole_timing(equal) for runs in (self, other))
            same[equal] = own.totals(own.values != others.values) == 0
        return same

    def _whole_timing(self, chosen: Array) -> Ragged:
        assert self.timing is not None
        given = self._stamps_or_weights
        assert given is not None
        return Ragged.gathered(given, self.timing.starts[chosen], self.sizes[chosen])

    def minus(self, other: Self, gains: Array, other_gains: Array) -> Self:
        return self._with_values(self._times(gains) - other._times(other_gains))

    def _times(self, gains: Array) -> Floats:
        rows = self.rows()
        if (gains == 1).all():
            return rows.values
        return rows.values * rows.repeated(np.tile(gains, self.count))


def squared_deviations(levels: Array, centres: Array, y: Array) -> Array:
    return ((y - levels[:, None]) - centres[:, None]) ** 2
