"""An interval on one statistic of a trace, or of each series of a table."""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from .._estimates._cut import Batch, cut
from .._estimates._elements import estimate_elements
from .._estimates._estimate import estimate, estimate_each_series
from .._estimates._function import function_of
from .._estimates._outcome import in_turn
from .._estimates._quantile import quantiles
from .._estimates._settings import Settings, settings_of
from .._estimates._statistic import MEAN, Statistic
from .._estimates._variance import VARIANCE
from .._estimates._variance_constant import VARIANCE_CONSTANT
from .._inputs._from_arrays import (
    FIRST_AXIS,
    Given,
    check_indexes,
    field_given,
    is_stream,
    side_by_side,
    stream_given,
)
from .._methods._method import Method
from .._methods._resolve import resolve
from .._result import Interval
from .._scan._chunked import ChunkedRuns
from .._scan._source import same_steps
from .._support._checks import share
from .._support._errors import InputTypeError, InputValueError
from .._support._types import Chunks, Data, Discard, Stamp, Times
from ._delivery import deliver


def _estimates(
    y: Data | Chunks,
    axis: int,
    times: Times | Chunks | None,
    end: Stamp | None,
    weights: Data | None,
    statistic: Statistic,
    settings: Settings,
) -> list[Interval]:
    with settings:
        if is_stream(y):
            return stream_estimates(y, axis, (times, end, weights), statistic, settings)
        given = field_given(y, axis, times, end, weights)
        return estimates_of(given, statistic, settings, strict=len(given.shape) < 2)


def estimates_of(
    given: Given, statistic: Statistic, settings: Settings, *, strict: bool
) -> list[Interval]:
    return deliver(
        estimate_elements(given.runs, statistic, settings, strict=strict),
        statistic.name,
        shape=given.shape,
        series_names=given.series_names,
        run_names=given.run_names,
    )


def stream_estimates(
    y: object,
    axis: int,
    stamps: tuple[object, Stamp | None, object],
    statistic: Statistic,
    settings: Settings,
) -> list[Interval]:
    """Return an interval by each method, which is a table's if the stream has columns."""
    sources, stream = stream_given(y, axis, stamps, settings, statistic.counts_values)
    batches = (Batch(ChunkedRuns([source])) for source in sources)
    by_series = [estimate_each_series(batch, statistic, settings) for batch in batches]
    outcomes = list(map(in_turn, zip(*by_series, strict=True)))
    shape = (stream._series,) if stream._series else ()
    return deliver(outcomes, statistic.name, shape=shape, series_names=stream._names)


def interval(
    y: Data | Chunks,
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    axis: int = FIRST_AXIS,
    times: Times | Chunks | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    period: float | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Interval:
    """Put a confidence interval on the steady-state mean of a trace.

    Parameters
    ----------
    y : array_like, path, Accumulator or iterator
        The trace, a table or a field. A memory map, the path of a ``.npy`` file, an HDF5, Zarr
        or Dask array, or anything else with `shape`, `dtype` and slicing is read in chunks. An
        iterator of chunks goes through an `Accumulator`.
    method : str or method, default "auto"
        Such as ``"permuted-area:5"`` or ``Permuted(Area(), 5)``. ``"auto"`` is the best choice
        that this release knows, and may improve; a named method's numbers do not change.
    confidence_level : float, default 0.95
        The share of runs in which the interval should hold the true value.
    axis : int, default 0
        The axis along which time runs. The default gives an interval for each column of a table.
        With more than two dimensions it must be given, so that chains are not taken for steps.
        An xarray DataArray needs none if a dimension is named ``draw``, ``step`` or ``time``. A
        dimension ``chain`` or ``walker`` before that one holds runs, which are pooled.
    times : array_like, optional
        A stamp for each value, as numbers or datetime64. Each value holds until the next stamp.
    end : number or datetime64, optional
        When the last value ends. By default, at its own stamp.
    weights : array_like, optional
        How much each value counts, 0 or more: a row of weight w is a step of length w. Not
        together with `times`.
    start : number or datetime64, optional
        Drop what lies before this time. The value that spans it counts from then on.
    discard : int, float or "auto", default 0
        How many leading observations to drop. A float below 1 is a share of them, and ``"auto"``
        drops `warmup_length` of them. With `start` too, the later cut holds.
    period : float, optional
        The values are angles with this period. Their circular mean lies within half a period of
        0, and the ends may lie beyond.
    workers : int, optional
        The number of threads. By default large jobs use all cores. It never changes the result.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    Interval
        For a table or a field, its numbers and its status are arrays, in the shape of the other
        axes. An element of a field that has NaN is ``"invalid"``, as is a column of nothing else.

    Raises
    ------
    ValueError, TypeError
        For NaN, infinite, masked or non-numeric values, too few values, or a bad argument.

    Warns
    -----
    TraceWarning
        If the interval's `status` is not ``"ok"``.

    See Also
    --------
    summary : A labelled table for frames, chains and files.
    intervals : Several methods in the same passes.
    quantile : The same for a quantile.
    plot : Shows what lies behind a status.

    References
    ----------
    Schruben, "Overview of Standardized Time Series".

    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> import stskernels as sts
    >>> y = [6, 2, 6, 4, 8, 3, 2, 3, 9, 7, 9, 8, 5, 3, 5, 6, 2, 9, 5, 1, 4, 1, 3]
    >>> sts.interval(y, "permuted-area:4", confidence_level=0.90)
    4.8 ± 1.1, 90% interval [3.8, 5.9] (permuted-area:4, n = 23)
    """
    methods = [resolve(method)]
    settings = settings_of(methods, confidence_level, discard, start, period, workers, progress)
    return _estimates(y, axis, times, end, weights, MEAN, settings)[0]


def intervals(
    y: Data | Chunks,
    methods: Iterable[str | Method],
    *,
    confidence_level: float = 0.95,
    axis: int = FIRST_AXIS,
    times: Times | Chunks | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    period: float | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> list[Interval]:
    """Apply several methods to one trace, sharing each pass over the data.

    Parameters
    ----------
    y, confidence_level, axis, times, end, weights, start, discard, period, workers, progress
        As for `interval`.
    methods : iterable of str or method
        Each as for `interval`.

    Returns
    -------
    list of Interval
        In the order of `methods`.

    See Also
    --------
    interval : One method.

    Examples
    --------
    >>> import stskernels as sts
    >>> a, b = sts.intervals([1, 3, 2, 6, 4, 2], ["batch-means:3", "permuted-area:3"])
    >>> a.mean, b.method
    (3.0, 'permuted-area:3')
    """
    if isinstance(methods, str | Method):
        raise InputTypeError(
            f"methods must be a list; got {methods!r}. For one method, call interval"
        )
    chosen = [resolve(method) for method in methods]
    if not chosen:
        raise InputValueError("methods is empty; name at least one, such as 'auto'")
    settings = settings_of(chosen, confidence_level, discard, start, period, workers, progress)
    return _estimates(y, axis, times, end, weights, MEAN, settings)


def quantile(
    y: Data,
    p: float,
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    axis: int = FIRST_AXIS,
    times: Times | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Interval:
    """Put a confidence interval on a quantile of a trace's steady-state distribution.

    The estimate is exact at any size: it is ``np.quantile(y, p, method="inverted_cdf")``, weighted
    by time if there are stamps. The method puts an interval on the share of the time that the trace
    is at most the estimate, and the ends are the values of the trace that this interval calls for.

    Parameters
    ----------
    y : array_like, path, Accumulator or iterator
        A trace or a table of traces, in memory, stored or in Dask. From a long accumulator or
        iterator, the estimate is close and not exact, and the interval allows for that.
    p : float
        Strictly between 0 and 1. For several, `summary` shares the passes among them.
    method, confidence_level, axis, times, end, weights, start, discard, workers, progress
        As for `interval`.

    Returns
    -------
    Interval
        Its `estimate` is the quantile. On whole numbers it may have no width.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. A tail that the run has seldom visited is ``"too-short"``.

    See Also
    --------
    summary : Takes several quantiles, and pools them over runs.

    Examples
    --------
    >>> import stskernels as sts
    >>> waits = sts.models.MM1Waits(0.5, rng=1).draw(100_000)
    >>> r = sts.quantile(waits, 0.95)
    >>> r.low < 4.605 < r.high  # the true one is 2 log 10
    True
    """
    if isinstance(p, Iterable) and not isinstance(p, str) and np.ndim(p):
        raise InputTypeError(f"p must be one number; got {p!r:.60}. For several, call summary")
    statistic = quantiles([share("p", p, 0.95)])
    methods = [resolve(method)]
    settings = settings_of(methods, confidence_level, discard, start, None, workers, progress)
    return _estimates(y, axis, times, end, weights, statistic, settings)[0]


def variance(
    y: Data,
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    axis: int = FIRST_AXIS,
    times: Times | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Interval:
    """Put a confidence interval on the variance of a trace's steady-state distribution.

    The estimate is ``np.var(y)``, weighted by time if there are stamps. The method is applied to
    the squared deviations from the mean, averaged over at most 61,440 equal cells of time, so the
    data are read once. No end is negative.

    Parameters
    ----------
    y : array_like, path, Accumulator or iterator
        A trace or a table of traces, in memory, stored or in Dask.
    method, confidence_level, axis, times, end, weights, start, discard, workers, progress
        As for `interval`.

    Returns
    -------
    Interval
        Its `estimate` is the variance of the values, not that of their mean.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``.

    See Also
    --------
    function_of_means : Any smooth function of several means.

    Examples
    --------
    >>> import stskernels as sts
    >>> r = sts.variance(sts.models.AR1(0.5, rng=2).draw(100_000))
    >>> r.low < 4 / 3 < r.high
    True
    """
    methods = [resolve(method)]
    settings = settings_of(methods, confidence_level, discard, start, None, workers, progress)
    return _estimates(y, axis, times, end, weights, VARIANCE, settings)[0]


def variance_constant(
    y: Data,
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    axis: int = FIRST_AXIS,
    times: Times | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Interval:
    """Put a confidence interval on the variance constant, σ² = lim n·var(mean).

    It is the sum of the autocovariances over all lags, negative ones too. With time stamps it is
    their integral over time, so a Green-Kubo integral is half of it.

    Parameters
    ----------
    y : array_like, path, Accumulator or iterator
        A trace, a table or a field, in memory, stored or in Dask. It is read once.
    method : str or method, default "auto"
        ``"auto"`` fits the spectrum near frequency zero, and allows for values that are not normal.
        A named method whose law is Student's gives its own estimate, with the χ² interval.
    confidence_level, axis, times, end, weights, start, discard, workers, progress
        As for `interval`.

    Returns
    -------
    Interval
        Its `estimate` is σ². Over the variance of the values, that is the correlation time.

    Raises
    ------
    ValueError
        For a named method whose law is not Student's.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. With a drift or long memory, σ² may not exist.

    See Also
    --------
    Study : Pools runs or components, with the statistic ``"variance-constant"``.

    Examples
    --------
    >>> import stskernels as sts
    >>> r = sts.variance_constant(sts.models.AR1(0.5, rng=2).draw(100_000))
    >>> r.low < 4 < r.high
    True
    """
    methods = [resolve(method)]
    settings = settings_of(methods, confidence_level, discard, start, None, workers, progress)
    return _estimates(y, axis, times, end, weights, VARIANCE_CONSTANT, settings)[0]


def _arguments(
    traces: Sequence[Data], axis: int, times: Times | None, end: Stamp | None, weights: Data | None
) -> list[Given]:
    """Return the runs of each argument of a function. The first carries the times for all."""
    if not traces:
        raise InputValueError("traces is empty; give one for each argument of the function")
    named = {f"trace {k}": y for k, y in enumerate(traces)}
    check_indexes(named)
    quantities: list[Given] = []
    for name, y in named.items():
        if hasattr(y, "__next__"):
            raise InputTypeError(f"{name} is an iterator; give one iterator of tables instead")
        stamps = (None, None, None) if quantities else (times, end, weights)
        quantities.append(field_given(y, axis, *stamps, name))
    shapes = {(len(own.runs), own.runs[0].size, own.shape) for own in quantities}
    if any(map(is_stream, traces)):
        first = quantities[0].runs[0]
        if not all(same_steps(first, runs[0]) for runs, *_ in quantities):
            raise InputValueError(
                "the accumulators were not updated at the same steps, so they cannot be combined; "
                "use one Accumulator(columns=[...]) for all the measures"
            )
    if len(shapes) > 1:
        found = sorted(
            {(len(runs),) * (len(runs) > 1) + runs[0].array.shape for runs, *_ in quantities}
        )
        raise InputValueError(
            f"the traces must come from one run, and so have the same shape; got {found}. For "
            "independent runs, see compare"
        )
    return quantities


def function_of_means(
    f: Callable[..., Any],
    traces: Data | Sequence[Data],
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    axis: int = FIRST_AXIS,
    times: Times | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Interval:
    """Put a confidence interval on a smooth function of the steady-state means of several traces.

    This is the delta method: the function's gradient is found by differences, and the method is
    applied to the gradient times the traces, which allows for their correlation.

    Parameters
    ----------
    f : callable
        Takes a number for each trace, and gives a number, or an array, a dict or a Series of them.
        It is called at most 12 times for each trace, so it may be a fit.
    traces : list of array_like or path, or a table
        Traces of one run, value for value. One table, or an `Accumulator`, stands for its series.
        A list of tables gives an interval for each of their series.
    method, confidence_level, axis, times, end, weights, start, discard, workers, progress
        As for `interval`. With ``discard="auto"``, all lose the longest of their warm-ups.

    Returns
    -------
    Interval
        Its `estimate` is `f` of the means, in the same shape. Keys and labels become its `names`.
        An element that is not finite has the status ``"invalid"``.

    Raises
    ------
    ValueError, TypeError
        If `f` raises an error or gives no finite number, at the means or very near them.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. It is ``"nonlinear"`` if `f` bends too much across the means'
        uncertainty, as near a zero denominator.
    UserWarning
        If pandas series have different indexes, since their values are paired by position.

    See Also
    --------
    variance : The commonest such function, in one pass.

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> served = np.random.default_rng(1).poisson(4, 10_000)
    >>> cost = 10 + 2 * served
    >>> r = sts.function_of_means(lambda a, b: a / b, [cost, served])
    >>> r.low < 4.5 < r.high
    True
    """
    methods = [resolve(method)]
    settings = settings_of(methods, confidence_level, discard, start, None, workers, progress)
    statistic = function_of(f, settings.level)
    if isinstance(traces, Mapping):
        raise InputTypeError("traces must be a list, in the order of the function's arguments")
    listed = isinstance(traces, list | tuple) and not (
        traces and isinstance(traces[0], numbers.Number)
    )
    first = None  # of a list of arguments, whose series each get a result
    if is_stream(traces):
        sources, _ = stream_given(traces, axis, (times, end, weights), settings)
        tables = [side_by_side([[source] for source in sources], slice(0, 1))]
    elif listed:
        arguments = _arguments(cast(Sequence[Data], traces), axis, times, end, weights)
        first = arguments[0]
        columns = [argument.runs for argument in arguments]
        tables = [side_by_side(columns, slice(s, s + 1)) for s in range(first.runs[0].series)]
    else:
        runs = field_given(traces, axis, times, end, weights).runs
        tables = [side_by_side([runs], slice(0, runs[0].series))]
    with settings:
        samples = (cut(Given(own).batch, settings) for own in tables)
        found = [estimate(own, statistic, methods, settings.level)[0] for own in samples]
    elements = found[0].linearized.elements
    shape = (*(first.shape if first else ()), *elements.shape)
    names = tuple(map(str, elements.labels)) if elements.shape else first and first.series_names
    return deliver(
        [in_turn([own.outcome for own in found])],
        shape=shape,
        series_names=names if names and len(shape) == 1 else (),
        run_names=Given(tables[0]).run_names,
    )[0]
