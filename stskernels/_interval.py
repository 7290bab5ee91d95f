"""The main job: intervals and critical values."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

from ._analysis import analyse_source
from ._assemble import Outcome, check_level, deliver
from ._iterators import analyse_chunks
from ._methods import resolve
from ._methods._method import FixedMethod, Method, constants
from ._progress import progress_bar
from ._result import Interval
from ._trace._schedule import Progress
from ._trace._trace import CHUNK, Source
from .kernels._threads import worker_count


@contextmanager
def _progress() -> Iterator[Progress]:
    with progress_bar(None, "reading", " values", force=True) as bar:

        def advance(read: int, planned: int) -> None:
            bar.total = (bar.total or 0) + planned
            bar.update(read)

        yield advance


def analyse(
    y: Any,
    methods: Iterable[str | Method],
    *,
    confidence_level: float = 0.95,
    axis: int = 0,
    times: Any = None,
    end: Any = None,
    discard: int | Literal["auto"] = 0,
    workers: int | None = None,
    progress: bool = False,
) -> list[Outcome]:
    """`intervals`, with the advice returned and no warning issued."""
    if isinstance(methods, str | Method):
        raise TypeError(f"methods must be a list; got {methods!r}. For one method, call interval")
    chosen = [resolve(method) for method in methods]
    if not chosen:
        raise ValueError("methods is empty; name at least one, such as 'auto'")
    level = check_level(confidence_level)
    threads = 1 if workers is None else worker_count(workers)
    if hasattr(y, "__next__"):
        if axis not in (0, -1):
            raise ValueError(f"an iterator gives one series, so axis must be 0; got {axis!r}")
        return analyse_chunks(y, times, chosen, level, discard, end)
    source = Source(y, axis, times, end)
    if workers is None and source.size * source.series > CHUNK:
        threads = worker_count(None)
    if not progress:
        return analyse_source(source, chosen, level, discard, threads, None)
    with _progress() as advance:
        return analyse_source(source, chosen, level, discard, threads, advance)


def interval(
    y: Any,
    method: str | Method = "auto",
    *,
    confidence_level: float = 0.95,
    axis: int = 0,
    times: Any = None,
    end: Any = None,
    discard: int | Literal["auto"] = 0,
    workers: int | None = None,
    progress: bool = False,
) -> Interval:
    """Put a confidence interval on the steady-state mean of a trace.

    Parameters
    ----------
    y : array_like, path or iterator
        The trace, or a table of traces. A memory map, the path of a ``.npy`` file, an HDF5, Zarr
        or Dask array, or anything else with `shape`, `dtype` and slicing is read in chunks. An
        iterator of chunks goes through an `Accumulator`.
    method : str or method, default "auto"
        Such as ``"permuted-area:5"`` or ``Permuted(Area(), 5)``. ``"auto"`` is the best choice
        that this release knows, and may improve; a named method's numbers do not change.
    confidence_level : float, default 0.95
    axis : int, default 0
        The axis of a table along which time runs. The default gives an interval for each column.
    times : array_like, optional
        A stamp for each value, as numbers or datetime64. Each value holds until the next stamp.
    end : number or datetime64, optional
        When the last value ends. By default, at its own stamp.
    discard : int or "auto", default 0
        How many leading observations to drop; ``"auto"`` drops `warmup_length` of them.
    workers : int, optional
        The number of threads. By default large jobs use all cores. It never changes the result.
    progress : bool, default False
        Show a progress bar on standard error.

    Returns
    -------
    Interval

    Raises
    ------
    ValueError, TypeError
        For NaN, infinite, masked or non-numeric values, too few values, or a bad argument.

    Warns
    -----
    TraceWarning
        If the interval's `status` is not ``"ok"``.

    Examples
    --------
    >>> import stskernels as sts
    >>> y = [6, 2, 6, 4, 8, 3, 2, 3, 9, 7, 9, 8, 5, 3, 5, 6, 2, 9, 5, 1, 4, 1, 3]
    >>> sts.interval(y, "permuted-area:4", confidence_level=0.90)
    4.8 ± 1.1, 90% interval [3.8, 5.9] (permuted-area:4, n = 23)
    """
    return deliver(
        analyse(
            y,
            [method],
            confidence_level=confidence_level,
            axis=axis,
            times=times,
            end=end,
            discard=discard,
            workers=workers,
            progress=progress,
        )
    )[0]


def intervals(
    y: Any,
    methods: Iterable[str | Method],
    *,
    confidence_level: float = 0.95,
    axis: int = 0,
    times: Any = None,
    end: Any = None,
    discard: int | Literal["auto"] = 0,
    workers: int | None = None,
    progress: bool = False,
) -> list[Interval]:
    """Apply several methods to one trace, sharing each pass over the data.

    Parameters
    ----------
    y, confidence_level, axis, times, end, discard, workers, progress
        As for `interval`.
    methods : iterable of str or method

    Returns
    -------
    list of Interval
        In the order of `methods`.

    Examples
    --------
    >>> import stskernels as sts
    >>> a, b = sts.intervals([1, 3, 2, 6, 4, 2], ["batch-means:3", "permuted-area:3"])
    >>> a.mean, b.method
    (3.0, 'permuted-area:3')
    """
    return deliver(
        analyse(
            y,
            methods,
            confidence_level=confidence_level,
            axis=axis,
            times=times,
            end=end,
            discard=discard,
            workers=workers,
            progress=progress,
        )
    )


def critical_value(method: str | Method, *, confidence_level: float = 0.95) -> float:
    """Return the factor by which a method's scale is multiplied to give the half-width.

    Parameters
    ----------
    method : str or method
        Any but ``"auto"``, whose critical value depends on the data.
    confidence_level : float, default 0.95

    Returns
    -------
    float

    Examples
    --------
    >>> import stskernels as sts
    >>> round(sts.critical_value("permuted-weighted-area:5", confidence_level=0.90), 6)
    1.987615
    """
    return constants(fixed(method), check_level(confidence_level))[0]


def fixed(method: str | Method) -> FixedMethod:
    """Resolve a method that must have a law of its own."""
    chosen = resolve(method)
    if not isinstance(chosen, FixedMethod):
        raise ValueError(
            f"the critical value of '{chosen}' depends on the data; read it from the interval, "
            "or name a method such as 'permuted-area:5'"
        )
    return chosen
