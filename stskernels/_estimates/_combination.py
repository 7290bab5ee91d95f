"""Weighted sums of the estimates of several systems, and through them any smooth function."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from .._methods._spectrum import FINE_CELLS
from .._scan._ragged_array import Ragged, bounds_of
from .._scan._runs import Runs, StandIn
from .._support._errors import InputValueError
from .._support._types import Array, Counts
from ._linear_map import Elements, Function, LinearMap
from ._outcome import Outcome, build_outcome
from ._pairing import mean_of_sums, weighted_cells
from ._systems import Systems

_MOST_DEGREES = 1e6


def _arms_in_quadrature(half_widths: Array, leans: Array) -> tuple[Array, Array]:
    """This keeps each system's own law, and errs on the wide side if degrees of freedom are few."""
    return np.hypot.reduce(half_widths - leans), np.hypot.reduce(half_widths + leans)


def _satterthwaite_arms(
    half_widths: Array, leans: Array, errors: Array, level: float
) -> tuple[Array, Array]:
    """Pool the degrees of freedom that the systems' own widths imply. Their skew averages out."""
    p = (1 + level) / 2
    error = np.hypot.reduce(errors)
    shares = (errors / np.where(error, error, 1)) ** 2
    least = special.stdtrit(_MOST_DEGREES, p)
    own = np.maximum(half_widths / np.where(errors, errors, np.inf), least)
    degrees = 1 / np.maximum((shares**2 / special.stdtridf(p, own)).sum(axis=0), 1 / _MOST_DEGREES)
    critical = special.stdtrit(degrees, p)
    lean = (leans * shares * critical / own).sum(axis=0)
    return critical * error - lean, critical * error + lean


@np.errstate(over="ignore", invalid="ignore")  # a ratio may be beyond float64
def independent_sums(
    systems: Outcome, terms: Counts, weights: Array, *, satterthwaite: bool
) -> Outcome:
    """Return a sum for each column of `terms`, which are systems, with their `weights`."""
    sizes = abs(weights)
    below, above = systems.arms
    half_widths = sizes * systems.half_width[terms]
    leans = weights * ((above - below) / 2)[terms]
    errors = sizes * systems.standard_error[terms]
    if satterthwaite:
        below, above = _satterthwaite_arms(half_widths, leans, errors, systems.level)
    else:
        below, above = _arms_in_quadrature(half_widths, leans)
    scale = np.hypot.reduce(sizes * systems.scale[terms])
    critical = systems.critical_value[terms[0]]
    return build_outcome(
        mean=(weights * systems.mean[terms]).sum(axis=0),
        scale=scale,
        standard_error=np.hypot.reduce(errors),
        critical_value=np.divide((below + above) / 2, scale, out=critical, where=scale > 0),
        shift=(above - below) / 2,
        level=systems.level,
        method=systems.method,
        n=systems.n[terms].sum(axis=0),
        discarded=systems.discarded[terms].sum(axis=0),
        doubts={},
    )


def _begins(partners: Sequence[Runs], durations: Array, searched: bool) -> Array:
    """Return when each partner's kept part begins, as (systems, runs). The first begins at 0."""
    if all((runs.duration == runs.n).all() for runs in partners):
        cuts = np.array([runs.discarded[:, 0] for runs in partners])
        return cuts - cuts.min(axis=0)
    return (durations.max(axis=0) - durations) * searched  # runs on a clock end together


def _paired_sums(systems: Systems, weights: Array) -> Outcome:
    """Add the systems' cells, run by run, each at its own place in time. Then judge the sums."""
    sides = [systems.side(np.array([k])) for k in range(len(systems.names))]
    partners = [side.influence() for side in sides]
    first = sides[0].batch
    durations = np.array([runs.duration[:, 0] for runs in partners])
    begins = _begins(partners, durations, first.searched)
    spans = (begins + durations).max(axis=0)
    steps = np.array([runs.steps[:, 0] for runs in partners])
    most = max(FINE_CELLS, systems.method._fewest_values())
    counts = np.clip(steps.max(axis=0), systems.method._fewest_values() * (spans.size == 1), most)
    starts = bounds_of(counts)
    table = np.zeros((len(sides), starts[-1]))
    for row, side, runs, begin, duration in zip(
        table, sides, partners, begins, durations, strict=True
    ):
        own = np.clip(np.round(counts * duration / spans), 1, counts).astype(np.int64)
        places = starts[:-1] + np.minimum(np.round(counts * begin / spans), counts - own)
        cells = weighted_cells(runs, own[:, None], side.batch.slope[side.series])
        flat = np.arange(cells.values.size) + cells.repeated(places.astype(np.int64) - cells.starts)
        row[flat] = cells.values * cells.repeated(counts / own)
    shares = np.mean([runs.shares[:, 0] for runs in partners], axis=0)
    sums = Ragged.of_runs(weights @ table / shares.repeat(counts), counts)
    n = np.max([runs.n for runs in partners], axis=0)
    stand_in = StandIn(n, partners[0].discarded, shares[:, None])
    found = mean_of_sums(partners[0].of_cells(sums, stand_in), first, systems.method)
    if (durations == spans).all():
        return found
    # Where a partner is missing, the sum varies otherwise. Each system is judged by itself too.
    kept = {k: d for k, d in found.doubts.items() if d.status not in ("unsettled", "heavy-tailed")}
    return found._replace(doubts=kept)


def combination(systems: Systems, function: Callable[[Array], Any]) -> tuple[Outcome, Elements]:
    """Return a function of all the systems' estimates, with a result for each of its elements."""
    if systems.periods.any():
        raise InputValueError(
            "angles wrap round, so a function of them would jump; call compare for their "
            "differences, or combine their sines and cosines"
        )
    own = systems.outcome
    errors = own.standard_error
    # A design whose estimate is exact still passes on its doubts.
    units = np.where(errors, errors, np.maximum(errors.max(), np.spacing(abs(own.mean))))
    linear = LinearMap(
        Function(function, "a Series of the estimates"),
        own.mean,
        units,
        np.eye(errors.size)[errors > 0],
        (own.half_width / units)[errors > 0],
    )
    if systems.paired and systems.smooth.all():
        sums = _paired_sums(systems, linear.slopes)
    else:
        terms = np.indices(linear.slopes.T.shape)[0]
        sums = independent_sums(own, terms, linear.slopes.T, satterthwaite=True)
    doubts = {k: doubt.within(systems.names[k]) for k, doubt in own.doubts.items()}
    found = linear.finish(sums, linear.inherited(doubts), sums.half_width)
    return found, linear.elements
