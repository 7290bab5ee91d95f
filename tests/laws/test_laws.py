"""Each law against a closed form, a published value or an independent route."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from common import ROOT, named, scales, visiting
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import stskernels as sts
from stskernels._estimates._coverage import coverage
from stskernels._laws import _sampled
from stskernels._laws._quadratic import quadratic_form
from stskernels._laws._sliding import _discretised
from stskernels._methods._resolve import resolve
from stskernels.kernels._sample_maxima import sample_permuted_standardized

LEVELS = (0.90, 0.95, 0.99)


def points(method, levels=LEVELS):
    return np.array([sts.critical_value(method, confidence_level=level) for level in levels])


@pytest.mark.parametrize(
    ("method", "expected", "tolerance"),
    [
        ("permuted-weighted-area:2", (4.825983, 7.772150, 19.485727), 6e-7),
        ("permuted-weighted-area:5", (1.987615, 2.511335, 3.799024), 6e-7),
        ("permuted-area:5", (7.192504, 9.255320, 14.778027), 6e-7),
        ("overlapping-batch-means:10", (1.7600, 2.1399, 2.9505), 1e-4),
        ("spectral:10", (1.8407, 2.2342, 3.0687), 1e-4),
        ("permuted-maximum:3", (2.8961, 3.5994, 5.2600), 3e-4),
        ("permuted-maximum:5", (2.7808, 3.3955, 4.7417), 3e-4),
        ("batched-maximum:5", (2.8341, 3.4901, 4.9826), 3e-4),
        # Table 1 of the journal paper, which rounds 3.09549 up
        ("maximum", (4.129, 6.085, 14.036), 6e-4),
        ("batched-maximum:2", (3.218, 4.198, 6.979), 6e-4),
        ("permuted-maximum:2", (3.096, 3.961, 6.244), 6e-4),
    ],
)
def test_reference_values(method, expected, tolerance):
    assert_allclose(points(method), expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("method", "factor", "degrees"),
    [
        ("batched-area:3", 12**0.5, 3),
        ("weighted-area", 1, 1),
        ("batched-maximum:4,p=2", 2**0.5, 8),
        ("batched-standardized-maximum:4", 3**-0.5, 12),
        ("batch-means:7", 1, 6),
        ("pooled:7", 1, 13),
        ("orthonormal-area:4", 1, 4),
    ],
)
def test_student_laws(method, factor, degrees):
    assert_allclose(2 * stats.t.cdf(points(method) / factor, degrees) - 1, LEVELS, rtol=1e-10)


@pytest.mark.parametrize("degrees", [1, 2, 30, 10**6])
@pytest.mark.parametrize("level", [1e-3, 0.5, 0.95, 1 - 1e-6, 1 - 1e-12])
def test_craigs_integral_gives_students_law(degrees, level):
    c = quadratic_form([1 / degrees], degrees).critical_value(level)
    assert 2 * stats.t.sf(c, degrees) == pytest.approx(1 - level, rel=1e-9)


def test_closed_forms_of_the_maxima():
    g = np.array([0.01, 0.5, 0.9, 0.999])
    assert_allclose(points("maximum", g), 2 * g / np.sqrt(1 - g * g), rtol=1e-9)
    assert_allclose(points("batched-maximum:2", g), np.sqrt(8 / np.sqrt(1 - g * g) - 8), rtol=1e-9)
    x = points("permuted-maximum:2", g)  # the 2001 paper's form of the same law
    root = np.sqrt(8 / (8 + x * x))
    half = x * root * np.arctan(root) + np.arctan(x / 4) - 4 * x / (16 + x * x)
    assert_allclose(2 * half / np.pi, g, rtol=1e-10)
    tail = resolve("permuted-maximum:2")._law().tail
    assert tail(250.0001) == pytest.approx(tail(250), rel=1e-5)


@pytest.mark.parametrize("m", [2, 7, 1000])
def test_permuted_area_has_the_law_of_theorem_6_1(m):
    law = quadratic_form(np.array([1, m + 1]) / (12 * m * m), np.array([1, m - 1]))
    assert_allclose(points(f"permuted-area:{m}"), [law.critical_value(g) for g in LEVELS], 1e-10)


@pytest.mark.parametrize("m", [1, 4])
def test_cramer_von_mises_against_its_spectrum(m):
    weights = 6 / (m * np.pi**2 * np.arange(1, 1001) ** 2)
    rest = (1 - m * weights.sum()) / 1e9  # the small terms, as a constant
    law = quadratic_form(np.append(weights, rest), np.append(np.full(1000, m), 1e9))
    assert_allclose(
        points(f"batched-cramer-von-mises:{m}"), [law.critical_value(g) for g in LEVELS], 1e-8
    )


def test_absolute_maximum_against_kolmogorovs_tail():
    for level, c in zip(LEVELS, points("absolute-maximum"), strict=True):
        inside = integrate.quad(
            lambda w, c=c: 2 * stats.norm.pdf(w) * special.kolmogorov(w / c), 0, 12, epsabs=1e-12
        )
        assert inside[0] == pytest.approx(level, abs=1e-10)


def test_spectral_with_one_window_is_cramer_von_mises():
    assert_allclose(points("spectral:1"), points("cramer-von-mises") * 3**0.5, atol=1e-4)


@pytest.mark.parametrize("name", [n for n in named(4) if n.startswith(("overlapping", "spectral"))])
def test_window_laws_against_the_estimators_own_matrix(name):
    """Recover the estimator's quadratic form on white noise, and extrapolate in its length."""

    def finite(n):
        i, j = np.triu_indices(n)
        table = np.eye(n)[i] + np.eye(n)[j]
        squares = np.zeros((n, n))
        squares[i, j] = squares[j, i] = scales(table, [name], axis=1)[0] ** 2
        diagonal = np.diag(squares) / 4
        form = (squares - diagonal[:, None] - diagonal) / 2
        law = quadratic_form(np.linalg.eigvalsh(form) * n)
        return [law.critical_value(level) for level in LEVELS]

    sizes = np.array([64, 96, 144, 216])
    limit = np.polyfit(1 / sizes, [finite(n) for n in sizes], 3)[-1]
    assert_allclose(points(name), limit, atol=3e-4)


@pytest.mark.parametrize("name", ["spectral:64", "overlapping-weighted-area:64"])
def test_window_laws_for_large_m(name):
    law = resolve(name)._law()
    coarse, fine = (_discretised(64, law.h, law.partial, k).critical_value(0.99) for k in (12, 24))
    assert law.critical_value(0.99) == pytest.approx(fine + (fine - coarse) / 3, abs=5e-5)


def test_mean_of_b():
    assert resolve("maximum")._law().mean() == pytest.approx(math.sqrt(2 * math.pi) / 4, rel=1e-7)
    assert resolve("batched-maximum:2,p=2")._law().mean() == pytest.approx(3 * math.pi**0.5 / 8)


@pytest.mark.parametrize("family", ["batched", "permuted"])
def test_sampler_against_the_closed_forms(family):
    law = _sampled.sample_laws(family, 2, 50_000, seed=3)[1]
    for level in (0.5, *LEVELS, 0.999):
        exact = sts.critical_value(f"{family}-maximum:2", confidence_level=level)
        assert abs(law.critical_value(level) - exact) < 4 * law.standard_error(level) < exact / 500


def test_standardized_sampler_with_one_segment_is_chi_with_three_degrees():
    b, _, radius = sample_permuted_standardized(np.random.default_rng(1), 1000, 1).T
    assert_allclose(b, radius, rtol=1e-6)


@pytest.mark.parametrize("m", [2, 4])
def test_permuted_standardized_law_against_random_walks(m):
    """No sampler here: the estimator on white noise, whose peaks are raised so that E[b²] = 3."""
    n, name = 2048, f"permuted-standardized-maximum:{m}"
    b = scales(np.random.default_rng(m).standard_normal((10_000, n)), [name], axis=1)[0]
    b = b * math.sqrt(n)
    b += math.sqrt(3 - b.var()) - b.mean()
    for level, c in zip(LEVELS, points(name), strict=True):
        tails = 2 * stats.norm.sf(c * b)
        assert tails.mean() == pytest.approx(1 - level, abs=3 * stats.sem(tails))


def test_regenerative_law_on_a_queue():
    assert_allclose(points("regenerative"), stats.norm.isf((1 - np.array(LEVELS)) / 2))
    model = sts.models.MM1Chain(0.4)
    (row,) = coverage(model, 10_000, visiting(), 3000, confidence_level=0.9, rng=1)
    assert abs(row.coverage - 0.9) < 3.5 * math.sqrt(0.09 / 3000)


def test_standard_errors_are_honest():
    laws = [_sampled.sample_laws("permuted", 4, 1000, seed)[2] for seed in range(40)]
    spread = np.std([law.critical_value(0.95) for law in laws], ddof=1)
    assert 0.65 < spread / np.mean([law.standard_error(0.95) for law in laws]) < 1.4


@pytest.mark.parametrize(("family", "m"), _sampled.SHIPPED)
def test_shipped_laws_are_precise_and_agree_with_the_sampler(family, m):
    fresh = _sampled.sample_laws(family, m, 3000 if family == "batched" or m <= 10 else 200, seed=5)
    for p, law in fresh.items():
        shipped = _sampled.Deferred(family, m, p)
        for level, most in zip(LEVELS, (0.001, 0.001, 0.003), strict=True):
            assert 0 < shipped.standard_error(level) < most
            error = math.hypot(law.standard_error(level), shipped.standard_error(level))
            assert abs(law.critical_value(level) - shipped.critical_value(level)) < 4.5 * error
        assert np.all(np.diff([shipped.critical_value(g) for g in (0.5, 0.8, 0.999)]) > 0)


def test_shipped_laws_come_from_the_recorded_seed():
    again = _sampled.sample_laws("batched", 3)[1].critical_value(0.95)
    assert sts.critical_value("batched-maximum:3") == pytest.approx(again, rel=1e-9)
    assert (Path(_sampled.__file__).parent / _sampled.FILE_NAME).stat().st_size < 10**6


def test_a_law_that_is_not_shipped_is_sampled_reproducibly():
    value = sts.critical_value("batched-maximum:100")
    assert value == _sampled.sample_laws("batched", 100, workers=1)[1].critical_value(0.95)
    assert 1.96 / _sampled.MEAN_MAXIMUM < value < sts.critical_value("batched-maximum:32")


def test_a_level_too_far_out_for_a_sampled_law_is_refused():
    with pytest.raises(ValueError, match="too uncertain"):
        sts.critical_value("permuted-maximum:16", confidence_level=1 - 1e-15)


def test_the_projects_table_is_current():
    with open(ROOT / "tables" / "critical-values.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["confidence_level"] == "0.95"]
    assert {row["method"] for row in rows} >= {*named(4), *visiting()}
    for row in rows:
        listed = row["exact"] or row["sampled"]
        last_digit = 10.0 ** -len(listed.partition(".")[2])
        expected = pytest.approx(float(listed), abs=last_digit)
        assert sts.critical_value(row["method"]) == expected, row


def test_a_table_from_python():
    table = sts.critical_value_table(["batch-means:5", "permuted-maximum:2", "permuted-maximum:5"])
    t, mean = stats.t(4).ppf(0.975), stats.chi(4).mean() / 2
    exact = [t, 0, t * mean, t * t * (1 - mean**2)]
    assert_allclose(table.loc["batch-means:5", 0.95], exact, rtol=1e-6)
    assert_allclose(table.loc["permuted-maximum:2", 0.9], [3.096, 0, 1.940, 0.429], atol=1e-3)
    assert 0 < table.loc["permuted-maximum:5", 0.9]["standard_error"] < 0.001


def test_a_callable_weight_has_the_table_of_its_polynomial():
    own = sts.Permuted(sts.WeightedArea(lambda t: 5 * t), 4)
    table = sts.critical_value_table({"own": own}, confidence_level=0.8)
    assert table.index.tolist() == [("own", 0.8)]
    assert_allclose(
        table, sts.critical_value_table("permuted-weighted-area:4,q=0:1", confidence_level=[0.8])
    )


@pytest.mark.parametrize(
    ("methods", "level"), [("auto", 0.9), ([], 0.9), ("area", 95), ("area", [])]
)
def test_a_table_that_cannot_be_made(methods, level):
    with pytest.raises(ValueError):
        sts.critical_value_table(methods, confidence_level=level)


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda q: sts.critical_value_table(q), r"CustomScaling\(b\).*WeightedArea\(q\)"),
        (lambda q: sts.Permuted(q, 4), r"WeightedArea\(q\)"),
        (lambda q: sts.Permuted(sts.WeightedArea(q), 4, p=1), "use p=2$"),
        (lambda q: sts.critical_value("permuted-weighted-area:5,q=1,-6,6"), "q=1:-6:6"),
        (
            lambda q: sts.critical_value_table(map(sts.WeightedArea, [q, lambda t: t * t])),
            "name them in a dict",
        ),
    ],
)
def test_mistakes_with_a_weight(call, remedy):
    with pytest.raises((ValueError, TypeError), match=remedy):
        call(lambda t: t)
