"""``stskernels summary``."""

import argparse
import math
from collections.abc import Sequence

from .._estimates._settings import Settings
from .._estimates._spelling import statistics_named
from .._figures._overview import MOST_PANELS, overview
from .._files._request import Request
from .._inputs._items import Item
from .._study._result_table import Table
from .._study._study_data import open_study
from .._study._summaries import quantile_columns, summarise, summarise_groups, take_panels
from .._support._checks import probabilities
from .._support._errors import InputValueError
from .._support._progress import Advance
from .._support._report import Report
from .._support._wording import listing
from ._arguments import understand
from ._bulk import all_files, reading_progress
from ._command_report import CommandReport, printable
from ._figure_files import FigureFiles
from ._output import (
    Column,
    count_column,
    estimate_columns,
    significant,
    write_answers,
    write_records,
    write_table,
)


def _columns(table: Table, ps: Sequence[float], level: float) -> list[Column]:
    cells = table.records()

    def figures(heading: str, name: str, digits: int) -> Column:
        return heading, [significant(row[name], digits) for row in cells], True

    percent = f"{100 * level:.10g}%"
    hats = table.columns["r_hat"].tolist()
    columns = [
        ("file", [heading.file or "" for heading in table.headings], False),
        ("group", [heading.group or "" for heading in table.headings], False),
        ("series", [heading.name for heading in table.headings], False),
        *estimate_columns(
            cells, ("mean", "low", "high"), ("mean", f"{percent} low", f"{percent} high")
        ),
        figures("sd", "sd", 3),
        figures("ess", "ess", 2),
        figures("corr. time", "correlation_time", 2),
        ("r_hat", ["" if math.isnan(hat) else f"{hat:.3f}" for hat in hats], True),
        count_column(cells, "n", -1),
        count_column(cells, "runs", 1),
        count_column(cells, "discarded", 0),
        ("status", table.columns["status"].tolist(), False),
    ]
    for names in map(quantile_columns, ps):
        columns += estimate_columns(cells, names, (names[0], "low", "high"))
    return columns


def _draw(table: Table, level: float, title: str, figures: FigureFiles, report: Report) -> None:
    if len(table) > MOST_PANELS:
        text = f"only the first {MOST_PANELS} of {len(table):,} series are drawn; choose with -c"
        report.note("--plot", text)
    names = [
        printable(", ".join(filter(None, [heading.file, heading.group, heading.name])))
        for heading in table.headings[:MOST_PANELS]
    ]
    panels = take_panels(table, names)
    figures.save(lambda: overview(panels, level, printable(title)))


def _run_study(
    args: argparse.Namespace, items: Sequence[Item], request: Request, settings: Settings
) -> int:
    """Give a row for each statistic."""
    if args.plot:
        raise InputValueError(
            "--plot draws only means; leave out --statistic, or call Study.plot in Python"
        )
    statistics = statistics_named([*args.statistic, *(f"q{p!r}" for p in args.quantile or ())])

    def work(
        items: Sequence[Item], settings: Settings, report: Report, advance: Advance
    ) -> list[Table]:
        data = open_study(request, items, settings, report, advance)
        with data.files:
            table = summarise_groups(data, statistics, settings)
        table.report_to(report)
        return [table]

    report = CommandReport()
    tables = all_files(work, items, settings, report)
    report.conclude()
    for table in tables:
        write_answers(table, args.format, settings.level)
    return report.status


def run(args: argparse.Namespace) -> int:
    items, request, settings = understand(args, [args.method])
    ps = probabilities("--quantile", args.quantile or ())
    if args.statistic:
        return _run_study(args, items, request, settings)
    figures = None if args.plot is None else FigureFiles(args.plot)
    report = CommandReport()
    with reading_progress(items) as (advance, _):
        table = summarise(
            items, request, settings, ps, report, advance=advance, sketched=figures is not None
        )
    table.report_to(report)
    if figures and len(table):
        with report.working_on(args.plot):
            _draw(
                table, settings.level, listing([item.subject for item in items], 2), figures, report
            )
    report.conclude()
    if args.format != "table":
        only = items[0].path if len(items) == 1 else None
        records = [
            {"file": heading.file or only, "group": heading.group, "series": heading.name, **cells}
            for heading, cells in zip(table.headings, table.records(), strict=True)
        ]
        write_records(records, args.format)
    elif len(table):
        write_table(_columns(table, ps, settings.level))
    return report.status
