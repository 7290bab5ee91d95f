"""The one place where the start of a run is cut: by a time, a count, a share or a search."""

import copy
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from .._methods._auto import Auto
from .._methods._method import Method, RunsAsBatches, check_enough
from .._methods._spectrum import CELLS
from .._scan._block_sums import BlockSource
from .._scan._gate import gate, refuse_nonfinite, with_gaps
from .._scan._source import Source, same_stamps
from .._scan._trace import CHUNK, Trace, groups, room_for_runs
from .._support._checks import worker_count
from .._support._errors import InputError, InputTypeError, InputValueError, in_run
from .._support._messages import option
from .._support._threads import ordered_map
from .._support._types import Counts, Stamp
from ..kernels._lanes import LANES
from ._outcome import sideways_hint
from ._quantity import Quantity, Warmup, Warmups, are_numbers
from ._sample import Sample
from ._settings import Settings
from ._start_time import since
from ._warmup_search import doubt_of_leftovers, doubt_of_warmups, latest, search

T = TypeVar("T")
_SEARCHING = (Auto(),)  # the search needs as many values as this method does
_MOST_COPIED = 2**19  # values
_MOST_TRANSPOSED = 4_000_000  # values
_TILE = 512  # steps, whose lines of memory stay in the first cache


def _check_blocks(methods: Sequence[Method], source: BlockSource, first: int) -> None:
    # Judge by the fewest blocks that there can be, so a method is never refused in mid-run.
    blocks = min(source.size - first, source.most_blocks // 2)
    for method in methods:
        if method._fewest_blocks() > blocks:
            most = blocks * method._segments() // method._fewest_blocks()
            remedy = f"use m up to {most}" if most > 1 else "discard less"
            raise InputValueError(
                f"{method} has too many batches for the accumulator's {source.size - first} block "
                f"sums; {remedy}, or store the trace and pass it to interval"
            )


def _check_enough(methods: Sequence[Method], run: Source, first: int) -> None:
    try:
        if isinstance(run, BlockSource):
            _check_blocks(methods, run, first)
        else:
            hint = sideways_hint(run.series, run.size) if run.table else ""
            check_enough(methods, run.size + run.lost, first + run.lost, hint)
    except InputError as error:
        error.name_run(run.name)
        raise


def _since(run: Source, start: Stamp) -> Source:
    try:
        return since(run, start)
    except InputError as error:
        run.explain(error)
        raise


def _joined(runs: Sequence[Source]) -> Source:
    """Put runs of one number each into one source, whose values are independent."""
    numbers = []
    for run in runs:
        with in_run(run.name):
            numbers.append(gate(run.part(slice(None), slice(0, 1)), 0, run.transposed))
            refuse_nonfinite(numbers[-1], 0, None)
    values = np.hstack(numbers)
    weights = [with_gaps(run.weights.weights[0:1]) for run in runs if run.weights]
    joined = Source(
        values if runs[0].table else values[0], -1, weights=np.hstack(weights) if weights else None
    )
    joined.independent = True
    return joined


def _in_rows(run: Source, group: slice) -> Source:
    """Return a copy of some series of a table in memory, with each in a row of its own."""
    part = copy.copy(run)
    columns = run.part(group, slice(None))
    columns = columns.T if run.transposed else columns
    rows = part.array = np.empty(columns.shape, columns.dtype)
    for lo in range(0, run.size, _TILE):
        rows[:, lo : lo + _TILE] = columns[:, lo : lo + _TILE]
    part.axis = 1
    part.series = len(rows)
    return part


class _Trimmer:
    """The runs of a quantity, and how their starts are to go."""

    __slots__ = ("methods", "quantity", "runs", "searches", "settings", "workers")

    def __init__(self, quantity: Quantity, settings: Settings) -> None:
        runs = quantity.runs
        if settings.period and any(isinstance(run, BlockSource) for run in runs):
            raise InputTypeError(
                "an accumulator sums its values as plain numbers, not as angles; store the angles, "
                "or give it their sines and cosines as columns and call function_of_means"
            )
        if settings.start is not None:
            runs = [_since(run, settings.start) for run in runs]
        if len(runs) > 1 and are_numbers(runs):
            runs = [_joined(runs)]
        if runs[0].independent:
            if isinstance(settings.discard, int) and settings.discard:
                raise InputValueError(
                    "each run is one number, so it has no start to drop; leave out "
                    + option("discard")
                )
            settings = settings._replace(discard=0)
        self.quantity = quantity
        self.settings = settings
        self.runs = runs
        self.searches = settings.discard == "auto"
        self.methods = settings.methods
        if (
            len(runs) > 1 or runs[0].independent
        ):  # each run is one batch, and needs the values for one
            self.methods = [RunsAsBatches(str(method)) for method in settings.methods]
        self.workers = settings.workers or 1
        for run in () if settings.workers else runs:
            if run.size * run.series > CHUNK:
                self.workers = worker_count(None)

    @property
    def together(self) -> bool:
        """Whether the runs are searched together. The named methods keep each run's own."""
        return all(isinstance(method, Auto) for method in self.settings.methods)

    def _trace(self, run: Source, first: int, group: slice, workers: int) -> Trace:
        _check_enough(self.methods, run, first)
        return Trace(run, first, group, workers, self.settings.progress)

    def _sample(self, traces: Sequence[Trace]) -> Sample:
        return Sample(traces, self.settings.period or self.quantity.period, self.quantity.name)

    def fixed(self, group: slice, workers: int) -> Sample:
        """Cut a count or a share."""
        discard = self.settings.discard
        return self._sample(
            [self._trace(run, run.steps_dropped(discard), group, workers) for run in self.runs]
        )

    def search(self, group: slice, workers: int) -> tuple[list[Trace], Sequence[Warmups]]:
        """Return the traces that were searched, and the warm-ups of each of their series."""
        if self.quantity.warmups:
            return [], self.quantity.warmups[group]
        traces = []
        for run in self.runs:
            _check_enough(_SEARCHING, run, run.skipped)
            traces.append(self._trace(run, run.skipped, group, workers))
            traces[-1].surveys = {}  # "auto" wants the same cell sums again, if nothing is cut
        period = self.settings.period or self.quantity.period
        if self.together:
            return traces, search(traces, period)
        by_run = (search([trace], period) for trace in traces)
        return traces, [sum(warmups, ()) for warmups in zip(*by_run, strict=True)]

    def after(
        self, warmups: Warmups, group: slice, workers: int, searched: Sequence[Trace] = ()
    ) -> Sample:
        """Cut the warm-ups. A trace that was `searched` serves again if it loses nothing."""
        traces = []
        for k, (run, warmup) in enumerate(zip(self.runs, warmups, strict=True)):
            uncut = searched and warmup.length == run.skipped
            traces.append(searched[k] if uncut else self._trace(run, warmup.length, group, workers))
        sample = self._sample(traces)
        sample.searched = True
        sample.warmup_doubt = doubt_of_warmups(warmups)
        if len(traces) > 1 and not (self.together or self.quantity.warmups):
            sample.leftover_doubt = doubt_of_leftovers(traces)
        return sample

    def groups(self, kept: int) -> list[slice]:
        """Split the series so that what is held of each group stays small."""
        longest = max(self.runs, key=lambda run: run.size)
        own = min(kept, sum(run.size for run in self.runs))
        if len(self.runs) == 1:
            held = own + sum(method._summary_size(longest.size) for method in self.methods)
        else:
            held = max(own, sum(min(run.size, 4 * CELLS) for run in self.runs))
            held //= room_for_runs(len(self.runs))
            held = max(held, Auto()._summary_size(longest.size))  # while one run is measured
        return list(groups(longest, max(held, 1), apart=bool(kept)))

    def each_group(self, kept: int, work: Callable[[slice, int], T]) -> list[T]:
        """Threads go to the groups if there are enough of them, and else to each one's chunks."""
        slices = self.groups(kept)
        spread = len(slices) >= 2 * self.workers and not self.runs[0].lazy
        outer = self.workers if spread else 1
        return list(ordered_map(lambda group: work(group, self.workers // outer), slices, outer))

    def _most_copied(self) -> int:
        """Return how many series may be copied into one table."""
        if all(run.lazy for run in self.runs):
            return self.runs[0].series
        if any(type(run.array) is not np.ndarray for run in self.runs):
            return 1
        return _MOST_COPIED // max(run.size for run in self.runs)

    def after_each(
        self, by_warmups: Mapping[Warmups, list[int]], kept: int
    ) -> Iterator[tuple[Counts, Sample]]:
        """Yield samples of series, together where their warm-ups are alike and a copy is cheap."""
        size = self._most_copied()
        lone: dict[int, Warmups] = {}
        for warmups, series in by_warmups.items():
            if min(size, len(series)) < 2:
                lone |= dict.fromkeys(series, warmups)
            else:
                yield from self._alike(np.array(series), size, warmups, kept)
        yield from self._one_by_one(lone)

    def _one_by_one(self, warmups: Mapping[int, Warmups]) -> Iterator[tuple[Counts, Sample]]:
        """Columns share each line of memory with their neighbours, so those are read together."""
        width = _MOST_TRANSPOSED // sum(run.size for run in self.runs)
        width = min(width, LANES) if all(run.side_by_side for run in self.runs) else 1
        for _, near in itertools.groupby(sorted(warmups), lambda k: k // max(width, 1)):
            series = list(near)
            part = self
            first = 0
            if len(series) >= LANES // 2:
                first = series[0]
                part = copy.copy(self)
                part.runs = [_in_rows(run, slice(first, series[-1] + 1)) for run in self.runs]
            for k in series:
                place = slice(k - first, k - first + 1)
                yield np.array([k]), part.after(warmups[k], place, self.workers)

    def _alike(
        self, series: Counts, size: int, warmups: Warmups, kept: int
    ) -> Iterator[tuple[Counts, Sample]]:
        for lo in range(0, series.size, size):
            some = series[lo : lo + size]
            copied = copy.copy(self)
            copied.runs = [run.some(some) for run in self.runs]
            for group in copied.groups(kept):
                yield some[group], copied.after(warmups, group, self.workers)


def trim(quantity: Quantity, settings: Settings) -> Sample:
    """Return the sample of a quantity. The series of a table all lose the longest warm-up."""
    trimmer = _Trimmer(quantity, settings)
    group = slice(0, trimmer.runs[0].series)
    if not trimmer.searches:
        return trimmer.fixed(group, trimmer.workers)
    searched, found = trimmer.search(group, trimmer.workers)
    warmups = found[0] if len(found) == 1 else tuple(map(latest, zip(*found, strict=True)))
    return trimmer.after(warmups, group, trimmer.workers, searched)


def cut_start(quantity: Quantity, settings: Settings) -> Trace:
    """Return one of many runs after its fixed cut. A search must wait for the others."""
    (run,) = quantity.runs
    if run.size == 1 and (run.times is None or run.weighted):  # it is one number, and has no start
        return Trace(run)
    discard = 0 if settings.discard == "auto" else settings.discard
    one_batch = settings._replace(discard=discard, methods=[RunsAsBatches("a run")])
    return trim(quantity, one_batch).traces[0]


def map_samples(
    quantity: Quantity, settings: Settings, work: Callable[[Sample], T], kept: int = 0
) -> list[tuple[Counts, T]]:
    """Give each series its own cut, and return what `work` makes of each sample, with its series.

    A later result replaces an earlier one for the same series. `kept` is the most numbers that
    the work holds for each series, beside those of the methods.
    """
    if not quantity.runs[0].table:
        return [(np.zeros(1, int), work(trim(quantity, settings)))]
    trimmer = _Trimmer(quantity, settings)
    places = np.arange(trimmer.runs[0].series)
    if not trimmer.searches:
        return trimmer.each_group(
            kept, lambda group, workers: (places[group], work(trimmer.fixed(group, workers)))
        )
    uncut = tuple(Warmup(run.skipped) for run in trimmer.runs)

    def first_look(group: slice, workers: int) -> tuple[list[tuple[Counts, T]], dict[int, Warmups]]:
        """If most series have no warm-up, measure the group whole, and the others again later."""
        searched, found = trimmer.search(group, workers)
        others = {k: warmups for k, warmups in enumerate(found, group.start) if warmups != uncut}
        if 2 * len(others) >= len(found):
            return [], dict(enumerate(found, group.start))
        return [(places[group], work(trimmer.after(uncut, group, workers, searched)))], others

    results = []
    by_warmups = defaultdict(list)
    for done, others in trimmer.each_group(kept, first_look):
        results += done
        for k, warmups in others.items():
            by_warmups[warmups].append(k)
    return results + [(some, work(sample)) for some, sample in trimmer.after_each(by_warmups, kept)]


def find_warmups(quantity: Quantity, settings: Settings) -> Sequence[Warmups]:
    """Return what ``discard="auto"`` cuts from each series."""
    trimmer = _Trimmer(quantity, settings)
    if not trimmer.searches:  # single numbers
        return [()] * trimmer.runs[0].series
    if not trimmer.runs[0].table:
        return trimmer.search(slice(0, 1), trimmer.workers)[1]
    by_group = trimmer.each_group(0, lambda group, workers: trimmer.search(group, workers)[1])
    return [warmups for found in by_group for warmups in found]


def in_step(partners: Sequence[Trace]) -> Sequence[Trace]:
    """Let runs on common random numbers, one of each system, all lose the longest warm-up."""
    first = max(trace.first for trace in partners)
    shortest = min(trace.source.size for trace in partners)
    equal = all(trace.source.size == shortest for trace in partners)
    if not equal and 4 * first > 3 * shortest:  # too little of the shortest would be left
        return partners
    if not all(same_stamps(partners[0].source, trace.source) for trace in partners[1:]):
        return partners
    return [trace if trace.first == first else trace.starting_at(first) for trace in partners]


def trim_systems(quantities: Sequence[Quantity], settings: Settings, paired: bool) -> list[Sample]:
    """Return the samples of systems that are to be compared. Paired runs are in the same order.

    They lose the longest of their warm-ups, unless each one's was settled before.
    """
    samples = [trim(quantity, settings) for quantity in quantities]
    if paired and samples[0].searched and not quantities[0].warmups:
        by_run = map(in_step, zip(*(sample.traces for sample in samples), strict=True))
        for sample, traces in zip(samples, zip(*by_run, strict=True), strict=True):
            sample.traces = traces
    return samples
