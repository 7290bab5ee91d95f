"""How "auto" does on a wide bank of processes, by the independent values in the run.

Run `python -m benchmarks.bank [tuning] [reported] [--runs 5000]`. Nothing here is timed.
The constants of "auto" were chosen on the tuning half. Do not tune on the other.
"""

import argparse
import warnings
from functools import partial

import numba
import numpy as np
from scipy import signal, special

import stskernels as sts
from stskernels.models import GeometricJump, MM1Chain, MM1Waits

from .trust import LEVELS, filtered, gather, generator, model, resonance, show, unit_ar

SIZES = (12, 40, 150, 600, 3000)  # independent values: n·var(y)/σ²
LEAD = 20_000  # values that a queue runs before it counts as settled


# Each process takes a generator and a length, and returns a trace whose steady-state mean is 0.


@numba.njit
def lindley(steps):
    wait = 0.0
    for k in range(steps.size):
        steps[k] = wait = max(wait + steps[k], 0.0)
    return steps


def queue(load, service, mean_square):
    """Waits in M/G/1. Service has the mean 1, and Pollaczek and Khinchine give the mean wait."""

    def draw(rng, n):
        steps = service(rng, n + LEAD) - rng.exponential(1 / load, n + LEAD)
        return lindley(steps)[LEAD:] - load * mean_square / (2 * (1 - load))

    return draw


def constant_service(rng, n):
    return 1.0


def erlang(rng, n):
    return rng.gamma(2, 0.5, n)


def lognormal(rng, n):
    return rng.lognormal(-0.32, 0.8, n)


def hyperexponential(rng, n):
    return rng.exponential(1, n) * np.where(rng.random(n) < 0.2, 3, 0.5)


def late(load, share):
    """Whether a wait in M/M/1 is among the longest `share` of them."""
    limit = np.log(load / share) / (1 - load)
    return lambda rng, n: (MM1Waits(load, rng=rng).draw(n) > limit) - share


@numba.njit
def flips(uniforms, up, down):
    state = uniforms[0] < up / (up + down)
    for k in range(1, uniforms.size):
        state = uniforms[k] >= down if state else uniforms[k] < up
        uniforms[k] = state
    return uniforms[1:]


def two_states(up, down):
    return lambda rng, n: flips(rng.random(n + 1), up, down) - up / (up + down)


def of_ar(function, phi, mean=0.0):
    return lambda rng, n: function(unit_ar(rng, n, phi)) - mean


def scales(*parts):
    """A sum of autoregressions, each given by its standard deviation and φ."""
    return lambda rng, n: sum(size * unit_ar(rng, n, phi) for size, phi in parts)


def student_ar(rng, n):
    return signal.lfilter([1], [1, -0.8], rng.standard_t(5, n + 200))[200:]


@numba.njit
def metropolis(rng, n):
    """A random-walk sampler of an equal mixture of N(-1.5, 1) and N(1.5, 1)."""
    x = rng.standard_normal() + (1.5 if rng.random() < 0.5 else -1.5)
    out = np.empty(n)
    for k in range(n):
        y = x + 2 * rng.standard_normal()
        if rng.random() < np.exp((x * x - y * y) / 2) * np.cosh(1.5 * y) / np.cosh(1.5 * x):
            x = y
        out[k] = x
    return out


TUNING = {
    "M/M/1 waits, load 0.7": model(MM1Waits, 0.7),
    "M/D/1 waits, load 0.7": queue(0.7, constant_service, 1),
    "M/lognormal/1 waits, load 0.5": queue(0.5, lognormal, np.exp(0.64)),
    "M/M/1/100 chain, ρ = 0.7": model(MM1Chain, 0.7),
    "longest 10% of waits, load 0.7": late(0.7, 0.1),
    "longest 25% of waits, load 0.6": late(0.6, 0.25),
    "two states, rates 0.05 and 0.05": two_states(0.05, 0.05),
    "two states, rates 0.01 and 0.09": two_states(0.01, 0.09),
    "AR(0.9) squared": of_ar(np.square, 0.9, 1),
    "exp(AR(0.9))": of_ar(np.exp, 0.9, np.exp(0.5)),
    "AR(0.8) cubed": of_ar(lambda x: x * x * x, 0.8),
    "AR(0.95)": scales((1, 0.95)),
    "AR(0.5)": scales((1, 0.5)),
    "AR(2), radius 0.95, period 40": resonance(0.95, 40),
    "AR(2), radius 0.98, period 50": resonance(0.98, 50),
    "moving sum of 20": partial(filtered, numerator=np.ones(20), denominator=[1]),
    "noise + 0.5 AR(0.95)": scales((1, 0), (0.5, 0.95)),
    "AR(0.5) + AR(0.9) + 0.5 AR(0.98)": scales((1, 0.5), (1, 0.9), (0.5, 0.98)),
    "noise + 0.25 AR(0.97)": scales((1, 0), (0.25, 0.97)),
    "normal": lambda rng, n: rng.standard_normal(n),
    "exponential": lambda rng, n: rng.exponential(1, n) - 1,
    "lognormal, σ = 1": lambda rng, n: rng.lognormal(0, 1, n) - np.exp(0.5),
    "Bernoulli(0.1)": lambda rng, n: (rng.random(n) < 0.1) - 0.1,
}
REPORTED = {
    "M/M/1 waits, load 0.8": model(MM1Waits, 0.8),
    "M/E₂/1 waits, load 0.6": queue(0.6, erlang, 1.5),
    "M/H₂/1 waits, load 0.5": queue(0.5, hyperexponential, 4),
    "geometric jumps, p = 0.9": model(GeometricJump, 0.9),
    "longest 10% of waits, load 0.5": late(0.5, 0.1),
    "longest 20% of waits, load 0.8": late(0.8, 0.2),
    "two states, rates 0.1 and 0.2": two_states(0.1, 0.2),
    "two states, rates 0.02 and 0.1": two_states(0.02, 0.1),
    "AR(0.7) squared": of_ar(np.square, 0.7, 1),
    "exp(0.8 AR(0.95))": of_ar(lambda x: np.exp(0.8 * x), 0.95, np.exp(0.32)),
    "AR(0.8) of Student's t₅": student_ar,
    "AR(0.8)": scales((1, 0.8)),
    "AR(-0.3)": scales((1, -0.3)),
    "AR(2), radius 0.9, period 20": resonance(0.9, 20),
    "AR(2), radius 0.97, period 100": resonance(0.97, 100),
    "Metropolis, two modes": metropolis,
    "noise + AR(0.9)": scales((1, 0), (1, 0.9)),
    "noise + 0.7 AR(0.8) + 0.4 AR(0.97)": scales((1, 0), (0.7, 0.8), (0.4, 0.97)),
    "AR(0.6) + 0.4 AR(0.98)": scales((1, 0.6), (0.4, 0.98)),
    "AR(0.4) + 0.5 AR(0.93) + 0.15 AR(0.99)": scales((1, 0.4), (0.5, 0.93), (0.15, 0.99)),
    "uniform": lambda rng, n: rng.random(n) - 0.5,
    "gamma(0.5)": lambda rng, n: rng.gamma(0.5, 1, n) - 0.5,
    "Pareto, index 4": lambda rng, n: rng.pareto(4, n) - 1 / 3,
    "Poisson(0.2)": lambda rng, n: rng.poisson(0.2, n) - 0.2,
}
RUNS = 5000
HALVES = {"tuning": TUNING, "reported": REPORTED}


def correlation_time(name, process):
    """Return σ²/var(y) from a pilot run, by batch means with their first bias removed."""
    y = process(generator(name), 2**23)

    def ratio(size):
        return size * y[: y.size // size * size].reshape(-1, size).mean(axis=1).var() / y.var()

    size = max(64, round(40 * ratio(2048)))
    return 2 * ratio(2 * size) - ratio(size)


def tables(name, process, n, runs):
    """Yield the runs, one a row. They are consecutive stretches of a few long ones."""
    rng, most = generator(name, n), max(2**21 // n, 1)
    for done in range(0, runs, most):
        yield process(rng, min(most, runs - done) * n).reshape(-1, n)


def measure(name, process, runs):
    """Return the coverage, width, flagged and silent misses, as (sizes, levels, 4).

    With them comes the range of the effective size over the true one, in the longest runs.
    """
    time, found, fifths = correlation_time(name, process), [], []
    lengths = [round(size * time) for size in SIZES]
    for n in lengths:
        parts = []
        for table in tables(name, process, n, runs):
            parts.append(
                [sts.interval(table, axis=1, confidence_level=c, workers=1) for c in LEVELS]
            )
            if n == lengths[-1]:
                fifths.append(table[:, : n // 5 * 5].reshape(-1, n // 5).mean(axis=1))
        found.append([gather(column) for column in zip(*parts, strict=True)])
    variance_constant = np.mean(np.concatenate(fifths) ** 2) * (lengths[-1] // 5)

    def figures(f, n, level):
        hit, ok = (f["low"] <= 0) & (f["high"] >= 0), f["status"] == "ok"
        ideal = special.ndtri(0.5 + level / 2) * np.sqrt(variance_constant / n)
        width = f["half_width"].mean() / ideal
        return 100 * hit.mean(), width, 100 * np.mean(~ok), 100 * np.mean(ok & ~hit)

    sizes = variance_constant / lengths[-1] / found[-1][0]["standard_error"] ** 2
    rows = [
        [figures(f, n, level) for f, level in zip(row, LEVELS, strict=True)]
        for row, n in zip(found, lengths, strict=True)
    ]
    return rows, np.percentile(sizes, [5, 95])


def report(half, runs):
    processes = HALVES[half]
    measured = [measure(name, process, runs) for name, process in processes.items()]
    results, ranges = map(np.array, zip(*measured, strict=True))
    rows = (
        (name, *("{:.1f} ({:.2f}) {:.1f}, {:.1f}".format(*cell) for cell in result[:, 0]))
        for name, result in zip(processes, results, strict=True)
    )
    print(f"The {half} half at 90%: coverage (width) flagged, silent misses")
    show(None, ["Process", *(f"{size:,}" for size in SIZES)], rows)

    def spread(values, digits=1):
        return "{1:.{0}f} ({2:.{0}f} to {3:.{0}f})".format(
            digits, np.median(values), values.min(), values.max()
        )

    header = ["Independent values", "90%", "95%", "99%", "Width", "Flagged, %", "Silent misses, %"]
    rows = (
        (size, *map(spread, r[:, :, 0].T), spread(r[:, 0, 1], 2), *map(spread, r[:, 0, 2:].T))
        for size, r in zip(SIZES, results.swapaxes(0, 1), strict=True)
    )
    show(f"auto.md {half}" if runs == RUNS else None, header, rows)
    rows = [
        (name, f"{low:.2f} to {high:.2f}")
        for name, (low, high) in zip(processes, ranges, strict=True)
    ]
    show(None, ["Process", "ess over the truth"], rows)
    if half == "reported":
        header = ["5th percentile", "95th percentile"]
        place = "auto.md sizes" if runs == RUNS else None
        show(place, header, [[spread(ends, 2) for ends in ranges.T]])
    print(f"\nThe mean width at {SIZES[-1]:,} is {results[:, -1, 0, 1].mean():.3f}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("halves", nargs="*", help="tuning or reported; by default, both")
    parser.add_argument("--runs", type=int, default=RUNS, help="of each process and length")
    arguments = parser.parse_args()
    if unknown := set(arguments.halves) - set(HALVES):
        parser.error(f"unknown halves {sorted(unknown)}; choose from {', '.join(HALVES)}")
    warnings.simplefilter("ignore")
    for half in arguments.halves or HALVES:
        report(half, arguments.runs)
