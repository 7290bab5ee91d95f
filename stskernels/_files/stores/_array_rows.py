"""Slices of binary columns as `Rows`."""

from collections.abc import Callable, Mapping

import numpy as np

from ..._scan._gate import with_gaps
from ..._scan._stamps import elapsed
from ..._support._errors import InputValueError
from .._dimensions import as_text
from .._group import distinct
from .._table import Rows, Table


def used_columns(table: Table) -> list[int]:
    watched = [] if table.step is None else [table.step]
    return list(dict.fromkeys([*table.values, *table.roles, *watched]))


def peeked(cells: np.ndarray) -> np.ndarray:
    """Return cells as a `Peek` gives them. Dates become seconds."""
    if cells.dtype.kind == "M":
        return (with_gaps(cells) - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if cells.dtype.kind in "biuf":
        return with_gaps(cells).astype(np.float64)
    return np.array(
        [as_text(cell) if np.isscalar(cell) else "" for cell in np.ma.getdata(cells)], str
    )


def label_codes(cells: np.ndarray, known: np.ndarray | None) -> tuple[np.ndarray, list[str]]:
    """Return a code for each cell, and the labels. Cells may be places in a `known` list."""
    labels, codes = distinct(np.ma.getdata(cells))
    texts = [as_text(label) for label in (labels if known is None else known[labels])]
    if np.ma.is_masked(cells):
        codes[np.ma.getmaskarray(cells)] = len(texts)
        texts.append("")
    return codes, texts


def array_rows(
    table: Table, coded: Mapping[int, np.ndarray] = {}
) -> Callable[[dict[int, np.ndarray], int], Rows]:
    """Return a function from slices of the table's columns, and their first row, to `Rows`.

    The slices of the `coded` columns hold places in those lists of labels.
    """
    origin = None

    def numbers(i: int, cells: np.ndarray) -> np.ndarray:
        nonlocal origin
        cells = with_gaps(cells) if cells.dtype.kind in "biufmM" else cells
        if i == table.time and cells.dtype.kind in "mM":
            if origin is None or np.isnat(origin):
                origin = table.origin = cells[np.isnat(cells).argmin()]
            return np.asarray((cells - origin) / np.timedelta64(1, "s"))
        if i in table.unasked and cells.dtype.kind == "M":
            return peeked(cells)
        if cells.dtype.kind not in "biuf":
            raise InputValueError(
                f"column {table.title(i)!r} holds {cells.dtype}, not real numbers"
            )
        if i == table.time and cells.size:
            if origin is None:  # whole stamps, such as nanoseconds, may be too long for float64
                origin = cells[0] if cells.dtype.kind in "iu" and cells[0] > 2**52 else np.int64(0)
                table.origin = int(origin)
            if origin or cells.dtype.kind != "f":
                return elapsed(cells, np.asarray(origin))
        return np.asarray(cells, np.float64)

    def convert(cells: dict[int, np.ndarray], start: int) -> Rows:
        keys = [label_codes(cells[i], coded.get(i)) for i in table.by]
        step = table.step
        values = {i: numbers(i, cells[i]) for i in table.measured}
        times = None if table.time is None else numbers(table.time, cells[table.time])
        return Rows(
            values,
            times,
            keys,
            lambda row: f"row {start + row + 1}",
            lambda row, column, remedy: "the value is missing or not finite; " + remedy,
            numbers(step, cells[step]) if step is not None and len(cells.get(step, ())) else None,
            finite=all(own is None or np.isfinite(own).all() for own in (*values.values(), times)),
        )

    return convert
