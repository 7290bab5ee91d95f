"""A table of results, as columns, and what is to be said about its rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._estimates._cut import Batch, map_samples
from .._estimates._outcome import Outcome, assembled_by_series
from .._estimates._sample import Sample
from .._estimates._settings import Settings
from .._estimates._statistic import Statistic
from .._inputs._batches import map_batches
from .._inputs._quantities import Heading, Quantities
from .._support._doubts import Doubt
from .._support._errors import TooFewValuesError
from .._support._report import Report
from .._support._types import Array, Counts
from ._group_keys import Key

ESTIMATE_COLUMNS = ("estimate", "low", "high", "standard_error", "status")
COUNT_COLUMNS = ("n", "runs", "discarded")
Doubts = dict[str, Doubt]  # of one row, by statistic; the empty name stands for the row's own
# What a row has that could not be measured, if not NaN
_BLANKS: dict[str, Any] = {"n": 0, "runs": 0, "discarded": 0, "status": "invalid", "sketches": None}


def estimate_columns(found: Outcome) -> dict[str, Array]:
    columns = found.mean, found.low, found.high, found.standard_error, found.status
    return dict(zip(ESTIMATE_COLUMNS, columns, strict=True))


class Answers(NamedTuple):
    """What the series of one sample gave."""

    columns: Mapping[str, Array]
    doubts: Mapping[int, Doubts]
    notes: Mapping[int, str]


@dataclass
class Table:
    """It holds no data, so it may outlive its files or come back from a worker."""

    columns: dict[str, Array]
    headings: Sequence[Heading] = ()  # of the rows, where each is a quantity
    doubts: dict[int, Doubts] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)  # why a row has no numbers
    levels: Sequence[str] = ()  # of its index, if it is a study's
    keys: Sequence[Key] = ()
    notes: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns["status"])

    def indexed(self, levels: Sequence[str], keys: Sequence[Key]) -> "Table":
        return replace(self, levels=levels, keys=keys)

    def records(self) -> list[dict[str, Any]]:
        """Return a dict for each row."""
        cells = (column.tolist() for column in self.columns.values())
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*cells, strict=True)]

    def report_to(self, report: Report) -> None:
        report.judged += len(self)
        # One bad row may spoil several series and statistics, and is told of once.
        spoiled: dict[tuple[str | None, str], dict[str, None]] = {}
        for k, error in self.errors.items():
            spoiled.setdefault((self.headings[k].file, error), {})[self.headings[k].subject] = None
        for (_, error), subjects in spoiled.items():
            report.fail(list(subjects), error)
        for k, note in sorted(self.notes.items()):
            report.note(self.headings[k].subject, note)
        for k, doubts in sorted(self.doubts.items()):
            subject = self.headings[k].subject
            for statistic, doubt in doubts.items():
                # A doubt about the whole trace need not be repeated for each quantile.
                if not (statistic and "" in doubts and doubt.status == doubts[""].status):
                    report.doubt(f"{statistic} of {subject}" if statistic else subject, doubt)


def _blank_columns(names: Sequence[str], count: int) -> dict[str, Array]:
    blanks = {name: _BLANKS.get(name, np.nan) for name in names}
    return {
        name: np.full(count, blank, None if isinstance(blank, int | float) else object)
        for name, blank in blanks.items()
    }


def merged(tables: Sequence[Table], names: Sequence[str], in_turns: bool = False) -> Table:
    """Put the rows of tables one after another, or let tables of one length take turns."""
    count = sum(map(len, tables))
    headings: list[Any] = [None] * count
    whole = Table(_blank_columns(names, count), headings)
    done = 0
    for k, table in enumerate(tables):
        rows = slice(k, count, len(tables)) if in_turns else slice(done, done + len(table))
        done += len(table)
        headings[rows] = table.headings
        for name, column in table.columns.items():
            whole.columns[name][rows] = column
        places = range(count)[rows]
        whole.doubts |= {places[row]: doubts for row, doubts in table.doubts.items()}
        whole.notes |= {places[row]: note for row, note in table.notes.items()}
        whole.errors |= {places[row]: error for row, error in table.errors.items()}
    whole.errors = dict(sorted(whole.errors.items()))
    return whole


def tabulate(
    quantities: Quantities,
    settings: Settings,
    statistic: Statistic,
    answer: Callable[[Sample], Answers],
    names: Sequence[str],
) -> Table:
    """Cut the quantities in batches, and gather the answers in the columns of these `names`.

    `statistic` is the one among those in the `answer` that takes the most room.
    """

    def of_batch(batch: Batch, settings: Settings) -> list[tuple[Counts, Answers]]:
        return map_samples(batch, settings, answer, statistic)

    parts, errors = map_batches(of_batch, quantities, settings, statistic.most_packed)
    table = Table(_blank_columns(names, len(quantities)), quantities.headings)
    table.columns["runs"] = quantities.independent_counts
    for places, answers in parts:
        for name, column in answers.columns.items():
            table.columns[name][places] = column
    table.notes = assembled_by_series([(places, own.notes) for places, own in parts], len(table))
    doubts = assembled_by_series([(places, own.doubts) for places, own in parts], len(table))
    for k, own in doubts.items():
        run_names = quantities.run_names(k) if any(doubt.runs for doubt in own.values()) else ()
        table.doubts[k] = {name: doubt.naming(run_names) for name, doubt in own.items()}
    for k, error in errors.items():
        # A log's one-row table, or a vector recorded once, does not make the file a bad one.
        incidental = all(own.series.incidental for own in quantities.holders_of(k))
        if incidental and isinstance(error, TooFewValuesError):
            table.columns["status"][k] = "too-short"
            table.doubts[k] = {"": Doubt("too-short", error.message)}
        else:
            table.errors[k] = error.message
    return table
