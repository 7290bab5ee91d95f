"""The figure that an analyst checks before trusting an interval."""

import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._figures._diagnostics import draw_runs
from ._inputs._source import Source
from ._inputs._start import since
from ._inputs._weight_stamps import WeightStamps
from ._methods._method import Method
from ._support._checks import check_level, check_period, worker_count
from ._support._errors import InputValueError, in_one_of
from ._support._extras import require
from ._support._types import Data, Discard, Stamp, Times

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _each(name: str, given: Any, count: int) -> Sequence[Any]:
    if given is None:
        return [None] * count
    if not isinstance(given, list | tuple) or len(given) != count:
        raise InputValueError(f"{name} must be a list, with an array for each of the {count} runs")
    return given


def _sources(y: Any, times: Any, end: Stamp | None, weights: Data | None) -> list[Source]:
    if isinstance(y, list | tuple) and y and not isinstance(y[0], numbers.Number | np.generic):
        runs = zip(y, _each("times", times, len(y)), _each("weights", weights, len(y)), strict=True)
        sources = []
        for k, (values, stamps, own) in enumerate(runs):
            with in_one_of(k, len(y)):
                if own is not None and stamps is None:  # in one unit for all the runs
                    stamps = WeightStamps(own)
                    own = None
                sources.append(Source(values, 0, stamps, end, own))
    else:
        sources = [Source(y, 0, times, end, weights)]
    for source in sources:
        if source.table:
            raise InputValueError(
                f"plot draws one series; got shape {source.array.shape}. Choose a column, or give "
                "several runs of it as a list"
            )
    return sources


def plot(
    y: Data | Sequence[Data],
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    times: Times | Sequence[Times] | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    period: float | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw the trace, its running mean, its standardized path and its batch-means errors.

    The trace is thinned to its least and greatest value in each of 2,048 cells, so any length
    draws equally fast. This needs Matplotlib (the ``plot`` extra).

    Parameters
    ----------
    y : array_like or path, or a list of them
        One series. Several runs are drawn over each other, and pooled as by `across_replications`.
    method, confidence_level, times, end, weights, start, discard, period
        As for `interval`. For several runs, `times` and `weights` are lists.
    title : str, optional
        Shown above the interval.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig` method. A notebook shows it.

    See Also
    --------
    interval : Gives the numbers.

    Examples
    --------
    >>> import stskernels as sts
    >>> figure = sts.plot(sts.models.AR1(0.9, rng=1).draw(10_000), discard=500)
    >>> len(figure.axes)
    4
    """
    require("matplotlib.figure", "plot")
    level = check_level(confidence_level)
    workers = worker_count(None)
    sources = [since(source, start) for source in _sources(y, times, end, weights)]
    return draw_runs(sources, method, level, discard, check_period(period), title, workers)
