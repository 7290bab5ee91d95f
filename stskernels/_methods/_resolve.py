"""From a spelling to a method."""

import functools
import importlib
from typing import Any

from .._support._errors import InputTypeError, InputValueError
from ._method import FixedMethod, Method, RunsAsBatches
from ._registry import all_forms, counted, nearest
from ._wrappers import Batched, Permuted

_WRAPPERS = {"batched": Batched, "permuted": Permuted}


def _load(place: str) -> Any:
    module, _, name = place.partition(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)


def _integer(word: str, text: str) -> int:
    try:
        return int(word)
    except ValueError:
        raise InputValueError(f"{word!r} in the method {text!r} must be a whole number") from None


@functools.lru_cache(maxsize=256)
def _parse(text: str) -> Method:
    name, _, rest = text.strip().lower().replace("_", "-").partition(":")
    known = all_forms()
    spelling = next((s for s in known if s.partition(":")[0] == name), None)
    if spelling is None:
        raise InputValueError(f"unknown method {text!r}; the nearest are {nearest(name)}")
    place, wrapper = known[spelling]
    words = [word.strip() for word in rest.split(",")] if rest else []
    counts = []
    if counted(spelling):
        letter = spelling[-1]
        if not words or "=" in words[0].removeprefix(f"{letter}="):
            raise InputValueError(f"the method {text!r} needs a count {letter}, as in '{name}:10'")
        counts.append(_integer(words.pop(0).removeprefix(f"{letter}="), text))
    family = _load(place)
    options = {}
    arguments = {}
    for word in words:
        key, _, value = (part.strip() for part in word.partition("="))
        if (key == "p" and wrapper) or (key == "orders" and wrapper == "permuted"):
            options[key] = _integer(value, text)
        elif key in family._options:
            arguments[key] = family._options[key](value)
        else:
            hint = "separate a weight's coefficients with colons, as in q=1:-6:6"
            remedy = hint if "q" in arguments and "=" not in word else f"write {spelling!r}"
            raise InputValueError(f"the method {name!r} does not take {word!r}; {remedy}")
    if wrapper is None:
        return family(*counts, **arguments)
    return _WRAPPERS[wrapper](family(**arguments), *counts, **options)


def resolve(method: str | Method) -> Method:
    """Return the method that a string spells, or the method itself."""
    if isinstance(method, str):
        return _parse(method)
    if isinstance(method, Method):
        return method
    hint = f"; call it, as in {method.__name__}(...)" if isinstance(method, type) else ""
    if callable(method) and not hint:
        hint = "; write CustomScaling(b) for a scaling function, or WeightedArea(q) for a weight"
    if isinstance(method, float):
        hint = f"; for a level, write confidence_level={method}"
    if isinstance(method, list | tuple):
        hint = "; for several methods, call intervals"
    raise InputTypeError(
        f"method must be a string such as 'permuted-area:5' or a method; got {method!r:.60}{hint}"
    )


def resolve_fixed(method: str | Method) -> FixedMethod:
    """Resolve a method that must have a law of its own."""
    chosen = resolve(method)
    if not isinstance(chosen, FixedMethod):
        raise InputValueError(
            f"the critical value of '{chosen}' depends on the data; read it from the interval, "
            "or name a method such as 'permuted-area:5'"
        )
    return chosen


def resolve_for_runs(method: str | Method) -> Method:
    """Resolve a method that may be given several runs, which then serve as its batches."""
    if isinstance(method, str) and method in ("pooled", "batch-means"):
        return RunsAsBatches(method)
    return resolve(method)
