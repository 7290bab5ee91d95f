"""`--pool` and `--compare`: intervals that draw on several runs."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from .._files import Request, Series
from .._files._store import Store
from .._files._table import folded
from .._result import Interval, TraceWarning
from ._bulk import Report, each_file, subject
from ._output import Row

Run = tuple[str, Series]  # with its file
Label = tuple[str, str, str | None]  # file, column, group


def pool(paths: list[str], request: Request, methods: Sequence[str], **options: Any) -> Report:
    """Pool like series of several files, or else the groups of the only one."""
    from .._replications import across_replications

    with ExitStack() as stack:
        report, runs = _gather(paths, request, Store(stack))
        for members in _matched(runs, len(paths), report):
            (file, first), count = members[0], len(members)
            label: Label
            if len(paths) == 1:
                label = file, first.column, f"{count} pooled"
            else:
                label = f"{file} and {count - 1} more", first.column, first.group
                if count != len(paths):
                    report.say("note", subject(*label), f"in only {count} of {len(paths)} files")
            _add(across_replications, members, label, methods, options, report)
    report.tell()
    return report


def compare(paths: list[str], request: Request, methods: Sequence[Any], **options: Any) -> Report:
    """Subtract each series of the second file from its like in the first."""
    from .._compare import compare

    def difference(values: list[Any], method: Any, **options: Any) -> Interval:
        return compare(values[0], values[1], method, **options)

    with ExitStack() as stack:
        report, runs = _gather(paths, request, Store(stack))
        if [path for path, _ in runs] == paths and not report.failed:
            pairs = [runs]  # one series each, whatever their names
        else:
            pairs = _matched(runs, 2, report)
        for pair in pairs:
            column = " - ".join(dict.fromkeys(series.column for _, series in pair))
            group = " - ".join(dict.fromkeys(series.group for _, series in pair if series.group))
            label = " - ".join(paths), column, group or None
            _add(difference, pair, label, methods, options, report)
    report.tell()
    return report


def _gather(paths: list[str], request: Request, store: Store) -> tuple[Report, list[Run]]:
    """Copy every series to one store, so that neither memory nor open files grow with them."""
    kept: list[tuple[str, str, str | None, int, int | None]] = []

    def keep(path: str, found: list[Series], report: Report, workers: int | None) -> None:
        for series in found:
            times = None if series.times is None else store.copy(series.times)
            kept.append((path, series.column, series.group, store.copy(series.values), times))

    report = each_file(paths, request, keep, serial=True)
    columns = store.columns()
    return report, [
        (path, Series(column, group, columns[values], None if times is None else columns[times]))
        for path, column, group, values, times in kept
    ]


def _matched(runs: list[Run], files: int, report: Report) -> list[list[Run]]:
    """Return the sets of runs of one quantity, and report the runs that have no like."""
    sets: dict[tuple[str, str | None], list[Run]] = {}
    for path, series in runs:
        key = folded(series.column), series.group if files > 1 else None
        sets.setdefault(key, []).append((path, series))
    remedy = "give several files, or --by" if files == 1 else "choose a shared column with -c"
    explained = report.failed
    for (path, series), *others in sets.values():
        if not others and not explained:
            name = subject(path, series.column, series.group)
            report.say("error", name, f"no other run has this series; {remedy}")
    return [members for members in sets.values() if len(members) > 1]


def _add(
    function: Callable[..., Interval],
    runs: list[Run],
    label: Label,
    methods: Sequence[Any],
    options: dict[str, Any],
    report: Report,
) -> None:
    def place(match: re.Match[str]) -> str:
        path, series = runs[int(match[1]) if match[1] else int(match[2]) - 1]
        return f"in {path}" + (f", group {series.group!r}" if series.group else "")

    def say(kind: str, text: object) -> None:  # the library knows the runs only by number
        report.say(kind, subject(*label), re.sub(r"^in (?:run (\d+)|y([12]))", place, str(text)))

    values = [series.values for _, series in runs]
    times = None if runs[0][1].times is None else [series.times for _, series in runs]
    for method in methods:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", TraceWarning)
                result = function(values, method, times=times, **options)
        except (ValueError, TypeError) as error:
            say("error", error)
            continue
        report.rows.append(Row(*label, result))
        for warning in caught if result.status != "constant" else ():
            say("warning", warning.message)
