"""All that `summary` says of a series: its interval, its deviation, R-hat and quantiles."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._estimates._estimate import effective_size, estimate
from .._estimates._quantile import quantiles
from .._estimates._r_hat import r_hat
from .._estimates._sample import Sample
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN
from .._figures._overview import Panel
from .._figures._sketch import sketch
from .._files._request import Request
from .._inputs._items import Item, by_label
from .._inputs._named_quantities import collect
from .._inputs._placement import map_systems
from .._scan._path import deviation
from .._support._garbage import without_collecting
from .._support._progress import Advance, no_progress
from .._support._report import Report
from ._rows import Answer, Row, answers, rows_of

_NUMBERS = ("mean", "low", "high", "standard_error", "sd", "ess", "correlation_time", "r_hat")


def quantile_columns(p: float) -> tuple[str, str, str]:
    return f"q{p!r}", f"q{p!r}_low", f"q{p!r}_high"


def summary_columns(ps: Sequence[float]) -> list[str]:
    more = [name for p in ps for name in quantile_columns(p)]
    return [*_NUMBERS, "n", "runs", "discarded", "status", *more]


def _describe(
    ps: Sequence[float], settings: Settings, sketched: bool, sample: Sample
) -> list[Answer]:
    series = sample.traces[0].series
    (mean,) = estimate(sample, MEAN, settings.methods, settings.level, keep_squares=True)
    found = mean.outcome.interval
    runs = sample.on_a_line()
    sd = deviation(mean.linearized.influence())
    ess = effective_size(mean, sd)
    with np.errstate(divide="ignore", over="ignore"):
        correlation_time = math.fsum(run.length for run in runs) / ess
    columns: list[ArrayLike] = [found.mean, found.low, found.high, found.standard_error, sd, ess]
    columns += [correlation_time, r_hat(runs), found.n, len(runs), found.discarded, "ok"]
    doubts = [("", k, doubt) for k, doubt in mean.outcome.doubts.items()]
    if ps:
        statistic = quantiles(ps, judge_pooled=False)
        found, of_quantiles = estimate(sample, statistic, settings.methods, settings.level)[
            0
        ].outcome
        ends = np.reshape([found.mean, found.low, found.high], (3, len(ps), series))
        columns += list(ends.swapaxes(0, 1).reshape(-1, series))
        for k in sorted(of_quantiles):
            doubts.append((quantile_columns(ps[k // series])[0], k % series, of_quantiles[k]))
    rows = answers(summary_columns(ps), columns, series)
    for name, k, doubt in doubts:
        if not rows[k].doubts:
            rows[k].cells["status"] = doubt.status
        rows[k].doubts[name] = doubt
    if sketched:
        return [
            row._replace(sketches=[sketch(run, k) for run in runs]) for k, row in enumerate(rows)
        ]
    return rows


def _system_rows(
    request: Request,
    ps: Sequence[float],
    sketched: bool,
    items: Sequence[Item],
    settings: Settings,
    report: Report,
    advance: Advance,
) -> list[Row]:
    describe = functools.partial(_describe, ps, settings, sketched)
    largest = quantiles(ps) if ps else MEAN
    rows = []
    with (
        collect(items, request, settings, report, advance=advance) as quantities,
        report.working_on(items[0].subject),
    ):
        rows = rows_of(quantities, settings, largest, describe, summary_columns(ps))
    with without_collecting():
        return [row.without_values() for row in rows]


def summarise(
    items: Sequence[Item],
    request: Request,
    settings: Settings,
    ps: Sequence[float],
    report: Report,
    *,
    advance: Advance = no_progress,
    sketched: bool = False,
) -> list[Row]:
    """Return the rows of a summary. Unless they are pooled, one item is open at a time."""
    work = functools.partial(_system_rows, request, ps, sketched)
    systems = [items] if request.pool else by_label(items)
    return [row for rows in map_systems(work, systems, settings, report, advance) for row in rows]


def panel_of(row: Row, name: str) -> Panel:
    """Return what the overview draws of a row that was `sketched`."""
    numbers = (float(row.cells[column]) for column in ("mean", "low", "high"))
    return Panel(name, str(row.cells["status"]), row.sketches, *numbers)
