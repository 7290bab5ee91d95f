"""Tell the user's mistakes from our own."""

import os
import traceback

from .._support._errors import InputError

# What the data, the arguments or the machine can cause
EXPECTED = (InputError, OSError, ImportError, MemoryError)
BAD_INPUT = 2
INTERNAL = 1  # exit statuses


def reason(error: BaseException) -> str:
    """Return one line on what went wrong."""
    return " ".join(str(error).split()) or repr(error)


def internal_reason(error: BaseException) -> str:
    """Return one line that lets a fault of ours be reported and found."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {reason(error)} ({os.path.basename(place.filename)}, line "
        f"{place.lineno}); this is a fault in stskernels, not in your input: please report it"
    )
