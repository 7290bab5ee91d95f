"""Intervals for a run whose length is not known in advance."""

import copy
import os
from array import array
from math import isfinite
from typing import Any, Literal

import numpy as np

from . import _saved
from ._analysis import analyse_source
from ._assemble import Outcome, check_level, deliver
from ._methods import resolve
from ._methods._method import Method
from ._result import Interval
from ._trace._source import gate, numeric, refuse_nonfinite, sliceable
from ._trace._summary import BLOCKS, Summary, SummarySource
from ._trace._times import as_stamps, check_length, check_order, elapsed, elapsed_at_end, not_before
from ._trace._trace import CHUNK, Source, discard_count, is_auto
from .kernels._jit import Array

# By exact type, which is quick, and keeps out timedelta64: NumPy counts that as an integer.
_NUMBERS = {float, int, bool, *(np.dtype(code).type for code in "?bBhHiIlLqQefd")}
_STAMPS = {float, int, np.float64}
_BUFFER = 8192  # values held back once there is a summary


class Accumulator:
    """Take a trace piece by piece, in about 1 MB, and give an interval at any time.

    Up to 65,536 values are kept as they are, and every result is exact. Past that, the run is
    kept as 32,768 to 65,536 equal block sums: the mean stays exact, and the scale is close.

    Examples
    --------
    >>> import stskernels as sts
    >>> acc = sts.Accumulator()
    >>> acc.update([1, 3, 2, 6, 4])
    >>> acc.update(2)
    >>> acc.interval("batch-means:3")
    3.0 ± 2.5, 95% interval [0.5, 5.5] (batch-means:3, n = 6)
    """

    def __init__(self) -> None:
        self._summary: Summary | None = None
        self._values = array("d")  # not yet in the summary
        self._times = array("d")  # of those values, since the origin
        self._origin: Any = None  # the first stamp, in a timed run
        self._clock = 0.0  # the latest time known to have been reached

    @property
    def n(self) -> int:
        """The number of values taken so far."""
        return len(self._values) + (self._summary.n if self._summary else 0)

    def __repr__(self) -> str:
        return f"<Accumulator of {self.n}{'' if self._origin is None else ' timed'} values>"

    def __copy__(self) -> "Accumulator":
        twin = Accumulator()
        vars(twin).update(vars(self), _values=self._values[:], _times=self._times[:])
        twin._summary = self._summary and self._summary.copy()
        return twin

    def _room(self) -> int:
        return (_BUFFER if self._summary else BLOCKS) - len(self._values)

    def update(self, values: Any, *, times: Any = None, end: Any = None) -> None:
        """Add the next values. If they are refused, the accumulator is left as it was.

        Parameters
        ----------
        values : number or array_like
        times : number, datetime64 or array_like, optional
            A stamp for each value, in every update or in none. A value holds until the next stamp.
        end : number or datetime64, optional
            A time until which the last value is known to hold.
        """
        # A single number: written out in full, since calls of helpers would dominate its cost.
        limit = _BUFFER if self._summary else BLOCKS
        if type(values) in _NUMBERS and end is None and len(self._values) < limit:
            try:
                finite = isfinite(values)
            except OverflowError:  # a huge integer
                finite = False
            origin = self._origin
            if finite and times is None and origin is None:
                self._values.append(values)
                return
            if finite and type(times) in _STAMPS and type(origin) in _STAMPS:
                time = times - origin
                if self._clock <= time < 1e300:
                    self._values.append(values)
                    self._times.append(time)
                    self._clock = time
                    return
        data = sliceable(values)
        data = numeric(
            np.atleast_1d(data) if hasattr(values, "__float__") and not data.shape else data
        )
        if len(data.shape) != 1:
            raise ValueError(
                f"an accumulator takes one series; got shape {data.shape}. Use one for each series"
            )
        if times is not None or end is not None or self._origin is not None:
            self._update_timed(data, times, end)
        elif data.shape[0] <= self._room():
            self._values.frombytes(self._checked(data).tobytes())
        else:
            self._update_long(data)

    def _checked(self, raw: Any) -> Array:
        chunk = gate(raw[:], self.n, False)
        refuse_nonfinite(chunk, self.n, None)
        return chunk[0].astype(np.float64)

    def _update_long(self, data: Any) -> None:
        size, summary = data.shape[0], self._summary
        if summary is None or self._values or size > CHUNK:  # several steps: keep a way back
            summary = summary.copy() if summary else Summary(timed=False)
            summary.reserve(self.n + size)
        if self._values:
            summary.add(gate(np.array(self._values), 0, False))
        for lo in range(0, size, CHUNK):
            summary.add(gate(data[lo : lo + CHUNK], summary.n, False))
        self._summary, self._values = summary, array("d")

    def _update_timed(self, data: Any, times: Any, end: Any) -> None:
        size = data.shape[0]
        if (times is None and (size or self._origin is None)) or (self.n and self._origin is None):
            raise ValueError("give times in every update or in none, and end only with times")
        stamps = sliceable([] if times is None else times)
        stamps = stamps if stamps.shape else np.atleast_1d(stamps)
        if tuple(stamps.shape) != (size,):
            raise ValueError(f"got {size} values and times of shape {stamps.shape}; give one each")
        draft = self if size <= self._room() and end is None else copy.copy(self)
        for lo in range(0, size, CHUNK):
            part = as_stamps(stamps[lo : lo + CHUNK], draft.n)
            origin = _plain(part[0]) if draft._origin is None else draft._origin
            edges = not_before(elapsed(part, np.asarray(origin)), draft._clock)
            check_order(edges, part, draft.n, draft._clock)
            draft._append(draft._checked(data[lo : lo + CHUNK]), edges, origin)
        if draft._origin is not None:
            draft._clock = elapsed_at_end(end, np.asarray(draft._origin), draft._clock)
        vars(self).update(vars(draft))

    def _append(self, values: Array, times: Array, origin: Any) -> None:
        self._values.frombytes(values.tobytes())
        self._times.frombytes(times.tobytes())
        if times.size:
            self._origin, self._clock = origin, float(times[-1])
        if self._room() < 0:
            held = 1 if times.size else 0  # the last timed value has no duration yet
            self._summary = self._folded(len(self._values) - held, self._clock)
            self._values = self._values[len(self._values) - held :]
            self._times = self._times[len(self._times) - held :]

    def _folded(self, count: int, until: float) -> Summary:
        """Return a new summary that includes the first `count` held values."""
        summary = self._summary.copy() if self._summary else Summary(self._origin is not None)
        if count:
            edges = np.append(self._times[:count], until) if summary.timed else np.empty(0)
            summary.add(gate(np.array(self._values[:count]), 0, False), edges)
        return summary

    def _outcomes(
        self, methods: list[Method], level: float, discard: Any = 0, end: Any = None
    ) -> list[Outcome]:
        times, length = None, end
        if self._origin is not None:
            times = np.array(self._times)
            length = elapsed_at_end(end, np.asarray(self._origin), self._clock)
            check_length(length)
        source = Source(np.array(self._values), 0, times, length)
        if self._summary:
            source = SummarySource(self._folded(len(self._values), length))
            if not is_auto(discard):
                discard = source.blocks_holding(discard_count(discard))
        return analyse_source(source, methods, level, discard, 1, None)

    def interval(
        self,
        method: str | Method = "auto",
        *,
        confidence_level: float = 0.95,
        end: Any = None,
        discard: int | Literal["auto"] = 0,
    ) -> Interval:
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
        """
        level = check_level(confidence_level)
        return deliver(self._outcomes([resolve(method)], level, discard, end))[0]

    def concatenate(self, later: "Accumulator") -> "Accumulator":
        """Return a new accumulator for this piece of a run followed by the `later` piece.

        Parameters
        ----------
        later : Accumulator
            If the pieces are timed, its stamps continue these. Neither input changes.

        Returns
        -------
        Accumulator
        """
        if not isinstance(later, Accumulator):
            raise TypeError(f"can only join an Accumulator; got {later!r:.60}. For values, update")
        if not (self.n and later.n):
            return copy.copy(self if self.n else later)
        if (self._origin is None) != (later._origin is None):
            raise ValueError("one piece has times and the other has none; give both or neither")
        joined, shift = copy.copy(self), 0.0
        if self._origin is not None:
            stamp = as_stamps(later._origin)
            edges = not_before(elapsed(stamp, np.asarray(self._origin)), self._clock)
            check_order(edges, stamp, self.n, self._clock)
            shift = float(edges[0])
        if later._summary:
            joined._summary = self._folded(len(self._values), shift)
            joined._summary.extend(later._summary)
            joined._values, joined._times = array("d"), array("d")
        joined._append(np.array(later._values), np.array(later._times) + shift, self._origin)
        joined._clock = later._clock + shift
        return joined

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state to `path`, atomically. Every later release can load it.

        Parameters
        ----------
        path : path
            Used as given; no suffix is added.
        """
        state = (self._summary, np.array(self._values), np.array(self._times))
        _saved.write(path, _saved.State(*state, self._origin, self._clock))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Accumulator":
        """Read a saved accumulator, ready to go on as if it had never stopped.

        Parameters
        ----------
        path : path

        Returns
        -------
        Accumulator

        Raises
        ------
        ValueError
            If the file is truncated, damaged, of another kind, or from a newer release.
        """
        state, self = _saved.read(path), cls()
        self._summary, self._clock = state.summary, state.clock
        self._origin = None if state.origin is None else _plain(state.origin)
        self._values, self._times = array("d", state.values), array("d", state.times)
        return self


def _plain(stamp: Any) -> Any:
    """Return a numeric stamp as Python's own number, for the quick path of `update`."""
    return {"i": int, "u": int, "f": float}.get(stamp.dtype.kind, lambda date: date)(stamp)
