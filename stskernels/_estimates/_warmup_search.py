"""The rule behind ``discard="auto"``. docs/evidence/runs.md states it, and says how it does."""

import functools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from .._methods._auto import FEWEST_TRUSTED, HALTED, MOST_GAIN, changes, coarse, truncate, where
from .._methods._running_mean import RUNNING_MEAN, are_running_means
from .._methods._spectrum import CELLS, fine_counts
from .._scan._ragged_array import Ragged, assembled, assembled_columns
from .._scan._runs import Runs, Survey
from .._support._doubts import Doubt
from .._support._types import Array, Counts
from ..kernels._decay import fitted_cuts, remove_cycles
from ._angles import components
from ._halts import without_rests

_ROUNDED_GAIN = 1e12  # a start this far out has cost the later cells some of their digits
_CLEAR_GAIN = 1.05  # one cell that is about four standard deviations out
_ZOOM = 16  # cells in the head that gets a closer look
_FEWEST_FITTED = 16  # cells
_MANY_RUNS = 16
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


_SOUND, _HALTS, _NEVER_SETTLES, _RUNNING_MEAN = range(4)  # what may be at fault in a run
_DOUBTS = {_HALTS: HALTED, _NEVER_SETTLES: NEVER_SETTLES, _RUNNING_MEAN: RUNNING_MEAN}


class Warmups(NamedTuple):
    """The leading steps to drop from each run, and whether it halts or never settles."""

    lengths: Counts
    faults: Counts

    @classmethod
    def of(cls, lengths: Counts) -> Self:
        return cls(lengths, np.full_like(lengths, _SOUND))

    def take(self, places: Counts) -> "Warmups":
        """Choose along the last axis."""
        return Warmups(self.lengths.take(places, axis=-1), self.faults.take(places, axis=-1))

    def latest(self, axis: int) -> "Warmups":
        """Return the longest warm-up along an axis, with the first fault there."""
        first_fault = (self.faults != _SOUND).argmax(axis, keepdims=True)
        faults = np.take_along_axis(self.faults, first_fault, axis).squeeze(axis)
        return Warmups(self.lengths.max(axis), faults)

    def shared(self) -> "Warmups":
        """Give all the series of a run the latest of their warm-ups."""
        series = self.lengths.shape[1]
        return Warmups(*(own[:, None].repeat(series, axis=1) for own in self.latest(1)))

    def doubts(self) -> dict[int, Doubt]:
        """Pass on what the search found in each series, unless it is in a few runs of many."""
        count = len(self.faults)
        doubts = {}
        for k in np.flatnonzero(self.faults.any(axis=0)).tolist():
            own = self.faults[:, k]
            for fault in dict.fromkeys(own[own != _SOUND].tolist()):
                runs = tuple(np.flatnonzero(own == fault).tolist())
                if fault == _HALTS or len(runs) >= count / 2 - 1:
                    doubts[k] = _DOUBTS[fault]._replace(runs=runs if count > 1 else ())
                    break
        return doubts


class _Shape(NamedTuple):
    """What MSER sees in the cells of each run."""

    cells: Counts
    cut: Counts
    gain: Array
    last_change: Counts
    halted: Array
    spread: Array
    mean: Array


def _survey(runs: Runs) -> tuple[_Shape, Ragged]:
    """Return the shape and the cells of each row, from a sweep that "auto" can share."""
    counts = fine_counts(runs.steps)
    cells = Ragged.empty(np.minimum(counts, CELLS).ravel())

    def measure(survey: Survey) -> tuple[Array, ...]:
        own = coarse(survey.cells)
        cells.put(survey.rows, own)
        _, last_change, halted = changes(own)
        return *truncate(own), last_change, halted, survey.spread, survey.mean

    columns = assembled_columns(runs.map_surveys(counts, measure), counts.size)
    return _Shape(cells.sizes, *columns), cells


def _step_at(runs: Runs, shares: Array | float) -> Counts:
    """Return the first step that starts no earlier than this share of each run's time."""
    return runs.step_at(shares * runs.length * (1 - 1e-14))


def _halfway(runs: Runs) -> Counts:
    """Return the most steps that can go while half of the time, and two steps, remain."""
    return np.maximum(np.minimum(_step_at(runs, 0.5 + 1e-13) - 1, runs.steps - 2), 0)


def _are_constant(runs: Runs) -> Array:
    spreads = runs.map_surveys(np.ones_like(runs.steps), lambda survey: survey.known_spread)
    return assembled(spreads, runs.series) == 0


def _own_warmups(runs: Runs, shape: _Shape | None = None) -> tuple[Counts, Counts]:
    """Return by MSER the steps of warm-up in series of one run each, or else 0 and the fault."""
    count, cut, gain, last_change, halted, *_ = shape or _survey(runs)[0]
    faults = np.full(runs.series, _SOUND)
    if not (cut.any() or halted.any()):
        return np.zeros_like(faults), faults
    first = runs.first
    steps = runs.steps[0]
    most = _halfway(runs)[0]
    faults[2 * cut > count] = _NEVER_SETTLES
    halted = halted & (runs.n[0] >= FEWEST_TRUSTED)
    halted &= _step_at(runs, halted * last_change / count)[0] < steps  # not one long value
    faults[halted] = _HALTS
    lengths = np.minimum(_step_at(runs, (faults == _SOUND) * cut / count)[0], most)

    # Cells can look equal beside a huge start, so only the values can show a constant rest.
    (still,) = ((lengths > 0) & (last_change <= cut)).nonzero()
    for series, rest in runs.recut(still, (first + lengths)[:, still]):
        faults[series[_are_constant(rest)]] = _HALTS
    lengths[faults != _SOUND] = 0

    (rounded,) = ((lengths > 0) & (gain > _ROUNDED_GAIN)).nonzero()
    for series, rest in runs.recut(rounded, (first + lengths)[:, rounded]):
        more, faults[series] = _own_warmups(rest)
        lengths[series] += more
    faults[(lengths > most) & (faults == _SOUND)] = _NEVER_SETTLES
    lengths[faults != _SOUND] = 0

    early = (lengths > 1) & (gain > _CLEAR_GAIN) & (4 * cut <= _ZOOM)
    if early.any():  # a closer look at the head places such a cut more finely
        size = _step_at(runs, _ZOOM / CELLS)[0]
        lasts = runs.step_at(np.full(first.shape, math.ulp(0.0)))[0] < size
        (near,) = (early & lasts & (3 * lengths <= size) & (size < steps)).nonzero()
        for series, head in runs.recut(near, first[:, near], (first + size)[:, near]):
            finer, _ = _own_warmups(head)
            lengths[series] = np.where(finer, np.minimum(finer, lengths[series]), lengths[series])
    return lengths, faults


@functools.lru_cache(maxsize=CELLS)
def _curves(count: int) -> tuple[Array, Array]:
    """Return a Hann taper, and decays with time constants from 1/128 to 1/6 of the cells."""
    places = np.arange(count)
    times = count * 2 ** np.arange(-7, -2, 0.5)
    return np.sin(np.pi * places / count) ** 2, np.exp(-places / times[:, None])


def _average(runs: Runs, shape: _Shape, cells: Ragged) -> tuple[Ragged, Array]:
    """Return the cells of each series' average run, and the time that half of its runs last."""
    duration = runs.duration
    if runs.count == 1:
        return cells, duration[0]
    long = duration >= _NEARLY * np.sort(duration, axis=0)[runs.count // 2]
    span = duration.min(axis=0, where=long, initial=np.inf)
    counts = shape.cells.reshape(long.shape).min(axis=0, where=long, initial=CELLS)
    spread = shape.spread.reshape(long.shape) * long
    unit = spread.max(axis=0)
    gains = spread / np.where(unit > 0, unit, 1.0)
    total = Ragged.zeros(counts)
    series = long.nonzero()[1]
    cells.add_regrouped(
        np.flatnonzero(long),
        counts[series],
        total.values,
        total.starts[series],
        gains[long],
        shares=span[series] / duration[long],
    )
    total.values[:] -= total.repeated(total.totals(total.values) / counts)
    return total, span


def _shared_times(runs: Runs, shape: _Shape, cells: Ragged) -> Array:
    """Return for each series how long a warm-up the runs have in common, which may be inf."""
    average, span = _average(runs, shape, cells)
    times = np.zeros(runs.series)
    for series, table in average.tables():
        count = table.shape[1]
        if count < _FEWEST_FITTED:
            continue
        table = table.copy()
        taper, decays = _curves(count)
        remove_cycles(table, taper, fft.rfft(table * taper))
        plain, gains = truncate(table)
        cuts = plain.copy()
        fitted_cuts(table, decays, cuts)
        # A start that is plain to see goes whatever its shape, such as a fading oscillation.
        cuts = np.maximum(cuts, plain * ((gains > MOST_GAIN) & (2 * plain <= count)))
        if runs.count == 1:
            cuts[cuts * CELLS <= count * _ZOOM // 4] = 0  # its own search places these more finely
        times[series] = np.where(2 * cuts > count, np.inf, cuts * (span[series] / count))
    return times


def _ordinary_starts(runs: Runs, shape: _Shape, cells: Ragged) -> Array:
    """Say which runs start among the values that the second halves of the runs take."""
    late = np.column_stack([cells.starts + cells.sizes // 2, cells.bounds[1:]]).ravel()[:-1]
    ends = (extreme.reduceat(cells.values, late)[::2] for extreme in (np.minimum, np.maximum))
    in_spreads = np.array([cells.values[cells.starts], *ends])
    first, lowest, highest = (shape.mean + shape.spread * in_spreads).reshape(3, runs.count, -1)
    return (lowest.min(axis=0) <= first) & (first <= highest.max(axis=0))


def _warmups(runs: Runs) -> Warmups:
    """Return for each run the later of its own warm-up and the one that its series' runs share."""
    shape, cells = _survey(runs)
    shared = _shared_times(runs, shape, cells)
    lengths, faults = np.empty((2, shape.cut.size), np.int64)
    for rows, single in runs.singly():
        lengths[rows], faults[rows] = _own_warmups(single, _Shape(*(own[rows] for own in shape)))
    lengths = lengths.reshape(runs.count, -1)
    faults = faults.reshape(runs.count, -1)
    if runs.count >= _MANY_RUNS and (lengths.any() or faults.any()):
        # Some of so many runs start in an excursion, and to cut those alone would bias the mean.
        ordinary = _ordinary_starts(runs, shape, cells) & (faults != _HALTS)
        ordinary &= (faults == _NEVER_SETTLES).sum(axis=0) < runs.count / 2 - 1
        lengths[ordinary] = 0
        faults[ordinary] = _SOUND
    faults[(shared == np.inf) & (faults != _HALTS)] = _NEVER_SETTLES
    if shared.any() or faults.any():
        most = _halfway(runs)
        shares = np.minimum(shared / runs.duration, 1) * (faults == _SOUND)
        lengths = np.maximum(lengths, np.minimum(_step_at(runs, shares), most))
        # What a halted run did before it halted is its only data, and no warm-up.
        lengths = np.where(faults == _NEVER_SETTLES, most, lengths)
    if (cut := np.flatnonzero(lengths)).size:
        faults.flat[cut[are_running_means(cells.take(cut))]] = _RUNNING_MEAN
    return Warmups(runs.first + lengths, faults)


def search(runs: Runs, period: float | None = None, together: bool = True) -> Warmups:
    """Return the warm-up of each run, counted from its very first step.

    If the runs of a series are searched `together`, a warm-up that only their average shows counts.
    """
    if not together and runs.count > 1:
        apart = [search(single, period) for _, single in runs.singly()]
        found = Warmups(*(np.reshape(own, (runs.count, -1)) for own in zip(*apart, strict=True)))
    elif period:
        with components(runs, period) as vectors:
            both = _warmups(vectors)
        found = Warmups(*(own.reshape(runs.count, 2, -1) for own in both)).latest(1)
    else:
        found = _warmups(runs)
    halted = found.faults == _HALTS
    found.faults[halted & ~without_rests(runs, halted)] = _SOUND
    return found


def doubts_of_leftovers(cuts: Counts, steps: Counts) -> dict[int, Doubt]:
    """Say where the tails that each run's own cut leaves could add up to a standard error.

    After a decay they come to about √(b × the share dropped) of one, too little for a test to see.
    """
    count = len(cuts)
    shares = np.sort(cuts / (cuts + steps), axis=0)
    return where(count * shares[(count - 1) // 2] > 1, _LEFTOVER)
