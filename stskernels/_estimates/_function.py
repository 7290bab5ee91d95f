"""A function of means, by the delta method: its error is that of the mean of its linear part."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._methods._auto import Auto
from .._methods._method import Method
from .._methods._spectrum import FINE_CELLS
from .._scan._ragged_array import Ragged
from .._scan._runs import Runs
from .._support._doubts import Doubt
from .._support._errors import InputError, InputTypeError, InputValueError
from .._support._types import Array
from ._mean_of_runs import doubts_of_values, mean_of_runs
from ._outcome import Outcome
from ._sample import Sample
from ._statistic import Linearized, Statistic

_LONG = 2**17  # steps
_STEP = 0.05  # of a standard error, for the differences
_MOST_BEND = 0.75  # of the half-width: how far the function may leave its linear part
_NONLINEAR = Doubt(
    "nonlinear",
    "the function is far from linear across the uncertainty of the means, as near a zero "
    "denominator or an extremum, so the interval does not hold; run several times longer",
)
_FLAT = Doubt(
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


def _cells(runs: Runs) -> tuple[Array, Array, Array]:
    """Return the means over all the runs, a unit for each, and the cells about them.

    The cells are a table with a row for each series, in which the runs follow each other.
    """
    cells, means, spreads = runs.cell_means(_cell_counts(runs))
    gaps = runs.gaps_to_overall(means)
    units = np.maximum(spreads, abs(gaps)).max(axis=0)
    units[units == 0] = 1
    values = cells.values * cells.repeated(spreads / units) + cells.repeated(gaps / units)
    table = cells._replace(values=values).take(runs.by_series).values.reshape(runs.series, -1)
    return means[0] - gaps[0], units, table


def _cell_counts(runs: Runs) -> Array:
    return np.minimum(runs.steps, FINE_CELLS)


def _as_runs(table: Array, runs: Runs) -> Runs:
    """Take each row of such a table as a series."""
    counts = _cell_counts(runs)[:, :1]
    starts = counts.cumsum(axis=0) - counts + np.arange(len(table)) * table.shape[1]
    cells = Ragged.gathered(table.ravel(), starts.ravel(), counts.repeat(len(table)))
    return runs.of_cells(cells)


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


class _FunctionOfMeans(Linearized):
    def __init__(
        self,
        user_function: Callable[..., float],
        level: float,
        sample: Sample,
        methods: Sequence[Method],
    ) -> None:
        runs = sample.runs
        function = _Function(user_function)
        means, units, cells = _cells(runs)
        self._stand_ins = _as_runs(cells, runs)
        self._value = function(means, "at the means")
        axes, scores = _axes(cells)
        gradient = np.zeros(means.size)
        arms = axes * units
        if len(axes):
            # Where a mean is known to nearly all its digits, a step must still show in them.
            fineness = np.spacing(abs(means)) / np.maximum(abs(arms), 1e-300 * units)
            steps = arms * np.maximum(_STEP, 1e4 * fineness.min(axis=1))[:, None]
            gradient = _gradient(function, means, steps, units)
            (errors,) = mean_of_runs(_as_runs(scores, runs), [Auto()], level)
            arms = arms * errors.half_width[:, None]
        self._flat = len(axes) and not gradient.any()
        rounding = 1e-12 * float(abs(self._value) + abs(gradient) @ abs(means))
        self.bend = max(_bend(function, means, self._value, gradient, arms) - rounding, 0.0)
        self._reach = math.hypot(*(arms @ gradient))  # a method's own width may be erratic
        self._influence = runs.transformed(_linear_part, means, gradient, series=1)
        long = runs.steps.min() >= _LONG and not (runs.independent or runs.weighted)
        if long and all(isinstance(method, Auto) for method in methods):
            # "auto" would read the runs again only to find these same cells.
            super().__init__(_as_runs(((gradient * units) @ cells)[None], runs))
        else:
            super().__init__(self._influence)

    def influence(self) -> Runs:
        return self._influence

    def finish(self, means: Outcome, method: Method) -> Outcome:
        doubt = _FLAT if self._flat else means.doubts.get(0)
        if own := doubts_of_values(self._stand_ins, method):
            doubt = next((d for d in own.values() if d.status == "unsettled"), own[min(own)])
        if self.bend > _MOST_BEND * self._reach and not (doubt and doubt.status == "unsettled"):
            doubt = _NONLINEAR
        # What the linear part leaves out is a further error, of a sign that is not known.
        wider = math.hypot(1, min(self.bend / self._reach, 1) if self._reach else 0)
        below, above = means.arms
        found = means.with_arms(np.array([self._value]), wider * below, wider * above)
        return found._replace(doubts={0: doubt} if doubt else {})


def function_of(user_function: Callable[..., float], level: float) -> Statistic:
    """Return the statistic that is a function of the means of all a table's series."""
    if not callable(user_function):
        raise InputTypeError(
            f"f must be a function of the means, given first; got {user_function!r:.60}"
        )
    linearize = functools.partial(_FunctionOfMeans, user_function, level)
    return Statistic("function of means", linearize, joins_series=True, most_packed=0)
