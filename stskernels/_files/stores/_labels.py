"""Columns of labels, which repeat, and mostly come in long stretches of one."""

import numpy as np

from ..._support._types import Array
from .._group import stretches


class Coded:
    """A column that is kept as the places of its cells in a short list, as a categorical is."""

    def __init__(self, codes: Array, labels: Array) -> None:
        self.codes = codes
        self.labels = labels
        self.shape = codes.shape
        self.dtype = labels.dtype

    def __getitem__(self, rows: slice) -> Array:
        return self.labels[self.codes[rows]]


def distinct(cells: Array) -> tuple[Array, Array]:
    """Return what `np.unique` does with its inverse, but sort only one cell of each stretch."""
    bounds = stretches([cells])
    if bounds is None:
        return np.unique(cells, return_inverse=True)
    labels, codes = np.unique(cells[bounds[:-1]], return_inverse=True)
    return labels, np.repeat(codes.astype(np.min_scalar_type(labels.size)), np.diff(bounds))
