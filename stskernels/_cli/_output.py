"""Print results as an aligned table, JSON or CSV."""

import csv
import json
import math
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._study._result_table import ESTIMATE_COLUMNS, Table
from .._support._wording import rounded
from ._command_report import printable

Column = tuple[str, list[str], bool]  # heading, cells, whether they are numbers


def write_records(records: Sequence[Mapping[str, object]], form: str) -> None:
    """Print as JSON or CSV, where a number that is not finite is missing."""
    plain = [{name: _plain(value) for name, value in record.items()} for record in records]
    if form == "json":
        objects = ",\n".join(f"  {json.dumps(record, allow_nan=False)}" for record in plain)
        print(f"[\n{objects}\n]" if plain else "[]")
    elif plain:
        write_csv([plain[0], *(record.values() for record in plain)])


def write_csv(rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in rows:
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in row)


def _plain(value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _inert(text: str) -> str:
    """Keep a spreadsheet from taking a name for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_table(columns: Sequence[Column]) -> None:
    """Print the columns that are not empty, aligned."""
    padded = [_pad([heading, *cells], right) for heading, cells, right in columns if any(cells)]
    for line in zip(*padded, strict=True):
        print("  ".join(line).rstrip())


def _pad(cells: list[str], right: bool) -> list[str]:
    cells = [printable(cell) for cell in cells]
    widths = [len(cell) if cell.isascii() else sum(map(_width, cell)) for cell in cells]
    widest = max(widths)
    gaps = [" " * (widest - width) for width in widths]
    return [gap + cell if right else cell + gap for cell, gap in zip(cells, gaps, strict=True)]


def _width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def significant(value: float, digits: int) -> str:
    """Write a value to a few significant digits, or nothing if it is missing."""
    if math.isnan(value):
        return ""
    return f"{float(f'{value:.{digits}g}'):.10g}" if 1 <= value < 1e10 else f"{value:.{digits}g}"


def estimate_columns(
    rows: Sequence[Mapping[str, Any]], names: Sequence[str], headings: Sequence[str]
) -> list[Column]:
    """Return an estimate and its two ends, to the digits that their distance supports."""
    columns = []
    for name, heading in zip(names, headings, strict=True):
        cells = []
        for row in rows:
            half_width = (row[names[2]] - row[names[1]]) / 2
            if math.isfinite(half_width):
                cells.append(rounded(row[name], half_width))
            else:
                cells.append(significant(row[name], 3))
        columns.append((heading, cells, True))
    return columns


def count_column(rows: Sequence[Mapping[str, Any]], name: str, usual: int) -> Column:
    """Return a column that is empty, and so is not shown, if all its counts are the usual one."""
    shown = any(row.get(name, usual) != usual for row in rows)
    return name, [str(row[name]) if shown else "" for row in rows], True


def write_answers(table: Table, form: str, level: float, heading: str = "estimate") -> None:
    """Print the rows of a study."""
    rows = table.records()
    if form != "table":
        taken = set(rows[0]) if rows else ()
        names = [f"{name} (label)" if name in taken else name for name in table.levels]
        labels = ([x if isinstance(x, int | float) else str(x) for x in key] for key in table.keys)
        records = [
            dict(zip(names, key, strict=True)) | row for key, row in zip(labels, rows, strict=True)
        ]
        write_records(records, form)
    elif rows:
        percent = f"{100 * level:.10g}%"
        by_level = zip(table.levels, zip(*table.keys, strict=True), strict=True)
        write_table(
            [
                *((name, list(map(str, labels)), False) for name, labels in by_level),
                *estimate_columns(
                    rows, ESTIMATE_COLUMNS[:3], (heading, f"{percent} low", f"{percent} high")
                ),
                ("ess", [significant(float(row.get("ess", math.nan)), 2) for row in rows], True),
                count_column(rows, "n", -1),
                count_column(rows, "runs", 1),
                count_column(rows, "discarded", 0),
                ("status", [str(row["status"]) for row in rows], False),
            ]
        )
