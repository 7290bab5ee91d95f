"""Rows that are not one run, not draws, not of equal weight, or not one table."""

import json

import numpy as np
import pytest
from common import noise, read_as_written

from stskernels._cli import main
from stskernels._files import _spill
from stskernels._files._counters import is_counter
from stskernels._files.text import _blocks

A, B = (noise((2, 30)) + np.array([[10], [20]])).round(3).tolist()


def rows(*columns, form=None):
    form = form or " ".join(["{}"] * len(columns))
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def counted(values, start=0, form=None):
    return rows(range(start, start + len(values)), values, form=form)


@pytest.fixture(params=["whole", "in blocks"])
def reading(request, tmp_path, monkeypatch):
    if request.param == "in blocks":
        monkeypatch.setattr(_blocks, "BLOCK", 300)
        monkeypatch.setattr(_spill, "MEMORY", 200)
        monkeypatch.setattr(_spill, "_LONG", 100)

    def reading(text, *columns, **options):
        (path := tmp_path / "trace").write_text(text, "utf-8")
        with read_as_written(path, columns, **options) as found:
            return found

    return reading


@pytest.fixture
def load(reading):
    """Return the values of each series, and all that is said."""

    def load(text, *columns, **options):
        found = reading(text, *columns, **options)
        return [s.values[:].tolist() for s in found.series], " ".join(found.notes + found.errors)

    return load


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, **files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        assert main(["interval", *line.split(), "--format", "json"]) == 0
        return [row["mean"] for row in json.loads(capsys.readouterr().out)]

    return run


@pytest.mark.parametrize("header", ["\n", "step x\n", "Time(ps) x\n", "customer_id x\n"])
def test_a_counter_that_starts_again(load, header):
    text = header + counted(A) + "\n" + counted(B)
    found, notes = load(text, "2")
    assert found == [A + B]
    assert "from 29 to 0 at line 33" in notes
    assert load(text, "2", split=True) == ([A, B], "")


def test_steps_that_each_come_twice(load):
    text = "t,x\n" + rows(range(30), A, B, form="{0},{1}\n{0},{2}")
    assert "repeats its values from line 3 on" in load(text, "x")[1]
    assert "30 of 60 rows last no time" in load(text, time="t")[1]
    assert load(text, "x", split=True) == load(text, time="t", split=True) == ([A, B], "")


WALK = np.random.default_rng(3).choice([-1, 1], 30).cumsum()


@pytest.mark.parametrize(
    "text",
    [
        "time x\n" + rows(B, A),  # a duration
        rows(WALK, A),
        "state x\n" + rows(np.repeat(WALK[:10], 3), A),
        "id x\n" + rows([*range(14), 15, 14, *range(16, 30)], A),  # one overtakes another
        "hour x\n" + rows(np.arange(30) % 12, A),
        "time x\n" + rows(np.repeat(range(12), [1, 4, 2, 3] * 3), A),  # events in one second
    ],
)
def test_a_measurement_is_no_counter(load, text):
    assert load(text, "2") == ([A], "")


def test_groups_have_their_own_steps(load):
    text = "run step x\n" + counted(A, form="a {} {}") + counted(B, form="b {} {}")
    assert load(text, "x", by=["run"]) == ([A, B], "")


@pytest.mark.parametrize(
    "header", ['@ xaxis label "Time (ps)"\n@TYPE xy\n', "#! FIELDS time d\n", "# TimeStep v_e\n"]
)
def test_a_restart_replaces_the_rows_that_it_repeats(load, header):
    text = header + counted(A) + header + counted(B, 10) + header + counted(A, 39)
    found, notes = load(text, "2")
    assert found == [A[:10] + B[:29] + A]
    assert "repeats steps (21 in all)" in notes
    assert "goes back" not in notes
    holes = text.replace(f" {A[5]}\n", " nan\n", 1).replace(f" {A[15]}\n", " nan\n", 1)
    assert load(holes, "2", time="1", drop_missing=True)[0] == [A[:5] + A[6:10] + B[:29] + A]
    found, notes = load(header + counted(A) + header + counted(B), "2")  # another run
    assert found == [A + B]
    assert "--split" in notes


def test_a_minimisation_is_a_table_of_its_own(load):
    def stage(verb, values, start):
        return f"TCL: {verb} for 29 steps\nETITLE: TS TEMP\n" + counted(
            values, start, "ENERGY: {} {}"
        )

    text = stage("Minimizing", [0] * 30, 0) + stage("Running", A, 29) + stage("Running", B, 58)
    assert load(text, "TEMP")[0] == [[0] * 30, A[:-1] + B]
    assert load(text, "TEMP", drop_warmup=True)[0] == [A[:-1] + B]


FRAMES = rows(range(0, 300, 10), A, B, form="{} 2\n1 {}\n2 {}")
YAML = rows(range(30), A, B, form="  {}:\n  - [7, {}, ]\n  - [8, {}, ]")


@pytest.mark.parametrize(
    "text",
    [
        "# mine\n# also mine\n# Row g\n" + FRAMES,
        "mine\nalso mine\nRow g\n" + FRAMES,
        "# Results\n" + FRAMES,
        f"---\nkeywords: ['r', 'g', ]\ndata:\n{YAML}...\n",
    ],
)
def test_vectors_of_lammps(load, text):
    assert load(text, "2") == ([A, B], "")
    with pytest.raises(ValueError, match="no column '3'"):
        load(text, "3")
    assert load(text[: text.rindex(str(B[-1])) + 3], "2")[0] == [A, B[:-1]]


def test_compressed_chunks_and_restarts_of_lammps(load):
    header = "# Timestep Number-of-chunks Total-count\n# Chunk OrigID temp\n"
    frames = "0 2 9\n 1 4 1.5\n 2 6 2.5\n10 1 9\n 1 6 3.5\n"
    assert load(header + frames, "temp") == ([[1.5], [2.5, 3.5]], "")
    again = header + frames + header + "10 1 9\n 1 6 4.5\n"
    assert load(again, "temp")[0] == [[1.5], [2.5, 4.5]]


def test_logs_of_lammps(load):
    start, stop = "LAMMPS (1)\nPer MPI rank memory allocation\n", "Loop time of 1\n"
    printed = rows(range(30), A, B, form="{0:10} {1}\n{0} {2}")
    assert load(f"{start}Step Temp\n{printed}{stop}", "Temp")[0] == [A]
    table = "---\nkeywords: ['Step', 'Temp', ]\ndata:\n" + counted(A, form="  - [{}, {}, ]")
    assert load(f"{start}{table}...\n{stop}", "Temp") == ([A], "")


def chain(draws, warmup=(), settings=""):
    def lines(values):
        return rows(values, form="-1,{}")

    return f"{settings}lp__,mu\n{lines(warmup)}# Adaptation terminated\n{lines(draws)}"


def test_a_saved_warmup_is_never_pooled_or_compared(run):
    files = {"a": chain(A, [99] * 30), "b": chain(B), "both": chain(A, B) + chain(B, A)}
    middle = pytest.approx([np.mean(A + B)])
    assert run("a b -c mu --pool", **files) == run("both -c mu --pool") == middle
    assert run("a b --compare")[1] == pytest.approx(np.mean(A) - np.mean(B))


def test_stan_without_the_end_of_its_warmup(reading):
    text = "# num_warmup = 40\n# save_warmup = true\nlp__,mu\n" + rows(A, form="-1,{}")
    assert [series.warmup for series in reading(text, "mu").series] == [True]
    assert "give --discard 40" in reading(text + rows(B, form="-1,{}")).notes[0]


def test_the_mean_of_a_variational_fit_is_no_draw(load):
    text = "# method = variational\nlp__,mu\n# eta = 1\n" + rows([99, *A], form="0,{}")
    assert load(text, "mu")[0] == [A]


def test_weights(run, load):
    weights = np.arange(30) % 4
    one, two = ("# weight x\n" + rows(weights, x) for x in (A, B))
    means = [np.average(x, weights=weights) for x in (A, B)]
    assert run("a b --weight weight", a=one, b=two) == pytest.approx(means)
    assert run("a b --weight 1 --pool") == pytest.approx([np.mean(means)])
    assert run("a b --weight 1 --compare --paired") == pytest.approx([means[0] - means[1]])
    assert "give --weight 'weight'" in load(one, "x")[1]
    assert load(one, "weight")[1] == load(one, weight="weight")[1] == ""
    negative = load(one + "-1 2\n", weight="1", drop_missing=True)[1]
    assert negative.startswith("line 32, column 'weight': the weight is negative")


def test_a_backward_hold_and_escaped_quotes(run, reading):
    declared = 'vector 0 net "a \\"b\\" c" TV\nattr interpolationmode backward-sample-hold\n'
    stamps = np.arange(30) ** 2
    text = "version 3\nrun r\n" + declared + rows(stamps, A, form="0\t{}\t{}")
    assert run("v --time time", v=text) == pytest.approx(
        [np.average(A[1:], weights=np.diff(stamps))]
    )
    assert reading(text, 'a "b" c').series[0].group == 'vector 0: net a "b" c'


def test_periodic_variables(reading):
    text = "#! FIELDS time phi d\n#! SET min_phi -pi\n#! SET max_phi pi\n" + rows(range(30), A, B)
    found = reading(text)
    assert [(is_counter(s.column, s.values), s.period) for s in found.series] == [
        (True, None),
        (False, 2 * np.pi),
        (False, None),
    ]
    assert found.notes == []
    assert reading(text.replace(" pi", " pi/2")).notes[0].endswith("give --period")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "{}  {}\t{}"),
        ("# Probe 0 (0 0 0)\n# Time 0 1 2 3\n", "{} {} {} 0 0"),
        ("t U\n", "{} ({} {})"),
        ("n a\tb\n", "r{} {}\t{}"),
        ("n\ta\tb\n", "{}\t{} {}"),
        ("# Time forces(pressure viscous)\n", "{}\t(({} {} 0) (1 2 3))"),
        ('"a-rfile"\n"Time Step" "a etc.."\n("Time Step" "a" "b")\n', "{} {} {}"),
    ],
)
def test_a_position_is_that_of_the_cell(load, header, form):
    assert load(header + rows(range(30), A, B, form=form), "3") == ([B], "")


@pytest.mark.parametrize("separator", ";\t")
def test_decimal_commas_beside_many_labels(load, separator):
    text = "a;b;x\n" + rows(A, form="p;q;{}").replace(".", ",")
    assert load(text.replace(";", separator), "3") == ([A], "")


def test_blanks_inside_cells_between_tabs(load):
    assert load(rows(range(30), A, form="run {}\t{}"), "2")[0] == [A]
    assert load("size\tx\n" + rows(B, A, form="{} kB\t{}"), "2")[0] == [A]


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("# Probe 0 (0 0 0)\n# Probe 1 (1 0 0)\n#  Probe 0 1\n#  Time\n", "probe1_y"),
        ("# Time\t(total_x total_y total_z)\t(p_x p_y p_z)\n", "p_y"),
        ("# Time forces(pressure, viscous)\n", "forces_viscous_y"),
        ("# Time\tareaAverage(U)\tsum(U)\n", "sum(U)_y"),
    ],
)
def test_the_names_of_openfoam(load, header, name):
    assert load(header + counted(A, form="{}\t(1 2 3)\t(4 {} 6)"), name) == ([A], "")


@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (counted(A, form="{} 1 2\n{} 1 2 3 4\n5 6 7 8 9"), "not one table"),
        (counted(A, form="Bond Angle\n{} {}\nTemp Press\n1 2"), "not one table"),
        (counted(A, form="N = {} T = 1\nE = {} K = 2"), "not one table"),
        ("   Energies (kJ/mol)\n" + counted(A, form="  Bond  Angle\n  {} {}"), "gmx energy"),
        (counted(A, form=" NSTEP = {}  TIME(PS) = 1\n Etot   = {}"), "cpptraj"),
        (counted(A, form="DAV:   1 1.5 2.5\n   {} F= {}"), "OSZICAR"),
        ("argon\n ENERGY UNITS=kJ/mol\n" + counted(A), "DL_POLY"),
        (("30\nwater\n" + rows(A, B, A, form="O {} {} {}")) * 3, "XYZ"),
    ],
)
def test_what_is_not_one_table_is_refused(load, text, advice, drop):
    with pytest.raises(ValueError, match=advice) as caught:
        load(text, drop_missing=drop)
    assert "--drop-missing" not in str(caught.value)


@pytest.mark.parametrize("reading", ["whole"], indirect=True)
def test_few_lines_of_another_shape(load):
    block = "\n1 2 3" * 30
    assert len(load(counted(A, form="saved" + block), "1", drop_missing=True)[0][0]) == 900
    with pytest.raises(ValueError, match="not one table"):  # the heads of records
        load(counted(A, form="{} {}" + block), drop_missing=True)


def test_a_header_among_rows_of_one_step_is_no_restart(load):
    text = "".join(f"# step x\n{k // 2} {A[k]}\n{(k + 1) // 2} {B[k]}\n" for k in range(30))
    assert len(load(text, "x")[0][0]) == 60


def test_many_empty_cells_are_still_a_table(load):
    text = "a,b\n" + rows(A, B, form="{},\n0,{}")
    assert load(text, "b", drop_missing=True)[0] == [B]


def test_several_columns_of_labels(reading):
    found = reading("k,ok,x\na,1,1\nb,1,2\na,0,3\na,1.0,4\nb,0,\n", by=["k", "ok"])
    groups = {s.group: s.values.tolist() for s in found.series}
    assert groups == {"a, 1": [1, 4], "b, 1": [2], "a, 0": [3]}
    assert [(each.column, each.group) for each in found.found if each.fault] == [("x", "b, 0")]


def test_patterns_and_text_columns(reading):
    text = "who,m[1],m[2],m*,mu\na,1,2,3,4\n"
    for pattern, names in [("m*", ["m*"]), ("M[?]", ["m[1]", "m[2]"]), ("*u", ["mu"])]:
        assert [series.column for series in reading(text, pattern).series] == names
    found = reading(text, as_written=False)
    assert (list(found.left_out), found.notes) == (["who"], [])


def test_json_lines(load):
    text = rows(A, B, form='{{"who": "a\\tb", "wait": {}, "queue": {{"n": [{}]}}}}')
    assert load(text, "wait", "queue.n[1]") == load(text[:-1], "2", "3") == ([A, B], "")
    assert load(text[:-9], "wait") == ([A[:-1]], "line 30, the last, is incomplete and left out")
    assert load(text + '{"wait": null}\n', "wait")[1].startswith("line 31, column 'wait'")
    assert load("# made today\n" + text, "wait") == ([A], "")
    with pytest.raises(ValueError, match="line 31 is not a JSON object"):
        load(text + "done\n")


def test_a_discarded_row_may_hold_anything(run, load):
    text = "t,x\nnan,-inf\n1,\n" + counted(A, 2, "{},{}")
    assert run("a -c x --discard 2", a=text) == pytest.approx([np.mean(A)])
    assert run("a --time t --discard 2") == pytest.approx([np.mean(A[:-1])])
    assert load(text, "x", spared=1)[1].startswith("line 3")


def test_wildcards_are_expanded_in_natural_order(run):
    found = run("r[1]-*", **{"r[1]-10": rows(B), "r[1]-2": rows(A)})
    assert found == pytest.approx([np.mean(A), np.mean(B)])


def test_a_flag_given_twice_keeps_the_last_and_says_so(capsys):
    assert main(["simulate", "ar1", "-n", "5", "-n", "3"]) == 0
    out, err = capsys.readouterr()
    assert len(out.split()) == 3
    assert "-n takes one value, so 3 replaces 5" in err
    main(["interval", "a", "--time", "t", "--time", "u"])
    assert "--time takes one value, so 'u' replaces 't'" in capsys.readouterr().err


@pytest.mark.parametrize("first", ["2024-01-01", "{k}", "energy"])
@pytest.mark.parametrize("count", [2, 3])
def test_series_that_take_turns_are_noticed_by_their_values(load, first, count):
    values = (noise((100, count)) + 10 * np.arange(count)).ravel().round(3)
    text = "".join(f"{first.format(k=k // count)},{x}\n" for k, x in enumerate(values))
    assert f"every {count} rows" in load("year,E\n" + text, "E")[1]


@pytest.mark.parametrize("period", [3.3, 12, 50])
def test_an_oscillation_is_one_series(load, period):
    values = np.sin(np.arange(600) * 2 * np.pi / period) + noise(600) / 3
    assert load("tag,E\n" + rows(values, form="a,{}"), "E")[1] == ""


def test_a_measurement_called_sample_does_not_hide_the_step(load):
    assert "'step' repeats" in load("sample step E\n" + rows(A, np.arange(30) // 2, B), "E")[1]


def test_a_header_of_numbers(load, reading):
    table = ",0,1\n" + rows(range(30), A, B, form="{},{},{}")
    assert load(table + table, "1", header=1)[0] == [B + B]
    assert [s.column for s in reading(table).series] == ["column 1", "0", "1"]
    counts = [k % 3 for k in range(30)]
    assert load("0\n" + rows(counts) + "\n" + rows(counts), header=1)[0] == [counts + counts]
