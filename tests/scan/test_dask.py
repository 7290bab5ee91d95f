"""Over a cluster, each chunk is reduced where it lives."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise
from distributed import get_task_stream
from numpy.testing import assert_allclose

import stskernels as sts

pytestmark = pytest.mark.filterwarnings("ignore:Sending large graph")
N, CHUNK = 1_000_000, 20_000
Y, T = noise(N), np.cumsum(abs(noise(N, 1)))


def lazy(array):
    return da.from_array(array, CHUNK)


def variable(array):
    return xr.DataArray(lazy(array), dims="step")


CASES = {
    "plain": lambda: (lazy(Y), {}, {}),
    "times": lambda: (lazy(Y), {"times": lazy(T)}, {"times": T}),
    "only times": lambda: (Y, {"times": lazy(T)}, {"times": T}),
    "start": lambda: (lazy(Y), {"times": lazy(T), "start": 5e5}, {"times": T, "start": 5e5}),
    "weights": lambda: (lazy(Y), {"weights": lazy(T)}, {"weights": T}),
    "xarray": lambda: (variable(Y), {"times": variable(T)}, {"times": T}),
    "series": lambda: (dd.from_pandas(pd.Series(Y), 50), {}, {}),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_few_computations_and_few_bytes(case, received):
    y, options, plain = case()
    got, want = (sts.interval(each, "pooled:10", **o) for each, o in [(y, options), (Y, plain)])
    assert_allclose([got.mean, got.high], [want.mean, want.high], rtol=1e-9)
    assert 2 <= len(received) <= 4
    assert sum(received) < Y.nbytes / 50


def test_a_frame(received):
    frame = pd.DataFrame({"a": Y, "b": 2 * Y})
    assert_allclose(sts.interval(dd.from_pandas(frame, 20), "area").mean, frame.mean())
    assert sum(received) < Y.nbytes / 50


@pytest.mark.parametrize("method", ["auto", "maximum"])
def test_a_table_chunked_by_columns(method, received):
    table = da.random.default_rng(1).random((50_000, 20), chunks=(-1, 2))
    with get_task_stream() as stream:
        got = sts.interval(table, method)
    assert sum("reduce" in str(task["key"]) for task in stream.data) >= 10
    assert max(task["nbytes"] for task in stream.data) < 1.1 * table.nbytes / 10
    assert sum(received) < table.nbytes / 20
    assert_allclose(got.high, sts.interval(table.compute(), method).high)
