"""Sort the rows of Dask's columns into series, on the workers that hold them.

The builder visits the blocks in turn, since it is small and they are not. What it would store
stays on each block's worker, so a long series becomes a Dask array again.
"""

import functools
import itertools
import operator
import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from ..._scan._arrays import SHORT_IN_DASK, lazy_chunks
from ..._support._extras import require
from ..._support._types import Array
from .._builder import SeriesBuilder
from .._spill import Spill
from .._table import Rows, Table

Convert = Callable[
    [Mapping[int, Array], int], Rows
]  # from a block of each array, and its first row
Pieces = dict[int, Array]  # what one block adds to each column


class _Collector:
    """Takes the place of a `Spill`, and hands over the pieces after each block."""

    def __init__(self, first: int) -> None:
        self.count = first  # of columns, with those of the true spill
        self.pieces: Pieces = {}

    def new_column(self) -> int:
        self.count += 1
        return self.count - 1

    def append(self, column: int, values: Array) -> None:
        self.pieces[column] = np.array(values, np.float64)


def _visit(state: bytes, start: int, blocks: dict[int, Array]) -> tuple[bytes, Pieces]:
    """The state travels as bytes, since a task must not change what it is given."""
    builder, table, convert = pickle.loads(state)
    builder.add(table, convert(blocks, start))
    pieces = builder.spill.pieces
    builder.spill.pieces = {}
    return require("cloudpickle", "dask").dumps((builder, table, convert)), pieces


def _sizes(pieces: Pieces) -> dict[int, int]:
    return {column: piece.size for column, piece in pieces.items() if piece.size}


def _some(columns: frozenset[int], pieces: Pieces) -> Pieces:
    return {column: piece for column, piece in pieces.items() if column in columns}


def _store(blocks: list[Any], sizes: list[dict[int, int]], spill: Spill) -> None:
    """Give the spill each long column as a Dask array, and the values of each short one."""
    dask = require("dask", "dask")
    da = require("dask.array", "dask")
    totals: Counter[int] = Counter()
    for own in sizes:
        totals.update(own)
    short = frozenset(column for column, total in totals.items() if total <= SHORT_IN_DASK)
    parts = defaultdict(list)
    for block, own in zip(blocks, sizes, strict=True):
        if not short.isdisjoint(own):
            fetch = dask.delayed(functools.partial(_some, short), pure=False)
            for column, piece in fetch(block).compute().items():
                spill.append(column, piece)
        for column in own.keys() - short:
            piece = dask.delayed(operator.getitem)(block, column)
            parts[column].append(da.from_delayed(piece, (own[column],), meta=np.empty(0)))
    spill.elsewhere |= {column: da.concatenate(own) for column, own in parts.items()}


def add_in_dask(
    table: Table, arrays: Mapping[int, Any], convert: Convert, builder: SeriesBuilder
) -> None:
    """Add all the rows of Dask arrays that are equally long."""
    dask = require("dask", "dask")
    lengths = lazy_chunks(next(iter(arrays.values())), 0)
    by_array = {
        key: array.rechunk((lengths, *array.shape[1:])).to_delayed().ravel()
        for key, array in arrays.items()
    }
    visitor = SeriesBuilder(builder.request, cast(Spill, _Collector(builder.spill.count)))
    state = require("cloudpickle", "dask").dumps((visitor, table, convert))
    visit = dask.delayed(_visit, pure=False, nout=2)
    blocks = []
    for k, start in enumerate(itertools.accumulate(lengths[:-1], initial=0)):
        state, pieces = visit(state, start, {key: own[k] for key, own in by_array.items()})
        blocks.append(pieces)
    state, *blocks = dask.persist(state, *blocks)
    state, *sizes = dask.compute(state, *map(dask.delayed(_sizes), blocks))
    visitor, _, _ = pickle.loads(state)
    while builder.spill.count < visitor.spill.count:
        builder.spill.new_column()
    builder.adopt(visitor)
    _store(blocks, sizes, builder.spill)
