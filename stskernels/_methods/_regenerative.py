"""The classical regenerative estimator."""

import math
from dataclasses import dataclass

from .._laws._law import Law, Normal
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._doubts import Doubt
from .._support._errors import InputValueError
from .._support._types import Array
from ._method import FixedMethod, MethodAnswer, constants

FEWEST_CYCLES = 30  # the law takes the cycles' variance as known
_MOST_PULL = 3.0  # standard errors by which the unfinished ends may move the mean
_LOOSE_ENDS = Doubt(
    "unsettled",
    "the values before the first visit to the state, or after the last, move the mean by more "
    "than the cycles explain; drop a warm-up with discard, run longer, or check that the run keeps "
    "returning",
)


def _state(word: str) -> float:
    try:
        if math.isfinite(state := float(word)):
            return state
    except ValueError:
        pass
    raise InputValueError(
        f"the state must be a finite number, as in 'regenerative:state=0'; got {word!r}"
    )


@dataclass(frozen=True)
class Regenerative(FixedMethod):
    """The standard error of a ratio, from the cycles that start at each value equal to `state`."""

    state: float = 0.0
    _options = {"state": _state}  # noqa: RUF012
    _blocks_per_segment = 0  # no number of blocks would do, and `_cycles` says why

    def __str__(self) -> str:
        return f"regenerative:state={repr(self.state + 0.0).removesuffix('.0')}"

    def _law(self) -> Law:
        return Normal()

    def _cycles(self, path: StandardizedPath) -> Steps[tuple[Array, Array]]:
        trace = path.trace
        if trace.source.made_of:
            raise InputValueError(
                f"{self} must see each visit to the state, which {trace.source.made_of} do not "
                "show; use another method, or give the trace itself to interval"
            )
        counts, ratios, errors = yield from path.cycles(self.state)
        few = (counts < FEWEST_CYCLES) & (path.spread > 0)  # a constant has a status of its own
        if few.any():
            k = int(few.argmax())
            where = f"series {trace.group.start + k}" if trace.source.table else "the trace"
            raise InputValueError(
                f"too few cycles for {self}, which needs at least {FEWEST_CYCLES}; {where} has "
                f"{counts[k]:.0f}. Run longer, name a value that it often takes exactly, or use "
                "'auto'"
            )
        return ratios, errors

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        return (yield from self._cycles(path))[1]

    def _estimate(self, path: StandardizedPath, level: float) -> Steps[MethodAnswer]:
        ratios, errors = yield from self._cycles(path)
        pulled = (abs(ratios) > _MOST_PULL * errors).nonzero()[0].tolist()
        return MethodAnswer(
            errors, *constants(self, level), None, dict.fromkeys(pulled, _LOOSE_ENDS)
        )
