"""All that a summary says of a series: its interval, its deviation, R-hat and quantiles."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._inputs._source import Source
from .._methods._auto import Auto
from .._methods._method import check_enough
from .._scan._passes import Steps, run, run_one
from .._scan._path import PathWithDeviation
from .._scan._trace import Trace
from .._support._checks import is_auto
from .._support._errors import in_one_of, in_run
from .._support._types import Array, Discard
from ._circle import Circle, warmup_finder
from ._measure import outcome_of_estimate
from ._outcome import Outcome, run_by_number
from ._quantiles import quantile_outcomes
from ._r_hat import r_hat
from ._replications import pool_records
from ._runs import record_run
from ._warmup import Warmup, for_pooling


class Settings(NamedTuple):
    level: float
    discard: Discard
    quantiles: Sequence[float]
    workers: int


class Profile(NamedTuple):
    """The arrays have an entry for each series of a group."""

    traces: Sequence[Trace]  # one for each run
    mean: Outcome
    sd: Array
    r_hat: Array
    quantiles: list[Outcome]


def _mean_and_sd(
    traces: Sequence[Trace], warmups: Sequence[Warmup], level: float, workers: int
) -> tuple[Outcome, Array]:
    """Read each run once."""
    if len(traces) == 1:
        path = PathWithDeviation(traces[0])
        method = Auto()
        doubt = warmups[0].unsettled
        outcome = outcome_of_estimate(
            path, run_one(path.trace, method._estimate(path, level), workers), method, level
        )
        if doubt:
            outcome = outcome.doubted(dict.fromkeys(range(path.trace.series), doubt))
        return outcome, run_one(path.trace, path.deviation(), workers)
    records = []
    deviations = []
    for k, (trace, warmup) in enumerate(zip(traces, warmups, strict=True)):
        jobs: list[Steps[Any]] = [
            record_run(trace, warmup.unsettled, area=False),
            PathWithDeviation(trace).deviation(),
        ]
        with in_run(k, run_by_number(k)):
            record, deviation = run(trace, jobs, workers)
        records.append(record)
        deviations.append(deviation)
    outcome = pool_records(records, "auto", level)
    gaps = np.array([record.mean for record in records]) - outcome.interval.mean
    lengths = np.array([[trace.length] for trace in traces])
    # hypot, since the squares could overflow
    return outcome, np.hypot.reduce(np.hypot(deviations, gaps) * np.sqrt(lengths / lengths.sum()))


def _profile(
    runs: Sequence[Source], warmups: Sequence[Warmup], period: float | None, settings: Settings
) -> Profile:
    level, _, ps, workers = settings
    traces = []
    for k, (source, warmup) in enumerate(zip(runs, warmups, strict=True)):
        with in_one_of(k, len(runs)):
            check_enough([Auto()], source.size, warmup.length)
            traces.append(Trace(source, warmup.length, slice(0, source.series)))
    if period is None:
        mean, sd = _mean_and_sd(traces, warmups, level, workers)
    else:
        circle = Circle(traces, period, workers)
        tangent, sd = _mean_and_sd(circle.tangents(), warmups, level, workers)
        mean = circle.finish(tangent)
        traces = circle.unwrapped()
    quantiles = quantile_outcomes(traces, ps, Auto(), level, workers) if ps else []
    return Profile(traces, mean, sd, r_hat(traces), quantiles)


def profiles(
    runs: Sequence[Source], period: float | None, settings: Settings
) -> Iterator[tuple[list[int], Profile]]:
    """Yield profiles, each with the numbers of its series.

    The runs are single series, or else tables with a row for each, that can be indexed by a list.
    """
    count = runs[0].series
    found = []
    for k, source in enumerate(runs):
        if is_auto(settings.discard):
            with in_one_of(k, len(runs)):
                found.append(warmup_finder(period)(source, settings.workers, None))
        else:
            found.append([Warmup(source.steps_dropped(settings.discard), None)] * count)
    alike = defaultdict(list)  # series with the same warm-ups go together
    for s, warmups in enumerate(zip(*found, strict=True)):
        if is_auto(settings.discard):
            warmups = tuple(for_pooling(warmups, [run.skipped for run in runs], runs.__getitem__))
        alike[warmups].append(s)
    for warmups, members in alike.items():
        some = runs if len(members) == count else [Source(r.array[members], axis=1) for r in runs]
        yield members, _profile(some, warmups, period, settings)
