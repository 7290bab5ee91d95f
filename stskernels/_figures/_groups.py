"""The figure of a study: each group's estimate and interval, against its label."""

import numbers
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ._sketch import ALARM, finished, ink, label_estimates, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TICKS = 12  # with more numbers than this, Matplotlib chooses the ticks
_DODGE = 0.25  # of the least gap between groups: the room that the lines share


class Point(NamedTuple):
    labels: tuple[Hashable, ...]  # the first goes along the axis, and the others choose the line
    estimate: float
    low: float
    high: float
    status: str


def _is_number(label: object) -> bool:
    return isinstance(label, numbers.Real) and not isinstance(label, bool)


def draw_groups(
    points: Sequence[Point], levels: Sequence[str], name: str, level: float
) -> "Figure":
    along = list(dict.fromkeys(point.labels[0] for point in points))
    numeric = all(map(_is_number, along))
    places = {label: cast(float, label) if numeric else k for k, label in enumerate(along)}
    gap = min(np.diff(sorted(places.values())), default=1.0)
    lines = defaultdict(list)
    for point in sorted(points, key=lambda point: places[point.labels[0]]):
        lines[point.labels[1:]].append(point)

    figure = new_figure(8, 4.8)
    axes = figure.add_subplot()
    key = {}
    for k, (labels, own) in enumerate(lines.items()):
        # Lines are moved a little apart, so that their intervals do not hide each other.
        shift = _DODGE * gap * (k - (len(lines) - 1) / 2) / max(len(lines), 4)
        x = np.array([places[point.labels[0]] for point in own]) + shift
        _, estimates, lows, highs, statuses = map(list, zip(*own, strict=True))
        (line,) = axes.plot(
            x, estimates, "o-" if numeric or labels else "o", color=ink(k), ms=5, lw=1
        )
        axes.vlines(x, lows, highs, color=ink(k), lw=2)
        if labels:
            key[
                ", ".join(f"{n} = {label}" for n, label in zip(levels[1:], labels, strict=True))
            ] = line
        for place, estimate, status in zip(x, estimates, statuses, strict=True):
            if status != "ok":
                (ring,) = axes.plot(place, estimate, "o", ms=13, mfc="none", color=ALARM)
                axes.annotate(
                    status,
                    (place, estimate),
                    (9, 6),
                    textcoords="offset points",
                    color=ALARM,
                    fontsize=8,
                )
                key["flagged"] = ring
    if not numeric or len(along) <= _MOST_TICKS:
        texts = [f"{label:g}" if numeric else str(label) for label in along]
        crowded = sum(map(len, texts)) > 70
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks(list(places.values()), texts, parse_math=False, **slant)
    axes.margins(x=0.08)
    if "flagged" in key:
        key["flagged"] = key.pop("flagged")  # last
    label_estimates(axes, levels[0], name, level, key)
    return finished(figure)
