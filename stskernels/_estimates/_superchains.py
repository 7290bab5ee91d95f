"""Chains that come in sets with a common starting point, so that only the sets are independent.

The nested R-hat is that of Margossian and others, 2024.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._methods._auto import where
from .._methods._method import Method, RunsAsBatches
from .._scan._runs import Runs
from .._support._doubts import DEGENERATE, Doubt
from .._support._errors import InputValueError
from .._support._types import Array, Counts
from ._dependence import CORRELATED
from ._disagreement import BARELY_MOVING
from ._mean_of_runs import mean_of_runs, pooling_name
from ._outcome import ROUNDING, Outcome, build_outcome
from ._single_numbers import ONE_TRACE, parts_of_error

_RARE = 0.002  # the p-value below which the superchains are said to differ
_REAL = 2.0  # and how many times as much their means must then vary as their chains explain
_ALLOWED_FOR = (BARELY_MOVING, CORRELATED, ONE_TRACE)
_REMEMBERED = Doubt(
    "unsettled",
    "the chains remember their starting points: the superchains' means differ more than their "
    "chains explain, so a bias that the starts share may be left too; warm up for longer",
)


def _by_chain(runs: Runs) -> tuple[Array, Array, Array]:
    """Return each chain's mean less the overall one, its share of the time, and its deviation."""
    if not runs.independent:
        means, deviations = runs.means_and_deviations()
        return runs.gaps_to_overall(means), runs.shares, deviations
    gaps, shares = np.empty((2, runs.steps.max(), runs.series))
    for series, trace in runs.tables([]):
        _, parts, own = parts_of_error(trace)
        gaps[:, series] = (parts / np.where(own, own, 1)).T
        shares[:, series] = own[:, None]
    return gaps, shares, np.zeros_like(gaps)


def _totals(by_chain: Array, superchains: Counts) -> Array:
    totals = np.zeros((superchains.max() + 1, by_chain.shape[1]))
    np.add.at(totals, superchains, by_chain)
    return totals


def _unit(*sizes: Array) -> Array:
    """Return a unit for each series in which squares neither overflow nor vanish."""
    largest = abs(np.vstack(sizes)).max(axis=0)
    return np.where(largest > 0, largest, 1.0)


def mean_of_chains(
    runs: Runs, superchains: Counts | None, methods: Sequence[Method], level: float
) -> list[Outcome]:
    """`mean_of_runs`, where `superchains` may give the number of each run's set, from 0."""
    if superchains is None:
        return mean_of_runs(runs, methods, level)
    count = int(superchains.max()) + 1
    if count < 2:
        raise InputValueError(
            "all the chains have one starting point, and an interval takes at least two; start "
            "sets of chains from several points"
        )
    names = [pooling_name(method, count) for method in methods]
    (chains,) = mean_of_runs(runs, [RunsAsBatches("batch-means")], level)
    gaps, shares, _ = _by_chain(runs)
    unit = _unit(gaps)
    gaps = gaps / unit
    parts = _totals(gaps * shares, superchains)
    weights = _totals(shares, superchains)
    error = np.sqrt((parts**2 / (1 - weights)).sum(axis=0))
    error[error <= ROUNDING] = 0.0
    degrees = np.maximum(1 / (weights**2).sum(axis=0) - 1, 1)

    between = (parts**2 / weights).sum(axis=0)
    within = np.maximum((gaps**2 * shares).sum(axis=0) - between, ROUNDING**2)
    spare = superchains.size - count
    ratio = between / (count - 1) / within * spare
    differ = (ratio > _REAL) & (special.fdtrc(count - 1, max(spare, 1), ratio) < _RARE)
    of_chains = {k: doubt for k, doubt in chains.doubts.items() if doubt not in _ALLOWED_FOR}
    doubts = where(error == 0, DEGENERATE) | of_chains
    outcome = build_outcome(
        mean=chains.mean,
        scale=error * unit,
        standard_error=error * unit,
        critical_value=abs(special.stdtrit(degrees, (1 - level) / 2)),
        level=level,
        method=f"batch-means:{count}",
        n=chains.n,
        discarded=chains.discarded,
        doubts=doubts,
    )
    # What is wrong with one chain comes first. "batch-means" allows for sets that differ.
    remembered = where(differ, _REMEMBERED) | {k: own for k, own in doubts.items() if own.runs}
    return [outcome if name == "batch-means" else outcome.doubted(remembered) for name in names]


def nested_r_hat(runs: Runs, superchains: Counts) -> Array:
    """Return √(1 + B/W), where B is the variance between superchains, and W that within them."""
    gaps, _, deviations = _by_chain(runs)
    unit = _unit(gaps, deviations)
    gaps = gaps / unit
    n = np.ones_like(gaps) if runs.independent else runs.n
    sizes = np.bincount(superchains)[:, None]
    means = _totals(gaps, superchains) / sizes
    of_means = _totals((gaps - means[superchains]) ** 2, superchains) / np.maximum(sizes - 1, 1)
    of_draws = _totals((deviations / unit) ** 2 * n / np.maximum(n - 1, 1), superchains) / sizes
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(1 + means.var(axis=0, ddof=1) / (of_means + of_draws).mean(axis=0))
