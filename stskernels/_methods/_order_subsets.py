"""Which orders of the segments a permuted estimator averages over, if not all of them.

The subsets are part of the named methods, so they must never change.
"""

import functools
import hashlib
import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._laws._at_first_use import Drawer
from .._laws._law import Law
from .._laws._sampled import mean_radius
from .._support._errors import InputValueError
from .._support._threads import ordered_map
from .._support._types import Array
from ..kernels._subsets import RISE, SEGMENT_WIDTH, sample_segments, subset_norms

MOST_ORDERS = math.factorial(8)
_AT_ONCE = 2**22  # segments that are visited in one call, so that Ctrl-C is heard


def _shuffled(m: int, number: int) -> tuple[int, ...]:
    """Return an order at random, by a hash, since no generator's stream is promised to stay."""
    keys = hashlib.shake_128(f"stskernels order {m} {number}".encode()).digest(8 * m)
    return tuple(np.argsort(np.frombuffer(keys, ">u8"), kind="stable").tolist())


@functools.lru_cache(maxsize=16)
def order_table(m: int, count: int | None) -> Array:
    """Return so many different orders, or all. The first is the run's own."""
    if count is None:
        return np.array(list(itertools.permutations(range(m))), np.int32)
    orders = {tuple(range(m)): None}
    numbers = itertools.count(1)
    while len(orders) < count:
        orders[_shuffled(m, next(numbers))] = None
    return np.array(list(orders), np.int32)


def has_more_orders(m: int, count: int) -> bool:
    """Whether m! is over `count`. 20! is over any count that could be visited."""
    return math.factorial(min(m, 20)) > count


def check_listed(name: str, m: int, orders: int | None) -> None:
    """Raise if the orders are too many to be visited one by one."""
    if orders is None and has_more_orders(m, MOST_ORDERS):
        raise InputValueError(
            f"{name} is permuted by visiting each order, and {m} segments have too many; give "
            "orders=128 for a fixed subset of them, which does nearly as well, or use m up to 8"
        )


class BuiltIn(NamedTuple):
    """A scaling function that `subset_norms` knows."""

    code: int
    parts: int  # in which each segment is sampled

    def norms(self, segments: Array, table: Array) -> Array:
        size = max(_AT_ONCE // table.size, 1)
        blocks = (segments[lo : lo + size] for lo in range(0, len(segments), size))
        each = ordered_map(lambda block: subset_norms(block, table, self.code), blocks, 1)
        return np.concatenate(list(each))

    def drawer(self, name: str, table: Array, p: int, single: Law) -> Drawer:
        """Every order of a bridge is a bridge, so the `single` law gives the norms' moments."""
        m = table.shape[1]
        degrees = 6 * m * self.parts - 1
        mean = single.mean() / mean_radius(degrees)

        def draw(rng: np.random.Generator, count: int) -> Array:
            segments = np.zeros((count, m, SEGMENT_WIDTH))
            radii = np.empty(count)
            sample_segments(rng, segments, self.parts, radii)
            u = self.norms(segments, table).T / radii
            return np.column_stack(
                [u[p - 1], u[0] - mean, u[1] ** 2 - single.mean_square / degrees]
            )

        return Drawer(name, draw, degrees, table.size + 40 * m * self.parts)


def segments_of(measured: Mapping[int, Array]) -> Array:
    """Lay measurements of shape (m, series) out for `subset_norms`, by their places there."""
    m, series = measured[RISE].shape
    segments = np.zeros((series, m, SEGMENT_WIDTH))
    for place, values in measured.items():
        segments[:, :, place] = values.T
    return segments
