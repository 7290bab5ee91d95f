"""Views of stored arrays, which read nothing until they are sliced, and explain damage."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..._scan._gate import in_memory
from ..._support._errors import InputError, InputValueError
from ..._support._types import Array, Sliceable
from .._bytes import UNWATCHED, SizeWatch
from .._dimensions import sliced_lazily

_SLAB = 32 << 20  # bytes
Index = slice | tuple[int | slice, ...]


class View:
    def __init__(self, array: Sliceable) -> None:
        self._array = array
        self.shape = tuple(array.shape or ())
        self.dtype = array.dtype
        self.chunks = getattr(array, "chunks", None)


class Head(View):
    """The first rows of an array."""

    def __init__(self, array: Sliceable, rows: int) -> None:
        super().__init__(array)
        self.shape = (min(rows, self.shape[0]), *self.shape[1:])

    def __getitem__(self, key: Index) -> Array:
        rows, *rest = key if isinstance(key, tuple) else (key,)
        if isinstance(rows, slice):
            rows = slice(*rows.indices(self.shape[0]))
        return self._array[(rows, *rest) if rest else rows]


class Recent:
    """Keeps the traces around the one read last, or each would decompress their chunks again."""

    def __init__(self) -> None:
        self._held: tuple[Sliceable, Index, Array] | None = None

    def view(self, array: Sliceable, trace: int, run: int | None) -> Sliceable:
        sizes = list(array.shape)
        room = _SLAB // max(sizes[trace] * array.dtype.itemsize, 1)
        if room < 2 or len(sizes) < 2 or not all(sizes) or sliced_lazily(array):
            return array
        # Traces are asked for run by run, and then along the last axis.
        for axis in sorted(range(len(sizes)), key=lambda axis: (axis != run, -axis)):
            if axis != trace:
                sizes[axis] = min(sizes[axis], room)
                room //= sizes[axis]
        return _Slabs(array, sizes, self)

    def read(self, array: Sliceable, slab: Index) -> Array:
        held = self._held
        if held is None or held[0] is not array or held[1] != slab:
            held = self._held = array, slab, in_memory(array[slab])
        return held[2]


class _Slabs(View):
    def __init__(self, array: Sliceable, sizes: list[int], recent: Recent) -> None:
        super().__init__(array)
        self._sizes = sizes
        self._recent = recent

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        slab = []
        within = []
        for part, size in zip(key, self._sizes, strict=True):
            start = 0 if isinstance(part, slice) else part - part % size
            slab.append(slice(start, start + size))
            within.append(part if isinstance(part, slice) else part - start)
        return self._recent.read(self._array, tuple(slab))[tuple(within)].copy()


@contextmanager
def explaining_damage(form: str) -> Iterator[None]:
    """Put this around calls of the library alone, or it would hide our own faults."""
    try:
        yield
    except (InputError, ImportError, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise InputValueError(
            f"cannot be read as {form} ({error}); if it is damaged, write or copy it again"
        ) from error


class Guarded:
    """A stored array, in which damage may show only when a chunk is read."""

    def __init__(self, array: Sliceable, form: str, watch: SizeWatch = UNWATCHED) -> None:
        self._array = array
        self._form = form
        self._watch = watch  # HDF5 reads zeros beyond the end of a file
        self.shape = array.shape or ()
        self.dtype = array.dtype
        self.chunks = getattr(array, "chunks", None)

    def __getitem__(self, key: object) -> Array:
        with self._watch, explaining_damage(self._form):
            return np.asarray(self._array[key])
