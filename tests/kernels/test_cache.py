"""A cache of kernels that is damaged, full or shared costs only time, and Ctrl-C is never lost."""

import os
import pty
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from stskernels.kernels._cache import _FilesByKey

KERNEL = """
from stskernels.kernels._steps import equal_cuts
def call():
    print(equal_cuts(6.0, 3)[1], len(equal_cuts.stats.cache_hits))
"""


def python(code, cache, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | options.pop("env", {})
    return subprocess.run([sys.executable, "-c", code], env=environment, text=True, **options)


def test_a_damaged_file_is_compiled_again(tmp_path):
    assert python(KERNEL + "call()", tmp_path).stdout == "2.0 0\n"
    for pattern in ("*.nbi", "*.nbc"):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(file.read_bytes()[:-30])
        assert python(KERNEL + "call()", tmp_path).stdout == "2.0 0\n"
    assert python(KERNEL + "call()", tmp_path).stdout == "2.0 1\n"


def test_changed_bytes_are_never_run(tmp_path):
    files = _FilesByKey(str(tmp_path), "kernel")
    files.save("key", b"machine code")
    assert files.load("key") == b"machine code"
    (file,) = tmp_path.glob("*.nbc")
    file.write_bytes(file.read_bytes().replace(b"machine", b"\0" * 7))
    assert files.load("key") is None


def test_no_code_is_stored_under_another_key(tmp_path):
    files = _FilesByKey(str(tmp_path), "kernel")
    keys = [("signature", f"processor {k}") for k in range(40)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda key: files.save(key, key[1]), keys))
    assert [files.load(key) for key in keys] == [key[1] for key in keys]


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_full_disk(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    done = python(f"{KERNEL}{full}; call()", tmp_path)
    assert (done.stdout, done.stderr) == ("2.0 0\n", "")
    assert not list(tmp_path.rglob("*.nbc*"))


def test_ctrl_c_inside_a_call_from_llvm(tmp_path):
    code = """
import signal
from numba.core.codegen import JITCodeLibrary
hook = JITCodeLibrary._object_compiled_hook
def interrupted(*arguments):
    if "equal_cuts" in str(arguments[0].name):
        signal.raise_signal(signal.SIGINT)
    hook(*arguments)
JITCodeLibrary._object_compiled_hook = staticmethod(interrupted)
"""
    done = python(
        f"{code}{KERNEL}try: call()\nexcept KeyboardInterrupt: print('stopped')", tmp_path
    )
    assert (done.stdout, done.stderr) == ("stopped\n", "")


def test_a_numba_whose_modules_have_moved(tmp_path):
    code = "import numba.core.caching as c; del c.IndexDataCacheFile; import stskernels.kernels"
    assert "does not work with Numba" in python(code, tmp_path).stderr.splitlines()[-1]


def test_a_terminal_is_told_of_the_wait_once(tmp_path):
    said = []
    for _ in range(2):
        screen, terminal = pty.openpty()
        python(
            f"{KERNEL}call(); equal_cuts(6, 3); import os; os.write(2, b'.')",
            tmp_path,
            stderr=terminal,
        )
        said.append(os.read(screen, 1000).count(b"happens once"))
        os.close(screen)
        os.close(terminal)
    assert said == [1, 0]
