"""Sample the law of any scale that is in proportion to its path, until it is precise enough."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support._progress import progress_bar
from .._support._types import Array
from ..kernels._sample import sample
from ._sampled import Sampled, compact
from ._sampling import Sampling

_LEVEL = 0.95
_ERROR = 0.0007  # that is aimed at, as a share of the critical value at that level
_FEWEST_DRAWS = 2**11
_MOST_DRAWS = 2**20
_MOST_WORK = 2**34  # points of paths, which take about half a minute of one core
_BINS_AN_OCTAVE = 128
_ZERO = 1e-12  # of the mean scale: anything less is a zero and its rounding
_STREAM = 4  # of the seed; the shipped laws and the areas have the others
one_at_a_time = threading.RLock()  # so that threads that need one law sample it once


class Drawer(NamedTuple):
    """How to draw u = b/r, where r² is χ² and independent of u."""

    name: str
    # From a generator and a count: a row for each draw, with u and then controls whose mean is 0
    draw: Callable[[np.random.Generator, int], Array]
    degrees: int
    work: int  # points of paths for each draw


def _law_of(drawn: Array, degrees: int) -> Sampled:
    """Bins are even in the logarithm, since the least scales decide the far tail."""
    u = np.where(drawn[:, 0] > _ZERO * drawn[:, 0].mean(), drawn[:, 0], 0.0)
    least = u[u > 0].min(initial=np.inf)
    octaves = np.log2(np.maximum(u, least) / least)
    bins = np.where(u > 0, 1 + (octaves * _BINS_AN_OCTAVE).astype(int), 0)
    grid = np.append(0, least * 2 ** np.linspace(0, octaves.max() + 1e-9, 4096))
    return compact(u, degrees, drawn[:, 1:], bins, grid)


def sample_law(drawer: Drawer, sampling: Sampling | None = None) -> Sampled:
    """Draw a few, and then as many as those show to be needed. The seed is fixed."""
    settings = sampling or Sampling()
    most = min(max(_MOST_WORK // drawer.work, _FEWEST_DRAWS), _MOST_DRAWS)
    count = settings.draws or _FEWEST_DRAWS
    parts: list[Array] = []
    with progress_bar(count, f"sampling {drawer.name}", "draw") as bar:
        while (done := sum(map(len, parts))) < count:
            bar.total = count
            stream = [settings.seed, _STREAM, len(parts)]
            parts.append(
                sample(
                    drawer.draw,
                    count - done,
                    rng=stream,
                    workers=settings.workers,
                    progress=bar.update,
                )
            )
            law = _law_of(np.concatenate(parts), drawer.degrees)
            # Doubling, so that rounding on another processor hardly ever changes the count.
            doublings = math.ceil(2 * math.log2(max(law.relative_error(_LEVEL) / _ERROR, 1)))
            count = settings.draws or min(count << doublings, most)
    return law
