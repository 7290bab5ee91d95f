"""A message spells an option as its reader must give it, and leaves all else alone."""

import pickle

import pytest

import stskernels as sts
from stskernels._cli import main
from stskernels._support._messages import option, with_flags


@pytest.mark.parametrize(
    ("named", "keyword", "flag"),
    [
        (option("header", 0), "header=0", "--header 0"),
        (option("decimal", "point", bare=True), "decimal='point'", "--decimal point"),
        (option("weight", "w 1"), "weight='w 1'", "--weight 'w 1'"),
        (option("drop_missing", True), "drop_missing=True", "--drop-missing"),
        (option("columns"), "columns=", "-c"),
        (option("dims", ("chain", "draw")), "dims=('chain', 'draw')", "--dims chain,draw"),
    ],
)
def test_both_spellings_survive_joining_and_pickling(named, keyword, flag):
    message = pickle.loads(pickle.dumps("give " + named + " or " + named + "."))
    assert message == f"give {keyword} or {keyword}."
    assert with_flags(message) == f"give {flag} or {flag}."


def test_a_name_that_looks_like_a_flag_is_left_alone(tmp_path, capsys):
    (path := tmp_path / "a --pool b.csv").write_text("gcc -c,ld --time 5\n1.5,2\n,3\n2.5,4\n")
    with pytest.raises(ValueError, match=r"column 'gcc -c'.*give drop_missing=True"):
        sts.summary(path, columns="gcc -c")
    with pytest.raises(ValueError, match=r"a --pool b.csv: .*'gcc -c', 'ld --time 5'"):
        sts.summary(path, columns="x")
    assert main(["summary", str(path), "-c", "gcc -c"]) == 2
    assert capsys.readouterr().err.endswith("give --drop-missing\n")
