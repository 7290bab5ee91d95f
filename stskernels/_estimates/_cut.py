"""The one place where the start of a run is cut: by a time, a count, a share or a search."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._methods._auto import Auto
from .._methods._method import Method, RunsAsBatches
from .._methods._spectrum import CELLS
from .._scan._chunked import ChunkedRuns, traces_of
from .._scan._runs import Runs
from .._scan._source import Source
from .._scan._trace import Trace, room_for_runs
from .._support._errors import InputTypeError, InputValueError
from .._support._messages import option
from .._support._types import Array, Counts
from ._sample import Sample
from ._settings import Settings
from ._statistic import MEAN, Statistic
from ._warmup_search import Warmups, doubts_of_leftovers, search

T = TypeVar("T")
_ANGLES_KEPT = 2**14  # numbers for each series, so that their sines stay in the cache
_ONLY = np.zeros(1, np.int64)


class Batch(NamedTuple):
    """Runs that have not been cut yet, with what is known of them."""

    runs: Runs
    period: float | None = None  # if their files declare that the values are angles
    warmups: Warmups | None = None  # if they have been found before
    superchains: Counts | None = None  # the set that each run belongs to, if they come in sets


class _Cutter:
    """The runs of a batch after `start`, and how the rest of their warm-up is to go."""

    __slots__ = ("known", "methods", "period", "runs", "searches", "settings", "superchains")

    def __init__(self, batch: Batch, settings: Settings) -> None:
        runs = batch.runs.using(settings.workers, settings.progress)
        if settings.period and not runs.has_values:
            raise InputTypeError(
                "an accumulator sums its values as plain numbers, not as angles; store the angles, "
                "or give it their sines and cosines as columns and call function_of_means"
            )
        if settings.start is not None:
            runs = runs.since(settings.start)
        if runs.count > 1 and runs.are_numbers:
            runs = runs.as_numbers()
        if runs.independent:
            if isinstance(settings.discard, int) and settings.discard:
                raise InputValueError(
                    "each run is one number, so it has no start to drop; leave out "
                    + option("discard")
                )
            settings = settings._replace(discard=0)
        self.runs = runs
        self.settings = settings
        self.period = settings.period or batch.period
        self.known = batch.warmups
        self.superchains = batch.superchains
        self.searches = settings.discard == "auto"
        self.methods: Sequence[Method] = settings.methods
        if runs.count > 1 or runs.independent:  # each run is a batch, and needs the values for one
            self.methods = [RunsAsBatches(str(method)) for method in settings.methods]

    @property
    def together(self) -> bool:
        """Whether the runs are searched together. The named methods keep each run's own cut."""
        return all(isinstance(method, Auto) for method in self.settings.methods)

    def fixed(self, runs: Runs) -> Sample:
        """Cut a count or a share."""
        runs = runs.dropping(self.settings.discard, self.methods)
        return Sample(runs, self.period, superchains=self.superchains)

    def search(self, series: Counts, runs: Runs) -> tuple[Runs, Warmups]:
        """Return the runs with what the search has measured of them, and their warm-ups."""
        if self.known:
            return runs, self.known.take(series)
        runs = runs.starting_at(runs.first, [Auto(), *self.methods])
        runs.keep(surveys=True)  # "auto" wants the same cell sums again, if nothing is cut
        return runs, search(runs, self.period, self.together)

    def after(self, runs: Runs, warmups: Warmups, skipped: Counts) -> Sample:
        """Cut the warm-ups, of which the `skipped` steps had gone before the search."""
        runs = runs.starting_at(warmups.lengths, self.methods)
        leftovers = {}
        if runs.count > 1 and not (self.together or self.known):
            leftovers = doubts_of_leftovers(warmups.lengths - skipped, runs.steps)
        return Sample(runs, self.period, True, warmups.doubts(), leftovers, self.superchains)

    def map_groups(self, kept: int, work: Callable[[Counts, Runs], T]) -> list[T]:
        """Take so few series at a time that what is held of them stays small."""
        sizes = self.runs.sizes.max(axis=1)
        longest = int(sizes.max())
        held = min(kept, int(sizes.sum()))
        if self.runs.count == 1:
            held += sum(method._summary_size(longest) for method in self.methods)
        else:
            held = max(held, int(np.minimum(sizes, 4 * CELLS).sum()))
            held //= room_for_runs(self.runs.count)
            held = max(held, Auto()._summary_size(longest))  # while one run is measured
        return self.runs.map_groups(max(held, 1), work, apart=bool(kept))


def cut(batch: Batch, settings: Settings) -> Sample:
    """Return the sample of a batch. The series of a table all lose the longest warm-up."""
    cutter = _Cutter(batch, settings)
    if not cutter.searches:
        return cutter.fixed(cutter.runs)
    runs, warmups = cutter.search(np.arange(cutter.runs.series), cutter.runs)
    if runs.shares_steps and runs.series > 1:
        warmups = warmups.shared()
    return cutter.after(runs, warmups, runs.first)


def map_samples(
    batch: Batch, settings: Settings, work: Callable[[Sample], T], statistic: Statistic = MEAN
) -> list[tuple[Counts, T]]:
    """Give each series its own cut, and return what `work` makes of each sample, with its series.

    A later result replaces an earlier one for the same series. `statistic` is the one among those
    of the work that takes the most room.
    """
    if batch.runs.series == 1 or statistic.joins_series:
        return [(_ONLY, work(cut(batch, settings)))]
    cutter = _Cutter(batch, settings)

    def of_group(series: Counts, runs: Runs) -> list[tuple[Counts, T]]:
        if not cutter.searches:
            return [(series, work(cutter.fixed(runs)))]
        runs, warmups = cutter.search(series, runs)
        skipped = runs.first
        results = []
        left = np.arange(series.size)
        (changed,) = ((warmups.lengths != skipped) | (warmups.faults > 0)).any(axis=0).nonzero()
        # If most series of a table have no warm-up, measure it whole, and the others again.
        if runs.shares_steps and 2 * changed.size < series.size:
            results.append((series, work(cutter.after(runs, Warmups.of(skipped), skipped))))
            left = changed
        for some, part in runs.recut(left, warmups.lengths[:, left], most=statistic.most_packed):
            sample = cutter.after(part, warmups.take(some), skipped[:, some])
            results.append((series[some], work(sample)))
        return results

    kept = max(statistic.kept, _ANGLES_KEPT if cutter.period else 0)
    return [result for own in cutter.map_groups(kept, of_group) for result in own]


def find_warmups(batch: Batch, settings: Settings) -> Warmups:
    """Return what ``discard="auto"`` cuts from each run. Single numbers have no warm-up."""
    cutter = _Cutter(batch, settings)
    if not cutter.searches:
        return Warmups.of(np.zeros_like(batch.runs.sizes))
    by_group = cutter.map_groups(0, lambda series, runs: cutter.search(series, runs)[1])
    return Warmups(*map(np.hstack, zip(*by_group, strict=True)))


def cut_start(run: Source, settings: Settings) -> Trace:
    """Return one of many runs after its fixed cut. A search must wait for the others."""
    if run.is_number:  # which has no start
        return Trace(run)
    discard = 0 if settings.discard == "auto" else settings.discard
    one_batch = settings._replace(discard=discard, methods=[RunsAsBatches("a run")])
    return traces_of(cut(Batch(ChunkedRuns([run])), one_batch).runs)[0]


def shared_start(firsts: Array, sizes: Array, same_stamps: Array) -> Counts:
    """Return the step from which runs on common random numbers should all count, or 0 if none.

    The first axis is that of the partners. They lose the longest of their warm-ups.
    """
    first = firsts.max(axis=0)
    shortest = sizes.min(axis=0)
    enough_left = (shortest == sizes.max(axis=0)) | (4 * first <= 3 * shortest)
    return np.where(enough_left & same_stamps.all(axis=0), first, 0)
