"""Dates and clock times in the time column, as seconds since the first."""

import itertools
import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal, InvalidOperation

import numpy as np
import pandas as pd

from ..._support._errors import InputValueError
from ..._support._messages import option
from ..._support._types import Origin
from ._layout import Cells, StampReader

_DAYS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d %b %Y"]
_DAYS += ["%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y"]
_HOURS = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"]


def date_reader(sample: Sequence[str], given: str | None) -> tuple[StampReader, Origin]:
    """Return a function from cells like those of `sample` to seconds, and from when it counts."""
    first = sample[0]
    if given is None and re.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?", first):
        return lambda cells: _seconds(pd.to_timedelta(_text(cells), errors="coerce")), 0
    form = given or ("ISO8601" if re.match(r"\d{4}[-/.]\d", first) else _recognise(sample))

    def parse(cells: Cells) -> pd.Series:
        return pd.to_datetime(_text(cells), format=form, utc=True, errors="coerce")

    origin = parse([first]).iloc[0]
    if origin is pd.NaT:
        raise InputValueError(
            f"the time {first!r} does not have the form {form}; give " + option("date_format")
        )
    return lambda cells: _seconds(parse(cells) - origin), origin.to_numpy()


def tick_reader(origin: int) -> StampReader:
    """Return a function from stamps too long for float64, such as nanoseconds, to differences."""

    def since(cell: str) -> float:
        try:
            return float(Decimal(cell) - origin)
        except InvalidOperation:
            return np.nan

    return lambda cells: np.fromiter(map(since, cells), np.float64, len(cells))


def _text(cells: Cells) -> pd.Series:
    return pd.Series(cells, dtype=object).str.strip()


def _seconds(spans: pd.Series) -> np.ndarray:
    return np.asarray(spans.to_numpy() / np.timedelta64(1, "s"))


def _recognise(sample: Sequence[str]) -> str:
    forms = [day + hour for day, hour in itertools.product(_DAYS, _HOURS)]
    forms = [form for form in forms if _fits(sample[0], form)]
    if not forms:
        raise InputValueError(
            f"the time {sample[0]!r} is neither a number nor a known form of date; "
            "give " + option("date_format") + ", such as '%Y%m%d %H:%M'"
        )
    fits = [sum(_fits(cell, form) for cell in sample) for form in forms]
    best = [form for form, count in zip(forms, fits, strict=True) if count == max(fits)]
    if len({form.replace("%B", "%b") for form in best}) > 1:  # May is both short and long
        raise InputValueError(
            f"the date {sample[0]!r} may have the day or the month first; "
            "give " + option("date_format", best[0]) + f" or {best[1]!r}"
        )
    return best[-1]


def _fits(cell: str, form: str) -> bool:
    try:
        datetime.strptime(cell, form)
    except ValueError:
        return False
    return True
