"""Tell the columns that count rows or keep time from those that measure something."""

import functools
import re

import numpy as np

from .._scan._gate import with_gaps
from .._support._messages import option
from .._support._types import Array, Sliceable

_STEP = (
    r"(time ?|md ?|mc ?|n|i)?steps?( (nr|no|number))?|ts|iter(ation)?s?|it|sweep|cycle|frame"
    r"|sample|state|gen(eration)?|draw|tick"
)
_TIME = r"t|(sim(ulation)? ?|flow |model )?time( ?stamp)?( (fs|ps|ns|us|ms|s|sec|min|h))?|clock"
_RUN = r"(run|rep|replica(te|tion)?|seed|trial|chain|walker)( (id|nr|no|num(ber)?))?"
_CALENDAR = r"date|second|minute|hour|day|week|month|year|period|epoch|round"
_COUNT = r"id|idx|index|[ijkn]|no|nr|num(ber)?|row|event|customer|job|period|epoch|mcs|unnamed"
_LOOSE = rf"\b({_STEP}|{_TIME}|{_COUNT}|cpu|elapsed|elaplong|progress)\b"
# What a program says of its own pace: OpenMM's and LAMMPS's names
_is_pace = re.compile(
    r"speed \(ns/day\)|progress \(%\)|time remaining|[st]/cpu|cpuleft|cpuuse",
    re.I,
).fullmatch
_HEAD = 4096
_MARKS = 16  # places along a column at which its pace is seen
_EPOCHS = [(0.9 * 1000**k, 2.5 * 1000**k) for k in range(3, 7)]  # Unix time, from s to ns
_UNLESS_ASKED = ", unless " + option("columns") + " asks for them"
# Why a column is left out
COUNTERS = "counters or clocks" + _UNLESS_ASKED
SETTINGS = "a program's reports on its own settings or speed" + _UNLESS_ASKED
NOT_NUMERIC = "not numeric"
RUNNING_MAXIMA = (
    "running maxima or totals, which never fall and so have no steady state" + _UNLESS_ASKED
)
SPARSE = "sparse, since nearly all their cells are empty" + _UNLESS_ASKED
COMPLEX = "complex numbers, whose real and imaginary parts must be given as columns of their own"
NESTED = "lists or other things that are not single numbers"
_UNIT, _HUMP, _WORD = map(re.compile, [r"(?<=\S)\s*[(\[].*", r"(?<=[a-z])(?=[A-Z])", r"[^\W_]+"])


@functools.lru_cache(maxsize=4096)  # each test of a name asks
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


def names_setting(name: str) -> bool:
    """Whether a program reports on itself under this name. Stan's settings end in __."""
    return bool(_is_pace(name)) or (name.endswith("__") and name != "lp__")


def names_moments(name: str) -> bool:
    """Whether the name is that of steps, of times, or of a calendar's units."""
    return names_steps(name) or names_time(name) or bool(re.fullmatch(_CALENDAR, _words(name)))


def may_count(name: str) -> bool:
    """Whether the name has a word such as those of `customer_id` and `arrival time`."""
    return name != "T" and bool(re.search(_LOOSE, _words(name)))


def rises_evenly(values: Array) -> bool:
    """Whether nearly all rises are of one size, up to the rounding of printed numbers."""
    with np.errstate(invalid="ignore", over="ignore"):
        rises = np.diff(values)
        rises = rises[rises > 0]
        return len(rises) > 1 and np.mean(abs(rises / np.median(rises) - 1) < 0.01) >= 0.9


def _marks(values: Sliceable, head: Array) -> Array:
    """Return values from along the whole column, or from its head if it is slow to read."""
    cells = values if isinstance(values, np.ndarray) else head
    places = np.linspace(0, len(cells) - 1, min(_MARKS + 1, len(cells))).astype(int)
    return np.asarray(with_gaps(cells[places]), np.float64)


def why_no_measurement(name: str, values: Sliceable) -> str:
    """Return why a column of numbers is none, if so. A `time` that goes up and down is one."""
    if np.dtype(values.dtype).kind not in "iuf" or not values.shape[0]:
        return ""
    head = np.asarray(with_gaps(values[:_HEAD]), np.float64)
    rises = (head[1:] > head[:-1]).sum()
    falls = (head[1:] < head[:-1]).sum()
    if rises >= 4 and rises >= 0.9 * (len(head) - 1) and rises_evenly(head):
        return COUNTERS
    named = names_steps(name) or names_time(name)
    if named and (len(head) == 1 or rises > 4 * falls):
        return COUNTERS
    if rises < 8:
        return ""
    with np.errstate(invalid="ignore", over="ignore"):
        gains = np.diff(_marks(values, head))
        # A clock keeps up its pace, where a maximum or a decay slows down.
        steady = gains.min() > 0 and 10 * gains[gains.size // 2 :].sum() > gains.sum()
    unix_time = any(low < head[0] < high for low, high in _EPOCHS)
    if steady and (named or unix_time):  # even if slightly out of order, as requests that overlap
        return COUNTERS
    # The waits in an overloaded queue rise steadily too, but they often fall.
    if (steady and not falls) or (may_count(name) and rises > 10 * falls):
        return RUNNING_MAXIMA if not falls and 2 * rises < len(head) else COUNTERS
    return ""


def is_counter(name: str, values: Sliceable) -> bool:
    return bool(why_no_measurement(name, values))
