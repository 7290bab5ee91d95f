"""An accumulator with several measures, its squares, and the functions that take one."""

import collections
import copy
import dataclasses
import gzip
import pickle
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from common import DATA, noise, unit_ar
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import stskernels as sts
from stskernels._scan._block_sums import BlockSums
from stskernels._scan._gate import gate

NAMES = ["wait", "queue", "busy"]
TABLE = np.ascontiguousarray(unit_ar(np.random.default_rng(1), (3, 150_001), 0.8).T)
TABLE += np.array([1, 10, 100])
TIMES = 1e9 + np.random.default_rng(2).exponential(size=len(TABLE)).cumsum()
FRAME = pd.DataFrame(TABLE, columns=NAMES)


def fed(rows, times=None, size=40_000, **options):
    acc = sts.Accumulator(**options)
    for lo in range(0, len(rows), size):
        acc.update(rows[lo : lo + size], times=None if times is None else times[lo : lo + size])
    return acc


def assert_close(found, exact):
    """The estimates are equal but for rounding, and the widths nearly."""
    assert_allclose(found.mean, exact.mean, rtol=1e-11)
    assert_allclose(found.half_width, exact.half_width, rtol=0.04)
    assert np.array_equal(found.n, exact.n)


@given(
    st.integers(1, 40),
    st.lists(st.integers(1, 200), min_size=1, max_size=6),
    st.booleans(),
    st.sampled_from("CF"),
)
def test_the_blocks_match_their_definition(series, sizes, timed, order):
    y = noise((series, sum(sizes))) + np.arange(sum(sizes)) + 1e4
    lengths = np.random.default_rng(1).integers(0, 4, sum(sizes)) if timed else np.ones(sum(sizes))
    lengths[0] = 1
    edges = np.r_[0.0, np.cumsum(lengths)]
    summary = BlockSums.empty(timed, 16, series)
    for lo, hi in zip(np.cumsum([0, *sizes]), np.cumsum(sizes), strict=False):
        chunk = gate(np.array(y[:, lo:hi], order=order), 0, False)
        summary.add(chunk, edges[lo : hi + 1] if timed else np.empty(0))
    overlaps = np.diff(np.clip(edges, summary.edges()[:-1, None], summary.edges()[1:, None]))
    means = overlaps @ y.T / overlaps.sum(axis=1, keepdims=True)
    squares = np.einsum("bk,bsk->bs", overlaps, (y - means[:, :, None]) ** 2)
    used = slice(summary.blocks)
    assert_allclose(summary.level + summary.sums[used] / np.diff(summary.edges())[:, None], means)
    assert_allclose(summary.squares[used], squares, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("n", [5000, len(TABLE)])
@pytest.mark.parametrize("times", [None, TIMES])
@pytest.mark.parametrize("analyse", [sts.interval, sts.variance])
def test_each_column_is_as_if_stored(n, times, analyse):
    times = None if times is None else times[:n]
    found = analyse(fed(TABLE[:n], times, columns=NAMES))
    assert_close(found, analyse(TABLE[:n], times=times))
    assert found.names == tuple(NAMES)


def test_a_wide_table_keeps_fewer_blocks():
    table = noise((40_000, 100))
    acc = fed(table, size=999, columns=100)
    assert_allclose(
        acc.interval("batch-means:10").scale, sts.interval(table, "batch-means:10").scale, 0.02
    )
    assert len(pickle.dumps(acc)) < 100 * 150_000
    with pytest.raises(ValueError, match=r"too many batches.*m up to 128"):
        acc.interval("batch-means:200")


FORMS = {
    "frame": lambda frame: frame[NAMES[::-1]].assign(other="text"),
    "dict": lambda frame: frame.to_dict("list"),
    "dicts": lambda frame: frame.to_dict("records"),
    "polars": pl.from_pandas,
    "arrow": pa.Table.from_pandas,
    "records": lambda frame: np.asarray(frame.to_records(index=False)),
    "lists": lambda frame: frame.to_numpy().tolist(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_a_table(form):
    acc = sts.Accumulator(columns=NAMES)
    acc.update(form(FRAME[:900]))
    assert acc.interval("area") == sts.interval(np.asfortranarray(TABLE[:900]), "area")


@pytest.mark.parametrize("timed", [False, True])
def test_every_form_of_a_row(timed):
    forms = [list, tuple, np.array, lambda row: dict(zip(NAMES[::-1], row[::-1], strict=True))]
    acc, n = sts.Accumulator(columns=NAMES), 75_000
    for k, row in enumerate(TABLE[:n].tolist()):
        given = FRAME.iloc[k, ::-1] if k < 9 else forms[k % 4 if k < 99 else 3 * (k % 2)](row)
        acc.update(given, times=TIMES[k] if timed else None)
    assert_close(acc.interval(), sts.interval(TABLE[:n], times=TIMES[:n] if timed else None))


def test_counted_columns_take_the_first_names_that_they_meet():
    acc = sts.Accumulator(columns=2)
    acc.update({"a": [1, 2], "b": [10, 30]})
    acc.update({"b": 20, "a": 3})
    assert (acc.interval("area").names, acc.interval("area").mean.tolist()) == (("a", "b"), [2, 20])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([1, 2], r"3 columns; got the shape \(2,\)"),
        (7.0, "3 columns"),
        (TABLE[:9].T, r"\(rows, 3\)"),
        ({"wait": 1, "queue": 2}, "no column 'busy'; they have 'wait', 'queue'"),
        ({"wait": [1], "queue": [2, 3], "busy": [1]}, "accumulator of its own"),
        ([1, np.nan, 3], "column 'queue'.*index 70000.*NaN"),
        ([1, 10**400, 3], "too large"),
        (np.r_[TABLE[:20_000], [[1, 2, np.inf]]], "column 'busy'.*index 90000.*infinite"),
    ],
)
def test_bad_rows_change_nothing(rows, words):
    acc = fed(TABLE[:70_000], size=69_000, columns=NAMES)
    before = acc.interval()
    with pytest.raises(ValueError, match=words):
        acc.update(rows)
    assert acc.interval() == before


@pytest.mark.parametrize("columns", [0, [], ["a", "a"], 2.5])
def test_bad_columns(columns):
    with pytest.raises((TypeError, ValueError), match="columns"):
        sts.Accumulator(columns=columns)


@pytest.mark.parametrize("n", [100, 30_000])
def test_rows_given_as_one_series_draw_a_warning(n, tmp_path):
    acc = sts.Accumulator()
    for row in TABLE[:n]:
        acc.update(row)
    acc.save(tmp_path / "state")
    for ask in (acc.interval, lambda: sts.summary(sts.Accumulator.load(tmp_path / "state"))):
        with pytest.warns(sts.TraceWarning) as caught:
            ask()
        assert "3 series took turns" in str(caught[0].message)


@pytest.mark.parametrize("form", [np.asarray, lambda frame: frame, lambda frame: dict(frame)])
def test_an_iterator_of_tables(form):
    def chunks():
        return (form(FRAME[lo : lo + 7000]) for lo in range(0, len(FRAME), 7000))

    assert_close(sts.interval(chunks(), discard=7777), sts.interval(TABLE, discard=7777))
    assert_close(sts.variance(chunks()), sts.variance(TABLE))
    assert_allclose(sts.quantile(chunks(), 0.9).mean, np.quantile(TABLE, 0.9, axis=0), atol=0.002)
    assert sts.interval(chunks()).names == (() if form is np.asarray else tuple(NAMES))


@pytest.mark.parametrize(
    "y",
    [
        TABLE[:, 0] + 1e9,
        TABLE[:, 0] + 1e30 * (np.arange(len(TABLE)) < 90_000),
        TABLE[:, 0] + 1e9 + 1e18 * np.exp(-np.arange(len(TABLE)) / 1500),
    ],
)
def test_no_offset_and_no_warmup_costs_the_variance_its_digits(y):
    found = sts.summary(fed(y, size=5000), discard=90_000).iloc[0]
    assert found["sd"] == pytest.approx(y[90_000:].std(), rel=1e-6)
    assert found["mean"] == pytest.approx(y[90_000:].mean(), abs=1e-6)


@pytest.mark.parametrize("factor", [1e200, 1e-200])
def test_squares_out_of_range_spoil_only_the_variance(factor):
    acc = fed(TABLE[:, 0] * factor)
    row = sts.summary(acc).iloc[0]
    assert (row["mean"] / factor, np.isnan(row["sd"])) == (pytest.approx(TABLE[:, 0].mean()), True)
    with pytest.raises(ValueError, match="beyond the range"):
        sts.variance(acc)


@pytest.mark.parametrize("timed", [False, True])
def test_summary(timed):
    options = {"start": TIMES[20_000]} if timed else {"discard": 20_000}
    found = sts.summary(fed(TABLE, TIMES if timed else None, columns=NAMES), **options)
    exact = sts.summary(
        FRAME.assign(t=TIMES), columns=NAMES, time="t" if timed else None, **options
    )
    assert found.index.tolist() == NAMES
    assert_allclose(found[["mean", "sd", "n"]], exact[["mean", "sd", "n"]], rtol=1e-3)
    assert_allclose(found[["ess", "correlation_time"]], exact[["ess", "correlation_time"]], 0.05)


def test_measures_at_different_rates_and_runs():
    one, two = fed(TABLE[:, 0]), fed(TABLE[:900, 1])
    table = sts.summary({"wait": one, "queue": two, "busy": TABLE[:5000, 2]})
    assert table["n"].to_dict() == {"wait": len(TABLE), "queue": 900, "busy": 5000}
    assert sts.summary(fed(TABLE, columns=NAMES), columns="queue").index.tolist() == ["queue"]

    runs = [noise(n, n) + 1e6 for n in (300_000, 70_000, 900)]
    accumulators = [fed(y, quantiles=True) for y in runs]
    pooled = sts.summary(accumulators, pool=True).iloc[0]
    assert pooled["sd"] == pytest.approx(np.concatenate(runs).std())
    assert (pooled["runs"], np.isnan(pooled["r_hat"])) == (3, True)
    for statistic in ("mean", "sd", "q0.9", "above:1000001"):
        found, exact = (
            sts.across_replications(each, "auto", statistic=statistic)
            for each in (accumulators, runs)
        )
        assert found.mean == pytest.approx(exact.mean, abs=0.05 * exact.half_width)
        assert found.half_width == pytest.approx(exact.half_width, rel=0.25)


def test_functions_of_the_columns_means():
    def ratio(wait, queue, busy):
        return wait / queue + busy

    exact = sts.function_of_means(ratio, TABLE)
    acc = fed(TABLE, columns=NAMES)
    assert_close(sts.function_of_means(ratio, acc), exact)
    assert_close(sts.function_of_means(ratio, [fed(y) for y in TABLE.T]), exact)
    assert sts.Study(acc).function_of_means(ratio).estimate.item() == pytest.approx(exact.mean)
    with pytest.raises(ValueError, match="not updated at the same steps"):
        sts.function_of_means(lambda a, b: a / b, [fed(TABLE[:-1, 0]), fed(TABLE[:-2, 1])])


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("statistic", ["mean", "variance", "q0.9"])
def test_a_study_of_accumulators(statistic, paired):
    runs = {"old": [noise(80_000, k) for k in range(3)]}
    runs["new"] = [1.1 * y + 0.3 * noise(y.size, 9 + k) + 5 for k, y in enumerate(runs["old"])]
    live = {key: [fed(y, quantiles=True) for y in own] for key, own in runs.items()}
    study = sts.Study(live)
    live["old"][0].update(np.full(100_000, 50.0))  # which the study does not see
    found, exact = (
        each.compare(statistic=statistic, paired=paired).iloc[0]
        for each in (study, sts.Study(runs))
    )
    assert found.estimate == pytest.approx(exact.estimate, abs=0.1 * exact.standard_error)
    assert found.high - found.low == pytest.approx(exact.high - exact.low, rel=0.25)


def test_the_other_functions_take_one_too():
    y = TABLE[:, 0] + 30 * np.exp(-np.arange(len(TABLE)) / 2000)
    acc = fed(y)
    assert sts.warmup_length(acc) == pytest.approx(sts.warmup_length(y), rel=0.02)
    assert sts.initialization_bias_test(acc).pvalue < 1e-6
    other = fed(TABLE[:, 1])
    assert sts.compare(other, acc, discard="auto").mean == pytest.approx(9, abs=0.05)
    assert sts.rank({"a": acc, "b": other}, best="max", discard="auto").index[0] == "b"
    axes = sts.plot(acc, discard="auto").axes[0]
    assert axes.get_xlabel() == "observation"
    assert axes.dataLim.x1 == len(y)
    panels = sts.plot(fed(TABLE, columns=NAMES)).axes
    assert [axes.get_title("left").split()[0] for axes in panels] == NAMES
    assert 95 < panels[2].dataLim.y0 < 100 < panels[2].dataLim.y1 < 105
    assert sts.Study({"a": [acc, fed(y[::-1].clip(None, 4))]}).plot_warmup().axes


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda acc: sts.summary(acc, time="wait"), "no columns of times"),
        (lambda acc: sts.summary(acc, start=5), "needs times"),
        (lambda acc: sts.interval(acc, period=360), "not as angles"),
        (lambda acc: sts.interval(acc, times=TIMES), "when you call its update"),
        (lambda acc: sts.quantile(acc, 0.5), r"Accumulator\(quantiles=True\)"),
        (sts.warmup_length, "3 columns"),
        (lambda _: sts.compare(fed(TIMES), fed(TIMES[1:]), paired=True), "150001 and 150000"),
        (lambda acc: acc.update(FRAME[:2].assign(busy="no")), "column 'busy'.*not a real"),
        (sts.thin, "does not keep the values"),
        (lambda acc: acc.concatenate(fed(TABLE, columns=3)), "same columns"),
        (lambda acc: sts.summary(sts.Accumulator()), "run longer"),
    ],
)
def test_what_an_accumulator_cannot_give(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call(fed(TABLE, columns=NAMES))


@pytest.mark.parametrize("cut", [10, 70_001])
@pytest.mark.parametrize("times", [None, TIMES])
def test_pieces_of_a_table_join(cut, times):
    pieces = [
        fed(TABLE[span], None if times is None else times[span], columns=3, quantiles=True)
        for span in (slice(cut), slice(cut, None))
    ]
    joined = pieces[0].concatenate(pieces[1])
    assert_close(sts.variance(joined), sts.variance(TABLE, times=times))
    found, exact = sts.quantile(joined, 0.95), sts.quantile(TABLE, 0.95, times=times)
    assert np.all(abs(found.mean - exact.mean) < 0.1 * exact.half_width)


# The saved form


@pytest.mark.parametrize("stop", [0, 100, 70_000])
@pytest.mark.parametrize("times", [None, pd.to_datetime(TIMES, unit="s", utc=True)])
def test_a_table_is_saved_whole(stop, times, tmp_path):
    head, tail = (None, None) if times is None else (times[:stop], times[stop:])
    running = fed(TABLE[:stop], head, 69_990, columns=NAMES, quantiles=True)
    running.save(tmp_path / "state")
    others = [sts.Accumulator.load(tmp_path / "state"), pickle.loads(pickle.dumps(running))]
    assert [each._zoned for each in others] == [running._zoned] * 2
    tables = []
    for acc in (copy.copy(running), *others):
        acc.update(FRAME[stop:], times=tail)
        tables.append(sts.Study(acc, discard=500).summary(["mean", "sd", "q0.9"]))
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


def test_summary_takes_saved_accumulators(tmp_path):
    runs = [fed(part, columns=NAMES) for part in np.split(TABLE, [70_000])]
    for k, acc in enumerate(runs):
        acc.save(tmp_path / f"{k}.npz")
    assert sts.summary(sorted(tmp_path.iterdir()), pool=True).equals(sts.summary(runs, pool=True))


def old_accumulators():
    yield sts.Accumulator.load(DATA / "accumulator-v1-plain.npz")
    for folder in DATA.glob("release-0.1.0-*"):
        objects = pickle.loads(gzip.decompress((folder / "objects.pickle.gz").read_bytes()))
        yield objects["accumulators"][70_000, False]


@pytest.mark.filterwarnings("ignore::stskernels.TraceWarning")
@pytest.mark.parametrize("number", range(3))
def test_version_one_says_what_it_never_kept(number, tmp_path):
    old = list(old_accumulators())[number]
    later = noise(200_000)
    old.update(later)
    old.save(tmp_path / "state")
    for acc in (old, sts.Accumulator.load(tmp_path / "state")):
        with pytest.raises(ValueError, match="version 1, which kept no squares"):
            sts.variance(acc)
        with pytest.raises(TypeError, match=r"keeps no quantiles.*version 1"):
            sts.quantile(acc, 0.5)
        with pytest.warns(UserWarning, match="no sd and no ess"):
            assert sts.summary(acc)[["sd", "ess"]].isna().all(axis=None)
        found = sts.variance(acc, discard=71_000)
        assert found.mean == pytest.approx(later[-found.n :].var())


SAVING = """
import sys, numpy as np, stskernels as sts
acc = sts.Accumulator.load(sys.argv[1])
print(flush=True)
while True:
    acc.save(sys.argv[1])
"""


def test_a_save_that_is_killed_loses_nothing(tmp_path):
    acc = fed(TABLE, columns=3, quantiles=True)
    acc.save(tmp_path / "state")
    command = [sys.executable, "-c", SAVING, tmp_path / "state"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as saver:
        saver.stdout.readline()
        while len(list(tmp_path.iterdir())) < 2 and saver.poll() is None:  # until it is writing
            time.sleep(0.001)
        saver.kill()
    assert saver.returncode < 0
    assert sts.quantile(sts.Accumulator.load(tmp_path / "state"), 0.5) == sts.quantile(acc, 0.5)


Row = collections.namedtuple("Row", ["queue", "wait"])
Record = dataclasses.make_dataclass("Record", ["queue", "wait"])


def numpy_record(queue, wait):
    return np.array((queue, wait), [("queue", float), ("wait", float)])[()]


@pytest.mark.parametrize("kind", [Row, Record, numpy_record, lambda **row: pd.Series(row)])
@pytest.mark.parametrize("at_once", [False, True])
def test_whatever_has_names_is_matched_by_name(kind, at_once):
    values = noise((300, 2)) + np.array([10, 200])
    rows = [kind(queue=queue, wait=wait) for wait, queue in values.tolist()]
    accumulator = sts.Accumulator(columns=["wait", "queue"])
    for each in [rows] if at_once else rows:
        accumulator.update(each)
    assert_allclose(accumulator.interval().mean, values.mean(axis=0))


def test_rows_with_and_without_names_are_not_mixed():
    with pytest.raises(ValueError, match="'wait'"):
        sts.Accumulator(columns=["wait", "queue"]).update([(1.0, 2.0), Row(queue=2.0, wait=1.0)])
