"""Weights are durations: a row of weight w is a step of length w."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support._errors import EntryError, InputTypeError, InputValueError
from .._support._extras import require
from .._support._types import Array, Data, Sliceable
from ..kernels._lanes import LANES
from ..kernels._row_weights import BLOCK, total_blocks, weights_to_come
from ._arrays import is_lazy, lazy_chunks, page_releaser, sliceable
from ._gate import gate, in_memory, with_gaps

_SPAN = 256 * BLOCK  # weights that are read at once


class WeightStamps:
    """The stamps that weights stand for, worked out a slice at a time. Give it as `times`.

    The run ends at 0, and a stamp is minus the weight that is still to come. So what a discarded
    row holds never reaches the stamps of the others. With `rescale`, extreme weights get another
    unit, which runs that are to be pooled must not.
    """

    dtype = np.dtype(np.float64)

    def __init__(self, weights: Data, *, rescale: bool = False) -> None:
        self.weights = sliceable(weights)
        self.shape = tuple(self.weights.shape)
        if len(self.shape) != 1 or np.dtype(self.weights.dtype).kind not in "biufO":
            raise InputTypeError(
                "weights must be one sequence of real numbers; "
                f"got {self.weights.dtype} of shape {self.shape}"
            )
        if not isinstance(self.shape[0], int | np.integer):
            raise InputValueError("the weights' length is unknown; call compute_chunk_sizes()")
        self._release = page_releaser(self.weights)
        self._span = _SPAN
        if is_lazy(self.weights):  # tasks about as long as its chunks, of whole blocks
            self._span = -(-max(lazy_chunks(self.weights, 0)) // BLOCK) * BLOCK or BLOCK
            dask = require("dask", "dask")
            parts = self._lazy_weights().to_delayed()
            surveys = dask.compute(*map(dask.delayed(_survey), parts))
        else:
            surveys = [_survey(self._read(lo)) for lo in range(0, self.shape[0], _SPAN)]
        faults = (k * self._span + last for k, (*_, last) in enumerate(surveys) if last >= 0)
        self._last_bad = max(faults, default=-1)
        totals, self._largest = (
            np.concatenate([np.zeros(0), *(each[k] for each in surveys)]) for k in (0, 1)
        )
        with np.errstate(over="ignore"):
            self._after = np.append(np.cumsum(totals[:0:-1])[::-1], 0.0)
        self._scale = -self._unit(totals) if rescale else -1.0

    def _unit(self, totals: Array) -> float:
        """Return a power of two that brings extreme weights near 1."""
        sizes = totals if len(totals) > 2 else _floats(self.weights[0 : self.shape[0]])
        early, late = (
            part[_usable(part)].max(initial=0.0)
            for part in np.array_split(sizes, [len(sizes) // 2])
        )
        # The start may be discarded, so it sets the unit only as far as it must.
        size = max(late, min(early, 1.0)) if late < 1 else late
        return 1.0 if 1e-15 < size < 1e15 else math.ldexp(1, min(-math.frexp(size)[1], 1023))

    def _read(self, lo: int) -> Array:
        raw = self.weights[lo : lo + self._span]
        chunk = _floats(raw)
        if self._release:
            chunk = chunk.copy()
            self._release(raw)
        return chunk

    def _lazy_weights(self) -> Any:
        return require("dask.array", "dask").asarray(self.weights).rechunk(self._span)

    def lazily(self) -> Sliceable:
        """Return the stamps as a Dask array, so that each task makes those that it uses."""
        da = require("dask.array", "dask")
        weights = self._lazy_weights()
        after = da.from_array(self._after, self._span // BLOCK)
        stamps = functools.partial(_stamps, scale=self._scale, faulty=self._last_bad >= 0)
        return da.map_blocks(stamps, weights, after, chunks=weights.chunks, meta=np.empty(0))

    def __getitem__(self, steps: slice) -> Array:
        return self.since(0.0, steps)

    def since(self, origin: float, steps: slice) -> Array:
        """Return some stamps less `origin`. They are in order, so they need no check."""
        lo, hi, _ = steps.indices(self.shape[0])
        first = lo // BLOCK
        stop = -(-hi // BLOCK)
        raw = self.weights[first * BLOCK : stop * BLOCK]
        faulty = self._last_bad >= first * BLOCK
        stamps = _stamps(raw, self._after[first:stop], self._scale, origin, faulty=faulty)
        if self._release:
            self._release(raw)
        return stamps[lo - first * BLOCK : hi - first * BLOCK]

    def largest_from(self, start: int) -> float:
        """Return the greatest weight from `start` on, in the unit of the stamps."""
        whole = -(-start // BLOCK)
        largest = self._largest[whole:].max(initial=0.0)
        if start % BLOCK and self._largest[whole - 1] > largest:
            largest = _floats(self.weights[start : whole * BLOCK]).max(initial=largest)
        return float(-self._scale * largest)

    def check_from(self, start: int) -> None:
        """Raise for the first weight from `start` on that cannot be used."""
        for lo in range(start, self._last_bad + 1, self._span):
            chunk = self._read(lo)
            if not (good := _usable(chunk)).all():
                at = int(good.argmin())
                fault = "negative" if chunk[at] < 0 else "missing or not finite"
                raise EntryError(
                    "weight",
                    lo + at,
                    f"{fault} ({chunk[at]}); every weight must be a number of 0 or more, so "
                    "correct it, or take the exponential of logarithms",
                )


def _survey(raw: ArrayLike) -> tuple[Array, Array, int]:
    """Return each block's total and greatest weight, and the last unusable one's place, or -1."""
    weights = _floats(raw)
    totals, largest = np.empty((2, -(-len(weights) // BLOCK)))
    if not total_blocks(weights[None], totals, largest) and np.isfinite(totals).all():
        return totals, largest, -1
    total_blocks(_cleaned(weights)[None], totals, largest)
    return totals, largest, int(np.flatnonzero(~_usable(weights)).max(initial=-1))


def _stamps(
    raw: ArrayLike, after: Array, scale: float, origin: float = 0.0, *, faulty: bool
) -> Array:
    """Return stamps for whole blocks of weights, given the weight `after` each block."""
    weights = _cleaned(_floats(raw)) if faulty else _floats(raw)
    stamps = np.empty((1, len(weights) + LANES))
    weights_to_come(weights[None], np.array(after), scale, origin, stamps)
    return stamps[0, : len(weights)]


def check_total(total: float) -> None:
    if total <= 0:
        raise InputValueError("the weights are all zero; give some row a positive weight")
    if not 1e-30 < total < 1e30:
        raise InputValueError(f"the weights sum to {total:.3g}; divide them all by the largest")


def _floats(raw: ArrayLike) -> Array:
    cells = in_memory(raw)
    try:
        floats = with_gaps(cells).astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputTypeError(f"weights must be real numbers ({error}); convert them") from error
    return gate(floats, 0, False)[0]


def _usable(weights: Array) -> Array:
    return (weights >= 0) & (weights < np.inf)


def _cleaned(weights: Array) -> Array:
    """Count an unusable weight as 0: it is refused only if it is not discarded."""
    return _floats(np.where(_usable(weights), weights, 0.0))
