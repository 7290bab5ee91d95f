"""What each release offered, and what its users stored, still works."""

import dataclasses
import gzip
import json
import pickle
import re
import tomllib

import pytest
import released
from common import DATA, ROOT
from numpy.testing import assert_allclose

import stskernels as sts

FOLDERS = sorted((DATA).glob("release-*"))
OFFERS = {folder.name: json.loads((folder / "offer.json").read_text()) for folder in FOLDERS}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(params=OFFERS)
def release(request):
    return request.param


@pytest.fixture
def offer(release):
    return OFFERS[release]


@pytest.fixture
def stored(release):
    file = DATA / release / "objects.pickle.gz"
    return pickle.loads(gzip.decompress(file.read_bytes()))


def test_signatures_only_gain_options(offer):
    now = released.signatures()
    for name, before in offer["signatures"].items():
        placed = [p for p in before if p[1] != "KEYWORD_ONLY"]
        assert now[name][: len(placed)] == placed, name
        assert [p for p in before if p not in now[name]] == [], name
        assert [p for p in now[name] if p not in before and p[2] is None] == [], name


def test_flags_keep_their_values_and_defaults(offer):
    now = released.flags()
    for flag, (count, choices, default) in offer["flags"].items():
        assert [now[flag][0], now[flag][2]] == [count, default], flag
        assert set(choices) <= set(now[flag][1]), flag


def test_fields(offer, tmp_path):
    now = released.fields(tmp_path)
    assert {name: now[name] for name in offer["fields"]} == offer["fields"]
    assert [f.name for f in dataclasses.fields(sts.Interval)] == offer["interval fields"]["names"]


@pytest.mark.parametrize("release", [name for name in OFFERS if "frames" in OFFERS[name]])
def test_tables_keep_their_index_and_columns(offer, tmp_path):
    now = released.frames(tmp_path)
    for name, layout in offer["frames"].items():
        assert now[name] == layout, name
        assert list(now[name]["columns"]) == list(layout["columns"]), name


def test_the_named_methods_numbers(offer, stored):
    for method, numbers in offer["numbers"].items():
        assert_allclose(released.numbers(method), numbers, rtol=1e-9, err_msg=method)
        assert_allclose(released.numbers(stored["methods"][method]), numbers, rtol=1e-9)
        assert str(stored["methods"][method]) == method


def test_the_numbers_of_several_runs(offer):
    for name, numbers in released.combined().items():
        assert_allclose(numbers, offer["combined"][name], rtol=1e-9, err_msg=name)


def test_the_numbers_of_auto_change_only_with_the_version():
    own = [
        offer for offer in OFFERS.values() if offer.get("release") == {"version": sts.__version__}
    ]
    assert own, f"record it: python tests/released.py tests/data/release-{sts.__version__}"
    now = released.chosen_numbers()
    for offer in own:
        for name, numbers in offer["chosen numbers"].items():
            remedy = f"the numbers of {name!r} have changed, so raise the version"
            assert_allclose(now[name], numbers, rtol=1e-7, err_msg=remedy)


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert project["version"] == re.search(r"^version: (.*)", citation, re.M)[1] == sts.__version__


def test_pickled_results_and_models(stored):
    now = released.objects()
    for name in stored.keys() & {"interval", "table", "quantile"}:
        assert_allclose(released.numbers_of(stored[name]), released.numbers_of(now[name]), 1e-9)
        assert stored[name].to_frame().shape == now[name].to_frame().shape
    for name in ("interval", "table"):
        assert str(stored[name]) == str(now[name])
    assert stored["bias"]._fields == ("statistic", "pvalue")
    assert stored["methods"]["auto"] == now["methods"]["auto"]
    assert stored["model"].draw(50).tolist() == now["model"].draw(50).tolist()


@pytest.mark.parametrize("release", list(OFFERS)[1:])  # the first had no select_best
def test_a_pickled_selection(stored):
    assert stored["selection"] == released.objects()["selection"]


def test_pickled_accumulators_go_on(stored):
    for (n, timed), old in stored["accumulators"].items():
        results = []
        for each in (old, released.accumulator(n, timed)):
            each.update([1, 2], times=[1e5, 1e5 + 1] if timed else None)
            results.append([each.n, *released.numbers_of(each.interval("permuted-maximum:3"))])
        assert_allclose(*results, rtol=1e-9)


@pytest.mark.parametrize("release", list(OFFERS)[2:])  # the earlier ones had no columns
def test_stored_accumulators_with_columns_go_on(release, stored, tmp_path):
    saved = tmp_path / "state"
    saved.write_bytes(gzip.decompress((DATA / release / "accumulator.npz.gz").read_bytes()))
    results = []
    for each in (
        released.table_accumulator(),
        stored["table accumulator"],
        sts.Accumulator.load(saved),
    ):
        each.update({"b": 1, "a": 2}, times=1e6)
        asked = [each.interval("area", statistic=name) for name in ("mean", "sd", "q0.01")]
        results.append([[r.mean, r.low, r.high] for r in asked])
    assert_allclose(results[1:], [results[0]] * 2, rtol=1e-9)
