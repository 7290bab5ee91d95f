"""The one way to compare systems, and to rank them."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from .._estimates._cut import cut
from .._estimates._difference import differences, relative_changes
from .._estimates._outcome import Outcome
from .._estimates._ranking import (
    ANGLES_HAVE_NO_BEST,
    Standings,
    check_systems,
    risk_of_each,
    standings,
)
from .._estimates._sample import Sample
from .._estimates._settings import Settings
from .._estimates._statistic import Statistic
from .._estimates._systems import Measured, Systems, in_step, measure
from .._files._counters import names_runs
from .._files._request import Request
from .._inputs._batches import Plan, batch_of, map_plans, plan_batches
from .._inputs._collect import collect
from .._inputs._items import Item, refuse_repeats
from .._inputs._quantities import UNKNOWN, Quantities
from .._support._errors import InputError, InputValueError
from .._support._messages import about, option
from .._support._progress import Advance, no_progress
from .._support._report import Report
from .._support._wording import listing
from ._group_keys import baseline_among, shown
from ._partners import partnered
from ._result_table import ESTIMATE_COLUMNS, Table, estimate_columns
from ._study_data import Question

_MOST_HELD = 2**25  # values of paired systems, whose packed copies must all be at hand at once


def _estimated(
    quantities: Quantities,
    names: Sequence[str],
    statistic: Statistic,
    settings: Settings,
    paired: bool,
    *,
    apart: bool = True,
    ranked: bool = False,
) -> Systems:
    """Estimate all the systems. Paired runs must be in the same order in each.

    With `apart`, it is kept what shows whether single runs are independent of each other.
    """
    (method,) = settings.methods

    def sample_of(plan: Plan, settings: Settings) -> Sample:
        name = names[plan.places[0]]
        sample = cut(batch_of(quantities, plan, settings, name), settings)
        if ranked and sample.period and statistic.is_position:
            raise InputValueError(f"{name} is an angle, and {ANGLES_HAVE_NO_BEST}")
        return sample

    def measured(sample: Sample) -> Measured:
        return measure(sample, statistic, method, settings.level, paired, apart and not paired)

    def by_plans(plans: Sequence[Plan]) -> Systems:
        # Paired runs lose the longest of their warm-ups, unless each one's was settled before.
        if paired and settings.discard == "auto" and quantities.warmups.lengths[0] == UNKNOWN:
            samples = map_plans(sample_of, plans, settings)
            found = list(map(measured, in_step(samples) if samples[0].searched else samples))
        else:
            found = map_plans(lambda *own: measured(sample_of(*own)), plans, settings)
        parts = [(plan.places, own) for plan, own in zip(plans, found, strict=True)]
        return Systems(parts, names, quantities.run_names, statistic, method, paired)

    plans = plan_batches(quantities, statistic.most_packed, stacked=False)
    packed = [plan.packed for plan in plans]
    if all(packed) and quantities.sizes.sum() <= _MOST_HELD if paired else any(packed):
        with suppress(InputError):  # read by itself, the run at fault says what is wrong
            return by_plans(plans)
    return by_plans(plan_batches(quantities, 0))


def compare_systems(
    quantities: Quantities,
    names: Sequence[str],
    baseline: int,
    statistic: Statistic,
    settings: Settings,
    *,
    paired: bool,
    relative: bool = False,
    equally_long: bool = True,
) -> Outcome:
    """Return each other system less the baseline. For `equally_long`, see `partnered`."""
    if paired:
        quantities = partnered(quantities, names, equally_long)
    systems = _estimated(quantities, names, statistic, settings, paired)
    others = np.delete(np.arange(len(names)), baseline)
    subtract = relative_changes if relative else differences
    return subtract(systems, others, np.full_like(others, baseline))


def rank_systems(
    quantities: Quantities,
    keys: Sequence[Hashable],
    statistic: Statistic,
    settings: Settings,
    report: Report,
    *,
    sign: float,
    paired: bool,
    equally_long: bool = True,
) -> Standings:
    check_systems(len(keys), settings.level)
    names = [f"system {key!r}" for key in keys]
    if paired:
        quantities = partnered(quantities, names, equally_long)
    of_each = settings._replace(level=1 - 2 * risk_of_each(settings.level, len(keys), paired))
    systems = _estimated(quantities, names, statistic, of_each, paired, apart=False, ranked=True)
    return standings(systems, sign, list(map(repr, keys)), report)


def estimated_groups(question: Question, settings: Settings, paired: bool) -> Systems:
    names = [f"system {shown(key)!r}" for key in question.keys]
    quantities = question.quantities
    if paired:
        quantities = partnered(quantities, names, equally_long=False)
    return _estimated(quantities, names, question.statistic, settings, paired, apart=False)


def _check_several(question: Question) -> None:
    if len(question.keys) < 2:
        raise InputValueError(
            "there is only one system; give several files or frames, or name the column that "
            "labels the systems with " + option("by")
        )


def compare_groups(
    question: Question,
    baseline: object,
    settings: Settings,
    report: Report,
    *,
    relative: bool,
    paired: bool,
) -> Table:
    _check_several(question)
    keys = list(question.keys)
    names = [f"system {shown(key)!r}" for key in keys]
    base = baseline_among(keys, baseline)
    place = keys.index(base)
    found = compare_systems(
        question.quantities,
        names,
        place,
        question.statistic,
        settings,
        paired=paired,
        relative=relative,
        equally_long=False,
    )
    del keys[place], names[place]
    for k, doubt in found.doubts.items():
        report.doubt(f"{names[k]} against {shown(base)!r}", doubt)
    for k, note in found.notes.items():
        report.note(f"{names[k]} against {shown(base)!r}", note)
    return Table(estimate_columns(found)).indexed(question.levels, keys)


def rank_groups(
    question: Question, sign: float, paired: bool, settings: Settings, report: Report
) -> Table:
    _check_several(question)
    found = rank_systems(
        question.quantities,
        list(map(shown, question.keys)),
        question.statistic,
        settings,
        report,
        sign=sign,
        paired=paired,
        equally_long=False,
    )
    table = Table({name: getattr(found, name) for name in (*ESTIMATE_COLUMNS, "candidate")})
    return table.indexed(question.levels, [question.keys[k] for k in found.system])


def rank_table(found: Standings, keys: Sequence[Hashable]) -> Table:
    """Return the table of `rank`, which calls the estimate a mean whatever the statistic."""
    columns = {"mean": found.estimate, "low": found.low, "high": found.high}
    columns |= {"candidate": found.candidate, "status": found.status}
    return Table(columns).indexed(["system"], [(keys[k],) for k in found.system])


def _check_one_column(quantities: Quantities, columns_may_differ: bool) -> None:
    """Columns are systems only where they are all that differs, and are clearly meant so."""
    groups = defaultdict(list)
    for k, heading in enumerate(quantities.headings):
        groups[heading.file, heading.labels].append(k)
    for alike in groups.values():
        if len(alike) > 1 and not (columns_may_differ and len(groups) == 1):
            subject = quantities.holders_of(alike[0])[0].item.subject
            names = listing((repr(quantities.headings[k].name) for k in alike), 10)
            text = f"it has the columns {names}; choose the one to rank with " + option("columns")
            raise InputValueError(about(subject, text))


def _keys_of_systems(quantities: Quantities) -> list[Hashable]:
    """Name each system by what sets it apart: its key or file, its group, or else its column."""
    labels = [heading.item and heading.item.label for heading in quantities.headings]
    if len(set(labels)) == len(labels) > 1:
        return labels
    return [
        ", ".join(filter(None, [heading.file, heading.group])) or heading.name
        for heading in quantities.headings
    ]


@contextmanager
def collect_systems(
    items: Sequence[Item],
    request: Request,
    settings: Settings,
    report: Report,
    advance: Advance = no_progress,
) -> Iterator[tuple[Quantities, list[Hashable]]]:
    """Yield the systems that `rank` is given, which are valid inside the block, and their keys."""
    refuse_repeats(items)
    for name in request.by if len(request.by) > 1 and request.runs is None else ():
        if names_runs(name):
            remedy = "to pool them, move it from " + option("by") + " to " + option("runs", name)
            report.note("", f"each {name!r} is ranked as a system of its own; " + remedy)
    request = replace(request, pool_replications=len(items) > 1)
    with collect(
        items, request, settings, report, advance=advance, remedy_for_angles=ANGLES_HAVE_NO_BEST
    ) as quantities:
        for item, _, series in quantities.holders:
            if series.fault:  # a ranking that leaves a system out would mislead
                raise InputValueError(about(item.subject, series.fault))
        in_memory = all(holder.item.path is None for holder in quantities.holders)
        _check_one_column(quantities, columns_may_differ=bool(request.columns) or in_memory)
        yield quantities, _keys_of_systems(quantities)
