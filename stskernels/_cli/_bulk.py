"""Work through many files, in parallel, and report on them in the order given."""

import itertools
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from .._files import Request, Series, read
from .._support._checks import worker_count
from .._support._progress import Advance, no_progress, progress_bar
from .._support._threads import ordered_map
from ._processes import CAN_FORK, forked_map
from ._report import Report

_SMALL = 4 << 20  # bytes on disk, which may be compressed
_WORTH_FORKING = 32  # files
_MAX_THREADS = 8  # each holds a file's columns in memory


Job = Callable[[str, list[Series], Report, int | None], None]


def sizes_of(paths: list[str]) -> list[int | None]:
    return [os.path.getsize(p) if p != "-" and os.path.isfile(p) else None for p in paths]


def each_file(paths: list[str], request: Request, job: Job, *, serial: bool = False) -> Report:
    sizes = sizes_of(paths)
    size_of = dict(zip(paths, sizes, strict=True))
    cores = worker_count(None)
    total = Report()
    with reading_progress(sizes) as (advance, write):

        def one(path: str, workers: int | None, advance: Advance = advance) -> Report:
            report = Report()
            with (
                report.catching(path),
                read(path, request, worker_count(workers), advance) as reading,
            ):
                for note in reading.notes:
                    report.say("note", path, note)
                for fault in reading.errors:
                    report.say("error", path, fault)
                job(path, reading.series, report, workers)
            return report

        # Small files share the cores. A large one has them all, and is led by the main thread,
        # where Ctrl-C need not wait for its end.
        small = [size is not None and size < _SMALL for size in sizes]
        for is_small, pairs in itertools.groupby(zip(paths, small, strict=True), lambda p: p[1]):
            batch = [path for path, _ in pairs]
            threads = 1 if serial else min(cores, len(batch), _MAX_THREADS)
            forked = is_small and CAN_FORK and threads > 1 and len(batch) >= _WORTH_FORKING
            if forked:
                reports = forked_map(lambda path: one(path, 1, no_progress), batch, threads)
            elif is_small:
                reports = ordered_map(lambda path: one(path, 1), batch, threads)
            else:
                reports = (one(path, None) for path in batch)
            for path, report in zip(batch, reports, strict=True):
                if forked:  # a worker cannot reach the bar
                    advance(size_of[path] or 0)
                report.tell(write)
                total.absorb(report)
    return total


@contextmanager
def reading_progress(sizes: list[int | None]) -> Iterator[tuple[Advance, Callable[..., None]]]:
    """Yield what counts bytes, and what prints a line without spoiling the bar."""
    if not sys.stderr.isatty():
        yield no_progress, print
        return
    total = None if None in sizes else sum(filter(None, sizes))
    with progress_bar(total, "reading", "B") as bar:

        def write(text: str, file: TextIO) -> None:
            bar.clear()
            print(text, file=file)

        yield bar.update, write
