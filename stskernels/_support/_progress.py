"""Progress bars on standard error."""

import math
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from tqdm import tqdm

Advance = Callable[[int], object]  # is told how much more has been done


def no_progress(amount: float) -> None:
    """Take the place of a bar where there is none."""


def progress_bar(
    total: float | None, description: str, unit: str, *, force: bool = False
) -> "tqdm[NoReturn]":
    """Return a tqdm bar. Unless forced, it shows on a terminal only, and only after a second."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        unit_scale=total is None or total >= 10_000,
        file=sys.stderr,
        disable=False if force else None,
        delay=0 if force else 1,
        leave=force,
    )


class Progress:
    """The bars that ``progress=True`` asks for. Each opens at its first use, on any thread."""

    def __init__(self) -> None:
        self._bars: dict[str, tqdm[NoReturn]] = {}
        self._lock = threading.Lock()

    def _advance(self, description: str, unit: str, done: int, planned: int = 0) -> None:
        with self._lock:
            if description not in self._bars:
                self._bars[description] = progress_bar(None, description, unit, force=True)
            bar = self._bars[description]
            if planned:
                bar.total = (bar.total or 0) + planned
            bar.update(done)

    def file_bytes(self, done: int) -> None:
        self._advance("loading", "B", done)

    def values(self, done: int, planned: int = 0) -> None:
        """Count the values just read. Each pass adds its own to the plan as it starts."""
        self._advance("reading", " values", done, planned)

    def close(self) -> None:
        while self._bars:
            self._bars.popitem()[1].close()


class Pursuit:
    """Shows how far a simulation is from its precision, if that was asked for."""

    def __init__(self, shown: bool, unit: str) -> None:
        self._bar = progress_bar(None, "drawing", unit, force=True) if shown else None

    def begin(self, done: int) -> None:
        if self._bar is not None:
            self._bar.n = self._bar.last_print_n = self._bar.initial = done

    def advance(self, amount: int) -> None:
        if self._bar is not None:
            self._bar.update(amount)

    def aim(self, done: int, room: float, measure: str, following: int) -> None:
        """Tell it the target over the half-width of the slowest measure, and the next look."""
        if self._bar is not None:
            self._bar.total = None if room < 1e-6 else max(math.ceil(done / room**2), following)
            width = f"{1 / room:.2f} × the target" if room else "not yet known"
            self._bar.set_postfix_str(f"half-width{measure and f' of {measure}'}: {width}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
