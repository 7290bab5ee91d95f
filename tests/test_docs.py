"""Every example in the manual and the docstrings runs, and prints what it says."""

import doctest
import importlib
import os
import pkgutil
import re
import shutil

import examples
import generate
import numpy as np
import pytest
from examples import PAGES, ROOT

import stskernels as sts
from stskernels._cli import main
from stskernels._cli._flags import COMMANDS
from stskernels._methods._registry import spellings

MODULES = [module.name for module in pkgutil.walk_packages(sts.__path__, "stskernels.")]
NAMES = set(sts.__all__) - {"kernels", "models"}


def named(page):
    return str(page.relative_to(ROOT))


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_docstrings():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 50


@pytest.mark.parametrize("module", [sts, sts.kernels, sts.models])
def test_every_public_name_has_an_example(module):
    names = set(module.__all__) - {"kernels", "models"}
    assert [name for name in names if ">>>" not in getattr(module, name).__doc__] == []


def test_every_public_name_is_in_the_reference_and_points_to_another():
    assert sorted(" ".join(generate.GROUPS.values()).split()) == sorted(NAMES)
    for name in NAMES:
        related = re.search(r"See Also\n *-+\n(.*?)\n\n", getattr(sts, name).__doc__, re.S)[1]
        assert set() < set(re.findall(r"(\w+) : ", related)) <= NAMES - {name}


@pytest.mark.skipif(os.name != "posix", reason="needs a shell")
@pytest.mark.parametrize("page", [page for page in PAGES if examples.blocks(page)], ids=named)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs").mkdir()
    for seed, name in enumerate(["runs/1", "runs/2", "queue", "waits", "new", "old"]):
        waits = np.random.default_rng(seed).exponential(size=400)
        rows = "".join(f"{k},{k % 3},{wait},{k // 100}\n" for k, wait in enumerate(waits))
        (tmp_path / f"{name}.csv").write_text("t,length,wait,run\n" + rows)
    shutil.copy(ROOT / "tests/data/files/lammps.log", tmp_path / "log.lammps")
    examples.run(page)


@pytest.mark.parametrize(
    "block",
    [
        "pycon\n>>> 1 + 1\n3",
        "pycon\n>>> import warnings; warnings.warn('unshown')",
        "python\nassert False",
        "console\n$ echo one\ntwo",
        "sh\nstskernels nothing",
    ],
)
def test_a_wrong_example_fails(block, tmp_path):
    (page := tmp_path / "page.md").write_text(f"```{block}\n```\n")
    with pytest.raises(AssertionError):
        examples.run(page)


@pytest.mark.parametrize("name", generate.TEXTS)
def test_generated_pages_are_current(name):
    assert text_of(name) == generate.TEXTS[name](), "run python docs/_tools/generate.py"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_and_says_what_m_is(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert f"example: stskernels {command} " in f"{text} "
    assert "m is the number of equal batches" in text or not re.search(r":m\b| -m ", text)


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere_and_no_table_is_empty(page):
    text = page.read_text(encoding="utf-8")
    targets = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert "-->\n<!-- end -->" not in text


def test_every_method_is_in_the_manual():
    assert [name for name in spellings() if f"`{name}`" not in text_of("docs/methods.md")] == [
        "auto"
    ]


def test_every_status_has_its_remedy():
    statuses = re.findall(r'``("[a-z-]+")``', sts.Interval.__doc__.partition("status :")[2])
    rows = re.findall(r'^\| `("[a-z-]+")` \|', text_of("docs/tutorial.md"), re.M)
    assert sorted(rows) == sorted([*statuses, '"invalid"'])
