"""Tell a run that has halted from one that rests at a value to which the runs keep coming back."""

import numpy as np

from .._methods._spectrum import CELLS
from .._scan._ragged_array import Ragged
from .._scan._runs import Runs
from .._support._types import Array
from ..kernels._shape import SAME

_LONGER = 4  # times the longest stay that ended: a last one beyond that is a halt
_FINEST = 1e-6  # of the spread: values that differ by less are one


def only_resting(cells: Ragged, means: Array, spreads: Array, durations: Array) -> Array:
    """Say which runs end at a value where a run of their series stayed about as long, and went on.

    The arrays have the shape (runs, series). The cells are centred, and in units of the spread.
    """
    unit = spreads.max(axis=0)
    unit = np.where(unit > 0, unit, 1.0)
    opens = np.append(True, abs(np.diff(cells.values)) > SAME)
    opens[cells.starts] = True
    (starts,) = opens.nonzero()
    stops = np.append(starts[1:], opens.size)
    # Of all the stays at one value, only the last of each run and those that last can matter.
    closes = np.zeros(opens.size + 1, bool)
    closes[cells.bounds] = True
    kept = closes[stops] | (stops - starts > 1)
    starts = starts[kept]
    stops = stops[kept]
    last = closes[stops]
    rows = cells.bounds.searchsorted(starts, "right") - 1

    times = (stops - starts) * (durations.ravel() / cells.sizes)[rows]
    values = ((means - means[0]) / unit).flat[rows]
    values += (spreads / unit).flat[rows] * cells.values[starts]
    series = rows % unit.size
    order = np.lexsort((values, series))
    new = (np.diff(values[order]) > _FINEST) | (np.diff(series[order]) > 0)
    places = np.empty(order.size, np.int64)
    places[order] = np.append(0, new.cumsum())
    longest = np.zeros(places.max() + 1)
    np.maximum.at(longest, places[~last], times[~last])
    return (times[last] <= _LONGER * longest[places[last]]).reshape(means.shape)


def without_rests(runs: Runs, halted: Array) -> Array:
    """Clear the flags, of the shape (runs, series), of those of several runs that only rest."""
    if runs.count == 1 or not halted.any():
        return halted
    return halted & ~only_resting(*runs.cell_means(np.minimum(runs.steps, CELLS)), runs.duration)
