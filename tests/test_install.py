"""An installed copy: what it writes, what it trusts, and what a type checker sees."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from common import TRACE

import stskernels as sts

PACKAGE = Path(sts.__file__).parent
# A kernel that is quick to compile, and takes a constant from another file.
PLANTED = """
from ._jit import jit
from ._steps import AREA
@jit
def slot():
    return AREA
"""


@pytest.fixture
def site(tmp_path):
    copy = tmp_path / "site" / "stskernels"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "kernels" / "_planted.py").write_text(PLANTED)
    return copy.parent


def python(code, folder, **settings):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {name: str(value) for name, value in settings.items()}
    command = [sys.executable, "-B", "-W", "error", "-c", code]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def slot(site, **settings):
    """The planted kernel's result, and whether it came from the cache."""
    code = "from stskernels.kernels._planted import slot; print(slot(), len(slot.stats.cache_hits))"
    value, hits = map(int, python(code, site, **settings))
    return value, bool(hits)


@pytest.mark.skipif(sys.platform != "linux", reason="sets XDG_CACHE_HOME")
def test_the_cache_lies_outside_the_package_and_is_never_stale(site, tmp_path):
    before, cache = set(site.rglob("*")), tmp_path / "cache"
    assert [slot(site, XDG_CACHE_HOME=cache) for _ in range(2)] == [(1, False), (1, True)]

    steps = site / "stskernels" / "kernels" / "_steps.py"
    times = steps.stat().st_atime_ns, steps.stat().st_mtime_ns
    steps.write_bytes(steps.read_bytes().replace(b"SPREAD, AREA =", b"AREA, SPREAD ="))
    os.utime(steps, ns=times)  # an upgrade need not change a file's size or time
    assert slot(site, XDG_CACHE_HOME=cache) == (0, False)

    assert slot(site, XDG_CACHE_HOME=cache, NUMBA_CACHE_DIR=tmp_path / "own") == (0, False)
    assert list((tmp_path / "own").rglob("*.nbi"))
    blocked = steps / "not a folder"
    assert slot(site, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked) == (0, False)
    assert set(site.rglob("*")) == before


def test_disabling_the_jit_affects_only_the_users_own_code(tmp_path):
    code = f"""
import inspect, numba, stskernels as sts
print(sts.interval({TRACE}, "maximum").scale, inspect.isfunction(numba.njit(lambda: 1)))
"""
    scale, plain = python(code, PACKAGE.parent, NUMBA_DISABLE_JIT=1, NUMBA_CACHE_DIR=tmp_path)
    assert (float(scale), plain) == (pytest.approx(0.448015122873), "True")


def test_a_type_checker_knows_the_results(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "user.py").write_text("""
from pathlib import Path
from typing import assert_type
import numpy as np
from numpy.typing import NDArray
import stskernels as sts
y = np.zeros(100)
assert_type(sts.interval(y, discard="auto").low, float | NDArray[np.float64])
assert_type(sts.intervals(Path("y.npy"), [sts.Area()])[0].n, int | NDArray[np.int64])
assert_type(sts.compare([1, 2], y).low, float)
status: str = sts.Accumulator().interval().status  # or an array, if it has columns
assert_type(sts.models.AR1(rng=1).mean, float)
sts.intervall(y)  # type: ignore[attr-defined]
sts.interval(y, discard="all")  # type: ignore[arg-type]
""")
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path, tmp_path / "user.py"]
    done = subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
