"""The tables that have a row for each quantity: that of `summary`, and those of a study."""

import functools
from collections.abc import Sequence

import numpy as np

from .._estimates._cut import Batch
from .._estimates._estimate import estimate, estimate_each_series
from .._estimates._outcome import Outcome
from .._estimates._precision import Goals
from .._estimates._quantile import quantiles
from .._estimates._r_hat import r_hat
from .._estimates._sample import Sample
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN, Statistic
from .._estimates._superchains import nested_r_hat
from .._figures._overview import Panel
from .._figures._sketch import sketch
from .._files._request import Request
from .._inputs._batches import map_batches
from .._inputs._collect import collect
from .._inputs._items import Item, by_label
from .._inputs._placement import map_systems
from .._inputs._quantities import Quantities
from .._scan._chunked import traces_of
from .._scan._runs import Runs
from .._support._errors import InputError
from .._support._progress import Advance, no_progress
from .._support._report import Report
from .._support._types import Array, Counts
from ._result_table import (
    COUNT_COLUMNS,
    ESTIMATE_COLUMNS,
    Answers,
    Table,
    estimate_columns,
    merged,
    tabulate,
)
from ._study_data import StudyData

_NUMBERS = ("mean", "low", "high", "standard_error", "sd", "ess", "correlation_time", "r_hat")
_OF_A_STATISTIC = (*ESTIMATE_COLUMNS, "ess", *COUNT_COLUMNS)


def estimate_quantities(
    quantities: Quantities, statistic: Statistic, settings: Settings
) -> tuple[list[tuple[Counts, list[Outcome]]], dict[int, InputError]]:
    """Return whole outcomes, one by each method, as `map_batches` gives its results."""

    def of_batch(batch: Batch, settings: Settings) -> list[tuple[Counts, list[Outcome]]]:
        return [(np.arange(batch.runs.series), estimate_each_series(batch, statistic, settings))]

    return map_batches(of_batch, quantities, settings, statistic.most_packed)


def _answers(statistic: Statistic, settings: Settings, sample: Sample) -> Answers:
    (own,) = estimate(sample, statistic, settings.methods, settings.level, keep_squares=True)
    found = own.outcome
    columns = estimate_columns(found) | {"n": found.n, "discarded": found.discarded}
    columns["ess"] = own.effective_size()
    name = statistic.name if statistic != MEAN else ""
    return Answers(columns, {k: {name: doubt} for k, doubt in found.doubts.items()}, found.notes)


def tabulate_statistic(quantities: Quantities, statistic: Statistic, settings: Settings) -> Table:
    answer = functools.partial(_answers, statistic, settings)
    return tabulate(quantities, settings, statistic, answer, _OF_A_STATISTIC)


def summarise_groups(data: StudyData, statistics: Sequence[Statistic], settings: Settings) -> Table:
    """Return a row for each series of each group, and for each statistic."""
    tables = [tabulate_statistic(data.quantities, each, settings) for each in statistics]
    keys = [
        (*key, heading.name, statistic.name)
        for key, heading in zip(data.keys, data.quantities.headings, strict=True)
        for statistic in statistics
    ]
    return merged(tables, _OF_A_STATISTIC, in_turns=True).indexed(
        [*data.levels, "series", "statistic"], keys
    )


def add_needed(table: Table, goals: Goals) -> None:
    """Add how many times as much data each precision takes, or a run that is too short needs."""
    if not goals:
        return
    precisions = goals.of([heading.name for heading in table.headings])
    relative, absolute = np.transpose([own or (np.nan, np.nan) for own in precisions])
    estimates, low, high = (table.columns[name] for name in ESTIMATE_COLUMNS[:3])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios = (high - low) / 2 / np.maximum(relative * abs(estimates), absolute)
        needed = np.where(high == low, 0.0, ratios**2)
    for k, doubts in table.doubts.items():
        needed[k] = max([needed[k], *(doubt.factor for doubt in doubts.values())])
    table.columns["needed"] = np.where(np.isnan(relative), np.nan, needed)


def quantile_columns(p: float) -> tuple[str, str, str]:
    return f"q{p!r}", f"q{p!r}_low", f"q{p!r}_high"


def _lengths(runs: Runs) -> Array:
    """Return the length of each series. Weights that were scaled to add up to 1 have no unit."""
    lengths = runs.length.sum(axis=0)
    if not runs.weighted:
        return lengths
    cut = runs.discarded / runs.n
    sums = runs.length * (1 + cut)  # about what they were before the cut
    slack = 1e-3 + np.minimum(cut, 0.5)
    scaled = (abs(sums - 1) < slack).all(axis=0) | (abs(sums.sum(axis=0) - 1) < slack.max(axis=0))
    return np.where(scaled, runs.n.sum(axis=0), lengths)


def _describe(ps: Sequence[float], settings: Settings, sketched: bool, sample: Sample) -> Answers:
    """Return all that `summary` says: the interval, the deviation, R-hat and the quantiles."""
    series = sample.runs.series
    (mean,) = estimate(sample, MEAN, settings.methods, settings.level, keep_squares=True)
    found = mean.outcome
    runs = sample.on_a_line()
    sd = mean.linearized.influence().deviation()
    ess = mean.effective_size(sd)
    with np.errstate(divide="ignore", over="ignore"):
        correlation_time = _lengths(runs) / ess
    numbers = found.mean, found.low, found.high, found.standard_error, sd, ess, correlation_time
    agreement = (
        r_hat(runs) if sample.superchains is None else nested_r_hat(runs, sample.superchains)
    )
    columns = dict(zip(_NUMBERS, [*numbers, agreement], strict=True))
    columns |= {"n": found.n, "discarded": found.discarded, "status": found.status}
    doubts = {k: {"": doubt} for k, doubt in found.doubts.items()}
    if ps:
        statistic = quantiles(ps, judge_pooled=False)
        found = estimate(sample, statistic, settings.methods, settings.level)[0].outcome
        ends = np.reshape([found.mean, found.low, found.high], (3, len(ps), series))
        for j, p in enumerate(ps):
            columns.update(zip(quantile_columns(p), ends[:, j], strict=True))
        for k, doubt in sorted(found.doubts.items()):
            j, row = divmod(k, series)
            if row not in doubts:
                columns["status"][row] = doubt.status
            doubts.setdefault(row, {})[quantile_columns(ps[j])[0]] = doubt
    if sketched:
        columns["sketches"] = np.empty(series, object)
        for k in range(series):
            columns["sketches"][k] = [sketch(trace, k) for trace in traces_of(runs)]
    return Answers(columns, doubts, mean.outcome.notes)


def summarise(
    items: Sequence[Item],
    request: Request,
    settings: Settings,
    ps: Sequence[float],
    report: Report,
    *,
    advance: Advance = no_progress,
    sketched: bool = False,
) -> Table:
    """Return the table of `summary`. Unless they are pooled, few items are open at a time.

    If it is `sketched`, its last column is for `take_panels`.
    """
    names = [
        *_NUMBERS,
        *COUNT_COLUMNS,
        "status",
        *(name for p in ps for name in quantile_columns(p)),
    ]
    names += ["sketches"] if sketched else []
    work = functools.partial(_of_system, request, ps, names)
    systems = [items] if request.pool else by_label(items)
    by_system = map_systems(work, systems, settings, report, advance)
    return merged([table for tables in by_system for table in tables], names)


def _of_system(
    request: Request,
    ps: Sequence[float],
    names: Sequence[str],
    items: Sequence[Item],
    settings: Settings,
    report: Report,
    advance: Advance,
) -> list[Table]:
    sketched = "sketches" in names
    describe = functools.partial(_describe, ps, settings, sketched)
    largest = quantiles(ps) if ps else MEAN
    if sketched:  # a figure shows each run from its very start
        largest = largest._replace(most_packed=0)
    with (
        collect(items, request, settings, report, advance=advance) as quantities,
        report.working_on(items[0].subject),
    ):
        return [tabulate(quantities, settings, largest, describe, names)]
    return []  # the report has taken an error


def take_panels(table: Table, names: Sequence[str]) -> list[Panel]:
    """Remove the sketches from a summary, and return what is drawn of its first rows."""
    sketches = table.columns.pop("sketches")
    return [
        Panel(name, row["status"], own or (), row["mean"], row["low"], row["high"])
        for name, row, own in zip(names, table.records(), sketches, strict=False)
    ]
