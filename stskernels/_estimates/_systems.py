"""Systems that are to be compared: their estimates, and what a comparison goes on from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._methods._auto import FEWEST_TRUSTED, Auto
from .._methods._method import Method
from .._scan._ragged_array import alike, assembled
from .._scan._runs import Runs
from .._support._doubts import Doubt
from .._support._errors import InputTypeError
from .._support._types import Array, Counts
from ._cut import shared_start
from ._estimate import estimate
from ._outcome import Outcome, join
from ._pool import Records, record
from ._sample import Sample
from ._statistic import Linearized, Statistic

_GRAVEST_FIRST = (
    "no-direction",
    "duplicated",
    "halted",
    "unsettled",
    "nonlinear",
    "constant",
    "degenerate",
    "heavy-tailed",
    "too-short",
    "long-memory",
)


def gravest(sets: Iterable[Mapping[int, Doubt]]) -> dict[int, Doubt]:
    """Return the gravest doubt of each series. Of two that are alike, the earlier holds."""
    found: dict[int, Doubt] = {}
    for doubts in sets:
        for k, doubt in doubts.items():
            other = found.setdefault(k, doubt)
            if _GRAVEST_FIRST.index(doubt.status) < _GRAVEST_FIRST.index(other.status):
                found[k] = doubt
    return dict(sorted(found.items()))


def in_step(samples: Sequence[Sample]) -> list[Sample]:
    """Let runs on common random numbers, one of each system, all lose the longest warm-up."""
    batches = [sample.runs for sample in samples]
    first = shared_start(
        np.hstack([runs.first for runs in batches]).T,
        np.hstack([runs.sizes for runs in batches]).T,
        np.hstack(
            [runs.same_stamps(batches[0].take(np.zeros(runs.series, int))) for runs in batches]
        ).T,
    )
    return [
        replace(sample, runs=runs.starting_at(np.maximum(runs.first, first[:, None])))
        for sample, runs in zip(samples, batches, strict=True)
    ]


class Measured(NamedTuple):
    """What comparisons need of one batch of systems. The arrays have an entry for each."""

    outcome: Outcome
    smooth: Array
    slope: Array
    duration: Array  # of all its runs
    bend: float
    period: float  # or 0
    indicators: bool
    plain: bool  # whether its runs are the values themselves
    searched: bool
    influence: Runs | None  # if the systems are paired
    records: Records | None  # if each is one run, and they should be independent
    superchains: Counts | None


def measure(
    sample: Sample, statistic: Statistic, method: Method, level: float, paired: bool, apart: bool
) -> Measured:
    """Estimate a batch of systems. Whatever the method, "auto" judges their runs.

    With `apart`, it is kept what shows whether single runs are independent of each other.
    """
    single = sample.runs.count == 1 and not sample.runs.independent
    methods = [method]
    if single and not isinstance(method, Auto):
        methods = [Auto()] if paired else [method, Auto()]  # a paired method sees only the gaps
    estimates = estimate(sample, statistic, methods, level, keep_surveys=apart and single)
    outcome, linearized, means = estimates[0]
    if linearized.elements.shape:
        raise InputTypeError(
            "to compare, rank or combine systems, the function must give one number; choose one "
            "of its elements"
        )
    few = (sample.runs.n[0] < FEWEST_TRUSTED) & (methods[-1] != method)
    doubts = gravest(
        {k: d for k, d in each.outcome.doubts.items() if not (few[k] and d.status == "too-short")}
        for each in estimates
    )
    count = outcome.mean.size
    smooth = np.full(count, linearized.smooth)
    return Measured(
        outcome._replace(doubts=doubts),
        smooth,
        linearized.slope(means, outcome),
        sample.runs.duration.sum(axis=0)[:count],
        linearized.bend,
        sample.period or 0.0,
        linearized.indicators,
        type(linearized) is Linearized,
        sample.searched,
        linearized.influence() if paired and smooth.any() else None,
        record(linearized.influence()) if apart and single else None,
        sample.superchains,
    )


class Side(NamedTuple):
    """One member of each of some pairs: series of one batch, which may repeat."""

    batch: Measured
    series: Counts

    def influence(self) -> Runs:
        assert self.batch.influence
        return self.batch.influence.take(self.series)


class Systems:
    """The estimates of all the systems, which were made in batches."""

    def __init__(
        self,
        parts: Sequence[tuple[Counts, Measured]],
        names: Sequence[str],
        run_names: Callable[[int], Sequence[str]],
        statistic: Statistic,
        method: Method,
        paired: bool,
    ) -> None:
        parts = sorted(parts, key=lambda part: part[0][0])
        count = len(names)
        self.names = names
        self.run_names = run_names
        self.method = method
        self.paired = paired
        outcome = join([(places, own.outcome) for places, own in parts], count)
        named = {k: doubt.naming(run_names(k)) for k, doubt in outcome.doubts.items()}
        self.outcome = outcome._replace(doubts=named)
        self.smooth = assembled([(places, own.smooth) for places, own in parts], count)
        self._batches = [own for _, own in parts]
        self._batch, self._series = np.empty((2, count), np.int64)
        for number, (places, _) in enumerate(parts):
            self._batch[places] = number
            self._series[places] = np.arange(places.size)
        periods = np.array([own.period for own in self._batches])
        self.periods = periods[self._batch] * statistic.is_position  # of those that are directions

    def sides(self, ones: Counts, twos: Counts) -> Iterator[tuple[Counts, Side, Side]]:
        """Split some pairs of systems by their batches, and yield their places with both sides."""
        for pairs in alike(self._batch[ones] * len(self._batches) + self._batch[twos]):
            yield pairs, self.side(ones[pairs]), self.side(twos[pairs])

    def side(self, systems: Counts) -> Side:
        """Return some systems that are of one batch."""
        return Side(self._batches[self._batch[systems[0]]], self._series[systems])
