"""asv: every method of the registry, across n and m."""

import contextlib
import functools
import json
import math
import time

import numba

import stskernels as sts

from .common import METHODS, SPELLINGS, command, extra_megabytes, to_sum, trace, trace_for


def offered():
    """Yield the methods that the installed commit has."""
    for method in METHODS:
        with contextlib.suppress(ValueError):
            sts.interval(trace_for(method, 10**5), method)
            yield method


class AcrossLength:
    """One method for each kind of pass. `AgainstSum` has them all."""

    params = (
        ["auto", "permuted-weighted-area:10", "permuted-maximum:10", "spectral:10"],
        [10**3, 10**5, 10**7],
    )
    param_names = ("method", "n")

    def setup(self, method, n):
        self.y = trace_for(method, n)
        sts.interval(self.y, method)

    def time_interval(self, method, n):
        sts.interval(self.y, method, workers=1)


class AcrossSegments:
    params = ([s.partition(":")[0] for s in SPELLINGS if s.endswith((":m", ":k"))], [16, 1000])
    param_names = ("family", "m")

    def setup(self, family, m):
        self.y = trace(10**7)
        try:
            sts.interval(self.y, f"{family}:{m}")
        except ValueError as error:  # past the family's limit, or from before it was added
            raise NotImplementedError from error

    def time_interval(self, family, m):
        sts.interval(self.y, f"{family}:{m}", workers=1)


class AgainstSum:
    params = METHODS
    param_names = ("method",)
    unit = "× np.sum"

    def setup_cache(self):
        return {method: to_sum(trace_for(method, 10**8), method, repeat=3) for method in offered()}

    def track_ratio(self, found, method):
        return found.get(method, math.nan)


def track_extra_memory():
    """The most that any method allocates."""
    calls = (functools.partial(sts.interval, trace_for(m, 10**7), m, workers=1) for m in offered())
    return max(map(extra_megabytes, calls))


track_extra_memory.unit = "MB"


class DefaultCoverage:
    params = ["mm1-chain", "ar1"]  # noqa: RUF012
    param_names = ("model",)
    unit = "%"

    def track_coverage(self, model):
        process = [model, "--phi", 0.99] if model == "ar1" else [model]
        printed = command("coverage", *process, "-n", 2000, "--confidence", 0.9, "--format", "json")
        return 100 * json.loads(printed)[0]["coverage"]


def sampled_range():
    """Return the seconds for a custom function's law, compilation and all, and its error."""
    span = numba.njit(lambda x: x.max() - x.min())
    start = time.perf_counter()
    method = sts.Permuted(sts.CustomScaling(span, cells=240), 5)
    row = sts.critical_value_table([method], confidence_level=0.95).iloc[0]
    return time.perf_counter() - start, row["standard_error"] / row["critical_value"]


def track_custom_law():
    return sampled_range()[0] if hasattr(sts, "CustomScaling") else math.nan


track_custom_law.unit = "seconds"
