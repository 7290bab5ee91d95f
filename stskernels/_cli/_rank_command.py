"""``stskernels rank``."""

import argparse
from collections.abc import Sequence

import numpy as np

from .._estimates._ranking import Standings, sign_of
from .._estimates._settings import Settings
from .._estimates._spelling import statistic_named
from .._figures._standings import draw_standings
from .._inputs._items import Item
from .._study._comparisons import collect_systems, rank_systems, rank_table
from .._support._errors import InputValueError
from .._support._progress import Advance
from .._support._types import Array
from .._support._wording import rounded
from ._arguments import understand
from ._bulk import all_files
from ._command_report import CommandReport, printable
from ._figure_files import FigureFiles
from ._output import Column, write_answers, write_table


def _columns(found: Standings, names: Sequence[str], statistic: str, level: str) -> list[Column]:
    # The shorter arm sets the digits. An end that was moved to 0 says nothing of the precision.
    ends = np.array([found.low, found.high])
    arms = abs(ends - found.gap).min(axis=0, where=ends != 0, initial=np.inf).tolist()

    def digits(values: Array) -> list[str]:
        return list(map(rounded, values.tolist(), arms))

    return [
        ("system", [names[k] for k in found.system], False),
        (statistic, digits(found.estimate), True),
        ("minus best other", digits(found.gap), True),
        (f"{level} low", digits(found.low), True),
        (f"{level} high", digits(found.high), True),
        ("could be best", found.verdict.tolist(), False),
        ("status", found.status.tolist(), False),
    ]


def run(args: argparse.Namespace) -> int:
    items, request, settings = understand(args, ["auto"])
    statistic = statistic_named(args.statistic)
    figures = None if args.plot is None else FigureFiles(args.plot)
    sign = sign_of(args.best)
    paired = args.paired

    def work(
        items: Sequence[Item], settings: Settings, report: CommandReport, advance: Advance
    ) -> list[tuple[Standings, list[str]]]:
        with collect_systems(items, request, settings, report, advance) as (quantities, keys):
            if report.status:  # a system that could not be read may be the best
                return []
            if len(keys) < 2:
                raise InputValueError("there is only one system; give a file for each, or --by")
            found = rank_systems(
                quantities, keys, statistic, settings, report, sign=sign, paired=paired
            )
        return [(found, list(map(str, keys)))]

    report = CommandReport()
    with report.working_on(""):
        rankings = all_files(work, items, settings, report)
    if report.status:
        report.tell()
        return report.status
    ((found, names),) = rankings
    percent = f"{100 * settings.level:.10g}%"
    if figures:
        title = f"Joint {percent} intervals; the {args.best}imum is best"
        shown = list(map(printable, names))
        with report.working_on(args.plot):
            figures.save(lambda: draw_standings(found, shown, statistic.name, title))
    report.conclude()
    if args.format == "table":
        write_table(_columns(found, names, statistic.name, percent))
    else:
        write_answers(rank_table(found, names), args.format, settings.level)
    return report.status
