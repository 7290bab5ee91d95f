"""An interval for the difference between two systems."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ._assemble import Outcome, check_level, deliver, measure
from ._methods import resolve
from ._methods._method import Method
from ._replications import leading, naming, one_series
from ._result import Interval
from ._trace._path import Path
from ._trace._schedule import run
from ._trace._source import gate, refuse_nonfinite
from ._trace._stored import page_releaser
from ._trace._trace import CHUNK, Source, Trace
from .kernels._jit import Array
from .kernels._threads import worker_count

_NAMES = ("y1", "y2")
_MOST_CELLS = 2**16


def _read(array: Any, steps: slice) -> Array:
    """Copy a slice, and let its pages go."""
    view = array[steps]
    chunk = gate(view, steps.start, False).astype(np.float64)
    if release := page_releaser(array):
        release(view)
    return chunk


class _Difference:
    """y1 - y2, as an array that is worked out a slice at a time."""

    dtype = np.dtype(np.float64)

    def __init__(self, sources: Sequence[Source]) -> None:
        self.arrays = [source.array for source in sources]
        self.shape = (sources[0].size,)

    def __getitem__(self, steps: slice) -> Array:
        chunks = []
        for name, array in zip(_NAMES, self.arrays, strict=True):
            with naming(name):
                chunks.append(_read(array, steps))
                refuse_nonfinite(chunks[-1], steps.start, None)
        with np.errstate(over="ignore"):  # the engine refuses it
            return chunks[0][0] - chunks[1][0]


def _same_stamps(first: Any, second: Any) -> bool:
    if first is second:
        return True
    spans = (slice(lo, lo + CHUNK) for lo in range(0, first.shape[0], CHUNK))
    return first.shape == second.shape and all(np.array_equal(first[s], second[s]) for s in spans)


def _paired(sources: list[Source], firsts: list[int], method: Method, level: float) -> Outcome:
    one, two = sources
    workers = worker_count(None)
    if _same_stamps(one.times, two.times):
        if one.size != two.size:
            raise ValueError(
                f"paired runs must be equally long; got {one.size} and {two.size} values. Cut the "
                "longer one, or use paired=False if they are independent"
            )
        trace = Trace(Source(_Difference(sources), 0, one.times), max(firsts))
        return measure(trace, [method], level, workers)[0]
    # The runs change at different moments, so they are paired over equal cells of time.
    n = max(source.size - first for source, first in zip(sources, firsts, strict=True))
    cells = []
    for name, source, first in zip(_NAMES, sources, firsts, strict=True):
        with naming(name):
            path = Path(Trace(source, first))
            count = max(min(n, _MOST_CELLS), method._fewest_values())
            means = run(path.trace, [path.cell_means(count)], workers)[0][0]
        cells.append(path.trace.reader.level + (path.offset + path.spread * means))
    interval, advice = measure(Trace(Source(cells[0] - cells[1])), [method], level)[0]
    return Outcome(replace(interval, n=n, discarded=max(firsts)), advice)


def _independent(sources: list[Source], firsts: list[int], method: Method, level: float) -> Outcome:
    parts, status, advice = [], "ok", None
    for name, source, first in zip(_NAMES, sources, firsts, strict=True):
        with naming(name):
            part, doubt = measure(Trace(source, first), [method], level, worker_count(None))[0]
        parts.append(part)
        if doubt and not advice:
            status, advice = part.status, f"in {name}, {doubt}"
    a, b = parts
    # Arms added in quadrature keep each run's own law and asymmetry.
    lean_a, lean_b = (((p.high - p.mean) - (p.mean - p.low)) / 2 for p in parts)
    below = math.hypot(a.half_width - lean_a, b.half_width + lean_b)
    above = math.hypot(a.half_width + lean_a, b.half_width - lean_b)
    mean, half, scale = a.mean - b.mean, (below + above) / 2, math.hypot(a.scale, b.scale)
    interval = Interval(
        mean, mean - below, mean + above, half, math.hypot(a.standard_error, b.standard_error),
        scale, half / scale if scale else a.critical_value, level, a.method, a.n + b.n,
        a.discarded + b.discarded, status,
    )  # fmt: skip
    return Outcome(interval, advice)


def compare(
    y1: Any,
    y2: Any,
    method: str | Method = "auto",
    *,
    paired: bool = False,
    confidence_level: float = 0.95,
    discard: int | Literal["auto"] = 0,
    times: Sequence[Any] | None = None,
) -> Interval:
    """Put an interval on the steady-state mean of `y1` less that of `y2`.

    Parameters
    ----------
    y1, y2 : array_like or path
        One trace of each system, in memory or stored.
    method : str or method, default "auto"
    paired : bool, default False
        If False, the runs must be independent; their lengths and variances may differ. Each gets
        its own interval, and the arms are added in quadrature, which errs on the wide side. If
        True, they share their random numbers, and the method is applied to ``y1 - y2``.
    confidence_level : float, default 0.95
    discard : int or "auto", default 0
        How many leading observations to drop from each run. Runs that are paired value by value
        both lose the longer of their warm-ups.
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
        If `status` is not ``"ok"``.

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> rng = np.random.default_rng(1)
    >>> r = sts.compare(rng.normal(5, 1, 4000), rng.normal(3, 2, 9000))
    >>> r.low < 2 < r.high
    True
    """
    chosen, level = resolve(method), check_level(confidence_level)
    if not isinstance(paired, bool | np.bool_):
        raise TypeError(f"paired must be True or False; got {paired!r}")
    if times is None:
        times = (None, None)
    elif not isinstance(times, list | tuple) or len(times) != 2 or any(t is None for t in times):
        raise ValueError(f"times must be a pair, (stamps of y1, stamps of y2); got {times!r:.60}")
    sources, warmups = [], []
    for name, y, stamps in zip(_NAMES, (y1, y2), times, strict=True):
        with naming(name):
            sources.append(one_series(y, stamps))
            warmups.append(leading(sources[-1], discard, chosen))
    firsts = [warmup.length for warmup in warmups]
    interval, advice = (_paired if paired else _independent)(sources, firsts, chosen, level)
    for name, warmup in zip(_NAMES, warmups, strict=True):
        if warmup.unsettled:
            interval, advice = (
                replace(interval, status="unsettled"),
                f"in {name}, {warmup.unsettled}",
            )
    return deliver([Outcome(interval, advice)])[0]
