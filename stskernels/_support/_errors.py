"""The errors that are the caller's to mend. Any other is a fault of ours.

Code tells them apart by class and reads their facts from attributes, never from the message.
"""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(Exception):
    """Bad data or a bad argument. The message names the cause and the remedy."""

    run = ""  # the name of the run at fault, where there are several

    @property
    def message(self) -> str:
        """The text, which may be a `Message` that carries its options."""
        return self.args[0]

    @message.setter
    def message(self, text: str) -> None:
        self.args = (text,)

    def name_run(self, name: str) -> None:
        """Say which run is at fault, unless code that was nearer to it has said so."""
        if name and not self.run:
            self.message = f"in {name}: " + self.message
            self.run = name

    def __reduce__(self) -> tuple[object, ...]:
        # Errors come back from Dask's workers, and a subclass is not built from its message.
        return _blank, (type(self), *self.args), vars(self)


def _blank(kind: type[InputError], *args: object) -> InputError:
    return kind.__new__(kind, *args)


class InputValueError(InputError, ValueError):
    """A value that cannot be used."""


class InputTypeError(InputError, TypeError):
    """Something of a kind that cannot be used."""


class TooFewValuesError(InputValueError):
    def __init__(self, purpose: str, needed: int, size: int, discard: int, remedy: str) -> None:
        self.needed = needed
        self.size = size
        self.discard = discard
        got = f"discard={discard} leaves {max(size - discard, 0)} of" if discard else "got"
        super().__init__(
            f"too few values for {purpose}, which needs at least {needed}; {got} {size}. {remedy}"
        )


class EntryError(InputValueError):
    """One value or time stamp cannot be used."""

    def __init__(self, what: str, index: int, fault: str, series: int | None = None) -> None:
        self.index = int(index)
        self.fault = fault
        self.series = series
        where = "" if series is None else f" of series {series}"
        super().__init__(f"the {what} at index {index}{where} is {fault}")


class TimeOrderError(InputValueError):
    def __init__(self, index: int, stamp: object) -> None:
        self.index = index
        self.stamp = stamp
        super().__init__(
            f"times decrease at index {index}, to {stamp}; "
            "sort the rows by time, or analyse each run by itself"
        )


class FileError(InputValueError):
    """A file is damaged, or of another kind than it must be."""

    def __init__(self, name: str, fault: str) -> None:
        self.name = name
        self.fault = fault
        super().__init__(f"{name} {fault}")


class PickledArrayError(InputTypeError):
    fault = "holds pickled objects; save it again as an array of numbers"

    def __init__(self, name: str) -> None:
        self.name = name
        super().__init__(f"{name} {self.fault}")


class LineError(InputValueError):
    """A line of a text file cannot be part of its table."""

    def __init__(self, line: int, fault: str) -> None:
        self.line = line
        self.fault = fault
        super().__init__(f"line {line} " + fault)


class NoRowsError(InputValueError):
    """A text has no table at all."""


@contextmanager
def in_run(name: str) -> Iterator[None]:
    """Say which of several runs an error is about. The name of an only run is empty."""
    try:
        yield
    except InputError as error:
        error.name_run(name)
        raise
    except Exception as error:
        if name:
            error.add_note(f"in {name}")
        raise
