"""What reading a file gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._inputs._source import Source
from .._inputs._stamps import elapsed, start_stamp
from .._inputs._start import since
from .._inputs._weight_stamps import WeightStamps
from .._support._errors import InputValueError
from .._support._types import Sliceable, Stamp
from ._counters import is_counter
from ._table import Origin


@dataclass(frozen=True)
class Series:
    column: str
    group: str | None
    values: Sliceable
    times: Sliceable | None = None
    incidental: bool = False  # whether the format made the group, not the user
    weights: Sliceable | None = None
    run: str | None = None  # the label of its chain or walker, which `group` names too
    warmup: bool = False  # whether the file says that these rows are a warm-up or a minimisation
    period: float | None = None  # where the file declares the variable periodic
    origin: Origin = 0  # the file's own stamp at the time 0; after a date, times are in seconds
    zoned: bool = False  # whether the dates have a time zone
    setting: str | None = None  # the group without its run
    replication: bool = False  # whether the format says that its groups are runs of one system

    @property
    def counter(self) -> bool:
        """Whether the column counts rows or keeps time, and so measures nothing."""
        return is_counter(self.column, self.values)

    def source(self, start: Stamp | None = None, *, pooled: bool = False) -> Source:
        """Return the series for the engine. Runs that are `pooled` keep their weights' unit."""
        if pooled and self.weights is not None:
            return since(Source(self.values, times=WeightStamps(self.weights)), start)
        source = Source(self.values, times=self.times, weights=self.weights)
        if start is not None and self.times is not None:
            start = float(elapsed(start_stamp(start, self.zoned), np.asarray(self.origin))[0])
        return since(source, start)


class Fault(NamedTuple):
    """Why a series is missing."""

    column: str
    group: str | None
    reason: str
    setting: str | None = None
    replication: bool = False


@dataclass(frozen=True)
class Reading:
    found: list[Series | Fault]
    notes: list[str]  # what was left out or assumed
    text_columns: list[str] = field(default_factory=list)  # left out as not numeric

    @property
    def series(self) -> list[Series]:
        return [each for each in self.found if isinstance(each, Series)]

    @property
    def errors(self) -> list[str]:
        """The faults' reasons, each once: a bad stamp spoils every column."""
        return list(dict.fromkeys(each.reason for each in self.found if isinstance(each, Fault)))


def period_of(runs: Iterable[Series]) -> float | None:
    """Return the period that any of the runs of one series declares."""
    periods = {run.period for run in runs if run.period}
    if len(periods) > 1:
        raise InputValueError(
            f"the runs declare different periods, {sorted(periods)}; give --period"
        )
    return periods.pop() if periods else None
