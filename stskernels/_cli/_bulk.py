"""Work through many files, in parallel, and report on them in the order given."""

import itertools
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from .._files import Request, Series, read
from .._interval import analyse
from .._progress import progress_bar
from ..kernels._threads import ordered_map, worker_count
from ._figures import Figures
from ._output import Row, printable
from ._processes import CAN_FORK, forked_map, keep_freed_memory

_SMALL = 4 << 20  # bytes on disk, which may be compressed
_WORTH_FORKING = 32  # files
_MAX_THREADS = 8  # each holds a file's columns in memory


@dataclass
class Report:
    rows: list[Row] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    failed: bool = False

    def say(self, kind: str, subject: str, text: object) -> None:
        self.messages.append(f"stskernels: {kind}: {subject}: {' '.join(str(text).splitlines())}")
        self.failed |= kind == "error"

    def tell(self, write: Callable[..., None] = print) -> None:
        for message in self.messages:
            write(printable(message), file=sys.stderr)
        self.messages.clear()


Job = Callable[[str, list[Series], Report, int | None], None]


def subject(path: str, column: str, group: str | None) -> str:
    return f"{path}, column {column!r}" + (f", group {group!r}" if group else "")


@dataclass(frozen=True)
class Analysis:
    """The job of putting an interval on each series of a file."""

    methods: Sequence[Any]
    options: dict[str, Any]
    figures: Figures | None

    def __call__(self, path: str, found: list[Series], report: Report, workers: int | None) -> None:
        if len(found) > 1 and all(series.values.shape[0] == 1 for series in found):
            raise ValueError(f"all {len(found)} series have one value; time must run down the rows")
        short = []
        for series in found:
            name = subject(path, series.column, series.group)
            options = {**self.options, "times": series.times}
            try:
                outcomes = analyse(series.values, self.methods, workers=workers, **options)
            except (ValueError, TypeError) as error:
                if series.incidental and str(error).startswith("too few values"):
                    short.append((name, error))
                else:
                    report.say("error", name, error)
                continue
            report.rows += [Row(path, series.column, series.group, o.interval) for o in outcomes]
            for advice in dict.fromkeys(a for i, a in outcomes if a and i.status != "constant"):
                report.say("warning", name, advice)
            self._draw(series.values, name, options, report)
        # A log's one-row table, or a vector recorded once, does not make the file a bad one.
        for name, reason in short:
            report.say("warning" if report.rows else "error", name, reason)

    def _draw(self, values: Any, name: str, options: dict[str, Any], report: Report) -> None:
        if self.figures is None:
            return
        for method in self.methods:
            try:
                if note := self.figures.draw(values, method, title=printable(name), **options):
                    report.say("note", name, note)
            except (ValueError, OSError, RuntimeError) as error:
                report.say("error", name, f"could not be drawn: {error}")


def each_file(paths: list[str], request: Request, job: Job, *, serial: bool = False) -> Report:
    sizes = [os.path.getsize(p) if p != "-" and os.path.isfile(p) else None for p in paths]
    size_of, cores = dict(zip(paths, sizes, strict=True)), worker_count(None)
    total = Report()
    keep_freed_memory()
    with _progress(sizes) as (advance, write):

        def one(
            path: str, workers: int | None, advance: Callable[[int], object] = advance
        ) -> Report:
            report = Report()
            try:
                with read(path, request, worker_count(workers), advance) as reading:
                    for note in reading.notes:
                        report.say("note", path, note)
                    for fault in reading.errors:
                        report.say("error", path, fault)
                    job(path, reading.series, report, workers)
            except Exception as error:  # whatever a damaged file provokes, the others go on
                report.say("error", path, _reason(error, path))
            return report

        # Small files share the cores. A large one has them all, and is led by the main thread,
        # where Ctrl-C need not wait for its end.
        small = [size is not None and size < _SMALL for size in sizes]
        for is_small, pairs in itertools.groupby(zip(paths, small, strict=True), lambda p: p[1]):
            batch = [path for path, _ in pairs]
            threads = 1 if serial else min(cores, len(batch), _MAX_THREADS)
            forked = is_small and CAN_FORK and threads > 1 and len(batch) >= _WORTH_FORKING
            if forked:
                reports = forked_map(lambda path: one(path, 1, int), batch, threads)
            elif is_small:
                reports = ordered_map(lambda path: one(path, 1), batch, threads)
            else:
                reports = (one(path, None) for path in batch)
            for path, report in zip(batch, reports, strict=True):
                if forked:  # a worker cannot reach the bar
                    advance(size_of[path] or 0)
                report.tell(write)
                total.rows += report.rows
                total.failed |= report.failed
    return total


def _reason(error: Exception, path: str) -> str:
    if isinstance(error, OSError) and error.strerror and error.filename == path:
        return error.strerror
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return str(error)
    return f"could not be read ({type(error).__name__}: {error})"


@contextmanager
def _progress(sizes: list[int | None]) -> Iterator[tuple[Callable[[int], object], Any]]:
    """Yield what counts bytes, and what prints a line without spoiling the bar."""
    if not sys.stderr.isatty():
        yield int, print
        return
    total = None if None in sizes else sum(filter(None, sizes))
    with progress_bar(total, "reading", "B") as bar:

        def write(text: str, file: Any) -> None:
            bar.clear()
            print(text, file=file)

        yield bar.update, write
