"""Make runs of the arrays that `interval` and its like are given."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._estimates._cut import Batch
from .._estimates._settings import Settings
from .._files._dimensions import TRACE_DIMS, Part, axes_of, labels_along
from .._files._request import Request
from .._files._series import RunLabel, Series
from .._result import TraceWarning
from .._scan._arrays import is_lazy, note_on_chunks, sliceable
from .._scan._chunked import ChunkedRuns
from .._scan._derived import stacked
from .._scan._fields import as_table
from .._scan._packed import FEWEST_PACKED
from .._scan._ragged_array import bounds_of
from .._scan._source import Source
from .._scan._stream import Stream, drain
from .._scan._trace import are_short
from .._support._errors import InputError, InputTypeError, InputValueError, in_run
from .._support._report import warn
from .._support._types import Chunks, Data, Stamp
from .._support._wording import listing
from ._dask_frames import refuse_shuffled
from ._items import Item, is_trace
from ._quantities import Holder, Quantities, quantities_of

_MOST_JOINED = 2**24  # values


class _Default(int):
    """A number that the user has not given."""


FIRST_AXIS: int = _Default(0)  # which is not assumed beyond two dimensions, where chains may lead


class Given(NamedTuple):
    """The independent runs that a user gave. Where they are tables, each series has its own."""

    runs: Sequence[Source]
    series_names: tuple[str, ...] = ()  # of a table that has any

    @property
    def batch(self) -> Batch:
        return Batch(ChunkedRuns(self.runs))

    @property
    def table(self) -> bool:
        return self.runs[0].table

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the results."""
        first = self.runs[0]
        return first.field_shape or ((first.series,) if first.table else ())

    @property
    def run_names(self) -> list[str]:
        return [run.name for run in self.runs]


def is_stream(y: object) -> bool:
    return isinstance(y, Stream) or hasattr(y, "__next__")


def sources_of(stream: Stream, end: Stamp | None = None) -> list[Source]:
    """Return a source for each series of an accumulator."""
    if count := stream._mixed():
        warn(
            f"the values come back to one level every {count} steps, as if {count} series took "
            f"turns, and the result mixes them; for rows, use Accumulator(columns={count})",
            TraceWarning,
        )
    return stream._sources(end)


def _refuse_stamps(times: object, weights: object) -> None:
    if times is not None or weights is not None:
        raise InputTypeError(
            "an accumulator takes no weights, and keeps its own times; give times when you call "
            "its update"
        )


def _only_source(stream: Stream, times: object, end: Stamp | None, weights: object) -> Source:
    _refuse_stamps(times, weights)
    if stream._series > 1:
        raise InputValueError(
            f"expected one series; got an accumulator with {stream._series} columns. Give it to "
            "summary or Study, which take each column"
        )
    return sources_of(stream, end)[0]


def _row_labels(data: Any) -> Any:
    """Return the pandas index that labels the rows of a series, a frame or a DataArray."""
    if hasattr(data, "iloc") and not is_lazy(data):
        return data.index
    if hasattr(data, "isel") and data.ndim == 1:
        return data.indexes.get(data.dims[0])
    return None


def check_indexes(named: Mapping[str, object]) -> None:
    """Warn where things that are paired by position have labels that would pair them otherwise."""
    refuse_shuffled(named)
    indexes = {name: _row_labels(data) for name, data in named.items()}
    labelled = [(name, index) for name, index in indexes.items() if index is not None]
    for name, index in labelled[1:]:
        first_name, first = labelled[0]
        if len(index) == len(first) and not index.equals(first):
            warn(
                f"{first_name} and {name} have different indexes, but their values are paired by "
                "position; align them first, or give .to_numpy() if their order is right",
                UserWarning,
            )
            return


def _named_axes(y: Any) -> tuple[Any, Any]:
    """Return the dimensions of a DataArray that hold its trace and its runs, or None for each."""
    if type(y) is np.ndarray or not hasattr(y, "isel") or getattr(y, "ndim", 0) < 2:
        return None, None
    axes = axes_of([str(dim) for dim in y.dims])
    trace = None if axes.trace is None else y.dims[axes.trace]
    return trace, None if axes.run is None else y.dims[axes.run]


def _series_names(y: Any, source: Source, *used: Hashable) -> tuple[str, ...]:
    """Return the labels of a frame's columns, or those along a DataArray's remaining dimension."""
    if type(y) is np.ndarray or not source.table or source.field_shape:
        return ()
    if hasattr(y, "isel"):
        (dim,) = set(y.dims) - set(used or [y.dims[source.axis]])
        labels = y.indexes.get(dim, ())
    elif source.axis:
        labels = y.index if hasattr(y, "iloc") and not is_lazy(y) else ()
    else:
        labels = y.column_names if hasattr(y, "to_batches") else getattr(y, "columns", ())
    return tuple(map(str, labels)) if len(labels) == source.series else ()


def _for_each_run(name: str, given: Any, count: int) -> Sequence[Any]:
    """Return the times or the weights of each run, from a list of them."""
    if given is None:
        return [None] * count
    listed = list(given) if isinstance(given, Iterable) else [given]
    if len(listed) != count or any(own is None for own in listed):
        raise InputValueError(
            f"{name} must be a list, with an array for each of the {count} runs; got "
            f"{sum(own is not None for own in listed)} items"
        )
    return listed


def _for_each_chain(name: str, given: Any, dim: Hashable, count: int) -> Sequence[Any]:
    """`_for_each_run`, where one array may serve all the chains of a DataArray."""
    if dim in getattr(given, "dims", ()):
        return [given.isel({dim: k}) for k in range(count)]
    if given is not None and not is_trace(next(iter(given), None)):
        return [given] * count
    return _for_each_run(name, given, count)


def _array_source(y: Any, axis: int, *stamps: Any, pooled: bool) -> Source:
    """Take a trace or a table, or a field if the user has given its `axis`."""
    if axis is FIRST_AXIS:
        return Source(y, 0, *stamps, pooled=pooled)
    array = sliceable(y)
    if len(array.shape) <= 2:
        # What is no array at all goes on as it was given, so that the error can show it.
        return Source(array if array.shape else y, axis, *stamps, pooled=pooled)
    table, along, shape = as_table(array, axis)
    source = Source(table, along, *stamps, pooled=pooled)
    source.field_shape = shape
    return source


def _source(name: str, y: Any, axis: int, *stamps: Any, pooled: bool = False) -> Source:
    """Return a source whose errors give its name. `stamps` are the times, end and weights."""
    times, _, weights = stamps
    if times is not None or weights is not None:
        check_indexes({"the values": y, "the times": times, "the weights": weights})
    try:
        if isinstance(y, Stream):
            source = _only_source(y, *stamps)
        else:
            source = _array_source(y, axis, *stamps, pooled=pooled)
    except InputError as error:
        error.name_run(name)
        raise
    if name:
        source.name = name
    if type(y) is not np.ndarray and (note := note_on_chunks(name or "the array", y)):
        warn(note, UserWarning)
    return source


def _chains(
    y: Any, trace: Hashable, dim: Hashable, times: Any, end: Any, weights: Any, name: str
) -> Given:
    """Return the runs that lie along one dimension of a DataArray."""
    count = y.sizes[dim]
    labels = labels_along(str(dim), count, {str(dim): np.asarray(y[dim])})
    all_times = _for_each_chain("times", times, dim, count)
    all_weights = _for_each_chain("weights", weights, dim, count)
    runs = []
    for k, label in enumerate(labels):
        chain = y.isel({dim: k})
        own = " of ".join(filter(None, [Part(run=label).text, name]))
        stamps = all_times[k], end, all_weights[k]
        runs.append(_source(own, chain, chain.dims.index(trace), *stamps, pooled=count > 1))
    return Given(runs, _series_names(y, runs[0], trace, dim))


def table_given(
    y: Any,
    axis: int = FIRST_AXIS,
    times: Any = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    name: str = "",
) -> Given:
    """Take a trace or a table."""
    given = field_given(y, axis, times, end, weights, name)
    if given.runs[0].field_shape:
        raise InputValueError(
            "this takes a trace or a table, and the array has more than two dimensions; reshape a "
            "field to a table. For chains, call summary, with dims such as ('chain', 'draw')"
        )
    return given


def field_given(
    y: Any, axis: int, times: Any, end: Stamp | None, weights: Data | None, name: str = ""
) -> Given:
    """Take a trace, a table or a field. The names of a DataArray's dimensions serve for `axis`."""
    trace, chains = _named_axes(y)
    if trace is not None and axis == 0:
        leads = y.dims[0] == trace or str(y.dims[0]).lower() in TRACE_DIMS
        if chains is not None and not (leads and y.ndim == 2):
            return _chains(y, trace, chains, times, end, weights, name)
        if chains is not None:  # a plain table, for which programs expect a result for each column
            warn(
                f"each {chains} gets a result of its own, as the columns of any table do; to pool "
                f"them, give .transpose({chains!r}, ...), or call summary",
                UserWarning,
            )
        axis = 0 if leads else y.dims.index(trace)
    source = _source(name, y, axis, times, end, weights)
    return Given([source], _series_names(y, source) if source.table else ())


def _drained(
    chunks: Chunks, times: Any, weights: object, settings: Settings, quantiles: bool
) -> tuple[Stream, int]:
    if weights is not None:
        raise InputTypeError(
            "an iterator of chunks takes no weights; give their running sum as times and "
            "their total as end, or store the trace"
        )
    # A share, or a warm-up that is to be found, takes the whole run to tell.
    count = settings.discard if isinstance(settings.discard, int) else 0
    return drain(chunks, times, count, quantiles)


def stream_given(
    y: Any,
    axis: int,
    stamps: tuple[Any, Stamp | None, object],
    settings: Settings,
    quantiles: bool = False,
) -> tuple[list[Source], Stream]:
    """Return each series of an accumulator, or of an iterator of chunks, which goes through one."""
    times, end, weights = stamps
    if axis not in (0, -1) or (axis and isinstance(y, Stream) and y._series):
        raise InputValueError(
            f"the rows of a stream are its steps, so axis must be 0; got {axis!r}"
        )
    lost = 0
    if isinstance(y, Stream):
        _refuse_stamps(times, weights)
    else:
        y, lost = _drained(y, times, weights, settings, quantiles)
    sources = sources_of(y, end) if y.n > 1 else [Source(np.zeros(y.n))]
    for k, source in enumerate(sources):
        source.lost = lost
        if y._series:
            source.name = f"column {y._names[k]!r}" if y._names else f"column {k}"
    return sources, y


def _one_series(sources: Sequence[Source]) -> list[Series]:
    for run in sources:
        if run.table:
            with in_run(run.name):
                raise InputValueError(
                    f"expected one series; got a table of shape {run.array.shape}. Choose one "
                    "column, or give several runs as a list. To across_replications, give the "
                    "axis of time as axis"
                )
    return [Series("", run.array, [RunLabel(run.name)], ready=run) for run in sources]


def _are_plain(arrays: Sequence[Any], kinds: str, sizes: Sequence[int] | None = None) -> bool:
    plain = all(
        type(own) is np.ndarray and own.ndim == 1 and own.dtype.kind in kinds and own.itemsize <= 8
        for own in arrays
    )
    return plain and (sizes is None or list(map(len, arrays)) == sizes)


def _joined(
    runs: Sequence[Any], times: Sequence[Any], weights: Sequence[Any], names: Sequence[str]
) -> Series | None:
    """Lay short arrays end to end, so that none needs a source of its own."""
    if len(runs) < FEWEST_PACKED or not _are_plain(runs, "biuf"):
        return None
    sizes = list(map(len, runs))
    bounds = bounds_of(np.array(sizes))
    if bounds[-1] > _MOST_JOINED or not are_short(bounds[-1], len(runs)):
        return None
    columns: dict[str, Any] = {"values": runs}
    if times[0] is not None:
        columns["times"] = times
    if weights[0] is not None:
        columns["weights"] = weights
    stamps = list(columns.values())[1:]
    if len(stamps) > 1 or not all(_are_plain(own, "f", sizes) for own in stamps):
        return None
    joined: dict[str, Any] = {
        name: np.concatenate(own, dtype=np.float64) for name, own in columns.items()
    }
    return Series("", runs=list(map(RunLabel, names)), bounds=bounds, **joined)


def runs_given(
    runs: Any, times: Any, end: Stamp | None, weights: Any, name: str = ""
) -> list[Series]:
    """Take independent runs of one series: a list, or the rows of a table."""
    trace, chains = _named_axes(runs)
    if trace is not None:
        dim = chains or next(dim for dim in runs.dims if dim != trace)
        return _one_series(_chains(runs, trace, dim, times, end, weights, name).runs)
    shape: tuple[int, ...] = getattr(runs, "shape", ())
    if len(shape) == 2 and shape[0] > shape[1]:
        raise InputValueError(
            f"got a table of shape {shape}, whose rows would be the runs; give list(table.T) if "
            "its columns are, and list(table) if its rows are"
        )
    listed = runs if len(shape) == 1 and np.dtype(runs.dtype).kind in "biuf" else list(runs)
    count = len(listed)
    if count > 1 and not any(map(is_trace, listed[:2])):  # each run is one number
        source = _source(name, listed, FIRST_AXIS, None, end, weights)
        if times is not None:
            raise InputValueError("a run that is one number has no times; leave them out")
        source.independent = True
        return _one_series([source])
    all_times = _for_each_run("times", times, count)
    all_weights = _for_each_run("weights", weights, count)
    owner = f" of {name}" if name else ""
    names = [f"run {k}{owner}" for k in range(count)] if count > 1 else [name]
    if end is None and (joined := _joined(listed, all_times, all_weights, names)):
        return [joined]
    sources = []
    for k, y in enumerate(listed):
        stamps = all_times[k], end, all_weights[k]
        sources.append(_source(names[k], y, FIRST_AXIS, *stamps, pooled=count > 1))
    return _one_series(sources)


def tables_given(runs: Sequence[Any], axis: int, times: Any, weights: Any) -> Given:
    """Take independent runs that are tables or fields, with time along this axis of each."""
    count = len(runs)
    if len(orders := {tuple(getattr(y, "dims", ())) for y in runs} - {()}) > 1:
        raise InputValueError(
            f"the runs must have their dimensions in one order; got {sorted(orders, key=str)}"
        )
    all_times = _for_each_run("times", times, count)
    all_weights = _for_each_run("weights", weights, count)
    each = []
    for k, y in enumerate(runs):
        source = _source(f"run {k}", y, axis, all_times[k], None, all_weights[k], pooled=True)
        each.append(Given([source], _series_names(y, source)))
    first = each[0]
    for k, own in enumerate(each):
        if (own.shape, own.series_names) != (first.shape, first.series_names):
            raise InputValueError(
                f"the runs must hold the same series in the same order, but beside axis {axis} "
                f"run {k} has {_contents(own)}, and run 0 has {_contents(first)}"
            )
    return Given([own.runs[0] for own in each], first.series_names)


def _contents(given: Given) -> str:
    return listing(given.series_names, 8) or f"the shape {given.shape}"


def series_given(
    y: Any, times: Any, end: Stamp | None, weights: Any, name: str = ""
) -> list[Series]:
    """Take one series: a trace, a list of runs, or a DataArray of chains."""
    listed = isinstance(y, list | tuple) and len(y) > 0 and is_trace(y[0])
    if listed or None not in _named_axes(y):
        return runs_given(y, times, end, weights, name)
    return _one_series([_source(name, y, FIRST_AXIS, times, end, weights)])


def quantities_given(*systems: Sequence[Series]) -> Quantities:
    """Return a quantity for the runs of each system."""
    holders = [
        Holder(Item(k, None, alone=True), k, series)
        for k, runs in enumerate(systems)
        for series in runs
    ]
    return quantities_of(holders, Request(), several=False)


def side_by_side(columns: Sequence[Sequence[Source]], group: slice, name: str = "") -> list[Source]:
    """Return for each run the `group` of series of each column as one table, timed as the first."""
    tables = [stacked(sources, group) for sources in zip(*columns, strict=True)]
    if len(tables) == 1:  # it is no longer the first trace alone
        tables[0].name = name
    return tables
