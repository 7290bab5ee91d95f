"""Convert frames, dicts, arrays and xarray's objects to named arrays, for the reader to take."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._files import Request
from .._files._counters import names_steps, names_time
from .._files._dimensions import (
    RUN_DIMS,
    TRACE_DIMS,
    Coordinates,
    UnclearAxesError,
    axes_of,
    axis_named,
    coordinates_of,
)
from .._files._hints import divergences
from .._files._roles import RUN_COLUMNS
from .._files._table import folded
from .._files.stores._columns import Stored
from .._scan._arrays import SHORT_IN_DASK, is_lazy, note_on_chunks, sliceable
from .._scan._gate import in_memory
from .._scan._source import Source
from .._scan._stamps import has_zone
from .._scan._stream import Stream
from .._support._errors import InputTypeError, InputValueError
from .._support._extras import require
from .._support._messages import option
from .._support._types import Sliceable
from .._support._wording import listing
from ._dask_frames import Partitions
from ._frame_columns import column_of, labels_of, numbers_if_any
from ._from_arrays import check_indexes, sources_of
from ._items import is_a, is_frame, label_text

# What `read` leaves in a frame's `attrs`
PERIODS = "stskernels.periods"
WARMUP = "stskernels.warmup"
_UNNAMED = "x"
_LOADED = 2**24  # values: a smaller variable in a file is read once, and not for each of its traces


class NamedArrays(NamedTuple):
    arrays: Mapping[str, Sliceable | Stored]
    request: Request
    columns: bool = False  # whether they are a table's, and so may be counters or settings
    absent: frozenset[tuple[str, str]] = frozenset()  # what is no series: (group, column)
    periods: Mapping[str, float] = {}
    zoned: bool = False
    notes: Sequence[str] = ()
    ready: Mapping[str, Source] = {}  # the sources of those that accumulators hold


def _stored(
    name: str, array: Sliceable, dims: Sequence[str], coordinates: Coordinates, request: Request
) -> Stored:
    """Axes without labels count from 0, as Python does."""
    dims = [*dims, *(f"axis {k}" for k in range(len(dims), len(array.shape)))]
    axes = axes_of(dims, request.by, request.runs)
    if axes.trace is None and not axes.single_numbers:
        raise UnclearAxesError(repr(name), array.shape)
    short = axes.trace is None or array.shape[axes.trace] <= SHORT_IN_DASK
    if is_lazy(array) and short and math.prod(array.shape) <= _LOADED:
        array = in_memory(array)
    counts: Coordinates = {
        dim: range(size)
        for k, (dim, size) in enumerate(zip(dims, array.shape, strict=True))
        if k != axes.trace and len(dims) > 1
    }
    return Stored(array, tuple(dims), {**counts, **coordinates})


def _plain(name: str, values: Any, request: Request) -> Sliceable | Stored:
    if is_a(values, "xarray", "DataArray"):
        return _variable(name, values, request)
    if is_a(values, "pandas", "Series", "Index") or is_a(values, "polars", "Series"):
        return column_of(values)
    dims = request.dims
    array = sliceable(values)
    shape = array.shape
    if not shape:
        raise InputTypeError(
            "expected an array, a frame, a dict of traces, an xarray object or a path; "
            f"got one {type(values).__name__}, {values!r:.60}"
        )
    if array.dtype == object:
        array = numbers_if_any(np.ma.filled(in_memory(array), np.nan))
    if dims is not None and len(dims) > len(shape):
        raise InputValueError(
            f"dims={tuple(dims)} names more axes than {name!r}, of shape {shape}, has"
        )
    if len(shape) == 1:
        return array
    if dims is None and (len(shape) > 2 or shape[1] > shape[0]):
        raise UnclearAxesError(repr(name), shape)
    return _stored(name, array, dims or ("draw",), {}, request)


def _variable(name: str, variable: Any, request: Request) -> Stored:
    dims = request.dims
    own = [str(dim) for dim in variable.dims]
    along = {key for key, labels in variable.coords.items() if labels.ndim and key not in own}
    if {"chain", "draw"} <= along:
        raise InputValueError(
            f"{name!r} has its chains and draws stacked, and perhaps shuffled, which hides their "
            "correlation; give the posterior as it was before arviz.extract or stack"
        )
    names = own
    if dims and not set(dims) <= set(own):  # names that it has already go by name
        names = [*dims, *own[len(dims) :]]
        if any(
            old != new and old.lower() in RUN_DIMS + TRACE_DIMS
            for old, new in zip(own, names, strict=False)
        ):
            raise InputValueError(
                f"dims={tuple(dims)} contradicts those of {name!r}, {tuple(own)}; leave it out"
            )
    labels = dict(zip(own, names, strict=False))
    lazy = variable.chunks is not None
    array = variable.data if lazy or variable.size <= _LOADED else variable.variable
    known = {labels[dim]: values for dim, values in coordinates_of(variable).items()}
    return _stored(name, array, names[: len(own)], known, request)


def _with_superchains(data: Any, name: str | None) -> Any:
    """Make a dimension of a coordinate that says where each chain of xarray's started."""
    if name is None or name in data.dims or name not in data.coords or data[name].ndim != 1:
        return data
    (dim,) = data[name].dims
    labels, sets, sizes = np.unique(data[name].values, return_inverse=True, return_counts=True)
    if np.ptp(sizes):
        raise InputValueError(
            f"the sets that {name!r} labels differ in size, so they make no dimension; give the "
            "draws as a frame, from to_dataframe()"
        )
    places = np.argsort(sets, kind="stable").reshape(labels.size, -1)
    along = [own for own, coordinate in data.coords.items() if dim in coordinate.dims]
    indexer = require("xarray", "netcdf").Variable((name, dim), places)
    return data.drop_vars(along).isel({dim: indexer}).assign_coords({name: labels})


def _dataset(dataset: Any, request: Request) -> dict[str, Sliceable | Stored]:
    arrays: dict[str, Sliceable | Stored] = {}
    traced = [
        v
        for v in dataset.data_vars.values()
        if axis_named(list(map(str, v.dims)), TRACE_DIMS) is not None
    ]
    for name, variable in dataset.data_vars.items():
        if variable.dims:
            # Beside variables that run along the trace, one that does not is no trace.
            aside = (
                request.dims is None
                and traced
                and not any(variable is v or variable.dims == v.dims for v in traced)
            )
            arrays[str(name)] = (
                Stored(np.empty(())) if aside else _variable(str(name), variable, request)
            )
    for name in request.roles:
        if name in dataset.coords:
            arrays[name] = Stored(_plain(name, dataset[name].values, Request()), usual=False)  # type: ignore[arg-type]
    return arrays


def _levels(frame: Any, request: Request) -> tuple[dict[str, int], list[str]]:
    """Return the places of the index's levels that matter, and the names of those that are groups.

    A level that is named like a step or a time counts the rows. If there is none, the last level
    does. So in the index (design, customer), `design` parts the rows and `customer` does not.
    """
    names = [str(name or f"level_{k}") for k, name in enumerate(frame.index.names)]
    clocks = [n for n in names if names_steps(n) or names_time(n) or n == request.stamps]
    along = clocks or [name for name in names if name.lower() not in RUN_DIMS][-1:]
    groups = [name for name in names if name not in along and name.lower() not in RUN_DIMS]
    wanted = {*names} - {*along} | {*clocks, *request.roles}
    levels = {name: k for k, name in enumerate(names) if name in wanted}
    return levels, [name for name in groups if name not in request.labels]


def _absent(frame: Any, groups: list[str]) -> frozenset[tuple[str, str]]:
    """Return the columns that a group lacks, and all those of a group that `read` marked."""
    names = [str(name or f"level_{k}") for k, name in enumerate(frame.index.names)]
    filled = frame.notna().groupby(level=list(map(names.index, groups))).any()
    filled[filled.index.isin(frame.attrs.get(WARMUP, ()))] = False
    return frozenset(
        (label_text(group, ", "), label_text(name))
        for name, column in filled.items()
        for group in column.index[~column]
    )


def _is_label(name: str, place: int, request: Request) -> bool:
    wanted = {folded(own) for own in request.labels}
    return not wanted.isdisjoint([folded(name), str(place + 1)]) or name.lower() in RUN_COLUMNS


def _in_memory(series: Any, place: int, is_label: bool) -> Stored:
    return (labels_of(series) if is_label else None) or Stored(column_of(series))


def _distinct_names(labels: Iterable[object]) -> list[str]:
    """Return a name for each column or key. One that repeats gets its place too."""
    names: dict[str, None] = {}
    for k, name in enumerate(map(label_text, labels)):
        names[f"{name} ({k + 1})" if name in names else name] = None
    return list(names)


def _frame(
    frame: Any, request: Request, convert: Callable[[Any, int, bool], Stored] = _in_memory
) -> NamedArrays:
    """`convert` is given each column, its place, and whether it holds labels."""
    levels: dict[str, int] = {}
    groups: list[str] = []
    attributes = {}
    if is_a(frame, "pandas", "DataFrame"):
        names = _distinct_names(frame.columns)
        columns = [series for _, series in frame.items()]
        levels, groups = _levels(frame, request)
        attributes = frame.attrs
    elif is_a(frame, "pyarrow", "Table", "RecordBatch"):
        names = _distinct_names(frame.column_names)
        columns = frame.columns
    else:
        names = frame.columns
        columns = frame.get_columns()
    found = {name: (series, k) for k, (name, series) in enumerate(zip(names, columns, strict=True))}
    for name, k in levels.items():
        found.setdefault(name, (frame.index.get_level_values(k), len(names) + k))
    request = replace(request, by=[*groups, *request.by])
    arrays = {}
    for name, (series, k) in found.items():
        arrays[name] = convert(series, k, _is_label(name, k, request))
        arrays[name].usual = k < len(names)
    zoned = request.stamps in found and has_zone(found[request.stamps][0])
    absent = _absent(frame, groups) if groups else frozenset()
    flags = {name: stored.array for name, stored in arrays.items()}
    notes = [] if attributes.get(WARMUP) else divergences(flags)
    return NamedArrays(arrays, request, True, absent, attributes.get(PERIODS, {}), zoned, notes)


def _dask_frame(frame: Any, request: Request, stack: ExitStack) -> NamedArrays:
    partitions = Partitions(frame, stack)
    if partitions.rows <= SHORT_IN_DASK and partitions.rows * len(frame.columns) <= _LOADED:
        return _frame(partitions.whole(), request)
    return _frame(partitions.empty, request, partitions.column)


def _with_streams(data: Mapping[Any, Any], request: Request) -> NamedArrays:
    """Take a dict that holds accumulators. The reader only chooses among their arrays."""
    if request.roles or request.split:
        raise InputTypeError(
            "an accumulator has no columns of times, weights or labels; give times when you call "
            "its update, and for several groups or runs give a dict or a list of accumulators"
        )
    arrays: dict[str, Sliceable | Stored] = {}
    ready: dict[str, Source] = {}
    for name, values in zip(_distinct_names(data), data.values(), strict=True):
        if not isinstance(values, Stream):
            arrays[name] = _plain(name, values, request)
            continue
        if values.n < 2:
            raise InputValueError(f"the accumulator for {name!r} holds under 2 values; run longer")
        names = [f"{name}[{own}]" for own in values._names or range(values._series)] or [name]
        if values._names and name == _UNNAMED:
            names = list(values._names)
        ready.update(zip(names, sources_of(values), strict=True))
        arrays.update({own: ready[own].array for own in names})
    return NamedArrays(arrays, replace(request, drop_missing=False), ready=ready)


def named_arrays(data: Any, request: Request, stack: ExitStack) -> NamedArrays:
    """Return the arrays of an object, unread where they are stored, and valid within `stack`."""
    if isinstance(data, Stream):
        data = {_UNNAMED: data}
    if isinstance(data, dict) and any(isinstance(each, Stream) for each in data.values()):
        return _with_streams(data, request)
    dims = request.dims
    notes = []
    if is_a(data, "xarray", "DataTree") or (
        hasattr(data, "posterior")
        and not hasattr(data, "columns")
        and not hasattr(data, "data_vars")
    ):
        notes = divergences(data.get("sample_stats", {}))
        data = _posterior(data)
    if is_a(data, "xarray", "DataArray"):
        data = data.to_dataset(
            name=_UNNAMED if data.name is None else data.name, promote_attrs=False
        )
    if is_a(data, "xarray", "Dataset"):
        if not data.data_vars:
            raise InputValueError(
                "the Dataset has no variables; for ArviZ's file, give its path, or open it with "
                "group='posterior'"
            )
        data = _with_superchains(data, request.superchains)
        return NamedArrays(_dataset(data, request), request, notes=notes)
    if is_a(data, "polars", "LazyFrame"):
        raise InputTypeError(
            "got a lazy frame; collect it, or give the path of its file, which is read at any size"
        )
    if hasattr(data, "get_chain"):
        raise InputTypeError(
            "got a sampler; give its get_chain(), with " + option("dims", ("draw", "chain"))
        )
    if hasattr(data, "to_dask_array"):
        return _dask_frame(
            data if data.ndim == 2 else data.to_frame(data.name or _UNNAMED), request, stack
        )
    if is_a(data, "pandas", "Series") or is_a(data, "polars", "Series"):
        data = data.to_frame(_UNNAMED if data.name in (None, "") else data.name)
    if is_frame(data):
        if dims is None or (len(dims) == 1 and dims[0] in TRACE_DIMS):
            return _frame(data, request)
        data = sliceable(data)
    if isinstance(data, Mapping):
        if request.roles:  # which go with the values row by row
            check_indexes({repr(key): values for key, values in data.items()})
        arrays = {}
        for k, (name, values) in enumerate(zip(_distinct_names(data), data.values(), strict=True)):
            labels = labels_of(values) if _is_label(name, k, request) else None
            arrays[name] = labels or _plain(name, values, request)
            notes += filter(None, [note_on_chunks(repr(name), values)])
        return NamedArrays(arrays, request, columns=dims is None, notes=notes)
    array = _plain(_UNNAMED, data, request)
    notes += filter(None, [note_on_chunks("the array", data)])
    records = not isinstance(array, Stored) and array.dtype.names is not None
    return NamedArrays({"" if records else _UNNAMED: array}, request, columns=records, notes=notes)


def _posterior(tree: Any) -> object:
    node = tree.get("posterior", tree)
    if not node.data_vars:
        raise InputValueError(
            f"the tree has no group 'posterior'; give one of its groups: {listing(tree.children)}"
        )
    return node.to_dataset() if is_a(node, "xarray", "DataTree") else node
