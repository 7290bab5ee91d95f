"""The conventions of stores, and the formats that other libraries read."""

import bz2
import lzma
import subprocess
import sys
import zipfile
from datetime import UTC, datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
import zarr
from common import noise, read_as_written
from pyarrow import feather, parquet

import stskernels as sts

X = noise(40) + 5
DRAWS = noise((2, 40, 3))
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def load(path, *columns, **options):
    with read_as_written(path, columns, **options) as reading:
        keys = [(s.column, s.group) if s.group else s.column for s in reading.series]
        values = [s.values[:].tolist() for s in reading.series]
        return dict(zip(keys, values, strict=True)), " ".join(reading.notes + reading.errors)


SAVERS = {
    "netcdf4": lambda data, path, **more: data.to_netcdf(path, engine="h5netcdf", **more),
    "netcdf3": lambda data, path, **more: data.to_netcdf(path, engine="scipy", **more),
    "zarr2": lambda data, path, **more: data.to_zarr(path, zarr_format=2, **more),
    "zarr3": lambda data, path, **more: data.to_zarr(path, zarr_format=3, **more),
}


@pytest.mark.parametrize("form", SAVERS)
def test_packed_and_missing_values(path, form):
    packing = {"dtype": "i2", "scale_factor": 0.25, "add_offset": 300.0, "_FillValue": -99}
    data = xr.Dataset({"T": ("time", [300.25, np.nan, 301.5])}, {"time": [0.0, 1, 3]})
    SAVERS[form](data, path, encoding={"T": packing})
    assert load(path, "T", drop_missing=True)[0] == {"T": [300.25, 301.5]}
    assert load(path, time="time")[1].startswith("row 2, column 'T'")


@pytest.mark.parametrize("form", SAVERS)
def test_time_is_found_by_its_name(path, form):
    data = xr.Dataset({"u": (("site", "time"), [X, -X]), "depth": ("site", [1.0, 2])})
    SAVERS[form](data.assign_coords(site=[7, 9]), path)
    found, notes = load(path)
    assert found == {"u[7]": list(X), "u[9]": list(-X)}
    assert notes == "variables left out for having no dimension of time: depth"


def test_records_that_netcdf_never_wrote(path):
    data = xr.Dataset({"x": ("n", [1, 2, 9.969209968386869e36])})
    SAVERS["netcdf4"](data, path, encoding={"x": {"_FillValue": None}})
    assert load(path, drop_missing=True)[0] == {"x": [1, 2]}


@pytest.mark.parametrize("form", ["netcdf4", "zarr3"])
def test_the_groups_of_arviz(path, form, monkeypatch):
    monkeypatch.setattr("stskernels._files.stores._views._SLAB", 4 * X.nbytes)
    monkeypatch.setattr("stskernels._files.stores._columns._CHUNK", 2 * X.size)
    monkeypatch.setattr("stskernels._files._builder._USUAL_VALUES", 2 * X.size)
    labels = {"chain": [0, 1], "draw": range(40), "school": np.array(["a", "b", "c"], object)}
    posterior = xr.Dataset({"theta": (list(labels), DRAWS)}, labels)
    stats = xr.Dataset({"lp": (("chain", "draw"), [X, -X])}, {"chain": [0, 1]})
    SAVERS[form](xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats}), path)
    expected = {
        (f"theta[{school}]", f"chain {k}"): list(DRAWS[k, :, i])
        for i, school in enumerate("abc")
        for k in (0, 1)
    }
    found, notes = load(path)
    assert found == expected == load(path, "posterior/theta", drop_missing=True)[0]
    assert notes.endswith(": sample_stats")
    assert load(path, "sample_stats/lp")[0]["sample_stats/lp", "chain 1"] == list(-X)
    with read_as_written(path, ["theta[b]"], time="draw") as reading:
        assert [(s.run, s.times[-1]) for s in reading.series] == [("0", 39), ("1", 39)]


def test_emcee_is_read_up_to_its_last_step(path):
    with h5py.File(path, "w") as file:
        file.update({"mcmc/chain": DRAWS.swapaxes(0, 1), "mcmc/log_prob": np.c_[X, -X]})
        file["mcmc/accepted"], file["mcmc"].attrs["iteration"] = [3.0, 4], 30
    found, notes = load(path)
    assert (len(found), notes) == (8, "")
    assert found["chain[3]", "walker 2"] == list(DRAWS[1, :30, 2])
    assert found["log_prob", "walker 2"] == list(-X[:30])


def test_conventions_in_a_plain_store(path, tmp_path):
    codes = {"scale_factor": 0.5, "add_offset": 10, "_FillValue": -1}
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=[1, -1, 4]).attrs.update(codes)
        file.create_dataset("u", data=[X, -X]).dims[1].label = "time"
    zarr.create_array(tmp_path / "z", data=np.array([1, -1, 4])).attrs.update(codes)
    assert load(path, "x", drop_missing=True)[0] == {"x": [10.5, 12]}
    assert load(tmp_path / "z", drop_missing=True)[0] == {"1": [10.5, 12]}
    assert load(path, "u[2]")[0] == {"u[2]": list(-X)}


def test_links_and_a_user_block(path, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["y"] = -X
    with h5py.File(path, "w", userblock_size=1024) as file:
        file["run/x"], file["run/up"] = X, h5py.SoftLink("/")
        file["alias"], file["lost"] = h5py.SoftLink("/run/x"), h5py.SoftLink("/none")
        file["far"] = h5py.ExternalLink("other.h5", "y")
    found, notes = load(path)
    assert found == {"far": list(-X), "run/x": list(X)}
    assert notes.endswith("lead nowhere: lost")
    assert load(path, "alias")[0] == {"alias": list(X)}


def test_a_virtual_dataset_needs_its_files(path):
    layout = h5py.VirtualLayout((40,), "f8")
    layout[:] = h5py.VirtualSource("gone.h5", "x", (40,))
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("x", layout)
    with pytest.raises(ValueError, match=r"gone\.h5, which is missing"):
        load(path)


def test_chunks_that_were_never_written(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (100,), "f8", chunks=(16,))[:40] = X
        file.create_dataset("nan", (100,), "f8", chunks=(16,), fillvalue=np.nan)[:40] = X
        file.create_dataset("r", (100,), [("x", "f8")], chunks=(16,))[:40] = X.view([("x", "f8")])
        file.create_dataset("never", (100,), "f8")
        holed = file.create_dataset("holed", (48,), "f8", chunks=(16,))
        holed[:16], holed[32:] = X[:16], X[16:32]
    found, notes = load(path, drop_missing=True)
    assert found == {"holed": list(X[:32]), "nan": list(X), "r/x": list(X), "x": list(X)}
    assert "dropped from 'nan'" not in notes
    assert "'never' was never written" in notes
    assert "the last 60 rows of 'x' were never written" in notes


def test_a_tail_of_fill_values_may_be_unwritten(path, tmp_path):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", (100,), "f8")[:40] = X
        file["rare"] = np.arange(100) % 70 == 20.0
        file["queue"] = [0.0, 1, 2, 1] * 10 + [0] * 60
    group = zarr.open_group(tmp_path / "z")
    group.create_array("x", shape=(100,), dtype="f8", chunks=(50,))[:40] = X
    for store in (path, tmp_path / "z"):
        assert "if they were never written, give --drop-missing" in load(store, "x")[1]
        assert load(store, "x", drop_missing=True)[0] == {"x": list(X)}
    assert load(path, "rare", "queue")[1] == ""


def test_stale_consolidated_metadata(path):
    array = zarr.open_group(path).create_group("run").create_array("x", data=X[:20])
    zarr.consolidate_metadata(path, path="run")
    zarr.consolidate_metadata(path)
    array.append(X[20:])
    assert load(path) == ({"run/x": list(X)}, "")


def test_a_file_that_is_being_written(path):
    code = """
import h5py, sys
with h5py.File(sys.argv[1], "w", libver="latest") as file:
    file.create_dataset("x", data=[1.0, 2, 3], maxshape=(None,))
    file.swmr_mode = True
    print(flush=True)
    sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, path], **pipes) as writer:
        writer.stdout.readline()
        found, notes = load(path)
    assert found == {"x": [1, 2, 3]}
    assert "still being written" in notes


@pytest.mark.parametrize("form", ["npz", "npy", "parquet"])
def test_steps_that_start_again_in_a_store(path, form):
    steps = np.arange(40) % 20
    with open(path, "wb") as file:
        if form == "parquet":
            parquet.write_table(pa.table({"step": steps, "x": X}), file)
        elif form == "npz":
            np.savez(file, step=steps, x=X)
        else:
            np.save(file, np.c_[steps, X])
    assert "from 19 to 0 at row 21" in load(path, "2")[1]
    assert list(load(path, "2", split=True)[0].values()) == [list(X[:20]), list(X[20:])]


def test_feather_and_dictionaries(path):
    coded = pa.array([1.5, None, 2.5]).dictionary_encode()
    feather.write_feather(pa.table({"x": coded, "who": list("abc")}), str(path), chunksize=2)
    assert load(path, drop_missing=True)[0] == {"x": [1.5, 2.5]}
    chunked = pa.chunked_array([coded])
    for data in (
        coded,
        chunked,
        pa.table({"x": coded}),
        pd.Series(chunked, dtype=pd.ArrowDtype(coded.type)),
    ):
        with pytest.raises((ValueError, TypeError), match="index 1"):
            sts.interval(data, "area")


def test_a_folder_of_parquet_parts(path):
    for run in "ab":
        (folder := path / f"run={run}").mkdir(parents=True)
        for k in range(12):
            parquet.write_table(pa.table({"x": [k + 0.5 if k else 0]}), folder / f"part-{k}")
    (path / "_SUCCESS").touch()
    expected = [0, *np.arange(1.5, 12)]
    assert load(path / "run=a") == ({"x": expected}, "")
    assert load(path, by="run") == ({("x", "a"): expected, ("x", "b"): expected}, "")
    assert "give --by 'run'" in load(path, "x")[1]


def test_a_workbook_has_a_group_for_each_sheet(path):
    book = openpyxl.Workbook()
    book.active.append(["About these runs"])
    book.create_sheet("empty")
    day = datetime(2024, 1, 1)
    for name, values in [("fifo", [1.5, 2, 3]), ("spt", [4, None, 6])]:
        sheet = book.create_sheet(name)
        for row in [["Waits"], [], ["when", "wait"]]:
            sheet.append(row)
        for k, value in enumerate(values):
            sheet.append([day + timedelta(k), value])
    book.save(path)
    found, notes = load(path, "wait", time="when")
    assert found == {("wait", "fifo"): [1.5, 2, 3]}
    assert "spt, line 5, column 'wait': the cell is empty" in notes
    assert "sheet 'Sheet' is left out" in notes


@pytest.mark.parametrize("names", [["温度", "x"], [f"column number {k}" for k in range(900)]])
@pytest.mark.filterwarnings("ignore:Stored array in format")
def test_any_valid_header_of_npy(path, names):
    with open(path, "wb") as file:
        np.save(file, np.rec.fromarrays([X] * len(names), names=names))
    assert load(path, names[0])[0] == {names[0]: list(X)}


@pytest.mark.parametrize("compress", [lzma.compress, bz2.compress])
def test_later_streams_are_read_or_refused(path, compress):
    first, second = compress(b"1\n2\n"), compress(b"3\n")
    path.write_bytes(first + bytes(1 << 17) + second + bytes(4))
    assert load(path)[0] == {"1": [1, 2, 3]}
    for damaged in (b"x" + second[1:], second[:-5], second[:20] + b"xx" + second[22:]):
        path.write_bytes(first + damaged)
        with pytest.raises(ValueError, match="cut short or damaged"):
            load(path)


@pytest.mark.parametrize("dtype", [None, np.dtype("f4")])
@pytest.mark.parametrize(
    ("head", "remedy"),
    [(np.array([-55555, 5], ">i4").tobytes(), "gmx energy"), (b"SQLite format 3\0", "sqlite3")],
)
def test_known_binary_formats_are_named(path, head, remedy, dtype):
    path.write_bytes(head + bytes(64))
    with pytest.raises(ValueError, match=remedy) as caught:
        load(path, dtype=dtype)
    assert "--dtype" not in str(caught.value)


def test_another_zip_archive_is_refused(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "1\n")
    with pytest.raises(ValueError, match="unpack it"):
        load(path)


def test_a_naive_end_beside_stamps_with_a_zone():
    stamps = pd.date_range("2024-01-01", periods=40, freq="h", tz="Asia/Tokyo")
    for times in (stamps, pd.Series(stamps), list(stamps.to_pydatetime()), pa.array(stamps)):
        for end in (datetime(2024, 1, 3), np.datetime64("2024-01-03")):
            with pytest.raises(ValueError, match="time zone"):
                sts.interval(X, "area", times=times, end=end)
            running = sts.Accumulator()
            running.update(X, times=times)
            with pytest.raises(ValueError, match="time zone"):
                running.interval(end=end)
        aware = sts.interval(X, "area", times=times, end=datetime(2024, 1, 2, 7, tzinfo=UTC))
        assert aware.mean == pytest.approx(X.mean())
