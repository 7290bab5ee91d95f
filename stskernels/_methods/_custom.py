"""A user's own scaling function, on a grid of equal cells."""

import functools
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numba.extending import is_jitted

from .._laws._at_first_use import Drawer
from .._laws._law import Law
from .._scan._passes import Steps
from .._scan._path import StandardizedPath
from .._support._errors import InputTypeError, InputValueError
from .._support._threads import ordered_map
from .._support._types import Array
from ..kernels._grid import apply_compiled, reordered_paths, stretched_batches
from ._method import set_count
from ._order_subsets import order_table
from ._wrappers import Batched, Reorderable, ScalingFunction

_AT_ONCE = 2**16  # points of paths, which stay in the second cache
_PYTHON_CALL = 2000  # takes as long as so many points of a compiled function
_PROBES = 32  # paths on which a function is tried
_FACTORS = (0.37, 1e-3, 1e3)
_MOST_CELLS = 2**16
_ROUNDING = 1e-15  # of the spread
# Stores some paths for each row of rises: those from the given one on, as many as there is room for
Layout = Callable[[Array, int, Array], None]


def _bridges(rng: np.random.Generator, count: int, cells: int) -> Array:
    """Return the rises of Gaussian bridges, each with a sum of squares of 1."""
    rises = rng.standard_normal((count, cells))
    rises -= rises.mean(axis=1, keepdims=True)
    rises /= np.sqrt(np.einsum("dc,dc->d", rises, rises))[:, None]
    return rises


def _controls(rises: Array, m: int) -> list[Array]:
    """Return sums of squares that correlate with most scales, minus their known means.

    One is of the rises of the m segments, and one of the paths within them, without their chords.
    """
    count, cells = rises.shape
    each = cells // m
    climbs = rises.reshape(count, m, each).cumsum(axis=2)
    ends = climbs[:, :, -1]
    within = climbs - ends[:, :, None] * (np.arange(1, each + 1) / each)
    between = np.einsum("dj,dj->d", ends, ends) - (m - 1) * each / (cells - 1)
    inside = np.einsum("djc,djc->d", within, within) - m * (each**2 - 1) / 6 / (cells - 1)
    if each == 1 or cells == 2:  # then neither varies
        return []
    return [inside] if m == 1 else [inside, between]


def _in_orders(table: Array, rises: Array, first: int, out: Array) -> None:
    reordered_paths(rises, table[first : first + out.shape[1]], out)


def _in_batches(rises: Array, first: int, out: Array) -> None:
    stretched_batches(rises, out)


@dataclass(frozen=True)
class CustomScaling(ScalingFunction, Reorderable):
    """Your own scaling function of the path, to use alone, or in `Batched` or `Permuted`.

    The data are read once, into the sums of equal cells of time. The law is sampled on the same
    grid when it is first needed, from a fixed seed. `critical_value_table` gives its error.

    Parameters
    ----------
    b : callable
        Takes an array with the path at the ``cells + 1`` ends of the cells, which starts and ends
        at 0, and gives a number. That must be positive, and homogeneous: ``b(2 * x) == 2 * b(x)``.
        A batch comes as a bridge of its own, drawn straight between its ends of cells, in as long
        an array. A function from ``numba.njit`` runs inside the kernels, many times as fast.
    cells : int, default 240
        The m of `Batched` or `Permuted` must divide it. Each cell should be long beside the
        trace's correlation time, or else `b` should not depend on fine detail.

    Raises
    ------
    ValueError, TypeError
        If `b` is not positive or not homogeneous on some trial paths, or later on any path.

    See Also
    --------
    Permuted : Narrows the interval.
    critical_value_table : Compares its width with that of other methods.

    References
    ----------
    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> spread = sts.CustomScaling(np.ptp, cells=4)
    >>> round(sts.interval([6, 2, 1, 3], sts.Permuted(spread, 2)).scale, 4)
    0.75
    """

    b: Callable[[Array], float]
    _: KW_ONLY
    cells: int = 240
    # They are pickled with it, so that no worker need sample them again.
    _laws: dict[str, Law] = field(default_factory=dict, init=False, repr=False, compare=False)

    _name = "custom"
    _powers = (2, 1)

    def __post_init__(self) -> None:
        if not callable(self.b) or isinstance(self.b, type):
            raise InputTypeError(f"b must be a function of the path; got {self.b!r:.60}")
        set_count(self, "cells", 2)
        if self.cells > _MOST_CELLS:
            raise InputValueError(f"cells must be at most {_MOST_CELLS:,}; got {self.cells:,}")
        self._try_out()

    def __hash__(self) -> int:
        return hash((type(self.b), self.cells))  # a callable object may have no hash

    def _words(self) -> list[str]:
        name = getattr(self.b, "__name__", type(self.b).__name__).strip("<>")
        return [f"b={name},cells={self.cells}"]

    def _try_out(self) -> None:
        rises = _bridges(np.random.default_rng(0), _PROBES, self.cells)
        paths = np.empty((_PROBES, 1, self.cells + 1))
        reordered_paths(rises, order_table(1, None), paths)
        values, *scaled = (self._tried(paths[:, 0] * factor) for factor in (1, *_FACTORS))
        if 4 * np.count_nonzero(values) < _PROBES:
            raise InputValueError("b must be positive, but it gave 0 for most trial paths")
        for factor, own in zip(_FACTORS, scaled, strict=True):
            k = int(np.argmax(abs(own - factor * values)))
            if abs(own[k] - factor * values[k]) > 1e-5 * factor * values.max():
                raise InputValueError(
                    f"b must be homogeneous, so that b(a * x) is a * b(x); for a = {factor} it "
                    f"gave {own[k]:.6g}, and not {factor * values[k]:.6g}. Take the root of a sum "
                    "of squares, and add no constant"
                )

    def _tried(self, paths: Array) -> Array:
        """Call `b` from Python, so that a mistake in it is explained."""
        values = []
        for path in paths:
            try:
                value = self.b(path)
            except Exception as error:
                raise InputValueError(
                    f"b raised {error!r:.300} on a trial path; it must take one array of "
                    f"{self.cells + 1} numbers"
                ) from error
            if np.ndim(value) or np.iscomplexobj(value) or not hasattr(value, "__float__"):
                raise InputTypeError(f"b must give one real number; it gave {value!r:.60}")
            values.append(value)
        return _checked(np.array(values, np.float64))

    def _values(self, paths: Array) -> Array:
        if not is_jitted(self.b):
            return _checked(np.fromiter(map(self.b, paths), np.float64, len(paths)))
        values = np.empty(len(paths))
        apply_compiled(self.b, paths, values)
        return _checked(values)

    def _norms(self, rises: Array, layout: Layout, count: int, piece: int, p: int) -> Array:
        """Return for each row the p-norm of b over `count` paths, of which `piece` come at once."""
        rows = max(_AT_ONCE // (piece * self.cells), 1)

        def norms(block: Array) -> Array:
            total = np.zeros(len(block))
            for first in range(0, count, piece):
                paths = np.empty((len(block), min(piece, count - first), self.cells + 1))
                layout(block, first, paths)
                values = self._values(paths.reshape(-1, self.cells + 1))
                total += (values**p).reshape(len(block), -1).sum(axis=1)
            return (total / count) ** (1 / p)

        blocks = (rises[lo : lo + rows] for lo in range(0, len(rises), rows))
        return np.concatenate(list(ordered_map(norms, blocks, 1)))

    def _over_orders(self, table: Array, p: int, rises: Array) -> Array:
        piece = min(len(table), max(_AT_ONCE // self.cells, 1))
        return self._norms(rises, functools.partial(_in_orders, table), len(table), piece, p)

    def _over_batches(self, m: int, p: int, rises: Array) -> Array:
        return self._norms(rises, _in_batches, m, m, p)

    def _of_data(self, path: StandardizedPath, scale: Callable[[Array], Array]) -> Steps[Array]:
        rises = (yield from path.cell_means(self.cells)) / self.cells
        scales = np.zeros(len(rises))
        moving = abs(rises).max(axis=1) > _ROUNDING  # a function may divide by what is then 0
        if moving.any():
            scales[moving] = scale(rises[moving])
        return scales

    def _drawer(self, name: str, m: int, paths: int, scale: Callable[[Array], Array]) -> Drawer:
        def draw(rng: np.random.Generator, count: int) -> Array:
            size = max(_AT_ONCE // self.cells, 1)
            counts = (min(size, count - lo) for lo in range(0, count, size))
            blocks = (_bridges(rng, own, self.cells) for own in counts)
            drawn = np.vstack([np.column_stack([scale(z), *_controls(z, m)]) for z in blocks])
            return drawn / math.sqrt(self.cells)  # the deviation of a cell's rise

        calls = 0 if is_jitted(self.b) else paths * _PYTHON_CALL
        return Drawer(name, draw, self.cells - 1, (paths + 20) * self.cells + calls)

    def _kept_laws(self) -> dict[str, Law]:
        return self._laws

    def _fewest_blocks(self) -> int:
        return 8 * self.cells

    def _summary_size(self, steps: int) -> int:
        return 8 * self.cells

    def _check_reordered(self, m: int) -> None:
        if self.cells % m:
            raise InputValueError(
                f"m = {m} does not divide cells = {self.cells}, so the segments would be unequal; "
                f"give CustomScaling cells={math.ceil(self.cells / m) * m}, or choose another m"
            )

    def _check_batched(self, m: int) -> None:
        self._check_reordered(m)
        if self.cells < 2 * m:
            raise InputValueError(
                f"a batch of one cell has no path; give CustomScaling at least cells={2 * m}"
            )

    def _batched_scale(self, path: StandardizedPath, m: int, p: int) -> Steps[Array]:
        return self._of_data(path, functools.partial(self._over_batches, m, p))

    def _batched_law(self, m: int, p: int) -> Law:
        name = str(self if m == 1 else Batched(self, m, p=p))
        scale = functools.partial(self._over_batches, m, p)
        return self._law_at_first_use(self._drawer(name, m, m, scale))

    def _scale_over(self, path: StandardizedPath, table: Array, p: int) -> Steps[Array]:
        return self._of_data(path, functools.partial(self._over_orders, table, p))

    def _drawer_over(self, name: str, table: Array, p: int) -> Drawer:
        scale = functools.partial(self._over_orders, table, p)
        return self._drawer(name, table.shape[1], len(table), scale)


def _checked(values: Array) -> Array:
    """A value may be 0, as a maximum on a grid is for a path that never rises."""
    if not 0 <= values.min() <= values.max() < np.inf:
        bad = values[~((values >= 0) & (values < np.inf))][0]
        raise InputValueError(
            f"b must be positive and finite, but it gave {bad:.6g} for a path; take an absolute "
            "value or the root of a square"
        )
    return values
