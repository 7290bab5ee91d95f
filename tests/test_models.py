"""The test processes, against their transition matrices and their own output."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import stskernels as sts
from stskernels import models
from stskernels._estimates._coverage import coverage

MODELS = [
    (models.MM1Chain, 0.5),
    (models.EhrenfestUrn, 10),
    (models.GeometricJump, 0.7),
    (models.AR1, -0.5),
    (models.MM1Waits, 0.5),
]


def queue_matrix(rho, top):
    matrix = np.zeros((top + 1, top + 1))
    for i in range(top + 1):
        matrix[i, min(i + 1, top)] += rho / (1 + rho)
        matrix[i, max(i - 1, 0)] += 1 / (1 + rho)
    return matrix


def jump_matrix(p):
    matrix = np.eye(200, k=-1)
    matrix[0] = (1 - p) * p ** np.arange(200)
    return matrix


URN = np.diag(1 - np.arange(9) / 9, 1) + np.diag(np.arange(1, 10) / 9, -1)


@pytest.mark.parametrize(
    ("model", "matrix"),
    [
        *((models.MM1Chain(rho), queue_matrix(rho, 100)) for rho in (0.3, 0.8, 1.0, 1.5)),
        (models.EhrenfestUrn(), URN),
        (models.GeometricJump(0.7), jump_matrix(0.7)),
    ],
)
def test_constants_solve_poissons_equation(model, matrix):
    size = len(matrix)
    law = np.linalg.solve((np.eye(size) - matrix + 1).T, np.ones(size))
    centred = np.arange(size) - law @ np.arange(size)
    potential = np.linalg.solve(np.eye(size) - matrix + law, centred)
    assert model.mean == pytest.approx(law @ np.arange(size), rel=1e-7)
    assert model.variance_constant == pytest.approx(
        law @ (centred * (2 * potential - centred)), 1e-5
    )


@pytest.mark.parametrize(("kind", "parameter"), MODELS)
def test_output_has_the_stated_mean_and_variance(kind, parameter):
    model, rng = kind(parameter, rng=1), np.random.default_rng(2)
    means = model.draw(8_000_000).reshape(4000, 2000).mean(axis=1)
    assert abs(means.mean() - model.mean) < 4 * means.std() / 4000**0.5
    assert 2000 * means.var() == pytest.approx(model.variance_constant, rel=0.1)
    first, later = model._run(rng, model._steady(rng, 100_000) * 1.0, 41)[:, [0, 40]].T
    assert abs(first.mean() - model.mean) < 4 * first.std() / 100_000**0.5
    assert first.var() == pytest.approx(later.var(), rel=0.07)


@pytest.mark.parametrize(("kind", "parameter"), MODELS)
def test_going_on(kind, parameter):
    whole, model = kind(parameter, start=3, rng=5).draw(100), kind(parameter, start=3, rng=5)
    assert_array_equal(np.concatenate([model.draw(k) for k in (1, 0, 60)]), whole[:61])
    assert (whole[0], model.state) == (3, whole[61])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: models.MM1Waits(1.0), "no steady state; got 1.0"),
        (lambda: models.MM1Waits(start=-1), "got -1"),
        (lambda: models.AR1(np.nan), "got nan"),
        (lambda: models.MM1Chain(start=101), "from 0 to 100"),
        (lambda: models.GeometricJump(start=0.5), "whole"),
        (lambda: models.AR1().draw(-1), "got -1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_journal_papers_tables_in_small():
    published = {
        "permuted-maximum:3": (0.797, 0.787),
        "batched-maximum:5": (0.674, 0.574),
        "permuted-area:4": (0.861, 1.060),
        "batch-means:5": (0.861, 1.026),
    }
    rows = coverage(models.MM1Chain(0.8), 10_000, published, 5000, confidence_level=0.9, rng=1)
    for row, (covered, half_width) in zip(rows, published.values(), strict=True):
        assert abs(row.coverage - covered) < 0.007 + 3 * row.coverage_error
        assert row.mean_half_width == pytest.approx(half_width, rel=0.04)


def test_coverage_does_not_depend_on_the_worker_count():
    one, two = (coverage(models.AR1(), 500, ["auto"], 3000, rng=1, workers=k) for k in (1, 2))
    assert one == two


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
def test_coverage_counts_a_hit_between_the_ends():
    class Recorded(models.MM1Chain):
        def _run(self, rng, states, n):
            traces.append(super()._run(rng, states, n))
            return traces[-1]

    traces, model = [], Recorded()
    (row,) = coverage(model, 2000, ["auto"], 1000, confidence_level=0.9, rng=1, workers=1)
    r = sts.interval(np.vstack(traces), axis=1, confidence_level=0.9)
    assert row.coverage == np.mean((r.low <= model.mean) & (model.mean <= r.high))
    assert row.coverage > np.mean(abs(r.mean - model.mean) <= r.half_width) + 0.01
    assert row.flagged == np.mean(r.status != "ok")
    assert row.half_width_variance == pytest.approx(r.half_width.var(ddof=1))
