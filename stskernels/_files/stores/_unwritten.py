"""Storage that was set aside but never written reads as its fill value, which is no data."""

import math
from collections.abc import Callable

import numpy as np

from ..._support._messages import option
from ..._support._types import Array, Sliceable
from .._builder import SeriesBuilder
from ._views import Index, View

_LOOK = 1 << 16  # values read at once
_LONG = 16  # rows of fill values that are too many for chance, if no earlier row has one


def written_rows(
    name: str,
    array: Sliceable,
    fill: object,
    builder: SeriesBuilder,
    *,
    stored: int | None = None,
    sparse: Callable[[], bool] = bool,
) -> int:
    """Return how many rows to read.

    `stored` is where the storage is known to end. A `sparse` array lacks chunks, which may have
    held nothing but true fill values.
    """
    size = array.shape[0]
    name = repr(name) if name else "the array"
    end = size if stored is None else stored
    certain = end < size
    unlike = False
    # NaN shows by itself, and a flag may well stay false.
    doubtful = array.dtype.kind in "iuf" and fill is not None and fill == fill
    if doubtful or (certain and (array.dtype.kind in "bf" or array.dtype.names)):
        end, unlike = _last_data(array, fill, end)
    lacking = not certain and sparse()
    if certain:
        note = f"the last {size - end:,} rows of {name} were never written, and are left out"
    elif end == size or not ((unlike and size - end >= _LONG) or lacking):
        return size
    else:
        note = f"the last {size - end:,} rows of {name} hold only its fill value, {fill}"
        if builder.request.drop_missing:
            note += ", and are left out"
        else:
            note = f"{note}; if they were never written, give " + option("drop_missing", True)
            end = size
    builder.notes.append(note)
    return end


def _last_data(array: Sliceable, fill: object, stop: int) -> tuple[int, bool]:
    """Return where the rows of fill values begin, and whether those just before have none."""

    def blank(lo: int, hi: int) -> Array:
        rows = np.asarray(array[max(lo, 0) : hi])
        return (rows == fill if fill == fill else rows != rows).all(axis=tuple(range(1, rows.ndim)))

    step = max(_LOOK // max(math.prod(array.shape[1:]), 1), 1)
    if not stop or not blank(stop - 1, stop)[0]:
        return stop, False
    for hi in range(stop, 0, -step):
        if not (marks := blank(hi - step, hi)).all():
            end = hi - int(marks[::-1].argmin())
            return end, end >= _LONG and not blank(end - step, end).any()
    return 0, False


class Holed(View):
    """An array with NaN wherever a chunk is not `present`."""

    def __init__(self, array: Sliceable, present: Array) -> None:
        super().__init__(array)
        self._present = present
        self.dtype = np.dtype(np.float64)

    def __getitem__(self, key: Index) -> Array:
        parts = key if isinstance(key, tuple) else (key,)
        parts += (slice(None),) * (len(self.shape) - len(parts))
        places = [
            np.arange(*part.indices(size)) // chunk if isinstance(part, slice) else [part // chunk]
            for part, size, chunk in zip(parts, self.shape, self.chunks or (), strict=True)
        ]
        values = np.asarray(self._array[key], np.float64)
        return np.where(self._present[np.ix_(*places)].reshape(values.shape), values, np.nan)
