"""What the functions that take arrays make of pandas' indexes and xarray's dimensions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise

import stskernels as sts

CHAINS = xr.DataArray(noise((4, 500), 1) + 5, dims=("chain", "draw"))
A, B = (pd.Series(y) for y in noise((2, 500), 2) + 5)


def ratio(a, b):
    return a / b


@pytest.mark.parametrize(
    "call",
    [
        lambda b: sts.function_of_means(ratio, [A, b]),
        lambda b: sts.compare(A, b, paired=True),
        lambda b: sts.rank({"a": A, "b": b}, best="min", paired=True),
        lambda b: sts.interval(A, weights=b),
        lambda b: sts.summary({"a": A, "b": b}, weight="b"),
        lambda b: sts.compare(A.to_xarray(), b.to_xarray(), paired=True),
    ],
)
def test_series_that_are_paired_by_position_need_one_index(call):
    call(B)
    with pytest.warns(UserWarning, match="different indexes.*by position"):
        call(B.sample(frac=1, random_state=1))


def test_independent_series_need_no_common_index():
    assert sts.compare(A, B[::-1]).status == "ok"


def test_chains_are_runs_everywhere():
    runs = list(CHAINS.values)
    pooled = sts.across_replications(runs, "auto")
    assert sts.interval(CHAINS) == sts.across_replications(CHAINS.T, "auto") == pooled
    assert sts.compare(CHAINS.T, B) == sts.compare(runs, B)
    assert str(pooled) in sts.plot(CHAINS.T).get_suptitle()
    moments = sts.function_of_means(lambda m1, m2: m2 - m1**2, [CHAINS, CHAINS**2])
    assert moments.estimate == pytest.approx(CHAINS.var().item())
    assert moments.half_width == pytest.approx(sts.variance(CHAINS).half_width, rel=0.01)
    assert sts.initialization_bias_test(CHAINS).pvalue.tolist() == pytest.approx(
        [sts.initialization_bias_test(y).pvalue for y in runs]
    )


def test_a_further_dimension_holds_series():
    cube = xr.concat([CHAINS, CHAINS * 2], "k").transpose("draw", "k", "chain")
    pooled = sts.interval(CHAINS)
    assert sts.interval(cube).low.tolist() == pytest.approx([pooled.low, 2 * pooled.low])
    assert sts.warmup_length(cube).shape == (4, 2)


def test_an_axis_that_points_at_the_draws_still_gives_each_chain_its_own():
    each = sts.interval(CHAINS.values, "area", axis=1)
    assert sts.interval(CHAINS, "area", axis=1) == each
    with pytest.warns(UserWarning, match=r"transpose\('chain', \.\.\.\)"):
        assert sts.interval(CHAINS.T, "area").mean.tolist() == pytest.approx(each.mean)


def test_chains_may_share_their_times_or_have_their_own():
    times = np.arange(500) ** 1.2
    want = sts.across_replications(CHAINS.values, "auto", times=[times] * 4)
    assert sts.interval(CHAINS, times=times) == want
    assert sts.interval(CHAINS, times=xr.zeros_like(CHAINS) + times) == want


def test_more_files_than_a_process_may_open(tmp_path):
    resource = pytest.importorskip("resource")
    runs = noise((300, 50))
    paths = [tmp_path / f"{k}.npy" for k in range(len(runs))]
    for path, y in zip(paths, runs, strict=True):
        np.save(path, y)
    want = sts.across_replications(list(runs), "auto", statistic="q0.5")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (200, limits[1]))
    try:
        assert sts.across_replications(paths, "auto", statistic="q0.5") == want
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
