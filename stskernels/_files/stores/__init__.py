"""The binary formats, one a file, and how each is recognised."""

import zipfile
from collections.abc import Callable
from contextlib import ExitStack, suppress

from .._builder import SeriesBuilder
from .._bytes import ByteStream
from .._foreign import refuse_known_binary
from .._request import Request
from ._arrow import read_feather, read_parquet, read_parts
from ._hdf5 import MAGIC, has_user_block, read_hdf5
from ._numpy import read_npy, read_npz, read_raw
from ._xarray import read_classic_netcdf
from ._xlsx import read_xlsx
from ._zarr import is_zarr, read_zarr

StoreReader = Callable[[str, SeriesBuilder, ExitStack], None]


def array_reader(path: str, source: ByteStream | None, request: Request) -> StoreReader | None:
    """Return the reader for a folder (no source) or a binary file, and None for text."""
    if source is None:
        return read_zarr if is_zarr(path) else read_parts
    refuse_known_binary(source.head)
    for magic, reader in _FORMATS:
        if source.head.startswith(magic):
            return reader
    if source.on_disk and has_user_block(path):
        return read_hdf5
    return None if request.dtype is None else read_raw


def _read_zip(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    reader = read_npz  # which also says what is wrong with any other archive
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            reader = read_xlsx
    reader(path, builder, stack)


_FORMATS: list[tuple[bytes | tuple[bytes, ...], StoreReader]] = [
    (b"\x93NUMPY", read_npy),
    (b"PK\x03\x04", _read_zip),
    (b"PAR1\x15", read_parquet),
    (b"ARROW1\0\0", read_feather),
    (MAGIC, read_hdf5),
    ((b"CDF\x01", b"CDF\x02"), read_classic_netcdf),
]
