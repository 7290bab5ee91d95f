"""An interval for a function of several steady-state means."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import cast

from ._engine._delta import function_outcome
from ._engine._outcome import deliver, deliver_single, join
from ._engine._request import refuse_streams
from ._inputs._derived import stacked
from ._inputs._source import Source
from ._inputs._start import since
from ._methods._method import Method
from ._methods._resolve import resolve
from ._result import Interval
from ._support._checks import check_level, worker_count
from ._support._errors import InputTypeError, InputValueError, in_run
from ._support._types import Data, Discard, Stamp, Times


def _sources(
    traces: Data | Sequence[Data],
    axis: int,
    times: Times | None,
    end: Stamp | None,
    weights: Data | None,
) -> list[Source]:
    refuse_streams(traces)
    if isinstance(traces, Mapping):
        raise InputTypeError("traces must be a list, in the order of the function's arguments")
    if not isinstance(traces, list | tuple) or (traces and isinstance(traces[0], numbers.Number)):
        return [Source(cast(Data, traces), axis, times, end, weights)]
    if not traces:
        raise InputValueError("traces is empty; give one for each argument of the function")
    sources = []
    for k, y in enumerate(traces):
        with in_run(k, f"trace {k}"):
            refuse_streams(y)
            # The first carries the times for all.
            sources.append(Source(y, axis) if k else Source(y, axis, times, end, weights))
    if len(shapes := {source.array.shape for source in sources}) > 1:
        raise InputValueError(
            f"the traces must be of one run, and so of one shape; got {sorted(shapes)}. For "
            "independent runs, see compare"
        )
    return sources


def function_of_means(
    f: Callable[..., float],
    traces: Data | Sequence[Data],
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
    """Put a confidence interval on a smooth function of the steady-state means of several traces.

    This is the delta method: the function's gradient is found by differences, and the method is
    applied to the gradient times the traces, which allows for their correlation.

    Parameters
    ----------
    f : callable
        Takes a number for each trace, and gives a number.
    traces : list of array_like or path, or a table
        Traces of one run, value for value. One table stands for its series. A list of tables gives
        an interval for each of their series.
    method, confidence_level, axis, times, end, weights, start, discard, workers
        As for `interval`. With ``discard="auto"``, all lose the longest of their warm-ups.

    Returns
    -------
    Interval
        Its `estimate` is `f` of the means.

    Raises
    ------
    ValueError, TypeError
        If `f` raises an error or gives no finite number, at the means or very near them.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. It is ``"nonlinear"`` if `f` bends too much across the means'
        uncertainty, as near a zero denominator.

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
    if not callable(f):
        raise InputTypeError(f"f must be a function of the means, given first; got {f!r:.60}")
    chosen = resolve(method)
    level = check_level(confidence_level)
    threads = worker_count(workers)
    first, *others = _sources(traces, axis, times, end, weights)
    first = since(first, start)
    if first.table and isinstance(traces, list | tuple):
        sources = [first, *others]
        tables = (stacked(sources, slice(s, s + 1)) for s in range(first.series))
        return deliver(
            [join([function_outcome(f, t, chosen, level, discard, threads) for t in tables])]
        )[0]
    table = stacked([first, *others], slice(0, first.series))
    return deliver_single(function_outcome(f, table, chosen, level, discard, threads).of_series(0))
