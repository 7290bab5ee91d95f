"""Turn a table that has several rows for each group into the curves of a figure."""

import itertools
import numbers
from collections.abc import Sequence

import numpy as np

from .._figures._curves import Curve
from ._group_keys import Key
from ._result_table import Table


def title_of(levels: Sequence[str], key: Key) -> str:
    return ", ".join(f"{level} = {label}" for level, label in zip(levels, key, strict=True))


def curves_of(table: Table) -> list[Curve]:
    """The last level of the index goes along the axis."""
    curves = []
    for key, own in itertools.groupby(range(len(table)), lambda row: table.keys[row][:-1]):
        rows = list(own)
        columns = {name: column[rows] for name, column in table.columns.items()}
        labels = [table.keys[row][-1] for row in rows]
        if "left" in columns:
            places = np.append(columns["left"], columns["right"][-1])
        elif all(isinstance(label, numbers.Real) for label in labels):
            places = np.array(labels)
        else:
            places = np.array(list(map(str, labels)))
        estimate, low, high = (columns[name] for name in ("estimate", "low", "high"))
        title = title_of(table.levels[:-1], key)
        curves.append(Curve(title, places, estimate, low, high, columns["status"] != "ok"))
    return curves
