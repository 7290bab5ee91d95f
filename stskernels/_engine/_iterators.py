"""Intervals for an iterator of chunks, which is held as an accumulator holds it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from .._inputs._arrays import sliceable
from .._methods._method import Method, check_enough
from .._scan._stream import Stream
from .._support._checks import discard_count, is_auto, is_share
from .._support._errors import InputError, InputTypeError, InputValueError
from .._support._types import Array, Chunks, Data, Discard, Stamp, Times
from ._analysis import outcomes_of_source
from ._outcome import Outcome


def _pairs(chunks: Chunks, times: Times | Chunks | None) -> Iterator[tuple[Data, Times | None]]:
    if times is not None and not isinstance(times, Iterator):
        raise InputTypeError(
            "with an iterator of chunks, times must be an iterator of the same chunks"
        )
    if times is None:
        yield from ((chunk, None) for chunk in chunks)
        return
    for chunk, stamps in zip_longest(chunks, times, fillvalue=...):
        if chunk is ... or stamps is ...:
            raise InputValueError(
                "the iterators of values and of times differ in length; pair them up"
            )
        yield chunk, stamps


def _in_memory(piece: Times) -> Array:
    return np.atleast_1d(np.asanyarray(sliceable(piece)))


def outcomes_of_chunks(
    chunks: Chunks,
    times: Times | Chunks | None,
    methods: list[Method],
    level: float,
    discard: Discard,
    end: Stamp | None,
) -> list[Outcome]:
    """Drain the iterator. A count to discard is dropped exactly, before any block is formed."""
    later = is_auto(discard) or is_share(discard)  # which takes the whole run to tell
    left = dropped = 0 if later else discard_count(discard, 0)
    stream = Stream()
    for chunk, stamps in _pairs(chunks, times):
        if left:
            values = _in_memory(chunk)
            stamps = None if stamps is None else _in_memory(stamps)[left:]
            chunk = values[left:]
            left = max(left - len(values), 0)
        try:
            stream.update(chunk, times=stamps)
        except InputError as error:
            if dropped:
                error.args = (f"counting from after the {dropped} discarded values, {error}",)
            raise
    check_enough(methods, stream.n + dropped - left, dropped)
    outcomes = outcomes_of_source(stream._source(end), methods, level, discard if later else 0)
    if dropped:
        outcomes = [Outcome(replace(o.interval, discarded=dropped), o.doubts) for o in outcomes]
    return outcomes
