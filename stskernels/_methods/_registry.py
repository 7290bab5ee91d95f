"""The list of methods, and their string spellings. It loads no kernel until a method is built."""

import difflib
import functools
import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._method import Method

# spelling: (class in this package, the wrappers that it has a law for)
_FAMILIES: dict[str, tuple[str, tuple[str, ...]]] = {
    "auto": ("_auto.Auto", ()),
    "area": ("_area.Area", ("batched", "permuted")),
    "weighted-area": ("_area.WeightedArea", ("batched", "permuted")),
    "maximum": ("_maximum.Maximum", ("batched", "permuted")),
    "standardized-maximum": ("_standardized_maximum.StandardizedMaximum", ("batched",)),
    "batch-means:m": ("_batch_means.BatchMeans", ()),
    "pooled:m": ("_batch_means.Pooled", ()),
    "overlapping-batch-means:m": ("_windows.OverlappingBatchMeans", ()),
    "spectral:m": ("_windows.Spectral", ()),
    "cramer-von-mises": ("_cramer_von_mises.CramerVonMises", ("batched",)),
    "orthonormal-area:k": ("_orthonormal_area.OrthonormalArea", ()),
    "absolute-maximum": ("_absolute_maximum.AbsoluteMaximum", ()),
    "overlapping-area:m": ("_overlapping_area.OverlappingArea", ()),
    "overlapping-weighted-area:m": ("_overlapping_area.OverlappingWeightedArea", ()),
}


def _forms() -> dict[str, tuple[str, str | None]]:
    forms: dict[str, tuple[str, str | None]] = {}
    for spelling, (place, wrappers) in _FAMILIES.items():
        forms[spelling] = place, None
        forms.update({f"{wrapper}-{spelling}:m": (place, wrapper) for wrapper in wrappers})
    return forms


def spellings() -> list[str]:
    """Return every method's spelling, with a letter where it takes a count."""
    return list(_forms())


def examples(count: int) -> list[str]:
    """Return every method's spelling, with `count` filled in."""
    return [f"{s.partition(':')[0]}:{count}" if ":" in s else s for s in spellings()]


def nearest(name: str, among: Iterable[str] | None = None) -> str:
    """Return the spellings most like `name`, for an error message."""
    choices = list(spellings() if among is None else among)
    return ", ".join(map(repr, difflib.get_close_matches(name, choices, 3, 0.5) or choices))


def _load(place: str) -> Any:
    module, _, name = place.partition(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), name)


def _integer(word: str, text: str) -> int:
    try:
        return int(word)
    except ValueError:
        raise ValueError(f"{word!r} in the method {text!r} must be a whole number") from None


@functools.lru_cache(maxsize=256)
def _parse(text: str) -> "Method":
    name, _, rest = text.strip().lower().replace("_", "-").partition(":")
    spelling = next((s for s in spellings() if s.partition(":")[0] == name), None)
    if spelling is None:
        raise ValueError(f"unknown method {text!r}; the nearest are {nearest(name)}")
    place, wrapper = _forms()[spelling]
    words = [word.strip() for word in rest.split(",")] if rest else []
    counts = []
    if ":" in spelling:
        letter = spelling[-1]
        if not words or "=" in words[0].removeprefix(f"{letter}="):
            raise ValueError(f"the method {text!r} needs a count {letter}, as in '{name}:10'")
        counts.append(_integer(words.pop(0).removeprefix(f"{letter}="), text))
    family, options, arguments = _load(place), {}, {}
    for word in words:
        key, _, value = (part.strip() for part in word.partition("="))
        if key == "p" and wrapper:
            options[key] = _integer(value, text)
        elif key in family._options:
            arguments[key] = family._options[key](value)
        else:
            raise ValueError(f"the method {name!r} does not take {word!r}; write {spelling!r}")
    if wrapper is None:
        return family(*counts, **arguments)
    return _load(f"_wrappers.{wrapper.title()}")(family(**arguments), *counts, **options)


def resolve(method: Any) -> "Method":
    """Return the method that a string spells, or the method itself."""
    if isinstance(method, str):
        return _parse(method)
    if isinstance(method, _load("_method.Method")):
        return method
    hint = f"; call it, as in {method.__name__}(...)" if isinstance(method, type) else ""
    if isinstance(method, float):
        hint = f"; for a level, write confidence_level={method}"
    if isinstance(method, list | tuple):
        hint = "; for several methods, call intervals"
    raise TypeError(
        f"method must be a string such as 'permuted-area:5' or a method; got {method!r:.60}{hint}"
    )
