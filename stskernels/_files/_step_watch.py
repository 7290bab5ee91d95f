"""Notice, by a column of steps or times, that a table's rows are not one run."""

from collections.abc import Callable

import numpy as np

from .._support._messages import option
from .._support._types import Array
from ._counters import may_count, names_runs, names_steps, names_time, rises_evenly
from ._request import Request
from ._table import Peek, Table

Findings = list[tuple[str, str]]  # what was found, each with what it means and what to do
MOST_PEEKED = 12  # columns in which a counter or a clock is looked for by their values
_HEAD = 8192  # steps that are kept, to judge their pattern by
_ALSO_MEASURED = ("state", "sample")  # the last choice among columns that are named like steps
_FEWEST_TIES = 5
_LASTING = 32  # rows for which a clock must stay behind, if it has truly started again


def step_column(table: Table, peek: Peek) -> int | None:
    """Return the column to watch. Stamps that were asked for are read anyway, and serve instead."""
    if table.time is not None or not table.stepped or len(table.names) < 2:
        return None
    free = [i for i, ok in enumerate(table.numeric) if ok and i not in table.roles]
    if named := [i for i in free if names_steps(table.names[i]) or names_time(table.names[i])]:
        return min(named, key=lambda i: table.names[i].lower() in _ALSO_MEASURED)
    leading = [i for i in range(len(table.names)) if i not in table.by][:3]
    if leading and leading[0] in free and not table.names[leading[0]]:
        return leading[0]
    likely = [i for i in leading if i in free and may_count(table.names[i])]
    labels = [i for i in free if names_runs(table.names[i])]
    if by_name := [i for i in likely if i not in labels] + labels:
        return by_name[0]
    return next((i for i in free[:MOST_PEEKED] if _counts_up(table, i, peek(i, False))), None)


def _counts_up(table: Table, column: int, head: Array) -> bool:
    """Whether it rises evenly. Only right after a label may it start again soon, as hours do."""
    rises = head[1:] > head[:-1]
    after_label = column > 0 and not any(table.numeric[:column])
    if head.size < 8 or rises.mean() < (0.75 if after_label else 1):
        return False
    return rises_evenly(head)


def _restarts_only(times: Array, change: Array, first: float) -> Array:
    """Count each change of a clock as a rise, but for a fall to its start that lasts.

    Customers overtake each other, so the times of their arrivals need not be in order.
    """
    halfway = (first + times - change) / 2  # between the first time and the one before
    (falls,) = (times < halfway)[: max(len(times) - _LASTING, 0)].nonzero()
    kept = np.ones_like(change)
    if falls.size:
        later = np.lib.stride_tricks.sliding_window_view(times, _LASTING)[falls].max(axis=1)
        restarts = falls[later < halfway[falls]]
        kept[restarts] = change[restarts]
    return kept


def worth_watching(
    table: Table, column: int, request: Request, steps: Array, bounds: Array
) -> Array:
    """Say in which groups, whose rows lie between the bounds, a `StepWatch` may find anything."""
    later = np.flatnonzero(~(steps[1:] > steps[:-1])) + 1
    groups = np.searchsorted(bounds, later, "right") - 1
    inner = later != bounds[groups]
    later = later[inner]
    groups = groups[inner]
    count = bounds.size - 1
    if request.clock is not None:  # as in `_restarts_only`
        halfway = steps[bounds[groups]] / 2 + steps[later - 1] / 2
        lasting = steps[np.minimum(later + _LASTING - 1, steps.size - 1)] < halfway
        return np.bincount(groups[(steps[later] < halfway) & lasting], minlength=count) > 0
    tied = steps[later] == steps[later - 1]
    fewest = 1 if names_runs(table.names[column]) else _FEWEST_TIES
    falls = np.bincount(groups[~tied], minlength=count)
    return (falls > 0) | (np.bincount(groups[tied], minlength=count) >= fewest)


class StepWatch:
    """The course of that column in one group. It may turn out to be a measurement."""

    def __init__(self, table: Table, column: int, request: Request) -> None:
        name = table.names[column]
        self.title = table.title(column)
        self.given = column == table.time
        self._is_clock = request.clock is not None
        self._can_pool = not request.whole_rows
        self._counts = names_steps(name)
        self._named = self.given or self._counts or names_time(name)
        self._unnamed = not name
        self._labels = names_runs(name) and not self.given
        self._start = self._last = np.nan  # of the present stretch without a fall
        self._rises = self._ties = self._falls = self._fresh_starts = 0
        self._fall = self._tie = ""  # where the first of each is
        self._head = np.empty(0)
        self._rank = 0  # of the last row among those with its step

    def see(self, steps: Array, place: Callable[[int], str]) -> Array:
        """Take the next rows, and return by how much each one's step exceeds the last."""
        if not len(self._head):
            self._start = steps[0]
        if len(self._head) < _HEAD:
            self._head = np.append(self._head, steps[: _HEAD - len(self._head)])
        with np.errstate(invalid="ignore", over="ignore"):
            change = np.diff(steps, prepend=self._last)
            if self._is_clock:
                change = _restarts_only(steps, change, self._head[0])
            rises = int(np.count_nonzero(change > 0))
            if rises < len(steps):
                ties = np.flatnonzero(change == 0)
                falls = np.flatnonzero(change < 0)
                self._ties = self._ties + len(ties)
                self._falls = self._falls + len(falls)
                if len(ties) and not self._tie:
                    self._tie = place(ties[0])
                if len(falls):
                    at = falls[0]
                    moves = f"from {steps[at] - change[at]:.12g} to {steps[at]:.12g}"
                    self._fall = self._fall or f"{moves} at {place(at)}"
                    left = steps[falls] - self._head[0]
                    self._fresh_starts += int(np.count_nonzero(4 * left < -change[falls]))
                    self._start = steps[falls[-1]]
        self._rises = self._rises + rises
        self._last = steps[-1]
        return change

    @property
    def is_measurement(self) -> bool:
        """Whether so many falls have shown that the column need not be read any further."""
        return not self.given and self._falls > 100 and self._rises < 1.5 * self._falls

    @property
    def only_rises(self) -> bool:
        return not self._ties and not self._falls

    def could_resume_at(self, step: float) -> bool:
        """Whether a restart is the plain meaning of this step, and not a fresh start."""
        steady = not self._ties and (not self._falls or self.goes_back())
        return steady and bool(self._start < step <= self._last)

    def resume(self) -> None:
        """Let the next step be any, as the rows from it on have been forgotten."""
        self._last = -np.inf

    def goes_back(self) -> bool:
        rises = self._rises
        falls = self._falls
        if not falls or self.given:
            return bool(falls)
        even = rises_evenly(self._head)
        anew = self._fresh_starts == falls
        seldom = rises >= max(4 * falls, 6)
        cycles = even and anew and rises >= max(1.9 * falls, 4)  # as the index of a vector does
        if self._named:
            return seldom or cycles
        if self._unnamed and (cycles or (even and seldom)):
            return True
        return anew and (rises >= 20 * falls or (even and seldom))

    def repeats(self) -> bool:
        """Whether steps come several times. Events may share a time, but not all in like number."""
        if self._ties < _FEWEST_TIES or self._rises < max(4 * self._falls, 3):
            return False
        if self._counts:
            return 10 * self._ties >= self._rises
        lengths = np.diff(np.flatnonzero(self._head[1:] != self._head[:-1]))
        if len(lengths) < 4 or not (self._named or self._unnamed):
            return False
        usual = np.median(lengths)
        return bool(usual > 1 and np.mean(lengths == usual) >= 0.9)

    def parts(self, change: Array) -> Array:
        """For the rows just seen: count the falls before each, and the rows with its step."""
        labels = np.zeros((len(change), 2), np.int64)
        if self.goes_back():
            falls = np.cumsum(change < 0)
            labels[:, 0] = falls + (self._falls - falls[-1])
        if self.repeats():
            rows = np.arange(len(change))
            starts = np.maximum.accumulate(np.where(change == 0, -1 - self._rank, rows))
            labels[:, 1] = rows - starts
            self._rank = int(labels[-1, 1])
        return labels

    def findings(self) -> Findings:
        if self._labels:
            several = (
                self._rises + self._falls and 2 * np.unique(self._head).size <= self._head.size
            )
            meaning = "several runs are read as one; give " + option("by", self.title)
            if self._can_pool:
                meaning += " to keep them apart, or " + option("runs", self.title) + " to pool them"
            return [(f"{self.title!r} holds several labels", meaning)] if several else []
        found = []
        rows = self._rises + self._ties + self._falls + 1
        split = option("split", True)
        labels = option("by") + " or " + option("runs") if self._can_pool else option("by")
        remedy = (
            "give " + split + " to split the rows there, or " + labels + " if a column labels them"
        )
        if self.goes_back():
            more = f" ({self._falls:,} times in all)" if self._falls > 1 else ""
            fact = f"{self.title!r} goes back {self._fall}{more}"
            meaning = "this may be a restart or several series, but it is read as one run; "
            found.append((fact, meaning + remedy))
        if self.given and self._ties >= _FEWEST_TIES and 4 * self._ties > rows:
            fact = (
                f"{self._ties:,} of {rows:,} rows last no time and so get no weight, because the "
                f"next row has the same {self.title!r}, first at {self._tie}"
            )
            remedy = "if they are several series, give " + option("by") + " or " + split
            found.append((fact, "only the last row of each time counts; " + remedy))
        elif self.repeats():
            fact = f"{self.title!r} repeats its values from {self._tie} on"
            meaning = (
                "unless it was just printed with too few digits, several series or unrelated lines "
                "are being read as one run; "
            )
            found.append((fact, meaning + remedy))
        return found
