"""Drive simulations to a goal: one run, independent runs, or a race between systems."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import TYPE_CHECKING, Any, Literal, cast

import numpy as np

from .._estimates._live_run import LiveRun
from .._estimates._outcome import in_turn
from .._estimates._precision import Goals, Wanted
from .._estimates._race import Race
from .._estimates._ranking import check_systems, sign_of
from .._estimates._settings import settings_of
from .._estimates._spelling import statistic_named, statistics_named
from .._estimates._stopping import Limits, draw_until
from .._files._request import Names, request_of
from .._methods._auto import Auto
from .._result import Interval, Key, Selection, TraceWarning
from .._study._replication import FinishedRuns, Job, make_runs, replicate
from .._support._checks import (
    between,
    check_discard,
    check_level,
    flag,
    generator_of,
    whole_number,
)
from .._support._errors import InputTypeError, InputValueError
from .._support._executors import check_executor
from .._support._progress import Pursuit, no_progress, progress_bar
from .._support._report import Report, warn
from .._support._types import Data, Discard, Rows, Seed, Stamp
from .._support._wording import listing
from ._accumulator import Accumulator
from ._delivery import deliver, frame_of, tell_of_rows

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client


def _check_accumulator(accumulator: object, quantiles: bool) -> None:
    if accumulator is None:
        return
    if not isinstance(accumulator, Accumulator):
        raise InputTypeError(f"accumulator must be an Accumulator; got {accumulator!r:.60}")
    if quantiles and not accumulator._quantiles:
        raise InputTypeError(
            "the accumulator keeps no quantiles; make it with Accumulator(quantiles=True)"
        )
    if accumulator._origin is not None:
        raise InputValueError("the accumulator has times, and draw gives none; give an untimed one")


def run_until(
    draw: Callable[[int], Rows],
    *,
    relative_precision: Wanted = None,
    absolute_precision: Wanted = None,
    confidence_level: float = 0.95,
    statistic: str = "mean",
    min_n: int = 0,
    max_n: int = 10**9,
    discard: Discard = "auto",
    accumulator: Accumulator | None = None,
    progress: bool = False,
) -> Interval[Any, Any, Any]:
    """Draw from a simulation, in fixed memory, until the ``"auto"`` interval is narrow enough.

    The run stops once each measure can be trusted and meets its precision with a margin. The
    interval is widened into that margin, to pay for choosing when to stop.

    Parameters
    ----------
    draw : callable
        ``draw(k)`` returns the next k values of one continuing run. For several measures, it
        returns k rows: a table, a frame or a dict of traces.
    relative_precision : float or dict, optional
        The half-width wanted, as a share of the estimate's magnitude. A dict gives it for the
        measures that it names, and the run waits for no others.
    absolute_precision : float or dict, optional
        The same in the data's units. If a measure has both, either is enough.
    confidence_level : float, default 0.95
        The share of runs in which each interval should hold the true value.
    statistic : str, default "mean"
        As for `across_replications`.
    min_n : int, default 0
        The fewest values to draw, warm-up included. Give it if the run may rest on a plateau
        before it moves on, which nothing in its values can foretell.
    max_n : int, default 10**9
        The most values to draw, warm-up included.
    discard : int, float or "auto", default "auto"
        The warm-up, as for `interval`. By default, each measure's own is found at each look.
    accumulator : Accumulator, optional
        The run so far, which gets every value that is drawn. Its values count towards `min_n` and
        `max_n`. Save it with the simulation's own state, and you can go on later.
    progress : bool, default False
        Show on standard error the values drawn, and how far the precision still is.

    Returns
    -------
    Interval
        The run is ``n + discarded`` values long. For several measures it is that of a table, with
        their `names`.

    Warns
    -----
    TraceWarning
        If `max_n` comes first. The status is then ``"budget-exhausted"``. If `draw` starts afresh
        with one seed at each call, it is ``"duplicated"``.

    See Also
    --------
    replicate_until : Adds independent runs instead.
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
    goals = Goals(relative_precision, absolute_precision).required()
    level = check_level(confidence_level)
    chosen = statistic_named(statistic)
    discard = check_discard(discard)
    most = whole_number("max_n", max_n, 2 + (discard if isinstance(discard, int) else 0))
    limits = Limits(whole_number("min_n", min_n, 0, most), most, final=accumulator is None)
    _check_accumulator(accumulator, chosen.counts_values)
    run = LiveRun(draw, discard, accumulator, quantiles=chosen.counts_values)
    with closing(Pursuit(flag("progress", progress), " values")) as show:
        outcomes = draw_until(run, chosen, goals, level, limits, show)
    assert run.stream
    table = run.stream._series > 0
    shape = (len(outcomes),) if table else ()
    return deliver([in_turn(outcomes)], chosen.name, shape=shape, series_names=run.stream._names)[0]


def replicate_until(
    simulate: Callable[[np.random.Generator], object],
    *,
    relative_precision: Wanted = None,
    absolute_precision: Wanted = None,
    confidence_level: float = 0.95,
    statistic: str | Iterable[str] = "mean",
    min_runs: int = 10,
    max_runs: int = 1000,
    rng: Seed = None,
    executor: "Executor | Client | None" = None,
    columns: Names = None,
    clock: str | int | None = None,
    time: str | int | None = None,
    weight: str | int | None = None,
    discard: Discard = 0,
    start: Stamp | None = None,
    progress: bool = False,
) -> "pd.DataFrame":
    """Add independent runs of a simulation until every measure is precise enough.

    Each run is reduced where it ran, and the runs are used in the order of their seeds. So the
    result is the same with any executor, and quick runs gain no favour.

    Parameters
    ----------
    simulate : callable
        ``simulate(generator)`` makes one run, and takes all its randomness from that NumPy
        generator. It returns a number, a trace, a frame or an `Accumulator`, or a dict or a tuple
        of numbers or traces. A single number is a measure, whatever its name.
    relative_precision, absolute_precision, confidence_level
        As for `run_until`.
    statistic : str or list of str, default "mean"
        As for `Study.summary`. Each must be precise.
    min_runs, max_runs : int, default 10 and 1000
        The fewest runs to use, and the most.
    rng : int or Generator, optional
        Run k gets the kth generator that this spawns, counted from 0.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to make the runs. It may start a few more than are used.
    columns, clock, time, weight, discard, start
        As for `summary`, for each run.
    progress : bool, default False
        Show on standard error the runs made, and how far the precision still is.

    Returns
    -------
    pandas.DataFrame
        The table of `Study.summary`. Its intervals are widened, as far as the precision allows, to
        pay for choosing when to stop.

    Raises
    ------
    RuntimeError
        If a run fails. The message gives its number and its seed, and its error is the cause.
        Like whatever else ends the runs, Ctrl-C included, it has the attribute `partial`: the
        table of the runs before that one, or None if they are fewer than 2.

    Warns
    -----
    TraceWarning
        If `max_runs` comes first. The status is then ``"budget-exhausted"``. Also for a fault that
        more runs would not cure, such as a warm-up that is left in.

    See Also
    --------
    run_until : Lengthens one run instead.
    Study : For runs that exist already.

    Examples
    --------
    >>> import stskernels as sts
    >>> def simulate(generator):
    ...     return {"wait": sts.models.MM1Waits(0.5, rng=generator).draw(1000)}
    >>> table = sts.replicate_until(simulate, relative_precision=0.05, rng=1)
    >>> table[["estimate", "runs", "status"]].round(2).to_dict("records")
    [{'estimate': 1.02, 'runs': 48, 'status': 'ok'}]
    """
    if not callable(simulate):
        raise InputTypeError(
            f"simulate must be a function that takes a generator and makes one run; got "
            f"{simulate!r:.60}. For runs in hand, call Study"
        )
    goals = Goals(relative_precision, absolute_precision).required()
    statistics = statistics_named(statistic)
    most = whole_number("max_runs", max_runs, 2)
    counts = min(whole_number("min_runs", min_runs, 2), most), most
    check_executor(executor)
    request = request_of(columns=columns, clock=clock, time=time, weight=weight)
    request.check_start(start)
    of_each = settings_of([Auto()], confidence_level, discard, start, workers=1)
    of_all = of_each._replace(discard="auto" if of_each.discard == "auto" else 0, start=None)
    # A seed counts what it has spawned, and must give the same runs the next time.
    fresh = copy.copy(rng) if isinstance(rng, np.random.SeedSequence) else rng
    bits = generator_of(fresh).bit_generator
    job = Job(simulate, type(bits), request, of_each, any(s.counts_values for s in statistics))
    root = cast(np.random.SeedSequence, bits.seed_seq)
    finished = FinishedRuns(statistics, goals, of_all)
    report = Report()
    try:
        with (
            closing(make_runs(job, root, most, executor)) as made,
            closing(Pursuit(flag("progress", progress), " runs")) as show,
        ):
            table = replicate(made, finished, counts, report, show)
        tell_of_rows(table, report)
    except BaseException as error:
        so_far = finished.partial()
        vars(error)["partial"] = None if so_far is None else frame_of(so_far)
        raise
    return frame_of(table)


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
        if doubt := race.looks[k].doubts.get(0):
            return f"{left}; in system {names[k]}, {doubt.advice}"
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
