"""The command on text files, against bare pandas. Each time is a whole process, start to end.

Run ``python -m benchmarks.files``. It needs Linux, and room for the large file in TMPDIR.
"""

import argparse
import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from .common import fill, table

HEADER = b"step,x,y,z\n"
PANDAS = "import sys, pandas\nfor path in sys.argv[1:]: pandas.read_csv(path, usecols=['x'])"
BARE = [sys.executable, "-c", PANDAS]
COMMAND = [sys.executable, "-m", "stskernels", "interval", "-c", "x"]


def _rows(count):
    values = np.random.default_rng(0).normal(size=(count, 3)).tolist()
    return "".join(f"{i},{x!r},{y!r},{z!r}\n" for i, (x, y, z) in enumerate(values)).encode()


def _run(command, cores=None):
    """Return the seconds and the peak resident megabytes of one process."""
    pin = cores and functools.partial(os.sched_setaffinity, 0, cores)
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, preexec_fn=pin, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {command[:7]}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def _best(contestants, repeats):
    """Take turns, so that a busy moment does not fall on one side. The first round warms caches."""
    rounds = [[_run(*contestant) for contestant in contestants] for _ in range(repeats + 1)]
    return [
        (min(seconds for seconds, _ in runs), max(memory for _, memory in runs))
        for runs in zip(*rounds[1:], strict=True)
    ]


def large_file(megabytes=2000, repeats=3):
    block = _rows(10_000)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "large.csv")
        with open(path, "wb") as file:
            file.write(HEADER)
            while file.tell() < megabytes * 1e6:
                file.write(block)
        ours, bare = _best([([*COMMAND, path],), ([*BARE, path],)], repeats)
    return {
        "seconds": ours[0],
        "pandas seconds": bare[0],
        "time over pandas": ours[0] / bare[0],
        "peak MB": ours[1],
        "pandas peak MB": bare[1],
    }


def many_files(files=1000, repeats=3):
    content = HEADER + _rows(10_000)
    cores = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder:
        paths = [os.path.join(folder, f"{i}.csv") for i in range(files)]
        for path in paths:
            Path(path).write_bytes(content)
        ours = [*COMMAND, *paths]
        two, one, bare = _best(
            [(ours, cores[:2]), (ours, cores[:1]), ([*BARE, *paths], cores[:2])], repeats
        )
    return {
        "seconds": two[0],
        "one-core seconds": one[0],
        "pandas seconds": bare[0],
        "time over pandas": two[0] / bare[0],
        "gain from a second core": one[0] / two[0],
    }


class LargeFile:
    """One column of a 2 GB CSV file. The targets are 1.3 times pandas, and 500 MB."""

    timeout = 900

    def setup_cache(self):
        return large_file()

    def track_time_over_pandas(self, found):
        return found["time over pandas"]

    def track_peak_memory(self, found):
        return found["peak MB"]

    track_time_over_pandas.unit = "ratio"
    track_peak_memory.unit = "MB"


class ManyFiles:
    """1,000 files of 10,000 rows, on two cores. The target is 1.5 times pandas."""

    timeout = 900

    def setup_cache(self):
        return many_files()

    def track_time_over_pandas(self, found):
        return found["time over pandas"]

    def track_gain_from_a_second_core(self, found):
        return found["gain from a second core"]

    track_time_over_pandas.unit = "ratio"
    track_gain_from_a_second_core.unit = "ratio"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=2000, help="size of the large file")
    parser.add_argument("--files", type=int, default=1000, help="number of small files")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    rows = [
        [f"{title}: {name}", f"{value:.0f}" if "MB" in name else f"{value:.2f}"]
        for title, measure, size in [
            (f"One CSV file of {args.megabytes:g} MB", large_file, args.megabytes),
            (f"{args.files} files of 10,000 rows", many_files, args.files),
        ]
        for name, value in measure(size, args.repeats).items()
    ]
    fill(
        "performance.md", {"files": table(["One column of four, whole process", "Measured"], rows)}
    )


if __name__ == "__main__":
    main()
