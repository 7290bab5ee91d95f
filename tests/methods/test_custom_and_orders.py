"""A user's own scaling function, and subsets of the orders."""

import hashlib
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import dask.array as da
import naive
import numba
import numpy as np
import pandas as pd
import pytest
from common import TRACE, noise, scales, unit_ar
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import stskernels as sts
from stskernels._laws import _at_first_use
from stskernels._laws._sampling import Sampling
from stskernels._methods._order_subsets import order_table
from stskernels._methods._resolve import resolve

BUILT_IN = {
    "maximum": (naive.maximum, 1),
    "standardized-maximum": (naive.standardized_maximum, 2),
    "cramer-von-mises": (naive.cramer_von_mises, 2),
    "absolute-maximum": (naive.absolute_maximum, 2),
}


@numba.njit
def span(x):
    return x.max() - x.min()


@numba.njit
def lopsided(x):
    """Depends on the sign, on the order of time and on the length of the array."""
    return np.sqrt((np.linspace(0.1, 1, x.size) * x * x).mean()) + 0.5 * x.max()


@numba.njit
def area(x):
    return abs(x.sum()) / (x.size - 1)


RANGE = sts.CustomScaling(span, cells=24)


def on_grid(b, cells):
    return lambda x: b(
        np.array([float(naive.height(x, Fraction(k, cells))) for k in range(cells + 1)])
    )


def coarse(x, cells):
    return [(Fraction(k, cells), naive.height(x, Fraction(k, cells))) for k in range(cells + 1)]


def over(b, x, table, p):
    pieces = naive.segments(x, table.shape[1])
    return naive.norm((b(naive.glue([pieces[k] for k in order])) for order in table), p)


def measured(method, y=TRACE, **options):
    return scales(y, [method], **options)[0]


@pytest.mark.parametrize("b", [lopsided, lopsided.py_func], ids=["jitted", "plain"])
@pytest.mark.parametrize("p", [1, 2])
def test_a_custom_function_follows_the_definition(b, p, monkeypatch):
    monkeypatch.setattr(_at_first_use, "_MOST_DRAWS", 2048)  # the scale needs no precise law
    function = sts.CustomScaling(b, cells=12)
    x = coarse(naive.path(TRACE), 12)
    twin = on_grid(b, 12)
    assert measured(function) == pytest.approx(twin(x))
    assert measured(sts.Batched(function, 3, p=p)) == pytest.approx(naive.batched(twin, x, 3, p))
    assert measured(sts.Permuted(function, 3, p=p)) == pytest.approx(naive.permuted(twin, x, 3, p))
    subset = sts.Permuted(function, 6, p=p, orders=5)
    assert measured(subset) == pytest.approx(over(twin, x, order_table(6, 5), p))


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize(("m", "orders"), [(2, 1), (4, 7), (20, 9)])
@pytest.mark.parametrize("timed", [False, True])
def test_a_subset_follows_the_definition(name, m, orders, timed):
    b, p = BUILT_IN[name]
    y = noise(47)
    weights = np.random.default_rng(1).exponential(size=47) if timed else None
    expected = over(b, naive.path(y, weights), order_table(m, orders), p)
    found = measured(f"permuted-{name}:{m},orders={orders}", y, weights=weights)
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", BUILT_IN)
def test_as_many_orders_as_there_are_is_all_of_them(name):
    b, p = BUILT_IN[name]
    method = resolve(f"permuted-{name}:4,orders=500")
    assert str(method) == f"permuted-{name}:4"
    assert measured(method) == pytest.approx(naive.permuted(b, naive.path(TRACE), 4, p))


def test_the_subsets_never_change():
    assert order_table(5, 3).tolist() == [[0, 1, 2, 3, 4], [3, 2, 0, 1, 4], [4, 0, 3, 1, 2]]
    digest = hashlib.sha256(order_table(40, 128).astype("<i4").tobytes()).hexdigest()
    assert digest[:16] == "08e014f7688e15f6"


def test_a_subset_is_of_different_orders_and_starts_every_larger_one():
    table = order_table(5, 119)
    assert len(set(map(tuple, table))) == 119
    assert (np.sort(table) == np.arange(5)).all()
    assert (order_table(5, 30) == table[:30]).all()


def law_of(method):
    return sts.critical_value_table([method], confidence_level=[0.9, 0.95, 0.99])


@pytest.mark.parametrize(
    ("wrap", "exact"),
    [
        (lambda f: f, "area"),
        (lambda f: sts.Batched(f, 3), "batched-area:3"),
        (lambda f: sts.Permuted(f, 3), "permuted-area:3"),
    ],
)
def test_a_custom_area_has_the_exact_law(wrap, exact, monkeypatch):
    monkeypatch.setattr(_at_first_use, "_MOST_DRAWS", 2**18)
    found = law_of(wrap(sts.CustomScaling(area, cells=120)))
    expected = law_of(exact).critical_value.to_numpy()
    grid = 4e-4 * expected  # the trapezoids of a batch of 40 cells lack 1/40² of its variance
    assert (abs(found.critical_value - expected) < 4 * found.standard_error + grid).all()
    assert (found.standard_error / expected).iloc[1] < 0.008


def test_the_law_on_two_cells_is_cauchys():
    """The only free point, x(½), has a deviation of ½."""
    found = law_of(sts.CustomScaling(span, cells=2)).critical_value
    assert_allclose(found, 2 * stats.cauchy.ppf([0.95, 0.975, 0.995]), rtol=1e-6)


@pytest.mark.parametrize("name", ["maximum", "standardized-maximum"])
def test_nearly_all_orders_have_nearly_the_shipped_law(name):
    found = law_of(f"permuted-{name}:6,orders=719")
    expected = law_of(f"permuted-{name}:6").critical_value.to_numpy()
    assert (abs(found.critical_value - expected) < 4 * found.standard_error).all()


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_sampled_segments_give_the_known_law_of_one_order(name):
    """The control variates would hide a wrong sampler, so their own means are checked too."""
    method = resolve(f"permuted-{name}:3,orders=1")
    controls = method._drawer().draw(np.random.default_rng(1), 40_000)[:, 1:]
    assert (abs(controls.mean(axis=0)) < 4 * stats.sem(controls)).all()
    law = method._sampled_law(Sampling(2**15))
    assert abs(law.critical_value(0.9) - sts.critical_value(name, confidence_level=0.9)) < (
        4 * law.standard_error(0.9)
    )


def test_the_standard_error_is_the_spread_over_seeds():
    method = sts.Permuted(RANGE, 3)
    laws = [method._sampled_law(Sampling(1024, seed)) for seed in range(60)]
    spread = np.std([law.critical_value(0.95) for law in laws], ddof=1)
    assert 0.7 < spread / np.mean([law.standard_error(0.95) for law in laws]) < 1.4


@pytest.mark.parametrize(
    "method",
    [
        RANGE,
        sts.Batched(RANGE, 6, p=1),
        sts.Permuted(sts.CustomScaling(lopsided, cells=24), 12, orders=6),
        sts.Permuted(sts.CustomScaling(numba.njit(lambda x: x.max()), cells=24), 3),
        "permuted-cramer-von-mises:4",
    ],
    ids=str,
)
def test_independent_normals_are_covered_at_the_level(method):
    found = sts.interval(noise((20_000, 240)), method, axis=1, confidence_level=0.9)
    assert np.mean((found.low < 0) & (found.high > 0)) == pytest.approx(0.9, abs=0.008)


def test_the_law_is_the_same_for_any_workers_and_either_kind_of_function():
    plain = sts.Batched(sts.CustomScaling(np.ptp, cells=24), 4)
    jitted = sts.Batched(RANGE, 4)
    assert sts.critical_value(plain) == pytest.approx(sts.critical_value(jitted), rel=1e-12)
    one, two = (sts.Permuted(RANGE, 3)._sampled_law(Sampling(workers=k)) for k in (1, 2))
    assert one.critical_value(0.95) == two.critical_value(0.95)


def test_two_functions_of_one_name_keep_their_own_laws():
    one, three = (sts.CustomScaling(lambda x, k=k: k * np.ptp(x), cells=4) for k in (1, 3))
    assert sts.critical_value(one) == pytest.approx(3 * sts.critical_value(three))
    with pytest.raises(ValueError, match="name them in a dict"):
        sts.critical_value_table([one, three])


@given(st.floats(-1e6, 1e6), st.floats(-30, 30))
def test_shifting_does_nothing_and_scaling_scales(shift, exponent):
    methods = [sts.Permuted(RANGE, 3), "permuted-absolute-maximum:20,orders=9"]
    y = (noise(500) + shift) * 10**exponent
    assert_allclose(scales(y, methods), scales(noise(500), methods) * 10**exponent, rtol=1e-6)


@pytest.mark.parametrize(
    "method",
    [sts.Permuted(RANGE, 3), *(f"permuted-{name}:4,orders=7" for name in BUILT_IN)],
    ids=str,
)
def test_every_source_gives_the_same_interval(method, tmp_path):
    y = unit_ar(np.random.default_rng(2), 98_304, 0.5)
    expected = sts.interval(y, method).half_width
    np.save(tmp_path / "y.npy", y)
    pd.DataFrame({"y": y}).to_csv(tmp_path / "y.csv", index=False)
    with ThreadPoolExecutor(2) as pool:
        files = sts.summary([tmp_path / "y.npy", tmp_path / "y.csv"], method=method, executor=pool)
    found = [
        *(files.high - files.low) / 2,
        *sts.interval(np.column_stack([y, y]), method).half_width,
        sts.interval(da.from_array(y, chunks=7001), method).half_width,
        sts.interval(y, method, weights=np.full(y.size, 0.3)).half_width,
    ]
    assert_allclose(found, expected, rtol=1e-8)
    live = sts.Accumulator()
    for chunk in np.array_split(y, 9):
        live.update(chunk)
    assert live.interval(method).half_width == pytest.approx(expected, rel=0.03)


def test_a_custom_function_serves_other_statistics_and_constant_series():
    y = noise(4800)
    method = sts.Permuted(RANGE, 3)
    squares = sts.interval((y - y.mean()) ** 2, method)
    assert sts.variance(y, method).half_width == pytest.approx(squares.half_width, rel=0.01)
    dividing = sts.CustomScaling(lambda x: (x @ x) / abs(x).sum(), cells=4)
    with pytest.warns(sts.TraceWarning):
        assert sts.interval(np.ones(100), dividing).status == "constant"


def test_a_pickled_function_takes_its_law_along(monkeypatch):
    method = sts.Batched(sts.CustomScaling(np.ptp, cells=8), 2)
    expected = sts.critical_value(method)
    monkeypatch.delattr("stskernels._methods._method.sample_law")
    assert pickle.loads(pickle.dumps(method))._law().critical_value(0.95) == expected


@pytest.mark.parametrize(
    ("b", "error", "cause"),
    [
        (lambda x: x.sum(), ValueError, "must be positive"),
        (lambda x: 0.0, ValueError, "gave 0"),
        (lambda x: math.nan, ValueError, "finite"),
        (lambda x: x @ x, ValueError, "homogeneous"),
        (lambda x: np.ptp(x) + 1e-3, ValueError, "homogeneous"),
        (lambda x: abs(x), TypeError, "one real number"),
        (lambda x: None, TypeError, "one real number"),
        (lambda x, y: 1, ValueError, "one array of 241"),
        ("range", TypeError, "function of the path"),
    ],
)
def test_a_function_that_cannot_scale_is_refused(b, error, cause):
    with pytest.raises(error, match=cause):
        sts.CustomScaling(b)


@pytest.mark.parametrize(
    ("make", "remedy"),
    [
        (lambda: sts.Permuted(RANGE, 5), "cells=25"),
        (lambda: sts.Batched(RANGE, 7), "cells=28"),
        (lambda: sts.Batched(RANGE, 24), "at least cells=48"),
        (lambda: sts.Permuted(RANGE, 12), "orders=128"),
        (lambda: sts.Permuted(RANGE, 12, orders=0), "at least 1"),
        (lambda: sts.Permuted(sts.Area(), 5, orders=10), "leave orders out"),
        (lambda: resolve("permuted-maximum:17"), "permuted-maximum:17,orders=128"),
        (lambda: resolve("batched-maximum:5,orders=3"), "does not take"),
        (lambda: sts.critical_value(sts.CustomScaling(np.max, cells=4)), "not positive"),
    ],
)
def test_what_cannot_be_done_names_its_remedy(make, remedy):
    with pytest.raises(ValueError, match=remedy):
        make()
