"""Threads, signals and temporary files: nothing is left behind, and no warning is lost."""

import gzip
import io
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import noise

import stskernels as sts
from stskernels._cli import main
from stskernels._support._warnings import ignoring

linux = pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")


def test_workbooks_on_threads_leave_the_warnings_alone(tmp_path):
    pd.DataFrame({"x": noise(300)}).to_excel(tmp_path / "book.xlsx", index=False)
    sts.read(tmp_path / "book.xlsx")
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(sts.read, [tmp_path / "book.xlsx"] * 24))
    assert warnings.filters == before


def test_only_the_thread_that_asks_ignores():
    with ThreadPoolExecutor(1) as pool, ignoring(UserWarning):
        warnings.warn("ignored", stacklevel=1)
        assert isinstance(pool.submit(warnings.warn, "an error here").exception(), UserWarning)


def test_the_source_never_swaps_the_filters():
    files = Path(sts.__file__).parent.rglob("*.py")
    assert [f.name for f in files if "catch_warnings" in f.read_text(encoding="utf-8")] == []


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@linux
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM", "SIGINT"])
def test_a_signal_leaves_no_temporary_file(tmp_path, name):
    command = [sys.executable, "-m", "stskernels", "summary", "-"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(getattr(signal, name), signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"PAR1\x15" + bytes(1 << 21))
        process.stdin.flush()
        wait_for(lambda: list(tmp_path.rglob("copy")))
        process.send_signal(getattr(signal, name))
        process.stdin.close()
        assert process.wait() == 128 + getattr(signal, name)
    assert list(tmp_path.iterdir()) == []


@linux
def test_workers_end_with_a_killed_parent():
    code = """
import os, time
from stskernels._cli._bulk import forked_map
list(forked_map(lambda k: k and (print(os.getpid(), flush=True), time.sleep(600)), range(9), 2))
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
        reader = threading.Thread(target=process.stdout.read, daemon=True)  # until all have ended
        reader.start()
        reader.join(60)
        assert not reader.is_alive()


@linux
def test_no_file_is_removed_while_it_is_mapped(tmp_path, monkeypatch):
    stream = io.BytesIO()
    np.save(stream, noise(200_000))
    (tmp_path / "y.gz").write_bytes(gzip.compress(stream.getvalue(), 1))
    np.savez(tmp_path / "y.npz", y=noise(200_000))
    removed = []
    cleanup = tempfile.TemporaryDirectory.cleanup

    def watching(folder):
        removed.append(folder.name in Path("/proc/self/maps").read_text())
        cleanup(folder)

    monkeypatch.setattr(tempfile.TemporaryDirectory, "cleanup", watching)
    for name in ("y.gz", "y.npz"):
        assert sts.summary(tmp_path / name).n.item() == 200_000
    assert not any(removed)


@pytest.mark.parametrize("command", ["summary", "interval", "rank --best min"])
def test_dollar_signs_in_a_figure(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    names = ["run_$i_$j.csv", "other_$_$.csv"]
    for seed, name in enumerate(names):
        pd.DataFrame({"$a_$": noise(500, seed)}).to_csv(name, index=False)
    assert main([*command.split(), *names, "--plot", "f.png"]) == 0
    assert Path("f.png").stat().st_size > 1000
