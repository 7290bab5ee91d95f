"""What a method asks of one pass over the data, and how one chunk answers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support._types import Array
from ..kernels._lanes import LANES
from ..kernels._steps import WANTED, total_size
from ..kernels._transpose import transpose
from ._gate import gate, refuse_nonfinite
from ._stamps import as_stamps, check_order, elapsed

Kernel = Callable[..., None]
Earlier = Mapping[int, ArrayLike]  # by lag, the chunk so many steps back
_SPARSE = 0.3  # if a smaller share of the cells is wanted, each is best read with a stride
NO_EDGES = np.empty(0)
NO_STATE = np.empty((0, 0, 0))


class Sweep(NamedTuple):
    """A chunk kernel, to be run over cells of time. Chunks' results merge by addition.

    Without a state it is a survey: it reads everything, and its results start with a spread and
    an area. With one, it reads only the chunks that hold a wanted cell.
    """

    kernel: Kernel
    cuts: Array
    width: int
    state: Array | None = None
    lag: int = 0  # pair each chunk with the one this many steps back
    by_columns: Kernel | None = None  # the same kernel for chunks in Fortran order

    def between(self, lo: int, hi: int) -> "Sweep":
        state = None if self.state is None else self.state[lo:hi]
        return self._replace(cuts=self.cuts[lo : hi + 1], state=state)


class Edges(NamedTuple):
    """Stamps that count from the origin already, and are known to be in order."""

    times: Array


def in_rows(y: Array) -> Array:
    if y.flags.c_contiguous:
        return y
    rows = np.empty(y.size + LANES)
    transpose(y, rows[None])
    rows.setflags(write=False)
    return rows[: y.size].reshape(y.shape)


@dataclass(slots=True)
class Reader:
    """All that is needed to reduce a chunk. It is small, so it can travel to where chunks live."""

    transposed: bool
    first: int  # the source's index of step 0
    first_series: int | None
    level: Array
    origin: Array | None  # the first time stamp, if there are any
    length: float

    def reduce(
        self,
        lo: int,
        sweeps: list[Sweep],
        values: ArrayLike,
        stamps: ArrayLike | Edges | None,
        earlier: Earlier,
    ) -> list[Array]:
        """Run the sweeps on the chunk that starts at step `lo`."""
        return self.apply(lo, sweeps, *self.load(lo, values, stamps), earlier)

    def load(
        self, lo: int, values: ArrayLike, stamps: ArrayLike | Edges | None
    ) -> tuple[Array, Array]:
        """Pass a chunk through the gate, and return it with the edges of its steps."""
        first = self.first + lo
        y = gate(values, first, self.transposed)
        if stamps is None:
            return y, NO_EDGES
        edges = stamps.times if isinstance(stamps, Edges) else self._edges(stamps, first)
        if edges.size == y.shape[1]:
            edges = np.append(edges, self.length)
        unread = int(np.searchsorted(edges, edges[-1]))  # last steps of no length, in no cell
        if not np.isfinite(y[:, unread:]).all():
            refuse_nonfinite(y, first, self.first_series)
        return y, edges

    def apply(
        self, lo: int, sweeps: list[Sweep], y: Array, edges: Array, earlier: Earlier
    ) -> list[Array]:
        """`reduce`, for a chunk that has passed the gate."""
        first = self.first + lo
        parts = []
        rows = y if y.flags.c_contiguous else None
        for sweep in sweeps:
            if rows is None and sweep.by_columns and not edges.size:
                kernel = sweep.by_columns
                chunk = y
            elif (
                rows is None
                and sweep.state is not None
                and sweep.state[:, :, WANTED].mean() < _SPARSE
            ):
                kernel = sweep.kernel
                chunk = y
            else:
                rows = in_rows(y) if rows is None else rows
                kernel = sweep.kernel
                chunk = rows
            second = edges
            if sweep.lag:
                second = gate(earlier[sweep.lag], first - sweep.lag, self.transposed)
                second = second if kernel is sweep.by_columns else in_rows(second)
            out = np.zeros((sweep.cuts.size - 1, len(y), sweep.width))
            state = NO_STATE if sweep.state is None else sweep.state
            kernel(chunk, second, float(lo), sweep.cuts, self.level, state, out)
            if sweep.state is None and not math.isfinite(total_size(out.ravel())):
                refuse_nonfinite(y, first, self.first_series)
            parts.append(out)
        return parts

    def _edges(self, raw: ArrayLike, first: int) -> Array:
        assert self.origin is not None
        stamps = as_stamps(raw, first)
        edges = elapsed(stamps, self.origin)
        check_order(edges, stamps, first)
        return edges
