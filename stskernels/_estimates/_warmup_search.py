"""The rule behind ``discard="auto"``. docs/evidence/runs.md states it, and says how it does."""

import copy
import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._methods._auto import FEWEST_TRUSTED, HALTED, MOST_GAIN, changes, coarse, truncate
from .._methods._spectrum import CELLS, fine_count
from .._scan._path import cell_means, regroup
from .._scan._source import Source
from .._scan._trace import Trace
from .._support._doubts import Doubt
from .._support._types import Array
from ..kernels._decay import fitted_cuts, remove_cycles
from ._angles import components
from ._quantity import Warmup, Warmups

_ROUNDED_GAIN = 1e12  # a start this far out has cost the later cells some of their digits
_CLEAR_GAIN = 1.05  # one cell that is about four standard deviations out
_ZOOM = 16  # cells in the head that gets a closer look
_FEWEST_FITTED = 16  # cells
_NEARLY = 0.8  # of the median length: a run that is shorter is left out of the average
NEVER_SETTLES = Doubt(
    "unsettled",
    "the trace has not settled within the first half of the run, so that half is dropped and the "
    "rest may still be biased; run several times longer, or check that a steady state exists",
)

_LEFTOVER = Doubt(
    "unsettled",
    "the warm-ups are long, and what is left of them after each run's cut may bias the mean of "
    "so many runs; use the method 'auto', which drops more, or give discard as a safe number",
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


class _Survey(NamedTuple):
    cells: Array  # their means less the run's, in units of the spread
    spread: Array


def _survey(trace: Trace) -> _Survey:
    path, fine = cell_means(trace, fine_count(trace.steps))  # a sweep that "auto" can share
    return _Survey(coarse(fine), path.spread)


def _lengths(trace: Trace, cells: Array | None = None) -> list[int | Doubt]:
    """Return by MSER the steps of warm-up in each series of one run, or why it has no such end."""
    cells = _survey(trace).cells if cells is None else cells
    count = cells.shape[1]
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


def _warmup(trace: Trace, own: int | Doubt, shared_time: float) -> Warmup:
    if shared_time == np.inf and own != HALTED:
        own = NEVER_SETTLES
    if isinstance(own, Doubt):
        # What a halted run did before it halted is its only data, and no warm-up.
        return Warmup(trace.first + (0 if own == HALTED else _halfway(trace)), own)
    if shared_time:
        own = max(own, min(_step_at(trace, min(shared_time / trace.duration, 1)), _halfway(trace)))
    return Warmup(trace.first + own)


@functools.lru_cache(maxsize=16)
def _curves(count: int) -> tuple[Array, Array]:
    """Return a Hann taper, and decays with time constants from 1/128 to 1/6 of the cells."""
    places = np.arange(count)
    times = count * 2 ** np.arange(-7, -2, 0.5)
    return np.sin(np.pi * places / count) ** 2, np.exp(-places / times[:, None])


def _average(traces: Sequence[Trace], surveys: Sequence[_Survey]) -> tuple[Array, float]:
    """Return the cells of the average run, over the time that half of the runs last."""
    if len(traces) == 1:
        return surveys[0].cells.copy(), traces[0].duration
    span = sorted(trace.duration for trace in traces)[len(traces) // 2]
    long = [k for k, trace in enumerate(traces) if trace.duration >= _NEARLY * span]
    span = min(traces[k].duration for k in long)
    count = min(surveys[k].cells.shape[1] for k in long)
    unit = np.maximum.reduce([surveys[k].spread for k in long])
    total = np.zeros((traces[0].series, count))
    for k in long:
        gain = np.divide(surveys[k].spread, unit, out=np.zeros_like(unit), where=unit > 0)
        total += regroup(surveys[k].cells, count, span / traces[k].duration) * gain[:, None]
    return total - total.mean(axis=1, keepdims=True), span


def _shared_times(traces: Sequence[Trace], surveys: Sequence[_Survey]) -> Array:
    """Return for each series how long a warm-up the runs have in common, which may be inf."""
    cells, span = _average(traces, surveys)
    count = cells.shape[1]
    if count < _FEWEST_FITTED:
        return np.zeros(len(cells))
    taper, decays = _curves(count)
    remove_cycles(cells, taper, fft.rfft(cells * taper))
    plain, gains = truncate(cells)
    cuts = plain.copy()
    fitted_cuts(cells, decays, cuts)
    # A start that is plain to see goes whatever its shape, such as a fading oscillation.
    cuts = np.maximum(cuts, plain * ((gains > MOST_GAIN) & (2 * plain <= count)))
    if len(traces) == 1:
        cuts[cuts * CELLS <= count * _ZOOM // 4] = 0  # its own search places these more finely
    return np.where(2 * cuts > count, np.inf, cuts * (span / count))


def _warmups(traces: Sequence[Trace]) -> list[list[Warmup]]:
    """Return for each run and series the later of its own warm-up and the shared one."""
    surveys = [_survey(trace) for trace in traces]
    times = _shared_times(traces, surveys).tolist()
    by_run = []
    for trace, survey in zip(traces, surveys, strict=True):
        pairs = list(zip(_lengths(trace, survey.cells), times, strict=True))
        distinct = {pair: _warmup(trace, *pair) for pair in set(pairs)}
        by_run.append([distinct[pair] for pair in pairs])
    return by_run


def warmup_of(trace: Trace) -> Warmup:
    """Return the warm-up that one run of one series shows by itself."""
    return _warmups([trace])[0][0]


def latest(warmups: Iterable[Warmup]) -> Warmup:
    """Return the warm-up of several series of one run, which must all lose the same."""
    warmups = list(warmups)
    doubts = (warmup.doubt for warmup in warmups if warmup.doubt)
    return Warmup(max(warmup.length for warmup in warmups), next(doubts, None))


def search(traces: Sequence[Trace], period: float | None = None) -> list[Warmups]:
    """Return the warm-ups of each series of the runs, counted from the starts of their sources."""
    if not period:
        return list(zip(*_warmups(traces), strict=True))
    with components(traces, period) as vectors:
        by_run = _warmups(vectors)
    series = traces[0].series
    return [tuple(latest(found[s::series]) for found in by_run) for s in range(series)]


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
