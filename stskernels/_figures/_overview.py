"""One figure for a whole summary: each series' trace, interval and status."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._support._extras import require
from .._support._wording import rounded
from ._sketch import ACCENT, Sketch, draw_traces

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

MOST_PANELS = 60
ALARM = "#b3261e"


class Panel(NamedTuple):
    name: str
    status: str
    sketches: Sequence[Sketch]  # none if the series could not be measured
    mean: float
    low: float
    high: float


def overview(panels: Sequence[Panel], level: float, title: str) -> "Figure":
    columns = min(math.ceil(math.sqrt(len(panels) / 2)), 4)
    rows = math.ceil(len(panels) / columns)
    size = max(4.6 * columns, 8), 2.1 * rows + (0.7 if rows > 1 else 1.9)
    figure = require("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    key: dict[str, Artist] = {}
    for k, (name, status, sketches, mean, low, high) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, k)
        text = "no interval"
        if sketches:
            draw_traces(axes, sketches, mean)
            band = f"{100 * level:.10g}% interval"
            axes.axhspan(low, high, color=ACCENT, alpha=0.35, lw=0, zorder=3, label=band)
            text = "{} [{}, {}]".format(*(rounded(x, (high - low) / 2) for x in (mean, low, high)))
            key.update(
                (label, handle)
                for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
            )
            axes.set_ylabel("value")
        else:
            axes.set(xticks=[], yticks=[])
        colour = "black" if status == "ok" else "0.4" if status == "constant" else ALARM
        heading = "\n".join([*textwrap.wrap(name, 52, max_lines=2), f"{text}: {status}"])
        axes.set_title(heading, loc="left", fontsize=9, color=colour, parse_math=False)
        axes.tick_params(labelsize=8)
        for axis in (axes.xaxis, axes.yaxis):
            axis.label.set_fontsize(8)
            axis.get_offset_text().set_fontsize(8)
    figure.legend(key.values(), key, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(title, parse_math=False, wrap=True)
    return figure
