"""A study: several designs, several runs of each, and any statistic."""

import functools
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar, Unpack

import numpy as np

from .._estimates._cut import cut
from .._estimates._function import check_function
from .._estimates._linear_map import Elements
from .._estimates._precision import Goals, Wanted
from .._estimates._ranking import sign_of
from .._estimates._settings import Settings, settings_of
from .._estimates._spelling import statistic_named, statistics_named
from .._figures._curves import draw_curves
from .._figures._groups import Point, draw_groups
from .._figures._overview import MOST_PANELS
from .._figures._welch import WarmupPanel, draw_warmups, warmup_panel
from .._files._request import Names, ReadingOptions, column_names, refuse_unknown, request_of
from .._inputs._items import check_start, items_of
from .._inputs._placement import Kept
from .._methods._method import Method
from .._methods._resolve import resolve_for_runs
from .._study._comparisons import compare_groups, rank_groups
from .._study._result_table import Table
from .._study._several_results import (
    autocorrelation_of_groups,
    combine_groups,
    covariance_of_groups,
    estimate_groups,
    histogram_of_groups,
)
from .._study._study_data import Measure, Question, StudyData, Topic, open_study
from .._study._summaries import add_needed, summarise_groups
from .._study._table_curves import curves_of, title_of
from .._support._checks import check_level, flag, probabilities
from .._support._errors import InputTypeError, InputValueError
from .._support._extras import require
from .._support._report import Report
from .._support._types import Discard, Stamp
from ._delivery import frame_of, index_of, tell, tell_of_rows

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from distributed import Client
    from matplotlib.figure import Figure


T = TypeVar("T")
Bins = int | Sequence[float] | str
Ends = tuple[float, float] | None


def _topic(column: Measure, statistic: str, columns: Names) -> Topic:
    return Topic(column, statistic_named(statistic), column_names("columns", columns))


def _histograms(bins: Bins, ends: Ends, density: bool) -> Callable[[Question, Settings], Table]:
    density = flag("density", density)
    return functools.partial(histogram_of_groups, bins=bins, ends=ends, density=density)


def _autocorrelations(lags: float | None) -> Callable[[Question, Settings], Table]:
    if lags is not None and not (isinstance(lags, numbers.Real) and 0 <= lags < np.inf):
        raise InputValueError(f"lags must be the last lag, a number such as 200; got {lags!r:.60}")
    return functools.partial(autocorrelation_of_groups, lags=lags)


def _warmup_panels(
    topic: Topic, clock: str, data: StudyData, settings: Settings, report: Report
) -> tuple[list[WarmupPanel], str]:
    question = data.question(topic, settings.level)
    if len(question.keys) > MOST_PANELS:
        report.note("", f"only the first {MOST_PANELS} groups are drawn")
    panels = []
    for k, key in enumerate(question.keys[:MOST_PANELS]):
        title = title_of(question.levels, key)
        batch = question.batch(k, settings, title)
        panels.append(warmup_panel(title, cut(batch, settings), settings, clock))
    return panels, question.name


class Study:
    """Read designs and their replications once, and put any number of questions to them.

    Each question pools the runs of a group, and gives a pandas DataFrame with the columns
    `estimate`, `low`, `high`, `standard_error` and `status`. Its index has the columns of `by`,
    with their own names, labels and types. Several files or frames add the level `file`.

    Files are copied to a temporary file if they are large. It goes when the study is closed or
    collected, or its ``with`` block ends. Arrays in memory are not copied, so leave them unchanged.

    Parameters
    ----------
    data, columns, by, runs, superchains, clock, time, weight, dims, pool, start, period, **options
        As for `stskernels.summary`. A run may be one number, as from a terminating simulation.
    discard : int, float or "auto", default 0
        What to drop from the start of each run. With ``"auto"``, the columns of a run all lose the
        longest of their warm-ups, so that every question gets the same rows.
    quantiles : float or list of float, optional
        What `summary` gives beside the mean, unless it is told otherwise.
    method, confidence_level
        For the questions that give none of their own.
    workers, progress
        As for `interval`.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Its workers read the files of a list. With Dask, the study stays on the cluster, and only
        the answers come back, so keep the client open while you ask.

    Warns
    -----
    UserWarning
        For each thing that was left out or assumed.
    TraceWarning
        From a question, once for each status other than ``"ok"``.

    See Also
    --------
    summary : One table, with R-hat and correlation times.
    compare : For two systems whose runs are plain arrays.

    Examples
    --------
    >>> import pandas as pd, stskernels as sts
    >>> def simulate(load, rep):
    ...     waits = sts.models.MM1Waits(load, rng=rep).draw(20_000)
    ...     return pd.DataFrame({"load": load, "rep": rep, "wait": waits})
    >>> calls = pd.concat(simulate(load, rep) for load in (0.5, 0.6) for rep in range(5))
    >>> study = sts.Study(calls, by="load", runs="rep")
    >>> study.summary("q0.95").loc[0.5, "estimate"].round(1).item()
    4.6
    >>> study.compare("wait", relative=True, paired=True).loc[0.6, "estimate"].round(1).item()
    0.5
    """

    def __init__(
        self,
        data: object,
        *,
        columns: Names = None,
        by: Names = None,
        runs: str | int | None = None,
        superchains: str | int | None = None,
        clock: str | int | None = None,
        time: str | int | None = None,
        weight: str | int | None = None,
        dims: str | Sequence[str] | None = None,
        pool: bool = False,
        quantiles: float | Iterable[float] = (),
        method: str | Method = "auto",
        confidence_level: float = 0.95,
        discard: Discard = 0,
        start: Stamp | None = None,
        period: float | None = None,
        workers: int | None = None,
        progress: bool = False,
        executor: "Executor | Client | None" = None,
        **options: Unpack[ReadingOptions],
    ) -> None:
        methods = [resolve_for_runs(method)]
        settings = settings_of(
            methods, confidence_level, discard, start, period, workers, progress, executor
        )
        self._usual = ["mean", *(f"q{p!r}" for p in probabilities("quantiles", quantiles))]
        refuse_unknown(options)
        request = request_of(
            columns=columns,
            by=by,
            runs=runs,
            superchains=superchains,
            time=time,
            clock=clock,
            weight=weight,
            dims=dims,
            pool=pool,
            **options,
        )
        items = items_of(data, request.dims)
        check_start(items, request, start)
        self._request = request
        self._settings = settings
        report = Report()
        with settings:
            kept = Kept(functools.partial(open_study, request), items, settings, report)
        self._kept: Kept[StudyData] | None = kept
        self._contents = self._ask(lambda data, *_: str(data), settings)
        tell(report)

    def close(self) -> None:
        """Free the data and the temporary files. No question can be asked afterwards."""
        if self._kept and self._kept.here:
            self._kept.here.files.close()
        self._kept = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._kept is None:
            return "<Study, closed>"
        return f"<Study of {self._contents}>"

    def _ask(self, question: Callable[[StudyData, Settings, Report], T], settings: Settings) -> T:
        """Put a question to the data, wherever they are kept."""
        if self._kept is None:
            raise InputValueError(
                "the study is closed; ask inside its with block, or make it again"
            )
        report = Report()
        with settings:
            answer = self._kept.ask(question, settings, report)
        tell(report)
        return answer

    def _asking(self, method: str | Method | None, confidence_level: float | None) -> Settings:
        settings = self._settings
        if method is not None:
            settings = settings._replace(methods=[resolve_for_runs(method)])
        if confidence_level is not None:
            settings = settings._replace(level=check_level(confidence_level))
        return settings

    def _estimates(self, topic: Topic, settings: Settings) -> tuple[Table, Elements, str]:
        """Return the estimates in each group, their layout, and the name of what was estimated."""

        def answer(data: StudyData, settings: Settings, _: Report) -> tuple[Table, Elements, str]:
            question = data.question(topic, settings.level)
            return *estimate_groups(question, settings), question.name

        table, elements, name = self._ask(answer, settings)
        tell_of_rows(table, Report())
        return table, elements, name

    def _curve(
        self,
        column: str | int | None,
        table_of: Callable[[Question, Settings], Table],
        settings: Settings,
    ) -> tuple[Table, str]:
        """Return the rows that one series gives in each group, and its name."""
        if callable(column):
            raise InputTypeError("this takes one series, and no function; give its name")

        def answer(data: StudyData, settings: Settings, _: Report) -> tuple[Table, str]:
            question = data.question(Topic(column), settings.level)
            return table_of(question, settings), question.name

        table, name = self._ask(answer, settings)
        tell_of_rows(table, Report())
        return table, name

    def summary(
        self,
        statistic: str | Iterable[str] | None = None,
        *,
        relative_precision: Wanted = None,
        absolute_precision: Wanted = None,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Estimate statistics of every series in every group.

        Parameters
        ----------
        statistic : str or list of str, default "mean"
            Each is ``"mean"``, ``"variance"``, ``"sd"``, ``"variance-constant"``, a quantile such
            as ``"q0.95"``, or ``"above:10"``, the share of the values (or of the time) over 10.
        relative_precision, absolute_precision : float or dict, optional
            The half-width that you want, as for `run_until`. Either adds the column `needed`.
        method, confidence_level : optional
            By default, those of the study.

        Returns
        -------
        pandas.DataFrame
            A row for each group, `series` and `statistic`. `ess` is the number of independent
            values that would give that statistic as precisely. `n` and `discarded` are totals over
            the `runs`. `needed` says how many times as much data the precision takes, as more runs
            or as longer ones.
        """
        statistics = statistics_named(self._usual if statistic is None else statistic)
        goals = Goals(relative_precision, absolute_precision)
        table = self._ask(
            lambda data, settings, _: summarise_groups(data, statistics, settings),
            self._asking(method, confidence_level),
        )
        add_needed(table, goals)
        tell_of_rows(table, Report())
        return frame_of(table)

    def function_of_means(
        self,
        f: Callable[..., Any],
        *,
        columns: Names = None,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Estimate a smooth function of the means of several series, in every group.

        Parameters
        ----------
        f : callable
            Takes a mean for each parameter, and gives a number, or an array, a dict or a Series of
            them. Its parameters name the series, as in ``lambda m2, m4: 1 - m4 / (3 * m2**2)``.
        columns : str or list of str, optional
            The series, or patterns such as ``"c*"``, if the parameters do not name them.
        method, confidence_level : optional
            By default, those of the study.

        Returns
        -------
        pandas.DataFrame
            A row for each group, and for each `element` if there are several, with `n`, `runs` and
            `discarded` as in `summary`.
        """
        check_function(f, "the means")
        table, *_ = self._estimates(
            _topic(f, "mean", columns), self._asking(method, confidence_level)
        )
        return frame_of(table)

    def covariance(
        self,
        columns: Names = None,
        *,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Estimate the covariance of the means of the series, in every group.

        It is positive semi-definite. It is not the covariance of the values, scaled: that can even
        have the other sign.

        Parameters
        ----------
        columns : str or list of str, optional
            The series, or patterns such as ``"c*"``. By default, all of them.
        method, confidence_level : optional
            By default, those of the study.

        Returns
        -------
        pandas.DataFrame
            A row for each group and `series`, and a column for each series. The diagonal is the
            squared `standard_error` of `summary`.

        Warns
        -----
        UserWarning
            If there are too few independent values for the matrix to be inverted safely.
        """
        names = column_names("columns", columns)
        table = self._ask(
            lambda data, settings, report: covariance_of_groups(data, names, settings, report),
            self._asking(method, confidence_level),
        )
        return frame_of(table)

    def combine(
        self,
        f: Callable[["pd.Series"], Any],
        column: Measure = None,
        *,
        statistic: str = "mean",
        paired: bool = False,
        columns: Names = None,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Estimate a smooth function of all the groups' estimates, such as an integral or a fit.

        Parameters
        ----------
        f : callable
            Takes a pandas Series of the estimates, indexed by the columns of `by`, and sorted if
            those hold numbers. It gives a number, or an array, a dict or a Series of them, and is
            called at most 12 times for each group.
        column, statistic, paired, columns, method, confidence_level
            As for `compare`.

        Returns
        -------
        pandas.DataFrame
            A row for each `element` of the function's value. For independent groups, the degrees of
            freedom are Satterthwaite's.

        Raises
        ------
        ValueError
            If a group cannot be measured, or a paired run has no partner.
        """
        check_function(f, "the estimates")
        self._request.check_paired(flag("paired", paired))
        topic = _topic(column, statistic, columns)

        def answer(data: StudyData, settings: Settings, report: Report) -> Table:
            import pandas as pd

            question = data.question(topic, settings.level).in_order_of_numbers()
            index = index_of(question.levels, question.keys)

            def of_estimates(estimates: np.ndarray) -> Any:
                return f(pd.Series(estimates, index, name=question.name, copy=True))

            return combine_groups(question, of_estimates, paired, settings, report)

        table = self._ask(answer, self._asking(method, confidence_level))
        tell_of_rows(table, Report())
        return frame_of(table)

    def histogram(
        self,
        column: str | int | None = None,
        bins: Bins = 10,
        range: Ends = None,
        density: bool = False,
        *,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Estimate the share of the values, or of the time or the weight, in each bin.

        Parameters
        ----------
        column : str, optional
            A series. An only one needs no name.
        bins, range, density
            As for `numpy.histogram`. All the groups get the same bins. Without a `range` or the
            edges, the data are read once more to find them. Angles are wrapped into the range.
        method, confidence_level : optional
            By default, those of the study.

        Returns
        -------
        pandas.DataFrame
            A row for each group and `bin`, with its edges `left` and `right`. A bin with few visits
            is ``"too-short"``. An empty one is ``"constant"``, and its upper end is above 0.
        """
        settings = self._asking(method, confidence_level)
        return frame_of(self._curve(column, _histograms(bins, range, density), settings)[0])

    def autocorrelation(
        self,
        column: str | int | None = None,
        lags: float | None = None,
        *,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Estimate the autocorrelation function of a series, with an interval at each lag.

        Parameters
        ----------
        column : str, optional
            A series. An only one needs no name.
        lags : float, optional
            The last lag, in steps, or in the unit of the time stamps or of the weights. By default,
            three correlation times, but from 20 to 2,000 steps. Uneven stamps are sampled at their
            mean step.
        method, confidence_level : optional
            By default, those of the study.

        Returns
        -------
        pandas.DataFrame
            A row for each group and `lag`, from 0. The estimate is the sum of the products at that
            lag, about the mean of all the runs, over the sum of the squares.
        """
        settings = self._asking(method, confidence_level)
        return frame_of(self._curve(column, _autocorrelations(lags), settings)[0])

    def compare(
        self,
        column: Measure = None,
        *,
        baseline: object = None,
        statistic: str = "mean",
        relative: bool = False,
        paired: bool = False,
        columns: Names = None,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Put an interval on each system's difference from a baseline.

        Parameters
        ----------
        column : str or callable, optional
            A series, or a function of means as for `function_of_means`. An only series needs no
            name. If there are no groups, the series are taken for the systems.
        baseline : label, optional
            A tuple, if there are several levels. By default, the first group.
        statistic : str, default "mean"
            As for `summary`.
        relative : bool, default False
            Divide each difference by the baseline, so that -0.2 is a fall of 20%. If the baseline
            is near zero, the status is ``"nonlinear"``, and the interval may have no ends.
        paired : bool, default False
            If True, runs that have the same label share their random numbers. They may differ in
            length. Otherwise all the runs must be independent.
        columns : list of str, optional
            For a function, as for `function_of_means`.
        method, confidence_level : optional
            By default, those of the study.

        Returns
        -------
        pandas.DataFrame
            A row for each group but the baseline. Each holds by itself; for a choice among many,
            see `rank`.

        Raises
        ------
        ValueError
            If a system cannot be measured, or a paired run has no partner.
        """
        self._request.check_paired(flag("paired", paired))
        topic = _topic(column, statistic, columns)
        options = {"relative": flag("relative", relative), "paired": paired}

        def answer(data: StudyData, settings: Settings, report: Report) -> Table:
            question = data.question(topic, settings.level)
            return compare_groups(question, baseline, settings, report, **options)

        return frame_of(self._ask(answer, self._asking(method, confidence_level)))

    def rank(
        self,
        column: Measure = None,
        *,
        best: Literal["min", "max"],
        statistic: str = "mean",
        paired: bool = False,
        columns: Names = None,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "pd.DataFrame":
        """Say which systems could be the best.

        Parameters
        ----------
        column, statistic, paired, columns, method
            As for `compare`.
        best : {"min", "max"}
            Whether the least estimate is the best, or the greatest.
        confidence_level : float, optional
            The chance that all the intervals hold at once.

        Returns
        -------
        pandas.DataFrame
            A row for each group, best first. `estimate` and `standard_error` are the system's own.
            `low` and `high` bound it less the best of the others, and `candidate` is False where
            it is shown not to be the best, as in `stskernels.rank`.
        """
        self._request.check_paired(flag("paired", paired))
        topic = _topic(column, statistic, columns)

        def answer(data: StudyData, settings: Settings, report: Report) -> Table:
            question = data.question(topic, settings.level)
            return rank_groups(question, sign_of(best), paired, settings, report)

        return frame_of(self._ask(answer, self._asking(method, confidence_level)))

    def plot(
        self,
        column: Measure = None,
        *,
        statistic: str = "mean",
        columns: Names = None,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "Figure":
        """Draw the estimates and their intervals against the groups, with flagged ones ringed.

        The first column of `by` goes along the axis, to scale if its labels are numbers. Each label
        of a second one gets a line. A function with several values gives a curve with its band for
        each group; if it gives a Series, the axes take its names. This needs the ``plot`` extra.

        Parameters
        ----------
        column, statistic, columns, method, confidence_level
            As for `compare`.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its `savefig` method. A notebook shows it.
        """
        require("matplotlib.figure", "plot")
        topic = _topic(column, statistic, columns)
        settings = self._asking(method, confidence_level)
        table, elements, name = self._estimates(topic, settings)
        if elements.shape:
            along = elements.along or "element"
            return draw_curves(curves_of(table), along, elements.name or name, settings.level)
        points = [
            Point(key or (name,), *(row[field] for field in Point._fields[1:]))
            for key, row in zip(table.keys, table.records(), strict=True)
        ]
        if not callable(column):
            name = f"{topic.statistic.name} of {name}"
        return draw_groups(points, table.levels or ["series"], name, settings.level)

    def plot_histogram(
        self,
        column: str | int | None = None,
        bins: Bins = 10,
        range: Ends = None,
        density: bool = False,
        *,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "Figure":
        """Draw each group's histogram, with the band of its intervals.

        This needs the ``plot`` extra.

        Parameters
        ----------
        column, bins, range, density, method, confidence_level
            As for `histogram`.

        Returns
        -------
        matplotlib.figure.Figure
            With flagged bins ringed.
        """
        require("matplotlib.figure", "plot")
        settings = self._asking(method, confidence_level)
        table, name = self._curve(column, _histograms(bins, range, density), settings)
        whole = "weight" if self._request.weight else "time" if self._request.time else "values"
        height = "density" if density else f"share of the {whole}"
        return draw_curves(curves_of(table), name, height, settings.level)

    def plot_autocorrelation(
        self,
        column: str | int | None = None,
        lags: float | None = None,
        *,
        method: str | Method | None = None,
        confidence_level: float | None = None,
    ) -> "Figure":
        """Draw each group's autocorrelation function, with its band. This needs the ``plot`` extra.

        Parameters
        ----------
        column, lags, method, confidence_level
            As for `autocorrelation`.

        Returns
        -------
        matplotlib.figure.Figure
            With flagged lags ringed.
        """
        require("matplotlib.figure", "plot")
        settings = self._asking(method, confidence_level)
        table, name = self._curve(column, _autocorrelations(lags), settings)
        along = f"lag in {self._request.time or self._request.weight or 'steps'}"
        figure = draw_curves(curves_of(table), along, f"autocorrelation of {name}", settings.level)
        figure.axes[0].axhline(0, color="0.6", lw=0.8, zorder=0)
        return figure

    def plot_warmup(self, column: str | int | None = None) -> "Figure":
        """Draw Welch's figure: each group's runs averaged along their time, and the cut.

        The cut is late enough if the moving average has levelled off by then. This needs the
        ``plot`` extra.

        Parameters
        ----------
        column : str, optional
            A series. An only one needs no name.

        Returns
        -------
        matplotlib.figure.Figure
            With a panel for each of the first 60 groups.
        """
        require("matplotlib.figure", "plot")
        if callable(column):
            raise InputTypeError("plot_warmup draws one series; give its name")
        question = functools.partial(_warmup_panels, Topic(column), self._request.clock or "")
        return draw_warmups(*self._ask(question, self._settings))
