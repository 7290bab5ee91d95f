"""Notice, from a series' first values, that a plain mean is probably not what is wanted."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._scan._arrays import is_lazy
from .._scan._gate import with_gaps
from .._support._extras import require
from .._support._messages import joined, option
from .._support._types import Array
from .._support._wording import listing
from ._counters import is_counter, names_moments, names_runs
from ._dimensions import sliced_lazily
from ._series import Series, run_by_run
from ._step_watch import MOST_PEEKED
from ._table import Peek, Table

_MOST_SERIES = 64
_HEAD = 2048
_FEWEST = 32
_MOST_LEVELS = 8
_FEWEST_SAMPLED = 16
DIVERGENT = (
    "the sampler reports divergent transitions, {} in all: it may have missed part of the "
    "posterior, which no interval can show; raise its target acceptance rate, or reparameterize"
)


def _heads(found: Sequence[Series]) -> list[tuple[Series, Array]]:
    """Return the first values of some runs. Stores that are costly to read are not looked at."""
    chosen = [
        series
        for series in itertools.islice(run_by_run(found), _MOST_SERIES)
        if sliced_lazily(series.values) and not series.ready and series.values.shape[0] >= _FEWEST
    ]
    heads = [series.values[:_HEAD] for series in chosen]
    if any(map(is_lazy, heads)):
        heads = require("dask", "dask").compute(*heads)
    floats = (np.asarray(with_gaps(head), np.float64) for head in heads)
    return list(zip(chosen, floats, strict=True))


@np.errstate(all="ignore")
def _those(heads: Sequence[tuple[Series, Array]], test: Callable[[Series, Array], object]) -> str:
    """List the columns that pass a test."""
    return listing(dict.fromkeys(repr(own.column) for own, head in heads if test(own, head)))


def _wraps(period: float, series: Series, head: Array) -> bool:
    """Whether it stays within one turn, and leaps from end to end far oftener than halfway."""
    if series.period:
        return False
    lowest = head.min() / period
    highest = head.max() / period
    least = -0.5 if lowest < -0.01 else 0.0
    inside = least - 0.001 <= lowest and highest <= least + 1.001
    if not (inside and highest - lowest > 0.9):
        return False
    leaps = abs(np.diff(head / period))
    return bool(np.sum(leaps > 0.9) >= 4 + 2 * np.sum(abs(leaps - 0.5) < 0.2))


def unused_period(found: Sequence[Series]) -> Iterator[tuple[str, float]]:
    """Say which series look like angles, and give the period that they seem to have."""
    heads = _heads(found)
    for period in (360, math.tau):
        if names := _those(heads, functools.partial(_wraps, period)):
            yield f"{names} wraps round as an angle does, but is averaged as a plain number", period


def unfitting_period(found: Sequence[Series], given: float) -> Iterator[str]:
    """Say where the period that the user has `given` seems not to fit."""
    declared = any(series.period for series in found)

    def misfits(series: Series, head: Array) -> bool:
        if declared:
            return not math.isclose(series.period or 0, given, rel_tol=1e-4)
        return bool(abs(head).max() > 1.01 * given)

    if names := _those(_heads(found), misfits):
        why = "the file says otherwise" if declared else "its values go beyond that"
        yield (
            f"{names} is taken as an angle with the period {given:g}, though {why}; check the "
            "unit, or choose the angles with " + option("columns")
        )


def divergences(variables: Mapping[Any, Any]) -> list[str]:
    """Return a note if a sampler's statistics, under Stan's or ArviZ's name, record any."""
    found = (variables[name] for name in ("divergent__", "diverging") if name in variables)
    flags = [np.asarray(each) for each in found]
    count = sum(np.count_nonzero(each == 1) for each in flags if each.dtype.kind in "biuf")
    return [DIVERGENT.format(f"{count:,}")] if count else []


def _within(values: Array, codes: Array) -> float:
    """Return the variance within the groups that `codes` give, or NaN if they are too small."""
    codes = np.unique(codes, return_inverse=True)[1]
    counts = np.bincount(codes)
    rest = values - (np.bincount(codes, values) / counts)[codes]
    if 4 * counts.size > values.size:
        return np.nan
    return np.sum(rest * rest) / (values.size - counts.size)


def _codes(columns: Sequence[Array], size: int) -> Array:
    joint = np.zeros(size, np.intp)
    for cells in columns:
        joint = np.unique(
            joint * size + np.unique(cells, return_inverse=True)[1], return_inverse=True
        )[1]
    return joint


def _explained(values: Array, groups: Array, finer: Array) -> float:
    """Return the share of the variance within the `groups` that lies between the `finer` ones.

    One measure with a wide range can hide the others, so the ranks are tried too.
    """
    sound = np.isfinite(values)
    values = values[sound]
    if values.size < _FEWEST_SAMPLED or not (values[1:] < values[:-1]).any():  # as a clock
        return 0.0
    ranks = np.searchsorted(np.sort(values), values).astype(float)
    with np.errstate(all="ignore"):
        left = [_within(y, finer[sound]) / _within(y, groups[sound]) for y in (values, ranks)]
    return float(np.nan_to_num(1 - np.fmin.reduce(left)))


def long_form(table: Table, peek: Peek) -> Iterator[str]:
    """Say where a column of text tells which of several unlike things each row measures."""
    free = (i for i, ok in enumerate(table.numeric) if not ok and i not in table.roles)
    texts = [i for i in free if not table.kinds or table.kinds[i] in "USO"][:MOST_PEEKED]
    labels = {i: peek(i, True) for i in texts}
    # Cells like "10 min" are read as numbers, though a few such values may well be labels.
    with_units = {i: peek(i, True) for i in table.with_units if i not in table.roles}
    labels |= {i: cells for i, cells in with_units.items() if len(set(cells)) <= _MOST_LEVELS}
    labels = {i: cells for i, cells in labels.items() if 1 < len(set(cells)) <= cells.size / 4}
    if not labels:
        return
    size = len(next(iter(labels.values())))
    groups = _codes([peek(i, True) for i in table.by], size)
    finer = {i: _codes([groups, cells], size) for i, cells in labels.items()}
    mixed = defaultdict(list)
    for column in [i for i in table.values if table.numeric[i]][:MOST_PEEKED]:
        values = peek(column, True)
        if (
            values.size == size
            and column not in labels
            and not is_counter(table.names[column], values)
        ):
            shares = {i: _explained(values, groups, codes) for i, codes in finer.items()}
            if shares[best := max(shares, key=shares.__getitem__)] > 0.5:
                mixed[table.title(best)].append(repr(table.title(column)))
    for name, columns in mixed.items():
        yield (
            f"the labels in {name!r} explain most of the variance of {listing(columns)}, so its "
            "mean mixes different things; to keep them apart, give "
            + option("by", name, bare=name.isidentifier())
        )


def swept_setting(table: Table, peek: Peek) -> Iterator[str]:
    """Say where a column keeps its value while the numbers of the runs go round, as in a sweep."""
    if not table.run_column:
        return
    runs = peek(table.by[-1], True)
    groups = _codes([peek(i, True) for i in table.by[:-1]], runs.size)
    settings = []
    free = [i for i in range(len(table.names)) if i not in table.roles][:MOST_PEEKED]
    # A sweep's inner setting shows only once the outer one is known, wherever its column is.
    for column in [*free, *reversed(free)]:
        name = table.title(column)
        cells = peek(column, True)
        if cells.size != runs.size or name in settings or names_moments(name) or names_runs(name):
            continue
        blocks = _codes([groups, cells], runs.size)
        if _is_setting(blocks, _codes([groups, runs], runs.size)):
            settings.append(name)
            groups = blocks
    if settings:
        remedies = [option("by", name, bare=name.isidentifier()) for name in settings]
        yield (
            f"the runs are numbered anew for each value of {listing(map(repr, settings))}, as in a "
            "sweep, so the means mix different systems; to keep them apart, give "
            + joined(" and ", remedies)
        )


def _is_setting(blocks: Array, runs: Array) -> bool:
    """Whether each code of `blocks` lies in one stretch, with several runs that others have too."""
    count = np.unique(blocks).size
    if count < 2 or np.count_nonzero(np.diff(blocks)) != count - 1:
        return False
    pairs = np.unique(_codes([blocks, runs], runs.size), return_index=True)[1]
    several = np.bincount(blocks[pairs]) > 1
    shared = np.bincount(runs[pairs]) > 1
    return bool(several.mean() > 0.5 and shared.any())
