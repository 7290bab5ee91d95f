"""``stskernels tables``."""

import argparse
import os
from contextlib import ExitStack
from pathlib import Path

from .._laws._sampled import FILE_NAME, SEED
from .._laws._sampling import Sampling
from .._methods import _critical_tables as tables
from .._methods._resolve import resolve_fixed
from .._support._atomic import replacing
from .._support._checks import check_level, worker_count
from .._support._errors import InputValueError

_FEWEST_DRAWS = 200


def run(args: argparse.Namespace) -> int:

    if args.draws is not None and args.draws < _FEWEST_DRAWS:
        raise InputValueError(f"--draws must be at least {_FEWEST_DRAWS}; got {args.draws}")
    names = tables.standard_methods()
    if args.method or args.m:
        families = args.method or tables.all_families()
        names = [s for name in families for s in tables.expand(name, args.m or tables.COUNTS)]
    methods = [resolve_fixed(name) for name in names]
    levels = [check_level(level) for level in args.confidence or tables.LEVELS]
    seed = SEED if args.seed is None else args.seed
    sampling = Sampling(args.draws, seed, worker_count(args.workers))
    standard = not (args.method or args.m or args.confidence or args.draws) and seed == SEED
    folder = args.output or Path("tables" if standard else "custom-tables")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise InputValueError(f"cannot write to {folder}; choose another folder with --output")

    rows = tables.compute(methods, levels, sampling)
    files = {
        folder / "critical-values.csv": tables.as_csv(rows),
        folder / "critical-values.md": tables.as_page(rows, seed, published=standard),
    }
    if standard:
        package = Path("stskernels", "_laws")
        home = package if package.is_dir() and not args.output else folder
        files[home / FILE_NAME] = tables.as_laws(sampling.maxima)
    with ExitStack() as stack:  # no file is replaced until all are written
        for path, content in files.items():
            stack.enter_context(replacing(path)).write(content)
    print(*files, sep="\n")
    return 0
