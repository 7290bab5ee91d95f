"""Columns of labels, which repeat, and mostly come in long stretches of one."""

from ..._support._types import Array


class Coded:
    """A column that is kept as the places of its cells in a short list, as a categorical is."""

    def __init__(self, codes: Array, labels: Array) -> None:
        self.codes = codes
        self.labels = labels
        self.shape = codes.shape
        self.dtype = labels.dtype

    def __getitem__(self, rows: slice) -> Array:
        return self.labels[self.codes[rows]]
