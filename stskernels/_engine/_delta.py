"""A function of means, by the delta method: its error is that of the mean of its linear part."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from .._inputs._source import Source
from .._methods._auto import Auto
from .._methods._method import Method
from .._scan._passes import run_one
from .._scan._path import StandardizedPath
from .._scan._trace import Trace, transformed
from .._support._doubts import Doubt
from .._support._errors import InputError, InputTypeError, InputValueError
from .._support._types import Array, Discard
from ._measure import outcomes_of_trace, trace_doubts
from ._outcome import Outcome, with_ends
from ._warmup import find_warmups, latest, leading

_CELLS = 1024
_STEP = 0.05  # of a standard error, for the differences
_MOST_BEND = 0.75  # of the half-width: how far the function may leave its linear part
NONLINEAR = Doubt(
    "nonlinear",
    "the function is far from linear across the uncertainty of the means, as near a zero "
    "denominator or an extremum, so the interval does not hold; run several times longer",
)
FLAT = Doubt(
    "constant",
    "the function does not change with the means; it gets one number for each trace, so for a "
    "variance call variance, or give the squares as a trace too",
)


class _Function:
    """The user's function, whose failures are explained."""

    def __init__(self, function: Callable[..., float]) -> None:
        self._function = function

    def __call__(self, means: Array, where: str = "near the means") -> float:
        place = f"{where}, ({', '.join(f'{mean:.6g}' for mean in means)})"
        try:
            with np.errstate(all="ignore"):
                value = self._function(*means.tolist())
        except Exception as error:
            raise InputValueError(
                f"the function raised {error!r} {place}; it must take {means.size} numbers, and "
                "be defined and smooth around them"
            ) from error
        if np.ndim(value) or np.iscomplexobj(value) or not hasattr(value, "__float__"):
            raise InputTypeError(
                f"the function must give one real number; it gave {value!r:.60} {place}"
            )
        if not math.isfinite(value):
            raise InputValueError(
                f"the function gave {value} {place}; it must be finite and smooth around them"
            )
        return float(value)


def _axes(cells: Array) -> tuple[Array, Array]:
    """Return, as rows, the independent directions in which the means err, and the cells along each.

    Stepping along these keeps related means, such as those of x and x², consistent with each other.
    """
    directions, sizes, scores = np.linalg.svd(cells, full_matrices=False)
    kept = sizes > 1e-13 * sizes[0]
    return (directions * sizes).T[kept] / cells.shape[1], scores[kept] * cells.shape[1]


def _gradient(function: _Function, means: Array, steps: Array, units: Array) -> Array:
    ahead = means + steps
    behind = means - steps
    rises = np.array([function(a) - function(b) for a, b in zip(ahead, behind, strict=True)])
    runs = (ahead - behind) / units  # as they were rounded
    norms = np.maximum(np.linalg.norm(runs, axis=1), 1e-300)
    return np.linalg.lstsq(runs / norms[:, None], rises / norms)[0] / units


def _rim(arms: Array) -> Iterator[Array]:
    """Yield points on the edge of the means' uncertainty: along each axis, and between each two."""
    for arm in arms:
        yield from (arm, -arm)
    for a, b in itertools.combinations(arms / math.sqrt(2), 2):
        yield from (a + b, a - b, b - a, -a - b)


def _bend(function: _Function, means: Array, value: float, gradient: Array, arms: Array) -> float:
    try:
        gaps = [abs(function(means + step) - value - gradient @ step) for step in _rim(arms)]
    except InputError:  # the uncertainty reaches past the function's domain
        return math.inf
    return max(gaps, default=0.0)


def _linear_part(means: Array, gradient: Array, y: Array) -> Array:
    return np.einsum("s,sk->k", gradient, y - means[:, None])[None]


def function_outcome(
    user_function: Callable[..., float],
    table: Source,
    method: Method,
    level: float,
    discard: Discard,
    workers: int,
) -> Outcome:
    """Return the outcome for a function of the means of all the table's series, as a table's."""
    first, doubt = leading(table, discard, method, lambda *how: [latest(find_warmups(*how))])
    trace = Trace(table, first, slice(0, table.series))
    function = _Function(user_function)
    path = StandardizedPath(trace)
    cells = run_one(trace, path.cell_means(min(trace.steps, _CELLS)), workers)
    means = trace.reader.level + path.offset
    units = np.where(path.spread > 0, path.spread, 1.0)
    value = function(means, "at the means")
    axes, scores = _axes(cells)
    gradient = np.zeros(means.size)
    arms = axes * units
    if len(axes):
        along = Trace(Source(scores, axis=1), 0, slice(0, len(axes)))
        (errors,) = outcomes_of_trace(along, [Auto()], level)
        # Where a mean is known to nearly all its digits, a step must still show in them.
        least = 1e4 * (np.spacing(abs(means)) / np.maximum(abs(arms), 1e-300 * units)).min(axis=1)
        gradient = _gradient(function, means, arms * np.maximum(_STEP, least)[:, None], units)
        arms = arms * np.asarray(errors.interval.half_width)[:, None]

    (linear,) = transformed([trace], functools.partial(_linear_part, means, gradient), 1)
    (outcome,) = outcomes_of_trace(linear, [method], level, workers)
    found = outcome.of_series(0).single
    doubts = dict(outcome.doubts)
    if len(axes) and not gradient.any():
        doubts[0] = FLAT
    if own := trace_doubts(Source(cells, axis=1), method):
        doubts[0] = next((d for d in own.values() if d.status == "unsettled"), own[min(own)])
    rounding = 1e-12 * float(abs(value) + abs(gradient) @ abs(means))
    bend = max(_bend(function, means, value, gradient, arms) - rounding, 0.0)
    reach = math.hypot(*(arms @ gradient))  # not the method's own width, which may be erratic
    if bend > _MOST_BEND * reach and getattr(doubts.get(0), "status", None) != "unsettled":
        doubts[0] = NONLINEAR
    # What the linear part leaves out is a further error, of a sign that is not known.
    wider = math.hypot(1, min(bend / reach, 1) if reach else 0)
    ends = value + wider * (found.low - found.mean), value + wider * (found.high - found.mean)
    return with_ends(
        outcome.interval, [value], [ends[0]], [ends[1]], {0: doubt} if doubt else doubts
    )
