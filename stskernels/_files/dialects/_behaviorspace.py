"""The table that NetLogo's BehaviorSpace writes."""

import re
from dataclasses import replace

from ..._support._errors import InputValueError, LineError
from ..._support._messages import option
from ..._support._wording import listing
from ..text._scanner import Dialect
from ..text._sniff import sniff

_RUN = "[run number]"
_HEADER = re.compile(rb'^"?\[run number\]"?[,;\t].*\[step\]', re.M)


class BehaviorSpace(Dialect):
    """Settings stand above the header. The parameters come before `[step]`, and runs take turns."""

    signature = re.compile(rb'\A\n"?BehaviorSpace results')

    def start(self, block: bytes) -> int:
        request = self.builder.request
        if not (found := _HEADER.search(block)) or not re.search(rb"\n\"?\d", block[found.end() :]):
            raise InputValueError(
                "is from BehaviorSpace, but is not its table of steps; run the experiment with "
                "table output, and not that for a spreadsheet, statistics or lists"
            )
        line = block.count(b"\n", 0, found.start()) + 1
        table, offset = sniff(block, replace(request, header=line), self.builder.notes)
        if "[step]" not in table.names:
            raise LineError(line, "does not name the columns of BehaviorSpace's rows")
        step = table.names.index("[step]")
        table.usual = list(range(step + (not request.whole_rows), len(table.names)))
        table.open_groups = True
        self.table = table
        if request.runs is None:
            table.by = [0]
            self._note_runs(table.names[1:step])
        return offset

    def _note_runs(self, parameters: list[str]) -> None:
        if self.builder.request.whole_rows or _RUN in self.builder.request.by:
            return
        note = f"each {_RUN!r} is a group; to pool the repetitions, give " + option("runs", _RUN)
        if parameters:
            note += (
                ", and " + option("by") + f" those that vary of {listing(map(repr, parameters))}"
            )
        self.builder.notes.append(note)
