"""Quantiles: an interval on the share of the time below the estimate, mapped back to values."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from .._inputs._gate import gate
from .._methods._method import Method
from .._scan._order_statistics import Distribution
from .._scan._passes import Progress
from .._scan._trace import Trace, transformed
from .._support._doubts import CONSTANT, Doubt, too_short
from .._support._types import Array
from ..kernels._brackets import mark_at_most
from ._measure import trace_doubts
from ._outcome import Outcome, with_ends
from ._replications import outcome_of_runs

_FEWEST_VISITS = 10
_GOOD_VISITS = 40  # independent ones, to the nearer tail
_ATOM = 0.05  # of that tail: a value that holds more of the time is judged from both sides
_CLEAR = 10  # half-widths between a share and p, past which no error in them can matter
_TINY = 1e-12


def _indicators(thresholds: Array, y: Array) -> Array:
    rows = np.empty((len(thresholds), *y.shape), np.float32)
    mark_at_most(gate(y, 0, False), thresholds, rows)
    return rows.reshape(-1, y.shape[1])


def _odds(share: Array) -> Array:
    return special.logit(np.clip(share, _TINY, 1 - _TINY))


def _too_seldom(p: float, visits: float) -> Doubt:
    factor = math.ceil(_GOOD_VISITS / max(visits, 1))
    return too_short(f"the run has visited the tail beyond the {p:g} quantile too seldom", factor)


def _doubt(p: float, shares: Outcome, rows: Sequence[int]) -> Doubt | None:
    """Judge a quantile by its indicators. One is constant where the estimate is an extreme."""
    sides = [shares.of_series(row) for row in rows]
    varying = [side for side in sides if side.doubts.get(0) != CONSTANT]
    for side in varying:
        found = side.single
        doubt = side.doubts.get(0)
        if doubt and doubt.status not in ("too-short", "heavy-tailed", "degenerate"):
            return doubt
        if abs(found.mean - p) > _CLEAR * found.half_width + _TINY:
            continue
        tail = min(found.mean, 1 - found.mean)
        visits = (tail / found.standard_error) ** 2 if found.standard_error else math.inf
        if visits < _FEWEST_VISITS or (doubt and doubt.status == "heavy-tailed"):
            return _too_seldom(p, min(visits, _FEWEST_VISITS))
        if doubt:
            return doubt
    return None if varying else CONSTANT


def quantile_outcomes(
    traces: Sequence[Trace], ps: Sequence[float], method: Method, level: float, workers: int
) -> list[Outcome]:
    """Return a table's outcome for each p. Several traces are runs, and are pooled."""
    distribution = Distribution(traces, workers)
    series = traces[0].series
    p = np.repeat(ps, series).reshape(len(ps), series)
    values, below, up_to = np.array(distribution.places(p.T)).T
    atom = up_to - below > _ATOM * np.minimum(p, 1 - p)
    atoms = atom.any(axis=1)
    thresholds = np.vstack([values, np.nextafter(values[atoms], -np.inf)])
    indicators = functools.partial(_indicators, thresholds)
    shares = outcome_of_runs(
        transformed(traces, indicators, thresholds.size, np.float32), method, level, workers
    )
    # The rows of y ≤ estimate, and of y < estimate where that is another matter.
    at_most = np.arange(values.size).reshape(values.shape)
    less = at_most.copy()
    less[atoms] = np.arange(values.size, thresholds.size).reshape(-1, series)
    less = np.where(atom, less, at_most)

    # If less of the time is truly spent below the estimate, the quantile lies above it. In odds, a
    # tail that is underrated by some factor puts the quantile where the tail is so much thinner.
    found = shares.interval
    mean, low, high = (_odds(np.asarray(x)) for x in (found.mean, found.low, found.high))
    reach = np.vstack([(mean - high)[less], (mean - low)[at_most]])
    ends = special.expit(special.logit(np.vstack([p, p])) + reach)
    lows, highs = np.split(np.array(distribution.places(ends.T)).T[0], 2)

    # Indicators show a slow drift less than the values do. Pooled runs have their mean's status.
    own = trace_doubts(distribution.tamed(), method) if len(traces) == 1 else {}
    outcomes = []
    for k, (upper, lower) in enumerate(zip(at_most, less, strict=True)):
        wider = np.where(np.take(found.scale, upper) >= np.take(found.scale, lower), upper, lower)
        judged = (
            _doubt(ps[k], shares, list(dict.fromkeys(rows)))
            for rows in zip(upper, lower, strict=True)
        )
        doubts = own | {s: doubt for s, doubt in enumerate(judged) if doubt}
        doubts |= {s: doubt for s, doubt in own.items() if doubt.status != "too-short"}
        bounds = np.minimum(lows[k], values[k]), np.maximum(highs[k], values[k])
        outcomes.append(with_ends(found._some(wider), values[k], *bounds, doubts))
    return outcomes


def outcomes_of_quantile(
    p: float,
    trace: Trace,
    methods: Sequence[Method],
    level: float,
    workers: int,
    progress: Progress | None,
) -> list[Outcome]:
    outcomes = [quantile_outcomes([trace], [p], method, level, workers)[0] for method in methods]
    return [outcome if trace.source.table else outcome.of_series(0) for outcome in outcomes]
