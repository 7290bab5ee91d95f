"""Every array that users hold, and every way to get it wrong."""

import dataclasses
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from common import TRACE, named, noise, scales
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import stskernels as sts
from stskernels._support._threads import ordered_map
from stskernels._support._wording import rounded

BYTES = np.random.default_rng(0).integers(0, 256, 2500)
METHODS = [*named(3), "auto"]


def read_only(array):
    array.setflags(write=False)
    return array


def unaligned(y):
    return np.frombuffer(b"." + y.astype(float).tobytes(), offset=1)


FORMS = {
    **{kind: lambda y, k=kind: y.astype(k) for kind in ("f4", "f2", "g", "u1", "i8", ">f8", ">i2")},
    "list": lambda y: y.tolist(),
    "decimals": lambda y: [Decimal(int(v)) for v in y],
    "series": lambda y: pd.Series(y, index=y[::-1] * 0.5),
    "nullable": lambda y: pd.Series(y, dtype="Int64"),
    "strided": lambda y: np.repeat(y * 1.0, 3)[::3],
    "reversed": lambda y: (y[::-1] * 1.0)[::-1],
    "read-only": lambda y: read_only(y * 1.0),
    "read-only big-endian": lambda y: read_only(y.astype(">f8")),
    "unaligned": unaligned,
    "unmasked": lambda y: np.ma.array(y, mask=False),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_forms(form):
    assert_allclose(scales(form(BYTES), METHODS), scales(BYTES * 1.0, METHODS), rtol=1e-12)


def test_bools_and_untouched_inputs():
    y = (BYTES > 99) * 1.0
    before = y.copy()
    assert_array_equal(scales(BYTES > 99, METHODS), scales(y, METHODS))
    assert y.flags.writeable
    assert_array_equal(y, before)


@pytest.mark.parametrize("columns", [1, 3, 13])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("n", [41, 2503])
def test_tables(columns, order, n, small_chunks):
    table = np.array(noise((n, columns)) * 10.0 ** np.arange(columns) + 50, order=order)
    each = np.transpose([scales(column[5:], METHODS) for column in table.T])
    assert_allclose(scales(table, METHODS, discard=5), each, rtol=1e-9)
    assert_allclose(scales(table.T, METHODS, axis=-1, discard=5), each, rtol=1e-9)
    assert_allclose(scales(table[:, ::-1], METHODS, discard=5), each[:, ::-1], rtol=1e-9)


@pytest.mark.parametrize("columns", [2, 7, 8, 9, 31, 33])
@pytest.mark.parametrize("n", [300, 9001])
def test_lanes_of_series_agree_with_lone_ones_on_ties_too(columns, n):
    table = np.random.default_rng(n).integers(0, 3, (n, columns)) * 1.0
    table[:, 0] = np.resize([0.0, 2.0, 2.0, 0.0], n)  # whose maximum comes again and again
    each = np.transpose([scales(column.copy(), METHODS) for column in table.T])
    for same, axis in [(table, 0), (table.astype("f4"), 0), (table.T.copy(), 1)]:
        assert_allclose(scales(same, METHODS, axis=axis), each, rtol=1e-9, atol=1e-13)


@pytest.mark.parametrize("method", ["auto", "maximum", "weighted-area"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (150, 8), (299, 8)])
def test_a_nan_is_found_in_any_lane(method, row, column):
    table = noise((300, 9))
    table[row, column] = np.nan
    with pytest.raises(ValueError, match="NaN") as caught:
        sts.interval(table, method)
    assert (caught.value.index, caught.value.series) == (row, column)


def test_table_fields_and_statuses():
    table = pd.DataFrame({"a": noise(100), "b": 7, "c": np.tile([0.1, 0.3], 50)})
    with pytest.warns(sts.TraceWarning, match="2 of 3 series.*series 'b'.*constant") as caught:
        result = sts.interval(table, "batch-means:5")
    assert len(caught) == 1
    assert result.status.tolist() == ["ok", "constant", "degenerate"]
    assert_allclose(result.mean, table.mean())
    assert result.n.tolist() == [100] * 3
    assert str(result).splitlines()[1].startswith("[b] 7 ± 0")
    assert pickle.loads(pickle.dumps(result)) == result


def test_chunks_and_workers(small_chunks):
    y = noise(20_011) + 3
    one = sts.intervals(y, METHODS, workers=1, discard=17)
    assert one == sts.intervals(y, METHODS, workers=3, discard=17)
    assert one == [sts.interval(y, method, discard=17) for method in METHODS]
    table = noise((50, 300))
    assert sts.interval(table, "maximum", axis=1, workers=3) == sts.interval(
        table, "maximum", axis=1, workers=1
    )


@pytest.mark.parametrize("dtype", ["f8", "u1", ">f8"])
def test_no_copy_of_the_input(dtype):
    y = np.resize(BYTES.astype(dtype), 2**24)
    methods = ["auto", "permuted-weighted-area:9", "permuted-maximum:4", "spectral:8"]
    scales(y[: 2**21], methods)
    tracemalloc.start()
    scales(y, methods, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_interval_fields():
    r = sts.interval(TRACE, "batched-area:4", confidence_level=0.9, discard=3)
    assert (r.n, r.discarded, r.status, r.method) == (20, 3, "ok", "batched-area:4")
    assert r.mean == pytest.approx(np.mean(TRACE[3:]))
    assert r.half_width == r.critical_value * r.scale == pytest.approx((r.high - r.low) / 2)
    assert r.standard_error == pytest.approx(r.scale * 12**0.5)
    assert {type(value) for value in dataclasses.astuple(r)} == {float, int, str}
    assert pickle.loads(pickle.dumps(r)) == r
    with pytest.raises(dataclasses.FrozenInstanceError):
        r.mean = 0


@pytest.mark.parametrize(
    ("value", "half", "text"),
    [
        (4.82609, 1.234, "4.8"),
        (10000000.2, 0.00031, "10000000.20000"),
        (251657.19, 350, "251660"),
        (-0.0001, 0.0996, "0.00"),
        (1.23456e-250, 2.2e-252, "1.235e-250"),
        (0.1, 0, "0.1"),
    ],
)
def test_meaningful_digits(value, half, text):
    assert rounded(value, half) == text


@pytest.mark.parametrize("method", METHODS)
def test_constant(method):
    with pytest.warns(sts.TraceWarning, match="constant") as caught:
        r = sts.interval(np.full(3000, 0.1), method)
    assert (r.status, r.mean, r.low, r.high, r.scale) == ("constant", 0.1, 0.1, 0.1, 0)
    assert [w.filename for w in caught] == [__file__]


@pytest.mark.parametrize(
    ("y", "method"),
    [
        (np.tile([0.1, 0.3, 0.7], 4000), "batch-means:10"),
        (np.tile([0.1, 0.3], 4000), "overlapping-batch-means:10"),
        (np.arange(1000) / 7, "maximum"),
        (np.arange(1000) / 7, "standardized-maximum"),
        (np.repeat([0.1, 0.7], 500), "batched-weighted-area:2"),
    ],
)
def test_degenerate(y, method):
    with pytest.warns(sts.TraceWarning, match="error is zero"):
        r = sts.interval(y, method)
    assert (r.status, r.half_width) == ("degenerate", 0)


@pytest.mark.parametrize("method", ["auto", "area", "maximum", "spectral:3"])
@pytest.mark.parametrize("index", [3, 1234, 2499])
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_nonfinite_values_are_located(method, index, bad, small_chunks):
    y = noise(2500)
    y[index] = bad
    with pytest.raises(ValueError, match=f"index {index} is (NaN|infinite)"):
        sts.interval(y, method, discard=3)
    with pytest.raises(ValueError, match=f"index {index} of series 9 "):
        sts.interval(np.column_stack([noise((2500, 9)), y]), method)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.ma.masked_equal(TRACE, 9), {}, "index 8 is masked"),
        ([TRACE, np.ma.masked_equal(TRACE, 9)], {"axis": 1}, "index 8 is masked"),
        ([1, 10**400], {}, "index 1 is too large"),
        (sparse.csr_array(np.eye(5)), {}, "toarray"),
        (np.array(TRACE) * 1j, {}, "complex"),
        (["1", "2"], {}, "text"),
        (pd.Series(["1", "2"] * 20), {}, "index 0 is '1'"),
        ([*TRACE, None], {}, "index 23 is None"),
        (pd.Series([*TRACE, None], dtype="Int64"), {}, "index 23"),
        ("results.csv", {}, "path of a .npy"),
        (3.0, {}, "sequence"),
        ({1, 2, 3}, {}, "one set"),
        ([[1, 2], [3]], {}, "rectangular"),
        (np.ones((3, 3, 3)), {}, r"\(3, 3, 3\)"),
        ([], {}, "too few values"),
        ([1e308, -1e308] * 20, {}, "rescale"),
        (TRACE, {"method": "batched-area:12"}, "at least 24; got 23"),
        (TRACE, {"discard": 30}, "discard=30 leaves 0 of 23"),
        (TRACE, {"discard": -1}, "got -1"),
        (TRACE, {"discard": 1.0}, "got 1.0"),
        (TRACE, {"discard": "first"}, "'auto'; got 'first'"),
        (TRACE, {"axis": 1}, "axis must be 0"),
        (TRACE, {"workers": 0}, "got 0"),
        (TRACE, {"confidence_level": 95}, "did you mean 0.95"),
        (TRACE, {"confidence_level": np.nan}, "got nan"),
        (TRACE, {"confidence_level": "0.9"}, "number"),
        (TRACE, {"method": 0.9}, "confidence_level=0.9"),
        (TRACE, {"method": sts.Area}, "call it"),
        (TRACE, {"method": "permuted-aera:4"}, "nearest are 'permuted-area:m'"),
        (TRACE, {"method": "batch-means"}, "batch-means:10"),
        (TRACE, {"method": "batch-means:1"}, "at least 2; got 1"),
        (TRACE, {"method": "pooled:2.5"}, "whole number"),
        (TRACE, {"method": "area:4"}, "does not take '4'"),
        (TRACE, {"method": "permuted-maximum:17"}, "at most m = 16"),
        (TRACE, {"method": "batched-area:4,p=1"}, "batched-area:4,p=2"),
        (TRACE, {"method": "weighted-area:q=0"}, "zero variance"),
        (TRACE, {"method": "weighted-area:q=x"}, "coefficients"),
    ],
)
def test_bad_input(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sts.interval(y, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sts.Permuted(sts.StandardizedMaximum(), 17), "batched-standardized-maximum"),
        (lambda: sts.Permuted(sts.BatchMeans(3), 3), "no critical values are known"),
        (lambda: sts.Batched(sts.BatchMeans(3), 3), "no critical values"),
        (lambda: sts.Batched("area", 3), "scaling function"),
        (lambda: sts.WeightedArea([1, 2]), "callable"),
        (lambda: sts.WeightedArea(lambda t: np.where(t > 0.5, np.nan, 1)), "finite"),
        (lambda: sts.WeightedArea(lambda t: 1j * t), "real number"),
        (lambda: sts.WeightedArea(lambda t: 1 / (1 - t)), "integrated accurately"),
        (lambda: sts.critical_value("auto"), "depends on the data"),
        (lambda: sts.intervals(TRACE, "area"), "must be a list"),
        (lambda: sts.intervals(TRACE, []), "empty"),
    ],
)
def test_bad_methods(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_an_interruption_stops_the_tasks_that_are_running():
    started, steps = threading.Event(), []

    def long_task(item):
        for step in ordered_map(time.sleep, [0.01] * 3000, 1):
            steps.append(step)
            started.set()

    def interrupted():
        yield 0
        started.wait()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(ordered_map(long_task, interrupted(), 2))
    assert 0 < len(steps) < 3000


def test_many_rows_of_a_dear_method():
    table = noise((70, 28))
    each = [scales(row, ["permuted-maximum:14"])[0] for row in table[[0, 63, 64, 69]]]
    assert_allclose(scales(table, ["permuted-maximum:14"], axis=1)[0, [0, 63, 64, 69]], each, 1e-12)


def test_under_threads():
    y = noise(5000)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda method: sts.interval(y, method), METHODS))
    assert results == sts.intervals(y, METHODS)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_after_a_fork():
    code = """
import os, numpy as np, stskernels as sts
y = np.random.default_rng(0).random(10**7)
before = sts.interval(y, "area", workers=2)
if not os.fork():
    os._exit(7 if sts.interval(y, "area", workers=2) == before else 1)
print(os.waitstatus_to_exitcode(os.wait()[1]))
"""
    assert subprocess.check_output([sys.executable, "-c", code], timeout=300) == b"7\n"


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_a_call_that_would_take_minutes():
    code = """
import numpy as np, signal, stskernels as sts
signal.signal(signal.SIGINT, signal.default_int_handler)
class Endless:
    shape, dtype = (10**11,), np.dtype(float)
    def __getitem__(self, part):
        if part.start == 2**24:
            print("running", flush=True)
        return np.arange(part.start, part.stop, dtype=float)
try:
    sts.interval(Endless(), "area", workers=2)
except KeyboardInterrupt:
    print("stopped")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"running\n"
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=300)[0] == b"stopped\n"


@pytest.mark.parametrize(
    ("call", "facts"),
    [
        (lambda: sts.interval(TRACE, "pooled:10", discard=5), {"needed": 20, "size": 23}),
        (lambda: sts.interval([[1, 2], [3, 4], [5, np.nan]]), {"index": 2, "series": 1}),
        (lambda: sts.interval([1, 2, 3], times=[0, 2, 1]), {"index": 2, "stamp": 1}),
        (lambda: sts.across_replications([[1, 2], [3, np.inf]]), {"run": "run 1", "index": 1}),
        (lambda: sts.interval(__file__), {"name": __file__}),
    ],
)
def test_errors_carry_their_facts(call, facts):
    with pytest.raises(ValueError) as caught:
        call()
    copy = pickle.loads(pickle.dumps(caught.value))
    assert facts.items() <= vars(copy).items()
    assert (type(copy), copy.args) == (type(caught.value), (str(caught.value),))


def test_many_whole_numbers_are_read_in_place():
    y = np.resize(BYTES, 2**17) + 10**12
    methods = ["auto", "permuted-maximum:3"]
    assert_array_equal(scales(y, methods), scales(y * 1.0, methods))


def test_an_interval_prints_the_names_of_its_series_and_its_statistic():
    table = pd.DataFrame({"wait": noise(5000), "q": noise(5000, 1)})
    found = sts.interval(table)
    assert found.names == ("wait", "q")
    assert [line.split()[0] for line in repr(found).splitlines()] == ["[wait]", "[q]"]
    assert repr(sts.interval(table.to_numpy())).startswith("[0] ")
    assert repr(sts.quantile(table, 0.9)).startswith("[wait] q0.9 = 1.")
    assert repr(sts.variance(table.wait)).startswith("variance = ")
