"""Every function that can run long keeps to `workers`, and shows its `progress`."""

import threading

import numpy as np
import pytest
from common import noise

import stskernels as sts

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X, Y, Z = noise((3, 6000)) + 5
AUTO = {"discard": "auto"}
CALLS = {
    "interval": lambda **more: sts.interval(X, period=30, **AUTO, **more),
    "intervals": lambda **more: sts.intervals(np.c_[X, Y], ["maximum"], **AUTO, **more),
    "quantile": lambda **more: sts.quantile(X, 0.9, **AUTO, **more),
    "variance": lambda **more: sts.variance(X, **AUTO, **more),
    "function": lambda **more: sts.function_of_means(lambda a, b: a / b, [X, Y], **AUTO, **more),
    "replications": lambda **more: sts.across_replications([X, Y], period=30, **AUTO, **more),
    "compare": lambda **more: sts.compare(X, Y, **AUTO, **more),
    "paired compare": lambda **more: sts.compare(X, Y, paired=True, statistic="sd", **more),
    "rank": lambda **more: sts.rank([X, Y, Z], best="min", paired=True, **AUTO, **more),
    "summary": lambda **more: sts.summary([X, Y], pool=True, quantiles=0.5, **AUTO, **more),
    "warm-up": lambda **more: sts.warmup_length(X, **more),
    "bias": lambda **more: sts.initialization_bias_test(X, **more),
    "plot": lambda **more: sts.plot([X, Y], **AUTO, **more),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_one_worker_starts_no_thread(call, small_chunks, monkeypatch):
    started = []
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(start(self)))
    call(workers=1)
    assert not started
    call(workers=2)
    assert started


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_progress_is_shown_only_on_request(call, capsys):
    call()
    assert capsys.readouterr().err == ""
    call(progress=True)
    assert "reading: 100%" in capsys.readouterr().err


def test_the_progress_of_files_and_of_a_live_run(tmp_path, capsys):
    np.savetxt(path := tmp_path / "a.txt", X)
    for call in (sts.read, sts.summary):
        call(path, progress=True)
        assert f"loading: {path.stat().st_size / 1000:.0f}kB" in capsys.readouterr().err
    sts.run_until(sts.models.AR1(0.5, rng=1).draw, absolute_precision=0.1, progress=True)
    assert "drawing: " in capsys.readouterr().err
