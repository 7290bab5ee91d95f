"""The rows of one table that share their labels, on their way into series."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._support._types import Array
from ._request import Request
from ._spill import Spill
from ._step_watch import StepWatch
from ._table import CORRECT_OR_DROP, Rows, Table

Key = tuple[str, ...]  # a label from each column that parts the rows
Pick = slice | Array  # which of some rows
_LONG_STRETCH = 16  # rows
_FEW_CELLS = 4


@dataclass
class Slot:
    """A series being read: its columns in the store, and its bad cells."""

    values: int
    times: int | None
    weights: int | None
    rows: int = 0  # taken so far, dropped or not
    dropped: int = 0
    holes: "array[int]" = field(default_factory=lambda: array("q"))  # which, if that may be asked
    fault: str = ""
    bad_cell: str = ""  # the fault of the last bad cell among the rows that may yet be cut


class Group:
    def __init__(self, table: Table, key: Key, request: Request, spill: Spill) -> None:
        self.table = table
        self.key = key
        self._request = request
        self._spill = spill
        self.columns = list(table.values)
        self.parts: dict[tuple[int, ...], dict[int, Slot]] = {}  # several only with `split`
        self.restarts: list[tuple[str, int]] = []  # where, and how many rows each replaced
        watched = table.step if table.time is None else table.time
        self.watch = None if watched is None or "" in key else StepWatch(table, watched, request)
        resumable = table.resumable and self.watch is not None and not request.split
        self._steps = spill.new_column() if resumable else None

    def add(self, rows: Rows, pick: Pick) -> None:
        steps = rows.steps if rows.times is None else rows.times
        if self.watch and steps is not None:
            steps = steps[pick]
            if self._steps is not None:
                if rows.resumed:
                    self._resume(self.watch, self._steps, steps[0], rows.place(_row(pick, 0)))
                self._spill.append(self._steps, steps)
            change = self.watch.see(steps, lambda at: rows.place(_row(pick, at)))
            if self._request.split:
                labels = self.watch.parts(change)
                codes = labels[:, 0] * (labels[:, 1].max() + 1) + labels[:, 1]
                for part in by_code(codes):
                    chosen = (pick.start or 0) + part if isinstance(pick, slice) else pick[part]
                    self._store(tuple(labels[part[0]].tolist()), rows, chosen)
                return
        self._store(next(reversed(self.parts), (0, 0)), rows, pick)

    def _resume(self, watch: StepWatch, column: int, step: float, place: str) -> None:
        """Forget the rows from `step` on, unless it starts afresh or at a step never written."""
        if not watch.could_resume_at(step):
            return
        count = 0
        for chunk in self._spill.backwards(column):
            earlier = np.flatnonzero(chunk < step)
            later = chunk[earlier[-1] + 1 :] if len(earlier) else chunk
            count += len(later)
            if len(later):
                repeated = later[0]
            if len(earlier):
                break
        if repeated != step:
            return
        self._spill.shorten(column, count)
        for slot in self.parts[0, 0].values():
            slot.rows -= count
            kept = int(np.searchsorted(slot.holes, slot.rows))
            absent = len(slot.holes) - kept
            del slot.holes[kept:]
            slot.dropped -= absent
            for stored in (slot.values, slot.times, slot.weights):
                if stored is not None and not slot.fault:
                    self._spill.shorten(stored, count - absent)
        watch.resume()
        self.restarts.append((place, count))

    def _new_slot(self) -> Slot:
        new = self._spill.new_column
        table = self.table
        times = None if table.time is None else new()
        return Slot(new(), times, None if table.weight is None else new())

    def _store(self, part: tuple[int, ...], rows: Rows, pick: Pick) -> None:
        if part not in self.parts:
            self.parts[part] = {i: self._new_slot() for i in self.columns}
        live = {i: slot for i, slot in self.parts[part].items() if not slot.fault}
        if not live:
            return
        times = None if rows.times is None else rows.times[pick]
        weights = None if self.table.weight is None else rows.values[self.table.weight][pick]
        negative = None if weights is None else weights < 0
        sound = rows.finite and "" not in self.key and (negative is None or not negative.any())
        placed = np.True_
        for column_values in () if sound else (times, weights):
            if column_values is not None:
                placed = placed & np.isfinite(column_values)
        for column, slot in live.items():
            values = rows.values[column][pick]
            keep: Pick = slice(None)
            if not sound:
                good = np.isfinite(values) & placed
                keep = self._sift(slot, good, negative, partial(self._fault, rows, pick, column))
            if not slot.fault:
                slot.rows += len(values)
                self._spill.append(slot.values, values[keep])
                for stored, cells in ((slot.times, times), (slot.weights, weights)):
                    if stored is not None and cells is not None:
                        self._spill.append(stored, cells[keep])

    def _sift(
        self, slot: Slot, good: Array, negative: Array | None, fault_at: Callable[[int, str], str]
    ) -> Pick:
        """Return the rows to keep. A bad one is a fault, unless it is dropped or may yet be cut."""
        request = self._request
        spared = int(min(max(request.spared - (slot.rows - slot.dropped), 0), len(good)))
        if "" in self.key:  # these rows have no group
            good[:] = False
            spared = 0
        bad = np.zeros_like(good) if request.drop_missing else ~good
        if negative is not None:
            bad |= negative
        count = int(np.count_nonzero(bad[spared:]))
        remedy = CORRECT_OR_DROP
        if count > max(_FEW_CELLS, good.size // 10):  # what dropping them leaves may be anything
            remedy = (
                f"{count:,} of {good.size:,} rows here have the same fault, so the file may mix "
                "several kinds of rows; keep only those that hold this measure"
            )
        if count:
            slot.fault = fault_at(spared + int(bad[spared:].argmax()), remedy)
        elif bad.any():
            slot.bad_cell = fault_at(int(np.flatnonzero(bad)[-1]), remedy)
        framed = request.whole_rows and "" not in self.key  # a frame drops the whole row itself
        if slot.fault or not request.drop_missing or framed or good.all():
            return slice(None)
        slot.dropped += len(good) - int(np.count_nonzero(good))
        if self._steps is not None or self.table.counter is not None:
            slot.holes.frombytes((slot.rows + np.flatnonzero(~good)).tobytes())
        return good

    def _fault(self, rows: Rows, pick: Pick, column: int, at: int, remedy: str) -> str:
        """Say where the bad cell of one of the picked rows is, and what is wrong with it."""
        table = self.table
        row = _row(pick, at)
        why = ""
        alike = []
        if table.weight is not None and rows.values[table.weight][row] < 0:
            column = table.weight
            why = "the weight is negative; correct it, or take the exponential of logarithms"
        elif "" in self.key:
            column = table.by[self.key.index("")]
        elif np.isfinite(rows.values[column][row]):
            stamped = rows.times is not None and np.isfinite(rows.times[row])
            column = table.roles[1 if stamped else 0]  # the stamps come first, then the weights
        else:  # the same words for each column that the row spoils, so that they are said once
            asked = (i for i in self.columns if i in rows.values and i not in table.unasked)
            if row not in rows.spoiled:
                rows.spoiled[row] = [i for i in asked if not np.isfinite(rows.values[i][row])]
            alike = rows.spoiled[row]
            column = next(iter(alike), column)
        within = table.part.text or (table.label if table.sheet else "")
        place = ", ".join(filter(None, [within, rows.place(row)]))
        more = f" and {len(alike) - 1:,} more" if len(alike) > 1 else ""
        fault = why or rows.explain(row, column, remedy)
        return f"{place}, column {table.title(column)!r}{more}: " + fault


def stretches(columns: Sequence[Array]) -> Array | None:
    """Return the bounds of the stretches of rows in which no column changes, if they are long."""
    changes = columns[0][1:] != columns[0][:-1]
    for column in columns[1:]:
        changes |= column[1:] != column[:-1]
    if np.count_nonzero(changes) >= changes.size // _LONG_STRETCH:
        return None
    return np.r_[0, changes.nonzero()[0] + 1, changes.size + 1]


def distinct(cells: Array) -> tuple[Array, Array]:
    """Return what `np.unique` does with its inverse, but sort as few cells as will serve."""
    if (bounds := stretches([cells])) is not None:
        labels, codes = np.unique(cells[bounds[:-1]], return_inverse=True)
        return labels, np.repeat(codes.astype(np.min_scalar_type(labels.size)), np.diff(bounds))
    if cells.dtype.kind == "i" and cells.size and 0 <= cells.min() <= cells.max() < cells.size:
        present = np.bincount(cells) > 0
        places = (present.cumsum() - 1).astype(np.min_scalar_type(present.size))
        return np.flatnonzero(present), places[cells]
    return np.unique(cells, return_inverse=True)


def by_code(codes: Array) -> list[Array]:
    """Return the rows of each code, in order of first appearance."""
    order = np.argsort(codes, kind="stable")
    starts = np.append(0, np.flatnonzero(np.diff(codes[order])) + 1)
    spans = np.column_stack([starts, np.append(starts[1:], order.size)])
    return [order[lo:hi] for lo, hi in spans[np.argsort(order[starts])].tolist()]


def _row(pick: Pick, at: int | np.integer) -> int:
    return int((pick.start or 0) + at if isinstance(pick, slice) else pick[at])
