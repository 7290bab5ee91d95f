"""The default method: its fit to the means of cells, and when it distrusts a run.

docs/evidence/auto.md gives the procedure, and how it does.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._doubts import Doubt, too_short
from .._support._types import Array
from ..kernels._adaptive import FIT_WIDTH, LOW_CORNER, fit_spectra, square_coefficients
from ..kernels._lanes import LANES
from ..kernels._shape import count_changes, skews, tail_reaches
from ..kernels._warmup import truncation_points
from ._method import Method, MethodAnswer

CELLS = 256
COSINES = 64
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

    error: Array
    degrees: Array
    corner: Array  # the number of the cosine at which the spectrum stops being flat
    slow: Array  # the weight of the spectra whose corner is too low for the run to show
    skewness: Array  # of the mean
    tail: Array  # over 1 where it is too heavy

    def arms(self, level: float) -> tuple[Array, Array]:
        return tilted_arms(self.degrees, self.skewness, self.tail, level)


def _angles(cells: int) -> Array:
    return np.arange(1, min(COSINES, cells - 1) + 1) * np.pi / cells


def _in_columns(rows: Array) -> Array:
    """Transpose a table, and pad it to whole vectors."""
    return np.ascontiguousarray(np.pad(rows.T, [(0, 0), (0, -len(rows) % LANES)]))


@functools.lru_cache(maxsize=16)
def _cosines(cells: int) -> Array:
    waves = np.cos(np.outer(_angles(cells), np.arange(cells) + 0.5))
    return _in_columns(waves * math.sqrt(2) / cells)


@functools.lru_cache(maxsize=16)
def _candidates(cells: int) -> tuple[Array, Array, Array]:
    """Return the tables of `fit_spectra`."""
    angles = _angles(cells)
    corners = 2 ** (np.arange(2, 15) / 2)
    u = (2 * cells / np.pi * np.sin(angles / 2) / corners[:, None]) ** 2
    families = [  # prior weight, likeliest corner, corners, spectra
        (0.08, 128, corners[-1:], np.ones((1, angles.size))),
        (0.27, 12, corners, 1 / (1 + u)),
        *((0.05 / 3, 4, corners, f + (1 - f) / (1 + u)) for f in (0.01, 0.04, 0.16)),
        *((0.6 / 2, 16, corners[2:], 1 / ((1 - u) ** 2 + d * d * u)[2:]) for d in (0.8, 0.3)),
    ]
    priors = []
    for weight, likeliest, own_corners, _ in families:
        shares = 1 / (own_corners / likeliest + likeliest / own_corners)
        priors.append(weight * shares / shares.sum())
    spectra = np.concatenate([family[3] for family in families])
    log_weights = np.log(np.concatenate(priors)) - np.log(spectra).sum(axis=1) / 2
    log_corners = np.log(np.concatenate([family[2] for family in families]))
    return _in_columns(1 / spectra), np.exp(log_weights * 2 / angles.size), log_corners


def slow_powers(cells: Array) -> Array:
    """Return the squares of the slowest cosine coefficients, each an estimate of error²."""
    size = cells.shape[1]
    powers = np.empty((len(cells), min(COSINES, size - 1)))
    square_coefficients(cells, _cosines(size), powers)
    return powers


def fit_powers(powers: Array, size: int) -> Array:
    """Return the first four fields of a `Fit`, from the slowest powers of `size` cells."""
    out = np.empty((FIT_WIDTH, len(powers)))
    fit_spectra(powers, *_candidates(size), out)
    return out


def fit_shape(cells: Array, starts: Array, error: Array, steps: int) -> tuple[Array, Array]:
    """Return the last two fields of a `Fit`, for centred cells of runs that begin at `starts`."""
    skewness = np.empty(len(cells))
    tail = np.zeros(len(cells))
    skews(cells, starts, error, skewness)
    (rows,) = (abs(skewness) > _TAIL_FROM).nonzero()
    if rows.size:
        skewed = cells[rows]
        skew = skewness[rows]
        reach = np.empty(rows.size)
        tail_reaches(skewed, np.sort(skewed), starts, skew, cells.shape[1] / steps, reach)
        # It fades in, so that the ends do not jump.
        tail[rows] = reach * np.minimum((abs(skew) - _TAIL_FROM) / (_TAIL_IN_FULL - _TAIL_FROM), 1)
    return skewness, tail


def fit(cells: Array, steps: int) -> Fit:
    """Fit the centred cell means, of shape (series, cells), of one run of so many steps."""
    size = cells.shape[1]
    error, degrees, corner, slow = fit_powers(slow_powers(cells), size)
    return Fit(error, degrees, corner, slow, *fit_shape(cells, np.array([0, size]), error, steps))


FEWEST_TRUSTED = 32  # values
_PLAUSIBLE = 0.22  # weight of the low corners
_GOOD_CORNER = 16.0  # a run holds about 1.6 independent values for each unit
MOST_SKEW = 0.65  # k isolated events give about 1 / √k
_GOOD_SKEW = 0.3
_MOST_GAIN = 2.0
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
    return (2 * cuts > cells.shape[1]) | (gains > _MOST_GAIN)


def shortfall(found: Fit, n: int, *, wary: bool = True) -> Array:
    """Return how many times as long a run of n values should be, or 0 if it is long enough.

    If `wary`, a slow component need only be plausible, which costs 1% of false alarms.
    """
    hidden = found.slow > _PLAUSIBLE if wary else found.corner < LOW_CORNER
    slow = hidden * np.maximum(_GOOD_CORNER / found.corner, 2)
    rare = (abs(found.skewness) > MOST_SKEW) * (found.skewness / _GOOD_SKEW) ** 2
    factors = np.maximum(slow, rare)
    return np.maximum(factors, 4 * FEWEST_TRUSTED / n) if n < FEWEST_TRUSTED else factors


@functools.cache
def _too_short(factor: int) -> Doubt:
    return too_short("the trace holds too few independent values to judge its own error", factor)


def where(flags: Array, doubt: Doubt) -> dict[int, Doubt]:
    """Give one doubt to each series that is flagged."""
    return dict.fromkeys(flags.nonzero()[0].tolist(), doubt)


def doubts_of_run(cells: Array, found: Fit, n: int) -> dict[int, Doubt]:
    """Return the gravest doubt of each series that has one."""
    factors = np.ceil(shortfall(found, n))
    doubts = {k: _too_short(int(factors[k])) for k in factors.nonzero()[0].tolist()}
    if n >= FEWEST_TRUSTED:
        doubts |= where(found.tail > 1, HEAVY_TAILED)
        doubts |= where(unsettled(cells), UNSETTLED)
        doubts |= where(changes(cells).halted, HALTED)
    return doubts


@dataclass(frozen=True)
class Auto(Method):
    """Student's interval on an average of fitted spectra, tilted towards the skew."""

    def __str__(self) -> str:
        return "auto"

    def _summary_size(self, steps: int) -> int:
        return 4 * CELLS

    def _estimate(self, path: StandardizedPath, level: float) -> Steps[MethodAnswer]:
        trace = path.trace
        cells = yield from path.cell_means(min(trace.steps, CELLS))
        found = fit(cells, trace.steps)
        critical, shift = found.arms(level)
        doubts = doubts_of_run(cells, found, trace.worth)
        return MethodAnswer(found.error, critical, 1.0, shift * found.error, doubts)
