"""The step that every question shares: a statistic of a sample, with its interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._methods._method import Method
from .._support._types import Array
from ._mean_of_runs import mean_of_runs
from ._outcome import Outcome, join
from ._quantity import Quantity
from ._sample import Sample
from ._settings import Settings
from ._statistic import Linearized, Statistic
from ._trim import map_samples, trim

_ANGLES_KEPT = 2**14  # numbers for each series, so that their sines stay in the cache


class Estimate(NamedTuple):
    """An outcome, with the steps that led to it, from which comparisons go on."""

    outcome: Outcome
    sample: Sample
    linearized: Linearized
    means: Outcome  # of the linearized traces


def estimate(
    sample: Sample,
    statistic: Statistic,
    methods: Sequence[Method],
    level: float,
    *,
    keep_surveys: bool = False,
    keep_squares: bool = False,
) -> list[Estimate]:
    """Return an estimate by each method. What is kept spares a later question its own pass."""
    linearized = statistic.linearize(sample, methods)
    for trace in linearized.traces if keep_surveys or keep_squares else ():
        trace.wants_squares = keep_squares
        if keep_surveys and trace.surveys is None:
            trace.surveys = {}
    single = not sample.traces[0].source.table
    estimates = []
    for method, means in zip(methods, mean_of_runs(linearized.traces, methods, level), strict=True):
        outcome = sample.add_doubts(linearized.finish(means, method))
        if outcome is not means and single and outcome.table and np.size(outcome.interval.n) == 1:
            outcome = outcome.of_series(0)  # what was made of one series is a table of one
        estimates.append(Estimate(outcome, sample, linearized, means))
    return estimates


def kept_for(statistic: Statistic, quantity: Quantity, settings: Settings) -> int:
    """Return the most numbers that the work on a statistic holds for each series."""
    return max(statistic.kept, _ANGLES_KEPT if settings.period or quantity.period else 0)


def estimate_each_series(
    quantity: Quantity, statistic: Statistic, settings: Settings
) -> list[Outcome]:
    """Return an outcome for each method, which is a table's if the runs are tables."""

    def outcomes(sample: Sample) -> list[Outcome]:
        return [
            each.outcome for each in estimate(sample, statistic, settings.methods, settings.level)
        ]

    if not quantity.runs[0].table:
        return outcomes(trim(quantity, settings))
    parts = map_samples(quantity, settings, outcomes, kept_for(statistic, quantity, settings))
    tables = [join(column) for column in zip(*(own for _, own in parts), strict=True)]
    if settings.discard != "auto":  # the series came once each, and in order
        return tables
    order = np.empty(quantity.runs[0].series, int)
    done = 0
    for series, _ in parts:
        order[series] = np.arange(done, done + series.size)
        done += series.size
    return [table.some(order) for table in tables]


def effective_size(found: Estimate, deviations: Array) -> Array:
    """Return how many independent values would be as precise, given the influence's deviation."""
    errors = np.ravel(found.means.interval.standard_error)[: deviations.size]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(errors, (deviations / errors) ** 2, np.nan)
