"""A batch of runs: the one thing that travels from the data to the methods."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self, TypeVar

import numpy as np

from .._support._progress import Progress
from .._support._types import Array, Counts, Discard, Floats, Stamp
from ._ragged_array import Places, Ragged
from ._source import Needs
from ._trace import Trace

T = TypeVar("T")


class Survey(NamedTuple):
    """What one pass shows of some rows of a batch, all of which are cut into as many cells."""

    rows: Places
    cells: Floats  # (rows, cells): their means less the run's, in units of the spread
    mean: Floats
    spread: Floats  # the mean distance from a typical value, which is 0 for a constant only
    known_spread: Floats  # the same, or that of the observations behind an accumulator's blocks
    moment: Floats | None = None  # ∫(t - ½) dx in units of the spread, if it was asked for


class CellMeans(NamedTuple):
    """A `Survey` of a whole batch."""

    cells: Ragged
    mean: Floats
    spread: Floats


class CellPowers(NamedTuple):
    """Each run's values less its level, and their squares, as means over cells."""

    values: Ragged
    squares: Ragged
    level: Floats  # less any part that all the runs share
    offset: Floats  # the run's mean less its level
    spread: Floats


class StandIn(NamedTuple):
    """What cells stand for."""

    n: Counts
    discarded: Counts
    duration: Floats


class Runs(ABC):
    """Several series, each with the same number of independent runs, of any lengths.

    An array that describes them has the shape (runs, series), so pooling reduces its first axis.
    Flattened, run k of series s is row `k * series + s`. One long trace is a batch of one.

    `PackedRuns` holds short runs in one array, and `ChunkedRuns` reads any others in chunks. Code
    that is given a batch does not need to know which it has.
    """

    count: int  # of the runs of each series
    series: int
    sizes: Counts  # the steps of each run, with those that are cut
    first: Counts  # the first step that is not cut
    weighted: bool
    independent: bool  # whether each value is the one number that a run of its own gave
    has_values: bool  # whether its steps are observations, and not an accumulator's blocks
    shares_steps: bool  # whether the series of a run are a table, and so must be cut alike
    workers: int  # the most threads that a pass may use
    progress: Progress | None

    @property
    def steps(self) -> Counts:
        return self.sizes - self.first

    @property
    @abstractmethod
    def n(self) -> Counts:
        """The observations that the steps stand for."""

    @property
    @abstractmethod
    def discarded(self) -> Counts:
        """The observations that have been cut."""

    @property
    @abstractmethod
    def length(self) -> Floats:
        """The time from the first step to the end. A step without a stamp or a weight takes 1."""

    @property
    @abstractmethod
    def duration(self) -> Floats:
        """The time by which a run counts among several. Cells keep that of the run behind them."""

    @property
    @abstractmethod
    def largest_share(self) -> Floats:
        """The greatest weight over the sum of the weights, where there are any."""

    @property
    @abstractmethod
    def typical(self) -> Floats:
        """One of each run's values, near their middle. It takes no pass once they are measured."""

    @property
    @abstractmethod
    def are_numbers(self) -> bool:
        """Whether each of several runs is one number, which may have a weight."""

    @property
    def shares(self) -> Floats:
        """The share of its series' time that each run has."""
        return self.duration / self.duration.sum(axis=0)

    @property
    def worth(self) -> Counts:
        """The number of values, or fewer where one weight is a large part of the whole."""
        if not self.weighted:
            return self.n
        return np.minimum(self.n, np.ceil(4 / self.largest_share)).astype(np.int64)

    @property
    def by_series(self) -> Counts:
        """The rows, in an order that puts the runs of each series together."""
        return np.arange(self.count * self.series).reshape(self.count, -1).T.ravel()

    def gaps_to_overall(self, means: Array) -> Floats:
        """Return each run's mean less that of all the runs of its series."""
        offsets = means - means[0]  # a common offset would cost digits
        return offsets - (self.shares * offsets).sum(axis=0)

    def deviation(self) -> Floats:
        """Return the root mean square of each series about its mean, over all its runs."""
        means, deviations = self.means_and_deviations()
        if self.count == 1:
            return deviations[0]
        # hypot, since the squares could overflow
        each = np.hypot(deviations, self.gaps_to_overall(means))
        return np.hypot.reduce(each * np.sqrt(self.shares))

    @abstractmethod
    def means_and_deviations(self) -> tuple[Floats, Floats]:
        """Return the mean of each run, and its root mean square about that."""

    # Cutting. None of these copies a value, unless it says so.

    @abstractmethod
    def using(self, workers: int | None, progress: Progress | None) -> Self:
        """Return the runs with these settings. By default, a large batch gets every core."""

    @abstractmethod
    def since(self, start: Stamp) -> Self:
        """Cut what lies before a time. This comes before any other cut."""

    @abstractmethod
    def as_numbers(self) -> Self:
        """Join runs of one number each into one run, whose values are independent."""

    @abstractmethod
    def dropping(self, discard: Discard, methods: Sequence[Needs]) -> Self:
        """Cut a count or a share of the observations, if that leaves what the methods need."""

    @abstractmethod
    def starting_at(self, first: Counts, methods: Sequence[Needs] = ()) -> Self:
        """Cut the steps before `first`. Series that share their steps all lose the most."""

    @abstractmethod
    def step_at(self, times: Array) -> Counts:
        """Return the first step that starts no earlier than each time, or the number of steps."""

    # Choosing some of them

    @abstractmethod
    def take(self, series: Counts) -> Self:
        """Return some series. Those that share their steps must be neighbours, and in order."""

    @abstractmethod
    def map_groups(self, held: int, work: Callable[[Counts, Self], T], apart: bool) -> list[T]:
        """Call `work` with some series at a time, so few that it may hold `held` numbers of each.

        If the series of a Dask array are to stay `apart`, no group spans two of its chunks.
        """

    @abstractmethod
    def recut(
        self, series: Counts, first: Counts, stop: Counts | None = None, most: int = 2**22
    ) -> Iterator[tuple[Counts, "Runs"]]:
        """Yield some series with a cut of its own for each, in as few batches as will serve.

        With `stop`, a run ends as the step before that one starts to hold. A series of up to `most`
        steps may be copied.
        """

    @abstractmethod
    def singly(self) -> Iterator[tuple[slice, Self]]:
        """Yield the rows as series of one run each."""

    # Measuring

    @abstractmethod
    def check(self) -> None:
        """Raise unless every value is finite."""

    @abstractmethod
    def keep(self, *, surveys: bool = False, squares: bool = False) -> None:
        """Spare a later question its own pass: another survey, or `deviation`."""

    @abstractmethod
    def map_surveys(
        self, counts: Counts, work: Callable[[Survey], T], *, moment: bool = False
    ) -> list[tuple[Places, T]]:
        """Cut each run into so many equal cells, and return what `work` makes of some at a time."""

    @abstractmethod
    def cell_means(self, counts: Counts) -> CellMeans: ...

    @abstractmethod
    def cell_powers(self, counts: Counts) -> CellPowers: ...

    @abstractmethod
    def draws(self, count: int) -> Floats:
        """Return (series, runs, count): each run's last values, or those at equal times."""

    @abstractmethod
    def tables(self, methods: Sequence[Needs]) -> Iterator[tuple[Places, Trace]]:
        """Yield series of one run each as traces, for the methods to walk along."""

    # Working out other values

    def of_cells(self, cells: Ragged, stand_in: StandIn | None = None) -> "Runs":
        """Return means over equal cells of time as short runs, which count as these runs do.

        There may be another number of series, if these all have the same steps.
        """
        like = np.arange(cells.starts.size // self.count) % self.series
        n, discarded, duration = stand_in or (self.n, self.discarded, self.duration)
        return self._of_cells(cells, StandIn(n[:, like], discarded[:, like], duration[:, like]))

    @abstractmethod
    def _of_cells(self, cells: Ragged, stand_in: StandIn) -> "Runs": ...

    @abstractmethod
    def transformed(
        self, transform: Callable[..., Array], *each: Array, series: int = 0, dtype: type = float
    ) -> Self:
        """Return `transform(*each, y)`, where `each` has an entry for each row of the steps y.

        `each` is given by series. To make k times as many `series`, stack k results.
        """

    @abstractmethod
    def squares_about(self, centres: Array) -> Self:
        """Return the squared distances from the centres, which count from each run's level."""

    @abstractmethod
    def same_stamps(self, other: "Runs") -> Array:
        """Say which runs have their partners' stamps or weights, or like them have none."""

    @abstractmethod
    def minus(self, other: Self, gains: Array, other_gains: Array) -> Self:
        """Return these values less those of their partners, each times the gain of its series."""
