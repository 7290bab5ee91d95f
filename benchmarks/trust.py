"""The seeded experiments behind auto.md and runs.md in docs/evidence/.

Run `python -m benchmarks.trust [TABLE ...] [--share 0.1]`. Only a full share is written there.
"""

import argparse
import importlib
import logging
import warnings
import zlib
from functools import partial

import numba
import numpy as np
from scipy import signal, special

import stskernels as sts
from stskernels.models import AR1, EhrenfestUrn, GeometricJump, MM1Chain, MM1Waits

from . import common

LEVELS = (0.90, 0.95, 0.99)
SHARE = 1.0


# Each process takes a generator and a length, and returns a trace whose steady-state mean is 0.


def model(kind, *args, **options):
    def draw(rng, n):
        process = kind(*args, **options, rng=rng)
        return process.draw(n) - process.mean

    return draw


def unit_ar(rng, n, phi):
    return AR1(phi, rng=rng).draw(n) * np.sqrt(1 - phi**2)


def filtered(rng, n, numerator, denominator):
    return signal.lfilter(numerator, denominator, rng.standard_normal(n + 1000))[1000:]


def resonance(radius, period):
    poles = [1, -2 * radius * np.cos(2 * np.pi / period), radius**2]
    return partial(filtered, numerator=[1], denominator=poles)


def slow_under_noise(size, phi):
    return lambda rng, n: rng.standard_normal(n) + size * unit_ar(rng, n, phi)


def cycle(rng, n):
    return rng.standard_normal(n) + np.sin(2 * np.pi * (np.arange(n) / 97 + rng.random()))


def rare(p):
    return lambda rng, n: (rng.random(n) < p) - p


def overflow(rng, n):
    return (MM1Chain(0.7, rng=rng).draw(n) >= 12) - 0.7**12


@numba.njit
def metropolis(rng, n):
    """A random-walk sampler of an equal mixture of N(-2, 1) and N(2, 1)."""
    x = rng.standard_normal() + (2 if rng.random() < 0.5 else -2)
    out = np.empty(n)
    for k in range(n):
        y = x + rng.standard_normal()
        if rng.random() < np.exp((x * x - y * y) / 2) * np.cosh(2 * y) / np.cosh(2 * x):
            x = y
        out[k] = x
    return out


def random_walk(rng, n):
    return rng.standard_normal(n).cumsum()


def biased(process, shape):
    return lambda rng, n: process(rng, n) + shape(np.arange(n))


def decay(height, life):
    return lambda k: height * np.exp(-k / life)


def stuck(rng, n):
    y = unit_ar(rng, n, 0.9)
    y[-n // 5 :] = y[-n // 5]
    return y


def overloaded(rng, n):
    """Waits in M/M/1 at load 1.1, by Lindley's recursion as a walk above its own minimum."""
    walk = np.r_[0, np.cumsum(rng.exponential(1, n - 1) - rng.exponential(1 / 1.1, n - 1))]
    return walk - np.minimum.accumulate(walk)


AR9 = partial(unit_ar, phi=0.9)
MAIN = [  # name, n, model, parameter
    ("M/M/1/100 chain, ρ = 0.8", 2000, MM1Chain, 0.8),
    ("M/M/1/100 chain, ρ = 0.8", 10_000, MM1Chain, 0.8),
    ("M/M/1/100 chain, ρ = 0.9", 10_000, MM1Chain, 0.9),
    ("AR(1), φ = 0.99", 2000, AR1, 0.99),
    ("AR(1), φ = 0.9", 10_000, AR1, 0.9),
    ("white noise", 2000, AR1, 0.0),
]
OTHERS = [
    ("AR(1), φ = -0.9", 500, model(AR1, -0.9)),
    ("AR(2), radius 0.98, period 50", 2000, resonance(0.98, 50)),
    ("sine of period 97 in noise", 2000, cycle),
    ("noise + 0.1 × AR(0.99)", 4000, slow_under_noise(0.1, 0.99)),
    ("noise + 0.3 × AR(0.99)", 4000, slow_under_noise(0.3, 0.99)),
    ("lognormal, σ = 1.5", 500, lambda rng, n: rng.lognormal(0, 1.5, n) - np.exp(1.125)),
    ("events, 10 expected", 2000, rare(0.005)),
    ("M/M/1 waits, load 0.9", 20_000, model(MM1Waits, 0.9)),
    ("Ehrenfest urn, 10 states", 300, model(EhrenfestUrn)),
    ("geometric jumps, p = 0.9", 3000, model(GeometricJump, 0.9)),
    ("Metropolis, two modes", 5000, metropolis),
    ("M/M/1/100 at 12 or more, ρ = 0.7", 20_000, overflow),
    ("squared AR(0.98)", 5000, lambda rng, n: unit_ar(rng, n, 0.98) ** 2 - 1),
    ("Pareto, index 2.5", 1000, lambda rng, n: rng.pareto(2.5, n) - 2 / 3),
    ("events, 4 expected", 1000, rare(0.004)),
    ("MA(1), θ = -0.8", 1000, partial(filtered, numerator=[1, -0.8], denominator=[1])),
    ("AR(2), radius 0.95, period 12", 700, resonance(0.95, 12)),
    ("noise + 0.05 × AR(0.998)", 20_000, slow_under_noise(0.05, 0.998)),
    ("AR(1), φ = 0.5", 40, model(AR1, 0.5)),
]


def generator(*key):
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def scaled(runs):
    return max(round(runs * SHARE), 10)


def tables(name, process, n, runs):
    """Yield the runs a few hundred at a time, one a column."""
    rng, runs = generator(name, n), scaled(runs)
    for done in range(0, runs, 250):
        yield np.array([process(rng, n) for _ in range(min(250, runs - done))]).T


def gather(results):
    names = ("mean", "low", "high", "half_width", "standard_error", "n", "discarded", "status")
    results = list(results)
    return {name: np.hstack([getattr(r, name) for r in results]) for name in names}


def percent(flags):
    return f"{100 * np.mean(flags):.1f}"


def covers(found, truth=0.0):
    return percent((found["low"] <= truth) & (truth <= found["high"]))


def silent(found):
    return percent((found["status"] == "ok") & ((found["low"] > 0) | (found["high"] < 0)))


def show(place, header, rows):
    """Write a table at a place such as "auto.md status", or only print it if there is none."""
    cells = ([f"{cell:,}" if isinstance(cell, int) else cell for cell in row] for row in rows)
    text = common.table(header, cells)
    if place and SHARE == 1:
        page, name = place.split()
        common.fill(page, {name: text})
    else:
        print(text, flush=True)


def peer_errors():
    """Return, for each peer, its standard error of the mean of a trace."""

    def pyblock(blocking, y):
        levels = blocking.reblock(y)
        best = blocking.find_optimal_block(y.size, levels)[0]
        # Where it declines to choose, take its largest estimate, which is kindest to its coverage.
        return max(float(s.std_err) for s in (levels if np.isnan(best) else [levels[best]]))

    def emcee(autocorr, y):
        return np.sqrt(max(autocorr.integrated_time(y, tol=0)[0], 0) * y.var() / y.size)

    def pymbar(timeseries, y):
        return np.sqrt(timeseries.statistical_inefficiency(y) * y.var() / y.size)

    logging.disable(logging.WARNING)
    peers = [
        ("pyblock", "pyblock.blocking", pyblock),
        ("ArviZ", "arviz", lambda arviz, y: np.asarray(arviz.mcse(y[None], method="mean")).item()),
        ("pymbar", "pymbar.timeseries", pymbar),
        ("emcee", "emcee.autocorr", emcee),
    ]
    return {name: partial(error, importlib.import_module(module)) for name, module, error in peers}


def beside_peers(errors, name, n, process, runs, deviation=None):
    """Return a row of every tool at 90%, and a row of "auto" at the other levels."""
    parts, theirs, z = [], [], special.ndtri(0.95)
    for table in tables(name, process, n, runs):
        parts.append([sts.interval(table, confidence_level=level, workers=1) for level in LEVELS])
        theirs += [[f(y) if y.std() > 1e-12 else 0 for f in errors.values()] for y in table.T]
    found = [gather(column) for column in zip(*parts, strict=True)]
    deviation = deviation or np.sqrt(np.mean(found[0]["mean"] ** 2))
    ours = [
        f"{covers(f)} ({f['half_width'].mean() / deviation / special.ndtri(0.5 + level / 2):.2f})"
        for f, level in zip(found, LEVELS, strict=True)
    ]
    others = [
        f"{percent(abs(found[0]['mean']) <= z * error)} ({error.mean() / deviation:.2f})"
        for error in np.transpose(theirs)
    ]
    flagged = percent(found[0]["status"] != "ok")
    return (name, n, ours[0], *others), (name, n, *ours[1:], flagged, silent(found[0]))


def auto():
    errors, rows = peer_errors(), []
    for name, n, kind, parameter in MAIN:
        deviation = np.sqrt(kind(parameter).variance_constant / n)
        rows.append(beside_peers(errors, name, n, model(kind, parameter), 20_000, deviation))
    beside, alone = zip(*rows, strict=True)
    show("auto.md queues", ["Process", "n", "auto", *errors], beside)
    show("auto.md levels", ["Process", "n", "95%", "99%", "Flagged, %", "Silent misses, %"], alone)


def others():
    errors = peer_errors()
    rows = (beside_peers(errors, *each, 500)[0] for each in OTHERS)
    show("auto.md others", ["Process", "n", "auto", *errors], rows)


def status():
    statuses = ("ok", "long-memory", "too-short", "heavy-tailed", "unsettled", "halted")

    def row(name, n, process, steady=True):
        runs = tables(name, process, n, 10_000)
        found = gather(sts.interval(t, confidence_level=0.9, workers=1) for t in runs)
        shares = (percent(found["status"] == s) for s in statuses)
        return name, n, *shares, silent(found) if steady else ""

    def pareto(index):
        return lambda rng, n: rng.pareto(index, n) - 1 / (index - 1)

    cases = [
        ("random walk", 1000, random_walk, False),
        ("AR(0.9) + a rise of 2 sd", 10_000, biased(AR9, lambda k: k / 5000), False),
        ("AR(0.9) + 20 sd × exp(-k/200)", 10_000, biased(AR9, decay(20, 200))),
        ("AR(0.9), stuck for its last fifth", 10_000, stuck),
        ("Pareto, index 1.2", 4000, pareto(1.2)),
        ("Pareto, index 1.5", 4000, pareto(1.5)),
        ("exp(4 × AR(0.5) - 8)", 4000, lambda rng, n: np.exp(4 * unit_ar(rng, n, 0.5) - 8) - 1),
        ("noise + 0.05 × AR(0.9998)", 20_000, slow_under_noise(0.05, 0.9998)),
    ]
    header = ["Trace", "n", *(f"{s}, %" for s in statuses), "Silent misses, %"]
    show("auto.md status", header, (row(*case) for case in cases))


def fractional(hurst):
    """Fractional Gaussian noise, by the circulant embedding of its covariance."""

    def draw(rng, n):
        lags = np.arange(n + 1)
        half = (abs(lags - 1) ** (2 * hurst) + (lags + 1) ** (2 * hurst)) / 2 - lags ** (2 * hurst)
        gains = np.sqrt(np.fft.rfft(np.r_[half, half[-2:0:-1]]).real)
        return np.fft.irfft(np.fft.rfft(rng.standard_normal(2 * n)) * gains)[:n]

    return draw


def sessions(index, rate=2):
    """The sessions in progress in M/G/∞, where their lengths are Pareto's: H = (3 - index) / 2."""

    def draw(rng, n):
        mean = rate / (index - 1)
        starts = np.r_[np.zeros(held := rng.poisson(mean)), n * rng.random(rng.poisson(rate * n))]
        lengths = np.r_[rng.pareto(index - 1, held), rng.pareto(index, starts.size - held)]
        steps = np.arange(n)
        ended = np.searchsorted(np.sort(starts + lengths), steps, "right")
        return np.searchsorted(np.sort(starts), steps, "right") - ended - mean

    return draw


def convergence():
    def row(phi, n):
        found = gather(sts.interval(t) for t in tables("size", partial(unit_ar, phi=phi), n, 4000))
        ratios = found["standard_error"] ** -2 / (n * (1 - phi) / (1 + phi))
        return f"AR({phi})", n, *(f"{end:.2f}" for end in np.percentile(ratios, [5, 95]))

    cases = [(-0.5, 1000), (0, 3000), (0.5, 9000), (0.9, 57_000), (0.9, 570_000)]
    header = ["Process", "n", "5th percentile", "95th percentile"]
    show("auto.md convergence", header, (row(*case) for case in cases))


def memory():
    def row(name, n, process):
        runs = tables(name, process, n, 2000)
        found = gather(sts.interval(t, confidence_level=0.9, workers=1) for t in runs)
        return name, n, covers(found), percent(found["status"] == "long-memory"), silent(found)

    def smoothed(rng, n):
        return signal.lfilter([0.1], [1, -0.9], fractional(0.8)(rng, n + 200))[200:]

    def noisy(rng, n):
        return fractional(0.8)(rng, n) + 2 * rng.standard_normal(n)

    cases = [
        *(
            (f"fractional noise, H = {h}", n, fractional(h))
            for n in (1024, 65_536)
            for h in (0.7, 0.85)
        ),
        ("M/G/∞, H = 0.7", 65_536, sessions(1.6)),
        ("M/G/∞, H = 0.85", 65_536, sessions(1.3)),
        ("H = 0.8, through AR(0.9)", 65_536, smoothed),
        ("H = 0.8, under noise of 2 sd", 65_536, noisy),
    ]
    header = ["Process", "n", "Coverage, %", "long-memory, %", "Silent misses, %"]
    show("auto.md memory", header, (row(*case) for case in cases))


def peer_cuts():
    """Return, for each peer, the cut that it chooses for some runs."""
    logging.disable(logging.WARNING)
    red, timeseries = map(importlib.import_module, ("red", "pymbar.timeseries"))

    def mser(runs):
        batches = runs.mean(axis=0).reshape(-1, 5).mean(axis=1)
        cuts = range(batches.size // 2)
        return 5 * int(np.argmin([batches[k:].var() / (batches.size - k) for k in cuts]))

    return {
        "red": lambda runs: int(red.detect_equilibration_window(runs)[0]),
        "pymbar": lambda runs: int(timeseries.detect_equilibration(runs.mean(axis=0), nskip=40)[0]),
        "MSER-5": mser,
    }


def cuts():
    peers, n = peer_cuts(), 4000

    def pooled(runs, discard):
        if len(runs) == 1:
            return sts.interval(runs[0], discard=discard)
        return sts.across_replications(runs, "auto", discard=discard)

    def row(name, count, process):
        rng = generator(name, count)
        sets = [np.array([process(rng, n) for _ in range(count)]) for _ in range(scaled(1000))]
        averages = np.mean(sets, axis=1)
        errors = np.array([averages[:, k:].mean(axis=1) ** 2 for k in range(0, n // 2 + 1, 50)])
        best = errors[errors.mean(axis=1).argmin()]
        cells = []
        for tool, choose in {"auto": lambda runs: "auto", **peers}.items():
            used = len(sets) // 10 if tool == "red" else len(sets)  # it takes a second a set
            found = gather(pooled(runs, choose(runs)) for runs in sets[:used])
            ratio = np.sqrt(np.mean(found["mean"] ** 2) / best[:used].mean())
            cells.append(f"{ratio:.2f}, {covers(found)}")
            if tool == "auto":
                cells.append(silent(found))
        return name, count, *cells

    def daily(rng, n):
        steps = np.arange(n)
        return (
            AR9(rng, n) + decay(5, 100)(steps) + 3 * np.sin(2 * np.pi * (steps / 96 + rng.random()))
        )

    cases = [
        ("AR(0.9) + exp(-k/400)", 5, biased(AR9, decay(1, 400))),
        ("AR(0.9) + 5 exp(-k/600)", 5, biased(AR9, decay(5, 600))),
        ("AR(0.9) + 5 exp(-k/600)", 1, biased(AR9, decay(5, 600))),
        ("AR(0.9)", 5, AR9),
        ("AR(0.9)", 1, AR9),
        ("M/M/1 waits, load 0.8, from empty", 5, model(MM1Waits, 0.8, start=0)),
        ("M/M/1 waits, load 0.9, from empty", 5, model(MM1Waits, 0.9, start=0)),
        ("AR(0.9) + 1 until k = 600", 5, biased(AR9, lambda k: k < 600)),
        ("AR(0.9) + 2 max(1 - k/800, 0)", 5, biased(AR9, lambda k: np.maximum(2 - k / 400, 0))),
        (
            "AR(0.9) + 3 exp(-k/300) cos(k/100)",
            5,
            biased(AR9, lambda k: decay(3, 300)(k) * np.cos(k / 100)),
        ),
        ("AR(0.9) + 5 exp(-k/100) + a cycle of 96", 1, daily),
        (
            "AR(0.7) + 2/(1 + exp(k/80 - 5))",
            5,
            biased(partial(unit_ar, phi=0.7), lambda k: 2 * special.expit(5 - k / 80)),
        ),
        (
            "AR(2), period 20, + 40 exp(-√(k/20))",
            10,
            biased(resonance(0.9, 20), lambda k: 40 * np.exp(-np.sqrt(k / 20))),
        ),
        ("M/M/1/100, ρ = 0.7, from 60", 5, model(MM1Chain, 0.7, start=60)),
        ("geometric jumps, p = 0.9", 3, model(GeometricJump, 0.9)),
    ]
    show(
        "runs.md cuts",
        ["Process", "Runs", "auto", "Silent misses, %", *peers],
        (row(*case) for case in cases),
    )


def warmup():
    fading = decay(5, 500)

    def row(name, process, n=10_000):
        pairs = [
            [sts.interval(t, confidence_level=0.9, discard=d, workers=1) for d in (0, "auto")]
            for t in tables(name, process, n, 4000)
        ]
        whole, cut = map(gather, zip(*pairs, strict=True))
        dropped = int(np.median(cut["discarded"])), round(cut["discarded"].mean())
        widths = (f"{covers(f)} ({np.median(f['half_width']):.2g})" for f in (whole, cut))
        return name, *dropped, percent(cut["status"] == "unsettled"), *widths

    cases = [
        ("AR(0.9), stationary", AR9),
        ("M/M/1/100, ρ = 0.8, stationary", model(MM1Chain, 0.8)),
        ("M/M/1/100, ρ = 0.8, from 100", model(MM1Chain, 0.8, start=100)),
        ("AR(0.9) + 3 sd until k = 2,000", biased(AR9, lambda k: 3.0 * (k < 2000))),
        ("AR(0.9) + 5 sd × exp(-k/500)", biased(AR9, fading)),
        (
            "the same, with a first value of 10¹²",
            biased(AR9, lambda k: fading(k) + 1e12 * (k == 0)),
        ),
    ]
    header = ["Trace", "Median dropped", "Mean dropped", "unsettled, %", "discard=0", '"auto"']
    show("runs.md warmup", header, (row(*case) for case in cases))


def bias():
    def row(name, n, process):
        runs = tables(name, process, n, 10_000)
        p = np.hstack([sts.initialization_bias_test(t, workers=1).pvalue for t in runs])
        return name, n, *(percent(p < alpha) for alpha in (0.10, 0.05, 0.01))

    cases = [
        ("white noise", 10_000, model(AR1, 0.0)),
        ("AR(0.9)", 10_000, AR9),
        ("AR(0.99)", 50_000, model(AR1, 0.99)),
        ("M/M/1/100, ρ = 0.8", 10_000, model(MM1Chain, 0.8)),
        ("M/M/1/100, ρ = 0.8", 100_000, model(MM1Chain, 0.8)),
        *(
            (f"AR(0.9) + {size} sd × exp(-k/1000)", 10_000, biased(AR9, shape))
            for size in (0.5, 1, 2)
            for shape in [lambda k, size=size: size * np.exp(-k / 1000)]
        ),
        ("M/M/1/100, ρ = 0.8, from 100", 10_000, model(MM1Chain, 0.8, start=100)),
        ("M/M/1 waits, load 0.9, from empty", 10_000, model(MM1Waits, 0.9, start=0)),
    ]
    show("runs.md bias", ["Trace", "n", "at 10%", "at 5%", "at 1%"], (row(*case) for case in cases))


def sequential():
    def row(name, make, kind, precision, runs):
        rng, truth = generator(name, precision), make()
        options = {f"{kind}_precision": precision, "confidence_level": 0.9}
        found = gather(sts.run_until(make(rng=rng).draw, **options) for _ in range(scaled(runs)))
        half = precision * (truth.mean if kind == "relative" else 1)
        ideal = truth.variance_constant * (special.ndtri(0.95) / half) ** 2
        length = np.mean(found["n"] + found["discarded"])
        cells = covers(found, truth.mean), round(length), f"{length / ideal:.2f}"
        return name, f"{precision} {kind}", scaled(runs), *cells

    queue = "M/M/1 waits, load 0.9, from empty", partial(MM1Waits, 0.9, start=0), "relative"
    cases = [
        (*queue, 0.3, 2000),
        (*queue, 0.15, 6000),
        (*queue, 0.075, 2000),
        ("AR(0.99), from 100", partial(AR1, 0.99, start=100), "absolute", 1, 2000),
    ]
    header = ["Process", "Precision", "Runs", "Coverage, %", "Mean length", "Over the ideal"]
    show("runs.md sequential", header, (row(*case) for case in cases))


def replications():
    methods = ("auto", "pooled", "batch-means")

    def sets(name, process, lengths, count, discard=0):
        rng, results = generator(name, lengths), []
        options = {"confidence_level": 0.9, "discard": discard}
        for _ in range(scaled(count)):
            runs = [process(rng, n) for n in lengths]
            results.append([sts.across_replications(runs, m, **options) for m in methods])
        sizes = ", ".join(f"{n:,}" for n in lengths)
        if len(set(lengths)) == 1:
            sizes = f"{len(lengths)} × {lengths[0]:,}"
        return sizes, [gather(column) for column in zip(*results, strict=True)]

    def healthy(name, kind, parameter, lengths, count=4000):
        sizes, found = sets(name, model(kind, parameter), lengths, count)
        ideal = special.ndtri(0.95) * np.sqrt(kind(parameter).variance_constant / sum(lengths))
        cells = (
            f"{covers(f)} ({f['half_width'].mean() / ideal:.2f}) {percent(f['status'] != 'ok')}"
            for f in found
        )
        return name, sizes, *cells

    def own_level(rng, n):
        return rng.standard_normal(n) + 0.05 * rng.standard_normal()

    sizes, found = sets("levels", own_level, (2000,) * 3, 4000)
    row = (
        "noise + a level of 0.05 sd for each run",
        sizes,
        *(f"{covers(f)}, {silent(f)}" for f in found),
    )
    show("runs.md levels", ["Process", "Lengths", *methods], [row])
    cases = [
        ("AR(0.7)", AR1, 0.7, (1000,) * 4),
        ("AR(0.9)", AR1, 0.9, (1000, 4000, 20_000)),
        ("AR(0.99)", AR1, 0.99, (256,) * 32, 2000),
        ("AR(0.998)", AR1, 0.998, (1000,) * 4),
        ("M/M/1/100, ρ = 0.8", MM1Chain, 0.8, (2000,) * 5),
        ("M/M/1/100, ρ = 0.8", MM1Chain, 0.8, (20_000,) * 3),
    ]
    show(
        "runs.md replications", ["Process", "Lengths", *methods], (healthy(*case) for case in cases)
    )
    name = "AR(0.9) + 8 sd × exp(-k/200)"
    sizes, found = sets(name, biased(AR9, decay(8, 200)), (2000,) * 10, 1000, discard="auto")
    cells = (f"{covers(f)}, {silent(f)}" for f in found)
    show("runs.md discarding", ["Process", "Lengths", *methods], [(name, sizes, *cells)])


def comparisons():
    def independent(one, n1, two, n2):
        return lambda rng: (one(rng, n1), two(rng, n2))

    def common(rng):
        seed = rng.integers(2**63)
        return model(MM1Waits, 0.8)(seed, 20_000), model(MM1Waits, 0.75)(seed, 20_000)

    def row(name, pair, paired):
        rng, options = generator(name), {"paired": paired, "confidence_level": 0.9}
        found = gather(sts.compare(*pair(rng), **options) for _ in range(scaled(4000)))
        width, flagged = f"{found['half_width'].mean():.2g}", percent(found["status"] != "ok")
        return name, str(paired), covers(found), width, flagged

    queue, waits = (
        model(MM1Chain, 0.8),
        (model(MM1Waits, 0.8), 20_000, model(MM1Waits, 0.75), 20_000),
    )
    cases = [
        (
            "AR(0.9), 10,000, less white noise, 500",
            independent(AR9, 10_000, model(AR1, 0.0), 500),
            False,
        ),
        ("M/M/1/100, ρ = 0.8: 2,000 less 10,000", independent(queue, 2000, queue, 10_000), False),
        ("M/M/1 waits, load 0.8 less 0.75, 20,000 each", independent(*waits), False),
        ("the same, on common random numbers", common, True),
    ]
    header = ["Systems", "paired", "Coverage, %", "Mean half-width", "Flagged, %"]
    show("runs.md comparisons", header, (row(*case) for case in cases))


if __name__ == "__main__":
    experiments = [auto, others, status, convergence, memory, warmup, cuts, bias, sequential]
    experiments += [replications, comparisons]
    known = {experiment.__name__: experiment for experiment in experiments}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(known)}; by default, all")
    parser.add_argument("--share", type=float, default=1.0, help="of the full number of runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(known):
        parser.error(f"unknown tables {sorted(unknown)}; choose from {', '.join(known)}")
    SHARE = arguments.share
    warnings.simplefilter("ignore")
    for chosen in arguments.tables or known:
        known[chosen]()
