"""What the user gets back."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Generic, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from ._support._types import Counts, Floats, Texts
from ._support._wording import rounded, unequal_arms

if TYPE_CHECKING:
    import pandas as pd

# Numbers for one series and arrays for a table. Where it is not known which, either.
Real = TypeVar("Real", covariant=True, bound=float | Floats, default=float | Floats)
Count = TypeVar("Count", covariant=True, bound=int | Counts, default=int | Counts)
Text = TypeVar("Text", covariant=True, bound=str | Texts, default=str | Texts)


class TraceWarning(UserWarning):
    """The interval should not be trusted. The message says why, and what to do.

    See Also
    --------
    plot : Shows what lies behind a status.

    Examples
    --------
    To make every such warning an error:

    >>> import warnings, stskernels as sts
    >>> warnings.simplefilter("error", sts.TraceWarning)
    >>> sts.interval([2.0] * 100)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    stskernels._result.TraceWarning: the trace is constant...
    """


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Generic[Real, Count, Text]):
    """A confidence interval for a steady-state mean.

    For a table, a field or a function with several values, every attribute but `confidence_level`
    and `method` is an array, with the shape of the other axes or of the function's value. An
    element that has no numbers has the status ``"invalid"``.

    Attributes
    ----------
    mean : float
        The average of the values used, weighted by time if there are stamps. From `quantile`,
        `variance` and `function_of_means`, their estimate, which `estimate` gives too.
    low, high : float
        The ends. Under ``"auto"`` they need not lie equally far from the mean, and both
        arms are then printed, as in ``1.84 +0.61/-0.38``.
    half_width : float
        Half of ``high - low``, which is ``critical_value * scale``.
    standard_error : float
        ``scale / √E[b(B)²]``, which can be compared across methods.
    scale : float
        The method's scaling function b of the standardized path.
    critical_value : float
        The half-width over `scale`.
    confidence_level : float
        As it was asked for.
    method : str
        The method's spelling.
    n, discarded : int
        The numbers of values used and dropped.
    status : str
        ``"ok"``, or why not to trust the interval: ``"constant"``, ``"degenerate"``,
        ``"too-short"``, ``"long-memory"``, ``"heavy-tailed"``, ``"unsettled"``, ``"halted"``,
        ``"duplicated"``, ``"nonlinear"``, ``"no-direction"`` or ``"budget-exhausted"``.

    See Also
    --------
    interval : Returns it, as most functions here do.

    Examples
    --------
    >>> import stskernels as sts
    >>> sts.interval([1, 3, 2, 6, 4, 2], "batch-means:3")
    3.0 ± 2.5, 95% interval [0.5, 5.5] (batch-means:3, n = 6)
    """

    mean: Real
    low: Real
    high: Real
    half_width: Real
    standard_error: Real
    scale: Real
    critical_value: Real
    confidence_level: float
    method: str
    n: Count
    discarded: Count
    status: Text

    # What it prints with. These are no fields, so that tables and files keep their columns.
    _statistic = ""  # unless it is the mean
    _names = cast(tuple[str, ...], ())

    @property
    def names(self) -> tuple[str, ...]:
        """The names of a table's series, if they had any."""
        return self._names

    def _values(self) -> tuple[ArrayLike, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    @property
    def estimate(self) -> Real:
        """The same number as `mean`, which reads better for a quantile or a variance."""
        return self.mean

    def to_frame(self) -> "pd.DataFrame":
        """Return a pandas DataFrame with a column for each field, and a row for each series.

        The rows are numbered. To name them, set the frame's index to `names`.
        """
        import pandas as pd

        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        columns |= {name: own.ravel() for name, own in columns.items() if np.ndim(own) > 1}
        return pd.DataFrame(columns, index=pd.RangeIndex(np.size(self.mean), name="series"))

    def _series(self, k: int) -> "Single":
        """Return the interval of one series of a table."""
        one = object.__new__(type(self))
        own = vars(one)
        for name, value in vars(self).items():
            own[name] = value.item(k) if isinstance(value, np.ndarray) else value
        return cast(Single, one)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Interval):
            return NotImplemented
        return all(map(np.array_equal, self._values(), other._values()))

    def __hash__(self) -> int:
        return hash(self._values())

    def _line(self: "Single") -> str:
        if self.status == "invalid":
            return "no result: invalid"
        mean, low, high, half = (
            rounded(value, self.half_width)
            for value in (self.mean, self.low, self.high, self.half_width)
        )
        arms = unequal_arms(self.mean, self.low, self.high, self.half_width) or f"± {half}"
        what = f"{self._statistic} = " if self._statistic else ""
        notes = f", {self.discarded} discarded" if self.discarded else ""
        status = "" if self.status == "ok" else f": {self.status}"
        return (
            f"{what}{mean} {arms}, {100 * self.confidence_level:.10g}% interval [{low}, {high}] "
            f"({self.method}, n = {self.n}{notes}){status}"
        )

    def __repr__(self) -> str:
        if np.ndim(self.mean) == 0:
            return cast(Single, self)._line()
        count = np.size(self.mean)
        places = (", ".join(map(str, index)) for index in np.ndindex(np.shape(self.mean)))
        names = [f"[{name}]" for name in itertools.islice(self._names or places, 10)]
        width = max(map(len, names))
        lines = [f"{name:<{width}} {self._series(k)}" for k, name in enumerate(names)]
        if count > 10:
            lines.append(f"... and {count - 10} more series")
        return "\n".join(lines)


Single = Interval[float, int, str]
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Selection(Generic[Key]):
    """The system that `select_best` chose, and what that took.

    Attributes
    ----------
    best : key
        The chosen system. If the budget ran out, it is only the leader.
    n : dict
        The number of values drawn from each system, warm-up included.
    means : dict
        Each system's mean after its warm-up, when it left the race. Stopping biases these; for an
        estimate, give a fresh run to `run_until`.
    status : {"ok", "budget-exhausted"}
        The latter if `max_n` ended the race.
    candidates : tuple
        The systems still in the race, best first. If `status` is ``"ok"``, that is `best` alone.

    See Also
    --------
    select_best : Returns it.

    Examples
    --------
    >>> import stskernels as sts
    >>> queues = {rho: sts.models.MM1Waits(rho, rng=k).draw for k, rho in enumerate([0.3, 0.6])}
    >>> chosen = sts.select_best(queues, indifference=0.2, best="max")
    >>> chosen.best, chosen.candidates, chosen.status
    (0.6, (0.6,), 'ok')
    """

    best: Key
    n: dict[Key, int]
    means: dict[Key, float]
    status: str
    candidates: tuple[Key, ...]


class BiasTest(NamedTuple):
    """The statistic, positive if the run starts high, and its p-value. Arrays for a table."""

    statistic: float | Floats
    pvalue: float | Floats
