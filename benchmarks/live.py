"""The seeded experiments behind docs/evidence/live.md.

Run `python -m benchmarks.live [quantiles] [measures] [replications]`. Nothing here is timed.
"""

import sys
import warnings

import numpy as np

import stskernels as sts
from stskernels.models import AR1, MM1Chain, MM1Waits

from .common import fill, table
from .trust import generator, percent, unit_ar

Z = 1.959964


def quantiles(n=5_000_000, runs=20):
    steps = np.arange(n)
    cases = [
        ("independent normal", lambda rng: rng.standard_normal(n), 0),
        ("AR(0.9) + 10⁹", lambda rng: unit_ar(rng, n, 0.9) + 1e9, 0),
        ("lognormal, σ = 3", lambda rng: rng.lognormal(0, 3, n), 0),
        ("M/M/1 waits, load 0.8", lambda rng: MM1Waits(0.8, rng=rng).draw(n), 0),
        ("the same, less a quarter", lambda rng: MM1Waits(0.8, rng=rng).draw(n), 0.25),
        (
            "AR(0.9) + 10¹² exp(-k/5,000), less 200,000",
            lambda rng: unit_ar(rng, n, 0.9) + 1e12 * np.exp(-steps / 5000),
            200_000,
        ),
    ]
    rows = []
    for name, process, discard in cases:
        rng, found = generator(name), []
        for _ in range(runs):
            y, acc = process(rng), sts.Accumulator(quantiles=True)
            for chunk in np.split(y, 500):
                acc.update(chunk)
            for p in (0.5, 0.99):
                ours, exact = (sts.quantile(each, p, discard=discard) for each in (acc, y))
                gap = abs(ours.mean - exact.mean) / exact.half_width
                found.append((gap, ours.half_width / exact.half_width))
        gaps, widths = np.reshape(found, (runs, 2, 2)).T
        cells = (f"{gaps[k].max():.2f}, {np.median(widths[k]):.2f}" for k in range(2))
        rows.append([name, *cells])
    return table(["Process", "Median", "0.99 quantile"], rows)


def measures(runs=1000):
    def queue(rng):
        model = MM1Waits(0.7, start=0, rng=rng)

        def draw(k):
            waits = model.draw(k)
            return {"wait": waits, "waited": waits > 0, "over 10": waits > 10}

        return draw

    def unlike(rng):
        slow, length = AR1(0.95, start=40, rng=rng), MM1Chain(0.6, start=30, rng=rng)
        return lambda k: np.c_[slow.draw(k) + 10, length.draw(k), rng.lognormal(0, 1, k)]

    def waits(rng):
        return MM1Waits(0.7, start=0, rng=rng).draw

    cases = [
        ("M/M/1, load 0.7: the wait, and the shares over 0 and 10", queue, "mean", 0.2),
        ("AR(0.95) from afar, a queue's length, a lognormal", unlike, "mean", 0.05),
        ("M/M/1 waits, load 0.7", waits, "q0.99", 0.05),
        ("M/M/1 waits, load 0.7", waits, "sd", 0.05),
        ("M/M/1 waits, load 0.7", waits, "above:10", 0.1),
    ]
    truths = [
        [7 / 3, 0.7, 0.7 * np.exp(-3)],
        [10, 1.5, np.exp(0.5)],
        np.log(70) / 0.3,
        np.sqrt(0.7 * 1.3) / 0.3,
        0.7 * np.exp(-3),
    ]
    rows = []
    for (name, make, statistic, precision), truth in zip(cases, truths, strict=True):
        rng, options = generator(name, statistic), {"statistic": statistic}
        found = [
            sts.run_until(make(rng), relative_precision=precision, **options) for _ in range(runs)
        ]
        hits = np.reshape([(r.low <= truth) & (truth <= r.high) for r in found], (runs, -1))
        length = np.mean([r.n + r.discarded for r in found])
        rows.append([name, statistic, precision, ", ".join(map(percent, hits.T)), f"{length:,.0f}"])
    return table(["Measures", "Statistic", "Precision", "Coverage, %", "Mean length"], rows)


def replications(trials=400):
    def shifted(rng):
        return rng.normal(5, 3, 200) + rng.normal(0, 0.3)

    def short_queue(rng):
        return MM1Waits(0.7, rng=rng).draw(300)

    def longest_path(rng):
        return max(rng.gamma(2, 1, 3).sum(), rng.gamma(1, 3, 2).sum())

    cases = [
        ("a normal number", lambda rng: rng.normal(5, 1), 5),
        ("an exponential number", lambda rng: rng.exponential(), 1),
        ("a lognormal number, σ = 1", lambda rng: rng.lognormal(), np.exp(0.5)),
        ("the longer of two paths through a project", longest_path, None),
        ("300 waits in M/M/1, load 0.7", short_queue, 7 / 3),
        ("200 normal values, with a level for each run", shifted, 5),
    ]
    rows = []
    for name, simulate, truth in cases:
        rng = generator(name)
        pilot = [np.mean(simulate(rng)) for _ in range(100_000)]
        truth = truth or np.mean(pilot)
        cells = []
        for ideal in (30, 100):
            precision = Z * np.std(pilot) / np.sqrt(ideal) / truth
            found = [
                sts.replicate_until(simulate, relative_precision=precision, rng=rng).iloc[0]
                for _ in range(trials)
            ]
            hits = [row.low <= truth <= row.high for row in found]
            cells.append(f"{percent(hits)}, {np.mean([row.runs for row in found]) / ideal:.2f}")
        rows.append([name, *cells])
    return table(["Each run gives", "30 runs", "100 runs"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for section in (quantiles, measures, replications):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            fill("live.md", {section.__name__: section()})
