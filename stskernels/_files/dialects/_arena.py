"""Arena's exported output."""

import re

from ..._support._messages import option
from ..text._cells import COMMENT, is_comment
from ..text._layout import same_layout
from ..text._scanner import Dialect, aside_pattern


class Arena(Dialect):
    """A row with a negative time ends a replication."""

    signature = re.compile(rb'Data item:|\n"?Time"?[,;\t] ?"?Observation"?\n"?\d')
    hints = b"-" + Dialect.hints
    noun = "replication"

    def start(self, block: bytes) -> int:
        if self.builder.request.time is None:
            self.builder.notes.append(
                "rows are weighted equally, as suits a tally; "
                "for a time-persistent value such as a queue's length, give "
                + option("time", "Time", bare=True)
            )
        offset = super().start(block)
        assert self.table
        self.table.replication = True
        mark = re.escape(self.table.separator or " ")
        before = rf"(?:[^{mark}\n]*{mark}){{{self.table.find('time') or 0}}}"
        self.asides = aside_pattern(rf'{COMMENT}|{before}[ "]*-\d')
        return offset

    def aside(self, text: str) -> None:
        if not is_comment(text):
            self.begin(same_layout(self.table))
