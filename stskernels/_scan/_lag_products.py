"""The products of a run with itself at many lags, by the FFT, a chunk at a time."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from .._support._types import Array
from ._passes import chunks_of
from ._trace import CHUNK, Trace

_LEAST_BLOCK = 2**12  # values of one transform


def _sampled(trace: Trace, pace: float) -> Iterator[Array]:
    """Yield the values, or for a trace with stamps those that hold at times `pace` apart."""
    for y, edges in chunks_of(trace):
        if not trace.timed:
            yield y[0]
            continue
        first, stop = np.ceil(edges[[0, -1]] / pace - 0.5).astype(np.int64).tolist()
        for lo in range(first, stop, CHUNK):
            times = (np.arange(lo, min(lo + CHUNK, stop)) + 0.5) * pace
            yield y[0, np.searchsorted(edges[1:-1], times, "right")]


def _products(values: Array, lags: int) -> Array:
    """Return at [k] the sum of values[t] * values[t - k], over every t from `lags` on."""
    size = values.size - lags
    length = fft.next_fast_len(min(size, max(7 * lags, _LEAST_BLOCK)) + lags, real=True)
    block = length - lags
    padded = np.append(values, np.zeros(-size % block))
    both = np.lib.stride_tricks.sliding_window_view(padded, length)[::block]
    later = fft.rfft(both[:, lags:], length)
    return fft.irfft((later.conj() * fft.rfft(both)).sum(axis=0), length)[lags::-1]


def lag_products(
    trace: Trace, centre: float, unit: float, lags: int, pace: float, cells: int
) -> Array:
    """Return the sums of the products whose later value is in each cell, as (lags + 1, cells).

    The values are first measured from the `centre`, in the `unit`.
    """
    count = int(np.ceil(trace.length / pace - 0.5))
    ends = np.arange(1, cells + 1) * count // cells
    sums = np.zeros((cells, lags + 1))
    earlier = np.zeros(lags)
    done = 0
    for chunk in _sampled(trace, pace):
        values = np.append(earlier, (chunk.astype(np.float64) - centre) / unit)
        cuts = np.diff(np.clip([0, *ends - done], 0, chunk.size))
        starts = cuts.cumsum() - cuts
        for k in np.flatnonzero(cuts).tolist():
            sums[k] += _products(values[starts[k] : starts[k] + cuts[k] + lags], lags)
        earlier = values[values.size - lags :]
        done += chunk.size
    # Cells may differ by one value, which must not pass for a fluctuation.
    sizes = np.maximum(np.diff(ends, prepend=0), 1)[:, None]
    usual = sums.sum(axis=0) / count
    return (sums - usual * (sizes - count / cells)).T
