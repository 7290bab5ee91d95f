"""The paths to which a user's scaling function is applied, at the ends of equal cells."""

import math
from collections.abc import Callable

import numpy as np

from .._support._types import Array
from ._jit import jit, jit_uncached


@jit
def reordered_paths(rises: Array, orders: Array, out: Array) -> None:
    """Store in `out[row, k]` the path of the cells' `rises[row]`, with its segments in order k."""
    cells = rises.shape[1]
    m = orders.shape[1]
    each = cells // m
    climbs = np.empty((m, each))  # of each segment, above its own start
    for row in range(len(rises)):
        for j in range(m):
            height = 0.0
            for c in range(each):
                height += rises[row, j * each + c]
                climbs[j, c] = height
        for k in range(len(orders)):
            height = 0.0
            for i in range(m):
                climb = climbs[orders[k, i]]
                part = out[row, k, 1 + i * each : 1 + (i + 1) * each]
                for c in range(each):
                    part[c] = height + climb[c]
                height += climb[each - 1]
            out[row, k, 0] = 0.0
            out[row, k, cells] = 0.0


@jit
def stretched_batches(rises: Array, out: Array) -> None:
    """Store in `out[row, j]` batch j as a bridge of its own, over all the cells.

    It loses its chord, and is stretched m times in time and √m times in height.
    """
    cells = rises.shape[1]
    m = out.shape[1]
    each = cells // m
    gain = math.sqrt(m)
    for row in range(len(rises)):
        for j in range(m):
            batch = rises[row, j * each : (j + 1) * each]
            chord = 0.0
            for c in range(each):
                chord += batch[c] / each
            height = 0.0
            for c in range(each):
                rise = (batch[c] - chord) * gain
                for i in range(m):
                    out[row, j, c * m + i] = height + rise * (i / m)
                height += rise
            out[row, j, cells] = 0.0


@jit_uncached
def apply_compiled(function: Callable[[Array], float], paths: Array, out: Array) -> None:
    for k in range(len(paths)):
        out[k] = function(paths[k])
