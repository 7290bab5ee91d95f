"""The .xvg files of GROMACS."""

import re

from .._table import without_escapes
from ..text._scanner import Dialect, aside_pattern


class Xvg(Dialect):
    """Grace's format, as GROMACS writes it: `@` lines hold the names, and `&` ends a set."""

    signature = re.compile(rb"\n@ *(title|[xy]axis|TYPE|type|s\d+ +legend|legend)\b")
    asides = aside_pattern(r"[ \t]*[#@&]")
    hints = b"#@&"
    several = True
    noun = "set"

    def start(self, block: bytes) -> int:
        self._texts: dict[str, str] = {}
        self._type = "xy"
        self._first = 0
        self._stale = True
        return 0

    def aside(self, text: str) -> None:
        text = text.strip()
        if text.startswith("&") and self.table:
            self._first += len(self.table.names) - 1 if self._type == "xy" else 1
            self.begin(None)
        elif found := re.match(r'@\s*(?:([xy])axis +label|s(\d+) +legend) +"(.*)"', text, re.I):
            self._texts[found[1] or found[2]] = without_escapes(found[3]).strip()
        elif found := re.match(r'@\s*legend +string +(\d+) +"(.*)"', text):
            self._texts[found[1]] = without_escapes(found[2]).strip()
        elif found := re.match(r"@\s*type +(\w+)", text, re.I):
            self._type = found[1].lower().replace("nxy", "xy")
        self._stale |= not text.startswith("#")

    def rows(self, text: bytes) -> None:
        if self._stale and not text.isspace():
            width = len(text.lstrip().partition(b"\n")[0].split())
            named = width - 1 if self._type == "xy" else 1  # the rest are error bars
            names = [self._texts.get(str(self._first + i), "") for i in range(named)]
            if named == 1:
                names = [names[0] or self._texts.get("y", "")]
            self.announce([self._texts.get("x", ""), *names, *[""] * width][:width])
            self._stale = False
        super().rows(text)
