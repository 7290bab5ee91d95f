"""Why an interval should not be trusted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ._wording import listing


class Doubt(NamedTuple):
    """A status other than "ok", and what to do about it."""

    status: str
    advice: str
    runs: tuple[int, ...] = ()  # those that it is about, where there are several
    factor: float = 0  # how many times as long to run, if that is the advice

    def naming(self, run_names: Sequence[str]) -> "Doubt":
        """Return the doubt with the names of its runs in the advice."""
        if not self.runs:
            return self
        return self.within(listing((run_names[k] for k in self.runs), 10))._replace(runs=())

    def within(self, place: str) -> "Doubt":
        return self._replace(advice=f"in {place}, " + self.advice) if place else self


def too_short(reason: str, factor: int) -> Doubt:
    return Doubt("too-short", f"{reason}; run at least {factor} times as long", factor=factor)


CONSTANT = Doubt(
    "constant",
    "the trace is constant, so its error cannot be estimated; check what was recorded, or run "
    "until it varies",
)
DEGENERATE = Doubt(
    "degenerate",
    "the estimated error is zero though the data vary, so the interval has no width; the trace "
    "may be periodic or trending: try another method or m",
)


BY_CHANCE = ("too-short", "long-memory", "heavy-tailed", "unsettled")
_FALSE_ALARMS = 0.012  # the share of long, healthy runs that get one of those
_FEWEST_FOR_CHANCE = 40  # series; among fewer, even one false alarm is unusual


def note_on_chance(flagged: int, series: int) -> str:
    """Return what to add to a warning, if chance alone would flag so many of so many series."""
    expected = _FALSE_ALARMS * series
    few = flagged <= expected + 2.5 * math.sqrt(expected)
    if series < _FEWEST_FOR_CHANCE or not few:
        return ""
    return (
        f". Chance alone flags about 1 healthy series in 100, so {flagged:,} of {series:,} "
        "need not mean trouble: see whether another run flags the same"
    )
