"""Functions × options × kinds of input: all the routes to one estimate agree."""

import contextlib
import io
import itertools
import json
from typing import NamedTuple

import dask.array as da
import numpy as np
import polars as pl
import pytest
import xarray as xr
from common import unit_ar

import stskernels as sts
from stskernels._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 900
RNG = np.random.default_rng(1)
VALUES = unit_ar(RNG, (3, N), 0.5) + 8 * np.exp(-np.arange(N) / 15) + 3
WEIGHTS = RNG.exponential(size=(3, N)) * [[1], [2], [0.5]]
TIMES = RNG.exponential(size=(3, N)).cumsum(axis=1)
FIELDS = ("mean", "low", "high", "standard_error", "n", "discarded", "status")
CUTS = {
    "nothing": {},
    "count": {"discard": 100},
    "share": {"discard": 0.2},
    "search": {"discard": "auto"},
    "start": {"start": 120.5},
}


class Case(NamedTuple):
    runs: int
    statistic: str  # or "angle"
    stamps: str  # none, time, weight or clock
    cut: str
    method: str

    @property
    def options(self):
        return CUTS[self.cut] | ({"period": 40} if self.statistic == "angle" else {})

    @property
    def name(self):
        return "mean" if self.statistic == "angle" else self.statistic

    @property
    def values(self):
        return VALUES[: self.runs]

    def arrays(self, pick):
        """The keywords of the functions that take arrays."""
        own = {"time": {"times": pick(TIMES)}, "weight": {"weights": pick(WEIGHTS)}}
        return self.options | own.get(self.stamps, {})

    @property
    def roles(self):
        """The keywords of the functions that take columns."""
        own = {"time": {"time": "t"}, "clock": {"clock": "t"}, "weight": {"weight": "w"}}
        return {"columns": "y"} | self.options | own.get(self.stamps, {})

    def dataset(self):
        arrays = {"y": VALUES, "t": TIMES, "w": WEIGHTS}
        return xr.Dataset({k: (("seed", "step"), x[: self.runs]) for k, x in arrays.items()})

    def frame(self):
        return self.dataset().to_dataframe().reset_index()

    def frames(self):
        return [frame for _, frame in self.frame().groupby("seed")]


def possible(case):
    if case.cut == "start" and case.stamps not in ("time", "clock"):
        return False
    if case.stamps == "clock" and case.cut != "start":
        return False
    return case.method == "auto" or (case.stamps, case.runs > 1) in (
        ("none", case.method == "pooled"),
        ("time", case.method == "pooled"),
    )


STATISTICS = ["mean", "angle", "variance", "sd", "q0.9", "above:4"]
EVERY = itertools.product(
    [1, 3], STATISTICS, ["none", "time", "weight", "clock"], CUTS, ["auto", "pooled", "pooled:4"]
)
CASES = [case for case in itertools.starmap(Case, EVERY) if possible(case)]


def fields(result):
    return {name: np.ravel(getattr(result, name))[0] for name in FIELDS}


def of_one_array(case, y, **options):
    if case.name == "mean":
        return fields(sts.interval(y, case.method, **options))
    if case.name == "variance":
        return fields(sts.variance(y, case.method, **options))
    if case.name == "q0.9":
        return fields(sts.quantile(y, 0.9, case.method, **options))
    return None


def by_arrays(case):
    if case.stamps == "clock":
        return
    if case.runs > 1:
        options = case.arrays(list) | {"statistic": case.name}
        chains = case.dataset().y.rename(seed="chain")
        for name, runs in {"list": list(case.values), "DataArray": chains.T}.items():
            yield name, fields(sts.across_replications(runs, case.method, **options))
        if case.method == "auto":
            yield "chains", of_one_array(case, chains, **case.arrays(list))
        return
    y = case.values[0]
    options = case.arrays(lambda x: x[0])
    np.save("y.npy", y)
    forms = {"array": y, "npy": "y.npy", "dask": da.from_array(y, 400), "table": np.c_[y, y[::-1]]}
    forms["time last"] = xr.DataArray(forms["table"].T, dims=("k", "time"))
    for name, data in forms.items():
        yield name, of_one_array(case, data, **options)
    if case.statistic == "mean":
        yield "function", fields(sts.function_of_means(lambda m: m, [y], case.method, **options))
    if case.stamps != "weight" and case.cut != "start" and case.statistic != "angle":
        live = sts.Accumulator()
        live.update(y, times=options.pop("times", None))
        yield "accumulator", fields(live.interval(case.method, statistic=case.name, **options))
        if case.statistic == "mean" and case.stamps == "none":
            yield "iterator", of_one_array(case, iter(np.split(y, 3)), **options)


def labelled_forms(case):
    frame = case.frame()
    frame.to_csv("all.csv", index=False)
    frame.to_parquet("all.parquet")
    case.dataset().to_netcdf("all.nc")
    paths = [f"{k}.csv" for k in range(case.runs)]
    for own, path in zip(case.frames(), paths, strict=True):
        own.to_csv(path, index=False)
    runs = {"runs": "seed"}
    return {
        "frame": (frame, runs),
        "polars": (pl.DataFrame(frame.to_dict("list")), runs),
        "index": (frame.set_index(["seed", "step"]), runs),
        "interleaved": (frame.sort_values("step", kind="stable"), runs),
        "dataset": (case.dataset(), runs),
        "chains": (case.dataset().rename(seed="chain"), {}),
        "groups": (frame, {"by": "seed", "pool": True}),
        "csv": ("all.csv", runs),
        "parquet": ("all.parquet", runs),
        "netCDF": ("all.nc", runs),
        "files": (paths, {"pool": True}),
        "dict of lists": ({"a": case.frames()}, {}),
    }


def by_summary(case, forms):
    if case.name not in ("mean", "q0.9"):
        return
    for name, (data, how) in forms.items():
        row = sts.summary(data, method=case.method, quantiles=0.9, **how, **case.roles).iloc[0]
        if case.name == "mean":
            yield f"summary of {name}", {field: row[field] for field in FIELDS[:-1]}
        else:
            ends = {"mean": row["q0.9"], "low": row["q0.9_low"], "high": row["q0.9_high"]}
            yield f"summary of {name}", ends


def as_mean(row):
    return {"mean": row["estimate"]} | {field: row[field] for field in FIELDS[1:]}


def by_study(case, forms):
    for name, (data, how) in forms.items():
        with sts.Study(data, method=case.method, **how, **case.roles) as study:
            yield f"Study of {name}", as_mean(study.summary(case.name).iloc[0])
            if case.statistic == "mean" and name == "frame":
                row = study.function_of_means(lambda y: y).iloc[0]
                yield "Study's function", as_mean(row)


def command(name, case, *flags):
    options = {"column" if key == "columns" else key: value for key, value in case.roles.items()}
    line = [name, "all.csv", "--runs=seed", f"--method={case.method}", "--format=json", *flags]
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(line + [f"--{key}={value}" for key, value in options.items()]) == 0
    return json.loads(out.getvalue())[0]


def by_command(case):
    yield (
        "stskernels summary --statistic",
        as_mean(command("summary", case, "--statistic", case.name)),
    )
    for name in ("summary", "interval") if case.name == "mean" else ():
        row = command(name, case)
        yield f"stskernels {name}", {field: row[field] for field in FIELDS}


def by_rank(case):
    if case.method == "auto" and case.statistic != "angle":
        systems = {
            "a": case.frame(),
            "b": case.frame().assign(y=lambda frame: frame.y[::-1].values),
        }
        table = sts.rank(systems, best="min", runs="seed", statistic=case.name, **case.roles)
        yield "rank", {"mean": table["mean"]["a"]}


def definition(case):
    """The estimate in plain NumPy, where the cut does not depend on the values."""
    values = []
    weights = []
    for y, t, w in zip(case.values, TIMES, WEIGHTS, strict=False):
        start = case.options.get("start", 0)
        own = {"time": np.diff(np.maximum(t, start), append=t[-1]), "weight": w.copy()}
        own = own.get(case.stamps, 1.0 * (t >= start))
        own[: {"count": 100, "share": 180}.get(case.cut, 0)] = 0
        values.append(y)
        weights.append(own)
    y = np.concatenate(values)
    w = np.concatenate(weights)
    variance = np.average((y - np.average(y, weights=w)) ** 2, weights=w)
    turns = np.exp(2j * np.pi * y / 40)
    return {
        "mean": np.average(y, weights=w),
        "angle": np.angle(np.average(turns, weights=w)) * 40 / (2 * np.pi),
        "variance": variance,
        "sd": np.sqrt(variance),
        "q0.9": np.quantile(y, 0.9, method="inverted_cdf", weights=w),
        "above:4": np.average(y > 4, weights=w),
    }[case.statistic]


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case)))
def test_all_routes_agree(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forms = labelled_forms(case)
    found = [*by_arrays(case), *by_summary(case, forms), *by_command(case), *by_rank(case)]
    found += by_study(case, forms)
    if case.cut != "search":
        found.append(("definition", {"mean": definition(case)}))
    agreed = {}
    for route, own in found:
        for field, value in (own or {}).items():
            first_route, first = agreed.setdefault(field, (route, value))
            assert value == (first if field == "status" else pytest.approx(first, rel=1e-7)), (
                f"{field}: {route} and {first_route}"
            )
    assert case.cut != "search" or "discarded" not in agreed or agreed["discarded"][1] > 15
