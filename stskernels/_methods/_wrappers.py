"""Scaling functions, and the two ways to extend one: batching and permuting."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, cast

from .._laws._at_first_use import Drawer, sample_law
from .._laws._law import Law
from .._laws._sampling import Sampling
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._checks import integer
from .._support._errors import InputTypeError, InputValueError
from .._support._types import Array
from ._method import FixedMethod, set_count
from ._order_subsets import MOST_ORDERS, BuiltIn, check_listed, has_more_orders, order_table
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

    def _check_batched(self, m: int) -> None:
        """Raise if the run cannot be cut into m batches."""


class Reorderable(FixedMethod):
    """A function of the path that can be averaged over any list of orders."""

    _name: ClassVar[str]
    _powers: ClassVar[tuple[int, ...]] = (2,)
    _built_in: ClassVar[BuiltIn]

    def _words(self) -> list[str]:
        return []

    def _check_reordered(self, m: int) -> None:
        """Raise if the run cannot be cut into m segments."""

    def _measured_segments(self, path: StandardizedPath, m: int) -> Steps[Array]:
        """Return what `_built_in` needs to know of each segment."""
        raise NotImplementedError

    def _scale_over(self, path: StandardizedPath, table: Array, p: int) -> Steps[Array]:
        segments = yield from self._measured_segments(path, table.shape[1])
        return self._built_in.norms(segments, table)[:, p - 1]

    def _drawer_over(self, name: str, table: Array, p: int) -> Drawer:
        return self._built_in.drawer(name, table, p, self._law())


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
    _takes: ClassVar[tuple[type, ...]]

    def __post_init__(self) -> None:
        function = self.function
        prefix = self._prefix
        if not isinstance(function, FixedMethod):
            weight = callable(function) and not isinstance(function, type)
            example = "CustomScaling(b), or WeightedArea(q) for a weight" if weight else "Area()"
            raise InputTypeError(
                f"{type(self).__name__} takes a scaling function such as {example}; "
                f"got {function!r}"
            )
        if not isinstance(function, self._takes):
            known = nearest(str(function), (s for s in spellings() if counted(s)))
            raise InputValueError(
                f"no critical values are known for a {prefix} {function}; the nearest are {known}"
            )
        set_count(self, "m", 1)
        p = function._powers[0] if self.p is None else self.p
        if p not in function._powers:
            known = " and ".join(
                f"p={k}" if function._words() else f"'{prefix}-{function._name}:{self.m},p={k}'"
                for k in function._powers
            )
            raise InputValueError(
                f"no critical values are known for a {prefix} {function} with p={p!r}; use {known}"
            )
        object.__setattr__(self, "p", int(p))

    def __str__(self) -> str:
        power = [] if self.p == self.function._powers[0] else [f"p={self.p}"]
        words = ",".join([str(self.m), *power, *self._own_words(), *self.function._words()])
        return f"{self._prefix}-{self.function._name}:{words}"

    def _own_words(self) -> list[str]:
        return []

    def _segments(self) -> int:
        return self.m

    def _fewest_blocks(self) -> int:
        return max(self.m * self.function._blocks_per_segment, self.function._fewest_blocks())

    def _summary_size(self, steps: int) -> int:
        return self.m * self.function._summary_size(steps // self.m)


class Batched(_Wrapper):
    """Apply a scaling function to each of m batches, and combine the values by a p-norm.

    Parameters
    ----------
    function : Area, WeightedArea, Maximum, StandardizedMaximum or CustomScaling
        The scaling function to apply.
    m : int
        The number of equal batches. Each needs two values at least.
    p : {1, 2}, optional
        The maximum takes either, and 1 by default. A custom function takes either, and 2 by
        default. The others take 2.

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
    _takes = (ScalingFunction,)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.function._check_batched(self.m)

    def _fewest_values(self) -> int:
        return 2 * self.m

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        return self.function._batched_scale(path, self.m, self.p)

    def _law(self) -> Law:
        return self.function._batched_law(self.m, self.p)

    def _sampled_law(self, sampling: Sampling) -> Law | None:
        return self.function._sample_batched(sampling, self.m, self.p) if self.m > 1 else None


@dataclass(frozen=True)
class Permuted(_Wrapper):
    """Apply a scaling function to the orders of m segments, and combine the values by a p-norm.

    Parameters
    ----------
    function : Area, WeightedArea, Maximum, StandardizedMaximum or CustomScaling
        The scaling function to apply.
    m : int
        The number of equal segments. Without `orders`, it is at most 16 for the two maxima, and
        at most 8 for a custom function.
    p : {1, 2}, optional
        The maximum takes either, and 1 by default. A custom function takes either, and 2 by
        default. The others take 2.
    orders : int, optional
        Average over so many of the m! orders, and not over all. The subset is the same in every
        release and on every machine, and its law is sampled at first use. 128 do nearly as well as
        all. The areas take none, since all their orders cost no more than one.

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
    >>> print(sts.Permuted(sts.Maximum(), 40, orders=128))
    permuted-maximum:40,orders=128
    """

    function: Permutable
    _: KW_ONLY
    orders: int | None = None

    _prefix = "permuted"
    _takes = (Permutable, Reorderable)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.orders is not None:
            object.__setattr__(self, "orders", self._checked_orders())
        if not self._listed:
            self.function._check_permuted(self.m)
            return
        check_listed(str(self.function), self.m, self.orders)
        cast(Reorderable, self.function)._check_reordered(self.m)

    def _checked_orders(self) -> int | None:
        """Return None for a count that takes in every order."""
        if not isinstance(self.function, Reorderable):
            raise InputValueError(
                f"{self.function} takes no orders, since its average over all of them is exact and "
                "costs no more; leave orders out"
            )
        count = integer(self.orders, 1, "orders must be a whole number of at least 1, such as 128")
        if not has_more_orders(self.m, count):
            return None
        if count > MOST_ORDERS:
            raise InputValueError(f"orders must be at most {MOST_ORDERS:,}; got {count:,}")
        return count

    @property
    def _listed(self) -> bool:
        """Whether the orders are visited one by one, for want of a formula for them all."""
        return self.orders is not None or not isinstance(self.function, Permutable)

    def _own_words(self) -> list[str]:
        return [] if self.orders is None else [f"orders={self.orders}"]

    def _drawer(self) -> Drawer:
        table = order_table(self.m, self.orders)
        return cast(Reorderable, self.function)._drawer_over(str(self), table, self.p)

    def _scale(self, path: StandardizedPath) -> Steps[Array]:
        if self.m == 1:
            return self.function._scale(path)
        if self._listed:
            table = order_table(self.m, self.orders)
            return cast(Reorderable, self.function)._scale_over(path, table, self.p)
        return self.function._permuted_scale(path, self.m, self.p)

    def _law(self) -> Law:
        if self.m == 1 or self.orders == 1:
            return self.function._law()
        if self._listed:
            return self.function._law_at_first_use(self._drawer())
        return self.function._permuted_law(self.m, self.p)

    def _sampled_law(self, sampling: Sampling) -> Law | None:
        if self.m == 1:
            return None
        if self._listed:
            return sample_law(self._drawer(), sampling)
        return self.function._sample_permuted(sampling, self.m, self.p)
