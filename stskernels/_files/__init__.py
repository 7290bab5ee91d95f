"""Read the series that a file holds, whatever its format."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

from .._support._progress import Advance, no_progress
from .._support._types import Sliceable
from ._builder import SeriesBuilder
from ._bytes import SizeWatch, open_bytes
from ._request import Request
from ._series import Reading, Series
from ._spill import Spill
from .stores import read_store
from .stores._columns import Stored, add_arrays

__all__ = ["Reading", "Request", "Series", "read", "read_arrays"]


@contextmanager
def read(
    path: str, request: Request, workers: int = 1, advance: Advance = no_progress
) -> Iterator[Reading]:
    """Yield the series of `path`, which are valid inside the block.

    `advance` is told how many more of the file's bytes have been read.
    """
    with ExitStack() as stack:
        builder = SeriesBuilder(request, Spill(stack))
        builder.watch = SizeWatch("" if path == "-" else path)
        with builder.watch:
            source = None if os.path.isdir(path) else open_bytes(path, stack, advance)
            if not read_store(path, source, builder, stack):
                from .dialects import dialect_of, longest_line
                from .text._reader import read_text

                assert source is not None
                read_text(source, builder, dialect_of, workers, longest_line(source.head))
        yield builder.finish()


@contextmanager
def read_arrays(arrays: Mapping[str, Sliceable | Stored], request: Request) -> Iterator[Reading]:
    """`read`, for arrays that are in hand."""
    with ExitStack() as stack:
        builder = SeriesBuilder(request, Spill(stack))
        add_arrays(arrays, builder)
        yield builder.finish()
