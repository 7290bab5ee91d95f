"""The accumulator, and its saved form."""

import copy
from decimal import Decimal

import numpy as np
import pytest
from common import DATA, named, noise, scales
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import stskernels as sts

Y = sts.models.AR1(0.9, rng=1).draw(300_001) + 1e6
T = 1.7e9 + np.cumsum(np.random.default_rng(2).exponential(size=Y.size))
FEW = ["permuted-weighted-area:5", "batch-means:30", "maximum", "spectral:10"]


def fed(y, times=None, cuts=(), acc=None):
    acc = acc or sts.Accumulator()
    for lo, hi in zip([0, *cuts], [*cuts, len(y)], strict=True):
        acc.update(y[lo:hi], times=None if times is None else times[lo:hi])
    return acc


def answers(acc, methods=FEW, **options):
    return np.array([acc.interval(method, **options).scale for method in methods])


@pytest.mark.parametrize("times", [None, T[:65_536]])
def test_exact_while_every_value_has_a_block(times):
    acc, methods = fed(Y[:65_536], times, [1, 500]), [*named(5), "auto"]
    assert [acc.interval(m) for m in methods] == sts.intervals(Y[:65_536], methods, times=times)


@pytest.mark.parametrize("n", [65_537, 131_072, 131_073, 300_001])
@pytest.mark.parametrize("timed", [False, True])
def test_mean_is_exact_and_scale_close(n, timed):
    times = T[:n] if timed else None
    acc = fed(Y[:n], times, [1000])
    result = acc.interval()
    assert result.mean == pytest.approx(sts.interval(Y[:n], times=times).mean, rel=0, abs=2e-10)
    assert (result.n, acc.n) == (n, n)
    assert 32_768 <= acc._summary.blocks <= 65_536
    assert_allclose(answers(acc), scales(Y[:n], FEW, times=times), rtol=0.01)


@pytest.mark.parametrize("phi", [0, 0.9])
def test_median_error_is_under_one_percent(phi):
    methods = [name for name in named(30) if not ("permuted" in name and "maximum" in name)]
    methods = [*methods, "permuted-maximum:8", "permuted-standardized-maximum:8"]
    errors = []
    for seed in range(15):
        y = sts.models.AR1(phi, rng=seed).draw(1_100_000)
        errors.append(answers(fed(y), methods) / scales(y, methods) - 1)
    medians = dict(zip(methods, np.median(np.abs(errors), axis=0), strict=True))
    assert max(medians.values()) < 0.01, medians


@given(st.lists(st.integers(0, Y.size), max_size=8), st.booleans())
def test_cuts_matter_only_by_rounding(cuts, timed):
    times = T if timed else None
    assert_allclose(answers(fed(Y, times, sorted(cuts))), answers(fed(Y, times)), rtol=1e-9)


@pytest.mark.parametrize("timed", [False, True])
def test_single_numbers(timed):
    y, times, acc = Y[:80_000], T[:80_000] if timed else None, sts.Accumulator()
    for k, value in enumerate(y):
        acc.update(value, times=times[k] if timed else None)
    assert_allclose(answers(acc), answers(fed(y, times)), rtol=1e-9)


def test_dates_and_end():
    start, acc = np.datetime64("2025-01-01T00:00:00"), sts.Accumulator()
    acc.update([1, 5], times=start + np.array([0, 30]))
    acc.update(2, times=start + 40)
    assert acc.interval("area").mean == 2
    assert acc.interval("area", end=np.datetime64("2025-01-01T00:01:20")).mean == 2
    acc.update(10, times=start + 80, end=start + 160)
    assert acc.interval("area").mean == 6
    with pytest.raises(ValueError, match="decrease at index 4"):
        acc.update(1, times=start + 100)


def test_a_query_changes_nothing():
    asked, left = fed(Y[:100_000], cuts=[99_000]), fed(Y[:100_000], cuts=[99_000])
    answers(asked)
    assert (answers(fed(Y[100_000:], acc=asked)) == answers(fed(Y[100_000:], acc=left))).all()


@pytest.mark.parametrize("held", [100, 65_536, 100_000])
@pytest.mark.parametrize("size", [1, 10, 9000, 70_000])
@pytest.mark.parametrize("timed", [False, True])
def test_a_refused_update_changes_nothing(held, size, timed, small_chunks):
    acc = fed(Y[:held], T[:held] if timed else None)
    before, bad = answers(acc), np.append(Y[: size - 1], np.nan)
    with pytest.raises(ValueError, match=f"index {held + size - 1} is NaN"):
        acc.update(bad if size > 1 else np.nan, times=T[held : held + size] if timed else None)
    with pytest.raises(ValueError, match="every update or in none"):
        acc.update(1.0, times=None if timed else 5.0)
    assert acc.n == held
    assert (answers(acc) == before).all()


@pytest.mark.parametrize("cuts", [[0], [10], [40_000, 80_000], [299_990], [100_001, 200_003]])
@pytest.mark.parametrize("timed", [False, True])
def test_concatenate(cuts, timed):
    times = np.split(T, cuts) if timed else [None] * (len(cuts) + 1)
    pieces = [fed(y, t) for y, t in zip(np.split(Y, cuts), times, strict=True)]
    sizes, joined = [piece.n for piece in pieces], pieces[0]
    for piece in pieces[1:]:
        joined = joined.concatenate(piece)
    whole = fed(Y, T if timed else None)
    assert joined.interval().mean == pytest.approx(whole.interval().mean, rel=0, abs=2e-10)
    assert_allclose(answers(joined), answers(whole), rtol=0.01)
    joined.update(0.0, times=T[-1] if timed else None)
    assert joined.n == Y.size + 1
    assert [piece.n for piece in pieces] == sizes


def test_short_pieces_join_exactly():
    joined = fed(Y[:100]).concatenate(fed(Y[100:777]))
    assert joined.interval("maximum") == sts.interval(Y[:777], "maximum")
    assert copy.copy(joined)._values is not joined._values
    with pytest.raises(ValueError, match="decrease"):
        fed(Y[:9], T[9:18]).concatenate(fed(Y[:9], T[:9]))
    with pytest.raises(ValueError, match="both or neither"):
        fed(Y[:9], T[:9]).concatenate(joined)


def test_discard_rounds_up_to_a_block():
    result = fed(Y).interval("area", discard=1001)
    assert (result.discarded, result.n) == (1008, Y.size - 1008)
    assert result.mean == pytest.approx(Y[1008:].mean(), rel=0, abs=1e-9)
    assert 1001 <= fed(Y, T).interval("area", discard=1001).discarded < 1030


def test_no_discarded_value_leaks():
    y, times = np.append(np.full(10, 1e3), noise(100_000)), np.arange(100_010.0)
    times[10:] += 20_000
    assert abs(fed(y, times).interval("pooled:5", discard=10).mean) < 0.02
    y = np.append(np.full(100_000, 1e6), noise(100_000))
    assert abs(fed(y[:1]).concatenate(fed(y[1:])).interval("area", discard=100_000).mean) < 0.02


def test_a_discarded_start_does_not_decide_the_status():
    y = np.append(np.full(1000, 1e13), noise(200_000))
    exact = sts.interval(y, "pooled:5", discard=1000)
    assert fed(y).interval("pooled:5", discard=1000).scale == pytest.approx(exact.scale, rel=1e-3)
    with pytest.warns(sts.TraceWarning):
        assert fed(y * (y > 9)).interval("pooled:5", discard=1000).status == "constant"


def test_decimal_stamps_survive_a_join():
    joined = fed([1], [0.1]).concatenate(fed([2, 3], [0.2, 1.1]))
    assert joined.interval("area", end=1.1).mean == pytest.approx(1.9)
    joined.update(4, times=1.1)
    assert joined.n == 4


def test_odd_single_values():
    acc = sts.Accumulator()
    for value in (np.array(1.0), Decimal(2), np.float32(6)):
        acc.update(value)
    for value in (np.timedelta64(1, "ns"), 10**400, "1", None):
        with pytest.raises((TypeError, ValueError), match=r"real numbers|too large|sequence|text"):
            acc.update(value)
    assert acc.interval("area").mean == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discard": 1}, "after the 1 discarded.*index 2 is NaN"),
        ({"discard": 9}, "discard=9 leaves 0 of 4"),
        ({"times": iter([0, 1])}, "differ in length"),
        ({"times": [0, 1, 2, 3]}, "must be an iterator"),
        ({"axis": 1}, "axis must be 0"),
    ],
)
def test_bad_iterators(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sts.interval(iter([1, 2, 3, np.nan]), **options)


def test_statuses_and_refusals():
    with pytest.warns(sts.TraceWarning):
        assert fed(np.full(10**5, 0.1)).interval().status == "constant"
    with pytest.warns(sts.TraceWarning):
        assert fed(np.tile([0.1, 0.3], 10**5)).interval("pooled:4").status == "degenerate"
    for method, most in [("batch-means:1025", 1024), ("batched-maximum:200,p=2", 128)]:
        with pytest.raises(ValueError, match=f"too many batches.*m up to {most}"):
            fed(Y).interval(method)
    with pytest.raises(ValueError, match="too few"):
        sts.Accumulator().interval()
    with pytest.raises(ValueError, match="one series"):
        sts.Accumulator().update(noise((5, 2)))


def test_iterators():
    result = sts.interval(iter(np.array_split(Y, 1000)), "pooled:5", discard=777)
    assert (result.n, result.discarded) == (Y.size - 777, 777)
    assert result.scale == pytest.approx(sts.interval(Y[777:], "pooled:5").scale, rel=1e-3)
    timed = sts.interval(iter(Y[:50]), "area", times=iter(T[:50]), discard=2)
    assert timed == sts.interval(Y[:50], "area", times=T[:50], discard=2)


@pytest.mark.parametrize("stop", [0, 100, 70_000])
@pytest.mark.parametrize("times", [None, T, (T * 1e6).astype("M8[us]")])
def test_saved_loaded_and_continued(stop, times, tmp_path):
    head, tail = (None, None) if times is None else (times[:stop], times[stop:])
    running = fed(Y[:stop], head, [max(stop - 9, 0)])
    running.save(tmp_path / "state")
    loaded = sts.Accumulator.load(tmp_path / "state")
    assert fed(Y[stop:], tail, acc=loaded).interval() == fed(Y[stop:], tail, acc=running).interval()


def version_one(timed):
    """The values that the kept files hold."""
    k = np.arange(70_010)
    return k // 5000 % 7 * 1.5, (k * 3 + k % 2 if timed else None)


@pytest.mark.parametrize("timed", [False, True])
def test_version_one_still_loads(timed):
    y, times = version_one(timed)
    acc = sts.Accumulator.load(DATA / f"accumulator-v1-{'timed' if timed else 'plain'}.npz")
    result, exact = acc.interval("pooled:7"), sts.interval(y, "pooled:7", times=times)
    assert result.n == 70_010
    assert result.mean == pytest.approx(exact.mean, rel=1e-14)
    assert result.scale == pytest.approx(exact.scale, rel=1e-5)


def test_bad_files(tmp_path):
    path = tmp_path / "state.npz"
    fed(Y).save(path)
    good = path.read_bytes()
    with np.load(path) as data:
        entries = dict(data)
    flipped = good[:9000] + bytes([good[9000] ^ 1]) + good[9001:]
    cases = [
        (lambda: path.write_bytes(good[:5000]), "truncated"),
        (lambda: path.write_bytes(b""), "truncated"),
        (lambda: path.write_bytes(flipped), "damaged"),
        (lambda: path.write_bytes(b"1,2,3"), "not a saved accumulator"),
        (lambda: np.savez(path, y=Y), "not a saved accumulator"),
        (lambda: np.savez(path, **entries | {"version": 3}), "version 3.*upgrade"),
        (lambda: np.savez(path, **entries | {"width": 1.0}), "damaged"),
    ]
    for write, message in cases:
        write()
        with pytest.raises(ValueError, match=f"state.npz.*{message}"):
            sts.Accumulator.load(path)


def test_an_interrupted_save_keeps_the_old_file(tmp_path, monkeypatch):
    def interrupted(file, **entries):
        file.write(b"PK")
        raise KeyboardInterrupt

    fed(Y[:50]).save(tmp_path / "state")
    monkeypatch.setattr(np, "savez", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fed(Y).save(tmp_path / "state")
    assert sts.Accumulator.load(tmp_path / "state").n == 50
    assert len(list(tmp_path.iterdir())) == 1
