"""Confidence intervals for the steady-state mean of long, autocorrelated simulation traces.

Start with `interval`. Names load on first use, so that the command's help needs no compiler.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import kernels as kernels
    from . import models as models
    from ._accumulator import Accumulator as Accumulator
    from ._bias import initialization_bias_test as initialization_bias_test
    from ._compare import compare as compare
    from ._interval import critical_value as critical_value
    from ._interval import interval as interval
    from ._interval import intervals as intervals
    from ._methods._area import Area as Area
    from ._methods._area import WeightedArea as WeightedArea
    from ._methods._batch_means import BatchMeans as BatchMeans
    from ._methods._batch_means import Pooled as Pooled
    from ._methods._maximum import Maximum as Maximum
    from ._methods._standardized_maximum import StandardizedMaximum as StandardizedMaximum
    from ._methods._windows import OverlappingBatchMeans as OverlappingBatchMeans
    from ._methods._windows import Spectral as Spectral
    from ._methods._wrappers import Batched as Batched
    from ._methods._wrappers import Permuted as Permuted
    from ._plot import plot as plot
    from ._replications import across_replications as across_replications
    from ._result import Interval as Interval
    from ._result import TraceWarning as TraceWarning
    from ._run_until import run_until as run_until
    from ._warmup import warmup_length as warmup_length

__version__ = "0.1.0"

_HOMES = {
    "Accumulator": "_accumulator",
    "Area": "_methods._area",
    "BatchMeans": "_methods._batch_means",
    "Batched": "_methods._wrappers",
    "Interval": "_result",
    "Maximum": "_methods._maximum",
    "OverlappingBatchMeans": "_methods._windows",
    "Permuted": "_methods._wrappers",
    "Pooled": "_methods._batch_means",
    "Spectral": "_methods._windows",
    "StandardizedMaximum": "_methods._standardized_maximum",
    "TraceWarning": "_result",
    "WeightedArea": "_methods._area",
    "across_replications": "_replications",
    "compare": "_compare",
    "critical_value": "_interval",
    "initialization_bias_test": "_bias",
    "interval": "_interval",
    "intervals": "_interval",
    "kernels": "kernels",
    "models": "models",
    "plot": "_plot",
    "run_until": "_run_until",
    "warmup_length": "_warmup",
}
__all__ = list(_HOMES)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f".{_HOMES[name]}", __name__)
    value = globals()[name] = module if _HOMES[name] == name else getattr(module, name)
    return value


if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name
    __getattr__ = _load
