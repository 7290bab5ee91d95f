"""The delta method: a user's function of some estimates errs as its linear part does.

Functions of a run's means and of a study's designs both go through here.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._methods._auto import where
from .._support._doubts import Doubt
from .._support._errors import InputError, InputTypeError, InputValueError
from .._support._types import Array
from .._support._wording import listing
from ._outcome import Outcome

_STEP = 0.05  # of an axis, for the differences
_MOST_BEND = 0.75  # of the half-width: how far the function may leave its linear part
_ROUGH = 0.1  # of the reach: by so much the two kinds of slope may differ
_FEW_AXES = 4  # so many leave room for a look between each two, within 12 calls for each
_PROBE_TO_BEND = 0.55  # 1/√3 for a square, and 1/2 for a product
_RELEVANT = 1e-3  # of an element's error: a lesser part of it may be an error of the differences
_MUCH = 0.2  # of its variance
_MILD = ("too-short", "long-memory", "heavy-tailed")  # a drift always counts
_NONLINEAR = Doubt(
    "nonlinear",
    "the function is far from linear across the uncertainty of the means, as near a zero "
    "denominator or an extremum, so the interval does not hold; run several times longer. If it is "
    "a fit, tighten its tolerance",
)
_FLAT = Doubt(
    "constant",
    "the function does not change with the means, so it has no error. If that is not meant: it "
    "gets one number for each trace, so for a variance call variance, or give the squares too",
)
_UNDEFINED = Doubt(
    "invalid",
    "the function is NaN or infinite at the means or very near them, as the logarithm of a "
    "negative mean is; run longer, or leave that element out",
)


class Elements(NamedTuple):
    """How the values of a function are laid out, and what the user calls them."""

    shape: tuple[int, ...] = ()
    labels: Sequence[Hashable] = ()  # the keys of a dict, or the index of a Series
    name: str = ""  # of that Series
    along: str = ""  # and of its index

    @property
    def keys(self) -> Sequence[Hashable]:
        """A label for each element, which is its place if it has no other."""
        if len(self.shape) > 1:
            return list(np.ndindex(self.shape))
        return self.labels or range(math.prod(self.shape))


def _elements_of(value: Any) -> tuple[Any, Elements]:
    if isinstance(value, Mapping):
        return list(value.values()), Elements((len(value),), list(value))
    if hasattr(value, "iloc") and value.ndim == 1:
        names = ("" if name is None else str(name) for name in (value.name, value.index.name))
        return value.to_numpy(), Elements(value.shape, list(value.index), *names)
    return value, Elements(np.shape(value))


class Function:
    """The user's function of an array of estimates, whose failures are explained."""

    def __init__(self, function: Callable[[Array], Any], takes: str) -> None:
        self._function = function
        self._takes = takes
        self.elements: Elements | None = None

    def __call__(self, point: Array, where: str = "near the means") -> Array:
        """Return its values in a row. Only where there are several may some not be finite."""

        def place() -> str:
            return f"{where}, ({listing((f'{x:.6g}' for x in point), 12)})"

        try:
            with np.errstate(all="ignore"):
                value = self._function(point)
        except Exception as error:
            raise InputValueError(
                f"the function raised {error!r} {place()}; it must take {self._takes}, and "
                "be defined and smooth around them"
            ) from error
        try:
            numbers, elements = _elements_of(value)
            numbers = np.asarray(numbers)
            real = numbers.dtype.kind in "biuf" or all(
                hasattr(x, "__float__") for x in numbers.ravel().tolist()
            )
        except ValueError:  # rows of different lengths
            real = False
        if not real or not numbers.size or numbers.shape != elements.shape:
            raise InputTypeError(
                "the function must give one real number, or an array, a dict or a Series of them; "
                f"it gave {value!r:.60} {place()}"
            )
        self.elements = self.elements or elements
        if elements[:2] != self.elements[:2]:
            raise InputValueError(
                f"the function must give the same elements each time; it gave {value!r:.60} "
                + place()
            )
        numbers = numbers.astype(np.float64).ravel()
        if not np.isfinite(numbers).any():
            raise InputValueError(
                f"the function gave {numbers[0]} {place()}; it must be finite and smooth around "
                "them"
            )
        return numbers


def _jacobian(function: Function, point: Array, axes: Array, units: Array) -> Array:
    """Return the slope of each element, in a row. It is NaN where a difference is not finite."""
    arms = axes * units
    # Where an estimate is known to nearly all its digits, a step must still show in them.
    fineness = np.spacing(abs(point)) / np.maximum(abs(arms), 1e-300 * units)
    steps = arms * np.maximum(_STEP, 1e4 * fineness.min(axis=1))[:, None]
    ahead = point + steps
    behind = point - steps
    with np.errstate(invalid="ignore"):
        rises = np.array([function(a) - function(b) for a, b in zip(ahead, behind, strict=True)])
    defined = np.isfinite(rises).all(axis=0)
    runs = (ahead - behind) / units  # as they were rounded
    norms = np.maximum(np.linalg.norm(runs, axis=1, keepdims=True), 1e-300)
    slopes = np.linalg.lstsq(runs / norms, np.where(defined, rises, 0.0) / norms)[0].T / units
    return np.where(defined[:, None], slopes, np.nan)


class LinearMap:
    """A function's values at a point, its slopes, and how far it bends away from them."""

    def __init__(
        self, function: Function, point: Array, units: Array, axes: Array, lengths: Array
    ) -> None:
        """The rows of `axes` are the independent directions in which the point errs, in `units`.

        Each times its entry of `lengths` reaches the edge of the uncertainty.
        """
        self._function = function
        self._point = point
        self._units = units
        value = function(point, "at the means")
        assert function.elements is not None
        self.elements = function.elements
        slopes = np.zeros((value.size, point.size))
        if len(axes):
            slopes = _jacobian(function, point, axes, units)
        self._undefined = ~(np.isfinite(value) & np.isfinite(slopes).all(axis=1))
        self.value = np.where(self._undefined, 0.0, value)
        self.slopes = np.where(self._undefined[:, None], 0.0, slopes)
        self._flat = ~np.logical_or.reduce(self.slopes != 0, axis=1) & bool(len(axes))
        arms = axes * units * lengths[:, None]
        self._known: dict[bytes, Array] = {}
        if len(arms):
            self._smooth_out(arms)
        self.reach = np.hypot.reduce(arms @ self.slopes.T, initial=0.0)
        rounding = 1e-12 * (abs(self.value) + abs(self.slopes) @ abs(point))
        self.bend = np.maximum(self._bend(arms) - rounding, 0.0)

    def _gaps(self, steps: Array) -> Array:
        """Return how far each element leaves its linear part, at each step and at its opposite."""
        both = np.vstack([steps, -steps])
        for step in both:
            if step.tobytes() not in self._known:
                self._known[step.tobytes()] = self._function(self._point + step)
        values = np.array([self._known[step.tobytes()] for step in both])
        gaps = values - self.value - both @ self.slopes.T
        return np.where(np.isfinite(gaps), gaps, np.inf).reshape(2, len(steps), -1)

    def _smooth_out(self, arms: Array) -> None:
        """Take the slopes across the whole uncertainty, where small steps have found only noise.

        So they do in a fit with a loose tolerance.
        """
        try:
            ahead, behind = self._gaps(arms)
        except InputError:
            return
        with np.errstate(invalid="ignore"):
            odd = (ahead - behind) / 2
            rises = arms @ self.slopes.T
            near, across, even = (np.hypot.reduce(x) for x in (rises, rises + odd, ahead + behind))
            rough = (np.hypot.reduce(odd) > np.maximum(even, _ROUGH * near)) & (across < 2 * near)
        if rough.any():
            self.slopes[rough] += (
                np.linalg.lstsq(arms / self._units, odd[:, rough])[0].T / self._units
            )

    def _bend(self, arms: Array) -> Array:
        """Look at the edge of the uncertainty, in a number of places that grows as the axes do."""
        count = len(arms)
        if not count:
            return np.zeros_like(self.value)
        steps = list(arms)
        if count <= _FEW_AXES:
            for a, b in itertools.combinations(arms / math.sqrt(2), 2):
                steps += [a + b, a - b]
        else:  # where each element goes furthest
            moving = np.flatnonzero(self.reach)
            chosen = moving[:: -(-moving.size // (2 * count)) or 1]
            steps += list(self.slopes[chosen] @ arms.T / self.reach[chosen, None] @ arms)
        try:
            bend = abs(self._gaps(np.array(steps))).max(axis=(0, 1))
            if count <= _FEW_AXES:
                return bend
            # Steps along all the axes at once, with random signs, meet every product of two.
            signs = np.random.default_rng(0).choice([-1.0, 1.0], (3 * count // 2, count))
            even = count * self._gaps(signs @ arms / math.sqrt(count)).mean(axis=0)
        except InputError:  # the uncertainty reaches past the function's domain
            return np.full_like(self.value, np.inf)
        return np.maximum(bend, _PROBE_TO_BEND * np.hypot.reduce(even) / math.sqrt(len(even)))

    def inherited(self, doubts: Mapping[int, Doubt]) -> dict[int, Doubt]:
        """Pass the doubts about the estimates on to the elements that depend on them.

        Among many estimates some are doubted by chance, so such doubts count only if they weigh.
        """
        if not doubts:
            return {}
        parts = abs(self.slopes * self._units)
        whole = np.hypot.reduce(parts, axis=1, keepdims=True)
        doubted = sorted(doubts, key=lambda k: (doubts[k].status != "unsettled", k))
        parts = np.divide(parts, whole, out=np.ones_like(parts), where=whole > 0)[:, doubted]
        counted = (parts > _RELEVANT) & ~self._flat[:, None]
        if self._point.size > _FEW_AXES:
            mild = np.array([doubts[k].status in _MILD for k in doubted])
            counted &= ~mild | ((parts**2 @ mild) > _MUCH)[:, None]
        firsts = counted.argmax(axis=1).tolist()
        return {j: doubts[doubted[firsts[j]]] for j in np.flatnonzero(counted.any(axis=1)).tolist()}

    def finish(self, linear: Outcome, inherited: Mapping[int, Doubt], reach: Array) -> Outcome:
        """Turn the intervals on the linear parts, which have this `reach`, into the function's."""
        doubts = {**linear.doubts, **where(self._flat, _FLAT), **inherited}
        for j in np.flatnonzero(self.bend > _MOST_BEND * reach).tolist():
            if j not in doubts or doubts[j].status != "unsettled":
                doubts[j] = _NONLINEAR
        # What the linear part leaves out is a further error, of a sign that is not known.
        wider = np.hypot(1, np.minimum(self.bend, reach) / np.where(reach, reach, 1))
        below, above = linear.arms
        found = linear.with_arms(self.value, wider * below, wider * above)._replace(doubts=doubts)
        return found.without(self._undefined, _UNDEFINED)
