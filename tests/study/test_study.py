"""A study: its labels, its one reading and one cut, and each of its questions."""

import gc
import math
import tempfile

import numpy as np
import pandas as pd
import pytest
from common import noise, unit_ar
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import stskernels as sts
from stskernels._files import _spill

ENDS = ["estimate", "low", "high"]


def tidy(make, designs=(4, 5, 10), runs=3):
    """`make(design, rep)` gives a run's values, or its columns."""
    parts = []
    for design in designs:
        for rep in range(runs):
            own = make(design, rep)
            own = own if isinstance(own, dict) else {"y": own}
            parts.append(pd.DataFrame(own).assign(servers=design, rep=rep))
    return pd.concat(parts, ignore_index=True)


def apart(design, rep):
    return noise(2000, [design, rep]) + design


def together(design, rep):
    return noise(2000, rep) + 0.1 * noise(2000, [design, rep]) + design


def study_of(frame, **options):
    return sts.Study(frame, by="servers", runs="rep", **options)


def runs_of(frame, design):
    return [run.y.to_numpy() for _, run in frame[frame.servers == design].groupby("rep")]


def width(table):
    return (table.high - table.low).to_numpy()


@pytest.mark.parametrize("labels", [[4, 5, 10], [0.5, 2.25, 1.0], ["b", "a", "c"], [True, False]])
@pytest.mark.parametrize("form", ["frame", "csv", "parquet"])
def test_labels_keep_their_names_and_types(labels, form, tmp_path):
    frame = tidy(apart, range(len(labels)))
    data = frame = frame.assign(servers=np.array(labels)[frame.servers])
    if form != "frame":
        data = tmp_path / "study"
        getattr(frame, f"to_{form}")(data, index=False)
    study = study_of(data)
    table = study.summary(["mean", "sd"])
    assert table.index.names == ["servers", "series", "statistic"]
    assert [(type(x), x) for x in table.index.unique(0).tolist()] == [(type(x), x) for x in labels]
    expected = frame.y[frame.servers == labels[1]].mean()
    assert table.loc[labels[1]].estimate.iloc[0] == pytest.approx(expected)
    assert study.rank(best="min").index.tolist() == labels
    assert study.compare(baseline=labels[1]).index.tolist() == labels[:1] + labels[2:]


def test_texts_that_look_like_numbers_stay_texts():
    frame = tidy(apart).astype({"servers": str})
    assert study_of(frame).summary().index.unique(0).tolist() == ["4", "5", "10"]


def test_a_file_is_read_once(tmp_path):
    frame = tidy(apart)
    path = tmp_path / "study.csv"
    frame.to_csv(path, index=False)
    study = study_of(path)
    path.unlink()
    pd.testing.assert_frame_equal(study.summary("q0.9"), study_of(frame).summary("q0.9"))


@pytest.mark.parametrize("ending", ["close", "with", "collect"])
def test_temporary_files_are_freed(ending, tmp_path, monkeypatch):
    opened = []
    make = tempfile.TemporaryFile

    def watched(*arguments, **options):
        opened.append(make(*arguments, **options))
        return opened[-1]

    monkeypatch.setattr(_spill, "MEMORY", 1000)
    monkeypatch.setattr(tempfile, "TemporaryFile", watched)
    tidy(apart).to_csv(tmp_path / "study.csv", index=False)
    study = study_of(tmp_path / "study.csv")
    assert study.rank(best="max").index[0] == 10
    assert opened and not all(file.closed for file in opened)
    if ending == "collect":
        del study
        gc.collect()
    elif ending == "close":
        study.close()
    else:
        with study:
            pass
    assert all(file.closed for file in opened)
    if ending != "collect":
        with pytest.raises(ValueError, match="closed"):
            study.summary()


def test_every_question_gets_the_same_rows():
    def make(design, rep):
        start = 30 * np.exp(-np.arange(2000) / (10 * design))
        return {"y": together(design, rep) + start, "z": noise(2000, [1, design, rep]) + 9}

    study = study_of(tidy(make), discard="auto")
    table = study.summary(["mean", "variance", "q0.5"])
    cuts = table.discarded.groupby(level=0)
    assert (cuts.nunique() == 1).all() and 300 < cuts.first()[4] < cuts.first()[10]
    means = table.estimate.xs(("y", "mean"), level=[1, 2])
    function = study.function_of_means(lambda y, z: y + 0 * z)
    assert function.discarded.tolist() == cuts.first().tolist()
    assert function.estimate.tolist() == pytest.approx(means.tolist())
    for paired in (False, True):
        ranked = study.rank("y", best="min", paired=paired)
        assert ranked.estimate.tolist() == pytest.approx(means.tolist())
        gaps = study.compare("y", paired=paired).estimate
        assert gaps.tolist() == pytest.approx((means - means[4]).tolist()[1:])


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("statistic", ["mean", "sd", "q0.9", "above:5"])
def test_compare_and_rank_are_those_of_the_functions(statistic, paired):
    frame = tidy(together, (4, 5))
    study = study_of(frame)
    asked = {"statistic": statistic, "paired": paired}
    row = study.compare(**asked).loc[5]
    found = sts.compare(runs_of(frame, 5), runs_of(frame, 4), **asked)
    assert row[ENDS].tolist() == pytest.approx([found.mean, found.low, found.high])
    ranked = sts.rank(frame, by="servers", runs="rep", best="max", **asked)
    ends = ["low", "high"]
    assert study.rank(best="max", **asked)[ends].values == pytest.approx(ranked[ends].values)


def test_paired_runs_are_matched_by_label():
    frame = tidy(together)
    order = np.where(frame.servers == 5, -frame.rep, frame.rep)
    shuffled = frame.iloc[np.lexsort([order, frame.servers])]
    paired = study_of(frame).compare(paired=True)
    pd.testing.assert_frame_equal(study_of(shuffled).compare(paired=True), paired)
    assert (width(paired) < 0.2 * width(study_of(frame).compare())).all()


def test_paired_runs_may_differ_in_length():
    def make(design, rep):
        waits = sts.models.MM1Waits(0.5 + design / 1000, rng=rep).draw(20_000)
        return waits[: 20_000 - 3 * design * rep]

    study = study_of(tidy(make, (0, 10)))
    paired = study.compare(paired=True)
    assert paired.low[10] < 0.51 / 0.49 - 1 < paired.high[10]
    assert width(paired) < 0.4 * width(study.compare())


def test_a_run_without_a_partner_is_named():
    frame = tidy(together)
    study = study_of(frame[(frame.servers != 5) | (frame.rep != 1)])
    for ask in (study.compare, lambda **options: study.rank(best="min", **options)):
        with pytest.raises(ValueError, match=r"rep 1.*partner|partner.*rep 1"):
            ask(paired=True)
    assert len(study.compare()) == 2


def fieller(a, b, critical):
    """The ends of the ratio of two independent means, from the quadratic."""
    variances = [critical**2 * x.var(ddof=1) / x.size for x in (a, b)]
    terms = [b.mean() ** 2 - variances[1], -2 * a.mean() * b.mean(), a.mean() ** 2 - variances[0]]
    return np.sort(np.roots(terms))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sampled_from([-7, -2, 0.1, 3, 9]), st.sampled_from([-3, -1.5, 1.5, 4]))
def test_a_relative_change_is_fiellers(mean, base):
    a = noise(20, 1) + mean
    b = noise(20, 2) + base
    study = study_of(tidy(lambda d, rep: [(b, a)[d][rep]], (0, 1), 20), method="batch-means")
    row = study.compare(relative=True).loc[1]
    assert row.estimate == pytest.approx(a.mean() / b.mean() - 1)
    assert [row.low + 1, row.high + 1] == pytest.approx(fieller(a, b, stats.t.ppf(0.975, 19)))


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("base", [0, 0.001, -0.01])
def test_a_relative_change_from_near_zero_is_flagged_and_has_no_ends(base, paired):
    def make(design, rep):
        y = noise(2000, rep if paired else [7, design, rep])
        return (y - y.mean() + base) * design

    with pytest.warns(sts.TraceWarning, match="standard errors of zero"):
        row = study_of(tidy(make, (1, 2))).compare(relative=True, paired=paired).loc[2]
    assert (row.status, row.low, row.high) == ("nonlinear", -math.inf, math.inf)


def test_running_as_much_as_is_needed_gives_the_precision():
    def study(n, seed):
        rng = np.random.default_rng(seed)
        return study_of(tidy(lambda *_: unit_ar(rng, n, 0.5) + 10, range(12)))

    asked = {"statistic": ["mean", "sd"], "relative_precision": 0.001}
    needed = study(1000, 1).summary(**asked).needed.xs("mean", level=2).mean()
    again = study(round(1000 * needed), 2).summary(**asked).needed
    assert needed > 20 and again.xs("mean", level=2).mean() == pytest.approx(1, abs=0.2)
    assert (again.xs("sd", level=2) > 10).all()


def test_an_interval_of_no_width_needs_nothing_more():
    frame = tidy(lambda design, rep: np.maximum(noise(2000, rep) - 1, 0), [1])
    assert study_of(frame).summary("q0.5", relative_precision=0.1).needed.tolist() == [0]


def test_a_function_pools_runs_and_serves_as_a_column():
    def make(design, rep):
        m = noise(4000, [design, rep]) * design
        return {"m2": m**2, "m4": m**4}

    def binder(m2, m4):
        return 1 - m4 / (3 * m2**2)

    frame = tidy(make)
    study = study_of(frame)
    table = study.function_of_means(binder)
    means = frame.groupby("servers").mean()
    assert table.estimate.tolist() == pytest.approx(binder(means.m2, means.m4).tolist())
    # For normal values, n times the variance of the cumulant is 24/9.
    assert table.standard_error.mean() == pytest.approx(math.sqrt(24 / 9 / 12_000), rel=0.25)
    named = study.function_of_means(lambda a, b: binder(b, a), columns=["m4", "m2"])
    assert named[ENDS].values == pytest.approx(table[ENDS].values)
    gaps = table.estimate - table.estimate[4]
    assert study.compare(binder).estimate.tolist() == pytest.approx(gaps.tolist()[1:])
    assert study.rank(lambda m2: math.sqrt(m2), best="max").candidate.tolist() == [1, 0, 0]


def test_a_function_is_no_surer_paired_than_its_bend_allows():
    def make(design, rep):
        return {"y": noise(300, rep) + 0.5 + design / 100}

    study = study_of(tidy(make, (0, 1), 2))
    own = width(study.function_of_means(lambda y: y**2))[0]
    assert width(study.compare(lambda y: y**2, paired=True)) > 0.05 * own


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda study: study.compare(), "several series, 'y'.*'z'"),
        (lambda study: study.compare("w"), "no series 'w'; it has 'y'"),
        (lambda study: study.compare("y", baseline=6), "baseline 6 is not one.*4, 5"),
        (lambda study: study.summary("median"), "q0"),
        (lambda study: study.function_of_means(lambda y, w: y), "no series 'w'"),
        (lambda study: study.function_of_means(lambda *means: 1), "columns="),
        (lambda study: study.rank(lambda y: y, best="min", statistic="sd"), "leave statistic out"),
        (lambda study: study.rank("y", best="least"), "'min'"),
    ],
)
def test_bad_questions(ask, words):
    study = study_of(tidy(lambda *run: {"y": apart(*run), "z": together(*run)}))
    with pytest.raises((ValueError, TypeError), match=words):
        ask(study)


def test_one_bad_group_spoils_only_its_own_row_but_no_decision():
    frame = tidy(apart)
    frame.loc[7000, "y"] = np.nan
    study = study_of(frame)
    with pytest.warns(sts.TraceWarning):
        assert study.summary().status.tolist() == ["ok", "invalid", "ok"]
    with pytest.raises(ValueError, match="5"):
        study.rank(best="min")


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize("statistic", ["q0.9", "above:1.3"])
def test_only_the_values_can_halt_and_not_their_indicator(statistic):
    rng = np.random.default_rng(3)
    frame = tidy(lambda *_: unit_ar(rng, 190, 0.9), range(25), 30)
    assert "halted" not in study_of(frame).summary(statistic).status.tolist()
    halted = noise((3, 2000))
    halted[1, 1200:] = halted[1, 1199]
    assert sts.across_replications(list(halted), "auto", statistic=statistic).status == "halted"
