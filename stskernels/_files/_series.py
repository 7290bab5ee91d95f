"""What reading a file gives."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._scan._source import Source
from .._support._errors import InputError, InputValueError
from .._support._types import Counts, Origin, Sliceable
from ._dimensions import Label

_NO_VALUES = np.empty(0)


class RunLabel(NamedTuple):
    """What tells the rows of one run from the others of a table."""

    group: str | None = None  # as tables and messages show it, with its run
    labels: tuple[Label, ...] = ()  # of the group, without its run
    run: str | None = None  # the label of the run, where the file holds several


class Series(NamedTuple):
    """One column, with those of its runs that lie in one array. There may be only one.

    Several lie end to end, between the `bounds`, or else along the leading axes of `values`.
    """

    column: str
    values: Sliceable
    runs: Sequence[RunLabel] = (RunLabel(),)
    bounds: Counts | None = None
    times: Sliceable | None = None
    clock: Sliceable | None = None  # times that do not weight the rows
    weights: Sliceable | None = None
    fault: str = ""  # why it has no values
    bad_cell: str = ""  # the fault of the last bad cell among the rows that may yet be cut
    in_place: bool = False  # whether the values are still where the user keeps them
    incidental: bool = False  # whether the format made the group, not the user
    warmup: bool = False  # whether the file says that these rows are a warm-up or a minimisation
    period: float | None = None  # where the file declares the variable periodic
    origin: Origin = 0  # the file's own stamp at the time 0; after a date, times are in seconds
    zoned: bool = False  # whether the dates have a time zone
    replication: bool = False  # whether the format says that its groups are runs of one system
    suspicion: str = ""  # why the column is no measurement, if its other runs agree
    ready: Source | None = None  # its source, if an accumulator or a worker has made that

    @property
    def group(self) -> str | None:
        return self.runs[0].group

    @property
    def run(self) -> str | None:
        return self.runs[0].run

    @property
    def sizes(self) -> list[int]:
        if self.bounds is not None:
            return np.diff(self.bounds).tolist()
        return [self.ready.size if self.ready else self.values.shape[-1]] * len(self.runs)

    def of_run(self, k: int) -> "Series":
        """Return one of its runs, unread."""
        if self.bounds is not None:
            rows = slice(*self.bounds[k : k + 2].tolist())
            arrays: dict[str, Any] = {name: own[rows] for name, own in self.arrays.items()}
            return self._replace(runs=[self.runs[k]], bounds=None, **arrays)
        if self.ready or len(self.values.shape) == 1:
            return self
        line = self.values[np.unravel_index(k, self.values.shape[:-1])]
        return self._replace(runs=[self.runs[k]], values=line)

    def apart(self) -> Iterator["Series"]:
        return map(self.of_run, range(len(self.runs)))

    @property
    def arrays(self) -> dict[str, Sliceable]:
        """Its values, and its times or weights, by the names of their fields."""
        arrays = {name: getattr(self, name) for name in ("values", "times", "clock", "weights")}
        return {name: array for name, array in arrays.items() if array is not None}

    def without_values(self) -> "Series":
        return self._replace(values=_NO_VALUES, times=None, clock=None, weights=None, ready=None)

    def source(self, name: str = "", *, pooled: bool = False) -> Source:
        """Return the values of an only run, with their times or weights. Errors give the `name`."""
        if self.ready:
            source = copy.copy(self.ready)
            source.name = name
            return source
        try:
            if self.fault:
                raise InputValueError(self.fault)
            source = Source(self.values, times=self.times, weights=self.weights, pooled=pooled)
        except InputError as error:
            error.name_run(name)
            raise
        source.name = name
        source.bad_cell = self.bad_cell
        source.clock = self.clock
        source.origin = self.origin
        source.zoned = self.zoned
        return source


def run_by_run(found: Sequence[Series]) -> Iterator[Series]:
    """Yield each run of each column, in the order in which the data have them."""
    if found and found[0].bounds is not None:  # the rows of a table, whose columns go together
        return itertools.chain.from_iterable(zip(*(each.apart() for each in found), strict=True))
    return itertools.chain.from_iterable(each.apart() for each in found)


@dataclass(frozen=True)
class Reading:
    found: list[Series]
    notes: list[str]  # what was left out or assumed
    left_out: dict[str, str] = field(default_factory=dict)  # columns without numbers, and why

    @property
    def series(self) -> list[Series]:
        """Each run that has no fault."""
        return [each for each in run_by_run(self.found) if not each.fault]

    @property
    def errors(self) -> list[str]:
        """The faults, each once: a bad stamp spoils every column."""
        return list(dict.fromkeys(each.fault for each in self.found if each.fault))
