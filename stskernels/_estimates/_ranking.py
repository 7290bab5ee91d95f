"""Multiple comparisons with the best. docs/evidence/selection.md gives the procedure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._support._checks import one_of
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._report import Report
from .._support._types import Array, Counts, Floats
from .._support._wording import listing
from ._difference import gaps
from ._outcome import Outcome
from ._systems import Systems

ANGLES_HAVE_NO_BEST = "angles have no best; rank their distance from a target angle instead"
_SKEW_MARGIN = 1.5  # 1 only just held the level of a race between queues at loads 0.8 and 0.84


class Standings(NamedTuple):
    """The systems, best first. The ends are for a statistic minus the best of the others."""

    system: Counts
    estimate: Floats
    standard_error: Floats  # of the estimate
    gap: Floats  # the estimate of what the ends are for
    low: Floats
    high: Floats
    candidate: Array
    unsafe: Array  # it is ruled out, but by no system whose run is trusted
    status: Array

    @property
    def verdict(self) -> Array:
        """Whether each could be the best."""
        return np.where(self.candidate, "yes", np.where(self.unsafe, "doubtful", "no"))


def sign_of(best: str) -> float:
    """Return the factor that makes the best mean the greatest."""
    return 1.0 if one_of("best", best, ("min", "max")) == "max" else -1.0


def check_systems(count: int, level: float) -> None:
    if count < 2:
        raise InputValueError(f"a choice needs at least 2 systems; got {count}")
    if level <= 0.5:
        raise InputValueError(f"confidence_level must be over 0.5 for a choice; got {level}")


def risk_of_each(level: float, count: int, paired: bool = False) -> float:
    """Return the risk that each comparison of the best with a rival may take.

    They share the best system's error, so they hold together no less often than independent ones.
    But common random numbers may correlate them either way, so then their risks are added.
    """
    return (1 - level) / (count - 1) if paired else 1 - level ** (1 / (count - 1))


def _arms(outcome: Outcome, sign: float) -> tuple[Array, Array]:
    """Return how much better, and how much worse, the truth may be than each estimate."""
    below, above = outcome.arms
    return (above, below) if sign > 0 else (below, above)


def wary_arms(outcome: Outcome, sign: float) -> tuple[Array, Array]:
    """Return the arms, lengthened by how unequal they are, for where the skew is understated."""
    better, worse = _arms(outcome, sign)
    factor = 1 + _SKEW_MARGIN * abs(better - worse) / np.where(better + worse, better + worse, 1.0)
    return factor * better, factor * worse


def independent_allowances(better: Array, worse: Array) -> Array:
    """Return, at [i, j], by how much more system i may lead j than it seems to."""
    return np.hypot(better[:, None], worse)


def _paired_allowances(
    systems: Systems, leads: Array, trusted: Array, sign: float
) -> tuple[Array, Mapping[tuple[int, int], Doubt]]:
    """Measure only the pairs that can bear on the result. The others get an endless allowance.

    No allowance is negative. So once a system's most lead is bounded, a rival that it leads by more
    than that cannot lower the bound. Most systems need only be held against the leaders.
    """
    allowances = np.full(leads.shape, np.inf)
    known = np.eye(len(leads), dtype=bool)
    doubts = {}
    wanted = np.zeros_like(known)
    wanted[:, leads.min(axis=1).argmax()] = True
    while (new := np.triu((wanted | wanted.T) & ~known)).any():
        ones, twos = new.nonzero()
        found = gaps(systems, ones, twos)
        # An excursion of either run skews the difference its own way, so no arm is let be short.
        arms = np.maximum(wary_arms(found, sign), found.half_width)
        allowances[ones, twos], allowances[twos, ones] = arms
        known |= new | new.T
        for k, doubt in found.doubts.items():
            doubts[ones[k], twos[k]] = doubts[twos[k], ones[k]] = doubt

        most = leads + allowances
        bound = most.min(axis=1, keepdims=True)
        wanted = leads <= bound
        if not (wanted & ~known).any():  # the candidates are known, and set the lower ends
            unproven = (bound < 0) & ~(most[:, trusted] < 0).any(axis=1, keepdims=True)
            wanted = (bound.T >= 0) | (unproven & trusted & (leads < 0))
    np.fill_diagonal(allowances, 0.0)
    return allowances, doubts


def _bounds(leads: Array, allowances: Array) -> tuple[Array, Array, Array]:
    """Return Hsu's constrained ends, where more is better, and which systems may be the best."""
    most = (leads + allowances).min(axis=1)
    candidate = most >= 0
    # A system that is not the best trails the one that is, which is among the candidates.
    least = (leads[:, candidate] - allowances[candidate].T).min(axis=1)
    return np.minimum(least, 0), np.maximum(most, 0), candidate


def standings(systems: Systems, sign: float, labels: Sequence[str], report: Report) -> Standings:
    """Rank systems that were estimated at their `risk_of_each`, and report what is in doubt."""
    outcome = systems.outcome
    trusted = outcome.status == "ok"
    leads = sign * (outcome.mean[:, None] - outcome.mean)
    np.fill_diagonal(leads, np.inf)
    pair_doubts: Mapping[tuple[int, int], Doubt] = {}
    if systems.paired:
        allowances, pair_doubts = _paired_allowances(systems, leads, trusted, sign)
    else:
        allowances = independent_allowances(*_arms(outcome, sign))
    low, high, candidate = _bounds(leads, allowances)
    if sign < 0:
        low, high = 0.0 - high, 0.0 - low
    most = leads + allowances
    rivals = most.argmin(axis=1).tolist()  # which decide whether each is a candidate
    unsafe = ~candidate & ~(most[:, trusted] < 0).any(axis=1)

    order = np.argsort(-sign * outcome.mean, kind="stable")
    status = outcome.status
    for k in order.tolist() if outcome.doubts or pair_doubts else ():
        if doubt := outcome.doubts.get(k):
            report.doubt(systems.names[k], doubt)
        elif doubt := pair_doubts.get((k, rivals[k])):
            report.doubt(f"{systems.names[k]} minus {systems.names[rivals[k]]}", doubt)
            status[k] = doubt.status
    for k, note in outcome.notes.items():
        report.note(systems.names[k], note)
    if unsafe.any():
        text = "ruled out only by runs whose status is not 'ok', so it could still be the best"
        report.caution(listing([labels[k] for k in order[unsafe[order]]], 20), text)
    gap = sign * leads.min(axis=1)
    columns: list[Array] = [outcome.mean, outcome.standard_error, gap, low, high]
    columns += [candidate, unsafe, status]
    return Standings(order, *(column[order] for column in columns))
