"""Event logs and exports: what is no plain table of measurements is read rightly, or said."""

import gzip
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from common import heard, noise, unit_ar

import stskernels as sts
from stskernels._cli import main

N = 1200
RNG = np.random.default_rng(5)
A, B = 10 + noise(N, 1), 200 + noise(N, 2)


@pytest.fixture(params=["frame", "polars", "csv", "parquet"])
def summarise(request, tmp_path):
    def summarise(table, **options):
        data = pd.DataFrame(table)
        if request.param == "polars":
            data = pl.from_pandas(data)
        elif request.param != "frame":
            getattr(data, f"to_{request.param}")(data := tmp_path / "table", index=False)
        return heard(data, **options)

    return summarise


@pytest.mark.parametrize("order", ["in turns", "one after the other"])
def test_long_form(summarise, order):
    rows = np.arange(2 * N) if order != "in turns" else np.arange(2 * N).reshape(2, N).T.ravel()
    table = {"verb": RNG.choice(["GET", "PUT"], 2 * N), "what": np.repeat(["a", "b"], N)[rows]}
    table["value"] = np.r_[A, B][rows]
    assert "give by='what'" in summarise(table, columns="value")[1]
    found, notes = summarise(table, by="what")
    assert list(found["mean"]) == pytest.approx([A.mean(), B.mean()])
    assert "explain" not in notes


def test_long_form_within_groups_and_beside_a_wide_measure(summarise):
    wide = RNG.lognormal(8, 2, N)
    table = {"run": np.tile(["x", "y"], N), "what": np.repeat(["a", "b"], N), "v": np.r_[A, wide]}
    assert "give by='what'" in summarise(table, by="run")[1]


def test_labels_that_explain_little_draw_no_note(summarise):
    table = {"who": RNG.choice(list("abcdefghijklmnopqrst"), N), "wait": B}
    table["id"] = [f"c{k}" for k in range(N)]
    table["phase"], table["time"] = np.repeat(["up", "down"], N // 2), np.arange(N) / 8
    assert "explain" not in summarise(table)[1]


def time_average(values, times):
    return np.average(values[:-1], weights=np.diff(times))


@pytest.mark.parametrize("options", [{}, {"columns": "v"}])
@pytest.mark.parametrize("name", ["u", "flow-time"])
def test_uneven_times(summarise, name, options):
    values = RNG.exponential(size=N)
    times = np.r_[0, np.cumsum(1 / (0.2 + values[:-1]))]
    found, notes = summarise({name: times, "v": values}, **options)
    assert list(found.index) == ["v"]
    assert f"plain mean {values.mean():.6g}," in notes
    assert f"time average {time_average(values, times):.6g};" in notes
    assert f"give time={name!r}" in notes


def test_a_time_step_that_changes_late(summarise):
    times = np.cumsum(np.where(np.arange(N) < 900, 0.01, 0.5))
    heat = A + 50 * (np.arange(N) < 900)
    notes = summarise({"step": range(N), "heat": heat, "time": times}, columns="heat")[1]
    assert f"time average {time_average(heat, times):.6g};" in notes


def test_uneven_dates_in_a_frame():
    values = RNG.exponential(size=N)
    dates = pd.Timestamp("2025-01-01") + pd.to_timedelta(
        np.cumsum(1 / (0.2 + np.roll(values, 1))), "s"
    )
    frame = pd.DataFrame({"v": values, "when": dates, "g": "a"})
    for options in ({}, {"by": "g"}):
        found, notes = heard(frame, **options)
        assert (len(found), "give time='when'" in notes) == (1, True)


def test_times_that_have_nothing_to_do_with_the_values_seldom_draw_a_note():
    rng = np.random.default_rng(1)
    frames = (
        {"time": rng.exponential(size=500).cumsum(), "x": unit_ar(rng, 500, phi)}
        for phi in np.repeat([0, 0.9], 100)
    )
    assert sum("uneven" in heard(frame)[1] for frame in frames) <= 1


def test_a_running_total_is_no_clock(summarise):
    waits = np.exp(unit_ar(RNG, N, 0.9))
    assert "uneven" not in summarise({"wait": waits, "so far": waits.cumsum()})[1]


def test_clocks_are_left_out_and_an_overloaded_queue_is_not(summarise):
    ends = 1_700_000_000_000 + 10 * np.arange(N)
    table = {"u": RNG.exponential(size=N).cumsum(), "began": ends - RNG.integers(0, 200, N)}
    table["timeStamp"] = table["began"] - 1_700_000_000_000
    table["wait"] = np.cumsum(0.5 + noise(N))
    table["T"] = 300 - 50 * np.exp(-np.arange(N) / 150)
    assert list(summarise(table)[0].index) == ["wait", "T"]


def test_each_column_is_left_out_for_its_true_reason(written):
    longest = np.maximum.accumulate(noise(N) + np.arange(N) ** 0.3)
    frame = pd.DataFrame({"x": A, "longest time": longest, "z": A + 1j})
    frame["list"] = [[k] * (k % 3) for k in range(N)]
    for data in (frame, written(frame.drop(columns="list").to_csv(index=False))):
        found, notes = heard(data)
        assert list(found.index) == ["x"]
        assert "counters" not in notes
        for reason, name in [
            ("running maxima", "longest time"),
            ("complex", "z"),
        ]:
            assert notes.split(f"left out as {reason}")[1].split(": ")[1].startswith(repr(name))
    assert "lists or other things that are not single numbers: 'list'" in heard(frame)[1]


def test_a_counter_that_starts_again_after_a_label(summarise):
    table = {"tag": "Energy:", "a": np.tile(np.arange(N), 2) * 10, "e": np.r_[A, B]}
    assert "give split=True" in summarise(table, columns="e")[1]
    assert list(summarise(table, columns="e", split=True)[0]["mean"]) == pytest.approx(
        [A.mean(), B.mean()]
    )


@pytest.mark.parametrize("options", [{}, {"columns": "x"}, {"drop_missing": True}, {"weight": "w"}])
@pytest.mark.parametrize("name", ["draw", "customer_id", "time"])
def test_shuffled_rows_are_put_in_order(summarise, name, options):
    frame = pd.DataFrame(
        {name: np.arange(N) / (10 if name == "time" else 1), "x": unit_ar(RNG, N, 0.9)}
    )
    if "weight" in options:
        frame["w"] = abs(A)
    if "drop_missing" in options:
        frame.loc[[5, 700], "x"] = np.nan
    found, notes = summarise(frame.sample(frac=1, random_state=1), **options)
    pd.testing.assert_frame_equal(found, summarise(frame, **options)[0])
    assert "rows are out of order" in notes
    assert "goes back" not in notes


def test_shuffled_chains(summarise):
    frame = pd.DataFrame({"chain": np.arange(N) // 300, "draw": np.arange(N) % 300, "x": A})
    found = summarise(frame.sample(frac=1, random_state=1))[0]
    pd.testing.assert_frame_equal(found, summarise(frame)[0])


@pytest.mark.parametrize(
    "table",
    [
        {"id": RNG.permutation(N), "time": np.arange(N) / 4, "x": A},
        {"customer": np.argsort(np.arange(N) + RNG.uniform(0, 9, N)), "x": A},
        {"time": RNG.exponential(size=N), "x": A},
        {"state": RNG.integers(0, 10**6, N), "x": A},
    ],
)
def test_rows_that_are_in_their_true_order_stay_so(summarise, table):
    found, notes = summarise(table, columns="x")
    assert found["high"].item() == pytest.approx(sts.interval(A).high)
    assert "out of order" not in notes


@pytest.mark.parametrize("drop", [False, True])
def test_one_record_of_another_kind_is_refused(written, drop):
    rows = [f"REQUEST\tcart\t{1000 + k}\t{x}\n" for k, x in enumerate(A[:100])]
    rows.insert(50, "USER\t1050\t7\n")
    with pytest.raises(ValueError, match="line 51 is a record of another kind, 'USER'") as caught:
        sts.summary(written("".join(rows)), drop_missing=drop)
    assert "drop_missing" not in str(caught.value)
    rows[50] = "REQUEST\tcart\n"  # which is only damaged
    assert heard(written("".join(rows)), drop_missing=True)[0].n.item() == 100


def test_dropping_is_offered_only_for_a_few_cells(summarise):
    for every, offered in [(400, True), (3, False)]:
        with pytest.raises(ValueError, match="column 'x'") as caught:
            summarise({"g": "a", "x": np.where(np.arange(N) % every == 1, np.nan, A)}, by="g")
        assert ("drop_missing" in str(caught.value)) == offered


@pytest.mark.parametrize("command", ["summary", "interval"])
def test_one_bad_row_gives_one_message(written, capsys, command):
    rows = [f"{a},{b},{a + b}\n" for a, b in zip(A, B, strict=True)]
    rows[7] = "nan,,?\n"
    assert main([command, str(written("a,b,c\n" + "".join(rows)))]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "line 9, column 'a' and 2 more" in message


def test_points_that_may_group_thousands(written):
    path = written("label;ms\n" + "a;614\na;1.315\na;2.002\na;77\n" * 20)
    with pytest.raises(ValueError, match=r"614 beside 1.315, which is ambiguous"):
        sts.summary(path)
    assert heard(path, decimal="comma")[0]["mean"].item() == pytest.approx(1002)
    assert heard(path, decimal="point")[0]["mean"].item() == pytest.approx(173.57925)
    assert heard(written("a;b\n" + "614;0.5\n1.315;1\n" * 20))[0]["mean"].iloc[1] == 0.75


def test_the_name_of_a_weight(summarise):
    assert "exponentials" in summarise({"x": A, ".log_weight": noise(N)})[1]


def test_the_escapes_of_gromacs(written):
    legends = [r"Rg\sX\N", r"dH/d\xl\f{} (kJ mol\S-1\N)"]
    head = "".join(f'@ s{k} legend "{text}"\n' for k, text in enumerate(legends))
    path = written(head + "".join(f"{k} {A[k]} {B[k]}\n" for k in range(N)))
    assert list(heard(path)[0].index) == ["RgX", "dH/dλ (kJ mol-1)"]
    assert list(heard(path, columns=legends[0])[0].index) == ["RgX"]


def scavetool(kind):
    runs = [(f"G-{k}", 0.5 + k // 3, k % 3) for k in range(6)]
    text = "run,type,module,name,attrname,attrvalue,value"
    blank = ",," * (kind == "vector")
    text += ",vectime,vecvalue\n" if blank else "\n"
    for run, load, rep in runs:
        text += f"{run},runattr,,,repetition,{rep},{blank}\n{run},itervar,,,load,{load},{blank}\n"
        text += f'{run},config,,,**.x,"uniform(0, 1)",{blank}\n'
    for k, (run, *_) in enumerate(runs):
        text += f"{run},scalar,Net.q,lost:count,,,{k * k}{blank}\n"
        for name, values in (("delay", A), ("size", B)) if blank else ():
            times = " ".join(map(str, np.arange(200) ** 1.5))
            cells = " ".join(map(str, values[200 * k : 200 * k + 200]))
            text += f'{run},vector,Net.q,{name}:vector,,,,"{times}","{cells}"\n'
            text += f"{run},attr,Net.q,{name}:vector,unit,s,,,\n"
    return text


def test_the_vectors_of_scavetool(written):
    path = written(scavetool("vector"))
    found, notes = heard(path, columns="size")
    assert list(found["mean"]) == pytest.approx(B.reshape(6, -1).mean(axis=1))
    assert "give runs='repetition', and by= those that vary of 'load'" in notes
    with pytest.warns(UserWarning, match="histograms left out: 6"):
        table = sts.Study(path, columns="delay", by="load", runs="repetition").summary()
    assert list(table.estimate) == pytest.approx(A.reshape(2, -1).mean(axis=1))
    assert list(table.index.get_level_values("load")) == [0.5, 1.5]
    timed = heard(path, time="time")[0]["mean"].iloc[0]
    assert timed == pytest.approx(time_average(A[:200], np.arange(200) ** 1.5))
    with pytest.raises(ValueError, match="cut short"):
        sts.summary(written(scavetool("vector")[:-99]))


def test_the_scalars_of_scavetool(written):
    path = written(scavetool("scalar"))
    with pytest.raises(ValueError, match=r"only scalars.*runs='repetition'"):
        sts.summary(path)
    assert list(heard(path, by="load", runs="repetition")[0]["mean"]) == pytest.approx(
        [5 / 3, 50 / 3]
    )


SETTINGS = """"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"
"Birds.nlogo"
"trial"
"01/02/2025 10:00:00:000 +0100"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-9","9","-9","9"
"""


def test_the_table_of_behaviorspace(written):
    values = np.c_[A.reshape(-1, 2), B.reshape(-1, 2)]
    rows = (f'"{r + 1}","{5 + r // 2}","{k}","{x}"\n' for (k, r), x in np.ndenumerate(values))
    path = written(SETTINGS + '"[run number]","rate","[step]","count birds"\n' + "".join(rows))
    found, notes = heard(path)
    assert list(found["mean"]) == pytest.approx(values.mean(axis=0))
    assert "give runs='[run number]'" in notes
    found, notes = heard(path, by="rate", runs="[run number]")
    assert (list(found["mean"]), notes) == (pytest.approx([A.mean(), B.mean()]), "")
    with pytest.raises(ValueError, match="with table output"):
        sts.summary(written(SETTINGS + '"[run number]","1","2"\n"rate","5","6"\n'))


def test_xml(written):
    with pytest.raises(ValueError, match=r"is XML.*xml2csv"):
        sts.summary(written('<?xml version="1.0"?>\n<a>\n' + '<b x="1"/> 1 2\n' * 50 + "</a>\n"))


TIDY = {"g": np.repeat([3, 4], N), "name": np.repeat(["a", "b"], N), "x": np.r_[A, B]}
MEANS = pytest.approx([A.mean(), B.mean()])


@pytest.mark.parametrize("key", ["g", "name"])
def test_what_polars_writes(tmp_path, key):
    frame = pl.DataFrame(TIDY)
    frame.write_parquet(tmp_path / "parts", partition_by=key)
    assert list(heard(tmp_path / "parts", columns="x", by=key)[0]["mean"]) == MEANS
    assert "partitions are joined" in heard(tmp_path / "parts", columns="x")[1]
    for kind in (pl.Categorical, pl.Enum(["a", "b"])):
        frame.cast({"name": kind}).write_ipc(tmp_path / "feather")
        assert list(heard(tmp_path / "feather", columns="x", by="name")[0]["mean"]) == MEANS


@pytest.mark.parametrize("kind", ["arrow", "pandas", "polars", "parquet"])
def test_stamps_with_a_zone_and_a_column_of_lists(kind, tmp_path):
    seconds = np.cumsum(RNG.integers(1, 9, N))
    table = pa.table({"t": pa.array(seconds, pa.timestamp("s", "Europe/Paris")), "x": A})
    table = table.append_column("path", pa.array([[k] * (k % 3) for k in range(N)]))
    table = table.append_column("pair", pa.array([{"a": k, "b": k} for k in range(N)]))
    pl.from_arrow(table).write_parquet(tmp_path / "p")
    data = {"arrow": table, "polars": pl.from_arrow(table), "parquet": tmp_path / "p"}.get(kind)
    data = table.to_pandas(types_mapper=pd.ArrowDtype) if data is None else data
    found, notes = heard(data, time="t", start=pd.Timestamp(seconds[9], unit="s", tz="UTC"))
    assert found["mean"].item() == pytest.approx(time_average(A[9:], seconds[9:]))
    assert "not single numbers: 'path', 'pair'" in notes


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (("f8", (2,)), ["blobs[1]", "blobs[2]"]),
        ([("prior", "f8"), ("v", "f8", (1,))], ["blobs/prior", "blobs/v[1]"]),
    ],
)
def test_the_blobs_of_emcee(tmp_path, kind, names):
    values = np.stack([A, B], axis=1).reshape(-1, 4, 2)
    with h5py.File(tmp_path / "run.h5", "w") as file:
        group = file.create_group("mcmc")
        group.attrs["iteration"] = 250
        group["chain"] = noise((300, 4, 1))
        blobs = group.create_dataset("blobs", (300, 4), np.dtype(kind), chunks=(50, 2))
        blobs[:] = values.view(kind)[..., 0] if isinstance(kind, list) else values
    found = heard(tmp_path / "run.h5")[0].loc[names]
    assert list(found["mean"]) == pytest.approx(values[:250].mean(axis=(0, 1)))
    assert list(found.runs) == [4, 4]


def test_what_is_far_too_large_is_refused_before_it_is_taken_apart(tmp_path):
    (tmp_path / "line").write_text("1 " * 300_000 + "\n")
    (tmp_path / "empty").write_bytes(gzip.compress(b"x\n1\n" + b"\n" * 2_000_000))
    with h5py.File(tmp_path / "walkers", "w") as file:
        array = file.create_dataset("x", (4, 3_000_000), "f8")
        array.dims[0].label, array.dims[1].label = "step", "walker"
    book = openpyxl.Workbook()
    book.active.append(["HUGE"])
    book.save(tmp_path / "small")
    with zipfile.ZipFile(tmp_path / "small") as old, zipfile.ZipFile(tmp_path / "cell", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"HUGE", b"1" * 3_000_000))
    causes = {
        "line": "columns, and the limit",
        "empty": "no number",
        "walkers": "runs or",
        "cell": "a cell of",
    }
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            sts.summary(tmp_path / name)


def test_a_sparse_column_of_numbers(written):
    rows = (f"{x},{'' if k % 500 != 40 else k}\n" for k, x in enumerate(noise(5000)))
    path = written("x,rare\n" + "".join(rows))
    assert "left out as sparse" in heard(path)[1]
    assert heard(path, columns="rare", drop_missing=True)[0].n.item() == 10
