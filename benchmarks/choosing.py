"""Measure what docs/choosing.md reports, and write it there: ``python -m benchmarks.choosing``."""

import math

import stskernels as sts
from stskernels._coverage import coverage
from stskernels._methods import resolve
from stskernels._methods._registry import examples

from .common import figure, fill, save, table, to_sum, trace

METHODS, LENGTHS, RUNS, LEVEL, Z = examples(5), (2000, 200_000), 20_000, 0.9, 1.6448536


def limits(method):
    """Return the limiting half-width over the ideal one, and its coefficient of variation."""
    if not hasattr(resolve(method), "_law"):
        return "", ""
    law = resolve(method)._law()
    variation = math.sqrt(law.mean_square / law.mean() ** 2 - 1)
    return f"{law.critical_value(LEVEL) * law.mean() / Z:.2f}", f"{variation:.2f}"


def main():
    model = sts.models.MM1Chain(0.8)
    results = [coverage(model, n, METHODS, RUNS, confidence_level=LEVEL, rng=n) for n in LENGTHS]
    drawing, panels = figure(1, 2, (11, 5))
    rows = [[f"{k} `{method}`", *limits(method)] for k, method in enumerate(METHODS, 1)]
    for n, measured, axes in zip(LENGTHS, results, panels, strict=True):
        ideal = Z * math.sqrt(model.variance_constant / n)
        for k, (row, result) in enumerate(zip(rows, measured, strict=True), 1):
            point = result.mean_half_width / ideal, 100 * result.coverage
            row += [f"{point[1]:.1f}", f"{point[0]:.2f}"]
            colour = "C2" if k == 1 else "C1" if "maximum" in result.method else "C0"
            axes.scatter(*point, s=130, color=colour, alpha=0.45, lw=0)
            axes.annotate(k, point, ha="center", va="center", fontsize=7)
        axes.axhline(100 * LEVEL, color="0.5", ls=":")
        axes.set(title=f"n = {n:,}", xlabel="mean half-width over the ideal", ylabel="coverage, %")
    drawing.suptitle("Green: auto. Orange: the maxima. Blue: the rest. Numbers are the table's.")
    save(drawing, "choosing")
    for row, method in zip(rows, METHODS, strict=True):
        row.append(f"{to_sum(trace(10**8), method):.1f}")
    header = ["Method", "Limiting width", "Variation", "Short: coverage", "width"]
    fill("choosing.md", {"methods": table([*header, "Long: coverage", "width", "Cost"], rows)})


if __name__ == "__main__":
    main()
