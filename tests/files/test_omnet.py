"""OMNeT++: a vector is known by its module and name, and a run by its id."""

import numpy as np
import pytest
from common import heard, noise

import stskernels as sts

HEADER = "run,type,module,name,attrname,attrvalue,value,vectime,vecvalue\n"


def values(level, repetition, n=100):
    return level + noise(n, repetition)


def records(run, config, repetition, y, **variables):
    lines = [f"runattr,,,configname,{config},,,", f"runattr,,,repetition,{repetition},,,"]
    lines += [f"runattr,,,network,Net{config},,,"]
    lines += [f"itervar,,,{name},{value},,," for name, value in variables.items()]
    times = " ".join(map(str, range(len(y))))
    lines.append(f'vector,Net.q,delay:vector,,,,"{times}","{" ".join(map(str, y.tolist()))}"')
    return "".join(f"{run},{line}\n" for line in lines)


@pytest.fixture
def export(tmp_path):
    def write(*runs):
        (tmp_path / "x.csv").write_text(HEADER + "".join(runs))
        return tmp_path / "x.csv"

    return write


LEVELS = {"Small": 10, "Large": 200}
RUNS = [records(f"{name}-{k}", name, k, values(LEVELS[name], k)) for name in LEVELS for k in (0, 1)]
POOLED = [np.mean([values(level, k) for k in (0, 1)]) for level in LEVELS.values()]


def test_runs_are_never_joined_end_to_end(export):
    path = export(*RUNS)
    table, notes = heard(path)
    assert list(table["n"]) == [100] * 4
    assert "by= those that vary of 'configname'" in notes
    table, notes = heard(path, runs="repetition")
    assert list(table["mean"]) == pytest.approx(POOLED)
    assert "differ in 'configname' are kept apart" in notes
    assert "the pooled runs differ in 'configname'" in heard(path, runs="run")[1]


@pytest.mark.parametrize(("by", "first"), [("configname", "Small"), ("network", "NetSmall")])
def test_an_attribute_labels_the_vectors(export, by, first):
    table = sts.Study(export(*RUNS), by=by, runs="repetition").summary()
    assert table.index[0] == ("Net.q delay:vector", first, "value", "mean")
    assert list(table.estimate) == pytest.approx(POOLED)


def test_a_label_that_parts_nothing_is_not_shown(export):
    for runs, options in [(RUNS[:1], {}), (RUNS[:2], {"runs": "repetition"})]:
        assert sts.Study(export(*runs), **options).summary().index.names == [
            "vector",
            "series",
            "statistic",
        ]


def test_an_iteration_variable_parts_the_runs_even_unasked(export):
    runs = [
        records(f"G-{load}-{k}", "General", k, values(load, k), load=load)
        for load in LEVELS.values()
        for k in (0, 1)
    ]
    assert list(heard(export(*runs), runs="repetition")[0]["mean"]) == pytest.approx(POOLED)


def test_a_variable_that_only_a_later_configuration_has(export):
    later = [records(f"B-{load}", "B", 0, values(load, 0), load=load) for load in (1, 2)]
    path = export(RUNS[0], *later)
    with pytest.raises(ValueError, match="end to end; give by='load'"):
        sts.summary(path, runs="repetition")
    assert list(heard(path, runs="repetition", by="load")[0]["n"]) == [100] * 3
    with pytest.raises(ValueError, match="no column 'rate'"):
        sts.summary(path, by="rate")


def test_two_runs_with_the_same_labels_are_refused(export):
    again = records("Small-0-later", "Small", 0, values(10, 5))
    with pytest.raises(ValueError, match=r"'Small-0' and 'Small-0-later'.*runs='run'"):
        sts.summary(export(RUNS[0], again), runs="repetition")


def test_a_vector_may_be_longer_than_other_lines(export):
    y = values(10, 0, 700_000)
    path = export(records("r", "General", 0, y))
    assert path.stat().st_size > 16 << 20
    table = sts.summary(path)
    assert (table["n"].iloc[0], table["mean"].iloc[0]) == (y.size, pytest.approx(y.mean()))


@pytest.mark.parametrize("by", [None, "vector"])
def test_files_are_pooled_by_the_names_of_their_vectors(tmp_path, by):
    paths = [tmp_path / "0.vec", tmp_path / "1.vec"]
    for k, path in enumerate(paths):
        ids = dict(zip(LEVELS, [k, 1 - k], strict=True))
        lines = ["version 3", f"run r{k}"]
        lines += [f"vector {ids[name]} Net.q {name} TV" for name in LEVELS]
        for name, level in LEVELS.items():
            lines += [f"{ids[name]}\t{t}\t{y}" for t, y in enumerate(values(level, k))]
        path.write_text("\n".join(lines) + "\n")
    table, _ = heard(paths, pool=True, by=by)
    assert list(table["mean"]) == pytest.approx(POOLED)
    assert list(table["runs"]) == [2, 2]
