"""asv: what users hand to `summary` and its like, each against a baseline, on one thread."""

import gzip
import tempfile
import warnings
from operator import methodcaller
from pathlib import Path

import numpy as np
import pandas as pd

import stskernels as sts

from .common import ratio, trace

SIZE = 12_000_000


def tidy(designs, size, categorical=False):
    """Return a frame with so many designs of 10 runs, one after another."""
    run = np.arange(size) // (size // designs // 10)
    design = pd.Categorical.from_codes(run // 10, [f"design {k}" for k in range(designs)])
    labels = design if categorical else run // 10
    return pd.DataFrame({"design": labels, "rep": run % 10, "wait": trace(size)})


def of_frame(designs, categorical, study, size):
    frame = tidy(designs, size, categorical)
    options = {"by": "design", "runs": "rep", "workers": 1}
    return (
        lambda: sts.Study(frame, **options).summary() if study else sts.summary(frame, **options),
        lambda: frame.groupby(["design", "rep"], observed=True)["wait"].mean(),
    )


def of_chains(chains, draws, size):
    """The draws lie as ArviZ keeps them. The baseline sorts a copy with a parameter in each row."""
    y = np.ascontiguousarray(trace(size).reshape(-1, chains, draws).transpose(1, 2, 0))
    rows = np.ascontiguousarray(y.reshape(chains * draws, -1).T)
    return lambda: sts.summary(y, dims=("chain", "draw"), workers=1), lambda: np.sort(rows)


def ragged(designs, runs, shortest, longest):
    """Return a frame of runs of unequal length, each with a clock."""
    rng = np.random.default_rng(1)
    lengths = rng.integers(shortest, longest + 1, designs * runs)
    run = np.repeat(np.arange(lengths.size), lengths)
    step = np.arange(run.size) - (lengths.cumsum() - lengths)[run]
    times = rng.exponential(size=run.size).cumsum()
    times -= times[step == 0][run]
    wait = trace(run.size) + run // runs / 10
    return pd.DataFrame({"design": run // runs, "rep": run % runs, "t": times, "wait": wait})


def group_means(frame):
    return lambda: frame.groupby(["design", "rep"])["wait"].mean()


def of_study(options, question, size):
    """Building the study counts."""
    frame = ragged(size // 20_000, 10, 1500, 2400)
    if not {"time", "clock"} & set(options):
        del frame["t"]
    options = {"by": "design", "runs": "rep", "workers": 1, **options}
    return lambda: question(sts.Study(frame, **options)), group_means(frame)


def of_paired_rank(spacing, size):
    """The designs share their random numbers, and their means lie `spacing` apart."""
    designs = size // 80_000
    frame = ragged(designs, 5, 500, 500).drop(columns="t")
    common = np.tile(trace(2500), designs)
    noise = np.random.default_rng(2).normal(size=len(frame))
    frame["wait"] = common + noise + spacing * frame["design"]
    options = {"by": "design", "runs": "rep", "workers": 1}
    return lambda: sts.Study(frame, **options).rank(best="min", paired=True), group_means(frame)


def of_replications(size):
    lengths = np.random.default_rng(1).integers(1500, 2401, size // 2000)
    y = trace(lengths.sum())
    runs = [run.copy() for run in np.split(y, lengths.cumsum()[:-1])]
    table = y[: y.size // lengths.size * lengths.size].reshape(lengths.size, -1)
    return (
        lambda: sts.across_replications(runs, workers=1),
        lambda: sts.interval(table, axis=1, workers=1),
    )


def of_gzipped(size):
    """The baseline is one thread."""
    folder = tempfile.TemporaryDirectory()
    paths = [Path(folder.name, f"{k}.csv.gz") for k in range(24)]
    for path, y in zip(paths, np.array_split(trace(size // 4), 24), strict=True):
        path.write_bytes(gzip.compress("\n".join(["wait", *map(repr, y.tolist()), ""]).encode(), 1))

    def call(workers):
        return lambda kept=folder: sts.summary(paths, workers=workers)

    return call(2), call(1)


def columns(count, size):
    return np.ascontiguousarray(trace(size).reshape(count, -1).T)


def of_quantile(size):
    y = columns(size // 1000, size)
    return lambda: sts.quantile(y, 0.9, workers=1), lambda: np.quantile(y, 0.9, axis=0)


def of_variance(size):
    y = columns(size // 1000, size)
    return lambda: sts.variance(y, workers=1), lambda: y.var(axis=0)


def of_function(size):
    both = trace(size).reshape(2, -1) + 100
    return lambda: sts.function_of_means(lambda a, b: a / b, list(both), workers=1), both.sum


def of_constant(size):
    y = np.random.default_rng(0).standard_normal(size * 100 // 12)
    return lambda: sts.variance_constant(y, workers=1), y.sum


def of_autocorrelation(size):
    y = trace(size * 10 // 12)
    study = sts.Study(y, workers=1)
    return lambda: study.autocorrelation(lags=200), lambda: np.fft.rfft(y)


def of_histogram(size):
    y = trace(size * 10 // 12)
    study = sts.Study(y, workers=1)
    return lambda: study.histogram(bins=200, range=(-9, 9)), lambda: np.histogram(y, 200, (-9, 9))


def of_field(side, axis, size):
    shape = [side, side]
    shape.insert(axis, size * 100 // 12 // side**2)
    y = np.random.default_rng(0).standard_normal(shape)
    return lambda: sts.interval(y, axis=axis, workers=1), y.sum


def of_warmups(own_cuts, size):
    y = columns(100, size * 50 // 12)
    for k in range(100 * own_cuts):
        y[: len(y) * (k + 5) // 400, k] += 30
    return lambda: sts.interval(y, discard="auto", workers=1), y.sum


def of_groups(in_turns, size):
    """The baseline is a tenth of the groups, so 10 is time in proportion."""

    def call(count):
        rows = np.arange(100 * count)
        frame = pd.DataFrame(
            {"g": rows % count if in_turns else rows // 100, "y": trace(rows.size)}
        )
        return lambda: sts.summary(frame, by="g", workers=1)

    return call(size // 120), call(size // 1200)


MEANS = "`groupby().mean()`"
SUMMARY = methodcaller("summary")
# For each piece of work: its baseline, and what makes both for a size
WORK = {
    "a tidy frame of 4 designs × 10 runs": (MEANS, of_frame, 4, False, False),
    "the same by `Study`": (MEANS, of_frame, 4, False, True),
    "600 designs × 10 runs, with a categorical label": (MEANS, of_frame, 600, True, False),
    "a `Study` of 600 designs × 10 runs of unequal length: `summary()`": (
        MEANS, of_study, {}, SUMMARY,
    ),
    "with `clock` and `start`": (MEANS, of_study, {"clock": "t", "start": 100}, SUMMARY),
    "with `time`": (MEANS, of_study, {"time": "t"}, SUMMARY),
    'with `discard="auto"`': (MEANS, of_study, {"discard": "auto"}, SUMMARY),
    '`summary("q0.95")`': (MEANS, of_study, {}, methodcaller("summary", "q0.95")),
    "`compare`": (MEANS, of_study, {}, methodcaller("compare")),
    "`rank`": (MEANS, of_study, {}, methodcaller("rank", best="min")),
    "a paired `rank` of 150 designs × 5 runs × 500 values": (MEANS, of_paired_rank, 0.1),
    "the same, where all the designs tie": (MEANS, of_paired_rank, 0),
    "`across_replications` on 6,000 unequal runs": ("`interval` on a table", of_replications),
    "`summary` of 24 gzipped files, `workers=2`": ("`workers=1`", of_gzipped),
    "4 chains × 1,000 draws × 3,000 parameters": ("`np.sort`", of_chains, 4, 1000),
    "2,000 chains × 100 draws × 60 parameters": ("`np.sort`", of_chains, 2000, 100),
    "`quantile` of 12,000 columns of 1,000": ("`np.quantile`", of_quantile),
    "`variance` of the same": ("`np.var`", of_variance),
    "`function_of_means` of two traces": ("`np.sum`", of_function),
    "`variance_constant` of 10⁸ values": ("`np.sum`", of_constant),
    "the autocorrelation of 10⁷ values at 200 lags": ("`np.fft.rfft`", of_autocorrelation),
    "a histogram of 10⁷ values in 200 bins": ("`np.histogram`", of_histogram),
    "a field of 8 × 8 places and 10⁸ values, with time first": ("`np.sum`", of_field, 8, 0),
    "with time in the middle": ("`np.sum`", of_field, 8, 1),
    "with time last": ("`np.sum`", of_field, 8, 2),
    "32 × 32 places, with time first": ("`np.sum`", of_field, 32, 0),
    "the same, with time last": ("`np.sum`", of_field, 32, 2),
    '100 columns of 500,000, `discard="auto"`': ("`np.sum`", of_warmups, False),
    "the same, each with a cut of its own": ("`np.sum`", of_warmups, True),
    "100,000 groups of 100 rows": ("10,000 groups", of_groups, False),
    "the same, with the groups taking turns": ("10,000 groups", of_groups, True),
}  # fmt: skip


def calls(name, size=SIZE):
    _, make, *arguments = WORK[name]
    return make(*arguments, size)


def track_front_door(name, size=SIZE // 10, repeat=3):
    warnings.simplefilter("ignore")
    return ratio(*calls(name, size), repeat)


track_front_door.params = list(WORK)
track_front_door.param_names = ("work",)
track_front_door.unit = "× its baseline"
