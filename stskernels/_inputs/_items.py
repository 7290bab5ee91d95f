"""The things that a user hands over at once: a list of files, a dict of frames, or just one."""

import glob
import os
import sys
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .._files._request import Request
from .._scan._measures import column_of, fields_of
from .._scan._stream import Stream
from .._support._errors import InputTypeError, InputValueError
from .._support._wording import natural_order


def is_a(data: object, package: str, *kinds: str) -> bool:
    """Test for an optional package's classes. If it is not loaded, there can be no such object."""
    module = sys.modules.get(package)
    return any(isinstance(data, getattr(module, kind, ())) for kind in kinds)


def is_frame(data: object) -> bool:
    kinds = [("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "Table", "RecordBatch")]
    return any(is_a(data, *kind) for kind in kinds)


def label_text(label: object, between: str = ".") -> str:
    return between.join(map(str, label)) if isinstance(label, tuple) else str(label)


class Item(NamedTuple):
    """One file, frame, array or dict of traces."""

    label: Hashable  # its key, its path, or its place in the list
    data: object
    alone: bool = False
    run: int | None = None  # its place among runs that share the label
    folder: str = ""  # the working folder of the program that sent it to a worker

    @property
    def path(self) -> str | None:
        return os.fspath(self.data) if isinstance(self.data, str | os.PathLike) else None

    @property
    def location(self) -> str:
        """The path by which this process finds the file."""
        assert self.path is not None
        return (
            self.path if self.folder in ("", os.getcwd()) else os.path.join(self.folder, self.path)
        )

    @property
    def size(self) -> int | None:
        """The bytes of a regular file."""
        regular = self.path not in (None, "-") and os.path.isfile(self.location)
        return os.path.getsize(self.location) if regular else None

    @property
    def file(self) -> str | None:
        """What a table calls it, unless it is alone."""
        return None if self.alone else label_text(self.label)

    @property
    def place(self) -> str | None:
        """What a message calls it, as one of several runs."""
        if self.run is None:
            return self.file
        return self.path or ", ".join(filter(None, [self.file, f"run {self.run}"]))

    @property
    def subject(self) -> str:
        """What a note or an error about it starts with."""
        return self.path or (f"item {self.place}" if self.place else "")

    def without_data(self) -> "Item":
        return self if self.path else self._replace(data=None)


def is_trace(thing: object) -> bool:
    """Whether an item of a list holds values of its own, and is not one number."""
    if isinstance(thing, str | os.PathLike | Stream):
        return True
    return bool(thing.shape) if hasattr(thing, "shape") else hasattr(thing, "__len__")


def is_container(thing: object) -> bool:
    return isinstance(thing, str | os.PathLike | Mapping | Stream) or hasattr(thing, "columns")


def _is_table(thing: object) -> bool:
    return is_frame(thing) or (isinstance(thing, Stream) and thing._series > 0)


def _is_pattern(thing: object) -> bool:
    return isinstance(thing, str) and ("*" in thing or "?" in thing) and not os.path.lexists(thing)


def _expanded(things: Iterable[object]) -> list[object]:
    """Replace each pattern, such as ``runs/*.csv``, by the paths that match it, if any do."""
    found: list[object] = []
    for thing in things:
        paths = glob.glob(str(thing).replace("[", "[[]")) if _is_pattern(thing) else []
        found += sorted(paths, key=natural_order) or [thing]
    return found


def _names_files(value: object) -> bool:
    """Whether the value of a dict is a pattern, or a path. A ``.npy`` file is a trace."""
    if not isinstance(value, str | os.PathLike):
        return False
    return _is_pattern(value) or not os.fspath(value).endswith(".npy")


def _holds_runs(value: object, dims: Sequence[str] | None) -> bool:
    """Whether the value of a dict is a list of runs, and not a trace or the rows of a table."""
    if not isinstance(value, list | tuple) or not value:
        return False
    first = value[0]
    if isinstance(first, str):  # a column of text, unless it names files
        return os.path.exists(first)
    return is_container(first) or (dims is None and is_trace(first) and len(first) > len(value))


def _listed(data: object, dims: Sequence[str] | None) -> list[object]:
    if hasattr(data, "__next__"):  # such as Path.glob gives
        data = list(cast(Iterable[object], data))
    if not isinstance(data, list | tuple):
        return _expanded([data])
    if not data:
        raise InputValueError("the list is empty; give at least one trace, table or path")
    first = data[0]
    if is_container(first):
        return _expanded(data)
    if (fields := fields_of(first)) and all(map(np.isscalar, fields.values())):
        return [{name: np.array(column_of(data, name)) for name in fields}]  # rows with names
    if isinstance(first, list | tuple) and first and isinstance(first[0], str | os.PathLike):
        raise InputTypeError("got a list of lists of paths; give one flat list")
    depth = len(first.shape) if hasattr(first, "shape") else np.ndim(first)
    return list(data) if depth >= max(len(dims or ()), 1) else [data]


def items_by_key(data: Mapping[Any, object], dims: Sequence[str] | None) -> list[Item]:
    """Return an item for each value of a dict, or for each run where the value is a list."""
    items = []
    for key, value in data.items():
        if _is_pattern(value) or _holds_runs(value, dims):
            listed = [value] if isinstance(value, str) else cast(Sequence[object], value)
            runs = enumerate(_expanded(listed))
            items += [Item(key, run, len(data) == 1, k) for k, run in runs]
        else:
            items.append(Item(key, value, len(data) == 1))
    return items


def items_of(data: object, dims: Sequence[str] | None) -> list[Item]:
    """Return the several things in a list or a dict of frames, or else the one that `data` is."""
    values = data.values() if isinstance(data, dict) else ()
    if values and all(
        _is_table(value) or _names_files(value) or _holds_runs(value, dims) for value in values
    ):
        return items_by_key(cast(Mapping[Any, object], data), dims)
    things = _listed(data, dims)
    return [
        Item(os.fspath(x) if isinstance(x, str | os.PathLike) else k, x, len(things) == 1)
        for k, x in enumerate(things)
    ]


def refuse_repeats(items: Sequence[Item]) -> None:
    for (label, _), count in Counter((item.label, item.run) for item in items).items():
        if count > 1:
            raise InputValueError(f"{label} is given {count} times; give each system once")


def by_label(items: Sequence[Item]) -> list[list[Item]]:
    """Put together the items that are runs of one system."""
    together: list[list[Item]] = []
    for item in items:
        if not item.run:
            together.append([])
        together[-1].append(item)
    return together


def check_start(items: Sequence[Item], request: Request, start: object) -> None:
    """A start needs a column of times, but an accumulator has its own."""
    things = [item.data for item in items]
    things += [each for thing in things if isinstance(thing, dict) for each in thing.values()]
    if not any(isinstance(thing, Stream) for thing in things):
        request.check_start(start)
