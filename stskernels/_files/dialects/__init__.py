"""What each simulator adds to delimited text. BEAST, MrBayes, OpenMM and NIST add nothing."""

import codecs
import re

from .._builder import SeriesBuilder
from .._foreign import refuse_known_text
from ..text._blocks import MAX_LINE
from ..text._scanner import Dialect
from ._arena import Arena
from ._behaviorspace import BehaviorSpace
from ._json_lines import JsonLines
from ._lammps import LammpsFrames, LammpsLog, LammpsYamlFrames
from ._namd import Namd
from ._omnet import Omnet, Scavetool
from ._openfoam import OpenFoam
from ._plumed import Plumed
from ._stan import Stan
from ._xvg import Xvg

_DIALECTS = (
    JsonLines,
    Scavetool,
    BehaviorSpace,
    Plumed,
    Stan,
    Arena,
    Xvg,
    Omnet,
    Namd,
    LammpsYamlFrames,
    LammpsLog,
    LammpsFrames,
    OpenFoam,
)
_LONGEST_VECTOR = 2 << 30  # bytes


def longest_line(head: bytes) -> int:
    """Return the limit for a file that begins so. Scavetool writes a whole vector on one line."""
    text = b"\n" + head.removeprefix(codecs.BOM_UTF8)
    return _LONGEST_VECTOR if Scavetool.signature.search(text) else MAX_LINE


def dialect_of(block: bytes, builder: SeriesBuilder) -> Dialect:
    """Recognise the format from a file's first block, unless the user says where the table is."""
    if builder.request.header is None:
        head = b"\n" + block[: 1 << 16]
        # Every signature has words, so searching can stop where the lines of numbers begin.
        numbers = re.search(rb"(?:\n[-\d \t][-+.,;\deE \t]*(?=\n)){12}", head)
        head = head[: numbers.end()] if numbers else head
        for dialect in _DIALECTS:
            if dialect.recognises(head, block):
                return dialect(builder)
        refuse_known_text(head)
    return Dialect(builder)
