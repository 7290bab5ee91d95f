"""Differences between systems, plain or relative, for any number of pairs at once."""

import numpy as np

from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._types import Array, Counts
from ._combination import independent_sums
from ._outcome import Outcome, join
from ._pairing import paired_gaps
from ._pool import Pool
from ._pooled_doubts import doubts_of_pair
from ._systems import Systems, gravest

_MOST_SHRINKING = 0.5  # of a baseline: how far towards zero its interval may reach
_MOST_LOWERING = 0.99  # a long arm away from zero cannot take a positive ratio past zero
_NEAR_ZERO = Doubt(
    "nonlinear",
    "the baseline is within a few standard errors of zero, so a relative change from it is "
    "unreliable; run longer, or use the plain difference",
)


def _errors_cancel(systems: Systems, ones: Counts, twos: Counts) -> Array:
    """A quantile of whole numbers jumps, so pairing does nothing for it."""
    return systems.paired & systems.smooth[ones] & systems.smooth[twos]


def gaps(systems: Systems, ones: Counts, twos: Counts, factor: Array | float = 1.0) -> Outcome:
    """Return the first estimates less `factor` times the second, with no doubt but their own."""
    factor = np.full(ones.size, factor)
    cancel = _errors_cancel(systems, ones, twos)
    parts = []
    if (apart := np.flatnonzero(~cancel)).size:
        terms = np.array([ones[apart], twos[apart]])
        weights = np.array([np.ones(apart.size), -factor[apart]])
        parts.append(
            (apart, independent_sums(systems.outcome, terms, weights, satterthwaite=False))
        )
    paired = np.flatnonzero(cancel)
    for places, one, two in systems.sides(ones[paired], twos[paired]):
        pairs = paired[places]
        parts.append((pairs, paired_gaps(one, two, factor[pairs], systems.method)))
    found = join(parts, ones.size)
    named = {
        k: doubt.naming(systems.run_names(ones[k])) if doubt.runs else doubt
        for k, doubt in found.doubts.items()
    }
    return found._replace(doubts=named)


def _doubts_together(systems: Systems, ones: Counts, twos: Counts) -> dict[int, Doubt]:
    """See whether two single runs that should be independent drift together, or are copies."""
    doubts = {}
    for pairs, one, two in systems.sides(ones, twos):
        if one.batch.records and two.batch.records:
            records = one.batch.records.followed_by(two.batch.records)
            rows = np.array([one.series, two.series + one.batch.records.n.size])
            for place, doubt in doubts_of_pair(Pool(records, rows)).items():
                k = int(pairs[place])
                doubts[k] = doubt.naming([systems.names[ones[k]], systems.names[twos[k]]])
    return doubts


def _with_all_doubts(found: Outcome, systems: Systems, ones: Counts, twos: Counts) -> Outcome:
    """What the systems share cancels in their difference, so each one's own doubt counts too."""
    doubts = [found.doubts]
    notes = dict(found.notes)
    for side in (ones, twos):
        own = systems.outcome.take(side)
        doubts.append({k: doubt.within(systems.names[side[k]]) for k, doubt in own.doubts.items()})
        notes |= own.notes
    doubts.append(_doubts_together(systems, ones, twos))
    return found._replace(doubts=gravest(doubts), notes=notes)


def differences(systems: Systems, ones: Counts, twos: Counts) -> Outcome:
    """Return the first estimates less the second. Angles differ by the shorter way round."""
    found = gaps(systems, ones, twos)
    periods = systems.periods[ones]
    if periods.any():
        turns = np.round(found.mean / np.where(periods, periods, np.inf))
        found = found.with_arms(found.mean - turns * periods, *found.arms)
    return _with_all_doubts(found, systems, ones, twos)


def _reach(arm: Array, drift: Array, baseline_arm: Array) -> Array:
    """Return the x > 0 at which x² = arm² + 2·drift·x + (baseline_arm·x)²."""
    slack = 1 - baseline_arm**2
    return (drift + np.sqrt(drift**2 + slack * arm**2)) / slack


def relative_changes(systems: Systems, ones: Counts, baselines: Counts) -> Outcome:
    """Return the first estimates less the baselines, over the baselines.

    This is Fieller's interval. A ratio r is in it if the interval for the first less r times the
    baseline holds 0. So it grows without bound as the baseline's own interval nears 0.
    """
    if systems.periods[ones].any():
        raise InputValueError(
            "angles have no zero to measure a relative change from; take their plain difference"
        )
    estimates = systems.outcome.mean[ones]
    baseline = systems.outcome.take(baselines)
    zero = baseline.mean == 0
    base = np.where(zero, np.nan, baseline.mean)
    with np.errstate(over="ignore"):
        ratio = estimates / base
    found = gaps(systems, ones, baselines, np.where(zero, 1.0, ratio))

    def relative(arms: tuple[Array, Array]) -> Array:
        """Dividing by a negative swaps the arms."""
        return np.where(base > 0, arms, arms[::-1]) / abs(base)

    with np.errstate(all="ignore"):
        lower_arm, upper_arm = relative(found.arms)
        shrinking, growing = relative(baseline.arms)
        # A smaller baseline makes a positive ratio greater, and a negative one less.
        lowering = np.minimum(np.where(ratio > 0, growing, shrinking), _MOST_LOWERING)
        raising = np.where(ratio > 0, shrinking, growing)
        # The baseline's error is part of the gap's. Paired, what is left of it is taken as none.
        shared = np.where(_errors_cancel(systems, ones, baselines), 0.0, ratio)
        bounded = (shrinking < 1) & ((growing < 1) | (ratio > 0))
        below = np.where(bounded, _reach(lower_arm, -shared * lowering**2, lowering), np.inf)
        above = np.where(bounded, _reach(upper_arm, shared * raising**2, raising), np.inf)
        change = (estimates - base) / base
        found = found._replace(
            mean=change,
            low=np.where(zero, -np.inf, change - below),
            high=np.where(zero, np.inf, change + above),
            half_width=(below + above) / 2,
            standard_error=np.where(zero, np.inf, found.standard_error / abs(base)),
        )
    near_zero = np.flatnonzero(~(shrinking <= _MOST_SHRINKING)).tolist()
    found = found.doubted(dict.fromkeys(near_zero, _NEAR_ZERO))
    return _with_all_doubts(found, systems, ones, baselines)
