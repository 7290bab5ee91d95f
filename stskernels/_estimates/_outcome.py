"""An outcome: an interval for each series of a batch, as columns, with the doubts about some."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._result import Interval, Single
from .._scan._ragged_array import Places, assembled_columns
from .._support._doubts import Doubt
from .._support._types import Array, Counts, Floats, Texts

T = TypeVar("T")
ROUNDING = 1e-13  # a scale below this share of the data's spread is rounding error
_FIELDS = [field.name for field in dataclasses.fields(Interval)]


class Outcome(NamedTuple):
    """The fields of an `Interval`, where those before `level` have an entry for each series."""

    mean: Floats
    low: Floats
    high: Floats
    half_width: Floats
    standard_error: Floats
    scale: Floats
    critical_value: Floats
    n: Counts
    discarded: Counts
    level: float
    method: str
    doubts: Mapping[int, Doubt]  # by series, for each whose status is not "ok"
    notes: Mapping[int, str] = {}  # by series: what was assumed

    @property
    def columns(self) -> tuple[Array, ...]:
        return self[:-4]

    @property
    def status(self) -> Texts:
        status = np.full(self.mean.size, "ok", "U16")
        status[list(self.doubts)] = [doubt.status for doubt in self.doubts.values()]
        return status

    @property
    def arms(self) -> tuple[Floats, Floats]:
        """How far each interval reaches below its estimate, and above."""
        return self.mean - self.low, self.high - self.mean

    def shaped(self, shape: tuple[int, ...]) -> Interval:
        """Return the interval of all the series, or of the only one if the shape is empty."""
        if not shape:
            return self.single
        columns = [column.reshape(shape) for column in self.columns]
        return self._interval(columns, self.status.reshape(shape))

    @property
    def single(self) -> Single:
        """The interval of the first series, which as a rule is the only one."""
        return self.of_series(0)

    def of_series(self, k: int) -> Single:
        status = self.doubts[k].status if k in self.doubts else "ok"
        return cast(Single, self._interval([column.item(k) for column in self.columns], status))

    def _interval(self, columns: Sequence[Any], status: str | Texts) -> Interval:
        """A frozen class's own way to set its fields is slow beside a short trace."""
        interval = object.__new__(Interval)
        fields = *columns[:-2], self.level, self.method, *columns[-2:], status
        vars(interval).update(zip(_FIELDS, fields, strict=True))
        return interval

    def _with_columns(
        self, columns: Sequence[Array], doubts: Mapping[int, Doubt], notes: Mapping[int, str]
    ) -> "Outcome":
        fields: list[Any] = [*columns, self.level, self.method, doubts, notes]
        return Outcome(*fields)

    def take(self, series: Counts) -> "Outcome":
        """Return the outcome of some series, in their order."""
        columns = [column[series] for column in self.columns]
        return self._with_columns(columns, _taken(self.doubts, series), _taken(self.notes, series))

    def doubted(self, doubts: Mapping[int, Doubt]) -> "Outcome":
        """Return this outcome with further doubts, which outrank its own."""
        return self._replace(doubts={**self.doubts, **doubts})

    def without(self, flags: Array, doubt: Doubt) -> "Outcome":
        """Take the numbers from the flagged series, and give them a doubt that says why."""
        if not flags.any():
            return self
        numbers = [np.where(flags, np.nan, column) for column in self.columns[:-2]]
        doubts = {**self.doubts, **dict.fromkeys(np.flatnonzero(flags).tolist(), doubt)}
        return self._with_columns([*numbers, self.n, self.discarded], doubts, self.notes)

    def with_ends(self, mean: ArrayLike, low: ArrayLike, high: ArrayLike) -> "Outcome":
        """Move the intervals to other estimates and other ends. The scales follow the widths."""
        half = np.subtract(high, low) / 2
        before = np.where(self.half_width, self.half_width, np.inf)
        return self._replace(
            mean=np.asarray(mean, float),
            low=np.asarray(low, float),
            high=np.asarray(high, float),
            half_width=half,
            scale=self.scale / before * half,
            standard_error=self.standard_error / before * half,
        )

    def with_arms(self, estimate: Array, below: Array, above: Array) -> "Outcome":
        return self.with_ends(estimate, estimate - below, estimate + above)


def _taken(by_series: Mapping[int, T], series: Counts) -> dict[int, T]:
    if not by_series:
        return {}
    places = np.flatnonzero(np.isin(series, list(by_series))).tolist()
    return {k: by_series[series[k]] for k in places}


def build_outcome(
    *,
    mean: Floats,
    scale: Floats,
    standard_error: Floats,
    critical_value: float | Floats,
    shift: Floats | None = None,
    level: float,
    method: str,
    n: Counts,
    discarded: Counts,
    doubts: Mapping[int, Doubt],
) -> Outcome:
    """Put the ends `critical_value * scale` to either side of `mean + shift`."""
    critical = np.empty(mean.size)
    critical[:] = critical_value
    middle = mean if shift is None else mean + shift
    half_width = critical * scale
    ends = middle - half_width, middle + half_width
    return Outcome(
        mean,
        *ends,
        half_width,
        standard_error,
        scale,
        critical,
        n,
        discarded,
        level,
        method,
        doubts,
    )


def assembled_by_series(
    parts: Sequence[tuple[Places, Mapping[int, T]]], count: int
) -> dict[int, T]:
    """`assembled`, for things that only some series have, such as doubts."""
    found: dict[int, T] = {}
    everything = np.arange(count)
    latest = np.empty(count, int)
    for number, (places, _) in enumerate(parts):
        latest[places] = number
    for number, (places, own) in enumerate(parts):
        series = everything[places]
        found.update({int(series[k]): own[k] for k in own if latest[series[k]] == number})
    return dict(sorted(found.items()))


def join(parts: Sequence[tuple[Places, Outcome]], count: int) -> Outcome:
    """Join the outcomes of some series each. A later part replaces an earlier one."""
    first = parts[0][1]
    if len(parts) == 1 and first.mean.size == count:  # a part holds its series in order
        return first
    columns = assembled_columns([(places, own.columns) for places, own in parts], count)
    doubts = assembled_by_series([(places, own.doubts) for places, own in parts], count)
    notes = {}
    if any(own.notes for _, own in parts):
        notes = assembled_by_series([(places, own.notes) for places, own in parts], count)
    return first._with_columns(columns, doubts, notes)


def in_turn(outcomes: Sequence[Outcome]) -> Outcome:
    """`join`, for outcomes of as many series each."""
    size = outcomes[0].mean.size
    parts = [(slice(k * size, (k + 1) * size), own) for k, own in enumerate(outcomes)]
    return join(parts, size * len(outcomes))


def join_by_method(parts: Sequence[tuple[Places, Sequence[Outcome]]], count: int) -> list[Outcome]:
    """`join`, where each part has an outcome for each method."""
    if len(parts) == 1:
        return list(parts[0][1])
    methods = range(len(parts[0][1]))
    return [join([(places, own[m]) for places, own in parts], count) for m in methods]
