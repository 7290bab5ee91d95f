"""What a figure needs of a trace of any length, and how a trace is drawn."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._estimates._warmup_search import search
from .._scan._chunked import ChunkedRuns
from .._scan._passes import run_pass
from .._scan._sweep import Sweep
from .._scan._trace import Trace
from .._support._errors import InputError
from .._support._extras import require
from .._support._types import Array
from .._support._wording import escaped
from ..kernels._envelope import ENVELOPE_WIDTH, GREATEST, LEAST, cell_envelope
from ..kernels._steps import equal_cuts, merge_cuts

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CELLS = 2048
_WILD = 3  # times the range of the rest: a start that reaches further is drawn off the scale
INK = "#1f5a94"
ACCENT = "#c8551b"
ALARM = "#b3261e"
# For several runs; none is near the accent.
_INKS = (INK, "#2a9d5c", "#8e5ab5", "#1fa6b8", "#8a8f1c", "#d1609e", "#6b6b6b", "#7a4a32")


class Sketch(NamedTuple):
    """The least and the greatest value between cuts, from the very first observation on."""

    cuts: Array
    lows: Array
    highs: Array
    kept: float  # the time from which the values count
    settled: float  # and from which they seem to have settled
    unit: str
    of_blocks: bool  # whether an accumulator has kept only the means of blocks

    def value_label(self, name: str = "value") -> str:
        return f"{name} (means of blocks)" if self.of_blocks else name

    @property
    def label(self) -> str:
        return axis_label(self.unit)


def new_figure(width: float, height: float) -> "Figure":
    require("matplotlib.figure", "plot")
    from ._canvas import NotebookFigure

    return NotebookFigure(figsize=(width, height), layout="constrained")


def new_grid(count: int, height: float) -> tuple["Figure", list["Axes"]]:
    """Return a figure with so many panels, each about `height` inches high."""
    columns = min(math.ceil(math.sqrt(count / 2)), 4)
    rows = math.ceil(count / columns)
    figure = new_figure(max(4.6 * columns, 8), height * rows + (0.7 if rows > 1 else 1.9))
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def add_key(figure: "Figure") -> None:
    """Put one key for all the panels below them."""
    key: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        key.update(zip(labels, handles, strict=True))
    figure.legend(key.values(), key, loc="outside lower center", ncols=5, frameon=False)


def label_estimates(
    axes: "Axes", along: str, name: str, level: float, key: Mapping[str, Any]
) -> None:
    """Name the axes of a figure of estimates, and put its key below them."""
    axes.set_xlabel(along, parse_math=False)
    axes.set_ylabel(name, parse_math=False)
    axes.set_title(
        f"Estimates, with {100 * level:.10g}% intervals (individual, not joint)", loc="left"
    )
    if key:
        legend = axes.figure.legend(
            key.values(), key, loc="outside lower center", ncols=4, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def finished(figure: "Figure") -> "Figure":
    """Escape the control characters in every text, since labels come from the data."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            formatter = axis.get_major_formatter()
            if isinstance(formatter, require("matplotlib.ticker", "plot").FuncFormatter):
                # Ticks that were given their labels ask for them again when they are drawn.
                axis.set_ticklabels([_escaped(tick.get_text()) for tick in axis.get_ticklabels()])
    for text in figure.findobj(require("matplotlib.text", "plot").Text):
        text.set_text(_escaped(text.get_text()))
    return figure


def _escaped(text: str) -> str:
    return "\n".join(map(escaped, text.split("\n")))


def ink(run: int) -> str:
    return _INKS[run % len(_INKS)]


def sketch(trace: Trace, series: int) -> Sketch:
    """Thin one series of a trace."""
    kept = trace.starting_at(trace.first, series)
    settled = kept.starting_at(search(ChunkedRuns.of_traces([kept])).lengths.item())
    try:
        whole = kept.starting_at(0)
        cuts, found = _envelope(whole)
    except InputError:  # what is discarded may hold anything
        whole = kept
        cuts, found = _envelope(whole)
    starts = whole.length - kept.length, whole.length - settled.length
    blocks = not trace.source.has_values
    lows, highs = whole.base + found[:, 0, [LEAST, GREATEST]].T
    return Sketch(cuts, lows, highs, *starts, unit_of(whole), blocks)


def axis_label(unit: str) -> str:
    return unit if unit in ("observation", "weight") else f"{unit} since the first stamp"


def unit_of(trace: Trace) -> str:
    origin = trace.reader.origin
    if origin is None or trace.source.counted:
        return "observation"
    if trace.source.weighted:
        return "weight"
    return "seconds" if origin.dtype.kind in "Mm" else "time"


def _envelope(trace: Trace) -> tuple[Array, Array]:
    cells = _CELLS if trace.timed else min(_CELLS, trace.steps)
    cuts = merge_cuts(equal_cuts(trace.length, cells), trace.marks)
    return cuts, run_pass(trace, [Sweep(cell_envelope, cuts, ENVELOPE_WIDTH)])[0]


def _limit(axes: "Axes", sketches: Sequence[Sketch]) -> None:
    """Keep a wild start from flattening the rest, and say how far it goes."""
    late = [each.cuts[:-1] >= each.settled for each in sketches]
    low = min(each.lows[k].min(initial=np.inf) for each, k in zip(sketches, late, strict=True))
    high = max(each.highs[k].max(initial=-np.inf) for each, k in zip(sketches, late, strict=True))
    least = min(e.lows.min() for e in sketches)
    greatest = max(e.highs.max() for e in sketches)
    if high > low and greatest - least > _WILD * (high - low):
        room = (high - low) / 2
        axes.set_ylim(max(least - room / 5, low - room), min(greatest + room / 5, high + room))
        furthest = least if low - least > greatest - high else greatest
        axes.annotate(
            f"the start is off the scale, at {furthest:.5g}",
            (0.99, 0.02 if furthest == least else 0.98),
            xycoords="axes fraction",
            ha="right",
            va="bottom" if furthest == least else "top",
            fontsize=8,
        )


def draw_traces(axes: "Axes", sketches: Sequence[Sketch], mean: float) -> None:
    """Overlay the runs, with their mean and what was discarded."""
    alpha = 1.0 if len(sketches) == 1 else max(0.25, 1.2 / len(sketches) ** 0.7)
    for k, (cuts, lows, highs, *_) in enumerate(sketches):
        if np.array_equal(lows, highs):  # a value to a cell, which filling would leave as dashes
            axes.plot(
                cuts,
                np.append(lows, lows[-1]),
                drawstyle="steps-post",
                color=ink(k),
                lw=0.6,
                alpha=alpha,
            )
        else:
            lows = np.append(lows, lows[-1])
            highs = np.append(highs, highs[-1])
            axes.fill_between(cuts, lows, highs, step="post", color=ink(k), lw=0.5, alpha=alpha)
    if kept := max(each.kept for each in sketches):
        label = "discarded" if len({each.kept for each in sketches}) == 1 else "most discarded"
        axes.axvspan(0, kept, color="0.5", alpha=0.35, lw=0, label=label)
    axes.axhline(mean, color=ACCENT, lw=1, label="mean")
    _limit(axes, sketches)
    axes.set_xlabel(sketches[0].label)
