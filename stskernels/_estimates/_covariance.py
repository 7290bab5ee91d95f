"""The correlation of the means of a table's series, from the slowest cosines of their cells."""

import numpy as np
from scipy import fft

from .._support._types import Array
from ._function import cell_counts, cells_side_by_side
from ._sample import Sample

_VALUES_A_COSINE = 9  # independent ones; further on, the spectrum is no longer what it is at zero
_FEWEST_COSINES = 4


def _errors(sample: Sample, independent_values: float) -> tuple[Array, int]:
    """Return columns that each err as the means do, and their degrees of freedom."""
    runs = sample.runs
    _, _, table = cells_side_by_side(runs)
    counts = cell_counts(runs)[:, 0]
    if runs.independent:
        return _of_means(table, np.full(counts[0], 1 / counts[0]), sample)
    shares = runs.shares[:, 0]
    starts = counts.cumsum() - counts
    columns, degrees = _of_means(np.add.reduceat(table, starts, axis=1) / counts, shares, sample)
    if sample.superchains is not None:
        return columns, degrees
    wanted = max(independent_values / _VALUES_A_COSINE, _FEWEST_COSINES) - degrees
    # The faster half of the cosines would show how the cells were cut.
    used = np.clip(np.round(wanted * shares), 0, counts // 2).astype(int)
    parts = [columns]
    for k in np.flatnonzero(used).tolist():
        cosines = fft.dct(table[:, starts[k] : starts[k] + counts[k]], norm="forward")
        parts.append(cosines[:, 1 : used[k] + 1] * np.sqrt(2 * shares[k]))
    return np.hstack(parts), degrees + int(used.sum())


def _of_means(gaps: Array, shares: Array, sample: Sample) -> tuple[Array, int]:
    """`_errors`, from each run's means less the overall ones."""
    if sample.superchains is not None:
        members = sample.superchains[:, None] == np.arange(sample.superchains.max() + 1)
        totals = shares @ members
        gaps = (gaps * shares) @ members / totals
        shares = totals
    return gaps * np.sqrt(shares), shares.size - 1


def correlation_of_means(sample: Sample, independent_values: float) -> tuple[Array, int]:
    """Return the matrix, which is positive semi-definite, and its degrees of freedom."""
    columns, degrees = _errors(sample, independent_values)
    norms = np.linalg.norm(columns, axis=1, keepdims=True)
    columns = columns / np.where(norms, norms, 1)
    correlation = columns @ columns.T
    np.fill_diagonal(correlation, 1.0)
    return correlation, degrees
