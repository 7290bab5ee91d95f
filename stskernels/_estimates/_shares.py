"""The mean of zeros and ones is a share, whose interval must stay between 0 and 1."""

import numpy as np

from .._scan._runs import Runs
from .._support._types import Array
from ._outcome import Outcome

# Independent visits to the rarer side: the fewest to trust, and how many to advise
FEWEST_VISITS = 10
GOOD_VISITS = 40


def are_shares(means: Array, deviations: Array) -> Array:
    """Say which series hold only zeros and ones, since their squares have the same mean."""
    with np.errstate(over="ignore", invalid="ignore"):
        return abs(deviations**2 - means * (1 - means)) <= 1e-9 * means * (1 - means)


def kept_in_range(found: Outcome, runs: Runs) -> Outcome:
    """Cut the ends of intervals on the means of the `runs`, where those are shares."""
    means = found.mean
    beyond = ((found.low < 0) | (found.high > 1)) & (means > 0) & (means < 1)
    if not np.count_nonzero(beyond):
        return found
    # Most series are ruled out without a pass over their values.
    if runs.has_values:
        typical = runs.typical
        beyond &= ((typical == 0) | (typical == 1)).all(axis=0)
    if not np.count_nonzero(beyond):
        return found
    return clipped(found, beyond & are_shares(means, runs.deviation()))


def clipped(found: Outcome, shares: Array | bool) -> Outcome:
    low = np.where(shares, np.maximum(found.low, 0), found.low)
    high = np.where(shares, np.minimum(found.high, 1), found.high)
    half_width = np.where(
        (low > found.low) | (high < found.high), (high - low) / 2, found.half_width
    )
    return found._replace(low=low, high=high, half_width=half_width)
