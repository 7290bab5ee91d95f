"""A fixed-size summary of a run of unknown length: sums over equal blocks of time."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support._errors import InputValueError
from .._support._types import Array
from ..kernels._blocks import add_blocks, merge_blocks, next_levels
from ..kernels._powers import POWERS_WIDTH, SQUARE, cell_powers, column_powers
from ..kernels._steps import AREA, typical
from ._buckets import Buckets, width_for
from ._gate import gate
from ._source import VARIANCE_OUT_OF_RANGE, Account, Needs, Source
from ._sweep import NO_EDGES, Reader, Sweep, in_rows
from ._trace import CHUNK, Trace

BLOCKS = 65_536
_WIDE = 16  # series
_RECENT = 64  # steps
_MOST_VARIANCE = 1e280


def blocks_for(series: int) -> int:
    """Return the most blocks that an accumulator keeps. Fewer make a table quicker to take."""
    return BLOCKS if series == 1 else BLOCKS // 2 if series <= _WIDE else BLOCKS // 8


@dataclass
class BlockSums:
    """Block k holds ∫(y - level) from time k·width to (k + 1)·width, or to `length`.

    Pickles hold its attributes, so their names must not change.
    """

    timed: bool
    sums: Array  # (blocks, series)
    squares: Array  # the same, of y less the block's own mean
    counts: Array  # the stamps in each block, if it is timed
    level: Array
    spread: Array  # about ∫|y - level|, and zero for a constant only
    buckets: list[Buckets] = field(default_factory=list)  # for each series, if quantiles are kept
    n: int = 0
    length: float = 0.0
    width: float = 2.0**-1000
    slack: float = 0.0  # how much later than its true time a joined value may be counted
    unsquared: float = 0.0  # the time until which the squares are not known

    @classmethod
    def empty(cls, timed: bool, blocks: int, series: int = 1) -> "BlockSums":
        sums, squares = np.zeros((2, blocks, series))
        level, spread = np.zeros((2, series))
        return cls(timed, sums, squares, np.zeros(blocks * timed, np.int64), level, spread)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "squares" not in state:  # version 1 had one series, and its sums alone
            self.sums = self.sums.reshape(-1, 1)
            self.squares = np.zeros_like(self.sums)
            self.level = np.full(1, self.level)
            self.spread = np.full(1, self.spread)
            self.buckets = []
            self.unsquared = self.length

    @property
    def blocks(self) -> int:
        return math.ceil(self.length / self.width)

    def copy(self) -> "BlockSums":
        arrays = {name: getattr(self, name).copy() for name in ("sums", "squares", "counts")}
        return replace(self, **arrays, buckets=[each.copy() for each in self.buckets])

    def reserve(self, length: float) -> None:
        """Merge neighbouring blocks until a run of `length` fits."""
        width = width_for(length, len(self.sums), self.width)
        if self.timed and width > self.width:
            merged = int(min(width / self.width, len(self.counts)))
            totals = self.counts.reshape(-1, merged).sum(axis=1)
            self.counts = np.pad(totals, (0, len(self.counts) - totals.size))
        while self.blocks > 1 and self.width < width:
            merge_blocks(self.sums, self.squares, self.blocks, self.width, self.length)
            self.width *= 2
        self.width = width

    def _survey(self, y: Array, edges: Array, stop: float, level: Array) -> tuple[Array, Array]:
        """Return the blocks' cuts for steps that start at `length`, and the powers between them."""
        width = width_for(stop, len(self.sums), self.width)
        cuts = np.arange(self.length // width, math.ceil(stop / width) + 1) * width
        sweep = Sweep(cell_powers, cuts, POWERS_WIDTH, by_columns=column_powers)
        first = self.n - int(self.length) * (not edges.size)
        reader = Reader(False, first, 0 if len(y) > 1 else None, level, None, stop)
        return cuts, reader.apply(self.n - first, [sweep], y, edges, {})[0]

    def _integrate(self, cuts: Array, survey: Array, stop: float, recent: Array) -> None:
        """Add a survey about the levels `recent`. Nothing changes if it is refused."""
        level, spread = next_levels(survey, self.level, self.spread, recent, self.length, stop)
        self.reserve(stop)
        if self.length and level.tobytes() != self.level.tobytes():
            self.sums[: self.blocks] += np.diff(self.edges())[:, None] * (self.level - level)
        lo = int(cuts[0] / self.width)
        shift = recent - level
        add_blocks(self.sums[lo:], self.squares[lo:], survey, cuts, self.length, stop, shift)
        self.level = level
        self.spread = spread
        self.length = stop

    def _count(self, times: Array, counts: Array | int) -> None:
        places = np.minimum(times / self.width, len(self.counts) - 1).astype(int)
        np.add.at(self.counts, places, counts)

    def add(self, y: Array, edges: Array = NO_EDGES) -> None:
        """Add a gated chunk: unit steps, or steps between `edges` if the run is timed."""
        stop = float(edges[-1]) if self.timed else self.length + y.shape[1]
        last = np.flatnonzero(np.diff(edges))[-_RECENT:] if self.timed else slice(-_RECENT, None)
        lasting = y[:, last]
        recent = typical(gate(lasting, 0, False)) if lasting.size else self.level
        self._integrate(*self._survey(y, edges, stop, recent), stop, recent)
        self.n += y.shape[1]
        if self.timed:
            self._count(edges[:-1], 1)
        if self.buckets:
            self._fill_buckets(y, edges)

    def _fill_buckets(self, y: Array, edges: Array) -> None:
        size = y.shape[1] if y.flags.c_contiguous else max(CHUNK // len(y), 4096)
        for lo in range(0, y.shape[1], size):
            rows = in_rows(y[:, lo : lo + size])
            for buckets, row in zip(self.buckets, rows, strict=True):
                buckets.add(row, edges[lo : lo + size + 1])

    def edges(self) -> Array:
        return np.append(np.arange(self.blocks) * self.width, self.length)

    def extend(self, later: "BlockSums") -> None:
        """Add a later summary. A block of it that straddles two of ours is shared by length."""
        start = self.length
        if later.length:
            stop = start + later.length
            edges = later.edges()
            times = np.diff(edges)[:, None]
            means = gate(later.sums[: later.blocks] / times, 0, True)
            inner = np.nan_to_num(later.squares[: later.blocks] / times, nan=np.inf)
            zeros = np.zeros_like(self.level)
            cuts, survey = self._survey(means, edges + start, stop, zeros)
            capped = gate(np.minimum(inner, 1e290), 0, True)  # beyond a variance, yet finite
            survey[:, :, SQUARE] += self._survey(capped, edges + start, stop, zeros)[1][:, :, AREA]
            self._integrate(cuts, survey, stop, later.level)
        if self.timed:
            self._count(start + np.arange(len(later.counts)) * later.width, later.counts)
        for own, other in zip(self.buckets, later.buckets, strict=True):
            own.extend(other)
        self.slack = max(self.slack, later.slack + (later.width if start % later.width else 0.0))
        if later.unsquared:
            self.unsquared = start + later.unsquared + self.slack
        self.n += later.n
        self.spread = self.spread + later.spread


class BlockSource(Source):
    """One series of a summary as a time-weighted trace, with a step for each block."""

    made_of = "an accumulator's block sums"
    has_values = False

    def __init__(self, summary: BlockSums, series: int = 0) -> None:
        edges = summary.edges()
        self.durations = np.diff(edges)
        blocks = slice(summary.blocks)
        super().__init__(summary.sums[blocks, series] / self.durations, 0, edges[:-1], edges[-1])
        self.base = float(summary.level[series])
        self.spread = float(summary.spread[series]) / summary.length
        self.variances: Array | None = summary.squares[blocks, series] / self.durations
        self.buckets = summary.buckets[series] if summary.buckets else None
        self.counted = not summary.timed
        self.most_blocks = len(summary.sums)
        self.n = summary.n
        self.width = summary.width
        self.slack = summary.slack
        self.unsquared = summary.unsquared
        self.before = edges[:-1]  # the observations before each block
        if summary.timed:
            self.before = (np.cumsum(summary.counts) - summary.counts)[: self.size]

    def for_derived(self) -> "BlockSource":
        other = copy.copy(self)
        other.base = 0.0
        other.variances = None
        other.buckets = None
        return other

    def steps_before(self, time: float) -> int:
        """Return the fewest leading blocks after which nothing from before that time counts."""
        return math.ceil(min((time + self.slack) / self.width, self.size)) if time > 0 else 0

    def steps_holding(self, observations: int) -> int:
        """Return the fewest leading blocks after which none of so many observations counts."""
        observations -= self.lost
        if observations <= 0:
            return 0
        # A timed value lasts until the next stamp, so the block with that stamp must go too.
        blocks = np.searchsorted(self.before, observations + (not self.counted))
        return int(blocks) + math.ceil(self.slack / self.width)

    def account(self, first: int) -> Account:
        discarded = int(self.before[first])
        spread = None if self.variances is None else self.spread
        if first and spread:
            # Measure the kept part alone: a dropped start would inflate the spread.
            kept = self.array[first:]
            extent = float(np.ptp(kept))
            spread = extent + 1e-3 * abs(float(kept[0])) if extent else 0.0
        return Account(self.n - discarded, discarded + self.lost, spread, self.n / self.size)

    def has_squares(self, first: int) -> bool:
        return self.variances is not None and first * self.width >= self.unsquared

    def check_enough(self, methods: Sequence[Needs], first: int) -> None:
        # Judge by the fewest blocks that there can be, so a method is never refused in mid-run.
        blocks = min(self.size - first, self.most_blocks // 2)
        for method in methods:
            if method._fewest_blocks() > blocks:
                most = blocks * method._segments() // method._fewest_blocks()
                remedy = f"use m up to {most}" if most > 1 else "discard less"
                raise InputValueError(
                    f"{method} has too many batches for the accumulator's {self.size - first} "
                    f"block sums; {remedy}, or store the trace and pass it to interval"
                )

    def variances_within(self, first: int) -> Source:
        if self.variances is None or not self.has_squares(first):
            raise InputValueError(
                "the accumulator was saved in format version 1, which kept no squares, so it has "
                "no variance for those values; discard them, or start a new accumulator"
            )
        if not self.variances[first:].max() < _MOST_VARIANCE:
            raise InputValueError(VARIANCE_OUT_OF_RANGE)
        within = self.for_derived()
        within.array = self.variances
        return within

    def inner_variance(self, first: int) -> float:
        if self.variances is None or not self.has_squares(first):
            return math.nan
        return float(np.average(self.variances[first:], weights=self.durations[first:]))


def unseen_rise(trace: Trace, gain: float) -> float:
    """Return how far the true path is expected to peak above the path through the block sums.

    A Gaussian walk's maximum falls short of Brownian motion's by -ζ(½)/√(2π) = 0.5826 deviations of
    a step. The true path has a shortfall of its own: from its finer steps, and from smoothness,
    which shows as correlation between blocks. The factor 4 is fitted, on queues and AR(1).
    """
    sums = trace.values(0, trace.steps - 1) * (
        gain * trace.time_at(1)
    )  # the last block may be partial
    near, far = (float(np.mean((sums[lag:] - sums[:-lag]) ** 2)) / 2 for lag in (1, 2))
    smoothness = 4 * max(far - near, 0.0)
    own = near / trace.steps_per_block + smoothness
    return 0.5826 * (math.sqrt(near + smoothness) - math.sqrt(own))
