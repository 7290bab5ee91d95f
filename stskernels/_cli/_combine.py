"""`--pool` and `--compare`: intervals that draw on several runs."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from .._engine._difference import difference_outcome
from .._engine._outcome import Outcome
from .._engine._pooling import pool_runs
from .._files import Request, Series
from .._files._keeper import Keeper
from .._files._series import period_of
from .._inputs._source import Source
from .._labels._quantities import matching_names
from .._methods._method import Method
from .._support._errors import InputError, in_run
from ._bulk import each_file
from ._output import Row
from ._reading import Asked
from ._report import Report, subject

Run = tuple[str, Series]  # with its file
Label = tuple[str, str, str | None]  # file, column, group
Combine = Callable[[list[Source], float | None], Outcome]  # takes the runs, and their period


def pool(paths: list[str], request: Request, methods: Sequence[str], asked: Asked) -> Report:
    """Pool like series of several files, or else the groups of the only one."""
    with ExitStack() as stack:
        request = replace(request, pool=True)
        report, runs = _gather(paths, request, Keeper(stack))
        if request.nested:
            runs = [(path, replace(series, group=series.setting)) for path, series in runs]
        for members in _matched(runs, len(paths) > 1 or request.nested, report):
            (file, first) = members[0]
            count = len(members)
            label: Label
            if len(paths) == 1:
                setting = f"{first.group}, " if request.nested else ""
                label = file, first.column, f"{setting}{count} pooled"
            else:
                count = len({path for path, _ in members}) if request.nested else count
                label = f"{file} and {count - 1} more", first.column, first.group
                if count != len(paths):
                    report.say("note", subject(*label), f"in only {count} of {len(paths)} files")
            for method in methods:
                _add(partial(_pooled, method, asked), members, label, asked, report)
    return report


def compare(
    paths: list[str],
    request: Request,
    methods: Sequence[Method],
    asked: Asked,
    paired: bool,
) -> Report:
    """Subtract each series of the second file from its like in the first."""
    with ExitStack() as stack:
        report, runs = _gather(paths, request, Keeper(stack))
        if [path for path, _ in runs] == paths and not report.failed:
            pairs = [runs]  # one series each, whatever their names
        else:
            pairs = _matched(runs, True, report)
        for pair in pairs:
            column = " - ".join(dict.fromkeys(series.column for _, series in pair))
            group = " - ".join(dict.fromkeys(series.group for _, series in pair if series.group))
            label = " - ".join(paths), column, group or None
            for method in methods:
                _add(partial(_difference, method, paired, asked), pair, label, asked, report)
    return report


def _gather(paths: list[str], request: Request, keeper: Keeper) -> tuple[Report, list[Run]]:
    files: list[str] = []

    def keep(path: str, found: list[Series], report: Report, workers: int | None) -> None:
        for series in found:
            keeper.keep(series)
            files.append(path)

    report = each_file(paths, request, keep, serial=True)
    return report, list(zip(files, keeper.series(), strict=True))


def _matched(runs: list[Run], by_group: bool, report: Report) -> list[list[Run]]:
    """Return the sets of runs of one quantity, and report the runs that have no like."""
    sets: dict[tuple[str, str | None], list[Run]] = {}
    names = matching_names((path, series.column) for path, series in runs)
    for path, series in runs:
        key = names[series.column], series.group if by_group else None
        sets.setdefault(key, []).append((path, series))
    remedy = "choose a shared column with -c" if by_group else "give several files, or --by"
    explained = report.failed
    for (path, series), *others in sets.values():
        if not others and not explained:
            name = subject(path, series.column, series.group)
            report.say("error", name, f"no other run has this series; {remedy}")
    return [members for members in sets.values() if len(members) > 1]


def _pooled(method: str, asked: Asked, runs: list[Source], period: float | None) -> Outcome:
    return pool_runs(runs.__getitem__, len(runs), method, asked.level, asked.discard, period)[0]


def _difference(
    method: Method, paired: bool, asked: Asked, runs: list[Source], period: float | None
) -> Outcome:
    return difference_outcome(runs, method, asked.level, asked.discard, paired, period)


def _add(combine: Combine, runs: list[Run], label: Label, asked: Asked, report: Report) -> None:
    def name_run(number: int) -> str:
        path, series = runs[number]
        return f"{path}, group {series.group!r}" if series.group else path

    try:
        sources = []
        for k, (_, series) in enumerate(runs):
            with in_run(k, name_run(k)):
                sources.append(series.source(asked.start, pooled=True))
        outcome = combine(sources, asked.period or period_of(series for _, series in runs))
    except InputError as error:
        where = "" if error.run is None else f"in {name_run(error.run)}: "
        report.say("error", subject(*label), where + error.reason)
        return
    report.add(Row(*label, outcome.single), outcome, name_run)
