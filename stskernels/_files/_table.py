"""A file's table: its columns, the role that each plays, and how a name finds one."""

import fnmatch
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._support._errors import InputValueError
from .._support._messages import option
from .._support._types import Origin
from .._support._wording import listing
from ._dimensions import Label, Part

MAX_COLUMNS = 200_000
CORRECT_OR_DROP = "correct it, or give " + option("drop_missing", True)  # for a bad row


HEAD_ROWS = 32
SPREAD_ROWS = 512
# Gives a column's cells, as floats if it is numeric and else as text: those of the first rows or,
# if the flag is set, of some rows from all over. They are the same rows for every column.
Peek = Callable[[int, bool], np.ndarray]
_ESCAPE = re.compile(r"\\(?:[a-zA-Z#]\{[^}]*\}|[sSNuUoOqQx+\-\d])")
_SYMBOLS = re.compile(r"\\[x8]([A-Za-z]+)")
_GREEK = str.maketrans("abcdefghiklmnopqrstuwxyzDFGLPQSWXY", "αβχδεφγηικλμνοπθρστυωξψζΔΦΓΛΠΘΣΩΞΨ")


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputValueError(
            f"it has at least {count:,} columns, and the limit is {MAX_COLUMNS:,}; write one "
            "observation a row"
        )


def spread_places(size: int) -> np.ndarray:
    """Return places from all over, in order. Even steps could meet only one of several series."""
    if size <= SPREAD_ROWS:
        return np.arange(size)
    return np.unique((np.arange(SPREAD_ROWS) * math.sqrt(0.5) % 1 * size).astype(np.intp))


def without_escapes(name: str) -> str:
    """Remove Grace's marks for subscripts and fonts, which GROMACS writes into its legends."""
    return _ESCAPE.sub("", _SYMBOLS.sub(lambda found: found[1].translate(_GREEK), name))


@dataclass(eq=False)
class Table:
    """Named columns, and, once `SeriesBuilder.admit` has seen it, the role that each plays."""

    names: list[str]  # "" where the file gives none
    numeric: list[bool]
    label: str | None = None  # among the file's tables
    usual: list[int] | None = None  # what to report by default, if not every numeric column
    by: list[int] = field(default_factory=list)  # preset where the format interleaves series
    open_groups: bool = False  # whether the user's groups may join those
    key_labels: dict[str, str] | None = None
    key_names: dict[str, set[str]] | None = (
        None  # folded names by which `columns` may ask for a group
    )
    # By column: what the text of a label stands for, and those whose labels are not shown
    meanings: dict[int, Callable[[str], Hashable]] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)
    with_units: list[int] = field(default_factory=list)  # which were taken out of their cells
    backward: set[str] = field(default_factory=set)  # groups whose values hold until their stamps
    periods: dict[int, float] = field(default_factory=dict)
    warmup: bool = False
    kinds: list[str] | None = None  # of each column's NumPy type, unless the cells are text
    part: Part = field(default_factory=Part)  # of an array that holds several runs or groups
    dimensions: set[str] = field(
        default_factory=set
    )  # of such an array, which need no column to part it
    run_column: bool = False  # whether the last of `by` holds runs
    prefix: str = ""  # a path that the names go without, and that may still be given
    sheet: bool = False  # whether lines are counted within the table, so that errors must name it
    added: int = 0  # last columns that the reader supplies, and that have no position
    stepped: bool = True  # whether a column may count its rows
    resumable: bool = False  # whether its header, written again, marks a restart
    only: dict[str, str] = field(default_factory=dict)  # groups asked for: as given, and folded
    time: int | None = None  # the stamps, or the clock
    origin: Origin = 0  # subtracted from the stamps
    zoned: bool = False  # whether they are dates with a time zone
    replication: bool = False  # whether such tables of one file are runs of one system
    weight: int | None = None
    step: int | None = None  # a column that is read only to see that the rows are one run
    counter: int | None = None  # one that may show the rows to be shuffled
    clock: int | None = None  # one whose times may be uneven, and that the user has not named
    values: list[int] = field(default_factory=list)
    unasked: list[int] = field(default_factory=list)  # among them, those two if they are not wanted

    def __post_init__(self) -> None:
        check_columns(len(self.names))
        self._uses = Counter(self.names)

    @property
    def roles(self) -> list[int]:
        return [i for i in (self.time, self.weight, *self.by) if i is not None]

    @property
    def measured(self) -> list[int]:
        """The columns that `Rows.values` must hold."""
        values = self.values
        return [*values, self.weight] if values and self.weight is not None else values

    def title(self, index: int) -> str:
        """Return a name for the column that no other has."""
        name = self.names[index]
        if not name:
            return f"column {index + 1}" if self._uses[str(index + 1)] else str(index + 1)
        return name if self._uses[name] == 1 else f"{name} ({index + 1})"

    def label_of(self, column: int, key: str) -> Label:
        """Return the label that a cell of one of the columns in `by` gives its group."""
        value = self.meanings[column](key) if column in self.meanings else None
        if self.key_labels is not None:
            return Label(self.title(column), self.key_labels.get(key, key), "U", value)
        kind = "" if not self.kinds else self.kinds[column] if value is None else "O"
        return Label(self.title(column), key, kind, value)

    def find(self, wanted: str) -> int | None:
        """Return the index of a column given by name, or else by position from 1."""
        wanted = wanted.removeprefix(self.prefix)
        found = [i for i, name in enumerate(self.names) if name and name == wanted]
        key = folded(without_escapes(wanted))
        found = found or [
            i for i, name in enumerate(self.names) if name and folded(without_escapes(name)) == key
        ]
        if len(found) > 1:
            places = listing(str(i + 1) for i in found)
            raise InputValueError(f"columns {places} are all named {wanted!r}; choose by position")
        if found:
            return found[0]
        width = len(self.names) - self.added
        return int(key) - 1 if key.isdecimal() and 1 <= int(key) <= width else None

    def matching(self, wanted: str) -> list[int]:
        """Return the numeric columns that a pattern means, or the elements of an array's name."""
        wanted = wanted.removeprefix(self.prefix)
        taken = {*self.roles, *range(len(self.names) - self.added, len(self.names))}
        free = [i for i, ok in enumerate(self.numeric) if ok and i not in taken]
        return [free[k] for k in matches(wanted, [self.names[i] for i in free])]


@dataclass
class Rows:
    """Consecutive rows of a table's chosen columns. A cell without a number is not finite."""

    values: dict[int, np.ndarray]
    times: np.ndarray | None
    keys: list[tuple[np.ndarray, list[str]]]  # for each column of labels: codes, and their labels
    place: Callable[[int], str]  # row -> "line 7"
    explain: Callable[[int, int, str], str]  # (row, column, usual remedy) -> what is wrong there
    steps: np.ndarray | None = None
    finite: bool = False  # whether all values and times are known to be
    resumed: bool = False  # whether the header came again just before them
    counted_notes: Counter[str] = field(default_factory=Counter)
    spoiled: dict[int, list[int]] = field(default_factory=dict)  # bad cells, of the rows looked at


def folded(name: str) -> str:
    name = name.encode(errors="surrogateescape").decode(errors="replace")  # from an ASCII locale
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def matches(pattern: str, names: Sequence[str]) -> list[int]:
    """Return the places of the names that fit. Brackets are plain, as names hold them."""
    if "*" not in pattern and "?" not in pattern:
        return matches(f"{pattern}[*]", names) or [
            i
            for i, name in enumerate(names)
            if re.fullmatch(rf"{re.escape(pattern)}(\.\d+)+", name)
        ]
    pattern = pattern.replace("[", "[[]")
    exact = [i for i, name in enumerate(names) if fnmatch.fnmatchcase(name, pattern)]
    key = folded(pattern)
    return exact or [i for i, name in enumerate(names) if fnmatch.fnmatchcase(folded(name), key)]
