"""Open any file that the command reads."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack, cast

import numpy as np

from ._engine._outcome import warn
from ._files import Series
from ._files import read as read_file
from ._inputs._gate import gate
from ._labels._keywords import Names, ReadingOptions, explained, in_keywords, request_of
from ._labels._objects import PERIODS, WARMUP
from ._support._checks import worker_count
from ._support._errors import InputTypeError, InputValueError
from ._support._types import Array, FilePath, Sliceable

if TYPE_CHECKING:
    import pandas as pd


def _clock(series: Series) -> Array:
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
    groups = dict[str | None, dict[str, pd.Series]]()
    with explained(name):
        request = replace(request_of(columns, by, time, weight, **options), whole_rows=True)
        clock = request.time or request.weight
        with read_file(name, request, worker_count(None)) as reading:
            if reading.errors:
                raise InputValueError(reading.errors[0])
            for series in reading.series:
                if series.group not in groups:
                    groups[series.group] = {clock: pd.Series(_clock(series))} if clock else {}
                groups[series.group][series.column] = pd.Series(_loaded(series.values))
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
        f"{column!r} is an angle, as summary will know; give interval period={period!r}, and take "
        "its spread and its quantiles from summary"
        for column, period in periods.items()
    ]
    for note in notes:
        warn(f"{name}: {in_keywords(note)}", UserWarning)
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
