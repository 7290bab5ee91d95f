"""Write the tables of docs/evidence/study.md: ``python -m benchmarks.study``.

Name sections as arguments to measure only those.
"""

import itertools
import math
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import stats

import stskernels as sts

from .common import fill, table

INDEPENDENT_VALUES = 300
TRIALS = {1: 1000, 5: 600, 30: 400}  # by the number of runs


class Autoregression:
    """AR(0.9) about 10. The second system is a fifth wider, about 11."""

    name = "AR(0.9)"
    steps = 19  # to an independent value
    threshold = 12
    time = None

    def run(self, system, n, seed):
        own = sts.models.AR1(0.9, rng=[system, *seed]).draw(n)
        shared = sts.models.AR1(0.9, rng=[9, *seed]).draw(n)
        law = self.law(system)
        return {"y": law.mean() + law.std() * math.sqrt(0.19) * (0.6 * own + 0.8 * shared)}

    def law(self, system):
        return stats.norm(10 + system, 2 + 0.4 * system)

    def truth(self, system):
        law = self.law(system)
        return law.mean(), law.var(), law.ppf(0.9), law.sf(self.threshold)


class Waits:
    """M/M/1 at loads of 0.7 and 0.75."""

    name = "M/M/1 waits"
    steps = 33
    threshold = 4
    time = None

    def run(self, system, n, seed):
        return {"y": sts.models.MM1Waits(0.7 + 0.05 * system, rng=seed).draw(n)}

    def truth(self, system):
        load = 0.7 + 0.05 * system
        rate = 1 - load
        above = load * math.exp(-rate * self.threshold)
        return load / rate, load * (2 - load) / rate**2, math.log(load / 0.1) / rate, above


class Lengths:
    """The number in the same queues, logged at each change, so paired runs differ in length."""

    name = "M/M/1 length, stamps"
    steps = 64
    threshold = 3
    time = "t"

    def run(self, system, n, seed):
        load = 0.7 + 0.05 * system
        rng = np.random.default_rng(seed)
        first = math.floor(math.log(rng.random()) / math.log(load))
        walk = first + np.cumsum(np.where(rng.random(n) < load / (1 + load), 1, -1))
        y = walk - np.minimum(np.minimum.accumulate(walk), 0)
        t = rng.exponential(size=n).cumsum()
        changes = np.r_[True, np.diff(y[:-1]) != 0, True]
        return {"y": y[changes], "t": t[changes]}

    def truth(self, system):
        load = 0.7 + 0.05 * system
        rate = 1 - load
        quantile = math.ceil(math.log(0.1) / math.log(load)) - 1
        return load / rate, load / rate**2, quantile, load ** (self.threshold + 1)


PROCESSES = (Autoregression(), Waits(), Lengths())
QUESTIONS = ("mean", "variance", "sd", "q0.9", "above", "function")


def mean_over_root_mean_square(y, square):
    return y / math.sqrt(square)


def truths(process, system):
    mean, variance, quantile, above = process.truth(system)
    function = mean_over_root_mean_square(mean, variance + mean**2)
    return np.array([mean, variance, math.sqrt(variance), quantile, above, function])


def keywords(process, question):
    if question == "function":
        return {"column": mean_over_root_mean_square}
    return {"column": "y", "statistic": question.replace("above", f"above:{process.threshold}")}


def study_of(process, systems, runs, trial, paired, values=INDEPENDENT_VALUES):
    n = round(values * process.steps / runs)
    parts = []
    for (label, system), run in itertools.product(enumerate(systems), range(runs)):
        columns = process.run(system, n, [trial, run, 0 if paired else label + 1])
        size = len(columns["y"])
        parts.append(columns | {"design": np.full(size, label), "rep": np.full(size, run)})
    frame = pd.DataFrame({name: np.concatenate([own[name] for own in parts]) for name in parts[0]})
    frame["square"] = frame["y"] ** 2
    columns = ["y", "square"]
    return sts.Study(frame, columns=columns, by="design", runs="rep", workers=1, time=process.time)


def judged(row, truth):
    return row.low <= truth <= row.high, row.status != "ok", row.high - row.low


def one_trial(process, runs, trial):
    """Return coverage, flag and width, by kind of question and by statistic."""
    base = truths(process, 0)
    other = truths(process, 1)
    studies = [study_of(process, [0, 1], runs, trial, paired) for paired in (False, True)]
    found = []
    for k, question in enumerate(QUESTIONS):
        asked = keywords(process, question)
        if question == "function":
            row = studies[0].function_of_means(asked["column"]).iloc[0]
        else:
            row = studies[0].summary(asked["statistic"]).iloc[0]
        found.append([judged(row, base[k])])
        for relative, paired in itertools.product((False, True), repeat=2):
            row = studies[paired].compare(**asked, relative=relative, paired=paired).iloc[0]
            found[-1].append(judged(row, (other[k] - base[k]) / (base[k] if relative else 1)))
    return found


def _quietly(job):
    with warnings.catch_warnings(action="ignore"):
        return job[0](*job[1:])


def repeated(function, trials, *arguments):
    """Return the results of so many trials, made on all the cores."""
    jobs = [(function, *arguments, trial) for trial in range(trials)]
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(_quietly, jobs, chunksize=25)), float)


def percent(share):
    return f"{100 * share:.1f}"


def cases():
    for process, (runs, trials) in itertools.product(PROCESSES, TRIALS.items()):
        yield process, runs, trials // 3 if process.time else trials


def coverage():
    kinds = ["itself", "difference", "paired", "relative", "relative, paired"]
    rows = []
    flags = []
    narrowing = []
    for process, runs, trials in cases():
        covered, flagged, widths = np.moveaxis(repeated(one_trial, trials, process, runs), -1, 0)
        silent = ((1 - covered) * (1 - flagged)).mean(axis=0)
        for k, kind in enumerate(kinds):
            rows.append([process.name, runs, trials, kind, *map(percent, covered.mean(0)[:, k])])
        shares = zip(flagged.mean(axis=0).max(axis=1), silent.max(axis=1), strict=True)
        flags.append([process.name, runs, *(f"{100 * a:.0f} ({percent(b)})" for a, b in shares)])
        widths = np.median(widths, axis=0)
        gains = 1 - widths[:, 2] / widths[:, 1]
        narrowing.append([process.name, runs, *(f"{100 * gain:.0f}" for gain in gains)])
    return {
        "coverage": table(["Process", "Runs", "Trials", "Interval", *QUESTIONS], rows),
        "flags": table(["Process", "Runs", *QUESTIONS], flags),
        "narrowing": table(["Process", "Runs", *QUESTIONS], narrowing),
    }


def one_ranking(process, runs, trial):
    """Say whether all the intervals of four systems hold."""
    systems = [0, 1, 2, 3] if isinstance(process, Autoregression) else [0, 0.1, 0.5, 1]
    held = []
    for paired in (False, True):
        study = study_of(process, systems, runs, trial, paired)
        for question in ("mean", "q0.9"):
            values = np.array([truths(process, s)[QUESTIONS.index(question)] for s in systems])
            gaps = values - [np.delete(values, k).min() for k in range(len(values))]
            found = study.rank(**keywords(process, question), best="min", paired=paired)
            found = found.sort_index()
            held.append(((found.low <= gaps) & (gaps <= found.high)).all())
    return held


def ranking():
    rows = []
    for process, runs, trials in cases():
        if not process.time:
            held = repeated(one_ranking, trials // 2, process, runs).mean(axis=0)
            rows.append([process.name, runs, trials // 2, *map(percent, held)])
    header = ["Process", "Runs", "Trials", "mean", "q0.9", "mean, paired", "q0.9, paired"]
    return {"ranking": table(header, rows)}


def one_plan(process, statistic, trial):
    """Ask a pilot study for a third of its half-width, then run as much as it says."""
    pilot = study_of(process, [0], 5, trial, False)
    first = pilot.summary(statistic).iloc[0]
    target = (first.high - first.low) / 6
    needed = pilot.summary(statistic, absolute_precision=target).iloc[0].needed
    found = []
    for runs in (5, math.ceil(5 * needed)):
        study = study_of(process, [0], runs, 10_000 + trial, False, INDEPENDENT_VALUES * needed)
        row = study.summary(statistic).iloc[0]
        found.append((row.high - row.low) / 2 / target)
    return found


def needed():
    rows = []
    for process, statistic in itertools.product(PROCESSES[:2], ("mean", "sd", "q0.9")):
        ratios = np.quantile(repeated(one_plan, 200, process, statistic), [0.5, 0.1, 0.9], axis=0)
        rows.append(
            [
                process.name,
                statistic,
                *("{:.2f} ({:.2f} to {:.2f})".format(*own) for own in ratios.T),
            ]
        )
    return {"needed": table(["Process", "Statistic", "Longer runs", "More runs"], rows)}


def numbers():
    laws = {
        "normal": stats.norm(),
        "uniform": stats.uniform(),
        "exponential": stats.expon(),
        "Weibull, shape 1.5": stats.weibull_min(1.5),
        "lognormal, σ = 1": stats.lognorm(1),
    }
    rows = []
    for name, law in laws.items():
        rows.append([name])
        for count in (5, 10, 30):
            y = law.rvs((4000, count), random_state=count)
            shares = []
            for method in ("auto", "batch-means"):
                found = [sts.across_replications(own.tolist(), method) for own in y]
                shares.append(np.mean([each.low <= law.mean() <= each.high for each in found]))
            rows[-1].append("{} ({})".format(*map(percent, shares)))
    return {"numbers": table(["Law of a run's number", "5 runs", "10 runs", "30 runs"], rows)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", sts.TraceWarning)
    for section in (coverage, ranking, needed, numbers):
        if section.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            fill("study.md", section())
