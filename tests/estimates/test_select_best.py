"""`select_best`."""

import dataclasses
import tracemalloc

import numpy as np
import pytest

import stskernels as sts


def shifted(offset, rng, phi=0.5, start=None):
    model = sts.models.AR1(phi, rng=rng, start=start)
    return lambda n: model.draw(n) + offset


def test_those_behind_leave_early():
    means, asked = {"far": -5, "best": 1, "near": 0.97}, dict.fromkeys(["far", "best", "near"], 0)

    def counted(key, draw):
        def each(n):
            asked[key] += n
            return draw(n)

        return each

    systems = {k: counted(k, shifted(m, seed)) for seed, (k, m) in enumerate(means.items())}
    chosen = sts.select_best(systems, indifference=0.02, best="max")
    assert (chosen.best, chosen.status, chosen.candidates) == ("best", "ok", ("best",))
    assert chosen.n == asked and 5 * asked["far"] < asked["near"] == asked["best"]
    assert chosen.means == pytest.approx(means, abs=0.2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        chosen.best = "far"


def test_the_level_holds_on_queues_that_differ_in_load():
    """Here the slower queue is also the noisier, and looks best when it first looks calm."""
    rng, right = np.random.default_rng(1), 0
    for _ in range(200):
        queues = {rho: sts.models.MM1Waits(rho, start=0, rng=rng).draw for rho in (0.8, 0.75)}
        right += sts.select_best(queues, indifference=1, best="min").best == 0.75
    assert right / 200 > 0.95 - 2 * 0.0154


def test_a_warm_up_does_not_decide():
    systems = {"late": shifted(0, 1, 0.99, start=5000), "steady": shifted(3, 2, 0.99)}
    assert sts.select_best(systems, indifference=1, best="min").best == "late"


def test_an_exact_tie_ends():
    chosen = sts.select_best({k: shifted(0, 1) for k in "abc"}, indifference=0.1, best="min")
    assert (chosen.best, chosen.status) == ("a", "ok")


@pytest.mark.parametrize("best", ["min", "max"])
def test_a_flagged_run_neither_leaves_nor_puts_out_nor_holds_up_the_rest(best):
    systems = {"flat": lambda n: np.full(n, -100.0), "min": shifted(0, 1), "max": shifted(5, 2)}
    with pytest.warns(sts.TraceWarning, match="in system 'flat', the trace is constant"):
        chosen = sts.select_best(systems, indifference=1, best=best, max_n=50_000)
    assert chosen.status == "budget-exhausted" and set(chosen.candidates) == {"flat", best}
    assert 49_998 < sum(chosen.n.values()) <= 50_000 and min(chosen.n.values()) < 3000


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_memory_is_fixed():
    def race(max_n):
        tied = {k: shifted(0, k) for k in range(2)}
        return sts.select_best(tied, indifference=1e-6, best="min", max_n=max_n)

    race(10**6)
    tracemalloc.start()
    try:
        assert race(10**7).status == "budget-exhausted"
        assert tracemalloc.get_traced_memory()[1] < 12e6
    finally:
        tracemalloc.stop()


def test_progress(capsys):
    systems = {k: shifted(k, k) for k in range(3)}
    sts.select_best(systems, indifference=0.5, best="min", progress=True)
    assert "1 of 3 left" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("draw", "options", "error", "words"),
    [
        (lambda n: 1 / 0, {}, ZeroDivisionError, "in system 'b'"),
        (lambda n: np.ones(3), {}, ValueError, r"in system 'b': draw\(1024\)"),
        (lambda n: np.full(n, np.nan), {}, ValueError, "in system 'b': the value at index 0"),
        ([1, 2], {}, TypeError, "system 'b' must be a function.*call rank"),
        (np.ones, {"indifference": 0}, ValueError, "indifference"),
        (np.ones, {"best": "lowest"}, ValueError, "'min' or 'max'"),
        (np.ones, {"max_n": 3}, ValueError, "max_n"),
    ],
)
def test_errors(draw, options, error, words):
    with pytest.raises(error, match=words):
        sts.select_best(
            {"a": shifted(0, 1), "b": draw}, **{"indifference": 1, "best": "min"} | options
        )


def test_a_draw_that_replays_its_seed_is_refused():
    draws = {"good": sts.models.AR1(rng=1).draw, "bad": lambda k: sts.models.AR1(rng=2).draw(k)}
    with pytest.raises(ValueError, match=r"system 'bad'.*one seed"):
        sts.select_best(draws, indifference=0.1, best="min")
