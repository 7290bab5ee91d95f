"""The figure of a ranking: each system's interval against the best of the others."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._estimates._ranking import Standings
from ._sketch import ACCENT, ALARM, INK, finished, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES = {
    "yes": (INK, "could be the best"),
    "doubtful": (ACCENT, "doubtful: beaten only by flagged runs"),
    "no": ("0.6", "ruled out"),
}


def draw_standings(found: Standings, names: Sequence[str], statistic: str, title: str) -> "Figure":
    size = 8, min(1.8 + 0.3 * len(names), 100)
    figure = new_figure(*size)
    axes = figure.add_subplot()
    for verdict, (colour, label) in _STYLES.items():
        (places,) = (found.verdict == verdict).nonzero()
        if places.size:
            axes.hlines(
                places, found.low[places], found.high[places], color=colour, lw=2.5, label=label
            )
            axes.plot(found.gap[places], places, "o", color=colour)
    labels = [
        names[k] if status == "ok" else f"{names[k]} ({status})"
        for k, status in zip(found.system, found.status, strict=True)
    ]
    axes.set_yticks(range(len(names)), labels, parse_math=False)
    for tick, status in zip(axes.get_yticklabels(), found.status, strict=True):
        tick.set_color("black" if status == "ok" else ALARM)
    axes.axvline(0, color="black", lw=0.8)
    axes.set(xlabel=f"{statistic} minus the best of the others", ylim=(len(names) - 0.5, -0.5))
    axes.set_title(title, parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return finished(figure)
