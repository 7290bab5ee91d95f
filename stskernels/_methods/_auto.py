"""The default method."""

from dataclasses import dataclass

from .._trace._path import Path
from .._trace._schedule import Steps
from ._batch_means import BatchMeans
from ._method import Estimate, Method


@dataclass(frozen=True)
class Auto(Method):
    """Ten batch means."""

    def __str__(self) -> str:
        return "auto"

    def _estimate(self, path: Path, level: float) -> Steps[Estimate]:
        return BatchMeans(min(10, path.trace.steps))._estimate(path, level)
