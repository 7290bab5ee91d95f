import numpy as np
import pytest

import stskernels as sts
from stskernels.models import AR1, MM1Waits


class Source:
    """Independent normal values after a given start, with a record of what was asked."""

    def __init__(self, mean, start=()):
        self.mean, self.start, self.asked = mean, np.array(start, float), []
        self.rng = np.random.default_rng(1)

    def __call__(self, k):
        head = self.start[sum(self.asked) :][:k]
        self.asked.append(k)
        return np.r_[head, self.rng.normal(self.mean, 1, k - head.size)]


def test_coverage_and_length_on_a_queue():
    rng, count, truth = np.random.default_rng(6), 300, MM1Waits(0.5)
    results = [
        sts.run_until(
            MM1Waits(0.5, start=0, rng=rng).draw, relative_precision=0.08, confidence_level=0.9
        )
        for _ in range(count)
    ]
    assert all(r.status == "ok" and r.half_width <= 0.08 * r.mean for r in results)
    assert np.mean([r.low < 1 < r.high for r in results]) > 0.9 - 3 * np.sqrt(0.09 / count)
    ideal = truth.variance_constant * (1.645 / 0.08) ** 2
    assert ideal < np.mean([r.n + r.discarded for r in results]) < 1.5 * ideal


def test_either_precision_is_enough_and_calls_stay_small():
    draw = Source(0)
    r = sts.run_until(draw, relative_precision=0.01, absolute_precision=0.001)
    assert 0.0005 < r.half_width <= 0.001
    assert r.n + r.discarded == sum(draw.asked)
    assert max(draw.asked) <= 2**18 < r.n / 10


def test_the_warmup_is_removed():
    r = sts.run_until(AR1(0.999, start=5000, rng=1).draw, absolute_precision=5)
    assert r.discarded > 4000
    assert r.low < 0 < r.high


@pytest.mark.parametrize("length", [1000, 5900, 100_000])
def test_a_constant_start_is_never_precision(length):
    r = sts.run_until(Source(5.02, [5] * length), relative_precision=0.05)
    assert r.discarded >= length
    assert r.standard_error * np.sqrt(r.n) > 0.7


@pytest.mark.parametrize(
    ("draw", "words"),
    [(Source(0), "absolute_precision"), (Source(-1), "times as many"), (np.ones, "constant")],
)
def test_the_budget(draw, words):
    with pytest.warns(sts.TraceWarning, match=f"max_n=70000.*{words}") as caught:
        r = sts.run_until(draw, relative_precision=0.001, max_n=7e4)
    assert (r.status, r.n + r.discarded, len(caught)) == ("budget-exhausted", 70_000, 1)


@pytest.mark.parametrize(
    ("draw", "options", "error", "words"),
    [
        ([1, 2], {}, TypeError, "function"),
        (np.ones, {"absolute_precision": None}, ValueError, "give relative_precision"),
        (np.ones, {"relative_precision": 5}, ValueError, r"0\.05"),
        (np.ones, {"absolute_precision": np.nan}, ValueError, "nan"),
        (np.ones, {"absolute_precision": "1"}, TypeError, "'1'"),
        (np.ones, {"max_n": 1}, ValueError, "max_n"),
        (np.ones, {"max_n": None}, TypeError, "max_n"),
        (lambda k: [], {}, ValueError, r"draw\(1024\)"),
        (Source(0, [0] * 1500 + [np.nan]), {}, ValueError, "index 1500"),
    ],
)
def test_bad_input(draw, options, error, words):
    with pytest.raises(error, match=words):
        sts.run_until(draw, **{"absolute_precision": 1, **options})


def test_stopping_is_paid_for():
    r = sts.run_until(MM1Waits(0.5, rng=3).draw, relative_precision=0.1)
    y = MM1Waits(0.5, rng=3).draw(r.n + r.discarded)[r.discarded :]
    plain = sts.interval(y)
    assert (r.mean, r.standard_error) == pytest.approx((plain.mean, plain.standard_error))
    cells = y.repeat(256).reshape(256, -1).mean(axis=1).var() / plain.standard_error**2
    margin = np.sqrt(plain.critical_value / 1.959964) * max(200 / cells, 1) ** 0.25
    room = 0.1 * r.mean / plain.half_width
    assert room >= margin > 1.01
    arms = np.array([plain.mean - plain.low, plain.high - plain.mean])
    assert [r.mean - r.low, r.high - r.mean] == pytest.approx(min(room, margin**2) * arms)


def test_a_loose_precision_does_not_stop_a_queue_early():
    rng, count = np.random.default_rng(7), 300
    results = [
        sts.run_until(
            MM1Waits(0.8, start=0, rng=rng).draw, relative_precision=0.4, confidence_level=0.9
        )
        for _ in range(count)
    ]
    assert np.mean([r.low < 4 < r.high for r in results]) > 0.85


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_a_heavy_tail_is_not_waited_out():
    rng = np.random.default_rng(1)
    results = [
        sts.run_until(lambda k: rng.pareto(1.2, k), relative_precision=0.3, max_n=50_000)
        for _ in range(60)
    ]
    assert np.mean([r.status == "ok" for r in results]) < 0.25


def test_a_draw_that_replays_its_seed_is_flagged():
    def draw(k):
        return sts.models.MM1Waits(0.5, start=0, rng=1).draw(k)

    with pytest.warns(sts.TraceWarning, match="starts afresh with one seed"):
        assert sts.run_until(draw, relative_precision=0.1).status == "duplicated"
