"""When to stop drawing from a live run. docs/evidence/runs.md states the rule."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._methods._auto import HEAVY_TAILED
from .._methods._spectrum import CELLS
from .._result import Single
from .._support._doubts import Doubt
from .._support._progress import Pursuit
from ._estimate import Estimate
from ._live_run import FIRST_LOOK, MOST_DISCARDED, REPLAYED, USABLE, LiveRun
from ._outcome import Outcome, build_outcome
from ._precision import Goals, Precision
from ._statistic import Statistic

_FAR_GROWTH = 1.8  # of the run, from one look to the next
_NEAR_GROWTH = 1.07
_NEAR = 0.7  # the target over the half-width
_FEWEST = 90  # independent cells, of 256, to stop at all
_LONG = 200  # and to stop without a margin for them


class Limits(NamedTuple):
    """The fewest values to draw, and the most."""

    least: int
    most: int
    final: bool  # whether the run cannot go on afterwards, so that its last look is its only one


def _independent_cells(found: Estimate) -> float:
    """Return how many independent values the cells behind an interval are worth."""
    error = found.means.standard_error[0]
    if not np.all(found.linearized.smooth):
        return _LONG
    if not error:
        return 0.0
    runs = found.linearized.influence()
    cells, _, spread = runs.cell_means(np.minimum(runs.steps, CELLS))
    return float(cells.values.var() * (spread.item() / error) ** 2)


def _widened(look: Estimate, factor: float) -> Outcome:
    """Return the interval with both of its arms lengthened by `factor`."""
    found = look.outcome
    below, above = found.arms
    wider = build_outcome(
        mean=found.mean,
        scale=found.scale,
        standard_error=found.standard_error,
        critical_value=factor * found.critical_value,
        shift=factor * (above - below) / 2,
        level=found.level,
        method=found.method,
        n=found.n,
        discarded=found.discarded,
        doubts=found.doubts,
    )
    return look.linearized.in_range(wider)


def _margin(found: Single, cells: float) -> float:
    """Return by what factor the half-width must be below the target for the run to stop.

    Stopping favours the looks that underestimate the error. It does so the more, the less sure the
    interval is of that error, and the fewer independent cells the run holds.
    """
    normal = math.sqrt(2) * float(special.erfinv(found.confidence_level))
    unsure = max(found.critical_value / normal, 1.0)
    return math.sqrt(unsure) * (_LONG / min(max(cells, 1.0), _LONG)) ** 0.25


class _Watch:
    """One measure that the run waits for, as it was at the last look."""

    def __init__(self, precision: Precision) -> None:
        self._precision = precision
        # A heavy tail looks light between its extremes. So the run must grow without that status by
        # as large a factor as it grew with it.
        self._owed = 1.0

    def see(self, look: Estimate, most_discarded: float) -> None:
        self._look = look
        self._plain = plain = look.outcome.single
        advice = None if plain.status in USABLE else look.outcome.doubts[0].advice
        self._advice = advice or (HEAVY_TAILED.advice if self._owed > 1 else None)
        self.room = 0.0 if self._advice else math.inf  # a quantile of whole numbers may be exact
        if plain.half_width:
            self.room = self._precision.target(plain.mean) / plain.half_width
        self.hopeful = not self._advice and plain.discarded <= most_discarded and self.room >= 1

    def grow(self, growth: float) -> None:
        heavy = self._plain.status == HEAVY_TAILED.status
        self._owed = self._owed * growth if heavy else max(self._owed / growth, 1.0)

    def verdict(self, fewest_cells: float, budget: int) -> Outcome:
        """Return the result if the run stops now. It is "budget-exhausted" if it is not precise."""
        cells = _independent_cells(self._look)
        margin = _margin(self._plain, cells)
        if self.hopeful and self.room >= margin and cells >= fewest_cells:
            # What the last step overshot is spent on coverage too. Rounding must not exceed it.
            return _widened(self._look, min(self.room * (1 - 1e-12), margin**2))
        outcome = _widened(self._look, margin)
        found = outcome.single
        lack = self._precision.why_not(found.mean, found.low, found.high, "values", "max_n")
        advice = f"stopped at max_n={budget}: {self._advice or lack}"
        return outcome.doubted({0: Doubt("budget-exhausted", advice)})


def draw_until(
    run: LiveRun, statistic: Statistic, goals: Goals, level: float, limits: Limits, show: Pursuit
) -> list[Outcome]:
    """Lengthen the run until its measures are precise enough, and return the outcome of each."""
    n = max(min(max(FIRST_LOOK + run.unwanted, limits.least), limits.most), run.n)
    show.begin(run.n)
    run.extend(min(n, FIRST_LOOK), show.advance)  # which tells what the measures are
    watches = {k: _Watch(own) for k, own in enumerate(goals.of(run.names)) if own}
    while True:
        run.extend(n, show.advance)
        last = n >= limits.most
        lenient = last and limits.final
        most_discarded = n if lenient or run.discard != "auto" else MOST_DISCARDED * n
        sources = run.sources()
        for k, watch in watches.items():
            watch.see(run.look(sources, k, level, statistic), most_discarded)
        slowest = min(watches, key=lambda k: watches[k].room)
        aim = functools.partial(show.aim, n, watches[slowest].room, run.names[slowest])
        if last or all(watch.hopeful for watch in watches.values()):
            fewest = 0 if lenient else _FEWEST
            ends = {k: watch.verdict(fewest, limits.most) for k, watch in watches.items()}
            if last or all(end.single.status in USABLE for end in ends.values()):
                break
        growth = _NEAR_GROWTH if watches[slowest].room >= _NEAR else _FAR_GROWTH
        for watch in watches.values():
            watch.grow(growth)
        n = math.ceil(min(run.unwanted + (n - run.unwanted) * growth, limits.most))
        aim(n)
    aim(n)
    outcomes = [
        ends[k] if k in ends else run.look(sources, k, level, statistic).outcome
        for k in range(len(sources))
    ]
    return [outcome.doubted({0: REPLAYED}) for outcome in outcomes] if run.replayed else outcomes
