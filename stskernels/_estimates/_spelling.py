"""From the name of a statistic, as a user writes it, to the statistic."""

import re
from collections.abc import Iterable

from .._support._checks import share
from .._support._errors import InputTypeError, InputValueError
from ._quantile import quantiles, share_above
from ._statistic import MEAN, Statistic
from ._variance import STANDARD_DEVIATION, VARIANCE
from ._variance_constant import VARIANCE_CONSTANT

_BY_NAME = {each.name: each for each in (MEAN, VARIANCE, STANDARD_DEVIATION, VARIANCE_CONSTANT)}
_WANTED = (
    "statistic must be 'mean', 'variance', 'sd', 'variance-constant', a quantile such as 'q0.95', "
    "or a share such as 'above:10'"
)


def statistic_named(text: str) -> Statistic:
    if not isinstance(text, str):
        raise InputTypeError(f"{_WANTED}; got {text!r:.60}")
    name = text.strip().lower()
    if name in _BY_NAME:
        return _BY_NAME[name]
    found = re.fullmatch(r"(q|above:)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)", name)
    if not found:
        raise InputValueError(f"{_WANTED}; got {text!r}")
    number = float(found[2])
    if found[1] == "q":
        return quantiles([share(f"the number in {text!r}", number, 0.95)])
    return share_above(number)


def statistics_named(texts: str | Iterable[str]) -> list[Statistic]:
    """Take one name or several, and drop repeats."""
    several = texts if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]
    statistics = {each.name: each for each in map(statistic_named, several)}
    if not statistics:
        raise InputValueError("the list of statistics is empty; name at least one, such as 'mean'")
    return list(statistics.values())
