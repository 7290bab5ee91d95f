"""The rank-normalised split R-hat.

Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and localization: an
improved R-hat for assessing convergence of MCMC".
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._scan._block_sums import BlockSource
from .._scan._passes import load
from .._scan._trace import Trace
from .._support._types import Array
from ..kernels._ranks import ranked_r_hats, sort_keys

MOST_RANKED = 10**7  # values of one series, over all its runs


def _draws(trace: Trace, count: int) -> Array:
    """Return the last values of a run, or those at equal times if it has stamps."""
    y, edges = load(trace, 0 if trace.timed else trace.steps - count)
    if not trace.timed:
        return y
    times = (np.arange(count) + 0.5) * (trace.length / count)
    return y[:, np.searchsorted(edges, times, "right") - 1]


def r_hat(traces: Sequence[Trace]) -> Array:
    """Return the greater of the bulk and the tail R-hat of each series, or NaN if it has none."""
    series = traces[0].series
    count = min(trace.steps for trace in traces)
    half = count // 2
    if any(isinstance(trace.source, BlockSource) for trace in traces):  # no values to rank
        return np.full(series, np.nan)
    if len(traces) < 2 or half < 2 or sum(trace.steps for trace in traces) > MOST_RANKED:
        return np.full(series, np.nan)
    values = np.empty((series, len(traces), 2, half))
    for k, trace in enumerate(traces):
        draws = _draws(trace, count)
        values[:, k, 0] = draws[:, :half]
        values[:, k, 1] = draws[:, -half:]
    rows = values.reshape(series, -1)
    size = 2 * half * len(traces)
    lower = special.ndtri((np.arange(size) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.append(lower, -lower[-2::-1])
    keys = np.empty(rows.shape, np.int64)
    sort_keys(rows, keys)
    keys.sort()
    both = np.empty((series, 2))
    ranked_r_hats(rows, keys, half, scores, both)
    for k in np.flatnonzero(both[:, 0] < 0).tolist():  # values that differ only in their last bits
        ranked_r_hats(rows[k : k + 1], np.argsort(rows[k : k + 1]), half, scores, both[k : k + 1])
    return np.fmax(both[:, 0], both[:, 1])
