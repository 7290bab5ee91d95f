"""The code keeps to the layout that docs/architecture.md gives."""

import ast
import graphlib
import re
from collections import Counter
from pathlib import Path

import pytest
from common import ROOT

import stskernels as sts

PACKAGE = Path(sts.__file__).parent
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
ROWS = [re.findall(r"`(.+?)(?:/|\.py)`", row) for row in re.findall(r"^\| (`.+?) \|", PAGE, re.M)]
FLOORS = {place: floor for floor, row in enumerate(ROWS) for place in row}
FLOORS |= {"_moved": -2, "": -1, "__main__": len(ROWS)}


def name_of(file):
    parts = file.relative_to(PACKAGE).with_suffix("").parts
    return ".".join(part for part in parts if part != "__init__")


FILES = {name_of(file): file for file in PACKAGE.rglob("*.py")}
TREES = {name: ast.parse(file.read_text(encoding="utf-8")) for name, file in FILES.items()}


def nodes(name, kind):
    return [node for node in ast.walk(TREES[name]) if isinstance(node, kind)]


def imports(name):
    """The package's modules that one of them imports, inside functions too."""
    folder = FILES[name].relative_to(PACKAGE).parts[:-1]
    for node in nodes(name, ast.ImportFrom):
        if node.level:
            base = [*folder[: len(folder) - node.level + 1], *filter(None, [node.module])]
            for alias in node.names:
                inner = ".".join([*base, alias.name])
                yield inner if inner in FILES else ".".join(base)


def floor(name):
    return FLOORS[name.partition(".")[0]]


def test_imports_point_down():
    pairs = [(name, other) for name in FILES for other in imports(name)]
    assert len(pairs) > 300
    apart = [(a, b) for a, b in pairs if a.partition(".")[0] != b.partition(".")[0]]
    assert [(a, b) for a, b in apart if floor(a) <= floor(b)] == []


def test_no_import_hides_from_that_check():
    for name in FILES:
        absolute = [node.module for node in nodes(name, ast.ImportFrom) if not node.level]
        absolute += [alias.name for node in nodes(name, ast.Import) for alias in node.names]
        assert [module for module in absolute if module.startswith("stskernels")] == [], name


@pytest.mark.parametrize("by_folder", [False, True])
def test_no_circle(by_folder):
    def unit(name):
        folder = FILES[name].parent
        return name_of(folder / "__init__.py") if by_folder and folder != PACKAGE else name

    graph = {}
    for name in FILES:
        if not (by_folder and FILES[name].stem == "__init__"):  # which gathers its subfolders
            graph.setdefault(unit(name), set()).update(set(map(unit, imports(name))) - {unit(name)})
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph)


def test_the_core_knows_nothing_of_files_or_pandas():
    core = [name for name in FILES if name and floor(name) <= FLOORS["_estimates"]]
    assert FLOORS["_estimates"] < FLOORS["_files"]
    for name in set(core) - {"_result"}:  # whose `to_frame` is for the user
        modules = [node.module or "" for node in nodes(name, ast.ImportFrom)]
        modules += [alias.name for node in nodes(name, ast.Import) for alias in node.names]
        assert [module for module in modules if module.startswith("pandas")] == [], name


def test_no_two_files_have_one_name():
    names = Counter(file.name for file in FILES.values() if file.name != "__init__.py")
    in_kernels = {file.name for file in (PACKAGE / "kernels").iterdir()}
    assert [name for name, count in names.items() if count > 1 + (name in in_kernels)] == []


def test_the_tests_mirror_the_package():
    folders = {file.parent.name for file in (ROOT / "tests").glob("*/test_*.py")}
    assert folders <= {path.name.lstrip("_") for path in PACKAGE.iterdir()}


def is_swap(assignment):
    """Whether the values use the targets, so that the assignments could not come one by one."""
    targets = {ast.unparse(target) for target in assignment.targets[0].elts}
    used = {ast.unparse(node) for node in ast.walk(assignment.value)}
    return bool(targets & used) or any(isinstance(x, ast.Starred) for x in assignment.value.elts)


def test_one_assignment_a_line():
    several = [
        f"{name}, line {node.lineno}"
        for name in FILES
        for node in nodes(name, ast.Assign)
        if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple)
        if not is_swap(node)
    ]
    assert several == []


def called(name):
    return [node.func.id for node in nodes(name, ast.Call) if isinstance(node.func, ast.Name)]


@pytest.mark.parametrize(
    ("step", "home"),
    [
        ("read_arrays", "_inputs._collect"),
        ("since", "_scan._chunked"),
        ("Sample", "_estimates._cut"),
        ("Circle", "_estimates._sample"),
        ("Estimate", "_estimates._estimate"),
        ("Systems", "_study._comparisons"),
        ("standings", "_study._comparisons"),
    ],
)
def test_each_step_is_taken_in_one_place(step, home):
    assert [name for name in FILES if step in called(name)] == [home]


def test_only_the_command_spells_flags():
    outside = [name for name in FILES if not name.startswith(("_cli", "_support._messages"))]
    texts = [node.value for name in outside for node in nodes(name, ast.Constant)]
    assert [x for x in texts if isinstance(x, str) and re.search(r"(?<!\S)--[a-z]{2}", x)] == []


def test_bad_input_raises_our_own_errors():
    plain = [name for name in FILES if {"ValueError", "TypeError"} & set(called(name))]
    assert [name for name in plain if not name.startswith("kernels.")] == []
