"""What a method is."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from .._laws._at_first_use import Drawer, one_at_a_time, sample_law
from .._laws._law import Law
from .._laws._sampling import Sampling
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._checks import integer
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._types import Array

_LAWS: dict[str, Law] = {}


class MethodAnswer(NamedTuple):
    """A method's answer for each series of a path, in units of its spread."""

    scale: Array
    critical_value: float | Array
    root_mean_square: float  # of b(B): the standard error is the scale over this
    shift: Array | None = None  # of the middle of the interval from the mean
    doubts: Mapping[int, Doubt] | None = None  # by series


class Method(ABC):
    """A way to turn a path into an interval. ``str(method)`` is its spelling."""

    _options: ClassVar[
        Mapping[str, Callable[[str], object]]
    ] = {}  # parsers for the spelling's key=
    _blocks_per_segment: ClassVar[int] = 32  # that an accumulator's summary must have

    @abstractmethod
    def __str__(self) -> str: ...

    @abstractmethod
    def _estimate(self, path: StandardizedPath, level: float) -> Steps[MethodAnswer]: ...

    def _segments(self) -> int:
        """Return the number of parts into which the method divides the run."""
        return 1

    def _fewest_values(self) -> int:
        return max(2, self._segments())

    def _fewest_blocks(self) -> int:
        return self._blocks_per_segment * self._segments()

    def _summary_size(self, steps: int) -> int:
        """Return about how many numbers the method keeps for each series."""
        return 16 * (self._segments() + min(2048, steps // 1024) + 1)


class FixedMethod(Method):
    """A method with one scaling function, and so one law."""

    @abstractmethod
    def _scale(self, path: StandardizedPath) -> Steps[Array]: ...

    @abstractmethod
    def _law(self) -> Law: ...

    def _kept_laws(self) -> dict[str, Law]:
        """Return the laws that have been sampled at first use, by the names of their methods."""
        return _LAWS

    def _law_at_first_use(self, drawer: Drawer) -> Law:
        laws = self._kept_laws()
        with one_at_a_time:
            if drawer.name not in laws:
                laws[drawer.name] = sample_law(drawer)
        return laws[drawer.name]

    def _sampled_law(self, sampling: Sampling) -> Law | None:
        """Return a freshly sampled law, if the method has a sampler."""
        return None

    def _estimate(self, path: StandardizedPath, level: float) -> Steps[MethodAnswer]:
        critical, root_mean_square = constants(self, level)  # first, since it may refuse the level
        return MethodAnswer((yield from self._scale(path)), critical, root_mean_square)


@functools.lru_cache(maxsize=1024)
def constants(method: FixedMethod, level: float) -> tuple[float, float]:
    """Return the critical value and √E[b(B)²]."""
    law = method._law()
    return law.critical_value(level), math.sqrt(law.mean_square)


def set_count(method: Method, name: str, least: int) -> None:
    """Check a frozen method's count, and store it as a plain int."""
    wanted = f"{type(method).__name__} needs a whole number {name} of at least {least}"
    object.__setattr__(method, name, integer(getattr(method, name), least, wanted))


@dataclass(frozen=True)
class CountedMethod(FixedMethod):
    """A method that is spelt ``name:m``."""

    m: int
    _name: ClassVar[str]
    _least: ClassVar[int] = 2

    def __post_init__(self) -> None:
        set_count(self, "m", self._least)

    def __str__(self) -> str:
        return f"{self._name}:{self.m}"

    def _segments(self) -> int:
        return self.m


@dataclass(frozen=True)
class RunsAsBatches(Method):
    """``"pooled"`` or ``"batch-means"`` without a count: each of several runs is one batch."""

    name: str

    def __str__(self) -> str:
        return self.name

    def _estimate(self, path: StandardizedPath, level: float) -> Steps[MethodAnswer]:
        raise InputValueError(
            f"on a single run, the method {self.name!r} needs a count m, as in '{self.name}:10'"
        )
