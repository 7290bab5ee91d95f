import dask.array as da
import numpy as np
import pytest
import xarray as xr
from common import noise, unit_ar

import stskernels as sts


def correlation(y):
    return np.corrcoef(y[1:], y[:-1])[0, 1]


@pytest.mark.parametrize("phi", [0, 0.5, 0.95])
def test_the_subsample_is_as_large_as_the_effective_size(phi):
    y = unit_ar(np.random.default_rng(1), 200_000, phi)
    kept = sts.thin(y)
    assert kept.dtype == np.int64
    assert np.all(np.diff(kept) > 0)
    assert kept.size == pytest.approx(y.size * (1 - phi) / (1 + phi), rel=0.2)
    assert abs(correlation(y[kept])) < 0.2


def test_an_oscillation_is_thinned_though_its_mean_is_precise():
    y = unit_ar(np.random.default_rng(1), 200_000, -0.9)
    assert abs(correlation(y[sts.thin(y)])) < 0.2


def test_it_starts_after_the_warmup():
    y = noise(20_000) + 9 * np.exp(-np.arange(20_000) / 300)
    assert sts.thin(y)[0] == sts.warmup_length(y) > 1000
    assert sts.thin(y, discard=5000)[0] == sts.thin(y, discard=0.25)[0] == 5000


def test_one_set_of_indices_serves_a_table_and_chains():
    slow = unit_ar(np.random.default_rng(1), (4, 50_000), 0.9)
    table = np.c_[noise(50_000), slow[0], np.ones(50_000)]
    with pytest.warns(sts.TraceWarning, match="constant"):
        assert sts.thin(table, discard=0).tolist() == sts.thin(slow[0], discard=0).tolist()
    chains = xr.DataArray(slow, dims=("chain", "draw"))
    assert sts.thin(chains).size == pytest.approx(50_000 / 19, rel=0.2)


@pytest.mark.parametrize("wrap", [np.asarray, lambda a: da.from_array(a, 7001)])
def test_stamps_give_a_subsample_of_the_time(wrap):
    rng = np.random.default_rng(1)
    busy = rng.random(50_000) < 0.5
    times = np.r_[0, np.cumsum(rng.exponential(1 + 3 * busy))]
    kept = sts.thin(wrap(busy), times=wrap(times[:-1]), end=times[-1], start=1000)
    assert busy[kept].mean() == pytest.approx(0.8, abs=0.02)
    assert times[kept[0] + 1] > 1000
    assert np.all(np.diff(kept) >= 0)
    assert kept[-1] > 49_990


def test_the_jumps_of_an_angle_are_no_noise():
    y = 10 * unit_ar(np.random.default_rng(1), 100_000, 0.9)
    assert sts.thin(y % 360, period=360).size == pytest.approx(sts.thin(y).size, rel=0.05)


def test_doubtful_traces_warn():
    with pytest.warns(sts.TraceWarning, match="constant"):
        assert sts.thin(np.ones(100)).tolist() == [0]
    with pytest.warns(sts.TraceWarning):
        assert sts.thin(noise(1000).cumsum()).size < 30
