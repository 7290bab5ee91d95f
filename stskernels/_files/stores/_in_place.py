"""Find the runs of a table in memory, without splitting it: each column stays one array.

Only a table with no bad cell is taken so. Any other goes row by row, which finds the place of each.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._scan._arrays import page_releaser
from ..._scan._ragged_array import bounds_of
from ..._support._types import Array, Counts, Sliceable
from .._builder import MOST_SEARCHED, Bundle, SeriesBuilder, findings_of, joint_codes
from .._dimensions import Label
from .._group import distinct, stretches
from .._request import Request
from .._series import RunLabel, Series
from .._step_watch import Findings, StepWatch, worth_watching
from .._table import Table
from ._array_rows import array_rows, label_codes
from ._labels import Coded

_MOST_SORTED = 2**25  # rows, where the runs take turns and so the columns must be copied
Keys = Sequence[tuple[Array, list[str]]]  # for each column of labels: codes, and their labels


def _in_hand(column: Sliceable) -> bool:
    return isinstance(column, Coded) or (type(column) is np.ndarray and not page_releaser(column))


def _sound(table: Table, cells: Mapping[int, Array]) -> bool:
    for i in table.measured:
        kind = cells[i].dtype.kind
        if kind not in ("biufM" if i in table.unasked else "biuf") or cells[i].itemsize > 8:
            return False
        if kind in "fM" and not np.isfinite(cells[i]).all():
            return False
    return table.weight is None or bool(cells[table.weight].min() >= 0)


def _grouped(joint: Array, edges: Counts | None) -> tuple[Counts, Counts, Counts | None]:
    """Return the first stretch of each group, the groups' bounds, and the order of the rows.

    `joint` has a code for each stretch between the `edges`, or for each row. Groups come as they
    first appear. There is no order if the rows have it already.
    """
    codes = distinct(joint)[1]
    count = int(codes.max()) + 1
    if edges is not None and count == codes.size:
        return np.arange(count), edges, None
    firsts = np.empty(count, np.int64)
    firsts[codes[::-1]] = np.arange(codes.size - 1, -1, -1)
    ranks = np.argsort(np.argsort(firsts)).astype(np.min_scalar_type(count))[codes]
    if edges is not None:
        ranks = np.repeat(ranks, np.diff(edges))
    order = np.argsort(ranks, kind="stable") if (ranks[1:] < ranks[:-1]).any() else None
    return np.sort(firsts), bounds_of(np.bincount(ranks)), order


def _run_labels(table: Table, keys: Keys, firsts: Counts) -> list[RunLabel]:
    texts = [[labels[code] for code in codes[firsts].tolist()] for codes, labels in keys]
    runs: Sequence[str | None] = texts.pop() if table.run_column else [None] * firsts.size
    by_group: dict[tuple[str, ...], tuple[str, tuple[Label, ...]]] = {}
    found = []
    name = table.names[table.by[-1]]
    for run, *cells in zip(runs, *texts, strict=True):
        key = tuple(cells)
        if key not in by_group:
            pairs = zip(table.by, key, strict=False)
            labels = tuple(table.label_of(i, text) for i, text in pairs)
            by_group[key] = ", ".join(key), labels
        group, labels = by_group[key]
        if run is not None:
            group = f"{name} {run}, {group}" if group else f"{name} {run}"
        found.append(RunLabel(group, labels, run))
    return found


def _findings(
    table: Table, request: Request, cells: Mapping[int, Array], bounds: Counts, order: Counts | None
) -> Iterator[tuple[int, Findings]]:
    """Yield the signs that the rows of a group are not one run, with its number."""
    count = bounds.size - 1
    watched = table.step if table.time is None else table.time
    groups = np.arange(count if count <= MOST_SEARCHED else 0)
    if watched is not None and count > MOST_SEARCHED:
        groups = np.flatnonzero(worth_watching(table, watched, request, cells[watched], bounds))
    for k in groups.tolist():
        rows = slice(*bounds[k : k + 2].tolist())
        watch = None
        if watched is not None:
            places = range(rows.start, rows.stop) if order is None else order[rows]
            watch = StepWatch(table, watched, request)
            watch.see(np.asarray(cells[watched][rows], np.float64), _row_names(places))
        yield k, findings_of(table, watch, ((i, cells[i][rows]) for i in table.values), count)
        if watch and watch.is_measurement and count > MOST_SEARCHED:
            return


def _row_names(places: Sequence[int] | Counts) -> Callable[[int], str]:
    return lambda at: f"row {places[at] + 1}"


def add_in_place(table: Table, columns: Mapping[int, Sliceable], builder: SeriesBuilder) -> bool:
    """Give the builder a series for each column, with all its runs, or else return False."""
    request = builder.request
    sizes = {column.shape[0] for column in columns.values()}
    if not table.by or not table.values or request.split or table.counter is not None:
        return False
    if len(sizes) > 1 or 0 in sizes or not all(map(_in_hand, columns.values())):
        return False
    coded = {i: own for i, own in columns.items() if isinstance(own, Coded)}
    if not coded.keys() <= set(table.by) - {table.step}:
        return False
    cells: dict[int, Any] = {**columns, **{i: own.codes for i, own in coded.items()}}
    edges = stretches([cells[i] for i in table.by])
    if not _sound(table, cells) or (edges is None and max(sizes) > _MOST_SORTED):
        return False
    heads = slice(None) if edges is None else edges[:-1]
    known = {i: own.labels for i, own in coded.items()}
    keys = [
        builder.spellings.merged(table, i, *label_codes(cells[i][heads], known.get(i)))
        for i in table.by
    ]
    timing = replace(table, by=[], values=[], step=None)
    stamps = array_rows(timing)(cells, 0)
    if not stamps.finite or any("" in labels for _, labels in keys):
        return False
    firsts, bounds, order = _grouped(joint_codes(keys), edges)
    if order is not None and order.size > _MOST_SORTED:
        return False

    builder.count(firsts.size, len(table.values))
    cells = {i: cells[i] for i in (*table.measured, table.step) if i is not None}
    if table.time is not None:
        cells[table.time] = stamps.times
    if order is not None:
        cells = {i: own[order] for i, own in cells.items()}
    times = None if table.time is None else cells[table.time]
    runs = _run_labels(table, keys, firsts)
    by_group = _findings(table, request, cells, bounds, order)
    builder.note_findings((runs[k].group, findings) for k, findings in by_group)
    series = {
        i: Series(
            table.title(i),
            cells[i],
            runs,
            bounds,
            times=None if request.time is None else times,
            clock=None if request.clock is None else times,
            weights=None if table.weight is None else cells[table.weight],
            in_place=True,
            incidental=not request.labels,
            origin=timing.origin,
        )
        for i in table.values
    }
    builder.ready.append(Bundle(table, series))
    return True
