"""Many files on a real local cluster of two processes. Each job is a new client. It needs Linux."""

import tempfile
from pathlib import Path

from .common import in_a_new_process, table
from .files import HEADER, _rows

CLIENT = """
import glob, time, warnings, stskernels as sts
from distributed import Client
warnings.simplefilter("ignore")
paths = sorted(glob.glob({folder!r} + "/*.csv"))
executor = {address!r} and Client({address!r})
def job(paths):
    return sts.{call}
job(paths[:8])  # so that every process has loaded its kernels
start = time.perf_counter()
job(paths)
result = time.perf_counter() - start
"""
CALLS = {
    "`summary` of each file": "summary(paths, columns='x', workers=1, executor=executor)",
    "A `Study` that pools them": (
        "Study(paths, columns='x', pool=True, workers=1, executor=executor).summary()"
    ),
}


def races(count, rows, calls):
    """Yield for each call the seconds and the client's peak MB: alone, and with the cluster."""
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
    ):
        content = HEADER + _rows(rows)
        for k in range(count):
            Path(folder, f"{k}.csv").write_bytes(content)
        for call in calls:
            yield [
                in_a_new_process(CLIENT.format(folder=folder, address=address, call=call))
                for address in (None, cluster.scheduler_address)
            ]


def track_files_on_a_cluster(count=50):
    ((alone, shared),) = races(count, 50_000, list(CALLS.values())[:1])
    return shared[0] / alone[0]


track_files_on_a_cluster.unit = "× one process"


def cluster():
    lines = [
        [f"{name}, {rows:,} rows", *(f"{alone[0]:.1f}", f"{shared[0]:.1f}"),
         *(f"{alone[1]:.0f}", f"{shared[1]:.0f}")]
        for rows in (10_000, 100_000)
        for name, (alone, shared) in zip(CALLS, races(1000, rows, CALLS.values()), strict=True)
    ]  # fmt: skip
    header = ["1,000 CSV files", "Seconds alone", "With the cluster", "Peak MB alone"]
    return table([*header, "The client's, with the cluster"], lines)
