"""Fresh samples of the laws that have a sampler, for the tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._support._errors import InputValueError
from .._support._progress import no_progress
from .._support._types import Array
from ..kernels import area_covariance, area_factor, sample, sample_permuted_area
from ..kernels._area_weight import Weight
from ..kernels._sample_area import MAX_SEGMENTS
from ._law import Law
from ._sampled import SEED, Sampled, default_draws, sample_laws

_AREA_DRAWS = 2_000_000


@dataclass(frozen=True, eq=False)
class Ratios(Law):
    """The empirical law of draws of |W(1) / b(B)|, sorted."""

    ratios: Array

    def critical_value(self, level: float) -> float:
        return float(self.ratios[min(max(int(level * self.ratios.size), 0), self.ratios.size - 1)])

    def standard_error(self, level: float) -> float:
        """A quarter of the span of the order statistics two binomial errors to either side."""
        reach = 2 * math.sqrt(level * (1 - level) / self.ratios.size)
        if not reach < level < 1 - reach:
            raise InputValueError(
                f"{self.ratios.size} draws are too few for the level {level}; ask for more"
            )
        return (self.critical_value(level + reach) - self.critical_value(level - reach)) / 4


@dataclass
class Sampling:
    """The settings of one run of the samplers. `progress` takes shares of the current law."""

    draws: int | None = None
    seed: int = SEED
    workers: int | None = None
    progress: Callable[[float], object] = no_progress
    maxima: dict[tuple[str, int], dict[int, Sampled]] = field(default_factory=dict)

    def maximum(self, family: str, m: int, p: int) -> Law:
        if (family, m) not in self.maxima:
            draws = self.draws or default_draws(family, m)
            self.maxima[family, m] = sample_laws(
                family, m, draws, self.seed, self.workers, lambda k: self.progress(k / draws)
            )
        return self.maxima[family, m][p]

    def permuted_area(self, weight: Weight, m: int, unit: float) -> Law | None:
        if m > MAX_SEGMENTS:
            return None
        covariance, masses = area_covariance(weight, m)
        draws = self.draws or _AREA_DRAWS // max(1, m**3 // 1000)
        ratios = sample(
            sample_permuted_area,
            draws,
            area_factor(covariance),
            masses,
            rng=[self.seed, 2, m],
            workers=self.workers,
            progress=lambda k: self.progress(k / draws),
        )
        return Ratios(np.sort(np.abs(ratios)) / unit)
