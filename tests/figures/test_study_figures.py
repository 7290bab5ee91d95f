"""The figures of a study show its tables' numbers, and a notebook shows every figure."""

import io
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from common import noise
from jupyter_client import KernelManager

import stskernels as sts
from stskernels._cli import main
from stskernels._figures._canvas import NotebookFigure


def frame_of(designs, start=0):
    decay = start * np.exp(-np.arange(2000) / 50)
    return pd.concat(
        pd.DataFrame({"y": noise(2000, [k, size, rep]) + k + size + decay}).assign(
            design=design, size=size, rep=rep
        )
        for k, design in enumerate(designs)
        for size in (8, 16)
        for rep in range(2)
    )


def lines_by_label(axes):
    return {line.get_label(): line for line in axes.lines}


def test_numbers_go_to_scale_with_a_line_for_each_second_label(tmp_path):
    study = sts.Study(frame_of([10, 1, 2]), by=["design", "size"], runs="rep")
    table = study.summary("q0.9").droplevel([2, 3]).sort_index()
    figure = study.plot(statistic="q0.9")
    (axes,) = figure.axes
    assert [text.get_text() for text in figure.legends[0].texts] == ["size = 8", "size = 16"]
    for size, line in zip((8, 16), axes.lines, strict=True):
        assert line.get_xdata() == pytest.approx([1, 2, 10], abs=0.1)
        assert line.get_ydata() == pytest.approx(table.estimate.xs(size, level=1).tolist())
    bars = np.vstack([np.array(own.get_segments())[:, :, 1] for own in axes.collections])
    assert np.sort(bars, axis=0) == pytest.approx(np.sort(table[["low", "high"]], axis=0))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("design", "q0.9 of y")
    figure.savefig(tmp_path / "figure.png", dpi=30)


def test_texts_keep_their_order_and_flagged_points_are_marked():
    frame = frame_of(["b", "a"]).query("size == 8")
    frame["y"] += np.where(frame.design == "a", frame.index / 500, 0)
    with pytest.warns(sts.TraceWarning):
        (axes,) = sts.Study(frame, columns="y", by="design", runs="rep").plot().axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["b", "a"]
    assert [(text.get_text(), text.xy[0]) for text in axes.texts] == [("unsettled", 1)]


def test_welchs_figure_has_the_average_of_the_runs_and_the_cut():
    frame = frame_of([1, 2], start=20).query("size == 8")
    study = sts.Study(frame, columns="y", by="design", runs="rep", discard=400)
    first, second = study.plot_warmup().axes
    average = lines_by_label(second)["average of the runs"].get_ydata()
    assert np.mean(average) == pytest.approx(frame.y[frame.design == 2].mean(), abs=0.01)
    assert average[0] > 25 and first.patches[0].get_width() == 400


def test_many_runs_get_their_average_and_their_name():
    runs = [pd.Series(noise(3000, seed) + seed, name="wait") for seed in range(4)]
    trace = sts.plot(runs).axes[0]
    average = lines_by_label(trace)["average of the runs"].get_ydata()
    assert np.mean(average) == pytest.approx(np.mean(runs), abs=0.01)
    assert trace.get_ylabel() == "wait"


def test_a_fresh_notebook_shows_one_picture(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager = KernelManager(transport="tcp" if sys.platform == "win32" else "ipc")
    manager.connection_file = str(tmp_path / "kernel.json")
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel(cwd=tmp_path)
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        draw = "import stskernels as sts; sts.plot(sts.models.AR1(rng=1).draw(5000))"
        for cell in (draw, "%matplotlib inline\n" + draw):
            messages = []
            client.execute_interactive(cell, output_hook=messages.append, timeout=300)
            shown = [message["content"].get("data", {}) for message in messages]
            assert sum("image/png" in each for each in shown) == 1
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_the_figure_of_a_ranking_says_doubtful_where_its_table_does(tmp_path, monkeypatch, capsys):
    drawn = []
    monkeypatch.setattr(NotebookFigure, "savefig", lambda self, *_, **__: drawn.append(self))
    monkeypatch.chdir(tmp_path)
    shared = noise(4000)
    runs = {"a": shared + np.linspace(-2, 2, 4000), "b": shared + noise(4000, 1) + 50}
    pd.DataFrame(runs).melt().to_csv("runs.csv", index=False)
    main(
        [
            "rank",
            "runs.csv",
            "-c",
            "value",
            "--by",
            "variable",
            "--best",
            "min",
            "--paired",
            "--plot",
            "rank.png",
        ]
    )
    assert "doubtful" in capsys.readouterr().out.splitlines()[2]
    key = [text.get_text().partition(":")[0] for text in drawn[0].legends[0].texts]
    assert key == ["could be the best", "doubtful"]


def test_control_characters_leave_the_svg_well_formed():
    frame = frame_of(["a\x01", "b\x1b"]).query("size == 8").rename(columns={"y": "y\x02"})
    study = sts.Study(frame, columns="y\x02", by="design", runs="rep")
    for figure in (
        study.plot(),
        study.plot_warmup(),
        sts.plot(pd.Series(noise(500), name="a\x01")),
    ):
        text = io.BytesIO()
        figure.savefig(text, format="svg")
        assert ElementTree.fromstring(text.getvalue()).tag.endswith("svg")
