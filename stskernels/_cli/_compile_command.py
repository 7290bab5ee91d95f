"""``stskernels compile``: fill the cache of kernels, by making each usual kind of call."""

import argparse
import functools
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import kernels, models
from .._api._accumulator import Accumulator
from .._api._estimates import function_of_means, interval, intervals, quantile, variance
from .._api._frames import summary
from .._api._study import Study
from .._methods._registry import examples
from .._result import TraceWarning
from .._support._errors import InputError, InputValueError
from .._support._progress import progress_bar
from .._support._types import Array
from .._support._warnings import ignoring
from ..kernels._cache import KernelCache, cache_folder
from ..kernels._jit import announcer
from ._flags import MODELS

_LONG = 150_000  # steps: a short trace takes other kernels


def _traces() -> Iterator[tuple[Array, dict[str, Any]]]:
    """Yield each type and layout that has compiled code of its own, with its options."""
    y = models.MM1Chain(rng=0).draw(_LONG).astype(float)
    for dtype in (np.float64, np.float32, np.int64):
        yield y.astype(dtype), {}
        yield y[:2000].astype(dtype), {}
    yield y, {"times": np.cumsum(y + 1)}
    yield y, {"weights": y + 1}
    for steps in (_LONG, 10_000, 200):
        table = np.resize(y, (16, steps + 1))[:, :steps] + np.arange(16)[:, None] * (y[:steps] > 0)
        yield table, {"axis": 1}
        yield table.T.copy(), {}


def _methods(y: Array, options: dict[str, Any]) -> None:
    for method in examples(4):
        with suppress(InputError):  # not every method takes every kind of trace
            intervals(y, [method], **options)
    interval(y, discard="auto", **options)
    for statistic in (functools.partial(quantile, p=0.9), variance):
        statistic(y, **options)


def _studies() -> None:
    for steps in (200, 5000, _LONG):
        y = np.random.default_rng(0).exponential(size=(2, 3, steps, 2))
        summary(y[0], dims=("chain", "draw"), quantiles=0.9, discard="auto")
        summary(y[0, 0], quantiles=0.9, discard="auto")
        study = Study(y, dims=("design", "chain", "draw"), by="design", discard="auto")
        study.summary(["mean", "sd", "q0.9", "above:1"])
        study.compare("x[0]", paired=True)
        study.rank("x[0]", best="min")
        function_of_means(lambda a, b: a / b, y[0, 0])
        interval(y[0, 0, :, 0], period=360)


def _many_runs() -> None:
    """Many short runs of unequal length are packed into one array, and have their own kernels."""
    design = np.repeat(np.arange(24) // 3, 300 + np.arange(24))
    rep = np.repeat(np.arange(24) % 3, 300 + np.arange(24))
    y = np.random.default_rng(0).exponential(size=rep.size)
    runs = {"design": design, "rep": rep, "y": y, "t": np.arange(float(y.size))}
    for stamps in ({}, {"time": "t"}, {"weight": "t"}, {"clock": "t", "start": 10}):
        study = Study(runs, columns="y", by="design", runs="rep", **stamps)
        study.summary(["mean", "sd", "q0.9", "above:1"])
        study.rank("y", best="min")
        summary(runs, columns="y", by=["design", "rep"], discard="auto", **stamps)


def _accumulators() -> None:
    y = np.random.default_rng(0).exponential(size=(_LONG, 2))
    for times in (None, np.arange(float(_LONG))):
        for columns, rows in ((None, y[:, 0]), (2, y)):
            accumulator = Accumulator(columns=columns, quantiles=True)
            for half in np.split(np.arange(_LONG), 2):  # the second merges its blocks
                accumulator.update(rows[half], times=None if times is None else times[half])
            summary(accumulator, quantiles=0.9)


def _models() -> None:
    for name, _ in MODELS.values():
        getattr(models, name)(rng=0).draw(10)


def _text() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.csv")
        path.write_text("label,y\n" + "".join(f"a,{y}\n" for y in models.AR1(0, rng=0).draw(1000)))
        summary(path, by="label")


def _calls() -> list[Callable[[], object]]:
    by_trace = [functools.partial(_methods, *each) for each in _traces()]
    return [_models, _text, _studies, _many_runs, _accumulators, *by_trace]


def run(args: argparse.Namespace) -> int:
    folder = cache_folder(Path(kernels.__file__).parent)
    if folder is None:
        raise InputValueError("no folder for the cache can be written; set NUMBA_CACHE_DIR to one")
    announcer.pending = False
    calls = _calls()
    with ignoring(TraceWarning), progress_bar(len(calls), "compiling", " kinds of call") as bar:
        for call in calls:
            call()
            bar.update(1)
    if KernelCache.unsaved:
        raise InputValueError(
            f"could not write to {folder} ({KernelCache.unsaved.strerror}); make room there, or "
            "set NUMBA_CACHE_DIR to another folder"
        )
    print(folder)
    return 0
