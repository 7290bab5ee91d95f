"""``stskernels critical-value``."""

import argparse
import sys

from .._api._critical_values import critical_value
from .._methods._resolve import resolve_fixed


def run(args: argparse.Namespace) -> int:

    print(f"{critical_value(args.method, confidence_level=args.confidence):.10g}")
    if error := resolve_fixed(args.method)._law().standard_error(args.confidence):
        print(f"sampled, with a standard error of {error:.2g}", file=sys.stderr)
    return 0
