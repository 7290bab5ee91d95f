"""What a table of many parameters says beside its rows."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import noise

import stskernels as sts

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")


@pytest.mark.parametrize("analyse", [sts.interval, sts.summary])
def test_the_warning_says_when_chance_explains_the_flags(analyse):
    table = noise((1000, 1000))
    with pytest.warns(sts.TraceWarning, match=r"Chance alone flags .* of 1,000 need not"):
        analyse(table)
    table[:, :60] = table[:, :60].cumsum(axis=0)
    for flagged in (table, table[:, 59:70]):
        with pytest.warns(sts.TraceWarning) as caught:
            analyse(flagged)
        assert not any("Chance" in str(each.message) for each in caught)


def stan_rows(count, divergent):
    values = noise((count, 2), count)
    return "".join(f"{a},1,{int(k in divergent)},{b}\n" for k, (a, b) in enumerate(values))


@pytest.mark.parametrize("columns", [None, "theta"])
def test_divergences_in_a_stan_file_are_counted_after_its_warmup(tmp_path, columns):
    path = tmp_path / "chain.csv"
    start = "# save_warmup = 1\nlp__,treedepth__,divergent__,theta\n" + stan_rows(50, range(9))
    path.write_text(start + "# Adaptation terminated\n" + stan_rows(400, (0, 7, 399)))
    with pytest.warns(UserWarning, match="divergent transitions, 3 in all"):
        sts.summary(path, columns=columns)
    with pytest.warns(UserWarning, match="divergent transitions, 3 in all"):
        sts.summary(pd.read_csv(path, comment="#")[50:], columns=columns)
    path.write_text(start + "# Adaptation terminated\n" + stan_rows(400, ()))
    assert set(sts.summary(path, columns=columns).status) == {"ok"}  # and nothing is said


def test_divergences_in_a_tree_and_its_file(tmp_path):
    dims = ("chain", "draw")
    flags = np.arange(2000).reshape(4, 500) % 400 == 0
    groups = {
        "posterior": xr.Dataset({"mu": (dims, noise((4, 500)))}),
        "sample_stats": xr.Dataset({"diverging": (dims, flags)}),
    }
    tree = xr.DataTree.from_dict(groups)
    tree.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    for data in (tree, tmp_path / "fit.nc"):
        with pytest.warns(UserWarning, match="divergent transitions, 5 in all"):
            sts.summary(data)
