"""What a statistic is, and the simplest one: the mean."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._methods._method import Method
from .._scan._runs import Runs
from .._support._types import Array
from ._angles import Circle
from ._linear_map import Elements
from ._outcome import Outcome
from ._sample import Sample
from ._shares import kept_in_range


class Linearized:
    """A statistic of each series of a sample, as runs whose mean errs as the statistic does.

    This class is the plain mean. For another statistic, a subclass makes other runs.
    """

    smooth: Array | bool = True  # by series: whether small changes of the data move it little
    indicators = False  # whether its runs are zeros and ones
    bend = 0.0  # how far it may leave its linear part, across its own uncertainty
    elements = Elements()  # how its results are laid out, if one sample gives several

    def __init__(self, runs: Runs) -> None:
        self.runs = runs

    def finish(self, means: Outcome, method: Method) -> Outcome:
        """Turn the intervals on the means of the runs into intervals on the statistic."""
        return self.in_range(means)

    def in_range(self, found: Outcome) -> Outcome:
        """Keep the ends of finished intervals to the values that the statistic can take."""
        return kept_in_range(found, self.runs) if type(self) is Linearized else found

    def influence(self) -> Runs:
        """Return each value's pull on the statistic, step for step with the sample."""
        return self.runs

    def slope(self, means: Outcome, outcome: Outcome) -> Array:
        """Return how far the statistic of each series moves for each unit of mean influence."""
        return np.ones(outcome.mean.size)


class Statistic(NamedTuple):
    name: str
    linearize: Callable[[Sample, Sequence[Method]], Linearized]
    kept: int = 0  # the most numbers that it holds for each series, beside those of the methods
    is_position: bool = False  # whether it is a place on the values' scale, as a mean is
    counts_values: bool = False  # whether an accumulator must keep quantiles for it
    joins_series: bool = False  # whether it makes one result of all the series of a table
    most_packed: int = 2**24  # values of one series, over all its runs, that may be copied for it


class _Direction(Linearized):
    """The mean of angles."""

    def __init__(self, circle: Circle) -> None:
        super().__init__(circle.tangents())
        self._circle = circle

    def finish(self, means: Outcome, method: Method) -> Outcome:
        below, above = np.minimum(means.arms, self._circle.period / 2)
        return means.with_arms(self._circle.centres, below, above)


def _mean(sample: Sample, methods: Sequence[Method]) -> Linearized:
    return _Direction(sample.circle) if sample.period else Linearized(sample.runs)


MEAN = Statistic("mean", _mean, is_position=True)
