"""The signals that end a program: Ctrl-C, a request to stop, and a closed terminal."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
Handler = Callable[[int, FrameType | None], object]


@contextmanager
def handling(handler: Handler, replaces: Callable[[object], bool]) -> Iterator[None]:
    """Let `handler` take those signals whose present handler it `replaces`."""
    before = {}
    if threading.current_thread() is threading.main_thread():  # no other may
        before = {number: signal.getsignal(number) for number in ENDING}
    before = {number: old for number, old in before.items() if replaces(old)}
    try:
        for number in before:
            signal.signal(number, handler)
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


class _Held(threading.local):
    """The signals that wait, and the handlers that they wait for. Only the main thread has any."""

    def __init__(self) -> None:
        self.numbers: list[int] = []
        self.handlers: dict[int, Any] = {}

    def hold(self, number: int, frame: object) -> None:
        self.numbers.append(number)

    def release(self) -> None:
        while self.numbers:
            number = self.numbers.pop()
            self.handlers[number](number, None)


_held = _Held()


@contextmanager
def held_signals() -> Iterator[None]:
    """Put off Python's handlers until this block ends, or one inside it does."""
    outermost = not _held.handlers
    if outermost:
        _held.handlers = {number: signal.getsignal(number) for number in ENDING}
    try:
        with handling(_held.hold, lambda old: outermost and callable(old)):
            yield
    finally:
        try:
            _held.release()
        finally:
            if outermost:
                _held.handlers = {}
