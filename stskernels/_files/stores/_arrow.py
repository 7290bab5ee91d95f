"""What pyarrow reads: Parquet files, folders of them, and Feather files."""

import functools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._support._errors import InputValueError
from ..._support._extras import require
from ..._support._messages import option
from ..._support._types import Array
from ..._support._wording import listing, natural_order
from .._builder import SeriesBuilder
from .._table import HEAD_ROWS, Table, spread_places
from ._array_rows import array_rows, peeked, used_columns

if TYPE_CHECKING:
    from pyarrow import RecordBatch, Schema
    from pyarrow.dataset import Dataset

_MOST_PEEKED = 1 << 16  # rows
Batches = Callable[[list[str], int], Iterable["RecordBatch"]]  # of these columns, and this length


def _check_names(schema: "Schema") -> None:
    if repeated := [repr(name) for name, uses in Counter(schema.names).items() if uses > 1]:
        raise InputValueError(
            f"several columns have the name {listing(repeated)}, and Arrow finds a column by its "
            "name; rename them, or load the table and give that"
        )


def read_parquet(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    parquet = require("pyarrow.parquet", "parquet")
    with _arrow_errors("Parquet"):
        file = stack.enter_context(parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False))
        _check_names(file.schema_arrow)
        _add(file.schema_arrow, lambda names, n: file.iter_batches(n, columns=names), builder)


def read_feather(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    datasets = require("pyarrow.dataset", "parquet")
    with _arrow_errors("Feather"):
        with open(path, "rb") as file:
            _check_names(datasets.IpcFileFormat().make_fragment(file).physical_schema)
        found = datasets.dataset(os.path.abspath(path), format="feather")
        _add(found.schema, _in_order(found), builder)


def read_parts(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    """Join a folder's Parquet files, with part-2 before part-10."""
    path = os.path.abspath(path)
    files = []
    for folder, inner, names in os.walk(path):  # writers keep their own records under . and _
        inner[:] = [name for name in inner if name[0] not in "._" and "=" in name]
        files += [os.path.join(folder, name) for name in names if name[0] not in "._"]
    parts = sorted(filter(_is_parquet, files), key=natural_order)
    if not parts:
        raise InputValueError(
            "is a folder, and neither a Zarr store nor one of Parquet parts; name the files in it"
        )
    if others := sorted(os.path.relpath(file, path) for file in set(files) - set(parts)):
        builder.notes.append(f"files left out as not Parquet: {listing(others)}")
    datasets = require("pyarrow.dataset", "parquet")
    arrow = require("pyarrow", "parquet")
    with _arrow_errors("Parquet"):
        options = {"partitioning": "hive", "partition_base_dir": path}
        _check_names(require("pyarrow.parquet", "parquet").read_schema(parts[0]))
        inside = datasets.dataset(parts[:1]).schema
        keys = [name.partition("=")[0] for name in Path(parts[0]).relative_to(path).parts[:-1]]
        if set(keys) <= set(inside.names):  # polars keeps them in the parts too, with their types
            options = {}
        found = datasets.dataset(parts, **options)
        own = [fragment.physical_schema for fragment in found.get_fragments()]
        schema = arrow.unify_schemas([found.schema, *own], promote_options="permissive")
        table = _add(schema, _in_order(datasets.dataset(parts, schema, **options)), builder)
    if len(set(map(os.path.dirname, parts))) > 1 and keys and not table.by:
        builder.notes.append(
            "the partitions are joined as one run; if they are several, give "
            + option("by", keys[0])
        )


def _is_parquet(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1" or path.endswith(".parquet")  # a damaged part is an error


def _in_order(dataset: "Dataset") -> Batches:
    def batches(names: list[str], size: int) -> Iterator["RecordBatch"]:
        for fragment in dataset.get_fragments():
            yield from fragment.to_batches(
                dataset.schema, columns=names, batch_size=size, batch_readahead=1
            )

    return batches


def _joined(batches: Iterable["RecordBatch"], wanted: Callable[[], int]) -> Iterator[Any]:
    """Yield tables of about as many rows as are wanted."""
    arrow = require("pyarrow", "parquet")
    held = []
    rows = 0
    for batch in batches:
        held.append(batch)
        rows += len(batch)
        if rows >= wanted():
            yield arrow.Table.from_batches(held)
            held = []
            rows = 0
    if held:
        yield arrow.Table.from_batches(held)


def _plain(column: Any, kind: Any) -> Any:
    """Undo a dictionary. Arrow cannot take values from one of views, which polars writes."""
    arrow = require("pyarrow", "parquet")
    if arrow.types.is_dictionary(column.type) and kind == arrow.string_view():
        kind = arrow.large_string()
        column = column.cast(arrow.dictionary(column.type.index_type, kind))
    return column.cast(kind)


def _add(schema: "Schema", batches: Batches, builder: SeriesBuilder) -> Table:
    arrow = require("pyarrow", "parquet")
    kinds = arrow.types
    tests = (kinds.is_integer, kinds.is_floating, kinds.is_decimal, kinds.is_boolean)
    plain = [kind.value_type if kinds.is_dictionary(kind) else kind for kind in schema.types]
    numeric = [any(test(kind) for test in tests) for kind in plain]
    table = Table(schema.names, numeric)
    label_kinds = {"i": kinds.is_integer, "f": kinds.is_floating, "b": kinds.is_boolean}
    label_kinds["M"] = lambda kind: kinds.is_timestamp(kind) or kinds.is_date(kind)
    table.kinds = [next((k for k, test in label_kinds.items() if test(t)), "U") for t in plain]
    table.usual = [i for i, name in enumerate(schema.names) if "__index_level_" not in name]
    table.kinds = [
        "O" if kinds.is_nested(t) else k for k, t in zip(table.kinds, plain, strict=True)
    ]

    def peek(i: int, spread: bool) -> Array:
        size = _MOST_PEEKED if spread else HEAD_ROWS
        found = next(_joined(batches([schema.names[i]], size), lambda: size), None)
        if found is None:
            return np.empty(0)
        column = _plain(found.column(0)[:size], plain[i])
        cells = peeked(
            (column.cast(arrow.float64(), safe=False) if numeric[i] else column).to_numpy()
        )
        return cells[spread_places(cells.size)]

    builder.admit(table, peek, alone=True)
    table.zoned = table.time is not None and bool(getattr(schema.types[table.time], "tz", None))
    used = {i: schema.names[i] for i in used_columns(table)}
    convert = array_rows(table)
    done = 0
    wanted = functools.partial(builder.rows_wanted, max(len(used), 1))
    for batch in _joined(batches(list(dict.fromkeys(used.values())), max(wanted(), 1024)), wanted):
        cells = {i: _plain(batch.column(name), plain[i]) for i, name in used.items()}
        for i, column in cells.items():
            if i in table.by:
                cells[i] = column.cast(arrow.string()).fill_null("")
            elif numeric[i] and not (i == table.time and kinds.is_integer(column.type)):
                cells[i] = column.cast(arrow.float64(), safe=False)
        arrays = {i: column.to_numpy() for i, column in cells.items()}
        builder.add(table, convert(arrays, done))
        done += len(batch)
    return table


@contextmanager
def _arrow_errors(form: str) -> Iterator[None]:
    arrow = require("pyarrow", "parquet")
    try:
        yield
    except (arrow.ArrowException, KeyError, UnicodeDecodeError) as error:
        raise InputValueError(f"cannot be read as {form}: {error}") from error
