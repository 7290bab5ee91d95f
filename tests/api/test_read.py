"""`read` gives the command's tables to Python."""

import numpy as np
import pandas as pd
import pytest
from common import DATA, noise
from pandas.testing import assert_frame_equal

import stskernels as sts

FILES = DATA / "files"


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "trace").write_text(text)
        return tmp_path / "trace"

    return file


def test_a_plain_table_and_its_options(file):
    path = file("t;x;tag\n0;1,5;a\n1;2,5;b\n2;4;a\n")
    with pytest.warns(UserWarning, match="trace: columns left out as not numeric: 'tag'"):
        assert_frame_equal(sts.read(path), pd.DataFrame({"t": [0.0, 1, 2], "x": [1.5, 2.5, 4]}))
    grouped = sts.read(path, columns="x", by="tag", time="t", decimal="comma")
    assert grouped.loc["a"].to_dict("list") == {"t": [0, 2], "x": [1.5, 4]}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_tables_of_a_log(file):
    first = "".join(f"{k} {x}\n" for k, x in enumerate(noise(200)))
    second = "".join(f"{k} {x} {y}\n" for k, (x, y) in enumerate(noise((300, 2))))
    path = file(f"LAMMPS (1)\nStep E\n{first}Loop time of 0\nStep Temp Press\n{second}")
    frame = sts.read(path)
    assert frame.loc["table 2"]["Press"].tolist() == noise((300, 2))[:, 1].tolist()
    assert_frame_equal(sts.summary(frame), sts.summary(path))
    assert list(sts.summary(frame.loc["table 2"]).index) == ["Temp", "Press"]


def test_vectors_come_with_their_stamps():
    with pytest.warns(UserWarning, match="give time='time'"):
        assert list(sts.read(FILES / "omnet.vec").columns) == ["time", "value"]


def test_a_bad_cell_takes_its_whole_row(file):
    path = file("x,y\n1,10\n2,\n3,30\noops,40\n5,50\n6,60\n")
    with pytest.raises(ValueError, match=r"trace: line 5, column 'x'.*give drop_missing=True"):
        sts.read(path)
    with pytest.warns(UserWarning, match="rows dropped.*: 2"):
        frame = sts.read(path, drop_missing=True)
    assert frame.to_dict("list") == {"x": [1, 3, 5, 6], "y": [10, 30, 50, 60]}


def test_stamps_come_back_as_the_file_has_them(file):
    dates = ["2024-01-31 10:00:00.000", "2024-01-31 10:00:01.500", "2024-02-01 00:00:00.000"]
    frame = sts.read(file("when,x\n" + "".join(f"{d},1.5\n" for d in dates)), time="when")
    assert frame["when"].tolist() == list(map(pd.Timestamp, dates))
    ticks = [1_700_000_000_000_000_001 + k for k in (0, 3, 10)]
    frame = sts.read(file("t,x\n" + "".join(f"{t},1.5\n" for t in ticks)), time="t")
    assert frame["t"].tolist() == ticks


def test_a_frame_outlives_its_file(tmp_path):
    np.save(tmp_path / "y.npy", noise((50, 2)))
    frame = sts.read(tmp_path / "y.npy")
    (tmp_path / "y.npy").write_bytes(b"")
    assert frame.to_numpy().tolist() == noise((50, 2)).tolist()


def test_interval_points_the_way(file):
    for path in (file("x\n1\n2\n"), str(file("x\n1\n2\n")), "missing.csv"):
        with pytest.raises((ValueError, TypeError), match="call read"):
            sts.interval(path)
    with pytest.raises(ValueError, match="give it to summary") as caught:
        sts.interval(np.ones((100, 8, 3)))
    assert "reshape" not in str(caught.value)
    with pytest.warns(sts.TraceWarning, match="change axis.*summary") as warned:
        sts.interval(noise((4, 1000)))
    assert "times as long" not in str(warned[0].message)
    with pytest.raises(ValueError, match=r"too few.*change axis.*summary"):
        sts.interval(noise((4, 1000)), "batch-means:10")


def test_an_interval_as_a_frame():
    one, table = sts.interval(noise(500), "area"), sts.interval(noise((500, 3)), "area")
    assert one.to_frame().to_dict("records") == [vars(one)]
    assert table.to_frame()["high"].tolist() == table.high.tolist()
    assert one.estimate == one.mean


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_a_file_declares_travels_with_its_frame(file):
    angles = (noise(300) / 4 + 2 * np.pi) % (2 * np.pi) - np.pi
    rows = "".join(f"{k} {x}\n" for k, x in enumerate(angles))
    path = file(f"#! FIELDS time phi\n#! SET min_phi -pi\n#! SET max_phi pi\n{rows}")
    with pytest.warns(UserWarning, match="interval needs period=6.28"):
        frame = sts.read(path)
    assert abs(sts.summary(frame)["mean"].item()) > 3
    assert abs(sts.summary([{"phi": angles[::-1]}, frame], pool=True)["mean"].item()) > 3
    draws = ["".join(f"-1.5,{x}\n" for x in noise(100, k) + 50 * k) for k in (1, 0)]
    frame = sts.read(file("lp__,mu\n" + "# Adaptation terminated\n".join(draws)))
    assert sts.summary(frame, columns="mu", pool=True)["mean"].item() == pytest.approx(
        noise(100).mean()
    )
