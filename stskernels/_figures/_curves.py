"""A curve for each group of a study, with the band of its intervals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._support._types import Array
from ._sketch import ALARM, finished, ink, label_estimates, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Curve(NamedTuple):
    name: str
    places: Array  # along the axis; for a histogram, the edges of its bins
    estimate: Array
    low: Array
    high: Array
    flagged: Array


def draw_curves(curves: Sequence[Curve], along: str, name: str, level: float) -> "Figure":
    figure = new_figure(8, 4.8)
    axes = figure.add_subplot()
    key: dict[str, Any] = {}
    rings = []
    for k, curve in enumerate(curves):
        x = curve.places
        band: dict[str, Any] = {"color": ink(k), "alpha": 0.25, "lw": 0}
        if x.size > curve.estimate.size:
            axes.stairs(curve.high, x, baseline=curve.low, fill=True, **band)
            line: Any = axes.stairs(curve.estimate, x, baseline=None, color=ink(k), lw=1.2)
            x = (x[1:] + x[:-1]) / 2
        else:
            axes.fill_between(x, curve.low, curve.high, **band)
            (line,) = axes.plot(x, curve.estimate, "o-", color=ink(k), ms=3 * (x.size < 60), lw=1.2)
        if curve.name:
            key[curve.name] = line
        ringed = curve.flagged & np.isfinite(curve.estimate)
        if ringed.any():
            rings = axes.plot(x[ringed], curve.estimate[ringed], "o", ms=7, mfc="none", color=ALARM)
    if rings:
        key["flagged"] = rings[0]
    if curves[0].places.dtype.kind in "iu":
        axes.locator_params(axis="x", integer=True)
    label_estimates(axes, along, name, level, key)
    return finished(figure)
