"""What reading a file gives."""

import copy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._scan._source import Source
from .._support._errors import InputError, InputValueError
from .._support._types import Origin, Sliceable
from ._dimensions import Label

_NO_VALUES = np.empty(0)


class Series(NamedTuple):
    """One column of one group, or of one run of that group."""

    column: str
    group: str | None  # as tables and messages show it, with its run
    values: Sliceable
    times: Sliceable | None = None
    clock: Sliceable | None = None  # times that do not weight the rows
    weights: Sliceable | None = None
    labels: tuple[Label, ...] = ()  # of the group, without its run
    run: str | None = None  # the label of its run, where the file holds several
    fault: str = ""  # why it has no values
    bad_cell: str = ""  # the fault of the last bad cell among the rows that may yet be cut
    in_place: bool = False  # whether the values are still where the user keeps them
    incidental: bool = False  # whether the format made the group, not the user
    warmup: bool = False  # whether the file says that these rows are a warm-up or a minimisation
    period: float | None = None  # where the file declares the variable periodic
    origin: Origin = 0  # the file's own stamp at the time 0; after a date, times are in seconds
    zoned: bool = False  # whether the dates have a time zone
    replication: bool = False  # whether the format says that its groups are runs of one system
    ready: Source | None = None  # its source, if an accumulator or a worker has made that

    @property
    def arrays(self) -> dict[str, Sliceable]:
        """Its values, and its times or weights, by the names of their fields."""
        arrays = {name: getattr(self, name) for name in ("values", "times", "clock", "weights")}
        return {name: array for name, array in arrays.items() if array is not None}

    def without_values(self) -> "Series":
        return self._replace(values=_NO_VALUES, times=None, clock=None, weights=None, ready=None)

    def source(self, name: str = "", *, pooled: bool = False) -> Source:
        """Return the values with their times or weights. Errors will give the `name`."""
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


@dataclass(frozen=True)
class Reading:
    found: list[Series]
    notes: list[str]  # what was left out or assumed
    left_out: dict[str, str] = field(default_factory=dict)  # columns without numbers, and why

    @property
    def series(self) -> list[Series]:
        """Those that have no fault."""
        return [each for each in self.found if not each.fault]

    @property
    def errors(self) -> list[str]:
        """The faults, each once: a bad stamp spoils every column."""
        return list(dict.fromkeys(each.fault for each in self.found if each.fault))
