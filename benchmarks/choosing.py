"""Write the table and figure of docs/evidence/choosing.md: ``python -m benchmarks.choosing``."""

import math

import stskernels as sts
from stskernels._estimates._coverage import coverage
from stskernels._methods._registry import examples
from stskernels._methods._resolve import resolve

from .common import figure, fill, save, table

METHODS = examples(5)
METHODS.insert(METHODS.index("batch-means:5") + 1, "batch-means:10")
LENGTHS, RUNS, LEVEL, Z = (5000, 200_000), 20_000, 0.9, 1.6448536


def limits(method):
    """Return the limiting half-width over the ideal one, and its coefficient of variation."""
    if not hasattr(resolve(method), "_law"):
        return "", ""
    law = resolve(method)._law()
    variation = math.sqrt(law.mean_square / law.mean() ** 2 - 1)
    return f"{law.critical_value(LEVEL) * law.mean() / Z:.2f}", f"{variation:.2f}"


def draw(found):
    """A line for each method, in the order of their coverage on the short run."""
    order = sorted(METHODS, key=lambda method: found[LENGTHS[0]][method][0])
    drawing, panels = figure(1, 2, (9, 6.6), sharey=True)
    labels = ["coverage, %", "mean half-width over the ideal"]
    for k, (axes, label, ideal) in enumerate(zip(panels, labels, [100 * LEVEL, 1], strict=True)):
        for n, marker in zip(LENGTHS, "os", strict=True):
            values = [found[n][method][k] for method in order]
            axes.plot(
                values,
                order,
                marker,
                ms=5,
                mfc="none" if marker == "s" else None,
                label=f"{n:,} steps",
            )
        axes.axvline(ideal, color="0.4", ls=":", label="the ideal")
        axes.set(xlabel=label, axisbelow=True, ylim=(-0.7, len(order) - 0.3))
        axes.grid(axis="y", color="0.9")
    drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save(drawing, "choosing")


def main():
    model, found = sts.models.MM1Chain(0.8), {}
    rows = [[f"`{method}`", *limits(method)] for method in METHODS]
    for n in LENGTHS:
        ideal = Z * math.sqrt(model.variance_constant / n)
        results = coverage(model, n, METHODS, RUNS, confidence_level=LEVEL, rng=n)
        found[n] = {r.method: (100 * r.coverage, r.mean_half_width / ideal) for r in results}
        for row, (covered, width) in zip(rows, found[n].values(), strict=True):
            row += [f"{covered:.1f}", f"{width:.2f}"]
    draw(found)
    header = ["Method", "Limiting width", "Variation", "Short: coverage", "width"]
    fill("choosing.md", {"methods": table([*header, "Long: coverage", "width"], rows)})


if __name__ == "__main__":
    main()
