"""Schruben's area, Goldsman and Schruben's weighted area, and the orthonormal areas."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.polynomial import Polynomial, legendre

from .._laws._law import Law, Student
from .._laws._quadratic import quadratic_form
from .._laws._sampling import Sampling
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._errors import InputTypeError, InputValueError
from .._support._types import Array
from ..kernels._area_weight import Weight, WeightFunction, to_powers
from ._form import Form, batched_form, permuted_form, sum_of_squares
from ._method import FixedMethod, set_count
from ._wrappers import Permutable


@functools.cache
def _polynomial_weight(*coefficients: float) -> Weight:
    return Weight(Polynomial(coefficients))


def _parse_weight(text: str) -> Polynomial:
    try:
        return Polynomial([float(word) for word in text.split(":")])
    except ValueError:
        raise InputValueError(
            f"q={text} is not a polynomial; give the coefficients of 1, t, t², ... as in q=1:-6:6"
        ) from None


class _AreaFunction(Permutable):
    _unit: ClassVar[float] = 1.0  # √E[b(B)²]
    _weight: Weight

    def _summary_size(self, steps: int) -> int:
        return 4 * self._weight.series.size + 8

    def _batched_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        return batched_form(self._weight, m, self._unit).scale(path)

    def _batched_law(self, m: int, p: int) -> Law:
        return Student(m, self._unit**2)

    def _permuted_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        return permuted_form(self._weight, m, self._unit).scale(path)

    def _permuted_law(self, m: int, p: int) -> Law:
        weight = self._weight
        values, shares = weight.on_nodes(m, weight.pattern(m), weight.count)
        rows = (values * np.sqrt(shares)).reshape(m, -1) * self._unit
        mean = rows.mean(axis=0)
        singular = np.linalg.svd(rows - mean, compute_uv=False)
        weights = [m * mean @ mean, *(singular**2 / (m - 1))]
        return quadratic_form(weights, [1] + [m - 1] * singular.size)

    def _sample_permuted(self, sampling: Sampling, m: int, p: int) -> Law | None:
        return sampling.permuted_area(self._weight, m, self._unit)


@dataclass(frozen=True)
class Area(_AreaFunction):
    """The absolute area under the path, ``|∫x|``. Its law is √12 times Student's t₁.

    See Also
    --------
    WeightedArea : Has less bias.
    Permuted : Narrows the interval.

    References
    ----------
    Schruben, "Overview of Standardized Time Series".

    Examples
    --------
    >>> import stskernels as sts
    >>> round(sts.interval([1, 3, 2, 6], sts.Area()).scale, 4)
    0.4375
    """

    _name = "area"
    _unit = 1 / math.sqrt(12)

    @property
    def _weight(self) -> Weight:  # type: ignore[override]
        return _polynomial_weight(1.0)


@dataclass(frozen=True)
class WeightedArea(_AreaFunction):
    """The absolute weighted area, ``|∫q·x|``. Its law is Student's t₁.

    Parameters
    ----------
    q : numpy polynomial or callable, optional
        The weight on (0, 1), scaled for you so that the area has variance 1. It may have kinks
        and jumps, but no feature narrower than 1/8192. The default, √840 (3t² - 3t + ½), cancels
        the first-order bias.

    See Also
    --------
    Permuted : Narrows the interval.
    critical_value_table : Tabulates the law of your own weight.

    References
    ----------
    Calvin and Nakayama, "Permuted Weighted Area Estimators", Winter Simulation Conference, 2004.

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> method = sts.Permuted(sts.WeightedArea(lambda t: np.cos(2 * np.pi * t)), 5)
    >>> round(sts.critical_value(method, confidence_level=0.90), 2)
    1.98
    """

    q: WeightFunction | None = field(default=None, compare=False)
    _weight: Weight = field(init=False, repr=False)
    _name = "weighted-area"
    _options: ClassVar[Mapping[str, Callable[[str], object]]] = {"q": _parse_weight}

    def __post_init__(self) -> None:
        if self.q is not None and not callable(self.q):
            raise InputTypeError(
                f"q must be a callable, such as numpy.polynomial.Polynomial([1, -6, 6]); "
                f"got {self.q!r}"
            )
        weight = _polynomial_weight(0.5, -3.0, 3.0) if self.q is None else Weight(self.q)
        object.__setattr__(self, "_weight", weight)

    @functools.cached_property
    def _label(self) -> str:
        q = self.q
        if isinstance(q, np.poly1d):
            q = Polynomial(q.coef[::-1])
        if q is None or not hasattr(q, "convert"):
            return f"<{getattr(q, '__name__', type(q).__name__).strip('<>')}>"
        return ":".join(repr(float(c)).removesuffix(".0") for c in q.convert(kind=Polynomial).coef)

    def _words(self) -> list[str]:
        return [] if self.q is None else [f"q={self._label}"]


_COUNT = 12  # moments: on a piece of an eighth of a period, they leave only rounding error
_MOST = 200


@functools.lru_cache(maxsize=16)
def _form(k: int) -> Form:
    pieces = 8 * k
    t = (np.arange(pieces)[:, None] + (legendre.leggauss(_COUNT)[0] + 1) / 2) / pieces
    # By parts, the area with weight j is the integral of -√2 sin(2πjt) against dx.
    values = np.sqrt(2 / k) * np.sin(2 * np.pi * np.arange(1, k + 1)[:, None, None] * t)
    return sum_of_squares(1, _COUNT, np.arange(pieces + 1) / pieces, to_powers(values))


@dataclass(frozen=True)
class OrthonormalArea(FixedMethod):
    k: int

    def __post_init__(self) -> None:
        set_count(self, "k", 1)
        if self.k > _MOST:
            raise InputValueError(
                f"orthonormal-area takes at most k = {_MOST}; got {self.k}. "
                "For more degrees of freedom, use 'batched-weighted-area:m'"
            )

    def __str__(self) -> str:
        return f"orthonormal-area:{self.k}"

    def _segments(self) -> int:
        return self.k

    def _fewest_values(self) -> int:
        return 2 * self.k + 1  # a shorter trace cannot hold k different sine waves

    def _summary_size(self, steps: int) -> int:
        return 24 * _COUNT * self.k

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        return _form(self.k).scale(path)

    def _law(self) -> Law:
        return Student(self.k)
