"""``stskernels compare``."""

import argparse
from contextlib import ExitStack

from .._statistics._spelling import statistic_named
from .._support._errors import InputValueError
from .._tables._study_answers import compare_groups
from .._tables._study_data import open_study
from ._arguments import understand
from ._bulk import reading_progress
from ._command_report import CommandReport
from ._output import write_answers


def run(args: argparse.Namespace) -> int:
    items, request, settings = understand(args, [args.method])
    statistic = statistic_named(args.statistic)
    report = CommandReport()
    table = None
    with report.working_on(""), ExitStack() as stack:
        with reading_progress(items) as (advance, _):
            data = open_study(items, request, settings, report, stack, advance)
        if not report.status:  # a system that could not be read may be the baseline
            question = data.question(None, statistic, settings.level)
            if question.levels != data.levels and not request.columns:
                raise InputValueError("choose the column with -c, and the systems with --by")
            table = compare_groups(
                question,
                args.baseline,
                settings,
                report,
                relative=args.relative,
                paired=args.paired,
            )
    report.conclude()
    if table:
        heading = f"{'relative change' if args.relative else 'difference'} in {statistic.name}"
        write_answers(table, args.format, settings.level, heading)
    return report.status
