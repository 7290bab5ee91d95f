"""The diagnostic figure shows the data's own numbers."""

import numpy as np
import pytest
from common import noise

import stskernels as sts


@pytest.mark.parametrize("timed", [False, True])
def test_figure(timed, tmp_path, small_chunks):
    y, stretch = noise(50_000), 2 if timed else 1
    y[[5, 31_234]] = 40, -30
    options = {"times": 2 * np.arange(y.size), "end": 2 * y.size} if timed else {}
    figure = sts.plot(y, "pooled:10", discard=100, title="a $ b", **options)
    trace, running, path, batches = figure.axes
    outline = trace.collections[0].get_paths()[0].vertices
    assert (outline[:, 1].min(), outline[:, 1].max()) == (-30, 40)
    assert len(outline) < 10_000
    assert trace.patches[0].get_width() == 100 * stretch
    assert running.lines[0].get_ydata()[-1] == pytest.approx(y[100:].mean())
    assert path.lines[0].get_ydata()[-1] == pytest.approx(0, abs=1e-9)
    four = sts.interval(y, "batch-means:4", discard=100).scale
    assert batches.lines[0].get_ydata()[0] == pytest.approx(four)
    figure.savefig(tmp_path / "figure.png", dpi=30)


def test_constants_and_tables(tmp_path):
    figure = sts.plot(np.ones(50))
    figure.savefig(tmp_path / "figure.png", dpi=30)
    assert "constant" in figure.get_suptitle()
    with pytest.raises(ValueError, match="one series"):
        sts.plot(np.ones((50, 2)))


def test_the_band_is_that_of_a_brownian_bridge():
    band = sts.plot(noise(1000)).axes[2].collections[0].get_paths()[0].vertices
    assert band[:, 1].max() == pytest.approx(1.96 / 2)


def test_a_value_that_lasts_no_time_is_not_drawn():
    y, times = noise(100), np.arange(100.0)
    y[50], times[50] = 1000, 51
    assert sts.plot(y, times=times).axes[0].collections[0].get_paths()[0].vertices[:, 1].max() < 5


def test_several_runs_are_overlaid_and_every_axis_is_labelled():
    runs = [noise(n, n) + 5 for n in (3000, 5000)]
    figure = sts.plot(runs, discard=0.1)
    assert str(sts.across_replications(runs, "auto", discard=0.1)) in figure.get_suptitle()
    ends = [line.get_ydata()[-1] for line in figure.axes[1].lines]
    assert ends == pytest.approx([runs[0][300:].mean(), runs[1][500:].mean()])
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes)


@pytest.mark.parametrize("discard", [0, 500, "auto"])
def test_a_large_warmup_does_not_flatten_the_rest(discard):
    y = noise(5000) + 1e6 * np.exp(-np.arange(5000) / 20)
    low, high = sts.plot(y, discard=discard).axes[0].get_ylim()
    assert -12 < low < y[500:].min() and y[500:].max() < high < 12
