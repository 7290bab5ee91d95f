"""Run several simulations until the best is known."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from ._engine._outcome import warn
from ._engine._race import Race
from ._engine._ranking import check_systems, sign_of
from ._engine._selection import Key, Selection
from ._support._checks import between, check_level, flag, whole_number
from ._support._errors import InputTypeError
from ._support._progress import no_progress, progress_bar
from ._support._types import Data
from ._support._wording import listing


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
        warn(f"stopped at max_n={budget}: {_why_not(race, names)}")
    return Selection(
        best=left[0],
        n=dict(zip(keys, race.drawn, strict=True)),
        means={key: race.looks[k].single.mean for k, key in enumerate(keys)},
        status="ok" if len(left) == 1 else "budget-exhausted",
        candidates=left,
    )
