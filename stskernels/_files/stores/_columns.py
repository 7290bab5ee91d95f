"""Treat stored arrays as the columns of a table."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..._inputs._arrays import native_chunk, page_releaser
from ..._inputs._dimensions import (
    RUN_DIMS,
    TRACE_DIMS,
    Labels,
    UnclearAxesError,
    axis_named,
    layout_of,
    traces_in,
)
from ..._support._errors import InputValueError
from ..._support._types import Sliceable
from ..._support._wording import listing
from .._builder import SeriesBuilder
from .._series import Series
from .._table import MAX_COLUMNS, Table
from ._rows import array_rows, used_columns
from ._views import Head, Recent

_CHUNK = 1 << 20
Run = tuple[str, str] | None  # such as ("chain", "0")


@dataclass(eq=False)
class Stored:
    """An array, with what its file says of it."""

    array: Sliceable
    dims: tuple[str, ...] = ()
    labels: Labels = field(default_factory=dict)
    usual: bool = True  # whether to report it by default
    written: Callable[[], int] | None = None  # finds how many of its rows hold data

    @property
    def labelled(self) -> bool:
        return axis_named(self.dims, TRACE_DIMS + RUN_DIMS) is not None


class _Column(NamedTuple):
    array: Sliceable
    part: int | str | None = None  # a column of a matrix, or a field of records

    @property
    def dtype(self) -> np.dtype:
        return self.array.dtype[self.part] if isinstance(self.part, str) else self.array.dtype

    def of(self, rows: Sliceable) -> Sliceable:
        if self.part is None:
            return rows
        return rows[self.part] if isinstance(self.part, str) else rows[:, self.part]


class _Quantity(NamedTuple):
    name: str
    stored: Stored
    runs: dict[Run, _Column]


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
    found = [each for name, stored in stores.items() for each in _quantities(name, stored, recent)]
    used = {each.stored for each in found}
    odd = [f"{name or 'the array'} {s.array.shape}" for name, s in stores.items() if s not in used]
    if not found:
        raise InputValueError(
            "holds no array of one or two dimensions, nor one with a dimension called draw, step "
            f"or time; it has {listing(odd) or 'none'}. summary names the axes with --dims"
        )
    if odd and not request.columns:
        builder.notes.append(f"arrays left out for their shape: {listing(odd)}")
    numeric = [next(iter(each.runs.values())).dtype.kind in "biuf" for each in found]
    table = Table([each.name for each in found], numeric, prefix=prefix)
    table.usual = [i for i, each in enumerate(found) if each.stored.usual]
    builder.admit(table, alone=True)
    chosen = [found[i].stored for i in table.values]
    shapes = [stored.array.shape for stored in chosen if not stored.labelled]
    if any(len(shape) == 2 and shape[1] > shape[0] for shape in shapes):
        if request.find_runs:
            raise UnclearAxesError("an array", next(s for s in shapes if s[1:] > s[:1]))
        builder.notes.append("an array is wider than long; each of its columns is a series")
    columns = _written(table, found)
    runs = dict.fromkeys(run for i in table.values for run in columns[i])
    direct = all(
        column.part is None or isinstance(column.array, np.ndarray)
        for i in table.values
        for column in columns[i].values()
    )
    if direct and not (table.roles or request.drop_missing or request.split):
        for i in table.values:
            for run, column in columns[i].items():
                group, label = (" ".join(run), run[1]) if run else (None, None)
                values = column.of(column.array)
                builder.ready.append(Series(table.title(i), group, values, run=label))
    by_rows = not any(stored.labelled for stored in chosen)
    for run in runs:
        own = replace(table, run=run, values=[i for i in table.values if run in columns[i]])
        present = {i: c for i, each in columns.items() if (c := each.get(run) or each.get(None))}
        _add_run(own, present, builder, by_rows=by_rows)


def _add_run(
    table: Table, columns: dict[int, _Column], builder: SeriesBuilder, *, by_rows: bool
) -> None:
    if lacking := [table.title(i) for i in table.roles if i not in columns]:
        raise InputValueError(
            f"{lacking[0]!r} has other runs than {table.title(table.values[0])!r}; choose with -c"
        )
    lengths = {columns[i].array.shape[0] for i in table.values}
    if table.step not in columns or columns[table.step].array.shape[0] not in lengths:
        table.step = None
    if builder.request.split and len(lengths) > 1:
        raise InputValueError("--split needs columns of one length; choose them with -c")
    if builder.ready:  # only the steps are left to look at
        if table.step is not None:
            _copy(replace(table, values=[]), columns, builder)
        return
    # A matrix is best read by rows, and `Recent` suits whole traces of a few columns at a time.
    by_rows |= any(columns[i].part is not None for i in table.values)
    size = len(table.values) if by_rows else max(_CHUNK // max(*lengths, 1), 1)
    for k in range(0, len(table.values), size):
        _copy(replace(table, values=table.values[k : k + size]), columns, builder)


def _quantities(name: str, stored: Stored, recent: Recent) -> Iterator[_Quantity]:
    array = stored.array
    dims = stored.dims
    run = axis_named(dims, RUN_DIMS)
    others = [axis for axis in range(len(dims)) if axis != run]
    trace = axis_named(dims, TRACE_DIMS)
    if trace is None and len(others) in (1, 2) and (run is None or len(others) == 1):
        trace = others[0]
    plain = trace == 0 and run is None and len(dims) <= 2 and not stored.labels
    if trace is None or plain or array.dtype.names:
        for title, column in _columns(name, array) if run is None else ():
            yield _Quantity(title, stored, {None: column})
        return
    _check_width(array, math.prod(array.shape[axis] for axis in others if axis != trace))
    layout = layout_of(name, dims, array.shape, stored.labels, trace)
    if len(dims) == 2 and trace == 0 and run is None:  # one pass can then serve every column
        for i, title in enumerate(layout.names):
            yield _Quantity(title, stored, {None: _Column(array, i)})
        return
    runs: dict[str, dict[Run, _Column]] = {}
    for title, label, values in traces_in(recent.view(array, layout), layout):
        key = None if run is None or label is None else (dims[run], label)
        runs.setdefault(title, {})[key] = _Column(values)
    yield from (_Quantity(title, stored, each) for title, each in runs.items())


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


def _written(table: Table, found: list[_Quantity]) -> dict[int, dict[Run, _Column]]:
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

    return {i: {run: cut(c, q.stored) for run, c in q.runs.items()} for i, q in used.items()}


def _copy(table: Table, columns: dict[int, _Column], builder: SeriesBuilder) -> None:
    used = {i: columns[i] for i in used_columns(table)}
    arrays = {id(column.array): column.array for column in used.values()}
    lengths = {array.shape[0] for array in arrays.values()}
    if len(lengths) > 1 and table.roles:
        sizes = listing(f"{table.title(i)!r} has {c.array.shape[0]:,}" for i, c in used.items())
        raise InputValueError(f"the columns differ in length ({sizes}); choose with -c")
    step = max(_CHUNK // sum(int(np.prod(array.shape[1:])) for array in arrays.values()), 1)
    native = max(native_chunk(array, 0) for array in arrays.values())
    if native <= 16 * step:  # a stored chunk is then decompressed once
        step = max(step // native, 1) * native
    convert = array_rows(table)
    for start in range(0, max(lengths), step):
        read = {key: array[start : start + step] for key, array in arrays.items()}
        cells = {i: np.asarray(c.of(read[id(c.array)])) for i, c in used.items()}
        builder.add(table, convert(cells, start))
        for key, array in arrays.items():
            if release := page_releaser(array):
                release(read[key])
        if not table.values and table.step is None:
            break
