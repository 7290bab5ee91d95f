"""The options that bear on reading, which Python and the command share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import DTypeLike

from .._support._checks import flag, integer, real_dtype
from .._support._errors import InputTypeError, InputValueError
from .._support._messages import option
from ._counters import names_runs

Names = str | int | Iterable[str | int] | None
_MISTAKEN = {"times": "time", "weights": "weight", "column": "columns", "axis": "dims"}


@dataclass(frozen=True)
class Request:
    """Which columns play which role, and how the text is written."""

    columns: Sequence[str] = ()
    by: Sequence[str] = ()
    runs: str | None = None
    superchains: str | None = None  # the last of `by`, whose labels are pooled after all
    time: str | None = None
    clock: str | None = None
    weight: str | None = None
    dims: Sequence[str] | None = None  # for the leading axes of arrays that do not name theirs
    pool: bool = False  # whether the files, or else one file's groups, are runs
    split: bool = False  # start a series wherever the steps go back or repeat
    drop_missing: bool = False
    decimal: str | None = None  # "." or ","
    header: int | None = None
    date_format: str | None = None
    dtype: np.dtype | None = None
    # The rest is set by what reads, and not by the user.
    as_written: bool = False  # every numeric column counts, and every chain stays by itself
    drop_warmup: bool = True  # leave out the tables that the file marks as a warm-up
    pool_replications: bool = False  # pool the tables that the format declares to be runs
    spared: float = 0  # leading rows of each series that may be cut, and so may hold anything
    compiled: bool = True  # whether there is enough text to be worth compiling its parser
    whole_rows: bool = False  # for a frame: stamps are columns too, and no cell is dropped alone

    def __post_init__(self) -> None:
        by = [self.by] if isinstance(self.by, str) else self.by or ()
        object.__setattr__(self, "by", tuple(by))
        if self.time is not None and self.weight is not None:
            either = "give either " + option("time") + " or " + option("weight")
            raise InputValueError(either + ": the times already weight the rows")
        if self.time is not None and self.clock is not None:
            raise InputValueError("give either " + _clock_or_time())
        if self.runs in self.by:
            same = option("runs") + " and " + option("by") + f" both name {self.runs!r}"
            raise InputValueError(
                same + "; choose one, since its groups cannot be both pooled and kept apart"
            )

    @property
    def stamps(self) -> str | None:
        """The column of times, whether or not they weight the rows."""
        return self.clock if self.time is None else self.time

    @property
    def labels(self) -> list[str]:
        """The columns that part the rows. That of the runs is the last."""
        return [*self.by] if self.runs is None else [*self.by, self.runs]

    @property
    def roles(self) -> list[str]:
        """The columns that say how to read the others."""
        return [name for name in (self.stamps, self.weight, *self.labels) if name is not None]

    def check_start(self, start: object) -> None:
        if start is not None and self.stamps is None:
            needs = " is a time, so it needs " + option("time") + " or " + option("clock")
            raise InputValueError(
                option("start") + needs + ". Give " + _clock_or_time() + ". To drop a number of "
                "rows, give " + option("discard")
            )

    def check_paired(self, paired: bool) -> None:
        if paired and self.drop_missing:
            raise InputValueError(
                option("drop_missing", True)
                + " would break the pairs of "
                + option("paired", True)
                + "; correct the bad cells, leave the runs that have them out of every system, or "
                "do not pair the systems"
            )


def _clock_or_time() -> str:
    return (
        option("clock")
        + " if each row counts once, as a customer's wait does, or "
        + option("time")
        + " if each value holds until the next row, as a queue's length does"
    )


class ReadingOptions(TypedDict, total=False):
    split: bool
    drop_missing: bool
    header: int | None
    decimal: Literal["point", "comma", ".", ","] | None
    date_format: str | None
    dtype: DTypeLike | None


def column_names(keyword: str, given: Names) -> list[str]:
    if given is None:
        return []
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str | int | np.integer) for name in names):
        raise InputTypeError(f"{keyword} names columns, as in {keyword}='wait'; got {given!r:.60}")
    return [str(name) for name in names]


def _name(keyword: str, given: str | int | None) -> str | None:
    if given is not None and not isinstance(given, str | int):
        raise InputTypeError(
            f"{keyword} names a column; got {given!r:.60}. Put the array in a dict or a frame, "
            "beside the values"
        )
    return None if given is None else str(given)


def _dims(dims: str | Sequence[str] | None) -> Sequence[str] | None:
    names = (dims,) if isinstance(dims, str) else dims
    if names is not None and not (
        isinstance(names, Sequence) and all(isinstance(name, str) for name in names)
    ):
        raise InputTypeError(f"dims must be names of axes, such as ('chain', 'draw'); got {dims!r}")
    return names


def _decimal(given: str | None) -> str | None:
    mark = {"point": ".", "comma": ",", None: None}.get(given, given)
    if mark not in (".", ",", None):
        raise InputValueError(f"decimal must be 'point' or 'comma'; got {given!r}")
    return mark


def refuse_unknown(options: Iterable[str]) -> None:
    """Check the names that a function took as ``**options``."""
    for name in options:
        if name not in ReadingOptions.__annotations__:
            hint = f"; give {_MISTAKEN[name]}" if name in _MISTAKEN else ""
            raise InputTypeError(f"there is no option {name!r}{hint}")


def request_of(
    *,
    columns: Names = None,
    by: Names = None,
    runs: str | int | None = None,
    superchains: str | int | None = None,
    time: str | int | None = None,
    clock: str | int | None = None,
    weight: str | int | None = None,
    dims: str | Sequence[str] | None = None,
    pool: bool = False,
    split: bool = False,
    drop_missing: bool = False,
    header: int | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    dtype: DTypeLike | None = None,
) -> Request:
    """Check the user's options."""
    groups = column_names("by", by)
    if flag("pool", pool) and runs is None and len(groups) > 1 and names_runs(groups[-1]):
        runs = groups.pop()  # by=["design", "rep"] with pool=True pools within each design
    if (starts := _name("superchains", superchains)) is not None:
        if starts in (*groups, _name("runs", runs)):
            raise InputValueError(
                option("superchains", starts) + " must name the column that labels the starting "
                "points, and " + option("by") + " and " + option("runs") + " other columns"
            )
        groups.append(starts)
    if header is not None:
        header = integer(header, 0, "header must be a line's number, or 0 for none")
    return Request(
        columns=column_names("columns", columns),
        by=groups,
        runs=_name("runs", runs),
        superchains=starts,
        time=_name("time", time),
        clock=_name("clock", clock),
        weight=_name("weight", weight),
        dims=_dims(dims),
        pool=bool(pool),
        split=flag("split", split),
        drop_missing=flag("drop_missing", drop_missing),
        header=header,
        decimal=_decimal(decimal),
        date_format=date_format,
        dtype=None if dtype is None else real_dtype(dtype),
    )
