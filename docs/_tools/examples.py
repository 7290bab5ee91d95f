"""Run the examples of a page in order, in the current folder, as its reader would."""

import doctest
import os
import re
import subprocess
import sys
import types
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(python|pycon|console|sh)\n(.*?)^```", text, re.M | re.S)


def shell(line):
    """Return what a command shows, which must succeed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"shell": True, "env": os.environ | {"PATH": path}, "encoding": "utf-8"}
    done = subprocess.run(line, capture_output=True, **options)
    assert done.returncode == 0, (line, done.stderr)
    return done.stderr + done.stdout


def _same(found, shown):
    """A page may wrap a long line."""
    return found.split() == shown.split()


def _session(text, names):
    """A warning counts as output, so a page must show each that its reader will see."""
    test = doctest.DocTestParser().get_doctest(text, names, "the page", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
        assert not runner.run(test, clear_globs=False).failed, "see the output"
    names.update(test.globs)


def run(page):
    # A real module, so that a page can pickle its own classes.
    module = sys.modules["example"] = types.ModuleType("example")
    names = vars(module)
    for language, text in blocks(page):
        if language == "python":
            exec(text, names)
        elif language == "pycon":
            _session(text, names)
        elif language == "console":
            for entry in re.split(r"^\$ ", text, flags=re.M)[1:]:
                line, shown = entry.split("\n", 1)
                assert _same(found := shell(line), shown), (line, found)
        else:  # but for what takes minutes, or needs a cluster
            for line in re.findall(r"^stskernels (?!compile|.*--scheduler).*", text, re.M):
                shell(line)
