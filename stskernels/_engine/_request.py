"""From the arguments of `interval` to outcomes, for any kind of input."""

import functools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import cast

from .._inputs._source import Source
from .._inputs._start import since
from .._methods._method import Method
from .._methods._resolve import resolve
from .._scan._passes import Progress
from .._scan._stream import Stream
from .._scan._trace import CHUNK
from .._support._checks import check_level, check_period, worker_count
from .._support._errors import InputTypeError, InputValueError
from .._support._progress import progress_bar
from .._support._types import Chunks, Data, Discard, Stamp, Times
from ._analysis import MEAN, Statistic, outcomes_of_source
from ._circle import angle_warmups, outcomes_of_angles
from ._iterators import outcomes_of_chunks
from ._outcome import Outcome


@contextmanager
def _progress() -> Iterator[Progress]:
    with progress_bar(None, "reading", " values", force=True) as bar:

        def advance(read: int, planned: int) -> None:
            bar.total = (bar.total or 0) + planned
            bar.update(read)

        yield advance


def threads_for(source: Source, workers: int | None) -> int:
    """By default, only a large job gets every core."""
    return workers or (worker_count(None) if source.size * source.series > CHUNK else 1)


def refuse_streams(y: object) -> None:
    if isinstance(y, Stream) or hasattr(y, "__next__"):
        kind = "an accumulator" if isinstance(y, Stream) else "an iterator of chunks"
        raise InputTypeError(
            f"{kind} is kept as sums over blocks, which give only a plain mean; store the values, "
            "for example in a .npy file, which is read at any size"
        )


def mean_of(period: float | None) -> Statistic:
    """Return the plain mean, or the circular one if there is a period."""
    if (period := check_period(period)) is None:
        return MEAN
    measure = functools.partial(outcomes_of_angles, period)
    return Statistic(measure, 2**14, functools.partial(angle_warmups, period))


def outcomes_of(
    y: Data | Chunks,
    methods: Iterable[str | Method],
    *,
    confidence_level: float = 0.95,
    axis: int = 0,
    times: Times | Chunks | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    statistic: Statistic = MEAN,
    workers: int | None = None,
    progress: bool = False,
) -> list[Outcome]:
    """`intervals`, with the advice returned and no warning issued."""
    if isinstance(methods, str | Method):
        raise InputTypeError(
            f"methods must be a list; got {methods!r}. For one method, call interval"
        )
    chosen = [resolve(method) for method in methods]
    if not chosen:
        raise InputValueError("methods is empty; name at least one, such as 'auto'")
    level = check_level(confidence_level)
    workers = None if workers is None else worker_count(workers)
    if statistic is not MEAN:
        refuse_streams(y)
    if hasattr(y, "__next__"):
        if start is not None:
            raise InputTypeError("an iterator of chunks takes no start; give discard, or store it")
        if axis not in (0, -1):
            raise InputValueError(f"an iterator gives one series, so axis must be 0; got {axis!r}")
        if weights is not None:
            raise InputTypeError(
                "an iterator of chunks takes no weights; give their running sum as times and "
                "their total as end, or store the trace"
            )
        return outcomes_of_chunks(cast(Chunks, y), times, chosen, level, discard, end)
    source = since(Source(cast(Data, y), axis, cast("Times | None", times), end, weights), start)
    threads = threads_for(source, workers)
    if not progress:
        return outcomes_of_source(source, chosen, level, discard, threads, None, statistic)
    with _progress() as advance:
        return outcomes_of_source(source, chosen, level, discard, threads, advance, statistic)
