"""`summary` labels what the engine finds, for everything that a user may hold."""

import warnings

import dask.array as da
import dask.dataframe as dd
import h5py
import naive
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from common import noise
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import stskernels as sts
from stskernels.models import AR1

pytestmark = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
COLUMNS = "mean low high standard_error sd ess correlation_time r_hat n runs discarded status"
A, B = AR1(0.5, rng=1).draw(1200).reshape(2, -1) + np.array([[5], [-3]])
DRAWS = AR1(0.5, rng=2).draw(4 * 500 * 3).reshape(4, 3, 500).transpose(0, 2, 1) + np.arange(3)
CHAINS = ("chain", "draw")


def agrees(row, result):
    names = ["mean", "low", "high", "standard_error", "n", "discarded"]
    assert_allclose(row[names].astype(float), [getattr(result, name) for name in names], 1e-9)
    assert row["status"] == result.status


def told(*args, **options):
    """The table, and the texts of the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = sts.summary(*args, **options)
    assert {warning.filename for warning in caught} <= {__file__}
    return table, [str(warning.message) for warning in caught]


def test_one_series():
    table = sts.summary(A, confidence_level=0.9, discard=10)
    assert (list(table.columns), list(table.index)) == (COLUMNS.split(), ["x"])
    row = table.loc["x"]
    agrees(row, sts.interval(A, confidence_level=0.9, discard=10))
    assert row["sd"] == pytest.approx(A[10:].std())
    assert row["ess"] == pytest.approx((row["sd"] / row["standard_error"]) ** 2)
    assert row["correlation_time"] == pytest.approx(590 / row["ess"])
    assert (np.isnan(row["r_hat"]), row["runs"]) == (True, 1)


TABLES = {
    "pandas": lambda: pd.DataFrame({"a": A, "b": B}, index=np.arange(600)[::-1]),
    "nullable": lambda: pd.DataFrame({"a": A, "b": B}, dtype="Float64"),
    "objects": lambda: pd.DataFrame({"a": A, "b": B}, dtype=object),
    "polars": lambda: pl.DataFrame({"a": A, "b": B}),
    "dict": lambda: {"a": A.tolist(), "b": pd.Series(B)},
    "records": lambda: np.rec.fromarrays([A, B], names="a,b"),
    "pyarrow": lambda: pa.table({"a": A, "b": B}),
    "dask frame": lambda: dd.from_pandas(pd.DataFrame({"a": A, "b": B}), 3),
    "dataset": lambda: xr.Dataset({"a": ("frame", A), "b": ("frame", B)}),
    "dask": lambda: {"a": da.from_array(A, 170), "b": da.from_array(B, 250)},
}


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_tables(make):
    table, said = told(make())
    assert (list(table.index), said) == (["a", "b"], [])
    agrees(table.loc["a"], sts.interval(A))
    agrees(table.loc["b"], sts.interval(B))


def test_names_of_other_things():
    assert list(sts.summary(np.c_[A, B]).index) == ["x[0]", "x[1]"]
    assert list(sts.summary(pd.Series(A, name="wait")).index) == ["wait"]
    assert list(sts.summary(pl.Series(A)).index) == list(sts.summary(A.tolist()).index) == ["x"]
    assert list(sts.summary([A, B]).index) == [("0", "x"), ("1", "x")]
    assert sts.summary({"a": A, "b": B[:100], 3: A})["n"].to_dict() == {
        "a": 600,
        "b": 100,
        "3": 600,
    }
    assert list(sts.summary(DRAWS[..., None], dims=CHAINS).index)[-1] == "x[2,0]"


def variable(values=DRAWS):
    return xr.DataArray(values, {"school": list("PQR")}, (*CHAINS, "school"), "theta")


SHAPES = {
    "array": lambda: (DRAWS, {"dims": CHAINS}),
    "emcee's order": lambda: (DRAWS.transpose(1, 0, 2), {"dims": ("draw", "walker")}),
    "series first": lambda: (DRAWS.transpose(2, 0, 1), {"dims": ("k", *CHAINS)}),
    "list of runs": lambda: (list(DRAWS), {"pool": True}),
    "frames": lambda: ([pd.DataFrame(run) for run in DRAWS], {"pool": True}),
    "dask": lambda: (da.from_array(DRAWS, (1, 200, 2)), {"dims": CHAINS}),
    "variable": lambda: (variable().transpose("school", "draw", "chain"), {}),
    "renamed": lambda: (variable().rename(chain="a", draw="b"), {"dims": CHAINS}),
    "lazy variable": lambda: (variable().chunk(draw=200), {}),
    "tree": lambda: (
        xr.DataTree.from_dict(
            {"posterior": variable().to_dataset(), "prior": (variable() + 9).to_dataset()}
        ),
        {},
    ),
    "own names": lambda: (variable().transpose("draw", "school", "chain"), {"dims": CHAINS}),
    "long frame": lambda: (variable().to_dataframe(), {}),
    "dict of frames": lambda: (
        {k: pd.DataFrame(run) for k, run in enumerate(DRAWS)},
        {"pool": True},
    ),
    "columns of chain and draw": lambda: (
        variable().to_dataset("school").to_dataframe().reset_index(),
        {},
    ),
    "indexed frame": lambda: (variable().to_dataset("school").to_dataframe(), {}),
}


@pytest.mark.parametrize("make", SHAPES.values(), ids=SHAPES)
@pytest.mark.filterwarnings("ignore:.*(pooled as runs|left out as counters)")
def test_chains_are_pooled(make):
    data, options = make()
    table = sts.summary(data, **options, discard=0.1, quantiles=0.9)
    assert len(table) == 3
    for (_, row), chains in zip(table.iterrows(), DRAWS.transpose(2, 0, 1), strict=True):
        agrees(row, sts.across_replications(chains, "auto", discard=50))
        kept = chains[:, 50:]
        assert (row["sd"], row["r_hat"], row["runs"]) == pytest.approx(
            (kept.std(), naive.r_hat(kept), 4)
        )
        assert (
            row["q0.9_low"]
            < row["q0.9"]
            == np.quantile(kept, 0.9, method="inverted_cdf")
            < row["q0.9_high"]
        )


def test_files_of_chains(tmp_path):
    want = sts.summary(variable())
    assert list(want.index) == ["theta[P]", "theta[Q]", "theta[R]"]
    xr.DataTree.from_dict({"posterior": variable().to_dataset()}).to_netcdf(tmp_path / "a.nc")
    assert_frame_equal(sts.summary(tmp_path / "a.nc"), want)
    np.save(tmp_path / "a.npy", DRAWS)
    assert_allclose(sts.summary(tmp_path / "a.npy", dims=CHAINS)["high"], want["high"])
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["mcmc/chain"] = np.pad(DRAWS.transpose(1, 0, 2), [(0, 300), (0, 0), (0, 0)])
        file["mcmc/log_prob"] = file["mcmc/chain"][:, :, 0]
        file["mcmc"].attrs["iteration"] = 500
    assert_allclose(told(tmp_path / "a.h5", columns="chain*")[0]["high"], want["high"])
    for k, run in enumerate(DRAWS):
        pd.DataFrame(run, columns=list("pqr")).to_csv(tmp_path / f"{k}.csv", index=False)
    assert_allclose(sts.summary(sorted(tmp_path.glob("*.csv")), pool=True)["high"], want["high"])
    assert sts.summary(tmp_path.glob("*.csv")).index.names == ["file", "series"]


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(4, 60), st.sampled_from([1, 3, 1e6]))
def test_r_hat_matches_its_twin(seed, chains, n, levels):
    draws = np.round(levels * noise((chains, n), seed) * np.arange(1, chains + 1)[:, None])
    assert_allclose(sts.summary(draws, dims=CHAINS)["r_hat"], naive.r_hat(draws), rtol=1e-9)


def test_r_hat_at_its_limits(monkeypatch):
    stuck = np.r_[DRAWS[:3, :, 0], np.zeros((1, 500))]
    table, (said,) = told(stuck, dims=CHAINS)
    assert table["r_hat"].item() > 1.1
    assert "in chain 3, the trace is constant" in said
    assert sts.summary([np.zeros(50), np.ones(50)], pool=True)["r_hat"].item() == np.inf
    unequal = sts.summary([A, B[:200] + 8], pool=True)
    assert unequal["r_hat"].item() == pytest.approx(naive.r_hat(np.array([A[-200:], B[:200] + 8])))
    monkeypatch.setattr("stskernels._estimates._r_hat.MOST_RANKED", 1999)
    assert sts.summary(DRAWS, dims=CHAINS)["r_hat"].isna().all()


@pytest.mark.parametrize(("factor", "offset"), [(1, 1e9), (1e-200, 0), (1e200, 0)])
@pytest.mark.parametrize("runs", [1, 4])
def test_sd_and_ess_keep_their_digits(factor, offset, runs):
    plain, moved = (
        sts.summary(d, dims=CHAINS) for d in (DRAWS[:runs], DRAWS[:runs] * factor + offset)
    )
    assert_allclose(moved["sd"] / factor, DRAWS[:runs].std(axis=(0, 1)), rtol=1e-6)
    assert_allclose(moved["ess"], plain["ess"], rtol=1e-4)


def test_sd_comes_from_the_same_pass(small_chunks):
    class Logged:
        shape, dtype, read = (60_000,), A.dtype, 0

        def __getitem__(self, steps):
            Logged.read += len(part := np.tile(A, 100)[steps])
            return part

    assert sts.summary(Logged(), workers=1)["sd"].item() == pytest.approx(A.std())
    assert Logged.read == 60_000 + 4096  # with a look at the head, to choose a level


@pytest.mark.parametrize("phi", [-0.9, -0.5, 0, 0.9, 0.99])
def test_ess_of_long_runs(phi):
    n = 100_000
    table = sts.summary(AR1(phi, rng=3).draw(150 * n).reshape(150, n).T)
    assert table["ess"].median() == pytest.approx(n * (1 - phi) / (1 + phi), rel=0.1)


def test_times_weights_and_start():
    counts = np.random.default_rng(1).integers(0, 4, A.size)
    counts[-1] = 0
    frame = pd.DataFrame({"y": A, "w": counts, "t": 100 + (np.cumsum(counts) - counts) / 2})
    frame["date"] = pd.Timestamp("2024-01-01", tz="Asia/Tokyo") + pd.to_timedelta(frame["t"], "s")
    want = sts.summary(A.repeat(counts)).iloc[0]
    for options, unit in [({"weight": "w"}, 1), ({"time": "t"}, 0.5), ({"time": "date"}, 0.5)]:
        row = sts.summary(frame, columns="y", **options).iloc[0]
        assert row[["mean", "sd"]].tolist() == pytest.approx(want[["mean", "sd"]].tolist())
        assert row["correlation_time"] * row["ess"] == pytest.approx(counts.sum() * unit)
    later = sts.interval(A, times=frame["t"], start=150.25)
    agrees(sts.summary(frame, columns="y", time="t", start=150.25).iloc[0], later)
    moment = frame["date"][0] + pd.Timedelta(50.25, "s")
    agrees(
        sts.summary(frame.set_index("date"), columns="y", time="date", start=moment).iloc[0], later
    )


def test_groups():
    frame = pd.DataFrame({"design": ["p"] * 600 + ["q"] * 600, "wait": np.r_[A, B + 8]})
    for data in (frame, pl.DataFrame(frame.to_dict("list")), frame.to_dict("list")):
        table = sts.summary(data, by="design")
        assert list(table.index) == [("p", "wait"), ("q", "wait")]
        agrees(table.loc["q", "wait"], sts.interval(B + 8))
    pooled = sts.summary(frame, by="design", pool=True)
    agrees(pooled.loc["wait"], sts.across_replications([A, B + 8], "auto"))


def test_each_series_and_run_has_its_own_warmup():
    draws = DRAWS.copy()
    draws[1, :40, 2] += 30
    table = sts.summary(draws, dims=CHAINS, discard="auto")
    for k in range(3):
        agrees(table.iloc[k], sts.across_replications(draws[:, :, k], "auto", discard="auto"))
    assert table["discarded"].iloc[2] >= 40


def test_what_is_no_measurement_is_left_out():
    steps = np.arange(600)
    frame = pd.DataFrame(
        {"Step": 10 * steps, "lp__": A, "stepsize__": B, "tag": "a", "time": steps / 7}
    )
    frame = frame.assign(**{"theta.1": A, "theta.2": B, "service time": abs(B), "empty": np.nan})
    table, (counters, settings, others) = told(frame)
    assert list(table.index) == ["lp__", "theta.1", "theta.2", "service time"]
    assert counters.endswith("clocks, unless columns= asks for them: 'Step', 'time'")
    assert settings.endswith("settings or speed, unless columns= asks for them: 'stepsize__'")
    assert others == "left out as not numeric: 'tag', 'empty'"
    table, said = told(frame, columns=["theta*", "stepsize__"])
    assert (list(table.index), said) == (["theta.1", "theta.2", "stepsize__"], [])
    assert list(sts.summary(frame[["Step"]]).index) == ["Step"]


def test_a_bad_series_spoils_only_its_own_row():
    draws = noise((2, 300, 40))
    draws[1, 77, 13] = np.nan
    table, said = told({"w": draws}, dims=CHAINS)
    assert said[0].startswith("'w[13]': in chain 1: the value at index 77 is NaN")
    assert (
        (table["status"] == "invalid").tolist()
        == table["mean"].isna().tolist()
        == [k == 13 for k in range(40)]
    )
    assert_allclose(table["mean"], draws.mean(axis=(0, 1)))
    table, (said,) = told({"a": A, "b": [1.5], "c": np.ma.masked_less(B, -3)})
    assert table["status"].tolist() == ["ok", "invalid", "invalid"]
    assert said.startswith("2 series have the status 'invalid': 'b', 'c'. For 'b': too few")


def test_each_kind_of_doubt_is_told_once():
    steps = np.arange(600)
    data = {"a": A + steps / 50, "b": B - steps / 50, "c": noise(20), "d": noise(9), "e": A}
    _, (drifting, short) = told(data)
    assert drifting.startswith("2 series have the status 'unsettled': 'a', 'b'. For 'a': the")
    assert short.startswith("2 series have the status 'too-short': 'c', 'd'. For 'd': the")
    table, (said,) = told({"e": A}, quantiles=[0.5, 0.999])
    assert (table["status"].item(), said[:14]) == ("too-short", "q0.999 of 'e':")
    assert list(table.columns[12:15]) == ["q0.5", "q0.5_low", "q0.5_high"]
    assert table["q0.5_high"].item() == sts.quantile(A, 0.5).high


def test_angles():
    angles = (DRAWS[:, :, 0] * 10 + 179 + 180) % 360 - 180
    row = sts.summary(angles, dims=CHAINS, period=360, quantiles=0.5).iloc[0]
    plain = sts.summary(DRAWS[:, :, 0] * 10 + 179, dims=CHAINS, quantiles=0.5).iloc[0]
    names = ["mean", "low", "high", "sd", "r_hat", "q0.5"]
    assert_allclose(row[names].astype(float), plain[names].astype(float), atol=0.1)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DRAWS[:, :, 0], {}, r"\(4, 500\).*dims=\('chain', 'draw'\)"),
        (DRAWS, {}, "dims"),
        (DRAWS, {"dims": ("a", "b")}, "dims"),
        (variable().rename(draw="k"), {}, "dims"),
        (A, {"dims": CHAINS}, "more axes"),
        (variable().rename(draw="k"), {"dims": ("draw", "chain")}, "contradicts"),
        (
            xr.DataTree.from_dict({"prior": variable().to_dataset()}),
            {},
            "no group 'posterior'.*prior",
        ),
        ({"a": A}, {"columns": "b"}, "no column 'b'; there are 'a'"),
        ({"a": A}, {"time": A}, "names a column"),
        ({"a": A}, {"times": A}, "give time"),
        ({"a": A}, {"start": 3}, "needs time"),
        ({"a": A}, {"quantiles": [95]}, "0.95"),
        ({"a": A}, {"discard": 700}, "'a': too few values"),
        ({"a": A, "t": A}, {"time": "t", "weight": "t"}, "either time= or weight="),
        (pl.DataFrame({"a": A}).lazy(), {}, "collect"),
        (sts.Accumulator(), {}, "under 2 values"),
        ([], {}, "empty"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sts.summary(data, **options)


def test_every_level_of_an_index_counts():
    half = pd.DataFrame({"g": ["p", "q"] * 300, "y": A})
    table = sts.summary(pd.concat({"A": half, "B": half.assign(y=B)}), by="g")
    assert [group for group, _ in table.index] == ["A, p", "A, q", "B, p", "B, q"]
    steps = pd.Index(np.arange(600) // 2, name="step")
    assert "'step' repeats" in told(pd.DataFrame({"y": A}, steps))[1][0]


def test_chains_in_the_rows_of_a_file_need_dims(tmp_path):
    chains = DRAWS[:, :, 0]
    np.savez(tmp_path / "a.npz", mu=chains)
    with pytest.raises(ValueError, match=r"dims=\('chain', 'draw'\)"):
        sts.summary(tmp_path / "a.npz")
    agrees(
        sts.summary(tmp_path / "a.npz", dims=CHAINS).loc["mu"],
        sts.across_replications(chains, "auto"),
    )
    assert "dims=('chain', 'draw')" in told(pd.DataFrame(chains))[1][0]


def test_joined_stan_chains_are_runs(tmp_path):
    chains = ["lp__,mu.1\n" + "".join(f"-1.5,{x}\n" for x in run[:, 0]) for run in DRAWS]
    (tmp_path / "a").write_text("".join(chains[:3]))
    (tmp_path / "b").write_text(chains[3])
    table = sts.summary([tmp_path / "a", tmp_path / "b"], columns="mu", pool=True)
    agrees(table.loc["mu.1"], sts.across_replications(DRAWS[:, :, 0], "auto"))


def test_what_hides_its_chains_is_refused():
    chains = xr.DataArray(noise((4, 100)), {"chain": range(4), "draw": range(100)})
    sampler = type("Sampler", (), {"get_chain": None})()
    for data, remedy in [
        (chains.stack(sample=("chain", "draw")), "before arviz.extract"),
        (xr.Dataset(), "group='posterior'"),
        (sampler, r"get_chain\(\), with dims=\('draw', 'chain'\)"),
    ]:
        with pytest.raises((ValueError, TypeError), match=remedy):
            sts.summary(data)
    assert sts.summary(chains.isel(chain=0)).n.item() == 100


@pytest.mark.parametrize("close", [0.02, 1.0])
def test_r_hat_tells_apart_values_that_differ_in_their_last_bits(close):
    rng = np.random.default_rng(1)
    steps = rng.integers(0, 900, (4, 500)) + 60 * np.arange(4)[:, None]
    draws = np.where(rng.random(steps.shape) < close, -1 - steps * 2.0**-52, noise(steps.shape))
    with warnings.catch_warnings(action="ignore"):
        found = sts.summary(draws, dims=CHAINS)["r_hat"]
    assert_allclose(found, naive.r_hat(draws), rtol=1e-12)


@pytest.mark.parametrize("kind", [object, "category", "string"])
@pytest.mark.parametrize("stretch", [1, 300, 2000])
def test_labels_in_stretches_of_any_length(kind, stretch):
    labels = np.array(["b", "a", "c"], object)[np.arange(6000) // stretch % 3]
    frame = pd.DataFrame({"design": pd.Series(labels, dtype=kind), "wait": noise(6000)})
    table = sts.summary(frame, by="design", method="area").droplevel("series")
    assert table.index.tolist() == ["b", "a", "c"]
    assert_allclose(table["mean"], [frame.wait[labels == k].mean() for k in "bac"])
    frame.loc[4500, "wait"] = np.nan
    with pytest.warns(sts.TraceWarning, match="row 4501"):
        sts.summary(frame, by="design", method="area")
    frame.loc[4500] = None, 1.0
    with pytest.warns(sts.TraceWarning, match="row 4501, column 'design'"):
        sts.summary(frame, by="design", method="area")
