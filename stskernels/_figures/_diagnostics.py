"""The four panels that an analyst checks before trusting an interval."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._estimates._cut import Batch, cut
from .._estimates._estimate import estimate
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN
from .._result import Single
from .._scan._chunked import traces_of
from .._scan._path import cell_means
from .._scan._trace import Trace
from .._support._types import Array
from ..kernels._steps import equal_cuts
from ._sketch import ACCENT, Sketch, draw_traces, finished, ink, new_figure, sketch
from ._welch import average_of, course_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CELLS = 4096
_AVERAGE_CELLS = 200
_MOST_NAMED = 8  # runs in the key


class _Run(NamedTuple):
    sketch: Sketch
    mean: float
    deviations: Array  # of equal cells of time, from that mean
    length: float
    error: float  # of its own mean, if the interval's standard error is right


def _measure(trace: Trace, error: float) -> _Run:
    path, cells = cell_means(trace, min(_CELLS, trace.steps))
    return _Run(sketch(trace, 0), path.mean.item(), cells[0] * path.spread[0], trace.length, error)


def _caption(axes: "Axes", title: str, **labels: str) -> None:
    axes.set_title(title, loc="left")
    axes.set(**labels)
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, fontsize=9)


def _draw_running_means(axes: "Axes", runs: Sequence[_Run], result: Single) -> None:
    level = f"{100 * result.confidence_level:g}% interval"
    axes.axhspan(result.low, result.high, color=ACCENT, alpha=0.2, lw=0, label=level)
    low = result.low
    high = result.high
    for k, (drawn, mean, deviations, length, _) in enumerate(runs):
        counts = np.arange(1, deviations.size + 1)
        running = mean + np.cumsum(deviations) / counts
        axes.plot(drawn.kept + counts * (length / counts.size), running, color=ink(k))
        late = running[running.size // 20 :]  # the first few means would flatten the rest
        low = min(late.min(), low)
        high = max(late.max(), high)
    if high > low:
        axes.set_ylim(low - (high - low) / 5, high + (high - low) / 5)


def _draw_paths(axes: "Axes", runs: Sequence[_Run]) -> None:
    t = np.linspace(0, 1, 513)
    band = 1.96 * np.sqrt(t * (1 - t))
    axes.fill_between(t, -band, band, color=ACCENT, alpha=0.2, lw=0, label="pointwise 95% band")
    for k, each in enumerate(runs):
        path = np.append(0, np.cumsum(each.deviations)) / each.deviations.size / (each.error or 1)
        axes.plot(np.linspace(0, 1, path.size), path, color=ink(k))


def _draw_batches(axes: "Axes", runs: Sequence[_Run], result: Single) -> None:
    """Each run's errors are scaled to the length of all the runs, as the interval's is."""
    total = sum(each.length for each in runs)
    for k, (_, _, deviations, length, _) in enumerate(runs):
        size = deviations.size
        unit = np.abs(deviations).max() or 1.0
        counts = np.unique(np.geomspace(min(4, size), size, 24).round().astype(int))
        counts = counts[(4 * counts <= size) | (size % counts == 0)]  # split cells would smooth it
        path = np.append(0, np.cumsum(deviations / unit)) / size
        cuts = (equal_cuts(float(size), m) for m in counts)
        rises = (np.diff(np.interp(each, np.arange(size + 1), path)) for each in cuts)
        errors = unit * np.sqrt([z @ z * z.size / (z.size - 1) * length / total for z in rises])
        noise = errors / np.sqrt(2 * (counts - 1)) if len(runs) == 1 else None
        label = None if k else "batch means"
        axes.errorbar(length / counts, errors, noise, fmt="o-", ms=3, color=ink(k), label=label)
    axes.axhline(result.standard_error, color=ACCENT, label=result.method)
    axes.set(xscale="log", ylim=(0, None))


def _figure(traces: Sequence[Trace], result: Single, title: str | None, name: str) -> "Figure":
    """Draw one run, or several over each other, with their interval."""
    figure = new_figure(11, 7)
    total = sum(trace.length for trace in traces)
    runs = [
        _measure(trace, result.standard_error * math.sqrt(total / trace.length)) for trace in traces
    ]
    first = runs[0].sketch
    (trace_axes, mean_axes), (path_axes, batch_axes) = figure.subplots(2, 2)
    draw_traces(trace_axes, [each.sketch for each in runs], result.mean)
    if len(runs) > 1:
        times, average = average_of([course_of(trace) for trace in traces], _AVERAGE_CELLS)
        trace_axes.plot(times, average, color="black", lw=1.2, label="average of the runs")
    _caption(trace_axes, "Trace")
    trace_axes.set_ylabel(first.value_label(name), parse_math=False)
    _draw_running_means(mean_axes, runs, result)
    _caption(mean_axes, "Running mean", xlabel=first.label, ylabel="mean so far")
    for axes in (trace_axes, mean_axes):
        axes.locator_params(axis="x", nbins=5)  # more labels of six digits would run together
    _draw_paths(path_axes, runs)
    _caption(path_axes, "Standardized path", xlabel="share of the run", ylabel="standard errors")
    _draw_batches(batch_axes, runs, result)
    unit = "observations" if first.unit == "observation" else first.unit
    _caption(
        batch_axes,
        "Standard error",
        xlabel=f"batch length ({unit})",
        ylabel="standard error of the mean",
    )
    if 1 < len(runs) <= _MOST_NAMED:
        names = [trace.source.name for trace in traces]
        figure.legend(
            mean_axes.lines, names, loc="outside lower center", ncols=len(runs), frameon=False
        )
    figure.suptitle("\n".join(filter(None, [title, str(result)])), parse_math=False)
    return finished(figure)


def draw_runs(batch: Batch, settings: Settings, title: str | None, name: str) -> "Figure":
    """Put an interval on one series, and draw it. The figure shows any doubt."""
    sample = cut(batch, settings)
    (found,) = estimate(sample, MEAN, settings.methods, settings.level)
    return _figure(traces_of(sample.on_a_line()), found.outcome.single, title, name)
