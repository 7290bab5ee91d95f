"""What to keep of a trace: how long its warm-up is, whether one is left, and a subsample."""

from typing import Any, Literal

import numpy as np

from .._estimates._bias_test import bias_test
from .._estimates._cut import cut, find_warmups
from .._estimates._estimate import estimate
from .._estimates._settings import settings_of
from .._estimates._statistic import MEAN
from .._estimates._thinning import thinned
from .._inputs._from_arrays import Given, is_stream, table_given
from .._methods._auto import Auto
from .._result import BiasTest, TraceWarning
from .._support._checks import one_of
from .._support._errors import InputTypeError, InputValueError
from .._support._report import warn
from .._support._types import Array, Counts, Data, Discard, Stamp, Times
from ._delivery import deliver


def _shaped(values: Array, given: Given) -> Any:
    """Drop the axes of (runs, series) that the user's data did not have."""
    values = values if given.table else values[:, 0]
    values = values if len(given.runs) > 1 else values[0]
    return values if values.ndim else values.item()


def warmup_length(
    y: Data,
    *,
    axis: int = 0,
    times: Times | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    period: float | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> int | Counts:
    """Return how many leading observations ``discard="auto"`` drops.

    It is the later of two cuts. MSER cuts where the rest has the smallest naive standard error,
    provided that what goes is out of line from its very start. A fitted decay then finds the tail
    of a warm-up that hides in the noise, or under a cycle. The chains of a DataArray are averaged
    for that fit. At most half of the run's time is dropped.

    Parameters
    ----------
    y : array_like or path
        A trace or a table of traces, in memory or stored.
    axis, times, end, weights, start, period, workers, progress
        As for `interval`.

    Returns
    -------
    int, or an array of them for a table
        The number of leading values to drop, with those before `start`. For the chains of a
        DataArray, the first axis has an entry for each.

    Warns
    -----
    TraceWarning
        If the trace has not settled by halfway. The result is then that half. Also if it ends in
        a constant, as a halted run does. The result is then 0.

    See Also
    --------
    initialization_bias_test : Checks a warm-up of your choice.

    References
    ----------
    MSER is White's, from "An Effective Truncation Heuristic for Bias Reduction in Simulation
    Output", Simulation 69, 1997.

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.warmup_length([40, 20, 10] + [2, 1, 3] * 30)
    3
    """
    given = table_given(y, axis, times, end, weights)
    with settings_of([Auto()], 0.95, "auto", start, period, workers, progress) as settings:
        found = find_warmups(given.batch, settings)
    doubts = found.doubts()
    if doubts:
        first = min(doubts)
        advice = doubts[first].naming(given.run_names).advice
        which = f"{len(doubts)} of {given.runs[0].series} series do not settle; in series {first}, "
        warn(which + advice if given.table else advice, TraceWarning)
    counts = [
        [run.account(length).discarded for length in lengths]
        for run, lengths in zip(given.runs, found.lengths.tolist(), strict=True)
    ]
    return _shaped(np.array(counts), given)


def initialization_bias_test(
    y: Data,
    *,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    axis: int = 0,
    times: Times | None = None,
    end: Stamp | None = None,
    discard: int | float = 0,
    workers: int | None = None,
    progress: bool = False,
) -> BiasTest:
    """Test whether a run starts at a different level from the one at which it goes on.

    The statistic is the area under the standardized time series, weighted by 1 - t, over its
    standard error, which comes from the slowest cosines of the second half of the run. Without a
    bias it has about Student's law.

    Parameters
    ----------
    y : array_like or path
        A trace or a table of traces, in memory or stored.
    alternative : {"two-sided", "less", "greater"}
        ``"less"`` looks for a start that is too low, such as that of an empty queue.
    axis, times, end, workers, progress
        As for `interval`.
    discard : int or float, default 0
        How many observations, or what share, to drop first, to check a warm-up of your choice.

    Returns
    -------
    result
        With `statistic`, which is positive if the run starts high, and `pvalue`. They are arrays
        for a table, and for the chains of a DataArray, each of which is tested by itself.

    Warns
    -----
    TraceWarning
        If the second half is too short or too regular to give a standard error.

    See Also
    --------
    warmup_length : Estimates how much to drop.

    References
    ----------
    Schruben, "Overview of Standardized Time Series".

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> y = np.random.default_rng(1).normal(size=5000)
    >>> y[:500] -= 1
    >>> sts.initialization_bias_test(y).pvalue < 0.001
    True
    >>> sts.initialization_bias_test(y, discard=500).pvalue < 0.001
    False
    """
    one_of("alternative", alternative, ("two-sided", "less", "greater"))
    if isinstance(discard, str):
        raise InputValueError(
            f"discard must be a number of observations; got {discard!r}. A warm-up chosen from "
            "the same data would void the p-value"
        )
    given = table_given(y, axis, times, end)
    with settings_of([], discard=discard, workers=workers, progress=progress) as settings:
        by_run = [bias_test(run, settings, alternative) for run in given.runs]
    statistic, pvalue, doubtful = map(np.array, zip(*by_run, strict=True))
    if doubtful.any():
        where = ""
        if doubtful.size > 1:
            where = (
                f"in {doubtful.sum()} of {doubtful.size} series (first in {doubtful.argmax()}), "
            )
        warn(
            f"{where}the second half of the trace is constant or holds too few independent "
            "values, so the p-value should not be trusted; run several times longer",
            TraceWarning,
        )
    return BiasTest(_shaped(statistic, given), _shaped(pvalue, given))


def thin(
    y: Data,
    *,
    axis: int = 0,
    times: Times | None = None,
    end: Stamp | None = None,
    start: Stamp | None = None,
    discard: Discard = "auto",
    period: float | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Counts:
    """Return the indices of a nearly independent subsample, after the warm-up.

    Use it for a tool that needs independent values, such as MBAR or a bootstrap. For an interval,
    give the whole trace to `interval`: thinning only loses precision.

    The values are one correlation time apart, as `summary` reports it, and further if their
    squares stay correlated for longer, as in an oscillation. The spacing need not be a whole
    number. A strict cycle never loses its correlation, so remove it first.

    Parameters
    ----------
    y : array_like or path
        A trace, in memory or stored. For a table, or the chains of a DataArray, one set of indices
        serves all the series: it has their longest warm-up and their widest spacing.
    times : array_like, optional
        The indices are then those of the values that hold at evenly spaced times, so that each
        counts equally. A value that lasts long may come more than once.
    discard : int, float or "auto", default "auto"
        The warm-up, as for `interval`.
    axis, end, start, period, workers, progress
        As for `interval`.

    Returns
    -------
    ndarray of int
        In rising order, and counted from the start of `y`.

    Warns
    -----
    TraceWarning
        If the status of the mean's interval is not ``"ok"``. The spacing is then in doubt too.

    See Also
    --------
    warmup_length : Gives the first of these indices alone.

    Examples
    --------
    >>> import stskernels as sts
    >>> y = sts.models.AR1(0.9, start=100, rng=1).draw(100_000)
    >>> kept = sts.thin(y)
    >>> bool(kept[0] > 10 and 4000 < kept.size < 6000)
    True
    """
    if is_stream(y):
        raise InputTypeError(
            "an accumulator or an iterator does not keep the values to choose from; store them, "
            "for example in a .npy file, which is read at any size"
        )
    given = table_given(y, axis, times, end)
    with settings_of([Auto()], 0.95, discard, start, period, workers, progress) as settings:
        sample = cut(given.batch, settings)
        (mean,) = estimate(sample, MEAN, settings.methods, settings.level, keep_squares=True)
        indices = thinned(sample, mean)
    deliver(
        [mean.outcome],
        shape=given.shape,
        series_names=given.series_names,
        run_names=given.run_names,
    )
    return indices
