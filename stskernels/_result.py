"""What the user gets back."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


class TraceWarning(UserWarning):
    """The interval should not be trusted. The message says why, and what to do.

    Examples
    --------
    >>> import warnings, stskernels as sts
    >>> with warnings.catch_warnings(action="ignore", category=sts.TraceWarning):
    ...     sts.interval([2.0] * 100).status
    'constant'
    """


def rounded(value: float, half_width: float) -> str:
    """Write `value` down to the second significant digit of `half_width`."""
    if not 0 < half_width < math.inf:
        return f"{value:.15g}"
    last = int(f"{half_width:.1e}".partition("e")[2]) - 1
    if -8 <= last <= 5 and abs(value) < 1e15:
        return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"
    value = round(value, -last)
    return (
        f"{value:.{min(max(math.floor(math.log10(abs(value))) - last, 0), 16)}e}" if value else "0"
    )


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """A confidence interval for a steady-state mean.

    For a table, every field but `confidence_level` and `method` is an array with an entry for
    each series.

    Attributes
    ----------
    mean : float
        The average of the values used, weighted by time if there are stamps.
    low, high : float
        The ends. Under ``"auto"`` they need not lie equally far from the mean.
    half_width : float
        Half of ``high - low``, which is ``critical_value * scale``.
    standard_error : float
        ``scale / √E[b(B)²]``, which can be compared across methods.
    scale : float
        The method's scaling function b of the standardized path.
    critical_value : float
    confidence_level : float
    method : str
        The method's spelling.
    n, discarded : int
        The numbers of values used and dropped.
    status : str
        ``"ok"``, or why not to trust the interval: ``"constant"``, ``"degenerate"``,
        ``"too-short"``, ``"unsettled"`` or ``"budget-exhausted"``.

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.interval([1, 3, 2, 6, 4, 2], "batch-means:3")
    3.0 ± 2.5, 95% interval [0.5, 5.5] (batch-means:3, n = 6)
    """

    mean: Any
    low: Any
    high: Any
    half_width: Any
    standard_error: Any
    scale: Any
    critical_value: Any
    confidence_level: float
    method: str
    n: Any
    discarded: Any
    status: Any

    def _values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        return all(map(np.array_equal, self._values(), other._values()))

    def __hash__(self) -> int:
        return hash(self._values())

    def _line(self) -> str:
        mean, low, high, half = (
            rounded(value, self.half_width)
            for value in (self.mean, self.low, self.high, self.half_width)
        )
        notes = f", {self.discarded} discarded" if self.discarded else ""
        status = "" if self.status == "ok" else f": {self.status}"
        return (
            f"{mean} ± {half}, {100 * self.confidence_level:.10g}% interval [{low}, {high}] "
            f"({self.method}, n = {self.n}{notes}){status}"
        )

    def __repr__(self) -> str:
        if np.ndim(self.mean) == 0:
            return self._line()
        count = len(self.mean)
        lines = [
            f"[{k}] " + Interval(*(v[k] if np.ndim(v) else v for v in self._values()))._line()
            for k in range(min(count, 10))
        ]
        return "\n".join(lines + [f"... and {count - 10} more series"] * (count > 10))
