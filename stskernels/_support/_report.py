"""What there is to tell the user beside the numbers: notes and doubts."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

from ._doubts import BY_CHANCE, Doubt, note_on_chance
from ._errors import InputError
from ._messages import about
from ._wording import escaped, listing

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_MOST_NAMED = 20


def warn(text: str, category: type[Warning]) -> None:
    """Issue a warning that points at the user's own line."""
    frame = sys._getframe()
    depth = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        depth += 1
    warnings.warn(escaped(str(text)), category, stacklevel=depth)


class Report:
    """Gathers what is to be said, so that each kind of thing is said once.

    A note tells what was left out or assumed. A doubt tells why not to trust an interval.
    """

    def __init__(self) -> None:
        self._notes: dict[str, list[str]] = {}  # each with its subjects
        self._left_out: dict[str, str] = {}  # columns that are no measurements, and why
        self._doubts: dict[str, list[tuple[str, Doubt]]] = {}  # by status, with their subjects
        self._cautions: list[str] = []
        self.judged = 0  # the intervals that could have had a doubt

    def note(self, subject: str, text: str) -> None:
        self._notes.setdefault(text, []).append(subject)

    def leave_out(self, reasons: Mapping[str, str], *, first: bool = False) -> None:
        self._left_out = {**reasons, **self._left_out} if first else {**self._left_out, **reasons}

    def doubt(self, subject: str, doubt: Doubt) -> None:
        self._doubts.setdefault(doubt.status, []).append((subject, doubt))

    def caution(self, subject: str, text: str) -> None:
        """Add a warning that goes with no status."""
        self._cautions.append(about(subject, text))

    def fail(self, subjects: str | Sequence[str], text: str) -> None:
        """Say why some series have no numbers, while the others go on."""
        for subject in [subjects] if isinstance(subjects, str) else subjects:
            self.doubt(subject, Doubt("invalid", text))

    @contextmanager
    def working_on(self, subject: str) -> Iterator[None]:
        """Put this round the work on one file or frame, so that an error names it."""
        try:
            yield
        except InputError as error:
            error.message = about(subject, error.message)
            raise

    def merge(self, later: Self) -> None:
        """Take over what another report has to say, as if it had been said here."""
        for text, subjects in later._notes.items():
            self._notes.setdefault(text, []).extend(subjects)
        for status, alike in later._doubts.items():
            self._doubts.setdefault(status, []).extend(alike)
        self._left_out |= later._left_out
        self._cautions += later._cautions
        self.judged += later.judged

    def take_notes(self) -> list[str]:
        """Return each note once, after the files that it is on, and forget them."""
        lines = [
            about(listing(dict.fromkeys(filter(None, subjects)), 3), text)
            for text, subjects in self._notes.items()
        ]
        for reason in dict.fromkeys(self._left_out.values()):
            names = (repr(name) for name, own in self._left_out.items() if own == reason)
            lines.append("left out as " + reason + f": {listing(names)}")
        self._notes.clear()
        self._left_out.clear()
        return lines

    def take_warnings(self) -> list[str]:
        """Return a line for each status, and forget them. The worst case speaks for the others."""
        lines = []
        # Constant columns and bad files are no matter of chance, and leave the others as they are.
        statuses = [s for s, alike in self._doubts.items() if s in BY_CHANCE for _ in alike]
        chance = note_on_chance(len(statuses), self.judged)
        for status, alike in self._doubts.items():
            subjects = list(dict.fromkeys(subject for subject, _ in alike))
            subject, worst = max(alike, key=lambda each: each[1].factor)
            line = about(subject, worst.advice)
            if len(subjects) > 1:
                between = "; " if any("," in each for each in subjects) else ", "
                names = listing(subjects, _MOST_NAMED, between)
                line = f"{len(subjects):,} series have the status {status!r}: {names}. For " + line
            lines.append(line + chance if status in BY_CHANCE else line)
        lines += self._cautions
        self._doubts.clear()
        self._cautions.clear()
        self.judged = 0
        return lines
