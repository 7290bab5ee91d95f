"""How narrow an interval is to be, for one measure or for several."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._support._checks import between, share
from .._support._errors import InputValueError
from .._support._wording import listing

Wanted = float | Mapping[str, float] | Mapping[int, float] | None  # for all measures, or for some


class Precision(NamedTuple):
    """The half-width that is wanted. Either is enough, and one that was not given is 0."""

    relative: float
    absolute: float

    def target(self, estimate: float) -> float:
        return max(self.relative * abs(estimate), self.absolute)

    def why_not(self, estimate: float, low: float, high: float, units: str, limit: str) -> str:
        """Say what an interval lacks, in `units` such as runs, of which `limit` allows no more."""
        if not self.absolute and low <= 0 <= high:
            return (
                "the estimate may be zero, so no relative precision can be reached; "
                "give absolute_precision"
            )
        half_width = (high - low) / 2
        target = self.target(estimate)
        if half_width <= target:
            return f"there are too few {units} yet to be sure of the precision; raise {limit}"
        ratio = half_width / target
        return (
            f"the half-width is {half_width:.3g} and the target {target:.3g}, which needs about "
            f"{ratio * ratio:.2g} times as many {units}; raise {limit} or ask for less"
        )


def _by_name(wanted: Wanted) -> dict[str | None, float]:
    if isinstance(wanted, Mapping):
        return {str(name): value for name, value in wanted.items()}
    return {} if wanted is None else {None: wanted}


class Goals:
    """The precision of each measure. A number holds for all, and a dict for those it names."""

    def __init__(self, relative: Wanted = None, absolute: Wanted = None) -> None:
        self._relative = {
            name: share("relative_precision", value, 0.01)
            for name, value in _by_name(relative).items()
        }
        self._absolute = {
            name: between("absolute_precision", value, 0, math.inf)
            for name, value in _by_name(absolute).items()
        }

    def __bool__(self) -> bool:
        return bool(self._relative or self._absolute)

    def required(self) -> "Goals":
        if not self:
            raise InputValueError("give relative_precision, such as 0.01, or absolute_precision")
        return self

    def of(self, names: Sequence[str]) -> list[Precision | None]:
        """Return the precision of each of all the measures, or None if it has none."""
        for name in (*self._relative, *self._absolute):
            if name is not None and name not in names:
                known = listing(map(repr, dict.fromkeys(names)))
                raise InputValueError(
                    f"a precision is given for {name!r}, which is not one of the measures; "
                    + (f"there are {known}" if any(names) else "for one series, give a number")
                )
        pairs = (
            Precision(
                *(own.get(name, own.get(None, 0.0)) for own in (self._relative, self._absolute))
            )
            for name in names
        )
        return [pair if any(pair) else None for pair in pairs]
