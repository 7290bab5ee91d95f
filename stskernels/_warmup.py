"""How much of the start of a run to drop."""

import bisect
import copy
from typing import Any, NamedTuple

import numpy as np

from ._assemble import check_enough, warn
from ._methods._auto import CELLS, Auto, truncate
from ._trace._path import Path
from ._trace._schedule import Progress, run
from ._trace._trace import Source, Trace
from .kernels._threads import worker_count

_ROUNDED_GAIN = 1e12  # a start this far out has cost the later cells some of their digits
_CLEAR_GAIN = 1.05  # one cell that is about four standard deviations out
_ZOOM = 16  # cells in the head that gets a closer look
_UNSETTLED = (
    "the trace has not settled within the first half of the run, so that half is dropped and the "
    "rest may still be biased; run several times longer, or check that a steady state exists"
)


class Warmup(NamedTuple):
    """The observations to drop from one series, and what to say if it never settles."""

    length: int
    unsettled: str | None


def _time(trace: Trace, step: int) -> float:
    return trace._elapsed(step, step + 1, trace.reader.origin)[0] if trace.timed else step


def _step_at(trace: Trace, share: float) -> int:
    """Return the first step that starts no earlier than this share of the trace's time."""
    moment = share * trace.length * (1 - 1e-14)
    return bisect.bisect_left(range(trace.steps), moment, key=lambda step: _time(trace, step))


def _halfway(trace: Trace) -> int:
    """Return the most steps that can go while half of the time, and two steps, remain."""
    step = _step_at(trace, 0.5 + 1e-13) - 1
    return max(min(step, trace.steps - 2), 0)


def _head(source: Source, size: int) -> Source:
    """Return the first observations of the source, without reading them."""
    head = copy.copy(source)
    head.size, head.end = size, None
    if source.lazy:
        head.array = source.array[(slice(None),) * source.axis + (slice(size),)]
    return head


def _lengths(trace: Trace, workers: int, progress: Progress | None) -> list[int | None]:
    """Return the steps of warm-up in each series, or None for one that does not settle."""
    count = min(trace.steps, CELLS)
    cuts, gains = truncate(run(trace, [Path(trace).cell_means(count)], workers, progress)[0])
    source, first, most = trace.source, trace.first, _halfway(trace)
    lengths: list[int | None] = []
    for k, (cut, gain) in enumerate(zip(cuts.tolist(), gains.tolist(), strict=True)):
        if 2 * cut > count:
            lengths.append(None)
            continue
        series = slice(trace.group.start + k, trace.group.start + k + 1)
        length = min(_step_at(trace, cut / count), most) if cut else 0
        if length and gain > _ROUNDED_GAIN:
            more = _lengths(Trace(source, first + length, series), workers, progress)[0]
            if more is None or length + more > most:
                lengths.append(None)
                continue
            length += more
        if length > 1 and gain > _CLEAR_GAIN and 4 * cut <= _ZOOM:
            size = _step_at(trace, _ZOOM / CELLS)
            if 3 * length <= size < trace.steps and _time(trace, size - 1) > 0:
                head = Trace(_head(source, first + size), first, series)
                length = min(_lengths(head, workers, progress)[0] or length, length)
        lengths.append(length)
    return lengths


def find_warmups(source: Source, workers: int, progress: Progress | None) -> list[Warmup]:
    """Return the warm-up of each series of the source."""
    check_enough([Auto()], source.size, 0)
    warmups = []
    for group in source.groups(4 * CELLS):
        trace = Trace(source, 0, group)
        unsettled = Warmup(_halfway(trace), _UNSETTLED)
        lengths = _lengths(trace, workers, progress)
        warmups += [unsettled if length is None else Warmup(length, None) for length in lengths]
    return warmups


def warmup_length(
    y: Any, *, axis: int = 0, times: Any = None, end: Any = None, workers: int | None = None
) -> Any:
    """Return how many leading observations ``discard="auto"`` drops.

    The rule is MSER on the means of 256 equal cells of time: cut where the rest has the smallest
    naive standard error, provided that what goes is out of line from its very start. At most half
    of the run's time is dropped.

    Parameters
    ----------
    y : array_like or path
        A trace or a table of traces, in memory or stored.
    axis, times, end, workers
        As for `interval`.

    Returns
    -------
    int, or an array of them for a table

    Warns
    -----
    TraceWarning
        If the trace has not settled by halfway. The result is then that half.

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.warmup_length([40, 20, 10] + [2, 1, 3] * 30)
    3
    """
    source = Source(y, axis, times, end)
    warmups = find_warmups(source, worker_count(workers), None)
    unsettled = [k for k, warmup in enumerate(warmups) if warmup.unsettled]
    if unsettled:
        where = (
            f"{len(unsettled)} of {source.series} series do not settle; in series {unsettled[0]}, "
        )
        warn(where * source.table + _UNSETTLED)
    return np.array([warmup.length for warmup in warmups]) if source.table else warmups[0].length
