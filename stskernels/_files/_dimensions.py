"""Arrays with named dimensions, such as xarray's, as named traces."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._scan._arrays import is_lazy
from .._scan._gate import in_memory, with_gaps
from .._support._errors import InputValueError
from .._support._messages import option
from .._support._types import Array, Sliceable

RUN_DIMS = ("chain", "walker")
TRACE_DIMS = ("draw", "step", "time")  # of several, the earliest here holds the trace
Index = tuple[int | slice, ...]
Coordinates = Mapping[str, Iterable[object]]  # the labels along each dimension


class UnclearAxesError(InputValueError):
    def __init__(self, name: str, shape: Sequence[int]) -> None:
        super().__init__(
            f"it is not clear which axis of {name}, of shape {tuple(shape)}, is the trace; name "
            "the leading axes: give "
            + option("dims", ("chain", "draw"))
            + " for a chain in each row, "
            + option("dims", ("draw", "chain"))
            + " for emcee's order, or "
            + option("dims", ("draw",))
            + " for a series in each column"
        )


class Variable(Sliceable, Protocol):
    """What is used of an xarray DataArray."""

    @property
    def dims(self) -> tuple[Hashable, ...]: ...

    @property
    def coords(self) -> Mapping[Hashable, Sliceable]: ...


class Label(NamedTuple):
    """What sets one group apart from the others, in one column or along one dimension."""

    name: str  # of that column or dimension
    text: str
    kind: str = "U"  # of the NumPy type that the label had. It is empty for a cell of a text file.
    value: Hashable = None  # what the text stands for. If the kind is "O", it is the label itself.

    @property
    def identity(self) -> Hashable:
        """What the same group has in another table."""
        return self if self.value is None else (self.name, self.value)


class Part(NamedTuple):
    """One run of one group, in an array that holds several."""

    labels: tuple[Label, ...] = ()
    run: Label | None = None

    @property
    def text(self) -> str:
        run = [f"{self.run.name} {self.run.text}"] if self.run else []
        return ", ".join([*run, *(label.text for label in self.labels)])


class Axes(NamedTuple):
    """The role that each axis of an array plays."""

    trace: int | None
    run: int | None
    groups: list[int]
    elements: list[int]  # the rest, each of whose elements is a series

    @property
    def parted(self) -> list[int]:
        """The axes along which the groups and the runs lie."""
        return [*self.groups, *([] if self.run is None else [self.run])]

    @property
    def single_numbers(self) -> bool:
        """Whether the labels take up every axis, so that each run is one number."""
        return self.trace is None and bool(self.groups) and not self.elements


def axis_named(dims: Sequence[str], names: Sequence[str]) -> int | None:
    plain = [dim.lower() for dim in dims]
    return next((plain.index(name) for name in names if name in plain), None)


def axes_of(dims: Sequence[str], by: Sequence[str] = (), runs: str | None = None) -> Axes:
    """Give the axes their roles by name. An only axis is not parted by `by` or `runs`."""
    several = len(dims) > 1
    groups = [dims.index(name) for name in by if several and name in dims]
    run = dims.index(runs) if several and runs in dims else axis_named(dims, RUN_DIMS)
    if run in groups:
        run = None
    free = [axis for axis in range(len(dims)) if axis != run and axis not in groups]
    trace = axis_named([dim if k in free else "" for k, dim in enumerate(dims)], TRACE_DIMS)
    if trace is None and len(free) == 1:
        trace = free[0]
    return Axes(trace, run, groups, [axis for axis in free if axis != trace])


def labels_along(dim: str, size: int, coordinates: Coordinates) -> list[Label]:
    """Places that have no distinct labels are counted from 1."""
    given = list(coordinates.get(dim, ()))[:size]
    texts = [as_text(label) for label in given]
    if len(set(texts)) < size:
        return [Label(dim, str(k + 1), "i") for k in range(size)]
    kind = np.asarray(given[:1]).dtype.kind
    return [Label(dim, text, kind) for text in texts]


def sliced_lazily(array: Sliceable) -> bool:
    """Whether a slice of the array is made without reading it."""
    return isinstance(array, np.ndarray) or is_lazy(array)


class Traces(Mapping[Part, Sliceable]):
    """One element of an array in each of the array's parts, unread."""

    def __init__(
        self, array: Sliceable, index: Index, axes: Axes, places: Mapping[Part, tuple[int, ...]]
    ) -> None:
        self._array = array
        self._index = index
        self._axes = axes
        self.places = places  # along the parted axes. All the elements share them.

    def __iter__(self) -> Iterator[Part]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, part: Part) -> Sliceable:
        own = dict(zip(self._axes.parted, self.places[part], strict=True))
        index = tuple(own.get(axis, k) for axis, k in enumerate(self._index))
        if self._axes.trace is None:
            return with_gaps(self._array[index]).reshape(1)
        return self._array[index] if sliced_lazily(self._array) else _Line(self._array, index)

    def together(self) -> Array | None:
        """Return a view with the parts along its leading axes, if the array is in hand."""
        if type(self._array) not in (np.ndarray, np.memmap) or self._axes.trace is None:
            return None
        kept = [*self._axes.parted, self._axes.trace]
        return np.asarray(self._array)[self._index].transpose([sorted(kept).index(k) for k in kept])


def traces_in(
    name: str, array: Sliceable, axes: Axes, labels: Mapping[int, list[Label]]
) -> Iterator[tuple[str, Traces]]:
    """Yield each element's name and its traces. `labels` is by axis."""
    parts = {}
    for places in np.ndindex(*(array.shape[axis] for axis in axes.parted)):
        own = tuple(labels[axis][k] for axis, k in zip(axes.parted, places, strict=True))
        parts[Part(own) if axes.run is None else Part(own[:-1], own[-1])] = places
    index: list[int | slice] = [slice(None)] * len(array.shape)
    for element in np.ndindex(*(array.shape[axis] for axis in axes.elements)) if parts else ():
        texts = []
        for axis, k in zip(axes.elements, element, strict=True):
            index[axis] = k
            texts.append(labels[axis][k].text)
        title = f"{name}[{','.join(texts)}]" if texts else name
        yield title, Traces(array, tuple(index), axes, parts)


def coordinates_of(variable: Variable) -> dict[str, Array]:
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

    def __init__(self, array: Sliceable, index: Index) -> None:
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
        return in_memory(self._array[(*index[:axis], steps, *index[axis + 1 :])])
