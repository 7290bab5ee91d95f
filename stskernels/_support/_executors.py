"""Hand calls to a user's executor, which may be a Dask client."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any

from ._checks import worker_count
from ._errors import InputTypeError
from ._extras import require


def check_executor(executor: object) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputTypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, such as "
            f"ProcessPoolExecutor(); got {executor!r:.60}"
        )


def is_dask(executor: object) -> bool:
    return isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))


def dask_client() -> Any:
    """Return the client through which Dask would compute now, or None if it has no cluster."""
    if "distributed" not in sys.modules:
        return None
    client = getattr(require("dask.base", "dask").get_scheduler(), "__self__", None)
    return client if is_dask(client) else None


def capacity(executor: Any) -> int:
    """Return about how many calls the executor can make at once."""
    if is_dask(executor):
        return max(sum(executor.nthreads().values()), 1)
    return getattr(executor, "_max_workers", None) or worker_count(None)


def submit(executor: Any, call: Callable[..., object], *arguments: object) -> Any:
    """Return a future. Dask must not take two calls for one, since a file may have changed."""
    options = {"pure": False} if is_dask(executor) else {}
    return executor.submit(call, *arguments, **options)


def futures_in_order(
    executor: Any, calls: Iterable[Callable[[], object]], ahead: int
) -> Generator[Any, None, None]:
    """Yield a future for each call, with so many submitted. Closing it cancels the rest."""
    waiting: deque[Any] = deque()
    try:
        for call in calls:
            waiting.append(submit(executor, call))
            if len(waiting) >= ahead:
                yield waiting.popleft()
        while waiting:
            yield waiting.popleft()
    finally:
        for future in waiting:
            future.cancel()
