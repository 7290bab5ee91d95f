"""Find the systems that are to be compared among named quantities, and pair their runs."""

import itertools
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from .._estimates._difference import check_pairs
from .._estimates._quantity import Quantity
from .._estimates._ranking import (
    ANGLES_HAVE_NO_BEST,
    Standing,
    check_systems,
    report_standings,
    standings,
)
from .._estimates._settings import Settings
from .._estimates._statistic import Statistic
from .._estimates._trim import trim_systems
from .._files._counters import names_runs
from .._files._request import Request
from .._inputs._items import Item, refuse_repeats
from .._inputs._named_quantities import NamedQuantity, collect
from .._support._errors import InputValueError
from .._support._messages import about, option
from .._support._progress import Advance, no_progress
from .._support._report import Report
from .._support._wording import listing

Systems = Mapping[Hashable, NamedQuantity]  # by what sets each apart
_words_and_numbers = re.compile(r"\d+|[^\W\d_]+").findall


def _check_one_column(quantities: Sequence[NamedQuantity], columns_may_differ: bool) -> None:
    """Columns are systems only where they are all that differs, and are clearly meant so."""
    groups = defaultdict(list)
    for named in quantities:
        groups[named.file, named.labels].append(named)
    for alike in groups.values():
        if len(alike) > 1 and not (columns_may_differ and len(groups) == 1):
            subject = alike[0].runs[0].item.subject
            names = listing((repr(named.name) for named in alike), 10)
            text = f"it has the columns {names}; choose the one to rank with " + option("columns")
            raise InputValueError(about(subject, text))


def systems_of(quantities: Sequence[NamedQuantity], request: Request) -> Systems:
    """Name each system by what sets it apart: its key or file, its group, or else its column."""
    in_memory = all(run.item.path is None for named in quantities for run in named.runs)
    _check_one_column(quantities, columns_may_differ=bool(request.columns) or in_memory)
    labels = [named.item and named.item.label for named in quantities]
    if len(set(labels)) == len(labels) > 1:
        return dict(zip(labels, quantities, strict=True))
    return {
        ", ".join(filter(None, [named.file, named.group])) or named.name: named
        for named in quantities
    }


def _varying_parts(paths: Sequence[str]) -> list[Hashable]:
    """Return the words and numbers by which each path differs from the others, as a seed does."""
    parts = [[part.lstrip("0") for part in _words_and_numbers(path)] for path in paths]
    varying = [place for place in itertools.zip_longest(*parts) if len(set(place)) > 1]
    return list(zip(*varying, strict=True))


def _labels_from_paths(systems: Sequence[NamedQuantity]) -> dict[Hashable, Hashable]:
    """Label each listed file by the part of its path that varies, such as its seed.

    The keys are the items' `label` and `run`. Return none unless the lists share most labels.
    """
    labels: dict[Hashable, Hashable] = {}
    by_system = []
    for named in systems:
        paths = {(item.label, item.run): item.path or "" for item, _ in named.runs}
        parts = _varying_parts(list(paths.values()))
        if named.item is None or len(set(parts)) < len(paths):
            return {}
        labels |= zip(paths, parts, strict=True)
        by_system.append(set(parts))
    first = by_system[0]
    mostly_shared = all(2 * len(own & first) > min(len(own), len(first)) for own in by_system)
    return labels if mostly_shared else {}


def _run_labels(named: NamedQuantity, from_paths: Mapping[Hashable, Hashable]) -> list[Hashable]:
    """Return what tells the runs of a quantity apart: their own labels, or else their items too."""
    own = [
        (series.run, *(label.text for label in series.labels if label not in named.labels))
        for _, series in named.runs
    ]
    if len(set(own)) == len(own):
        return list(own)
    items = [
        item.label if named.item is None else from_paths.get((item.label, item.run), item.run)
        for item, _ in named.runs
    ]
    return list(zip(items, own, strict=True))


def _are_single_runs(systems: Sequence[NamedQuantity]) -> bool:
    return all(len(named.runs) == 1 and named.runs[0].series.run is None for named in systems)


def _are_plain_lists(systems: Sequence[NamedQuantity]) -> bool:
    """Whether the runs were given in lists, and have no labels in their data."""
    return all(
        named.item and series.run is None and series.labels == named.labels
        for named in systems
        for _, series in named.runs
    )


def _partnered(systems: Sequence[NamedQuantity], names: Sequence[str]) -> list[NamedQuantity]:
    """Put the runs of each system in the order of the first system's, by their labels.

    Runs that nothing labels are left in the order given.
    """
    from_paths = _labels_from_paths(systems)
    if _are_single_runs(systems) or (_are_plain_lists(systems) and not from_paths):
        return list(systems)
    places = [
        {label: k for k, label in enumerate(_run_labels(named, from_paths))} for named in systems
    ]
    for i, j in itertools.chain(*([(0, k), (k, 0)] for k in range(1, len(systems)))):
        lone = [
            systems[i].runs[k].place for label, k in places[i].items() if label not in places[j]
        ]
        if lone:
            runs = listing([f"({place})" for place in lone if place], 10) or "its only run"
            raise InputValueError(
                f"paired runs are matched by their labels, and {names[j]} has no partner for "
                f"these runs of {names[i]}: {runs}. Leave such runs out of every system, or do "
                "not pair the systems"
            )
    ordered = []
    for named, own in zip(systems, places, strict=True):
        order = [own[label] for label in places[0]]
        warmups = named.warmups and tuple(named.warmups[k] for k in order)
        ordered.append(replace(named, runs=[named.runs[k] for k in order], warmups=warmups))
    return ordered


def quantities_to_compare(
    systems: Sequence[NamedQuantity],
    names: Sequence[str],
    settings: Settings,
    paired: bool,
    *,
    equally_long: bool = True,
) -> list[Quantity]:
    """Return the runs of each system. Paired runs are in the same order in all.

    A lone pair of runs that has no labels must be `equally_long`, or it was hardly meant so.
    """
    ordered = _partnered(systems, names) if paired else systems
    quantities = [
        named.quantity(settings, name) for named, name in zip(ordered, names, strict=True)
    ]
    if paired:
        check_pairs(quantities, equally_long=equally_long)
    return quantities


@contextmanager
def collect_systems(
    items: Sequence[Item],
    request: Request,
    settings: Settings,
    report: Report,
    advance: Advance = no_progress,
) -> Iterator[Systems]:
    """Yield the systems that `rank` is given, which are valid inside the block."""
    refuse_repeats(items)
    for name in request.by if len(request.by) > 1 and request.runs is None else ():
        if names_runs(name):
            remedy = "to pool them, move it from " + option("by") + " to " + option("runs", name)
            report.note("", f"each {name!r} is ranked as a system of its own; " + remedy)
    request = replace(request, pool_replications=len(items) > 1)
    with collect(
        items, request, settings, report, advance=advance, remedy_for_angles=ANGLES_HAVE_NO_BEST
    ) as quantities:
        for named in quantities:
            for item, series in named.runs:
                if series.fault:  # a ranking that leaves a system out would mislead
                    raise InputValueError(about(item.subject, series.fault))
        yield systems_of(quantities, request)


def rank_systems(
    systems: Systems,
    statistic: Statistic,
    settings: Settings,
    sign: float,
    paired: bool,
    report: Report,
) -> list[Standing]:
    check_systems(len(systems), settings.level)
    names = [f"system {key!r}" for key in systems]
    quantities = quantities_to_compare(list(systems.values()), names, settings, paired)
    rows = standings(trim_systems(quantities, settings, paired), statistic, settings, sign, paired)
    report_standings(rows, list(map(repr, systems)), report)
    return rows
