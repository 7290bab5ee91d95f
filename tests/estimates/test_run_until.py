import re

import numpy as np
import pandas as pd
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


# Several measures, and going on


class Queue:
    """Three measures of one queue, in a form such as a dict."""

    def __init__(self, form=dict, rng=1):
        self.model, self.form = MM1Waits(0.5, start=0, rng=rng), form

    def __call__(self, k):
        waits = self.model.draw(k)
        return self.form({"wait": waits, "waited": waits > 0, "long": waits > 3})


@pytest.mark.parametrize("form", [dict, pd.DataFrame, lambda d: np.column_stack([*d.values()])])
def test_the_run_waits_for_every_measure(form):
    r = sts.run_until(Queue(form), relative_precision=0.05)
    assert r.names in (("wait", "waited", "long"), ())
    assert bool(r.names) == (form in (dict, pd.DataFrame))
    assert np.all((r.half_width <= 0.05 * r.mean) & (r.status == "ok"))
    assert r.half_width[2] > 0.04 * r.mean[2]
    assert len(set(r.n + r.discarded)) == 1


def test_a_dict_names_the_measures_to_wait_for():
    r = sts.run_until(
        Queue(), relative_precision={"waited": 0.05}, absolute_precision={"wait": 0.2}
    )
    assert r.half_width[0] <= 0.2
    assert r.half_width[1] <= 0.05 * r.mean[1]
    assert r.half_width[2] > 0.1 * r.mean[2]
    with pytest.raises(
        ValueError, match="'wiat', which is not one of the measures; there are 'wait'"
    ):
        sts.run_until(Queue(), relative_precision={"wiat": 0.05})


def test_only_the_measures_that_fall_short_are_budget_exhausted():
    with pytest.warns(sts.TraceWarning, match="in series 'long', stopped at max_n=60000"):
        r = sts.run_until(Queue(), relative_precision={"waited": 0.05, "long": 0.01}, max_n=60_000)
    assert r.status.tolist() == ["ok", "ok", "budget-exhausted"]


def test_each_measure_covers():
    rng, truth = np.random.default_rng(1), np.array([1, 0.5, 0.5 * np.exp(-1.5)])
    found = [sts.run_until(Queue(rng=rng), relative_precision=0.15) for _ in range(200)]
    assert np.mean([(r.low < truth) & (truth < r.high) for r in found], axis=0).min() > 0.915


@pytest.mark.parametrize(("statistic", "truth"), [("q0.99", 2 * np.log(50)), ("sd", 3**0.5)])
def test_any_statistic_in_fixed_memory(statistic, truth, monkeypatch):
    monkeypatch.setattr("tempfile.TemporaryFile", None)
    r = sts.run_until(MM1Waits(0.5, rng=1).draw, relative_precision=0.02, statistic=statistic)
    assert r.n > 10**5
    assert abs(r.mean - truth) < 1.5 * r.half_width <= 0.03 * r.mean


def test_min_n_outlasts_a_plateau():
    plateau = np.random.default_rng(2).normal(5, 1, 20_000)
    assert sts.run_until(Source(9, plateau), relative_precision=0.05).mean < 6
    r = sts.run_until(Source(9, plateau), relative_precision=0.05, min_n=100_000)
    assert r.low < 9 < r.high


@pytest.mark.parametrize("discard", [0, 5000, 300_001])
def test_a_count_to_discard_is_kept_to(discard):
    r = sts.run_until(Source(1, [1e300] * discard), absolute_precision=0.005, discard=discard)
    assert (r.discarded, r.status) == (discard, "ok")
    assert abs(r.mean - 1) < 0.01


def test_a_run_goes_on_from_a_checkpoint(tmp_path):
    queue, acc = Queue(), sts.Accumulator(columns=["wait", "long"], quantiles=True)
    options = {"relative_precision": {"wait": 0.02}, "statistic": "q0.9", "discard": 500}
    with pytest.warns(sts.TraceWarning, match="max_n=90000"):
        sts.run_until(queue, accumulator=acc, max_n=90_000, **options)
    acc.save(tmp_path / "run")
    acc = sts.Accumulator.load(tmp_path / "run")
    assert acc.n == 90_000
    r = sts.run_until(queue, accumulator=acc, **options)
    assert (r.status[0], r.n[0] + r.discarded[0]) == ("ok", acc.n)
    whole = Queue()(acc.n)["wait"]
    assert acc.interval().mean[0] == pytest.approx(whole.mean())
    assert r.mean[0] == pytest.approx(np.quantile(whole[r.discarded[0] :], 0.9), abs=0.005)
    again = sts.run_until(lambda k: 1 / 0, accumulator=acc, **options)  # which draws nothing
    assert again.mean[0] == r.mean[0]


def test_a_checkpoint_is_no_way_round_the_shortest_run():
    options = {"absolute_precision": 100, "max_n": 3000}
    assert sts.run_until(AR1(0.98, rng=1).draw, **options).status == "ok"
    with pytest.warns(sts.TraceWarning, match="too few values yet"):
        sts.run_until(AR1(0.98, rng=1).draw, accumulator=sts.Accumulator(), **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_n": 10, "max_n": 5}, "min_n"),
        ({"discard": 10, "max_n": 5}, "max_n"),
        ({"accumulator": []}, "must be an Accumulator"),
        ({"accumulator": sts.Accumulator(), "statistic": "q0.5"}, "quantiles=True"),
        ({"accumulator": sts.Accumulator(columns=2)}, "2 columns"),
        ({"absolute_precision": {"x": 1}}, "for one series, give a number"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        sts.run_until(np.ones, **{"absolute_precision": 1, **options})


def test_progress_towards_the_precision(capsys):
    sts.run_until(Queue(), relative_precision=0.05, progress=True)
    assert re.search(r"100%.*half-width of long: 0\.\d+ × the target", capsys.readouterr().err)
