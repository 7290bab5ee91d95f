"""How the statuses do on studies of several runs, at a nominal 95%.

Run `python -m benchmarks.studies [tuning] [reported] [faulty] [--studies 1000]`. Nothing is timed.
The rules for several runs were chosen on the tuning half. Do not tune on the other.
"""

import argparse
import math
import warnings
from collections import Counter
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd

import stskernels as sts

from . import bank
from .trust import AR9, biased, decay, generator, overloaded, show, unit_ar

STUDIES = 1000
LEAD = 3000  # customers that a queue serves before it counts as settled


class Case(NamedTuple):
    """`draw` takes a generator and the runs' lengths. The mean of its runs, or of a gap, is 0."""

    name: str
    draw: object
    runs: int
    length: int
    method: str = "auto"
    paired: bool = False  # then `draw` gives the runs of two systems
    uneven: float = 0.2  # how far the lengths differ, as a share
    starts: int = 0  # the number of superchains, if the runs come in sets


@numba.njit
def waits(gaps, services, servers):
    """First come, first served. `free` has the time until each server is."""
    free = np.zeros(servers)
    out = np.empty(gaps.size)
    for k in range(gaps.size):
        first = 0
        for i in range(servers):
            free[i] = max(free[i] - gaps[k], 0.0)
            first = i if free[i] < free[first] else first
        out[k] = free[first]
        free[first] += services[k]
    return out


def erlang_c(servers, load):
    """The chance of a wait in M/M/c."""
    busy = load**servers / math.factorial(servers) / (1 - load / servers)
    return busy / (busy + sum(load**k / math.factorial(k) for k in range(servers)))


def excess_waits(rng, n, load, teams):
    """The waits less their mean, for each number of servers, on common random numbers."""
    gaps = rng.exponential(1 / load, n + LEAD)
    services = rng.exponential(1, n + LEAD)
    return [waits(gaps, services, c)[LEAD:] - erlang_c(c, load) / (c - load) for c in teams]


def each(process):
    return lambda rng, lengths: [process(rng, n) for n in lengths]


def servers(count, load, runs, length, **options):
    draw = each(lambda rng, n: excess_waits(rng, n, load, [count])[0])
    return Case(f"M/M/{count} waits, offered load {load}", draw, runs, length, **options)


def delayed(count, load, runs, length):
    chance = erlang_c(count, load)
    none = -chance / (count - load)
    draw = each(lambda rng, n: (excess_waits(rng, n, load, [count])[0] > none) - chance)
    return Case(f"M/M/{count}, offered load {load}: who waits", draw, runs, length)


def paired(count, baseline, load, runs, length):
    def draw(rng, lengths):
        return list(
            zip(*(excess_waits(rng, n, load, [baseline, count]) for n in lengths), strict=True)
        )

    name = f"{count} servers less {baseline}, paired, offered load {load}"
    return Case(name, draw, runs, length, paired=True)


def timings(level, spread, runs, length):
    """Lognormal times, about a level that each run has for itself."""

    def process(rng, n):
        mean = np.exp(spread**2 / 2)
        return (1 + level * rng.standard_normal()) * rng.lognormal(0, spread, n) - mean

    name = f"timings, σ = {spread}, levels {level:.0%} apart"
    return Case(name, each(process), runs, length, "batch-means")


def plain(name, runs, length, **options):
    return Case(name, each((bank.TUNING | bank.REPORTED)[name]), runs, length, **options)


def sharing(share, phi, runs, length, uneven=0.0):
    """Chains that are partly one autoregression, and partly their own."""

    def draw(rng, lengths):
        common = share * unit_ar(rng, max(lengths), phi)
        return [common[:n] + math.sqrt(1 - share**2) * unit_ar(rng, n, phi) for n in lengths]

    return Case(f"AR({phi}), {share} of it in common", draw, runs, length, uneven=uneven)


def from_starts(left, phi, starts, chains, length):
    """Sets of chains that each keep something of the point where their set started."""

    def draw(rng, lengths):
        points = left * rng.standard_normal(starts).repeat(chains)
        return [point + unit_ar(rng, n, phi) for point, n in zip(points, lengths, strict=True)]

    name = f"AR({phi}), {starts} superchains, {left} sd left of the start"
    return Case(name, draw, starts * chains, length, uneven=0.0, starts=starts)


def spoiled(name, process, runs, length, change, **options):
    """Runs of which `change` spoils the first. It is given them all."""

    def draw(rng, lengths):
        found = each(process)(rng, lengths)
        return [change(found), *found[1:]]

    return Case(name, draw, runs, length, **options)


def ending_in(value):
    """Let a run be constant for its last third: at a value, or else where it was."""

    def change(runs):
        run = runs[0].copy()
        stop = 2 * run.size // 3
        run[stop:] = run[stop] if value is None else value
        return run

    return change


def from_empty(rng, n):
    return waits(rng.exponential(1 / 8, n), rng.exponential(1, n), 9) - erlang_c(9, 8)


def busy_queue(rng, n):
    return excess_waits(rng, n, 8.5, [9])[0]


def pareto(index):
    return each(lambda rng, n: rng.pareto(index, n) - 1 / (index - 1))


BY_MEANS = {"method": "batch-means"}
FAULTY = [
    Case("AR(0.9) + 1 sd × exp(-k/200)", each(biased(AR9, decay(1, 200))), 10, 2000),
    Case("AR(0.9) + 1 sd × exp(-k/200)", each(biased(AR9, decay(1, 200))), 4, 2000),
    Case("AR(0.9) + 0.5 sd × exp(-k/30)", each(biased(AR9, decay(0.5, 30))), 100, 200),
    Case("M/M/9 waits, offered load 8, from empty", each(from_empty), 30, 120),
    Case("M/M/9 waits, offered load 8, from empty", each(from_empty), 100, 1000),
    Case("M/M/1 waits, load 1.1", each(overloaded), 10, 5000),
    spoiled(
        "AR(0.9), one run 8 sd higher at first",
        AR9,
        10,
        2000,
        lambda r: r[0] + 8 * (np.arange(r[0].size) < 400),
    ),
    spoiled("AR(0.9), one run 0.5 sd higher", AR9, 3, 5000, lambda r: r[0] + 0.5),
    spoiled("AR(0.9), one run 5 sd higher", AR9, 4, 1000, lambda r: r[0] + 5),
    spoiled("AR(0.9), one run 5 sd higher", AR9, 4, 1000, lambda r: r[0] + 5, **BY_MEANS),
    spoiled("AR(0.9), one run twice", AR9, 3, 2000, lambda r: r[1]),
    spoiled("AR(0.9), one run scaled by 0.1", AR9, 4, 2000, lambda r: 0.1 * r[0]),
    spoiled("AR(0.9), one run constant", AR9, 4, 2000, lambda r: 0 * r[0]),
    spoiled("AR(0.9), one run sticks", AR9, 30, 120, ending_in(None)),
    spoiled("Metropolis, one run sticks", bank.metropolis, 4, 1000, ending_in(None)),
    spoiled("M/M/9 waits, one run sticks", busy_queue, 10, 3000, ending_in(None)),
    spoiled(
        "M/M/9 waits, one run ends in zeros",
        busy_queue,
        10,
        3000,
        ending_in(-erlang_c(9, 8.5) / 0.5),
    ),
    Case("Pareto, index 1.2", pareto(1.2), 10, 1000),
    Case("Pareto, index 1.5", pareto(1.5), 10, 1000),
    Case("Pareto, index 2", pareto(2), 5, 1000),
    Case("lognormal, σ = 3", each(lambda rng, n: rng.lognormal(0, 3, n) - np.exp(4.5)), 10, 500),
]
CASES = {
    "faulty": FAULTY,
    "tuning": [
        servers(9, 8, 30, 120),
        servers(14, 8, 10, 3000),
        servers(14, 8, 10, 1500),
        servers(14, 8, 40, 3000),
        servers(12, 8, 100, 200),
        servers(5, 3, 200, 50),
        servers(5, 4, 5, 2000),
        servers(2, 1.5, 20, 200),
        servers(2, 1.8, 10, 100),
        servers(20, 16, 3, 20_000),
        servers(9, 8, 30, 120, method="batch-means"),
        servers(14, 8, 10, 3000, method="batch-means"),
        delayed(10, 8, 30, 200),
        paired(11, 10, 8, 10, 1500),
        paired(12, 10, 8, 10, 1500),
        paired(4, 3, 2, 40, 150),
        timings(0.05, 0.2, 5, 500),
        timings(0.1, 0.1, 20, 20),
        timings(0.02, 0.8, 10, 2000),
        plain("AR(0.95)", 4, 1000),
        plain("AR(0.5)", 200, 40),
        plain("lognormal, σ = 1", 10, 100),
        plain("two states, rates 0.01 and 0.09", 30, 150),
        plain("M/lognormal/1 waits, load 0.5", 10, 1000),
        sharing(0.8, 0.5, 4, 1000),
        sharing(0.3, 0.9, 32, 1000),
        from_starts(0.05, 0.5, 8, 64, 10),
    ],
    "reported": [
        servers(3, 2.7, 50, 100),
        servers(7, 6, 15, 250),
        servers(7, 4, 300, 60),
        servers(10, 5, 8, 5000),
        servers(16, 10, 20, 2000),
        servers(30, 22, 12, 4000),
        servers(30, 27, 4, 30_000),
        servers(50, 45, 60, 500),
        servers(7, 6, 15, 250, method="batch-means"),
        servers(16, 10, 20, 2000, method="pooled"),
        delayed(6, 4, 20, 400),
        paired(7, 6, 5, 20, 500),
        paired(18, 16, 13, 6, 5000),
        paired(3, 2, 1.5, 100, 80),
        timings(0.03, 0.1, 3, 1000),
        timings(0.08, 0.5, 30, 100),
        timings(0.2, 0.05, 8, 10),
        plain("AR(0.8)", 4, 500),
        plain("Metropolis, two modes", 100, 100),
        plain("Pareto, index 4", 6, 500),
        plain("two states, rates 0.02 and 0.1", 12, 250),
        plain("M/H₂/1 waits, load 0.5", 25, 400),
        sharing(0.9, 0.9, 3, 4000),
        sharing(0.6, 0.0, 8, 100),
        sharing(0.5, 0.7, 6, 2000, uneven=0.2),
        from_starts(0, 0.8, 4, 32, 20),
        from_starts(0.1, 0.3, 16, 16, 5),
    ],
}


def frame_of(runs, **labels):
    sizes = list(map(len, runs))
    return pd.DataFrame({**labels, "run": np.repeat(range(len(runs)), sizes), "y": np.hstack(runs)})


def results(case, studies):
    """Return the table that has a row for each study."""
    rng = generator(case.name, case.runs, case.length)

    def draw():
        factors = rng.uniform(1 - case.uneven, 1 + case.uneven, case.runs)
        return case.draw(rng, (case.length * factors).round().astype(int))

    def study(systems):
        frame = pd.concat(frame_of(runs, system=k) for k, runs in enumerate(systems))
        options = {"columns": "y", "by": "system", "runs": "run", "method": case.method}
        if case.starts:
            frame["start"] = frame["run"] * case.starts // case.runs
            options["superchains"] = "start"
        return sts.Study(frame, **options)

    if case.paired:
        return pd.concat(study(draw()).compare(paired=True) for _ in range(studies))
    return pd.concat(study([draw() for _ in range(50)]).summary() for _ in range(studies // 50))


def row_of(case, studies):
    table = results(case, studies)
    covers = (table.low <= 0) & (table.high >= 0)
    ok = table.status == "ok"
    name = case.name if case.method == "auto" else f'{case.name}; `"{case.method}"`'
    shares = (f"{100 * np.mean(each):.1f}" for each in (covers, ~ok, ok & ~covers))
    usual = Counter(table.status[~ok]).most_common(1)
    return name, f"{case.runs} × {case.length:,}", *shares, usual[0][0] if usual else ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("halves", nargs="*", help="tuning, reported or faulty; by default, all")
    parser.add_argument("--studies", type=int, default=STUDIES, help="of each kind")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for half in arguments.halves or CASES:
        header = ["Process", "Runs", "Covers, %", "Flagged, %", "Silent misses, %", "Mostly"]
        written = half != "tuning" and arguments.studies == STUDIES
        rows = (row_of(case, arguments.studies) for case in CASES[half])
        show(f"runs.md {half}" if written else None, header, rows)
