"""Tell the columns that count rows or keep time from those that measure something."""

import functools
import re

import numpy as np

from .._inputs._gate import with_gaps
from .._support._types import Array, Sliceable

_STEP = (
    r"(time ?|md ?|mc ?|n|i)?steps?( (nr|no|number))?|ts|iter(ation)?s?|it|sweep|cycle|frame"
    r"|sample|state|gen(eration)?|draw|tick"
)
_TIME = r"t|(sim(ulation)? ?|flow |model )?time( ?stamp)?( (fs|ps|ns|us|ms|s|sec|min|h))?|clock"
_RUN = r"(run|rep|replica(te|tion)?|seed|trial|chain|walker)( (id|nr|no|num(ber)?))?"
_COUNT = r"id|idx|index|[ijkn]|no|nr|num(ber)?|row|event|customer|job|period|epoch|mcs|unnamed"
_LOOSE = rf"\b({_STEP}|{_TIME}|{_COUNT}|cpu|elapsed|elaplong|progress)\b"
_HEAD = 4096
_UNIT, _HUMP, _WORD = map(re.compile, [r"\s*[(\[].*", r"(?<=[a-z])(?=[A-Z])", r"[^\W_]+"])


@functools.lru_cache(maxsize=1)  # each test of a name asks
def _words(name: str) -> str:
    """Return the name without its path, its unit and its punctuation."""
    bare = _UNIT.sub("", name).rpartition("/")[2]
    return " ".join(_WORD.findall(_HUMP.sub(" ", bare).lower()))


def names_steps(name: str) -> bool:
    return bool(re.fullmatch(_STEP, _words(name)))


def names_time(name: str) -> bool:
    return name != "T" and bool(re.fullmatch(_TIME, _words(name)))  # T is a temperature


def names_runs(name: str) -> bool:
    return bool(re.fullmatch(_RUN, _words(name)))


def may_count(name: str) -> bool:
    """Whether the name has a word such as those of `customer_id` and `arrival time`."""
    return bool(re.search(_LOOSE, _words(name)))


def rises_evenly(values: Array) -> bool:
    """Whether nearly all rises are of one size, up to the rounding of printed numbers."""
    with np.errstate(invalid="ignore", over="ignore"):
        rises = np.diff(values)
        rises = rises[rises > 0]
        return len(rises) > 1 and np.mean(abs(rises / np.median(rises) - 1) < 0.01) >= 0.9


def is_counter(name: str, values: Sliceable) -> bool:
    """Judge by the name and the first values. A `time` that goes up and down is a measurement."""
    if np.dtype(values.dtype).kind not in "iuf":
        return False
    head = np.asarray(with_gaps(values[:_HEAD]), np.float64)
    rises = (head[1:] > head[:-1]).sum()
    falls = (head[1:] < head[:-1]).sum()
    if names_steps(name) or names_time(name):
        return bool(len(head) == 1 or rises > 4 * falls)
    if may_count(name) and rises >= 8 and rises > 10 * falls:
        return True
    return bool(rises >= 4 and rises >= 0.9 * (len(head) - 1) and rises_evenly(head))
