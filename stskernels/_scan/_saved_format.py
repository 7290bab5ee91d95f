"""The file format of a saved accumulator, which docs/reference/accumulator.md describes."""

import io
import math
import os
import zipfile
from array import array
from typing import Any

import numpy as np

from .._support._atomic import replacing
from .._support._errors import FileError, InputValueError
from .._support._types import Array, FilePath
from ..kernels._buckets import COARSE, FINE
from ._block_sums import BlockSums
from ._buckets import MOST_CELLS, Buckets
from ._stream import Stream, plain_stamp

FORMAT = "stskernels.Accumulator"
VERSION = 2
_SCALARS = {"n": int, "length": float, "width": float, "slack": float, "unsquared": float}
_BUCKET_SCALARS = {
    **dict.fromkeys(["length", "width", "slack", "blurred", "least", "greatest"], float),
    "n": int,
    "whole": bool,
}
_BUCKET_ARRAYS = {"fine": (FINE,), "grids": (-1, 2), "blur": (2, COARSE)}
Entries = dict[str, Array]


def _entries(stream: Stream) -> dict[str, Any]:
    entries: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "columns": stream._series,
        "names": np.array(stream._names, str),
        "quantiles": stream._quantiles,
        "turns": stream._turns,
        "values": np.array(stream._values),
    }
    if stream._origin is not None:
        entries.update(origin=stream._origin, zoned=stream._zoned, clock=stream._clock)
        entries.update(times=np.array(stream._times))
    if summary := stream._summary:
        names = [*_SCALARS, "sums", "squares", "level", "spread", *["counts"] * summary.timed]
        entries.update({name: getattr(summary, name) for name in names})
        for k, buckets in enumerate(summary.buckets):
            for name in (*_BUCKET_SCALARS, *_BUCKET_ARRAYS):
                entries[f"buckets{k}_{name}"] = getattr(buckets, name)
            entries[f"buckets{k}_cells"] = buckets.cells[: buckets.used]
    return entries


def write(path: FilePath, stream: Stream) -> None:
    with replacing(path) as file:
        # A zip archive is written by seeking, which a pipe does not allow, or one that appends.
        content = io.BytesIO() if "a" in file.mode else file
        np.savez(content, **_entries(stream))
        if isinstance(content, io.BytesIO):
            file.write(content.getbuffer())


def _from_version_1(entries: Entries) -> Entries:
    """It had one series, and kept neither squares nor quantiles."""
    new: dict[str, Any] = {
        "columns": 0,
        "names": [],
        "quantiles": False,
        "turns": 0,
        "zoned": False,
    }
    if "sums" in entries:
        new.update(squares=np.zeros_like(entries["sums"]), unsquared=entries["length"])
    return {name: np.asarray(value) for name, value in new.items()} | entries


def _check(sound: object) -> None:
    if not sound:
        raise InputValueError("its entries contradict one another")


def _floats(entry: Array, *shape: int) -> Array:
    return np.ascontiguousarray(entry, np.float64).reshape(shape)


def _buckets(entries: Entries, prefix: str) -> Buckets:
    fields: dict[str, Any] = {n: kind(entries[prefix + n]) for n, kind in _BUCKET_SCALARS.items()}
    fields |= {name: _floats(entries[prefix + name], *n) for name, n in _BUCKET_ARRAYS.items()}
    buckets = Buckets(**fields)
    _check(buckets.width > 0 and 0 <= buckets.used <= MOST_CELLS)
    buckets.cells[: buckets.used] = _floats(entries[prefix + "cells"], buckets.used, COARSE)
    _check(math.isclose(buckets.cells.sum(), buckets.fine.sum()))
    _check(np.isfinite(buckets.grids).all() and (buckets.grids[:, 1] > 0).all())
    return buckets


def _summary(entries: Entries, stream: Stream) -> BlockSums:
    timed = stream._origin is not None
    shape = (stream._blocks, stream._series or 1)
    scalars: dict[str, Any] = {name: kind(entries[name]) for name, kind in _SCALARS.items()}
    summary = BlockSums(
        timed,
        sums=_floats(entries["sums"], *shape),
        squares=_floats(entries["squares"], *shape),
        counts=entries["counts"].astype(np.int64).reshape(shape[0]) if timed else np.zeros(0, int),
        level=_floats(entries["level"], shape[1]),
        spread=_floats(entries["spread"], shape[1]),
        buckets=[_buckets(entries, f"buckets{k}_") for k in range(shape[1] * stream._quantiles)],
        **scalars,
    )
    _check(summary.width > 0 and 0 <= summary.blocks <= shape[0] and summary.n > 0)
    numbers = summary.sums, summary.level, summary.spread, summary.slack
    _check(all(np.isfinite(each).all() for each in numbers))
    return summary


def _stream(entries: Entries) -> Stream:
    stream = Stream(
        entries["names"].tolist() or int(entries["columns"]), bool(entries["quantiles"])
    )
    stream._turns = int(entries["turns"])
    values = _floats(entries["values"], -1, stream._series or 1)
    _check(stream._series == entries["columns"] and np.isfinite(values).all())
    stream._values = array("d", values.tobytes())
    if "origin" in entries:
        times = _floats(entries["times"], len(values))
        _check((np.diff(times) >= 0).all())
        stream._times = array("d", times.tobytes())
        stream._origin = plain_stamp(entries["origin"][()])  # type: ignore[arg-type]
        stream._clock = float(entries["clock"])
        stream._zoned = bool(entries["zoned"])
    if entries.keys() & {"sums", *_SCALARS}:
        stream._summary = _summary(entries, stream)
    return stream


def is_saved(path: str) -> bool:
    """Whether a file is a saved accumulator, which always starts with its entry `format`."""
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    with open(path, "rb") as file:
        head = file.read(512)
    return head.startswith(b"PK") and b"format.npy" in head and FORMAT.encode("utf-32-le") in head


def read(path: FilePath) -> Stream:
    name = os.fspath(path)
    foreign = FileError(name, "is not a saved accumulator; give a file from Accumulator.save")
    damaged = "is truncated or damaged"
    with open(name, "rb") as file:
        if not b"PK\x03\x04".startswith(file.peek(4)[:4]):
            raise foreign
        content = file if file.seekable() else io.BytesIO(file.read())
        try:
            with np.load(content, allow_pickle=False) as data:
                marked = "format" in data and str(data["format"]) == FORMAT
                version = int(data["version"]) if marked else 0
                entries = dict(data) if 1 <= version <= VERSION else {}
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
        return _stream(_from_version_1(entries) if version == 1 else entries)
    except (KeyError, OverflowError, TypeError, ValueError) as error:
        raise FileError(name, f"{damaged} ({error!r}); restore it from a copy") from error
