"""How much of the start of a run to drop."""

import copy
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._inputs._source import Source
from .._methods._auto import CELLS, FEWEST_TRUSTED, HALTED, Auto, changes, truncate
from .._methods._method import Method, check_enough
from .._scan._passes import Progress, run_one
from .._scan._path import StandardizedPath
from .._scan._trace import Trace, groups
from .._support._checks import is_auto, worker_count
from .._support._doubts import Doubt
from .._support._types import Discard

_ROUNDED_GAIN = 1e12  # a start this far out has cost the later cells some of their digits
_CLEAR_GAIN = 1.05  # one cell that is about four standard deviations out
_ZOOM = 16  # cells in the head that gets a closer look
NEVER_SETTLES = Doubt(
    "unsettled",
    "the trace has not settled within the first half of the run, so that half is dropped and the "
    "rest may still be biased; run several times longer, or check that a steady state exists",
)


class Warmup(NamedTuple):
    """The observations to drop from one series, and what to say if it never settles, or halts."""

    length: int
    unsettled: Doubt | None


def _step_at(trace: Trace, share: float) -> int:
    """Return the first step that starts no earlier than this share of the trace's time."""
    return trace.step_at(share * trace.length * (1 - 1e-14))


def _halfway(trace: Trace) -> int:
    """Return the most steps that can go while half of the time, and two steps, remain."""
    step = _step_at(trace, 0.5 + 1e-13) - 1
    return max(min(step, trace.steps - 2), 0)


def _head(source: Source, size: int) -> Source:
    """Return the first observations of the source, without reading them."""
    head = copy.copy(source)
    head.size = size
    head.end = None
    if source.lazy:
        head.array = source.array[(slice(None),) * source.axis + (slice(size),)]
    return head


def _is_constant(trace: Trace, workers: int, progress: Progress | None) -> bool:
    path = StandardizedPath(trace)
    run_one(trace, path.cell_means(1), workers, progress)
    return not (path.spread.item() if trace.spread is None else trace.spread)


def _lengths(trace: Trace, workers: int, progress: Progress | None) -> list[int | Doubt]:
    """Return the steps of warm-up in each series, or why it has no such end."""
    count = min(trace.steps, CELLS)
    cells = run_one(trace, StandardizedPath(trace).cell_means(count), workers, progress)
    (cuts, gains) = truncate(cells)
    found = changes(cells)
    source = trace.source
    first = trace.first
    most = _halfway(trace)
    step_of = functools.cache(lambda cell: _step_at(trace, cell / count))

    @functools.cache
    def closer() -> tuple[int, list[int | Doubt]]:
        """Return the size of the head, and its own warm-ups."""
        size = _step_at(trace, _ZOOM / CELLS)
        if not (6 <= size < trace.steps and trace.time_at(size - 1) > 0):
            return 0, []
        return size, _lengths(
            Trace(_head(source, first + size), first, trace.group), workers, progress
        )

    def length_of(k: int, cut: int, gain: float) -> int | Doubt:
        series = slice(trace.group.start + k, trace.group.start + k + 1)
        halted = found.halted[k] and trace.n >= FEWEST_TRUSTED
        if halted and step_of(found.last[k]) < trace.steps:  # not one long value
            return HALTED
        if 2 * cut > count:
            return NEVER_SETTLES
        length = min(step_of(cut), most) if cut else 0
        # Cells can look equal beside a huge start, so only the values can show a constant rest.
        still = length and found.last[k] <= cut
        if still and _is_constant(Trace(source, first + length, series), workers, progress):
            return HALTED
        if length and gain > _ROUNDED_GAIN:
            more = _lengths(Trace(source, first + length, series), workers, progress)[0]
            if isinstance(more, Doubt) or length + more > most:
                return more if isinstance(more, Doubt) else NEVER_SETTLES
            length += more
        if length > 1 and gain > _CLEAR_GAIN and 4 * cut <= _ZOOM:
            size, finer = closer()
            if 3 * length <= size and isinstance(own := finer[k], int) and own:
                return min(own, length)
        return length

    lengths: list[int | Doubt] = [0] * trace.series
    for k in np.flatnonzero((cuts > 0) | found.halted).tolist():
        lengths[k] = length_of(k, int(cuts[k]), float(gains[k]))
    return lengths


def warmups_in(trace: Trace, workers: int, progress: Progress | None) -> list[Warmup]:
    """Return the warm-up of each series of the trace, counted from the start of its source."""

    @functools.cache
    def warmup(found: int | Doubt) -> Warmup:
        if not isinstance(found, Doubt):
            return Warmup(trace.first + found, None)
        # What a halted run did before it halted is its only data, and no warm-up.
        return Warmup(trace.first + (0 if found == HALTED else _halfway(trace)), found)

    return list(map(warmup, _lengths(trace, workers, progress)))


WarmupSearch = Callable[[Trace, int, Progress | None], list[Warmup]]


def find_warmups(
    source: Source, workers: int, progress: Progress | None, search: WarmupSearch = warmups_in
) -> list[Warmup]:
    """Return the warm-up of each series of the source."""
    check_enough([Auto()], source.size, source.skipped)
    traces = (Trace(source, source.skipped, group) for group in groups(source, 4 * CELLS))
    return [warmup for trace in traces for warmup in search(trace, workers, progress)]


WarmupFinder = Callable[[Source, int, Progress | None], list[Warmup]]


def leading(
    source: Source, discard: Discard, method: Method, find: WarmupFinder = find_warmups
) -> Warmup:
    """Return what `discard` drops from one series, which must leave enough for the method."""
    if is_auto(discard):
        check_enough([method], source.size, 0)
        warmup = find(source, worker_count(None), None)[0]
    else:
        warmup = Warmup(source.steps_dropped(discard), None)
    check_enough([method], source.size, warmup.length)
    return warmup


def for_pooling(
    warmups: Sequence[Warmup], skipped: Sequence[int], open_run: Callable[[int], Source]
) -> list[Warmup]:
    """Lengthen the warm-ups of runs that are to be pooled, while half of each remains.

    Each run's own warm-up ends where its bias sinks below its own noise. Pooling b runs lowers the
    noise and not the bias, and a decay takes a time in proportion to log b to sink that much more.
    """
    lengths = [
        0 if w.unsettled else w.length - first for w, first in zip(warmups, skipped, strict=True)
    ]
    median = sorted(lengths)[(len(lengths) - 1) // 2]
    least = round(median * (1 + math.log(len(lengths)) / 4))
    longer = list(warmups)
    for k, (warmup, first) in enumerate(zip(warmups, skipped, strict=True)):
        if not warmup.unsettled and lengths[k] < least:
            most = _halfway(Trace(open_run(k), first))
            longer[k] = Warmup(first + max(lengths[k], min(least, most)), None)
    return longer


def latest(warmups: Iterable[Warmup]) -> Warmup:
    """Return the warm-up of several traces of one run, which must all lose the same."""
    warmups = list(warmups)
    doubts = (warmup.unsettled for warmup in warmups if warmup.unsettled)
    return Warmup(max(warmup.length for warmup in warmups), next(doubts, None))
