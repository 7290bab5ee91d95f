"""All that we use of Numba's private modules, and the types with which an intrinsic is written."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numba
from llvmlite import ir
from numba import types


def unfit_numba(cause: object) -> ImportError:
    return ImportError(
        f"stskernels does not work with Numba {numba.__version__}, whose internals have moved "
        f"({cause}); upgrade stskernels, or run: python -m pip install 'numba<0.69'"
    )


try:
    from numba.core import cgutils
    from numba.core.base import BaseContext
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.event import Listener, register
    from numba.core.serialize import dumps
    from numba.core.typing import Context, Signature
except ImportError as error:
    raise unfit_numba(error) from error

__all__ = [
    "BaseContext",
    "Context",
    "FunctionCache",
    "IndexDataCacheFile",
    "Listener",
    "Signature",
    "cgutils",
    "dumps",
    "global_compiler_lock",
    "register",
]

Builder: TypeAlias = ir.IRBuilder
Value: TypeAlias = ir.Value
Values: TypeAlias = Sequence[ir.Value]
Type: TypeAlias = types.Type
Typed: TypeAlias = tuple[Signature, Callable[..., ir.Value]]  # with what generates the code
