"""The one way in which kernels are compiled: lazily, without the GIL, and cached if possible."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted
from numpy.typing import NDArray

Array = NDArray[Any]
_LANES = str(Path(__file__).with_name("_lanes.py"))
F = TypeVar("F", bound=Callable[..., Any])


@functools.cache
def _checksum(file: str) -> int:
    try:
        return zlib.crc32(Path(file).read_bytes())
    except OSError:  # no source, so Numba will not cache either
        return 0


def _compile(function: F, **options: Any) -> F:
    # Numba's cache watches only the defining file. It files code under the qualified name, so a
    # digest there makes it notice a change in these flags or in an imported helper too.
    helpers = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    foreign = {
        f"{helper.__qualname__}{_checksum(helper.__code__.co_filename)}"
        for helper in helpers
        if helper.__module__ != function.__module__
    } | {str(_checksum(_LANES))}
    digest = zlib.crc32("".join(sorted(foreign)).encode(), _checksum(__file__))
    function.__qualname__ += f"_{digest:08x}"
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere to write a cache
        return numba.njit(**options)(function)


def jit(function: F) -> F:
    """Compile in strict arithmetic, whatever the flags of the caller."""
    return _compile(function, fastmath=False)


def jit_sums(function: F) -> F:
    """Compile a block sum: it may be reordered so that it vectorises, and NaN still spreads."""
    return _compile(function, fastmath={"reassoc", "contract"})
