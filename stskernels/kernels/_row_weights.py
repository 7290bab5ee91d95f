"""Running sums of weights, which stand for time stamps.

Both kernels add in one order, so that a weight of 0 gives two equal sums across blocks too.
"""

from .._support._types import Array
from ._jit import jit
from ._lanes import (
    LANES,
    any_above,
    deviations,
    full,
    lane,
    prefetch,
    store,
    sums_to_come,
    where_above,
)

BLOCK = 4096  # weights for each running total that is kept
_AHEAD = 256


@jit
def total_blocks(weights: Array, totals: Array, largest: Array) -> bool:
    """Store the total and the greatest of each block of weights[0]. Say whether any is negative."""
    least = full(0.0)
    for b in range(totals.size - 1, -1, -1):
        lo = b * BLOCK
        hi = min((b + 1) * BLOCK, weights.size)
        later = 0.0
        most = full(0.0)
        for i in range((hi - 1) // LANES * LANES, lo - 1, -LANES):
            prefetch(weights, 0, i - _AHEAD)
            w = deviations(weights, 0, i, hi, 0.0)
            later += lane(sums_to_come(w), 0)
            most = where_above(w, most, w, most)
            least = where_above(least, w, w, least)
        totals[b] = later
        largest[b] = 0.0
        for k in range(LANES):
            largest[b] = max(largest[b], lane(most, k))
    return any_above(0.0, least)


@jit
def weights_to_come(weights: Array, after: Array, scale: float, origin: float, out: Array) -> None:
    """Add to each weight those after it in its block b, and `after[b]`.

    `out[0]`, which is padded to whole vectors, gets `scale` times that, less `origin`.
    """
    for b in range(after.size - 1, -1, -1):
        lo = b * BLOCK
        hi = min((b + 1) * BLOCK, weights.size)
        later = full(0.0)
        rest = after[b]
        for i in range((hi - 1) // LANES * LANES, lo - 1, -LANES):
            prefetch(weights, 0, i - _AHEAD)
            sums = sums_to_come(deviations(weights, 0, i, hi, 0.0))
            store(out, 0, i, (sums + later + rest) * scale - origin)
            later += lane(sums, 0)
