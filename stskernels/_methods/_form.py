"""The scale of every area estimator is one quadratic form in the moments of the segments."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._types import Array
from ..kernels._area_weight import Weight, check_cells, to_powers
from ..kernels._form import form_scale


class Form(NamedTuple):
    """scale² = Σ_j |each·(v_j - v̄)|² + |mean·v̄|², for the moments v_j of m segments."""

    m: int
    moments: int
    pattern: Array | None
    each: Array
    mean: Array

    def scale(self, path: StandardizedPath) -> Steps[Array]:
        moments = yield from path.moments(self.m, self.moments, self.pattern)
        return form_scale(moments, self.m, self.each, self.mean)


def sum_of_squares(m: int, count: int, pattern: Array | None, rows: Array) -> Form:
    """Return the form Σ_j |rows·v_j|²."""
    rows = np.array(rows, dtype=np.float64, order="C").reshape(len(rows), -1)
    return Form(m, count, pattern, rows, rows * math.sqrt(m))


@functools.lru_cache(maxsize=64)
def batched_form(weight: Weight, m: int, unit: float) -> Form:
    """Return the root mean square of the areas of m batches."""
    check_cells(m, weight.breaks.size - 1)
    # F has mean zero, so a batch's chord drops out; stretching it cancels the mean's 1/m.
    values = weight.on_nodes(1, weight.breaks, weight.count)[0]
    return sum_of_squares(m, weight.count, weight.breaks, to_powers(values) * unit)


@functools.lru_cache(maxsize=64)
def permuted_form(weight: Weight, m: int, unit: float) -> Form:
    """Return Hoeffding's formula for the mean square area over all orders, in low rank."""
    pattern = weight.pattern(m)
    rows = to_powers(weight.on_nodes(m, pattern, weight.count)[0]).reshape(m, -1) * unit
    mean = rows.mean(axis=0, keepdims=True)
    each = np.ascontiguousarray(np.linalg.qr(rows - mean, mode="r"))
    return Form(m, weight.count, pattern, each / math.sqrt(m - 1), mean * m)
