"""Rows of several measures: a table, a frame or a dict, or one series that mixes them."""

import dataclasses
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._support._errors import InputValueError, in_run
from .._support._types import Array, Sliceable
from .._support._wording import listing
from ._arrays import numeric, sliceable
from ._gate import gate

TURNS_HEAD = 2048  # values that `turns` looks at


def fields_of(row: Any) -> Mapping[Any, Any] | None:
    """Return a dict, a named tuple, a dataclass, a record or a database's row by its names."""
    if isinstance(row, Mapping):
        return row
    if hasattr(row, "shape") and not isinstance(row, np.void):
        return None
    if isinstance(row, np.void) and row.dtype.names:
        return {name: row[name] for name in row.dtype.names}
    if (names := getattr(row, "_fields", None)) and isinstance(row, Iterable):
        return dict(zip(names, row, strict=True))
    if dataclasses.is_dataclass(row):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    if isinstance(row, SimpleNamespace):
        return vars(row)
    return {name: row[name] for name in row.keys()} if hasattr(row, "keys") else None  # noqa: SIM118


def labels_of(rows: Any) -> list[Any] | None:
    """Return the names in one row or in a list of rows, or the columns of a frame or of records."""
    if isinstance(rows, np.ndarray):
        return list(rows.dtype.names) if rows.dtype.names else None
    if (fields := fields_of(rows)) is not None:
        return list(fields)
    if isinstance(rows, list | tuple | deque):
        row = rows[0] if rows else None
        if (
            type(row) in (list, tuple) and len(set(map(type, rows))) > 1
        ):  # later ones may have names
            row = next(filter(_named_row, rows), row)
        return list(_named_row(row) or ()) or None
    columns = getattr(rows, "column_names", None) or getattr(rows, "columns", None)
    return None if columns is None else list(columns)


def column_of(rows: Any, label: object) -> Any:
    if (fields := fields_of(rows)) is not None:
        return fields[label]
    if isinstance(rows, list | tuple | deque):
        return [(_named_row(row) or {}).get(label, np.nan) for row in rows]
    return rows[label]


def _named_row(row: Any) -> Mapping[Any, Any] | None:
    """In a list, a pandas series whose labels are text is a row too."""
    if hasattr(row, "iloc") and row.ndim == 1 and row.index.inferred_type == "string":
        return row.to_dict()
    return fields_of(row)


def at_least_one(values: Any) -> Sliceable:
    """Return one number as an array of it, and anything else as `numeric` does."""
    data = sliceable(values)
    if hasattr(values, "__float__") and not data.shape:
        data = np.atleast_1d(np.asanyarray(data))
    return numeric(data)


def named_columns(rows: Any, labels: Sequence[Any], names: Sequence[str], first: int) -> Array:
    """Return the columns of those names as (rows, series). Errors count the rows from `first`."""
    keys = {str(label): label for label in labels}
    if missing := [name for name in names if name not in keys]:
        raise InputValueError(
            f"the rows have no column {missing[0]!r}; they have {listing(map(repr, keys))}"
        )
    columns = []
    for name in names:
        with in_run(f"column {name!r}"):
            column = at_least_one(column_of(rows, keys[name]))
            columns.append(column if len(column.shape) > 1 else gate(column[:], first, False)[0])
    if len({column.shape for column in columns}) > 1 or len(columns[0].shape) > 1:
        shapes = listing(f"{n!r} has {c.shape}" for n, c in zip(names, columns, strict=True))
        raise InputValueError(
            f"the columns must be equally long, but {shapes}; give each measure that comes at a "
            "rate of its own an accumulator of its own"
        )
    return np.array(columns).T


def turns(values: Array, most: int = 16) -> int:
    """Return how many series seem to take turns in the first values, or 0.

    Then values that many rows apart are far closer to each other than neighbours are, and than
    those at any shorter distance. In a smooth cycle, neighbours are close too.
    """
    head = values[:TURNS_HEAD]
    if head.size < 64 or not np.isfinite(head).all() or np.unique(head).size <= 32:
        return 0
    lags = range(1, min(most, head.size // 16) + 1)
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = [np.abs(head[lag:] - head[:-lag]).mean() for lag in lags]
    for count in lags[1:]:
        if 3 * gaps[count - 1] < min(gaps[: count - 1]):
            rows = head[: head.size // count * count].reshape(-1, count)
            order = np.argsort(rows.mean(axis=0))
            # Series keep their levels. An oscillation drifts in phase.
            return count if np.mean(rows[:, order[0]] < rows[:, order[-1]]) > 0.95 else 0
    return 0
