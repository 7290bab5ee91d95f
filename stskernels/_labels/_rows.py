"""The rows of a summary."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._engine._profiles import Profile, Settings, profiles
from .._figures._sketch import Sketch, sketch
from .._files import Fault, Series
from .._files._series import period_of
from .._support._doubts import Doubt
from .._support._errors import InputError, InputValueError, TooFewValuesError, in_one_of
from .._support._threads import ordered_map
from .._support._types import Stamp
from ._batches import as_table, batches_of
from ._quantities import Quantity

_NUMBERS = ("mean", "low", "high", "standard_error", "sd", "ess", "correlation_time", "r_hat")
Cell = float | int | str


class Options(NamedTuple):
    settings: Settings
    start: Stamp | None = None
    period: float | None = None
    sketch: bool = False  # whether to keep what a figure needs of each trace


@dataclass
class SummaryRow:
    file: str | None
    group: str | None
    name: str
    cells: dict[str, Cell]
    doubts: dict[str, Doubt] = field(default_factory=dict)  # by estimate: "" is the mean
    places: Sequence[str] = ()  # of its runs
    error: str | None = None  # why it has no numbers
    sketches: list[Sketch] = field(default_factory=list)


def quantile_columns(p: float) -> tuple[str, str, str]:
    return f"q{p!r}", f"q{p!r}_low", f"q{p!r}_high"


def columns_of(settings: Settings) -> list[str]:
    more = [name for p in settings.quantiles for name in quantile_columns(p)]
    return [*_NUMBERS, "n", "runs", "discarded", "status", *more]


def _failed(quantity: Quantity, error: InputError, settings: Settings) -> SummaryRow:
    places = [run.place for run in quantity.runs]
    where = "" if error.run is None else f"in {places[error.run]}: "
    cells: dict[str, Cell] = dict.fromkeys(columns_of(settings), math.nan)
    cells |= {"n": 0, "runs": len(places), "discarded": 0, "status": "invalid"}
    row = SummaryRow(quantity.file, quantity.group, quantity.name, cells, places=places)
    # A log's one-row table, or a vector recorded once, does not make the file a bad one.
    incidental = all(isinstance(item, Series) and item.incidental for _, item in quantity.runs)
    if isinstance(error, TooFewValuesError) and incidental:
        cells["status"] = "too-short"
        return replace(row, doubts={"": Doubt("too-short", where + error.reason)})
    return replace(row, error=where + error.reason)


def _rows(
    quantities: Sequence[Quantity], profile: Profile, options: Options
) -> Iterator[SummaryRow]:
    found = profile.mean.interval
    runs = len(profile.traces)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ess = np.where(found.standard_error, (profile.sd / found.standard_error) ** 2, np.nan)
        time = math.fsum(trace.length for trace in profile.traces) / ess
    columns: list[ArrayLike] = [found.mean, found.low, found.high, found.standard_error]
    columns += [profile.sd, ess, time, profile.r_hat, found.n, runs, found.discarded, found.status]
    outcomes = {"": profile.mean}
    for p, outcome in zip(options.settings.quantiles, profile.quantiles, strict=True):
        columns += [outcome.interval.mean, outcome.interval.low, outcome.interval.high]
        outcomes[quantile_columns(p)[0]] = outcome
    lists = [np.broadcast_to(column, len(quantities)).tolist() for column in columns]
    names = columns_of(options.settings)
    for s, (quantity, *values) in enumerate(zip(quantities, *lists, strict=True)):
        cells = dict(zip(names, values, strict=True))
        doubts = {name: each.doubts[s] for name, each in outcomes.items() if s in each.doubts}
        cells["status"] = next((doubt.status for doubt in doubts.values()), "ok")
        places = [run.place for run in quantity.runs] if doubts or options.sketch else ()
        row = SummaryRow(quantity.file, quantity.group, quantity.name, cells, doubts, places)
        if options.sketch:
            row.sketches = [sketch(trace, s, options.settings.workers) for trace in profile.traces]
        yield row


def _series(quantity: Quantity) -> list[Series]:
    """Return the runs, unless the reader found a fault in one."""
    runs = []
    for k, (_, item) in enumerate(quantity.runs):
        if isinstance(item, Fault):
            with in_one_of(k, len(quantity.runs)):
                raise InputValueError(item.reason)
        runs.append(item)
    return runs


def _measure(batch: Sequence[Quantity], options: Options) -> list[SummaryRow]:
    try:
        series = [_series(quantity) for quantity in batch]
        runs = []
        for k, alike in enumerate(zip(*series, strict=True)):
            with in_one_of(k, len(series[0])):
                if len(batch) > 1:
                    runs.append(as_table([each.values for each in alike]))
                else:
                    runs.append(alike[0].source(options.start, pooled=len(series[0]) > 1))
        rows: dict[int, SummaryRow] = {}
        for members, profile in profiles(
            runs, options.period or period_of(series[0]), options.settings
        ):
            rows.update(
                zip(members, _rows([batch[s] for s in members], profile, options), strict=True)
            )
        return [rows[s] for s in range(len(batch))]
    except InputError as error:
        if len(batch) == 1:
            return [_failed(batch[0], error, options.settings)]
    half = len(batch) // 2  # one bad series spoils only its own row
    return _measure(batch[:half], options) + _measure(batch[half:], options)


def rows_of(quantities: Sequence[Quantity], options: Options) -> list[SummaryRow]:
    """Return a row for each quantity, in their order."""
    batches, short = batches_of((run.item for run in each.runs) for each in quantities)
    # Threads go to the batches if all are short, and else to each long series' chunks.
    outer = min(options.settings.workers, len(batches)) if short else 1
    if outer > 1:
        options = options._replace(settings=options.settings._replace(workers=1))
    measured = ordered_map(
        lambda ks: _measure([quantities[k] for k in ks], options), batches, max(outer, 1)
    )
    rows = {
        k: row
        for ks, some in zip(batches, measured, strict=True)
        for k, row in zip(ks, some, strict=True)
    }
    return [rows[k] for k in range(len(quantities))]
