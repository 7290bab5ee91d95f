"""``stskernels summary``."""

import argparse
import math
from collections.abc import Sequence

from .._figures._overview import MOST_PANELS, Panel, overview
from .._support._checks import probabilities
from .._support._report import Report
from .._support._wording import listing, rounded
from .._tables._rows import Row, report_rows
from .._tables._summary_rows import quantile_columns, summarise
from ._arguments import understand
from ._bulk import reading_progress
from ._command_report import CommandReport, printable
from ._figure_files import FigureFiles
from ._output import Column, write_records, write_table


def _number(row: Row, name: str) -> float:
    return float(row.cells[name])


def _digits(value: float, digits: int) -> str:
    """Write a value to a few significant digits, or nothing if it is missing."""
    if math.isnan(value):
        return ""
    return f"{float(f'{value:.{digits}g}'):.10g}" if 1 <= value < 1e10 else f"{value:.{digits}g}"


def _estimates(rows: Sequence[Row], names: Sequence[str], headings: Sequence[str]) -> list[Column]:
    """Return an estimate and its ends, to the digits that their distance supports."""
    halves = [(_number(row, names[2]) - _number(row, names[1])) / 2 for row in rows]
    return [
        (
            heading,
            [
                "" if math.isnan(h) else rounded(_number(r, name), h)
                for r, h in zip(rows, halves, strict=True)
            ],
            True,
        )
        for name, heading in zip(names, headings, strict=True)
    ]


def _columns(rows: Sequence[Row], ps: Sequence[float], confidence: float) -> list[Column]:
    def figures(heading: str, name: str, digits: int) -> Column:
        return heading, [_digits(_number(row, name), digits) for row in rows], True

    def counts(name: str, usual: int) -> Column:
        shown = any(row.cells[name] != usual for row in rows)
        return name, [str(row.cells[name]) if shown else "" for row in rows], True

    level = f"{100 * confidence:.10g}%"
    hats = [_number(row, "r_hat") for row in rows]
    return [
        ("file", [row.quantity.file or "" for row in rows], False),
        ("group", [row.quantity.group or "" for row in rows], False),
        ("series", [row.quantity.name for row in rows], False),
        *_estimates(rows, ("mean", "low", "high"), ("mean", f"{level} low", f"{level} high")),
        figures("sd", "sd", 3),
        figures("ess", "ess", 2),
        figures("corr. time", "correlation_time", 2),
        ("r_hat", ["" if math.isnan(hat) else f"{hat:.3f}" for hat in hats], True),
        counts("n", -1),
        counts("runs", 1),
        counts("discarded", 0),
        ("status", [str(row.cells["status"]) for row in rows], False),
        *(
            column
            for names in map(quantile_columns, ps)
            for column in _estimates(rows, names, (names[0], "low", "high"))
        ),
    ]


def _draw(
    rows: Sequence[Row], level: float, title: str, figures: FigureFiles, report: Report
) -> None:
    if len(rows) > MOST_PANELS:
        text = f"only the first {MOST_PANELS} of {len(rows):,} series are drawn; choose with -c"
        report.note("--plot", text)
    panels = []
    for row in rows[:MOST_PANELS]:
        named = row.quantity
        name = printable(", ".join(filter(None, [named.file, named.group, named.name])))
        numbers = (_number(row, column) for column in ("mean", "low", "high"))
        panels.append(Panel(name, str(row.cells["status"]), row.sketches, *numbers))
    figures.save(lambda: overview(panels, level, printable(title)))


def run(args: argparse.Namespace) -> int:
    items, request, settings = understand(args, [args.method])
    ps = probabilities("--quantile", args.quantile or ())
    figures = None if args.plot is None else FigureFiles(args.plot)
    report = CommandReport()
    with reading_progress(items) as (advance, _):
        rows = summarise(
            items, request, settings, ps, report, advance=advance, sketched=figures is not None
        )
    report_rows(rows, report)
    if figures and rows:
        with report.working_on(args.plot):
            _draw(
                rows, settings.level, listing([item.subject for item in items], 2), figures, report
            )
    report.conclude()
    if args.format != "table":
        only = items[0].path if len(items) == 1 else None
        records = [
            {"file": named.file or only, "group": named.group, "series": named.name, **cells}
            for named, cells, *_ in rows
        ]
        write_records(records, args.format)
    elif rows:
        write_table(_columns(rows, ps, settings.level))
    return report.status
