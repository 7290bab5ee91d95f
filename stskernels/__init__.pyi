# The one list of public names: type checkers read it, and so does __init__.py.
from . import kernels as kernels
from . import models as models
from ._api._critical_values import critical_value as critical_value
from ._api._critical_values import critical_value_table as critical_value_table
from ._api._estimates import function_of_means as function_of_means
from ._api._estimates import interval as interval
from ._api._estimates import intervals as intervals
from ._api._estimates import quantile as quantile
from ._api._estimates import variance as variance
from ._api._frames import rank as rank
from ._api._frames import read as read
from ._api._frames import summary as summary
from ._api._live import Accumulator as Accumulator
from ._api._live import run_until as run_until
from ._api._live import select_best as select_best
from ._api._plot import plot as plot
from ._api._runs import across_replications as across_replications
from ._api._runs import compare as compare
from ._api._study import Study as Study
from ._api._warmups import initialization_bias_test as initialization_bias_test
from ._api._warmups import thin as thin
from ._api._warmups import warmup_length as warmup_length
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
from ._result import Interval as Interval
from ._result import Selection as Selection
from ._result import TraceWarning as TraceWarning

__version__: str
