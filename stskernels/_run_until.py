"""Run a simulation until its mean is known well enough."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ._accumulator import Accumulator
from ._assemble import Outcome, check_level, deliver
from ._methods._auto import Auto
from ._result import Interval
from ._trace._source import numeric

_FIRST_LOOK = 1024
_MOST_DRAWN = 2**18  # values in one call
_MOST_DISCARDED = 0.1  # of the run; a larger cut may be an excursion, or leave a tail
_FAR_GROWTH, _NEAR_GROWTH = 1.8, 1.15  # of the run, from one look to the next


def _precision(name: str, value: Any, limit: float) -> float:
    if value is None:
        return 0.0
    if isinstance(value, bool | str) or not hasattr(value, "__float__") or np.ndim(value):
        raise TypeError(f"{name} must be a number such as 0.01; got {value!r}")
    if not 0 < value < limit:
        hint = f": did you mean {value / 100:g}?" if 1 <= value < 100 else ""
        raise ValueError(f"{name} must lie strictly between 0 and {limit}; got {value}{hint}")
    return float(value)


def _budget(max_n: Any) -> int:
    remedy = f"max_n must be a whole number of at least 2, such as 10**9; got {max_n!r}"
    if isinstance(max_n, bool) or not isinstance(max_n, int | float | np.integer | np.floating):
        raise TypeError(remedy)
    if not 2 <= max_n < math.inf or max_n != int(max_n):
        raise ValueError(remedy)
    return int(max_n)


class _Run:
    """The values drawn so far."""

    def __init__(self, draw: Callable[[int], Any]) -> None:
        self.draw, self.values = draw, Accumulator()
        self.start, self.flat = None, 0  # the first value, and how long the run has kept to it

    def extend(self, n: int) -> None:
        while (held := self.values.n) < n:
            count = min(n - held, _MOST_DRAWN)
            chunk = numeric(self.draw(count))
            if tuple(chunk.shape) != (count,):
                raise ValueError(
                    f"draw({count}) must return the next {count} values of one series; got shape "
                    f"{chunk.shape}"
                )
            self.values.update(chunk)
            if self.flat == held:
                chunk = np.asarray(chunk[:])
                self.start = self.start if held else chunk[0]
                self.flat += int(np.argmax(np.append(chunk != self.start, True)))

    def look(self, level: float) -> Outcome:
        """Return the interval after the warm-up, of which a constant start is always part."""
        outcome = self.values._outcomes([Auto()], level, "auto")[0]
        if outcome.advice or self.flat <= max(outcome.interval.discarded, 1):
            return outcome
        if 2 * self.flat > self.values.n:
            return Outcome(outcome.interval, "the trace is constant for most of the run")
        return self.values._outcomes([Auto()], level, self.flat)[0]


def _widened(found: Interval, factor: float) -> Interval:
    return replace(
        found,
        low=found.mean - factor * (found.mean - found.low),
        high=found.mean + factor * (found.high - found.mean),
        half_width=factor * found.half_width,
        critical_value=factor * found.critical_value,
    )


def _why_not(found: Interval, target: float, relative_only: bool) -> str:
    if relative_only and found.low <= 0 <= found.high:
        return (
            "the mean cannot be told from zero, which puts a relative precision out of reach; "
            "give absolute_precision"
        )
    ratio = found.half_width / target
    return (
        f"the half-width is {found.half_width:.3g} and the target {target:.3g}, which needs about "
        f"{ratio * ratio:.2g} times as many values; raise max_n or ask for less"
    )


def run_until(
    draw: Callable[[int], Any],
    *,
    relative_precision: float | None = None,
    absolute_precision: float | None = None,
    confidence_level: float = 0.95,
    max_n: int = 10**9,
) -> Interval:
    """Draw from a simulation, in fixed memory, until the ``"auto"`` interval is narrow enough.

    The warm-up is removed. The run stops once two looks in a row find the status ``"ok"`` and the
    precision met. The interval is widened a little, to pay for choosing when to stop.

    Parameters
    ----------
    draw : callable
        ``draw(k)`` returns the next k values of one continuing run.
    relative_precision : float, optional
        The half-width wanted, as a share of the mean's magnitude.
    absolute_precision : float, optional
        The half-width wanted, in the data's units. If both are given, either is enough.
    confidence_level : float, default 0.95
    max_n : int, default 10**9
        The most values to draw, warm-up included.

    Returns
    -------
    Interval
        ``n + discarded`` values were drawn.

    Warns
    -----
    TraceWarning
        If `max_n` comes first. The status is then ``"budget-exhausted"``.

    Examples
    --------
    >>> import stskernels as sts
    >>> queue = sts.models.MM1Waits(0.5, start=0, rng=1)
    >>> r = sts.run_until(queue.draw, relative_precision=0.05)
    >>> r.status, r.half_width <= 0.05 * r.mean
    ('ok', True)
    """
    if not callable(draw):
        raise TypeError(
            f"draw must be a function that returns the next k values; got {draw!r:.60}. For data "
            "in hand, call interval"
        )
    relative = _precision("relative_precision", relative_precision, 1)
    absolute = _precision("absolute_precision", absolute_precision, math.inf)
    if not (relative or absolute):
        raise ValueError("give relative_precision, such as 0.01, or absolute_precision")
    level, budget = check_level(confidence_level), _budget(max_n)
    normal = math.sqrt(2) * float(special.erfinv(level))

    run, n, met = _Run(draw), min(_FIRST_LOOK, budget), False
    while True:
        run.extend(n)
        plain, advice = run.look(level)
        # Stopping favours the looks that underestimate the error, and the more so the less sure
        # the interval is of that error. So its doubt sets both a longer check and a wider answer.
        doubt = max(plain.critical_value / normal, 1.0)
        found = _widened(plain, math.sqrt(doubt))
        target = max(relative * abs(found.mean), absolute)
        usable = not advice and (found.discarded <= _MOST_DISCARDED * n or n == budget)
        if usable and found.half_width <= target and (met or n == budget):
            return found
        if n == budget:
            advice = f"stopped at max_n={budget}: {advice or _why_not(found, target, not absolute)}"
            return deliver([Outcome(replace(found, status="budget-exhausted"), advice)])[0]
        met = usable and plain.half_width <= target
        growth = _NEAR_GROWTH if 0 < plain.half_width <= 1.5 * target else _FAR_GROWTH
        n = math.ceil(min(n * (max(growth, doubt) if met else growth), budget))
