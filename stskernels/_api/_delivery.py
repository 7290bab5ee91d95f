"""Hand results to a Python user, with their doubts and notes as warnings."""

from collections.abc import Sequence
from typing import cast

from .._collect._quantity import Quantity
from .._means._outcome import Outcome
from .._result import Interval, Single, TraceWarning
from .._support._report import Report, warn


def deliver(outcomes: Sequence[Outcome], quantity: Quantity | None = None) -> list[Interval]:
    """Return the intervals, with one warning for each different piece of advice."""
    intervals = []
    told = set()
    for outcome in outcomes:
        intervals.append(outcome.interval)
        advice = outcome.doubts and outcome.advice(quantity.run_names if quantity else ())
        if advice and advice not in told:
            told.add(advice)
            warn(cast(str, advice), TraceWarning)
    return intervals


def deliver_single(outcome: Outcome, quantity: Quantity | None = None) -> Single:
    return cast(Single, deliver([outcome], quantity)[0])


def tell(report: Report) -> None:
    for note in report.take_notes():
        warn(note, UserWarning)
    for warning in report.take_warnings():
        warn(warning, TraceWarning)
