"""The log of NAMD."""

import re

from ..text._layout import plain_table
from ..text._scanner import Dialect, aside_pattern


class Namd(Dialect):
    signature = re.compile(rb"\nETITLE: +TS|\nInfo: NAMD ")
    asides = aside_pattern("(?!ENERGY:)[^\n]")
    hints = b""
    several = True

    def start(self, block: bytes) -> int:
        self._titles: list[str] = []
        self._minimising = False
        return 0

    def aside(self, text: str) -> None:
        if text.startswith("ETITLE:") and text.split()[1:] != self._titles:
            self._titles = text.split()[1:]
            self.begin(None)
        elif text.startswith("Info: NAMD "):
            self.resumed = self.filled
        elif text.startswith(("TCL: Minimizing", "TCL: Running")):
            minimising = text.startswith("TCL: Minimizing")
            if minimising != self._minimising:
                self.begin(None)
            # A run prints the step that the one before it ended on again.
            self._minimising = minimising
            self.resumed = self.filled

    def rows(self, text: bytes) -> None:
        if self.table is None and self._titles and not text.isspace():
            self.begin(plain_table(self._titles, resumable=True, warmup=self._minimising))
        super().rows(text.replace(b"ENERGY:", b""))

    def label(self, number: int) -> str:
        return super().label(number) + (" (minimisation)" if self._minimising else "")
