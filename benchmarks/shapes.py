"""The inputs and the questions that users really have, each against `np.sum`, on one thread."""

import functools
import math
import warnings

import numpy as np

import stskernels as sts

from .common import ratio, table, trace

N = 5 * 10**7
AREA, MAXIMUM = "permuted-weighted-area:10", "batched-maximum:10"


def _columns(count):
    return np.ascontiguousarray(trace(N).reshape(count, -1).T)


def _durations():
    return np.random.default_rng(1).exponential(size=N)


# Each gives the data, and the options that go with them.
INPUTS = {
    "one float64 array": lambda: (trace(N), {}),
    "float32": lambda: (trace(N).astype(np.float32), {}),
    "int64": lambda: ((100 * trace(N)).astype(np.int64), {}),
    "int32": lambda: ((100 * trace(N)).astype(np.int32), {}),
    "periodic": lambda: (np.tile([0.0, 1.0], N // 2), {}),
    "with times": lambda: (trace(N), {"times": np.cumsum(_durations())}),
    "with weights": lambda: (trace(N), {"weights": _durations()}),
    "4 columns": lambda: (_columns(4), {}),
    "100 columns": lambda: (_columns(100), {}),
    "100 columns, each with a warm-up": lambda: (
        _columns(100) + 8 * np.exp(-np.arange(N // 100) / 5000)[:, None],
        {},
    ),
    "50,000 rows of 1,000": lambda: (trace(N).reshape(-1, 1000), {"axis": 1}),
    "50,000 columns of 1,000": lambda: (_columns(50_000), {}),
}
QUESTIONS = {
    "auto": {},
    "area": {"method": AREA},
    "maximum": {"method": MAXIMUM},
    "window": {"method": "spectral:10"},
    "discard": {"discard": "auto"},
}


def _case(name, repeat=7):
    """Return a row of ratios. The baseline sums the float64 values, and any stamps or weights."""
    data, options = INPUTS[name]()
    summed = [trace(N), *(x for x in options.values() if isinstance(x, np.ndarray))]
    return {
        question: _ratio(
            functools.partial(sts.interval, data, workers=1, **options, **more),
            lambda: [x.sum() for x in summed],
            repeat,
        )
        for question, more in QUESTIONS.items()
    }


def _ratio(call, baseline, repeat):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sts.TraceWarning)
        try:
            return ratio(call, baseline, repeat)
        except (AttributeError, TypeError):  # a commit from before this was offered
            return math.nan


STATISTICS = {
    "summary(y)": lambda y: sts.summary(y, workers=1),
    "variance(y)": lambda y: sts.variance(y, workers=1),
    "quantile(y, 0.95)": lambda y: sts.quantile(y, 0.95, workers=1),
    "quantile(y, 0.5)": lambda y: sts.quantile(y, 0.5, workers=1),
    "interval(y[: 10**7], period=360)": lambda y: sts.interval(y, period=360, workers=1),
}


def _statistic(name, repeat=9):
    y = trace(10**8)[: 10**7 if "period" in name else None]  # that one is bound by arithmetic
    return _ratio(lambda: STATISTICS[name](y), y.sum, repeat)


class Shapes:
    """Each input is made once, and all its questions are timed in that process."""

    params = (list(INPUTS), list(QUESTIONS))
    param_names = ("input", "question")
    unit = "× np.sum"

    def setup_cache(self):
        return {name: _case(name, 3) for name in INPUTS}

    def track_ratio(self, found, name, question):
        return found[name][question]


class Statistics:
    params = list(STATISTICS)  # noqa: RUF012
    param_names = ("call",)
    unit = "× np.sum"

    def setup_cache(self):
        return {name: _statistic(name, 3) for name in STATISTICS}

    def track_ratio(self, found, name):
        return found[name]


def shapes():
    rows = {name: [name, *(f"{r:.1f}" for r in _case(name).values())] for name in INPUTS}
    rows["100 columns"][-1] = "[below](#frames-chains-and-wide-tables)"
    header = ["5·10⁷ values", "`auto`", "An area", "A maximum", "A window", '`discard="auto"`']
    return table(header, list(rows.values()))


def statistics():
    rows = [[f"`{name}`", f"{_statistic(name):.1f}"] for name in STATISTICS]
    return table(["10⁸ values", "× `np.sum`"], rows)
