"""The dialects of LAMMPS: its log, and the files of its averaging fixes."""

import re

from ._layout import plain_table
from ._scanner import Dialect, aside_pattern

CHATTER = "lines inside tables left out as not being rows, such as warnings: {}"
UNREAD = "runs left out because no table could be found in them: {}"
_MEMORY = r"Per MPI rank memory allocation|Memory usage per processor"


class LammpsLog(Dialect):
    """Each run prints a table, in the style `one`, `yaml` or `multi`, amid free text."""

    signature = re.compile(
        rf"\n(LAMMPS \(|LIGGGHTS \(|{_MEMORY}|Loop time of |keywords: \[)".encode()
    )
    # The statistics of SHAKE run on in lines of bare numbers.
    asides = aside_pattern(
        r"(?:SHAKE|RATTLE) stats.*(?:\n  \d+(?: \S+){2,3} *(?=\n))*|(?![ \t]*(?:-?\.?\d|- \[))[^\n]"
    )
    hints = b""
    several = True

    def start(self, block: bytes) -> int:
        self._header_is_next = False
        self._record: dict[str, str] = {}  # of the style `multi`
        self._record_line = 0
        return 0

    def aside(self, text: str) -> None:
        words = text.split()
        if step := re.match(r"-+ Step +(\d+) -+ CPU = *(\S+)", text):
            self.end()
            self._record = {"Step": step[1], "CPU": step[2]}
            self._record_line, self._header_is_next = self.line, False
        elif self._record and len(words) > 2 and set(words[1::3]) == {"="}:
            self._record.update(zip(words[::3], words[2::3], strict=False))
            self._record_line = self.line
        elif re.match(rf"{_MEMORY}|Loop time of |LAMMPS \(|ERROR|\.\.\.$", text):
            self.end()
            self.collector.remarks[UNREAD] += text.startswith("Loop") and not self.filled
            self.begin(None)
            self._header_is_next = bool(re.match(_MEMORY, text))
        elif text.startswith("keywords: ["):
            self._open([name.strip(" '") for name in text[11:].strip(" ,]").split(",")], ",")
        elif not words or words[0] in ("---", "data:"):
            pass
        elif text.startswith("WARNING"):
            self.collector.remarks[CHATTER] += self.table is not None
        elif self._header_is_next or (words[0] == "Step" and not self.filled):
            self._open(words, None)
        elif self.table:
            self.collector.remarks[CHATTER] += text.count("\n") + 1

    def rows(self, text: bytes) -> None:
        if self.table is None:  # numbers in the free text
            return
        if self.table.separator:
            text = text.replace(b"- [", b"").replace(b", ]", b"").replace(b"]", b"")
        super().rows(text)

    def end(self) -> None:
        if record := self._record:
            if self.table is None:
                self._open(list(record), None)
            self.emit(" ".join(record.values()).encode() + b"\n", self._record_line)
            self._record = {}

    def _open(self, names: list[str], separator: str | None) -> None:
        self.begin(plain_table(names, separator, chatty=True))
        self._header_is_next = False


class LammpsFrames(Dialect):
    """Each output is a line with the step and a count, then that many numbered rows."""

    signature = re.compile(rb"\n# Time[Ss]tep Number-of-")

    def start(self, block: bytes) -> int:
        self._names_are_next = False
        self._left = 0
        return 0

    def aside(self, text: str) -> None:
        if self._names_are_next:
            self.announce(text.split()[1:])
            if self.table and not self.filled:
                self.table.by = 0
            self._left = 0
        self._names_are_next = "Number-of-" in text

    def rows(self, text: bytes) -> None:
        lines, done = text.splitlines(keepends=True), 0
        while done < len(lines):
            if frame := lines[done : done + self._left]:
                self.emit(b"".join(frame), self.line + done)
                done, self._left = done + len(frame), self._left - len(frame)
                continue
            count = re.match(rb"\s*\d+\s+(\d+)\s", lines[done])
            if not count and done + 1 < len(lines) and lines[done].strip():
                raise ValueError(f"line {self.line + done} should hold a step and a count of rows")
            done, self._left = done + 1, int(count[1]) if count else 0
