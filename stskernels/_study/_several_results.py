"""The questions that have several results for a group: functions, histograms and the like."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .._estimates._autocorrelation import autocorrelation_to
from .._estimates._combination import combination
from .._estimates._covariance import correlation_of_means
from .._estimates._cut import Batch, cut
from .._estimates._estimate import estimate
from .._estimates._histogram import histogram_of
from .._estimates._linear_map import Elements
from .._estimates._outcome import Outcome
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN
from .._inputs._batches import map_batches
from .._inputs._quantities import Heading
from .._scan._bins import extremes
from .._scan._chunked import traces_of
from .._scan._passes import chunks_of
from .._support._errors import InputValueError
from .._support._report import Report
from .._support._types import Array, Counts
from ._comparisons import estimated_groups
from ._group_keys import shown
from ._result_table import COUNT_COLUMNS, ESTIMATE_COLUMNS, Table, estimate_columns, merged
from ._study_data import Question, StudyData
from ._summaries import tabulate_statistic

_MOST_LOADED = 2**24  # values, for one of NumPy's rules to choose the bins by
_MOST_BINS = 100_000
_DEGREES_A_SERIES = 5  # with fewer, the inverse of a covariance is too large by over a quarter


def _each_group(
    question: Question, settings: Settings, work: Callable[[Batch, Settings], Any]
) -> tuple[dict[int, Any], dict[int, str]]:
    """Return what `work` makes of each group by itself, and why it failed for any others."""

    def of_batch(batch: Batch, settings: Settings) -> list[tuple[Counts, Any]]:
        return [(np.zeros(1, np.int64), work(batch, settings))]

    parts, errors = map_batches(of_batch, question.quantities, settings, 0)
    results = {int(places[0]): result for places, result in parts}
    return results, {k: error.message for k, error in errors.items()}


def _rows_of(found: Outcome, headings: Sequence[Heading]) -> Table:
    doubts = {k: {"": doubt} for k, doubt in found.doubts.items()}
    return Table(estimate_columns(found), headings, doubts, notes=dict(found.notes))


def estimate_groups(
    question: Question, settings: Settings, noun: str = "element"
) -> tuple[Table, Elements]:
    """Return a row for each group and element. If there are several, `noun` names their level."""
    if not question.statistic.joins_series:
        table = tabulate_statistic(question.quantities, question.statistic, settings)
        return table.indexed(question.levels, question.keys), Elements()

    def work(batch: Batch, settings: Settings) -> tuple[Outcome, Elements]:
        (own,) = estimate(
            cut(batch, settings), question.statistic, settings.methods, settings.level
        )
        return own.outcome, own.linearized.elements

    results, errors = _each_group(question, settings, work)
    usual = next((elements for _, elements in results.values()), Elements())
    runs = question.quantities.independent_counts
    tables = []
    keys: list[tuple[Hashable, ...]] = []
    for k, heading in enumerate(question.quantities.headings):
        found, elements = results.get(k, (None, usual))
        labels = elements.keys
        headings = [heading] * len(labels)
        if usual.shape:
            headings = [heading._replace(element=f"{noun} {label!r}") for label in labels]
        if found is None:
            table = Table({"status": np.full(len(labels), "invalid")}, headings)
            table.errors = dict.fromkeys(range(len(labels)), errors[k])
        else:
            table = _rows_of(found, headings)
            table.columns |= {"n": found.n, "discarded": found.discarded}
        table.columns["runs"] = np.full(len(labels), runs[k])
        tables.append(table)
        keys += [
            (*question.keys[k], label) if usual.shape else question.keys[k] for label in labels
        ]
    levels = [*question.levels, noun] if usual.shape else question.levels
    return merged(tables, [*ESTIMATE_COLUMNS, *COUNT_COLUMNS]).indexed(levels, keys), usual


def combine_groups(
    question: Question,
    function: Callable[[Array], Any],
    paired: bool,
    settings: Settings,
    report: Report,
) -> Table:
    """Return a row for each element of a function of all the groups' estimates."""
    systems = estimated_groups(question, settings, paired)
    for k, note in systems.outcome.notes.items():
        report.note(systems.names[k], note)
    found, elements = combination(systems, function)
    heading = Heading(None, (), "", "", is_function=True)
    headings = [heading._replace(element=f"element {label!r}") for label in elements.keys]
    table = _rows_of(found, headings if elements.shape else [heading])
    return table.indexed(["element"], [(label,) for label in elements.keys])


def _edges(question: Question, settings: Settings, bins: Any, ends: Any) -> Array:
    """Return the edges that NumPy would choose for the values of all the groups together."""

    def values_of(batch: Batch, settings: Settings) -> Sequence[Any]:
        runs = cut(batch, settings).runs
        if not isinstance(bins, str):
            return [extremes(runs)]
        if not runs.has_values or question.quantities.sizes.sum() > _MOST_LOADED:
            raise InputValueError(f"bins={bins!r} needs all the values at once; give a number")
        return [y[0] for trace in traces_of(runs) for y, _ in chunks_of(trace)]

    # NumPy gives float32 values edges of their own type, which decides those that lie on one.
    single = all(own.series.values.dtype == np.float32 for own in question.quantities.holders_of(0))
    values = [np.empty(0)]
    if isinstance(bins, str) or (ends is None and not np.ndim(bins)):
        by_group, errors = _each_group(question, settings, values_of)
        if not by_group:
            raise InputValueError(f"{question.quantities.headings[0].subject}: " + errors[0])
        values += [part for parts in by_group.values() for part in parts]
    sample = np.concatenate(values, dtype=np.float32 if single else np.float64)
    if np.size(bins) > _MOST_BINS or (isinstance(bins, int | np.integer) and bins > _MOST_BINS):
        raise InputValueError(f"a histogram has {_MOST_BINS:,} bins at most; choose wider ones")
    wanted = (
        "bins must be a count or rising edges, and range a pair of finite numbers, as for "
        f"numpy.histogram; got bins={bins!r:.60} and range={ends!r:.60}"
    )
    try:
        edges = np.histogram_bin_edges(sample, bins, ends).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputValueError(wanted) from error
    if edges.size < 2 or not (np.diff(edges) > 0).all():
        raise InputValueError(wanted)
    return edges


def histogram_of_groups(
    question: Question, settings: Settings, bins: Any, ends: Any, density: bool
) -> Table:
    edges = _edges(question, settings, bins, ends)
    if density and not np.isfinite(edges).all():
        raise InputValueError("a bin without an end has no density; give finite edges")
    binned = question._replace(statistic=histogram_of(edges, density))
    table, _ = estimate_groups(binned, settings, "bin")
    if len(table.errors) < len(table):
        places = np.array([key[-1] for key in table.keys])
        sides = {"left": edges[places], "right": edges[places + 1]}
        table.columns = sides | {name: table.columns[name] for name in ESTIMATE_COLUMNS}
    return table


def autocorrelation_of_groups(question: Question, settings: Settings, lags: float | None) -> Table:
    table, _ = estimate_groups(
        question._replace(statistic=autocorrelation_to(lags)), settings, "lag"
    )
    table.columns = {name: table.columns[name] for name in ESTIMATE_COLUMNS}
    return table


def covariance_of_groups(
    data: StudyData, names: Sequence[str], settings: Settings, report: Report
) -> Table:
    """Return a row for each group and series, with a column for each series."""
    question, columns = data.side_by_side(list(dict.fromkeys(data.matching(names))) or data.series)
    by_column = [tabulate_statistic(own, MEAN, settings) for own in columns]
    for table in by_column:
        if len(table.errors) == len(table):
            raise InputValueError(f"{table.headings[0].subject}: " + table.errors[0])
        table.report_to(report)
    errors, sizes = (
        np.column_stack([table.columns[name] for table in by_column])
        for name in ("standard_error", "ess")
    )
    titles = [own.headings[0].name for own in columns]
    matrices = []
    for k, key in enumerate(question.keys):
        if np.isnan(errors[k]).any():  # which has been reported
            matrices.append(np.where(np.eye(len(titles)), errors[k] ** 2, np.nan))
            continue
        fewest = float(np.fmin.reduce(sizes[k], initial=np.inf))
        correlation, degrees = correlation_of_means(
            cut(question.batch(k, settings), settings), fewest
        )
        matrices.append(correlation * np.outer(errors[k], errors[k]))
        if len(titles) > 1 and degrees < _DEGREES_A_SERIES * len(titles):
            report.note(
                f"system {shown(key)!r}" if key else "",
                f"there are too few independent values for the covariance of {len(titles):,} "
                "series to be inverted safely; run longer, choose fewer columns, or fit with its "
                "diagonal and call function_of_means for the fit's error",
            )
    keys = [(*key, title) for key in question.keys for title in titles]
    table = Table(dict(zip(titles, np.vstack(matrices).T, strict=True)))
    return table.indexed([*question.levels, "series"], keys)
