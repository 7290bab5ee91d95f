"""One call from what a user has to a labelled table."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Unpack

from ._engine._outcome import warn
from ._engine._profiles import Settings
from ._labels._concerns import Concern, grouped
from ._labels._keywords import Names, ReadingOptions, explained, in_keywords, request_of
from ._labels._objects import Dims, items_of
from ._labels._rows import Options, columns_of
from ._labels._summarise import Findings, summarise
from ._support._checks import (
    check_discard,
    check_level,
    check_period,
    flag,
    probabilities,
    worker_count,
)
from ._support._errors import InputTypeError, InputValueError
from ._support._types import Discard, Stamp

if TYPE_CHECKING:
    import pandas as pd


def _dims(dims: str | Sequence[str] | None) -> Dims:
    names = (dims,) if isinstance(dims, str) else dims
    if names is not None and not (
        isinstance(names, Sequence) and all(isinstance(n, str) for n in names)
    ):
        raise InputTypeError(f"dims must be names of axes, such as ('chain', 'draw'); got {dims!r}")
    return names


def _frame(found: Findings, settings: Settings) -> "pd.DataFrame":
    import pandas as pd

    levels: dict[str, list[str]] = {
        "file": [row.file or "" for row in found.rows],
        "group": [row.group or "" for row in found.rows],
    }
    levels = {name: labels for name, labels in levels.items() if len(set(labels)) > 1}
    names = pd.Index([row.name for row in found.rows], name="series")
    index = (
        pd.MultiIndex.from_arrays([*levels.values(), names], names=[*levels, "series"])
        if levels
        else names
    )
    return pd.DataFrame([row.cells for row in found.rows], index, columns_of(settings))


def summary(
    data: object,
    *,
    columns: Names = None,
    by: Names = None,
    time: str | int | None = None,
    weight: str | int | None = None,
    dims: str | Sequence[str] | None = None,
    pool: bool = False,
    quantiles: float | Iterable[float] = (),
    confidence_level: float = 0.95,
    discard: Discard = 0,
    start: Stamp | None = None,
    period: float | None = None,
    workers: int | None = None,
    **options: Unpack[ReadingOptions],
) -> "pd.DataFrame":
    """Give each series its mean, interval, effective sample size and status, by ``"auto"``.

    Parameters
    ----------
    data
        An array; a pandas or polars frame or series; a dict of traces; an xarray DataArray, Dataset
        or DataTree (its group ``posterior``); the path of any file that `read` takes, at any size;
        or a list of these.
    columns : str, int or list of them, optional
        Names, or patterns such as ``"theta*"``. By default, all but counters, clocks, text and a
        sampler's settings.
    by : str, int or list of them, optional
        Columns of labels, which part the rows into groups.
    time, weight : str or int, optional
        The column of stamps, or of weights, as `times` and `weights` are for `interval`.
    dims : tuple of str, optional
        Names for the leading axes of arrays. ``"chain"`` or ``"walker"`` holds runs, which are
        pooled, and ``"draw"``, ``"step"`` or ``"time"`` holds the trace. Without it, a table that
        is longer than wide has a series in each column.
    pool : bool, default False
        The things in the list, or else the groups of the only one, are runs of one system.
    quantiles : float or list of float, optional
        Each adds the columns ``q0.95``, ``q0.95_low`` and ``q0.95_high``, as from `quantile`.
    confidence_level, discard, start, period, workers
        As for `interval`, for each run.
    split, drop_missing, header, decimal, date_format, dtype : optional
        As the flags of the command that have these names.

    Returns
    -------
    pandas.DataFrame
        A row for each series, under levels for the file and the group where there are several.
        `ess` is ``(sd / standard_error)**2``, and `correlation_time` the length of the runs over
        `ess`. `r_hat` is the rank-normalised split R-hat of Vehtari and others; it is NaN for one
        run, and past 10 million values. A series that cannot be measured has the status
        ``"invalid"``, and no numbers.

    Raises
    ------
    ValueError, TypeError
        If a file cannot be read, if it is not clear which axis is the trace, or if no series at
        all can be measured.

    Warns
    -----
    TraceWarning
        Once for each status other than ``"ok"``, naming the series.
    UserWarning
        For each thing that was left out or assumed.

    See Also
    --------
    read : Loads a file's numbers.
    interval : One trace, by any method.

    References
    ----------
    R-hat is that of Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-Normalization, Folding,
    and Localization", Bayesian Analysis 16, 2021.

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> chains = np.random.default_rng(1).normal(size=(4, 1000, 2))
    >>> table = sts.summary({"theta": chains}, dims=("chain", "draw"))
    >>> table[["n", "runs", "status"]].to_dict("index")["theta[1]"]
    {'n': 4000, 'runs': 4, 'status': 'ok'}
    """
    level = check_level(confidence_level)
    ps = probabilities("quantiles", quantiles)
    settings = Settings(level, check_discard(discard), ps, worker_count(workers))
    names = _dims(dims)
    with explained(None):
        request = request_of(columns, by, time, weight, **options)
    if start is not None and time is None:
        raise InputValueError("start is a time, so it needs time; to drop rows, give discard")
    wanted = Options(settings, start, check_period(period))
    found = summarise(
        items_of(data, names), request, wanted, dims=names, pool=flag("pool", pool), guard=explained
    )
    faults = [
        Concern(found.subject(row), "invalid", in_keywords(row.error))
        for row in found.rows
        if row.error
    ]
    if len(faults) == len(found.rows):
        raise InputValueError(f"{faults[0].subject}: {faults[0].advice}")
    for subject, note in found.remarks():
        warn(f"{subject}: {in_keywords(note)}" if subject else in_keywords(note), UserWarning)
    for subject, text in grouped([*faults, *found.concerns()]):
        warn(f"{subject}: {text}")
    return _frame(found, settings)
