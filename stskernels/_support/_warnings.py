"""Ignore some warnings on one thread, for a while.

The standard library's way swaps the filters of the whole process, so two threads can leave them
wrong for good.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast


class _OnThisThread:
    """Takes the place of a filter's pattern for the message."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, text: str) -> bool:
        return threading.get_ident() == self.thread


@contextmanager
def ignoring(category: type[Warning]) -> Iterator[None]:
    pattern = _OnThisThread()
    own = ("ignore", pattern, category, None, 0)
    filters = cast(list[Any], warnings.filters)
    filters.insert(0, own)
    try:
        yield
    finally:
        pattern.thread = None  # for any copy that has been made of the filters
        with suppress(ValueError):
            filters.remove(own)
