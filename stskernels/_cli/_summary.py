"""``stskernels summary``."""

import argparse

from . import _reading
from ._options import add_confidence, explain


def configure(parser: argparse.ArgumentParser) -> None:
    explain(
        parser,
        "It uses the method auto, which needs no number of batches, m. For others, see interval.",
        example="runs/*.csv --pool -c wait --discard 25% --quantile 0.9",
    )
    _reading.configure(parser)
    add = parser.add_argument
    add(
        "--pool",
        action="store_true",
        help="the files, or one file's groups, are runs of one system",
    )
    add(
        "--quantile",
        action="append",
        type=float,
        metavar="P",
        help="add this quantile, such as 0.95; may be repeated",
    )
    add(
        "--dims",
        metavar="NAMES",
        help="name the leading axes of arrays, as in chain,draw",
    )
    add_confidence(parser)
    add("--plot", metavar="FILE", help="draw each trace, with its interval and status")


def run(args: argparse.Namespace) -> int:
    from .._engine._profiles import Settings
    from .._labels._rows import Options
    from .._labels._summarise import summarise
    from .._support._checks import probabilities, worker_count
    from ._bulk import reading_progress, sizes_of
    from ._figures import Figures
    from ._report import Report
    from ._summary_output import draw_summary, write_summary

    paths = _reading.paths(args)
    request = _reading.request(args)
    level, discard, start, period = _reading.asked(args)
    settings = Settings(
        level, discard, probabilities("--quantile", args.quantile or ()), worker_count(None)
    )
    figures = None if args.plot is None else Figures(args.plot)
    options = Options(settings, start, period, sketch=figures is not None)
    dims = args.dims and [name.strip() for name in args.dims.split(",")]
    report = Report()
    with reading_progress(sizes_of(paths)) as (advance, _):
        found = summarise(
            [(path, path) for path in paths],
            request,
            options,
            dims=dims,
            pool=args.pool,
            guard=report.catching,
            advance=advance,
        )
    for subject, note in found.remarks():
        report.say("note", subject, note)
    for row in found.rows:
        if row.error:
            report.say("error", found.subject(row), row.error)
    # A file's constant columns are settings, as a rule, and their rows say all there is.
    report.concerns += [each for each in found.concerns() if each.status != "constant"]
    if figures and found.rows:
        with report.catching(args.plot):
            draw_summary(found.rows, level, paths, figures, report)
    report.conclude()
    write_summary(found.rows, settings, args.format, paths[0] if len(paths) == 1 else None)
    return report.status
