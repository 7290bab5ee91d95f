"""Several runs in hand: pool those of one system, or compare those of two."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._estimates._settings import settings_of
from .._estimates._spelling import statistic_named
from .._estimates._statistic import MEAN
from .._inputs._from_arrays import (
    check_indexes,
    quantities_given,
    runs_given,
    series_given,
    tables_given,
)
from .._inputs._items import is_trace
from .._methods._method import Method
from .._methods._resolve import resolve_for_runs
from .._result import Interval, Single
from .._study._comparisons import compare_systems
from .._study._summaries import estimate_quantities
from .._support._checks import flag
from .._support._errors import InputTypeError, InputValueError
from .._support._types import Data, Discard, Stamp, Times
from ._delivery import deliver_single
from ._estimates import estimates_of

_NAMES = ("y1", "y2")


def across_replications(
    runs: Iterable[Data],
    method: str = "pooled",
    *,
    confidence_level: float = 0.95,
    axis: int | None = None,
    discard: Discard = 0,
    times: Iterable[Times] | None = None,
    weights: Iterable[Data] | None = None,
    start: Stamp | None = None,
    period: float | None = None,
    statistic: str = "mean",
    workers: int | None = None,
    progress: bool = False,
) -> Interval:
    """Put one interval on the steady-state mean of several independent runs.

    Each of the b runs is a batch, and counts in proportion to its length.

    Parameters
    ----------
    runs : iterable of array_like, path or Accumulator
        At least two traces, in memory or stored. Their lengths may differ. The dimensions of
        an xarray DataArray go by their names. Each run may also be one number, as from a
        terminating simulation. The interval is then Student's, tilted towards the skew unless the
        method is ``"batch-means"``.
    method : {"pooled", "batch-means", "auto"}, default "pooled"
        ``"auto"`` fits the runs' means and spectra together, and allows for skew and for short
        runs. It covers best.
        ``"pooled"`` is Schruben's estimator: the scatter of the means and the area of each run,
        with 2b - 1 degrees of freedom. ``"batch-means"`` is the scatter alone, with b - 1; it is
        the safer one for short runs. Equal runs give ``pooled:b`` or ``batch-means:b`` of their
        concatenation.
    confidence_level : float, default 0.95
        The share of runs in which the interval should hold the true value.
    axis : int, optional
        Each run is a table or a field, and time runs along this axis of it. The result then has
        arrays in the shape of the other axes, and an element that has NaN is ``"invalid"``.
    discard : int, float or "auto", default 0
        How many leading observations, or what share, to drop from each run. Under the method
        ``"auto"``, ``discard="auto"`` drops more than it would from one run, since less bias is
        tolerable.
    times : iterable of array_like, optional
        The stamps of each run. A run ends at its last stamp.
    weights : iterable of array_like, optional
        The weights of each run, all in one unit.
    start, period, workers, progress
        As for `interval`.
    statistic : str, default "mean"
        Or ``"variance"``, ``"sd"``, ``"variance-constant"``, a quantile such as ``"q0.95"``, or
        ``"above:10"``, the share of the values (or of the time) over 10. It is that of all the
        runs' values together.

    Returns
    -------
    Interval
        `n` and `discarded` are totals.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. Whatever the method, that is when the runs drift together,
        disagree, are too short or too heavy-tailed even together, or when one is constant, has
        halted, varies unlike the others, or repeats another. The warning names such runs.

    See Also
    --------
    summary : Pools labelled runs, chains and files.
    compare : For runs of two different systems.

    References
    ----------
    Schruben, "Overview of Standardized Time Series".

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.across_replications([[1, 3, 2, 6], [4, 2, 5], [3, 1, 4, 4]]).method
    'pooled:3'
    """
    methods = [resolve_for_runs(method)]
    settings = settings_of(methods, confidence_level, discard, start, period, workers, progress)
    chosen = statistic_named(statistic)
    if isinstance(runs, str | Mapping) or hasattr(runs, "iloc") or not isinstance(runs, Iterable):
        raise InputTypeError(f"runs must be a list of traces; got a {type(runs).__name__}")
    if axis is not None and len(runs := list(runs)) > 1 and is_trace(runs[0]):
        with settings:
            tables = tables_given(list(runs), axis, times, weights)
            return estimates_of(tables, chosen, settings, strict=False)[0]
    given = runs_given(runs, times, None, weights)
    count = sum(len(series.runs) for series in given)
    if count < 2 and not any(series.ready and series.ready.independent for series in given):
        raise InputValueError(
            f"runs must hold at least 2 traces; got {count}. For one, call interval"
        )
    quantities = quantities_given(given)
    with settings:
        results, errors = estimate_quantities(quantities, chosen, settings)
    if errors:
        raise errors[0]
    ((_, (outcome,)),) = results
    return deliver_single(outcome, chosen.name, quantities.run_names(0) if outcome.doubts else ())


def _pair(name: str, what: str, given: Sequence[Any] | None) -> Sequence[Any]:
    if given is None:
        return None, None
    if not isinstance(given, list | tuple) or len(given) != 2 or any(x is None for x in given):
        raise InputValueError(
            f"{name} must be a pair, ({what} of y1, {what} of y2); got {given!r:.60}"
        )
    return given


def compare(
    y1: Data | Sequence[Data],
    y2: Data | Sequence[Data],
    method: str | Method = "auto",
    *,
    paired: bool = False,
    confidence_level: float = 0.95,
    discard: Discard = 0,
    times: Sequence[Times] | None = None,
    weights: Sequence[Data] | None = None,
    start: Stamp | None = None,
    period: float | None = None,
    statistic: str = "mean",
    workers: int | None = None,
    progress: bool = False,
) -> Single:
    """Put an interval on the steady-state mean of `y1` less that of `y2`.

    Parameters
    ----------
    y1, y2 : array_like or path, or lists of them
        One trace of each system, in memory or stored. The runs in a list, or the chains of an
        xarray DataArray, are pooled as by `across_replications`.
    method : str or method, default "auto"
        As for `interval`.
    paired : bool, default False
        If False, the runs must be independent; their lengths and variances may differ. Each gets
        its own interval, and the arms are added in quadrature, which errs on the wide side. If
        True, they share their random numbers, and the method is applied to ``y1 - y2``.
        Several runs are paired in their order, and partners may then differ in length.
    confidence_level : float, default 0.95
        The share of runs in which the interval should hold the true value.
    discard : int, float or "auto", default 0
        How many leading observations, or what share, to drop from each run. Runs that are paired
        value by value both lose the longer of their warm-ups.
    times : pair of array_like, optional
        The stamps of each run. A run ends at its last stamp. Paired runs whose stamps differ are
        first averaged over equal cells of their time, 65,536 at most.
    weights : pair of array_like, optional
        The weights of each run.
    start, workers, progress
        As for `interval`.
    period : float, optional
        The values are angles, whose difference is taken the shorter way round.
    statistic : str, default "mean"
        Or ``"variance"``, ``"sd"``, ``"variance-constant"``, a quantile such as ``"q0.95"``, or
        ``"above:10"``, the share of the values (or of the time) over 10.

    Returns
    -------
    Interval
        `n` and `discarded` count both runs, or pairs if `paired`.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. Whatever the method, each run is judged as ``"auto"`` would
        judge it, and the gravest doubt is passed on.
    UserWarning
        If paired pandas series have different indexes, since their values go by position.

    See Also
    --------
    rank : For three systems or more.
    across_replications : For several runs of one system.

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> rng = np.random.default_rng(1)
    >>> r = sts.compare(rng.normal(5, 1, 4000), rng.normal(3, 2, 9000))
    >>> r.low < 2 < r.high
    True
    """
    chosen = resolve_for_runs(method)
    settings = settings_of([chosen], confidence_level, discard, start, period, workers, progress)
    compared = statistic_named(statistic)
    paired = flag("paired", paired)
    systems = zip(
        (y1, y2),
        _pair("times", "stamps", times),
        _pair("weights", "weights", weights),
        _NAMES,
        strict=True,
    )
    quantities = quantities_given(
        *(
            series_given(y, own_times, None, own_weights, name)
            for y, own_times, own_weights, name in systems
        )
    )
    with settings:
        outcome = compare_systems(quantities, _NAMES, 1, compared, settings, paired=paired)
    if paired and times is None:
        check_indexes({"y1": y1, "y2": y2})
    return deliver_single(outcome, "mean" if compared is MEAN else f"{compared.name} difference")
