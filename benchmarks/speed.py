"""Measure and write the tables of docs/evidence/performance.md: ``python -m benchmarks.speed``.

Name sections as arguments to measure only those.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

import stskernels as sts
from stskernels import kernels
from stskernels._estimates._coverage import coverage
from stskernels._methods._registry import examples
from stskernels._support._threads import ordered_map

from . import streams
from .cluster import cluster
from .common import METHODS, best, extra_megabytes, fill, ratio, table, to_sum, trace, trace_for
from .files import files
from .front_door import SIZE, WORK, track_front_door
from .kernels import call_of
from .methods import sampled_range
from .shapes import shapes, statistics


def methods():
    rows = []
    large = [m for m in examples(1000) if "area:" in m or m.startswith(("batch-means", "pooled"))]
    for method in METHODS + [m for m in large if not m.startswith(("ortho", "overlapping"))]:
        y = trace_for(method, 10**8)
        tenth = y[: 10**7]
        memory = [
            extra_megabytes(lambda d=data, m=method: sts.interval(d, m, workers=1))
            for data in (tenth, y)
        ]
        ratios = [f"{to_sum(data, method):.2f}" for data in (y, tenth)]
        rows.append([f"`{method}`", *ratios, f"{memory[0]:.1f}, {memory[1]:.1f}"])
    header = ["Method", "10⁸ values", "10⁷ values", "Extra MB at 10⁷, 10⁸"]
    return table(header, rows) + f"\n`np.sum` took {1e3 * best(y.sum):.0f} ms on the 10⁸ values.\n"


def short_calls():
    short = {m: trace_for(m, 1000) for m in METHODS}
    rounds = [
        [best(lambda m=m, y=short[m]: sts.interval(y, m), 1, 100) for m in METHODS]
        for _ in range(50)
    ]
    calls = dict(zip(METHODS, 1e6 * np.min(rounds, axis=0), strict=True))
    auto = calls.pop("auto")
    return (
        f"On a Zen 3, a warm call on 1,000 values takes {auto:.0f} µs with `auto`, and "
        f"{min(calls.values()):.0f} to {max(calls.values()):.0f} µs with a named method.\n"
    )


def compute():
    y = trace(10**8)
    twelve = (*kernels.segment_maxima(y, 12), 1)
    gain = best(lambda: kernels.permuted_maximum_enumerated(*twelve), 1)
    gain /= best(lambda: kernels.permuted_maximum(*twelve), 9)
    covariance, masses = kernels.area_covariance(lambda t: 3 * t * t - 3 * t + 0.5, 5)
    area = (kernels.sample_permuted_area, 4 * 10**6, kernels.area_factor(covariance), masses)
    pieces = np.split(y[: 2 * 10**7], 20)
    jobs = {
        "`np.sin`, which shows what this machine allows": lambda k: list(
            ordered_map(lambda piece: np.sin(piece).sum(), pieces, k)
        ),
        "the SVD sampler": lambda k: kernels.sample(*area, workers=k),
        "the permuted-maximum sampler": lambda k: kernels.sample(
            kernels.sample_permuted_maximum, 10**4, 10, workers=k
        ),
        "`coverage`": lambda k: coverage(
            sts.models.MM1Chain(), 10**4, ["auto", "permuted-maximum:5"], 10**4, workers=k
        ),
        "`auto` on 10⁸ values": lambda k: sts.interval(y, workers=k),
        "`auto` on 10⁷ values": lambda k: sts.interval(y[: 10**7], workers=k),
    }
    rows = [
        ["Permuted maximum, m = 16", f"{1e3 * best(call_of('permuted_maximum'), 9):.1f} ms"],
        ["Permuted maximum, m = 12, against jitted enumeration", f"{gain:,.0f}× faster"],
        [
            "SVD sampler, m = 5",
            f"{0.1 / best(call_of('sample_permuted_area')):.1f} million draws/s",
        ],
    ]
    took, error = sampled_range()
    rows.append(["The law of a jitted range on 240 cells, permuted with m = 5", f"{took:.1f} s"])
    rows.append(["Its standard error at the level 0.95", f"{error:.3%}"])
    for name, job in jobs.items():
        speedup = ratio(lambda j=job: j(1), lambda j=job: j(2))
        rows.append([f"Gain from a second core: {name}", f"{speedup:.2f}×"])
    return table(["Job", "Measured"], rows)


def front_door():
    rows = [
        [name, baseline, f"{track_front_door(name, SIZE, 5):.1f}"]
        for name, (baseline, *_) in WORK.items()
    ]
    return table(["Work", "Baseline", "× the baseline"], rows)


def accumulator():
    bench = streams.Accumulating()
    bench.setup(10**8)
    rows = [
        ["`update`, one array of 10⁸ values", f"{bench.track_arrays(1):.2f} × `np.sum`"],
        ["`update`, the same in arrays of 10⁶", f"{bench.track_arrays(100):.2f} × `np.sum`"],
        ["`update`, the same in arrays of 10⁵", f"{bench.track_arrays(1000):.2f} × `np.sum`"],
        *(
            [
                f"`update`, {name}, 10⁶ values at a time",
                f"{bench.track_arrays(100, **own):.2f} × `np.sum`",
            ]
            for name, own in [
                ("5 columns", {"columns": 5}),
                ("100 columns", {"columns": 100}),
                ("with quantiles", {"quantiles": True}),
                ("5 columns with quantiles", {"columns": 5, "quantiles": True}),
            ]
        ),
        ["`update`, a dict of five numbers", f"{bench.track_rows():.2f} µs"],
        ["`update`, a single number", f"{bench.track_single_numbers():.2f} µs"],
        ["`update`, a single number and its time", f"{bench.track_single_numbers(True):.2f} µs"],
        ["A query with `permuted-weighted-area:10`", f"{1e3 * best(bench.time_query, 20):.2f} ms"],
    ]
    return table(["Accumulator", "Measured"], rows)


def summary_error():
    pairs = zip(examples(30), examples(16), strict=True)
    chosen = [few if "permuted" in m and "maximum" in m else m for m, few in pairs]
    chosen = [m for m in chosen if "state=" not in m]  # block sums show no visits
    models = [sts.models.AR1(0, rng=1), sts.models.AR1(0.9, rng=1), sts.models.MM1Chain(rng=1)]
    errors = np.empty((len(chosen), len(models), 60))
    for j, model in enumerate(models):
        for k, n in enumerate(np.geomspace(10**5, 10**7, 60).astype(int)):
            y, acc = model.draw(n), sts.Accumulator()
            acc.update(y)
            exact = [result.scale for result in sts.intervals(y, chosen)]
            errors[:, j, k] = np.array([acc.interval(m).scale for m in chosen]) / exact - 1
    medians = dict(zip(chosen, 100 * np.median(abs(errors), axis=2), strict=True))
    others = [medians.pop(m) for m in chosen if "maximum" not in m]
    rows = {f"`{m}`": v for m, v in medians.items()} | {"the worst of the rest": np.max(others, 0)}
    header = ["Median error of the scale, %", "White noise", "AR(1), φ = 0.9", "M/M/1/100, ρ = 0.8"]
    return table(header, [[name, *(f"{e:.2f}" for e in row)] for name, row in rows.items()])


def stored():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.npy")
        streams.command("simulate", "ar1", "-n", 10**9, "-o", path)
        measured = {method: streams.stored(path, method) for method in streams.Stored.params}
    rows = [[f"`{m}`", f"{slower:.2f}", f"{peak:.0f}"] for m, (slower, peak) in measured.items()]
    return table(["An 8 GB `.npy` file", "× reading it", "Peak resident MB"], rows)


def dask():
    ours, theirs = streams.over_dask("auto", 10**10)
    return f"`auto` took {ours:.0f} s, which is {ours / theirs:.2f} times Dask's own `sum`.\n"


def start():
    bench = streams.Start()
    rows = [["`stskernels --help`", bench.track_help()]]
    for name, (rows_in_file, *lines) in streams.FIRST_CALLS.items():
        rows.append([name, streams.after_an_empty_cache(rows_in_file, lines)])
    numba = streams.importing_numba()
    cells = [[name, f"{time:.1f}", f"{time / numba:.1f}"] for name, time in rows]
    return table(["Command", "Seconds", "× `import numba`"], cells)


SECTIONS = [
    methods,
    short_calls,
    shapes,
    statistics,
    front_door,
    compute,
    accumulator,
    summary_error,
    stored,
    dask,
    files,
    cluster,
    start,
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", sts.TraceWarning)
    for section in SECTIONS:
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            fill("performance.md", {section.__name__: section()})
