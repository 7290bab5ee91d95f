"""The table that answers each question put to a study."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._estimates._difference import difference, estimate_system, relative_change
from .._estimates._estimate import effective_size, estimate
from .._estimates._precision import Goals, Precision
from .._estimates._ranking import report_standings, standings
from .._estimates._sample import Sample
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN, Statistic
from .._estimates._trim import trim, trim_systems
from .._result import Interval
from .._scan._path import deviation
from .._support._errors import InputError, InputValueError
from .._support._messages import option
from .._support._report import Report
from ._group_keys import Key, baseline_among, shown
from ._rows import Answer, Cell, Row, answers, row_of, rows_of
from ._study_data import Question, StudyData
from ._systems import quantities_to_compare

ESTIMATE_COLUMNS = ("estimate", "low", "high", "standard_error", "status")
_COUNTS = ("n", "runs", "discarded")


class Answers(NamedTuple):
    """A table that is not yet a pandas frame."""

    levels: list[str]
    keys: list[Key]
    cells: list[dict[str, Cell]]


def _estimate_cells(found: Interval) -> list[ArrayLike]:
    return [found.mean, found.low, found.high, found.standard_error, found.status]


def _columns(with_ess: bool) -> list[str]:
    return [*ESTIMATE_COLUMNS, *(["ess"] if with_ess else []), *_COUNTS]


def _describe(
    statistic: Statistic, settings: Settings, with_ess: bool, sample: Sample
) -> list[Answer]:
    (own,) = estimate(sample, statistic, settings.methods, settings.level, keep_squares=with_ess)
    found, doubts = own.outcome
    columns = _estimate_cells(found)
    if with_ess:
        columns.append(effective_size(own, deviation(own.linearized.influence())))
    columns += [found.n, len(sample.traces), found.discarded]
    rows = answers(_columns(with_ess), columns, np.size(found.mean))
    for k, doubt in doubts.items():
        rows[k].doubts["" if statistic == MEAN or not with_ess else statistic.name] = doubt
    return rows


def _needed(row: Row, precision: Precision) -> float:
    """Return how many times as much data the precision takes, and a run that is too short needs."""
    estimate, low, high = (float(row.cells[name]) for name in ("estimate", "low", "high"))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.divide((high - low) / 2, precision.target(estimate))
        factor = 0.0 if high == low else float(ratio**2)
    return max([factor, *(doubt.factor for doubt in row.doubts.values())])


def add_needed(rows: Sequence[Row], goals: Goals) -> None:
    """Add the column `needed`, if any precision is wanted."""
    if goals:
        for row, own in zip(rows, goals.of([row.quantity.name for row in rows]), strict=True):
            row.cells["needed"] = _needed(row, own) if own else np.nan


def summarise_groups(
    data: StudyData, statistics: Sequence[Statistic], settings: Settings
) -> tuple[Answers, list[Row]]:
    keys = [(*key, q.name) for key, columns in data.groups.items() for q in columns.values()]
    quantities = [named for columns in data.groups.values() for named in columns.values()]
    by_statistic = [
        rows_of(
            quantities,
            settings,
            each,
            functools.partial(_describe, each, settings, True),
            _columns(True),
        )
        for each in statistics
    ]
    rows = [row for alike in zip(*by_statistic, strict=True) for row in alike]
    full_keys = [(*key, each.name) for key in keys for each in statistics]
    levels = [*data.levels, "series", "statistic"]
    return Answers(levels, full_keys, [row.cells for row in rows]), rows


def estimate_groups(question: Question, settings: Settings) -> tuple[Answers, list[Row]]:
    describe = functools.partial(_describe, question.statistic, settings, False)
    rows = []
    for named in question.quantities.values():
        result: Answer | InputError
        try:
            (result,) = describe(trim(named.quantity(settings), settings))
        except InputError as error:
            result = error
        rows.append(row_of(named, result, _columns(False)))
    return Answers(question.levels, list(question.quantities), [row.cells for row in rows]), rows


def _systems(question: Question, settings: Settings, paired: bool) -> list[Sample]:
    if len(question.quantities) < 2:
        raise InputValueError(
            "there is only one system; give several files or frames, or name the column that "
            "labels the systems with " + option("by")
        )
    names = [f"system {shown(key)!r}" for key in question.quantities]
    named = list(question.quantities.values())
    quantities = quantities_to_compare(named, names, settings, paired, equally_long=False)
    return trim_systems(quantities, settings, paired)


def compare_groups(
    question: Question,
    baseline: object,
    settings: Settings,
    report: Report,
    *,
    relative: bool,
    paired: bool,
) -> Answers:
    (method,) = settings.methods
    statistic = question.statistic
    samples = _systems(question, settings, paired)
    base = baseline_among(list(question.quantities), baseline)
    systems = {
        key: estimate_system(sample, statistic, method, settings.level, paired)
        for key, sample in zip(question.quantities, samples, strict=True)
    }
    against = systems.pop(base)
    cells = []
    for system in systems.values():
        found, doubts = (relative_change if relative else difference)(
            system, against, statistic, method, paired
        )
        cells.append(answers(ESTIMATE_COLUMNS, _estimate_cells(found), 1)[0].cells)
        for doubt in doubts.values():
            report.doubt(f"{system.sample.name} against {shown(base)!r}", doubt)
    return Answers(question.levels, list(systems), cells)


def rank_groups(
    question: Question, sign: float, paired: bool, settings: Settings, report: Report
) -> Answers:
    keys = list(question.quantities)
    rows = standings(
        _systems(question, settings, paired), question.statistic, settings, sign, paired
    )
    report_standings(rows, [repr(shown(key)) for key in keys], report)
    cells: list[dict[str, Cell]] = [
        {name: getattr(row, name) for name in (*ESTIMATE_COLUMNS, "candidate")} for row in rows
    ]
    return Answers(question.levels, [keys[row.system] for row in rows], cells)
