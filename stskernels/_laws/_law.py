"""What every law offers, and the kinds that have closed forms."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from scipy import special


class Law(ABC):
    """The law of W(1) / b(B)."""

    mean_square: float  # of b(B)

    @abstractmethod
    def critical_value(self, level: float) -> float:
        """Return the c for which |W(1) / b(B)| ≤ c has probability `level`."""

    def standard_error(self, level: float) -> float:
        """Return the sampling error of the critical value."""
        return 0.0

    def mean(self) -> float:
        """Return E[b(B)], which is √(2π) times the density of the ratio at 0."""
        level = 1e-4
        return level / self.critical_value(level) * math.sqrt(math.pi / 2)

    def half_width(self, point: float) -> tuple[float, float]:
        """Return ψ₁ and ψ₂: the limiting mean and variance of a critical value times b(B)."""
        mean = self.mean()
        return point * mean, point**2 * (self.mean_square - mean**2)


def solve_tail(tail: Callable[[float], float], level: float, mean_square: float) -> float:
    """Return the c at which the two-sided `tail` is 1 - level."""
    from scipy.optimize import brentq  # slow to import, and Student's laws do without it

    # The normal law with the same E[b²] has lighter tails, so its point is a lower bound.
    low = special.erfinv(level) * math.sqrt(2 / mean_square) / 2
    high = 4 * low
    while tail(high) > 1 - level:
        low = high
        high = 4 * high
    if tail(low) <= 1 - level:  # a level so near 0 that rounding hides it
        return 2 * float(low)
    return float(brentq(lambda c: tail(c) / (1 - level) - 1, low, high, xtol=1e-14, rtol=1e-14))


class Normal(Law):
    """b is 1: the method estimates σ consistently."""

    mean_square = 1.0

    def critical_value(self, level: float) -> float:
        return abs(float(special.ndtri((1 - level) / 2)))

    def mean(self) -> float:
        return 1.0


@dataclass(frozen=True)
class Student(Law):
    """b² is `mean_square` times χ² over its degrees of freedom."""

    degrees: int
    mean_square: float = 1.0

    def critical_value(self, level: float) -> float:
        return abs(float(special.stdtrit(self.degrees, (1 - level) / 2))) / self.mean_square**0.5


@dataclass(frozen=True)
class KnownTail(Law):
    """A law given by its two-sided tail."""

    tail: Callable[[float], float]
    mean_square: float

    def critical_value(self, level: float) -> float:
        return solve_tail(self.tail, level, self.mean_square)
