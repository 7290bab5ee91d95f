"""The variance constant as a result, and the autocorrelation function."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from common import noise, unit_ar
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import stskernels as sts
from stskernels._cli import main
from stskernels.kernels._zero_frequency import heights_at_zero
from stskernels.models import AR1, MM1Waits

pytestmark = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
Y = AR1(0.5, rng=1).draw(60_000)  # σ² is 4
NAME = "variance-constant"


def ends(found):
    return np.array([found.estimate, found.low, found.high])


def slow_fit(x, powers, degrees, terms):
    design = np.vander(x / x[-1], terms, increasing=True)

    def deviance(beta):
        ratios = powers * (design @ beta)
        return degrees @ (ratios - 1 - np.log(ratios)) if ratios.min() > 0 else 1e9

    start = np.eye(terms)[0] / powers.mean()
    options = {"xatol": 1e-8, "fatol": 1e-10, "maxiter": 9999, "maxfev": 9999}
    best = optimize.minimize(deviance, start, method="Nelder-Mead", options=options)
    information = design.T * (degrees / 2 / (design @ best.x) ** 2) @ design
    return -np.log(best.x[0]), np.linalg.inv(information)[0, 0] / best.x[0] ** 2, best.fun


def test_the_height_at_zero_is_that_of_its_definition():
    degrees = np.round(6 * 1.6 ** np.arange(9))
    x = (degrees.cumsum() / 800) ** 2
    powers = (1 / (1 + 9 * x) + 0.1) * np.random.default_rng(0).chisquare(degrees) / degrees
    fits = np.array(
        [
            [*slow_fit(x[:used], powers[:used], degrees[:used], terms), 9 - used]
            for terms in (1, 2, 3)
            for used in range(2 * terms, 10)
        ]
    )
    weights = np.exp(-(fits[:, 2] + 4 * fits[:, 3]) / 5)
    mean, variance = np.average(fits[:, :2], axis=0, weights=weights)
    scatter = np.average((fits[:, 0] - mean) ** 2, weights=weights)
    out = np.empty((1, 3, 1))
    heights_at_zero(x[None], powers[None], degrees[None], np.array([4.0]), out)
    assert_allclose(out.ravel(), [mean, variance, scatter], rtol=0.01)


@pytest.mark.parametrize("phi", [-0.8, 0, 0.8])
def test_autoregressions_are_estimated_closely_and_covered(phi):
    found = sts.variance_constant(unit_ar(np.random.default_rng(0), (200, 20_000), phi), axis=1)
    true = (1 + phi) / (1 - phi)
    assert np.sqrt(np.mean((found.estimate / true - 1) ** 2)) < 0.08
    assert np.mean((found.low < true) & (true < found.high)) > 0.92
    assert np.mean(found.status != "ok") < 0.05


@pytest.mark.parametrize("n", [3000, 30_000])
def test_a_queue_is_seldom_ok_and_wrong(n):
    found = sts.variance_constant(MM1Waits(0.7, rng=0).draw(200 * n).reshape(200, n), axis=1)
    true = 0.7 * (2 + 3.5 - 4 * 0.49 + 0.343) / 0.3**4
    assert np.mean((found.status == "ok") & ((found.low > true) | (found.high < true))) <= 0.1


@pytest.mark.parametrize(
    ("y", "status"),
    [
        (AR1(0.95, rng=0).draw(300), "too-short"),
        (noise(5000) + np.linspace(0, 5, 5000), "unsettled"),
        (np.fft.irfft(np.fft.rfft(noise(2**17)) / np.arange(1, 2**16 + 2) ** 0.35), "long-memory"),
        (np.full(500, 3.0), "constant"),
        (noise(5), "too-short"),
        (np.tile([0.0, 1.0], 500), "too-short"),
        (np.diff(noise(5001)), "too-short"),
    ],
)
def test_a_run_whose_constant_may_not_exist_says_so(y, status):
    assert sts.variance_constant(y).status == status


def test_many_runs_that_are_each_too_short_say_so():
    assert sts.across_replications(list(Y.reshape(-1, 12)), "auto", statistic=NAME).status != "ok"
    white = list(noise((2000, 12), 1))
    assert sts.across_replications(white, "auto", statistic=NAME).status == "ok"


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_constant_beyond_float64_is_refused(scale):
    with pytest.raises(ValueError, match="range of float64"):
        sts.variance_constant(scale * Y)


def test_runs_are_made_until_the_constant_is_precise():
    table = sts.replicate_until(
        lambda rng: AR1(0.7, rng=rng).draw(5000), statistic=NAME, relative_precision=0.3, rng=1
    )
    assert (table.status.item(), table.low.item() < 100 / 9 < table.high.item()) == ("ok", True)


@given(st.integers(-100, 100), st.floats(-1e4, 1e4), st.floats(0.01, 100))
def test_it_follows_the_units_of_the_values_and_of_time(power, shift, dt):
    scale = -(10.0**power)
    y = Y[:4000]
    found = sts.variance_constant(scale * (y + shift), times=dt * np.arange(4000), end=dt * 4000)
    assert_allclose(ends(found), scale**2 * dt * ends(sts.variance_constant(y)), rtol=1e-4)


@pytest.mark.parametrize("runs", [3, 60])
def test_runs_of_unequal_lengths_are_pooled_in_any_order(runs):
    parts = np.split(Y, (Y.size * np.linspace(0.1, 1, runs + 1)[1:-1] ** 1.3).astype(int))
    found = sts.across_replications(parts, "auto", statistic=NAME)
    assert found.low < 4 < found.high < 1.4 * found.low
    assert_allclose(ends(sts.across_replications(parts[::-1], "auto", statistic=NAME)), ends(found))
    table = sts.Study({"a": parts, "b": [2 * part for part in parts]}).summary(NAME)
    assert_allclose(table.high, [found.high, 4 * found.high])


def test_a_named_method_gives_its_own_estimate_or_is_refused():
    estimate = 3000 * Y.reshape(20, -1).mean(axis=1).var(ddof=1)
    bounds = 19 * estimate / stats.chi2.ppf([0.975, 0.025], 19)
    assert_allclose(ends(sts.variance_constant(Y, "batch-means:20")), [estimate, *bounds])
    pooled = sts.across_replications(list(Y.reshape(20, -1)), "batch-means", statistic=NAME)
    assert_allclose(ends(pooled), [estimate, *bounds])
    paths = [(part - part.mean()).cumsum() for part in Y.reshape(20, -1)]
    areas = np.mean([12 * path.mean() ** 2 / 3000 for path in paths])
    assert sts.variance_constant(Y, "batched-area:20").estimate == pytest.approx(areas)
    with pytest.raises(ValueError, match="its law is not Student's"):
        sts.variance_constant(Y, "permuted-area:5")
    with pytest.raises(ValueError, match="one number"):
        sts.across_replications(list(Y[:50]), "auto", statistic=NAME)


def test_every_route_gives_the_constant(tmp_path, capsys):
    whole = sts.variance_constant(Y)
    assert_allclose(ends(sts.variance_constant(da.from_array(Y, chunks=7001))), ends(whole))
    accumulator = sts.Accumulator()
    accumulator.update(AR1(0.5, rng=2).draw(1_000_000))
    stopped = sts.run_until(AR1(0.5, rng=3).draw, statistic=NAME, relative_precision=0.2)
    for found in (accumulator.interval(statistic=NAME), stopped):
        assert (found.status, found.low < 4 < found.high) == ("ok", True)
    for paired in (False, True):
        gap = sts.compare(2 * Y, Y + noise(Y.size), statistic=NAME, paired=paired)
        assert gap.low < 11 < gap.high
    np.save(tmp_path / "y.npy", Y)
    assert main(["summary", str(tmp_path / "y.npy"), "--statistic", NAME, "--format", "csv"]) == 0
    assert f"{whole.low:.9f}"[:-1] in capsys.readouterr().out


def slow_autocorrelation(runs, lags):
    centred = [run - np.concatenate(runs).mean() for run in runs]
    sums = np.array([sum(x[k:] @ x[: x.size - k] for x in centred) for k in range(lags + 1)])
    return sums / sums[0]


@pytest.mark.parametrize("lags", [0, 7, 1500])
@pytest.mark.parametrize("lengths", [[9000], [3100, 5000, 1700]])
def test_the_autocorrelation_is_that_of_its_definition(lengths, lags, small_chunks):
    runs = [1e6 + run for run in np.split(Y[: sum(lengths)], np.cumsum(lengths)[:-1])]
    table = sts.Study(runs, pool=True, discard=20).autocorrelation(lags=lags)
    expected = slow_autocorrelation([run[20:] for run in runs], lags)
    assert_allclose(table.estimate, expected, atol=1e-8)
    assert (table.index.name, list(table.index)) == ("lag", list(range(lags + 1)))
    assert table.iloc[0].tolist() == [1, 1, 1, 0, "ok"]


def test_the_band_is_bartletts_on_normal_values():
    table = sts.Study(Y).autocorrelation()[1:]
    k = table.index.to_numpy()
    bartlett = (1.25 * (1 - 0.25**k) / 0.75 - 2 * k * 0.25**k) / Y.size
    assert np.median(table.standard_error / np.sqrt(bartlett)) == pytest.approx(1, abs=0.1)
    assert len(table) == 20


def test_lags_are_in_the_unit_of_the_stamps():
    study = sts.Study(pd.DataFrame({"ps": 0.1 * np.arange(Y.size), "v": Y}), time="ps")
    table = study.autocorrelation("v", lags=0.5)
    assert list(table.index) == [0, 0.1, 0.2, 0.3, 0.4, 0.5]
    assert_allclose(table.estimate, slow_autocorrelation([Y[:-1]], 5), atol=1e-8)
    (axes,) = study.plot_autocorrelation("v").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("lag in ps", "autocorrelation of v")
    flips = np.random.default_rng(0).exponential(1, 100_000).cumsum()
    telegraph = sts.Study({"t": flips, "on": np.arange(flips.size) % 2}, time="t")
    table = telegraph.autocorrelation(lags=3.5)
    assert_allclose(table.estimate, np.exp(-2 * table.index.to_numpy()), atol=0.012)


def test_an_autocorrelation_that_cannot_be_had():
    accumulator = sts.Accumulator()
    accumulator.update(noise(500_000))
    for data, lags, message in [
        (Y[:100], 60, "half of the longest run"),
        (Y, -1, "the last lag"),
        (np.ones(99), 3, "constant"),
        (accumulator, 3, "store the trace"),
    ]:
        with pytest.raises(ValueError, match=message):
            sts.Study(data).autocorrelation(lags=lags)
