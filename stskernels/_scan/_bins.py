"""Sort the values of one series into bins, in memory that does not grow with their number."""

import numpy as np

from .._support._types import Array, Counts
from ..kernels._bin_times import NOT_FINITE, cell_histograms
from ..kernels._steps import equal_cuts
from ._bucket_quantiles import BucketDistribution
from ._chunked import traces_of
from ._passes import Chunk, check_finite, pick_pass, run_pass
from ._runs import Runs
from ._sweep import Sweep
from ._trace import Trace


def _extremes(chunk: Chunk) -> tuple[float, float]:
    ends = float(chunk.y.min()), float(chunk.y.max())
    if not np.isfinite(ends).all():
        chunk.refuse_nonfinite()
    return ends


def extremes(runs: Runs) -> tuple[float, float]:
    """Return the least value and the greatest."""
    traces = traces_of(runs)
    if not runs.has_values:
        return BucketDistribution(traces).extremes
    ends = [own for trace in traces for own in pick_pass(trace, _extremes)]
    return float(np.min(ends)), float(np.max(ends))


def _shares_in_bins(trace: Trace, count: int, edges: Array, period: float) -> Array:
    widths = np.diff(edges)
    even = np.ptp(widths) < 0.5 * widths.min() / widths.size  # so a guess is out by one at most
    state = np.broadcast_to([1.0, period, even, *edges], (count, 1, edges.size + 3))
    sweep = Sweep(cell_histograms, equal_cuts(trace.length, count), widths.size + 2, state)
    times = run_pass(trace, [sweep])[0][:, 0]
    if times[:, widths.size + NOT_FINITE].any():
        check_finite(trace)
    return times[:, : widths.size].T * (count / trace.length)


def shares_in_bins(runs: Runs, counts: Counts, edges: Array, period: float) -> list[Array]:
    """Return for each run the share of each cell's time that is in each bin, as (bins, cells)."""
    pairs = zip(traces_of(runs), counts.tolist(), strict=True)
    return [_shares_in_bins(trace, count, edges, period) for trace, count in pairs]
