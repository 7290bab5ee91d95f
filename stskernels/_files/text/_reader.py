"""The one reader of text tables: blocks, then pieces, then rows, then series."""

import itertools
import re
from collections.abc import Callable, Iterator

from ..._support._errors import NoRowsError
from ..._support._threads import ordered_map
from .._builder import SeriesBuilder
from .._bytes import ByteStream
from .._request import Request
from .._table import Rows
from ._blocks import MAX_LINE, blocks
from ._cells import is_number
from ._ending import trim_ending
from ._layout import TextTable
from ._parse import parse
from ._scanner import Dialect, Piece, line_count

Recogniser = Callable[[bytes, SeriesBuilder], Dialect]  # from a file's first block
_MAX_WORKERS = 4  # each keeps several blocks in memory
_EACH = 2048  # bytes of a block for each series, so that time stays linear in their number
_MOST_SHARED = 8 << 20  # bytes of a block, when threads share the work
_MOST_ALONE = 64 << 20  # and when one thread does it all


def read_text(
    source: ByteStream,
    builder: SeriesBuilder,
    dialect_of: Recogniser,
    workers: int,
    longest: int = MAX_LINE,
) -> None:
    def work(piece: Piece) -> tuple[TextTable, Rows]:
        rows = parse(piece, builder.request)
        rows.resumed = piece.resumed
        return piece.table, rows

    most = _MOST_SHARED
    if not source.head:
        raise NoRowsError("found no rows of numbers")
    text = blocks(source, lambda: min(_EACH * builder.breadth, most), longest)
    pieces = _pieces(text, builder, dialect_of)
    for piece in itertools.islice(pieces, 1):  # which shows how many series there are
        builder.add(*work(piece))
    if _EACH * builder.breadth > most:  # sorting the rows outweighs parsing them
        most = _MOST_ALONE
        workers = 1
    for table, rows in ordered_map(work, pieces, min(workers, _MAX_WORKERS)):
        builder.add(table, rows)


def _pieces(
    text: Iterator[tuple[bytes, bool]], builder: SeriesBuilder, dialect_of: Recogniser
) -> Iterator[Piece]:
    dialect = None
    held = b""
    for block, last in text:
        unfinished = not block.endswith(b"\n")
        block = held + block + (b"\n" if unfinished else b"")
        if dialect is None:
            # Very wide rows and long preambles leave too little in one block to judge by.
            if not last and len(block) < 2 * MAX_LINE and _says_little(block):
                held = block
                continue
            dialect = dialect_of(block, builder)
            held = b""
            offset = dialect.start(block)
            dialect.line += line_count(block[:offset])
            block = block[offset:]
        if unfinished:
            dialect.open_line = dialect.line + line_count(block) - 1
        pieces = dialect.scan(block, last)
        if last and pieces and not pieces[-1].table.whole:
            trim_ending(pieces[-1], dialect.open_line, builder.notes)
        for piece in pieces:
            _prepare_dates(piece, builder.request)
            if piece.runs and piece.table.values:
                yield piece


def _says_little(block: bytes) -> bool:
    tail = block.rsplit(b"\n", 5)[1:-1]
    return len(tail) < 4 or all(line.startswith(b"#") for line in tail)


def _prepare_dates(piece: Piece, request: Request) -> None:
    table = piece.table
    if table.time is None or table.dates or not table.sample:
        return
    cells = [row[table.time] for row in table.sample if table.time < len(row) and row[table.time]]
    if cells and (request.date_format or not any(map(is_number, cells))):
        from ._dates import date_reader  # loads pandas

        table.dates, table.origin = date_reader(cells, request.date_format)
        table.zoned = bool(re.search(r":\d\d(\.\d+)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)$", cells[0]))
    elif cells and cells[0].isdecimal() and int(cells[0]) > 2**52:
        from ._dates import tick_reader

        table.origin = int(cells[0])
        table.dates = tick_reader(int(cells[0]))
