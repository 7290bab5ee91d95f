"""Short series of one length are measured together, as the rows of a table."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._files import Fault, Series
from .._inputs._arrays import is_lazy
from .._inputs._gate import unmasked
from .._inputs._source import Source
from .._support._extras import require
from .._support._types import Sliceable

_BATCH = 2**21  # values
Runs = Iterable[Series | Fault]  # of one quantity


def _lengths(runs: Runs) -> tuple[int, ...] | None:
    """Return the lengths of the runs, if they are plain enough to join others in a table."""
    lengths = []
    for run in runs:
        if isinstance(run, Fault) or run.times is not None or run.weights is not None or run.period:
            return None
        if run.values.dtype.kind not in "biuf" or not isinstance(run.values.shape[0], int):
            return None
        lengths.append(run.values.shape[0])
    return tuple(lengths)


def batches_of(quantities: Iterable[Runs]) -> tuple[list[list[int]], bool]:
    """Return the places of the quantities in each batch, and whether all of them are short."""
    alike: dict[tuple[int, ...] | None, list[int]] = {}
    for k, runs in enumerate(quantities):
        alike.setdefault(_lengths(runs), []).append(k)
    batches = []
    for lengths, members in alike.items():
        size = max(_BATCH // (sum(lengths) + 1), 1) if lengths else 1
        batches += [members[lo : lo + size] for lo in range(0, len(members), size)]
    return batches, all(lengths and sum(lengths) <= _BATCH for lengths in alike)


def as_table(lines: Sequence[Sliceable]) -> Source:
    if all(map(is_lazy, lines)):
        return Source(require("dask.array", "dask").stack(lines), axis=1)
    table = np.empty((len(lines), lines[0].shape[0]))
    for row, line in zip(table, lines, strict=True):
        row[:] = line if type(line) is np.ndarray else unmasked(line[0 : row.size], 0, "value")
    return Source(table, axis=1)
