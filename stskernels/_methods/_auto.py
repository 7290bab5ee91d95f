"""The default method: its fit to the means of cells, and when it distrusts a run.

docs/evidence/auto.md gives the procedure, and how it does.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._scan._passes import Steps
from .._scan._path import StandardizedPath, regroup
from .._support._doubts import Doubt, too_short
from .._support._types import Array, Counts
from ..kernels._shape import count_changes, skews, tail_reaches
from ..kernels._warmup import truncation_points
from ._method import Method, MethodAnswer
from ._running_mean import blaming_running_means
from ._spectrum import (
    CELLS,
    LOW_CORNER,
    Spectrum,
    cosine_powers,
    fine_count,
    fit_powers,
)

_MOST_LEAN = 0.35  # one excursion can inflate the skewness, so the arms follow it only this far
_TAIL_FROM = 0.12  # skewness; below it, far values are too many to matter
_TAIL_IN_FULL = 0.18


def tilted_arms(
    degrees: Array | float, skewness: Array, tail: Array | float, level: float
) -> tuple[Array, Array]:
    """Tilt Student's interval towards the skew of the mean.

    Return the mean of the two arms, and half the upper less the lower, in standard errors.
    """
    t = np.abs(special.stdtrit(degrees, (1 - level) / 2))
    # A sample understates its skewness, and the more so the heavier its tail.
    lean = np.minimum(abs(skewness) * np.maximum(2 * tail, 1) ** 2, _MOST_LEAN)
    tilt = 1 + 0.25 * t * lean
    long = t * (tilt + 2.6 * t * lean * lean)
    short = t / tilt
    return (long + short) / 2, np.copysign((long - short) / 2, skewness)


class Fit(NamedTuple):
    """What the cells of each series say about its mean."""

    spectrum: Spectrum
    skewness: Array  # of the mean
    tail: Array  # over 1 where it is too heavy

    def arms(self, level: float) -> tuple[Array, Array]:
        return tilted_arms(self.spectrum.degrees, self.skewness, self.tail, level)


def coarse(fine: Array) -> Array:
    """Return the cells that show a run's shape, from those that show its spectrum."""
    return regroup(fine, min(fine.shape[1], CELLS))


def fit_shape(cells: Array, starts: Array, error: Array, steps: Counts) -> tuple[Array, Array]:
    """Return the last two fields of a `Fit`. Each row is centred runs, between its `starts`."""
    skewness = np.empty(len(cells))
    tail = np.zeros(len(cells))
    skews(cells, starts, error, skewness)
    (rows,) = (abs(skewness) > _TAIL_FROM).nonzero()
    if rows.size:
        skewed = cells[rows]
        skew = skewness[rows]
        reach = np.empty(rows.size)
        own = starts[rows]
        skewed[np.arange(cells.shape[1]) >= own[:, -1:]] = np.inf  # so what is unused sorts last
        tail_reaches(skewed, np.sort(skewed), own, skew, steps[rows], reach)
        # It fades in, so that the ends do not jump.
        tail[rows] = reach * np.minimum((abs(skew) - _TAIL_FROM) / (_TAIL_IN_FULL - _TAIL_FROM), 1)
    return skewness, tail


def fit(fine: Array, cells: Array, steps: Counts | int) -> Fit:
    """Fit one run of so many steps, from its centred cell means, of shape (series, cells)."""
    spectrum = fit_powers(cosine_powers(fine))
    starts = np.zeros((len(cells), 2), np.int64)
    starts[:, 1] = cells.shape[1]
    return Fit(spectrum, *fit_shape(cells, starts, spectrum.error, steps + starts[:, 0]))


FEWEST_TRUSTED = 32  # values
_PLAUSIBLE = 0.22  # weight of the low corners
_GOOD_CORNER = 16.0  # a run holds about 1.6 independent values for each unit
MOST_SKEW = 0.65  # k isolated events give about 1 / √k
_GOOD_SKEW = 0.3
MOST_GAIN = 2.0
_LIKELY = 0.75  # weight of the power laws
UNSETTLED = Doubt(
    "unsettled",
    "the trace drifts, or its start is unlike the rest; drop a warm-up with discard (a number, or "
    "'auto'), and if that does not help, run several times longer or check that a steady state "
    "exists",
)
HALTED = Doubt(
    "halted",
    "the run ends in a constant; check whether the simulation stopped, stuck or was padded, and "
    "if so cut that end off",
)
HEAVY_TAILED = Doubt(
    "heavy-tailed",
    "the tail is too heavy: a few extreme values carry the mean, and larger ones may not have "
    "come yet; check them for errors, then run many times longer, or study a quantile or the "
    "logarithm instead",
)


class Changes(NamedTuple):
    """How the cells of each series differ from their neighbours."""

    number: Array
    last: Array  # the cell from which the series is constant
    halted: Array


def changes(cells: Array) -> Changes:
    number, last = np.empty((2, len(cells)), np.int64)
    halted = np.empty(len(cells), np.bool_)
    count_changes(cells, number, last, halted)
    return Changes(number, last, halted)


def truncate(cells: Array) -> tuple[Array, Array]:
    """Return the cuts and gains of `truncation_points`."""
    cuts = np.empty(len(cells), np.int64)
    gains = np.empty(len(cells))
    truncation_points(cells, cuts, gains)
    return cuts, gains


def unsettled(cells: Array) -> Array:
    """Say which series drift, or start far from where they go on."""
    cuts, gains = truncate(cells)
    return (2 * cuts > cells.shape[1]) | (gains > MOST_GAIN)


def shortfall(found: Fit, n: Counts | int, *, wary: bool = True) -> Array:
    """Return how many times as long a run of n values should be, or 0 if it is long enough.

    If `wary`, a slow component need only be plausible, which costs 1% of false alarms.
    """
    spectrum = found.spectrum
    hidden = spectrum.slow > _PLAUSIBLE if wary else spectrum.corner < LOW_CORNER
    slow = hidden * np.maximum(_GOOD_CORNER / spectrum.corner, 2)
    rare = (abs(found.skewness) > MOST_SKEW) * (found.skewness / _GOOD_SKEW) ** 2
    factors = np.maximum(slow, rare)
    return np.maximum(factors, (n < FEWEST_TRUSTED) * (4 * FEWEST_TRUSTED / n))


@functools.cache
def _too_short(factor: int) -> Doubt:
    return too_short("the trace holds too few independent values to estimate its error", factor)


def where(flags: Array, doubt: Doubt) -> dict[int, Doubt]:
    """Give one doubt to each series that is flagged."""
    return dict.fromkeys(flags.nonzero()[0].tolist(), doubt)


@functools.cache
def _long_memory(hurst: float) -> Doubt:
    factor = 2 ** (1 / (1 - hurst))
    return Doubt(
        "long-memory",
        "the correlation fades too slowly for the run to show its end, as with long memory (a "
        f"Hurst exponent near {hurst:.2f}) or many time scales. The interval allows for that, but "
        f"the error falls more slowly than 1/√n: to halve it may take {factor:,.0f} times as many "
        "values, not 4. Independent runs, if you can make them, will do more than a longer one",
    )


def long_memory(spectrum: Spectrum) -> dict[int, Doubt]:
    """Return a doubt for each series whose spectrum is most likely a power law."""
    return {
        k: _long_memory(round(20 * spectrum.hurst[k] / spectrum.long_memory[k]) / 20)
        for k in (spectrum.long_memory > _LIKELY).nonzero()[0].tolist()
    }


def doubts_of_run(cells: Array, found: Fit, n: Counts | int, halted: Array) -> dict[int, Doubt]:
    """Return the gravest doubt of each series that has one."""
    factors = np.ceil(shortfall(found, n))
    doubts = long_memory(found.spectrum)
    doubts |= {k: _too_short(int(factors[k])) for k in factors.nonzero()[0].tolist()}
    judged = n >= FEWEST_TRUSTED
    doubts |= where(judged & (found.tail > 1), HEAVY_TAILED)
    doubts |= where(judged & unsettled(cells), UNSETTLED)
    return blaming_running_means(doubts, cells) | where(judged & halted, HALTED)


def answer_of_cells(
    fine: Array, steps: Counts | int, worth: Counts | int, level: float
) -> MethodAnswer:
    """Apply "auto" to runs of so many steps, which are worth so many values, by their cells."""
    cells = coarse(fine)
    found = fit(fine, cells, steps)
    changed = changes(cells)
    error = found.spectrum.error * (changed.number > 0)  # a cycle that fits the cells has none
    critical, shift = found.arms(level)
    doubts = doubts_of_run(cells, found, worth, changed.halted)
    return MethodAnswer(error, critical, 1.0, shift * error, doubts)


@dataclass(frozen=True)
class Auto(Method):
    """Student's interval on an average of fitted spectra, tilted towards the skew."""

    def __str__(self) -> str:
        return "auto"

    def _summary_size(self, steps: int) -> int:
        return 4 * max(fine_count(steps), CELLS)

    def _estimate(self, path: StandardizedPath, level: float) -> Steps[MethodAnswer]:
        trace = path.trace
        fine = yield from path.cell_means(fine_count(trace.steps))
        return answer_of_cells(fine, trace.steps, trace.worth, level)
