"""Cut text into blocks of whole lines, in UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator

from ..._support._errors import InputValueError
from ..._support._messages import option
from .._bytes import ByteStream

BLOCK = 4 << 20
MAX_LINE = 16 << 20


_MOST_IDLE = 1_100_000  # lines: more than the empty rows that a spreadsheet can write
_STRETCH = 1 << 16  # bytes
_VALUE = re.compile(rb"\d|(?i:na|null|true|false)")
_WIDE_ENCODINGS = [
    (rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff", "utf-32"),
    (rb"\xff\xfe|\xfe\xff", "utf-16"),
    (rb"([\t-~]\x00){8}", "utf-16-le"),
    (rb"(\x00[\t-~]){8}", "utf-16-be"),
]


def blocks(
    source: ByteStream, wanted: Callable[[], int], longest: int
) -> Iterator[tuple[bytes, bool]]:
    """Yield whole lines, in UTF-8 and ended by LF, and whether they are the last.

    Only the file's last line may lack its LF. A block has about as many bytes as are `wanted`.
    """
    wide = next((name for mark, name in _WIDE_ENCODINGS if re.match(mark, source.head)), None)
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    rest = bytearray()  # of a line that has not ended yet
    idle = 0
    data = source.read(BLOCK)
    while data:
        size = max(wanted(), BLOCK)
        ahead = source.read(size) if len(data) >= BLOCK else b""
        if len(ahead) < BLOCK:  # the last block is never short, so it holds any footer whole
            data = data + ahead
            ahead = b""
        if decoder:
            data = decoder.decode(data, final=not ahead).encode()
        if b"\0" in data:
            raise InputValueError(
                "holds NUL bytes, so it is damaged or not text; for raw numbers, give "
                + option("dtype")
            )
        # A CR at the very end may be the first half of a CRLF.
        cut = (data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1) if ahead else len(data)
        first = re.match(rb"[^\r\n]*", data) if len(rest) + len(data) > longest else None
        if first and len(rest) + first.end() > longest:
            raise InputValueError(
                f"a line is longer than the limit of {longest >> 20:,} MiB; "
                "write one observation a row"
            )
        if cut:
            block = _plain(b"".join([rest, memoryview(data)[:cut]]) if rest or ahead else data)
            idle += _lines_without_values(block)
            if idle > _MOST_IDLE:
                raise InputValueError(
                    f"has over {_MOST_IDLE:,} lines that hold no number; keep only the rows of "
                    "the table, as with grep"
                )
            rest = bytearray()
            yield block, not ahead
        rest += data[cut:]
        data = ahead


def _lines_without_values(block: bytes) -> int:
    """Count such lines where they come in long stretches. Each would cost Python's time."""
    starts = range(0, len(block), _STRETCH)
    idle = (lo for lo in starts if not _VALUE.search(block, lo, lo + _STRETCH))
    return sum(block.count(b"\n", lo, lo + _STRETCH) for lo in idle)


def _plain(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if text.isascii():
        return text
    text = text.replace(codecs.BOM_UTF8, b"")  # joined files have one at each seam
    try:
        text.decode()
    except UnicodeDecodeError:  # the choice of code page can change a name, never a number
        marked = text.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]+", _from_code_page, marked).encode()
    return text


def _from_code_page(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")
