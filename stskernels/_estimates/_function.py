"""A function of the means of a table's series: its error is that of the mean of its linear part."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._methods._auto import Auto
from .._methods._method import Method
from .._methods._spectrum import FINE_CELLS
from .._scan._ragged_array import Ragged
from .._scan._runs import Runs
from .._support._errors import InputTypeError
from .._support._types import Array, Counts
from ._linear_map import Function, LinearMap
from ._mean_of_runs import doubts_of_values, mean_of_runs
from ._outcome import Outcome
from ._sample import Sample
from ._statistic import Linearized, Statistic

_LONG = 2**17  # steps


def cells_side_by_side(runs: Runs) -> tuple[Array, Array, Array]:
    """Return the means over all the runs, a unit for each, and the cells about them.

    The cells are a table with a row for each series, in which the runs follow each other.
    """
    cells, means, spreads = runs.cell_means(cell_counts(runs))
    gaps = runs.gaps_to_overall(means)
    units = np.maximum(spreads, abs(gaps)).max(axis=0)
    units[units == 0] = 1
    values = cells.values * cells.repeated(spreads / units) + cells.repeated(gaps / units)
    table = cells._replace(values=values).take(runs.by_series).values.reshape(runs.series, -1)
    return means[0] - gaps[0], units, table


def cell_counts(runs: Runs) -> Counts:
    return np.minimum(runs.steps, FINE_CELLS)


def _as_runs(table: Array, runs: Runs) -> Runs:
    """Take each row of such a table as a series."""
    return runs.of_cells(Ragged.of_runs(table, cell_counts(runs)[:, 0]))


def _axes(cells: Array) -> tuple[Array, Array]:
    """Return, as rows, the independent directions in which the means err, and the cells along each.

    Stepping along these keeps related means, such as those of x and x², consistent with each other.
    """
    directions, sizes, scores = np.linalg.svd(cells, full_matrices=False)
    kept = sizes > 1e-13 * sizes[0]
    return (directions * sizes).T[kept] / cells.shape[1], scores[kept] * cells.shape[1]


def _linear_part(means: Array, slopes: Array, y: Array) -> Array:
    return slopes @ (y - means[:, None])


class _FunctionOfMeans(Linearized):
    def __init__(
        self,
        user_function: Callable[..., Any],
        level: float,
        sample: Sample,
        methods: Sequence[Method],
    ) -> None:
        runs = sample.runs
        means, units, cells = cells_side_by_side(runs)
        self._stand_ins = _as_runs(cells, runs)
        axes, scores = _axes(cells)
        lengths = np.empty(0)
        if len(axes):
            lengths = mean_of_runs(_as_runs(scores, runs), [Auto()], level)[0].half_width
        function = Function(lambda point: user_function(*point.tolist()), f"{means.size} numbers")
        self._map = linear = LinearMap(function, means, units, axes, lengths)
        self.elements = linear.elements
        self.bend = float(linear.bend.max())
        self._influence = runs.transformed(
            _linear_part, means, linear.slopes, series=linear.value.size
        )
        long = runs.steps.min() >= _LONG and not (runs.independent or runs.weighted)
        if long and all(isinstance(method, Auto) for method in methods):
            # "auto" would read the runs again only to find these same cells.
            super().__init__(_as_runs((linear.slopes * units) @ cells, runs))
        else:
            super().__init__(self._influence)

    def influence(self) -> Runs:
        return self._influence

    def finish(self, means: Outcome, method: Method) -> Outcome:
        inherited = self._map.inherited(doubts_of_values(self._stand_ins, method))
        return self._map.finish(means, inherited, self._map.reach)  # its own width may be erratic


def check_function(function: object, takes: str) -> None:
    if not callable(function):
        raise InputTypeError(f"f must be a function of {takes}, given first; got {function!r:.60}")


def function_of(user_function: Callable[..., Any], level: float) -> Statistic:
    """Return the statistic that is a function of the means of all a table's series."""
    check_function(user_function, "the means")
    linearize = functools.partial(_FunctionOfMeans, user_function, level)
    return Statistic("function of means", linearize, joins_series=True, most_packed=0)
