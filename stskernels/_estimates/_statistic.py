"""What a statistic is, and the simplest one: the mean."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._methods._method import Method
from .._scan._trace import Trace
from ._angles import Circle
from ._outcome import Outcome, with_ends
from ._sample import Sample


class Linearized:
    """A statistic of one sample, as traces whose mean errs as the statistic does.

    This class is the plain mean. For another statistic, a subclass makes other traces.
    """

    smooth = True  # whether small changes of the data move it by small amounts
    indicators = False  # whether its traces are zeros and ones
    bend = 0.0  # how far it may leave its linear part, across its own uncertainty

    def __init__(self, traces: Sequence[Trace]) -> None:
        self.traces = traces  # one for each run

    def finish(self, means: Outcome, method: Method) -> Outcome:
        """Turn the interval on the mean of the traces into one on the statistic."""
        return means

    def influence(self) -> Sequence[Trace]:
        """Return each value's pull on the statistic, step for step with the sample."""
        return self.traces

    def slope(self, means: Outcome, outcome: Outcome) -> float:
        """Return how far the statistic of one series moves for each unit of mean influence."""
        return 1.0


class Statistic(NamedTuple):
    name: str
    linearize: Callable[[Sample, Sequence[Method]], Linearized]
    kept: int = 0  # the most numbers that it holds for each series, beside those of the methods
    is_position: bool = False  # whether it is a place on the values' scale, as a mean is
    counts_values: bool = False  # whether an accumulator must keep quantiles for it


class _Direction(Linearized):
    """The mean of angles."""

    def __init__(self, circle: Circle) -> None:
        super().__init__(circle.tangents())
        self._circle = circle

    def finish(self, means: Outcome, method: Method) -> Outcome:
        found = means.interval
        centres = self._circle.centres
        most = self._circle.period / 2
        low = centres - np.minimum(found.mean - found.low, most)
        high = centres + np.minimum(found.high - found.mean, most)
        return with_ends(found, centres, low, high, means.doubts)


def _mean(sample: Sample, methods: Sequence[Method]) -> Linearized:
    return _Direction(sample.circle) if sample.period else Linearized(sample.traces)


MEAN = Statistic("mean", _mean, is_position=True)
