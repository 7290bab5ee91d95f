"""Coverage experiments: every method on the same replications of a model."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._methods._method import FixedMethod, Method, constants
from .._methods._resolve import resolve
from .._scan._chunked import ChunkedRuns
from .._scan._source import Source, check_enough
from .._scan._trace import CHUNK
from .._support._checks import (
    check_level,
    discard_count,
    generator_of,
    is_auto,
    whole_number,
    worker_count,
)
from .._support._progress import progress_bar
from .._support._threads import ordered_map
from .._support._types import Array, Discard, Seed
from ..models import _Model
from ._cut import Batch
from ._estimate import estimate_each_series
from ._settings import settings_of
from ._statistic import MEAN

_LONGEST = 10**8  # each replication is held in memory


class Coverage(NamedTuple):
    method: str
    coverage: float
    coverage_error: float
    mean_half_width: float
    mean_half_width_error: float
    half_width_variance: float
    flagged: float  # the share whose status is not "ok"; they count like any other


def coverage(
    model: _Model,
    n: int,
    methods: Iterable[str | Method],
    replications: int,
    *,
    confidence_level: float = 0.95,
    discard: Discard = 0,
    steady: bool = True,
    rng: Seed = None,
    workers: int | None = None,
) -> list[Coverage]:
    """Start each replication in steady state, or else from the model's own state."""
    chosen = [resolve(method) for method in methods]
    level = check_level(confidence_level)
    n = whole_number("n", n, 1, _LONGEST)
    replications = whole_number("replications", replications, 2)
    check_enough(chosen, n, 0 if is_auto(discard) else discard_count(discard, n))
    for method in chosen:
        if isinstance(method, FixedMethod):
            constants(method, level)  # here, so that no two threads sample the same law
    settings = settings_of(chosen, level, discard, workers=1)  # the threads go to the replications
    root = generator_of(rng)
    rows = max(1, min(CHUNK // n, 1024))

    def replicate(task: tuple[np.random.Generator, int]) -> Array:
        generator, count = task
        states = model._steady(generator, count) if steady else np.full(count, model.state)
        traces = model._run(generator, states.astype(np.float64), n)
        batch = Batch(ChunkedRuns([Source(traces, axis=1)]))
        outcomes = estimate_each_series(batch, MEAN, settings)
        measures = [
            [
                (r.low <= model.mean) & (model.mean <= r.high),
                r.half_width,
                r.half_width**2,
                r.status != "ok",
            ]
            for r in outcomes
        ]
        return np.array(measures).sum(axis=2)

    starts = range(0, replications, rows)
    tasks = ((root.spawn(1)[0], min(rows, replications - lo)) for lo in starts)
    totals = np.zeros((len(chosen), 4))
    with progress_bar(replications, "replicating", " runs") as bar:
        for lo, part in zip(
            starts, ordered_map(replicate, tasks, worker_count(workers)), strict=True
        ):
            totals += part
            bar.update(min(rows, replications - lo))
    results = []
    for method, (hit, half, square, flagged) in zip(
        chosen, (totals / replications).tolist(), strict=True
    ):
        variance = max(square - half**2, 0.0) * replications / (replications - 1)
        errors = [math.sqrt(v / replications) for v in (hit * (1 - hit), variance)]
        results.append(Coverage(str(method), hit, errors[0], half, errors[1], variance, flagged))
    return results
