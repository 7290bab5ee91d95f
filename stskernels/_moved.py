"""Let old pickles find the classes that have moved, since a pickle names each class's module."""

import importlib
import sys
from types import ModuleType

# For each module that is gone: its classes, and where each is now
_MOVED = {
    "_accumulator": {"Accumulator": "_api._accumulator.Accumulator"},
    "_bias": {"BiasTest": "_result.BiasTest"},
    "_engine._selection": {"Selection": "_result.Selection"},
    "_methods._absolute_maximum": {"AbsoluteMaximum": "_methods._maximum.AbsoluteMaximum"},
    "_methods._orthonormal_area": {"OrthonormalArea": "_methods._area.OrthonormalArea"},
    "_methods._overlapping_area": {
        "OverlappingArea": "_methods._windows.OverlappingArea",
        "OverlappingWeightedArea": "_methods._windows.OverlappingWeightedArea",
    },
    "_methods._standardized_maximum": {
        "StandardizedMaximum": "_methods._maximum.StandardizedMaximum"
    },
    "_trace._summary": {"Summary": "_scan._block_sums.BlockSums"},
    "kernels._weight": {"Weight": "kernels._area_weight.Weight"},
}


class _OldModule(ModuleType):
    """A stand-in that loads nothing until a pickle asks for one of its classes."""

    def __getattr__(self, name: str) -> type:
        classes = _MOVED[self.__name__.partition(".")[2]]
        if name not in classes:
            raise AttributeError(name)
        module, _, new_name = classes[name].rpartition(".")
        return getattr(importlib.import_module(f"{__package__}.{module}"), new_name)


def register_old_modules() -> None:
    for old in _MOVED:
        name = f"{__package__}.{old}"
        sys.modules[name] = _OldModule(name)
