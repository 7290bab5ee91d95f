"""Exact quantiles of traces of any size, in bounded memory.

A random sample brackets each quantile. A pass then weighs what lies on either side of the bracket
and keeps what lies inside. If that is too much it keeps a sample instead, which brackets again.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from .._support._types import Array
from ..kernels._brackets import (
    BELOW_HIGH,
    POISON,
    TALLY_WIDTH,
    UP_TO_HIGH,
    UP_TO_LOW,
    tally_brackets,
)
from ._chunked import ChunkedRuns, traces_of
from ._distribution import Distribution, Place, SortedDistribution, clipped
from ._gate import gate
from ._packed import PackedRuns
from ._passes import Chunk, chunks_of, pick_pass
from ._ragged_array import Ragged
from ._runs import Runs
from ._source import Source
from ._sweep import in_rows
from ._trace import Trace

MOST_KEPT = 2**21  # values for each bracket of a lone series
WHOLE = 2**18  # a trace this short is kept whole, and no sample is larger
_MARGIN = 4.5  # standard deviations of a sample's rank, to either side of the rank wanted


class _Bracket(NamedTuple):
    low: float
    high: float
    most: float  # values that may be kept for each step of a chunk


class _Catch(NamedTuple):
    """What a chunk holds for one bracket."""

    tally: Array
    inside: int  # how many values are
    values: Array  # all of those, or a sample
    weights: Array | None  # None if each is 1


_Catches = list[list[_Catch]]  # by series and bracket


@dataclass(frozen=True)
class _Window:
    """The distribution from `low` to `high`. Between them it is exact only if `values` is whole."""

    low: float
    high: float
    tally: Array
    inside: int
    values: Array  # sorted
    reached: Array | None  # the weight of the values up to each; None if each weighs 1

    def weight(self, count: int) -> float:
        """Return the weight of so many of the values inside."""
        return count if self.reached is None or not count else float(self.reached[count - 1])

    def rank(self, weight: float) -> int:
        """Return the index of the first value inside with which this much weight is reached."""
        if self.reached is None:
            return math.ceil(weight) - 1
        return int(np.searchsorted(self.reached, weight))


def _draw(edges: Array, steps: int, count: int, seed: int) -> tuple[Array, Array]:
    """Return the steps in force at random times, one in each equal part, and the parts' lengths."""
    start, length = (edges[0], edges[-1] - edges[0]) if edges.size else (0, steps)
    count = count if length else 0
    times = (np.arange(count) + np.random.default_rng(seed).random(count)) * length / max(count, 1)
    places = np.searchsorted(edges, start + times, "right") - 1 if edges.size else times.astype(int)
    return np.minimum(places, steps - 1), np.full(count, length / max(count, 1))


def _sample(share: float, chunk: Chunk) -> _Catches:
    """Sample each series, without reading the rest of it."""
    steps = chunk.y.shape[1]
    places, weights = _draw(chunk.edges, steps, math.ceil(share * steps), chunk.first)
    values = chunk.y[:, places].astype(np.float64)
    if not np.isfinite(values).all():
        chunk.refuse_nonfinite()
    tally = np.zeros(TALLY_WIDTH)
    tally[[BELOW_HIGH, UP_TO_HIGH]] = weights.sum()
    return [[_Catch(tally, steps + 1, row, weights)] for row in values]  # never whole


def _catch(wanted: Sequence[Sequence[_Bracket]], chunk: Chunk) -> _Catches:
    """Return each series' catch for each of its brackets."""
    steps = chunk.y.shape[1]
    edges = chunk.edges
    picks = np.empty((max(map(len, wanted)), steps + 1), np.uint32)
    found: _Catches = []
    for row, brackets in zip(chunk.y, wanted, strict=True):
        found.append([])
        if not brackets:
            continue
        ends = np.array([(bracket.low, bracket.high) for bracket in brackets])
        tallies = np.zeros((len(ends), TALLY_WIDTH))
        counts = np.zeros(len(ends), np.intp)
        tally_brackets(gate(row, chunk.first, False), edges, ends, tallies, picks, counts)
        if tallies[0, POISON] != 0:
            chunk.refuse_nonfinite()
        for b, count in enumerate(counts.tolist()):
            inside = picks[b, :count]
            most = max(math.ceil(brackets[b].most * steps), 16)
            weights = edges[inside + 1] - edges[inside] if edges.size else None
            if count > most:
                own = edges if weights is None else np.append(0, np.cumsum(weights))
                places, weights = _draw(own, count, most, chunk.first)
                inside = inside[places]
            found[-1].append(_Catch(tallies[b], count, row[inside].astype(np.float64), weights))
    return found


def _merge(low: float, high: float, catches: Sequence[_Catch]) -> _Window:
    values = np.concatenate([catch.values for catch in catches])
    reached = None
    inside = sum(catch.inside for catch in catches)
    if all(catch.weights is None for catch in catches):
        values.sort()
    else:
        weights = np.concatenate(
            [np.ones(c.values.size) if c.weights is None else c.weights for c in catches]
        )
        # A sample only places the next bracket, so weights that are nearly equal need no order.
        if inside != values.size and values.size and np.ptp(weights) < 0.01 * weights[0]:
            values.sort()
        else:
            order = np.argsort(values)
            values = values[order]
            weights = weights[order]
        reached = np.cumsum(weights)
    tally = np.sum([catch.tally for catch in catches], axis=0)
    return _Window(low, high, tally, inside, values, reached)


class BracketedDistribution(Distribution):
    """That of runs which are too long to sort, or are not in hand."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        super().__init__(ChunkedRuns.of_traces(traces))
        self._traces = traces
        self._steps = sum(trace.steps for trace in traces)
        self._length = math.fsum(trace.length for trace in traces)
        self._room = max(MOST_KEPT // traces[0].series, WHOLE)
        self._windows: list[list[_Window]] = [[] for _ in range(traces[0].series)]
        whole = [[_Bracket(-math.inf, math.inf, 1.0)] for _ in self._windows]
        share = min(max(WHOLE / 16 / self._steps, 1 / 64), WHOLE / self._steps)
        pick = functools.partial(_sample, share)
        self._first = self._pass(
            whole, pick if self._steps > WHOLE else functools.partial(_catch, whole)
        )

    def _pass(
        self, wanted: list[list[_Bracket]], pick: Callable[[Chunk], _Catches]
    ) -> list[list[_Catches]]:
        """Add a window for each bracket. Return the catches, by run and chunk."""
        runs = [pick_pass(trace, pick) for trace in self._traces]
        for s, brackets in enumerate(wanted):
            for b, (low, high, _) in enumerate(brackets):
                catches = [chunk[s][b] for chunks in runs for chunk in chunks]
                self._windows[s].append(_merge(low, high, catches))
        return runs

    def tamed(self) -> Runs:
        """Return each run's sample in order of time."""
        bounds = []
        for window, *_ in self._windows:
            edge = window.values.size // 20
            bounds.append(window.values[[edge, -1 - edge]])
        lows, highs = np.array(bounds).T
        tamed = []
        for trace, chunks in zip(self._traces, self._first, strict=True):
            rows = np.hstack([[catches[0].values for catches in chunk] for chunk in chunks])
            weights = None
            if trace.timed:
                weights = np.concatenate([cast(Array, chunk[0][0].weights) for chunk in chunks])
            values = clipped(Ragged.of_tables([rows]), lows, highs).values.reshape(rows.shape)
            source = Source(values, axis=1, weights=weights, pooled=len(self._traces) > 1)
            source.independent = trace.source.independent
            tamed.append(source)
        return ChunkedRuns(tamed)

    def _answer(self, window: _Window, target: float) -> Place | None:
        """Return the least value up to which `target` weight lies, if the window shows it."""
        below_low, up_to_low, below_high, up_to_high = window.tally[:POISON].tolist()
        if window.high == math.inf:  # the lengths may add up to a hair less than the whole
            target = min(target, up_to_high)
        if not below_low < target <= up_to_high:
            return None
        if target <= up_to_low:
            return Place(window.low, below_low / self._length, up_to_low / self._length)
        if target > below_high:
            return Place(window.high, below_high / self._length, up_to_high / self._length)
        if window.inside != window.values.size:
            return None
        values = window.values
        value = float(values[min(window.rank(target - up_to_low), values.size - 1)])
        counts = int(values.searchsorted(value)), int(values.searchsorted(value, "right"))
        return Place(value, *((up_to_low + window.weight(k)) / self._length for k in counts))

    def _next_bracket(self, windows: list[_Window], target: float) -> _Bracket:
        # What is certain: the target lies between the nearest ends that have been weighed.
        ends = [(w.low, w.tally[UP_TO_LOW]) for w in windows]
        ends += [(w.high, w.tally[UP_TO_HIGH]) for w in windows if w.high < math.inf]
        floor = max(end for end, weight in ends if weight < target)
        ceiling = min((end for end, weight in ends if weight >= target), default=math.inf)
        window = [w for w in windows if w.low <= floor and ceiling <= w.high][-1]
        # What is likely: it lies near its rank in the latest sample from around there.
        size = window.values.size
        rank = min(max(window.rank(target - window.tally[UP_TO_LOW]), 0), size - 1)
        reach = math.ceil(_MARGIN * (math.sqrt(rank * (1 - rank / size)) + 1))
        reach = min(reach, size // 4)  # or a tiny sample would not narrow it
        low = max(window.values[rank - reach], floor) if rank >= reach else floor
        high = min(window.values[rank + reach], ceiling) if rank + reach < size else ceiling
        if low > high or low == ceiling or high == floor:  # that guess has already missed
            low = floor
            high = ceiling
        fits = window.inside <= self._room
        return _Bracket(float(low), float(high), 1.0 if fits else self._room / self._steps)

    def places(self, shares: Array) -> Array:
        """All the shares are found in the same passes."""
        targets = np.maximum(shares * self._length, math.ulp(0.0)).tolist()
        while True:
            found: list[list[Place]] = []
            wanted: list[list[_Bracket]] = []
            for windows, row in zip(self._windows, targets, strict=True):
                found.append([])
                wanted.append([])
                for target in row:
                    answers = (self._answer(window, target) for window in reversed(windows))
                    if place := next(filter(None, answers), None):
                        found[-1].append(place)
                    else:
                        wanted[-1].append(self._next_bracket(windows, target))
            if not any(wanted):
                return np.array(found)
            wanted = [list(dict.fromkeys(brackets)) for brackets in wanted]
            self._pass(wanted, functools.partial(_catch, wanted))


def distribution_of(runs: Runs) -> Distribution:
    """Sort short runs, and bracket the quantiles of any others."""
    if isinstance(runs, PackedRuns):
        runs.check()
        return SortedDistribution(runs, runs.rows(), runs.durations() if runs.timed else None)
    traces = traces_of(runs)
    plain = not any(trace.timed or trace.source.lazy or trace.progress for trace in traces)
    if not plain or sum(trace.steps for trace in traces) > WHOLE:
        return BracketedDistribution(traces)
    tables = [np.hstack([in_rows(y) for y, _ in chunks_of(trace)]) for trace in traces]
    return SortedDistribution(runs, Ragged.of_tables(tables))
