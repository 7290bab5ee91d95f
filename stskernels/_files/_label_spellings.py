"""Which spellings are one label."""

import numpy as np

from .._support._types import Array
from ._table import Table


def plain_label(text: str) -> str:
    """Spell 3 and 3.0 alike, as programs that pass a run's number through a float do not."""
    text = text.strip()
    whole, point, fraction = text.partition(".")
    return whole if point and whole.lstrip("-").isdecimal() and not fraction.strip("0") else text


class Spellings:
    """Merges the spellings of each label, and has a note for each column in which it met two."""

    def __init__(self) -> None:
        self.notes: dict[str, str] = {}
        self._first: dict[str, dict[str, str]] = {}  # by column, and by label

    def merged(
        self, table: Table, column: int, codes: Array, spellings: list[str]
    ) -> tuple[Array, list[str]]:
        """Return codes for the labels instead of the spellings, and those labels."""
        name = table.title(column)
        first = self._first.setdefault(name, {})
        numbers: dict[str, int] = {}
        merged = []
        for text in spellings:
            label = plain_label(text)
            merged.append(numbers.setdefault(label, len(numbers)))
            if first.setdefault(label, text) != text and label and name not in self.notes:
                self.notes[name] = (
                    f"in {name!r}, labels that differ only in blanks round them or in a final .0 "
                    f"are taken as one, such as {first[label]!r} and {text!r}"
                )
        small = np.min_scalar_type(len(numbers))  # small types sort in O(n)
        return np.array(merged, small)[codes], list(numbers)
