"""Variances, functions of means and circular means, against their definitions."""

import math

import dask.array as da
import numpy as np
import pytest
from common import noise
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import stskernels as sts
from stskernels.models import AR1, MM1Waits

pytestmark = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
Y = AR1(0.7, rng=1).draw(6000)
COUNTS = np.random.default_rng(1).integers(0, 4, Y.size)


def numbers(r):
    return np.array([r.estimate, r.low, r.high, r.standard_error])


def about(centre, r):
    return np.array([centre, centre + r.low - r.mean, centre + r.high - r.mean, r.standard_error])


def ratio(a, b):
    return a / b


@pytest.mark.parametrize(
    ("method", "n"),
    [("auto", 6000), ("auto", 250_001), ("batch-means:7", 250_001), ("permuted-maximum:3", 6000)],
)
@pytest.mark.parametrize("offset", [0, 1e8])
def test_a_variance_is_the_mean_of_the_squared_deviations(method, n, offset):
    y = AR1(0.7, rng=2).draw(n) + offset
    r = sts.variance(y, method, discard=5)
    squares = (y[5:] - offset - (y[5:] - offset).mean()) ** 2
    assert_allclose(numbers(r), numbers(sts.interval(squares, method)), rtol=1e-7)
    assert (r.n, r.discarded, r.method) == (n - 5, 5, method)


def test_a_variance_takes_one_pass(small_chunks):
    class Logged:
        shape, dtype, read = Y.shape, Y.dtype, 0

        def __getitem__(self, steps):
            Logged.read += len(Y[steps])
            return Y[steps]

    sts.variance(Logged(), "maximum", workers=1)
    assert Logged.read == Y.size + 4096  # with a look at the head, to choose a level


def test_no_end_of_a_variance_is_negative():
    r = sts.variance(noise((12, 300)), "area", confidence_level=0.99)
    assert r.low.min() == 0
    assert_allclose([r.half_width, r.critical_value * r.scale], [(r.high - r.low) / 2] * 2)


def test_the_statuses_and_limits_of_a_variance():
    assert sts.variance(np.full(100, 0.1)).status == "constant"
    assert sts.variance(np.tile([1.0, -1.0], 50)).status == "degenerate"
    for factor in (1e200, 1e-200):
        with pytest.raises(ValueError, match="rescale"):
            sts.variance(Y * factor)


STATISTICS = {
    "variance": sts.variance,
    "angle": lambda y, *method, **options: sts.interval(y, *method, period=20, **options),
    "function": lambda y, *method, **options: sts.function_of_means(
        math.exp, [y], *method, **options
    ),
}


@pytest.mark.parametrize("statistic", STATISTICS.values(), ids=STATISTICS)
def test_every_source_agrees(statistic, tmp_path, small_chunks):
    want = numbers(statistic(Y[7:]))
    spoilt = np.r_[[np.nan] * 7, Y[7:]]
    np.save(tmp_path / "y.npy", spoilt)
    for y in (spoilt, tmp_path / "y.npy", da.from_array(spoilt, 1700)):
        assert_allclose(numbers(statistic(y, discard=7)), want, rtol=1e-7)
    table = np.c_[Y[::-1], spoilt]
    for y in (table, da.from_array(table, (1700, 1))):
        assert_allclose(numbers(statistic(y, discard=7))[:, 1], want, rtol=1e-7)
    weighted = statistic(Y, "batch-means:10", weights=COUNTS)
    assert_allclose(numbers(weighted), numbers(statistic(Y.repeat(COUNTS), "batch-means:10")), 1e-6)
    with pytest.raises(ValueError, match=r"index 0 .*is NaN"):
        statistic(spoilt)


@pytest.mark.parametrize("statistic", STATISTICS.values(), ids=STATISTICS)
def test_a_warmup_is_dropped(statistic):
    y = Y / 3 + 6 * (np.arange(Y.size) < 600)
    r = statistic(y, discard="auto")
    assert 600 <= r.discarded < 1000
    assert_allclose(numbers(r), numbers(statistic(y[r.discarded :])), rtol=1e-7)


@given(st.integers(0, 10**6), st.integers(-100, 100), st.sampled_from(["auto", "maximum"]))
def test_a_ratio_against_its_known_gradient(seed, power, method):
    b = 10 + AR1(0.5, rng=seed).draw(3000)
    a = (2 * b + noise(3000, seed)) * 10.0**power
    value = a.mean() / b.mean()
    want = about(value, sts.interval((a - value * b) / b.mean(), method))
    for traces in ([a, b], np.c_[a, b]):
        assert_allclose(numbers(sts.function_of_means(ratio, traces, method)), want, rtol=1e-4)


def test_the_bend_widens_both_arms():
    plain, r = sts.interval(CENTRED), sts.function_of_means(lambda a: math.exp(5 * a), [CENTRED])
    reach = 5 * plain.half_width
    bend = math.exp(reach) - 1 - reach
    assert [1 - r.low, r.high - 1] == pytest.approx(
        np.array([-5 * plain.low, 5 * plain.high]) * math.hypot(1, bend / reach), 1e-3
    )


def test_moments_far_from_zero_stay_consistent():
    energy = 100 * Y - 1e6
    r = sts.function_of_means(lambda a, b: math.sqrt(b - a * a), [energy, energy**2])
    assert r.status == "ok"
    assert r.estimate == pytest.approx(energy.std())
    assert r.half_width == pytest.approx(sts.variance(energy).half_width / 2 / energy.std(), 5e-3)


def test_constant_and_repeated_traces():
    r = sts.function_of_means(lambda a, b, c: (a + b) * c, [Y, Y, np.full(Y.size, 3)])
    assert_allclose(numbers(r), 6 * numbers(sts.interval(Y)), rtol=1e-7)
    assert sts.function_of_means(ratio, [np.ones(99), np.ones(99)]).status == "constant"


CENTRED = Y - Y.mean()


@pytest.mark.parametrize(
    ("f", "traces"),
    [
        (ratio, [Y[::-1] + 5, CENTRED + 0.1]),
        (ratio, [Y[::-1] + 5, CENTRED + 0.01]),
        (lambda a: a * a, [CENTRED]),
        (lambda a, b: a * b, [CENTRED, CENTRED[::-1]]),
        (math.log, [CENTRED + 0.02]),
    ],
)
def test_a_function_that_bends_says_so(f, traces):
    with pytest.warns(sts.TraceWarning, match="far from linear"):
        assert sts.function_of_means(f, traces).status == "nonlinear"


@pytest.mark.parametrize(
    ("f", "traces", "message"),
    [
        (math.log, [Y - 9], r"raised ValueError.*at the means, \(-9"),
        (np.log, [Y - 9], "gave nan"),
        (ratio, [Y], "must take 1 numbers"),
        (lambda a: [a, [a, a]], [Y], "one real number"),
        (lambda a: a**0.5, [Y - 9], "one real number"),
        (ratio, [Y, Y[1:]], "the same shape"),
        (ratio, [Y, np.ma.masked_greater(Y, 3)], "trace 1.*masked"),
        (ratio, {"a": Y, "b": Y}, "must be a list"),
        ([Y], ratio, "given first"),
    ],
)
def test_bad_functions(f, traces, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sts.function_of_means(f, traces)


@given(st.floats(-3.2, 3.2), st.sampled_from([1, 360, 2 * np.pi]))
def test_the_circular_mean(centre, period):
    angles = (centre + Y / 3 + np.pi) % (2 * np.pi) - np.pi
    r = sts.interval(angles * period / (2 * np.pi), period=period)
    mean = stats.circmean(angles, np.pi, -np.pi)
    tangent = np.sin(angles - mean) / np.cos(angles - mean).mean()
    assert_allclose(numbers(r) * 2 * np.pi / period, about(mean, sts.interval(tangent)), atol=1e-9)
    assert r.status == "ok"


def test_angles_round_the_whole_circle_are_flagged():
    uniform = np.random.default_rng(1).uniform(0, 360, (2000, 300))
    assert np.mean(sts.interval(uniform, period=360).status == "no-direction") > 0.98
    with pytest.warns(sts.TraceWarning, match="whole circle"):
        r = sts.interval(np.arange(3600) * 90 % 360, "area", period=360)
    assert r.half_width <= 180
    with pytest.raises(ValueError, match="period must"):
        sts.interval(Y, period=0)


def test_coverage():
    count, x = 400, AR1(0.7, rng=5).draw(400 * 2500).reshape(2500, 400, order="F") * np.sqrt(0.51)
    waits = MM1Waits(0.3, rng=5).draw(400 * 2500).reshape(2500, 400, order="F")
    for r, truth, flagged in [
        (sts.variance(x), 1, 0.05),
        (sts.interval(x + np.pi - 0.5, period=2 * np.pi), np.pi - 0.5, 0.05),
        (sts.function_of_means(ratio, [waits, waits > 0]), 1 / 0.7, 0.2),
        (sts.function_of_means(lambda m2, m4: 1 - m4 / (3 * m2 * m2), [x**2, x**4]), 0, 0.2),
    ]:
        covered = np.mean((r.low < truth) & (truth < r.high))
        assert abs(covered - 0.95) < 3 * np.sqrt(0.0475 / count)
        assert np.mean(r.status != "ok") < flagged


@pytest.mark.parametrize(
    "statistic",
    [
        sts.variance,
        lambda y: sts.quantile(y, 0.5),
        lambda y: sts.function_of_means(ratio, [y**2, y + 1e3]),
    ],
)
def test_the_doubts_of_the_trace_itself_are_kept(statistic):
    assert statistic(noise(20_000) + np.repeat([-3, 3], 10_000)).status != "ok"
    assert np.mean(statistic(noise((5000, 150)).cumsum(axis=0)).status == "ok") < 0.04


def test_a_function_that_ignores_its_means_is_blamed():
    with pytest.warns(sts.TraceWarning, match="does not change with the means"):
        sts.function_of_means(np.var, [Y])
