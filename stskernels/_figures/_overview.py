"""One figure for a whole summary: each series' trace, interval and status."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._support._wording import rounded
from ._sketch import ACCENT, ALARM, Sketch, add_key, draw_traces, finished, new_grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 60
_LETTERS_AN_INCH = 10


class Panel(NamedTuple):
    name: str
    status: str
    sketches: Sequence[Sketch]  # none if the series could not be measured
    mean: float
    low: float
    high: float


def overview(panels: Sequence[Panel], level: float, title: str) -> "Figure":
    figure, grid = new_grid(len(panels), 2.1)
    for axes, (name, status, sketches, mean, low, high) in zip(grid, panels, strict=True):
        text = "no interval"
        if sketches:
            draw_traces(axes, sketches, mean)
            band = f"{100 * level:.10g}% interval"
            axes.axhspan(low, high, color=ACCENT, alpha=0.35, lw=0, zorder=3, label=band)
            text = "{} [{}, {}]".format(*(rounded(x, (high - low) / 2) for x in (mean, low, high)))
            axes.set_ylabel(sketches[0].value_label())
        else:
            axes.set(xticks=[], yticks=[])
        colour = "black" if status == "ok" else "0.4" if status == "constant" else ALARM
        heading = "\n".join([*textwrap.wrap(name, 52, max_lines=2), f"{text}: {status}"])
        axes.set_title(heading, loc="left", fontsize=9, color=colour, parse_math=False)
        axes.tick_params(labelsize=8)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(8)
            axis.get_offset_text().set_fontsize(8)
    add_key(figure)
    # Matplotlib's own wrapping would take dollar signs for mathematics.
    width = int(_LETTERS_AN_INCH * figure.get_figwidth())
    figure.suptitle(textwrap.fill(title, width), parse_math=False)
    return finished(figure)
