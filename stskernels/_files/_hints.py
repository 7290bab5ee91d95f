"""Notice, from a series' first values, that a plain mean is probably not what is wanted."""

import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._inputs._arrays import is_lazy
from .._inputs._dimensions import sliced_lazily
from .._inputs._gate import with_gaps
from .._support._extras import require
from .._support._messages import option
from .._support._types import Array
from .._support._wording import listing
from ._series import Series

_MOST_SERIES = 64
_HEAD = 2048
_FEWEST = 32
DIVERGENT = (
    "the sampler reports divergent transitions, {} in all: it may have missed part of the "
    "posterior, which no interval can show; raise its target acceptance rate, or reparameterize"
)
_names_a_state = re.compile(r"queue|length|in.?system|busy|occup|inventory|stock|wip", re.I).search


def _those(found: Sequence[Series], test: Callable[[Series, Array], object]) -> str:
    """List the columns that pass a test. Stores that are costly to read are not looked at."""
    chosen = [
        series
        for series in found[:_MOST_SERIES]
        if sliced_lazily(series.values) and not series.ready and series.values.shape[0] >= _FEWEST
    ]
    heads = [series.values[:_HEAD] for series in chosen]
    if any(map(is_lazy, heads)):
        heads = require("dask", "dask").compute(*heads)
    names: dict[str, None] = {}
    for series, head in zip(chosen, heads, strict=True):
        with np.errstate(all="ignore"):
            if test(series, np.asarray(with_gaps(head), np.float64)):
                names[repr(series.column)] = None
    return listing(names)


def _is_state(series: Series, head: Array) -> bool:
    """Whether it is a count that is logged at each change."""
    changes = np.diff(head)
    if (head % 1).any() or not changes.min() < 0 < changes.max():
        return False
    return bool(_names_a_state(series.column) or np.mean(abs(changes) == 1) > 0.7)


def unused_stamps(found: Sequence[Series], clock: str) -> Iterator[str]:
    """`clock` is a column of uneven times that does not weight the rows."""
    if states := _those(found, _is_state):
        yield (
            f"the rows count equally, though their times are uneven; if {states} holds until the "
            "next row, as a queue's length does, give " + option("time", clock)
        )


def _wraps(period: float, series: Series, head: Array) -> bool:
    """Whether it stays within one turn, and leaps from end to end far oftener than halfway."""
    if series.period:
        return False
    turns = head / period
    least = -0.5 if turns.min() < -0.01 else 0.0
    leaps = abs(np.diff(turns))
    inside = least - 0.001 <= turns.min() and turns.max() <= least + 1.001
    return bool(inside and np.sum(leaps > 0.9) >= 4 + 2 * np.sum(abs(leaps - 0.5) < 0.2))


def unused_period(found: Sequence[Series]) -> Iterator[tuple[str, float]]:
    """Say which series look like angles, and give the period that they seem to have."""
    for period in (360, math.tau):
        if names := _those(found, functools.partial(_wraps, period)):
            yield f"{names} wraps round as an angle does, but is averaged as a plain number", period


def unfitting_period(found: Sequence[Series], given: float) -> Iterator[str]:
    """Say where the period that the user has `given` seems not to fit."""
    declared = any(series.period for series in found)

    def misfits(series: Series, head: Array) -> bool:
        if declared:
            return not math.isclose(series.period or 0, given, rel_tol=1e-4)
        return bool(abs(head).max() > 1.01 * given)

    if names := _those(found, misfits):
        why = "the file says otherwise" if declared else "its values pass that"
        yield (
            f"{names} is taken as an angle with the period {given:g}, though {why}; check the "
            "unit, or choose the angles with " + option("columns")
        )


def divergences(variables: Mapping[Any, Any]) -> list[str]:
    """Return a note if a sampler's statistics, under Stan's or ArviZ's name, record any."""
    found = (variables[name] for name in ("divergent__", "diverging") if name in variables)
    flags = [np.asarray(each) for each in found]
    count = sum(np.count_nonzero(each == 1) for each in flags if each.dtype.kind in "biuf")
    return [DIVERGENT.format(f"{count:,}")] if count else []
