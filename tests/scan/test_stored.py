"""Arrays on disk and over Dask give the in-memory answer."""

import ctypes
import re
import sys

import dask
import dask.array as da
import h5py
import numpy as np
import pytest
import zarr
from common import named, noise, scales
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import stskernels as sts
from stskernels._support._extras import require

Y = noise(9001) + 100
METHODS = [*named(4), "auto"]


class Logged:
    """Nothing but shape, dtype, chunks and slicing."""

    def __init__(self, array, chunks=None):
        self.array, self.shape, self.dtype, self.chunks = array, array.shape, array.dtype, chunks
        self.reads = []

    def __getitem__(self, part):
        self.reads.append(part)
        return self.array[part]


@pytest.mark.parametrize("data", [Y, Y.astype(">f4"), noise((3001, 9)), noise((9, 3001)).T])
def test_stores(data, tmp_path, request):
    expected = scales(data, METHODS, discard=11)
    request.getfixturevalue("small_chunks")
    path = tmp_path / "y.npy"
    np.save(path, data)
    chunks = (700, 4)[: data.ndim]
    with h5py.File(tmp_path / "y.h5", "w") as file:
        stores = [path, str(path), np.load(path, mmap_mode="r"), Logged(data)]
        stores.append(file.create_dataset("y", data=data, chunks=chunks, compression="gzip"))
        stores.append(
            zarr.create_array(tmp_path / "z", shape=data.shape, dtype="f8", chunks=chunks)
        )
        stores[-1][:] = data
        for store in stores:
            assert_allclose(scales(store, METHODS, discard=11), expected, rtol=1e-9)


def test_reads_are_bounded_aligned_and_shared(small_chunks):
    store = Logged(Y, (300,))
    sts.intervals(store, ["batch-means:10", "permuted-area:7", "auto"], discard=11, workers=1)
    _, *reads = store.reads  # the first is a look at the head, to choose a level
    assert [r.start for r in reads] == [11, *range(900, 9001, 900)]
    assert [r.stop for r in reads] == [*range(900, 9001, 900), 9001]


def test_pruning_skips_chunks(small_chunks):
    store = Logged(np.sin(np.arange(100_000) / 100_000 * 2 * np.pi) + noise(100_000) / 10)
    sts.interval(store, "maximum")
    assert 101 < len(store.reads) < 115


def test_a_copy_on_write_map_keeps_its_changes(tmp_path):
    np.save(tmp_path / "y.npy", Y)
    changed = np.load(tmp_path / "y.npy", mmap_mode="c")
    changed += 1
    assert sts.interval(changed, "maximum").mean == pytest.approx(Y.mean() + 1)
    assert_allclose(changed, Y + 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-8], "y.npy is truncated"),
        (lambda data: data[:30], "y.npy is truncated"),
        (lambda data: b"", "y.npy is truncated"),
        (lambda data: b"1\n2\n3\n", "y.npy is not a .npy"),
        (lambda data: data + data, "several arrays"),
    ],
)
def test_bad_files(spoil, message, tmp_path):
    path = tmp_path / "y.npy"
    np.save(path, Y)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(ValueError, match=message):
        sts.interval(path)


def test_progress(capsys, small_chunks):
    assert sts.interval(Y, "maximum", progress=True) == sts.interval(Y, "maximum")
    printed = capsys.readouterr()
    assert "100%" in printed.err
    assert not printed.out


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match="pip install h5py"):
        require("h5py", "hdf5")


RAGGED = ((1, 0, 2500, 7, 3000, 3493),)


def test_dask_tables_and_times():
    table, times = noise((9001, 10)), np.cumsum(np.random.default_rng(1).integers(0, 3, 9001))
    lazy = da.from_array(table, (*RAGGED, 3))
    assert_allclose(scales(lazy, METHODS, discard=5), scales(table, METHODS, discard=5), 1e-9)
    assert_allclose(scales(lazy.T, METHODS, axis=1), scales(table, METHODS), 1e-9)
    for stamps in (times, da.from_array(times, 1234)):
        got = scales(da.from_array(Y, RAGGED), METHODS, times=stamps)
        assert_allclose(got, scales(Y, METHODS, times=times), 1e-9)


def test_dask_refusals():
    lazy = da.from_array(np.where(np.arange(9001) == 7000, np.nan, Y), RAGGED)
    with pytest.raises(ValueError, match="index 7000 is NaN"):
        sts.interval(lazy)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        sts.interval(lazy[lazy > 0])


def test_cluster_gives_the_same_answer_and_survives_a_lost_worker(tmp_path):
    expected, marker = scales(Y, METHODS), tmp_path / "lost"

    def die_once(block, block_id):
        import os

        if block_id == (4,) and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"temporary-directory": str(tmp_path)}),
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster,
        Client(cluster),
    ):
        lazy = da.from_array(Y, RAGGED)
        steady = scales(lazy, METHODS)
        assert_allclose(steady, expected, rtol=1e-9)
        assert (scales(lazy.map_blocks(die_once, meta=Y[:0]), METHODS) == steady).all()
        with pytest.raises(ValueError, match="index 7000 is NaN") as caught:
            sts.interval(da.where(da.arange(9001) == 7000, np.nan, lazy))
        assert caught.value.index == 7000
    assert marker.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_mapped_file_does_not_stay_resident(tmp_path):
    path = tmp_path / "y.npy"
    np.save(path, np.resize(Y, 2**23))
    mapped = np.load(path, mmap_mode="r")
    sts.intervals(mapped[5:], ["maximum", "spectral:4"])
    with open("/proc/self/smaps") as file:
        resident = re.search(rf"{re.escape(str(path))}.*?Rss: +(\d+) kB", file.read(), re.S)
    assert int(resident[1]) < 2**23 * 8 / 1024 / 8


@pytest.mark.skipif(sys.platform != "linux", reason="calls mlock")
def test_a_locked_map_is_read(tmp_path, small_chunks):
    np.save(tmp_path / "y.npy", Y[:5000])
    mapped = np.load(tmp_path / "y.npy", mmap_mode="r")
    place = ctypes.c_void_p(mapped.ctypes.data), ctypes.c_size_t(mapped.nbytes)
    if ctypes.CDLL(None).mlock(*place):
        pytest.skip("memory may not be locked here")
    assert sts.interval(mapped) == sts.interval(Y[:5000])
