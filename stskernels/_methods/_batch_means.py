"""Batch means, and Schruben's pooling of them with the batched area."""

import functools
import math

import numpy as np

from .._laws._law import Law, Student
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._types import Array
from ._form import Form, sum_of_squares
from ._method import CountedMethod


@functools.lru_cache(maxsize=64)
def _form(m: int, pooled: bool) -> Form:
    if not pooled:
        return sum_of_squares(m, 1, None, np.array([[math.sqrt(m / (m - 1))]]))
    # A batch's area is half its first moment, so 12·area² is 3·moment².
    return sum_of_squares(m, 2, None, np.sqrt(np.diag([m, 3 * m]) / (2 * m - 1)))


class BatchMeans(CountedMethod):
    """The standard error of the means of m equal batches, with Student's t on m - 1 degrees.

    Parameters
    ----------
    m : int
        At least 2.

    See Also
    --------
    Pooled : Doubles the degrees of freedom.
    OverlappingBatchMeans : Uses every window.

    References
    ----------
    Goldsman and Meketon, "A Comparison Between Standardized Time Series and Overlapping Batched
    Means".

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.interval([1, 3, 2, 6], sts.BatchMeans(2)).scale
    1.0
    """

    _name = "batch-means"

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        return _form(self.m, False).scale(path)

    def _law(self) -> Law:
        return Student(self.m - 1)


class Pooled(CountedMethod):
    """Batch means pooled with the batched area, with Student's t on 2m - 1 degrees.

    Parameters
    ----------
    m : int
        The number of equal batches. Each needs two values at least.

    See Also
    --------
    across_replications : The same estimator, with runs as batches.

    References
    ----------
    Schruben, "Overview of Standardized Time Series".

    Examples
    --------
    >>> import stskernels as sts
    >>> round(sts.critical_value(sts.Pooled(10)), 3)
    2.093
    """

    _name = "pooled"
    _least = 1

    def _fewest_values(self) -> int:
        return 2 * self.m

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        return _form(self.m, True).scale(path)

    def _law(self) -> Law:
        return Student(2 * self.m - 1)
