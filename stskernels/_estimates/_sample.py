"""A sample: a batch of runs after the warm-up."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._methods._auto import where
from .._scan._runs import Runs
from .._support._doubts import Doubt
from .._support._types import Counts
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


def _doubts_of_weights(runs: Runs) -> dict[int, Doubt]:
    largest = (runs.shares * runs.largest_share).max(axis=0)
    return where(largest > np.maximum(_MOST_SHARE, _MOST_WEIGHT / runs.n.sum(axis=0)), _FEW_WEIGHTS)


@dataclass(eq=False)
class Sample:
    """Every estimate is made from one of these."""

    runs: Runs
    period: float | None = None  # if the values are angles
    searched: bool = False  # whether the cuts were found from the data
    # By series: what the search has against the runs, and lesser doubts that yield to any other
    warmup_doubts: Mapping[int, Doubt] = field(default_factory=dict)
    leftover_doubts: Mapping[int, Doubt] = field(default_factory=dict)
    superchains: Counts | None = None  # the set that each run belongs to, if they come in sets
    _circle: Circle | None = None

    @property
    def circle(self) -> Circle:
        """The mean directions of angles, which take a pass over the data to find."""
        assert self.period
        if self._circle is None:
            self._circle = Circle(self.runs, self.period)
        return self._circle

    def on_a_line(self) -> Runs:
        """Return the runs, with angles unwrapped about their direction."""
        return self.circle.unwrapped() if self.period else self.runs

    def add_doubts(self, outcome: Outcome) -> Outcome:
        """Add what is wrong with the sample itself, whatever the statistic."""
        lesser = self.leftover_doubts
        if self.runs.weighted and outcome.method == "auto":
            lesser = _doubts_of_weights(self.runs)
        if not (self.warmup_doubts or lesser or self._circle):
            return outcome
        count = outcome.mean.size

        def for_each_result(doubts: Mapping[int, Doubt]) -> dict[int, Doubt]:
            """Several quantiles give several results for a series."""
            return {k: doubts[s] for s in doubts for k in range(s, count, self.runs.series)}

        doubts = for_each_result(lesser) | dict(outcome.doubts)
        if self._circle:
            doubts |= for_each_result(where(self._circle.vague, NO_DIRECTION))
        for k, doubt in for_each_result(self.warmup_doubts).items():
            if not (k in doubts and doubts[k].runs and doubts[k].status in _OF_ONE_RUN):
                doubts[k] = doubt
        return outcome._replace(doubts=doubts)
