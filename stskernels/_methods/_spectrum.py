"""The spectra that "auto" fits to a run. docs/evidence/auto.md lists them, and their weights."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from .._support._types import Array, Counts
from ..kernels._adaptive import SINGLE_COSINES, fit_spectra

CELLS = 256  # that show a run's shape: its skew, its drift and its warm-up
FINE_CELLS = 2048  # that show its spectrum
LOW_CORNER = 5.0  # about 8 independent values
_HIGH_CORNER = 128.0  # any higher one is reported as this
_LONG_MEMORY_CORNER = 16.0  # a power law has none, and is reported as this
_MOST_IN_A_BAND = 256  # cosines that count; with more, a slight misfit would choose the shape
_FREE_RANGE = 3.0  # of the logarithm of a band's level, beyond the cut-off


class Spectrum(NamedTuple):
    """What the fitted spectra say about the mean of each series."""

    error: Array
    degrees: Array
    corner: Array  # the number of the cosine at which the spectrum stops being flat
    slow: Array  # the weight of the spectra whose corner is too low for the run to show
    long_memory: Array  # the weight of the power laws
    hurst: Array  # their Hurst exponents, summed with those weights


def fine_count(steps: int) -> int:
    """Return how many cells a run is cut into. Past `CELLS` it is a power of 2, for the FFT."""
    return steps if steps <= CELLS else min(1 << (steps.bit_length() - 1), FINE_CELLS)


_FINE_COUNTS = np.array([fine_count(steps) for steps in range(FINE_CELLS + 1)])


def fine_counts(steps: Counts) -> Counts:
    """`fine_count` of each of many runs."""
    return _FINE_COUNTS.take(steps, mode="clip")


def cosine_powers(cells: Array) -> Array:
    """Return the squared coefficient of cosine j in column j. Each slow one estimates error²."""
    powers = fft.dct(cells, norm="forward")
    powers *= powers
    powers *= 2
    return powers


class _Family(NamedTuple):
    priors: Array
    spectra: Array  # (candidates, cosines), over their values at frequency zero
    corners: Array | float
    hurst: Array | float = 0.0


def _power_laws(hurst: Array, cells: int, runs: int) -> Array:
    """Return the spectra of fractional Gaussian noise, over the variance of its mean.

    Memory ends with each run, so several runs together are flat up to their own first cosine.
    """
    own_cosine = np.arange(1, cells) // runs
    own_cells = cells / runs
    turns = np.maximum(own_cosine, 1) / (2 * own_cells)
    exponent = 2 * hurst[:, None] + 1
    aliases = special.zeta(exponent, turns) + special.zeta(exponent, 1 - turns)
    level = special.gamma(exponent) * np.sin(np.pi * hurst[:, None]) * own_cells ** (2 - exponent)
    spectra = level * 4 * np.sin(np.pi * turns) ** 2 * aliases / (2 * np.pi) ** exponent
    return np.where(own_cosine > 0, spectra, 1.0)


def _families(cells: int, runs: int) -> list[_Family]:
    angles = np.arange(1, cells) * np.pi / cells
    corners = 2 ** (np.arange(2, 19) / 2)
    squares = (2 * cells / np.pi * np.sin(angles / 2)) ** 2
    u = squares / corners[:, None] ** 2

    def with_corners(weight: float, likeliest: float, spectra: Array, skip: int = 0) -> _Family:
        shares = 1 / (corners[skip:] / likeliest + likeliest / corners[skip:])
        return _Family(weight * shares / shares.sum(), spectra[skip:], corners[skip:])

    def flattened(corner: float) -> _Family:
        """Power laws that end at a corner, as a sum of many time scales does."""
        laws = _power_laws(hurst, cells, 1)
        bend = (squares / (1 + squares / corner**2)) ** (hurst[:, None] - 0.5)
        return _Family(np.full(8, 0.002 / 8), laws / laws[:, :1] * bend, corner)

    correlations = np.array([0, *range(-6, 0), *range(1, 6)])[:, None] / 20
    neighbours = (1 + 2 * correlations * np.cos(angles)) / (1 + 2 * correlations)
    hurst = np.linspace(0.6, 0.95, 8)
    return [
        _Family(np.array([0.12] + [0.15 / 11] * 11), neighbours, _HIGH_CORNER),
        with_corners(0.1, 20, 1 / (1 + u)),
        *(with_corners(0.085 / 5, 6, f + (1 - f) / (1 + u)) for f in 0.01 * 2 ** np.arange(5)),
        *(with_corners(0.53 / 2, 20, 1 / ((1 - u) ** 2 + d * d * u), 2) for d in (0.8, 0.3)),
        *map(flattened, (32, 96)),
        _Family(np.full(8, 0.015 / 8), _power_laws(hurst, cells, runs), _LONG_MEMORY_CORNER, hurst),
    ]


@functools.lru_cache(maxsize=CELLS + 64)  # short runs may come in every length
def _tables(cells: int, runs: int) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Return what `fit_spectra` takes. The 168 candidates fill whole vectors, as they must."""
    families = _families(cells, runs)
    priors = np.concatenate([each.priors for each in families])
    spectra = np.concatenate([each.spectra for each in families]).T
    corners = np.concatenate([np.broadcast_to(f.corners, f.priors.shape) for f in families])
    hurst = np.concatenate([np.broadcast_to(f.hurst, f.priors.shape) for f in families])
    traits = np.array(
        [np.log(np.minimum(corners, _HIGH_CORNER)), corners < LOW_CORNER, hurst > 0, hurst]
    )

    edges = np.unique(np.minimum(SINGLE_COSINES * 2 ** np.arange(6), cells - 1))
    singles = spectra[: edges[0]]
    widths = np.diff(edges)
    bands = np.add.reduceat(spectra, edges[:-1]) / widths[:, None]
    halves = np.minimum(widths, _MOST_IN_A_BAND) / 2
    counts = np.cumsum([edges[0], *(2 * halves)]).astype(int)
    determinants = np.vstack([np.log(singles).sum(axis=0) / 2, halves[:, None] * np.log(bands)])
    roots = np.exp((np.log(priors) - determinants.cumsum(axis=0)) * 2 / counts[:, None])
    free = special.gammaln(halves) - math.log(_FREE_RANGE)
    constants = special.gammaln(counts / 2) - np.cumsum([0, *free])
    inverses = np.ascontiguousarray(1 / np.vstack([singles, bands]))
    return edges, counts, inverses, np.ascontiguousarray(roots), constants, traits


def fit_powers(powers: Array, runs: int = 1) -> Spectrum:
    """Fit what `cosine_powers` gives for one run, or the like for so many equal runs together."""
    out = np.empty((len(Spectrum._fields), len(powers)))
    fit_spectra(powers, *_tables(powers.shape[1], runs), out)
    found = Spectrum(*out)
    np.exp(found.corner, out=found.corner)
    return found
