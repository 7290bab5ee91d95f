"""The difference between a statistic of two systems, whose runs are independent or paired."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._methods._auto import FEWEST_TRUSTED, Auto
from .._methods._method import Method
from .._methods._spectrum import FINE_CELLS
from .._result import Single
from .._scan._derived import derived
from .._scan._path import cell_means, gaps_to_overall
from .._scan._source import same_stamps
from .._scan._trace import Trace, shares_of, trace_of_cells
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._types import Array
from ._estimate import Estimate, estimate
from ._mean_of_runs import mean_of_runs
from ._outcome import Outcome, build_outcome, changed, with_arms
from ._pooled_doubts import doubts_of_pair
from ._quantity import Quantity, are_numbers
from ._records import Records, record_runs
from ._sample import Sample
from ._settings import Settings
from ._single_numbers import parts_of_error
from ._statistic import Linearized, Statistic
from ._trim import in_step, trim_systems

_MOST_CELLS = 2**16  # over which two runs are paired, if their steps differ
_MOST_SHRINKING = 0.5  # of a baseline: how far towards zero its interval may reach
_MOST_LOWERING = 0.99  # a long arm away from zero cannot take a positive ratio past zero
_NEAR_ZERO = Doubt(
    "nonlinear",
    "the baseline is within a few standard errors of zero, so a relative change from it is "
    "unreliable; run longer, or use the plain difference",
)
_CONSTANT_GAP = Doubt(
    "constant",
    "the difference between the paired runs never varies, so its error cannot be estimated; "
    "expect that if the change does not affect this measure, and otherwise check the systems",
)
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


def _with_gravest(outcome: Outcome, doubts: Sequence[Doubt]) -> Outcome:
    gravest = min(doubts, key=lambda doubt: _GRAVEST_FIRST.index(doubt.status), default=None)
    return outcome.doubted({0: gravest}) if gravest else outcome


def _is_one_trace(sample: Sample) -> bool:
    return len(sample.traces) == 1 and not sample.traces[0].source.independent


def estimate_system(
    sample: Sample, statistic: Statistic, method: Method, level: float, paired: bool
) -> Estimate:
    """Estimate one of the systems to compare. Whatever the method, "auto" judges its runs."""
    methods = [method]
    if _is_one_trace(sample) and not isinstance(method, Auto):
        methods = [Auto()] if paired else [method, Auto()]  # a paired method sees only the gaps
    estimates = estimate(sample, statistic, methods, level, keep_surveys=not paired)
    doubts = [sample.named(d) for each in estimates for d in each.outcome.doubts.values()]
    if methods[-1] != method and sample.traces[0].n < FEWEST_TRUSTED:
        doubts = [doubt for doubt in doubts if doubt.status != "too-short"]
    outcome = estimates[0].outcome
    if outcome.doubts or doubts:
        plain = Outcome(changed(outcome.interval, status="ok"), {})
        outcome = _with_gravest(plain, doubts)
    return estimates[0]._replace(outcome=outcome)


def check_pairs(quantities: Sequence[Quantity], *, equally_long: bool) -> None:
    """Refuse runs that cannot share their random numbers. Partners are in the same places."""
    first, *others = quantities
    for other in others:
        if len(other.runs) != len(first.runs):
            raise InputValueError(
                f"paired systems need a partner for each run; {first.name} has {len(first.runs)} "
                f"runs and {other.name} has {len(other.runs)}"
            )
        if are_numbers(first.runs) != are_numbers(other.runs):
            raise InputValueError(
                f"of {first.name} and {other.name}, only one has a single number for each run, so "
                "they cannot be paired"
            )
        one = first.runs[0]
        two = other.runs[0]
        timed = [run.times is not None and not run.counted for run in (one, two)]
        sizes = [run.account(0).n if run.counted else run.size for run in (one, two)]
        if timed[0] != timed[1]:
            raise InputValueError(
                f"of the paired runs, {first.name} and {other.name}, only one has times"
            )
        counted = len(first.runs) == 1 and one.clock is None and (one.weighted or not timed[0])
        if equally_long and counted and sizes[0] != sizes[1]:
            raise InputValueError(
                f"paired runs must be equally long; got {sizes[0]} and {sizes[1]} values, for "
                f"{first.name} and {other.name}. Shorten the longer one, or if the runs are "
                "independent, do not pair them"
            )


def _subtract(gains: tuple[float, float], both: Array) -> Array:
    if gains == (1, 1):
        return both[:1].astype(np.float64) - both[1:]
    return gains[0] * both[:1].astype(np.float64) - gains[1] * both[1:].astype(np.float64)


def _step_for_step(one: Trace, two: Trace) -> bool:
    alike = (one.first, one.steps) == (two.first, two.steps)
    return alike and same_stamps(one.source, two.source)


def _weighted_cells(traces: Sequence[Trace], counts: Sequence[int]) -> list[Array]:
    """Return each run's cells about the mean of all the runs, times its share of their time."""
    if traces[0].source.independent:
        return [traces[0].steps * parts_of_error(traces[0])[1]]
    paths, cells = zip(*map(cell_means, traces, counts), strict=True)
    gaps = gaps_to_overall([path.mean for path in paths], traces)
    return [
        share * (path.spread * own + gap)
        for share, path, own, gap in zip(shares_of(traces), paths, cells, gaps, strict=True)
    ]


def _gaps(
    ones: Sequence[Trace], twos: Sequence[Trace], gains: tuple[float, float], method: Method
) -> list[Trace]:
    """Return, for each pair of runs, the trace of the first less the second, times their gains."""
    pairs = list(zip(ones, twos, strict=True))
    gaps = []
    if all(_step_for_step(*pair) for pair in pairs):
        for one, two in pairs:
            transform = functools.partial(_subtract, gains)
            source = derived([one.source, two.source], slice(0, 1), transform, 1)
            gaps.append(Trace(source, one.first, slice(0, 1), one.workers, one.progress))
        return gaps
    # The runs change at different moments, so they are paired over equal cells of their time.
    longer = [max(pair, key=lambda trace: trace.steps) for pair in pairs]
    counts = [min(trace.steps, FINE_CELLS) for trace in longer]
    if len(pairs) == 1:
        counts = [max(min(longer[0].steps, _MOST_CELLS), method._fewest_values())]
    shares = (shares_of(ones) + shares_of(twos)) / 2
    parts = zip(_weighted_cells(ones, counts), _weighted_cells(twos, counts), strict=True)
    for (first, second), trace, share in zip(parts, longer, shares, strict=True):
        gaps.append(trace_of_cells((gains[0] * first - gains[1] * second) / share, trace, share))
    return gaps


def _unshared(system: Estimate, shared: Sequence[Trace]) -> float:
    """Return the half-width that a system's values add, where its partner has cut theirs."""
    whole = math.fsum(trace.duration for trace in system.sample.traces)
    part = math.fsum(trace.duration for trace in shared)
    return system.outcome.single.half_width * math.sqrt(max(whole / part - 1, 0))


def _correlated_arms(one: Single, two: Single, factor: float, error: float) -> list[float]:
    """Combine the systems' own arms, with the correlation that leaves their gap this `error`."""
    first = one.standard_error
    second = abs(factor) * two.standard_error
    if not first * second:
        return [0.0, 0.0]
    correlation = (first / second + second / first - (error / first) * (error / second)) / 2
    apart = math.sqrt(2 - 2 * min(max(correlation, -1), 1))
    ones = (one.mean - one.low, one.high - one.mean)
    twos = (abs(factor) * (two.mean - two.low), abs(factor) * (two.high - two.mean))
    return [
        math.hypot(a - b, apart * math.sqrt(a) * math.sqrt(b))
        for a, b in zip(ones, twos, strict=True)
    ]


def _mean_of_gaps(gaps: Sequence[Trace], one: Estimate, method: Method, level: float) -> Outcome:
    (outcome,) = mean_of_runs(gaps, [method], level)
    found, doubts = outcome.of_series(0) if outcome.table else outcome
    # A gap of indicators is bounded, and mostly still. Each system's own values are judged too.
    if one.linearized.indicators and found.status in ("halted", "heavy-tailed"):
        return Outcome(changed(found, status="ok"), {})
    if found.status == "constant" and not found.standard_error:
        return Outcome(found, {0: _CONSTANT_GAP})
    return Outcome(found, {k: one.sample.named(doubt) for k, doubt in doubts.items()})


def _paired(one: Estimate, two: Estimate, factor: float, method: Method, level: float) -> Outcome:
    ones = one.linearized.influence()
    twos = two.linearized.influence()
    if one.sample.searched:
        ones, twos = zip(*map(in_step, zip(ones, twos, strict=True)), strict=True)
    slopes = [each.linearized.slope(each.means, each.outcome) for each in (one, two)]
    gaps = _gaps(ones, twos, (slopes[0], factor * slopes[1]), method)
    outcome = _mean_of_gaps(gaps, one, method, level)
    # Pairing cancels the linear parts of the errors, and what they leave out then counts for more.
    bend = max(one.linearized.bend, abs(factor) * two.linearized.bend)
    extra = math.hypot(_unshared(one, ones), factor * _unshared(two, twos), bend)
    whole = gaps[0].duration == ones[0].duration and _step_for_step(ones[0], twos[0])
    if type(one.linearized) is Linearized and whole and not extra:
        return outcome
    first = one.outcome.single
    second = two.outcome.single
    arms = list(outcome.arms)
    if one.linearized.indicators:  # a quantile's slope is rough, and differs between its two sides
        own = _correlated_arms(first, second, factor, outcome.single.standard_error)
        arms = list(map(max, arms, own))
    below, above = (math.hypot(arm, extra) for arm in arms)
    moved, doubts = with_arms(outcome, first.mean - factor * second.mean, below, above)
    return Outcome(changed(moved, discarded=max(first.discarded, second.discarded)), doubts)


def _independent(one: Estimate, two: Estimate, factor: float) -> Outcome:
    """Add the arms in quadrature, which keeps each system's own law and asymmetry."""
    a = one.outcome.single
    b = two.outcome.single
    lean_a, lean_b = (((p.high - p.mean) - (p.mean - p.low)) / 2 for p in (a, b))
    half_b = abs(factor) * b.half_width
    below = math.hypot(a.half_width - lean_a, half_b + factor * lean_b)
    above = math.hypot(a.half_width + lean_a, half_b - factor * lean_b)
    scale = math.hypot(a.scale, factor * b.scale)
    return build_outcome(
        mean=a.mean - factor * b.mean,
        scale=scale,
        standard_error=math.hypot(a.standard_error, factor * b.standard_error),
        critical_value=(below + above) / 2 / scale if scale else a.critical_value,
        shift=(above - below) / 2,
        level=a.confidence_level,
        method=a.method,
        n=a.n + b.n,
        discarded=a.discarded + b.discarded,
        doubts={},
    )


def gap(one: Estimate, two: Estimate, method: Method, paired: bool, factor: float = 1.0) -> Outcome:
    """Return the first estimate less `factor` times the second, with no doubt but its own."""
    # A quantile of whole numbers jumps, so the two systems' errors do not cancel.
    if paired and one.linearized.smooth and two.linearized.smooth:
        return _paired(one, two, factor, method, one.outcome.interval.confidence_level)
    return _independent(one, two, factor)


def _doubts_together(one: Estimate, two: Estimate) -> list[Doubt]:
    """See whether two single runs that should be independent drift together, or are copies."""
    samples = [one.sample, two.sample]
    if not all(map(_is_one_trace, samples)):
        return []
    records = record_runs([each.linearized.influence()[0] for each in (one, two)])
    names = [sample.name for sample in samples]
    return [doubt.naming(names) for doubt in doubts_of_pair(Records(records)).values()]


def _with_all_doubts(outcome: Outcome, one: Estimate, two: Estimate, paired: bool) -> Outcome:
    """What the systems share cancels in their difference, so each one's own doubt counts too."""
    doubts = list(outcome.doubts.values())
    for each in (one, two):
        doubts += [doubt.within(each.sample.name) for doubt in each.outcome.doubts.values()]
    return _with_gravest(outcome, doubts if paired else doubts + _doubts_together(one, two))


def difference(
    one: Estimate, two: Estimate, statistic: Statistic, method: Method, paired: bool
) -> Outcome:
    """Return the first estimate less the second. Angles differ by the shorter way round."""
    outcome = gap(one, two, method, paired)
    if one.sample.period and statistic.is_position:
        shorter = math.remainder(outcome.single.mean, one.sample.period)
        outcome = with_arms(outcome, shorter, *outcome.arms)
    return _with_all_doubts(outcome, one, two, paired)


def _reach(arm: float, drift: float, baseline_arm: float) -> float:
    """Return the x > 0 at which x² = arm² + 2·drift·x + (baseline_arm·x)²."""
    slack = 1 - baseline_arm**2
    return (drift + math.sqrt(drift**2 + slack * arm**2)) / slack


def relative_change(
    one: Estimate, baseline: Estimate, statistic: Statistic, method: Method, paired: bool
) -> Outcome:
    """Return the first estimate less the baseline, over the baseline.

    This is Fieller's interval. A ratio r is in it if the interval for the first less r times the
    baseline holds 0. So it grows without bound as the baseline's own interval nears 0.
    """
    if one.sample.period and statistic.is_position:
        raise InputValueError(
            "angles have no zero to measure a relative change from; take their plain difference"
        )
    base = baseline.outcome.single.mean
    ratio = one.outcome.single.mean / base if base else math.nan
    outcome = gap(one, baseline, method, paired, ratio if base else 1.0)
    order = slice(None, None, 1 if base > 0 else -1)  # dividing by a negative swaps the arms
    with np.errstate(divide="ignore", invalid="ignore"):
        arms = np.divide(outcome.arms, abs(base))[order]
        shrinking, growing = np.divide(baseline.outcome.arms, abs(base))[order]
    below = above = math.inf
    if shrinking < 1 and (growing < 1 or ratio > 0):
        # A smaller baseline makes a positive ratio greater, and a negative one less.
        lowering, raising = (growing, shrinking) if ratio > 0 else (shrinking, growing)
        lowering = min(lowering, _MOST_LOWERING)
        # The baseline's error is part of the gap's. Paired, what is left of it is taken as none.
        shared = 0.0 if paired and one.linearized.smooth and baseline.linearized.smooth else ratio
        below = _reach(arms[0], -shared * lowering**2, lowering)
        above = _reach(arms[1], shared * raising**2, raising)
    change = (one.outcome.single.mean - base) / base if base else math.nan
    found = changed(
        outcome.interval,
        mean=change,
        low=change - below if base else -math.inf,
        high=change + above if base else math.inf,
        half_width=(below + above) / 2,
        standard_error=outcome.single.standard_error / abs(base) if base else math.inf,
    )
    doubts = outcome.doubts if shrinking <= _MOST_SHRINKING else {0: _NEAR_ZERO}
    return _with_all_doubts(Outcome(found, doubts), one, baseline, paired)


def compare_two(
    quantities: Sequence[Quantity], statistic: Statistic, settings: Settings, paired: bool
) -> Outcome:
    (method,) = settings.methods
    samples = trim_systems(quantities, settings, paired)
    one, two = (estimate_system(s, statistic, method, settings.level, paired) for s in samples)
    return difference(one, two, statistic, method, paired)
