"""Convert one column of pandas, polars or Arrow to numbers, or to labels."""

import decimal
import numbers
from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._files._dimensions import as_text
from .._files._label_spellings import plain_label
from .._files.stores._columns import Stored
from .._files.stores._labels import Coded
from .._scan._stamps import has_zone
from .._support._types import Array, Sliceable
from ._items import is_a

_NESTED = (list, tuple, dict, set, np.ndarray)


def numbers_if_any(cells: Array) -> Array:
    """Convert objects that are all numbers or missing. Others are labels."""
    import pandas as pd

    missing = pd.isna(cells)
    kind = pd.api.types.infer_dtype(cells[~missing], skipna=False)
    if kind == "integer" and not missing.any():
        with suppress(OverflowError):
            return cells.astype(np.int64)
    if kind in ("floating", "integer", "mixed-integer-float", "decimal", "boolean"):
        return np.where(missing, np.nan, cells).astype(np.float64)
    if kind == "complex":
        return np.where(missing, np.nan, cells).astype(complex)
    if kind.startswith("mixed") and any(isinstance(cell, _NESTED) for cell in cells.flat):
        return cells
    return np.where(missing, "", cells).astype(str)


def _coded(series: Any) -> Coded | None:
    """Return a pandas column of text as codes, so that no cell is converted by itself."""
    if not hasattr(series, "factorize") or not len(series) or series.dtype.kind not in "OU":
        return None
    if not isinstance(series.array[0], str):
        return None
    try:
        own = series.array
        codes, labels = (own.codes, own.categories) if hasattr(own, "codes") else own.factorize()
    except TypeError:  # a later cell cannot be hashed
        return None
    # A missing cell has the code -1.
    return Coded(codes, np.append(np.asarray(labels, object), "").astype(str))


def column_of(series: Any) -> Sliceable:
    if is_a(series, "pyarrow", "Array", "ChunkedArray"):
        series = series.to_pandas()
    if is_a(series, "polars", "Series") and str(series.dtype).endswith("Int128"):
        series = series.cast(float)  # NumPy has no such type
    if getattr(getattr(series, "dtype", None), "kind", "") == "M" and has_zone(series):
        import pandas as pd  # which would give objects

        return pd.DatetimeIndex(series).tz_convert(None).to_numpy()
    if coded := _coded(series):
        return coded
    cells = np.asarray(series.to_numpy() if hasattr(series, "to_numpy") else series)
    if cells.ndim > 1:  # polars' arrays and structs
        return np.broadcast_to(np.array(None), cells.shape[:1])
    if cells.dtype.kind == "f" and np.isnan(cells[:1]).all() and np.isnan(cells).all():
        return np.broadcast_to("", cells.shape)  # an empty column, as a file may have
    return numbers_if_any(cells) if cells.dtype == object else cells


def _as_objects(series: Any) -> Any:
    """Return a column as pandas has it, if NumPy's types may not hold its labels. Else None."""
    import pandas as pd

    if isinstance(series, list | tuple | np.ndarray):
        plain = isinstance(series, np.ndarray) and (series.dtype != object or series.ndim != 1)
        return None if plain else pd.Series(series, dtype=object)
    if is_a(series, "pandas", "Series", "Index"):
        gaps = series.dtype.kind in "iu" and series.hasnans
        return series if gaps or series.dtype.kind == "O" or has_zone(series) else None
    if is_a(series, "polars", "Series"):
        kind = str(series.dtype).lower()
        gaps = "int" in kind and series.null_count()
        unusual = gaps or "128" in kind or "decimal" in kind or has_zone(series)
        return pd.Series(series.to_list(), dtype=object) if unusual else None
    if is_a(series, "pyarrow", "Array", "ChunkedArray"):
        return _as_objects(series.to_pandas(integer_object_nulls=True))
    return None


def _is_fragile(label: object) -> bool:
    """Whether a label would lose digits or its time zone on the way through NumPy."""
    if isinstance(label, numbers.Integral):
        return abs(int(label)) > 2**53
    return isinstance(label, decimal.Decimal) or getattr(label, "tzinfo", None) is not None


def _distinct_texts(labels: Sequence[Hashable]) -> list[str]:
    """Quote the text that another kind of label is spelt like, as "1" beside 1."""
    others = {plain_label(as_text(label)) for label in labels if not isinstance(label, str)}
    texts = [
        repr(label) if isinstance(label, str) and plain_label(label) in others else as_text(label)
        for label in labels
    ]
    uses = Counter(texts)
    return [text if uses[text] == 1 else repr(own) for text, own in zip(texts, labels, strict=True)]


def labels_of(series: Any) -> Stored | None:
    """Return a column of labels with a text for each, or None if its usual conversion will do."""
    if (objects := _as_objects(series)) is None:
        return None
    own = objects.array
    try:
        codes, found = (own.codes, own.categories) if hasattr(own, "codes") else own.factorize()
    except TypeError:  # a cell cannot be hashed
        return None
    labels = list(found)
    texts = [isinstance(label, str) for label in labels]
    if not any(texts) and not any(map(_is_fragile, labels)):
        return None
    if all(texts):
        return Stored(Coded(codes, np.array([*labels, ""])))  # a missing cell has the code -1
    spellings = _distinct_texts(labels)
    meanings = dict(zip(map(plain_label, spellings), labels, strict=True))
    return Stored(Coded(codes, np.array([*spellings, ""])), meaning=meanings.get)
