"""Print results as an aligned table, JSON or CSV."""

import csv
import json
import math
import sys
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from ._command_report import printable

Column = tuple[str, list[str], bool]  # heading, cells, whether they are numbers


def write_records(records: Sequence[Mapping[str, object]], form: str) -> None:
    """Print as JSON or CSV, where a number that is not finite is missing."""
    plain = [{name: _plain(value) for name, value in record.items()} for record in records]
    if form == "json":
        objects = ",\n".join(f"  {json.dumps(record, allow_nan=False)}" for record in plain)
        print(f"[\n{objects}\n]" if plain else "[]")
    elif plain:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(plain[0])
        for record in plain:
            writer.writerow(_inert(v) if isinstance(v, str) else v for v in record.values())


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
