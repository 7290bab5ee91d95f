"""Arrays with named dimensions, such as xarray's, as named traces."""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._support._errors import InputValueError
from .._support._types import Array, Sliceable
from ._arrays import is_lazy

RUN_DIMS = ("chain", "walker")
TRACE_DIMS = ("draw", "step", "time")  # of several, the earliest here holds the trace
Labels = Mapping[str, Iterable[object]]  # by dimension


class UnclearAxesError(InputValueError):
    def __init__(self, name: str, shape: Sequence[int]) -> None:
        self.name = name
        self.shape = tuple(shape)
        super().__init__(
            f"it is not clear which axis of {name}, of shape {self.shape}, is the trace; name the "
            "leading axes: give --dims chain,draw for a chain in each row, --dims draw,chain for "
            "emcee's order, or --dims draw for a series in each column"
        )


class Variable(Sliceable, Protocol):
    """What is used of an xarray DataArray."""

    @property
    def dims(self) -> tuple[Hashable, ...]: ...

    @property
    def coords(self) -> Mapping[Hashable, Sliceable]: ...


class Layout(NamedTuple):
    """The part that each axis of an array plays."""

    trace: int
    run: int | None
    runs: list[str]  # the labels along that axis
    names: list[str]  # one for each element of the other axes, in C order


class NamedTrace(NamedTuple):
    column: str
    run: str | None
    values: Sliceable


def axis_named(dims: Sequence[str], names: Sequence[str]) -> int | None:
    plain = [dim.lower() for dim in dims]
    return next((plain.index(name) for name in names if name in plain), None)


def layout_of(
    name: str, dims: Sequence[str], shape: Sequence[int], labels: Labels, trace: int | None = None
) -> Layout:
    """Unless `trace` is given, find it by name. Elements without labels are counted from 1."""
    run = axis_named(dims, RUN_DIMS)
    others = [axis for axis in range(len(dims)) if axis != run]
    if trace is None and (trace := axis_named(dims, TRACE_DIMS)) is None:
        if len(others) != 1:
            raise UnclearAxesError(repr(name), shape)
        trace = others[0]

    def along(axis: int) -> list[str]:
        texts = [as_text(label) for label in labels.get(dims[axis], ())][: shape[axis]]
        distinct = len(set(texts)) == shape[axis]
        return texts if distinct else [str(i + 1) for i in range(shape[axis])]

    elements = itertools.product(*(along(axis) for axis in others if axis != trace))
    names = [f"{name}[{','.join(element)}]" if element else name for element in elements]
    return Layout(trace, run, [] if run is None else along(run), names)


def sliced_lazily(array: Sliceable) -> bool:
    """Whether a slice of the array is made without reading it."""
    return isinstance(array, np.ndarray) or is_lazy(array)


def traces_in(array: Sliceable, layout: Layout) -> Iterator[NamedTrace]:
    """Yield each run of each element, unread."""
    axes = [axis for axis in range(len(array.shape)) if axis not in (layout.trace, layout.run)]
    direct = sliced_lazily(array)
    elements = np.ndindex(*(array.shape[axis] for axis in axes))
    for name, element in zip(layout.names, elements, strict=True):
        place: dict[int | None, int] = dict(zip(axes, element, strict=True))
        for k, run in enumerate([None] if layout.run is None else layout.runs):
            place[layout.run] = k
            index = tuple(place.get(axis, slice(None)) for axis in range(len(array.shape)))
            yield NamedTrace(name, run, array[index] if direct else _Line(array, index))


def labels_of(variable: Variable) -> dict[str, Array]:
    """Return the coordinates of a DataArray's dimensions, but for those of its trace."""
    dims = [str(dim) for dim in variable.dims]
    trace = axis_named(dims, TRACE_DIMS)
    return {
        str(dim): np.asarray(variable.coords[dim])
        for axis, dim in enumerate(variable.dims)
        if axis != trace and dim in variable.coords
    }


def as_text(label: object) -> str:
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    return "" if label != label else str(label)  # NaN is no label


class _Line:
    """One axis of a stored array, which indexing the store itself would read whole."""

    def __init__(self, array: Sliceable, index: tuple[int | slice, ...]) -> None:
        self._array = array
        self._index = index
        self._axis = index.index(slice(None))
        self.shape = (array.shape[self._axis],)
        self.dtype = array.dtype
        chunks = getattr(array, "chunks", None)
        self.chunks = (chunks[self._axis],) if chunks else None

    def __getitem__(self, steps: slice) -> Array:
        index = self._index
        axis = self._axis
        return np.asarray(self._array[(*index[:axis], steps, *index[axis + 1 :])])
