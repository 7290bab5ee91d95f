"""The distribution of a run of unknown length, in fixed memory, with bounds on its error.

Time is counted by fine buckets of value for the whole run, and by coarse ones for each cell of
time. The cells give the error of a quantile, and let a warm-up be dropped afterwards.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._support._types import Array
from ..kernels._buckets import (
    CENTRE,
    COARSE,
    FINE,
    GROUP,
    bucket_ends,
    coarseness,
    count_buckets,
    fit_grid,
)

MOST_CELLS = 320  # which take 5.2 MB
_SAMPLE = 256  # values
_TOO_COARSE = 4.0
_ROUNDING = 2.0**-51
_HUGE = 8e307


def width_for(length: float, count: int, least: float) -> float:
    """Return the first power of 2, from `least` on, of which so many cover the length."""
    if length <= count * least:
        return least
    width = math.ldexp(1.0, math.frexp(length / count)[1] - 1)
    return width if length <= count * width else 2 * width


class Staircase(NamedTuple):
    """The time spent at or below the end of each bucket: at least, most likely, and at most."""

    lows: Array  # the least value that each bucket can hold
    ends: Array
    times: Array  # (3, buckets + 1), from 0 on
    whole: bool  # whether it holds whole numbers only

    def at(self, values: Array) -> Array:
        """Return the same three times for any values, as (3, values)."""
        values = np.floor(values) if self.whole else values
        k = np.searchsorted(self.ends, values, "right")
        own = np.minimum(k, self.ends.size - 1)
        inside = (k == own) & (values >= self.lows[own])
        with np.errstate(all="ignore"):
            width = self.ends[own] / 2 - self.lows[own] / 2 + self.whole / 2
            share = np.where(inside, (values / 2 - self.lows[own] / 2 + self.whole / 2) / width, 0)
        least, likely, most = self.times
        between = likely[k] + np.nan_to_num(share) * (likely[own + 1] - likely[own])
        return np.array([least[k], between, most[np.searchsorted(self.lows, values, "right")]])


@dataclass
class Buckets:
    """Cell k holds the time from k·width to (k + 1)·width, or to `length`."""

    cells: Array = field(default_factory=lambda: np.zeros((MOST_CELLS, COARSE)))
    fine: Array = field(default_factory=lambda: np.zeros(FINE))
    grids: Array = field(default_factory=lambda: np.empty((0, 2)))  # centres and scales, so far
    # The time that moving to the last grid may have put on the wrong side of a value in each
    # coarse bucket: in the whole run, and in any part of it.
    blur: Array = field(default_factory=lambda: np.zeros((2, COARSE)))
    blurred: float = 0.0  # the time until which that is so
    n: int = 0
    length: float = 0.0
    width: float = 2.0**-1000
    slack: float = 0.0  # how much later than its true time a joined value may be counted
    least: float = math.inf  # bounds on the values in the outermost buckets
    greatest: float = -math.inf
    whole: bool = True

    @property
    def used(self) -> int:
        return math.ceil(self.length / self.width)

    def copy(self) -> "Buckets":
        return replace(self, cells=self.cells.copy(), fine=self.fine.copy())

    def _reserve(self, length: float, least_width: float) -> None:
        """Merge neighbouring cells until a run of `length` fits."""
        width = width_for(length, len(self.cells), max(self.width, least_width))
        while (used := self.used) > 1 and self.width < width:
            half = (used + 1) // 2
            for k in range(half):
                np.add(self.cells[2 * k], self.cells[2 * k + 1], out=self.cells[k])
            self.cells[half:used] = 0.0
            self.width *= 2
        self.width = width

    def add(self, y: Array, edges: Array) -> None:
        """Add finite values: unit steps, or steps between `edges`."""
        late = y[y.size // 2 :]
        sample = np.sort(late[:: late.size // _SAMPLE | 1].astype(np.float64))
        grid = fit_grid(sample)
        # A short stretch of a slow run is narrow without being a new state of affairs.
        bound = _TOO_COARSE * math.sqrt((self.n + y.size) / late.size)
        if not len(self.grids):
            self.grids = np.array([grid])
        elif coarseness(sample, self.grids, *grid) > bound:
            earlier = self.copy()
            self.grids = np.vstack([self.grids, grid])
            self.cells[: self.used] = 0.0
            self.fine[:] = 0.0
            self.blur = np.zeros_like(self.blur)
            self._take(earlier, 0.0)
        stop = float(edges[-1]) if edges.size else self.length + y.size
        self._reserve(stop, 0.0 if edges.size else 1.0)
        centre, scale = self.grids[-1]
        start = self.length
        self.length = stop
        self.n += y.size
        whole, least, greatest = count_buckets(
            y, edges, start, self.width, centre, scale, self.fine, self.cells
        )
        self.whole &= whole
        self.least = min(self.least, least)
        self.greatest = max(self.greatest, greatest)

    def extend(self, later: "Buckets") -> None:
        """Add a later run. A cell of it that straddles two of ours is shared by length."""
        if not len(self.grids):
            self.grids = later.grids
        start = self.length
        self._reserve(start + later.length, later.width)
        self.length += later.length
        self.n += later.n
        self.whole &= later.whole
        self.slack = max(self.slack, later.slack + (later.width if start % later.width else 0.0))
        self._take(later, start)

    def _take(self, other: "Buckets", start: float) -> None:
        """Count in our buckets and cells what another holds, from the time `start` on."""
        if not other.length:
            return
        stairs = other.staircase(0)
        held = np.flatnonzero(other.fine)
        self.least = min(self.least, stairs.lows[held[0]])
        self.greatest = max(self.greatest, stairs.ends[held[-1]])
        _, ends = self.bounds()
        lower, likely, upper = stairs.at(ends)
        self.fine += np.diff(likely, prepend=0).clip(0)
        coarse_ends = ends[GROUP - 1 :: GROUP]
        cells = np.diff(other.cells_at_most(coarse_ends, 0), prepend=0).clip(0)
        begins = start + np.arange(other.used) * other.width
        lasting = np.minimum(other.width, start + other.length - begins)
        cuts = np.arange(self.used + 1)[:, None] * self.width
        shares = np.diff(np.clip((cuts - begins) / lasting.clip(1e-300), 0, 1), axis=0)
        self.cells[: self.used] += shares @ cells

        if np.array_equal(self.grids[-1], other.grids[-1]):
            self.blur = self.blur + other.blur
        else:
            lower_part, _, upper_part = other.staircase(0, coarse=True).at(ends)
            errors = np.array([upper - lower, upper_part - lower_part])
            self.blur = self.blur + errors.reshape(2, COARSE, GROUP).max(axis=2)
        if self.blur.any():
            self.blurred = start + other.length

    def bounds(self) -> tuple[Array, Array]:
        """Return the least and the greatest value that each fine bucket can hold."""
        centre, scale = self.grids[-1]
        ends = bucket_ends(centre, scale).clip(-_HUGE, _HUGE)
        if self.whole:
            ends = np.floor(ends)
            lows = ends + 1
        else:  # rounding may put a value at the very end of a bucket in the next
            play = _ROUNDING * (abs(centre) + abs(ends) + scale)
            lows = ends - play
            lows[CENTRE - 1 :] = np.maximum(lows[CENTRE - 1 :], np.nextafter(centre, np.inf))
            lows[CENTRE - 1 : CENTRE + GROUP - 1] = centre
            ends = ends + play
            ends[:CENTRE] = np.minimum(ends[:CENTRE], np.nextafter(centre, -np.inf))
            ends[CENTRE : CENTRE + GROUP] = centre
        ends[-1] = max(ends[-1], self.greatest)
        lows = np.append(min(self.least, ends[0]), lows[:-1])
        return np.minimum(lows, ends), ends

    def staircase(self, first: int, *, coarse: bool = False) -> Staircase:
        """Return the distribution from cell `first` on.

        Within a coarse bucket, only the whole run's is known. If `coarse`, the bounds hold for any
        part of the run.
        """
        kept = self.cells[first : self.used].sum(axis=0)[:, None]
        rising = self.fine.reshape(COARSE, GROUP).cumsum(axis=1)
        total = rising[:, -1:]
        likely = rising * (kept / np.where(total, total, 1))
        lower = np.clip(rising - (total - kept), 0, kept)
        upper = np.minimum(rising, kept)
        if coarse:
            lower = np.where(rising < total, 0, kept)
            upper = np.where(rising > 0, kept, 0)
        times = np.array([lower, likely, upper]) + (kept.cumsum()[:, None] - kept)
        blurred = self.blurred - first * self.width
        if blurred > 0:
            blur = np.minimum(self.blur[int(coarse or first > 0)], blurred)[:, None]
            times[0] -= blur
            times[2] += blur
        times = np.c_[np.zeros(3), times.reshape(3, FINE)].clip(0, kept.sum())
        times[:, -1] = kept.sum()
        return Staircase(*self.bounds(), np.maximum.accumulate(times, axis=1), self.whole)

    def cells_at_most(self, values: Array, first: int) -> Array:
        """Return the time at or below each value in each cell from `first` on: (cells, values)."""
        lows, ends = self.bounds()
        rising = np.append(0, self.fine.cumsum())
        reached = Staircase(lows, ends, np.array([rising] * 3), self.whole).at(values)[1]
        k = np.minimum(np.searchsorted(ends, values, "right") // GROUP, COARSE - 1)
        before = rising[k * GROUP]
        total = rising[(k + 1) * GROUP] - before
        above = np.where(total, 1 - (reached - before) / np.where(total, total, 1), 0)
        cells = self.cells[first : self.used]
        return cells.cumsum(axis=1)[:, k] - above * cells[:, k]
