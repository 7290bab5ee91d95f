"""A test for a warm-up that is still in the data. docs/evidence/runs.md says how it does."""

import numpy as np
from scipy import special

from .._methods._auto import fit, shortfall
from .._methods._spectrum import CELLS, cosine_powers
from .._scan._chunked import ChunkedRuns, traces_of
from .._scan._path import cell_means
from .._scan._ragged_array import assembled_columns
from .._scan._source import Source
from .._support._errors import TooFewValuesError
from .._support._types import Array
from ._cut import Batch, map_samples
from ._outcome import ROUNDING
from ._sample import Sample
from ._settings import Settings
from ._statistic import MEAN

_FEWEST = 8
_MOST_DEGREES = 16


def _statistics(sample: Sample) -> tuple[Array, Array, Array]:
    """Return each series' statistic, its degrees of freedom, and whether to doubt them."""
    (trace,) = traces_of(sample.runs)
    count = min(trace.steps, 2 * CELLS)
    _, cells = cell_means(trace, count)
    # By parts, ∫(1 - t) x dt weighs the data by (1 - t)² / 2, less its mean.
    weights = (1 - (np.arange(count) + 0.5) / count) ** 2
    weights -= weights.mean()
    area = (cells * weights).mean(axis=1) / weights.std()
    # The scale comes from the second half, which a warm-up has had the least chance to inflate.
    late = cells[:, count - count // 2 :]
    late = late - late.mean(axis=1, keepdims=True)
    # Only cosines well below the corner are used: "auto"'s own error is too cautious for a test.
    found = fit(late, late, trace.steps // 2)
    powers = cosine_powers(late)[:, 1 : _MOST_DEGREES + 1]
    # Skew makes the two halves' variances differ more than χ² allows, so it costs degrees too.
    degrees = np.minimum(found.spectrum.corner / 3, _MOST_DEGREES)
    degrees /= 1 + (found.skewness / 0.2) ** 2
    degrees = np.clip(degrees.round(), 3, powers.shape[1])
    used = np.arange(powers.shape[1]) < degrees[:, None]
    error = np.sqrt(powers.mean(axis=1, where=used) * late.shape[1] / count)
    error *= error > ROUNDING
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(abs(area) > ROUNDING, area / error, 0.0)
    return statistic, degrees, (error == 0) | (shortfall(found, trace.n // 2, wary=False) > 0)


def bias_test(run: Source, settings: Settings, alternative: str) -> tuple[Array, Array, Array]:
    """Return the statistic and the p-value of each series, and whether to doubt them."""
    first = run.steps_dropped(settings.discard)
    if run.size - first < _FEWEST:
        raise TooFewValuesError("the test", _FEWEST, run.size, first, "Run longer")
    batch = Batch(ChunkedRuns([run]))
    parts = map_samples(batch, settings, _statistics, MEAN._replace(kept=8 * CELLS))
    statistic, degrees, doubtful = assembled_columns(parts, run.series)
    if alternative == "two-sided":
        return statistic, 2 * special.stdtr(degrees, -abs(statistic)), doubtful
    signed = statistic if alternative == "less" else -statistic
    return statistic, special.stdtr(degrees, signed), doubtful
