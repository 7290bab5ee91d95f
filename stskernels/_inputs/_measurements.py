"""Leave out the counters, clocks and settings. A column goes from all its runs, or from none."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .._files._counters import SETTINGS, names_setting, why_no_measurement
from .._files._series import Series
from .._scan._gate import with_gaps
from .._support._report import Report
from ._quantities import Holder, matching_names

_MOST_JUDGED = 64  # runs of one table, from all over it
_FEWEST_TELLING = 9  # values
_UNCLEAR = "too short to tell"  # a run that has no say


def _suspicion(series: Series, run: int) -> str:
    """Return nothing if the run shows a measurement."""
    name = series.column
    if name.endswith("]") and series.run:  # an element of an array of chains
        return ""
    if names_setting(name):
        return SETTINGS
    if series.fault:
        return ""
    values = series.of_run(run).values
    if reason := why_no_measurement(name, values):
        return reason
    if values.shape[0] < _FEWEST_TELLING and np.dtype(values.dtype).kind in "iuf":
        head = with_gaps(values[:_FEWEST_TELLING])
        return _UNCLEAR if (head[1:] > head[:-1]).all() else ""
    return ""


def suspected(found: Sequence[Series]) -> list[Series]:
    """Mark the columns of one table that are no measurements in any of its runs."""
    by_name = defaultdict(list)
    for series in found:
        by_name[series.column].append(series)
    reasons = {}
    for name, alike in by_name.items():
        reasons[name] = _UNCLEAR
        ends = np.cumsum([len(series.runs) for series in alike])
        for place in range(0, ends[-1], -(-ends[-1] // _MOST_JUDGED)):
            k = int(ends.searchsorted(place, "right"))
            reason = _suspicion(alike[k], int(place - ends[k]) + len(alike[k].runs))
            reasons[name] = reasons[name] if reason == _UNCLEAR else reason
            if not reason:
                break
    return [
        series._replace(suspicion=reason) if (reason := reasons[series.column]) else series
        for series in found
    ]


def measurements(holders: Sequence[Holder], report: Report) -> Sequence[Holder]:
    """Drop the columns on which all their runs agree, if something else remains."""
    suspects = [own.series for own in holders if own.series.suspicion not in ("", _UNCLEAR)]
    if not suspects:
        return holders
    matches = matching_names(holders)
    cleared = {matches[own.series.column] for own in holders if not own.series.suspicion}
    reasons = {own.column: own.suspicion for own in suspects if matches[own.column] not in cleared}
    dropped = {matches[name] for name in reasons}
    kept = [own for own in holders if matches[own.series.column] not in dropped]
    if not kept:
        return holders
    report.leave_out(reasons, first=True)
    return kept
