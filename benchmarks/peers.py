"""Time the package beside what users would pick instead: ``python -m benchmarks.peers``.

It needs the ``peers`` extra, and writes its table and figure into docs/.
"""

import logging
import warnings

import numpy as np

import stskernels as sts

from .beyond import arviz as arviz_quantile
from .beyond import fquest
from .common import best, extra_megabytes, figure, fill, ratio, save, table, trace
from .constants import by_stacie

N = 10**7


def contestants(y):
    """Return, by name: a call, our method for the job, and whether the quantity is the same."""
    import arviz
    import emcee
    import pyblock
    from arch.covariance.kernel import Bartlett
    from pymbar import timeseries

    def blocking():
        levels = pyblock.blocking.reblock(y)
        return float(levels[pyblock.blocking.find_optimal_block(N, levels)[0]].std_err)

    def from_inefficiency(g):
        return np.sqrt(y.var() * g / N)

    return {
        "NumPy batch means": (
            lambda: y.reshape(10, -1).mean(axis=1).std(ddof=1) / 10**0.5,
            "batch-means:10",
            True,
        ),
        "NumPy cumsum maximum": (lambda: np.cumsum(y - y.mean()).max() / N, "maximum", True),
        "arch Bartlett, 100 lags": (
            lambda: np.sqrt(Bartlett(y, bandwidth=99).cov.long_run.item() / N),
            f"spectral:{N // 100}",
            True,
        ),
        "pyblock": (blocking, "auto", False),
        "pymbar": (
            lambda: from_inefficiency(timeseries.statistical_inefficiency(y)),
            "auto",
            False,
        ),
        "emcee": (lambda: from_inefficiency(emcee.autocorr.integrated_time(y)[0]), "auto", False),
        "ArviZ mcse": (lambda: float(np.squeeze(arviz.mcse(y[None]))), "auto", False),
    }


def beyond():
    """Time the other statistics beside their peers, in milliseconds."""
    from arviz_stats.base import array_stats

    y, short = trace(N), sts.models.MM1Waits(0.8, rng=0).draw(200_000)
    draws = y[: 8 * 10**6].reshape(2000, 4, 1000)

    def diagnostics():
        for measure in (array_stats.rhat, array_stats.ess, array_stats.mcse):
            measure(draws)

    jobs = [
        (
            "`summary` of 2,000 parameters, 4 chains of 1,000",
            lambda: sts.summary(draws, dims=("parameter", "chain", "draw"), workers=1),
            {"arviz-stats' `rhat`, `ess` and `mcse`": diagnostics},
        ),
        (
            "`quantile`, p = 0.95, of 200,000 waits",
            lambda: sts.quantile(short, 0.95, workers=1),
            {
                "ArviZ's quantile `mcse`": lambda: arviz_quantile(short, 0.95),
                "FQUEST, in line-solver": lambda: fquest(short, 0.95),
            },
        ),
        (
            "`quantile`, p = 0.95, of 10⁷ values",
            lambda: sts.quantile(y, 0.95, workers=1),
            {"`np.quantile`, with no interval": lambda: np.quantile(y, 0.95)},
        ),
        (
            "`variance_constant` of 10⁶ values",
            lambda: sts.variance_constant(y[: 10**6], workers=1),
            {"STACIE": lambda: by_stacie(y[None, : 10**6])},
        ),
        (
            "`variance` of 10⁷ values",
            lambda: sts.variance(y, workers=1),
            {"`np.var`, with no interval": y.var},
        ),
    ]
    rows = [
        [job, f"{1e3 * best(ours):.1f}", peer, f"{ratio(theirs, ours, 3):,.1f}"]
        for job, ours, peers in jobs
        for peer, theirs in peers.items()
    ]
    return table(["Job", "Our ms", "Peer", "Its time over ours"], rows)


def main():
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    y, rows, times = trace(N), [], {}
    for name, (theirs, method, same) in contestants(y).items():

        def ours(method=method):
            return sts.interval(y, method, workers=1).scale

        if same:
            np.testing.assert_allclose(ours(), theirs(), rtol=1e-8, err_msg=name)
        ours()  # `ratio` warms up only its first call
        times[name] = ratio(theirs, ours, 5)
        memory = [f"{extra_megabytes(call):.1f}" for call in (theirs, ours)]
        agreement = "equal to 1e-8" if same else f"{ours() / theirs():.2f} × theirs"
        rows.append([name, f"`{method}`", f"{times[name]:,.1f}", *memory, agreement])
    header = ["Peer", "Our method", "Its time over ours", "Its extra MB", "Ours", "Our value"]
    fill("performance.md", {"peers": table(header, rows), "beyond": beyond()})

    drawing, axes = figure(1, 1, (7.5, 3.2))
    bars = axes.barh(list(times), list(times.values()), 0.6)
    axes.bar_label(bars, fmt="%.1f", padding=3, fontsize=8)
    axes.axvline(1, color="grey", linewidth=0.8)
    axes.set(xscale="log", xlim=(0.5, 3 * max(times.values())))
    axes.set_xlabel("the peer's time on 10⁷ values, as a multiple of ours")
    axes.invert_yaxis()
    save(drawing, "peers")


if __name__ == "__main__":
    main()
