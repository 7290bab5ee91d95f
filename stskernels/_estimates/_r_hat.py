"""The rank-normalised split R-hat.

Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and localization: an
improved R-hat for assessing convergence of MCMC".
"""

import numpy as np
from scipy import special

from .._scan._ragged_array import alike
from .._scan._runs import Runs
from .._support._types import Array
from ..kernels._ranks import ranked_r_hats, sort_keys

MOST_RANKED = 10**7  # values of one series, over all its runs
_RANKED_AT_ONCE = 2**16  # values, which stay in the cache


def r_hat(runs: Runs) -> Array:
    """Return the greater of the bulk and the tail R-hat of each series, or NaN if it has none."""
    found = np.full(runs.series, np.nan)
    if runs.count < 2 or not runs.has_values:
        return found
    counts = runs.steps.min(axis=0)
    (ranked,) = ((counts >= 4) & (runs.steps.sum(axis=0) <= MOST_RANKED)).nonzero()
    for places in alike(counts[ranked]):
        series = ranked[places]
        count = int(counts[series[0]])
        draws = runs.take(series).draws(count)
        scores = _scores(count // 2 * 2 * runs.count)
        size = max(_RANKED_AT_ONCE // draws[0].size, 1)
        for lo in range(0, series.size, size):
            found[series[lo : lo + size]] = _of_draws(draws[lo : lo + size], scores)
    return found


def _scores(size: int) -> Array:
    """Return the normal scores of the ranks 1, 1.5, 2 and so on."""
    lower = special.ndtri((np.arange(size) / 2 + 5 / 8) / (size + 1 / 4))
    return np.append(lower, -lower[-2::-1])


def _of_draws(draws: Array, scores: Array) -> Array:
    """`r_hat` for an array of the shape (series, runs, draws)."""
    series, _, count = draws.shape
    half = count // 2
    values = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=2)
    rows = np.ascontiguousarray(values).reshape(series, -1)
    keys = np.empty(rows.shape, np.int64)
    sort_keys(rows, keys)
    keys.sort()
    both = np.empty((series, 2))
    ranked_r_hats(rows, keys, half, scores, both)
    for k in np.flatnonzero(both[:, 0] < 0).tolist():  # values that differ only in their last bits
        ranked_r_hats(rows[k : k + 1], np.argsort(rows[k : k + 1]), half, scores, both[k : k + 1])
    return np.fmax(both[:, 0], both[:, 1])
