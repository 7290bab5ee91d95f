"""A run that is drawn from a simulation as it is needed, and when to stop drawing."""

import math
from collections.abc import Callable
from typing import IO, NamedTuple

import numpy as np
from scipy import special

from .._collect._quantity import Quantity
from .._collect._settings import Settings
from .._files._spill import explaining_disk
from .._inputs._arrays import numeric
from .._inputs._gate import gate, refuse_nonfinite
from .._inputs._source import Source
from .._means._outcome import Outcome, build_outcome
from .._methods._auto import HEAVY_TAILED, Auto
from .._methods._spectrum import CELLS
from .._result import Single
from .._samples._trim import trim
from .._scan._path import cell_means
from .._scan._stream import Stream
from .._statistics._statistic import MEAN, Statistic
from .._support._checks import between, share
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._progress import Advance
from .._support._types import Array, Data, Discard, Sliceable
from ._estimate import Estimate, estimate

FIRST_LOOK = 1024  # values
MOST_DISCARDED = 0.1  # of the run; a larger cut may be an excursion, or leave a tail
USABLE = ("ok", "long-memory")  # the interval allows for the second, which no length would cure
_FAR_GROWTH = 1.8  # of the run, from one look to the next
_NEAR_GROWTH = 1.07
_NEAR = 0.7  # the target over the half-width
_FEWEST = 90  # independent cells, of 256, to stop at all
_LONG = 200  # and to stop without a margin for them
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


class StoredValues:
    """Every value of a run, in a temporary file, for the statistics that block sums cannot give."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.n = 0

    def update(self, values: Sliceable) -> None:
        chunk = gate(values[:], self.n, False)
        refuse_nonfinite(chunk, self.n, None)
        with explaining_disk():
            self._file.write(chunk.astype(np.float64).data)
            self._file.flush()
        self.n += chunk.size

    def _source(self) -> Source:
        return Source(np.memmap(self._file, np.float64, "r", shape=self.n))


class LiveRun:
    """The values drawn so far."""

    def __init__(self, draw: Callable[[int], Data], store: StoredValues | None = None) -> None:
        self.draw = draw
        self.values = store or Stream()
        self.start = None  # the first value
        self.flat = 0  # how long the run has kept to it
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

    def look(self, level: float, statistic: Statistic = MEAN) -> Estimate:
        """Return the estimate after the warm-up, of which a constant start is always part."""
        quantity = Quantity([self.values._source()])

        def after(discard: Discard) -> Estimate:
            sample = trim(quantity, Settings([Auto()], level, discard, workers=1))
            return estimate(sample, statistic, [Auto()], level)[0]

        found = after("auto")
        if found.outcome.doubts or self.flat <= max(found.outcome.single.discarded, 1):
            return found
        if 2 * self.flat > self.values.n:
            doubt = Doubt("constant", "the trace is constant for most of the run")
            return found._replace(outcome=found.outcome.doubted({0: doubt}))
        return after(self.flat)


def _independent_cells(found: Estimate) -> float:
    """Return how many independent values the cells behind an interval are worth."""
    error = np.ravel(found.means.interval.standard_error)[0]
    if not error:
        return 0.0
    (trace,) = found.linearized.influence()
    path, cells = cell_means(trace, min(trace.steps, CELLS))
    return float(cells.var() * (path.spread.item() / error) ** 2)


def _widened(found: Single, factor: float) -> Outcome:
    """Return the interval with both of its arms lengthened by `factor`."""
    return build_outcome(
        mean=found.mean,
        scale=found.scale,
        standard_error=found.standard_error,
        critical_value=factor * found.critical_value,
        shift=factor * ((found.high - found.mean) - (found.mean - found.low)) / 2,
        level=found.confidence_level,
        method=found.method,
        n=found.n,
        discarded=found.discarded,
        doubts={},
    )


def _margin(found: Single, cells: float, normal: float) -> float:
    """Return by what factor the half-width must be below the target for the run to stop.

    Stopping favours the looks that underestimate the error. It does so the more, the less sure the
    interval is of that error, and the fewer independent cells the run holds.
    """
    unsure = max(found.critical_value / normal, 1.0)
    return math.sqrt(unsure) * (_LONG / min(max(cells, 1.0), _LONG)) ** 0.25


class Precision(NamedTuple):
    """The half-width that is wanted. Either is enough, and one that was not given is 0."""

    relative: float
    absolute: float

    @classmethod
    def checked(cls, relative: float | None, absolute: float | None) -> "Precision":
        return cls(
            0.0 if relative is None else share("relative_precision", relative, 0.01),
            0.0 if absolute is None else between("absolute_precision", absolute, 0, math.inf),
        )

    def target(self, estimate: float) -> float:
        return max(self.relative * abs(estimate), self.absolute)


def _why_not(found: Single, precision: Precision) -> str:
    target = precision.target(found.mean)
    if not precision.absolute and found.low <= 0 <= found.high:
        return (
            "the estimate cannot be told from zero, which puts a relative precision out of reach; "
            "give absolute_precision"
        )
    ratio = found.half_width / target
    return (
        f"the half-width is {found.half_width:.3g} and the target {target:.3g}, which needs about "
        f"{ratio * ratio:.2g} times as many values; raise max_n or ask for less"
    )


def draw_until(
    run: LiveRun,
    statistic: Statistic,
    precision: Precision,
    level: float,
    budget: int,
    advance: Advance,
) -> Outcome:
    """Lengthen the run until it is precise enough. docs/evidence/runs.md states the rule."""
    normal = math.sqrt(2) * float(special.erfinv(level))
    n = min(FIRST_LOOK, budget)
    # A heavy tail looks light between its extremes. So the run must grow without that status by
    # as large a factor as it grew with it.
    owed = 1.0
    while True:
        advance(n - run.values.n)
        run.extend(n)
        look = run.look(level, statistic)
        plain = look.outcome.single
        lasting = look.outcome.doubts if plain.status in USABLE else {}
        advice = None if lasting else look.outcome.advice()
        advice = advice or (HEAVY_TAILED.advice if owed > 1 else None)
        room = 0.0 if advice else math.inf  # a quantile of whole numbers may have no width
        if plain.half_width:
            room = precision.target(plain.mean) / plain.half_width
        usable = not advice and (plain.discarded <= MOST_DISCARDED * n or n == budget)
        if n == budget or (usable and room >= 1):
            cells = _independent_cells(look) if look.linearized.smooth else _LONG
            margin = _margin(plain, cells, normal)
            if usable and room >= margin and (cells >= _FEWEST or n == budget):
                # What the last step overshot is spent on coverage too. Rounding must not exceed it.
                outcome = _widened(plain, min(room * (1 - 1e-12), margin**2))
                return outcome.doubted({0: REPLAYED} if run.replayed else lasting)
            if n == budget:
                outcome = _widened(plain, margin)
                advice = advice or _why_not(outcome.single, precision)
                doubt = Doubt("budget-exhausted", f"stopped at max_n={budget}: {advice}")
                return outcome.doubted({0: doubt})
        growth = _NEAR_GROWTH if room >= _NEAR else _FAR_GROWTH
        owed = owed * growth if plain.status == HEAVY_TAILED.status else max(owed / growth, 1.0)
        n = math.ceil(min(n * growth, budget))
