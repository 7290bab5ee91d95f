"""Test processes whose steady-state mean and variance constant are known.

Each starts in steady state, or from `start`, and each call of `draw` goes on where the last one
stopped. How a run is cut into calls does not change it.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ._support._checks import between, whole_number
from ._support._errors import InputValueError
from ._support._types import Array, Seed
from .kernels import _processes

__all__ = ["AR1", "EhrenfestUrn", "GeometricJump", "MM1Chain", "MM1Waits"]


class _Model(ABC):
    mean: float
    variance_constant: float

    def _begin(self, start: float | None, rng: Seed) -> None:
        self._rng = np.random.default_rng(rng)
        states = self._steady(self._rng, 1) if start is None else [start]
        self._states = np.array(states, dtype=np.float64)

    @abstractmethod
    def _steady(self, rng: np.random.Generator, count: int) -> Array: ...

    @abstractmethod
    def _fill(self, rng: np.random.Generator, states: Array, out: Array) -> None: ...

    def _run(self, rng: np.random.Generator, states: Array, n: int) -> Array:
        out = np.empty((states.size, n))
        if states.size > 1:
            self._fill(rng, states, out)
            return out
        for lo in range(0, n, 2**22):  # short calls, so that Ctrl-C is heard
            self._fill(rng, states, out[:, lo : lo + 2**22])
        return out

    @property
    def state(self) -> float:
        """The next value. Give it as `start` to go on from here."""
        return float(self._states[0])

    def draw(self, n: int) -> Array:
        """Return the next n values."""
        return self._run(self._rng, self._states, whole_number("n", n, 0))[0]


class MM1Chain(_Model):
    """The embedded chain of an M/M/1 queue with finite room: the papers' test process.

    It steps up with probability ρ/(1 + ρ), and else down. It stays put where it cannot move.

    Parameters
    ----------
    rho : float, default 0.8
        The load.
    capacity : int, default 100
        The most customers that it holds.
    start : int, optional
        The first value. By default it is drawn from the steady state.
    rng : optional
        Anything that `numpy.random.default_rng` takes.

    Attributes
    ----------
    mean, variance_constant : float
        The steady-state mean, and σ², the limit of n times the variance of the average.

    Examples
    --------
    >>> model = MM1Chain(0.8, rng=1)
    >>> round(model.mean, 4), round(model.variance_constant), model.draw(1000).shape
    (4.0, 3220, (1000,))
    """

    def __init__(
        self, rho: float = 0.8, *, capacity: int = 100, start: int | None = None, rng: Seed = None
    ) -> None:
        rho = between("rho", rho, 0, math.inf)
        self._up = rho / (1 + rho)
        self._top = whole_number("capacity", capacity, 1, 10**7)
        # Count from the likelier end, so that the small tail sums are not lost to cancellation.
        k = np.arange(self._top + 1)
        ratio = min(rho, 1 / rho)
        law = ratio**k / (ratio**k).sum()
        mean = float(law @ k)
        tails = np.cumsum((law * (k - mean))[::-1])[::-1][1:]
        flows = law[:-1] * ratio / (1 + ratio)
        seen = flows > 0
        self.variance_constant = float(
            2 * (tails[seen] ** 2 / flows[seen]).sum() - law @ (k - mean) ** 2
        )
        self.mean, self._law = (mean, law) if rho <= 1 else (self._top - mean, law[::-1])
        self._begin(None if start is None else whole_number("start", start, 0, self._top), rng)

    def _steady(self, rng: np.random.Generator, count: int) -> Array:
        return rng.choice(self._law.size, count, p=self._law)

    def _fill(self, rng: np.random.Generator, states: Array, out: Array) -> None:
        _processes.queue_chain(rng, states, out, self._up, self._top)


class EhrenfestUrn(_Model):
    """The number of balls in one of two urns, when a ball chosen at random changes urns each step.

    Parameters
    ----------
    states : int, default 10
        One more than the number of balls.
    start, rng
        As for `MM1Chain`, whose attributes it has too.

    Examples
    --------
    >>> EhrenfestUrn().mean, EhrenfestUrn().variance_constant
    (4.5, 18.0)
    """

    def __init__(self, states: int = 10, *, start: int | None = None, rng: Seed = None) -> None:
        self._balls = balls = whole_number("states", states, 2, 2**52) - 1
        self.mean = balls / 2
        self.variance_constant = balls * (balls - 1) / 4
        self._begin(None if start is None else whole_number("start", start, 0, balls), rng)

    def _steady(self, rng: np.random.Generator, count: int) -> Array:
        return rng.binomial(self._balls, 0.5, count)

    def _fill(self, rng: np.random.Generator, states: Array, out: Array) -> None:
        _processes.ehrenfest_urn(rng, states, out, self._balls)


class GeometricJump(_Model):
    """A chain that counts down to 0, and then jumps to i with probability (1 - p)·p^i.

    Parameters
    ----------
    p : float, default 1 - exp(-0.1)
        Between 0 and 1. The mean is p/(1 - p).
    start, rng
        As for `MM1Chain`, whose attributes it has too.

    Examples
    --------
    >>> GeometricJump(0.5, start=3).draw(4)
    array([3., 2., 1., 0.])
    """

    def __init__(
        self, p: float = 1 - math.exp(-0.1), *, start: int | None = None, rng: Seed = None
    ) -> None:
        self._p = between("p", p, 0, 1)
        self.mean = mean = self._p / (1 - self._p)
        self.variance_constant = mean * (mean + 1) * (2 * mean + 1)
        self._begin(None if start is None else whole_number("start", start, 0), rng)

    def _steady(self, rng: np.random.Generator, count: int) -> Array:
        return rng.geometric(1 - self._p, count) - 1

    def _fill(self, rng: np.random.Generator, states: Array, out: Array) -> None:
        _processes.geometric_jump(rng, states, out, self._p)


class AR1(_Model):
    """The process y' = φ·y + e, with standard normal e. It is white noise for φ = 0.

    Parameters
    ----------
    phi : float, default 0.9
        The correlation of neighbours, between -1 and 1.
    start, rng
        As for `MM1Chain`, whose attributes it has too.

    Examples
    --------
    >>> AR1(0.5).variance_constant
    4.0
    """

    def __init__(self, phi: float = 0.9, *, start: float | None = None, rng: Seed = None) -> None:
        self._phi = between("phi", phi, -1, 1, ", or there is no steady state")
        self.mean = 0.0
        self.variance_constant = 1 / (1 - self._phi) ** 2
        self._begin(None if start is None else between("start", start, -math.inf, math.inf), rng)

    def _steady(self, rng: np.random.Generator, count: int) -> Array:
        return rng.standard_normal(count) / math.sqrt(1 - self._phi**2)

    def _fill(self, rng: np.random.Generator, states: Array, out: Array) -> None:
        _processes.autoregression(rng, states, out, self._phi)


class MM1Waits(_Model):
    """Successive customers' waits before service in an M/M/1 queue, with mean service time 1.

    Parameters
    ----------
    rho : float, default 0.9
        The load, below 1.
    start, rng
        As for `MM1Chain`, whose attributes it has too. ``start=0`` starts the queue empty.

    Examples
    --------
    >>> MM1Waits(0.5).mean, MM1Waits(0.5).variance_constant
    (1.0, 29.0)
    """

    def __init__(self, rho: float = 0.9, *, start: float | None = None, rng: Seed = None) -> None:
        self._rho = rho = between("the load rho", rho, 0, 1, ", or there is no steady state")
        self.mean = rho / (1 - rho)
        self.variance_constant = rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (1 - rho) ** 4
        if start is not None and between("start", start, -math.inf, math.inf) < 0:
            raise InputValueError(f"start is a wait, so it must be 0 or more; got {start}")
        self._begin(start, rng)

    def _steady(self, rng: np.random.Generator, count: int) -> Array:
        return (rng.random(count) < self._rho) * rng.exponential(1 / (1 - self._rho), count)

    def _fill(self, rng: np.random.Generator, states: Array, out: Array) -> None:
        _processes.waiting_times(rng, states, out, self._rho)
