"""Compare several systems with the best of them."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Literal, Unpack

from ._engine._outcome import warn
from ._engine._ranking import sign_of, standings
from ._labels._keywords import Names, ReadingOptions, explained, in_keywords, request_of
from ._labels._objects import items_of
from ._labels._summarise import Findings
from ._labels._systems import Plan, is_trace, labelled, sources_of, warnings_of
from ._support._checks import check_discard, check_level, flag, worker_count
from ._support._errors import InputValueError
from ._support._types import Discard, Stamp

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("mean", "low", "high", "candidate", "status")


def rank(
    systems: object,
    *,
    best: Literal["min", "max"],
    paired: bool = False,
    columns: Names = None,
    by: Names = None,
    time: str | int | None = None,
    weight: str | int | None = None,
    confidence_level: float = 0.95,
    discard: Discard = 0,
    start: Stamp | None = None,
    workers: int | None = None,
    **options: Unpack[ReadingOptions],
) -> "pd.DataFrame":
    """Say which systems could be the best, from one long run of each.

    Parameters
    ----------
    systems : dict, list, frame or path
        A dict or a list holds a trace, a frame or a path for each system. In one frame or file,
        the systems are the groups of `by`, or else the columns. The runs may differ in length.
    best : {"min", "max"}
        Whether the least mean is the best, or the greatest.
    paired : bool, default False
        If True, the runs share their random numbers, and each pair's difference is analysed.
        Otherwise they must be independent.
    columns, by, time, weight, start, **options
        For frames and files, as for `summary`.
    confidence_level : float, default 0.95
        The chance that all the intervals hold at once.
    discard : int, float or "auto", default 0
        What to drop from the start of each run. Paired runs all lose the longest warm-up.
    workers : int, optional
        As for `interval`.

    Returns
    -------
    pandas.DataFrame
        A row for each system, best first. `low` and `high` bound its `mean` less the best of the
        others' means, and always reach 0. `candidate` is False where it is shown not to be the
        best. `status` is what ``"auto"`` says of its run.

    Warns
    -----
    TraceWarning
        Once for each status other than ``"ok"``, and if only such runs rule a system out.

    See Also
    --------
    select_best : Runs the simulations until one system is left.
    compare : The size of one difference.

    References
    ----------
    The procedure is Hsu's, from "Constrained Simultaneous Confidence Intervals for Multiple
    Comparisons with the Best", Annals of Statistics 12, 1984.

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> rng = np.random.default_rng(1)
    >>> costs = {"fifo": 5.0, "spt": 3.0, "edd": 3.01}
    >>> runs = {name: rng.normal(cost, 1, 5000) for name, cost in costs.items()}
    >>> table = sts.rank(runs, best="min")
    >>> sorted(table.index[table.candidate])
    ['edd', 'spt']
    """
    import pandas as pd

    sign = sign_of(best)
    level = check_level(confidence_level)
    paired = flag("paired", paired)
    with explained(None):
        request = request_of(columns, by, time, weight, **options)
    if start is not None and time is None:
        raise InputValueError("start is a time, so it needs time; to drop rows, give discard")
    if paired and request.drop_missing:
        raise InputValueError("drop_missing would break the pairs of paired=True")
    plan = Plan(request, check_discard(discard), start, worker_count(workers))
    notes = Findings()
    # A dict of traces is a table if its keys are named as columns.
    if isinstance(systems, Mapping) and not (
        (request.columns or request.roles) and all(map(is_trace, systems.values()))
    ):
        items = dict(systems)
    else:
        items = labelled([item for _, item in items_of(systems, None)])
    with ExitStack() as stack:
        sources = sources_of(items, plan, stack, explained, notes)
        keys = list(sources)
        names = list(map(repr, sources))
        rows = standings(
            list(sources.values()),
            names,
            sign=sign,
            level=level,
            discard=discard,
            paired=paired,
            workers=plan.workers,
        )
    for subject, note in notes.remarks():
        warn(f"{subject}: {in_keywords(note)}", UserWarning)
    for subject, text in warnings_of(rows, names):
        warn(f"{subject}: {text}")
    index = pd.Index([keys[row.system] for row in rows], name="system", tupleize_cols=False)
    return pd.DataFrame({name: [getattr(row, name) for row in rows] for name in _COLUMNS}, index)
