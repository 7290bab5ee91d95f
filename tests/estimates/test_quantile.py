"""Quantiles are exact on every kind of source, and their intervals cover."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
from common import noise
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import stskernels as sts
from stskernels._scan import _order_statistics as _selection
from stskernels._scan._source import Source
from stskernels._scan._trace import Trace
from stskernels.kernels._brackets import TALLY_WIDTH, tally_brackets
from stskernels.models import AR1, MM1Chain, MM1Waits

pytestmark = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
N = 20_011
SHAPES = {
    "noise": noise(N),
    "sorted": np.sort(noise(N)),
    "falling": -np.arange(N) / 7,
    "periodic": np.sin(np.arange(N) * np.pi / 32),
    "two values": np.arange(N) % 2,
    "whole numbers": MM1Chain(rng=1).draw(N).astype(np.uint8),
    "an atom": MM1Waits(0.5, rng=1).draw(N),
    "float32": noise(N).astype(np.float32),
    "vast": noise(N) * 1e307 / 5,
    "constant": np.full(N, 0.1),
}
PS = [1e-9, 0.003, 0.07, 0.5, 0.95, 0.9999, 1 - 1e-12]


def exact(y, p, **options):
    return np.quantile(y, p, method="inverted_cdf", **options)


@pytest.fixture
def little_room(small_chunks, monkeypatch):
    """Make short traces need samples, brackets, and second tries."""
    monkeypatch.setattr(_selection, "WHOLE", 256)
    monkeypatch.setattr(_selection, "MOST_KEPT", 256)


@given(st.integers(0, 10**6), st.integers(1, 5000), st.booleans())
def test_kernel_matches_its_twin(seed, n, timed):
    rng = np.random.default_rng(seed)
    y, weights = rng.integers(0, 40, (1, n)) / 4, rng.integers(0, 3, n) if timed else np.ones(n)
    y.setflags(write=False)
    edges = np.r_[0.0, np.cumsum(weights)] if timed else np.empty(0)
    brackets = np.sort(rng.integers(0, 40, (3, 2)) / 4)
    tallies, counts = np.zeros((3, TALLY_WIDTH)), np.zeros(3, np.intp)
    picks = np.empty((3, n + 1), np.uint32)
    tally_brackets(y, edges, brackets, tallies, picks, counts)
    for (low, high), tally, picked, count in zip(brackets, tallies, picks, counts, strict=True):
        assert tally.tolist() == [*(np.r_[y < low, y <= low, y < high, y <= high] @ weights), 0]
        inside = (low < y[0]) & (y[0] < high) & (weights > 0)
        assert picked[:count].tolist() == np.flatnonzero(inside).tolist()


@pytest.mark.parametrize("y", SHAPES.values(), ids=SHAPES)
def test_the_estimate_is_exact(y, request):
    whole = [sts.quantile(y, p, "batch-means:5") for p in PS]
    assert [r.estimate for r in whole] == exact(y, PS).tolist()
    assert all(r.low <= r.estimate <= r.high and r.low in y and r.high in y for r in whole)
    request.getfixturevalue("little_room")
    for p, r in zip(PS, whole, strict=True):
        again = sts.quantile(y, p, "batch-means:5", workers=2)
        assert (again.estimate, again.low, again.high) == (r.estimate, r.low, r.high)


@pytest.mark.parametrize("margin", [0, 4.5])
@pytest.mark.parametrize("y", SHAPES.values(), ids=SHAPES)
def test_weighted_runs_are_exact_though_brackets_miss(y, margin, little_room, monkeypatch):
    monkeypatch.setattr(_selection, "_MARGIN", margin)
    weights = np.random.default_rng(2).integers(0, 4, N) ** 5
    weights[3000:6000] = 0
    parts = slice(0, 7000), slice(7000, N)
    traces = [Trace(Source(y[k], weights=weights[k])) for k in parts]
    (places,) = _selection.BracketedDistribution(traces).places(np.array([PS]))
    assert places[:, 0].tolist() == exact(np.repeat(y, weights), PS).tolist()
    for value, below, up_to in places:
        shares = np.average([y < value, y <= value], 1, weights)
        assert (below, up_to) == pytest.approx(shares)


def test_durations_are_repeats():
    y, counts = AR1(0.5, rng=1).draw(5000), np.random.default_rng(1).integers(0, 4, 5000)
    want = sts.quantile(np.repeat(y, counts), 0.9)
    edges = np.r_[0, np.cumsum(counts)]
    for options in ({"weights": counts}, {"times": edges[:-1], "end": edges[-1]}):
        got = sts.quantile(y, 0.9, **options)
        assert (got.estimate, got.low, got.high) == (want.estimate, want.low, want.high)


def test_the_ends_follow_the_documented_formula():
    y, p = AR1(0.5, rng=3).draw(10_000), 0.9
    r = sts.quantile(y, p, "pooled:10")
    share = sts.interval(y <= r.estimate, "pooled:10")
    odds = special.logit([share.high, share.low]) - special.logit(share.mean)
    assert [r.low, r.high] == exact(y, special.expit(special.logit(p) - odds)).tolist()
    assert r.half_width == pytest.approx(r.critical_value * r.scale)
    assert r.standard_error == pytest.approx(r.half_width / share.critical_value)


def test_every_source_agrees(tmp_path, little_room):
    table = np.c_[noise(N), SHAPES["an atom"], SHAPES["whole numbers"]]
    table[:5] = np.nan
    np.save(tmp_path / "y.npy", table)
    want = [sts.quantile(column[10:], 0.8) for column in table.T]
    for y, axis in [
        (table, 0),
        (table.T.copy(), 1),
        (tmp_path / "y.npy", 0),
        (da.from_array(table, (3000, 2)), 0),
    ]:
        got = sts.quantile(y, 0.8, axis=axis, discard=10)
        for name in ("estimate", "low", "high", "status", "n"):
            assert getattr(got, name).tolist() == [getattr(r, name) for r in want]


def test_a_warmup_is_dropped():
    y = noise(5000) + 50 * (np.arange(5000) < 500)
    r = sts.quantile(y, 0.95, discard="auto")
    assert (r.discarded, r.estimate) == (sts.warmup_length(y), exact(y[r.discarded :], 0.95))


def test_memory_is_bounded():
    y = np.arange(2.0**24)
    sts.quantile(y[: 2**20], 0.5)
    tracemalloc.start()
    assert sts.quantile(y, 0.5, workers=1).estimate == 2**23 - 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 2


def test_over_a_cluster_little_reaches_the_client(monkeypatch):
    sizes, merge = [], _selection._merge

    def counting(low, high, catches):
        sizes.append(sum(catch.values.size for catch in catches))
        return merge(low, high, catches)

    monkeypatch.setattr(_selection, "_merge", counting)
    y = da.random.default_rng(1).random(4_000_000, chunks=1_000_000)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, silence_logs=50, **options) as cluster, Client(cluster):
        r = sts.quantile(y, 0.95)
    assert r.estimate == exact(y.compute(scheduler="sync"), 0.95)
    assert 0 < sum(sizes) < 0.04 * y.size


@pytest.mark.parametrize(
    ("model", "n", "p", "truth"),
    [
        (MM1Waits(0.5, rng=1), 30_000, 0.95, 2 * np.log(10)),
        (AR1(0.9, rng=2), 10_000, 0.1, special.ndtri(0.1) / np.sqrt(0.19)),
        (MM1Chain(0.5, rng=3), 10_000, 0.88, 3),  # P(y ≤ 2) is 0.875
    ],
)
def test_coverage(model, n, p, truth):
    r = sts.quantile(model.draw(400 * n).reshape(400, n), p, axis=1)
    assert np.mean((r.low <= truth) & (truth <= r.high)) > 0.95 - 3 * np.sqrt(0.0475 / 400)
    assert np.mean(r.status != "ok") < 0.05
    if truth != 3:
        assert r.half_width.mean() < 1.35 * 1.96 * r.estimate.std()


@pytest.mark.parametrize(
    ("y", "p", "status"),
    [
        (noise(1000), 0.999, "too-short"),
        (noise(1000), 0.99999, "too-short"),
        (noise(1000), 0.00001, "too-short"),
        (MM1Waits(0.9, rng=1).draw(10_000), 0.99, "too-short"),
        (noise(5000) + np.arange(5000) / 1000, 0.5, "unsettled"),
        (noise(1000) > 0.5, 0.95, "ok"),
        (noise(1000) > 0.5, 0.2, "ok"),
        (np.ones(100), 0.5, "constant"),
    ],
)
def test_status(y, p, status, recwarn):
    assert sts.quantile(y, p).status == status
    assert len(recwarn) == (status != "ok")
    assert status != "too-short" or "times as long" in str(recwarn[0].message)


@pytest.mark.parametrize(
    ("y", "p", "message"),
    [
        (noise(50), 95, "did you mean 0.95"),
        (noise(50), 1, "between 0 and 1"),
        (noise(50), [0.5, 0.9], "summary"),
        (sts.Accumulator(), 0.5, "too few values"),
        (np.where(np.arange(N) == 12_345, np.nan, 1), 0.5, "index 12345 is NaN"),
        (np.where(np.arange(N) == N - 1, np.inf, noise(N)), 0.5, f"index {N - 1} is infinite"),
    ],
)
def test_bad_input(y, p, message, little_room):
    with pytest.raises((ValueError, TypeError), match=message):
        sts.quantile(y, p)


def test_a_heavy_tail_does_not_trouble_a_median():
    r = sts.quantile(np.random.default_rng(1).standard_cauchy((4000, 200)), 0.5)
    assert np.mean(r.status != "ok") < 0.06


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_a_series_does_not_depend_on_its_neighbours():
    for seed in range(5):
        x = sts.models.AR1(0.9, rng=seed).draw(1000)
        alone, beside = sts.quantile(x, 0.9), sts.quantile(np.c_[x, np.arange(1000) % 2], 0.9)
        assert (beside.low[0], beside.status[0]) == (alone.low, alone.status)
