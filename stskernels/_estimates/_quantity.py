"""A quantity: the independent runs of one thing that is measured."""

from collections.abc import Sequence
from typing import NamedTuple

from .._scan._source import Source
from .._support._doubts import Doubt


class Warmup(NamedTuple):
    """The leading steps to drop from one run, and what to say if it never settles, or halts."""

    length: int
    doubt: Doubt | None = None


Warmups = tuple[Warmup, ...]  # of one series, with one for each run


class Quantity(NamedTuple):
    """One run is a list of one. Where the runs are tables, each series is pooled with its like."""

    runs: Sequence[Source]
    period: float | None = None  # if the values are angles
    name: str = ""  # what messages call it, where it is one of several systems
    warmups: Sequence[Warmups] | None = None  # for each series, if they have been found before
    series_names: tuple[str, ...] = ()  # of a table that has any

    @property
    def run_names(self) -> list[str]:
        return [run.name for run in self.runs]


def are_numbers(runs: Sequence[Source]) -> bool:
    """Whether each of several runs is one number, which may have a weight."""
    return len(runs) > 1 and all(r.size == 1 and (r.times is None or r.weighted) for r in runs)
