"""Run serial kernels on threads, with results in a fixed order."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_thread = threading.local()  # in a pool's thread, `abandoned` is set once its work is unwanted


def ordered_map(
    function: Callable[[T], R], items: Iterable[T], workers: int
) -> Generator[R, None, None]:
    """Map on threads. Few tasks are under way, so memory is bounded and Ctrl-C acts soon.

    Ctrl-C reaches the main thread only. So a long task should itself loop through this function,
    which stops between items once the outer map has been abandoned.
    """
    if workers == 1:
        outer = getattr(_thread, "abandoned", None)
        for item in items:
            if outer and outer.is_set():
                raise CancelledError
            yield function(item)
        return
    abandoned = threading.Event()
    # A pool for each call: threads that outlived it would not survive a fork.
    pool = ThreadPoolExecutor(
        workers, initializer=setattr, initargs=(_thread, "abandoned", abandoned)
    )
    running: deque[Future[R]] = deque()
    try:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 4 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
