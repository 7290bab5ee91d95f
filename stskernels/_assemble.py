"""From the methods' estimates on one trace to intervals, each with its status."""

import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from ._methods._method import Estimate, Method
from ._result import Interval, TraceWarning
from ._trace._path import Path
from ._trace._schedule import Progress, run
from ._trace._trace import Trace

ROUNDING = 1e-13  # a scale below this share of the data's spread is rounding error
ADVICE = {
    "constant": "the trace is constant, so it says nothing of its own error; check what was "
    "recorded, or run until it varies",
    "degenerate": "the scale is zero though the data vary, so the interval has no width; the "
    "trace may be periodic or trending: try another method or m",
}


class Outcome(NamedTuple):
    """An interval, and what to tell the user if its status is not "ok"."""

    interval: Interval
    advice: str | None


def check_level(level: Any) -> float:
    if type(level) is float and 0 < level < 1:
        return level
    if isinstance(level, bool | str) or not hasattr(level, "__float__") or np.ndim(level):
        raise TypeError(f"confidence_level must be a number such as 0.95; got {level!r}")
    if not 0 < level < 1:
        hint = f"did you mean {level / 100:g}?" if 1 < level < 100 else "use one such as 0.95"
        raise ValueError(f"confidence_level must lie strictly between 0 and 1; got {level}: {hint}")
    return float(level)


def check_enough(methods: Sequence[Method], size: int, discard: int) -> None:
    for method in methods:
        if size - discard < method._fewest_values():
            left = f"discard={discard} leaves {max(size - discard, 0)} of" if discard else "got"
            raise ValueError(
                f"too few values for {method}, which needs at least {method._fewest_values()}; "
                f"{left} {size}. Run longer{', or use a smaller count' * (method._segments() > 1)}"
            )


def _outcome(path: Path, estimate: Estimate, method: Method, level: float) -> Outcome:
    trace = path.trace
    # One series is finished in Python's floats, which are several times quicker than arrays.
    take: Any = np.asarray if trace.source.table else np.ndarray.item
    mean = trace.base + (take(trace.reader.level) + take(path.offset))
    spread, relative = take(path.spread), take(estimate.scale)
    critical = estimate.critical_value
    if isinstance(critical, np.ndarray):
        critical = take(critical)
    known_spread = spread if trace.spread is None else trace.spread
    scale = relative * spread
    trusted = scale > ROUNDING * known_spread
    scale = scale * trusted
    half = critical * scale
    middle = mean if estimate.shift is None else mean + take(estimate.shift) * spread * trusted
    doubts = dict(estimate.doubts or {})
    if trusted is not True:
        for k in np.flatnonzero(np.logical_not(trusted)).tolist():
            status = "degenerate" if np.atleast_1d(known_spread)[k] else "constant"
            doubts[k] = status, ADVICE[status]
    shared: list[Any] = [critical, trace.n, trace.discarded, "ok"]
    if trace.source.table:
        shared = [np.full(trace.series, value) for value in shared]
        shared[-1] = shared[-1].astype("U16")
        for k, (status, _) in doubts.items():
            shared[-1][k] = status
    elif doubts:
        shared[-1] = doubts[0][0]
    error = scale / estimate.root_mean_square
    interval = Interval(
        mean, middle - half, middle + half, half, error, scale, shared[0], level, str(method),
        *shared[1:],
    )  # fmt: skip
    return Outcome(interval, doubts[min(doubts)][1] if doubts else None)


def measure(
    trace: Trace,
    methods: Sequence[Method],
    level: float,
    workers: int = 1,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Apply the methods to the trace, sharing the passes."""
    paths = [Path(trace) for _ in methods]
    jobs = [method._estimate(path, level) for method, path in zip(methods, paths, strict=True)]
    estimates = run(trace, jobs, workers, progress)
    return [_outcome(*each, level) for each in zip(paths, estimates, methods, strict=True)]


def join(parts: Sequence[Outcome]) -> Outcome:
    """Join one method's outcomes for the groups of a table."""
    columns = [[getattr(part.interval, field.name) for part in parts] for field in fields(Interval)]
    joined: list[Any] = [np.concatenate(c) if np.ndim(c[0]) else c[0] for c in columns]
    interval = Interval(*joined)
    advice = next((part.advice for part in parts if part.advice), None)
    if advice:
        doubtful = np.flatnonzero(interval.status != "ok")
        advice = (
            f"{doubtful.size} of {interval.status.size} series should not be trusted (see status); "
            f"in series {doubtful[0]}, {advice}"
        )
    return Outcome(interval, advice)


def warn(advice: str) -> None:
    """Issue a TraceWarning that points at the user's own line."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(advice, TraceWarning, stacklevel=depth)


def deliver(outcomes: Sequence[Outcome]) -> list[Interval]:
    """Return the intervals, with one warning for each different piece of advice."""
    for advice in dict.fromkeys(outcome.advice for outcome in outcomes if outcome.advice):
        warn(advice)
    return [outcome.interval for outcome in outcomes]
