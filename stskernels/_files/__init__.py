"""Read the series that a file holds, whatever its format."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ._arrays import array_reader, on_disk
from ._collect import Collector, Reading, Series
from ._source import open_source
from ._table import Request

__all__ = ["Reading", "Request", "Series", "read"]


@contextmanager
def read(
    path: str, request: Request, workers: int = 1, advance: Callable[[int], object] = int
) -> Iterator[Reading]:
    """Yield the series of `path`, which are valid inside the block.

    `advance` is told how many more of the file's bytes have been read.
    """
    with ExitStack() as stack:
        collector = Collector(request, stack)
        source = None if os.path.isdir(path) else open_source(path, stack, advance)
        if reader := array_reader(source, request):
            seekable = path if source is None or source.on_disk else on_disk(source, stack)
            reader(seekable, collector, stack)
        else:
            from ._text import read_text  # loads pandas

            assert source is not None
            read_text(source, collector, workers)
        yield collector.finish()
