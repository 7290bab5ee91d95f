"""Multiple comparisons with the best. docs/evidence/selection.md gives the procedure."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._methods._method import Method
from .._support._checks import one_of
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._report import Report
from .._support._types import Array
from .._support._wording import listing
from ._difference import estimate_system, gap
from ._estimate import Estimate
from ._outcome import Outcome
from ._sample import Sample
from ._settings import Settings
from ._statistic import Statistic

ANGLES_HAVE_NO_BEST = "angles have no best; rank their distance from a target angle instead"
_SKEW_MARGIN = 1.5  # 1 only just held the level of a race between queues at loads 0.8 and 0.84


class Standing(NamedTuple):
    """One system's place. The ends are for its statistic minus the best of the others."""

    system: int
    estimate: float
    gap: float  # the estimate of what the ends are for
    low: float
    high: float
    candidate: bool
    standard_error: float  # of the estimate
    doubt: Doubt | None
    rival: int | None  # the other system, if the doubt is about a paired difference
    unsafe: bool  # it is ruled out, but by no system whose run is trusted

    @property
    def status(self) -> str:
        return self.doubt.status if self.doubt else "ok"

    @property
    def verdict(self) -> str:
        """Whether it could be the best."""
        return "yes" if self.candidate else "doubtful" if self.unsafe else "no"

    @property
    def cells(self) -> dict[str, object]:
        """The columns of `rank`, which calls the estimate a mean whatever the statistic."""
        ends = {"mean": self.estimate, "low": self.low, "high": self.high}
        return {**ends, "candidate": self.candidate, "status": self.status}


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
    below, above = outcome.arms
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


def _paired_allowances(
    systems: Sequence[Estimate], method: Method, sign: float
) -> tuple[Array, dict[tuple[int, int], Doubt]]:
    allowances = np.zeros((len(systems), len(systems)))
    doubts = {}
    for i, j in itertools.combinations(range(len(systems)), 2):
        gaps = gap(systems[i], systems[j], method, paired=True)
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
    samples: Sequence[Sample], statistic: Statistic, settings: Settings, sign: float, paired: bool
) -> list[Standing]:
    """Return each system's standing, best first."""
    count = len(samples)
    (method,) = settings.methods
    check_systems(count, settings.level)
    for sample in samples:
        if sample.period and statistic.is_position:
            raise InputValueError(f"{sample.name} is an angle, and {ANGLES_HAVE_NO_BEST}")
    # Common random numbers may correlate the comparisons either way, so their risks are added.
    risk = (1 - settings.level) / (count - 1) if paired else risk_of_each(settings.level, count)
    systems = [estimate_system(each, statistic, method, 1 - 2 * risk, paired) for each in samples]
    outcomes = [system.outcome for system in systems]
    pair_doubts: dict[tuple[int, int], Doubt] = {}
    if paired:
        allowances, pair_doubts = _paired_allowances(systems, method, sign)
    else:
        allowances = independent_allowances([_arms(outcome, sign) for outcome in outcomes])

    estimates = np.array([outcome.single.mean for outcome in outcomes])
    leads = sign * (estimates[:, None] - estimates)
    np.fill_diagonal(leads, np.inf)
    low, high, candidate = _bounds(leads, allowances)
    if sign < 0:
        low, high = 0.0 - high, 0.0 - low
    trusted = np.array([not outcome.doubts for outcome in outcomes])
    rows = []
    for k in np.argsort(-sign * estimates, kind="stable").tolist():
        most = leads[k] + allowances[k]
        rival = int(most.argmin())  # the one that decides whether k is a candidate
        own = outcomes[k].doubts.get(0)
        of_pair = None if own else pair_doubts.get((k, rival))
        rows.append(
            Standing(
                system=k,
                estimate=float(estimates[k]),
                gap=float(sign * leads[k].min()),
                low=float(low[k]),
                high=float(high[k]),
                candidate=bool(candidate[k]),
                standard_error=outcomes[k].single.standard_error,
                doubt=own or of_pair,
                rival=rival if of_pair else None,
                unsafe=not candidate[k] and not (most[trusted] < 0).any(),
            )
        )
    return rows


def report_standings(rows: Sequence[Standing], names: Sequence[str], report: Report) -> None:
    for row in rows:
        if row.doubt:
            systems = [row.system] if row.rival is None else [row.system, row.rival]
            report.doubt(" minus ".join(f"system {names[k]}" for k in systems), row.doubt)
    if unsafe := [names[row.system] for row in rows if row.unsafe]:
        text = "ruled out only by runs whose status is not 'ok', so it could still be the best"
        report.caution(listing(unsafe, 20), text)
