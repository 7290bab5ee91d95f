"""Measure each element of a table or a field, even if some others have no numbers."""

import copy
from collections.abc import Sequence

import numpy as np

from .._scan._chunked import ChunkedRuns
from .._scan._fields import blanked
from .._scan._gate import with_gaps
from .._scan._source import Source
from .._scan._trace import CHUNK, groups
from .._support._doubts import Doubt
from .._support._errors import EntryError
from .._support._types import Array
from ._cut import Batch
from ._estimate import estimate_each_series
from ._outcome import Outcome
from ._settings import Settings
from ._statistic import Statistic

_NOT_FINITE = Doubt(
    "invalid", "some values are NaN, infinite or masked, so there is no result; fill or remove them"
)


def _shares_missing(run: Source, first: int) -> Array:
    """Return for each series the share of its values, from a step on, that are not finite."""
    counts = np.zeros(run.series)
    for group in groups(run, 1):
        size = max(CHUNK // (group.stop - group.start), 1)
        for lo in range(first, run.size, size):
            values = np.asarray(with_gaps(run.part(group, slice(lo, lo + size))), np.float64)
            counts[group] += (~np.isfinite(values)).sum(axis=run.axis)
    return counts / max(run.size - first, 1)


def _without(run: Source, missing: Array) -> Source:
    rest = copy.copy(run)
    rest.array, rest.axis = blanked(run.array, run.axis, missing)
    return rest


def estimate_elements(
    runs: Sequence[Source], statistic: Statistic, settings: Settings, *, strict: bool
) -> list[Outcome]:
    """Return an outcome for each method, in which a series with missing values is "invalid".

    If `strict`, that is so only for one that has no values at all, and any other gap is an error.
    """
    try:
        return estimate_each_series(Batch(ChunkedRuns(runs)), statistic, settings)
    except EntryError:
        if runs[0].series == 1:
            raise
        discard = 0 if settings.discard == "auto" else settings.discard
        shares = np.max([_shares_missing(run, run.steps_dropped(discard)) for run in runs], axis=0)
        missing = shares == 1 if strict else shares > 0
        if missing.all() or not missing.any():
            raise
    rest = Batch(ChunkedRuns([_without(run, missing) for run in runs]))
    outcomes = estimate_each_series(rest, statistic, settings)
    return [outcome.without(missing, _NOT_FINITE) for outcome in outcomes]
