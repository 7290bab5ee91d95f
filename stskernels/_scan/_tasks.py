"""Divide a pass over a trace into a task for each chunk that it must read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..kernels._steps import WANTED
from ._sweep import Sweep
from ._trace import Trace


class Task(NamedTuple):
    """One chunk's share of a pass."""

    lo: int
    hi: int
    sweeps: list[Sweep]
    places: list[tuple[int, int]]  # for each sweep: which one of the pass it is, and its first cell

    def lagged(self) -> dict[int, tuple[int, int]]:
        return {s.lag: (max(self.lo - s.lag, 0), self.hi - s.lag) for s in self.sweeps if s.lag}


def plan_tasks(trace: Trace, sweeps: Sequence[Sweep]) -> list[Task]:
    tasks = [Task(lo, hi, [], []) for lo, hi in zip(trace.bounds, trace.bounds[1:], strict=False)]
    for k, sweep in enumerate(sweeps):
        los = np.searchsorted(sweep.cuts[1:-1], trace.marks[:-1], side="right")
        his = np.searchsorted(sweep.cuts[:-1], trace.marks[1:], side="left")
        his = np.maximum(los, his)
        busy = np.arange(len(tasks))
        if sweep.state is not None:
            wanted = np.concatenate([[0], np.cumsum(sweep.state[:, :, WANTED].any(axis=1))])
            busy = np.flatnonzero(wanted[his] > wanted[los])
        for i, lo, hi in zip(busy.tolist(), los[busy].tolist(), his[busy].tolist(), strict=True):
            tasks[i].sweeps.append(sweep.between(lo, hi))
            tasks[i].places.append((k, lo))
    return [task for task in tasks if task.sweeps]
