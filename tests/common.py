"""What several test files share."""

import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

import stskernels as sts
from stskernels._files import Request, read
from stskernels._methods._registry import examples
from stskernels._support._errors import InputError
from stskernels._support._messages import with_flags

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
TRACE = [6, 2, 6, 4, 8, 3, 2, 3, 9, 7, 9, 8, 5, 3, 5, 6, 2, 9, 5, 1, 4, 1, 3]


def named(m):
    """Every named method of the registry, with the count m, that serves any trace."""
    extra = [f"batched-maximum:{m},p=2", f"permuted-maximum:{m},p=2"]
    return [name for name in examples(m) if name not in ("auto", *visiting())] + extra


def visiting():
    """The methods that need a trace which often takes the value 0."""
    return [name for name in examples(2) if "state=" in name]


def slides(name):
    return name.startswith(("overlapping", "spectral"))


def scales(y, methods, **options):
    """The scales, whatever the status."""
    with warnings.catch_warnings(action="ignore", category=sts.TraceWarning):
        return np.array([result.scale for result in sts.intervals(y, methods, **options)])


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def unit_ar(rng, shape, phi):
    """Rows of a stationary AR(1) with unit variance."""
    shocks = rng.standard_normal(shape)
    shocks[..., 1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], shocks)


@contextmanager
def read_as_written(path, columns=(), workers=1, **options):
    """Read a file just as it is, with all messages spelt as the command shows them."""
    request = Request(columns, **{"as_written": True, "drop_warmup": False} | options)
    try:
        with read(str(path), request, workers) as reading:
            found = [series._replace(fault=with_flags(series.fault)) for series in reading.found]
            yield replace(reading, found=found, notes=list(map(with_flags, reading.notes)))
    except InputError as error:
        error.message = with_flags(error.message)
        raise


def heard(data, **options):
    """The summary of the data, and its notes as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = sts.summary(data, **options)
    return table, " ".join(str(w.message) for w in caught if w.category is UserWarning)
