"""``stskernels interval``: the whole `Interval` of every series, just as its file holds it."""

import argparse
import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._estimates._difference import compare_two
from .._estimates._estimate import estimate_each_series
from .._estimates._outcome import Outcome
from .._estimates._quantity import Quantity
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN
from .._figures._diagnostics import draw_runs
from .._files._request import Request
from .._inputs._items import Item
from .._inputs._named_quantities import NamedQuantity, collect
from .._methods._resolve import resolve
from .._result import Single
from .._study._batches import map_quantities
from .._study._systems import quantities_to_compare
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

_FEW = 16  # series: fewer go one by one, which spares compiling the kernels for tables


class _Row(NamedTuple):
    file: str
    column: str
    group: str | None
    interval: Single


def _subject(file: str, column: str, group: str | None) -> str:
    return f"{file}, column {column!r}" + (f", group {group!r}" if group else "")


def _row(
    label: tuple[str, str, str | None], outcome: Outcome, run_names: Sequence[str], report: Report
) -> _Row:
    found = outcome.single
    report.judged += 1
    # Constant columns are settings, as a rule. One beside a run that varies is not.
    if outcome.doubts and (found.status != "constant" or found.half_width > 0):
        report.doubt(_subject(*label), outcome.doubts[0].naming(run_names))
    return _Row(*label, found)


def _by_each_method(quantity: Quantity, settings: Settings) -> list[Sequence[Outcome]]:
    outcomes = estimate_each_series(quantity, MEAN, settings)
    if not quantity.runs[0].table:
        return [outcomes]
    return list(zip(*(outcome.apart() for outcome in outcomes), strict=True))


def _draw(
    named: NamedQuantity, subject: str, settings: Settings, figures: FigureFiles, report: Report
) -> None:
    for method in settings.methods:
        own = settings._replace(methods=[method])
        draw = functools.partial(
            draw_runs, named.quantity(own), own, printable(subject), printable(named.name)
        )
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
        sizes = [sum(run.series.values.shape[0] for run in named.runs) for named in quantities]
        if len(sizes) > 1 and set(sizes) == {1}:
            raise InputValueError(
                f"all {len(sizes)} series have one value; time must run down the rows"
            )
        results = map_quantities(quantities, settings, _by_each_method, _FEW)
        for named, result in zip(quantities, results, strict=True):
            label = item.subject, named.name, named.group
            subject = _subject(*label)
            if isinstance(result, TooFewValuesError) and named.runs[0].series.incidental:
                short.append((subject, result.message))
            elif isinstance(result, EntryError) and not named.runs[0].series.bad_cell:
                report.fail(subject, result.message + ", or give --drop-missing")  # a stored array
            elif isinstance(result, InputError):
                report.fail(subject, result.message)
            else:
                rows += [_row(label, outcome, named.run_names, report) for outcome in result]
                if figures:
                    _draw(named, subject, settings, figures, report)
    # A log's one-row table, or a vector recorded once, does not make the file a bad one.
    for subject, text in short:
        if rows:
            report.doubt(subject, Doubt("too-short", text))
        else:
            report.fail(subject, text)
    return rows


def _report_lone(lone: Iterable[NamedQuantity], remedy: str, report: CommandReport) -> None:
    if report.status:  # an earlier error explains it
        return
    for named in lone:
        item, series = named.runs[0]
        subject = _subject(item.subject, series.column, series.group)
        report.fail(subject, f"no other run has this series; {remedy}")


def _pooled(
    items: Sequence[Item],
    quantities: Sequence[NamedQuantity],
    settings: Settings,
    report: CommandReport,
) -> list[_Row]:
    remedy = "choose a shared column with -c" if len(items) > 1 else "give several files, or --by"
    _report_lone([named for named in quantities if len(named.runs) < 2], remedy, report)
    rows = []
    for named in quantities:
        if len(named.runs) < 2:
            continue
        file = named.runs[0].item.subject
        group: str | None = ", ".join(filter(None, [named.group, f"{len(named.runs)} pooled"]))
        if len(items) > 1:
            count = len({id(run.item) for run in named.runs})
            file = f"{file} and {count - 1} more"
            group = named.group
            if count < len(items):
                subject = _subject(file, named.name, group)
                report.note(subject, f"in only {count} of {len(items)} files")
        label = file, named.name, group
        for method in settings.methods:  # one at a time, as each has a warm-up of its own
            with report.working_on(_subject(*label)):
                own = settings._replace(methods=[method])
                (outcome,) = estimate_each_series(named.quantity(own), MEAN, own)
                rows.append(_row(label, outcome, named.run_names, report))
    return rows


def _compared(
    items: Sequence[Item],
    quantities: Sequence[NamedQuantity],
    settings: Settings,
    paired: bool,
    report: CommandReport,
) -> list[_Row]:
    """Subtract each series of the second file from its like in the first."""
    one_each = [id(named.item) for named in quantities] == list(
        map(id, items)
    ) and not report.status
    pairs = defaultdict(list)
    for named in quantities:
        pairs[None if one_each else (named.match, named.group)].append(named)
    lone = [pair[0] for pair in pairs.values() if len(pair) < 2]
    _report_lone(lone, "choose a shared column with -c", report)
    rows = []
    for pair in pairs.values():
        if len(pair) < 2:
            continue
        column = " - ".join(dict.fromkeys(named.name for named in pair))
        group = " - ".join(dict.fromkeys(named.group for named in pair if named.group))
        label = " - ".join(item.subject for item in items), column, group or None
        names = [", ".join(filter(None, [named.file, named.group])) for named in pair]
        for method in settings.methods:
            with report.working_on(_subject(*label)):
                own = settings._replace(methods=[method])
                systems = quantities_to_compare(pair, names, own, paired)
                rows.append(_row(label, compare_two(systems, MEAN, own, paired), (), report))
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
        rows = each_file(work, items, settings, report, serial=figures is not None)
    report.conclude()
    if args.format != "table":
        labels = [{"file": row.file, "column": row.column, "group": row.group} for row in rows]
        records = [own | vars(row.interval) for own, row in zip(labels, rows, strict=True)]
        write_records(records, args.format)
    elif rows:
        write_table(_columns(rows)[0 if len(items) > 1 else 1 :])
    return report.status
