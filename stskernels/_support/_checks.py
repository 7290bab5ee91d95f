"""Checks of the arguments that are not data. Each returns a plain Python value."""

import math
import operator
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._errors import InputTypeError, InputValueError
from ._messages import option
from ._types import Discard, Seed


def _number(name: str, value: object, example: str) -> float:
    several = getattr(value, "ndim", 0)
    if isinstance(value, bool | str) or not hasattr(value, "__float__") or several:
        raise InputTypeError(f"{name} must be a number{example}; got {value!r}")
    return float(value)


def between(name: str, value: object, low: float, high: float, why: str = "") -> float:
    """Check a number that must lie strictly between `low` and `high`."""
    number = _number(name, int(value) if isinstance(value, bool) else value, "")
    if not low < number < high:
        raise InputValueError(
            f"{name} must lie strictly between {low} and {high}{why}; got {value}"
        )
    return number


def share(name: str, value: object, example: float) -> float:
    """Check a number between 0 and 1, which people tend to give in percent."""
    number = _number(name, value, f" such as {example}")
    if not 0 < number < 1:
        hint = f"use one such as {example}"
        if 1 < number < 100:
            hint = f"did you mean {number / 100:g}?"
        raise InputValueError(f"{name} must lie strictly between 0 and 1; got {value}: {hint}")
    return number


def check_level(level: object) -> float:
    if type(level) is float and 0 < level < 1:  # the usual case, without a further call
        return level
    return share("confidence_level", level, 0.95)


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Check a whole number, which may be written as 1e6."""
    limit = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
    remedy = f"{name} must be a whole number {limit}; got {value}"
    if not isinstance(value, int | float | np.integer | np.floating):
        raise InputTypeError(remedy)
    if not (low <= value <= high and value < math.inf and value == int(value)):
        raise InputValueError(remedy)
    return int(value)


def integer(value: object, low: int, wanted: str) -> int:
    """Check a count that may not be a float. `wanted` starts the message."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputTypeError(f"{wanted}; got {value!r}")
    count = operator.index(value)
    if count < low:
        raise InputValueError(f"{wanted}; got {value!r}")
    return count


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputTypeError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def one_of(name: str, value: str, choices: Sequence[str]) -> str:
    if value not in choices:
        *others, last = map(repr, choices)
        raise InputValueError(f"{name} must be {', '.join(others)} or {last}; got {value!r}")
    return value


def worker_count(workers: int | None) -> int:
    """Resolve `workers`, where None and -1 stand for every usable core."""
    if workers is None or workers == -1:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if workers is True:
        return 1
    return integer(workers, 1, "workers must be a positive integer, or None for all cores")


def is_auto(discard: object) -> bool:
    return isinstance(discard, str) and discard == "auto"


def is_share(discard: object) -> bool:
    return isinstance(discard, float | np.floating) and 0 <= float(discard) < 1


def discard_count(discard: object, size: int) -> int:
    """Return how many of `size` observations a count or a share stands for."""
    if type(discard) is int and discard >= 0:
        return discard
    if is_share(discard):
        return math.floor(round(float(cast(float, discard)) * size, 6))  # 0.29 * 100 is 28.99...
    wanted = "discard must be a whole number of observations, a share such as 0.25, or 'auto'"
    if isinstance(discard, str):
        raise InputValueError(f"{wanted}; got {discard!r}")
    return integer(discard, 0, wanted)


def check_discard(discard: Discard) -> Discard:
    """Return "auto", a count as an int, or a share above 0 as a float."""
    if type(discard) is int and discard >= 0:
        return discard
    if is_auto(discard):
        return "auto"
    return float(discard) if is_share(discard) and discard else discard_count(discard, 0)


def probabilities(name: str, values: object) -> list[float]:
    """Check one probability or several, and drop repeats."""
    several = (
        values if isinstance(values, Iterable) and np.ndim(cast(ArrayLike, values)) else [values]
    )
    return list(dict.fromkeys(share(name, value, 0.95) for value in several))


def check_period(period: object) -> float | None:
    return None if period is None else between("period", period, 0, math.inf)


def real_dtype(given: DTypeLike) -> np.dtype:
    with suppress(TypeError, ValueError, SyntaxError):
        if (dtype := np.dtype(given)).kind in "biuf":
            return dtype
    raise InputValueError(
        option("dtype") + f" must be a type of real number, such as float64 or >f4; got {given!r}"
    )


def generator_of(rng: Seed) -> np.random.Generator:
    """Return a generator that can spawn others. A RandomState cannot, and gives it a seed."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**32, size=4, dtype=np.uint32))
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        kind = InputTypeError if isinstance(error, TypeError) else InputValueError
        raise kind(
            f"rng must be a whole number from 0 up, or a NumPy generator; got {rng!r:.60}"
        ) from error
    if isinstance(generator.bit_generator.seed_seq, np.random.SeedSequence):
        return generator
    return np.random.default_rng(generator.integers(2**32, size=4))
