"""Reproduce the papers' tables and figures into docs/: ``python -m benchmarks.papers``."""

import argparse
import time
import warnings

import numpy as np

import stskernels as sts
from stskernels._estimates._coverage import coverage
from stskernels._laws._sampling import Sampling
from stskernels._methods._critical_tables import LEVELS, compute
from stskernels._methods._resolve import resolve

from .common import figure, fill, save, table

# Calvin and Nakayama's figures: coverage in percent, mean half-width and its variance.
JOURNAL = {
    "Table 3": {
        "maximum": (79.8, 1.126, 0.732),
        "permuted-maximum:2": (79.9, 0.844, 0.221),
        "batched-maximum:2": (76.0, 0.794, 0.227),
        "permuted-maximum:3": (79.7, 0.787, 0.151),
        "batched-maximum:3": (72.7, 0.686, 0.128),
        "permuted-maximum:4": (79.5, 0.762, 0.126),
        "batched-maximum:4": (70.1, 0.620, 0.086),
        "permuted-maximum:5": (79.4, 0.749, 0.113),
        "batched-maximum:5": (67.4, 0.574, 0.062),
    },
    "Table 4": {
        "area": (88.5, 2.618, 5.614),
        "permuted-area:2": (87.2, 1.408, 0.999),
        "batched-area:2": (85.9, 1.304, 0.872),
        "permuted-area:3": (86.5, 1.166, 0.531),
        "batched-area:3": (84.3, 1.074, 0.478),
        "permuted-area:4": (86.1, 1.060, 0.375),
        "batched-area:4": (83.4, 0.977, 0.339),
        "permuted-area:5": (85.8, 1.001, 0.300),
        "batched-area:5": (82.7, 0.921, 0.273),
    },
    "Table 5": {
        "weighted-area": (88.9, 2.700, 5.694),
        "permuted-weighted-area:2": (88.2, 2.071, 3.202),
        "batched-weighted-area:2": (86.6, 1.341, 0.914),
        "permuted-weighted-area:3": (86.4, 1.095, 0.430),
        "batched-weighted-area:3": (85.3, 1.108, 0.502),
        "permuted-weighted-area:4": (85.8, 1.006, 0.313),
        "batched-weighted-area:4": (84.6, 1.014, 0.364),
        "permuted-weighted-area:5": (85.5, 0.966, 0.265),
        "batched-weighted-area:5": (84.0, 0.958, 0.288),
    },
    "Table 6": {
        "batch-means:2": (89.2, 2.675, 5.282),
        "batch-means:3": (87.7, 1.349, 0.813),
        "batch-means:4": (86.7, 1.119, 0.445),
        "batch-means:5": (86.1, 1.026, 0.326),
    },
}
WEIGHTED = {
    "weighted-area": (86.4, 5.19, 32.31),
    "permuted-weighted-area:2": (85.0, 4.01, 18.35),
    "batched-weighted-area:2": (81.0, 2.45, 4.47),
    "permuted-weighted-area:3": (80.4, 2.04, 2.64),
    "batched-weighted-area:3": (78.0, 1.91, 1.97),
    "permuted-weighted-area:4": (79.0, 1.83, 1.81),
    "batched-weighted-area:4": (75.4, 1.65, 1.12),
    "permuted-weighted-area:5": (78.1, 1.72, 1.46),
    "batched-weighted-area:5": (72.9, 1.47, 0.71),
}
# The journal paper's Table 2: ψ₁ and ψ₂ at the three levels.
PSI = {
    "maximum": [(2.588, 1.829), (3.813, 4.969), (8.796, 21.139)],
    "batched-maximum:2": [(2.016, 0.556), (2.631, 0.945), (4.374, 2.613)],
    "permuted-maximum:2": [(1.940, 0.429), (2.482, 0.703), (3.913, 1.747)],
}
COVERAGE, WIDTH, VARIANCE = "coverage", "mean_half_width", "half_width_variance"
LABELS = {COVERAGE: "coverage", WIDTH: "mean half-width", VARIANCE: "variance of the half-width"}


def replicate(model, n, methods, runs, **options):
    rows = coverage(model, n, methods, runs, confidence_level=0.9, rng=[1, n], **options)
    return dict(zip(methods, rows, strict=True))


def beside(published, measured):
    rows = []
    for method, (covered, width, variance) in published.items():
        row = measured[method]
        points, percent = 100 * row.coverage - covered, 100 * (row.mean_half_width / width - 1)
        rows.append(
            [
                f"`{method}`",
                f"{covered:.1f}",
                f"{100 * row.coverage:.2f} ± {100 * row.coverage_error:.2f}"
                + " †" * (abs(points) > 0.7),
                width,
                f"{row.mean_half_width:.3f} ± {row.mean_half_width_error:.3f}"
                + " †" * (abs(percent) > 3),
                variance,
                f"{row.half_width_variance:.3f}",
            ]
        )
    return table(["Method", "Coverage", "ours", "Half-width", "ours", "Variance", "ours"], rows)


def critical_points():
    names = ["weighted-area"]
    names += [f"{w}-weighted-area:{m}" for w in ("permuted", "batched") for m in range(2, 6)]
    maxima, areas = (compute(list(map(resolve, n)), LEVELS, Sampling(10**6)) for n in (PSI, names))
    psis = [psi for method in PSI.values() for psi in method]
    one = [
        [f"`{r.method}`", r.confidence_level, r.published, f"{r.exact:.4f}"]
        + [
            cell
            for pair in zip(psi, (r.psi1, r.psi2), strict=True)
            for cell in (pair[0], f"{pair[1]:.3f}")
        ]
        for r, psi in zip(maxima, psis, strict=True)
    ]
    two = [
        [f"`{row[0].method}`", *(f"{r.published} / {r.exact:.3f}" for r in row)]
        for row in zip(areas[0::3], areas[1::3], areas[2::3], strict=True)
    ]
    return {
        "journal 1-2": table(["Method", "Level", "Point", "ours", "ψ₁", "ours", "ψ₂", "ours"], one),
        "2004 1": table(["Published / exact", "0.90", "0.95", "0.99"], two),
    }


def curves(axes, results, field, title):
    # Curves may coincide, so the first is broad and pale, and each later one shows through.
    styles = [
        {"lw": 5, "alpha": 0.4},
        {"marker": "s", "ms": 4},
        {"marker": "o", "ms": 5, "mfc": "white", "ls": "--", "lw": 1.2},
        {"marker": "^", "ms": 5, "ls": ":"},
    ]
    for method, style in zip(next(iter(results.values())), styles, strict=False):
        values = [getattr(row[method], field) for row in results.values()]
        axes.plot(list(results), values, label=method, **style)
    if field == COVERAGE:
        axes.axhline(0.9, color="0.5", ls=":")
    axes.set(title=title, xlabel="run length", ylabel=LABELS[field])


def journal_figures(runs):
    results = {
        rho: {
            n: replicate(sts.models.MM1Chain(rho), n, list(PSI), runs)
            for n in range(500, 5001, 750)
        }
        for rho in (0.3, 0.5, 0.7, 0.9)
    }
    for number, field in enumerate(LABELS, 1):
        drawing, panels = figure(2, 2, (8, 5.6), sharey=field == COVERAGE)
        for axes, (rho, by_length) in zip(panels.flat, results.items(), strict=True):
            curves(axes, by_length, field, f"ρ = {rho}")
        drawing.legend(
            *panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3
        )
        save(drawing, f"journal-{number}")


def conference_figures(runs):
    pair = ["permuted-maximum:2", "batched-maximum:2,p=2"]
    short, long = (20, 50, 100, 200, 500, 1000, 2000), (1000, 2000, 5000, 10_000, 20_000, 50_000)
    urn, jump = (
        {n: replicate(model, n, pair, runs) for n in short}
        for model in (sts.models.EhrenfestUrn(), sts.models.GeometricJump())
    )
    four = [*pair, "maximum", "standardized-maximum"]
    queue = {n: replicate(sts.models.MM1Chain(0.8), n, four, runs) for n in long}
    drawing, panels = figure(2, 2, (10, 7))
    plots = [
        (urn, COVERAGE, "Figure 1: Ehrenfest urn"),
        (jump, COVERAGE, "Figure 2: geometric jumps"),
        (queue, WIDTH, "Figure 3: M/M/1/100"),
        (queue, COVERAGE, "Figure 4: M/M/1/100"),
    ]
    for axes, plot in zip(panels.flat, plots, strict=True):
        curves(axes, *plot)
        axes.set_xscale("log")
        axes.legend(frameon=False)
    save(drawing, "conference-2001")


def bias_and_variance(runs):
    """Goldsman and Meketon's theorems, on AR(1) with 50 batches of 200."""
    theory = {
        "batch-means:50": (1, 1),
        "overlapping-batch-means:50": (1, 2 / 3),
        "spectral:50": (1, 2 / 3),
        "batched-area:50": (3, 1),
        "pooled:50": (2, 1 / 2),
    }
    phi, n, t = 0.9, 10_000, 200

    def estimates(model):
        """Each method's estimates of σ², over the truth."""
        tables = (model.draw(100 * n).reshape(100, n) for _ in range(max(runs // 100, 2)))
        errors = [[r.standard_error for r in sts.intervals(y, theory, axis=1)] for y in tables]
        return n * np.hstack(errors) ** 2 / model.variance_constant

    slow, quick = (estimates(sts.models.AR1(each, rng=1)) for each in (phi, 0.3))
    b = -2 * phi / (1 - phi**2)  # over σ²
    rows = []
    for (method, (bias, variance)), v, u in zip(theory.items(), slow, quick, strict=True):
        found = (v.mean() - 1) / (b / t), v.std() / v.size**0.5 / abs(b / t)
        squares = (u - u.mean()) ** 2 / (2 * t / n)
        spread = squares.mean(), squares.std() / v.size**0.5
        cells = [f"{value:.3f} ± {error:.3f}" for value, error in (found, spread)]
        rows.append([f"`{method}`", bias, cells[0], f"{variance:.3f}", cells[1]])
    return table(["Method", "Bias", "ours", "Variance", "ours"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100_000)
    runs = parser.parse_args().replications
    warnings.simplefilter("ignore", sts.TraceWarning)
    sections, chain = critical_points(), sts.models.MM1Chain(0.8)
    start = time.perf_counter()
    measured = replicate(chain, 10_000, [m for each in JOURNAL.values() for m in each], runs)
    print(f"Tables 3 to 6 took {time.perf_counter() - start:.0f} s", flush=True)
    sections |= {name: beside(published, measured) for name, published in JOURNAL.items()}
    sections["2004 2"] = beside(WEIGHTED, replicate(chain, 2000, list(WEIGHTED), runs))
    sections["theorems"] = bias_and_variance(runs)
    fill("papers.md", sections)
    journal_figures(runs)
    conference_figures(runs)


if __name__ == "__main__":
    main()
