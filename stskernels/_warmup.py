"""How much of the start of a run to drop."""

from typing import Any, NamedTuple

from ._trace._schedule import Progress
from ._trace._trace import Source


class Warmup(NamedTuple):
    """The observations to drop from one series, and what to say if it never settles."""

    length: int
    unsettled: str | None


def find_warmups(source: Source, workers: int, progress: Progress | None) -> list[Warmup]:
    """Return the warm-up of each series of the source."""
    raise ValueError("discard='auto' is not available; give a number of observations")


def warmup_length(y: Any) -> int:
    """Return what ``discard="auto"`` drops."""
    return find_warmups(Source(y), 1, None)[0].length
