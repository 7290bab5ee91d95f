"""The labels of a study's groups, with the types that they had in the data."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import suppress

from .._inputs._quantities import Heading
from .._support._errors import InputValueError
from .._support._wording import listing

Key = tuple[Hashable, ...]  # a group's label at each level


def _numbers_if_all(texts: Collection[str]) -> Callable[[str], Hashable]:
    """Return the type of labels that were read as text. No two may become one."""
    for kind in (int, float):
        with suppress(ValueError):
            numbers = {kind(text) for text in texts}
            if len(numbers) == len(texts) and all(map(math.isfinite, numbers)):
                return kind
    return _BY_KIND["b"] if {text.lower() for text in texts} <= {"true", "false"} else str


def _date(text: str) -> Hashable:
    import pandas as pd

    return pd.Timestamp(text)


_BY_KIND: dict[str, Callable[[str], Hashable]] = {
    "i": int,
    "u": int,
    "f": float,
    "b": lambda text: text.lower() == "true",
    "M": _date,
}


def keys_of(headings: Sequence[Heading]) -> tuple[list[str], list[Key]]:
    """Return the names of the levels, and each quantity's labels with the types that they had."""
    texts: dict[str, set[str]] = {}  # by level, of those labels that were cells of a text file
    for heading in headings:
        for label in heading.labels:
            texts.setdefault(label.name, set()).update([] if label.kind else [label.text])
    guessed = {name: _numbers_if_all(own) for name, own in texts.items()}
    several = any(heading.file is not None for heading in headings)
    keys = []
    for heading in headings:
        own = {}
        for name, text, kind, value in heading.labels:
            parse = _BY_KIND.get(kind, str) if kind else guessed[name]
            own[name] = value if kind == "O" and value is not None else parse(text)
        file = [heading.item.label] if several and heading.item else []
        keys.append((*file, *(own.get(name, "") for name in texts)))
    return [*(["file"] if several else []), *texts], keys


def in_order(keys: Sequence[Key]) -> list[int]:
    """Return the places of the keys, so that each level's labels come as they first appeared."""
    ranks = [
        {label: k for k, label in enumerate(dict.fromkeys(own))} for own in zip(*keys, strict=True)
    ]
    return sorted(
        range(len(keys)), key=lambda k: [r[x] for r, x in zip(ranks, keys[k], strict=True)]
    )


def shown(key: Key) -> Hashable:
    return key[0] if len(key) == 1 else key


def baseline_among(keys: Sequence[Key], baseline: object) -> Key:
    """Find the baseline by its label, or else by how the label is written."""
    if baseline is None:
        return keys[0]
    wanted = tuple(baseline) if isinstance(baseline, tuple | list) else (baseline,)
    written = ",".join(map(str, wanted)).replace(", ", ",")
    for matches in (
        lambda key: key in (wanted, (wanted,)),
        lambda key: ",".join(map(str, key)).replace(", ", ",") == written,
        lambda key: [f"{x:g}" if isinstance(x, float) else x for x in key] == written.split(","),
    ):
        if found := next(filter(matches, keys), None):
            return found
    known = listing(repr(shown(key)) for key in keys)
    raise InputValueError(f"the baseline {baseline!r} is not one of the systems, which are {known}")
