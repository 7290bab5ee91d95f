"""The rule behind ``discard="auto"``. docs/evidence/runs.md states it, and says how it does."""

import copy
import functools
import math
from collections.abc import Iterable, Sequence

from .._collect._quantity import Warmup, Warmups
from .._inputs._source import Source
from .._methods._auto import CELLS, FEWEST_TRUSTED, HALTED, changes, truncate
from .._scan._path import cell_means
from .._scan._trace import Trace
from .._support._doubts import Doubt
from ._angles import components

_ROUNDED_GAIN = 1e12  # a start this far out has cost the later cells some of their digits
_CLEAR_GAIN = 1.05  # one cell that is about four standard deviations out
_ZOOM = 16  # cells in the head that gets a closer look
NEVER_SETTLES = Doubt(
    "unsettled",
    "the trace has not settled within the first half of the run, so that half is dropped and the "
    "rest may still be biased; run several times longer, or check that a steady state exists",
)

_LEFTOVER = Doubt(
    "unsettled",
    "the warm-ups are long, and what each run's own cut leaves of them may bias the mean of so "
    "many runs; use the method 'auto', which drops more, or give discard as a safe number",
)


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


def _is_constant(trace: Trace) -> bool:
    path, _ = cell_means(trace, 1)
    return not (path.spread.item() if trace.spread is None else trace.spread)


def _lengths(trace: Trace) -> list[int | Doubt]:
    """Return the steps of warm-up in each series, or why it has no such end."""
    count = min(trace.steps, CELLS)
    _, cells = cell_means(trace, count)
    (cuts, gains) = truncate(cells)
    found = changes(cells)
    lengths: list[int | Doubt] = [0] * trace.series
    (suspects,) = ((cuts > 0) | found.halted).nonzero()
    if not suspects.size:
        return lengths
    first = trace.first
    most = _halfway(trace)
    step_of = functools.cache(lambda cell: _step_at(trace, cell / count))

    @functools.cache
    def closer() -> tuple[int, list[int | Doubt]]:
        """Return the size of the head, and its own warm-ups."""
        size = _step_at(trace, _ZOOM / CELLS)
        if not (6 <= size < trace.steps and trace.time_at(size - 1) > 0):
            return 0, []
        head = _head(trace.source, first + size)
        return size, _lengths(Trace(head, first, trace.group, trace.workers, trace.progress))

    def length_of(k: int, cut: int, gain: float) -> int | Doubt:
        halted = found.halted[k] and trace.n >= FEWEST_TRUSTED
        if halted and step_of(found.last[k]) < trace.steps:  # not one long value
            return HALTED
        if 2 * cut > count:
            return NEVER_SETTLES
        length = min(step_of(cut), most) if cut else 0
        # Cells can look equal beside a huge start, so only the values can show a constant rest.
        still = length and found.last[k] <= cut
        if still and _is_constant(trace.starting_at(first + length, k)):
            return HALTED
        if length and gain > _ROUNDED_GAIN:
            more = _lengths(trace.starting_at(first + length, k))[0]
            if isinstance(more, Doubt) or length + more > most:
                return more if isinstance(more, Doubt) else NEVER_SETTLES
            length += more
        if length > 1 and gain > _CLEAR_GAIN and 4 * cut <= _ZOOM:
            size, finer = closer()
            if 3 * length <= size and isinstance(own := finer[k], int) and own:
                return min(own, length)
        return length

    for k in suspects.tolist():
        lengths[k] = length_of(k, int(cuts[k]), float(gains[k]))
    return lengths


def _warmup(trace: Trace, found: int | Doubt) -> Warmup:
    if not isinstance(found, Doubt):
        return Warmup(trace.first + found)
    # What a halted run did before it halted is its only data, and no warm-up.
    return Warmup(trace.first + (0 if found == HALTED else _halfway(trace)), found)


def warmups_in(trace: Trace) -> list[Warmup]:
    """Return the warm-up of each series of the trace, counted from the start of its source."""
    lengths = _lengths(trace)
    distinct = {found: _warmup(trace, found) for found in set(lengths)}
    return [distinct[found] for found in lengths]


def latest(warmups: Iterable[Warmup]) -> Warmup:
    """Return the warm-up of several series of one run, which must all lose the same."""
    warmups = list(warmups)
    doubts = (warmup.doubt for warmup in warmups if warmup.doubt)
    return Warmup(max(warmup.length for warmup in warmups), next(doubts, None))


def _of_angles(trace: Trace, period: float) -> list[Warmup]:
    with components([trace], period) as (vectors,):
        found = warmups_in(vectors)
    return [latest(found[s :: trace.series]) for s in range(trace.series)]


def _lengthened(warmups: Warmups, traces: Sequence[Trace]) -> Warmups:
    """Lengthen the warm-ups of runs that are to be pooled, while half of each remains.

    Each run's own warm-up ends where its bias sinks below its own noise. Pooling b runs lowers the
    noise and not the bias, and a decay takes a time in proportion to log b to sink that much more.
    """
    lengths = [0 if w.doubt else w.length - t.first for w, t in zip(warmups, traces, strict=True)]
    median = sorted(lengths)[(len(lengths) - 1) // 2]
    least = round(median * (1 + math.log(len(lengths)) / 4))
    longer = list(warmups)
    for k, (warmup, trace) in enumerate(zip(warmups, traces, strict=True)):
        if not warmup.doubt and lengths[k] < least:
            longer[k] = Warmup(trace.first + max(lengths[k], min(least, _halfway(trace))))
    return tuple(longer)


def search(traces: Sequence[Trace], period: float | None, *, lengthen: bool) -> list[Warmups]:
    """Return the warm-ups of each series of the runs. To `lengthen` them allows for pooling."""
    by_run = [_of_angles(trace, period) if period else warmups_in(trace) for trace in traces]
    by_series = list(zip(*by_run, strict=True))
    if lengthen:
        return [_lengthened(warmups, traces) for warmups in by_series]
    return by_series


def doubt_of_warmups(warmups: Warmups) -> Doubt | None:
    """Pass on what the search found, unless it is in a few runs of many, by chance."""
    found = [warmup.doubt for warmup in warmups]
    if len(found) == 1:
        return found[0]
    for doubt in dict.fromkeys(filter(None, found)):
        numbers = tuple(k for k, other in enumerate(found) if other == doubt)
        if doubt == HALTED or len(numbers) >= len(found) / 2 - 1:
            return doubt._replace(runs=numbers)
    return None


def doubt_of_leftovers(traces: Sequence[Trace]) -> Doubt | None:
    """Say if the tails that each run's own cut leaves could add up to a standard error.

    After a decay they come to about √(b × the share dropped) of one, too little for a test to see.
    """
    cuts = [trace.first - trace.source.skipped for trace in traces]
    shares = sorted(cut / (cut + trace.steps) for cut, trace in zip(cuts, traces, strict=True))
    return _LEFTOVER if len(shares) * shares[(len(shares) - 1) // 2] > 1 else None
