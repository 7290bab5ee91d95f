"""What the user asks for, and which columns of a table that means."""

import fnmatch
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .._support._errors import InputValueError
from .._support._wording import listing
from ._counters import names_runs

Origin = int | np.datetime64 | np.timedelta64
MAX_COLUMNS = 200_000


@dataclass(frozen=True)
class Request:
    """The options of the command that bear on reading."""

    columns: Sequence[str] = ()
    time: str | None = None
    by: Sequence[str] = ()
    drop_missing: bool = False
    decimal: str | None = None  # "." or ","
    header: int | None = None
    date_format: str | None = None
    dtype: np.dtype | None = None
    weight: str | None = None
    split: bool = False  # start a series wherever the steps go back or repeat
    discard: int = 0  # leading rows of each series that may hold anything; they are still given
    drop_warmup: bool = False  # leave out the tables that the file marks as a warm-up
    note_text: bool = True  # whether columns that are not numeric get a note
    dims: Sequence[str] | None = None  # for the leading axes of arrays that do not name theirs
    find_runs: bool = False  # whether a column such as `chain` parts the rows into runs
    period: float | None = None  # that all the series will be given
    pool: bool = False  # whether the groups will be pooled
    whole_rows: bool = False  # for a frame: stamps are columns too, and no cell is dropped alone

    def __post_init__(self) -> None:
        by = [self.by] if isinstance(self.by, str) else self.by or ()
        object.__setattr__(self, "by", tuple(by))
        if self.time is not None and self.weight is not None:
            raise InputValueError("give either --time or --weight: stamps weight the rows already")

    @property
    def nested(self) -> bool:
        """Whether only the last labels are pooled, as by --by design --by rep --pool."""
        return self.pool and len(self.by) > 1 and names_runs(self.by[-1])

    @property
    def roles(self) -> list[str]:
        """The columns that say how to read the others."""
        return [name for name in (self.time, self.weight, *self.by) if name is not None]


@dataclass(eq=False)
class Table:
    """Named columns, and, once `SeriesBuilder.admit` has seen it, the part that each plays."""

    names: list[str]  # "" where the file gives none
    numeric: list[bool]
    label: str | None = None  # among the file's tables
    usual: list[int] | None = None  # what to report by default, if not every numeric column
    by: list[int] = field(default_factory=list)  # preset where the format interleaves series
    key_labels: dict[str, str] | None = None
    key_names: dict[str, set[str]] | None = None  # folded names by which -c may ask for a group
    backward: set[str] = field(default_factory=set)  # groups whose values hold until their stamps
    periods: dict[int, float] = field(default_factory=dict)
    warmup: bool = False
    run: tuple[str, str] | None = None  # such as ("chain", "0")
    run_column: bool = False  # whether the last of `by` holds runs
    prefix: str = ""  # a path that the names go without, and that -c may still give
    sheet: bool = False  # whether lines are counted within the table, so that errors must name it
    added: int = 0  # last columns that the reader supplies, and that have no position
    stepped: bool = True  # whether a column may count its rows
    resumable: bool = False  # whether its header, written again, marks a restart
    only: dict[str, str] = field(default_factory=dict)  # groups asked for: as given, and folded
    time: int | None = None
    origin: Origin = 0  # subtracted from the stamps
    zoned: bool = False  # whether they are dates with a time zone
    replication: bool = False  # whether such tables of one file are runs of one system
    weight: int | None = None
    step: int | None = None  # a column that is read only to see that the rows are one run
    values: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.names) > MAX_COLUMNS:
            raise InputValueError(
                f"{len(self.names):,} columns are more than the limit of {MAX_COLUMNS:,}; "
                "write one observation a row"
            )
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

    def find(self, wanted: str) -> int | None:
        """Return the index of a column given by name, or else by position from 1."""
        wanted = wanted.removeprefix(self.prefix)
        found = [i for i, name in enumerate(self.names) if name and name == wanted]
        key = folded(wanted)
        found = found or [i for i, name in enumerate(self.names) if name and folded(name) == key]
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
    explain: Callable[[int, int], str]  # (row, column) -> what is wrong with that cell
    steps: np.ndarray | None = None
    finite: bool = False  # whether all values and times are known to be
    resumed: bool = False  # whether the header came again just before them
    counted_notes: Counter[str] = field(default_factory=Counter)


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
