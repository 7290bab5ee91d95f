"""A run that is drawn from a simulation as it is needed."""

from collections.abc import Callable

import numpy as np

from .._inputs._arrays import numeric
from .._methods._auto import CELLS, Auto
from .._result import Single
from .._scan._passes import run_one
from .._scan._path import StandardizedPath
from .._scan._stream import Stream
from .._scan._trace import Trace
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._types import Array, Data
from ._analysis import outcomes_of_source
from ._outcome import Outcome

_MOST_DRAWN = 2**18  # values in one call
_COMPARED = 256  # values at the start of each call
REPLAYED = Doubt(
    "duplicated",
    "draw gave the same values again, so it starts afresh with one seed; make the simulation "
    "once, and let each call go on from the last",
)


def _replays(head: Array, first: Array) -> bool:
    """Whether a call starts as the first did, which neither chance nor a cycle would explain."""
    if head.size < _COMPARED or not np.array_equal(head, first):
        return False
    cycles = any(np.array_equal(head[lag:], head[:-lag]) for lag in range(1, head.size // 2 + 1))
    return not cycles and int(np.count_nonzero(head[1:] != head[:-1])) >= 16


class DrawnRun:
    """The values drawn so far."""

    def __init__(self, draw: Callable[[int], Data]) -> None:
        self.draw = draw
        self.values = Stream()
        self.start = None
        self.flat = 0  # the first value, and how long the run has kept to it
        self._first = np.empty(0)
        self.replayed = False

    def extend(self, n: int) -> None:
        while (held := self.values.n) < n:
            count = min(n - held, _MOST_DRAWN)
            chunk = numeric(self.draw(count))
            if tuple(chunk.shape) != (count,):
                raise InputValueError(
                    f"draw({count}) must return the next {count} values of one series; got shape "
                    f"{chunk.shape}"
                )
            self.values.update(chunk)
            head = np.array(chunk[:_COMPARED])
            self.replayed |= _replays(head, self._first)
            if not held:
                self._first = head
            if self.flat == held:
                values = np.asarray(chunk[:])
                self.start = self.start if held else values[0]
                self.flat += int(np.argmax(np.append(values != self.start, True)))

    def look(self, level: float) -> Outcome:
        """Return the interval after the warm-up, of which a constant start is always part."""
        source = self.values._source()
        (outcome,) = outcomes_of_source(source, [Auto()], level, "auto")
        if outcome.doubts or self.flat <= max(outcome.single.discarded, 1):
            return outcome
        if 2 * self.flat > self.values.n:
            return outcome.doubted(
                {0: Doubt("constant", "the trace is constant for most of the run")}
            )
        return outcomes_of_source(source, [Auto()], level, self.flat)[0]

    def independent_cells(self, found: Single) -> float:
        """Return how many independent values the cells behind an interval are worth."""
        if not found.standard_error:
            return 0.0
        source = self.values._source()
        path = StandardizedPath(Trace(source, source.steps_holding(found.discarded)))
        cells = run_one(path.trace, path.cell_means(min(path.trace.steps, CELLS)))
        return float(cells.var()) * (path.spread.item() / found.standard_error) ** 2
