"""The difference between the means of two runs, independent or paired."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from .._inputs._derived import derived
from .._inputs._source import Source
from .._methods._auto import FEWEST_TRUSTED, doubts_of_run, fit
from .._methods._method import Method, MethodAnswer
from .._scan._passes import Steps, check_finite, run, run_one
from .._scan._path import StandardizedPath
from .._scan._trace import CHUNK, Trace
from .._support._checks import worker_count
from .._support._doubts import CONSTANT, Doubt
from .._support._errors import EntryError, InputValueError, in_run
from .._support._types import Array, Discard, Sliceable
from ._circle import Circle, warmup_finder
from ._measure import outcome_of_estimate, outcomes_of_trace
from ._outcome import Outcome, build_outcome
from ._runs import Record, Runs, record_run
from ._runs_status import doubts_of_pair
from ._warmup import leading

NAMES = ("y1", "y2")
_MOST_CELLS = 2**16
_GRAVEST_FIRST = (
    "duplicated",
    "halted",
    "unsettled",
    "constant",
    "degenerate",
    "heavy-tailed",
    "too-short",
)


def same_stamps(first: Sliceable | None, second: Sliceable | None) -> bool:
    if first is None or second is None or first is second:
        return first is second
    spans = (slice(lo, lo + CHUNK) for lo in range(0, first.shape[0], CHUNK))
    return first.shape == second.shape and all(np.array_equal(first[s], second[s]) for s in spans)


def outcome_of_gaps(
    sources: list[Source], firsts: list[int], method: Method, level: float
) -> Outcome:
    """Return the outcome for the difference of two paired runs, with its own doubts alone."""
    one, two = sources
    workers = worker_count(None)
    if same_stamps(one.times, two.times):
        if one.size != two.size:
            raise InputValueError(
                f"paired runs must be equally long; got {one.size} and {two.size} values. Cut the "
                "longer one, or use paired=False if they are independent"
            )
        try:
            trace = Trace(derived(sources, slice(0, 1), _subtract, 1), max(firsts))
            return outcomes_of_trace(trace, [method], level, workers)[0].of_series(0)
        except EntryError:  # find out whose it is
            for k, source in enumerate(sources):
                with in_run(k, NAMES[k]):
                    check_finite(Trace(source, max(firsts)), workers)
            raise
    # The runs change at different moments, so they are paired over equal cells of time.
    n = max(source.size - first for source, first in zip(sources, firsts, strict=True))
    cells = []
    for k, (source, first) in enumerate(zip(sources, firsts, strict=True)):
        with in_run(k, NAMES[k]):
            path = StandardizedPath(Trace(source, first))
            count = max(min(n, _MOST_CELLS), method._fewest_values())
            means = run_one(path.trace, path.cell_means(count), workers)[0]
        cells.append(path.trace.reader.level + (path.offset + path.spread * means))
    gaps = Source(cells[0] - cells[1])
    gaps.made_of = "differences over cells of time"
    interval, doubts = outcomes_of_trace(Trace(gaps), [method], level)[0]
    return Outcome(replace(interval, n=n, discarded=max(firsts)), doubts)


def _own_doubts(records: Sequence[Record]) -> list[Doubt]:
    """Return what "auto" says of each run that is long enough to be judged."""
    doubts = []
    for k, record in enumerate(records):
        if not record.spread.item():
            doubts.append(CONSTANT._replace(runs=(k,)))
        elif record.n >= FEWEST_TRUSTED:
            found = doubts_of_run(record.cells, fit(record.cells, record.n), record.n)
            doubts += [doubt._replace(runs=(k,)) for doubt in found.values()]
    return doubts


def _gravest(outcome: Outcome, doubts: Sequence[Doubt]) -> Outcome:
    if not doubts:
        return outcome
    return outcome.doubted({0: min(doubts, key=lambda doubt: _GRAVEST_FIRST.index(doubt.status))})


def _paired(sources: list[Source], firsts: list[int], method: Method, level: float) -> Outcome:
    """What the runs share cancels in their difference, so each is judged by itself too."""
    outcome = outcome_of_gaps(sources, firsts, method, level)
    records = []
    for source, first in zip(sources, firsts, strict=True):
        trace = Trace(source, first)
        records.append(run_one(trace, record_run(trace, area=False), worker_count(None)))
    return _gravest(outcome, [*outcome.doubts.values(), *_own_doubts(records)])


def _independent(sources: list[Source], firsts: list[int], method: Method, level: float) -> Outcome:
    parts = []
    records = []
    doubts = []
    for k, (source, first) in enumerate(zip(sources, firsts, strict=True)):
        with in_run(k, NAMES[k]):
            path = StandardizedPath(trace := Trace(source, first))
            jobs: list[Steps[object]] = [
                method._estimate(path, level),
                record_run(trace, area=False),
            ]
            estimate, record = run(trace, jobs, worker_count(None))
        part = outcome_of_estimate(path, cast(MethodAnswer, estimate), method, level)
        parts.append((part.of_series(0) if source.table else part).single)
        records.append(cast(Record, record))
        doubts += [doubt._replace(runs=(k,)) for doubt in part.doubts.values()]
    doubts += [*_own_doubts(records), *doubts_of_pair(Runs(records)).values()]
    a, b = parts
    # Arms added in quadrature keep each run's own law and asymmetry.
    lean_a, lean_b = (((p.high - p.mean) - (p.mean - p.low)) / 2 for p in parts)
    below = math.hypot(a.half_width - lean_a, b.half_width + lean_b)
    above = math.hypot(a.half_width + lean_a, b.half_width - lean_b)
    scale = math.hypot(a.scale, b.scale)
    outcome = build_outcome(
        mean=a.mean - b.mean,
        scale=scale,
        standard_error=math.hypot(a.standard_error, b.standard_error),
        critical_value=(below + above) / 2 / scale if scale else a.critical_value,
        shift=(above - below) / 2,
        level=level,
        method=a.method,
        n=a.n + b.n,
        discarded=a.discarded + b.discarded,
        doubts={},
    )
    return _gravest(outcome, doubts)


def _subtract(both: Array) -> Array:
    return both[:1].astype(np.float64) - both[1:]


def difference_outcome(
    sources: Sequence[Source],
    method: Method,
    level: float,
    discard: Discard,
    paired: bool,
    period: float | None = None,
) -> Outcome:
    """Return the outcome for the mean of the first run less that of the second."""
    warmups = []
    circles = []
    for k, source in enumerate(sources):
        with in_run(k, NAMES[k]):
            warmups.append(leading(source, discard, method, warmup_finder(period)))
    firsts = [warmup.length for warmup in warmups]
    if paired and same_stamps(sources[0].times, sources[1].times):
        firsts = [max(firsts)] * 2
    for k, source in enumerate(sources if period else ()):
        with in_run(k, NAMES[k]):
            circles.append(
                Circle([Trace(source, firsts[k])], cast(float, period), worker_count(None))
            )
    linear = [circle.tangents()[0].source for circle in circles] or list(sources)
    outcome = (_paired if paired else _independent)(linear, firsts, method, level)
    if circles:
        outcome = circles[0].less(circles[1], outcome)
    for k, warmup in enumerate(warmups):
        if warmup.unsettled:
            outcome = outcome.doubted({0: warmup.unsettled._replace(runs=(k,))})
    return outcome
