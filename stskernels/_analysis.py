"""Apply methods to a source: drop its start, and take its series in groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ._assemble import Outcome, check_enough, join, measure
from ._methods._method import Method
from ._trace._schedule import Progress
from ._trace._summary import BLOCKS, SummarySource
from ._trace._trace import Source, discard_count, is_auto
from ._warmup import find_warmups
from .kernels._threads import ordered_map


def _check(methods: Sequence[Method], source: Source, first: int) -> None:
    if not isinstance(source, SummarySource):
        return check_enough(methods, source.size, first)
    # Judge by the fewest blocks that a summary can have, so a method is never refused in mid-run.
    blocks = min(source.size - first, BLOCKS // 2)
    for method in methods:
        if method._fewest_blocks() > blocks:
            most = blocks * method._segments() // method._fewest_blocks()
            remedy = f"use m up to {most}" if most > 1 else "discard less"
            raise ValueError(
                f"{method} is too fine for the accumulator's {source.size - first} block sums; "
                f"{remedy}, or store the trace and pass it to interval"
            )


def _after_warmup(
    source: Source, methods: Sequence[Method], level: float, workers: int, progress: Progress | None
) -> list[list[Outcome]]:
    """Each series has a warm-up of its own, so each is measured by itself."""
    _check(methods, source, 0)
    parts = []
    for k, (length, unsettled) in enumerate(find_warmups(source, workers, progress)):
        _check(methods, source, length)
        outcomes = measure(source.trace(length, slice(k, k + 1)), methods, level, workers, progress)
        if unsettled:
            status = np.array(["unsettled"], "U16") if source.table else "unsettled"
            outcomes = [Outcome(replace(o.interval, status=status), unsettled) for o in outcomes]
        parts.append(outcomes)
    return parts


def analyse_source(
    source: Source,
    methods: Sequence[Method],
    level: float,
    discard: Any,
    workers: int,
    progress: Progress | None,
) -> list[Outcome]:
    """Return an outcome for each method."""
    if is_auto(discard):
        parts = _after_warmup(source, methods, level, workers, progress)
    else:
        first = discard_count(discard)
        _check(methods, source, first)
        if not source.table:
            return measure(source.trace(first), methods, level, workers, progress)
        groups = list(source.groups(sum(method._summary_size(source.size) for method in methods)))
        # Threads go to the groups if there are enough of them, and else to each group's chunks.
        outer = workers if len(groups) >= 2 * workers and not (source.lazy or progress) else 1

        def each(group: slice) -> list[Outcome]:
            return measure(source.trace(first, group), methods, level, workers // outer, progress)

        parts = list(ordered_map(each, groups, outer))
    return [join(column) for column in zip(*parts, strict=True)] if source.table else parts[0]
