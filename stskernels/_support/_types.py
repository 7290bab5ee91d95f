"""The types that signatures share."""

import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]
Texts: TypeAlias = NDArray[np.str_]


class Sliceable(Protocol):
    """An array in memory or in a store, such as those of h5py, Zarr and Dask."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, key: Any, /) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = ArrayLike | Sliceable | FilePath
Rows: TypeAlias = Data | Mapping[str, ArrayLike]  # a frame is array_like
Chunks: TypeAlias = Iterator[Any]
Stamp: TypeAlias = float | np.number | np.datetime64 | datetime.date | datetime.timedelta
Origin: TypeAlias = int | np.datetime64 | np.timedelta64  # from which a file's times count
Times: TypeAlias = Data | Sequence[Stamp]
Discard: TypeAlias = int | float | np.integer | Literal["auto"]
# Quoted, so that numpy.random loads only where it is used.
_Seeded: TypeAlias = "np.random.SeedSequence | np.random.BitGenerator | np.random.Generator"
Seed: TypeAlias = "int | Sequence[int] | Counts | _Seeded | None"
