"""How the variance constant and the autocorrelation function do, at a nominal 95%.

Run `python -m benchmarks.constants [TABLE ...]`, with the ``peers`` extra for `acid`. Nothing
was tuned on these processes, and nothing here is timed.
"""

import sys
import warnings

import numpy as np

import stskernels as sts
from stskernels.models import MM1Waits

from . import bank
from .trust import generator, model, percent, show, unit_ar

PAGE = "variance-constant.md "


def decay(share, time):
    return lambda f: share / (1 + (2 * np.pi * time * f) ** 2)


def oscillator(share, peak, quality):
    return lambda f: share * peak**4 / ((f * f - peak**2) ** 2 + (f * peak / quality) ** 2)


def white(f):
    return 0.1


# Those of the ACID test set, by Toraman, Fauconnier and Verstraelen. Each is a sum, with σ² = 1.
SPECTRA = [
    [decay(1, 5)],
    [decay(0.9, 5), white],
    [decay(0.5, 2), decay(0.5, 5)],
    *([oscillator(1, *own)] for own in [(0.04, 0.5), (0.15, 0.2), (0.03, 1.4)]),
    *([oscillator(0.9, *own), white] for own in [(0.04, 0.5), (0.15, 0.2), (0.03, 1.4)]),
    *(
        [oscillator(0.8, *own), oscillator(0.2, 0.35, 0.1)]
        for own in [(0.04, 0.5), (0.15, 0.3), (0.03, 1.4)]
    ),
]


def with_spectrum(rng, parts, runs, n):
    """Each run is the first half of a periodic normal sequence."""
    heights = sum(part(np.fft.rfftfreq(2 * n)) for part in parts)
    return np.fft.irfft(np.fft.rfft(rng.standard_normal((runs, 2 * n))) * np.sqrt(heights))[:, :n]


def by_stacie(runs):
    import stacie

    spectrum = stacie.compute_spectrum(runs, prefactors=2.0)
    return stacie.estimate_acint(spectrum, stacie.ExpPolyModel([0, 2])).acint


def ours(runs):
    if len(runs) == 1:
        return sts.variance_constant(runs[0])
    return sts.across_replications(list(runs), "auto", statistic="variance-constant")


def error(estimates, true=1.0):
    return f"{100 * np.sqrt(np.mean((np.array(estimates) / true - 1) ** 2)):.1f}"


def judged(results, true):
    covers = np.array([r.low <= true <= r.high for r in results])
    ok = np.array([r.status == "ok" for r in results])
    width = np.median([r.high / r.low for r in results])
    return percent(covers), f"{width:.2f}", percent(~ok), percent(ok & ~covers)


JUDGED = ["Covers, %", "Upper end over lower", "Flagged, %", "Silent misses, %"]


def acid():
    def row(runs, n):
        rng = generator("acid", runs, n)
        sets = (with_spectrum(rng, parts, runs, n) for parts in SPECTRA for _ in range(20))
        results, theirs = zip(*((ours(own), by_stacie(own)) for own in sets), strict=True)
        errors = error([r.estimate for r in results]), error(theirs)
        return f"{runs} × {n:,}", *errors, *judged(results, 1.0)

    sizes = [(1, 1024), (16, 1024), (1, 16_384), (16, 16_384), (1, 65_536)]
    header = ["Runs × values", "Error, %", "STACIE's", *JUDGED]
    show(PAGE + "acid", header, (row(*size) for size in sizes))


def waits(load):
    return model(MM1Waits, load), load * (2 + 5 * load - 4 * load**2 + load**3) / (1 - load) ** 4


def two_states(up, down):
    return bank.two_states(up, down), up * down * (2 - up - down) / (up + down) ** 3


def squared(phi):
    return bank.of_ar(np.square, phi, 1), 2 * (1 + phi**2) / (1 - phi**2)


def others():
    processes = {
        "M/M/1 waits, load 0.5": waits(0.5),
        "M/M/1 waits, load 0.8": waits(0.8),
        "two states, rates 0.02 and 0.1": two_states(0.02, 0.1),
        "AR(0.8) squared": squared(0.8),
        "AR(-0.7)": (bank.scales((1, -0.7)), 0.3 / 1.7),
    }

    def row(name, process, true, n):
        rng = generator(name, n)
        results = [sts.variance_constant(process(rng, n)) for _ in range(500)]
        return name, n, error([r.estimate for r in results], true), *judged(results, true)

    rows = (row(name, *own, n) for name, own in processes.items() for n in (2000, 20_000, 200_000))
    show(PAGE + "others", ["Process", "n", "Error, %", *JUDGED], rows)


def memory():
    def row(hurst, n):
        rng = generator("memory", hurst, n)
        power_law = [lambda f: np.maximum(f, f[1]) ** (1 - 2 * hurst)]
        found = sts.variance_constant(with_spectrum(rng, power_law, 200, n), axis=1)
        return percent(found.status != "ok")

    sizes = (1024, 8192, 65_536)
    rows = ([str(hurst), *(row(hurst, n) for n in sizes)] for hurst in (0.6, 0.75, 0.9))
    show(PAGE + "memory", ["Hurst exponent", *(f"n = {n:,}" for n in sizes)], rows)


def lags():
    steps = np.arange(1, 41)
    first = 2 * 0.95 * np.cos(np.pi / 10) / (1 + 0.95**2)
    swinging = [1.0, first]
    for _ in steps[1:]:
        swinging.append(2 * 0.95 * np.cos(np.pi / 10) * swinging[-1] - 0.95**2 * swinging[-2])
    cases = {
        "AR(0.9)": (lambda rng, n: unit_ar(rng, n, 0.9), 0.9**steps),
        "AR(2), radius 0.95, period 20": (bank.resonance(0.95, 20), swinging[1:]),
        "AR(0.8) squared": (squared(0.8)[0], 0.64**steps),
        "two states, rates 0.02 and 0.1": (two_states(0.02, 0.1)[0], 0.88**steps),
    }

    def row(name, process, true):
        rng = generator(name)
        tables = [sts.Study(process(rng, 50_000)).autocorrelation(lags=40)[1:] for _ in range(1000)]
        covers = 100 * np.mean([(t.low <= true) & (true <= t.high) for t in tables], axis=0)
        flagged = percent([t.status != "ok" for t in tables])
        return name, f"{covers.min():.1f} to {covers.max():.1f}", flagged

    header = ["Process", "Covers, %, at lags 1 to 40", "Flagged, %"]
    show(PAGE + "lags", header, (row(name, *case) for name, case in cases.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for table in (others, memory, lags, acid):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
