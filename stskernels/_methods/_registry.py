"""The list of methods, and their string spellings. It loads no kernel."""

import difflib
from collections.abc import Iterable

# spelling: (class in this package, the wrappers that it has a law for)
_FAMILIES: dict[str, tuple[str, tuple[str, ...]]] = {
    "auto": ("_auto.Auto", ()),
    "area": ("_area.Area", ("batched", "permuted")),
    "weighted-area": ("_area.WeightedArea", ("batched", "permuted")),
    "maximum": ("_maximum.Maximum", ("batched", "permuted")),
    "standardized-maximum": ("_standardized_maximum.StandardizedMaximum", ("batched", "permuted")),
    "batch-means:m": ("_batch_means.BatchMeans", ()),
    "pooled:m": ("_batch_means.Pooled", ()),
    "overlapping-batch-means:m": ("_windows.OverlappingBatchMeans", ()),
    "spectral:m": ("_windows.Spectral", ()),
    "cramer-von-mises": ("_cramer_von_mises.CramerVonMises", ("batched",)),
    "orthonormal-area:k": ("_orthonormal_area.OrthonormalArea", ()),
    "absolute-maximum": ("_absolute_maximum.AbsoluteMaximum", ()),
    "overlapping-area:m": ("_overlapping_area.OverlappingArea", ()),
    "overlapping-weighted-area:m": ("_overlapping_area.OverlappingWeightedArea", ()),
    "regenerative:state=0": ("_regenerative.Regenerative", ()),
}


# Permuted, these have no formula, and so no place in the tables. Their laws are sampled at first
# use.
_PERMUTED_WITHOUT_TABLES = ("cramer-von-mises", "absolute-maximum")


def forms() -> dict[str, tuple[str, str | None]]:
    """Return, for each spelling, the place of its class, and its wrapper if it has one."""
    found: dict[str, tuple[str, str | None]] = {}
    for spelling, (place, wrappers) in _FAMILIES.items():
        found[spelling] = place, None
        found.update({f"{wrapper}-{spelling}:m": (place, wrapper) for wrapper in wrappers})
    return found


def all_forms() -> dict[str, tuple[str, str | None]]:
    """Return `forms`, and the further spellings that have no place in the tables."""
    further = {
        f"permuted-{name}:m": (_FAMILIES[name][0], "permuted") for name in _PERMUTED_WITHOUT_TABLES
    }
    return {**forms(), **further}


def spellings() -> list[str]:
    """Return every method's spelling, with a letter where it takes a count."""
    return list(forms())


def counted(spelling: str) -> bool:
    """Say whether a spelling of the registry takes a count."""
    return ":" in spelling and "=" not in spelling


def examples(count: int) -> list[str]:
    """Return every method's spelling, with `count` filled in.

    One that has ``state=0`` needs a trace that often takes that value.
    """
    return [f"{s.partition(':')[0]}:{count}" if counted(s) else s for s in spellings()]


def nearest(name: str, among: Iterable[str] | None = None) -> str:
    """Return the spellings most like `name`, for an error message."""
    choices = list(all_forms() if among is None else among)
    return ", ".join(map(repr, difflib.get_close_matches(name, choices, 3, 0.5) or choices))
