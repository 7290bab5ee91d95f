"""Hand results to a Python user, with their doubts and notes as warnings."""

from collections.abc import Sequence
from typing import cast

from .._estimates._outcome import Outcome, changed
from .._estimates._quantity import Quantity
from .._result import Interval, Single, TraceWarning
from .._support._report import Report, warn


def deliver(
    outcomes: Sequence[Outcome], quantity: Quantity | None = None, statistic: str = "mean"
) -> list[Interval]:
    """Return the intervals, with one warning for each different piece of advice."""
    names = quantity.series_names if quantity else ()
    intervals = []
    told = set()
    for outcome in outcomes:
        interval = outcome.interval
        if names:
            interval = changed(interval, _names=names)
        if statistic != "mean":
            interval = changed(interval, _statistic=statistic)
        intervals.append(interval)
        if outcome.doubts:
            advice = Outcome(interval, outcome.doubts).advice(
                quantity.run_names if quantity else ()
            )
            if advice and advice not in told:
                told.add(advice)
                warn(advice, TraceWarning)
    return intervals


def deliver_single(
    outcome: Outcome, quantity: Quantity | None = None, statistic: str = "mean"
) -> Single:
    return cast(Single, deliver([outcome], quantity, statistic)[0])


def tell(report: Report) -> None:
    for note in report.take_notes():
        warn(note, UserWarning)
    for warning in report.take_warnings():
        warn(warning, TraceWarning)
