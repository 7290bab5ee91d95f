"""``stskernels simulate``."""

import argparse
import sys
from contextlib import nullcontext

from numpy.lib import format as npy

from .. import models
from .._support._atomic import replacing
from .._support._errors import InputValueError
from .._support._progress import progress_bar
from ._flags import MODELS

_CHUNK = 2**17


def build_model(args: argparse.Namespace) -> models._Model:
    name, own = MODELS[args.model]
    every = {option for _, options in MODELS.values() for option in options}
    given = {option: value for option, value in vars(args).items() if option in every}
    given = {option: value for option, value in given.items() if value is not None}
    if foreign := given.keys() - own:
        raise InputValueError(f"{args.model} takes --{' and --'.join(own)}, not --{min(foreign)}")
    return getattr(models, name)(**given, start=args.start, rng=args.seed)


def run(args: argparse.Namespace) -> int:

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
