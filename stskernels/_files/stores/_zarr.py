"""Zarr stores."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from ..._scan._arrays import note_on_chunks
from ..._support._extras import require
from .._builder import SeriesBuilder
from .._dimensions import RUN_DIMS, TRACE_DIMS, axis_named
from ._columns import Stored, add_arrays
from ._unwritten import written_rows
from ._views import Guarded, explaining_damage
from ._xarray import read_groups, unpacked

if TYPE_CHECKING:
    from zarr import Array, Group


def is_zarr(folder: str) -> bool:
    return any(os.path.exists(os.path.join(folder, m)) for m in ("zarr.json", ".zarray", ".zgroup"))


def read_zarr(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    zarr = require("zarr", "zarr")
    path = os.path.abspath(path)
    with explaining_damage("Zarr"):
        root = zarr.open(path, mode="r")
        members = {"": root}
        if isinstance(root, zarr.Group):  # consolidated metadata miss what was appended since
            members = dict(_members(zarr.open_group(path, mode="r", use_consolidated=False), path))
    if "" not in members and members and all(_dims(a) or not a.shape for a in members.values()):
        for name, array in members.items():
            filled = array.ndim and name.rpartition("/")[2] not in _dims(array)  # no coordinate
            if filled and (note := note_on_chunks(name, array)):
                builder.notes.append(note)
        return read_groups(path, "Zarr", builder, stack)
    add_arrays({k: _stored(k, members[k], builder) for k in sorted(members)}, builder)


def _members(group: "Group", path: str) -> Iterator[tuple[str, "Array"]]:
    zarr = require("zarr", "zarr")
    for _, member in group.members():
        if isinstance(member, zarr.Array):
            yield member.path, member
        else:  # which may have stale metadata of its own
            inner = zarr.open_group(path, path=member.path, mode="r", use_consolidated=False)
            yield from _members(inner, path)


def _dims(array: "Array") -> tuple[str, ...]:
    names = array.attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    return tuple(names) if names and all(names) and len(names) == array.ndim else ()


def _stored(name: str, array: "Array", builder: SeriesBuilder) -> Stored:
    raw = Guarded(array, "Zarr")
    dims = _dims(array)
    stored = Stored(unpacked(raw, array.attrs), dims)
    if (
        array.shape
        and axis_named(dims, TRACE_DIMS) in (None, 0)
        and axis_named(dims, RUN_DIMS) != 0
    ):

        def sparse() -> bool:
            last = (array.shape[0] - 1) // array.chunks[0] * array.chunks[0]
            absent = array.nchunks_initialized < array.nchunks
            at_the_end = absent and bool((raw[last:] == array.fill_value).all())
            if not at_the_end and (note := note_on_chunks(name or "the array", array)):
                builder.notes.append(note)
            return at_the_end

        stored.written = partial(written_rows, name, raw, array.fill_value, builder, sparse=sparse)
    return stored
