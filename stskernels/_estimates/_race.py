"""Kim and Nelson's sequential elimination, as docs/evidence/selection.md gives it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from .._support._errors import InputValueError, in_run
from .._support._progress import Advance
from .._support._types import Data
from ._live_run import FIRST_LOOK, MOST_DISCARDED, REPLAYED, USABLE, LiveRun
from ._outcome import Outcome, in_turn
from ._ranking import independent_allowances, risk_of_each, wary_arms

_GROWTH = 1.25  # of the runs, from one look to the next


def _trusted(look: Outcome) -> bool:
    found = look.single
    length = found.n + found.discarded
    return found.status in USABLE and found.discarded <= MOST_DISCARDED * length


class Race:
    """The systems' runs, the last look at each, and which of them are still in."""

    def __init__(
        self,
        draws: Sequence[Callable[[int], Data]],
        names: Sequence[str],
        *,
        sign: float,
        indifference: float,
        level: float,
    ) -> None:
        self._names = names
        self._sign = sign
        self._indifference = indifference
        self._risk = risk_of_each(level, len(draws))
        self._runs = {k: LiveRun(draw) for k, draw in enumerate(draws)}
        self.drawn = [0] * len(draws)
        self.looks: dict[int, Outcome] = {}

    @property
    def alive(self) -> list[int]:
        """The systems that are still in, best first."""
        return sorted(self._runs, key=lambda k: -self._sign * self.looks[k].single.mean)

    def _extend(self, n: int, advance: Advance) -> None:
        for k, run in self._runs.items():
            with in_run(f"system {self._names[k]}"):
                run.extend(n)
                if run.replayed:
                    raise InputValueError(REPLAYED.advice)
                if len(sources := run.sources()) > 1:
                    raise InputValueError(
                        "draw must return one series; return only the measure to compare"
                    )
                self.looks[k] = run.look(sources, 0, 1 - 2 * self._risk).outcome
            advance(n - self.drawn[k])
            self.drawn[k] = n

    def _eliminate(self) -> None:
        """Compare the trusted runs only. The others neither leave nor put anyone out."""
        judged = [k for k in self.alive if _trusted(self.looks[k])]
        if len(judged) < 2:
            return
        looks = in_turn([self.looks[k] for k in judged])
        means = self._sign * looks.mean
        # A skewed run is first trusted in a calm spell, when its mean and its error are both low.
        arms = wary_arms(looks, self._sign)
        errors = independent_allowances(*arms) / -special.ndtri(self._risk)
        delta = self._indifference
        h_squared = -2 * math.log(2 * self._risk)
        with np.errstate(over="ignore"):
            margins = np.maximum(h_squared * (errors / delta) * errors - delta, 0) / 2
        # Each is held against those ahead of it, so a tie goes to the first once no margin is left.
        beaten = np.tril(means - means[:, None] >= margins, -1).any(axis=1)
        for k in np.compress(beaten, judged).tolist():
            del self._runs[k]

    def run(self, budget: int, advance: Advance, tell: Callable[[int], object]) -> None:
        """Go on until one is left or `budget` values are drawn. `tell` hears how many are left."""
        n = 0
        wanted = FIRST_LOOK
        while len(self._runs) > 1:
            more = min(wanted - n, (budget - sum(self.drawn)) // len(self._runs))
            if not more:
                return
            n += more
            self._extend(n, advance)
            self._eliminate()
            tell(len(self._runs))
            wanted = math.ceil(n * _GROWTH)
