"""What LAMMPS writes: the files of its averaging fixes, as text or YAML, and its log."""

import io
import re
from itertools import islice

from ..._support._errors import LineError
from ..text._layout import plain_table
from ..text._scanner import CHATTER, Dialect, aside_pattern


class Frames(Dialect):
    """Rows under a line with their step. They get it as a last column, for its order to show."""

    step = b"0"

    def open_frames(self, names: list[str], by: int, added: int = 0) -> None:
        self.announce([*names, "Timestep"])
        if self.table and not self.filled:
            self.table.by = [by]
            self.table.usual = list(range(len(names)))
            self.table.added = added + 1

    def note_cut(self, line: bytes) -> None:
        note = f"line {self.open_line}, the last, is incomplete and is left out"
        self.builder.notes.append(f"{note}: {line.decode().strip()[:60]!r}")
        self.open_line = None

    def emit_frame(self, text: bytes, line: int) -> None:
        if text:
            self.emit(text.replace(b"\n", b" %s\n" % self.step), line)


class LammpsFrames(Frames):
    """Each output is a line with the step and a count, then that many numbered rows."""

    signature = re.compile(rb"\n# Time[Ss]tep Number-of-")

    @classmethod
    def recognises(cls, head: bytes, block: bytes) -> bool:
        """The user may change the title lines, so look for two such outputs as well."""
        if cls.signature.search(head):
            return True
        if not (titles := re.match(rb"(?:\n.*){0,7}?\n(?=\d+ \d+\b.*\n *1 )", head)):
            return False
        lines = filter(None, map(bytes.split, io.BytesIO(block[titles.end() - 1 :])))
        steps = []
        for words in islice(lines, 2):
            if len(words) < 2 or not (words[0] + words[1]).isdigit() or len(words[1]) > 9:
                return False
            count = 0
            for count, row in enumerate(islice(lines, int(words[1])), 1):
                if row[0] != b"%d" % count:
                    return False
            if not count:
                return False
            steps.append(int(words[0]))
        return len(steps) == 2 and steps[0] < steps[1]

    def start(self, block: bytes) -> int:
        self._title: str | None = ""  # the last line above the next output, if it has titles
        self._left = 0
        return 0

    def aside(self, text: str) -> None:
        self._title = text
        self._left = 0

    def rows(self, text: bytes) -> None:
        lines = text.splitlines(keepends=True)
        done = 0
        while done < len(lines):
            if frame := lines[done : done + self._left]:
                if self._title is not None:
                    self._open(self._title.lstrip("# ").split(), len(frame[0].split()))
                if self.line + done + len(frame) - 1 == self.open_line:
                    self.note_cut(frame.pop())
                    self._left = len(frame)
                    lines = lines[:-1]
                self.emit_frame(b"".join(frame), self.line + done)
                done = done + len(frame)
                self._left = self._left - len(frame)
                continue
            line = lines[done]
            if count := re.match(rb"\s*(\d+)\s+(\d+)\s", line):
                self._left = int(count[2])
                self.step = count[1]
            elif self.table is None and line.strip():
                self._title = line.decode()
            elif done + 1 < len(lines) and line.strip():
                raise LineError(self.line + done, "should hold a step and a count of rows")
            done += 1

    def _open(self, names: list[str], width: int) -> None:
        self._title = None
        if len(names) != width and self.table and len(self.table.names) == width + 1:
            return  # a mere comment
        # With `compress yes`, a row's number changes as chunks empty and fill.
        by = 1 if names[1:2] == ["OrigID"] else 0
        self.open_frames(names if len(names) == width else [""] * width, by)


class LammpsYamlFrames(Frames):
    """Each step is a key, over a list with a row for each element of the vector."""

    signature = re.compile(rb"\nkeywords: \[.*\ndata:\n +\d+:\n")
    asides = aside_pattern(r"[^ \n]")
    hints = b""

    def start(self, block: bytes) -> int:
        self._row = 0
        return 0

    def aside(self, text: str) -> None:
        if text.startswith("keywords: ["):
            names = [name.strip(" '") for name in text[11:].strip(" ,]").split(",")]
            self.open_frames([*names, "Row"], by=len(names), added=1)

    def rows(self, text: bytes) -> None:
        rows = []
        for number, line in enumerate(text.splitlines(), self.line):
            cells = line.strip().removeprefix(b"- [").removesuffix(b"]").replace(b",", b" ")
            if number == self.open_line:
                self.note_cut(line)
            elif cells.endswith(b":"):
                self.step = cells[:-1]
                self._row = 0
                rows.append(b"\n")
            else:
                self._row += bool(cells)
                rows.append(b"%s %d %s\n" % (cells, self._row, self.step) if cells else b"\n")
        if rows:
            self.emit(b"".join(rows), self.line)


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
        self._had_rows = False  # in this run
        self._foreign: re.Pattern[bytes] | None = None
        return 0

    def aside(self, text: str) -> None:
        words = text.split()
        if step := re.match(r"-+ Step +(\d+) -+ CPU = *(\S+)", text):
            self.end()
            self._record = {"Step": step[1], "CPU": step[2]}
            self._record_line = self.line
            self._header_is_next = False
        elif self._record and len(words) > 2 and set(words[1::3]) == {"="}:
            self._record.update(zip(words[::3], words[2::3], strict=False))
            self._record_line = self.line
        elif re.match(rf"{_MEMORY}|Loop time of |LAMMPS \(|ERROR|\.\.\.$", text):
            self.end()
            self.builder.counted_notes[UNREAD] += text.startswith("Loop") and not self._had_rows
            self._had_rows &= text == "..."  # which ends a yaml table before the run's report
            self.begin(None)
            self._header_is_next = bool(re.match(_MEMORY, text))
        elif text.startswith("keywords: ["):
            self._open([name.strip(" '") for name in text[11:].strip(" ,]").split(",")], ",")
        elif not words or words[0] in ("---", "data:"):
            pass
        elif text.startswith("WARNING"):
            self.builder.counted_notes[CHATTER] += self.table is not None
        elif self._header_is_next or (words[0] == "Step" and not self.filled):
            self._open(words, None)
        elif self.table:
            self.builder.counted_notes[CHATTER] += text.count("\n") + 1

    def rows(self, text: bytes) -> None:
        if self.table is None:  # numbers in the free text
            return
        if self.table.separator:
            text = text.replace(b"- [", b"").replace(b", ]", b"").replace(b"]", b"")
        else:
            text = self._aligned_only(text)
        super().rows(text)
        self._had_rows |= self.filled

    def _aligned_only(self, text: bytes) -> bytes:
        """Thermo pads its first cell to a fixed width, and `fix print` does not."""
        if not self.filled and (padded := re.match(rb" {2,}\d+(?= )", text)):
            self._foreign = re.compile(rb"\n\S{1,%d}(?: .*)?(?=\n)" % (len(padded[0]) - 2))
        return self.blank_out(text, self._foreign) if self._foreign else text

    def end(self) -> None:
        if record := self._record:
            if self.table is None:
                self._open(list(record), None)
            self.emit(" ".join(record.values()).encode() + b"\n", self._record_line)
            self._record = {}
            self._had_rows = True

    def _open(self, names: list[str], separator: str | None) -> None:
        self.begin(plain_table(names, separator, chatty=True))
        self._header_is_next = False
        self._foreign = None
