"""A fixed-size summary of a run of unknown length: sums over equal blocks of time."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .._inputs._gate import gate, refuse_nonfinite
from .._inputs._source import Account, Source
from .._support._errors import InputValueError
from .._support._types import Array
from ..kernels._moments import cell_sums
from ..kernels._steps import AREA, SPREAD, total_size, typical
from ._sweep import NO_EDGES, NO_STATE
from ._trace import Trace

BLOCKS = 65_536


@dataclass
class BlockSums:
    """Block k holds ∫(y - level) from time k·width to (k + 1)·width, or to `length`."""

    timed: bool
    n: int = 0
    length: float = 0.0
    width: float = 2.0**-1000
    level: float = 0.0
    spread: float = 0.0  # ∫|y - level|, so it is zero for a constant only
    slack: float = 0.0  # how much later than its true time a joined value may be counted
    sums: Array = field(default_factory=lambda: np.zeros(BLOCKS))
    counts: Array = field(default_factory=lambda: np.zeros(BLOCKS, np.int64))  # stamps, if timed

    @property
    def blocks(self) -> int:
        return math.ceil(self.length / self.width)

    def copy(self) -> "BlockSums":
        return replace(self, sums=self.sums.copy(), counts=self.counts.copy())

    def _width_for(self, length: float) -> float:
        width = self.width
        while length > BLOCKS * width:
            width *= 2
        return width

    def reserve(self, length: float) -> None:
        """Merge neighbouring blocks until a run of `length` fits."""
        width = self._width_for(length)
        if width > self.width:
            merged = int(min(width / self.width, BLOCKS))
            for array in (self.sums, self.counts) if self.timed else (self.sums,):
                totals = array[0::2] + array[1::2]
                while totals.size * merged > BLOCKS:
                    totals = totals[0::2] + totals[1::2]
                array[: totals.size] = totals
                array[totals.size :] = 0
            self.width = width

    def _integrate(self, y: Array, edges: Array, level: float) -> None:
        """Add steps that start at `length`. Nothing changes if they are refused."""
        stop = float(edges[-1]) if edges.size else self.length + y.shape[1]
        width = self._width_for(stop)
        lo = int(self.length // width)
        hi = math.ceil(stop / width)
        out = np.zeros((hi - lo, 1, AREA + 1))
        cuts = np.arange(lo, hi + 1.0) * width
        cell_sums(y, edges, self.length, cuts, np.array([level]), NO_STATE, out)
        spread = self.spread + total_size(out[:, :, SPREAD].flatten())
        if not math.isfinite(spread):
            refuse_nonfinite(y, self.n, None)
            raise InputValueError("the values are too large to be summed in float64; rescale them")
        self.reserve(stop)
        self.sums[lo:hi] += out[:, 0, AREA]
        self.length = stop
        self.spread = spread

    def _count(self, times: Array, counts: Array | int) -> None:
        np.add.at(self.counts, np.minimum(times / self.width, BLOCKS - 1).astype(int), counts)

    def add(self, y: Array, edges: Array = NO_EDGES) -> None:
        """Add a gated chunk: unit steps, or steps between `edges` if the run is timed."""
        level = self.level
        if not self.length:
            lasting = gate(y[:, np.diff(edges) > 0], 0, False) if self.timed else y
            level = float(typical(lasting)[0]) if lasting.size else 0.0
        self._integrate(y, edges, level)
        self.level = level
        self.n += y.shape[1]
        if self.timed:
            self._count(edges[:-1], 1)

    def steps(self) -> tuple[Array, Array]:
        """Return the blocks' means less the level, and their edges."""
        edges = np.arange(self.blocks + 1.0) * self.width
        edges[-1] = self.length
        return self.sums[: self.blocks] / np.diff(edges), edges

    def extend(self, later: "BlockSums") -> None:
        """Add a later summary. A block of it that straddles two of ours is shared by length."""
        start = self.length
        if not start:
            self.level = later.level
        if later.length:
            means, edges = later.steps()
            self._integrate(gate(means, 0, False), edges + start, self.level - later.level)
        if self.timed:
            self._count(start + np.arange(BLOCKS) * later.width, later.counts)
        self.slack = max(self.slack, later.slack + (later.width if start % later.width else 0.0))
        self.n += later.n
        self.spread += later.spread


class BlockSource(Source):
    """A summary as a time-weighted trace, with a step for each block."""

    made_of = "an accumulator's block sums"

    def __init__(self, summary: BlockSums) -> None:
        means, edges = summary.steps()
        super().__init__(means, 0, edges[:-1] / summary.width, summary.length / summary.width)
        self.summary = summary
        self.before = edges[:-1]  # the observations before each block
        if summary.timed:
            self.before = (np.cumsum(summary.counts) - summary.counts)[: self.size]

    def steps_holding(self, observations: int) -> int:
        """Return the fewest leading blocks after which none of so many observations counts."""
        summary = self.summary
        observations -= self.lost
        if observations <= 0:
            return 0
        # A timed value lasts until the next stamp, so the block with that stamp must go too.
        blocks = np.searchsorted(self.before, observations + summary.timed)
        return int(blocks) + math.ceil(summary.slack / summary.width)

    def account(self, first: int) -> Account:
        summary = self.summary
        discarded = int(self.before[first])
        spread = summary.spread / summary.length
        if first:  # a dropped start must not set the yardstick, except by the digits that it cost
            kept = self.array[first:]
            extent = float(np.ptp(kept))
            spread = extent + 1e-3 * abs(float(kept[0])) if extent else 0.0
        each = summary.n / self.size
        return Account(summary.n - discarded, discarded + self.lost, summary.level, spread, each)


def unseen_rise(trace: Trace, gain: float) -> float:
    """Return how far the true path is expected to peak above the path through the block sums.

    A Gaussian walk's maximum falls short of Brownian motion's by -ζ(½)/√(2π) = 0.5826 deviations of
    a step. The true path has a shortfall of its own: from its finer steps, and from smoothness,
    which shows as correlation between blocks. The factor 4 is fitted, on queues and AR(1).
    """
    sums = trace.values(0, trace.steps - 1) * gain  # the last block may be partial
    near, far = (float(np.mean((sums[lag:] - sums[:-lag]) ** 2)) / 2 for lag in (1, 2))
    smoothness = 4 * max(far - near, 0.0)
    own = near / trace.steps_per_block + smoothness
    return 0.5826 * (math.sqrt(near + smoothness) - math.sqrt(own))
