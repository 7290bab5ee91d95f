"""The average of several runs along their time, and Welch's figure of a warm-up."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._estimates._estimate import estimate
from .._estimates._sample import Sample
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN
from .._methods._auto import Auto
from .._scan._chunked import traces_of
from .._scan._path import cell_means
from .._scan._stamps import moment_of
from .._scan._trace import Trace
from .._support._errors import InputError, InputValueError
from .._support._types import Array, Sliceable, Stamp
from ._sketch import ACCENT, ALARM, INK, add_key, axis_label, finished, new_grid, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CELLS = 8192  # of each run
_SPAN = 2**20  # rows that are read at once
_POINTS = 400
_WINDOW = 21  # points in the moving average


class Course(NamedTuple):
    """A run as running totals, from which its mean over any stretch of time follows."""

    times: Array
    totals: Array  # of the values, each times its weight
    weights: Array
    cut: float  # the time from which the values count
    unit: str


def course_of(kept: Trace) -> Course:
    """Follow a run from its very first observation, if what was cut can be read."""
    try:
        whole = kept.starting_at(0)
        path, cells = cell_means(whole, min(_CELLS, whole.steps))
    except InputError:
        whole = kept
        path, cells = cell_means(whole, min(_CELLS, whole.steps))
    times = np.linspace(0, whole.length, cells.size + 1)
    totals = np.append(0, np.cumsum((path.mean + path.spread * cells[0]) * np.diff(times)))
    return Course(times, totals, times, whole.length - kept.length, axis_label(unit_of(whole)))


def _course_by_clock(kept: Trace, clock: Sliceable, start: Stamp | None, name: str) -> Course:
    """Follow a run along a clock, where each row counts once."""
    source = kept.source
    spans = [slice(lo, min(lo + _SPAN, source.size)) for lo in range(0, source.size, _SPAN)]
    ends = [function(clock[span]) for span in spans for function in (np.nanmin, np.nanmax)]
    times = np.linspace(min(ends), max(ends), _CELLS + 1)
    totals, counts = np.zeros((2, _CELLS))
    for span in spans:
        values = np.ravel(source.part(kept.group, span))
        good = np.isfinite(values) & np.isfinite(clock[span])
        limits = times[0], times[-1]
        totals += np.histogram(clock[span][good], _CELLS, limits, weights=values[good])[0]
        counts += np.histogram(clock[span][good], _CELLS, limits)[0]
    cut = float(clock[kept.first]) if kept.first else times[0]
    if start is not None and kept.first == source.skipped:
        cut = max(float(moment_of(start, source.origin, source.zoned)[0]), times[0])
    dated = isinstance(source.origin, np.datetime64 | np.timedelta64)
    unit = f"{name}, in seconds since the first" if dated else name
    return Course(times, np.append(0, totals.cumsum()), np.append(0, counts.cumsum()), cut, unit)


def _sums(courses: Sequence[Course], edges: Array) -> tuple[Array, Array]:
    """Return the totals and the weights of all the runs up to each edge."""
    totals = sum(np.interp(edges, each.times, each.totals) for each in courses)
    weights = sum(np.interp(edges, each.times, each.weights) for each in courses)
    return np.asarray(totals), np.asarray(weights)


def _edges(courses: Sequence[Course], count: int) -> Array:
    count = min(count, max(each.times.size for each in courses) - 1)
    first = min(each.times[0] for each in courses)
    return np.linspace(first, max(each.times[-1] for each in courses), count + 1)


def average_of(courses: Sequence[Course], count: int, window: int = 1) -> tuple[Array, Array]:
    """Return the middles of equal cells of time, and the runs' average in a window round each.

    As in Welch's method, the window narrows towards the ends, and so stays centred.
    """
    edges = _edges(courses, count)
    totals, weights = _sums(courses, edges)
    cells = np.arange(edges.size - 1)
    reach = np.minimum(np.minimum(cells, cells[::-1]), window // 2)
    lo = cells - reach
    hi = cells + reach + 1
    with np.errstate(divide="ignore", invalid="ignore"):  # no row need lie in a cell
        average = (totals[hi] - totals[lo]) / (weights[hi] - weights[lo])
    return (edges[:-1] + edges[1:]) / 2, average


class WarmupPanel(NamedTuple):
    title: str
    courses: Sequence[Course]
    mean: float
    status: str


def warmup_panel(title: str, sample: Sample, settings: Settings, clock_name: str) -> WarmupPanel:
    if sample.runs.independent:
        raise InputValueError("each run is one number, so it has no warm-up to draw")
    found = estimate(sample, MEAN, [Auto()], settings.level)[0].outcome.single
    courses = []
    for trace in traces_of(sample.on_a_line()):
        clock = trace.source.clock
        if clock is None or trace.timed:
            courses.append(course_of(trace))
        else:
            courses.append(_course_by_clock(trace, clock, settings.start, clock_name))
    return WarmupPanel(title, courses, found.mean, found.status)


def _draw_panel(axes: "Axes", panel: WarmupPanel, name: str) -> None:
    courses = panel.courses
    axes.plot(
        *average_of(courses, _POINTS), color=INK, lw=0.6, alpha=0.45, label="average of the runs"
    )
    axes.plot(*average_of(courses, _POINTS, _WINDOW), color=INK, lw=1.8, label="moving average")
    axes.axhline(panel.mean, color=ACCENT, lw=1.2, label="mean after the cut")
    first = min(each.times[0] for each in courses)
    cuts = sorted(each.cut for each in courses)
    if cuts[-1] > first:
        axes.axvspan(first, cuts[0], color="0.5", alpha=0.35, lw=0, label="discarded")
    if cuts[-1] - cuts[0] > (courses[0].times[-1] - first) / _POINTS:
        axes.axvspan(
            cuts[0], cuts[-1], color="0.5", alpha=0.15, lw=0, label="discarded from some runs"
        )
    runs = f"{len(courses)} runs" if len(courses) > 1 else "1 run"
    heading = ", ".join(filter(None, [panel.title, runs])) + f": {panel.status}"
    colour = "black" if panel.status == "ok" else ALARM
    axes.set_title(heading, loc="left", fontsize=10, color=colour, parse_math=False)
    axes.set_xlabel(courses[0].unit, parse_math=False)
    axes.set_ylabel(name, parse_math=False)


def draw_warmups(panels: Sequence[WarmupPanel], name: str) -> "Figure":
    figure, grid = new_grid(len(panels), 2.4)
    for axes, panel in zip(grid, panels, strict=True):
        _draw_panel(axes, panel, name)
    add_key(figure)
    return finished(figure)
