"""Add independent runs until every measure is precise. docs/evidence/runs.md states the rule."""

import functools
import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._estimates._cut import cut_start
from .._estimates._precision import Goals, Precision
from .._estimates._settings import Settings
from .._estimates._shares import are_shares
from .._estimates._statistic import Statistic
from .._files._request import Request
from .._files._series import Series, run_by_run
from .._inputs._collect import collect
from .._inputs._items import Item, label_text
from .._inputs._measurements import measurements
from .._inputs._quantities import Holder, quantities_of
from .._methods._resolve import resolve_for_runs
from .._scan._measures import fields_of
from .._scan._stream import condensed
from .._support._doubts import Doubt
from .._support._errors import InputError, InputTypeError, InputValueError
from .._support._executors import capacity, futures_in_order
from .._support._progress import Pursuit
from .._support._report import Report
from .._support._wording import listing
from ._result_table import Table
from ._study_data import StudyData
from ._summaries import add_needed, summarise_groups

_MOST_GROWTH = 1.5  # of the number of runs, from one look to the next
_LEAST_GROWTH = 1.02
_NARROWLY = 1.25  # times as precise as it had to be
_CURED_BY_RUNS = ("heavy-tailed", "constant", "degenerate")  # and any doubt that gives a factor


class Reduced(NamedTuple):
    """What comes back of one run."""

    series: list[Series]
    notes: list[str]


class Job(NamedTuple):
    """How to make a run and reduce it. It travels to the workers."""

    simulate: Callable[[np.random.Generator], object]
    kind: type  # of the bit generator
    request: Request
    settings: Settings
    quantiles: bool

    def __call__(self, seed: np.random.SeedSequence) -> Reduced:
        # From a copy, since spawning changes a seed, and a run may have to be made again.
        generator = np.random.Generator(self.kind(np.random.SeedSequence(**seed.state)))
        result = _as_traces(self.simulate(generator))
        item = Item(0, result, alone=True)
        request = _asking_for_numbers(self.request, result)
        report = Report()
        with collect([item], request, self.settings, report, every_column=True) as quantities:
            runs = run_by_run([holder.series for holder in quantities.holders])
            series = list(map(self._reduced, runs))
        return Reduced(series, report.take_notes())

    def _reduced(self, series: Series) -> Series:
        try:
            trace = cut_start(series.source(pooled=True), self.settings)
            source = condensed(trace, self.quantiles)
        except InputError as error:
            error.name_run(repr(series.column))
            raise
        suspicion = "" if series.sizes == [1] else series.suspicion
        bare = series.without_values()
        return bare._replace(values=source.array, ready=source, suspicion=suspicion)


def _asking_for_numbers(request: Request, result: object) -> Request:
    """Name the columns where each is one number, so that none is taken for a label."""
    if request.columns or request.roles or not isinstance(result, dict):
        return request
    arrays = (own for own in result.values() if type(own) is np.ndarray)
    if sum(own.shape == (1,) and own.dtype.kind in "biuf" for own in arrays) == len(result):
        return replace(request, columns=[label_text(name) for name in result])
    return request


def _as_traces(result: Any) -> object:
    """Make a dict of several measures that come in another form, and a trace of each number."""
    if result is None:
        raise InputTypeError("simulate returned None; let it end with a return of what it measured")
    if (fields := fields_of(result)) is not None:
        result = fields
    elif isinstance(result, tuple):
        result = {f"x[{k}]": each for k, each in enumerate(result)}
    elif hasattr(result, "iloc") and result.ndim == 1 and result.index.inferred_type == "string":
        result = result.to_dict()
    if isinstance(result, Mapping):
        return {name: _as_trace(values) for name, values in result.items()}
    return _as_trace(result)


def _as_trace(values: Any) -> object:
    one = isinstance(values, str) or (hasattr(values, "__float__") and not np.ndim(values))
    return np.atleast_1d(values) if one else values


def _failure(number: int, seed: np.random.SeedSequence, job: Job, error: Exception) -> Exception:
    again = f"np.random.SeedSequence({seed.entropy}, spawn_key={seed.spawn_key})"
    if job.kind is not np.random.PCG64:
        again = f"np.random.{job.kind.__name__}({again})"
    seeded = f"; to repeat it, give simulate np.random.default_rng({again}), which is its seed"
    if isinstance(error, InputError):
        return InputValueError(f"run {number} cannot be used: {error}{seeded}")
    return RuntimeError(f"run {number} failed with {type(error).__name__}: {error}{seeded}")


def make_runs(
    job: Job, root: np.random.SeedSequence, most: int, executor: Any
) -> Generator[Reduced, None, None]:
    """Yield up to so many runs in the order of their seeds, whichever of them ends first."""
    seeds, again = itertools.tee(root.spawn(1)[0] for _ in range(most))
    calls = (functools.partial(job.__call__, seed) for seed in seeds)
    with ExitStack() as stack:
        runs: Iterable[Callable[[], Reduced]] = calls
        if executor:
            futures = futures_in_order(executor, calls, 2 * capacity(executor))
            runs = (future.result for future in stack.enter_context(closing(futures)))
        for number, (run, seed) in enumerate(zip(runs, again, strict=True)):
            try:
                reduced = run()
            except Exception as error:
                raise _failure(number, seed, job, error) from error
            yield reduced


def _arms(table: Table, row: int) -> tuple[float, float]:
    estimate, low, high = (table.columns[name].item(row) for name in ("estimate", "low", "high"))
    return estimate - low, high - estimate


class _Look(NamedTuple):
    """One row of the table, at one look."""

    table: Table  # by "auto"
    by_means: Table  # by Student's interval on the runs' own estimates
    row: int
    precision: Precision

    @property
    def estimate(self) -> float:
        return self.table.columns["estimate"].item(self.row)

    @property
    def margin(self) -> float:
        """By what factor Student's interval must be narrower than the target.

        Stopping favours runs that happen to lie close together, above all if they are few or
        skewed. Arms that differ show the skew.
        """
        runs = self.table.columns["runs"].item(self.row)
        below, above = _arms(self.table, self.row)
        skew = abs(above - below) / (above + below) * math.sqrt(runs) if above + below else 0.0
        return max(1.01 + 150 / runs**2, 1 + 0.12 * min(skew, 1.6))

    @property
    def target(self) -> float:
        return self.precision.target(self.estimate)

    @property
    def room(self) -> float:
        needed = self.margin * sum(_arms(self.by_means, self.row)) / 2
        return self.target / needed if needed else math.inf

    @property
    def waiting_for(self) -> Doubt | None:
        doubts = self.table.doubts.get(self.row, {}).values()
        return next((d for d in doubts if d.factor or d.status in _CURED_BY_RUNS), None)

    @property
    def precise(self) -> bool:
        return self.room >= 1 and not self.waiting_for

    @property
    def is_share(self) -> bool:
        error, ess = (self.table.columns[name][self.row] for name in ("standard_error", "ess"))
        statistic = str(self.table.keys[self.row][-1])
        if statistic == "mean":
            return bool(are_shares(np.array(self.estimate), error * np.sqrt(ess)))
        return statistic.startswith("above:")

    def settle(self, budget: int) -> None:
        """Give the row its last interval, and say so if the budget ended the runs."""
        columns = self.table.columns
        estimate = self.estimate
        precise = self.precise  # which the new ends must not change
        below, above = map(max, _arms(self.table, self.row), _arms(self.by_means, self.row))
        factor = 1.0
        if precise and below + above:
            # A measure that was precise by far had no say in when to stop.
            factor = max(self.margin**2 * min(_NARROWLY / self.room, 1) ** 4, 1)
            factor = min(factor, 2 * self.target / (below + above) * (1 - 1e-9))
        ends = np.array([estimate - factor * below, estimate + factor * above])
        low, high = (ends.clip(0, 1) if self.is_share else ends).tolist()
        columns["low"][self.row] = low
        columns["high"][self.row] = high
        if not precise:
            lack = self.precision.why_not(estimate, low, high, "runs", "max_runs")
            reason = self.waiting_for.advice if self.waiting_for else lack
            doubt = Doubt("budget-exhausted", f"stopped at max_runs={budget}: {reason}")
            columns["status"][self.row] = doubt.status
            self.table.doubts[self.row] = {"": doubt}


class FinishedRuns:
    """The runs so far, and what is asked of them."""

    def __init__(self, statistics: Sequence[Statistic], goals: Goals, settings: Settings) -> None:
        self.statistics = statistics
        self.goals = goals
        self.settings = settings
        self.runs: list[Reduced] = []

    def data(self, report: Report) -> StudyData:
        holders = []
        for number, run in enumerate(self.runs):
            item = Item(0, None, True, number)
            holders += [Holder(item, number, series) for series in run.series]
        quantities = quantities_of(measurements(holders, report), Request(), several=True)
        return StudyData(quantities, self.settings)

    def partial(self) -> Table | None:
        """Return their table after an error, which no second error may hide."""
        if len(self.runs) < 2:
            return None
        try:
            table = summarise_groups(self.data(Report()), self.statistics, self.settings)
        except Exception:
            return None
        with suppress(InputError):  # a precision may name a measure that there is not
            add_needed(table, self.goals)
        return table


def replicate(
    made: Iterator[Reduced],
    finished: FinishedRuns,
    counts: tuple[int, int],
    report: Report,
    show: Pursuit,
) -> Table:
    """Return the table of the runs that were needed. `counts` are the fewest and the most."""
    wanted, most = counts
    statistics = finished.statistics
    goals = finished.goals
    by_means = finished.settings._replace(methods=[resolve_for_runs("batch-means")])
    while True:
        while (count := len(finished.runs)) < wanted:
            finished.runs.append(next(made))
            for note in finished.runs[-1].notes:
                report.note("", note)
            show.advance(1)
        left_out = Report()  # a later run may show a column to be a measure after all
        data = finished.data(left_out)
        table = summarise_groups(data, statistics, finished.settings)
        for row, error in table.errors.items():
            raise InputValueError(f"{table.headings[row].subject}: {error}")
        names = [heading.name for heading in table.headings]
        plain = summarise_groups(data, statistics, by_means)
        looks = [_Look(table, plain, k, own) for k, own in enumerate(goals.of(names)) if own]
        slowest = min(looks, key=lambda look: look.room)
        aim = functools.partial(show.aim, count, slowest.room, names[slowest.row])
        copies = "duplicated" in table.columns["status"]
        if count == most or copies or all(look.precise for look in looks):
            break
        growth = _MOST_GROWTH if slowest.room < 0.5 else 1 / slowest.room  # half of the way
        wanted = min(math.ceil(count * min(max(growth, _LEAST_GROWTH), _MOST_GROWTH)), most)
        aim(wanted)
    aim(count)
    report.merge(left_out)
    for look in looks if count == most or not copies else ():
        look.settle(most)
    if rare := [repr(names[k]) for k in np.flatnonzero(table.columns["runs"] != count)]:
        report.note("", f"only some of the runs have these series: {listing(dict.fromkeys(rare))}")
    add_needed(table, goals)
    return table
