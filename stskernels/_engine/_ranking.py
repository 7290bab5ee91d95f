"""Multiple comparisons with the best. docs/evidence/selection.md gives the procedure."""

import itertools
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from .._inputs._source import Source
from .._methods._auto import Auto
from .._scan._trace import Trace
from .._support._checks import one_of
from .._support._doubts import Doubt
from .._support._errors import InputValueError, in_run
from .._support._types import Array, Discard
from ._difference import outcome_of_gaps, same_stamps
from ._measure import outcomes_of_trace
from ._outcome import Outcome
from ._warmup import leading

_SKEW_MARGIN = 1.5  # 1 only just held the level of a race between queues at loads 0.8 and 0.84


class Standing(NamedTuple):
    """One system's place. The ends are for its mean less the best of the others'."""

    system: int
    mean: float
    gap: float  # the estimate of what the ends are for
    low: float
    high: float
    candidate: bool
    doubt: Doubt | None  # whose `runs` is the other system, if it is about a paired difference
    unsafe: bool  # it is ruled out, but by no system whose run is trusted

    @property
    def status(self) -> str:
        return self.doubt.status if self.doubt else "ok"


def sign_of(best: str) -> float:
    """Return the factor that makes the best mean the greatest."""
    return 1.0 if one_of("best", best, ("min", "max")) == "max" else -1.0


def check_systems(count: int, level: float) -> None:
    if count < 2:
        raise InputValueError(f"a choice needs at least 2 systems; got {count}")
    if level <= 0.5:
        raise InputValueError(f"confidence_level must be over 0.5 for a choice; got {level}")


def risk_of_each(level: float, count: int) -> float:
    """Return the risk that each comparison of the best with an independent rival may take.

    They share the best system's error, so they hold together no less often than independent ones.
    """
    return 1 - level ** (1 / (count - 1))


def _arms(outcome: Outcome, sign: float) -> tuple[float, float]:
    """Return how much better, and how much worse, the truth may be than the estimate."""
    found = outcome.single
    above = found.high - found.mean
    below = found.mean - found.low
    return (above, below) if sign > 0 else (below, above)


def wary_arms(outcome: Outcome, sign: float) -> tuple[float, float]:
    """Return the arms, lengthened by how unequal they are, for where the skew is understated."""
    better, worse = _arms(outcome, sign)
    factor = 1 + _SKEW_MARGIN * abs(better - worse) / (better + worse or 1.0)
    return factor * better, factor * worse


def independent_allowances(arms: Sequence[tuple[float, float]]) -> Array:
    """Return, at [i, j], by how much more system i may lead j than it seems to."""
    better, worse = np.transpose(arms)
    return np.hypot(better[:, None], worse)


def _check_pairs(sources: Sequence[Source], names: Sequence[str]) -> None:
    for source, name in zip(sources, names, strict=True):
        if (source.times is None) != (sources[0].times is None):
            raise InputValueError(f"of the paired runs {names[0]} and {name}, only one has times")
        if source.times is None and source.size != sources[0].size:
            raise InputValueError(
                f"paired runs must be equally long; {names[0]} has {sources[0].size} values and "
                f"{name} has {source.size}. Cut the longer one, or do not pair independent runs"
            )


def _paired_allowances(
    sources: Sequence[Source], firsts: Sequence[int], level: float, sign: float
) -> tuple[Array, dict[tuple[int, int], Doubt]]:
    allowances = np.zeros((len(sources), len(sources)))
    doubts = {}
    for i, j in itertools.combinations(range(len(sources)), 2):
        gaps = outcome_of_gaps([sources[i], sources[j]], [firsts[i], firsts[j]], Auto(), level)
        # An excursion of either run skews the difference its own way, so no arm is let be short.
        arms = np.maximum(wary_arms(gaps, sign), gaps.single.half_width)
        allowances[i, j], allowances[j, i] = arms
        if gaps.doubts:
            doubts[i, j] = doubts[j, i] = gaps.doubts[0]
    return allowances, doubts


def _bounds(leads: Array, allowances: Array) -> tuple[Array, Array, Array]:
    """Return Hsu's constrained ends, where more is better, and which systems may be the best."""
    most = (leads + allowances).min(axis=1)
    candidate = most >= 0
    # A system that is not the best trails the one that is, which is among the candidates.
    least = np.where(candidate, leads - allowances.T, np.inf).min(axis=1)
    return np.minimum(least, 0), np.maximum(most, 0), candidate


def standings(
    sources: Sequence[Source],
    names: Sequence[str],
    *,
    sign: float,
    level: float,
    discard: Discard,
    paired: bool,
    workers: int,
) -> list[Standing]:
    """Return each system's standing, best first."""

    def in_system(k: int) -> AbstractContextManager[None]:
        return in_run(k, f"system {names[k]}")

    count = len(sources)
    check_systems(count, level)
    # Common random numbers may correlate the comparisons either way, so their risks are added.
    each = 1 - 2 * ((1 - level) / (count - 1) if paired else risk_of_each(level, count))
    if paired:
        _check_pairs(sources, names)
    warmups = []
    outcomes = []
    for k, source in enumerate(sources):
        with in_system(k):
            warmups.append(leading(source, discard, Auto()))
    firsts = [warmup.length for warmup in warmups]
    if paired and all(same_stamps(sources[0].times, source.times) for source in sources):
        firsts = [max(firsts)] * count
    for k, (source, first) in enumerate(zip(sources, firsts, strict=True)):
        with in_system(k):
            outcomes += outcomes_of_trace(Trace(source, first), [Auto()], each, workers)
    doubts = [w.unsettled or o.doubts.get(0) for w, o in zip(warmups, outcomes, strict=True)]
    if paired:
        allowances, pair_doubts = _paired_allowances(sources, firsts, each, sign)
    else:
        allowances = independent_allowances([_arms(o, sign) for o in outcomes])
        pair_doubts = {}

    means = np.array([outcome.single.mean for outcome in outcomes])
    leads = sign * (means[:, None] - means)
    np.fill_diagonal(leads, np.inf)
    low, high, candidate = _bounds(leads, allowances)
    if sign < 0:
        low, high = 0.0 - high, 0.0 - low
    trusted = np.array([doubt is None for doubt in doubts])
    rows = []
    for k in np.argsort(-sign * means, kind="stable").tolist():
        most = leads[k] + allowances[k]
        doubt = doubts[k]
        rival = int(most.argmin())  # the one that decides whether k is a candidate
        if not doubt and (k, rival) in pair_doubts:
            doubt = pair_doubts[k, rival]._replace(runs=(rival,))
        unsafe = not candidate[k] and not (most[trusted] < 0).any()
        mean, gap, lower, upper = map(float, (means[k], sign * leads[k].min(), low[k], high[k]))
        rows.append(Standing(k, mean, gap, lower, upper, bool(candidate[k]), doubt, unsafe))
    return rows
