"""How the questions with several results do, at a nominal 95%. Nothing here is timed.

Run `python -m benchmarks.several`, which writes its tables in docs/evidence/beyond-the-mean.md.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import stskernels as sts
from stskernels.models import MM1Waits

from .trust import generator, percent, show, unit_ar

TRIALS = 1000
DISTANCES = np.arange(12)
WINDOWS = np.linspace(0, 1, 9)


# Each question takes a generator, and returns its table and the true values.


def correlators(rng):
    own = np.array([unit_ar(rng, 8000, 0.5) for _ in DISTANCES])
    return np.exp(-0.3 * DISTANCES)[:, None] * (1 + 0.3 * unit_ar(rng, 8000, 0.9) + 0.5 * own)


def masses(rng):
    found = sts.function_of_means(
        lambda *c: np.log(np.divide(c[:-1], c[1:])), list(correlators(rng))
    )
    return found.to_frame(), 0.3


def fitted(rng):
    found = sts.function_of_means(
        lambda *c: np.polyfit(DISTANCES, np.log(c), 1), list(correlators(rng))
    )
    return found.to_frame(), [-0.3, 0]


def integral(runs, common=0.0, method="auto"):
    """Nine windows of unequal lengths, whose errors differ fivefold."""

    def ask(rng):
        parts = []
        for run in range(runs):
            shared = common * unit_ar(rng, 5000, 0.9)
            for x in WINDOWS:
                n = rng.integers(3500, 5000)
                y = x + (1 + 4 * x) * (shared[:n] + unit_ar(rng, n, 0.8))
                parts.append(pd.DataFrame({"x": x, "run": run, "y": y}))
        study = sts.Study(pd.concat(parts), columns="y", by="x", runs="run", method=method)
        return study.combine(lambda m: np.trapezoid(m, m.index), paired=bool(common)), 0.5

    return ask


def extrapolated(rng):
    """The mean wait at the load 0.65, from those at three others. Its inverse is linear in 1/ρ."""
    study = sts.Study({load: MM1Waits(load, rng=rng).draw(40_000) for load in (0.4, 0.5, 0.6)})

    def at_the_load(m):
        return 1 / np.polyval(np.polyfit(1 / m.index.astype(float), 1 / m, 1), 1 / 0.65)

    return study.combine(at_the_load), 0.65 / 0.35


def normal_bins(rng):
    edges = np.linspace(-2.5, 2.5, 21)
    study = sts.Study(unit_ar(rng, 50_000, 0.9))
    return study.histogram(bins=edges), np.diff(stats.norm.cdf(edges))


def density_of_waits(rng):
    edges = np.linspace(0.5, 12.5, 13)
    runs = [MM1Waits(0.7, rng=rng).draw(rng.integers(15_000, 25_000)) for _ in range(4)]
    shares = -np.diff(np.exp(-0.3 * edges))
    return sts.Study(runs, pool=True).histogram(bins=edges, density=True), shares / shares.sum()


def far_tail(rng):
    edges = np.array([3, 3.5, 4, 4.5, 5])
    return sts.Study(unit_ar(rng, 50_000, 0.9)).histogram(bins=edges), np.diff(
        stats.norm.cdf(edges)
    )


QUESTIONS = {
    "an effective mass at 11 distances": masses,
    "the two parameters of a fit to 12 means": fitted,
    "an integral over 9 windows, whose errors differ fivefold": integral(1),
    'the same, with 3 runs each and `"batch-means"`': integral(3, method="batch-means"),
    "the same, with 1 run each, paired": integral(1, 1.0),
    "the same, with 3 runs each, paired": integral(3, 1.0),
    "an extrapolation from three queues": extrapolated,
    "20 bins of AR(0.9)": normal_bins,
    "the density of M/M/1 waits in 12 bins, from 4 runs": density_of_waits,
    "4 bins beyond 3 sd of AR(0.9), mostly rare or empty": far_tail,
}


def coverage(name, ask):
    rng = generator(name)
    trials = (ask(rng) for _ in range(TRIALS))
    covers, ok = np.transpose(
        [[(t.low <= true) & (true <= t.high), t.status == "ok"] for t, true in trials], (1, 0, 2)
    )
    each = 100 * covers.mean(axis=0)
    ends = f"{each.min():.1f} to {each.max():.1f}" if each.size > 1 else ""
    return name, percent(covers), ends, percent(~ok)


def two_series(shared, own, sign):
    """Each part is a size and a φ. The second series has the first's own part times `sign`."""

    def constant(size, phi):
        return size**2 * (1 + phi) / (1 - phi)

    def draw(rng, n):
        common = shared[0] * unit_ar(rng, n, shared[1])
        first, second = (own[0] * unit_ar(rng, n, own[1]) for _ in range(2))
        return {"a": common + first, "b": common + (sign * first if sign else second)}

    total = constant(*shared) + constant(*own)
    n = round(2000 * total / (shared[0] ** 2 + own[0] ** 2))
    return draw, n, (constant(*shared) + sign * constant(*own)) / total


PAIRS = {
    "independent AR(0.8)": two_series((0, 0), (1, 0.8), 0),
    "AR(0.9), half of it shared": two_series((1, 0.9), (1, 0.9), 0),
    "a shared AR(0.95), and opposite noise": two_series((1, 0.95), (2, 0), -1),
    "a shared AR(0.98) under noise": two_series((0.3, 0.98), (1, 0), 0),
    "shared noise, beside an AR(0.9) each": two_series((3, 0), (1, 0.9), 0),
}


def correlation(name, draw, n, true):
    rng = generator(name)
    matrices = np.array([sts.Study(draw(rng, n)).covariance() for _ in range(TRIALS)])
    found = matrices[:, 0, 1] / np.sqrt(matrices[:, 0, 0] * matrices[:, 1, 1])
    return name, *(f"{x:.3f}" for x in (true, found.mean(), np.sqrt(np.mean((found - true) ** 2))))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    header = ["Series", "True correlation", "Mean estimate", "Root mean square error"]
    rows = (correlation(name, *pair) for name, pair in PAIRS.items())
    show("beyond-the-mean.md correlations", header, rows)
    header = ["Question", "Covers, %", "By element", "Flagged, %"]
    show("beyond-the-mean.md several", header, (coverage(*each) for each in QUESTIONS.items()))
