"""Every source gives what the same data give in pandas, and labels stay what they were."""

import datetime
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
import zarr
from common import heard, noise
from pyarrow import feather

import stskernels as sts


def study_frame(n):
    design = np.arange(n) * 3 // n
    rep = np.searchsorted([0.2, 0.5, 0.65], np.arange(n) * 3 % n / n)  # of unequal lengths
    names = np.array(["a", "b", "c"])[design]
    return pd.DataFrame({"design": names, "rep": rep, "wait": 7 * design + noise(n)})


def parquet_parts(frame, folder):
    dd.from_pandas(frame, npartitions=8).to_parquet(folder / "parts", write_index=False)
    return folder / "parts"


def saved(save):
    def source(frame, folder):
        save(frame, folder / "file")
        return folder / "file"

    return source


SOURCES = {
    "named tuples": lambda frame, _: list(frame.itertuples(index=False)),
    "dict": lambda frame, _: {name: frame[name].to_numpy() for name in frame},
    "records": lambda frame, _: frame.to_records(index=False, column_dtypes={"design": "U1"}),
    "polars": lambda frame, _: pl.from_pandas(frame),
    "arrow": lambda frame, _: pa.Table.from_pandas(frame),
    "dask": lambda frame, _: dd.from_pandas(frame, npartitions=7),
    "dask from parquet": lambda frame, folder: dd.read_parquet(parquet_parts(frame, folder)),
    "folder": parquet_parts,
    "parquet": saved(pd.DataFrame.to_parquet),
    "feather": saved(pd.DataFrame.to_feather),
    "csv": saved(lambda frame, path: frame.to_csv(path, index=False)),
}


@pytest.mark.parametrize("n", [3000, 90_000])
@pytest.mark.parametrize("source", SOURCES)
def test_a_source_agrees_with_pandas(source, n, tmp_path):
    frame = study_frame(n)
    found = sts.summary(SOURCES[source](frame, tmp_path), by="design", runs="rep")
    pd.testing.assert_frame_equal(found, sts.summary(frame, by="design", runs="rep"), rtol=1e-6)


def shuffled(n):
    rows = pd.DataFrame({"key": np.arange(n) % 30, "wait": 7 * (np.arange(n) % 3) + noise(n)})
    designs = pd.DataFrame({"key": range(30), "design": np.arange(30) % 3})
    left = dd.from_pandas(rows, npartitions=8)
    merged = left.merge(dd.from_pandas(designs, npartitions=3), on="key", broadcast=False)
    return merged, rows.groupby(rows.key % 3).wait.mean()


@pytest.mark.parametrize("n", [6000, 200_000])
def test_rows_stay_whole_after_a_shuffle(n):
    merged, means = shuffled(n)
    table, _ = heard(merged, columns="wait", by="design")
    assert sorted(table["mean"]) == pytest.approx(list(means))


def test_rows_stay_whole_on_a_cluster(client):
    merged, means = shuffled(90_000)
    table, _ = heard(merged, columns="wait", by="design")
    assert sorted(table["mean"]) == pytest.approx(list(means))


def test_shuffled_columns_are_not_paired_by_position():
    merged, _ = shuffled(6000)
    with pytest.raises(ValueError, match="would not line up"):
        sts.interval(merged.wait, weights=merged.key)
    arrays = {name: merged[name].to_dask_array(lengths=True) for name in ("wait", "design")}
    with pytest.raises(ValueError, match="would not line up"):
        sts.summary(arrays, by="design")


@pytest.mark.parametrize("n", [4000, 100_000])
def test_the_index_of_a_dask_frame_counts(n):
    frame = pd.DataFrame({"x": noise(n)}, index=pd.Index(np.arange(n) * 4 // n, name="chain"))
    found, _ = heard(dd.from_pandas(frame, npartitions=3))
    assert found["runs"].iloc[0] == 4
    pd.testing.assert_frame_equal(found, heard(frame)[0], rtol=1e-6)


ZONE = datetime.timezone(datetime.timedelta(hours=2))
PAIRS = [
    [2**100, 2**100 + 1],
    [2**63 + 1, 2**63 + 2],
    [1, "1"],
    ["a\nb", "a b"],
    [pd.Timestamp("2030-01-01", tz=ZONE), pd.Timestamp("2030-01-02", tz=ZONE)],
]


def labelled(labels):
    return {"label": [label for label in labels for _ in range(100)], "y": Y}


Y = noise(200) + np.repeat([0, 5], 100)
MEANS = pytest.approx([Y[:100].mean(), Y[100:].mean()])


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
@pytest.mark.parametrize("labels", PAIRS)
def test_distinct_labels_stay_distinct(kind, labels):
    table = sts.Study(kind(labelled(labels)), by="label").summary()
    found = list(table.index.get_level_values("label"))
    assert found == labels
    assert getattr(found[0], "tzinfo", None) == getattr(labels[0], "tzinfo", None)
    assert list(table.estimate) == MEANS
    assert heard(kind(labelled(labels)), runs="label")[0]["runs"].iloc[0] == 2


@pytest.mark.parametrize("labels", [PAIRS[0], PAIRS[3]])
def test_labels_in_text_stay_distinct(labels, tmp_path):
    pd.DataFrame(labelled(labels)).to_csv(tmp_path / "x.csv", index=False)
    table = sts.Study(tmp_path / "x.csv", by="label").summary()
    assert list(table.index.get_level_values("label")) == labels


def test_keys_that_are_spelt_alike_stay_distinct():
    assert list(sts.summary({1: Y[:100], "1": Y[100:]})["mean"]) == MEANS
    assert list(sts.Study({1: Y[:100], "1": Y[100:]}).summary().estimate) == MEANS


@pytest.mark.parametrize("labels", [["a", "a "], ["3", "3.0"]])
def test_labels_that_are_merged_get_a_note(labels, tmp_path):
    frame = pd.DataFrame(labelled(labels))
    frame.to_csv(tmp_path / "x.csv", index=False)
    for data in (frame, tmp_path / "x.csv"):
        table, notes = heard(data, by="label")
        assert list(table["n"]) == [200]
        assert f"are taken as one, such as {labels[0]!r} and {labels[1]!r}" in notes


def test_the_long_integers_of_polars():
    seeds = pl.Series(labelled(PAIRS[0])["label"], dtype=pl.Int128)
    counts = pl.Series((10 * Y).astype(int), dtype=pl.Int128)
    table = sts.Study(pl.DataFrame({"seed": seeds, "count": counts}), by="seed").summary()
    assert list(table.index.get_level_values("seed")) == PAIRS[0]
    assert list(table.estimate) == pytest.approx((10 * Y).astype(int).reshape(2, -1).mean(axis=1))


def test_repeated_names_in_arrow(tmp_path):
    table = pa.table([Y[:100], Y[100:]], names=["x", "x"])
    assert list(sts.summary(table)["mean"]) == MEANS
    for save in (pq.write_table, feather.write_feather):
        save(table, tmp_path / "x")
        with pytest.raises(ValueError, match="several columns have the name 'x'"):
            sts.summary(tmp_path / "x")


def test_a_column_that_some_runs_lack_gets_one_note():
    frame = pd.DataFrame({"rep": np.repeat(range(60), 50), "x": noise(3000), "y": noise(3000, 1)})
    frame.loc[frame.rep >= 12, "y"] = np.nan
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = sts.summary(frame, runs="rep", drop_missing=True)
    assert len(caught) == 1
    assert list(table["runs"]) == [60, 12]
    assert table["mean"]["y"] == pytest.approx(frame.y.mean())


def test_a_column_is_a_counter_in_all_its_runs_or_in_none():
    runs = [{"wait": noise(40, k), "size": noise(40, 9 + k)} for k in range(5)]
    runs[2]["wait"] = np.arange(40.0)
    table, _ = heard([pd.DataFrame(run) for run in runs], pool=True)
    assert table["runs"]["wait"] == 5
    assert table["mean"]["wait"] == pytest.approx(np.mean([run["wait"] for run in runs]))


def test_the_correlation_time_of_weights_that_add_up_to_one():
    weights = np.random.default_rng(1).uniform(0.5, 1.5, 4000)
    table = sts.summary({"x": noise(4000), "w": weights / weights.sum()}, weight="w")
    assert table["correlation_time"]["x"] == pytest.approx(4000 / table["ess"]["x"])


def test_zarr_chunks_that_were_never_written(tmp_path):
    array = zarr.create_array(tmp_path / "x.zarr", shape=(4000,), chunks=(500,), dtype="f8")
    array[:3000] = 5 + noise(3000)
    for data in (array, {"x": array}):
        assert "lacks 2 of its 8 chunks" in heard(data)[1]
    with warnings.catch_warnings(record=True, action="always") as caught:
        sts.interval(array)
    assert "lacks 2 of its 8 chunks" in str(caught[0].message)


def test_zeros_in_zarr_format_2_are_values(tmp_path):
    queue = np.random.default_rng(0).poisson(1.0, 2000)
    group = zarr.open_group(tmp_path / "x.zarr", mode="w", zarr_format=2)
    array = group.create_array("queue", shape=queue.shape, dtype="i8", fill_value=0)
    array[:] = queue
    array.attrs["_ARRAY_DIMENSIONS"] = ["time"]
    assert sts.summary(tmp_path / "x.zarr")["mean"]["queue"] == pytest.approx(queue.mean())
    # xarray itself takes them for gaps
    assert xr.open_zarr(tmp_path / "x.zarr", consolidated=False).queue.isnull().any()
