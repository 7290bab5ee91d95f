"""Treat stored arrays as the columns of a table."""

import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from ..._scan._arrays import SHORT_IN_DASK, is_lazy, native_chunk, page_releaser
from ..._scan._gate import in_memory
from ..._support._errors import InputValueError
from ..._support._executors import dask_client
from ..._support._messages import option
from ..._support._types import Array, Sliceable
from ..._support._wording import listing
from .._builder import MAX_SERIES, Bundle, SeriesBuilder
from .._dimensions import (
    RUN_DIMS,
    TRACE_DIMS,
    Coordinates,
    Part,
    Traces,
    UnclearAxesError,
    axes_of,
    axis_named,
    labels_along,
    sliced_lazily,
    traces_in,
)
from .._request import Request
from .._series import RunLabel, Series
from .._table import HEAD_ROWS, MAX_COLUMNS, Rows, Table, check_columns, spread_places
from ._array_rows import array_rows, peeked, used_columns
from ._dask_rows import add_in_dask
from ._in_place import add_in_place
from ._labels import Coded
from ._views import Head, Recent

_CHUNK = 1 << 20
_MOST_PEEKED = 1 << 14  # rows
_WHOLE = Part()  # of an array that holds one run


@dataclass(eq=False)
class Stored:
    """An array, with what its file says of it."""

    array: Sliceable
    dims: tuple[str, ...] = ()
    coordinates: Coordinates = field(default_factory=dict)
    usual: bool = True  # whether to report it by default
    written: Callable[[], int] | None = None  # finds how many of its rows hold data
    meaning: Callable[[str], Hashable] | None = (
        None  # gives the label that a cell's text stands for
    )

    @property
    def labelled(self) -> bool:
        return axis_named(self.dims, TRACE_DIMS + RUN_DIMS) is not None


class _Column(NamedTuple):
    array: Sliceable
    field: int | str | None = None  # a column of a matrix, or a field of records

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype[self.field] if isinstance(self.field, str) else self.array.dtype

    def of(self, rows: Sliceable) -> Sliceable:
        if self.field is None:
            return rows
        return rows[self.field] if isinstance(self.field, str) else rows[:, self.field]


class _Parts(Mapping[Part, _Column]):
    """Traces as columns, each of which is made only if it is asked for."""

    def __init__(self, traces: Traces) -> None:
        self.traces = traces

    def __iter__(self) -> Iterator[Part]:
        return iter(self.traces)

    def __len__(self) -> int:
        return len(self.traces)

    def __contains__(self, part: object) -> bool:
        return part in self.traces.places

    def __getitem__(self, part: Part) -> _Column:
        return _Column(self.traces[part])


class _Variable(NamedTuple):
    """A column, or an element of an array, in each of the array's parts."""

    name: str
    stored: Stored
    parts: Mapping[Part, _Column]

    @property
    def dtype(self) -> np.dtype:
        array = self.stored.array
        return self.parts[_WHOLE].dtype if array.dtype.names else array.dtype


def _peek(found: Sequence[_Variable], index: int, spread: bool) -> Array:
    """Look at a column's first part. In a store, only its first rows are quick to read."""
    column = next(iter(found[index].parts.values()))
    array = column.array
    size = array.shape[0]
    if not spread:
        return peeked(in_memory(column.of(in_memory(array[:HEAD_ROWS]))))
    if not isinstance(array, np.ndarray | Coded):
        array = in_memory(array[: min(size, _MOST_PEEKED)])
    return peeked(in_memory(column.of(array[cast(slice, spread_places(array.shape[0]))])))


def _keep_fitting(table: Table, found: Sequence[_Variable]) -> None:
    """Leave unread a clock or a counter that no one asked for, if it has other rows."""

    def layout(i: int) -> list[tuple[Part, int]]:
        return [(part, column.array.shape[0]) for part, column in found[i].parts.items()]

    for i in list(table.unasked):
        if layout(i) != layout(table.values[0]):
            table.values.remove(i)
            table.unasked.remove(i)


def _with_dims(stored: Stored, dims: Sequence[str]) -> Stored:
    count = len(stored.array.shape)
    if stored.labelled or count < len(dims):
        return stored
    return replace(
        stored, dims=(*dims, *(f"axis {k}" for k in range(len(dims), count))), written=None
    )


def add_arrays(
    arrays: Mapping[str, Sliceable | Stored], builder: SeriesBuilder, prefix: str = ""
) -> None:
    request = builder.request
    recent = Recent()
    stores = {k: a if isinstance(a, Stored) else Stored(a) for k, a in arrays.items()}
    if request.dims is not None:
        stores = {name: _with_dims(stored, request.dims) for name, stored in stores.items()}
    each_array = (_variables(name, stored, request, recent) for name, stored in stores.items())
    found = list(itertools.islice(itertools.chain.from_iterable(each_array), MAX_COLUMNS + 1))
    check_columns(len(found))
    used = {each.stored for each in found}
    odd = [f"{name or 'the array'} {s.array.shape}" for name, s in stores.items() if s not in used]
    if not found:
        raise InputValueError(
            "holds no array of one or two dimensions, nor one with a dimension called draw, step "
            f"or time; it has {listing(odd) or 'none'}. summary names the axes with "
            + option("dims")
        )
    if odd and not request.columns:
        builder.notes.append(f"arrays left out for their shape: {listing(odd)}")
    kinds: list[str] = [each.dtype.kind for each in found]
    table = Table([each.name for each in found], [kind in "biuf" for kind in kinds], prefix=prefix)
    table.kinds = kinds
    table.meanings = {i: each.stored.meaning for i, each in enumerate(found) if each.stored.meaning}
    table.usual = [i for i, each in enumerate(found) if each.stored.usual]
    table.dimensions = {
        dim for s in used if len(s.dims) > 1 for dim in s.dims if dim in request.labels
    }
    builder.admit(table, functools.partial(_peek, found), alone=True)
    _keep_fitting(table, found)
    chosen = [found[i].stored for i in table.values if i not in table.unasked]
    plain = [s for s in chosen if not s.labelled and table.dimensions.isdisjoint(s.dims)]
    wide = [s.array.shape for s in plain if len(s.array.shape) == 2]
    wide = [shape for shape in wide if shape[1] > shape[0]]
    if wide and not request.as_written:
        raise UnclearAxesError("an array", wide[0])
    if wide:
        builder.notes.append("an array is wider than long; each of its columns is a series")
    columns = _written(table, found)
    asked = (columns[i] for i in table.values if i not in table.unasked)
    distinct_parts = {
        id(own.traces.places if isinstance(own, _Parts) else own): own for own in asked
    }
    parts = list(dict.fromkeys(itertools.chain.from_iterable(distinct_parts.values())))
    whole = {i: own[_WHOLE] for i, own in columns.items() if _WHOLE in own}
    fields = [whole[i] for i in table.values if i in whole and whole[i].field is not None]
    direct = all(sliced_lazily(column.array) for column in fields)
    if direct and not (table.roles or request.drop_missing or request.split):
        builder.ready += _bundles(table, columns, parts)
        if table.step is None:
            return
    elif parts == [_WHOLE] and len(whole) == len(columns):
        plain_arrays = {i: own.array for i, own in whole.items() if own.field is None}
        if len(plain_arrays) == len(whole) and add_in_place(table, plain_arrays, builder):
            return
    for part in parts:
        own = replace(table, part=part, values=[i for i in table.values if part in columns[i]])
        present = {i: c for i, each in columns.items() if (c := each.get(part) or each.get(_WHOLE))}
        _add_part(own, present, builder, by_rows=len(plain) == len(chosen))


def _bundles(
    table: Table, columns: Mapping[int, Mapping[Part, _Column]], parts: Sequence[Part]
) -> list[Bundle]:
    """Return arrays that need no copy as series. The runs of one in hand stay together."""
    labels = {
        part: RunLabel(part.text or None, part.labels, part.run and part.run.text) for part in parts
    }
    together = {}
    shared: dict[int, list[RunLabel]] = {}  # the labels of each array's runs
    # A counter or a clock must be held against each run's own values.
    for i in table.values if table.counter is None and table.clock is None else ():
        own = columns[i]
        if isinstance(own, _Parts) and (values := own.traces.together()) is not None:
            key = id(own.traces.places)
            runs = shared.get(key) or shared.setdefault(key, [labels[part] for part in own])
            together[i] = Series(table.title(i), values, runs, in_place=True)
    others = [i for i in table.values if i not in together]
    bundles = [Bundle(table, together)]
    for part, label in labels.items() if others else ():
        runs = [label]
        series = {
            i: Series(table.title(i), column.of(column.array), runs, in_place=True)
            for i in others
            if (column := columns[i].get(part))
        }
        bundles.append(Bundle(table, series))
    return bundles


def _add_part(
    table: Table, columns: dict[int, _Column], builder: SeriesBuilder, *, by_rows: bool
) -> None:
    if lacking := [table.title(i) for i in table.roles if i not in columns]:
        raise InputValueError(
            f"{lacking[0]!r} does not have the same runs as {table.title(table.values[0])!r}; "
            "choose with " + option("columns")
        )
    lengths = {columns[i].array.shape[0] for i in table.values}
    if table.step not in columns or columns[table.step].array.shape[0] not in lengths:
        table.step = None
    if builder.request.split and len(lengths) > 1:
        raise InputValueError(
            option("split", True)
            + " needs columns of one length; choose them with "
            + option("columns")
        )
    if builder.ready:  # only the steps are left to look at
        if table.step is not None:
            _copy(replace(table, values=[]), columns, builder)
        return
    # A matrix is best read by rows, and `Recent` suits whole traces of a few columns at a time.
    by_rows |= any(columns[i].field is not None for i in table.values)
    size = len(table.values) if by_rows else max(_CHUNK // max(*lengths, 1), 1)
    for k in range(0, len(table.values), size):
        _copy(replace(table, values=table.values[k : k + size]), columns, builder)


def _variables(name: str, stored: Stored, request: Request, recent: Recent) -> Iterator[_Variable]:
    array = stored.array
    dims = stored.dims
    axes = axes_of(dims, request.by, request.runs)
    parted = axes.run is not None or bool(axes.groups)
    if axes.trace is None and len(dims) == 2 and not parted:
        axes = axes._replace(trace=0, elements=[1])
    matrix = axes.trace == 0 and len(dims) <= 2 and not parted
    untraced = axes.trace is None and not axes.single_numbers
    if untraced or (matrix and not stored.coordinates) or array.dtype.names:
        for title, column in () if parted else _columns(name, array):
            yield _Variable(title, stored, {_WHOLE: column})
        return
    _check_width(array, math.prod(array.shape[axis] for axis in axes.elements))
    if math.prod(array.shape[k] for k in (axes.run, *axes.groups) if k is not None) > MAX_SERIES:
        raise InputValueError(
            f"an array of shape {array.shape} has more than {MAX_SERIES:,} runs or groups, the "
            "limit; check the names of its axes"
        )
    labels = {
        axis: labels_along(dim, array.shape[axis], stored.coordinates)
        for axis, dim in enumerate(dims)
        if axis != axes.trace
    }
    if matrix and len(dims) == 2:  # one pass can then serve every column
        for i, label in enumerate(labels[1]):
            yield _Variable(f"{name}[{label.text}]", stored, {_WHOLE: _Column(array, i)})
        return
    if axes.trace is not None:
        array = recent.view(array, axes.trace, axes.run)
    for title, traces in traces_in(name, array, axes, labels):
        yield _Variable(title, stored, _Parts(traces))


def _columns(name: str, array: Sliceable) -> Iterator[tuple[str, _Column]]:
    if len(array.shape) == 1 and array.dtype.names:
        for part in array.dtype.names:
            if not array.dtype[part].shape:
                yield f"{name}/{part}".lstrip("/"), _Column(array, part)
    elif len(array.shape) == 1:
        yield name, _Column(array)
    elif len(array.shape) == 2:
        _check_width(array, width := array.shape[1])
        for i in range(width):
            yield f"{name}[{i + 1}]" if name and width > 1 else name, _Column(array, i)


def _check_width(array: Sliceable, width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputValueError(
            f"an array of shape {array.shape} has more than {MAX_COLUMNS:,} columns, "
            "the limit; store it with time along the first axis"
        )


def _written(table: Table, found: list[_Variable]) -> dict[int, Mapping[Part, _Column]]:
    """Return the columns in use, without the rows at their ends that were never written."""
    used = {i: found[i] for i in used_columns(table)}
    asked = dict.fromkeys(found[i].stored for i in (*table.values, *table.roles))
    ends = {stored: stored.written() for stored in asked if stored.written}
    if table.roles:  # true zeros at the end of one column are rows that the others show
        ends = dict.fromkeys(ends, max(ends.values(), default=0))
    elif table.step in used and ends:
        ends.setdefault(used[table.step].stored, max(ends.values()))
    heads: dict[int, Sliceable] = {}

    def cut(column: _Column, stored: Stored) -> _Column:
        if ends.get(stored, math.inf) >= stored.array.shape[0]:
            return column
        head = heads.setdefault(id(column.array), Head(column.array, ends[stored]))
        return column._replace(array=head)

    if not ends:
        return {i: variable.parts for i, variable in used.items()}
    return {i: {part: cut(c, v.stored) for part, c in v.parts.items()} for i, v in used.items()}


def _rows_in_blocks(
    convert: Callable[[dict[int, Array], int], Rows],
    places: Mapping[int, tuple[int, int | str | None]],
    blocks: Mapping[int, Sliceable],
    start: int,
) -> Rows:
    """`places` gives each column the key of its block, and its field in that."""
    read = {key: in_memory(block) for key, block in blocks.items()}
    cells = {i: _Column(read[key], field).of(read[key]) for i, (key, field) in places.items()}
    return convert(cast(dict[int, Array], cells), start)


def _copy(table: Table, columns: dict[int, _Column], builder: SeriesBuilder) -> None:
    used = {i: columns[i] for i in used_columns(table)}
    coded = {}
    for i in set(table.by) - {table.step}:
        if isinstance(labels := used[i].array, Coded):
            coded[i] = labels.labels
            used[i] = _Column(labels.codes)
    arrays = {id(column.array): column.array for column in used.values()}
    lengths = {array.shape[0] for array in arrays.values()}
    if len(lengths) > 1 and table.roles:
        sizes = listing(f"{table.title(i)!r} has {c.array.shape[0]:,}" for i, c in used.items())
        raise InputValueError(
            f"the columns differ in length ({sizes}); choose with " + option("columns")
        )
    width = sum(int(np.prod(array.shape[1:])) for array in arrays.values())
    native = max(native_chunk(array, 0) for array in arrays.values())
    places = {i: (id(column.array), column.field) for i, column in used.items()}
    convert = functools.partial(_rows_in_blocks, array_rows(table, coded), places)
    long = len(lengths) == 1 and max(lengths) > SHORT_IN_DASK
    if long and all(map(is_lazy, arrays.values())) and dask_client():
        add_in_dask(table, arrays, convert, builder)
        return
    start = 0
    while start < max(lengths):
        step = builder.rows_wanted(width)
        if native <= 16 * step:  # a stored chunk is then decompressed once
            step = max(step // native, 1) * native
        read = {key: array[start : start + step] for key, array in arrays.items()}
        builder.add(table, convert(read, start))
        start += step
        for key, array in arrays.items():
            if release := page_releaser(array):
                release(read[key])
        if not table.values and table.step is None:
            break
