"""A source: the values of one run, with their time stamps."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support._checks import discard_count
from .._support._errors import EntryError, InputError, InputValueError, TooFewValuesError
from .._support._extras import require
from .._support._types import Array, Data, Discard, Origin, Sliceable, Stamp, Times
from ._arrays import is_lazy, lazy_chunks, numeric, sliceable
from ._stamps import check_zone, has_zone
from ._weight_stamps import WeightStamps

_COMPARED = 2**20  # stamps at once
VARIANCE_OUT_OF_RANGE = "the variance is beyond the range of float64; rescale the values"


class Needs(Protocol):
    """How much of a run a method needs, and how much room."""

    def _segments(self) -> int: ...

    def _fewest_values(self) -> int: ...

    def _fewest_blocks(self) -> int: ...

    def _summary_size(self, steps: int) -> int: ...


def check_enough(methods: Sequence[Needs], size: int, discard: int, hint: str = "") -> None:
    for method in methods:
        if size - discard < method._fewest_values():
            remedy = (
                "Run longer, or use a smaller count" if method._segments() > 1 else "Run longer"
            )
            raise TooFewValuesError(
                str(method), method._fewest_values(), size, discard, remedy + hint
            )


def sideways_hint(series: int, steps: int) -> str:
    """Return what to add to a message about a table that may lie on its side."""
    if series <= 4 * steps:
        return ""
    return (
        f". This table gives {series} series of only {steps} values; if time runs the other way, "
        "change axis, or for the chains of one quantity call summary with dims=('chain', 'draw')"
    )


class Account(NamedTuple):
    """What a source's steps stand for. Those of a summary are blocks of observations."""

    n: int
    discarded: int
    spread: float | None = None  # of the observations, where the steps do not show it
    steps_per_block: float = 1.0
    duration: float | None = None  # of the run, where the steps keep another time than it does


class Source:
    """The user's values and time stamps, checked as far as is possible without reading them.

    Weights become stamps, so that all else sees a timed trace. Runs that are to be `pooled` keep
    the unit of their weights.
    """

    skipped = 0  # leading steps that end before the time at which the run is to start
    lost = 0  # leading observations that were dropped as they arrived
    name = ""  # what messages call it, where it is one of several runs
    bad_cell = ""  # where in its file the last unusable value is, and what is wrong with it
    clock: Sliceable | None = None  # times by which a start is cut, and that weight nothing
    origin: Origin | None = None  # the file's own stamp at the time 0, if the times were shifted
    independent = False  # whether each value is the one number that a run of its own gave
    base = 0.0  # already subtracted from the values
    has_values = True  # whether its steps are observations, and not an accumulator's blocks
    unsquared = 0.0  # the time until which an accumulator does not know the squares
    counted = False  # whether its times only count observations
    field_shape: tuple[int, ...] = ()  # in which its series lie, if it was given as a field
    made_of = ""  # what its steps are, in a message, if they are not the values that were recorded

    def __init__(
        self,
        values: Data,
        axis: int = 0,
        times: Times | None = None,
        end: Stamp | None = None,
        weights: Data | None = None,
        *,
        pooled: bool = False,
    ) -> None:
        self.array = numeric(values)
        shape = self.array.shape
        if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
            raise InputValueError(
                f"axis must be {'0 or 1' if len(shape) == 2 else 0} for data of shape {shape}; "
                f"got {axis!r}"
            )
        self.axis = axis % len(shape)
        self.size = int(shape[self.axis])
        self.table = len(shape) == 2
        self.series = int(shape[1 - self.axis]) if self.table else 1
        if not self.series:
            raise InputValueError(f"the table of shape {shape} holds no series; check axis")
        self.lazy = is_lazy(self.array)
        if weights is not None:
            if times is not None or end is not None:
                raise InputValueError(
                    "give either weights or times and end: the times already weight the values"
                )
            times = WeightStamps(weights, rescale=not pooled)
        self.zoned = times is not None and has_zone(times)
        if end is not None:
            check_zone("end", end, self.zoned)
        self.weights = times if isinstance(times, WeightStamps) else None
        self.weighted = self.weights is not None
        self.times = None if times is None else sliceable(times)
        self.end = 0.0 if self.weighted else end
        if self.times is None:
            if end is not None:
                raise InputValueError(
                    f"end={end} has no meaning without times; give both or neither"
                )
        elif tuple(self.times.shape) != (self.size,):
            if self.weighted:
                raise InputValueError(
                    f"weights must hold one number for each of the {self.size} values; "
                    f"got {self.times.shape[0]}"
                )
            raise InputValueError(
                f"times must hold one stamp for each of the {self.size} values; got shape "
                f"{self.times.shape}. Give the time at which the last value ends as end"
            )
        if self.weights is not None and (self.lazy or is_lazy(self.weights.weights)):
            self.times = self.weights.lazily()
        if is_lazy(self.times) and type(self.array) is np.ndarray:  # meet them where they live
            chunks = {self.axis: lazy_chunks(self.times, 0)} | (
                {1 - self.axis: -1} if self.table else {}
            )
            da = require("dask.array", "dask")
            self.array = da.from_array(self.array, chunks, name=False)
            self.lazy = True

    @property
    def is_number(self) -> bool:
        return self.size == 1 and (self.times is None or self.weighted)

    @property
    def transposed(self) -> bool:
        """Whether time runs down the columns of a table."""
        return self.table and self.axis == 0

    @property
    def slab(self) -> int:
        """How many series lie together, where a field in memory holds several such tables."""
        return getattr(self.array, "slab", 0)

    @property
    def side_by_side(self) -> bool:
        """Whether this is a table in memory whose series lie interleaved."""
        if not (self.table and isinstance(self.array, np.ndarray)):
            return bool(self.slab)
        return abs(self.array.strides[1 - self.axis]) < abs(self.array.strides[self.axis])

    def part(self, group: slice, steps: slice) -> Any:
        """Slice some steps of some series, as they come."""
        if not self.table:
            return self.array[steps]
        return self.array[(group, steps) if self.axis else (steps, group)]

    def steps_dropped(self, discard: Discard) -> int:
        """Return how many leading steps go, for a count or a share of the observations."""
        if not discard:
            return self.skipped
        count = discard if isinstance(discard, int) else discard_count(discard, self.account(0).n)
        return max(self.steps_holding(count), self.skipped)

    def steps_holding(self, observations: int) -> int:
        """Return how many leading steps must go to drop so many observations."""
        return max(observations - self.lost, 0)

    def account(self, first: int) -> Account:
        """Say what the steps from `first` on stand for."""
        return Account(self.size - first, first + self.lost)

    def inner_variance(self, first: int) -> float:
        """Return the variance that lies within the steps from `first` on, or NaN if unknown."""
        return 0.0

    def variances_within(self, first: int) -> "Source | None":
        """Return the variance within each step as a source, if the steps are not single values."""
        return None

    def check_enough(self, methods: Sequence[Needs], first: int) -> None:
        """Raise unless the steps from `first` on are enough for the methods."""
        hint = sideways_hint(self.series, self.size) if self.table else ""
        check_enough(methods, self.size + self.lost, first + self.lost, hint)

    def for_derived(self) -> "Source":
        """Return a copy that may be given other values at the same steps."""
        return copy.copy(self)

    def explain(self, error: InputError) -> None:
        """Make an error that reading this source raised say where the fault is."""
        if self.bad_cell and isinstance(error, EntryError) and not error.run:
            error.message = self.bad_cell
        error.name_run(self.name)


class CellSource(Source):
    """Means over equal cells of a run's time, (series, cells), which stand for that run."""

    made_of = "means over cells of time"

    def __init__(self, cells: Array, account: Account) -> None:
        super().__init__(cells, axis=1)
        self._account = account

    def account(self, first: int) -> Account:
        return self._account


def are_numbers(runs: Sequence[Source]) -> bool:
    """Whether each of several runs is one number, which may have a weight."""
    return len(runs) > 1 and all(run.is_number for run in runs)


def same_stamps(one: Source, other: Source) -> bool:
    """Whether two sources have the same stamps or weights, or both have none."""
    first = one.times
    second = other.times
    if first is None or second is None or first is second:
        return first is second
    spans = (slice(lo, lo + _COMPARED) for lo in range(0, first.shape[0], _COMPARED))
    return first.shape == second.shape and all(np.array_equal(first[s], second[s]) for s in spans)


def same_steps(one: Source, other: Source) -> bool:
    """Whether the steps of two sources stand for the same observations, at the same times."""
    alike = (one.size, one.account(0).n, one.origin) == (
        other.size,
        other.account(0).n,
        other.origin,
    )
    return alike and same_stamps(one, other)
