"""``stskernels interval``: the whole `Interval` of every series, just as its file holds it."""

import argparse
import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._estimates._outcome import Outcome
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN
from .._figures._diagnostics import draw_runs
from .._files._request import Request
from .._inputs._batches import Plan, batch_of
from .._inputs._collect import collect
from .._inputs._items import Item
from .._inputs._quantities import Quantities
from .._methods._resolve import resolve
from .._result import Single
from .._study._comparisons import compare_systems
from .._study._summaries import estimate_quantities
from .._support._doubts import Doubt
from .._support._errors import EntryError, InputError, InputValueError, TooFewValuesError
from .._support._progress import Advance
from .._support._report import Report
from .._support._wording import rounded, unequal_arms
from ._arguments import understand
from ._bulk import all_files, each_file
from ._command_report import CommandReport, printable
from ._figure_files import FigureFiles
from ._output import Column, write_records, write_table

Label = tuple[str, str, str | None]  # a file, a column and a group


class _Row(NamedTuple):
    file: str
    column: str
    group: str | None
    interval: Single


def _subject(file: str, column: str, group: str | None) -> str:
    return f"{file}, column {column!r}" + (f", group {group!r}" if group else "")


class _Result(NamedTuple):
    interval: Single
    doubt: Doubt | None
    note: str | None = None


def _row(label: Label, result: _Result, report: Report) -> _Row:
    found, doubt, note = result
    report.judged += 1
    if note:
        report.note(_subject(*label), note)
    # Constant columns are settings, as a rule. One beside a run that varies is not.
    if doubt and (found.status != "constant" or found.half_width > 0):
        report.doubt(_subject(*label), doubt)
    return _Row(*label, found)


def _results(quantities: Quantities, settings: Settings) -> list[list[_Result] | InputError]:
    """Return for each quantity its result by each method, or else its error."""

    def result(outcome: Outcome, series: int, k: int) -> _Result:
        doubt = outcome.doubts.get(series)
        named = doubt and doubt.naming(quantities.run_names(k))
        return _Result(outcome.of_series(series), named, outcome.notes.get(series))

    parts, errors = estimate_quantities(quantities, MEAN, settings)
    found = {
        k: [result(outcome, series, k) for outcome in outcomes]
        for places, outcomes in parts
        for series, k in enumerate(places.tolist())
    }
    return [found[k] if k in found else errors[k] for k in range(len(quantities))]


def _draw(
    quantities: Quantities,
    k: int,
    subject: str,
    settings: Settings,
    figures: FigureFiles,
    report: Report,
) -> None:
    name = printable(quantities.headings[k].name)
    for method in settings.methods:
        own = settings._replace(methods=[method])
        batch = batch_of(quantities, Plan(np.array([k])), own)
        draw = functools.partial(draw_runs, batch, own, printable(subject), name)
        try:
            if note := figures.save_next(draw):
                report.note(subject, note)
        except (ValueError, OSError, RuntimeError) as error:
            report.fail(subject, f"could not be drawn: {error}")


def _each_series(
    request: Request,
    figures: FigureFiles | None,
    items: Sequence[Item],
    settings: Settings,
    report: CommandReport,
    advance: Advance,
) -> list[_Row]:
    """Return the rows of one file."""
    (item,) = items
    rows = []
    short = []
    with collect(items, request, settings, report, advance=advance) as quantities:
        if len(quantities) > 1 and (quantities.totals == 1).all():
            raise InputValueError(
                f"all {len(quantities)} series have one value; time must run down the rows"
            )
        for k, results in enumerate(_results(quantities, settings)):
            label = item.subject, quantities.headings[k].name, quantities.headings[k].group
            subject = _subject(*label)
            series = quantities.holders_of(k)[0].series
            if isinstance(results, TooFewValuesError) and series.incidental:
                short.append((subject, results.message))
            elif isinstance(results, EntryError) and not series.bad_cell:
                report.fail(subject, results.message + ", or give --drop-missing")  # a stored array
            elif isinstance(results, InputError):
                report.fail(subject, results.message)
            else:
                rows += [_row(label, result, report) for result in results]
                if figures:
                    _draw(quantities, k, subject, settings, figures, report)
    # A log's one-row table, or a vector recorded once, does not make the file a bad one.
    for subject, text in short:
        if rows:
            report.doubt(subject, Doubt("too-short", text))
        else:
            report.fail(subject, text)
    return rows


def _report_lone(
    quantities: Quantities, lone: Iterable[int], remedy: str, report: CommandReport
) -> None:
    if report.status:  # an earlier error explains it
        return
    for k in lone:
        item, run = quantities.labels_of(k)[0]
        subject = _subject(item.subject, quantities.headings[k].name, run.group)
        report.fail(subject, f"no other run has this series; {remedy}")


def _pooled(
    items: Sequence[Item], quantities: Quantities, settings: Settings, report: CommandReport
) -> list[_Row]:
    remedy = "choose a shared column with -c" if len(items) > 1 else "give several files, or --by"
    _report_lone(quantities, np.flatnonzero(quantities.counts < 2).tolist(), remedy, report)
    quantities = quantities.take(np.flatnonzero(quantities.counts > 1).tolist())
    # One method at a time, as each has a warm-up of its own
    by_method = [_results(quantities, settings._replace(methods=[own])) for own in settings.methods]
    rows = []
    for k, heading in enumerate(quantities.headings):
        holders = quantities.holders_of(k)
        file = holders[0].item.subject
        group: str | None = ", ".join(filter(None, [heading.group, f"{len(holders)} pooled"]))
        if len(items) > 1:
            count = len({holder.number for holder in holders})
            file = f"{file} and {count - 1} more"
            group = heading.group
            if count < len(items):
                subject = _subject(file, heading.name, group)
                report.note(subject, f"in only {count} of {len(items)} files")
        label = file, heading.name, group
        for results in (own[k] for own in by_method):
            if isinstance(results, InputError):
                report.fail(_subject(*label), results.message)
            else:
                rows.append(_row(label, results[0], report))
    return rows


def _compared(
    items: Sequence[Item],
    quantities: Quantities,
    settings: Settings,
    paired: bool,
    report: CommandReport,
) -> list[_Row]:
    """Subtract each series of the second file from its like in the first."""
    files = [quantities.holders_of(k)[0].number for k in range(len(quantities))]
    one_each = files == [0, 1] and not report.status
    pairs = defaultdict(list)
    for k, heading in enumerate(quantities.headings):
        pairs[None if one_each else (heading.match, heading.group)].append(k)
    lone = [pair[0] for pair in pairs.values() if len(pair) < 2]
    _report_lone(quantities, lone, "choose a shared column with -c", report)
    rows = []
    for systems in (quantities.take(pair) for pair in pairs.values() if len(pair) > 1):
        column = " - ".join(dict.fromkeys(own.name for own in systems.headings))
        group = " - ".join(dict.fromkeys(own.group for own in systems.headings if own.group))
        label = " - ".join(item.subject for item in items), column, group or None
        names = [", ".join(filter(None, [own.file, own.group])) for own in systems.headings]
        for method in settings.methods:
            with report.working_on(_subject(*label)):
                own = settings._replace(methods=[method])
                found = compare_systems(systems, names, 1, MEAN, own, paired=paired)
                result = _Result(found.single, found.doubts.get(0), found.notes.get(0))
                rows.append(_row(label, result, report))
    return rows


def _together(
    request: Request,
    paired: bool,
    items: Sequence[Item],
    settings: Settings,
    report: CommandReport,
    advance: Advance,
) -> list[_Row]:
    with collect(items, request, settings, report, advance=advance) as quantities:
        if request.pool:
            return _pooled(items, quantities, settings, report)
        return _compared(items, quantities, settings, paired, report)


def _columns(rows: Sequence[_Row]) -> list[Column]:
    results = [row.interval for row in rows]
    level = f"{100 * results[0].confidence_level:.10g}%"

    def digits(name: str) -> list[str]:
        return [rounded(getattr(result, name), result.half_width) for result in results]

    arms = [
        unequal_arms(result.mean, result.low, result.high, result.half_width) or half
        for result, half in zip(results, digits("half_width"), strict=True)
    ]
    return [
        ("file", [row.file for row in rows], False),
        ("column", [row.column for row in rows], False),
        ("group", [row.group or "" for row in rows], False),
        ("mean", digits("mean"), True),
        ("half-width", arms, True),
        (f"{level} low", digits("low"), True),
        (f"{level} high", digits("high"), True),
        ("n", [str(result.n) for result in results], True),
        ("discarded", [str(result.discarded or "") for result in results], True),
        ("method", [result.method for result in results], False),
        ("status", [result.status for result in results], False),
    ]


def _check_together(args: argparse.Namespace, files: int) -> None:
    for wrong, message in [
        (args.pool and args.compare, "give either --pool or --compare"),
        (args.paired and not args.compare, "--paired needs --compare"),
        (
            args.compare and files != 2,
            f"--compare needs 2 files; got {files}. For more, use stskernels rank",
        ),
        (args.plot and (args.pool or args.compare), "--plot draws single runs; run it separately"),
        (
            args.plot and args.scheduler,
            "--plot cannot draw from a cluster; leave out --scheduler",
        ),
    ]:
        if wrong:
            raise InputValueError(message)


def run(args: argparse.Namespace) -> int:
    items, request, settings = understand(args, args.method or ["pooled" if args.pool else "auto"])
    _check_together(args, len(items))
    request = replace(request, as_written=True, drop_warmup=args.pool or args.compare)
    if not (args.pool or args.runs):  # a method that needs a count is refused before any reading
        settings = settings._replace(
            methods=[resolve(method) for method in args.method or ["auto"]]
        )
    report = CommandReport()
    if args.pool or args.compare:
        rows = all_files(
            functools.partial(_together, request, args.paired), items, settings, report
        )
    else:
        figures = None if args.plot is None else FigureFiles(args.plot)
        work = functools.partial(_each_series, request, figures)
        # The figures are numbered in order, so the files must be taken one by one.
        rows = each_file(work, items, settings._replace(workers=1) if figures else settings, report)
    report.conclude()
    if args.format != "table":
        labels = [{"file": row.file, "column": row.column, "group": row.group} for row in rows]
        records = [own | vars(row.interval) for own, row in zip(labels, rows, strict=True)]
        write_records(records, args.format)
    elif rows:
        write_table(_columns(rows)[0 if len(items) > 1 else 1 :])
    return report.status
