"""Sampled laws of the batched, permuted and permuted standardized maxima.

A draw gives b = r·u, where r² is χ² with d degrees of freedom and independent of u. So the tail of
W/b at c is the mean of Student's tail at c·u·√d, and only the law of u needs sampling. Its known
moments serve as control variates.
"""

import functools
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple

import numpy as np
from scipy import special

from .._support._errors import InputValueError
from .._support._progress import progress_bar
from .._support._threads import ordered_map
from .._support._types import Array
from ..kernels import sample, sample_batched_maximum, sample_permuted_maximum
from ..kernels._sample_maxima import sample_permuted_standardized
from ._law import Law, solve_tail

SEED = 20010612
FILE_NAME = "maxima.npz"
STANDARDIZED = "permuted-standardized"
SHIPPED = [("batched", m) for m in range(3, 33)]
SHIPPED += [(family, m) for family in ("permuted", STANDARDIZED) for m in range(2, 17)]
MEAN_MAXIMUM = math.sqrt(2 * math.pi) / 4
_BINS = 256
_ERROR_TAILS = np.concatenate([[0.999, 0.75, 0.5, 0.2, 0.1, 0.05, 0.02], 10.0 ** -np.arange(2, 17)])
Sampler = Callable[[np.random.Generator, int, int], Array]


def mean_radius(degrees: int) -> float:
    return math.sqrt(2) * special.poch(degrees / 2, 0.5)


def batched_mean_square(m: int) -> float:
    return math.pi / 8 + (4 - math.pi) / (8 * m)


@dataclass(frozen=True, eq=False)
class Sampled(Law):
    """The law of u as weighted points, and the relative error of its critical values."""

    degrees: int
    points: Array
    shares: Array
    errors: Array  # at _ERROR_TAILS

    @property
    def mean_square(self) -> float:  # type: ignore[override]
        return float(self.degrees * self.shares @ self.points**2)

    @property
    def share_of_zeros(self) -> float:
        return float(self.shares[self.points == 0].sum())

    def mean(self) -> float:
        if not self.share_of_zeros:
            return super().mean()
        return float(mean_radius(self.degrees) * self.shares @ self.points)

    def _tails(self, c: float, u: Array) -> Array:
        return 2 * special.stdtr(self.degrees, -c * u * math.sqrt(self.degrees))

    def _tail(self, c: float) -> float:
        return float(self.shares @ self._tails(c, self.points))

    def relative_error(self, level: float) -> float:
        return float(np.interp(-math.log(1 - level), -np.log(_ERROR_TAILS), self.errors))

    def critical_value(self, level: float) -> float:
        if 2 * self.share_of_zeros >= 1 - level:
            raise InputValueError(
                f"the scaling function is not positive: it is 0 for {self.share_of_zeros:.1%} of "
                f"Brownian paths, which is too many for the level {level}; use more cells, batch "
                "or permute it, or lower the level"
            )
        if level > 0.999 and self.relative_error(level) > 0.002:
            raise InputValueError(
                "this method's critical values come from sampling, and are too uncertain at the "
                f"level {level}; use a level up to 0.999, or a method whose values are exact, such "
                "as the areas"
            )
        return solve_tail(self._tail, level, self.mean_square)

    def standard_error(self, level: float) -> float:
        return self.relative_error(level) * self.critical_value(level)


def compact(u: Array, degrees: int, controls: Array, bins: Array, grid: Array) -> Sampled:
    """Weight the draws so that the centred `controls` average zero, and merge those of each bin.

    The `grid` spans the draws, finely enough that a tail is nearly straight between its points.
    """
    centred = controls - controls.mean(axis=0)
    solver = np.linalg.pinv(centred)
    weights = 1 / u.size - controls.mean(axis=0) @ solver
    shares = np.bincount(bins, weights)
    points = np.bincount(bins, weights * u)[shares != 0] / shares[shares != 0]
    law = Sampled(degrees, points, shares[shares != 0], np.zeros(_ERROR_TAILS.size))
    for k, tail in enumerate(_ERROR_TAILS):
        if tail <= 2 * law.share_of_zeros:
            law.errors[k:] = 1.0
            break
        c = solve_tail(law._tail, 1 - tail, law.mean_square)
        tails = np.interp(u, grid, law._tails(c, grid))
        residuals = tails - centred @ (solver @ tails)
        slope = (law._tail(c * 0.9999) - law._tail(c * 1.0001)) / 0.0002
        law.errors[k] = residuals.std(ddof=1 + controls.shape[1]) / math.sqrt(u.size) / slope
    return law


def _compact_in_even_bins(u: Array, degrees: int, controls: Array) -> Sampled:
    bins = np.minimum(((u - u.min()) / np.ptp(u) * _BINS).astype(int), _BINS - 1)
    return compact(u, degrees, controls, bins, np.linspace(u.min(), u.max(), 4096))


def _in_short_calls(sampler: Sampler, rng: np.random.Generator, draws: int, m: int) -> Array:
    size = 2 ** (20 - m)  # so that Ctrl-C is heard; the draws are those of one long call
    counts = (min(size, draws - lo) for lo in range(0, draws, size))
    return np.concatenate(list(ordered_map(lambda k: sampler(rng, k, m), counts, 1)))


class _Family(NamedTuple):
    sampler: Sampler  # which draws b for p = 1, b for p = 2, and the radius
    stream: int  # of the seed; 2 is that of the areas
    degrees: Callable[[int], int]  # of the radius, by m
    mean: float  # of b for p = 1
    mean_square: float  # of b for p = 2
    powers: tuple[int, ...]  # those whose laws are kept


_FAMILIES = {
    "permuted": _Family(
        functools.partial(_in_short_calls, sample_permuted_maximum),
        0,
        lambda m: 3 * m - 1,
        MEAN_MAXIMUM,
        0.5,
        (1, 2),
    ),
    "batched": _Family(sample_batched_maximum, 1, lambda m: 2 * m, MEAN_MAXIMUM, 0.5, (1,)),
    STANDARDIZED: _Family(
        functools.partial(_in_short_calls, sample_permuted_standardized),
        3,
        lambda m: 4 * m - 1,
        math.sqrt(8 / math.pi),
        3.0,
        (2,),
    ),
}


def default_draws(family: str, m: int) -> int:
    if family == "batched":
        return max(256, min(200_000, 10**7 // m))
    return max(8000, min(400_000, 2 ** (27 - m)))


def sample_laws(
    family: str,
    m: int,
    draws: int | None = None,
    seed: int = SEED,
    workers: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> dict[int, Sampled]:
    """Sample the laws of one family and m, by p. The same seed gives the same laws."""
    draws = default_draws(family, m) if draws is None else draws
    own = _FAMILIES[family]
    degrees = own.degrees(m)
    stream = [seed, own.stream, m]
    drawn = sample(own.sampler, draws, m, rng=stream, workers=workers, progress=progress)
    first = drawn[:, 0] / drawn[:, 2]
    second = drawn[:, 1] / drawn[:, 2]
    square = second**2 - own.mean_square / degrees
    if family == "batched":  # where that is constant
        square = first**2 - batched_mean_square(m) / degrees
    controls = np.column_stack([first - own.mean / mean_radius(degrees), square])
    return {p: _compact_in_even_bins((first, second)[p - 1], degrees, controls) for p in own.powers}


def to_arrays(family: str, m: int, p: int, law: Sampled) -> dict[str, Array]:
    """Return a law as entries of the shipped file."""
    return {f"{family}-{m}-{p}-{field}": np.asarray(value) for field, value in vars(law).items()}


def shipped_bytes() -> bytes:
    return resources.files(__package__).joinpath(FILE_NAME).read_bytes()


@functools.cache
def _load_or_sample(family: str, m: int, p: int) -> Sampled:
    if (family, m) in SHIPPED:
        with np.load(io.BytesIO(shipped_bytes()), allow_pickle=False) as data:
            key = f"{family}-{m}-{p}"
            fields = (data[f"{key}-{field}"] for field in ("points", "shares", "errors"))
            return Sampled(int(data[f"{key}-degrees"]), *fields)
    with progress_bar(default_draws(family, m), f"sampling {family}-maximum:{m}", "draw") as bar:
        return sample_laws(family, m, progress=bar.update)[p]


@dataclass(frozen=True)
class Deferred(Law):
    """A shipped law, or else one that is sampled, reproducibly, when it is first used."""

    family: str
    m: int
    p: int

    @property
    def _law(self) -> Sampled:
        return _load_or_sample(self.family, self.m, self.p)

    @property
    def mean_square(self) -> float:  # type: ignore[override]
        if self.family == "batched":
            return batched_mean_square(self.m)
        return _FAMILIES[self.family].mean_square if self.p == 2 else self._law.mean_square

    def critical_value(self, level: float) -> float:
        return self._law.critical_value(level)

    def standard_error(self, level: float) -> float:
        return self._law.standard_error(level)
