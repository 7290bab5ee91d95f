"""Apply methods to a source: drop its start, and take its series in groups."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._inputs._source import Source
from .._methods._auto import Auto
from .._methods._method import Method, check_enough
from .._scan._block_sums import BLOCKS, BlockSource
from .._scan._passes import Progress
from .._scan._trace import Trace, groups
from .._support._checks import is_auto
from .._support._errors import InputValueError
from .._support._threads import ordered_map
from .._support._types import Counts, Discard
from ._measure import outcomes_of_trace
from ._outcome import Outcome, join, sideways_hint
from ._warmup import Warmup, WarmupSearch, warmups_in

Measure = Callable[[Trace, Sequence[Method], float, int, Progress | None], list[Outcome]]


T = TypeVar("T")
_Part = tuple[Counts, list[Outcome]]  # some series, and their outcome by each method
_MOST_COPIED = 2**19  # values


class Statistic(NamedTuple):
    """What the intervals are for."""

    measure: Measure = outcomes_of_trace
    kept: int = 0  # the most numbers that it holds for each series, beside those of the methods
    search: WarmupSearch = warmups_in


MEAN = Statistic()


def _check(methods: Sequence[Method], source: Source, first: int) -> None:
    if not isinstance(source, BlockSource):
        hint = sideways_hint(source.series, source.size) if source.table else ""
        return check_enough(methods, source.size, first, hint)
    # Judge by the fewest blocks that a summary can have, so a method is never refused in mid-run.
    blocks = min(source.size - first, BLOCKS // 2)
    for method in methods:
        if method._fewest_blocks() > blocks:
            most = blocks * method._segments() // method._fewest_blocks()
            remedy = f"use m up to {most}" if most > 1 else "discard less"
            raise InputValueError(
                f"{method} is too fine for the accumulator's {source.size - first} block sums; "
                f"{remedy}, or store the trace and pass it to interval"
            )


class _Job(NamedTuple):
    source: Source
    methods: Sequence[Method]
    level: float
    workers: int
    progress: Progress | None
    statistic: Statistic

    def measure(self, trace: Trace, workers: int) -> list[Outcome]:
        return self.statistic.measure(trace, self.methods, self.level, workers, self.progress)

    def each_group(self, first: int, work: Callable[[Trace, int], T]) -> list[T]:
        source = self.source
        kept = min(self.statistic.kept, self.source.size)
        summary = kept + sum(method._summary_size(source.size) for method in self.methods)
        slices = list(groups(source, summary, apart=bool(kept)))
        # Threads go to the groups if there are enough of them, and else to each group's chunks.
        spread = len(slices) >= 2 * self.workers and not (source.lazy or self.progress)
        outer = self.workers if spread else 1
        return list(
            ordered_map(
                lambda group: work(Trace(source, first, group), self.workers // outer),
                slices,
                outer,
            )
        )

    def from_step(self, first: int) -> list[Outcome]:
        _check(self.methods, self.source, first)
        if not self.source.table:
            return self.measure(Trace(self.source, first), self.workers)
        return [join(column) for column in zip(*self.each_group(first, self.measure), strict=True)]

    def _search(self, trace: Trace, workers: int) -> tuple[list[Warmup], list[_Part]]:
        """Find a group's warm-ups. If most have none, measure those by the survey just made."""
        trace.surveys = {}
        warmups = self.statistic.search(trace, workers, self.progress)
        whole = np.flatnonzero([warmup.length == trace.first for warmup in warmups])
        if 2 * whole.size <= trace.series:
            return warmups, []
        outcomes = self.measure(trace, workers)
        if self.source.table:
            outcomes = [outcome.some(whole) for outcome in outcomes]
        return warmups, [(trace.group.start + whole, outcomes)]

    def _rest(self, first: int, series: Counts) -> Iterator[_Part]:
        """Measure series with one warm-up: together, if it is cheap to copy them."""
        source = self.source
        size = _MOST_COPIED // self.source.size
        _check(self.methods, source, first)
        if series.size > 1 and size > 1 and type(source.array) is np.ndarray:
            for lo in range(0, series.size, size):
                some = series[lo : lo + size]
                yield some, self._replace(source=source.some(some)).from_step(first)
            return
        for k in series.tolist():
            yield np.array([k]), self.measure(Trace(source, first, slice(k, k + 1)), self.workers)

    def after_warmups(self) -> list[Outcome]:
        _check([*self.methods, Auto()], self.source, self.source.skipped)
        searched = self.each_group(self.source.skipped, self._search)
        warmups = [warmup for found, _ in searched for warmup in found]
        parts = [part for _, done in searched for part in done]
        firsts = np.array([warmup.length for warmup in warmups])
        for series, _ in parts:
            firsts[series] = -1
        for first in np.unique(firsts[firsts >= 0]).tolist():
            parts += self._rest(first, np.flatnonzero(firsts == first))
        outcomes = parts[0][1]
        if self.source.table:
            order = np.argsort(np.concatenate([series for series, _ in parts]))
            columns = zip(*(each for _, each in parts), strict=True)
            outcomes = [join(column).some(order) for column in columns]
        doubts = {k: warmup.unsettled for k, warmup in enumerate(warmups) if warmup.unsettled}
        return [outcome.doubted(doubts) for outcome in outcomes] if doubts else outcomes


def outcomes_of_source(
    source: Source,
    methods: Sequence[Method],
    level: float,
    discard: Discard = 0,
    workers: int = 1,
    progress: Progress | None = None,
    statistic: Statistic = MEAN,
) -> list[Outcome]:
    """Return an outcome for each method."""
    job = _Job(source, methods, level, workers, progress, statistic)
    return job.after_warmups() if is_auto(discard) else job.from_step(source.steps_dropped(discard))
