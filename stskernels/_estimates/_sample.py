"""A sample: the runs of one quantity, after the warm-up."""

from collections.abc import Sequence

import numpy as np

from .._methods._auto import where
from .._scan._trace import Trace, shares_of
from .._support._doubts import Doubt
from ._angles import NO_DIRECTION, Circle
from ._outcome import Outcome

_OF_ONE_RUN = ("halted", "duplicated")  # among pooled runs, these outrank a doubtful warm-up
_MOST_SHARE = 0.02  # of all the weight, for one value
_MOST_WEIGHT = 20.0  # times the mean weight
_FEW_WEIGHTS = Doubt(
    "heavy-tailed",
    "a few very large weights carry the result, and larger ones may not have come yet; sample "
    "from a distribution closer to the target one, or run many times longer",
)


def _doubt_of_weights(traces: Sequence[Trace]) -> Doubt | None:
    largest = max(shares_of(traces) * [trace.largest_share for trace in traces])
    count = sum(trace.n for trace in traces)
    return _FEW_WEIGHTS if largest > max(_MOST_SHARE, _MOST_WEIGHT / count) else None


class Sample:
    """Every estimate is made from one of these. Its series have all lost the same steps.

    Attributes
    ----------
    traces
        One for each run.
    period
        Set if the values are angles.
    name
        What messages call it, where it is one of several systems.
    searched
        Whether the cut was found from the data.
    warmup_doubt
        What that search has against the runs.
    leftover_doubt
        A lesser doubt of the search, which holds if there is no other.
    """

    searched = False
    warmup_doubt: Doubt | None = None
    leftover_doubt: Doubt | None = None

    def __init__(self, traces: Sequence[Trace], period: float | None, name: str) -> None:
        self.traces = traces
        self.period = period
        self.name = name
        self._circle: Circle | None = None

    @property
    def circle(self) -> Circle:
        """The mean directions of angles, which take a pass over the data to find."""
        assert self.period
        if self._circle is None:
            self._circle = Circle(self.traces, self.period)
        return self._circle

    def on_a_line(self) -> Sequence[Trace]:
        """Return the traces, with angles unwrapped about their direction."""
        return self.circle.unwrapped() if self.period else self.traces

    def named(self, doubt: Doubt) -> Doubt:
        """Return a doubt about this sample, with the names of its runs in the advice."""
        return doubt.naming([trace.source.name for trace in self.traces])

    def add_doubts(self, outcome: Outcome) -> Outcome:
        """Add what is wrong with the sample itself, whatever the statistic."""
        lesser = self.leftover_doubt
        if self.traces[0].source.weights and outcome.interval.method == "auto":
            lesser = _doubt_of_weights(self.traces)
        if not (self.warmup_doubt or lesser or self._circle):
            return outcome
        count = np.size(outcome.interval.mean)
        doubts = dict.fromkeys(range(count), lesser) if lesser else {}
        doubts |= outcome.doubts
        if self._circle:
            doubts |= where(np.resize(self._circle.vague, count), NO_DIRECTION)
        for k in range(count):
            graver = k in doubts and doubts[k].runs and doubts[k].status in _OF_ONE_RUN
            if self.warmup_doubt and not graver:
                doubts[k] = self.warmup_doubt
        return outcome.doubted(doubts)
