"""Intervals for a run whose length is not known in advance."""

import copy
from array import array

import numpy as np

from ._engine._analysis import outcomes_of_source
from ._engine._outcome import deliver_single
from ._inputs._stamps import as_stamps, check_order, elapsed, not_before
from ._methods._method import Method
from ._methods._resolve import resolve
from ._result import Single
from ._scan import _saved_format
from ._scan._stream import Stream, plain_stamp
from ._support._checks import check_level
from ._support._errors import InputTypeError, InputValueError
from ._support._types import Discard, FilePath, Stamp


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
    ) -> Single:
        """Return the interval for the values so far. The accumulator does not change.

        Parameters
        ----------
        method, confidence_level, end
            As for `stskernels.interval`. A method too fine for the block sums is refused.
        discard : int or "auto", default 0
            It is rounded up to whole blocks; the result's `discarded` gives the count.

        Returns
        -------
        Interval
            For all the values so far.
        """
        level = check_level(confidence_level)
        (outcome,) = outcomes_of_source(self._source(end), [resolve(method)], level, discard)
        return deliver_single(outcome)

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
