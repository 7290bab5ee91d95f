"""The command's messages and exit status. It tells the user's mistakes from our own."""

import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from .._support._doubts import CONSTANT, Doubt
from .._support._errors import InputError
from .._support._messages import about, with_flags
from .._support._report import Report
from .._support._wording import escaped, listing

# What the data, the arguments or the machine can cause
EXPECTED = (InputError, OSError, ImportError, MemoryError)
# Exit statuses
BAD_INPUT = 2
INTERNAL = 1


def reason(error: BaseException) -> str:
    """Return one line on what went wrong."""
    text = with_flags(error.message) if isinstance(error, InputError) else str(error)
    return printable(" ".join(text.split()) or repr(error))


def internal_reason(error: BaseException) -> str:
    """Return one line that lets a fault of ours be reported and found."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {reason(error)} ({os.path.basename(place.filename)}, line "
        f"{place.lineno}); this is a fault in stskernels, not in your input: please report it"
    )


def printable(text: str) -> str:
    """Escape what a terminal would act on, and what the output's encoding lacks."""
    text = escaped(text)
    if text.isascii():
        return text
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


class CommandReport(Report):
    """A report in which an error ends the work on one file or series, and the others go on."""

    def __init__(self) -> None:
        super().__init__()
        self._errors: list[tuple[str, str]] = []  # each with its kind
        self.status = 0

    def fail(self, subjects: str | Sequence[str], text: str) -> None:
        subject = subjects if isinstance(subjects, str) else listing(subjects, 5)
        self._errors.append(("error", about(subject, text)))
        self.status = self.status or BAD_INPUT

    def doubt(self, subject: str, doubt: Doubt) -> None:
        # A file's constant columns are settings, as a rule, and their rows say all there is.
        if doubt != CONSTANT:
            super().doubt(subject, doubt)

    @contextmanager
    def working_on(self, subject: str) -> Iterator[None]:
        try:
            yield
        except EXPECTED as error:
            names_it = isinstance(error, OSError) and error.filename == subject
            self.fail(subject, getattr(error, "strerror", "") if names_it else reason(error))
        except Exception as error:
            self._errors.append(("internal error", about(subject, internal_reason(error))))
            self.status = INTERNAL

    def merge(self, later: Self) -> None:
        super().merge(later)
        self._errors += later._errors
        if self.status != INTERNAL:
            self.status = later.status or self.status

    def tell(self, write: Callable[..., None] = print) -> None:
        """Print the errors and notes so far."""
        self._write([*self._errors, *(("note", note) for note in self.take_notes())], write)
        self._errors.clear()

    def conclude(self) -> None:
        """Print all that is left, with a warning for each kind of doubt."""
        self.tell()
        self._write([("warning", warning) for warning in self.take_warnings()], print)

    @staticmethod
    def _write(messages: Iterable[tuple[str, str]], write: Callable[..., None]) -> None:
        for kind, text in messages:
            line = " ".join(with_flags(text).splitlines())
            write(printable(f"stskernels: {kind}: {line}"), file=sys.stderr)
