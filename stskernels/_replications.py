"""One interval from independent runs of the same system."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from ._assemble import ADVICE, ROUNDING, Outcome, check_enough, check_level, deliver
from ._laws._law import Student
from ._methods._auto import CELLS, fit
from ._methods._batch_means import Pooled
from ._methods._method import Method
from ._result import Interval
from ._trace._path import Path
from ._trace._schedule import run
from ._trace._trace import Source, Trace, discard_count, is_auto
from ._warmup import Warmup, find_warmups
from .kernels._threads import worker_count

_DISAGREE = 0.002  # the p-value below which runs are said to disagree


class _Run(NamedTuple):
    n: int
    warmup: Warmup
    length: float
    mean: float
    spread: float
    area_error: float  # its standard error by the area, with one degree of freedom
    error: float  # and by "auto"
    degrees: float


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which trace an error is about."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"in {name}: {error}") from error


def one_series(y: Any, times: Any) -> Source:
    """Return the source of a trace that must not be a table."""
    source = Source(y, 0, times)
    if source.table:
        raise ValueError(
            f"expected one series; got a table of shape {source.array.shape}. Choose one column"
        )
    return source


def leading(source: Source, discard: Any, method: Method) -> Warmup:
    """Return what `discard` drops from one series, which must leave enough for the method."""
    if is_auto(discard):
        check_enough([method], source.size, 0)
        warmup = find_warmups(source, worker_count(None), None)[0]
    else:
        warmup = Warmup(discard_count(discard), None)
    check_enough([method], source.size, warmup.length)
    return warmup


def _summarise(y: Any, times: Any, discard: Any) -> _Run:
    source = one_series(y, times)
    warmup = leading(source, discard, Pooled(1))
    trace = Trace(source, warmup.length)
    whole, cut = Path(trace), Path(trace)
    jobs = [Pooled(1)._scale(whole), cut.cell_means(min(trace.steps, CELLS))]
    area, cells = run(trace, jobs, worker_count(None))
    found, spread = fit(cells), whole.spread.item()
    return _Run(
        trace.n,
        warmup,
        trace.length,
        (trace.reader.level + whole.offset).item(),
        spread,
        area.item() * spread,
        found.error.item() * cut.spread.item(),
        found.degrees.item(),
    )


def _listed(runs: Any, times: Any) -> tuple[list[Any], list[Any]]:
    if isinstance(runs, str | Mapping) or hasattr(runs, "iloc") or not isinstance(runs, Iterable):
        raise TypeError(f"runs must be a list of traces; got a {type(runs).__name__}")
    shape: Any = getattr(runs, "shape", ())
    if len(shape) == 2 and shape[0] > shape[1]:
        raise ValueError(
            f"got a table of shape {shape}, whose rows would be the runs; give list(table.T) if "
            "its columns are, and list(table) if its rows are"
        )
    runs = list(runs)
    if len(runs) < 2:
        raise ValueError(
            f"runs must hold at least 2 traces; got {len(runs)}. For one, call interval"
        )
    if times is None:
        return runs, [None] * len(runs)
    times = list(times) if isinstance(times, Iterable) else [times]
    if len(times) != len(runs) or any(stamps is None for stamps in times):
        raise ValueError(
            f"times must hold a sequence of stamps for each of the {len(runs)} runs; got "
            f"{sum(stamps is not None for stamps in times)} items"
        )
    return runs, times


def _disagreement(parts: list[_Run], roots: list[float], between: float) -> str | None:
    """Compare the scatter of the means with the runs' own errors, by an F test."""
    errors = [root * part.error for root, part in zip(roots, parts, strict=True)]
    own, b = math.hypot(*errors), len(parts)
    ratio = between / own * math.sqrt(b / (b - 1)) if own else math.inf
    degrees = b * b / sum(1 / part.degrees for part in parts)
    if not between or special.fdtrc(b - 1, degrees, ratio * ratio) >= _DISAGREE:
        return None
    size = f"{ratio:.1f} times as much as" if ratio < 1000 else "far more than"
    return (
        f"the runs disagree: their means differ {size} their own errors explain. Check that they "
        "are of one system, drop a warm-up, or run each longer; the method 'batch-means' does not "
        "rely on their own errors"
    )


def across_replications(
    runs: Iterable[Any],
    method: str = "pooled",
    *,
    confidence_level: float = 0.95,
    discard: int | Literal["auto"] = 0,
    times: Iterable[Any] | None = None,
) -> Interval:
    """Put one interval on the steady-state mean of several independent runs.

    Each of the b runs is a batch, and counts in proportion to its length.

    Parameters
    ----------
    runs : iterable of array_like or path
        At least two traces, in memory or stored. Their lengths may differ.
    method : {"pooled", "batch-means"}, default "pooled"
        ``"pooled"`` is Schruben's estimator: the scatter of the means and the area of each run,
        with 2b - 1 degrees of freedom. ``"batch-means"`` is the scatter alone, with b - 1; it is
        the safer one for short runs. Equal runs give ``pooled:b`` or ``batch-means:b`` of their
        concatenation.
    confidence_level : float, default 0.95
    discard : int or "auto", default 0
        How many leading observations to drop from each run.
    times : iterable of array_like, optional
        The stamps of each run. A run ends at its last stamp.

    Returns
    -------
    Interval
        `n` and `discarded` are totals.

    Warns
    -----
    TraceWarning
        If `status` is not ``"ok"``. Runs that differ by more than their own errors explain are
        ``"unsettled"``.

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.across_replications([[1, 3, 2, 6], [4, 2, 5], [3, 1, 4, 4]]).method
    'pooled:3'
    """
    level = check_level(confidence_level)
    runs, stamps = _listed(runs, times)
    b = len(runs)
    name = str(method).removesuffix(f":{b}")
    if name not in ("pooled", "batch-means"):
        raise ValueError(
            f"across replications, method must be 'pooled' or 'batch-means', and each of the {b} "
            f"runs is one batch; got {method!r}"
        )
    parts = []
    for k in range(b):
        with naming(f"run {k}"):
            parts.append(_summarise(runs[k], stamps[k], discard))

    total = math.fsum(part.length for part in parts)
    shares = np.array([part.length for part in parts]) / total
    roots = np.sqrt(shares)
    offsets = np.array([part.mean - parts[0].mean for part in parts])
    centre = math.fsum(shares * offsets)
    # Each square below estimates the variance of the overall mean; hypot cannot overflow.
    between = math.hypot(*(roots * (offsets - centre)))
    within = math.hypot(*(roots * [part.area_error for part in parts]))
    degrees = 2 * b - 1 if name == "pooled" else b - 1
    scale = math.hypot(between, within * (name == "pooled")) / math.sqrt(degrees)

    spread = max(part.spread for part in parts)
    if scale <= ROUNDING * spread:
        scale, status = 0.0, "degenerate" if spread else "constant"
        advice: str | None = ADVICE[status]
    else:
        late = (
            f"in run {k}, {p.warmup.unsettled}" for k, p in enumerate(parts) if p.warmup.unsettled
        )
        advice = next(late, None) or _disagreement(parts, roots.tolist(), between)
        status = "unsettled" if advice else "ok"
    mean, critical = parts[0].mean + centre, Student(degrees).critical_value(level)
    half = critical * scale
    interval = Interval(
        mean, mean - half, mean + half, half, scale, scale, critical, level, f"{name}:{b}",
        sum(part.n for part in parts), sum(part.warmup.length for part in parts), status,
    )  # fmt: skip
    return deliver([Outcome(interval, advice)])[0]
