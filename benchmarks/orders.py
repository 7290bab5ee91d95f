"""Subsets of the orders and coarse grids on the papers' queue: ``python -m benchmarks.orders``."""

import math
import warnings

import numba

import stskernels as sts
from stskernels._estimates._coverage import coverage

from .common import fill, table

RUNS = 100_000
LEVEL = 0.9
HEADER = ["ψ₁", "Coverage", "Half-width", "Its variance"]


@numba.njit
def highest(x):
    return x.max()


def measured(methods, n):
    """Return a row for each pair of labels and a method. All see the same traces."""
    chosen = list(methods.values())
    queue = sts.models.MM1Chain(0.8)
    results = coverage(queue, n, chosen, RUNS, confidence_level=LEVEL, rng=[1, n])
    limits = sts.critical_value_table(dict(enumerate(chosen)), confidence_level=LEVEL)
    return [
        [
            *labels,
            f"{psi:.3f}",
            f"{100 * found.coverage:.1f}",
            f"{found.mean_half_width:.3f}",
            f"{found.half_width_variance:.3f}",
        ]
        for labels, psi, found in zip(methods, limits["psi1"], results, strict=True)
    ]


def orders():
    counts = {5: [1, 2, 8, 32, None], 16: [2, 8, 32, 128, 512, None], 40: [8, 32, 128, 512]}
    methods = {
        (m, count or f"all {math.factorial(m):,}"): sts.Permuted(sts.Maximum(), m, orders=count)
        for m, own in counts.items()
        for count in own
    }
    return table(["m", "Orders", *HEADER], measured(methods, 10_000))


def grid():
    functions = {cells: sts.CustomScaling(highest, cells=cells) for cells in (10, 20, 60, 240)}
    functions["the whole path"] = sts.Maximum()
    methods = {
        (wrapper.__name__, cells): wrapper(function, 5, p=1)
        for wrapper in (sts.Permuted, sts.Batched)
        for cells, function in functions.items()
    }
    return table(["m = 5", "Cells", *HEADER], measured(methods, 9600))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sts.TraceWarning)
    fill("orders.md", {"orders": orders(), "grid": grid()})
