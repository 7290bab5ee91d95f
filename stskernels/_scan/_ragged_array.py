"""Rows of different lengths in one flat array, and results that come in parts."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from .._support._types import Array, Counts, Floats
from ..kernels._ragged import add_regrouped, copy_rows

Places = Counts | slice  # some rows, or some series


def bounds_of(sizes: Counts) -> Counts:
    """Return where rows of these sizes begin if they are laid end to end, and where all end."""
    bounds = np.zeros(sizes.size + 1, np.int64)
    sizes.cumsum(out=bounds[1:])
    return bounds


def read_only(values: Array) -> Floats:
    """Return flat float64 that is read-only, so that one compiled signature serves every input."""
    view = np.ascontiguousarray(values, np.float64).reshape(-1)
    view.setflags(write=False)
    return view


def alike(keys: Array) -> Iterator[Counts]:
    """Yield the places of each distinct key, in rising order."""
    if keys.size < 2 or (keys == keys[0]).all():
        yield from [np.arange(keys.size)] if keys.size else []
        return
    order = np.argsort(keys, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def assembled(parts: Sequence[tuple[Places, Array]], count: int) -> Array:
    """Return an array of so many rows from its parts. A later part replaces an earlier one."""
    first = parts[0][1]
    if len(parts) == 1 and len(first) == count:  # a part holds its rows in order
        return first
    whole = np.empty((count, *first.shape[1:]), first.dtype)
    for places, part in parts:
        whole[places] = part
    return whole


def assembled_columns(parts: Sequence[tuple[Places, Sequence[Array]]], count: int) -> list[Array]:
    """`assembled`, where each part has several arrays."""
    columns = range(len(parts[0][1]))
    return [assembled([(places, own[k]) for places, own in parts], count) for k in columns]


class Ragged(NamedTuple):
    """Row r is `values[bounds[r] : bounds[r + 1]]`."""

    values: Floats
    bounds: Counts

    @classmethod
    def empty(cls, sizes: Counts) -> Self:
        bounds = bounds_of(sizes)
        return cls(np.empty(bounds[-1]), bounds)

    @classmethod
    def zeros(cls, sizes: Counts) -> Self:
        bounds = bounds_of(sizes)
        return cls(np.zeros(bounds[-1]), bounds)

    @classmethod
    def of_tables(cls, tables: Sequence[Array]) -> Self:
        """Return the rows of the tables, one table after another."""
        sizes = np.repeat([table.shape[1] for table in tables], [len(table) for table in tables])
        if len(tables) == 1:
            return cls(read_only(tables[0]), bounds_of(sizes))
        return cls(np.concatenate(tables, axis=None, dtype=np.float64), bounds_of(sizes))

    @classmethod
    def of_runs(cls, table: Array, counts: Counts) -> Self:
        """Return a batch's rows from a row for each series, in which runs follow each other."""
        starts = (counts.cumsum() - counts)[:, None] + np.arange(len(table)) * table.shape[1]
        return cls.gathered(table.ravel(), starts.ravel(), counts.repeat(len(table)))

    @classmethod
    def gathered(cls, values: Array, starts: Counts, sizes: Counts) -> Self:
        """Return stretches of an array as rows. If they follow each other, nothing is copied."""
        bounds = bounds_of(sizes)
        if (starts - starts[0] == bounds[:-1]).all():
            return cls(read_only(values[starts[0] : starts[0] + bounds[-1]]), bounds)
        rows = cls(np.empty(bounds[-1]), bounds)
        copy_rows(read_only(values), starts, sizes, rows.values, rows.starts)
        return rows

    @property
    def starts(self) -> Counts:
        return self.bounds[:-1]

    @property
    def sizes(self) -> Counts:
        return self.bounds[1:] - self.bounds[:-1]

    def take(self, rows: Counts) -> Self:
        starts = self.bounds[rows]
        return self.gathered(self.values, starts, self.bounds[rows + 1] - starts)

    def put(self, rows: Places, table: Array, skipped: int = 0) -> None:
        """Fill some rows from those of a table, as far as they reach, after `skipped` columns."""
        places = self.starts[rows]
        starts = np.arange(skipped, table.size + skipped, table.shape[1])
        copy_rows(read_only(table), starts, self.bounds[1:][rows] - places, self.values, places)

    def followed_by(self, later: Self) -> Self:
        bounds = np.append(self.starts, later.bounds + self.bounds[-1])
        return type(self)(np.append(self.values, later.values), bounds)

    def tables(self) -> Iterator[tuple[Counts, Floats]]:
        """Yield the rows of each size as a table."""
        for rows in alike(self.sizes):
            yield rows, self.take(rows).values.reshape(rows.size, -1)

    def repeated(self, each: Array) -> Array:
        """Return, at every place, the entry of `each` for its row."""
        return np.repeat(each, self.sizes)

    def totals(self, flat: Array) -> Array:
        """Add up, row by row, an array that is laid out as this one. No row may be empty."""
        return np.add.reduceat(flat, self.starts, dtype=np.result_type(flat, np.int64))

    def spans(self) -> Iterator[slice]:
        return itertools.starmap(slice, itertools.pairwise(self.bounds.tolist()))

    def regrouped(self, counts: Counts) -> Self:
        """Return the means of each row over so many equal parts."""
        parts = self.zeros(counts.ravel())
        self.add_regrouped(
            np.arange(counts.size), parts.sizes, parts.values, parts.starts, np.ones(1)
        )
        return parts

    def add_regrouped(
        self,
        rows: Counts,
        counts: Counts,
        target: Array,
        places: Counts,
        gains: Array,
        shifts: Array | float = 0.0,
        shares: Array | float = 1.0,
    ) -> None:
        """Average some rows over so many equal parts, and add `gain * mean + shift` to the target.

        The parts span the leading share of a row, and go to the flat target from its place on. The
        arguments that describe the rows are broadcast together.
        """
        rows, counts, places, gains, shifts, shares = (
            np.array(each).ravel()
            for each in np.broadcast_arrays(rows, counts, places, gains, shifts, shares)
        )
        starts = self.bounds[rows]
        sizes = self.bounds[rows + 1] - starts
        widths = sizes * shares / counts
        source = read_only(self.values)
        add_regrouped(source, starts, sizes, widths, gains, shifts, target.ravel(), places, counts)
