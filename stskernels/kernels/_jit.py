"""The one way in which kernels are compiled: lazily, without the GIL, and cached if possible."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba

from .._support._signals import held_signals
from ._cache import KernelCache, cache_folder
from ._intrinsics import Listener, global_compiler_lock, register, unfit_numba

F = TypeVar("F", bound=Callable[..., object])


class _Announcer(Listener):
    """Tells a user at a terminal, once, why there is a wait."""

    pending = True

    def on_start(self, event: Any) -> None:
        ours = isinstance(getattr(event.data["dispatcher"], "_cache", None), KernelCache)
        if ours and self.pending and sys.stderr is not None and sys.stderr.isatty():
            self.pending = False
            print(
                "stskernels: compiling, which takes some seconds and happens once for each kind "
                "of call; the command 'stskernels compile' does it for all of them",
                file=sys.stderr,
            )

    def on_end(self, event: object) -> None:
        pass


announcer = _Announcer()
register("numba:compile", announcer)


@contextmanager
def _numba_settings(**settings: object) -> Iterator[None]:
    """Change Numba's settings for our kernels alone. Its lock keeps other compilations out."""
    with global_compiler_lock:
        before = {name: getattr(numba.config, name) for name in settings}
        vars(numba.config).update(settings)
        try:
            yield
        finally:
            vars(numba.config).update(before)


def _compile(
    function: F, fastmath: bool | set[str], inline: bool = False, cached: bool = True
) -> F:
    folder = cache_folder(Path(function.__code__.co_filename).parent) if cached else None
    kernel_of = numba.njit(
        nogil=True,
        error_model="numpy",
        no_cfunc_wrapper=True,
        # Only kernels call a private helper, and a way in from Python takes long to compile.
        no_cpython_wrapper=function.__name__.startswith("_"),
        fastmath=fastmath,
        forceinline=inline,
    )
    # NUMBA_DISABLE_JIT is for the user's own code: explicit vectors cannot run in Python.
    with _numba_settings(DISABLE_JIT=False, CACHE_DIR=folder or ""):
        kernel = kernel_of(function)
        if not hasattr(kernel, "_cache"):
            raise unfit_numba("its functions have no _cache")
        if folder:
            with suppress(RuntimeError):  # Numba found nowhere to write after all
                kernel._cache = KernelCache(function)
    if numba.config.DISABLE_JIT:
        kernel.compile = _numba_settings(DISABLE_JIT=False)(kernel.compile)
    # LLVM calls back into Python, and loses an exception that a signal raises there.
    kernel.compile = held_signals()(kernel.compile)
    return kernel


def jit(function: F) -> F:
    """Compile in strict arithmetic, whatever the flags of the caller."""
    return _compile(function, fastmath=False)


def jit_inline(function: F) -> F:
    """`jit` for a helper of a hot loop that LLVM would think too large to inline."""
    return _compile(function, fastmath=False, inline=True)


def jit_sums(function: F) -> F:
    """Compile a block sum: it may be reordered so that it vectorises, and NaN still spreads."""
    return _compile(function, fastmath={"reassoc", "contract"})


def jit_uncached(function: F) -> F:
    """`jit` for a kernel that takes a user's function, which may differ in the next process."""
    return _compile(function, fastmath=False, cached=False)
