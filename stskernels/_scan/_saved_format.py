"""The file format of a saved accumulator, which docs/large-traces.md describes."""

import io
import math
import os
import zipfile
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from .._support._atomic import replacing
from .._support._errors import FileError, InputValueError
from .._support._types import Array, FilePath, Stamp
from ._block_sums import BLOCKS, BlockSums

FORMAT = "stskernels.Accumulator"
VERSION = 1
_LARGEST = 2**26  # bytes; a version 1 file has about 1 MB
_SCALARS = {
    "n": int,
    "length": float,
    "width": float,
    "level": float,
    "spread": float,
    "slack": float,
}


class State(NamedTuple):
    summary: BlockSums | None
    values: Array
    times: Array
    origin: Stamp | None
    clock: float


def write(path: FilePath, state: State) -> None:
    entries: dict[str, Any] = {"format": FORMAT, "version": VERSION, "values": state.values}
    if state.origin is not None:
        entries.update(times=state.times, origin=state.origin, clock=state.clock)
    if summary := state.summary:
        entries.update({name: getattr(summary, name) for name in _SCALARS}, sums=summary.sums)
        if summary.timed:
            entries.update(counts=summary.counts)
    content = io.BytesIO()  # a zip archive is written by seeking, which a pipe does not allow
    np.savez(content, **entries)
    with replacing(path) as file:
        file.write(content.getbuffer())


def _state(entries: dict[str, Array]) -> State:
    timed = "origin" in entries
    values = entries["values"].astype(np.float64)
    times = entries["times"].astype(np.float64) if timed else np.empty(0)
    sound = bool(values.ndim == 1 and np.isfinite(values).all() and (np.diff(times) >= 0).all())
    sound = sound and (not timed or times.shape == values.shape)
    summary = None
    if entries.keys() & {"sums", *_SCALARS}:
        summary = BlockSums(timed, **{name: kind(entries[name]) for name, kind in _SCALARS.items()})
        summary.sums = entries["sums"].astype(np.float64).reshape(BLOCKS)
        if timed:
            summary.counts = entries["counts"].astype(np.int64).reshape(BLOCKS)
        sound = sound and summary.width > 0 and 0 <= summary.blocks <= BLOCKS and summary.n > 0
        sound = sound and math.isfinite(
            summary.sums.sum() + summary.level + summary.spread + summary.slack
        )
    if not sound:
        raise InputValueError("its entries contradict one another")
    if not timed:
        return State(summary, values, times, None, 0.0)
    return State(
        summary, values, times, cast(Stamp, entries["origin"][()]), float(entries["clock"])
    )


def read(path: FilePath) -> State:
    name = os.fspath(path)
    foreign = FileError(name, "is not a saved accumulator; give a file from Accumulator.save")
    damaged = "is truncated or damaged"
    with Path(name).open("rb") as file:
        content = file.read(_LARGEST)
    if not b"PK\x03\x04".startswith(content[:4]) or len(content) == _LARGEST:
        raise foreign
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as data:
            marked = "format" in data and str(data["format"]) == FORMAT
            version = int(data["version"]) if marked else 0
            entries = dict(data) if version == VERSION else {}
    except (zipfile.BadZipFile, EOFError, KeyError, OSError, RuntimeError, ValueError) as error:
        raise FileError(name, f"{damaged}; restore it from a copy") from error
    if not marked:
        raise foreign
    if version > VERSION:
        raise FileError(
            name,
            f"has format version {version}, which is newer than this release's {VERSION}; "
            "upgrade stskernels",
        )
    try:
        return _state(entries)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise FileError(name, f"{damaged} ({error!r}); restore it from a copy") from error
