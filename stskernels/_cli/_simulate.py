"""``stskernels simulate``."""

import argparse
import sys
from contextlib import nullcontext

from .._support._atomic import replacing
from .._support._errors import InputValueError
from .._support._progress import progress_bar
from ._options import add_model, build_model, explain

_CHUNK = 2**17


def configure(parser: argparse.ArgumentParser) -> None:
    explain(parser, example="mm1-waits --rho 0.9 --start 0 -n 1e6 -o waits.npy")
    add_model(parser, 100_000)
    parser.add_argument(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="a .npy file, or else text with a value on each line (default: standard output)",
    )


def run(args: argparse.Namespace) -> int:
    from numpy.lib import format as npy

    model = build_model(args)
    binary = args.output.lower().endswith(".npy")
    if args.n < 1:
        raise InputValueError("-n must be at least 1; got 0")
    if args.output.lower().endswith((".gz", ".bz2", ".xz", ".npz", ".parquet", ".h5", ".zarr")):
        raise InputValueError(f"cannot write {args.output}; name a .npy file or a plain text file")
    target = nullcontext(sys.stdout.buffer) if args.output == "-" else replacing(args.output)
    with target as file, progress_bar(args.n, "simulating", " values") as bar:
        if binary:
            header = {"descr": "<f8", "fortran_order": False, "shape": (args.n,)}
            npy.write_array_header_1_0(file, header)
        for lo in range(0, args.n, _CHUNK):
            chunk = model.draw(min(_CHUNK, args.n - lo))
            if binary:
                file.write(chunk.astype("<f8", copy=False).data)
            else:
                file.write("\n".join([*map(repr, chunk.tolist()), ""]).encode())
            bar.update(chunk.size)
    return 0
