"""Work through many files, in parallel, and report on them in the order given."""

import functools
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TextIO, TypeVar, cast

from .._estimates._settings import Settings
from .._inputs._items import Item
from .._inputs._placement import ItemWork, map_systems, work_on
from .._support._checks import worker_count
from .._support._progress import Advance, no_progress, progress_bar
from .._support._threads import ordered_map
from ._command_report import CommandReport

T = TypeVar("T")
R = TypeVar("R")

_SMALL = 4 << 20  # bytes on disk, which may be compressed
_WORTH_FORKING = 32  # files
_MAX_THREADS = 8  # each holds a file's columns in memory
_CAN_FORK = sys.platform == "linux"
_function: Callable[[Any], object]  # set in each worker


def _start(function: Callable[[Any], object], parent: int) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the work
    threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _call(item: object) -> object:
    return _function(item)


def forked_map(function: Callable[[T], R], items: Sequence[T], workers: int) -> Iterator[R]:
    """Map in order, in processes: on small files, threads spend their time waiting for the GIL."""
    yield function(items[0])  # here, so that the workers inherit the imports and the kernels
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("fork"), _start, (function, os.getpid())
    )
    done = 1
    try:
        for result in pool.map(_call, items[1:], chunksize=4):
            yield cast(R, result)
            done += 1
    except BrokenExecutor:  # a worker was killed; its files must not be lost
        yield from map(function, items[done:])
    finally:
        pool.shutdown(cancel_futures=True)


def _is_small(item: Item) -> bool:
    size = item.size
    return size is not None and size < _SMALL


@contextmanager
def reading_progress(items: Sequence[Item]) -> Iterator[tuple[Advance, Callable[..., None]]]:
    """Yield what counts bytes, and what prints a line without spoiling the bar."""
    if not sys.stderr.isatty():
        yield no_progress, print
        return
    sizes = [item.size for item in items]
    total = None if None in sizes else sum(filter(None, sizes))
    with progress_bar(total, "reading", "B") as bar:

        def write(text: str, file: TextIO) -> None:
            bar.clear()
            print(text, file=file)

        yield bar.update, write


def _on_the_cores(
    items: Sequence[Item], work: ItemWork[list[R]], settings: Settings, advance: Advance, most: int
) -> Iterator[tuple[list[R], CommandReport]]:
    def one(
        item: Item, workers: int | None = 1, advance: Advance = advance
    ) -> tuple[list[R], CommandReport]:
        report = CommandReport()
        return work([item], settings._replace(workers=workers), report, advance), report

    # Small files share the cores. A large one has them all, and is led by the main thread,
    # where Ctrl-C need not wait for its end.
    for small, alike in itertools.groupby(items, _is_small):
        batch = list(alike)
        threads = min(worker_count(None), len(batch), most)
        if small and _CAN_FORK and threads > 1 and len(batch) >= _WORTH_FORKING:
            results = forked_map(lambda item: one(item, 1, no_progress), batch, threads)
            for item, result in zip(batch, results, strict=True):
                advance(item.size or 0)  # a worker cannot reach the bar
                yield result
        elif small:
            yield from ordered_map(one, batch, threads)
        else:
            yield from (one(item, None) for item in batch)


def _guarded(
    work: ItemWork[list[R]],
    items: Sequence[Item],
    settings: Settings,
    report: CommandReport,
    advance: Advance,
) -> list[R]:
    rows = []
    with report.working_on(items[0].subject):
        rows = work(items, settings, report, advance)
    return rows


def each_file(
    work: ItemWork[list[R]],
    items: Sequence[Item],
    settings: Settings,
    report: CommandReport,
    *,
    serial: bool = False,
) -> list[R]:
    """Return the rows of all the files. Each file's errors and notes are printed as it ends."""
    rows = []
    work = functools.partial(_guarded, work)
    with reading_progress(items) as (advance, write):
        if settings.executor is not None:
            for own in map_systems(work, [[item] for item in items], settings, report, advance):
                rows += own
                report.tell(write)
            return rows
        for own, told in _on_the_cores(
            items, work, settings, advance, 1 if serial else _MAX_THREADS
        ):
            rows += own
            report.merge(told)
            report.tell(write)
    return rows


def all_files(
    work: ItemWork[list[R]], items: Sequence[Item], settings: Settings, report: CommandReport
) -> list[R]:
    """Return the rows of work that needs all the files at once."""
    with reading_progress(items) as (advance, _):
        return work_on(work, items, settings, report, advance)
