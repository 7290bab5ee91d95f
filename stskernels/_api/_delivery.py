"""Hand results to a Python user: intervals or frames, with their doubts and notes as warnings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from .._estimates._outcome import Outcome
from .._result import Interval, Single, TraceWarning
from .._scan._source import sideways_hint
from .._study._group_keys import Key
from .._study._result_table import Table
from .._support._doubts import BY_CHANCE, note_on_chance
from .._support._errors import InputValueError
from .._support._report import Report, warn

if TYPE_CHECKING:
    import pandas as pd

_SIDEWAYS = 32  # steps: a wide table with fewer is hardly meant so


def _advice_on_table(
    outcome: Outcome, shape: tuple[int, ...], names: Sequence[str], run_names: Sequence[str]
) -> Iterator[str]:
    """Say how many series are in each kind of doubt, with the advice on the first of them."""
    count = outcome.mean.size
    size = int(np.max(outcome.n + outcome.discarded))
    hint = sideways_hint(count, size)
    # A plain table gets one warning, unless that would hide the series that have no numbers.
    apart = len(shape) > 1 or any(doubt.status == "invalid" for doubt in outcome.doubts.values())
    by_kind = defaultdict(list)
    for k, doubt in sorted(outcome.doubts.items()):
        by_kind[doubt.status if apart else ""].append(k)
    for series in by_kind.values():
        start = f"{len(series)} of {count} series should not be trusted (see status)"
        if hint and size < _SIDEWAYS:  # to run longer would be the wrong advice
            yield f"{start}{hint}"
            continue
        first = series[0]
        place = [int(k) for k in np.unravel_index(first, shape)]
        name = repr(names[first]) if names else place if len(shape) > 1 else first
        advice = outcome.doubts[first].naming(run_names).advice
        possible = all(outcome.doubts[k].status in BY_CHANCE for k in series)
        chance = note_on_chance(len(series), count) if possible else ""
        yield f"{start}; in series {name}, {advice}{hint}{chance}"


def deliver(
    outcomes: Sequence[Outcome],
    statistic: str = "mean",
    *,
    shape: tuple[int, ...] = (),
    series_names: tuple[str, ...] = (),
    run_names: Sequence[str] = (),
) -> list[Interval]:
    """Return the intervals, with one warning for each different piece of advice."""
    intervals = []
    told: set[str] = set()
    for outcome in outcomes:
        interval = outcome.shaped(shape)
        if series_names:
            vars(interval)["_names"] = series_names
        if statistic != "mean":
            vars(interval)["_statistic"] = statistic
        intervals.append(interval)
        for note in set(outcome.notes.values()) - told:
            told.add(note)
            warn(note, UserWarning)
        if not outcome.doubts:
            continue
        pieces: Iterable[str] = _advice_on_table(outcome, shape, series_names, run_names)
        for advice in pieces if shape else [outcome.doubts[0].naming(run_names).advice]:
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


def index_of(levels: Sequence[str], keys: Sequence[Key]) -> "pd.Index | None":
    import pandas as pd

    index = None
    by_level = [pd.Index(own, tupleize_cols=False) for own in map(list, zip(*keys, strict=True))]
    if len(by_level) == 1:
        index = by_level[0].rename(levels[0])
    elif by_level:
        # Labels are numbered as they first appear, so that pandas finds the rows in order.
        codes, labels = zip(
            *(own.factorize(use_na_sentinel=False) for own in by_level), strict=True
        )
        index = pd.MultiIndex(labels, codes, names=levels)
    return index


def frame_of(table: Table) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(table.columns, index_of(table.levels, table.keys))
