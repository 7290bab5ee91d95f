"""The binary formats, one a file, and how each is recognised."""

import zipfile
from collections.abc import Callable
from contextlib import ExitStack, suppress

from .._builder import SeriesBuilder
from .._bytes import ByteStream
from .._foreign import refuse_known_binary
from .._spill import mappable, on_disk
from ._arrow import read_feather, read_parquet, read_parts
from ._hdf5 import MAGIC, has_user_block, read_hdf5
from ._numpy import read_npy, read_npz, read_raw
from ._xarray import read_classic_netcdf
from ._xlsx import read_xlsx
from ._zarr import is_zarr, read_zarr

StoreReader = Callable[[str, SeriesBuilder, ExitStack], None]


def read_store(
    path: str, source: ByteStream | None, builder: SeriesBuilder, stack: ExitStack
) -> bool:
    """Read a folder (which has no source) or a binary file. Return False if it is text."""
    if source is None:
        (read_zarr if is_zarr(path) else read_parts)(path, builder, stack)
        return True
    refuse_known_binary(source.head)
    reader = next((reader for magic, reader in _FORMATS if source.head.startswith(magic)), None)
    npy = source.head.startswith(b"\x93NUMPY")
    if not (reader or npy) and source.on_disk and has_user_block(path):
        reader = read_hdf5
    if reader:
        # SciPy maps classic netCDF, and a mapped file that shrinks would kill the interpreter.
        in_place = source.on_disk and reader is not read_classic_netcdf
        reader(path if in_place else on_disk(source, stack), builder, stack)
    elif npy or builder.request.dtype is not None:
        with open(path, "rb") if source.on_disk else mappable(source) as file:
            (read_npy if npy else read_raw)(file, builder, own=not source.on_disk)
    else:
        return False
    return True


def _read_zip(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    reader = read_npz  # which also says what is wrong with any other archive
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            reader = read_xlsx
    reader(path, builder, stack)


_FORMATS: list[tuple[bytes | tuple[bytes, ...], StoreReader]] = [
    (b"PK\x03\x04", _read_zip),
    (b"PAR1\x15", read_parquet),
    (b"ARROW1\0\0", read_feather),
    (MAGIC, read_hdf5),
    ((b"CDF\x01", b"CDF\x02"), read_classic_netcdf),
]
