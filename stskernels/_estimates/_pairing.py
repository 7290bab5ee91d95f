"""The gap between systems whose runs share their random numbers, run by run."""

import numpy as np

from .._methods._method import Method
from .._methods._spectrum import FINE_CELLS
from .._scan._ragged_array import Ragged
from .._scan._runs import Runs, StandIn
from .._support._doubts import Doubt
from .._support._types import Array, Counts
from ._cut import shared_start
from ._outcome import Outcome, join
from ._single_numbers import parts_of_error
from ._superchains import mean_of_chains
from ._systems import Measured, Side

_MOST_CELLS = 2**16  # over which two runs are paired, if their steps differ
_AT_ONCE = 2**19  # steps of the pairs that are worked on together
_CONSTANT_GAP = Doubt(
    "constant",
    "the difference between the paired runs never varies, so its error cannot be estimated; "
    "expect that if the change does not affect this measure, and otherwise check the systems",
)


def _in_step(ones: Runs, twos: Runs) -> tuple[Runs, Runs]:
    firsts = np.array([ones.first, twos.first])
    first = shared_start(firsts, np.array([ones.sizes, twos.sizes]), ones.same_stamps(twos)[None])
    return (
        ones.starting_at(np.maximum(ones.first, first)),
        twos.starting_at(np.maximum(twos.first, first)),
    )


def weighted_cells(runs: Runs, counts: Counts, gains: Array) -> Ragged:
    """Return each run's cells about the mean of all the runs, times its share and its gain."""
    if runs.independent:
        parts = np.empty((runs.series, runs.steps.max()))
        for series, trace in runs.tables([]):
            parts[series] = trace.steps * parts_of_error(trace)[1]
        return Ragged.of_tables([parts * gains[:, None]])
    cells, means, spreads = runs.cell_means(counts)
    about_all = cells.repeated(spreads) * cells.values + cells.repeated(runs.gaps_to_overall(means))
    return cells._replace(values=cells.repeated(runs.shares * gains) * about_all)


def _gaps_of_cells(ones: Runs, twos: Runs, gains: Array, method: Method) -> Runs:
    """Pair runs that change at different moments, over equal cells of their time."""
    longer = ones.steps >= twos.steps
    steps = np.maximum(ones.steps, twos.steps)
    counts = np.minimum(steps, FINE_CELLS)
    if ones.count == 1:
        counts = np.maximum(np.minimum(steps, _MOST_CELLS), method._fewest_values())
    shares = (ones.shares + twos.shares) / 2
    first = weighted_cells(ones, counts, gains[0])
    second = weighted_cells(twos, counts, gains[1])
    gaps = first._replace(values=(first.values - second.values) / first.repeated(shares))
    n = np.where(longer, ones.n, twos.n)
    discarded = np.where(longer, ones.discarded, twos.discarded)
    return ones.of_cells(gaps, StandIn(n, discarded, shares))


def mean_of_sums(sums: Runs, systems: Measured, method: Method) -> Outcome:
    """Judge the runs of a paired difference, or of any other weighted sum."""
    (found,) = mean_of_chains(sums, systems.superchains, [method], systems.outcome.level)
    doubts = {}
    for k, doubt in found.doubts.items():
        # A gap of indicators is bounded, and mostly still. Each system's own values are judged too.
        if systems.indicators and doubt.status in ("halted", "heavy-tailed"):
            continue
        still = doubt.status == "constant" and not found.standard_error[k]
        doubts[k] = _CONSTANT_GAP if still else doubt
    return found._replace(doubts=doubts)


def _unshared(side: Side, own: Outcome, shared: Runs) -> Array:
    """Return the half-width that a system's values add, where its partner has cut theirs."""
    ratio = side.batch.duration[side.series] / shared.duration.sum(axis=0)
    return own.half_width * np.sqrt(np.where(ratio > 1 + 1e-14, ratio - 1, 0))


def _correlated_arms(one: Outcome, two: Outcome, factor: Array, error: Array) -> Array:
    """Combine the systems' own arms, with the correlation that leaves their gap this `error`."""
    first = one.standard_error
    second = abs(factor) * two.standard_error
    ones = np.array(one.arms)
    twos = abs(factor) * np.array(two.arms)
    with np.errstate(all="ignore"):
        correlation = (first / second + second / first - (error / first) * (error / second)) / 2
        apart = np.sqrt(2 - 2 * correlation.clip(-1, 1))
        arms = np.hypot(ones - twos, apart * np.sqrt(ones) * np.sqrt(twos))
        return np.where(first * second, arms, 0.0)


def _paired(one: Side, two: Side, factor: Array, method: Method) -> Outcome:
    first = one.batch.outcome.take(one.series)
    second = two.batch.outcome.take(two.series)
    ones = one.influence()
    twos = two.influence()
    if one.batch.searched:
        ones, twos = _in_step(ones, twos)
    gains = np.array([one.batch.slope[one.series], factor * two.batch.slope[two.series]])
    alike = (ones.first == twos.first) & (ones.steps == twos.steps)
    step_for_step = (alike & ones.same_stamps(twos)).all(axis=0) if alike.any() else alike[0]

    parts = []
    for by_steps in np.unique(step_for_step):
        (pairs,) = (step_for_step == by_steps).nonzero()
        partners = ones.take(pairs), twos.take(pairs)
        if by_steps:
            gaps = partners[0].minus(partners[1], *gains[:, pairs])
        else:
            gaps = _gaps_of_cells(*partners, gains[:, pairs], method)
        parts.append((pairs, mean_of_sums(gaps, one.batch, method)))
    found = join(parts, factor.size)

    # Pairing cancels the linear parts of the errors, and what they leave out then counts for more.
    bend = np.maximum(one.batch.bend, abs(factor) * two.batch.bend)
    unshared = np.hypot(_unshared(one, first, ones), factor * _unshared(two, second, twos))
    extra = np.hypot(unshared, bend)
    arms = np.array(found.arms)
    if one.batch.indicators:  # a quantile's slope is rough, and differs between its two sides
        arms = np.fmax(arms, _correlated_arms(first, second, factor, found.standard_error))
    moved = found.with_arms(first.mean - factor * second.mean, *np.hypot(arms, extra))
    moved = moved._replace(discarded=np.maximum(first.discarded, second.discarded))
    (exact,) = (one.batch.plain & step_for_step & (extra == 0)).nonzero()
    return join([(slice(None), moved), (exact, found.take(exact))], factor.size)


def paired_gaps(one: Side, two: Side, factor: Array, method: Method) -> Outcome:
    """Return each first estimate less its `factor` times the second, with no doubt but its own."""
    assert one.batch.influence and two.batch.influence
    size = 1
    if not (one.batch.influence.shares_steps or two.batch.influence.shares_steps):
        steps = max(
            side.steps.sum(axis=0).max() for side in (one.batch.influence, two.batch.influence)
        )
        size = max(_AT_ONCE // int(steps), 1)
    parts = []
    for some in (slice(lo, lo + size) for lo in range(0, factor.size, size)):
        sides = Side(one.batch, one.series[some]), Side(two.batch, two.series[some])
        parts.append((some, _paired(*sides, factor[some], method)))
    return join(parts, factor.size)
