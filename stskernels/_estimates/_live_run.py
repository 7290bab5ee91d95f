"""A run that is drawn from a simulation as it is needed."""

from collections.abc import Callable, Sequence

import numpy as np

from .._methods._auto import Auto
from .._scan._chunked import ChunkedRuns
from .._scan._source import Source
from .._scan._stream import Stream, stream_for
from .._support._doubts import Doubt
from .._support._errors import InputTypeError, InputValueError
from .._support._progress import Advance, no_progress
from .._support._types import Array, Discard, Rows
from ._cut import Batch, cut
from ._estimate import Estimate, estimate
from ._settings import Settings
from ._statistic import MEAN, Statistic

FIRST_LOOK = 1024  # values
MOST_DISCARDED = 0.1  # of the run; a larger cut may be an excursion, or leave a tail
USABLE = ("ok", "long-memory")  # the interval allows for the second, which no length would cure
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


class LiveRun:
    """The values drawn so far. Unless a `stream` is given, the first draw decides its columns."""

    def __init__(
        self,
        draw: Callable[[int], Rows],
        discard: Discard = "auto",
        stream: Stream | None = None,
        *,
        quantiles: bool = False,
    ) -> None:
        self.draw = draw
        self.discard = discard
        self.stream = stream
        self.replayed = False
        # The user's own stream gets every value. Ours need not round a count up to its blocks.
        self.unwanted = discard if isinstance(discard, int) and stream is None else 0
        self._quantiles = quantiles
        self._lost = 0
        self._first = np.empty(0)
        self._start = np.empty(0)  # the first value of each series
        self._flat = np.zeros(1, int)  # how long each has kept to it

    @property
    def n(self) -> int:
        return self._lost + (self.stream.n if self.stream else 0)

    @property
    def names(self) -> Sequence[str]:
        """Those by which a precision may ask for the measures. One series has the empty name."""
        assert self.stream
        return self.stream._names or list(map(str, range(self.stream._series))) or [""]

    def _drawn(self, count: int) -> Array:
        """Return the next values, as (series, steps)."""
        rows = self.draw(count)
        if rows is None:
            raise InputTypeError(
                f"draw({count}) returned None; let it end with a return of the next {count} values"
            )
        self.stream = stream = self.stream or stream_for(rows, self._quantiles)
        data, stream._names = stream._as_table(rows)
        if data.shape[0] != count:
            raise InputValueError(
                f"draw({count}) must return the next {count} values or rows; got shape {data.shape}"
            )
        return stream._gated(data, stream.n)

    def extend(self, n: int, advance: Advance = no_progress) -> None:
        while (held := self.n) < n:
            count = min(n - held, _MOST_DRAWN, max(self.unwanted - held, 0) or n)
            y = self._drawn(count)
            assert self.stream
            if held < self.unwanted:
                self._lost += count
            else:
                self._watch_start(y, self.stream.n)
                self.stream.update(y.T if self.stream._series else y[0])
            head = np.array(y[0, :_COMPARED])
            self.replayed |= _replays(head, self._first)
            if not self._first.size:
                self._first = head
            advance(count)

    def _watch_start(self, y: Array, held: int) -> None:
        if not held:
            self._start = y[:, 0].copy()
            self._flat = np.zeros(len(y), int)
        for k in np.flatnonzero(self._flat == held):
            self._flat[k] += np.argmax(np.append(y[k] != self._start[k], True))

    def sources(self) -> list[Source]:
        assert self.stream
        sources = self.stream._sources()
        for source in sources:
            source.lost = self._lost
        return sources

    def look(
        self, sources: Sequence[Source], series: int, level: float, statistic: Statistic = MEAN
    ) -> Estimate:
        """Return the estimate after the warm-up, of which a constant start is always part."""

        def after(discard: Discard) -> Estimate:
            settings = Settings([Auto()], level, discard, workers=1)
            sample = cut(Batch(ChunkedRuns([sources[series]])), settings)
            return estimate(sample, statistic, [Auto()], level)[0]

        found = after(self.discard)
        flat = int(self._flat[series]) if self._start.size else 0
        if found.outcome.doubts or flat <= max(found.outcome.single.discarded - self._lost, 1):
            return found
        if 2 * flat > self.n - self._lost:
            doubt = Doubt("constant", "the trace is constant for most of the run")
            return found._replace(outcome=found.outcome.doubted({0: doubt}))
        return after(self._lost + flat) if self.discard == "auto" else found
