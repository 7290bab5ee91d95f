"""Binary formats."""

import gzip

import numpy as np
import pytest
from common import read_as_written

from stskernels._files.stores import _columns

X = np.array([1.5, 2.5, 3.5, 4.5])
COLUMNS = {"run": np.array([1, 2, 1, 2]), "t": np.arange(4.0), "x": X}


def load(path, *columns, **options):
    with read_as_written(path, columns, **options) as reading:
        return {(s.column, s.group): s.values[:].tolist() for s in reading.series}, reading


def save_records(path, columns):
    with open(path, "wb") as file:
        np.save(file, np.rec.fromarrays(list(columns.values()), names=list(columns)))


def save_npz(path, columns):
    with open(path, "wb") as file:
        np.savez_compressed(file, **columns)


def save_parquet(path, columns):
    table = pytest.importorskip("pyarrow").table(columns)
    pytest.importorskip("pyarrow.parquet").write_table(table, path, row_group_size=3)


def save_hdf5(path, columns):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file.update(columns)


def save_zarr(path, columns):
    group = pytest.importorskip("zarr").open_group(str(path), mode="w")
    for name, values in columns.items():
        group.create_array(name, shape=values.shape, dtype=values.dtype)[...] = values


NESTED = [save_npz, save_hdf5, save_zarr]
SAVERS = [save_records, save_parquet, *NESTED]


@pytest.mark.parametrize("save", SAVERS)
def test_named_columns(save, tmp_path, monkeypatch):
    monkeypatch.setattr(_columns, "_CHUNK", 9)
    monkeypatch.setattr("stskernels._files._builder._USUAL_VALUES", 9)
    monkeypatch.setattr("stskernels._files._builder._EACH", 0)
    save(path := tmp_path / "data", COLUMNS)
    assert load(path)[0] == {(name, None): list(values) for name, values in COLUMNS.items()}
    found, reading = load(path, by="run", time="T")
    assert found == {("x", "1"): [1.5, 3.5], ("x", "2"): [2.5, 4.5]}
    assert reading.series[1].times.tolist() == [1, 3]
    with pytest.raises(ValueError, match="no column 'y'; there are 'run', 't', 'x'"):
        load(path, "y")


@pytest.mark.parametrize("save", SAVERS)
def test_missing_values(save, tmp_path):
    save(path := tmp_path / "data", {**COLUMNS, "x": np.array([1, 2, np.nan, 4])})
    assert load(path, "x", time="t")[1].errors[0].startswith("row 3, column 'x'")
    found, reading = load(path, "x", drop_missing=True)
    assert (found, reading.notes) == (
        {("x", None): [1, 2, 4]},
        ["rows dropped from 'x' for a missing or bad cell: 1"],
    )


@pytest.mark.parametrize("save", NESTED)
def test_arrays_of_other_shapes(save, tmp_path):
    save(path := tmp_path / "data", {"a/m": np.c_[X, -X], "cube": np.ones((2, 2, 2)), "s": X[:2]})
    found, reading = load(path)
    assert found == {("a/m[1]", None): list(X), ("a/m[2]", None): list(-X), ("s", None): [1.5, 2.5]}
    assert "cube (2, 2, 2)" in reading.notes[0]
    with pytest.raises(ValueError, match="differ in length"):
        load(path, time="s")


@pytest.mark.parametrize("save", [save_records, save_npz, save_parquet])
def test_dates_and_labels(save, tmp_path):
    when = np.datetime64("2024-01-01", "ms") + np.arange(4) * 500
    save(path := tmp_path / "data", {"when": when, "who": np.array(list("abab")), "x": X})
    found, reading = load(path, time="when", by="who")
    assert list(found) == [("x", "a"), ("x", "b")]
    assert reading.series[1].times.tolist() == [0.5, 1.5]
    with pytest.raises(ValueError, match="'who' holds"):
        load(path, "who", time="when")


def test_npy_plain_and_compressed(tmp_path):
    np.save(path := tmp_path / "m.npy", np.c_[X, -X].astype(">f4"))
    (packed := tmp_path / "m.npy.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert load(path, "2")[0] == load(packed, "2")[0] == {("2", None): list(-X)}


def test_raw(tmp_path):
    X.astype(">f4").tofile(path := tmp_path / "raw")
    assert load(path, dtype=np.dtype(">f4"))[0] == {("1", None): list(X)}
    path.write_bytes(bytes(9))
    with pytest.raises(ValueError, match="9 bytes are not a whole number"):
        load(path, dtype=np.dtype("f8"))
    path.write_text("1.5\n2.5\n")
    with pytest.raises(ValueError, match="this is text"):
        load(path, dtype=np.dtype("f8"))


@pytest.mark.parametrize("save", [save_records, save_npz, save_parquet, save_hdf5])
def test_truncated_files_are_refused(save, tmp_path):
    save(path := tmp_path / "data", COLUMNS)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises((ValueError, OSError), match=r"truncated|cut short|Parquet"):
        load(path)


def test_pickles_are_never_loaded(tmp_path):
    save_npz(path := tmp_path / "data", {"x": X, "settings": np.array([{}], object)})
    found, reading = load(path)
    assert list(found) == [("x", None)]
    assert "'settings'" in reading.notes[0]


def test_a_plain_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="is a folder"):
        load(tmp_path)
