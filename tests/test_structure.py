"""The code keeps to the layout that docs/architecture.md gives."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import stskernels as sts

PACKAGE = Path(sts.__file__).parent
PAGE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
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


def is_public_file(name):
    return name not in FLOORS and FILES[name].parent == PACKAGE


def floor(name):
    return FLOORS["_*"] if is_public_file(name) else FLOORS[name.partition(".")[0]]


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


def test_each_file_at_the_top_holds_one_public_name():
    homes = [getattr(getattr(sts, name), "__module__", "") for name in sts.__all__]
    counts = {name: homes.count(f"stskernels.{name}") for name in filter(is_public_file, FILES)}
    assert set(counts.values()) == {1}, counts


def called(name):
    return [node.func.id for node in nodes(name, ast.Call) if isinstance(node.func, ast.Name)]


def test_an_interval_is_built_in_one_place():
    assert [name for name in FILES for call in called(name) if call == "Interval"] == [
        "_engine._outcome"
    ]


def test_bad_input_raises_our_own_errors():
    plain = [name for name in FILES if {"ValueError", "TypeError"} & set(called(name))]
    assert [name for name in plain if not name.startswith("kernels.")] == []
