"""Take the values of a run as they come."""

import copy
from array import array
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._estimates._settings import settings_of
from .._estimates._spelling import statistic_named
from .._methods._method import Method
from .._methods._resolve import resolve
from .._result import Interval
from .._scan import _saved_format
from .._scan._stamps import as_stamps, check_order, elapsed, not_before
from .._scan._stream import Stream
from .._support._checks import flag, whole_number
from .._support._errors import InputTypeError, InputValueError
from .._support._types import Discard, FilePath, Stamp
from .._support._wording import listing
from ._estimates import stream_estimates

_MOST_COLUMNS = 100_000


def _checked_columns(columns: int | str | Iterable[str] | None) -> int | list[str]:
    if columns is None:
        return 0
    if not isinstance(columns, Iterable):
        return whole_number("columns", columns, 1, _MOST_COLUMNS)
    names = [columns] if isinstance(columns, str) else list(map(str, columns))
    if not names or len(set(names)) < len(names):
        raise InputValueError(f"columns must be a count, or names that differ; got {names!r:.60}")
    return names


class Accumulator(Stream):
    """Take a run piece by piece, in fixed memory, and give an interval at any time.

    `summary`, `Study`, `interval`, `quantile`, `variance`, `function_of_means`, `plot` and the
    functions of several runs take it in place of the values.

    Up to 65,536 values are kept as they are, and every result is exact. Past that, the run is
    kept as 32,768 to 65,536 equal blocks, in under 2 MB for each measure. The mean and the variance
    stay exact, and their intervals are close. Several columns get fewer blocks.

    Parameters
    ----------
    columns : list of str or int, optional
        The names of several measures that come together in rows, or their number.
    quantiles : bool, default False
        Also count the values in buckets, for any quantile or share above that you ask for later.
        A measure then takes up to 8 MB. The buckets' error is added to the interval.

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
    >>> both = sts.Accumulator(columns=["wait", "queue"])
    >>> both.update({"wait": 0.5, "queue": 2})
    >>> both.update([[0.7, 3], [0.1, 0]])
    >>> both
    <Accumulator of 3 rows of 'wait', 'queue'>
    """

    def __init__(
        self, *, columns: int | str | Iterable[str] | None = None, quantiles: bool = False
    ) -> None:
        super().__init__(_checked_columns(columns), flag("quantiles", quantiles))

    def __repr__(self) -> str:
        timed = "" if self._origin is None else " timed"
        columns = listing(map(repr, self._names), 6) if self._names else f"{self._series} columns"
        what = f"rows of {columns}" if self._series else "values"
        return f"<Accumulator of {self.n}{timed} {what}{', with quantiles' * self._quantiles}>"

    def interval(
        self,
        method: str | Method = "auto",
        *,
        confidence_level: float = 0.95,
        end: Stamp | None = None,
        discard: Discard = 0,
        statistic: str = "mean",
    ) -> Interval[Any, Any, Any]:
        """Return the interval for the values so far. The accumulator does not change.

        Parameters
        ----------
        method, confidence_level, end
            As for `stskernels.interval`. A method too fine for the block sums is refused.
        discard : int or "auto", default 0
            It is rounded up to whole blocks; the result's `discarded` gives the count.
        statistic : str, default "mean"
            As for `across_replications`. Past 65,536 values, a quantile or a share needs
            ``quantiles=True``.

        Returns
        -------
        Interval
            For all the values so far. With `columns`, it is that of a table.
        """
        settings = settings_of([resolve(method)], confidence_level, discard, workers=1)
        chosen = statistic_named(statistic)
        return stream_estimates(self, 0, (None, end, None), chosen, settings)[0]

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
                f"only another Accumulator can be joined to this one; got {later!r:.60}. To add "
                "values, call update"
            )
        layouts = [(each._series, each._names, each._quantiles) for each in (self, later)]
        if layouts[0] != layouts[1]:
            raise InputValueError(
                f"cannot join {self!r} and {later!r}; make both with the same columns and quantiles"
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
            joined._turns = self._mixed() or later._turns
            joined._summary = self._folded(shift)
            joined._summary.extend(later._summary)
            joined._values = array("d")
            joined._times = array("d")
        joined._append(later._rows(), np.array(later._times) + shift)
        joined._clock = later._clock + shift
        return joined

    def save(self, path: FilePath) -> None:
        """Write the state to `path`, atomically. Every later release can load it.

        Parameters
        ----------
        path : path
            Used as given; no suffix is added.
        """
        _saved_format.write(path, self)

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
        self = cls()
        vars(self).update(vars(_saved_format.read(path)))
        return self
