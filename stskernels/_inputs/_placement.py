"""Decide where the work on some items is done: here, or on an executor's workers.

A worker runs the very code that this process would, so results and messages are the same.
Work on several files, or on Dask's arrays, has a leader. On a Dask cluster that is a worker too,
which hands parts to the others. With any other executor, this process leads.
"""

import functools
import itertools
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing, suppress
from typing import Any, Generic, TypeVar, cast

from .._estimates._settings import Settings
from .._methods._method import FixedMethod, constants
from .._support._checks import worker_count
from .._support._errors import InputError, InputValueError
from .._support._executors import capacity, dask_client, futures_in_order, is_dask, submit
from .._support._extras import require
from .._support._progress import Advance, no_progress
from .._support._report import Report
from .._support._threads import ordered_map
from ._items import Item

S = TypeVar("S")
T = TypeVar("T")
# Takes the items of one system, and what to tell of the bytes that it reads
ItemWork = Callable[[Sequence[Item], Settings, Any, Advance], T]

_BAD_INPUT = (InputError, OSError)
_SMALL = 1 << 20  # bytes
_LARGE = 32 << 20
_INFLATION = 8  # bytes of plain text that take as long to read as one that is compressed
_COMPRESSED = (".gz", ".bz2", ".xz")
MOST_THREADS = 8  # each holds a file's columns in memory
_AHEAD = 64  # results for each worker that may wait for an earlier one


def can_travel(item: Item) -> bool:
    """Whether a worker can read it. A pipe is this process's own."""
    if item.path in (None, "-"):
        return False
    path = item.location
    return not os.path.exists(path) or os.path.isfile(path) or os.path.isdir(path)


def _in_dask(data: object) -> bool:
    if type(data) is dict:
        return any(map(_in_dask, data.values()))
    if hasattr(type(data), "subtree"):  # xarray's DataTree
        return any(_in_dask(node.dataset) for node in cast(Any, data).subtree)
    return hasattr(type(data), "__dask_graph__") and cast(Any, data).__dask_graph__() is not None


def _executor_for(items: Sequence[Item], settings: Settings) -> Any:
    """Return the executor that is to take the items, or None if this process does."""
    executor = settings.executor
    if all(map(can_travel, items)):
        return executor if len(items) == 1 or is_dask(executor) else None
    if all(_in_dask(item.data) or can_travel(item) for item in items):
        return executor if is_dask(executor) else dask_client()
    return None


def _on_worker(
    work: Callable[..., T],
    leads: bool,
    settings: Settings,
    kind_of_report: type[Report],
    subject: object,
) -> tuple[T | InputError | OSError, Report]:
    """An error in the input is returned, not raised, since Dask would log it as a crash."""
    report = kind_of_report()
    with ExitStack() as stack:
        if leads:  # which gives up its thread while it waits for the others
            client = stack.enter_context(require("distributed", "dask").worker_client())
            settings = settings._replace(executor=client)
        try:
            return work(subject, settings, report, no_progress), report
        except _BAD_INPUT as error:
            return error, report


def _task(
    work: Callable[..., object], items: Sequence[Item], settings: Settings, report: Report
) -> Callable[[object], object]:
    """Return what a worker is to call, with the items or with what has been made of them."""
    for method in settings.methods:  # a law that must be sampled is sampled here, and goes along
        if isinstance(method, FixedMethod):
            constants(method, settings.level)
    leads = len(items) > 1 or items[0].path is None
    own = settings._replace(workers=settings.workers or 1, progress=None, executor=None)
    return functools.partial(_on_worker, work, leads, own, type(report))


def _sent(items: Sequence[Item]) -> list[Item]:
    return [item._replace(folder=item.folder or os.getcwd()) for item in items]


def _result(future: Any, items: Sequence[Item], report: Report) -> Any:
    """Wait for a worker, and pass on its messages. Return None if the report takes its death."""
    killed = getattr(sys.modules.get("distributed"), "KilledWorker", ())
    try:
        try:
            result, told = future.result()
        except killed:  # perhaps by another task, which Dask has given up by now
            future.retry()
            result, told = future.result()
    except killed as error:
        with report.working_on(items[0].subject if len(items) == 1 else ""):
            raise InputValueError(
                "every worker that took it died; give the workers more memory, or see their logs"
            ) from error
        return None
    if isinstance(result, _BAD_INPUT):
        raise result
    report.merge(told)
    return result


def _count_bytes(items: Sequence[Item], settings: Settings, advance: Advance) -> None:
    advance = settings.progress.file_bytes if settings.progress else advance
    if advance is not no_progress:
        advance(sum(item.size or 0 for item in items))


def _share_cores(systems: Sequence[Sequence[Item]]) -> bool:
    """Whether these are files that had better have a thread each.

    The time for a small file goes to Python, where threads only wait for each other. A large one
    has use for all the cores, unless it must be inflated.
    """
    text = 0  # about how many bytes there are to parse
    for item in itertools.chain.from_iterable(systems):
        size = item.size
        compressed = str(item.path).endswith(_COMPRESSED)
        if size is None or (size > _LARGE and not compressed):
            return False
        text += size * (_INFLATION if compressed else 1)
    return text >= _SMALL * len(systems)


def map_here(
    work: ItemWork[T],
    systems: Sequence[Sequence[Item]],
    settings: Settings,
    report: Report,
    advance: Advance,
) -> Generator[T, None, None]:
    """Yield what `work` makes of each system's items in this process, in order.

    A large file is led by the calling thread, where Ctrl-C need not wait for its end.
    """

    def on_a_thread(items: Sequence[Item]) -> tuple[T, Report]:
        own = type(report)()
        return work(items, settings._replace(workers=1), own, advance), own

    threads = min(worker_count(settings.workers), len(systems), MOST_THREADS)
    if threads < 2 or settings.executor is not None or not _share_cores(systems):
        yield from (work(items, settings, report, advance) for items in systems)
        return
    with closing(ordered_map(on_a_thread, systems, threads)) as results:
        for result, told in results:
            report.merge(told)
            yield result


def map_systems(
    work: ItemWork[list[T]],
    systems: Sequence[Sequence[Item]],
    settings: Settings,
    report: Report,
    advance: Advance = no_progress,
    ahead: int = _AHEAD,
) -> Generator[list[T], None, None]:
    """Yield what `work` makes of each system's items, in order. It must hold no file open."""
    pairs = [(items, _executor_for(items, settings)) for items in systems]
    for executor, alike in itertools.groupby(pairs, lambda pair: pair[1]):
        left = deque(items for items, _ in alike)
        if executor is not None:
            calls = (
                functools.partial(_task(work, items, settings, report), _sent(items))
                for items in list(left)
            )
            futures = futures_in_order(executor, calls, ahead * capacity(executor))
            # A pool of processes ends with its first dead worker. The rest is then done here.
            with closing(futures), suppress(BrokenExecutor):
                for future in futures:
                    result = _result(future, left[0], report)
                    _count_bytes(left.popleft(), settings, advance)
                    yield result or []
        yield from map_here(work, list(left), settings, report, advance)


def work_on(
    work: ItemWork[list[T]],
    items: Sequence[Item],
    settings: Settings,
    report: Report,
    advance: Advance = no_progress,
) -> list[T]:
    """`map_systems`, for work that needs all the items at once."""
    (result,) = map_systems(work, [items], settings, report, advance)
    return result


def _only_report(made: tuple[object, Report]) -> tuple[object, Report]:
    result, report = made
    return result if isinstance(result, _BAD_INPUT) else None, report


def _asked(question: Callable[..., T], made: tuple[object, Report], *options: Any) -> T:
    settings, report, _ = options
    if isinstance(made[0], _BAD_INPUT):  # a file had gone when a new worker read the data again
        raise made[0]
    return question(made[0], settings, report)


class Kept(Generic[S]):
    """What has been made of some items. On a Dask cluster it stays on a worker.

    If that worker dies, Dask makes it again on another.
    """

    def __init__(
        self, make: ItemWork[S], items: Sequence[Item], settings: Settings, report: Report
    ) -> None:
        executor = _executor_for(items, settings)
        self._client = executor if is_dask(executor) else None
        if self._client is None:
            self._made: Any = make(items, settings, report, no_progress)
            return
        self._items = _sent(items)  # which also keeps arrays that the user has persisted
        call = functools.partial(_task(make, items, settings, report), self._items)
        self._made = submit(executor, call)
        _result(submit(executor, _only_report, self._made), items, report)
        _count_bytes(items, settings, no_progress)

    @property
    def here(self) -> S | None:
        return self._made if self._client is None else None

    def ask(
        self, question: Callable[[S, Settings, Report], T], settings: Settings, report: Report
    ) -> T:
        if self._client is None:
            return question(self._made, settings, report)
        if self._client.status != "running":
            raise InputValueError(
                "the data were kept on a cluster, whose client is closed; ask before you close it"
            )
        task = _task(functools.partial(_asked, question), self._items, settings, report)
        return _result(submit(self._client, task, self._made), self._items, report)
