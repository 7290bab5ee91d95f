"""``stskernels rank``."""

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from .._support._errors import InputValueError
from .._support._wording import rounded
from . import _reading
from ._options import add_confidence, explain

if TYPE_CHECKING:
    from .._engine._ranking import Standing
    from ._output import Column

_FIELDS = ("mean", "low", "high", "candidate", "status")


def configure(parser: argparse.ArgumentParser) -> None:
    explain(
        parser,
        "The systems are the files, or the groups of --by. low and high bound a system's mean less "
        "the best of the others' means, in all rows at once. It uses the method auto, which needs "
        "no number of batches, m.",
        example="old.csv new.csv -c wait --best min",
    )
    _reading.configure(parser, angles=False)
    add = parser.add_argument
    add("--best", required=True, choices=["min", "max"], help="which mean is the best")
    add("--paired", action="store_true", help="the runs share random numbers")
    add_confidence(parser)
    add("--plot", metavar="FILE", help="draw the intervals")


def _arm(row: "Standing") -> float:
    """Return the shorter arm. An end that has been moved to 0 says nothing of the precision."""
    return min((abs(end - row.gap) for end in (row.low, row.high) if end), default=0.0)


def _columns(rows: Sequence["Standing"], names: Sequence[str], level: str) -> list["Column"]:
    def digits(field: str) -> list[str]:
        return [rounded(getattr(row, field), _arm(row)) for row in rows]

    verdicts = ["yes" if row.candidate else "doubtful" if row.unsafe else "no" for row in rows]
    return [
        ("system", [names[row.system] for row in rows], False),
        ("mean", digits("mean"), True),
        ("less best other", digits("gap"), True),
        (f"{level} low", digits("low"), True),
        (f"{level} high", digits("high"), True),
        ("could be best", verdicts, False),
        ("status", [row.status for row in rows], False),
    ]


def run(args: argparse.Namespace) -> int:
    from .._engine._ranking import sign_of, standings
    from .._figures._standings import draw_standings
    from .._labels._summarise import Findings
    from .._labels._systems import Plan, labelled, sources_of, warnings_of
    from .._support._checks import worker_count
    from ._bulk import reading_progress, sizes_of
    from ._figures import Figures
    from ._output import printable, write_records, write_table
    from ._report import Report

    if args.paired and args.drop_missing:
        raise InputValueError("--drop-missing would break the pairs of --paired")
    paths = _reading.paths(args)
    request = _reading.request(args)
    level, discard, start, _ = _reading.asked(args)
    figures = None if args.plot is None else Figures(args.plot)
    report = Report()
    notes = Findings()
    with ExitStack() as stack:
        with reading_progress(sizes_of(paths)) as (advance, _):
            plan = Plan(request, discard, start, worker_count(None), advance)
            sources = sources_of(labelled(paths), plan, stack, report.catching, notes)
        for subject, note in notes.remarks():
            report.say("note", subject, note)
        report.tell()
        if report.failed:  # the missing system may be the best
            return report.status
        if len(sources) < 2:
            raise InputValueError("there is only one system; give a file for each, or --by")
        quoted = list(map(repr, sources))
        rows = standings(
            list(sources.values()),
            quoted,
            sign=sign_of(args.best),
            level=level,
            discard=discard,
            paired=args.paired,
            workers=plan.workers,
        )
    for subject, text in warnings_of(rows, quoted):
        report.say("warning", subject, text)
    names = list(map(str, sources))
    percent = f"{100 * level:.10g}%"
    if figures:
        title = f"Joint {percent} intervals; the {args.best}imum is best"
        with report.catching(args.plot):
            figures.save(lambda: draw_standings(rows, list(map(printable, names)), title))
    report.tell()
    if args.format == "table":
        write_table(_columns(rows, names, percent))
    else:
        records = [{"system": names[r.system]} | {f: getattr(r, f) for f in _FIELDS} for r in rows]
        write_records(records, args.format)
    return report.status
