"""The figure of a ranking: each system's interval against the best of the others."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._estimates._ranking import Standing
from ._sketch import ACCENT, ALARM, INK, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES = {
    "yes": (INK, "could be the best"),
    "doubtful": (ACCENT, "doubtful: beaten only by flagged runs"),
    "no": ("0.6", "ruled out"),
}


def draw_standings(
    rows: Sequence[Standing], names: Sequence[str], statistic: str, title: str
) -> "Figure":
    size = 8, min(1.8 + 0.3 * len(rows), 100)
    figure = new_figure(*size)
    axes = figure.add_subplot()
    for verdict, (colour, label) in _STYLES.items():
        own = [(k, r.gap, r.low, r.high) for k, r in enumerate(rows) if r.verdict == verdict]
        if own:
            places, gaps, lows, highs = zip(*own, strict=True)
            axes.hlines(places, lows, highs, color=colour, lw=2.5, label=label)
            axes.plot(gaps, places, "o", color=colour)
    labels = [names[row.system] + (f" ({row.status})" if row.doubt else "") for row in rows]
    axes.set_yticks(range(len(rows)), labels, parse_math=False)
    for tick, row in zip(axes.get_yticklabels(), rows, strict=True):
        tick.set_color(ALARM if row.doubt else "black")
    axes.axvline(0, color="black", lw=0.8)
    axes.set(xlabel=f"{statistic} minus the best of the others", ylim=(len(rows) - 0.5, -0.5))
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure
