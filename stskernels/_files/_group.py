"""The rows of one table that share their labels, on their way into series."""

from array import array
from dataclasses import dataclass, field

import numpy as np

from .._support._types import Array
from ._spill import Spill
from ._step_watch import StepWatch
from ._table import Request, Rows, Table

Key = tuple[str, ...]  # a label from each column of --by
Pick = slice | Array  # which of some rows


@dataclass
class Slot:
    """A series being read: its columns in the store, and its bad cells."""

    values: int
    clock: int | None  # stamps or weights
    rows: int = 0  # taken so far, dropped or not
    dropped: int = 0
    holes: "array[int]" = field(default_factory=lambda: array("q"))  # which, if a restart may ask
    fault: str | None = None


class Group:
    def __init__(self, table: Table, key: Key, request: Request, spill: Spill) -> None:
        self.table = table
        self.key = key
        self._request = request
        self._spill = spill
        self.columns = list(table.values)
        self.parts: dict[tuple[int, ...], dict[int, Slot]] = {}  # several only with --split
        self.restarts: list[tuple[str, int]] = []  # where, and how many rows each replaced
        watched = table.step if table.time is None else table.time
        self.watch = None if watched is None or "" in key else StepWatch(table, watched)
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
                    chosen = part if isinstance(pick, slice) else pick[part]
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
            for stored in (slot.values, slot.clock):
                if stored is not None and not slot.fault:
                    self._spill.shorten(stored, count - absent)
        watch.resume()
        self.restarts.append((place, count))

    def _store(self, part: tuple[int, ...], rows: Rows, pick: Pick) -> None:
        table = self.table
        request = self._request
        if part not in self.parts:
            new = self._spill.new_column
            clocked = (table.time, table.weight) != (None, None)
            self.parts[part] = {i: Slot(new(), new() if clocked else None) for i in self.columns}
        live = {i: slot for i, slot in self.parts[part].items() if not slot.fault}
        if not live:
            return
        clock = rows.times if table.weight is None else rows.values[table.weight]
        clock = None if clock is None else clock[pick]
        placed = None if clock is None else np.isfinite(clock)
        negative = None
        if table.weight is not None and clock is not None and (clock < 0).any():
            negative = clock < 0
        sound = rows.finite and negative is None and "" not in self.key
        for column, slot in live.items():
            values = rows.values[column][pick]
            if sound:
                self._keep(slot, values, clock, slice(None))
                continue
            good = np.isfinite(values) if placed is None else np.isfinite(values) & placed
            spared = max(request.discard - (slot.rows - slot.dropped), 0)
            keep: Pick = slice(None)
            if negative is not None and negative[spared:].any():
                row = _row(pick, spared + int(negative[spared:].argmax()))
                why = "the weight is negative; correct it, or take the exponential of logarithms"
                slot.fault = self._located(rows, row, table.weight or 0, why)
                continue
            if "" in self.key:
                good[:] = False
                spared = 0
            if request.drop_missing and request.whole_rows and "" not in self.key:
                pass  # the frame drops the whole row
            elif request.drop_missing and not good.all():
                keep = good
                slot.dropped += len(good) - int(np.count_nonzero(good))
                if self._steps is not None:
                    slot.holes.frombytes((slot.rows + np.flatnonzero(~good)).tobytes())
            elif not good[spared:].all():
                slot.fault = self._fault(rows, _row(pick, spared + good[spared:].argmin()), column)
                continue
            self._keep(slot, values, clock, keep)

    def _keep(self, slot: Slot, values: Array, clock: Array | None, keep: Pick) -> None:
        slot.rows += len(values)
        self._spill.append(slot.values, values[keep])
        if clock is not None and slot.clock is not None:
            self._spill.append(slot.clock, clock[keep])

    def _fault(self, rows: Rows, row: int, column: int) -> str:
        table = self.table
        if "" in self.key:
            column = table.by[self.key.index("")]
        elif np.isfinite(rows.values[column][row]):
            column = table.roles[0]
        return self._located(rows, row, column, rows.explain(row, column))

    def _located(self, rows: Rows, row: int, column: int, fault: str) -> str:
        table = self.table
        where = f"{table.label}, " if table.sheet else ""
        if table.run:
            where = f"{' '.join(table.run)}, "
        return f"{where}{rows.place(row)}, column {table.title(column)!r}: {fault}"


def by_code(codes: Array) -> list[Array]:
    """Return the rows of each code, in order of first appearance."""
    order = np.argsort(codes, kind="stable")
    starts = np.append(0, np.flatnonzero(np.diff(codes[order])) + 1)
    spans = np.column_stack([starts, np.append(starts[1:], order.size)])
    return [order[lo:hi] for lo, hi in spans[np.argsort(order[starts])].tolist()]


def _row(pick: Pick, at: int | np.integer) -> int:
    return int(at if isinstance(pick, slice) else pick[at])
