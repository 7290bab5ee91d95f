"""The step that every question shares: a statistic of a sample, with its interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._methods._method import Method
from .._support._types import Array
from ._cut import Batch, map_samples
from ._outcome import Outcome, join_by_method
from ._sample import Sample
from ._settings import Settings
from ._statistic import Linearized, Statistic
from ._superchains import mean_of_chains


class Estimate(NamedTuple):
    """An outcome, with the steps that led to it, from which comparisons go on."""

    outcome: Outcome
    linearized: Linearized
    means: Outcome  # of the linearized runs

    def effective_size(self, deviations: Array | None = None) -> Array:
        """Return how many independent values would be as precise.

        `deviations` are those of the influence, if they have been found already.
        """
        if deviations is None:
            deviations = self.linearized.influence().deviation()
        errors = self.means.standard_error[: deviations.size]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(errors, (deviations / errors) ** 2, np.nan)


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
    if keep_surveys or keep_squares:
        linearized.runs.keep(surveys=keep_surveys, squares=keep_squares)
    outcomes = mean_of_chains(linearized.runs, sample.superchains, methods, level)
    by_method = zip(methods, outcomes, strict=True)
    return [
        Estimate(sample.add_doubts(linearized.finish(means, method)), linearized, means)
        for method, means in by_method
    ]


def estimate_each_series(batch: Batch, statistic: Statistic, settings: Settings) -> list[Outcome]:
    """Cut a batch, and return an outcome for each method."""

    def outcomes(sample: Sample) -> list[Outcome]:
        estimates = estimate(sample, statistic, settings.methods, settings.level)
        return [each.outcome for each in estimates]

    count = 1 if statistic.joins_series else batch.runs.series
    return join_by_method(map_samples(batch, settings, outcomes, statistic), count)
