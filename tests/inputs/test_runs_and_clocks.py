"""`runs` and `clock`, and the inputs that must not give a wrong number in silence."""

import json
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import stskernels as sts
from stskernels._cli import main

Y = noise((2, 3, 400), 1) + np.array([5, 7])[:, None, None]
GRID = xr.DataArray(Y, {"design": [4, 8], "rep": [0, 1, 2]}, ("design", "rep", "step"), "wait")
TIDY = GRID.to_dataframe().reset_index().drop(columns="step")
lenient = pytest.mark.filterwarnings("ignore::UserWarning")


def told(function, *args, **options):
    """The result, and the notes that are no status."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*args, **options)
    return result, " ".join(str(each.message) for each in caught if each.category is UserWarning)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (TIDY, {}),
        (GRID, {}),
        (GRID.transpose("step", "rep", "design"), {}),
        (GRID.to_series(), {}),
        ({"wait": Y}, {"dims": ("design", "rep", "step")}),
    ],
)
def test_runs_are_pooled_within_each_group(data, options):
    table = sts.summary(data, by="design", runs="rep", **options)
    assert table["runs"].tolist() == [3, 3]
    assert table["low"].tolist() == pytest.approx(
        [sts.across_replications(runs, "auto").low for runs in Y]
    )


def test_a_column_is_not_both_pooled_and_parted():
    with pytest.raises(ValueError, match="runs= and by= both name 'rep'"):
        sts.summary(TIDY, by="rep", runs="rep")


def test_pooling_unlike_groups_is_noted():
    days = TIDY.rename(columns={"rep": "day"})
    table, notes = told(sts.summary, days, by=["design", "day"], pool=True)
    assert (table["mean"].item(), table["runs"].item()) == (pytest.approx(Y.mean()), 6)
    assert "runs='day'" in notes
    assert told(sts.summary, TIDY, by=["design", "rep"], pool=True)[1] == ""


def test_a_pooled_sd_weighs_the_runs_by_their_lengths():
    runs = [noise(3000, 1), 5 * noise(200, 2) + 1]
    table, _ = told(sts.summary, runs, pool=True)
    assert table["sd"].item() == pytest.approx(np.concatenate(runs).std())


@lenient
def test_runs_share_their_warmup_on_every_route():
    runs = noise((8, 2000), 3) + 10 * np.exp(-np.arange(2000) / 60)
    own = [sts.warmup_length(y) for y in runs]
    chains = xr.DataArray(runs, dims=("chain", "draw"))
    longer = sts.warmup_length(chains)
    assert np.median(longer) == longer.min() > np.median(own)
    assert sts.summary(chains, discard="auto")["discarded"].item() == sum(longer)
    assert sts.across_replications(runs, "auto", discard="auto").discarded == sum(longer)


# Masked values

MASKED = np.ma.masked_equal(np.where(np.arange(100) % 10 == 3, -999, 5.0), -999)
STEPS = np.arange(100.0)


@lenient
@pytest.mark.parametrize("wrap", [lambda y: y, lambda y: y.astype(int), lambda y: da.from_array(y)])
@pytest.mark.parametrize("role", [{}, {"time": "t"}, {"clock": "t"}, {"weight": "t"}, {"by": "g"}])
def test_masked_values_are_missing_cells(wrap, role):
    data = {"y": wrap(MASKED), "t": STEPS, "g": STEPS // 50}
    table = sts.summary(data, columns="y", drop_missing=True, **role)
    assert (set(table["mean"]), table["n"].sum()) == ({5}, 90)
    with pytest.raises(ValueError, match=r"masked|missing"):
        sts.summary(data, columns="y", **role)


@lenient
@pytest.mark.parametrize("role", ["time", "weight", "by"])
def test_masked_stamps_and_labels_are_missing_too(role):
    marks = np.ma.array(np.ones(100, int) if role == "by" else STEPS, mask=MASKED.mask)
    data = {"y": MASKED.data, "m": marks}
    assert sts.summary(data, drop_missing=True, **{role: "m"})["mean"].tolist() == [5]


@lenient
def test_masked_values_in_tables_and_stores():
    class Store:  # as netCDF4's variables are
        shape = (2, 100)
        dtype = MASKED.dtype

        def __getitem__(self, key):
            return np.ma.stack([MASKED, MASKED])[key]

    records = np.ma.array(np.rec.fromarrays([MASKED.data], names="y"), mask=MASKED.mask)
    for data, dims in [
        (np.ma.column_stack([MASKED, MASKED]), None),
        (MASKED.astype(object), None),
        (records, None),
        (Store(), ("chain", "draw")),
    ]:
        assert set(sts.summary(data, dims=dims, drop_missing=True)["mean"]) == {5}
    with pytest.raises(ValueError, match="masked"):
        sts.summary(Store(), dims=("chain", "draw"))


# The clock

ARRIVALS = np.random.default_rng(2).exponential(size=3000).cumsum()
WAITS = np.random.default_rng(3).exponential(3, 3000)


def test_start_offers_both_kinds_of_time():
    calls = pd.DataFrame({"arrival": ARRIVALS, "wait": WAITS})
    for call in (sts.summary, lambda *args, **more: sts.rank(*args, best="min", **more)):
        with pytest.raises(
            ValueError, match=r"clock= if each row counts once.*time= if each value"
        ):
            call(calls, start=1000)
    with pytest.raises(ValueError, match=r"holds until.*counts once.*clock"):
        sts.interval(WAITS, start=1000)
    with pytest.raises(ValueError, match="give either clock="):
        sts.summary(calls, time="arrival", clock="arrival")
    with pytest.raises(ValueError, match="is not before the last"):
        sts.summary(calls, clock="arrival", start=1e6)


@given(st.integers(0, 50), st.floats(0, 2000), st.booleans())
def test_a_clock_cuts_the_rows_before_the_start_in_any_order(delay, start, weighted):
    order = np.argsort(ARRIVALS + delay * WAITS, kind="stable")  # as the customers leave
    calls = pd.DataFrame({"arrival": ARRIVALS, "wait": WAITS, "size": 1 + WAITS % 2}).iloc[order]
    options = {"columns": "wait", "weight": "size" if weighted else None, "quantiles": 0.5}
    got, notes = told(sts.summary, calls, clock="arrival", start=start, **options)
    kept = calls[calls.arrival >= start].drop(columns="arrival")
    want, _ = told(sts.summary, kept, **options)
    assert_frame_equal(got, want.assign(discarded=len(calls) - len(kept)), rtol=1e-9)
    assert "goes back" not in notes


def test_a_clock_that_starts_again_is_noted():
    calls = pd.DataFrame({"arrival": np.tile(ARRIVALS, 2), "wait": noise(6000)})
    table, notes = told(sts.summary, calls, clock="arrival", start=1000)
    assert "'arrival' goes back" in notes and "runs=" in notes
    assert table["mean"].item() == pytest.approx(calls.wait[calls.arrival >= 1000].mean())


def test_a_clock_of_dates(tmp_path, capsys):
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(ARRIVALS.round(), "min")
    pd.DataFrame({"when": dates, "wait": WAITS}).to_csv(path := tmp_path / "a.csv", index=False)
    assert main(["summary", str(path), "--clock=when", "--start=2024-01-02", "--format=json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["mean"] == pytest.approx(WAITS[dates >= "2024-01-02"].mean())


# Bad cells in what is cut


@pytest.fixture
def holed(tmp_path):
    """A file of 100 rows, whose first 10 cells are empty."""
    cells = [""] * 10 + list(WAITS[:90])
    (path := tmp_path / "a.csv").write_text("t,y\n" + "".join(map("{},{}\n".format, STEPS, cells)))
    return path


@lenient
@pytest.mark.parametrize(
    "cut",
    [
        {"discard": 10},
        {"discard": np.int64(10)},
        {"discard": 0.1},
        {"discard": np.float32(0.105)},
        {"clock": "t", "start": 10},
    ],
)
def test_the_rows_that_are_cut_may_be_empty(holed, cut):
    assert sts.summary(holed, columns="y", **cut)["mean"].item() == pytest.approx(WAITS[:90].mean())
    table = sts.rank(
        {"a": holed, "b": {"y": WAITS[:100], "t": STEPS}}, best="min", columns="y", **cut
    )
    assert table["mean"]["a"] == pytest.approx(WAITS[:90].mean())


@pytest.mark.parametrize("cut", [{"discard": 9}, {"discard": 0.09}, {"time": "t", "start": 9}])
def test_an_empty_cell_that_is_kept_is_named(holed, cut):
    with pytest.raises(ValueError, match="line 11, column 'y': the cell is empty"):
        sts.summary(holed, columns="y", **cut)
