"""Excel's workbooks. Sheets have titles, units and totals as text has, so they are read as text."""

import csv
import io
import tempfile
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from typing import BinaryIO, cast

from ..._support._errors import InputValueError, NoRowsError
from ..._support._extras import require
from ..._support._warnings import ignoring
from .._builder import SeriesBuilder
from .._bytes import ByteStream
from ._views import explaining_damage

_MEMORY = 32 << 20
_HUGE_CELL = 1 << 20  # bytes


def read_xlsx(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    from ..text._reader import read_text  # loads pandas
    from ..text._scanner import Dialect

    class Sheet(Dialect):
        several = True

        def start(self, block: bytes) -> int:
            offset = super().start(block)
            assert self.table
            self.table.label = sheet.title
            self.table.sheet = True
            return offset

    openpyxl = require("openpyxl", "xlsx")
    file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    with explaining_damage("a workbook"), ignoring(UserWarning):  # on styles
        _refuse_huge_cells(file)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    for sheet in stack.enter_context(closing(book)).worksheets:
        with tempfile.SpooledTemporaryFile(_MEMORY) as spool:
            text = cast(BinaryIO, spool)
            with explaining_damage("a workbook"), ignoring(UserWarning):
                sheet.reset_dimensions()  # some writers state them wrongly
                _write(sheet.iter_rows(values_only=True), text)
            try:
                read_text(ByteStream(text, on_disk=True), builder, lambda _, c: Sheet(c), 1)
            except NoRowsError:
                builder.notes.append(f"sheet {sheet.title!r} is left out: it has no numbers")
            except InputValueError as error:
                raise InputValueError(f"sheet {sheet.title!r}: " + error.message) from error


def _refuse_huge_cells(file: BinaryIO) -> None:
    """Look for a long stretch without a tag, which the library would hold several times over."""
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".xml") and member.file_size > _HUGE_CELL:
                with archive.open(member) as stream:
                    while len(text := stream.read(_HUGE_CELL)) == _HUGE_CELL:
                        if b"<" not in text:
                            raise InputValueError(
                                "has a cell of over a million letters, which no spreadsheet "
                                "allows; write one number in each cell"
                            )


def _write(rows: Iterable[Sequence[object]], file: BinaryIO) -> None:
    """Write a line for each row. How wide they must be is known only at the end."""
    with tempfile.SpooledTemporaryFile(_MEMORY, "w+", encoding="utf-8") as ragged:
        width = 0
        for row in rows:
            cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            width = max(width, len(cells))
            ragged.write("\t".join(cells) + "\n")
        ragged.seek(0)
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text, delimiter=";", lineterminator="\n")
        for line in ragged:
            cells = line[:-1].split("\t")
            writer.writerow(cells + [""] * (width - len(cells)) if any(cells) else [])
        text.detach().seek(0)
