"""An interval for a steady-state quantile."""

import functools
from collections.abc import Iterable

import numpy as np

from ._engine._analysis import Statistic
from ._engine._outcome import deliver
from ._engine._quantiles import outcomes_of_quantile
from ._engine._request import outcomes_of
from ._methods._method import Method
from ._result import Interval
from ._scan._order_statistics import WHOLE
from ._support._checks import share
from ._support._errors import InputTypeError
from ._support._types import Data, Discard, Stamp, Times


def quantile(
    y: Data,
    p: float,
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    axis: int = 0,
    times: Times | None = None,
    end: Stamp | None = None,
    weights: Data | None = None,
    start: Stamp | None = None,
    discard: Discard = 0,
    workers: int | None = None,
) -> Interval:
    """Put a confidence interval on a quantile of a trace's steady-state distribution.

    The estimate is exact at any size: it is ``np.quantile(y, p, method="inverted_cdf")``, weighted
    by time if there are stamps. The method puts an interval on the share of the time that the trace
    is at most the estimate, and the ends are the values of the trace that this interval calls for.

    Parameters
    ----------
    y : array_like or path
        A trace or a table of traces, in memory, stored or in Dask.
    p : float
        Strictly between 0 and 1. For several, `summary` shares the passes among them.
    method, confidence_level, axis, times, end, weights, start, discard, workers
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
    statistic = Statistic(functools.partial(outcomes_of_quantile, share("p", p, 0.95)), WHOLE)
    return deliver(
        outcomes_of(
            y,
            [method],
            confidence_level=confidence_level,
            axis=axis,
            times=times,
            end=end,
            weights=weights,
            start=start,
            discard=discard,
            workers=workers,
            statistic=statistic,
        )
    )[0]
