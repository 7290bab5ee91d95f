"""The job of putting an interval on each series of a file."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._engine._analysis import outcomes_of_source
from .._engine._outcome import Outcome
from .._engine._request import mean_of, threads_for
from .._files import Series
from .._labels._batches import as_table, batches_of
from .._labels._concerns import Concern
from .._methods._method import Method
from .._support._errors import EntryError, InputError, InputValueError, TooFewValuesError
from ._figures import Figures
from ._output import Row, printable
from ._reading import Asked
from ._report import Report, subject

Measured = Sequence[Outcome] | InputError  # by each method
_FEW = 16  # series: fewer go one by one, which spares compiling the kernels for tables


@dataclass(frozen=True)
class Analysis:
    methods: Sequence[Method]
    asked: Asked
    figures: Figures | None

    def __call__(self, path: str, found: list[Series], report: Report, workers: int | None) -> None:
        if len(found) > 1 and all(series.values.shape[0] == 1 for series in found):
            raise InputValueError(
                f"all {len(found)} series have one value; time must run down the rows"
            )
        short = []
        measured = dict[int, Measured]()
        for batch in batches_of([series] for series in found)[0]:
            measured.update(
                zip(batch, self._measure([found[k] for k in batch], workers), strict=True)
            )
        for k, series in enumerate(found):
            name = subject(path, series.column, series.group)
            outcomes = measured[k]
            if isinstance(outcomes, InputError):
                error = outcomes
                if series.incidental and isinstance(error, TooFewValuesError):
                    short.append((name, error))
                elif isinstance(error, EntryError):  # of a stored array, which is read only now
                    report.say("error", name, f"{error}, or give --drop-missing")
                else:
                    report.say("error", name, error)
                continue
            for outcome in outcomes:
                report.add(Row(path, series.column, series.group, outcome.single), outcome)
            self._draw(series, name, report)
        # A log's one-row table, or a vector recorded once, does not make the file a bad one.
        for name, reason in short:
            if report.rows:
                report.concerns.append(Concern(name, "too-short", str(reason)))
            else:
                report.say("error", name, reason)

    def _measure(self, batch: list[Series], workers: int | None) -> list[Measured]:
        if 1 < len(batch) < _FEW:
            return [self._measure([series], workers)[0] for series in batch]
        level, discard, start, period = self.asked
        try:
            together = len(batch) > 1
            source = (
                as_table([each.values for each in batch]) if together else batch[0].source(start)
            )
            statistic = mean_of(period or batch[0].period)
            threads = threads_for(source, workers)
            outcomes = outcomes_of_source(
                source, self.methods, level, discard, threads, None, statistic
            )
        except InputError as error:
            if not together:
                return [error]
            half = len(batch) // 2  # one bad series spoils only its own row
            return self._measure(batch[:half], workers) + self._measure(batch[half:], workers)
        return (
            list(zip(*(each.apart() for each in outcomes), strict=True)) if together else [outcomes]
        )

    def _draw(self, series: Series, name: str, report: Report) -> None:
        if self.figures is None:
            return
        for method in self.methods:
            try:
                if note := self.figures.draw(series, method, self.asked, printable(name)):
                    report.say("note", name, note)
            except (ValueError, OSError, RuntimeError) as error:
                report.say("error", name, f"could not be drawn: {error}")
