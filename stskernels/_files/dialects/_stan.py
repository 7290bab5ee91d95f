"""The draws that CmdStan writes."""

import re

from ..._support._errors import LineError
from ..._support._messages import option
from .._hints import DIVERGENT
from ..text._cells import COMMENT, is_comment, split
from ..text._layout import same_layout
from ..text._scanner import Dialect, aside_pattern, line_count


class Stan(Dialect):
    """Saved warm-up draws come before the adaptation's report, and each chain has a header."""

    signature = re.compile(rb"\n# *(stan_version_major|save_warmup)|\n\"?lp__\W")
    asides = aside_pattern(f'{COMMENT}|"?lp__')
    hints = b"#_"

    def start(self, block: bytes) -> int:
        offset = super().start(block)
        assert self.table
        self.table.stepped = False
        self.table.replication = True
        self._settings: dict[str, str] = {}
        self._draws = 0  # of this chain
        self._adapted = False
        self._divergent = 0  # draws since the last warm-up or header
        self._diverges = None
        if "divergent__" in self.table.names and self.table.separator == ",":
            before = self.table.names.index("divergent__")
            self._diverges = re.compile(rb"\n(?:[^,\n]*,){%d} *1" % before)
        for line in block[:offset].decode().splitlines():
            self._note_setting(line)
        return offset

    def aside(self, text: str) -> None:
        self._note_setting(text)
        self._adapted |= "Adaptation terminated" in text
        if not self.table or not self.filled:
            return
        if not is_comment(text):
            if split(text, self.table.separator) != self.table.header:
                raise LineError(self.line, "starts a chain with other columns; split there")
            self.end()
            self.begin(same_layout(self.table))
            self._draws = 0
            self._adapted = False
        elif "Adaptation terminated" in text:
            self._end_warmup()

    def rows(self, text: bytes) -> None:
        line = self.line
        if text.isspace():
            return
        if not self._draws and self._settings.get("method") == "variational":
            skipped = text.index(b"\n", len(text) - len(text.lstrip())) + 1
            line += text.count(b"\n", 0, skipped)
            text = text[skipped:]
            self._draws = 1
            self.builder.notes.append(
                "the first row is left out: it is the approximation's mean, not a draw"
            )
        self._draws += line_count(text)
        if self._diverges:
            self._divergent += len(self._diverges.findall(b"\n" + text))
        if text:
            self.emit(text, line)

    def end(self) -> None:
        """Without the adaptation's report, only the settings tell of a warm-up."""
        saved = 0 if self._adapted or not self.filled else self._saved_warmup()
        if saved and self._draws <= saved:
            self._end_warmup()
        elif saved:
            self.builder.notes.append(
                f"the settings say that the first {saved:,} draws are a warm-up, but nothing marks "
                "its end; give " + option("discard", saved)
            )
        self.builder.counted_notes[DIVERGENT] += self._divergent
        self._divergent = 0

    def _end_warmup(self) -> None:
        assert self.table
        self.table.label = f"{self.table.label} (warm-up)"
        self.table.warmup = True
        self._divergent = 0  # they are usual while it adapts
        self.begin(same_layout(self.table))

    def _note_setting(self, text: str) -> None:
        if found := re.match(r"#\s*(\w+) ?= ?(\w+)", text):
            self._settings[found[1]] = found[2].lower()
        elif "Stepsize adaptation complete" in text:
            self._settings["method"] = "variational"

    def _saved_warmup(self) -> int:
        get = self._settings.get
        count = get("num_warmup", get("warmup", ""))
        thin = get("thin", "1")
        if get("save_warmup") not in ("1", "true") or get("algorithm") == "fixed_param":
            return 0
        return -(-int(count) // max(int(thin), 1)) if (count + thin).isdecimal() and count else 0
