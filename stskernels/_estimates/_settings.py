"""The options that say what to make of the data, whatever they came from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._methods._method import Method
from .._support._checks import check_discard, check_level, check_period, worker_count
from .._support._executors import check_executor
from .._support._progress import Progress
from .._support._types import Discard, Stamp


class Settings(NamedTuple):
    """Use it in a ``with`` statement, which closes the progress bars."""

    methods: Sequence[Method]
    level: float
    discard: Discard = 0
    start: Stamp | None = None
    period: float | None = None
    workers: int | None = None  # by default, a large job gets every core
    progress: Progress | None = None
    executor: Any = None  # whose workers read the files

    def __enter__(self) -> "Settings":
        return self

    def __exit__(self, *error: object) -> None:
        if self.progress:
            self.progress.close()


def settings_of(
    methods: Sequence[Method],
    confidence_level: float = 0.95,
    discard: Discard = 0,
    start: Stamp | None = None,
    period: float | None = None,
    workers: int | None = None,
    progress: bool = False,
    executor: object = None,
) -> Settings:
    """Check the user's options."""
    check_executor(executor)
    return Settings(
        methods,
        check_level(confidence_level),
        check_discard(discard),
        start,
        None if period is None else check_period(period),
        None if workers is None else worker_count(workers),
        Progress() if progress else None,
        executor,
    )
