"""From whatever a user has to a pandas table: its numbers, their summary, or a ranking."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Unpack, cast

import numpy as np

from .._estimates._ranking import ANGLES_HAVE_NO_BEST, sign_of
from .._estimates._settings import settings_of
from .._estimates._spelling import statistic_named
from .._files import Series
from .._files import read as read_file
from .._files._request import Names, ReadingOptions, Request, refuse_unknown, request_of
from .._inputs._from_arrays import check_indexes
from .._inputs._items import Item, check_start, is_container, items_by_key, items_of
from .._inputs._objects import PERIODS, WARMUP
from .._methods._auto import Auto
from .._methods._method import Method
from .._methods._resolve import resolve_for_runs
from .._scan._gate import gate
from .._study._comparisons import collect_systems, rank_systems, rank_table
from .._study._result_table import Table
from .._study._summaries import summarise
from .._support._checks import flag, probabilities, worker_count
from .._support._errors import InputTypeError, InputValueError
from .._support._progress import Progress, no_progress
from .._support._report import Report, warn
from .._support._types import Array, Discard, FilePath, Sliceable, Stamp
from ._delivery import frame_of, tell, tell_of_rows

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from distributed import Client


def _summary_frame(table: Table) -> "pd.DataFrame":
    import pandas as pd

    levels = {
        "file": [heading.file or "" for heading in table.headings],
        "group": [heading.group or "" for heading in table.headings],
    }
    levels = {name: labels for name, labels in levels.items() if len(set(labels)) > 1}
    index = pd.Index([heading.name for heading in table.headings], name="series")
    if levels:
        index = pd.MultiIndex.from_arrays([*levels.values(), index], names=[*levels, "series"])
    return pd.DataFrame(table.columns, index)


def summary(
    data: object,
    *,
    columns: Names = None,
    by: Names = None,
    runs: str | int | None = None,
    superchains: str | int | None = None,
    clock: str | int | None = None,
    time: str | int | None = None,
    weight: str | int | None = None,
    dims: str | Sequence[str] | None = None,
    pool: bool = False,
    quantiles: float | Iterable[float] = (),
    method: str | Method = "auto",
    confidence_level: float = 0.95,
    discard: Discard = 0,
    start: Stamp | None = None,
    period: float | None = None,
    workers: int | None = None,
    progress: bool = False,
    executor: "Executor | Client | None" = None,
    **options: Unpack[ReadingOptions],
) -> "pd.DataFrame":
    """Give each series its mean, interval, effective sample size and status.

    Parameters
    ----------
    data
        An array; a pandas or polars frame or series; a dict of traces; an xarray DataArray, Dataset
        or DataTree (its group ``posterior``); an `Accumulator`, or a dict of them; the path of any
        file that `read` takes, at any size; a list of these; a pattern such as ``"runs/*.csv"``;
        or a dict of frames, of paths, of patterns, or of lists of runs.
    columns : str, int or list of them, optional
        Names, or patterns such as ``"theta*"``. By default, all but counters, clocks, text and a
        sampler's settings.
    by : str, int or list of them, optional
        Columns of labels, or dimensions, which split the values into groups.
    runs : str or int, optional
        The column, index level or dimension that labels independent runs of one system. They are
        pooled within each group of `by`.
    superchains : str or int, optional
        The column or dimension that labels sets of chains with a common starting point. The sets
        are then the independent runs: the interval is Student's on their means, and `r_hat` is the
        nested R-hat of Margossian and others, 2024.
    clock : str or int, optional
        The column of times by which `start` cuts. Each row still counts once, as a customer's wait
        should, while `time` weights it by its duration.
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
    method : str or method, default "auto"
        As for `interval` on a single run, and as for `across_replications` on several.
    confidence_level, discard, start, period, workers, progress
        As for `interval`, for each run.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Its workers read the files of a list, and must find them under the same paths. The result
        is that of a run without it. Dask's arrays and frames need none: they use their cluster.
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
    methods = [resolve_for_runs(method)]
    settings = settings_of(
        methods, confidence_level, discard, start, period, workers, progress, executor
    )
    ps = probabilities("quantiles", quantiles)
    refuse_unknown(options)
    request = request_of(
        columns=columns,
        by=by,
        runs=runs,
        superchains=superchains,
        time=time,
        clock=clock,
        weight=weight,
        dims=dims,
        pool=pool,
        **options,
    )
    items = items_of(data, request.dims)
    check_start(items, request, start)
    report = Report()
    with settings:
        table = summarise(items, request, settings, ps, report)
    tell_of_rows(table, report)
    return _summary_frame(table)


def _items_to_rank(systems: object, request: Request) -> list[Item]:
    if not isinstance(systems, Mapping):
        return items_of(systems, request.dims)
    # A dict of traces is one table if the options name its keys as columns.
    items = items_by_key(systems, request.dims)
    traces = not any(item.run is not None or is_container(item.data) for item in items)
    dims = {str(dim) for item in items for dim in getattr(item.data, "dims", request.dims or ())}
    if traces and (request.columns or not dims.issuperset(request.roles)):
        return items_of(systems, request.dims)
    return items


def rank(
    systems: object,
    *,
    best: Literal["min", "max"],
    paired: bool = False,
    columns: Names = None,
    by: Names = None,
    runs: str | int | None = None,
    clock: str | int | None = None,
    time: str | int | None = None,
    weight: str | int | None = None,
    dims: str | Sequence[str] | None = None,
    statistic: str = "mean",
    confidence_level: float = 0.95,
    discard: Discard = 0,
    start: Stamp | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[ReadingOptions],
) -> "pd.DataFrame":
    """Say which systems could be the best, from one long run of each or from several.

    Parameters
    ----------
    systems : dict, list, frame or path
        A dict or a list holds a trace, a frame or a path for each system, and a dict may hold a
        list of runs. In one frame or file, the systems are the groups of `by`, or else the
        columns. A system's runs or chains are pooled. The runs may differ in length.
    best : {"min", "max"}
        Whether the least mean is the best, or the greatest.
    paired : bool, default False
        If True, the runs share their random numbers, and each pair's difference is analysed.
        Otherwise they must be independent. Several runs are matched by their labels.
    columns, by, runs, clock, time, weight, dims, start, **options
        For frames and files, as for `summary`.
    statistic : str, default "mean"
        What to rank by, as for `across_replications`. The column `mean` then holds it.
    confidence_level : float, default 0.95
        The chance that all the intervals hold at once.
    discard : int, float or "auto", default 0
        What to drop from the start of each run. Paired runs all lose the longest warm-up.
    workers, progress
        As for `interval`.

    Returns
    -------
    pandas.DataFrame
        A row for each system, best first. `low` and `high` bound its `mean` less the best of the
        others' means, and always reach 0. `candidate` is False where it is shown not to be the
        best. `status` is what ``"auto"`` says of its runs.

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
    sign = sign_of(best)
    paired = flag("paired", paired)
    chosen = statistic_named(statistic)
    settings = settings_of([Auto()], confidence_level, discard, start, None, workers, progress)
    if "period" in options:
        raise InputTypeError(f"there is no option 'period', since {ANGLES_HAVE_NO_BEST}")
    refuse_unknown(options)
    request = request_of(
        columns=columns,
        by=by,
        runs=runs,
        time=time,
        clock=clock,
        weight=weight,
        dims=dims,
        **options,
    )
    items = _items_to_rank(systems, request)
    check_start(items, request, start)
    request.check_paired(paired)
    if paired and time is None:
        check_indexes({f"system {item.label!r}": item.data for item in items if not item.run})
    report = Report()
    with settings, collect_systems(items, request, settings, report) as (quantities, keys):
        found = rank_systems(quantities, keys, chosen, settings, report, sign=sign, paired=paired)
    tell(report)
    return frame_of(rank_table(found, keys))


def _stamps_or_weights(series: Series) -> Array:
    """Return the weights, or the stamps as the file has them."""
    if series.times is None:
        return _loaded(cast(Sliceable, series.weights))
    times = _loaded(series.times)
    origin = series.origin
    if isinstance(origin, int):
        return (
            times.astype(np.int64) + origin
            if origin and np.isfinite(times).all()
            else times + origin
        )
    with np.errstate(invalid="ignore"):  # a missing stamp becomes NaT
        return origin + np.round(times * 1e6).astype("m8[us]")


def _loaded(array: Sliceable) -> Array:
    return np.array(gate(array[0 : array.shape[0]], 0, False)[0], np.float64)


def read(
    path: FilePath,
    *,
    columns: Names = None,
    by: Names = None,
    time: str | int | None = None,
    weight: str | int | None = None,
    workers: int | None = None,
    progress: bool = False,
    **options: Unpack[ReadingOptions],
) -> "pd.DataFrame":
    """Load the numbers of a simulator's file, a table or a stored array, whatever its format.

    Parameters
    ----------
    path : path
        A file, or the folder of a Zarr store or of Parquet parts.
    columns : str, int or list of them, optional
        Names, patterns such as ``"theta*"``, or positions from 1. By default, every numeric column.
    by : str, int or list of them, optional
        Columns of labels, which part the rows into groups.
    time, weight : str or int, optional
        The column of stamps, which may be dates, or of weights. It comes first in the result.
    workers, progress
        As for `interval`.
    split, drop_missing, header, decimal, date_format, dtype : optional
        As the flags of the command that have these names.

    Returns
    -------
    pandas.DataFrame
        If the file has several groups, such as a log's tables or chains, they are the first level
        of the index: ``.loc["table 2"]`` gives one. A column that a group lacks is NaN there.

    Raises
    ------
    ValueError
        For a cell that is not a finite number, unless `drop_missing` is to drop its row.

    Warns
    -----
    UserWarning
        For each thing that was left out or assumed.

    See Also
    --------
    summary : Takes the path itself, and needs no room for the file in memory.

    Examples
    --------
    >>> import pathlib, tempfile, stskernels as sts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "COLVAR")
    ...     _ = path.write_text("#! FIELDS time d\\n0 1.5\\n1 2.5\\n")
    ...     sts.read(path)
       time    d
    0   0.0  1.5
    1   1.0  2.5
    """
    import pandas as pd

    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"path must be the path of one file; got {path!r:.60}")
    name = os.fspath(path)
    refuse_unknown(options)
    request = request_of(columns=columns, by=by, time=time, weight=weight, **options)
    request = replace(request, as_written=True, drop_warmup=False, whole_rows=True)
    leading = request.time or request.weight
    groups: dict[str | None, dict[str, pd.Series]] = {}
    with closing(Progress()) as bars, Report().working_on(name):
        advance = bars.file_bytes if progress else no_progress
        with read_file(name, request, worker_count(workers), advance) as reading:
            if reading.errors:
                raise InputValueError(reading.errors[0])
            for series in reading.series:
                cells = groups.setdefault(series.group, {})
                if leading and not cells:
                    cells[leading] = pd.Series(_stamps_or_weights(series))
                cells[series.column] = pd.Series(_loaded(series.values))
    notes = list(reading.notes)
    frames = {group: pd.DataFrame(cells) for group, cells in groups.items()}
    if request.drop_missing:
        rows = sum(map(len, frames.values()))
        for group, frame in frames.items():
            frames[group] = frame[np.isfinite(frame).all(axis=1)].reset_index(drop=True)
        if dropped := rows - sum(map(len, frames.values())):
            notes.append(f"rows dropped for a cell that is missing or not finite: {dropped:,}")
    periods = {series.column: series.period for series in reading.series if series.period}
    notes += [
        f"{column!r} is an angle. summary allows for that by itself, but interval needs "
        f"period={period!r}, and its spread and quantiles must come from summary"
        for column, period in periods.items()
    ]
    for note in notes:
        warn(f"{name}: " + note, UserWarning)
    if len(frames) == 1 and not request.by:
        frame = next(iter(frames.values()))
    else:
        frame = pd.concat(
            {group or "": frame for group, frame in frames.items()}, names=["group", "row"]
        )
    warmups = list(dict.fromkeys(series.group for series in reading.series if series.warmup))
    frame.attrs |= {
        key: facts for key, facts in {PERIODS: periods, WARMUP: warmups}.items() if facts
    }
    return frame
