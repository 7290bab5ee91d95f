"""An interval for the difference between two systems."""

from collections.abc import Sequence

from ._engine._difference import NAMES, difference_outcome
from ._engine._outcome import deliver_single
from ._inputs._source import single_source
from ._methods._method import Method
from ._methods._resolve import resolve
from ._result import Single
from ._support._checks import check_level, flag
from ._support._errors import InputValueError, in_run
from ._support._types import Data, Discard, Times


def compare(
    y1: Data,
    y2: Data,
    method: str | Method = "auto",
    *,
    paired: bool = False,
    confidence_level: float = 0.95,
    discard: Discard = 0,
    times: Sequence[Times] | None = None,
) -> Single:
    """Put an interval on the steady-state mean of `y1` less that of `y2`.

    Parameters
    ----------
    y1, y2 : array_like or path
        One trace of each system, in memory or stored.
    method : str or method, default "auto"
        As for `interval`.
    paired : bool, default False
        If False, the runs must be independent; their lengths and variances may differ. Each gets
        its own interval, and the arms are added in quadrature, which errs on the wide side. If
        True, they share their random numbers, and the method is applied to ``y1 - y2``.
    confidence_level : float, default 0.95
        The share of runs in which the interval should hold the true value.
    discard : int, float or "auto", default 0
        How many leading observations, or what share, to drop from each run. Runs that are paired
        value by value both lose the longer of their warm-ups.
    times : pair of array_like, optional
        The stamps of each run. A run ends at its last stamp. Paired runs whose stamps differ are
        first averaged over equal cells of their time, 65,536 at most.

    Returns
    -------
    Interval
        `n` and `discarded` count both runs, or pairs if `paired`.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. Whatever the method, each run is judged as ``"auto"`` would
        judge it, and the gravest doubt is passed on.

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
    chosen = resolve(method)
    level = check_level(confidence_level)
    paired = flag("paired", paired)
    if times is not None and (
        not isinstance(times, list | tuple) or len(times) != 2 or any(t is None for t in times)
    ):
        raise InputValueError(
            f"times must be a pair, (stamps of y1, stamps of y2); got {times!r:.60}"
        )
    sources = []
    for k, y in enumerate((y1, y2)):
        with in_run(k, NAMES[k]):
            sources.append(single_source(y, None if times is None else times[k]))
    outcome = difference_outcome(sources, chosen, level, discard, paired)
    return deliver_single(outcome, lambda k: NAMES[k])
