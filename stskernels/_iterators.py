"""Intervals for an iterator of chunks, by way of an accumulator."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from ._accumulator import Accumulator
from ._assemble import Outcome, check_enough
from ._methods._method import Method
from ._trace._source import sliceable
from ._trace._trace import discard_count, is_auto


def _pairs(chunks: Iterator[Any], times: Any) -> Iterator[tuple[Any, Any]]:
    if times is not None and not isinstance(times, Iterator):
        raise TypeError("with an iterator of chunks, times must be an iterator of the same chunks")
    missing = object()
    if times is None:
        yield from ((chunk, None) for chunk in chunks)
        return
    for chunk, stamps in zip_longest(chunks, times, fillvalue=missing):
        if chunk is missing or stamps is missing:
            raise ValueError("the iterators of values and of times differ in length; pair them up")
        yield chunk, stamps


def analyse_chunks(
    chunks: Iterator[Any], times: Any, methods: list[Method], level: float, discard: Any, end: Any
) -> list[Outcome]:
    """Drain the iterator. A count to discard is dropped exactly, before the accumulator."""
    automatic = is_auto(discard)
    left = dropped = 0 if automatic else discard_count(discard)
    accumulator = Accumulator()
    for chunk, stamps in _pairs(chunks, times):
        if left:
            chunk = np.atleast_1d(sliceable(chunk))
            stamps = None if stamps is None else np.atleast_1d(sliceable(stamps))[left:]
            chunk, left = chunk[left:], max(left - len(chunk), 0)
        try:
            accumulator.update(chunk, times=stamps)
        except (TypeError, ValueError) as error:
            if dropped:
                error.args = (f"counting from after the {dropped} discarded values, {error}",)
            raise
    check_enough(methods, accumulator.n + dropped - left, dropped)
    outcomes = accumulator._outcomes(methods, level, "auto" if automatic else 0, end)
    if dropped:
        outcomes = [Outcome(replace(o.interval, discarded=dropped), o.advice) for o in outcomes]
    return outcomes
