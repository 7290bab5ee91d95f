import tracemalloc

import numpy as np
import pytest
from common import noise

import stskernels as sts
from stskernels.models import AR1, MM1Chain


def test_arms_add_in_quadrature():
    y1, y2 = MM1Chain(rng=1).draw(50_000), MM1Chain(0.7, rng=2).draw(20_000)
    a, b, r = sts.interval(y1), sts.interval(y2), sts.compare(y1, y2)
    assert r.mean == pytest.approx(y1.mean() - y2.mean())
    assert r.high - r.mean == pytest.approx(np.hypot(a.high - a.mean, b.mean - b.low))
    assert r.half_width == pytest.approx((r.high - r.low) / 2)
    assert r.half_width == pytest.approx(r.critical_value * r.scale)
    back = sts.compare(y2, y1)
    assert (back.low, back.high, back.n) == pytest.approx((-r.high, -r.low, 70_000))


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize("paired", [False, True])
def test_coverage(paired):
    rng, count, hits = np.random.default_rng(4), 1000, 0
    for _ in range(count):
        y1 = AR1(0.8, rng=rng).draw(3000)
        y2 = AR1(0.3, rng=rng).draw(3000) + y1 if paired else 3 * rng.standard_normal(500)
        r = sts.compare(y1 + 2, y2, paired=paired, confidence_level=0.9)
        hits += r.low < 2 < r.high
    assert abs(hits / count - 0.9) < 3 * np.sqrt(0.09 / count)


@pytest.mark.parametrize("method", ["auto", "permuted-maximum:2", "spectral:10"])
@pytest.mark.parametrize("timed", [False, True])
def test_paired_is_the_interval_of_the_difference(method, timed, small_chunks):
    y1, y2 = np.random.default_rng(1).integers(0, 200, (2, 5000), dtype=np.uint8)
    t = np.abs(noise(5000)).cumsum() if timed else None
    r = sts.compare(y1, y2, method, paired=True, discard=7, times=(t, t.copy()) if timed else None)
    assert r == sts.interval(y1.astype(float) - y2, method, discard=7, times=t)


def test_paired_runs_with_stamps_of_their_own():
    y1, y2 = noise(1025, 1), noise(513, 2)
    times = np.arange(1025), 2 * np.arange(513)
    r = sts.compare(y1, y2, paired=True, times=times)
    want = sts.interval(y1[:-1] - y2[:-1].repeat(2))
    assert r.mean == pytest.approx(want.mean)
    assert r.half_width == pytest.approx(want.half_width, rel=0.02)


def test_paired_files_are_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr("stskernels._scan._trace.CHUNK", 10_000)
    paths = tmp_path / "a.npy", tmp_path / "b.npy"
    for seed, path in enumerate(paths):
        np.save(path, noise(2_000_000, seed))
    sts.compare(*paths, paired=True, workers=1)
    tracemalloc.start()
    sts.compare(*paths, paired=True, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4_000_000


def test_warmups():
    y1, y2 = (noise(4000, k) + 50 * (np.arange(4000) < 200 * k) for k in (1, 2))
    lengths = sts.warmup_length(y1), sts.warmup_length(y2)
    assert sts.compare(y1, y2, discard="auto").discarded == sum(lengths)
    assert sts.compare(y1, y2, discard="auto", paired=True).discarded == max(lengths)


@pytest.mark.parametrize(
    ("y2", "discard", "status"),
    [(np.ones(99), 0, "constant"), (noise(9), 0, "too-short"), (range(99), "auto", "unsettled")],
)
def test_a_doubt_about_one_run_is_passed_on(y2, discard, status):
    with pytest.warns(sts.TraceWarning, match="in y2"):
        assert sts.compare(noise(1000), y2, discard=discard).status == status


@pytest.mark.parametrize(
    ("y2", "options", "error", "words"),
    [
        ([1, 2], {"paired": True}, ValueError, "3 and 2"),
        ([1, 2, np.inf], {"paired": True}, ValueError, "y2.*index 2"),
        ([1, 2, np.nan], {}, ValueError, "y2.*index 2"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), {"paired": True}, ValueError, "masked"),
        (np.eye(3), {}, ValueError, "one series"),
        ([1, 2, 3], {"times": [0, 1, 2]}, ValueError, "pair"),
        ([1, 2, 3], {"paired": "no"}, TypeError, "'no'"),
    ],
)
def test_bad_input(y2, options, error, words):
    with pytest.raises(error, match=words):
        sts.compare([1, 3, 2], y2, **options)


@pytest.mark.parametrize("method", ["auto", "batch-means:10"])
@pytest.mark.parametrize("paired", [False, True])
def test_a_warmup_that_cancels_is_still_doubted(method, paired):
    y1, y2 = (noise(2000, k) + 8 * np.exp(-np.arange(2000) / 200) for k in (1, 2))
    with pytest.warns(sts.TraceWarning, match="in y1, the trace drifts"):
        assert sts.compare(y1, y2, method, paired=paired).status == "unsettled"


def test_one_run_is_not_independent_of_itself():
    with pytest.warns(sts.TraceWarning, match="in y1, y2, the values are the same"):
        assert sts.compare(noise(1000), noise(1000)).status == "duplicated"


@pytest.mark.parametrize("paired", [False, True])
def test_weights_start_and_period(paired):
    y1, y2 = noise((2, 3000), 5)
    counts = np.random.default_rng(1).integers(1, 4, 3000)
    got = sts.compare(y1, y2, "batch-means:10", paired=paired, weights=(counts, counts))
    want = sts.compare(y1.repeat(counts), y2.repeat(counts), "batch-means:10", paired=paired)
    assert (got.low, got.high) == pytest.approx((want.low, want.high))

    times = (np.arange(3000), np.arange(3000))
    later = sts.compare(y1, y2, paired=paired, times=times, start=100)
    assert later == sts.compare(y1, y2, paired=paired, times=times, discard=100)

    got = sts.compare((y1 + 359) % 360, (y2 + 1) % 360, paired=paired, period=360)
    want = sts.compare(y1 - 1, y2 + 1, paired=paired)
    assert (got.low, got.high) == pytest.approx((want.low, want.high), abs=1e-3)


@pytest.mark.parametrize(
    ("statistic", "plain"),
    [
        ("variance", np.var),
        ("sd", np.std),
        ("q0.9", lambda y: np.quantile(y, 0.9, method="inverted_cdf")),
        ("above:1", lambda y: np.mean(y > 1)),
    ],
)
@pytest.mark.filterwarnings("ignore:the runs drift together")  # if taken for independent ones
def test_pairing_narrows_any_statistic(statistic, plain):
    y1 = AR1(0.5, rng=1).draw(20_000)
    y2 = 1.05 * y1 + 0.05 * noise(20_000)
    paired, apart = (sts.compare(y1, y2, paired=p, statistic=statistic) for p in (True, False))
    assert [paired.estimate, apart.estimate] == pytest.approx([plain(y1) - plain(y2)] * 2)
    assert paired.half_width < 0.4 * apart.half_width


def test_a_paired_variance_is_the_mean_of_the_gaps_between_the_squares():
    y1 = AR1(0.5, rng=1).draw(5000)
    y2 = 2 * y1 + noise(5000) + 1e6
    want = sts.interval((y1 - y1.mean()) ** 2 - (y2 - y2.mean()) ** 2)
    got = sts.compare(y1, y2, paired=True, statistic="variance")
    assert (got.low, got.high) == pytest.approx((want.low, want.high))


def test_paired_replications():
    ones = [noise(n, n) for n in (512, 1024, 768)]
    twos = [y + 0.3 * noise(y.size, k) for k, y in enumerate(ones)]
    gaps = [one - two for one, two in zip(ones, twos, strict=True)]
    assert sts.compare(ones, twos, paired=True) == sts.across_replications(gaps, "auto")

    # The second of each pair takes twice as many steps over the same course.
    want = sts.across_replications(gaps, "auto")
    got = sts.compare(ones, [y.repeat(2) for y in twos], paired=True)
    assert (got.low, got.high) == pytest.approx((want.low, want.high), abs=0.01 * want.half_width)

    uneven = sts.compare(ones, [y[: -9 * k - 1] for k, y in enumerate(twos)], paired=True)
    shorter = np.concatenate([y[: -9 * k - 1] for k, y in enumerate(twos)])
    assert uneven.estimate == pytest.approx(np.concatenate(ones).mean() - shorter.mean())
    with pytest.raises(ValueError, match="y1 has 3 runs and y2 has 2"):
        sts.compare(ones, twos[:2], paired=True)
