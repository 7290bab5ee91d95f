"""HDF5 files, those of emcee's backend among them."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._support._errors import InputValueError
from ..._support._extras import require
from ..._support._types import Array, Sliceable
from ..._support._wording import listing
from .._builder import SeriesBuilder
from .._bytes import SizeWatch
from .._dimensions import RUN_DIMS, TRACE_DIMS, axis_named
from ._columns import Stored, add_arrays
from ._unwritten import Holed, written_rows
from ._views import Guarded, Head, Index, View, explaining_damage
from ._xarray import read_groups, unpacked

if TYPE_CHECKING:
    from h5py import Dataset, File, Group

MAGIC = b"\x89HDF\r\n\x1a\n"


def has_user_block(path: str) -> bool:
    """Whether HDF5 starts further on, as it may at 512 bytes, 1024, 2048 and so on."""
    with open(path, "rb", buffering=0) as file:
        for power in range(9, os.fstat(file.fileno()).st_size.bit_length()):
            file.seek(1 << power)
            if file.read(len(MAGIC)) == MAGIC:
                return True
    return False


def read_hdf5(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    broken: list[str] = []
    with explaining_damage("HDF5"):
        file = stack.enter_context(_open(path, builder.notes))
        datasets = dict(_walk(file, "", [], broken))
        netcdf = "_NCProperties" in file.attrs
        netcdf |= any("_Netcdf4Dimid" in data.attrs for data in datasets.values())
    if netcdf:
        file.close()
        return read_groups(path, "netCDF", builder, stack)
    if broken:
        builder.notes.append(f"links left out because they lead nowhere: {listing(broken)}")
    with explaining_damage("HDF5"):
        samplers = sampled(datasets, builder.watch)
        prefix = next(iter(samplers)) if len(samplers) == 1 else ""
        arrays = {
            (group + name).removeprefix(prefix): stored
            for group, found in samplers.items()
            for name, stored in found.items()
        }
        taken = {
            group + name.partition("/")[0] for group, found in samplers.items() for name in found
        }
        seen = set()
        # Of an array's names, only one is reported by default, and a link's is the last choice.
        for name in sorted(datasets, key=lambda name: _is_link(file, name)):
            if name not in taken:
                stored = arrays[name] = _stored(name, datasets[name], builder)
                stored.usual &= datasets[name] not in seen and not samplers
                seen.add(datasets[name])
    places = {name.removeprefix(prefix): k for k, name in enumerate(datasets)}
    places |= {name: k for k, name in enumerate(datasets) if name in arrays}
    order = sorted(arrays, key=lambda name: places.get(name, len(places)))
    add_arrays({name: arrays[name] for name in order}, builder, prefix)


def _open(path: str, notes: list[str]) -> "File":
    h5py = require("h5py", "hdf5")
    try:
        return h5py.File(path, "r")
    except OSError as error:
        with suppress(OSError):
            file = h5py.File(path, "r", swmr=True)
            notes.append("the file is still being written; the rows so far are read")
            return file
        if isinstance(error, BlockingIOError):
            raise InputValueError(
                "is locked by a program that is writing it; wait for that to close the file, or "
                "let it write in SWMR mode"
            ) from error
        raise


def _walk(
    group: "Group", prefix: str, above: list["Group"], broken: list[str]
) -> Iterator[tuple[str, "Dataset"]]:
    """Yield every dataset by each of its paths. h5py's own visit passes over links."""
    h5py = require("h5py", "hdf5")
    for name in sorted(group):
        try:
            member = group[name]
        except (KeyError, RuntimeError):
            if isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise
            broken.append(prefix + name)
            continue
        if isinstance(member, h5py.Dataset):
            yield prefix + name, member
        elif isinstance(member, h5py.Group) and member not in (*above, group):
            yield from _walk(member, f"{prefix}{name}/", [*above, group], broken)


def _is_link(file: "File", name: str) -> bool:
    parts = name.split("/")
    hard = require("h5py", "hdf5").HardLink
    paths = ("/".join(parts[: k + 1]) for k in range(len(parts)))
    return not all(isinstance(file.get(path, getlink=True), hard) for path in paths)


def _stored(name: str, data: "Dataset", builder: SeriesBuilder) -> Stored:
    raw = Guarded(data, "HDF5", builder.watch)
    if not data.shape or not data.size:
        return Stored(raw)
    if data.is_virtual:
        _check_sources(name, data)
    array: Sliceable = unpacked(raw, data.attrs)
    end = data.shape[0] if data.is_virtual or data.id.get_storage_size() else 0
    if (present := _chunks_present(data)) is not None and end:
        last = int(np.nonzero(present)[0].max())
        end = min(end, (last + 1) * data.chunks[0])
        if not present[: last + 1].all() and data.dtype.kind in "iuf":
            array = Holed(array, present)
    dims = tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in data.dims
    )
    stored = Stored(array, dims if axis_named(dims, TRACE_DIMS + RUN_DIMS) is not None else ())
    if axis_named(dims, TRACE_DIMS) in (None, 0) and axis_named(dims, RUN_DIMS) != 0:
        stored.written = partial(written_rows, name, raw, data.fillvalue, builder, stored=end)
    elif end < data.shape[0]:
        stored.array = array if present is None else Holed(array, present)
    if not end and not builder.request.columns:
        stored.usual = False
        builder.notes.append(f"{name!r} was never written, and is left out")
    return stored


def _chunks_present(data: "Dataset") -> Array | None:
    """Return whether each chunk has been written, or None if all have."""
    if data.chunks is None:
        return None
    grid = [-(-size // chunk) for size, chunk in zip(data.shape, data.chunks, strict=True)]
    if data.id.get_num_chunks() >= np.prod(grid):
        return None
    present = np.zeros(grid, bool)
    starts = []
    data.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset))
    present[tuple((np.array(starts, int).reshape(-1, data.ndim) // data.chunks).T)] = True
    return present


def _check_sources(name: str, data: "Dataset") -> None:
    """A virtual dataset reads as fill values where a file of its own is missing."""
    folder = os.path.dirname(data.file.filename)
    for source in {source.file_name for source in data.virtual_sources()} - {"."}:
        places = [os.path.join(folder, path) for path in (source, os.path.basename(source))]
        if "%" not in source and not any(map(os.path.exists, [source, *places])):
            raise InputValueError(
                f"{name!r} takes its data from {source}, which is missing; put it back"
            )


if TYPE_CHECKING:
    from h5py import Dataset

_DIMS = ("step", "walker", "parameter", "element")


class _Blobs(View):
    """One field of records, or else the whole. The axes of each cell become the array's last."""

    def __init__(self, array: Sliceable, field: str | None) -> None:
        super().__init__(array)
        self._field = field
        cell = array.dtype[field] if field else array.dtype
        self.dtype = cell.base
        self.shape += cell.shape
        self.chunks = self.chunks and (*self.chunks, *cell.shape)

    def __getitem__(self, key: Index) -> Array:
        parts = key if isinstance(key, tuple) else (key,)
        count = len(self._array.shape)
        cells = self._array[parts[:count]]
        cells = cells[self._field] if self._field else cells
        kept = cells.ndim - (len(self.shape) - count)
        return cells[(*[slice(None)] * kept, *parts[count:])]


def sampled(datasets: Mapping[str, "Dataset"], watch: SizeWatch) -> dict[str, dict[str, Stored]]:
    """Return the arrays of each sampler's group. They grow ahead of the steps that are done."""
    found: dict[str, dict[str, Stored]] = {}
    for path, chain in datasets.items():
        group, _, name = path.rpartition("/")
        if name != "chain" or chain.ndim != 3 or "iteration" not in chain.parent.attrs:
            continue
        prefix = f"{group}/".lstrip("/")
        done = int(chain.parent.attrs["iteration"])
        found[prefix] = {}
        for name in ("chain", "log_prob", "blobs"):
            if (data := datasets.get(prefix + name)) is None:
                continue
            head = Head(Guarded(data, "HDF5", watch), done)
            for field in data.dtype.names or [None]:
                array = _Blobs(head, field)
                dims = (*_DIMS, *(f"axis {k}" for k in range(len(array.shape))))[: len(array.shape)]
                found[prefix][f"{name}/{field}" if field else name] = Stored(array, dims)
    return found
