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
from .._inputs._placement import MOST_THREADS, ItemWork, map_systems, work_on
from .._support._checks import worker_count
from .._support._progress import Advance, no_progress, progress_bar
from ._command_report import CommandReport

T = TypeVar("T")
R = TypeVar("R")

_SMALL = 4 << 20  # bytes on disk, which may be compressed
_WORTH_FORKING = 32  # files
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


def _forked(
    work: ItemWork[list[R]],
    items: Sequence[Item],
    settings: Settings,
    report: CommandReport,
    advance: Advance,
) -> Iterator[list[R]]:
    def one(item: Item) -> tuple[list[R], CommandReport]:
        own = CommandReport()
        return work([item], settings._replace(workers=1), own, no_progress), own

    results = forked_map(one, items, min(worker_count(None), MOST_THREADS))
    for item, (rows, told) in zip(items, results, strict=True):
        advance(item.size or 0)  # a worker cannot reach the bar
        report.merge(told)
        yield rows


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
) -> list[R]:
    """Return the rows of all the files. Each file's errors and notes are printed as it ends."""
    rows = []
    work = functools.partial(_guarded, work)
    may_fork = _CAN_FORK and settings.executor is None and worker_count(settings.workers) > 1
    with reading_progress(items) as (advance, write):
        for small, alike in itertools.groupby(items, lambda item: may_fork and _is_small(item)):
            batch = list(alike)
            if small and len(batch) >= _WORTH_FORKING:
                by_file = _forked(work, batch, settings, report, advance)
            else:
                by_file = map_systems(work, [[item] for item in batch], settings, report, advance)
            for own in by_file:
                rows += own
                report.tell(write)
    return rows


def all_files(
    work: ItemWork[list[R]], items: Sequence[Item], settings: Settings, report: CommandReport
) -> list[R]:
    """Return the rows of work that needs all the files at once."""
    with reading_progress(items) as (advance, _):
        return work_on(work, items, settings, report, advance)
