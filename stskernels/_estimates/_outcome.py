"""An outcome is an interval with its doubts. Every interval is built here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._result import Interval, Single
from .._support._doubts import BY_CHANCE, Doubt, note_on_chance
from .._support._types import Counts, Floats, Texts

ROUNDING = 1e-13  # a scale below this share of the data's spread is rounding error
_SHARED = ("confidence_level", "method")  # the fields that a table has once for all its series
_PER_SERIES = [field.name for field in fields(Interval) if field.name not in _SHARED]
_SIDEWAYS = 32  # steps: a wide table with fewer is hardly meant so


def sideways_hint(series: int, steps: int) -> str:
    """Return what to add to a message about a table that may lie on its side."""
    if series <= 4 * steps:
        return ""
    return (
        f". This table gives {series} series of only {steps} values; if time runs the other way, "
        "change axis, or for the chains of one quantity call summary with dims=('chain', 'draw')"
    )


def _interval(values: dict[str, Any]) -> Interval:
    """Build an interval from its fields. A frozen class's own way is slow beside a short trace."""
    interval = object.__new__(Interval)
    vars(interval).update(values)
    return interval


def changed(interval: Interval, **values: Any) -> Interval:
    return _interval(vars(interval) | values)


class Outcome(NamedTuple):
    interval: Interval
    doubts: Mapping[int, Doubt]  # by series, for each whose status is not "ok"

    @property
    def single(self) -> Single:
        """The interval, where it is known to be that of one series."""
        return cast(Single, self.interval)

    @property
    def table(self) -> bool:
        return isinstance(self.interval.mean, np.ndarray)

    @property
    def arms(self) -> tuple[float, float]:
        """How far the interval of one series reaches below its estimate, and above."""
        found = self.single
        return found.mean - found.low, found.high - found.mean

    def advice(self, run_names: Sequence[str] = ()) -> str | None:
        """Return what to tell the user, if anything."""
        if not self.doubts:
            return None
        first = min(self.doubts)
        text = self.doubts[first].naming(run_names).advice
        status = self.interval.status
        if isinstance(status, str):
            return text
        start = f"{len(self.doubts)} of {status.size} series should not be trusted (see status)"
        size = int(np.max(self.interval.n + self.interval.discarded))
        hint = sideways_hint(status.size, size)
        if hint and size < _SIDEWAYS:  # to run longer would be the wrong advice
            return f"{start}{hint}"
        name = repr(self.interval.names[first]) if self.interval.names else first
        possible = all(doubt.status in BY_CHANCE for doubt in self.doubts.values())
        chance = note_on_chance(len(self.doubts), status.size) if possible else ""
        return f"{start}; in series {name}, {text}{hint}{chance}"

    def some(self, series: Counts) -> "Outcome":
        """Return the outcome of some series of a table, in their order."""
        doubtful = np.flatnonzero(np.isin(series, list(self.doubts))).tolist()
        own: dict[str, Any] = {name: getattr(self.interval, name)[series] for name in _PER_SERIES}
        return Outcome(changed(self.interval, **own), {k: self.doubts[series[k]] for k in doubtful})

    def of_series(self, k: int) -> "Outcome":
        """Return the outcome of one series of a table."""
        return Outcome(self.interval._series(k), {0: self.doubts[k]} if k in self.doubts else {})

    def apart(self) -> Iterator["Outcome"]:
        """Yield the outcome of each series."""
        columns = [np.ravel(getattr(self.interval, name)).tolist() for name in _PER_SERIES]
        for k, row in enumerate(zip(*columns, strict=True)):
            interval = changed(self.interval, **dict(zip(_PER_SERIES, row, strict=True)))
            yield Outcome(interval, {0: self.doubts[k]} if k in self.doubts else {})

    def doubted(self, doubts: Mapping[int, Doubt]) -> "Outcome":
        """Return this outcome with further doubts, which outrank its own."""
        doubts = {**self.doubts, **doubts}
        return Outcome(changed(self.interval, status=_status(self.interval.mean, doubts)), doubts)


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
    values = {
        "mean": mean,
        "low": middle - half_width,
        "high": middle + half_width,
        "half_width": half_width,
        "standard_error": standard_error,
        "scale": scale,
        "critical_value": critical_value,
        "confidence_level": level,
        "method": method,
        "n": n,
        "discarded": discarded,
        "status": _status(mean, doubts),
    }
    return Outcome(_interval(values), doubts)


def with_ends(
    found: Interval, mean: ArrayLike, low: ArrayLike, high: ArrayLike, doubts: Mapping[int, Doubt]
) -> Outcome:
    """Move an interval to another estimate and other ends. Its scale follows its width."""
    half = np.subtract(high, low) / 2
    before = np.where(found.half_width, found.half_width, np.inf)
    moved = {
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
        for name, value in moved.items()
    }
    return Outcome(changed(found, **numbers, status=_status(found.mean, doubts)), doubts)


def join(parts: Sequence[Outcome]) -> Outcome:
    """Join one method's outcomes, for single series or for groups of them, into a table's."""
    first = parts[0].interval
    columns: dict[str, Any] = {
        name: np.hstack([getattr(part.interval, name) for part in parts]) for name in _PER_SERIES
    }
    doubts: dict[int, Doubt] = {}
    start = 0
    for part in parts:
        doubts.update({start + k: doubt for k, doubt in part.doubts.items()})
        start += np.size(part.interval.mean)
    columns["status"] = _status(columns["mean"], doubts)
    return Outcome(changed(first, **columns), doubts)


def with_arms(outcome: Outcome, estimate: float, below: float, above: float) -> Outcome:
    """`with_ends` for one series, by the lengths of the arms."""
    return with_ends(outcome.interval, estimate, estimate - below, estimate + above, outcome.doubts)
