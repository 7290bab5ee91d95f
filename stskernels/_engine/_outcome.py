"""An outcome is an interval with its doubts. Every interval is built here."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._result import Interval, Single, TraceWarning
from .._support._doubts import Doubt
from .._support._types import Counts, Floats, Texts

ROUNDING = 1e-13  # a scale below this share of the data's spread is rounding error
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


_SIDEWAYS = 32  # steps: a wide table with fewer is hardly meant so


def sideways_hint(series: int, steps: int) -> str:
    """Return what to add to a message about a table that may lie on its side."""
    if series <= 4 * steps:
        return ""
    return (
        f". This table gives {series} series of only {steps} values; if time runs the other way, "
        "change axis, or for the chains of one quantity call summary with dims=('chain', 'draw')"
    )


def run_by_number(number: int) -> str:
    return f"run {number}"


class Outcome(NamedTuple):
    interval: Interval
    doubts: Mapping[int, Doubt]  # by series, for each whose status is not "ok"

    @property
    def single(self) -> Single:
        """The interval, where it is known to be that of one series."""
        return cast(Single, self.interval)

    def advice(self, name_run: Callable[[int], str] = run_by_number) -> str | None:
        """Return what to tell the user, if anything."""
        if not self.doubts:
            return None
        first = min(self.doubts)
        text = self.doubts[first].text(name_run)
        status = self.interval.status
        if isinstance(status, str):
            return text
        start = f"{len(self.doubts)} of {status.size} series should not be trusted (see status)"
        size = int(np.max(self.interval.n + self.interval.discarded))
        hint = sideways_hint(status.size, size)
        if hint and size < _SIDEWAYS:  # to run longer would be the wrong advice
            return f"{start}{hint}"
        return f"{start}; in series {first}, {text}{hint}"

    def some(self, series: Counts) -> "Outcome":
        """Return the outcome of some series of a table, in their order."""
        doubtful = np.flatnonzero(np.isin(series, list(self.doubts))).tolist()
        return Outcome(self.interval._some(series), {k: self.doubts[series[k]] for k in doubtful})

    def of_series(self, k: int) -> "Outcome":
        """Return the outcome of one series of a table."""
        return Outcome(self.interval._series(k), {0: self.doubts[k]} if k in self.doubts else {})

    def apart(self) -> Iterator["Outcome"]:
        """Yield the outcome of each series of a table."""
        fields = vars(self.interval)
        count = np.size(self.interval.mean)
        columns = (np.broadcast_to(value, count).tolist() for value in fields.values())
        for k, row in enumerate(zip(*columns, strict=True)):
            interval = replace(self.interval, **dict(zip(fields, row, strict=True)))
            yield Outcome(interval, {0: self.doubts[k]} if k in self.doubts else {})

    def doubted(self, doubts: Mapping[int, Doubt]) -> "Outcome":
        """Return this outcome with further doubts, which outrank its own."""
        doubts = {**self.doubts, **doubts}
        return Outcome(replace(self.interval, status=_status(self.interval.mean, doubts)), doubts)


def _status(mean: float | Floats, doubts: Mapping[int, Doubt]) -> str | Texts:
    if not isinstance(mean, np.ndarray):
        return doubts[0].status if doubts else "ok"
    status = np.full(mean.size, "ok", "U16")
    status[list(doubts)] = [doubt.status for doubt in doubts.values()]
    return status


def build_outcome(
    *,
    mean: float | Floats,
    scale: float | Floats,
    standard_error: float | Floats,
    critical_value: float | Floats,
    shift: float | Floats = 0.0,
    level: float,
    method: str,
    n: int | Counts,
    discarded: int | Counts,
    doubts: Mapping[int, Doubt],
) -> Outcome:
    """Put the ends `critical_value * scale` to either side of `mean + shift`.

    If `mean` is an array, the outcome is that of a table.
    """
    if isinstance(mean, np.ndarray):
        critical_value = np.full(mean.size, critical_value)
        n = np.full(mean.size, n)
        discarded = np.full(mean.size, discarded)
    middle = mean + shift
    half_width = critical_value * scale
    interval: Interval = Interval(
        mean=mean,
        low=middle - half_width,
        high=middle + half_width,
        half_width=half_width,
        standard_error=standard_error,
        scale=scale,
        critical_value=critical_value,
        confidence_level=level,
        method=method,
        n=n,
        discarded=discarded,
        status=_status(mean, doubts),
    )
    return Outcome(interval, doubts)


def with_ends(
    found: Interval, mean: ArrayLike, low: ArrayLike, high: ArrayLike, doubts: Mapping[int, Doubt]
) -> Outcome:
    """Move an interval to another estimate and other ends. Its scale follows its width."""
    half = np.subtract(high, low) / 2
    before = np.where(found.half_width, found.half_width, np.inf)
    changed = {
        "mean": mean,
        "low": low,
        "high": high,
        "half_width": half,
        "scale": found.scale / before * half,
        "standard_error": found.standard_error / before * half,
    }
    table = isinstance(found.mean, np.ndarray)
    numbers: dict[str, Any] = {
        name: np.asarray(value, float) if table else np.asarray(value, float).item()
        for name, value in changed.items()
    }
    return Outcome(replace(found, **numbers, status=_status(found.mean, doubts)), doubts)


def join(parts: Sequence[Outcome]) -> Outcome:
    """Join one method's outcomes for consecutive groups of a table's series."""
    first = parts[0].interval
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(part.interval, name) for part in parts])
        for name, value in vars(first).items()
        if isinstance(value, np.ndarray)
    }
    doubts: dict[int, Doubt] = {}
    start = 0
    for part in parts:
        doubts.update({start + k: doubt for k, doubt in part.doubts.items()})
        start += np.size(part.interval.mean)
    return Outcome(replace(first, **columns), doubts)


def warn(advice: str, category: type[Warning] = TraceWarning) -> None:
    """Issue a warning that points at the user's own line."""
    frame = sys._getframe()
    depth = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        depth = depth + 1
    warnings.warn(advice, category, stacklevel=depth)


def deliver(outcomes: Sequence[Outcome]) -> list[Interval]:
    """Return the intervals, with one warning for each different piece of advice."""
    for advice in dict.fromkeys(outcome.advice() for outcome in outcomes):
        if advice:
            warn(advice)
    return [outcome.interval for outcome in outcomes]


def deliver_single(outcome: Outcome, name_run: Callable[[int], str] = run_by_number) -> Single:
    if advice := outcome.advice(name_run):
        warn(advice)
    return outcome.single
