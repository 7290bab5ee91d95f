"""The flags of every subcommand. Nothing here loads Numba or pandas, so help comes at once."""

import argparse
import datetime
import sys
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._methods._registry import all_forms

_ABOUT_M = (
    "In a method's name, m is the number of equal batches or segments into which the run is cut, "
    "as in batch-means:10; for a window method, it is the run's length in windows. A larger m "
    "narrows the interval but needs a longer run; 5 to 10 is usual. k is a number of weights."
)
_METHODS = (
    f"The methods are: {', '.join(all_forms())}. A permuted one other than an "
    "area may take a subset of the orders, as in permuted-maximum:40,orders=128."
)
_POOLED_SYSTEMS = "the files are runs, and --by labels the systems"
_STATISTICS = (
    "mean, variance, sd, variance-constant, a quantile such as q0.95, or above:10, the share "
    "over 10"
)
# name: the class in `models`, and its own options
MODELS = {
    "mm1-chain": ("MM1Chain", ("rho", "capacity")),
    "ehrenfest": ("EhrenfestUrn", ("states",)),
    "geometric-jump": ("GeometricJump", ("p",)),
    "ar1": ("AR1", ("phi",)),
    "mm1-waits": ("MM1Waits", ("rho",)),
}


def _explain(parser: argparse.ArgumentParser, *paragraphs: str, example: str) -> None:
    """End the help with remarks and an example. argparse would break lines at hyphens."""
    wrapped = [textwrap.fill(text, 79, break_on_hyphens=False) for text in paragraphs]
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "\n\n".join([*wrapped, f"example:\n  {parser.prog} {example}".rstrip()])


def _count(text: str) -> int:
    """Parse a whole number that may be written as 1e6."""
    try:
        number = int(text) if text.isdecimal() else float(text)
        if number >= 0 and number == int(number):
            return int(number)
    except (ValueError, OverflowError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")


def _discard(text: str) -> int | float | str:
    """Parse a count, a share such as 25% or 0.25, or auto."""
    with suppress(ValueError):
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if 0 < share < 1:
            return share
    with suppress(argparse.ArgumentTypeError):
        return text if text == "auto" else _count("0" if text == "0%" else text)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a whole number, a share such as 25%, or auto"
    )


def _moment(text: str) -> int | float | datetime.datetime:
    """Parse a time. A whole number stays whole, as it may count nanoseconds."""
    for kind in (int, float, datetime.datetime.fromisoformat):
        with suppress(ValueError):
            return kind(text)
    raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor a date such as 2024-01-31")


def _add_confidence(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--confidence",
        type=float,
        default=0.95,
        metavar="LEVEL",
        help="the confidence level (default: 0.95)",
    )


def _add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        choices=("table", "json", "csv"),
        default="table",
        help="of the output (default: table)",
    )


def _add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=_count, metavar="N", help="threads (default: one for each core)"
    )


def _add_model(parser: argparse.ArgumentParser, length: int) -> None:
    parser.add_argument("model", choices=MODELS, metavar="MODEL", help=", ".join(MODELS))
    parser.add_argument("-n", type=_count, default=length, help=f"trace length (default: {length})")
    parser.add_argument("--seed", type=_count, default=0, help="of the random numbers (default: 0)")
    parser.add_argument("--start", type=float, help="the first value (default: steady state)")
    group = parser.add_argument_group("options of the models")
    group.add_argument(
        "--rho", type=float, help="the load of mm1-chain (default: 0.8) or mm1-waits (0.9)"
    )
    group.add_argument("--capacity", type=_count, help="the room in mm1-chain (default: 100)")
    group.add_argument(
        "--states", type=_count, help="the number of states of ehrenfest (default: 10)"
    )
    group.add_argument(
        "--p", type=float, help="the ratio of geometric-jump's law (default: 1 - exp(-0.1))"
    )
    group.add_argument(
        "--phi", type=float, help="the correlation of neighbours in ar1 (default: 0.9)"
    )


def _add_reading(parser: argparse.ArgumentParser, *, angles: bool = True) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a text table or a stored array; - is stdin")
    add(
        "-c",
        "--column",
        action="append",
        default=[],
        help="report this column: a name, a pattern such as 'theta*', or a position from 1; "
        "may be repeated",
    )
    for flag, text in [
        ("--time", "hold each value until the next stamp in this column"),
        ("--clock", "the times by which --start cuts, while each row still counts once"),
        ("--runs", "pool the independent runs that this column or dimension labels"),
        ("--weight", "weight each row by this column"),
    ]:
        add(flag, metavar="COLUMN", help=text)
    add(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="report a series for each label in this column; may be repeated",
    )

    add(
        "--discard",
        type=_discard,
        default=0,
        metavar="N|P%|auto",
        help="drop the first N values of each series, a share of them, or its warm-up",
    )
    add(
        "--start",
        type=_moment,
        metavar="TIME",
        help="with --time or --clock: drop what lies before this number or ISO 8601 date",
    )
    parser.set_defaults(period=None, dims=None, pool=False, pool_folders=False)
    if angles:
        add(
            "--period",
            type=float,
            metavar="P",
            help="the values are angles with this period, such as 360",
        )
    _add_format(parser)
    add("--scheduler", metavar="ADDRESS", help="read the files on the Dask cluster at this address")
    add = parser.add_argument_group("reading").add_argument
    add("--split", action="store_true", help="start a new series where the steps go back or repeat")
    add("--drop-missing", action="store_true", help="drop and count rows that have a bad cell")
    add(
        "--header",
        type=_count,
        metavar="LINE",
        help="the line of names, or 0 for none; the file is then a plain table, whatever wrote it",
    )
    add(
        "--decimal",
        choices=["point", "comma"],
        help="the decimal mark; the other one may then group thousands",
    )
    add(
        "--date-format",
        metavar="FORMAT",
        help="of the stamps, in strptime codes such as %%d/%%m/%%Y",
    )
    add("--dtype", help="read raw binary numbers of this NumPy type, such as >f4")


def _add_dims(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dims", metavar="NAMES", help="name the leading axes of arrays, as in chain,draw"
    )


def _add_superchains(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--superchains",
        metavar="COLUMN",
        help="the column or dimension that labels sets of chains with a common starting point",
    )


def _add_pooling(parser: argparse.ArgumentParser, what_pool_means: str) -> None:
    parser.add_argument("--pool", action="store_true", help=what_pool_means)
    parser.add_argument(
        "--pool-folders", action="store_true", help="each folder's files are the runs of one system"
    )


def _add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        default="auto",
        help="for several runs, auto, pooled or batch-means; for one, any (default: auto)",
    )


def _add_statistic(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--statistic", default="mean", metavar="S", help=f"{_STATISTICS} (default: mean)"
    )


def _summary(parser: argparse.ArgumentParser) -> None:
    _explain(
        parser,
        "Its default method, auto, needs no number of batches, m. interval lists the others.",
        example="runs/*.csv --pool -c wait --discard 25% --quantile 0.9",
    )
    _add_reading(parser)
    _add_superchains(parser)
    add = parser.add_argument
    _add_pooling(parser, "the files, or one file's groups, are runs of one system")
    add(
        "--quantile",
        action="append",
        type=float,
        metavar="P",
        help="add this quantile, such as 0.95; may be repeated",
    )
    add(
        "--statistic",
        action="append",
        metavar="S",
        help=f"give a row for this statistic: {_STATISTICS}; may be repeated",
    )
    _add_dims(parser)
    _add_method(parser)
    _add_confidence(parser)
    add("--plot", metavar="FILE", help="draw each trace, with its interval and status")


def _interval(parser: argparse.ArgumentParser) -> None:
    _explain(parser, _METHODS, _ABOUT_M, example="runs/*.csv -c wait --method batch-means:10")
    _add_reading(parser)
    add = parser.add_argument
    add(
        "--method",
        action="append",
        help="may be repeated, for a row each (default: auto; with --pool, pooled)",
    )
    _add_confidence(parser)
    add("--plot", metavar="FILE", help="draw the diagnostics, into FILE, FILE-2, ...")

    add = parser.add_argument_group("several runs").add_argument
    add("--pool", action="store_true", help="pool the files, or one file's groups, as replications")
    add("--compare", action="store_true", help="the first file's mean minus the second's")
    add("--paired", action="store_true", help="with --compare: the runs share random numbers")


def _compare(parser: argparse.ArgumentParser) -> None:
    _explain(
        parser,
        "The systems are the files, or the groups of --by. Each row is one system minus the "
        "baseline, and the level applies to each row separately. For a choice among many, "
        "see rank.",
        example="old.csv new.csv -c wait --runs run --statistic q0.9 --relative",
    )
    _add_reading(parser)
    _add_superchains(parser)
    add = parser.add_argument
    add("--baseline", metavar="LABEL", help="a file, or a label of --by (default: the first)")
    add("--relative", action="store_true", help="divide each difference by the baseline")
    add("--paired", action="store_true", help="runs that have the same label share random numbers")
    _add_pooling(parser, _POOLED_SYSTEMS)
    _add_statistic(parser)
    _add_dims(parser)
    _add_method(parser)
    _add_confidence(parser)


def _rank(parser: argparse.ArgumentParser) -> None:
    _explain(
        parser,
        "The systems are the files, or the groups of --by. low and high bound a system's mean "
        "minus the best of the others' means, in all rows at once. It uses the method auto, which "
        "needs no number of batches, m.",
        example="old.csv new.csv -c wait --best min",
    )
    _add_reading(parser, angles=False)
    add = parser.add_argument
    add("--best", required=True, choices=["min", "max"], help="which mean is the best")
    add("--paired", action="store_true", help="the runs share random numbers")
    _add_pooling(parser, _POOLED_SYSTEMS)
    _add_statistic(parser)
    _add_dims(parser)
    _add_confidence(parser)
    add("--plot", metavar="FILE", help="draw the intervals")


def _critical_value(parser: argparse.ArgumentParser) -> None:
    example = "permuted-weighted-area:5 --confidence 0.90"
    _explain(parser, _METHODS.replace("auto, ", ""), _ABOUT_M, example=example)
    parser.add_argument("method", metavar="METHOD", help="a method's name, with its m")
    _add_confidence(parser)


def _simulate(parser: argparse.ArgumentParser) -> None:
    _explain(parser, example="mm1-waits --rho 0.9 --start 0 -n 1e6 -o waits.npy")
    _add_model(parser, 100_000)
    parser.add_argument(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="a .npy file, or else text with a value on each line (default: standard output)",
    )


def _coverage(parser: argparse.ArgumentParser) -> None:
    example = "mm1-chain -n 2000 --replications 1000 --method auto --method batch-means:10"
    _explain(parser, _METHODS, _ABOUT_M, example=example)
    _add_model(parser, 10_000)
    parser.add_argument("--method", action="append", help="may be repeated (default: auto)")
    parser.add_argument(
        "--replications",
        type=_count,
        default=10_000,
        metavar="N",
        help="the number of runs (default: 10000)",
    )
    _add_confidence(parser)
    parser.add_argument(
        "--discard",
        type=_discard,
        default=0,
        metavar="N|P%|auto",
        help="leading values to drop from each trace",
    )
    _add_format(parser)
    _add_workers(parser)


def _tables(parser: argparse.ArgumentParser) -> None:
    _explain(
        parser,
        "It writes critical-values.md and critical-values.csv. With no options, in a clone of the "
        "project, it rewrites tables/ and the shipped laws. None is replaced until all are ready.",
        _ABOUT_M,
        example="--method permuted-weighted-area:q=0:1 -m 4 12 --confidence 0.8 -o my-tables",
    )
    parser.add_argument(
        "--method",
        action="append",
        metavar="METHOD",
        help="such as permuted-area, permuted-maximum:p=2, or permuted-weighted-area:q=1:-6:6 "
        "for the weight 1 - 6t + 6t^2; may be repeated (default: all)",
    )
    parser.add_argument(
        "-m",
        type=_count,
        nargs="+",
        action="extend",
        help="the values of m (default: 2 to 10, and 16)",
    )
    parser.add_argument(
        "--confidence",
        type=float,
        metavar="LEVEL",
        nargs="+",
        action="extend",
        help="the confidence levels (default: 0.9 0.95 0.99)",
    )
    parser.add_argument(
        "--draws", type=_count, metavar="N", help="the number of draws for each sampled law"
    )
    parser.add_argument(
        "--seed", type=_count, help="of the draws (default: that of the shipped laws)"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FOLDER",
        help="where to write (default: tables, or custom-tables if other options change them)",
    )
    _add_workers(parser)


def _compile(parser: argparse.ArgumentParser) -> None:
    _explain(
        parser,
        "Run it once as you build an image, or before you start many jobs. It takes a few minutes, "
        "and prints the cache's folder, which NUMBA_CACHE_DIR moves. The code is for this kind of "
        "processor: on another kind, run it again.",
        example="",
    )


class _Store(argparse.Action):
    """A later value replaces an earlier, which scripts rely on, but not in silence."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if (first := vars(namespace).setdefault(f"_first_{self.dest}", values)) != values:
            text = f"{option_string} takes one value, so {values!r} replaces {first!r}"
            print(f"stskernels: warning: {text}; give it once", file=sys.stderr)
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _Store)

    def error(self, message: str) -> NoReturn:
        command = f"{self.prog} COMMAND" if message.startswith("unrecognized") else self.prog
        self.exit(2, f"{self.prog}: error: {message} (see {command} --help)\n")


# For each subcommand: what adds its flags, and what it is for
COMMANDS = {
    "summary": (
        _summary,
        "give each series in files its mean, interval, effective sample size and status",
    ),
    "interval": (_interval, "put a confidence interval on the mean of each series in files"),
    "compare": (_compare, "put an interval on each system's difference from a baseline"),
    "rank": (_rank, "say which of several systems could be the best"),
    "critical-value": (_critical_value, "print a method's critical value"),
    "simulate": (_simulate, "write a trace of a test process"),
    "coverage": (_coverage, "measure how often methods' intervals cover a test process's mean"),
    "tables": (_tables, "regenerate the tables of critical values, or make your own"),
    "compile": (_compile, "fill the cache of compiled kernels, so that no later call must wait"),
}


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="stskernels",
        description="Confidence intervals for the steady-state mean of simulation traces.",
    )
    parser.add_argument("--version", action="version", version=f"stskernels {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (add_flags, purpose) in COMMANDS.items():
        description = textwrap.fill(f"{purpose.capitalize()}.", 79)
        command = commands.add_parser(name, help=purpose, description=description)
        add_flags(command)
        command.set_defaults(command=name)
    return parser
