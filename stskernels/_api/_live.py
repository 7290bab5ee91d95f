"""Runs that are still going: take their values as they come, or drive them to a goal."""

import copy
import math
import tempfile
from array import array
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Literal

import numpy as np

from .._analysis._estimate import estimate_each_series
from .._analysis._live_run import LiveRun, Precision, StoredValues, draw_until
from .._analysis._race import Race
from .._analysis._ranking import check_systems, sign_of
from .._collect._from_arrays import refuse_streams
from .._collect._quantity import Quantity
from .._collect._settings import settings_of
from .._inputs._stamps import as_stamps, check_order, elapsed, not_before
from .._methods._method import Method
from .._methods._resolve import resolve
from .._result import Key, Selection, Single, TraceWarning
from .._scan import _saved_format
from .._scan._stream import Stream, plain_stamp
from .._statistics._spelling import statistic_named
from .._statistics._statistic import MEAN
from .._support._checks import between, check_level, flag, whole_number
from .._support._errors import InputTypeError, InputValueError
from .._support._progress import Advance, no_progress, progress_bar
from .._support._report import warn
from .._support._types import Data, Discard, FilePath, Stamp
from .._support._wording import listing
from ._delivery import deliver_single


class Accumulator(Stream):
    """Take a trace piece by piece, in about 1 MB, and give an interval at any time.

    Up to 65,536 values are kept as they are, and every result is exact. Past that, the run is
    kept as 32,768 to 65,536 equal block sums: the mean stays exact, and the scale is close.

    See Also
    --------
    run_until : Draws from a simulation until the interval is narrow enough.
    interval : Exact at any size, for a trace that is stored.

    Examples
    --------
    >>> import stskernels as sts
    >>> acc = sts.Accumulator()
    >>> acc.update([1, 3, 2, 6, 4])
    >>> acc.update(2)
    >>> acc.interval("batch-means:3")
    3.0 ± 2.5, 95% interval [0.5, 5.5] (batch-means:3, n = 6)
    """

    def __repr__(self) -> str:
        return f"<Accumulator of {self.n}{'' if self._origin is None else ' timed'} values>"

    def interval(
        self,
        method: str | Method = "auto",
        *,
        confidence_level: float = 0.95,
        end: Stamp | None = None,
        discard: Discard = 0,
        statistic: str = "mean",
    ) -> Single:
        """Return the interval for the values so far. The accumulator does not change.

        Parameters
        ----------
        method, confidence_level, end
            As for `stskernels.interval`. A method too fine for the block sums is refused.
        discard : int or "auto", default 0
            It is rounded up to whole blocks; the result's `discarded` gives the count.
        statistic : str, default "mean"
            As for `across_replications`. Any but the mean needs the values themselves, and so is
            refused past 65,536 of them.

        Returns
        -------
        Interval
            For all the values so far.
        """
        settings = settings_of([resolve(method)], confidence_level, discard, workers=1)
        chosen = statistic_named(statistic)
        if chosen is not MEAN and self._summary:
            refuse_streams(self)
        (outcome,) = estimate_each_series(Quantity([self._source(end)]), chosen, settings)
        return deliver_single(outcome, None, chosen.name)

    def concatenate(self, later: "Accumulator") -> "Accumulator":
        """Return a new accumulator for this piece of a run followed by the `later` piece.

        Parameters
        ----------
        later : Accumulator
            If the pieces are timed, its stamps continue these. Neither input changes.

        Returns
        -------
        Accumulator
            A new one, which can be updated further.
        """
        if not isinstance(later, Accumulator):
            raise InputTypeError(
                f"can only join an Accumulator; got {later!r:.60}. For values, update"
            )
        if not (self.n and later.n):
            return copy.copy(self if self.n else later)
        if (self._origin is None) != (later._origin is None):
            raise InputValueError(
                "one piece has times and the other has none; give both or neither"
            )
        joined = copy.copy(self)
        shift = 0.0
        if self._origin is not None and later._origin is not None:
            stamp = as_stamps(later._origin)
            edges = not_before(elapsed(stamp, np.asarray(self._origin)), self._clock)
            check_order(edges, stamp, self.n, self._clock)
            shift = float(edges[0])
        if later._summary:
            joined._summary = self._folded(len(self._values), shift)
            joined._summary.extend(later._summary)
            joined._values = array("d")
            joined._times = array("d")
        joined._append(np.array(later._values), np.array(later._times) + shift, self._origin)
        joined._clock = later._clock + shift
        return joined

    def save(self, path: FilePath) -> None:
        """Write the state to `path`, atomically. Every later release can load it.

        Parameters
        ----------
        path : path
            Used as given; no suffix is added.
        """
        state = (self._summary, np.array(self._values), np.array(self._times))
        _saved_format.write(path, _saved_format.State(*state, self._origin, self._clock))

    @classmethod
    def load(cls, path: FilePath) -> "Accumulator":
        """Read a saved accumulator, ready to go on as if it had never stopped.

        Parameters
        ----------
        path : path
            A file that `save` wrote.

        Returns
        -------
        Accumulator
            A new one, which can be updated further.

        Raises
        ------
        ValueError
            If the file is truncated, damaged, of another kind, or from a newer release.
        """
        state = _saved_format.read(path)
        self = cls()
        self._summary = state.summary
        self._clock = state.clock
        self._origin = None if state.origin is None else plain_stamp(state.origin)
        self._values = array("d", state.values)
        self._times = array("d", state.times)
        return self


def run_until(
    draw: Callable[[int], Data],
    *,
    relative_precision: float | None = None,
    absolute_precision: float | None = None,
    confidence_level: float = 0.95,
    max_n: int = 10**9,
    statistic: str = "mean",
    progress: bool = False,
) -> Single:
    """Draw from a simulation, in fixed memory, until the ``"auto"`` interval is narrow enough.

    The warm-up is removed. The run stops once the status is ``"ok"`` and the precision is met with
    a margin. The interval is widened into that margin, to pay for choosing when to stop.

    Parameters
    ----------
    draw : callable
        ``draw(k)`` returns the next k values of one continuing run.
    relative_precision : float, optional
        The half-width wanted, as a share of the mean's magnitude.
    absolute_precision : float, optional
        The half-width wanted, in the data's units. If both are given, either is enough.
    confidence_level : float, default 0.95
        The share of runs in which the interval should hold the true value.
    max_n : int, default 10**9
        The most values to draw, warm-up included.
    statistic : str, default "mean"
        As for `across_replications`. For any but the mean, the values are kept in a temporary
        file, at 8 bytes each.
    progress : bool, default False
        Show the values drawn, on standard error.

    Returns
    -------
    Interval
        ``n + discarded`` values were drawn.

    Warns
    -----
    TraceWarning
        If `max_n` comes first. The status is then ``"budget-exhausted"``. If `draw` starts afresh
        with one seed at each call, it is ``"duplicated"``.

    See Also
    --------
    Accumulator : For a simulation that must drive itself.
    select_best : Races several simulations.

    Examples
    --------
    >>> import stskernels as sts
    >>> queue = sts.models.MM1Waits(0.5, start=0, rng=1)
    >>> r = sts.run_until(queue.draw, relative_precision=0.05)
    >>> r.status, r.half_width <= 0.05 * r.mean
    ('ok', True)
    """
    if not callable(draw):
        raise InputTypeError(
            f"draw must be a function that returns the next k values; got {draw!r:.60}. For data "
            "in hand, call interval"
        )
    precision = Precision.checked(relative_precision, absolute_precision)
    if not any(precision):
        raise InputValueError("give relative_precision, such as 0.01, or absolute_precision")
    level = check_level(confidence_level)
    budget = whole_number("max_n", max_n, 2)
    chosen = statistic_named(statistic)
    with ExitStack() as stack:
        store = None
        if chosen is not MEAN:
            store = StoredValues(stack.enter_context(tempfile.TemporaryFile()))
        advance: Advance = no_progress
        if flag("progress", progress):
            bar = stack.enter_context(progress_bar(None, "drawing", " values", force=True))
            advance = bar.update
        outcome = draw_until(LiveRun(draw, store), chosen, precision, level, budget, advance)
    return deliver_single(outcome, None, chosen.name)


def _check_draws(systems: object) -> None:
    if not isinstance(systems, Mapping):
        raise InputTypeError(
            f"systems must be a dict of names and draw functions; got {systems!r:.60}"
        )
    for key, draw in systems.items():
        if not callable(draw):
            raise InputTypeError(
                f"system {key!r} must be a function that returns the next k values; got "
                f"{draw!r:.60}. For data in hand, call rank"
            )


def _why_not(race: Race, names: Sequence[str]) -> str:
    left = f"{listing([names[k] for k in race.alive], 20)} are still in the race"
    for k in race.alive:
        if advice := race.looks[k].advice():
            return f"{left}; in system {names[k]}, {advice}"
    return f"{left}; raise max_n or indifference"


def select_best(
    systems: Mapping[Key, Callable[[int], Data]],
    *,
    indifference: float,
    best: Literal["min", "max"],
    confidence_level: float = 0.95,
    max_n: int = 10**9,
    progress: bool = False,
) -> Selection[Key]:
    """Draw from several simulations, drop those that fall behind, and stop with one.

    Each run loses its warm-up and is held in fixed memory. A run whose status is not ``"ok"``
    neither leaves the race nor puts another out.

    Parameters
    ----------
    systems : dict of callables
        ``draw(k)`` returns the next k values of one continuing run. The runs must be independent.
    indifference : float
        The least difference in the means that matters, in the data's units. Half of it takes up
        to four times as many values.
    best : {"min", "max"}
        Whether the least mean is the best, or the greatest.
    confidence_level : float, default 0.95
        The least chance of choosing the best system, if it leads by `indifference` or more.
    max_n : int, default 10**9
        The most values to draw from all systems together.
    progress : bool, default False
        Show the values drawn and the systems left, on standard error.

    Returns
    -------
    Selection
        The choice, what was drawn, and whether the race ended.

    Warns
    -----
    TraceWarning
        If `max_n` comes first. The status is then ``"budget-exhausted"``.

    See Also
    --------
    rank : For runs that exist already.

    References
    ----------
    The scheme is Kim and Nelson's, from "A Fully Sequential Procedure for Indifference-Zone
    Selection in Simulation", ACM TOMACS 11, 2001.

    Examples
    --------
    >>> import stskernels as sts
    >>> loads = {"slow": 0.7, "fast": 0.5, "medium": 0.6}
    >>> queues = {
    ...     name: sts.models.MM1Waits(rho, start=0, rng=seed).draw
    ...     for seed, (name, rho) in enumerate(loads.items())
    ... }
    >>> sts.select_best(queues, indifference=0.1, best="min").best
    'fast'
    """
    _check_draws(systems)
    keys = list(systems)
    names = list(map(repr, systems))
    level = check_level(confidence_level)
    check_systems(len(keys), level)
    budget = whole_number("max_n", max_n, 2 * len(keys))
    race = Race(
        list(systems.values()),
        names,
        sign=sign_of(best),
        indifference=between("indifference", indifference, 0, math.inf),
        level=level,
    )
    if flag("progress", progress):
        with progress_bar(None, "drawing", " values", force=True) as bar:
            race.run(budget, bar.update, lambda k: bar.set_postfix_str(f"{k} of {len(keys)} left"))
    else:
        race.run(budget, no_progress, no_progress)
    left = tuple(keys[k] for k in race.alive)
    if len(left) > 1:
        warn(f"stopped at max_n={budget}: {_why_not(race, names)}", TraceWarning)
    return Selection(
        best=left[0],
        n=dict(zip(keys, race.drawn, strict=True)),
        means={key: race.looks[k].single.mean for k, key in enumerate(keys)},
        status="ok" if len(left) == 1 else "budget-exhausted",
        candidates=left,
    )
