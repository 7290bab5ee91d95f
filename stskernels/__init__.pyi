# The one list of public names: type checkers read it, and so does __init__.py.
from . import kernels as kernels
from . import models as models
from ._accumulator import Accumulator as Accumulator
from ._across_replications import across_replications as across_replications
from ._bias import initialization_bias_test as initialization_bias_test
from ._compare import compare as compare
from ._critical_value import critical_value as critical_value
from ._critical_value_table import critical_value_table as critical_value_table
from ._engine._selection import Selection as Selection
from ._function_of_means import function_of_means as function_of_means
from ._interval import interval as interval
from ._intervals import intervals as intervals
from ._methods._area import Area as Area
from ._methods._area import WeightedArea as WeightedArea
from ._methods._batch_means import BatchMeans as BatchMeans
from ._methods._batch_means import Pooled as Pooled
from ._methods._maximum import Maximum as Maximum
from ._methods._maximum import StandardizedMaximum as StandardizedMaximum
from ._methods._windows import OverlappingBatchMeans as OverlappingBatchMeans
from ._methods._windows import Spectral as Spectral
from ._methods._wrappers import Batched as Batched
from ._methods._wrappers import Permuted as Permuted
from ._plot import plot as plot
from ._quantile import quantile as quantile
from ._rank import rank as rank
from ._read import read as read
from ._result import Interval as Interval
from ._result import TraceWarning as TraceWarning
from ._run_until import run_until as run_until
from ._select_best import select_best as select_best
from ._summary import summary as summary
from ._variance import variance as variance
from ._warmup_length import warmup_length as warmup_length

__version__: str
