"""Run a sampler on all cores, with a result that does not depend on how many there are."""

from collections.abc import Callable

import numpy as np

from .._support._checks import generator_of, worker_count
from .._support._errors import InputValueError
from .._support._progress import Advance
from .._support._threads import ordered_map
from .._support._types import Array, Seed


def sample(
    sampler: Callable[..., Array],
    draws: int,
    *args: object,
    rng: Seed = None,
    workers: int | None = None,
    progress: Advance | None = None,
) -> Array:
    """Call ``sampler(generator, count, *args)`` on threads, and join the draws. This is not jitted.

    Parameters
    ----------
    sampler : callable
        Such as `sample_permuted_area` or `sample_permuted_maximum`.
    draws : int
        How many to make.
    *args
        The sampler's own arguments.
    rng : optional
        Anything that `numpy.random.default_rng` takes. Each task gets a generator spawned from it.
    workers : int, optional
        The number of threads; all usable cores by default. It does not change the result.
    progress : callable, optional
        Called with the number of draws in each finished task.

    Returns
    -------
    ndarray
        The draws, along the first axis.

    Examples
    --------
    >>> from stskernels.kernels import sample_permuted_maximum
    >>> sample(sample_permuted_maximum, 1000, 4, rng=1).shape
    (1000, 3)
    """
    if not isinstance(draws, int | np.integer) or draws < 1:
        raise InputValueError(f"draws must be a whole number, at least 1; got {draws!r}")
    # Short tasks keep Ctrl-C quick; but each costs a generator, so there are only some hundreds.
    size = min(max(draws // 256, 16), 2**16)
    counts = [min(size, draws - lo) for lo in range(0, draws, size)]
    tasks = zip(generator_of(rng).spawn(len(counts)), counts, strict=True)
    parts = []
    for part in ordered_map(lambda task: sampler(*task, *args), tasks, worker_count(workers)):
        parts.append(part)
        if progress:
            progress(len(part))
    return np.concatenate(parts)
