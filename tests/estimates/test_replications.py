import numpy as np
import pytest
from common import noise
from hypothesis import given
from hypothesis import strategies as st

import stskernels as sts
from stskernels.models import AR1

lenient = pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")


@lenient
@given(st.integers(2, 6), st.integers(6, 400), st.sampled_from([1e-200, 1, -1e200]), st.booleans())
def test_equal_runs_are_batches_of_their_concatenation(b, n, factor, pooled):
    runs, name = (noise((b, n), n) + 3) * factor, "pooled" if pooled else "batch-means"
    got, want = sts.across_replications(runs, name), sts.interval(runs.ravel(), f"{name}:{b}")
    assert (got.method, got.n) == (want.method, want.n)
    for field in ("mean", "low", "high", "standard_error", "scale", "critical_value"):
        assert getattr(got, field) == pytest.approx(getattr(want, field), rel=1e-9, abs=0)


def test_unequal_runs_against_the_formula():
    runs = [noise(n, n) for n in (100, 700, 2000)]
    mean, squares = np.concatenate(runs).mean(), 0
    for y in runs:
        area = np.cumsum(y - y.mean()).sum()
        squares += y.size * (y.mean() - mean) ** 2 + 12 * area**2 / y.size**3
    r = sts.across_replications(runs)
    assert (r.mean, r.scale) == pytest.approx((mean, np.sqrt(squares / 5 / 2800)))


@lenient
def test_coverage_and_false_alarms():
    rng, count = np.random.default_rng(3), 1000
    results = [
        sts.across_replications(
            [AR1(0.7, rng=rng).draw(n) for n in (500, 1000, 5000)], confidence_level=0.9
        )
        for _ in range(count)
    ]
    assert abs(np.mean([r.low < 0 < r.high for r in results]) - 0.9) < 3 * np.sqrt(0.09 / count)
    assert np.mean([r.status != "ok" for r in results]) < 0.01


@pytest.mark.parametrize(
    ("runs", "status", "words"),
    [
        ([noise(2000, 1), noise(2000, 2) + 0.5], "unsettled", "disagree"),
        ([[1, 1, 1], [2, 2]], "unsettled", "disagree"),
        ([[0.1] * 3, [0.1] * 7], "constant", "constant"),
        ([[1, 2, 2, 1], [2, 1, 1, 2]], "degenerate", "zero"),
    ],
)
def test_status(runs, status, words):
    with pytest.warns(sts.TraceWarning, match=words):
        assert sts.across_replications(runs).status == status


def test_warmups():
    runs = [noise(3000, k) + 50 * (np.arange(3000) < 100 * k) for k in (1, 2)]
    lengths = [sts.warmup_length(y) for y in runs]
    r = sts.across_replications(runs, discard="auto")
    assert r.discarded == sum(lengths) >= 300
    assert r.high == sts.across_replications(y[k:] for y, k in zip(runs, lengths, strict=True)).high
    with pytest.warns(sts.TraceWarning, match="run 1, the trace has not settled"):
        sts.across_replications([runs[0], np.arange(500)], discard="auto")


def test_timed_and_stored_runs(tmp_path):
    runs, steps = [noise(400, 1), noise(400, 2)], (1, 5)
    got = sts.across_replications(runs, times=[np.arange(400) * step for step in steps])
    paths = [tmp_path / f"{step}.npy" for step in steps]
    for y, step, path in zip(runs, steps, paths, strict=True):
        np.save(path, y[:-1].repeat(step))
    want = sts.across_replications(paths)
    assert (got.low, got.high) == pytest.approx((want.low, want.high))


@pytest.mark.parametrize(
    ("runs", "options", "error", "words"),
    [
        ([[1, 2]], {}, ValueError, "at least 2 traces"),
        (noise((50, 3)), {}, ValueError, r"table\.T"),
        ({"a": [1, 2]}, {}, TypeError, "dict"),
        ([1.0, [2.0, 3.0]], {}, TypeError, "run 0"),
        ([[1, 2], [1]], {}, ValueError, "run 1: too few"),
        ([[1, 2], [1, np.nan]], {}, ValueError, "run 1.*index 1"),
        ([[1, 2], np.eye(3)], {}, ValueError, "one series"),
        ([[1, 2], [3, 4]], {"method": "pooled:5"}, ValueError, "pooled:5"),
        ([[1, 2], [3, 4]], {"times": [[0, 1]]}, ValueError, "each of the 2 runs"),
    ],
)
def test_bad_input(runs, options, error, words):
    with pytest.raises(error, match=words):
        sts.across_replications(runs, **options)
