"""Put an interval on the mean of each series of a batch, whether it has one run or several."""

from collections.abc import Sequence

import numpy as np

from .._laws._law import Student
from .._methods._auto import FEWEST_TRUSTED, Auto, answer_of_cells
from .._methods._method import FixedMethod, Method, MethodAnswer
from .._methods._spectrum import fine_counts
from .._scan._passes import run_one, run_together
from .._scan._path import StandardizedPath
from .._scan._runs import Runs, Survey
from .._scan._trace import Trace
from .._support._doubts import CONSTANT, DEGENERATE, Doubt
from .._support._errors import InputValueError
from .._support._types import Counts
from ._dependence import FROM_THE_AVERAGE, dependent_runs
from ._disagreement import disagreement, least_errors
from ._outcome import ROUNDING, Outcome, build_outcome, join, join_by_method
from ._pool import Pool, record
from ._pooled_doubts import doubts_of_pool
from ._single_numbers import mean_of_numbers

_POOLING_METHODS = ("auto", "pooled", "batch-means")
_OF_THE_RUNS = ("too-short", "unsettled", "halted", "duplicated")


def _in_data_units(
    run: StandardizedPath | Survey,
    answer: MethodAnswer,
    method: Method,
    level: float,
    n: Counts,
    discarded: Counts,
) -> Outcome:
    """Turn a method's answer, which is in units of the spread, into intervals."""
    spread = run.spread
    scale = answer.scale * spread
    trusted = scale > ROUNDING * run.known_spread
    doubts = dict(answer.doubts or {})
    if np.count_nonzero(trusted) < trusted.size:
        for k in np.flatnonzero(~trusted).tolist():
            doubts[k] = DEGENERATE if run.known_spread[k] > 0 else CONSTANT
        scale = np.where(trusted, scale, 0.0)
        spread = np.where(trusted, spread, 0.0)
    return build_outcome(
        mean=run.mean,
        scale=scale,
        standard_error=scale / answer.root_mean_square,
        critical_value=answer.critical_value,
        shift=None if answer.shift is None else answer.shift * spread,
        level=level,
        method=str(method),
        n=n,
        discarded=discarded,
        doubts=doubts,
    )


def _by_auto(runs: Runs, level: float) -> Outcome:
    """Apply "auto", which needs only each run's cells, so that runs of any lengths go together."""
    steps = runs.steps[0]
    worth = runs.worth[0]
    n = runs.n[0]
    discarded = runs.discarded[0]

    def outcome(survey: Survey) -> Outcome:
        rows = survey.rows
        answer = answer_of_cells(survey.cells, steps[rows], worth[rows], level)
        return _in_data_units(survey, answer, Auto(), level, n[rows], discarded[rows])

    return join(runs.map_surveys(fine_counts(steps[None]), outcome), runs.series)


def _by_methods(
    trace: Trace, methods: Sequence[Method], level: float, n: Counts, discarded: Counts
) -> list[Outcome]:
    if len(methods) == 1:  # the usual case, without the bookkeeping
        path = StandardizedPath(trace)
        answer = run_one(trace, methods[0]._estimate(path, level))
        return [_in_data_units(path, answer, methods[0], level, n, discarded)]
    paths = [StandardizedPath(trace) for _ in methods]
    jobs = [method._estimate(path, level) for method, path in zip(methods, paths, strict=True)]
    answers = zip(paths, run_together(trace, jobs), methods, strict=True)
    return [_in_data_units(*each, level, n, discarded) for each in answers]


def pooling_name(method: Method, count: int) -> str:
    name = str(method).removesuffix(f":{count}")
    if name not in _POOLING_METHODS:
        raise InputValueError(
            "across replications, method must be 'auto', 'pooled' or 'batch-means', and each of "
            f"the {count} runs is one batch; got {str(method)!r}"
        )
    return name


def _by_numbers(trace: Trace, methods: Sequence[Method], level: float) -> list[Outcome]:
    """A number has no area, so "pooled" has nothing of its own to add."""
    names = [pooling_name(method, trace.n) for method in methods]
    return [mean_of_numbers(trace, level, tilted=name != "batch-means") for name in names]


def _pooled(pool: Pool, name: str, level: float, discarded: Counts) -> Outcome:
    b = pool.count
    joint, reach = pool.joint_fit()
    apart = disagreement(pool, joint)
    dependent = dependent_runs(pool, joint.spectrum.error, level, named=name != "auto")
    notes: dict[int, str] = {}
    if name == "auto":
        error = np.maximum(joint.spectrum.error, least_errors(pool, joint))
        critical, shift = joint.arms(level)
        if series := list(apart):  # what goes on within such runs says nothing of the error
            error[series] = np.sqrt(pool.between[series] / (b - 1))
            critical[series] = Student(b - 1).critical_value(level)
            shift[series] = 0.0
        for own in dependent:
            wider = own.numbers[0] > error[own.series]
            places = own.series[wider]
            error[places], critical[places], shift[places] = own.numbers[:, wider]
            notes |= dict.fromkeys(places.tolist(), FROM_THE_AVERAGE)
    else:
        squares = pool.between
        degrees = b - 1
        if name == "pooled":
            squares = squares + pool.average((pool.signs.area_error * pool.gains) ** 2)
            degrees = 2 * b - 1
        error = np.sqrt(squares / degrees)
        shift = np.zeros_like(squares)
        critical = np.full_like(squares, Student(degrees).critical_value(level))

    scale = error * pool.unit
    doubts = doubts_of_pool(pool, joint, reach, name, apart, dependent)
    for k in (scale <= ROUNDING * pool.spread).nonzero()[0].tolist():
        scale[k] = 0.0
        if k not in doubts or not doubts[k].runs:  # copies, above all, have no scatter
            doubts[k] = DEGENERATE if pool.spread[k] else CONSTANT
    outcome = build_outcome(
        mean=pool.mean,
        scale=scale,
        standard_error=scale,
        critical_value=critical,
        shift=shift * scale,
        level=level,
        method=name if name == "auto" else f"{name}:{b}",
        n=pool.n,
        discarded=discarded,
        doubts=doubts,
    )
    # Of copies, the status says all.
    copies = [k for k in notes if k in doubts and doubts[k].status == "duplicated"]
    return outcome._replace(notes={k: notes[k] for k in notes if k not in copies})


def mean_of_runs(runs: Runs, methods: Sequence[Method], level: float) -> list[Outcome]:
    """Return an outcome for each method. The methods share each pass over the data."""
    if runs.count > 1:
        names = [pooling_name(method, runs.count) for method in methods]
        rows = np.arange(runs.count * runs.series).reshape(runs.count, runs.series)
        pool = Pool(record(runs, area="pooled" in names), rows)
        return [_pooled(pool, name, level, runs.discarded.sum(axis=0)) for name in names]
    if len(methods) == 1 and isinstance(methods[0], Auto) and not runs.independent:
        return [_by_auto(runs, level)]
    n = runs.n[0]
    discarded = runs.discarded[0]
    parts = []
    for series, trace in runs.tables(methods):
        if runs.independent:
            parts.append((series, _by_numbers(trace, methods, level)))
        else:
            parts.append((series, _by_methods(trace, methods, level, n[series], discarded[series])))
    return join_by_method(parts, runs.series)


def doubts_of_values(stand_ins: Runs, method: Method) -> dict[int, Doubt]:
    """Judge short stand-ins for the runs themselves, since a statistic can hide their drift.

    On a single run, a method with a fixed law judges neither length nor drift, so it adds nothing.
    """
    if stand_ins.independent or (stand_ins.count == 1 and isinstance(method, FixedMethod)):
        return {}
    (series,) = (stand_ins.steps.sum(axis=0) >= FEWEST_TRUSTED).nonzero()
    if not series.size:
        return {}
    by_means = stand_ins.count > 1 and str(method).startswith("batch-means")
    (outcome,) = mean_of_runs(stand_ins.take(series), [method if by_means else Auto()], 0.95)
    doubts = outcome.doubts.items()
    return {int(series[k]): doubt for k, doubt in doubts if doubt.status in _OF_THE_RUNS}
