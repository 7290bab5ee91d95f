"""JSON Lines: an object a line."""

import json
import re
from collections.abc import Iterator

from ..._support._errors import LineError
from ..._support._wording import listing
from .._table import CORRECT_OR_DROP
from ..text._layout import TextTable, numeric_columns
from ..text._scanner import Dialect


class JsonLines(Dialect):
    """Each line becomes a row of cells. Nested values get names such as `queue.length`."""

    signature = re.compile(rb'\A(?:\s|[#`/].*)*+\{ *"[^\n]*(\} *\n|\Z)')

    def start(self, block: bytes) -> int:
        records = [record for line in block.splitlines() if (record := _record(line))]
        if not records:
            raise LineError(1, "is not a JSON object; write an object on each line")
        names = list({name: None for record in records for name in record})
        rows = [[record.get(name, "") for name in names] for record in records]
        filled = [
            [cell for cell in column if cell][:16] or [""] for column in zip(*rows, strict=True)
        ]
        numeric = [numeric_columns([[cell] for cell in cells])[0] for cells in filled]
        self.table = TextTable(names, numeric, separator="\t", fields=len(names), decimal=".")
        self.table.sample = rows[:1000]
        self.table.whole = True
        self._late: dict[str, None] = {}
        return 0

    def rows(self, text: bytes) -> None:
        assert self.table
        names = self.table.names
        rows = []
        known = set(names)
        for number, line in enumerate(text.splitlines(), self.line):
            if (record := _record(line)) is not None:
                if not known.issuperset(record):
                    self._late |= {name: None for name in record if name not in known}
                cells = [record.get(name, "") for name in names]
                rows.append("\t".join(cells if any(cells) else ["null"] * len(cells)))
                continue
            rows.append("")
            if number == self.open_line:
                self.builder.notes.append(f"line {number}, the last, is incomplete and left out")
            elif line.strip() and not self.builder.request.drop_missing:
                raise LineError(number, "is not a JSON object; " + CORRECT_OR_DROP)
            elif line.strip():
                self.builder.counted_notes["lines dropped for not being JSON objects: {}"] += 1
        super().rows("\n".join([*rows, ""]).encode(errors="replace"))

    def end(self) -> None:
        if self._late:
            late = listing(map(repr, self._late))
            self.builder.notes.append(f"keys left out because the first lines lack them: {late}")


def _record(line: bytes) -> dict[str, str] | None:
    try:  # numbers stay as they are written
        value = json.loads(line, parse_float=str, parse_int=str, parse_constant=str)
        return dict(_cells("", value)) if isinstance(value, dict) else None
    except (ValueError, RecursionError):
        return None


def _cells(name: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _cells(f"{name}.{key}" if name else key, inner)
    elif isinstance(value, list):
        for k, inner in enumerate(value):
            yield from _cells(f"{name}[{k + 1}]", inner)
    elif isinstance(value, str):
        yield name, " ".join(value.replace('"', "'").split())
    else:
        yield name, "" if value is None else "1" if value else "0"
