"""The reading flags of the command, as Python's keywords."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import DTypeLike

from .._files import Request
from .._support._checks import flag, integer, real_dtype
from .._support._errors import InputError, InputTypeError, InputValueError

_KEYWORDS = "time|weight|by|header|decimal|date-format|dtype|discard|start|period|dims"
_SWITCHES = "drop-missing|split|pool"
# A flag, and a value if one clearly follows it
_FLAG = re.compile(
    rf"(?<![\w-])(?:--(?P<switch>{_SWITCHES})|(?:--(?P<key>{_KEYWORDS})|-c)"
    r"(?: (?P<value>\d+(?:\.\d+)?\b|'[^']*'|point\b|comma\b|[\w.]+(?=$|[;,])))?)(?![\w-])"
)
Names = str | int | Iterable[str | int] | None


class ReadingOptions(TypedDict, total=False):
    split: bool
    drop_missing: bool
    header: int | None
    decimal: Literal["point", "comma", ".", ","] | None
    date_format: str | None
    dtype: DTypeLike | None


def in_keywords(text: str) -> str:
    """Spell the flags in a reader's message as a Python user must give them."""

    def spelt(flag: re.Match[str]) -> str:
        if flag["switch"]:
            return f"{flag['switch'].replace('-', '_')}=True"
        name = (flag["key"] or "columns").replace("-", "_")
        value = flag["value"]
        if value is None:
            return f"{name}="
        quoted = value.startswith("'")
        return f"{name}={value if value.replace('.', '', 1).isdecimal() or quoted else repr(value)}"

    text = re.sub(r"--dims ([a-z]+(?:,[a-z]+)*)", lambda m: f"dims={tuple(m[1].split(','))}", text)
    return _FLAG.sub(spelt, text)


@contextmanager
def explained(subject: str | None) -> Iterator[None]:
    """Say what an error is about, in Python's terms."""
    try:
        yield
    except InputError as error:
        text = in_keywords(str(error))
        error.args = (f"{subject}: {text}" if subject else text,)
        raise


def _names(keyword: str, given: Names) -> list[str]:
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


def request_of(
    columns: Names,
    by: Names,
    time: str | int | None,
    weight: str | int | None,
    *,
    split: bool = False,
    drop_missing: bool = False,
    header: int | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    dtype: DTypeLike | None = None,
    **unknown: object,
) -> Request:
    for name in unknown:
        hint = {"times": "time", "weights": "weight", "column": "columns", "axis": "dims"}.get(name)
        raise InputTypeError(f"there is no option {name!r}" + (f"; give {hint}" if hint else ""))
    if decimal is not None:
        decimal = {"point": ".", "comma": ","}.get(decimal, decimal)
        if decimal not in (".", ","):
            raise InputValueError(f"decimal must be 'point' or 'comma'; got {decimal!r}")
    return Request(
        columns=_names("columns", columns),
        by=_names("by", by),
        time=_name("time", time),
        weight=_name("weight", weight),
        split=flag("split", split),
        drop_missing=flag("drop_missing", drop_missing),
        header=None
        if header is None
        else integer(header, 0, "header must be a line's number, or 0 for none"),
        decimal=decimal,
        date_format=date_format,
        dtype=None if dtype is None else real_dtype(dtype),
    )
