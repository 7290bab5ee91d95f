"""The data of a study, read and cut once, and the part of them that a question is about."""

import inspect
import numbers
import weakref
from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._estimates._cut import Batch, find_warmups
from .._estimates._function import function_of
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN, Statistic
from .._estimates._warmup_search import Warmups
from .._files._request import Request
from .._files._table import folded, matches
from .._inputs._batches import Plan, batch_of, map_batches
from .._inputs._collect import collect
from .._inputs._from_arrays import side_by_side
from .._inputs._items import Item, refuse_repeats
from .._inputs._quantities import UNKNOWN, Quantities
from .._scan._source import Source, same_steps
from .._support._errors import InputTypeError, InputValueError
from .._support._messages import option
from .._support._progress import Advance
from .._support._report import Report
from .._support._types import Counts
from .._support._wording import listing
from ._group_keys import Key, in_order, keys_of

Measure = str | int | Callable[..., Any] | None  # a column, or a function of means


def _first_alike(quantities: Quantities) -> Counts:
    """Return for each run its like in the first column that has just the same runs."""
    names: dict[str, int] = {}
    known: dict[tuple[int, int], list[int]] = {}  # the columns of a table share their labels
    for item, number, series in quantities.holders:
        if (number, id(series.runs)) not in known:
            places = (f"{item.place}, {run.group}" for run in series.runs)
            known[number, id(series.runs)] = [names.setdefault(own, len(names)) for own in places]
    by_holder = [known[number, id(series.runs)] for _, number, series in quantities.holders]
    starts = np.cumsum([0, *map(len, by_holder)])
    codes = np.concatenate(by_holder)[starts[quantities.holder] + quantities.place]
    runs = np.column_stack([codes, quantities.sizes])
    firsts: dict[Hashable, int] = {}
    shifts = [
        firsts.setdefault(runs[rows].tobytes(), rows.start) - rows.start
        for rows in map(quantities.runs_of, range(len(quantities)))
    ]
    return np.arange(codes.size) + np.repeat(shifts, quantities.counts)


def _cut_once(quantities: Quantities, settings: Settings) -> None:
    """Settle the warm-ups. The columns of a run lose the longest of theirs, so their rows match.

    A column that never settles, or that halts, lengthens no other's cut.
    """

    def search(batch: Batch, settings: Settings) -> list[tuple[Counts, Warmups]]:
        return [(np.arange(batch.runs.series), find_warmups(batch, settings))]

    lengths, faults = quantities.warmups
    parts, _ = map_batches(search, quantities, settings, MEAN.most_packed)  # rows report the errors
    for places, found in parts:
        runs = quantities.bounds[places] + np.arange(len(found.lengths))[:, None]
        lengths[runs], faults[runs] = found
    if len({heading.match for heading in quantities.headings}) > 1:
        alike = _first_alike(quantities)
        longest = np.zeros_like(lengths)
        np.maximum.at(longest, alike, lengths * (faults == 0))
        np.maximum(lengths, longest[alike], out=lengths, where=lengths != UNKNOWN)


def _parameters(function: Callable[..., float]) -> list[str]:
    """Return the names of the parameters that a function must be given."""
    try:
        found = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # as for some of NumPy's
        found = []
    by_place = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    names = [p.name for p in found if p.kind in by_place and p.default is p.empty]
    if not names:
        raise InputTypeError(
            "the function's parameters name no columns; name them, as in columns=['m2', 'm4']"
        )
    return names


@dataclass(eq=False)
class _Arguments(Quantities):
    """For each group, the columns whose means a function takes. Each run is a table of them."""

    columns: Sequence[Quantities] = ()
    angles: bool = False  # whether the user has given a period

    def take(self, chosen: Sequence[int]) -> Self:
        return replace(super().take(chosen), columns=[own.take(chosen) for own in self.columns])

    def sources(self, k: int, name: str = "") -> list[Source]:
        first = self.headings[k].name
        order = {run: j for j, run in enumerate(self.run_names(k))}  # pairing may have changed it
        by_column: list[list[Source]] = []
        for column in self.columns:
            own = column.headings[k].name
            run_names = column.run_names(k)
            if set(run_names) != set(order):
                raise InputValueError(f"{own!r} does not have the same runs as {first!r}")
            sources = column.sources(k, name)
            places = np.argsort([order[run] for run in run_names], kind="stable")
            by_column.append([sources[j] for j in places])
            if self.angles or column.period(k, None):
                raise InputValueError(
                    f"{own!r} is an angle; give the function its sine and cosine as columns"
                )
            if not all(map(same_steps, by_column[0], by_column[-1])):
                raise InputValueError(
                    f"a function needs its columns row by row, but {own!r} does not have the same "
                    f"rows as {first!r}; drop the rows with missing cells from both"
                )
        return side_by_side(by_column, slice(0, 1), name)


def _arguments(columns: Sequence[Quantities], angles: bool) -> _Arguments:
    first = columns[0]
    arguments = _Arguments(**vars(first), columns=columns, angles=angles)
    arguments.headings = [heading._replace(is_function=True) for heading in first.headings]
    # Each column's run is found by its place. Where the runs differ, `sources` refuses them.
    place = np.arange(first.sizes.size) - first.bounds[:-1].repeat(first.counts)
    by_column = [
        own.warmups.take(
            np.minimum(own.bounds[:-1].repeat(first.counts) + place, own.sizes.size - 1)
        )
        for own in columns
    ]
    each = Warmups(*map(np.array, zip(*by_column, strict=True)))
    arguments.warmups = each.latest(0)
    arguments.warmups.lengths[(each.lengths == UNKNOWN).any(axis=0)] = UNKNOWN
    return arguments


class Topic(NamedTuple):
    """What a user asks about."""

    measure: Measure
    statistic: Statistic = MEAN
    columns: Sequence[str] = ()  # of a function, if its parameters do not name them


class Question(NamedTuple):
    """What is to be estimated in each group."""

    quantities: Quantities
    keys: Sequence[Key]
    statistic: Statistic
    levels: list[str]
    name: str  # of the column, or of the function

    def in_order_of_numbers(self) -> "Question":
        """Sort the groups if their labels are all numbers, as an integral over them needs."""
        if not all(isinstance(label, numbers.Real) for key in self.keys for label in key):
            return self
        order = sorted(range(len(self.keys)), key=self.keys.__getitem__)
        keys = [self.keys[k] for k in order]
        return self._replace(quantities=self.quantities.take(order), keys=keys)

    def batch(self, k: int, settings: Settings, name: str = "") -> Batch:
        """Return the runs of one group."""
        return batch_of(self.quantities, Plan(np.array([k])), settings, name)


class StudyData:
    """The quantities of a study, by group and by column."""

    def __init__(self, quantities: Quantities, settings: Settings) -> None:
        if settings.discard == "auto":
            _cut_once(quantities, settings)
        headings = quantities.headings
        self.levels, keys = keys_of(headings)
        order = in_order([(*key, own.match) for key, own in zip(keys, headings, strict=True)])
        self.quantities = quantities.take(order)  # a group's columns follow each other
        self.keys = [keys[k] for k in order]
        self._names = {heading.name: heading.match for heading in headings}
        self._angles = bool(settings.period)
        self.files = ExitStack()  # what holds the values, if that must be closed

    def __getstate__(self) -> dict[str, object]:
        # If Dask moves it to another worker, the values go along.
        return vars(self) | {"files": ExitStack()}

    def __str__(self) -> str:
        runs = np.unique(self.quantities.counts).tolist()
        each = " to ".join(dict.fromkeys(map(str, [runs[0], runs[-1]])))
        each += " run" if runs == [1] else " runs"
        series = listing(map(repr, self._names), 6)
        if not self.levels:
            return f"{series}, with {each}"
        groups = len(set(self.keys))
        return f"{series} in {groups} groups of {listing(self.levels)}, with {each} each"

    def _column(self, name: str | int) -> dict[Key, int]:
        """Return the quantity that is this column in each group."""
        match = self._names.get(str(name), folded(str(name)))
        headings = self.quantities.headings
        found = {key: k for k, key in enumerate(self.keys) if headings[k].match == match}
        if not found:
            raise InputValueError(
                f"the study has no series {name!r}; it has {listing(map(repr, self._names))}"
            )
        return found

    @property
    def series(self) -> list[str]:
        """The name of each column, in the order of the data."""
        first_spellings = {match: name for name, match in reversed(self._names.items())}
        return [first_spellings[match] for match in dict.fromkeys(self._names.values())]

    def matching(self, patterns: Sequence[str]) -> list[str]:
        """Replace each pattern, and the name of an array, by the columns that it means."""
        series = self.series
        names = []
        for pattern in patterns:
            places = [] if pattern in self._names else matches(pattern, series)
            names += [series[k] for k in places] or [pattern]
        return names

    def side_by_side(self, names: Sequence[str]) -> tuple[Question, list[Quantities]]:
        """Return the groups that have all these columns, as tables and column by column."""
        each = [self._column(name) for name in names]
        keys = [key for key in each[0] if all(key in own for own in each)]
        if not keys:
            raise InputValueError("no group has all the columns that the function takes")
        taken = [self.quantities.take([own[key] for key in keys]) for own in each]
        return Question(_arguments(taken, self._angles), keys, MEAN, self.levels, ""), taken

    def question(self, topic: Topic, level: float) -> Question:
        """Find a column in each group, or the columns of a function. An only one needs no name."""
        measure, statistic, columns = topic
        if callable(measure):
            if statistic != MEAN:
                raise InputValueError(
                    "a function of means cannot be combined with a statistic; leave statistic out"
                )
            names = self.matching(columns) or _parameters(measure)
            name = getattr(measure, "__name__", "<lambda>")
            name = f"function of {listing(names, 4)}" if name == "<lambda>" else name
            question, _ = self.side_by_side(names)
            return question._replace(statistic=function_of(measure, level), name=name)
        if measure is not None:
            found = self._column(measure)
            quantities = self.quantities.take(list(found.values()))
            return Question(quantities, list(found), statistic, self.levels, str(measure))
        groups = len(set(self.keys))
        if groups == len(self.keys):
            name = next(iter(self._names))
            return Question(self.quantities, self.keys, statistic, self.levels, name)
        if groups == 1:  # then the columns are all that differs
            keys = [(heading.name,) for heading in self.quantities.headings]
            return Question(self.quantities, keys, statistic, ["series"], "value")
        series = listing(map(repr, self._names))
        raise InputValueError(
            f"there are several series, {series}; name one, or choose it with " + option("columns")
        )


def open_study(
    request: Request, items: Sequence[Item], settings: Settings, report: Report, advance: Advance
) -> StudyData:
    """Read the items and settle their warm-ups. Close its `files`, or leave that to Python."""
    if not request.pool:
        refuse_repeats(items)
    with ExitStack() as stack:
        reading = collect(items, request, settings, report, advance=advance, read_once=True)
        data = StudyData(stack.enter_context(reading), settings)
        data.files = stack.pop_all()
    weakref.finalize(data, data.files.close)
    return data
