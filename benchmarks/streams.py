"""asv: the accumulator, stored arrays, Dask, and the command's start."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import stskernels as sts

from .common import best, command, in_a_new_process, ratio, seconds, trace


class Accumulating:
    def setup(self, n=10**7):
        self.y, self.acc = trace(n), sts.Accumulator()
        self.acc.update(self.y)
        self.acc.interval("permuted-weighted-area:10")

    def time_query(self):
        self.acc.interval("permuted-weighted-area:10")

    def track_arrays(self, pieces=10, **options):
        columns = options.get("columns")
        chunks = np.split(self.y.reshape(-1, columns) if columns else self.y, pieces)

        def feed():
            acc = sts.Accumulator(**options)
            for chunk in chunks:
                acc.update(chunk)

        return ratio(feed, self.y.sum)

    def track_table(self):
        return self.track_arrays(columns=5)

    def track_quantiles(self):
        return self.track_arrays(quantiles=True)

    def track_rows(self):
        rows = [
            dict(zip("abcde", row, strict=True)) for row in self.y[: 10**6].reshape(-1, 5).tolist()
        ]

        def feed():
            acc = sts.Accumulator(columns=list("abcde"))
            for row in rows:
                acc.update(row)

        return 5 * best(feed, 3)

    def track_single_numbers(self, timed=False):
        values = self.y[: 10**6].tolist()

        def feed():
            acc = sts.Accumulator()
            for value in values:
                acc.update(value)

        def feed_timed():
            acc = sts.Accumulator()
            for stamp, value in enumerate(values):
                acc.update(value, times=stamp)

        return best(feed_timed if timed else feed, 3)

    track_arrays.unit = track_table.unit = track_quantiles.unit = "× np.sum"
    track_single_numbers.unit = track_rows.unit = "µs"


def stored(path, method):
    """Return the time against only summing the same mapped chunks, and the peak memory."""
    return in_a_new_process(f"""
import mmap, time, numpy as np, stskernels as sts
def read():
    array = np.load({str(path)!r}, mmap_mode="r")
    for lo in range(0, array.size, 2**20):
        array[lo : lo + 2**20].sum()
        array.base.madvise(mmap.MADV_DONTNEED, 8 * lo, 8 * 2**20)
def clock(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start
def ours():
    sts.interval({str(path)!r}, {method!r}, workers=1)
result = sorted(clock(ours) / clock(read) for _ in range(5))[2]
""")


class Stored:
    params = ["auto", "permuted-maximum:10", "spectral:10"]  # noqa: RUF012
    param_names = ("method",)

    def setup_cache(self):
        command("simulate", "ar1", "-n", 10**8, "-o", "trace.npy")

    def track_against_reading(self, method):
        return stored("trace.npy", method)[0]

    def peakmem_interval(self, method):
        sts.interval("trace.npy", method)

    track_against_reading.unit = "× reading"


def over_dask(method, n):
    """Return the time for values made in two worker processes, and that of Dask's own sum."""
    import dask.array as da
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster):
        y = da.random.default_rng(0).random(n, chunks=2 * 10**7)
        sts.interval(y[: 10**8], method)
        return seconds(lambda: sts.interval(y, method)), seconds(y.sum().compute)


def track_dask():
    ours, theirs = over_dask("auto", 4 * 10**8)
    return ours / theirs


track_dask.unit = "× dask's sum"


# For each: the rows of a CSV file, and the commands, of which the last is timed
FIRST_CALLS = {
    "The very first `summary`, of a CSV file of 10,000 rows": (10**4, "summary {}"),
    "The same of a million rows, which compiles the parser too": (10**6, "summary {}"),
    "Then the first with `--discard auto --quantile 0.9`": (
        10**4, "summary {}", "summary {} --discard auto --quantile 0.9",
    ),
    "`stskernels compile`": (1, "compile"),
    "The first `summary` after that": (10**4, "compile", "summary {}"),
}  # fmt: skip


def importing_numba():
    return best(lambda: subprocess.run([sys.executable, "-c", "import numba"], check=True), 3)


def after_an_empty_cache(rows, lines):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "y.csv")
        np.savetxt(path, trace(rows))
        for line in lines:
            arguments = [word.format(path) for word in line.split()]
            time = seconds(lambda a=arguments: command(*a, NUMBA_CACHE_DIR=folder))
        return time


class Start:
    unit = "seconds"

    def track_help(self):
        return best(lambda: command("--help"), 3)

    def track_very_first_summary(self):
        return after_an_empty_cache(10**4, ["summary {}"]) / importing_numba()

    track_very_first_summary.unit = "× import numba"
