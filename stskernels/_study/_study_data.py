"""The data of a study, read and cut once, and the part of them that a question is about."""

import inspect
import weakref
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import NamedTuple

from .._estimates._function import function_of
from .._estimates._quantity import Quantity, Warmup
from .._estimates._settings import Settings
from .._estimates._statistic import MEAN, Statistic
from .._estimates._trim import find_warmups
from .._estimates._warmup_search import latest
from .._files._request import Request
from .._files._table import folded
from .._inputs._from_arrays import side_by_side
from .._inputs._items import Item, refuse_repeats
from .._inputs._named_quantities import NamedQuantity, collect
from .._scan._source import same_steps
from .._support._errors import InputError, InputTypeError, InputValueError
from .._support._messages import option
from .._support._progress import Advance
from .._support._report import Report
from .._support._wording import listing
from ._batches import map_quantities
from ._group_keys import Key, in_order, keys_of

Measure = str | int | Callable[..., float] | None  # a column, or a function of means


def _cut_once(quantities: Sequence[NamedQuantity], settings: Settings) -> None:
    """Settle the warm-ups. The columns of a run lose the longest of theirs, so their rows match.

    A column that never settles, or that halts, lengthens no other's cut.
    """
    together = defaultdict(list)
    for named, found in zip(
        quantities, map_quantities(quantities, settings, find_warmups), strict=True
    ):
        if found and not isinstance(found, InputError):  # which its rows will report
            named.warmups = found
            runs = tuple((run.place, run.series.values.shape[0]) for run in named.runs)
            together[runs].append((named, found))
    for columns in together.values():
        by_run = zip(*(found for _, found in columns), strict=True)
        longest = [max((w.length for w in own if not w.doubt), default=0) for own in by_run]
        for named, found in columns:
            named.warmups = tuple(
                Warmup(max(own.length, length), own.doubt)
                for own, length in zip(found, longest, strict=True)
            )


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
class _Arguments(NamedQuantity):
    """The columns of one group whose means a function takes, as one table."""

    columns: Sequence[NamedQuantity] = ()

    @property
    def subject(self) -> str:
        place = ", ".join(filter(None, [self.file, self.group]))
        return f"the function of {place}" if place else "the function"

    def without_values(self) -> NamedQuantity:
        return NamedQuantity.without_values(replace(self, columns=()))

    def quantity(self, settings: Settings, name: str = "") -> Quantity:
        order = {place: k for k, place in enumerate(self.run_names)}  # pairing may have changed it
        quantities = []
        for column in self.columns:
            if set(column.run_names) != set(order):
                raise InputValueError(
                    f"{column.name!r} does not have the same runs as {self.name!r}"
                )
            runs = sorted(column.runs, key=lambda run: order[run.place])
            quantities.append(replace(column, runs=runs).quantity(settings, name))
            if settings.period or quantities[-1].period:
                raise InputValueError(
                    f"{column.name!r} is an angle; give the function its sine and cosine as columns"
                )
            pairs = zip(quantities[0].runs, quantities[-1].runs, strict=True)
            if not all(same_steps(one, two) for one, two in pairs):
                raise InputValueError(
                    f"a function needs its columns row by row, but {column.name!r} does not have "
                    f"the same rows as {self.name!r}; drop the rows with missing cells from "
                    "both"
                )
        warmups = [self.warmups] * len(quantities) if self.warmups else None
        return side_by_side(quantities, slice(0, 1), name)._replace(warmups=warmups)


def _arguments(columns: Sequence[NamedQuantity]) -> _Arguments:
    first = columns[0]
    warmups = None
    if all(column.warmups and len(column.runs) == len(first.runs) for column in columns):
        warmups = tuple(
            map(latest, zip(*(column.warmups or () for column in columns), strict=True))
        )
    return _Arguments(
        first.item, first.labels, first.name, first.match, first.runs, warmups, columns
    )


class Topic(NamedTuple):
    """What a user asks about."""

    measure: Measure
    statistic: Statistic = MEAN
    columns: Sequence[str] = ()  # of a function, if its parameters do not name them


class Question(NamedTuple):
    """What is to be estimated in each group."""

    quantities: dict[Key, NamedQuantity]
    statistic: Statistic
    levels: list[str]
    name: str  # of the column, or of the function


class StudyData:
    """The quantities of a study, by group and by column."""

    def __init__(self, quantities: Sequence[NamedQuantity], settings: Settings) -> None:
        if settings.discard == "auto":
            _cut_once(quantities, settings)
        self.levels, keys = keys_of(quantities)
        self.groups: dict[Key, dict[str, NamedQuantity]] = {}
        for k in in_order([(*key, q.match) for key, q in zip(keys, quantities, strict=True)]):
            self.groups.setdefault(keys[k], {})[quantities[k].match] = quantities[k]
        self._names = {named.name: named.match for named in quantities}
        self.files = ExitStack()  # what holds the values, if that must be closed

    def __getstate__(self) -> dict[str, object]:
        # If Dask moves it to another worker, the values go along.
        return vars(self) | {"files": ExitStack()}

    def __str__(self) -> str:
        runs = sorted({len(q.runs) for columns in self.groups.values() for q in columns.values()})
        each = " to ".join(dict.fromkeys(map(str, [runs[0], runs[-1]])))
        each += " run" if runs == [1] else " runs"
        series = listing(map(repr, self._names), 6)
        if not self.levels:
            return f"{series}, with {each}"
        return f"{series} in {len(self.groups)} groups of {listing(self.levels)}, with {each} each"

    def _column(self, name: str | int) -> dict[Key, NamedQuantity]:
        match = self._names.get(str(name), folded(str(name)))
        found = {key: columns[match] for key, columns in self.groups.items() if match in columns}
        if not found:
            raise InputValueError(
                f"the study has no series {name!r}; it has {listing(map(repr, self._names))}"
            )
        return found

    def question(self, topic: Topic, level: float) -> Question:
        """Find a column in each group, or the columns of a function. An only one needs no name."""
        measure, statistic, columns = topic
        if callable(measure):
            if statistic != MEAN:
                raise InputValueError(
                    "a function of means cannot be combined with a statistic; leave statistic out"
                )
            each = [self._column(name) for name in columns or _parameters(measure)]
            keys = [key for key in each[0] if all(key in own for own in each)]
            found = {key: _arguments([own[key] for own in each]) for key in keys}
            if not found:
                raise InputValueError("no group has all the columns that the function takes")
            name = getattr(measure, "__name__", "<lambda>").replace("<lambda>", "function of means")
            return Question(dict(found), function_of(measure, level), self.levels, name)
        if measure is not None:
            return Question(self._column(measure), statistic, self.levels, str(measure))
        if all(len(own) == 1 for own in self.groups.values()):
            only = {key: next(iter(own.values())) for key, own in self.groups.items()}
            return Question(only, statistic, self.levels, next(iter(self._names)))
        if len(self.groups) == 1:  # then the columns are all that differs
            (own,) = self.groups.values()
            return Question({(q.name,): q for q in own.values()}, statistic, ["series"], "value")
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
