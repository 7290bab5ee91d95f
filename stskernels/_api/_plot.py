"""The figure that an analyst checks before trusting an interval."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._estimates._settings import Settings, settings_of
from .._figures._diagnostics import draw_runs
from .._figures._overview import MOST_PANELS, overview
from .._files._request import Request
from .._inputs._from_arrays import Given, quantities_given, series_given
from .._inputs._items import is_trace, items_of
from .._methods._method import Method
from .._methods._resolve import resolve_for_runs
from .._scan._stream import Stream
from .._study._summaries import summarise, take_panels
from .._support._errors import InputTypeError, InputValueError
from .._support._extras import require
from .._support._report import Report
from .._support._types import Data, Discard, Stamp, Times
from ._delivery import tell

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _name_of(y: object) -> str:
    """Return the name of a pandas or polars series or of a DataArray, which runs must share."""
    runs = y if isinstance(y, list | tuple) and is_trace(y[0]) else [y]
    names = {getattr(run, "name", None) for run in runs if hasattr(run, "to_numpy")}
    name = names.pop() if len(names) == 1 else None
    return "value" if name in (None, "") else str(name)


def _draw_columns(runs: Sequence[object], settings: Settings, title: str) -> "Figure":
    """Draw a panel for each column of the accumulators, which are runs of one system."""
    report = Report()
    items = items_of(list(runs), None)
    table = summarise(items, Request(pool=len(runs) > 1), settings, [], report, sketched=True)
    for error in table.errors.values():
        raise InputValueError(error)
    if len(table) > MOST_PANELS:
        report.note("", f"only the first {MOST_PANELS} columns are drawn")
    tell(report)
    panels = take_panels(table, [heading.name for heading in table.headings[:MOST_PANELS]])
    return overview(panels, settings.level, title)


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
    workers: int | None = None,
    progress: bool = False,
) -> "Figure":
    """Draw the trace, its running mean, its standardized path and its batch-means errors.

    The trace is thinned to its least and greatest value in each of 2,048 cells, so any length
    draws equally fast. This needs Matplotlib (the ``plot`` extra).

    Parameters
    ----------
    y : array_like, path or Accumulator, or a list of them
        One series. Several runs, or the chains of an xarray DataArray, are drawn over each other,
        with their average, and pooled as by `across_replications`. An accumulator with several
        columns gets a panel for each.
    method, confidence_level, times, end, weights, start, discard, period, workers, progress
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
    methods = [resolve_for_runs(method)]
    with settings_of(
        methods, confidence_level, discard, start, period, workers, progress
    ) as settings:
        runs = y if isinstance(y, list | tuple) else [y]
        if any(isinstance(run, Stream) and run._series > 1 for run in runs[:1]):
            if any(given is not None for given in (times, end, weights)):
                raise InputTypeError(
                    "an accumulator keeps its own times; give times and end when you call its "
                    "update"
                )
            return _draw_columns(runs, settings, title or "")
        sources = quantities_given(series_given(y, times, end, weights)).sources(0)
        return draw_runs(Given(sources).batch, settings, title, _name_of(y))
