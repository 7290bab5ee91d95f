"""Put rows in order where a counter shows that they have been shuffled."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._scan._gate import with_gaps
from .._support._types import Array, Sliceable
from ._counters import names_runs, names_steps, names_time
from ._series import Series
from ._table import Peek, Table

_HEAD = 4096


def shuffled_counter(table: Table, peek: Peek) -> int | None:
    """Return the column of steps, if its first rows are far from being in order."""
    if table.step is None or names_runs(table.names[table.step]):
        return None
    name = table.names[table.step]
    # Rows that were sorted by their times keep an index or an id that is out of order.
    if table.clock is not None and not names_steps(name):
        return None
    head = peek(table.step, False)
    return table.step if 4 * np.count_nonzero(head[1:] < head[:-1]) >= max(head.size, 8) else None


def _on_a_grid(ordered: Array) -> bool:
    """Whether the values differ, and by multiples of one step."""
    gaps = np.diff(ordered)
    if gaps.size < 8 or not 0 < gaps.min() <= gaps.max() < np.inf:
        return False
    multiples = gaps / (1.0 if not (ordered % 1).any() else gaps.min())
    return bool(np.mean(abs(multiples - multiples.round()) < 0.01) > 0.9)


def true_order(name: str, steps: Sliceable) -> Array | None:
    """Return the order of the rows, if these steps count them and are out of order."""
    with np.errstate(all="ignore"):
        if not _on_a_grid(np.sort(with_gaps(steps[:_HEAD]).astype(np.float64))):
            return None
        values = with_gaps(steps[0 : steps.shape[0]]).astype(np.float64)
        order = np.argsort(values, kind="stable")
        gaps = np.diff(values[order])
        # Some rows may have been filtered out, but random numbers have gaps of every size.
        if not gaps.min() > 0 or np.mean(gaps < 1.01 * gaps.min()) < 0.5:
            return None
    # Customers overtake each other, so an id must be out of place by far.
    far = np.mean(abs(order - np.arange(order.size))) > order.size / 8
    named = names_steps(name) or names_time(name)
    return order if far or (named and (np.diff(order) < 0).any()) else None


def reordered(series: Series, order: Array, dropped: Sequence[int]) -> Series:
    """Return a series in that order, which is one of all the rows, the `dropped` too."""
    if len(dropped):
        kept = np.ones(order.size, bool)
        kept[np.asarray(dropped)] = False
        order = (kept.cumsum() - 1)[order[kept[order]]]
    arrays: dict[str, Any] = {
        name: with_gaps(own[0 : own.shape[0]])[order] for name, own in series.arrays.items()
    }
    return series._replace(**arrays, in_place=False)
