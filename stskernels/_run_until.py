"""Run a simulation until its mean is known well enough."""

import math
from collections.abc import Callable

from scipy import special

from ._engine._drawing import REPLAYED, DrawnRun
from ._engine._outcome import Outcome, build_outcome, deliver_single
from ._methods._auto import HEAVY_TAILED
from ._result import Single
from ._support._checks import between, check_level, share, whole_number
from ._support._doubts import Doubt
from ._support._errors import InputTypeError, InputValueError
from ._support._types import Data

_FIRST_LOOK = 1024
_MOST_DISCARDED = 0.1  # of the run; a larger cut may be an excursion, or leave a tail
_FAR_GROWTH = 1.8
_NEAR_GROWTH = 1.07  # of the run, from one look to the next
_NEAR = 0.7  # the target over the half-width
_FEWEST = 90
_LONG = 200  # independent cells, of 256: to stop at all, and without a margin for them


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


def _why_not(found: Single, target: float, relative_only: bool) -> str:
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
    draw: Callable[[int], Data],
    *,
    relative_precision: float | None = None,
    absolute_precision: float | None = None,
    confidence_level: float = 0.95,
    max_n: int = 10**9,
) -> Single:
    """Draw from a simulation, in fixed memory, until the ``"auto"`` interval is narrow enough.

    The warm-up is removed. The run stops once the status is ``"ok"`` and the precision is met with
    a margin. The interval is widened into that margin, to pay for choosing when to stop.

    Parameters
    ----------
    draw : callable
        ``draw(k)`` returns the next k values of one continuing run.
    relative_precision : float, optional
        The half-width wanted, as a share of the mean's magnitude.
    absolute_precision : float, optional
        The half-width wanted, in the data's units. If both are given, either is enough.
    confidence_level : float, default 0.95
        The share of runs in which the interval should hold the true value.
    max_n : int, default 10**9
        The most values to draw, warm-up included.

    Returns
    -------
    Interval
        ``n + discarded`` values were drawn.

    Warns
    -----
    TraceWarning
        If `max_n` comes first. The status is then ``"budget-exhausted"``. If `draw` starts afresh
        with one seed at each call, it is ``"duplicated"``.

    See Also
    --------
    Accumulator : For a simulation that must drive itself.
    select_best : Races several simulations.

    Examples
    --------
    >>> import stskernels as sts
    >>> queue = sts.models.MM1Waits(0.5, start=0, rng=1)
    >>> r = sts.run_until(queue.draw, relative_precision=0.05)
    >>> r.status, r.half_width <= 0.05 * r.mean
    ('ok', True)
    """
    if not callable(draw):
        raise InputTypeError(
            f"draw must be a function that returns the next k values; got {draw!r:.60}. For data "
            "in hand, call interval"
        )
    relative = absolute = 0.0
    if relative_precision is not None:
        relative = share("relative_precision", relative_precision, 0.01)
    if absolute_precision is not None:
        absolute = between("absolute_precision", absolute_precision, 0, math.inf)
    if not (relative or absolute):
        raise InputValueError("give relative_precision, such as 0.01, or absolute_precision")
    level = check_level(confidence_level)
    budget = whole_number("max_n", max_n, 2)
    normal = math.sqrt(2) * float(special.erfinv(level))

    run = DrawnRun(draw)
    n = min(_FIRST_LOOK, budget)
    # A heavy tail looks light between its extremes. So the run must grow without that status by
    # as large a factor as it grew with it.
    owed = 1.0
    while True:
        run.extend(n)
        look = run.look(level)
        plain = look.single
        advice = look.advice() or (HEAVY_TAILED.advice if owed > 1 else None)
        target = max(relative * abs(plain.mean), absolute)
        room = target / plain.half_width if plain.half_width else 0.0
        usable = not advice and (plain.discarded <= _MOST_DISCARDED * n or n == budget)
        if n == budget or (usable and room >= 1):
            cells = run.independent_cells(plain)
            margin = _margin(plain, cells, normal)
            if usable and room >= margin and (cells >= _FEWEST or n == budget):
                # What the last step overshot is spent on coverage too. Rounding must not exceed it.
                outcome = _widened(plain, min(room * (1 - 1e-12), margin**2))
                return deliver_single(outcome.doubted({0: REPLAYED} if run.replayed else {}))
            if n == budget:
                outcome = _widened(plain, margin)
                advice = advice or _why_not(outcome.single, target, not absolute)
                doubt = Doubt("budget-exhausted", f"stopped at max_n={budget}: {advice}")
                return deliver_single(outcome.doubted({0: doubt}))
        growth = _NEAR_GROWTH if room >= _NEAR else _FAR_GROWTH
        owed = owed * growth if plain.status == HEAVY_TAILED.status else max(owed / growth, 1.0)
        n = math.ceil(min(n * growth, budget))
