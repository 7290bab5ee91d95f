"""Work through many files, in parallel, and report on them in the order given."""

import itertools
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TextIO, TypeVar, cast

from .._collect._items import Item
from .._support._checks import worker_count
from .._support._progress import Advance, no_progress, progress_bar
from .._support._threads import ordered_map
from ._command_report import CommandReport

T = TypeVar("T")
R = TypeVar("R")
# Takes a file, its report, the number of threads, and what to tell of the bytes that it reads
Job = Callable[[Item, CommandReport, int | None, Advance], list[R]]

_SMALL = 4 << 20  # bytes on disk, which may be compressed
_WORTH_FORKING = 32  # files
_MAX_THREADS = 8  # each holds a file's columns in memory
_CAN_FORK = sys.platform == "linux"
_function: Callable[[Any], object]  # set in each worker


def _start(function: Callable[[Any], object]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the work


def _call(item: object) -> object:
    return _function(item)


def forked_map(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    """Map in order, in processes: on small files, threads spend their time waiting for the GIL."""
    yield function(items[0])  # here, so that the workers inherit the imports and the kernels
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start, (function,))
    done = 1
    try:
        for result in pool.map(_call, items[1:], chunksize=4):
            yield cast(R, result)
            done += 1
    except BrokenExecutor:  # a worker was killed; its files must not be lost
        yield from map(function, items[done:])
    finally:
        pool.shutdown(cancel_futures=True)


def _size(item: Item) -> int | None:
    path = item.path
    return os.path.getsize(path) if path and path != "-" and os.path.isfile(path) else None


def _is_small(item: Item) -> bool:
    size = _size(item)
    return size is not None and size < _SMALL


@contextmanager
def reading_progress(items: Sequence[Item]) -> Iterator[tuple[Advance, Callable[..., None]]]:
    """Yield what counts bytes, and what prints a line without spoiling the bar."""
    if not sys.stderr.isatty():
        yield no_progress, print
        return
    sizes = list(map(_size, items))
    total = None if None in sizes else sum(filter(None, sizes))
    with progress_bar(total, "reading", "B") as bar:

        def write(text: str, file: TextIO) -> None:
            bar.clear()
            print(text, file=file)

        yield bar.update, write


def each_file(
    items: Sequence[Item], job: Job[R], total: CommandReport, *, serial: bool = False
) -> list[R]:
    """Return the rows of all the files. Each file's errors and notes are printed as it ends."""
    rows = []
    with reading_progress(items) as (advance, write):

        def one(
            item: Item, workers: int | None = 1, advance: Advance = advance
        ) -> tuple[list[R], CommandReport]:
            report = CommandReport()
            own = []
            with report.working_on(item.subject):
                own = job(item, report, workers, advance)
            return own, report

        # Small files share the cores. A large one has them all, and is led by the main thread,
        # where Ctrl-C need not wait for its end.
        for small, alike in itertools.groupby(items, _is_small):
            batch = list(alike)
            threads = 1 if serial else min(worker_count(None), len(batch), _MAX_THREADS)
            forked = small and _CAN_FORK and threads > 1 and len(batch) >= _WORTH_FORKING
            if forked:
                results = forked_map(lambda item: one(item, 1, no_progress), batch, threads)
            elif small:
                results = ordered_map(one, batch, threads)
            else:
                results = (one(item, None) for item in batch)
            for item, (own, report) in zip(batch, results, strict=True):
                if forked:  # a worker cannot reach the bar
                    advance(_size(item) or 0)
                rows += own
                report.tell(write)
                total.absorb(report)
    return rows
