"""Scaling functions, and the two ways to extend one: batching and permuting."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .._laws._law import Law
from .._laws._sampling import Sampling
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._errors import InputTypeError, InputValueError
from .._support._types import Array
from ._method import FixedMethod, set_count
from ._registry import counted, nearest, spellings


class ScalingFunction(FixedMethod):
    """A function b of the path. By itself it is the case of one batch."""

    _name: ClassVar[str]
    _powers: ClassVar[tuple[int, ...]] = (2,)  # the p with a known law; the first is the default

    def __str__(self) -> str:
        return ":".join([self._name, *self._words()])

    def _words(self) -> list[str]:
        """Return the options in the spelling."""
        return []

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        return self._batched_scale(path, 1, self._powers[0])

    def _law(self) -> Law:
        return self._batched_law(1, self._powers[0])

    @abstractmethod
    def _batched_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]: ...

    @abstractmethod
    def _batched_law(self, m: int, p: int) -> Law: ...

    def _sample_batched(self, sampling: Sampling, m: int, p: int) -> Law | None:
        return None


class Permutable(ScalingFunction):
    """A scaling function whose permuted form has a known law."""

    def _check_permuted(self, m: int) -> None:
        """Raise if m is past a limit."""

    @abstractmethod
    def _permuted_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]: ...

    @abstractmethod
    def _permuted_law(self, m: int, p: int) -> Law: ...

    @abstractmethod
    def _sample_permuted(self, sampling: Sampling, m: int, p: int) -> Law | None: ...


@dataclass(frozen=True)
class _Wrapper(FixedMethod):
    function: ScalingFunction
    m: int
    _: KW_ONLY
    p: int = None  # type: ignore[assignment]  # resolved on construction
    _prefix: ClassVar[str]
    _takes: ClassVar[type]

    def __post_init__(self) -> None:
        function = self.function
        prefix = self._prefix
        if not isinstance(function, FixedMethod):
            weight = callable(function) and not isinstance(function, type)
            example = "WeightedArea(q)" if weight else "Area()"
            raise InputTypeError(
                f"{type(self).__name__} takes a scaling function such as {example}; "
                f"got {function!r}"
            )
        if not isinstance(function, self._takes):
            known = nearest(str(function), (s for s in spellings() if counted(s)))
            raise InputValueError(
                f"no law is known for a {prefix} {function}; the nearest are {known}"
            )
        set_count(self, "m", 1)
        p = function._powers[0] if self.p is None else self.p
        if p not in function._powers:
            known = " and ".join(
                f"p={k}" if function._words() else f"'{prefix}-{function._name}:{self.m},p={k}'"
                for k in function._powers
            )
            raise InputValueError(
                f"no law is known for a {prefix} {function} with p={p!r}; use {known}"
            )
        object.__setattr__(self, "p", int(p))

    def __str__(self) -> str:
        power = [] if self.p == self.function._powers[0] else [f"p={self.p}"]
        words = ",".join([str(self.m), *power, *self.function._words()])
        return f"{self._prefix}-{self.function._name}:{words}"

    def _segments(self) -> int:
        return self.m

    def _fewest_blocks(self) -> int:
        return self.m * self.function._fewest_blocks()

    def _summary_size(self, steps: int) -> int:
        return self.m * self.function._summary_size(steps // self.m)


class Batched(_Wrapper):
    """Apply a scaling function to each of m batches, and combine the values by a p-norm.

    Parameters
    ----------
    function : Area, WeightedArea, Maximum or StandardizedMaximum
        The scaling function to apply.
    m : int
        The number of equal batches. Each needs two values at least.
    p : {1, 2}, optional
        The maximum takes either, and 1 by default. The others take 2.

    See Also
    --------
    Permuted : Covers better for the same m.

    References
    ----------
    Schruben, "Overview of Standardized Time Series".

    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> import stskernels as sts
    >>> print(sts.Batched(sts.Maximum(), 4, p=2))
    batched-maximum:4,p=2
    """

    _prefix = "batched"
    _takes = ScalingFunction

    def _fewest_values(self) -> int:
        return 2 * self.m

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        return self.function._batched_scale(path, self.m, self.p)

    def _law(self) -> Law:
        return self.function._batched_law(self.m, self.p)

    def _sampled_law(self, sampling: Sampling) -> Law | None:
        return self.function._sample_batched(sampling, self.m, self.p) if self.m > 1 else None


class Permuted(_Wrapper):
    """Apply a scaling function to all m! orders of m segments, and combine the values by a p-norm.

    Parameters
    ----------
    function : Area, WeightedArea, Maximum or StandardizedMaximum
        The scaling function to apply.
    m : int
        The number of equal segments; at most 16 for the two maxima.
    p : {1, 2}, optional
        The maximum takes either, and 1 by default. The others take 2.

    See Also
    --------
    Batched : Takes each segment by itself.

    References
    ----------
    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Calvin and Nakayama, "Permuted Weighted Area Estimators", Winter Simulation Conference, 2004.

    Examples
    --------
    >>> import stskernels as sts
    >>> print(sts.Permuted(sts.WeightedArea(), 5))
    permuted-weighted-area:5
    """

    function: Permutable
    _prefix = "permuted"
    _takes = Permutable

    def __post_init__(self) -> None:
        super().__post_init__()
        self.function._check_permuted(self.m)

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        if self.m == 1:
            return self.function._scale(path)
        return self.function._permuted_scale(path, self.m, self.p)

    def _law(self) -> Law:
        return self.function._law() if self.m == 1 else self.function._permuted_law(self.m, self.p)

    def _sampled_law(self, sampling: Sampling) -> Law | None:
        return self.function._sample_permuted(sampling, self.m, self.p) if self.m > 1 else None
