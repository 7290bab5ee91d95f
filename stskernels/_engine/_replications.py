"""Pool independent runs of the same system."""

from collections.abc import Sequence

import numpy as np

from .._laws._law import Student
from .._methods._method import Method
from .._scan._passes import run_one
from .._scan._trace import Trace
from .._support._doubts import CONSTANT, DEGENERATE
from .._support._errors import InputValueError, in_run
from .._support._types import Array, Floats
from ._measure import outcomes_of_trace
from ._outcome import ROUNDING, Outcome, build_outcome, run_by_number
from ._runs import Record, Runs, record_run
from ._runs_status import doubts_of_runs

_METHODS = ("auto", "pooled", "batch-means")


def pooling_name(method: str, b: int) -> str:
    name = str(method).removesuffix(f":{b}")
    if name not in _METHODS:
        raise InputValueError(
            "across replications, method must be 'auto', 'pooled' or 'batch-means', and each of "
            f"the {b} runs is one batch; got {method!r}"
        )
    return name


def pool_records(records: Sequence[Record], method: str, level: float) -> Outcome:
    """Pool the records of two or more runs. For tables, each series is pooled with its like."""
    runs = Runs(records)
    b = len(records)
    name = pooling_name(method, b)
    joint = runs.joint_fit()
    if name == "auto":
        error = joint.error
        (critical, shift) = joint.arms(level)
    else:
        squares = runs.between
        degrees = b - 1
        if name == "pooled":
            areas = np.array([record.area_error for record in records]) * runs.gains
            squares = squares + runs.average(areas**2)
            degrees = 2 * b - 1
        error = np.sqrt(squares / degrees)
        shift = np.zeros_like(squares)
        critical = np.full_like(squares, Student(degrees).critical_value(level))

    scale = error * runs.unit
    doubts = doubts_of_runs(runs, joint, name)
    for k in (scale <= ROUNDING * runs.spread).nonzero()[0].tolist():
        scale[k] = 0.0
        if k not in doubts or not doubts[k].runs:  # copies, above all, have no scatter
            doubts[k] = DEGENERATE if runs.spread[k] else CONSTANT

    def field(values: Array) -> float | Floats:
        return values if records[0].table else values.item()

    return build_outcome(
        mean=field(runs.mean),
        scale=field(scale),
        standard_error=field(scale),
        critical_value=field(critical),
        shift=field(shift * scale),
        level=level,
        method=name if name == "auto" else f"{name}:{b}",
        n=runs.n,
        discarded=sum(record.discarded for record in records),
        doubts=doubts,
    )


def outcome_of_runs(traces: Sequence[Trace], method: Method, level: float, workers: int) -> Outcome:
    """Apply the method to one run, or else pool several by "auto"."""
    if len(traces) == 1:
        return outcomes_of_trace(traces[0], [method], level, workers)[0]
    records = []
    for k, trace in enumerate(traces):
        with in_run(k, run_by_number(k)):
            records.append(run_one(trace, record_run(trace, area=False), workers))
    return pool_records(records, "auto", level)
