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
    monkeypatch.setattr("stskernels._engine._difference.worker_count", lambda _: 1)
    sts.compare(*paths, paired=True)
    tracemalloc.start()
    sts.compare(*paths, paired=True)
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
