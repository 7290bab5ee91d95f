"""``stskernels compare``."""

import argparse
from collections.abc import Sequence

from .._estimates._settings import Settings
from .._estimates._spelling import statistic_named
from .._inputs._items import Item
from .._study._comparisons import compare_groups
from .._study._result_table import Table
from .._study._study_data import Topic, open_study
from .._support._errors import InputValueError
from .._support._progress import Advance
from ._arguments import understand
from ._bulk import all_files
from ._command_report import CommandReport
from ._output import write_answers


def run(args: argparse.Namespace) -> int:
    items, request, settings = understand(args, [args.method])
    statistic = statistic_named(args.statistic)
    baseline = args.baseline
    options = {"relative": args.relative, "paired": args.paired}

    def work(
        items: Sequence[Item], settings: Settings, report: CommandReport, advance: Advance
    ) -> list[Table]:
        data = open_study(request, items, settings, report, advance)
        with data.files:
            if report.status:  # a system that could not be read may be the baseline
                return []
            question = data.question(Topic(None, statistic), settings.level)
            if question.levels != data.levels and not request.columns:
                raise InputValueError("choose the column with -c, and the systems with --by")
            return [compare_groups(question, baseline, settings, report, **options)]

    report = CommandReport()
    tables = []
    with report.working_on(""):
        tables = all_files(work, items, settings, report)
    report.conclude()
    for table in tables:
        heading = f"{'relative change' if args.relative else 'difference'} in {statistic.name}"
        write_answers(table, args.format, settings.level, heading)
    return report.status
