"""``stskernels rank``."""

import argparse
from collections.abc import Sequence

from .._estimates._ranking import Standing, sign_of
from .._estimates._settings import Settings
from .._estimates._spelling import statistic_named
from .._figures._standings import draw_standings
from .._inputs._items import Item
from .._study._systems import collect_systems, rank_systems
from .._support._errors import InputValueError
from .._support._progress import Advance
from .._support._wording import rounded
from ._arguments import understand
from ._bulk import all_files
from ._command_report import CommandReport, printable
from ._figure_files import FigureFiles
from ._output import Column, write_records, write_table


def _arm(row: Standing) -> float:
    """Return the shorter arm. An end that has been moved to 0 says nothing of the precision."""
    return min((abs(end - row.gap) for end in (row.low, row.high) if end), default=0.0)


def _columns(
    rows: Sequence[Standing], names: Sequence[str], statistic: str, level: str
) -> list[Column]:
    def digits(field: str) -> list[str]:
        return [rounded(getattr(row, field), _arm(row)) for row in rows]

    return [
        ("system", [names[row.system] for row in rows], False),
        (statistic, digits("estimate"), True),
        ("minus best other", digits("gap"), True),
        (f"{level} low", digits("low"), True),
        (f"{level} high", digits("high"), True),
        ("could be best", [row.verdict for row in rows], False),
        ("status", [row.status for row in rows], False),
    ]


def run(args: argparse.Namespace) -> int:
    items, request, settings = understand(args, ["auto"])
    statistic = statistic_named(args.statistic)
    figures = None if args.plot is None else FigureFiles(args.plot)
    sign = sign_of(args.best)
    paired = args.paired

    def work(
        items: Sequence[Item], settings: Settings, report: CommandReport, advance: Advance
    ) -> list[tuple[list[Standing], list[str]]]:
        with collect_systems(items, request, settings, report, advance) as systems:
            if report.status:  # a system that could not be read may be the best
                return []
            if len(systems) < 2:
                raise InputValueError("there is only one system; give a file for each, or --by")
            rows = rank_systems(systems, statistic, settings, sign, paired, report)
        return [(rows, list(map(str, systems)))]

    report = CommandReport()
    with report.working_on(""):
        rankings = all_files(work, items, settings, report)
    if report.status:
        report.tell()
        return report.status
    ((rows, names),) = rankings
    percent = f"{100 * settings.level:.10g}%"
    if figures:
        title = f"Joint {percent} intervals; the {args.best}imum is best"
        shown = list(map(printable, names))
        with report.working_on(args.plot):
            figures.save(lambda: draw_standings(rows, shown, statistic.name, title))
    report.conclude()
    if args.format == "table":
        write_table(_columns(rows, names, statistic.name, percent))
    else:
        write_records([{"system": names[row.system], **row.cells} for row in rows], args.format)
    return report.status
