"""Describe what the installed release offers, so that later ones can be held to it.

`python tests/released.py FOLDER` records a release in a new folder. A record is never rewritten.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import sys
import typing
from pathlib import Path

import numpy as np
import pandas as pd

import stskernels as sts
from stskernels._cli import main
from stskernels._cli._flags import build_parser
from stskernels._methods._registry import examples

NUMBERS = ("mean", "low", "high", "half_width", "standard_error", "scale", "critical_value")


def trace(n):
    """Correlated whole numbers, made without a generator whose stream could change."""
    k = np.arange(n + 7)
    return np.convolve((k * k * 7919 + k * 104_729) % 10_007 % 17, np.ones(8), "valid")


def stamps(n):
    return np.cumsum(np.arange(n) % 5 / 4)


def parameters(function):
    """Each parameter's name, kind and default. Typed ``**options`` count one by one."""
    found = []
    for p in inspect.signature(getattr(function, "py_func", function)).parameters.values():
        if typing.get_origin(p.annotation) is typing.Unpack:
            (options,) = typing.get_args(p.annotation)
            found += [[name, "KEYWORD_ONLY", "optional"] for name in options.__annotations__]
        else:
            found.append([p.name, p.kind.name, None if p.default is p.empty else repr(p.default)])
    return found


def signatures():
    found = {}
    for module in (sts, sts.kernels, sts.models):
        for name in module.__all__:
            thing, place = getattr(module, name), f"{module.__name__}.{name}"
            plain = inspect.ismodule(thing) or thing is sts.TraceWarning
            found[place] = [] if plain else parameters(thing)
            for key, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                if not key.startswith("_") and not hasattr(Warning, key):
                    found[f"{place}.{key}"] = parameters(member) if callable(member) else []
    return found


def flags():
    """For each flag of each subcommand: how many values it takes, its choices and its default."""
    top = build_parser()
    (commands,) = (a.choices for a in top._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": [action.nargs, list(action.choices or ()), action.default or None]
        for name, parser in {"": top, **commands}.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*map(str, arguments)]) == 0
    return out.getvalue()


def tidy():
    """Two designs with three runs of each."""
    rows = np.arange(6000)
    columns = {"wait": trace(6000), "design": 4 + rows // 3000, "rep": rows // 1000 % 3}
    return pd.DataFrame(columns | {"t": rows % 1000 / 2})


def fields(folder):
    np.save(folder / "y.npy", trace(2000))
    tidy().to_csv(path := folder / "tidy.csv", index=False)
    designs = [path, "-c", "wait", "--by", "design"]
    lines = {
        "interval": ["interval", folder / "y.npy", "--method", "area"],
        "interval --pool": ["interval", *designs, "--pool"],
        "interval --compare": ["interval", path, folder / "y.npy", "-c", 1, "--compare"],
        "summary": ["summary", *designs],
        "summary --quantile": ["summary", *designs, "--quantile", 0.5],
        "rank": ["rank", *designs, "--best", "min"],
        "compare": ["compare", *designs, "--runs", "rep"],
        "summary --statistic": ["summary", *designs, "--runs", "rep", "--statistic", "sd"],
        "coverage": ["coverage", "ar1", "-n", 50, "--replications", 2, "--method", "area"],
    }
    found = {}
    for name, line in lines.items():
        found[f"{name} json"] = list(json.loads(printed(*line, "--format", "json"))[0])
        found[f"{name} csv"] = printed(*line, "--format", "csv").splitlines()[0].split(",")
    printed("tables", "--method", "area", "-o", folder)
    found["tables csv"] = (folder / "critical-values.csv").read_text().splitlines()[0].split(",")
    return found


def frames(folder):
    """The index and the columns of each kind of table."""
    frame = tidy()
    frame.to_csv(path := folder / "tidy.csv", index=False)
    runs = dict(enumerate(np.split(trace(6000), 3)))
    waits = {"columns": "wait"}
    study = sts.Study(frame, by="design", runs="rep", **waits)
    tables = {
        "Study.summary": study.summary("sd", relative_precision=0.1),
        "Study.function_of_means": study.function_of_means(lambda wait: 2 * wait),
        "Study.compare": study.compare(),
        "Study.rank": study.rank(best="min"),
        "summary of an array": sts.summary(trace(3000)),
        "summary of a table": sts.summary(trace(3000).reshape(2, -1).T),
        "summary with quantiles": sts.summary(runs, quantiles=[0.5, 0.95]),
        "summary by design": sts.summary(frame, by="design", **waits),
        "summary by two columns": sts.summary(path, by=["design", "rep"], **waits),
        "summary pooled": sts.summary(frame, by=["design", "rep"], pool=True, **waits),
        "summary of a list": sts.summary([frame, frame], by="design", **waits),
        "summary of chains": sts.summary(trace(3000).reshape(3, -1), dims=("chain", "draw")),
        "rank of a dict": sts.rank(runs, best="min"),
        "rank of a list": sts.rank(list(runs.values()), best="max", paired=True),
        "rank by design": sts.rank(frame, best="min", by="design", **waits),
        "rank by two columns": sts.rank(path, best="min", by=["design", "rep"], **waits),
        "read": sts.read(path).head(2),
        "read by design": sts.read(path, by=["design", "rep"], time="t").head(2),
        "to_frame": sts.interval(frame[["wait", "t"]], "area").to_frame(),
        "critical_value_table": sts.critical_value_table("area"),
    }
    return {name: layout(table) for name, table in tables.items()}


def layout(table):
    kinds = ["text" if kind.kind in "OU" else kind.kind for kind in table.dtypes]
    return {
        "levels": list(table.index.names),
        "index": list(map(repr, table.index.tolist())),
        "columns": dict(zip(table.columns, kinds, strict=True)),
    }


def numbers_of(result):
    return [getattr(result, name) for name in NUMBERS]


def numbers(method):
    """A named method's results on the fixed trace: plain, and with stamps and a discard."""
    y = trace(5003)
    timed = sts.interval(y, method, confidence_level=0.9, times=stamps(y.size), discard=11)
    return numbers_of(sts.interval(y, method)) + numbers_of(timed)


def combined():
    runs = np.split(trace(9000), [2000, 5000])
    results = {
        "pooled": sts.across_replications(runs),
        "batch-means": sts.across_replications(runs, "batch-means", discard=3),
        "independent": sts.compare(runs[0], runs[1], "pooled:5"),
        "paired": sts.compare(runs[1], runs[2][:3000], "pooled:5", paired=True),
    }
    return {name: numbers_of(result) for name, result in results.items()}


def chosen_numbers():
    """The results of the rules that a release chooses, which only a new version may change."""
    y = trace(20_000)
    skewed = np.exp(y / 12)
    warming = y + 60 * np.exp(-np.arange(y.size) / 300)
    decays = [run + 60 * np.exp(-np.arange(run.size) / 100) for run in np.split(y, 5)]
    taken = iter(np.tile(y, 50) + np.repeat(trace(100_000), 10) / 4)
    results = {
        "plain": sts.interval(y),
        "short": sts.interval(y[:150]),
        "skewed": sts.interval(skewed),
        "smooth": sts.interval(np.convolve(y, np.ones(300), "valid")),
        "timed": sts.interval(y, times=stamps(y.size)),
        "discarding": sts.interval(warming, discard="auto"),
        "pooled": sts.across_replications(np.split(skewed, [3000, 8000]), "auto"),
        "pooled and discarding": sts.across_replications(decays, "auto", discard="auto"),
        "independent": sts.compare(y[:9000], skewed[9000:]),
        "paired": sts.compare(y, skewed, paired=True),
        "quantile": sts.quantile(y + np.sin(np.arange(y.size)), 0.9),
        "variance": sts.variance(y),
        "function": sts.function_of_means(lambda a, b: a / b, [skewed, y]),
        "angle": sts.interval(y, period=200),
        "stopping": sts.run_until(lambda k: np.fromiter(taken, float, k), relative_precision=0.01),
    }
    return {name: [*numbers_of(r), r.n, r.discarded] for name, r in results.items()}


def methods():
    extra = ["batched-maximum:4,p=2", "permuted-maximum:4,p=2", "permuted-weighted-area:4,q=0:1"]
    names = [name.replace("state=0", "state=64") for name in examples(4)]  # which `trace` visits
    return [name for name in names if name != "auto"] + extra


def accumulator(n, timed):
    filled = sts.Accumulator()
    filled.update(trace(n), times=stamps(n) if timed else None)
    return filled


def table_accumulator():
    filled = sts.Accumulator(columns=["a", "b"], quantiles=True)
    filled.update({"a": trace(70_000), "b": trace(70_000) / 7}, times=stamps(70_000))
    return filled


def objects():
    """One of each kind of thing that a user may have pickled."""
    from stskernels._methods._resolve import resolve

    return {
        "interval": sts.interval(trace(5003), "area"),
        "table": sts.interval(trace(6000).reshape(2, -1), "area", axis=1),
        "bias": sts.initialization_bias_test(trace(5003)),
        "methods": {name: resolve(name) for name in ["auto", *methods()]},
        "accumulators": {(n, t): accumulator(n, t) for n in (100, 70_000) for t in (False, True)},
        "table accumulator": table_accumulator(),
        "model": sts.models.MM1Chain(0.5, start=3, rng=1),
        "quantile": sts.quantile(trace(5003), 0.5, "area"),
        "selection": sts.Selection("b", {"a": 9, "b": 12}, {"a": 2.5, "b": 1.5}, "ok", ("b",)),
    }


if __name__ == "__main__":
    import gzip
    import tempfile
    import warnings

    warnings.simplefilter("ignore", UserWarning)
    Path(sys.argv[1]).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        record = {
            "release": {"version": sts.__version__},
            "signatures": signatures(),
            "flags": flags(),
            "fields": fields(Path(scratch)),
            "interval fields": {"names": [f.name for f in dataclasses.fields(sts.Interval)]},
            "numbers": {method: numbers(method) for method in methods()},
            "combined": combined(),
            "frames": frames(Path(scratch)),
            "chosen numbers": chosen_numbers(),
        }
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        + "\n}"
        for part, rows in record.items()
    )
    Path(sys.argv[1], "offer.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
    Path(sys.argv[1], "objects.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects())))
    saved = Path(sys.argv[1], "accumulator.npz")
    table_accumulator().save(saved)
    saved.with_suffix(".npz.gz").write_bytes(gzip.compress(saved.read_bytes()))
    saved.unlink()
