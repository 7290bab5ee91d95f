"""``stskernels coverage``."""

import argparse
import json

from .._estimates._coverage import Coverage, coverage
from ._output import write_csv
from ._simulate_command import build_model


def run(args: argparse.Namespace) -> int:

    rows = coverage(
        build_model(args),
        args.n,
        args.method or ["auto"],
        args.replications,
        confidence_level=args.confidence,
        discard=args.discard,
        steady=args.start is None,
        rng=args.seed,
        workers=args.workers,
    )
    if args.format == "json":
        print(json.dumps([row._asdict() for row in rows], indent=1))
    elif args.format == "csv":
        write_csv([Coverage._fields, *rows])
    else:
        width = max(len("method"), *(len(row.method) for row in rows))
        line = f"{{:<{width}}}  {{:>12}}  {{:>18}}  {{:>10}}  {{:>9}}".format
        print(line("method", "coverage %", "mean half-width", "variance", "flagged %"))
        for row in rows:
            hit = f"{100 * row.coverage:.2f} ± {100 * row.coverage_error:.2f}"
            half = f"{row.mean_half_width:.4g} ± {row.mean_half_width_error:.2g}"
            variance = f"{row.half_width_variance:.3g}"
            print(line(row.method, hit, half, variance, f"{100 * row.flagged:.1f}"))
    return 0
