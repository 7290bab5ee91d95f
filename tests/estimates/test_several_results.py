"""Fields, functions with several values, covariances, sums across designs, and histograms."""

import warnings

import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise, unit_ar
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import stskernels as sts
from stskernels._scan._fields import FieldTable
from stskernels.kernels._bin_times import cell_histograms

pytestmark = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
FIELD = unit_ar(np.random.default_rng(0), (3, 4, 700), 0.5) + np.arange(12).reshape(3, 4, 1)
ENDS = ["mean", "low", "high"]


def ends(found):
    return np.array([getattr(found, name) for name in ENDS])


def one_by_one(call, field):
    return np.stack([[ends(call(y)) for y in row] for row in field]).transpose(2, 0, 1)


def said(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = call()
    return found, [str(each.message) for each in caught]


def in_hdf5(field, folder):
    return h5py.File(folder / "x.h5", "w").create_dataset("x", data=field, chunks=True)


def in_npy(field, folder):
    np.save(folder / "x.npy", field)
    return folder / "x.npy"


STORES = {
    "memory": lambda field, _: np.ascontiguousarray(field),
    "a view": lambda field, _: field,
    "dask": lambda field, _: da.from_array(field, chunks=tuple(n // 2 + 1 for n in field.shape)),
    "hdf5": in_hdf5,
    "npy": in_npy,
    "a map": lambda field, folder: np.load(in_npy(field, folder), mmap_mode="r"),
}


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("store", STORES)
def test_an_element_of_a_field_is_that_series_alone(store, axis, tmp_path):
    field = STORES[store](np.moveaxis(FIELD, 2, axis), tmp_path)
    found = sts.interval(field, axis=axis, discard=10)
    assert_allclose(ends(found), one_by_one(lambda y: sts.interval(y, discard=10), FIELD))
    assert found.status.shape == found.n.shape == (3, 4)


@pytest.mark.parametrize("slabs", [False, True])
@pytest.mark.parametrize(
    "options",
    [{"discard": "auto"}, {"times": np.arange(700) ** 1.2}, {"weights": 1 + np.arange(700) % 3}],
)
def test_fields_take_every_option_and_statistic(options, slabs, monkeypatch):
    monkeypatch.setattr("stskernels._scan._fields._WORTH_A_VIEW", 0 if slabs else 10**9)
    field = np.ascontiguousarray(FIELD.transpose(0, 2, 1))
    for call in (sts.interval, sts.variance, lambda y, **own: sts.quantile(y, 0.8, **own)):
        alone = one_by_one(lambda y, call=call: call(y, **options), FIELD)
        assert_allclose(ends(call(field, axis=1, **options)), alone)


@given(st.integers(0, 3), st.integers(0, 23), st.integers(1, 24))
def test_a_field_is_sliced_as_its_table_is(axis, lo, count):
    field = np.moveaxis(noise((5, 2, 3, 4)), 0, axis)
    key = slice(1, 4), slice(lo, lo + count)
    assert np.array_equal(FieldTable(field, axis)[key], noise((5, 24))[key])


def test_a_field_needs_its_axis_unless_its_dimensions_have_names():
    with pytest.raises(ValueError, match=r"as axis.*summary"):
        sts.interval(FIELD)
    with pytest.raises(ValueError, match="more than two dimensions"):
        sts.warmup_length(FIELD, axis=2)
    found = sts.interval(xr.DataArray(FIELD, dims=("x", "y", "time")))
    assert found == sts.interval(FIELD, axis=2)
    assert repr(found).splitlines()[5].startswith("[1, 1] ")
    assert_allclose(found.to_frame()["mean"], FIELD.mean(axis=2).ravel())


@pytest.mark.parametrize("store", ["memory", "dask", "npy"])
def test_elements_without_an_interval_spoil_no_other(store, tmp_path):
    field = FIELD.copy()
    field[0, :2, 5] = np.nan
    field[1, :3] = 7
    found, messages = said(lambda: sts.interval(STORES[store](field, tmp_path), axis=2))
    assert found.status[:2].tolist() == [["invalid"] * 2 + ["ok"] * 2, ["constant"] * 3 + ["ok"]]
    assert_allclose(ends(found)[:, 2], ends(sts.interval(FIELD[2], axis=1)))
    assert np.isnan(found.low[0, 0])
    assert [text[:7] for text in messages] == ["2 of 12", "3 of 12"]


def test_in_a_table_only_a_column_without_values_is_let_pass():
    table = FIELD[0].T.copy()
    table[:, 1] = np.nan
    assert sts.interval(table).status.tolist() == ["ok", "invalid", "ok", "ok"]
    table[9, 2] = np.nan
    with pytest.raises(ValueError, match="index 9 of series 2 is NaN"):
        sts.interval(table)


@pytest.mark.parametrize("statistic", ["mean", "q0.3"])
def test_runs_that_are_fields(statistic):
    runs = [FIELD[:, :, lo:hi] for lo, hi in [(0, 150), (150, 420), (420, 700)]]
    found = sts.across_replications(runs, "auto", axis=2, statistic=statistic)
    alone = sts.across_replications([run[1, 2] for run in runs], "auto", statistic=statistic)
    assert_allclose(ends(found)[:, 1, 2], ends(alone))
    with pytest.raises(ValueError, match=r"run 1 has the shape \(2, 4\)"):
        sts.across_replications([runs[0], runs[1][:2]], axis=2)
    frames = [pd.DataFrame(run[0].T, columns=list("abcd")) for run in runs]
    assert sts.across_replications(frames, axis=0).names == tuple("abcd")
    with pytest.raises(ValueError, match="same order"):
        sts.across_replications([frames[0], frames[1].iloc[:, ::-1]], axis=0)


def correlators(count=12, n=4000, seed=0):
    rng = np.random.default_rng(seed)
    wobble = 0.3 * unit_ar(rng, (1, n), 0.8) + 0.2 * unit_ar(rng, (count, n), 0.5)
    return np.exp(-0.3 * np.arange(count))[:, None] * (1 + wobble)


def masses(*c):
    return np.log(np.divide(c[:-1], c[1:]))


@pytest.mark.parametrize("count", [2, 4, 5, 30])
def test_an_element_of_a_function_is_the_scalar_call(count):
    traces = list(correlators(count))
    calls = []
    found = sts.function_of_means(lambda *c: calls.append(c) or masses(*c), traces)
    assert len(calls) <= 12 * count
    alone = sts.function_of_means(lambda a, b: np.log(a / b), traces[-2:])
    assert_allclose(ends(found)[:, -1], ends(alone), rtol=1e-4)
    assert found.mean.shape == (count - 1,)


@pytest.mark.parametrize("count", [3, 20])
def test_each_element_of_a_function_has_its_own_status(count):
    traces = [noise(2000, 1) - noise(2000, 1).mean(), *(5 + noise((count - 2, 2000)))]
    traces.append(np.linspace(0, 3, 2000) + noise(2000, 2))

    def f(*m):
        return {"bent": m[0] ** 2, "flat": 1, "nan": np.log(-m[1]), "fine": m[1], "drifts": m[-1]}

    found = sts.function_of_means(f, traces)
    assert found.names == ("bent", "flat", "nan", "fine", "drifts")
    assert found.status.tolist() == ["nonlinear", "constant", "invalid", "ok", "unsettled"]


def test_a_product_of_two_small_means_among_many_is_nonlinear():
    traces = noise((20, 2000))
    traces -= traces.mean(axis=1, keepdims=True) - 1e-3
    assert sts.function_of_means(lambda *m: m[3] * m[7], list(traces)).status == "nonlinear"


def test_a_function_must_keep_its_shape():
    with pytest.raises(ValueError, match="same elements each time"):
        sts.function_of_means(lambda m: np.ones(2 + (m > FIELD[0, 0].mean() + 1e-9)), [FIELD[0, 0]])


def lattice():
    return pd.concat(
        pd.DataFrame(correlators(4, 900 + 70 * run, [size, run]).T)
        .add_prefix("c")
        .assign(size=size, run=run)
        for size in (16, 8)
        for run in range(3)
    )


def named_masses(*c):
    return pd.Series(masses(*c), pd.Index([1, 2, 3], name="distance"), name="mass")


def test_a_study_keeps_the_labels_of_the_elements_and_draws_them():
    study = sts.Study(lattice(), by="size", runs="run")
    table = study.function_of_means(named_masses, columns="c*")
    assert table.index.names == ["size", "element"]
    assert list(table.index) == [(size, d) for size in (16, 8) for d in (1, 2, 3)]
    alone = study.function_of_means(lambda c2, c3: np.log(c2 / c3))
    assert_allclose(table.xs(3, level="element").low, alone.low, rtol=1e-4)
    (axes,) = study.plot(named_masses, columns="c*").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("distance", "mass")
    assert_allclose(axes.lines[1].get_ydata(), table.estimate[8])
    assert study.plot(lambda c0, c1: c0 / c1).axes[0].get_ylabel() == "function of c0, c1"
    with pytest.raises(TypeError, match="must give one number"):
        study.compare(named_masses, columns="c*")


def opposed(rng, n):
    """The values' correlation is -0.6, and that of the means (39 - 4) / (39 + 4)."""
    slow = unit_ar(rng, n, 0.95)
    fast = 2 * rng.standard_normal(n)
    return pd.DataFrame({"a": slow + fast, "b": slow - fast})


@pytest.mark.parametrize("lengths", [[17_000], [3000, 5000, 9000]])
def test_the_correlation_of_the_means_is_not_that_of_the_values(lengths):
    rng = np.random.default_rng(1)
    found = []
    for _ in range(40):
        study = sts.Study([opposed(rng, n) for n in lengths], pool=True)
        matrix = study.covariance().to_numpy()
        found.append(matrix[0, 1] / np.sqrt(matrix[0, 0] * matrix[1, 1]))
    assert_allclose(np.diag(matrix), study.summary().standard_error ** 2)
    assert np.sqrt(np.mean((np.array(found) - 35 / 43) ** 2)) < 0.08


def test_covariances_by_group_and_a_note_where_they_cannot_be_inverted():
    table = sts.Study(lattice(), by="size", runs="run").covariance(["c3", "c1"])
    assert list(table.index) == [(16, "c3"), (16, "c1"), (8, "c3"), (8, "c1")]
    assert list(table.columns) == ["c3", "c1"]
    with pytest.warns(UserWarning, match="40 series to be inverted safely"):
        matrix = sts.Study(correlators(40, 1500).T).covariance()
    assert np.linalg.eigvalsh(matrix).min() > -1e-12 * matrix.to_numpy().max()


def test_the_covariance_of_single_numbers_is_the_usual_one():
    numbers = noise((200, 2)) @ [[1, 0.5], [0, 1]]
    frame = pd.DataFrame(numbers, columns=["a", "b"]).assign(rep=range(200))
    assert_allclose(sts.Study(frame, runs="rep").covariance(), np.cov(numbers.T) / 200)


def windows(common=0.0, runs=3):
    rng = np.random.default_rng(2)
    shared = unit_ar(rng, (runs, 3000), 0.5)
    return pd.concat(
        pd.DataFrame({"x": x, "run": run, "y": y[: 3000 - 200 * run - 100 * k]})
        for k, x in enumerate([1.0, 0.0, 0.25, 0.5])
        for run, y in enumerate(x + common * shared + (1 + 4 * x) * unit_ar(rng, (runs, 3000), 0.5))
    )


def integral(m):
    return np.trapezoid(m, m.index)


def test_a_sum_of_independent_designs_has_satterthwaites_interval():
    study = sts.Study(windows(), by="x", runs="run", method="batch-means")
    own = study.summary().sort_index()
    weights = np.array([0.125, 0.25, 0.375, 0.25])
    variances = (weights * own.standard_error.to_numpy()) ** 2
    t = stats.t.ppf(0.975, variances.sum() ** 2 / (variances**2 / 2).sum())
    (row,) = study.combine(integral).itertuples()
    assert row.estimate == pytest.approx(weights @ own.estimate)
    assert row.high - row.estimate == pytest.approx(t * np.sqrt(variances.sum()))


@pytest.mark.parametrize("statistic", ["mean", "q0.9", "sd"])
@pytest.mark.parametrize("paired", [False, True])
def test_a_design_alone_and_a_difference_are_cases_of_a_combination(statistic, paired):
    study = sts.Study(windows(3.0).groupby(["x", "run"]).head(2000), by="x", runs="run")
    options = {"statistic": statistic, "paired": paired}
    table = study.combine(lambda m: {"one": m[1.0], "gap": m[0.0] - m[1.0]}, **options)
    expected = [study.summary(statistic).iloc[0], study.compare(**options).loc[0.0]]
    assert list(table.index) == ["one", "gap"]
    for name, tolerance in [("estimate", 1e-9), ("standard_error", 0.1)]:
        assert_allclose(table[name], [row[name] for row in expected], rtol=tolerance)


@pytest.mark.parametrize("options", [{}, {"discard": 0.2}], ids=str)
@pytest.mark.parametrize("runs", [1, 3])
def test_paired_designs_of_unequal_lengths_share_their_error(runs, options):
    frame = windows(20.0, runs)
    study = sts.Study(frame, by="x", runs="run", **options)
    alone = study.summary().standard_error.mean()
    assert study.combine(np.mean, paired=True).standard_error.item() == pytest.approx(alone, 0.2)
    assert study.combine(np.mean).standard_error.item() == pytest.approx(alone / 2, 0.1)


def test_a_combination_names_the_design_that_is_in_doubt():
    frame = windows()
    frame.loc[frame.x == 0.5, "y"] += np.linspace(0, 30, (frame.x == 0.5).sum())
    calls = []
    table, (warning,) = said(
        lambda: sts.Study(frame, by="x", runs="run").combine(
            lambda m: calls.append(m) or [integral(m), m[1.0] / m[0.25]]
        )
    )
    assert list(table.status) == ["unsettled", "ok"]
    assert warning.startswith("element 0 of the function: in system 0.5")
    assert len(calls) <= 12 * 4


@given(st.integers(0, 2**32), st.booleans(), st.booleans(), st.sampled_from([0.0, 3.0]))
def test_the_times_in_bins_are_those_of_the_definition(seed, timed, even, period):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(1, 50)).round(1)
    y.setflags(write=False)
    bins = np.linspace(-1.5, 1.5, 11) if even else np.array([-1.5, -0.3, 0, 0.1, 1.5])
    edges = np.cumsum([0, *rng.exponential(1, 50)]) if timed else np.arange(51.0)
    cuts = np.linspace(0, edges[-1], 8)
    out = np.zeros((7, 1, bins.size + 1))
    state = np.broadcast_to([1, period, even, *bins], (7, 1, bins.size + 3))
    cell_histograms(y, edges if timed else np.empty(0), 0.0, cuts, np.zeros(1), state, out)
    wrapped = np.where(abs(y[0]) > 1.5, (y[0] + 1.5) % 3 - 1.5, y[0]) if period else y[0]
    for cell, lo, hi in zip(out[:, 0, :-2], cuts, cuts[1:], strict=False):
        slow = np.histogram(wrapped, bins, weights=np.diff(edges.clip(lo, hi)))[0]
        assert_allclose(cell, slow, atol=1e-12)


@pytest.mark.parametrize("density", [False, True])
@pytest.mark.parametrize(
    "options", [{"bins": 7}, {"bins": 5, "range": (-1, 2)}, {"bins": [-1, 0, 3]}, {"bins": "fd"}]
)
@pytest.mark.parametrize("weight", [None, "w"])
def test_a_histogram_is_numpys(options, density, weight):
    frame = pd.DataFrame({"y": noise(5000), "run": np.arange(5000) > 1900, "w": 1.0})
    frame["w"] += (np.arange(5000) % 3) * bool(weight)
    table = sts.Study(frame, columns="y", runs="run", weight=weight).histogram(
        density=density, **options
    )
    edges = np.histogram_bin_edges(frame.y, **options)
    heights, _ = np.histogram(frame.y, edges, density=density, weights=frame.w)
    assert_allclose(table.estimate, heights if density else heights / frame.w.sum(), atol=1e-14)
    assert_allclose([table.left, table.right], [edges[:-1], edges[1:]])
    assert table.index.names == ["bin"]
    assert ((table.low >= 0) & (table.low <= table.estimate) & (table.high > table.estimate)).all()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_bin_is_the_share_of_its_indicator(lazy, small_chunks):
    y = unit_ar(np.random.default_rng(3), 30_000, 0.8)
    data = da.from_array(y, chunks=7000) if lazy else y
    table = sts.Study(data, discard=100).histogram(bins=[0, 1, 9, 10])
    alone = sts.interval((y >= 0) & (y < 1), discard=100)
    assert_allclose(table.iloc[0][["estimate", "low", "high"]].astype(float), ends(alone))
    assert list(table.status) == ["ok", "ok", "constant"]
    assert (table.estimate[2], table.low[2], 3 / y.size < table.high[2] < 0.01) == (0, 0, True)


def test_a_rare_bin_gets_the_interval_of_a_count():
    y = noise(20_000)
    y[[3000, 9000, 15_000]] = 50
    row = sts.Study(y).histogram(bins=[-9, 49, 51]).iloc[1]
    exact = stats.chi2.ppf([0.025, 0.975], [6, 8]) / 2 / y.size
    assert_allclose([row.low, row.high], exact, rtol=0.3)
    assert row.status == "too-short"


def test_histograms_of_groups_angles_numbers_and_accumulators():
    frame = windows()
    study = sts.Study(frame, by="x", runs="run")
    table = study.histogram(bins=4)
    assert table.index.names == ["x", "bin"]
    assert list(table.left[0.0]) == list(table.left[1.0])
    (axes,) = study.plot_histogram(bins=4).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("y", "share of the values")
    angles = sts.Study(60 * noise(3000) % 360, period=360).histogram(bins=2, range=(-180, 180))
    assert angles.estimate.sum() == pytest.approx(1)
    numbers = sts.Study({"y": noise(400), "rep": range(400)}, runs="rep").histogram(bins=[-9, 0, 9])
    assert numbers.standard_error[0] == pytest.approx(stats.sem(noise(400) < 0))
    counts = np.random.default_rng(0).poisson(3, 300_000)
    accumulator = sts.Accumulator(quantiles=True)
    accumulator.update(counts)
    live = sts.Study(accumulator).histogram(bins=range(6))
    assert_allclose(live.estimate, np.histogram(counts, range(6))[0] / counts.size)


def test_what_is_wrong_with_the_values_reaches_the_histogram():
    drifting = sts.Study(noise(4000) + np.linspace(0, 4, 4000))
    assert set(drifting.histogram(bins=3).status) == {"unsettled"}
    with pytest.raises(ValueError, match="bins must be a count or rising edges"):
        drifting.histogram(bins=[2, 1])
    with pytest.raises(ValueError, match="NaN"):
        sts.Study(np.append(noise(500), np.nan)).histogram(range=(0, 1))


def test_a_fit_with_a_loose_tolerance_keeps_its_error():
    traces = list(correlators(6))
    exact = sts.function_of_means(lambda *c: sum(c), traces)
    rough = sts.function_of_means(
        lambda *c: sum(c) + 0.1 * exact.standard_error * np.sin(1e9 * np.prod(c)), traces
    )
    assert rough.standard_error == pytest.approx(exact.standard_error, rel=0.15)


def test_paired_designs_may_have_different_warm_ups():
    flagged = 0
    for seed in range(20):
        other = noise(5000, seed) + 0.1 * noise(5000, 99 + seed) + 4 * (np.arange(5000) < 600)
        study = sts.Study({"a": noise(5000, seed), "b": other}, discard="auto")
        flagged += study.combine(lambda m: m["b"] - m["a"], paired=True).status.item() != "ok"
    assert flagged <= 3


def test_what_cannot_be_combined_or_pooled_is_refused():
    with pytest.raises(ValueError, match="angles wrap round"):
        sts.Study({"a": noise(500), "b": noise(500, 1)}, period=360).combine(np.sum)
    field = xr.DataArray(noise((500, 2, 2)), dims=("t", "a", "b"))
    with pytest.raises(ValueError, match="dimensions in one order"):
        sts.across_replications([field, field.transpose("t", "b", "a")], axis=0)


def test_a_bad_group_spoils_only_its_own_covariance():
    frame = lattice().reset_index(drop=True)
    frame.loc[5, "c1"] = np.nan
    table = sts.Study(frame, by="size", runs="run").covariance(["c0", "c1", "c1"])
    assert table.isna().to_numpy().tolist() == [[False, True], [True] * 2] + [[False] * 2] * 2


def test_bins_of_float32_and_bins_that_are_all_empty():
    rounded = noise(5000).round(1).astype(np.float32)
    table = sts.Study(rounded).histogram(bins=10, range=(0, 1))
    assert_allclose(table.estimate, np.histogram(rounded, 10, (0, 1))[0] / 5000)
    slow = unit_ar(np.random.default_rng(0), 5000, 0.99)
    assert sts.Study(slow).histogram(bins=[8, 9]).high.item() > 0.02
