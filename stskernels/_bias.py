"""A test for a warm-up that is still in the data."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from ._engine._outcome import ROUNDING, warn
from ._inputs._source import Source
from ._methods._auto import CELLS, fit, shortfall, slow_powers
from ._scan._passes import run_one
from ._scan._path import StandardizedPath
from ._scan._trace import Trace, groups
from ._support._checks import one_of, worker_count
from ._support._errors import InputValueError, TooFewValuesError
from ._support._types import Array, Data, Floats, Stamp, Times

_FEWEST = 8
_MOST_DEGREES = 16


class BiasTest(NamedTuple):
    """The statistic, positive if the run starts high, and its p-value. Arrays for a table."""

    statistic: float | Floats
    pvalue: float | Floats


def _statistics(trace: Trace, workers: int) -> tuple[Array, Array, Array]:
    """Return each series' statistic, its degrees of freedom, and whether to doubt them."""
    count = min(trace.steps, 2 * CELLS)
    cells = run_one(trace, StandardizedPath(trace).cell_means(count), workers)
    # By parts, ∫(1 - t) x dt weighs the data by (1 - t)² / 2, less its mean.
    weights = (1 - (np.arange(count) + 0.5) / count) ** 2
    weights -= weights.mean()
    area = (cells * weights).mean(axis=1) / weights.std()
    # The scale comes from the second half, which a warm-up has had the least chance to inflate.
    late = cells[:, count - count // 2 :]
    late = late - late.mean(axis=1, keepdims=True)
    # Only cosines well below the corner are used: "auto"'s own error is too cautious for a test.
    found = fit(late, trace.steps // 2)
    powers = slow_powers(late)[:, :_MOST_DEGREES]
    # Skew makes the two halves' variances differ more than χ² allows, so it costs degrees too.
    degrees = np.minimum(found.corner / 3, _MOST_DEGREES) / (1 + (found.skewness / 0.2) ** 2)
    degrees = np.clip(degrees.round(), 3, powers.shape[1])
    used = np.arange(powers.shape[1]) < degrees[:, None]
    error = np.sqrt(powers.mean(axis=1, where=used) * late.shape[1] / count)
    error *= error > ROUNDING
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where(abs(area) > ROUNDING, area / error, 0.0)
    return statistic, degrees, (error == 0) | (shortfall(found, trace.n // 2, wary=False) > 0)


def initialization_bias_test(
    y: Data,
    *,
    alternative: Literal["two-sided", "less", "greater"] = "two-sided",
    axis: int = 0,
    times: Times | None = None,
    end: Stamp | None = None,
    discard: int | float = 0,
    workers: int | None = None,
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
    axis, times, end, workers
        As for `interval`.
    discard : int or float, default 0
        How many observations, or what share, to drop first, to check a warm-up of your choice.

    Returns
    -------
    result
        With `statistic`, which is positive if the run starts high, and `pvalue`. They are arrays
        for a table.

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
    source = Source(y, axis, times, end)
    threads = worker_count(workers)
    first = source.steps_dropped(discard)
    if source.size - first < _FEWEST:
        raise TooFewValuesError("the test", _FEWEST, source.size, first, "Run longer")
    parts = [_statistics(Trace(source, first, g), threads) for g in groups(source, 8 * CELLS)]
    statistic, degrees, doubtful = map(np.concatenate, zip(*parts, strict=True))
    if alternative == "two-sided":
        pvalue = 2 * special.stdtr(degrees, -abs(statistic))
    else:
        pvalue = special.stdtr(degrees, statistic if alternative == "less" else -statistic)
    if doubtful.any():
        where = ""
        if source.table:
            where = (
                f"in {doubtful.sum()} of {source.series} series (first in {doubtful.argmax()}), "
            )
        warn(
            f"{where}the second half of the trace is constant or holds too few "
            "independent values, so the p-value should not be trusted; run several times longer"
        )
    return (
        BiasTest(statistic, pvalue) if source.table else BiasTest(statistic.item(), pvalue.item())
    )
