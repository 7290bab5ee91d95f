"""Tables of critical values: exact, sampled and published, side by side."""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple, cast

import numpy as np

from .._laws._sampled import SHIPPED, Deferred, Sampled, shipped_bytes, to_arrays
from .._laws._sampling import Sampling
from .._support._progress import progress_bar
from .._support._types import Array
from .._support._wording import rounded
from ._method import FixedMethod
from ._registry import all_forms, counted, examples
from ._resolve import resolve

LEVELS = (0.90, 0.95, 0.99)
COUNTS = (2, 3, 4, 5, 6, 7, 8, 9, 10, 16)

# At the three LEVELS, as printed by Calvin and Nakayama.
PUBLISHED: dict[str, tuple[float, ...]] = {
    "maximum": (4.129, 6.085, 14.036),
    "batched-maximum:2": (3.218, 4.198, 6.979),
    "batched-maximum:2,p=2": (3.015,),
    "permuted-maximum:2": (3.096, 3.961, 6.244),
    "weighted-area": (6.314, 12.71, 65.66),
    "batched-weighted-area:2": (2.920, 4.303, 9.925),
    "batched-weighted-area:3": (2.353, 3.182, 5.841),
    "batched-weighted-area:4": (2.132, 2.776, 4.604),
    "batched-weighted-area:5": (2.015, 2.571, 4.032),
    "permuted-weighted-area:2": (4.827, 7.800, 19.52),
    "permuted-weighted-area:3": (2.276, 2.993, 5.048),
    "permuted-weighted-area:4": (2.071, 2.644, 4.108),
    "permuted-weighted-area:5": (1.983, 2.508, 3.767),
}

_INTRODUCTION = """\
# Critical values

An interval is mean ± critical value × scale. `stskernels tables` wrote this page from the seed
{seed}; `critical-values.csv` holds every row, to all the digits that mean something.

- **Exact** values come from a closed form or a quadratic form, to 1e-8 (1e-4 for the methods
  that slide a window).
- **Sampled** values carry their standard errors. They come from the SVD sampler for the permuted
  areas, and from the path-free sampler for the maxima.
{published}\
- **ψ₁** is the critical value times E[b], and **ψ₂** its square times Var[b]: the limiting mean
  and variance of the half-width, in units of σ/√n and σ²/n.
"""
_ABOUT_PUBLISHED = """\
- **Published** values are Calvin and Nakayama's, as printed. Their 65.66 for the weighted area is
  a misprint of 63.66, and their permuted weighted areas carry the noise of 10⁶ draws.
"""


class Row(NamedTuple):
    method: str
    confidence_level: float
    exact: float | None
    sampled: float | None
    standard_error: float | None
    published: float | None
    psi1: float
    psi2: float


def expand(name: str, counts: Iterable[int]) -> list[str]:
    """Return the spellings for each count, if `name` needs a count and has none."""
    head, _, rest = name.partition(":")
    takes_count = any(s.startswith(f"{head}:") and counted(s) for s in all_forms())
    if not takes_count or rest[:1].isdigit():
        return [name]
    return [f"{head}:{m},{rest}" if rest else f"{head}:{m}" for m in counts]


def all_families() -> list[str]:
    """Return the name of each family with a law, and its form with p = 2 if that is another."""
    families = []
    for spelling in examples(2):
        name = spelling.partition(":")[0]
        method = resolve(spelling)
        if isinstance(method, FixedMethod):
            families.append(name)
        if getattr(method, "p", 2) == 1:
            families.append(f"{name}:p=2")
    return families


def standard_methods() -> list[str]:
    """Return the rows of the project's own table, which take in every shipped law."""
    methods = []
    for name in all_families():
        shipped = [m for family, m in SHIPPED if name.startswith(f"{family}-maximum")]
        methods += expand(name, sorted({*COUNTS, *shipped}))
    return methods


def compute(
    methods: Sequence[FixedMethod], levels: Sequence[float], sampling: Sampling
) -> list[Row]:
    rows = []
    with progress_bar(len(methods), "tables", " laws", force=True) as bar:
        bar.bar_format = "{l_bar}{bar}| {elapsed}{postfix}"
        sampling.progress = lambda share: bar.update(share * 0.999)
        for done, method in enumerate(methods, 1):
            bar.set_postfix_str(str(method), refresh=False)
            sampled = method._sampled_law(sampling)
            law = method._law()
            exact = not isinstance(law, Deferred | Sampled)
            if sampled and not exact:
                law = sampled
            printed = dict(zip(LEVELS, PUBLISHED.get(str(method), ()), strict=False))
            for level in levels:
                point = law.critical_value(level)
                rows.append(
                    Row(
                        str(method),
                        level,
                        point if exact else None,
                        sampled.critical_value(level) if sampled else None,
                        sampled.standard_error(level) if sampled else None,
                        printed.get(level),
                        *law.half_width(point),
                    )
                )
            bar.update(done - bar.n)
    return rows


def _written(row: Row) -> Row:
    """Keep the digits that mean something. Later ones vary with the processor."""

    def digits(value: float | None, count: int) -> Any:
        return None if value is None else f"{value:.{count}g}"

    error = row.standard_error
    slides_a_window = row.method.startswith(("overlapping", "spectral"))  # their laws are rougher
    return row._replace(
        confidence_level=digits(row.confidence_level, 10),
        exact=digits(row.exact, 6 if slides_a_window else 9),
        sampled=cast(Any, None if row.sampled is None else rounded(row.sampled, error or 0.0)),
        standard_error=digits(error, 2),
        psi1=digits(row.psi1, 5),
        psi2=digits(row.psi2, 4),
    )


def as_csv(rows: Sequence[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(Row._fields)
    writer.writerows(map(_written, rows))
    return text.getvalue().encode()


def as_page(rows: Sequence[Row], seed: int, *, published: bool) -> bytes:
    """Only the project's own table sets the `published` values beside ours."""
    lines = [_INTRODUCTION.format(seed=seed, published=_ABOUT_PUBLISHED if published else "")]
    header = [
        "Method",
        "Level",
        "Exact",
        "Sampled",
        *(["Published"] if published else []),
        "ψ₁",
        "ψ₂",
    ]
    for family, members in groupby(rows, lambda row: row.method.partition(":")[0]):
        lines += [f"## {family}\n", f"| {' | '.join(header)} |"]
        lines.append("|---" + "|--:" * (len(header) - 1) + "|")
        for row in members:
            printed = "" if row.published is None else f"{row.published:g}"
            cells = [
                f"`{row.method}`",
                f"{row.confidence_level:g}",
                "" if row.exact is None else f"{row.exact:.4f}",
                "" if row.sampled is None else f"{row.sampled:.4f} ± {row.standard_error:.5f}",
                *([printed] if published else []),
                f"{row.psi1:.3f}",
                f"{row.psi2:.3f}",
            ]
            lines.append(f"| {' | '.join(cells)} |")
        lines.append("")
    return "\n".join(lines).encode()


def _agree(new: Array, old: Array) -> bool:
    return new.shape == old.shape and np.allclose(new, old, rtol=1e-7, atol=1e-13)


def as_laws(maxima: dict[tuple[str, int], dict[int, Sampled]]) -> bytes:
    """Return the file of laws: the shipped one, if these differ from it only by rounding."""
    arrays: dict[str, Any] = {}
    for family, m in SHIPPED:
        for p, law in maxima[family, m].items():
            arrays.update(to_arrays(family, m, p, law))
    with (
        suppress(OSError, ValueError, EOFError, zipfile.BadZipFile),
        np.load(io.BytesIO(shipped_bytes())) as shipped,
    ):
        if set(shipped) == set(arrays) and all(_agree(arrays[key], shipped[key]) for key in arrays):
            return shipped_bytes()
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()
