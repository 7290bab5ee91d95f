"""A row of a table of results, and what is to be said about it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._estimates._estimate import kept_for
from .._estimates._quantity import Quantity
from .._estimates._sample import Sample
from .._estimates._settings import Settings
from .._estimates._statistic import Statistic
from .._estimates._trim import map_samples
from .._figures._sketch import Sketch
from .._inputs._named_quantities import NamedQuantity
from .._support._doubts import Doubt
from .._support._errors import InputError, TooFewValuesError
from .._support._report import Report
from ._batches import map_quantities

Cell = float | int | str


class Answer(NamedTuple):
    """What one series gave."""

    cells: dict[str, Cell]
    doubts: dict[str, Doubt]  # by statistic; the empty name stands for the row's own
    sketches: Sequence[Sketch] = ()  # of its runs, if a figure is wanted


class Row(NamedTuple):
    quantity: NamedQuantity
    cells: dict[str, Cell]
    doubts: dict[str, Doubt]
    sketches: Sequence[Sketch] = ()
    error: str = ""  # why it has no numbers

    def without_values(self) -> "Row":
        """Return a row that does not keep its series in memory."""
        return self._replace(quantity=self.quantity.without_values())

    def __reduce__(self) -> tuple[object, ...]:
        return Row, tuple(self.without_values())  # as it comes back from a worker


def answers(names: Sequence[str], columns: Sequence[ArrayLike], count: int) -> list[Answer]:
    """Turn columns, which may hold one value for all, into an answer for each of so many series."""
    lists = [np.broadcast_to(column, count).tolist() for column in columns]
    return [Answer(dict(zip(names, row, strict=True)), {}) for row in zip(*lists, strict=True)]


def _failed(named: NamedQuantity, error: InputError, names: Sequence[str]) -> Row:
    cells: dict[str, Cell] = dict.fromkeys(names, math.nan)
    cells |= {"n": 0, "runs": len(named.runs), "discarded": 0, "status": "invalid"}
    # A log's one-row table, or a vector recorded once, does not make the file a bad one.
    if isinstance(error, TooFewValuesError) and all(run.series.incidental for run in named.runs):
        cells["status"] = "too-short"
        return Row(named, cells, {"": Doubt("too-short", error.message)})
    return Row(named, cells, {}, error=error.message)


def row_of(named: NamedQuantity, result: Answer | InputError, names: Sequence[str]) -> Row:
    if isinstance(result, InputError):
        return _failed(named, result, names)
    result.cells["runs"] = len(named.runs)
    return Row(named, *result)


def rows_of(
    quantities: Sequence[NamedQuantity],
    settings: Settings,
    statistic: Statistic,
    answer: Callable[[Sample], list[Answer]],
    names: Sequence[str],
) -> list[Row]:
    """Return a row for each quantity, with the cells of these `names`.

    `statistic` is the one among those in the `answer` that takes the most room.
    """

    def each_series(quantity: Quantity, settings: Settings) -> list[Answer]:
        found: dict[int, Answer] = {}
        kept = kept_for(statistic, quantity, settings)
        for series, own in map_samples(quantity, settings, answer, kept):
            found.update(zip(series.tolist(), own, strict=True))
        return [found[k] for k in range(len(found))]

    results = map_quantities(quantities, settings, each_series)
    return [row_of(*each, names) for each in zip(quantities, results, strict=True)]


def report_rows(rows: Sequence[Row], report: Report) -> None:
    report.judged += len(rows)
    # One bad row may spoil several series and statistics, and is told of once.
    spoiled: dict[tuple[str | None, str], dict[str, None]] = {}
    for row in rows:
        if row.error:
            spoiled.setdefault((row.quantity.file, row.error), {})[row.quantity.subject] = None
    for (_, error), subjects in spoiled.items():
        report.fail(list(subjects), error)
    for named, _, doubts, *_ in rows:
        for statistic, doubt in doubts.items():
            # A doubt about the whole trace need not be repeated for each quantile.
            if statistic and "" in doubts and doubt.status == doubts[""].status:
                continue
            subject = f"{statistic} of {named.subject}" if statistic else named.subject
            report.doubt(subject, doubt.naming(named.run_names))
