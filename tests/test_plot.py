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
