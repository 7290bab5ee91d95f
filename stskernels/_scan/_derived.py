"""A source whose series are worked out from those of others, a chunk at a time."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from .._support._errors import InputError
from .._support._extras import require
from .._support._types import Array, Sliceable
from ._arrays import page_releaser
from ._gate import gate
from ._source import Source

Transform = Callable[[Array], Array]  # from a chunk (series, steps) to another of as many steps


class _Derived:
    def __init__(
        self, sources: Sequence[Source], group: slice, transform: Transform, rows: int, dtype: type
    ) -> None:
        self._sources = sources
        self._group = group
        self._transform = transform
        self.shape = (rows, sources[0].array.shape[sources[0].axis])
        self.dtype = np.dtype(dtype)

    def __getitem__(self, key: tuple[slice, slice]) -> Array:
        rows, steps = key
        views = []
        chunks = []
        for source in self._sources:
            try:
                views.append(source.part(self._group, steps))
                chunks.append(gate(views[-1], steps.start, source.transposed))
            except InputError as error:
                source.explain(error)
                raise
            if source.base:
                chunks[-1] = chunks[-1] + source.base
        result = _apply(self._transform, *chunks)
        for source, view in zip(self._sources, views, strict=True):
            if release := page_releaser(source.array):
                release(view)
        return result[rows]


def _apply(transform: Transform, *chunks: Array) -> Array:
    with np.errstate(all="ignore"):  # the engine refuses what is not finite, unless it is dropped
        return transform(chunks[0] if len(chunks) == 1 else np.vstack(chunks))


def _lazily(
    sources: Sequence[Source], group: slice, transform: Transform, rows: int, dtype: type
) -> Sliceable:
    """Put the transform in Dask's graph, so that it runs where the chunks live."""
    da = require("dask.array", "dask")
    parts = []
    for source in sources:
        part = da.asarray(source.array)
        if source.table:
            parts.append(part[:, group].T if source.transposed else part[group])
        else:
            parts.append(part[None])
    table = da.concatenate(parts).rechunk({0: -1})
    return table.map_blocks(
        functools.partial(_apply, transform),
        chunks=((rows,), table.chunks[1]),
        meta=np.empty((0, 0), dtype),
    )


def derived(
    sources: Sequence[Source], group: slice, transform: Transform, rows: int, dtype: type = float
) -> Source:
    """Return a table of `rows` series, with the times of the first source.

    `transform` gets the `group` of series of each source, one below the other.
    """
    table = sources[0].for_derived()
    table.lazy = any(source.lazy for source in sources)
    table.array = (_lazily if table.lazy else _Derived)(sources, group, transform, rows, dtype)
    table.table = True
    table.axis = 1
    table.series = rows
    table.field_shape = ()
    table.made_of = "values that are worked out from a trace"
    if len(sources) > 1:  # a fault in the result need not be the first source's
        table.bad_cell = ""
    return table


def stacked(sources: Sequence[Source], group: slice) -> Source:
    """Return the `group` of series of each source, one below the other."""
    return derived(sources, group, _as_floats, len(sources) * (group.stop - group.start))


def _as_floats(chunk: Array) -> Array:
    return chunk.astype(np.float64, copy=False)
