"""A file that shrinks while it is read gives an error that names it, and drafts do not pile up."""

import gzip
import os
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise
from hypothesis import given
from hypothesis import strategies as st

import stskernels as sts
from stskernels._cli import main
from stskernels._files import _builder
from stskernels._scan import _array_files
from stskernels._support._atomic import replacing

Y = noise(60_000)


def to_hdf5(path):
    with h5py.File(path, "w") as file:
        file["y"] = Y


def to_text(path, opener=open):
    with opener(path, "wb") as file:
        np.savetxt(file, Y)


WRITERS = {
    "x.csv": to_text,
    "x.gz": lambda path: to_text(path, gzip.open),
    "x.npy": lambda path: np.save(path, Y),
    "x.h5": to_hdf5,
    "x.parquet": lambda path: pd.DataFrame({"y": Y}).to_parquet(path),
    "x.feather": lambda path: pd.DataFrame({"y": Y}).to_feather(path, compression="uncompressed"),
    "x.nc": lambda path: xr.Dataset({"y": ("time", Y)}).to_netcdf(path, engine="scipy"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_shrinks_is_an_error(name, tmp_path, monkeypatch):
    path = tmp_path / name
    WRITERS[name](path)
    admit = _builder.SeriesBuilder.admit

    def admit_and_shrink(*args, **options):
        admit(*args, **options)
        os.truncate(path, 100_000)

    monkeypatch.setattr(_builder.SeriesBuilder, "admit", admit_and_shrink)
    monkeypatch.setattr("stskernels._files.text._blocks.BLOCK", 1 << 14)
    with pytest.raises(ValueError, match=f"{name}.*shrank"):
        sts.summary(path)


@pytest.mark.parametrize("call", [sts.interval, sts.summary])
def test_an_array_that_shrinks_after_it_was_opened(call, tmp_path, monkeypatch):
    path = tmp_path / "x.npy"
    np.save(path, Y)
    fill = _array_files._fill

    def shrink_and_fill(box, *args):
        if box.size > 10_000:
            os.truncate(path, 4096)
        fill(box, *args)

    monkeypatch.setattr(_array_files, "_fill", shrink_and_fill)
    monkeypatch.setattr("stskernels._files.stores._numpy._MOST_LOADED", 0)
    with pytest.raises(ValueError, match=r"x\.npy.*shrank"):
        call(path)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("wide", [8, 1 << 16])
def test_a_file_is_sliced_as_its_array_is(order, wide, tmp_path, monkeypatch):
    monkeypatch.setattr(_array_files, "_WIDE", wide)
    monkeypatch.setattr(_array_files, "_BLOCK", 1000)
    array = np.asarray(noise((9, 7, 5)), ">f4", order=order)
    np.save(tmp_path / "x.npy", array)
    stored = _array_files.open_npy(tmp_path / "x.npy")

    @given(st.tuples(*(st.slices(n) | st.integers(-n, n - 1) for n in array.shape)))
    def check(key):
        np.testing.assert_array_equal(stored[key], array[key], strict=True)

    check()


KILLED = """
import os, sys
from stskernels._support._atomic import replacing
with replacing(sys.argv[1]):
    os._exit(0)
"""


def test_the_draft_of_a_killed_writer_is_swept_and_that_of_a_living_one_is_not(tmp_path):
    path = tmp_path / "state.npz"
    subprocess.run([sys.executable, "-c", KILLED, path], check=True)
    (tmp_path / ".state.npz.mine.tmp").touch()
    assert len(os.listdir(tmp_path)) == 2
    with replacing(path) as file:
        sts.Accumulator().save(path)
        file.write(b"last")
    assert path.read_bytes() == b"last"
    assert sorted(os.listdir(tmp_path)) == [".state.npz.mine.tmp", "state.npz"]


def test_a_folder_that_does_not_exist_is_no_file(tmp_path, capsys):
    assert main(["simulate", "ar1", "-n", "10", "-o", f"{tmp_path}/nope/"]) == 2
    assert "names a folder" in capsys.readouterr().err
    assert not os.listdir(tmp_path)
