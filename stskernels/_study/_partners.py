"""Find the partners among the runs of systems that share their random numbers."""

import itertools
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._files._series import RunLabel
from .._inputs._items import Item
from .._inputs._quantities import Heading, Quantities
from .._scan._source import Source, are_numbers
from .._support._errors import InputValueError
from .._support._wording import listing

_words_and_numbers = re.compile(r"\d+|[^\W\d_]+").findall


class _System(NamedTuple):
    heading: Heading
    runs: Sequence[tuple[Item, RunLabel]]


def _varying_parts(paths: Sequence[str]) -> list[Hashable]:
    """Return the words and numbers by which each path differs from the others, as a seed does."""
    parts = [[part.lstrip("0") for part in _words_and_numbers(path)] for path in paths]
    varying = [place for place in itertools.zip_longest(*parts) if len(set(place)) > 1]
    return list(zip(*varying, strict=True))


def _labels_from_paths(systems: Sequence[_System]) -> dict[Hashable, Hashable]:
    """Label each listed file by the part of its path that varies, such as its seed.

    The keys are the items' `label` and `run`. Return none unless the lists share most labels.
    """
    labels: dict[Hashable, Hashable] = {}
    by_system = []
    for heading, runs in systems:
        paths = {(item.label, item.run): item.path or "" for item, _ in runs}
        parts = _varying_parts(list(paths.values()))
        if heading.item is None or len(set(parts)) < len(paths):
            return {}
        labels |= zip(paths, parts, strict=True)
        by_system.append(set(parts))
    first = by_system[0]
    mostly_shared = all(2 * len(own & first) > min(len(own), len(first)) for own in by_system)
    return labels if mostly_shared else {}


def _run_labels(system: _System, from_paths: Mapping[Hashable, Hashable]) -> list[Hashable]:
    """Return what tells the runs of a system apart: their own labels, or else their items too."""
    heading, runs = system
    own = [
        (run.run, *[label.text for label in run.labels if label not in heading.labels])
        for _, run in runs
    ]
    if len(set(own)) == len(own):
        return list(own)
    items = [
        item.label if heading.item is None else from_paths.get((item.label, item.run), item.run)
        for item, _ in runs
    ]
    return list(zip(items, own, strict=True))


def _are_single_runs(systems: Sequence[_System]) -> bool:
    return all(len(runs) == 1 and runs[0][1].run is None for _, runs in systems)


def _are_plain_lists(systems: Sequence[_System]) -> bool:
    """Whether the runs were given in lists, and have no labels in their data."""
    return all(
        heading.item and run.run is None and run.labels == heading.labels
        for heading, runs in systems
        for _, run in runs
    )


def _in_one_order(quantities: Quantities, names: Sequence[str]) -> Quantities:
    """Put the runs of each system in the order of the first system's, by their labels.

    Runs that nothing labels are left in the order given.
    """
    systems = [_System(own, quantities.labels_of(k)) for k, own in enumerate(quantities.headings)]
    from_paths = _labels_from_paths(systems)
    if _are_single_runs(systems) or (_are_plain_lists(systems) and not from_paths):
        return quantities
    places = [{label: k for k, label in enumerate(_run_labels(own, from_paths))} for own in systems]
    for i, j in itertools.chain(*([(0, k), (k, 0)] for k in range(1, len(systems)))):
        if lone := [k for label, k in places[i].items() if label not in places[j]]:
            run_names = quantities.run_names(i)
            runs = listing([f"({run_names[k]})" for k in lone if run_names[k]], 10)
            raise InputValueError(
                f"paired runs are matched by their labels, and {names[j]} has no partner for "
                f"these runs of {names[i]}: {runs or 'its only run'}. Leave such runs out of every "
                "system, or do not pair the systems"
            )
    order = np.array([[own[label] for label in places[0]] for own in places])
    return quantities.with_runs((order + quantities.bounds[:-1, None]).ravel())


def _check_partners(one: Source, two: Source, first: str, other: str, counts_matter: bool) -> None:
    """Refuse two runs that cannot share their random numbers."""
    timed = [run.times is not None and not run.counted for run in (one, two)]
    if timed[0] != timed[1]:
        raise InputValueError(f"of the paired runs, {first} and {other}, only one has times")
    sizes = [run.account(0).n if run.counted else run.size for run in (one, two)]
    counted = one.clock is None and (one.weighted or not timed[0])
    if counts_matter and counted and sizes[0] != sizes[1]:
        raise InputValueError(
            f"paired runs must be equally long; got {sizes[0]} and {sizes[1]} values, for "
            f"{first} and {other}. Shorten the longer one, or if the runs are independent, do not "
            "pair them"
        )


def partnered(quantities: Quantities, names: Sequence[str], equally_long: bool) -> Quantities:
    """Return the systems with partners in the same places, or refuse them.

    A lone pair of runs that has no labels must be `equally_long`, or it was hardly meant so.
    """
    quantities = _in_one_order(quantities, names)
    counts = quantities.counts.tolist()
    all_single = (quantities.totals == quantities.counts).tolist()
    numbers = [own and are_numbers(quantities.sources(k)) for k, own in enumerate(all_single)]
    first = quantities.first_source(0, names[0])
    for k, name in enumerate(names[1:], 1):
        if counts[k] != counts[0]:
            raise InputValueError(
                f"paired systems need a partner for each run; {names[0]} has {counts[0]} runs and "
                f"{name} has {counts[k]}"
            )
        if numbers[k] != numbers[0]:
            raise InputValueError(
                f"of {names[0]} and {name}, only one has a single number for each run, so they "
                "cannot be paired"
            )
        other = quantities.first_source(k, name)
        _check_partners(first, other, names[0], name, equally_long and counts[0] == 1)
    return quantities
