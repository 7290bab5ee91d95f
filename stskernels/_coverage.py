"""Coverage experiments: every method on the same replications of a model."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ._assemble import check_enough, check_level
from ._interval import analyse
from ._methods import resolve
from ._methods._method import FixedMethod, constants
from ._progress import progress_bar
from ._trace._trace import CHUNK, discard_count, is_auto
from .kernels._jit import Array
from .kernels._threads import ordered_map, worker_count
from .models import _Model, _whole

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
    methods: Sequence[Any],
    replications: int,
    *,
    confidence_level: float = 0.95,
    discard: Any = 0,
    steady: bool = True,
    rng: Any = None,
    workers: int | None = None,
) -> list[Coverage]:
    """Start each replication in steady state, or else from the model's own state."""
    chosen, level = [resolve(method) for method in methods], check_level(confidence_level)
    n, replications = _whole("n", n, 1, _LONGEST), _whole("replications", replications, 2)
    check_enough(chosen, n, 0 if is_auto(discard) else discard_count(discard))
    for method in chosen:
        if isinstance(method, FixedMethod):
            constants(method, level)  # here, so that no two threads sample the same law
    root, rows = np.random.default_rng(rng), max(1, min(CHUNK // n, 1024))

    def replicate(task: tuple[np.random.Generator, int]) -> Array:
        generator, count = task
        states = model._steady(generator, count) if steady else np.full(count, model.state)
        traces = model._run(generator, states.astype(np.float64), n)
        outcomes = analyse(
            traces, chosen, confidence_level=level, axis=1, discard=discard, workers=1
        )
        measures = [
            [
                (r.low <= model.mean) & (model.mean <= r.high),
                r.half_width,
                r.half_width**2,
                r.status != "ok",
            ]
            for r, _ in outcomes
        ]
        return np.sum(measures, axis=2)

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
