"""Compute a Dask frame once, each partition with all its columns.

After a shuffle, as in a merge, Dask may give the rows in another order each time. Columns that
were computed one by one would then not line up.
"""

import functools
import os
import pickle
import tempfile
from collections.abc import Hashable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from .._files._spill import explaining_disk
from .._files.stores._columns import Stored
from .._scan._arrays import is_lazy
from .._scan._stamps import has_zone
from .._support._errors import InputValueError
from .._support._executors import dask_client
from .._support._extras import require
from .._support._types import Array
from .._support._wording import listing
from ._frame_columns import column_of

_SHUFFLING_TASKS = ("zpartd", "shuffle-transfer", "hash-join")  # on disk, and among workers
_TYPES_BY_KIND = {"b": "?", "i": "i8", "u": "u8", "f": "f8", "M": "M8[ns]"}


class _OnDisk(NamedTuple):
    path: str
    offset: int


class _Partition:
    """The columns of a partition, and then the levels of its index: in hand, or in a file."""

    def __init__(self, frame: Any, path: str | None) -> None:
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        self.rows = len(frame)
        self._columns = [*(series.array for _, series in frame.items()), *levels]
        if path:
            with explaining_disk(), open(path, "wb") as file:
                for k, column in enumerate(self._columns):
                    self._columns[k] = _OnDisk(path, file.tell())
                    pickle.dump(column, file, pickle.HIGHEST_PROTOCOL)

    def series(self, k: int) -> Any:
        import pandas as pd

        column = self._columns[k]
        if isinstance(column, _OnDisk):
            with open(column.path, "rb") as file:
                file.seek(column.offset)
                column = pickle.load(file)
        return pd.Series(column, copy=False)


def _cells(k: int, dtype: np.dtype, partition: _Partition) -> Array:
    """Dask itself would make objects of pandas' own types, such as text and nullable numbers."""
    series = partition.series(k)
    if dtype.kind == "U":
        codes, labels = series.factorize()
        return np.array([*map(str, labels), ""])[codes]
    if dtype.kind in "biuf":
        gaps = series.hasnans
        return series.to_numpy(np.float64, na_value=np.nan) if gaps else series.to_numpy(dtype)
    return np.asarray(column_of(series))


def _in_zone(zone: object, text: str) -> Hashable:
    import pandas as pd

    return pd.Timestamp(text).tz_convert(zone)


class Partitions:
    """A frame that has been computed. A cluster keeps it, or else a temporary folder does."""

    def __init__(self, frame: Any, stack: ExitStack) -> None:
        dask = require("dask", "dask")
        self.empty = frame._meta
        make = dask.delayed(_Partition, pure=False)
        if dask_client():
            self._parts = dask.persist(*(make(part, None) for part in frame.to_delayed()))
            self._lengths = dask.compute(*(part.rows for part in self._parts))
        else:
            with explaining_disk():
                folder = stack.enter_context(tempfile.TemporaryDirectory())
            numbered = enumerate(frame.to_delayed())
            kept = dask.compute(*(make(own, os.path.join(folder, str(k))) for k, own in numbered))
            self._parts = [dask.delayed(own, pure=False, traverse=False) for own in kept]
            self._lengths = [own.rows for own in kept]
        self.rows = sum(self._lengths)

    def whole(self) -> Any:
        """Return the frame as pandas has it."""
        import pandas as pd

        parts: Sequence[_Partition] = require("dask", "dask").compute(*self._parts)
        parts = [part for part in parts if part.rows] or parts[:1]
        width = len(self.empty.columns)
        columns = [
            pd.concat([part.series(k) for part in parts], ignore_index=True)
            for k in range(width + self.empty.index.nlevels)
        ]
        frame = pd.DataFrame(dict(enumerate(columns))).set_index(list(range(width, len(columns))))
        frame.columns = self.empty.columns
        frame.index.names = self.empty.index.names
        return frame

    def column(self, like: Any, k: int, is_label: bool) -> Stored:
        """Return a column or a level of the index as a Dask array, with the type of `like`."""
        da = require("dask.array", "dask")
        dtype = like.dtype
        meaning = None
        if is_label and has_zone(like):
            meaning = functools.partial(_in_zone, dtype.tz)
            dtype = np.dtype(str)
        elif not isinstance(dtype, np.dtype) or dtype.kind == "O":
            kind = getattr(dtype, "categories", like).dtype.kind
            dtype = np.dtype(_TYPES_BY_KIND.get(kind, str))
        convert = require("dask", "dask").delayed(functools.partial(_cells, k, dtype), pure=False)
        pairs = zip(self._parts, self._lengths, strict=True)
        empty = np.empty(0, dtype)
        chunks = [
            da.from_delayed(convert(part), (rows,), meta=empty) for part, rows in pairs if rows
        ]
        return Stored(da.concatenate(chunks), meaning=meaning)


def _is_shuffled(data: Any) -> bool:
    if is_lazy(data) and not hasattr(data, "to_dask_array"):  # an array keeps only the tasks
        names = {key[0] if isinstance(key, tuple) else key for key in data.__dask_graph__()}
        return any(str(name).startswith(_SHUFFLING_TASKS) for name in names)
    if not hasattr(data, "to_dask_array"):
        return False
    steps = (type(step).__name__ for step in data.expr.lower_completely().walk())
    return any("Shuffle" in name or "HashJoin" in name for name in steps)


def refuse_shuffled(named: Mapping[str, object]) -> None:
    """Refuse Dask columns that are to be paired by position, where one has no fixed order."""
    given = {name: data for name, data in named.items() if data is not None}
    if len(given) > 1 and any(map(_is_shuffled, given.values())):
        raise InputValueError(
            f"Dask shuffles the rows anew for each column, so {listing(given, 3)} would not line "
            "up; call persist() on their frame first, or give the frame to summary or Study"
        )
