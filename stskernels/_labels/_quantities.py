"""Sort series into quantities: each is a row of a summary, and may have several runs."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._files import Fault, Series
from .._files._table import folded

# What a program says of its own pace: OpenMM's and LAMMPS's names
_is_pace = re.compile(
    r"speed \(ns/day\)|progress \(%\)|time remaining|[st]/cpu|cpuleft|cpuuse",
    re.I,
).fullmatch


class Found(NamedTuple):
    """A series, or the fault that took its place, with the file that it is from."""

    file: str | None
    item: Series | Fault

    @property
    def place(self) -> str:
        group = self.item.group
        return ", ".join(filter(None, [self.file, group])) or "the only run"


@dataclass
class Quantity:
    file: str | None
    group: str | None
    name: str
    runs: list[Found] = field(default_factory=list)


def is_no_measurement(item: Series | Fault) -> bool:
    """Whether a table's column is a counter, a clock or a setting. Stan's settings end in __."""
    name = item.column
    if _is_pace(name) or (name.endswith("__") and name != "lp__"):
        return True
    return isinstance(item, Series) and item.counter


def matching_names(columns: Iterable[tuple[str | None, str]]) -> dict[str, str]:
    """Return, for each (file, column), the name under which it is matched with other files'.

    Letter case is ignored, unless it is all that tells two columns of one file apart.
    """
    columns = set(columns)
    plain = {name: folded(name) for _, name in columns}
    uses = Counter((file, plain[name]) for file, name in columns)
    exact = {name for (_, name), count in uses.items() if count > 1}
    return {name: name if key in exact else key for name, key in plain.items()}


def quantities_of(found: Sequence[Found], *, pool: bool, several: bool = False) -> list[Quantity]:
    """Chains are always pooled. With `pool`, so are `several` files, or else one file's groups."""
    names = matching_names((file, item.column) for file, item in found)
    quantities: dict[tuple[str | None, ...], Quantity] = {}
    for each in found:
        file = each.file
        group = each.item.setting
        column = each.item.column
        if pool:
            file = None
            group = group if several and not each.item.replication else None
        key = file, group, names[column]
        if key not in quantities:
            quantities[key] = Quantity(file, group, column)
        quantities[key].runs.append(each)
    return list(quantities.values())
