"""With an executor, or data in Dask, all is as in a local run, and only answers come back."""

import os
import signal
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise
from distributed import get_task_stream
from pandas.testing import assert_frame_equal

import stskernels as sts
from stskernels._cli import main

pytestmark = pytest.mark.filterwarnings("ignore:Sending large graph")
ROWS = 20_000


def told(call):
    """The result, or the error, and every warning in its order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
        except (ValueError, OSError) as error:
            result = type(error), str(error)
    texts = [(w.category, str(w.message)) for w in caught]
    return result, [text for text in texts if "large graph" not in text[1]]


def assert_same(got, want, exact=True):
    assert got[1] == want[1]
    if isinstance(want[0], pd.DataFrame):
        assert_frame_equal(got[0], want[0], check_exact=exact, rtol=1e-7)
    else:
        assert got[0] == want[0]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for k in range(6):
        wait = noise(ROWS, k) + k // 3 + 5 * np.exp(-np.arange(ROWS) / 300)
        frame = pd.DataFrame({"step": range(ROWS), "wait": wait, "cost": noise(ROWS, 9 + k)})
        frame.assign(note="x").to_csv(folder / f"{k}.csv", index=False)
    frame.assign(cost=frame.cost.mask(frame.step == 7)).to_csv(folder / "hole.csv", index=False)
    (folder / "words.csv").write_text("no numbers here\n")
    return [str(folder / f"{k}.csv") for k in range(6)]


def beside(files, name):
    return os.path.join(os.path.dirname(files[0]), name)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.fixture(params=["client", "processes", "threads"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        yield request.getfixturevalue(request.param)


LISTS = {
    "each": lambda files: (files, {"quantiles": 0.9}),
    "pooled": lambda files: (files[:3], {"pool": True, "discard": "auto", "quantiles": 0.5}),
    "designs": lambda files: ({"a": files[:3], "b": files[3:]}, {"discard": 2000}),
    "a bad cell": lambda files: ([files[0], beside(files, "hole.csv"), files[1]], {}),
    "no table": lambda files: ([files[0], beside(files, "words.csv"), beside(files, "no")], {}),
    "no file": lambda files: ([files[0], beside(files, "no")], {"pool": True}),
    "beside a frame": lambda files: ([files[0], pd.DataFrame({"wait": noise(999)}), files[1]], {}),
}


@pytest.mark.parametrize("case", LISTS.values(), ids=LISTS)
def test_files_give_what_they_give_here(case, files, executor):
    data, options = case(files)
    for call in (sts.summary, lambda *a, **k: sts.Study(*a, **k).summary()):
        got = told(lambda: call(data, executor=executor, **options))  # noqa: B023
        assert_same(got, told(lambda: call(data, **options)))  # noqa: B023


def test_a_bad_cell_spoils_only_its_row(files, client):
    paths = [files[0], beside(files, "hole.csv")]
    table, _ = told(lambda: sts.summary(paths, discard="auto", executor=client))
    assert list(table.status) == ["ok", "ok", "ok", "invalid"]


def test_bad_input_is_not_logged_as_a_crash(files, client):
    def crashes():
        return sum(step.finish == "erred" for step in client.cluster.scheduler.transition_log)

    before = crashes()
    with pytest.raises(FileNotFoundError):
        sts.Study([files[0], beside(files, "absent.csv")], executor=client)
    with pytest.raises(ValueError, match="no series 'absent'"):
        sts.Study(files[0], columns="wait", executor=client).compare("absent")
    assert crashes() == before


QUESTIONS = [
    lambda study: study.summary(["mean", "q0.9", "sd", "above:1"], absolute_precision=0.01),
    lambda study: study.compare("wait", statistic="q0.5", paired=True),
    lambda study: study.rank("wait", best="min"),
    lambda study: study.function_of_means(lambda wait, cost: wait + cost),
    lambda study: study.compare("absent"),
    repr,
]


def test_a_study_stays_on_the_cluster(files, client, received):
    data = {"a": files[:3], "b": files[3:]}
    here, _ = told(lambda: sts.Study(data, discard="auto"))
    there, _ = told(lambda: sts.Study(data, discard="auto", executor=client))
    for question in QUESTIONS:
        assert_same(told(lambda q=question: q(there)), told(lambda q=question: q(here)))
    assert 0 < sum(received) < 6 * ROWS * 16 / 100
    assert len(there.plot_warmup("wait").axes) == 2


@pytest.mark.parametrize("pool", [False, True])
def test_every_file_is_a_task_and_few_bytes_return(pool, files, client, received):
    with get_task_stream() as stream:
        told(lambda: sts.summary(files, pool=pool, executor=client))
    assert len(stream.data) == len(files) + pool
    assert 0 < sum(received) < 6 * ROWS * 16 / 100


def test_relative_paths_are_the_callers(files, client, monkeypatch):
    monkeypatch.chdir(os.path.dirname(files[0]))
    for pool in (False, True):
        got = told(lambda p=pool: sts.summary(["0.csv", "1.csv"], pool=p, executor=client))
        assert_same(got, told(lambda p=pool: sts.summary(["0.csv", "1.csv"], pool=p)))


def copies(files, folder, count):
    for k in range(count):
        os.symlink(files[k % 6], folder / f"{k}.csv")
    return [str(folder / f"{k}.csv") for k in range(count)]


def kill_a_worker(client, address):
    os.kill(client.run(os.getpid, workers=[address])[address], signal.SIGKILL)
    while address in client.nthreads():
        time.sleep(0.02)


def test_a_worker_that_dies_at_work_loses_nothing(files, client, tmp_path):
    paths = copies(files, tmp_path, 200)

    def kill_once_busy():
        while not (busy := [name for name, keys in client.processing().items() if keys]):
            time.sleep(0.005)
        kill_a_worker(client, busy[0])

    killer = threading.Thread(target=kill_once_busy)
    killer.start()
    got = told(lambda: sts.summary(paths, executor=client))
    killer.join()
    client.wait_for_workers(2)
    assert_same(got, told(lambda: sts.summary(paths)))


def test_a_study_outlives_the_worker_that_kept_it(files, client):
    study, _ = told(lambda: sts.Study(files[:3], pool=True, executor=client))
    before = told(study.summary)
    (holder,) = client.who_has([study._kept._made])[study._kept._made.key]
    kill_a_worker(client, holder)
    assert_same(told(study.summary), before)
    client.wait_for_workers(2)


def test_a_broken_pool_loses_nothing(files):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(os._exit, 1)
        assert_same(
            told(lambda: sts.summary(files, executor=pool)), told(lambda: sts.summary(files))
        )


@pytest.mark.parametrize(
    "flags",
    [
        "summary --quantile 0.9",
        "summary --pool --discard auto",
        "summary --statistic sd --format csv",
        "interval --method area",
        "interval --pool",
        "compare -c wait",
        "rank -c wait --best min",
    ],
)
@pytest.mark.parametrize("bad", [[], ["words.csv", "hole.csv", "no"]])
def test_the_command_prints_what_it_prints_here(flags, bad, files, client, capsys):
    line = [*flags.split(), files[0], *(beside(files, name) for name in bad), *files[1:3]]
    here = main(line), capsys.readouterr()
    assert here[0] == 2 * bool(bad)
    assert (main([*line, "--scheduler", client.scheduler.address]), capsys.readouterr()) == here


N = 600_000


def tidy():
    rows = np.arange(N)
    frame = pd.DataFrame({"y": noise(N), "t": np.cumsum(abs(noise(N, 1))), "w": abs(noise(N, 2))})
    return frame.assign(
        step=rows % (N // 2),
        design=np.where(rows % 3, "fifo", "spt"),
        kind=pd.Categorical(np.where(rows < 500, "rare", "usual")),
        servers=pd.Categorical(2 + rows % 2),
        rep=rows // (N // 3),
        cell=rows // 6000,
        holed=frame.y.mask(rows % 100_003 == 5).astype("Float64"),
        when=pd.Timestamp("2024-01-01", tz="CET") + pd.to_timedelta(frame.t.round(3), "s"),
    )


FRAMES = {
    "time": ("y t", {"time": "t", "start": 100.0}),
    "dates": ("y when", {"time": "when"}),
    "weight": ("y w", {"weight": "w", "quantiles": 0.9}),
    "by": ("y design", {"by": "design"}),
    "a rare label": ("y kind", {"by": "kind"}),
    "coded numbers": ("y servers", {"by": "servers"}),
    "runs": ("y design rep t", {"by": "design", "runs": "rep", "clock": "t", "start": 9.0}),
    "short groups": ("y cell", {"by": "cell"}),
    "drop_missing": ("y holed", {"drop_missing": True}),
    "a bad cell": ("y holed rep", {"by": "rep"}),
    "steps": ("step y", {}),
    "split": ("step y", {"split": True}),
}


@pytest.mark.parametrize(("columns", "options"), FRAMES.values(), ids=FRAMES)
def test_a_dask_frame(columns, options, client, received):
    frame = tidy()[columns.split()]
    got = told(lambda: sts.summary(dd.from_pandas(frame, 12), **options))
    assert_same(got, told(lambda: sts.summary(frame, **options)), exact=False)
    assert 0 < sum(received) < 8 * N / 100


def test_long_groups_are_reduced_where_they_live(client):
    frame = dd.from_pandas(tidy()[["y", "design"]], 12).persist()
    with get_task_stream() as stream:
        study = sts.Study(frame, by="design")
        assert list(study.summary().n) == [N // 3, 2 * N // 3]
    assert sum("reduce" in str(task["key"]) for task in stream.data) == 2 * 12
    assert max(task["nbytes"] for task in stream.data) < 8 * N / 3


ARRAYS = {
    "a table": lambda lazy: (lazy(noise((200_000, 4)), (20_000, 2)), {"discard": "auto"}),
    "long chains": lambda lazy: (
        lazy(noise((4, 200_000)), (1, 50_000)),
        {"dims": ("chain", "draw")},
    ),
    "a posterior": lambda lazy: (
        xr.Dataset({"b": (("chain", "draw", "k"), lazy(noise((4, 20_000, 10)), (1, 5000, 5)))}),
        {"quantiles": 0.5},
    ),
}


@pytest.mark.parametrize("case", ARRAYS.values(), ids=ARRAYS)
def test_dask_arrays(case, client, received):
    data, options = case(da.from_array)
    plain, _ = case(lambda array, chunks: array)
    got = told(lambda: sts.summary(data, **options))
    assert_same(got, told(lambda: sts.summary(plain, **options)), exact=False)
    assert 0 < sum(received) < 8 * 800_000 / 100


def test_what_is_no_executor():
    with pytest.raises(TypeError, match="executor must be"):
        sts.summary(["a.csv"], executor=4)
