"""Hand results to a Python user: intervals or frames, with their doubts and notes as warnings."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from .._estimates._outcome import Outcome
from .._result import Interval, Single, TraceWarning
from .._scan._source import sideways_hint
from .._study._result_table import Table
from .._support._doubts import BY_CHANCE, note_on_chance
from .._support._errors import InputValueError
from .._support._report import Report, warn

if TYPE_CHECKING:
    import pandas as pd

_SIDEWAYS = 32  # steps: a wide table with fewer is hardly meant so


def _advice_on_table(outcome: Outcome, advice: str, names: Sequence[str]) -> str:
    """Say how many series are in doubt, with the `advice` on the first of them."""
    count = outcome.mean.size
    start = f"{len(outcome.doubts)} of {count} series should not be trusted (see status)"
    size = int(np.max(outcome.n + outcome.discarded))
    hint = sideways_hint(count, size)
    if hint and size < _SIDEWAYS:  # to run longer would be the wrong advice
        return f"{start}{hint}"
    first = min(outcome.doubts)
    name = repr(names[first]) if names else first
    possible = all(doubt.status in BY_CHANCE for doubt in outcome.doubts.values())
    chance = note_on_chance(len(outcome.doubts), count) if possible else ""
    return f"{start}; in series {name}, {advice}{hint}{chance}"


def deliver(
    outcomes: Sequence[Outcome],
    statistic: str = "mean",
    *,
    table: bool = False,
    series_names: tuple[str, ...] = (),
    run_names: Sequence[str] = (),
) -> list[Interval]:
    """Return the intervals, with one warning for each different piece of advice."""
    intervals = []
    told: set[str] = set()
    for outcome in outcomes:
        interval = outcome.table if table else outcome.single
        if series_names:
            vars(interval)["_names"] = series_names
        if statistic != "mean":
            vars(interval)["_statistic"] = statistic
        intervals.append(interval)
        for note in set(outcome.notes.values()) - told:
            told.add(note)
            warn(note, UserWarning)
        if outcome.doubts:
            advice = outcome.doubts[min(outcome.doubts)].naming(run_names).advice
            advice = _advice_on_table(outcome, advice, series_names) if table else advice
            if advice not in told:
                told.add(advice)
                warn(advice, TraceWarning)
    return intervals


def deliver_single(
    outcome: Outcome, statistic: str = "mean", run_names: Sequence[str] = ()
) -> Single:
    return cast(Single, deliver([outcome], statistic, run_names=run_names)[0])


def tell(report: Report) -> None:
    for note in report.take_notes():
        warn(note, UserWarning)
    for warning in report.take_warnings():
        warn(warning, TraceWarning)


def tell_of_rows(table: Table, report: Report) -> None:
    """Warn of what is wrong with some rows, or raise if none has numbers."""
    if len(table.errors) == len(table):
        raise InputValueError(f"{table.headings[0].subject}: " + table.errors[0])
    table.report_to(report)
    tell(report)


def frame_of(table: Table) -> "pd.DataFrame":
    import pandas as pd

    index = None
    by_level = [
        pd.Index(own, tupleize_cols=False) for own in map(list, zip(*table.keys, strict=True))
    ]
    if len(by_level) == 1:
        index = by_level[0].rename(table.levels[0])
    elif by_level:
        # Labels are numbered as they first appear, so that pandas finds the rows in order.
        codes, labels = zip(
            *(own.factorize(use_na_sentinel=False) for own in by_level), strict=True
        )
        index = pd.MultiIndex(labels, codes, names=table.levels)
    return pd.DataFrame(table.columns, index)
