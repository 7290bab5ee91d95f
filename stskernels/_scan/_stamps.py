"""Time stamps: turn them into elapsed time without losing digits, and check their order."""

import datetime
from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._support._errors import EntryError, InputTypeError, InputValueError, TimeOrderError
from .._support._types import Array, Origin, Stamp, Times
from ..kernels._steps import in_order
from ._gate import unmasked


def as_stamps(raw: Times | Stamp, first: int = 0) -> Array:
    """Return stamps as a flat array of numbers, datetime64 or timedelta64."""
    stamps = np.atleast_1d(unmasked(cast(ArrayLike, raw), first, "time stamp"))
    if stamps.dtype.kind == "O" and stamps.size:
        stamps = np.array([_from_object(stamp) for stamp in stamps.flat])
    if stamps.size and (stamps.dtype.kind not in "iufMm" or stamps.ndim != 1):
        raise InputTypeError(
            "times must be one sequence of numbers, datetime64 or timedelta64; "
            f"got {stamps.dtype} of shape {stamps.shape}"
        )
    if stamps.dtype.kind in "Mm" and np.datetime_data(stamps.dtype)[0] in "YM":
        return stamps.astype(f"{stamps.dtype.kind}8[s]")  # months differ in length
    return stamps


def _from_object(stamp: object) -> object:
    if hasattr(stamp, "to_numpy"):  # pandas' Timestamp and Timedelta keep their nanoseconds
        return stamp.to_numpy()
    if isinstance(stamp, datetime.datetime) and stamp.tzinfo:
        stamp = stamp.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(stamp, datetime.date):
        return np.datetime64(stamp)
    if isinstance(stamp, datetime.timedelta):
        return np.timedelta64(stamp)
    return stamp


def check_zone(name: str, moment: object, zoned: bool) -> None:
    """Refuse a moment without a zone beside stamps with one: it would be taken for UTC."""
    if zoned and isinstance(moment, datetime.date | np.datetime64) and not has_zone(moment):
        raise InputValueError(
            f"the stamps have a time zone, and {name}={moment} has none; give it theirs, as with "
            f"pandas.Timestamp({name}, tz=...), or an offset such as +01:00"
        )


def start_stamp(start: Stamp | str, zoned: bool) -> Array:
    """Return the time at which a run is to start, as one stamp. Text is a date in ISO 8601."""
    wanted = f"start must be one finite time, such as 500 or '2024-01-31T12:00'; got {start!r:.60}"
    try:
        moment = datetime.datetime.fromisoformat(start) if isinstance(start, str) else start
        stamp = as_stamps(moment)
    except (TypeError, ValueError) as error:
        raise InputValueError(wanted) from error
    if stamp.shape != (1,) or not np.isfinite(stamp[0]):
        raise InputValueError(wanted)
    check_zone("start", moment, zoned)
    return stamp


def moment_of(start: Stamp, origin: Origin | None, zoned: bool) -> Array:
    """Return the user's time as one stamp, counted from the origin if a run's times are."""
    moment = start_stamp(start, zoned)
    return moment if origin is None else elapsed(moment, np.asarray(origin))


def has_zone(times: object) -> bool:
    kind = getattr(times, "dtype", getattr(times, "type", None))
    kind = getattr(kind, "pyarrow_dtype", kind)
    if getattr(kind, "tz", None) or getattr(kind, "time_zone", None):  # pandas, pyarrow, polars
        return True
    if isinstance(times, list | tuple) or (isinstance(kind, np.dtype) and kind.kind == "O"):
        times = next(iter(cast(Iterable[object], times)), None)
    return getattr(times, "tzinfo", None) is not None


def _rounded_off(stamps: Array) -> Array | float:
    """Return what whole numbers lose on conversion to float64."""
    if stamps.dtype.kind not in "iu" or stamps.dtype.itemsize < 8:
        return 0.0
    return (stamps // 2048 * 2048).astype(np.float64) - stamps.astype(np.float64) + stamps % 2048


def elapsed(stamps: Array, origin: Array) -> Array:
    """Return the time since `origin` as float64, in seconds for dates. Subtraction comes first."""
    kinds = {stamps.dtype.kind, origin.dtype.kind}
    if kinds & set("Mm"):
        if len(kinds) > 1:
            raise InputTypeError(
                f"got the time {stamps[0]} ({stamps.dtype}) after stamps of type {origin.dtype}; "
                "give every stamp, and start or end, as dates or every one as numbers"
            )
        for dates in (stamps, np.asarray(origin)) if stamps.dtype != origin.dtype else ():
            finer = dates.astype(np.promote_types(stamps.dtype, origin.dtype))
            if not np.array_equal(finer.astype(dates.dtype), dates, equal_nan=True):
                raise InputValueError(
                    f"a time near {dates.max()} is out of the range of {finer.dtype}; "
                    "give every stamp, and end, in one coarser unit"
                )
        return (stamps - origin) / np.timedelta64(1, "s")
    if "f" in kinds:
        with np.errstate(invalid="ignore", over="ignore"):
            rough = np.subtract(stamps, np.float64(origin), dtype=np.float64)
        return rough if kinds == {"f"} else rough + (_rounded_off(stamps) - _rounded_off(origin))
    return (stamps.astype(np.int64, copy=False) - origin.astype(np.int64)).astype(np.float64)


def not_before(edges: Array, clock: float) -> Array:
    """Lift times that miss `clock` by rounding only, as after a change of origin."""
    return np.where((edges < clock) & (edges >= clock - 4 * np.spacing(clock)), clock, edges)


def check_order(edges: Array, stamps: Array, first: int, previous: float = -np.inf) -> None:
    """Raise unless the elapsed times `edges` of `stamps` are finite and never decrease."""
    if in_order(edges) and edges[0] >= previous:
        return
    if not np.isfinite(edges).all():
        k = int(np.argmin(np.isfinite(edges)))
        raise EntryError("time stamp", first + k, f"{stamps[k]}; remove it or give its time")
    k = int(np.argmax(np.diff(edges, prepend=previous) < 0))
    raise TimeOrderError(first + k, stamps[k])


def elapsed_at_end(end: Stamp | None, origin: Array, last: float) -> float:
    """Return the length of a run whose last stamp is `last` after `origin`."""
    if end is None:
        return last
    stamp = as_stamps(end)
    length = float(not_before(elapsed(stamp, origin), last)[0]) if stamp.size == 1 else np.nan
    if not last <= length < np.inf:
        raise InputValueError(
            f"end must be one finite time, not before the last stamp; got {end}. "
            "To end the run earlier, drop the later observations"
        )
    return length


def check_length(length: float) -> None:
    if length <= 0:
        raise InputValueError(
            "the time stamps span no time; give an end that is later than they are"
        )
    if not 1e-30 < length < 1e30:  # or products with the values could leave the range of float64
        raise InputValueError(f"the time stamps span {length:.3g}; give them in another unit")
