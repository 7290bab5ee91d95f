"""Quantities: an index of what is measured, and of where each of its runs lies. Nothing is read."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from .._estimates._warmup_search import Warmups
from .._files._dimensions import Label
from .._files._request import Request
from .._files._series import RunLabel, Series
from .._files._table import folded
from .._scan._ragged_array import bounds_of
from .._scan._source import Source
from .._support._errors import InputValueError
from .._support._messages import option
from .._support._types import Array, Counts
from ._items import Item

UNKNOWN = -1  # the length of a warm-up that has not been found


class Holder(NamedTuple):
    """A column that holds some runs, and the item that it came from."""

    item: Item  # without its data
    number: int  # of the item
    series: Series


class Heading(NamedTuple):
    """What one quantity is: a column of a group. It heads a row of a summary."""

    item: Item | None  # which holds it, unless several were pooled
    labels: tuple[Label, ...]  # of its group
    name: str
    match: str  # the name by which it is matched with other files' columns
    is_function: bool = False  # of the means of this column and others
    element: str = ""  # which one it is, where the quantity has several results

    @property
    def file(self) -> str | None:
        return self.item.file if self.item else None

    @property
    def group(self) -> str | None:
        return ", ".join(label.text for label in self.labels) or None

    @property
    def subject(self) -> str:
        place = ", ".join(filter(None, [self.file, self.group]))
        what = "the function" if self.is_function else repr(self.name)
        return " of ".join(filter(None, [self.element, what, place]))


@dataclass(eq=False)
class Quantities:
    """The runs of quantity k are `bounds[k]:bounds[k + 1]` in the arrays that follow."""

    headings: Sequence[Heading]
    holders: Sequence[Holder]
    bounds: Counts
    holder: Counts  # which one has the run
    place: Counts  # of the run, among those of its holder
    sizes: Counts
    warmups: Warmups
    superchain: Counts | None  # a code for the run's label, if the runs come in sets

    def __len__(self) -> int:
        return len(self.headings)

    @property
    def counts(self) -> Counts:
        """The number of runs of each quantity."""
        return np.diff(self.bounds)

    @property
    def independent_counts(self) -> Counts:
        """The same, where a superchain counts as one."""
        if self.superchain is None:
            return self.counts
        owners = np.arange(len(self)).repeat(self.counts)
        return np.bincount(np.unique([owners, self.superchain], axis=1)[0], minlength=len(self))

    def superchains_of(self, k: int) -> Counts | None:
        """Return the set that each run of a quantity belongs to, from 0."""
        if self.superchain is None:
            return None
        return np.unique(self.superchain[self.runs_of(k)], return_inverse=True)[1]

    @property
    def totals(self) -> Counts:
        """The number of steps of each quantity."""
        return self.reduced(np.add, self.sizes)

    def reduced(self, operation: np.ufunc, by_run: Array) -> Array:
        """Reduce what is known of each run to an entry for each quantity."""
        return operation.reduceat(by_run, self.bounds[:-1]) if len(self) else by_run

    def runs_of(self, k: int) -> slice:
        return slice(*self.bounds[k : k + 2].tolist())

    def holders_of(self, k: int) -> list[Holder]:
        """Return the holder of each run of a quantity."""
        return [self.holders[h] for h in self.holder[self.runs_of(k)].tolist()]

    def labels_of(self, k: int) -> list[tuple[Item, RunLabel]]:
        """Return what tells each run of a quantity from the others."""
        places = self.place[self.runs_of(k)].tolist()
        pairs = zip(self.holders_of(k), places, strict=True)
        return [(item, series.runs[place]) for (item, _, series), place in pairs]

    def run_names(self, k: int) -> list[str]:
        return [", ".join(filter(None, [item.place, own.group])) for item, own in self.labels_of(k)]

    def with_runs(self, runs: Counts) -> Self:
        """Return the same quantities with these of the runs, which may be in another order."""
        return replace(
            self,
            holder=self.holder[runs],
            place=self.place[runs],
            sizes=self.sizes[runs],
            warmups=self.warmups.take(runs),
            superchain=None if self.superchain is None else self.superchain[runs],
        )

    def take(self, chosen: Sequence[int]) -> Self:
        counts = self.counts[chosen]
        bounds = bounds_of(counts)
        runs = np.arange(bounds[-1]) + np.repeat(self.bounds[chosen] - bounds[:-1], counts)
        headings = [self.headings[k] for k in chosen]
        return replace(self.with_runs(runs), headings=headings, bounds=bounds)

    def first_source(self, k: int, name: str = "") -> Source:
        run = self.bounds[k]
        series = self.holders[self.holder[run]].series.of_run(self.place[run])
        pooled = self.bounds[k + 1] > run + 1
        return series.source(
            self.run_names(k)[0] if pooled and series.fault else name, pooled=pooled
        )

    def sources(self, k: int, name: str = "") -> list[Source]:
        """Return each run of a quantity. Errors in an only run give the `name`."""
        places = self.place[self.runs_of(k)].tolist()
        pooled = len(places) > 1
        runs = zip(self.holders_of(k), places, self.run_names(k) if pooled else [name], strict=True)
        return [own.series.of_run(place).source(run, pooled=pooled) for own, place, run in runs]

    def period(self, k: int, given: float | None) -> float | None:
        """Return the period that the files of a quantity declare."""
        periods = {own.series.period for own in self.holders_of(k) if own.series.period}
        if len(periods) > 1 and not given:
            raise InputValueError(
                f"the runs declare different periods, {sorted(periods)}; give " + option("period")
            )
        return min(periods, default=None)


def matching_names(holders: Sequence[Holder]) -> dict[str, str]:
    """Return, for each column, the name under which it is matched with other files' columns.

    Letter case is ignored, unless it is all that tells two columns of one file apart.
    """
    columns = {(number, series.column) for _, number, series in holders}
    plain = {name: folded(name) for _, name in columns}
    uses = Counter((number, plain[name]) for number, name in columns)
    exact = {name for (_, name), count in uses.items() if count > 1}
    return {name: name if key in exact else key for name, key in plain.items()}


def _groups_of(holder: Holder, request: Request, several: bool) -> list[tuple[Label, ...]]:
    """Return for each run the labels of the quantity that it belongs to. The others are pooled."""
    item, _, series = holder
    pooled = request.pool or request.pool_replications or item.run is not None
    if request.runs is None:
        if request.pool and not several:
            return [()] * len(series.runs)
        if request.as_written:
            return [(Label("group", run.group),) if run.group else () for run in series.runs]
        if series.replication and pooled:
            return [()] * len(series.runs)
    if request.superchains is not None:
        return [_without_superchain(run.labels, request.superchains)[0] for run in series.runs]
    return [run.labels for run in series.runs]


def _without_superchain(labels: tuple[Label, ...], name: str) -> tuple[tuple[Label, ...], Label]:
    """Return the other labels, and that one. A column that was given by its number is the last."""
    own = next((label for label in labels if folded(label.name) == folded(name)), labels[-1])
    return tuple(label for label in labels if label is not own), own


def _superchain_codes(holders: Sequence[Holder], name: str) -> Counts:
    numbers: dict[Hashable, int] = {}
    known: dict[int, list[int]] = {}  # the columns of a table share their labels
    for _, _, series in holders:
        if id(series.runs) not in known:
            labels = (_without_superchain(run.labels, name)[1] for run in series.runs)
            known[id(series.runs)] = [numbers.setdefault(x.identity, len(numbers)) for x in labels]
    return np.concatenate([known[id(own.series.runs)] for own in holders])


def _group_codes(
    holders: Sequence[Holder], request: Request, several: bool
) -> tuple[Counts, list[tuple[Label, ...]]]:
    """Return a code for the group of each run, and the labels that each code stands for."""
    groups: dict[Hashable, tuple[int, tuple[Label, ...]]] = {}
    known: dict[tuple[int, int], list[int]] = {}  # the columns of a table share their labels
    codes: list[int] = []
    identity = attrgetter("identity")
    for holder in holders:
        item, number, series = holder
        if (number, id(series.runs)) not in known:
            # The runs in a dict's list belong together.
            owner: Hashable = number if item.run is None else (item.label,)
            owner = None if request.pool and several else owner
            known[number, id(series.runs)] = [
                groups.setdefault((owner, *map(identity, labels)), (len(groups), labels))[0]
                for labels in _groups_of(holder, request, several)
            ]
        codes += known[number, id(series.runs)]
    return np.array(codes, np.int64), [labels for _, labels in groups.values()]


def quantities_of(holders: Sequence[Holder], request: Request, several: bool) -> Quantities:
    """Sort the runs of one item, or of `several`, into quantities, in the order of the data."""
    counts = np.array([len(own.series.runs) for own in holders], np.int64)
    holder = np.repeat(np.arange(len(holders)), counts)
    place = np.arange(holder.size) - bounds_of(counts)[holder]
    sizes = np.array([size for own in holders for size in own.series.sizes], np.int64)
    groups, labels = _group_codes(holders, request, several)
    matches = matching_names(holders)
    numbers = {match: k for k, match in enumerate(dict.fromkeys(matches.values()))}
    columns = np.array([numbers[matches[own.series.column]] for own in holders], np.int64)

    # The columns of a table go together, group by group, and those of arrays one after another.
    in_rows = np.array([own.series.bounds is not None for own in holders], bool)
    items = np.array([own.number for own in holders], np.int64)
    order = np.lexsort((place * in_rows[holder], items[holder]))
    codes = (groups * len(numbers) + columns[holder])[order]
    _, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)
    order = order[np.argsort(firsts[inverse], kind="stable")]
    bounds = bounds_of(np.bincount(inverse, minlength=firsts.size)[np.argsort(firsts)])

    heads = order[bounds[:-1]]
    headings = []
    for h, group in zip(holder[heads].tolist(), groups[heads].tolist(), strict=True):
        item, _, series = holders[h]
        owner = None if request.pool and several else item
        headings.append(Heading(owner, labels[group], series.column, matches[series.column]))
    unknown = Warmups.of(np.full(order.size, UNKNOWN))
    superchain = None
    if request.superchains is not None:
        superchain = _superchain_codes(holders, request.superchains)[order]
    by_run = holder[order], place[order], sizes[order]
    return Quantities(headings, holders, bounds, *by_run, unknown, superchain)
