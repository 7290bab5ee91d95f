"""The variance constant σ² as a result. docs/evidence/variance-constant.md gives the procedure."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .._laws._law import Student
from .._methods._auto import Auto, where
from .._methods._method import FixedMethod, Method
from .._methods._spectrum import CELLS, cosine_powers
from .._scan._ragged_array import Ragged
from .._scan._runs import Runs
from .._support._doubts import CONSTANT, Doubt
from .._support._errors import InputValueError
from .._support._types import Array, Counts
from ..kernels._zero_frequency import heights_at_zero
from ._mean_of_runs import mean_of_runs, pooling_name
from ._outcome import Outcome, build_outcome
from ._pool import record
from ._sample import Sample
from ._statistic import Linearized, Statistic

_MOST_CELLS = 2**14  # of a run
_MOST_IN_ALL = 2**18  # over all the runs, unless they are very many
_BANDS = np.append([0, 4], 8 * 1.6 ** np.arange(32))  # in cosines of all the runs together
_TINY = 1e-30  # of the greatest power
# A fit's cost for each band that it leaves out. The ends heed fits that are warier, too.
_COSTS = np.array([4.0, 2.5])
_CALIBRATION = 0.8  # of the error, since the fits that are averaged share their data
_SHORT_ERROR = 0.1  # the relative error from which the warier fits count in full
_WARY_BELOW = 0.7
_UPPER_GROWTH = 2.0
_MARGIN = 1.2  # by which the squares' error may pass that of normal values by chance
_BURSTS = 2.0  # a run understates the excursions that may come
_PLAUSIBLE = 0.4  # the weight of the power laws
_FEWEST_INDEPENDENT = 40
_MOST_SKEW = 2.0
_MOST_EXCESS = 0.25  # relative error that is due to values which are not normal
_FEW = Doubt(
    "too-short",
    "the run holds too few independent values to show where its correlation ends; run at least 4 "
    "times as long",
    factor=4,
)
_CUT_OFF = Doubt(
    "too-short",
    "the ends of a run cut off enough of its correlation to bias the variance constant, which "
    "may even be 0, as for a cycle; make each run at least 4 times as long, and not more runs",
    factor=4,
)
_BURSTY = Doubt(
    "too-short",
    "a few long excursions carry the variance constant, and larger ones may not have come yet; run "
    "at least 4 times as long",
    factor=4,
)
_LONG_MEMORY = Doubt(
    "long-memory",
    "the correlation fades too slowly for the run to show its end, so the variance constant may be "
    "far larger, or may not exist; run many times longer, and see whether the estimate grows",
)


def _degrees_of(method: Method, runs: int) -> int:
    """Return those of a named method's own estimate of σ²."""
    if runs > 1:
        return 2 * runs - 1 if pooling_name(method, runs) == "pooled" else runs - 1
    if isinstance(method, FixedMethod) and isinstance(law := method._law(), Student):
        return law.degrees
    raise InputValueError(
        f"{method} gives no interval on the variance constant, since its law is not Student's, so "
        "its estimate is no χ²; use 'auto', or a method such as 'batch-means:20'"
    )


def _with_ends(like: Outcome, estimate: Array, low: Array, high: Array, error: Array) -> Outcome:
    underflow = (low < np.finfo(float).tiny) & (like.standard_error > 0)
    if not np.isfinite(high).all() or underflow.any():
        raise InputValueError("the variance constant is beyond the range of float64; change units")
    found = build_outcome(
        mean=estimate,
        scale=error,
        standard_error=error,
        critical_value=(high - low) / 2 / np.where(error, error, 1),
        level=like.level,
        method=like.method,
        n=like.n,
        discarded=like.discarded,
        doubts=like.doubts,
    )
    return found._replace(low=low, high=high)


class _ByMethod(Linearized):
    """A method's squared standard error, times the length, is σ² times χ² over its degrees."""

    smooth = False

    def __init__(self, runs: Runs, method: Method, superchains: Counts | None) -> None:
        super().__init__(runs)
        self._degrees = _degrees_of(method, runs.count)
        if superchains is not None:
            self._degrees = int(superchains.max())

    @np.errstate(over="ignore")
    def finish(self, means: Outcome, method: Method) -> Outcome:
        estimate = self.runs.duration.sum(axis=0) * means.standard_error**2
        risk = (1 - means.level) / 2
        low, high = estimate * self._degrees / special.chdtri(self._degrees, [[risk], [1 - risk]])
        return _with_ends(means, estimate, low, high, estimate * np.sqrt(2 / self._degrees))


def _cell_counts(runs: Runs) -> Counts:
    """Give the runs of a series cells of about one width."""
    longest = runs.duration / runs.duration.max(axis=0)
    most = np.clip(_MOST_IN_ALL / longest.sum(axis=0), CELLS, _MOST_CELLS)
    return np.minimum(np.maximum(np.round(most * longest), 2), runs.steps).astype(np.int64)


def _bands(cells: Ragged, shares: Array, gaps: Array) -> tuple[Array, Array, Array]:
    """Return the place, the mean power and the degrees of freedom of each series' bands.

    A power estimates the variance of the overall mean. Those of the runs' means come first.
    """
    sums = np.empty((3, shares.size, _BANDS.size - 1))
    for rows, table in cells.tables():
        count = table.shape[1]
        own = shares.ravel()[rows, None]
        edges = np.minimum(_BANDS * own + 1e-9, count - 1).astype(np.int64)
        places = np.sin(np.pi / 2 * np.arange(count) / count) ** 2
        powers = cosine_powers(table)
        powers[:, 0] = 0.0
        sums[0, rows] = np.diff(places.cumsum()[edges])
        sums[1, rows] = np.diff(np.take_along_axis(powers.cumsum(axis=1), edges, axis=1)) * own
        sums[2, rows] = np.diff(edges)
    of_means = np.zeros((3, gaps.shape[1], 1))
    of_means[1, :, 0] = (shares * gaps**2).sum(axis=0)
    of_means[2] = len(shares) - 1
    bands = np.dstack([of_means, sums.reshape(3, *shares.shape, -1).sum(axis=1)])
    filled_first = np.argsort(bands[2] == 0, axis=1, kind="stable")
    places, powers, degrees = np.take_along_axis(bands, filled_first[None], axis=2)
    powers /= np.maximum(degrees, 1)
    floor = np.maximum(_TINY * powers.max(axis=1, keepdims=True), _TINY**2)
    return places / np.maximum(degrees, 1), np.maximum(powers, floor), degrees


def _moments(cells: Ragged, shares: Array) -> tuple[Array, Array]:
    """Return the variance of each series' cells, and their squared skewness."""
    weights = shares / cells.sizes.reshape(shares.shape)
    squares = cells.values**2
    second, third = (
        (weights * cells.totals(powers).reshape(shares.shape)).sum(axis=0)
        for powers in (squares, squares * cells.values)
    )
    second = np.maximum(second, _TINY)
    return second, third**2 / second**3


def _normal_error(means: Ragged, counts: Counts) -> Array:
    """Return the relative error of the mean square of these batch means, if they are normal."""
    products = []
    for lag in range(3):
        lagged = np.roll(means.values, lag)
        lagged[np.arange(lagged.size) < means.repeated(means.starts + lag)] = 0.0
        products.append(means.totals(means.values * lagged).reshape(counts.shape).sum(axis=0))
    correlations = np.array(products[1:]) / np.maximum(products[0], _TINY)
    return np.sqrt(2 * (1 + 2 * (correlations**2).sum(axis=0)) / counts.sum(axis=0))


class _FromSpectrum(Linearized):
    """Its runs are squared batch means, which show how far σ² errs beyond normal theory."""

    smooth = False

    def __init__(self, runs: Runs) -> None:
        cells, means, spreads = runs.cell_means(_cell_counts(runs))
        gaps = runs.gaps_to_overall(means)
        unit = np.maximum(spreads, abs(gaps)).max(axis=0)
        self._varies = unit > 0
        unit[~self._varies] = 1.0
        gaps /= unit
        cells = cells._replace(values=cells.values * cells.repeated(spreads / unit))
        shares = runs.shares
        fits = np.empty((2, 3, runs.series))
        heights_at_zero(*_bands(cells, shares, gaps), _COSTS, fits)
        (height, wary_height), (variance, _), _ = fits.swapaxes(0, 1)
        self._error, self._wary_error = _CALIBRATION * np.sqrt(fits[:, 1] + fits[:, 2])
        self._wary_rise = wary_height - height
        with np.errstate(over="ignore"):
            self._estimate = np.exp(height) * unit * runs.duration.sum(axis=0) * unit

        cells.values[:] += cells.repeated(gaps)
        self._stand_ins = runs.of_cells(cells)
        sizes = cells.sizes.reshape(shares.shape)
        of_cells, squared_skew = _moments(cells, shares)
        independent = of_cells / np.exp(height)
        fewest = _FEWEST_INDEPENDENT * (1 + np.minimum(squared_skew, _MOST_SKEW**2))
        # The ends of the runs cut off some correlation. This is the share that it costs AR(1).
        memory = sizes.sum(axis=0) / independent
        bias = abs(memory - 1 / memory) / 2 / sizes.mean(axis=0)
        self._lacks = where(bias > self._error, _CUT_OFF) | where(independent < fewest, _FEW)
        # So many batches would give σ² as precisely as the fit does.
        batches = np.clip(np.round(2 / variance * shares), 1, sizes).astype(np.int64)
        squares = cells.regrouped(batches)
        self._normal_error = _normal_error(squares, batches)
        squares.values[:] **= 2
        super().__init__(runs.of_cells(squares.regrouped(np.minimum(sizes, CELLS))))

    def _excess(self, squares: Outcome, normal: float) -> tuple[Array, Array, Array]:
        """Return what the squares' relative error and arms have beyond those of normal values."""
        relative = np.array([squares.standard_error, *squares.arms]) / np.maximum(
            squares.mean, _TINY
        )
        usual = _MARGIN * self._normal_error * np.array([[1], [normal], [normal]])
        error, below, above = np.sqrt(np.maximum(relative**2 - usual**2, 0))
        return error, below, above

    def _may_remember(self) -> Array:
        """An interval on the mean allows for long memory, so it can wait for firmer signs of it."""
        runs = self._stand_ins
        weights = record(runs).signs.long_memory.reshape(runs.count, -1)
        return (runs.shares * weights).sum(axis=0) > _PLAUSIBLE

    @np.errstate(over="ignore")
    def finish(self, means: Outcome, method: Method) -> Outcome:
        normal = float(special.ndtri((1 + means.level) / 2))
        error = self._error
        excess, more_below, more_above = self._excess(means, normal)
        # A short run is more likely to miss a slow part than to see one that is not there.
        arm = normal * error
        wary = normal * self._wary_error
        heeded = np.minimum(error / _SHORT_ERROR, 1) ** 2
        further = np.array([_WARY_BELOW * wary - self._wary_rise, wary + self._wary_rise]) - arm
        below, above = arm + heeded * np.maximum(further, 0)
        below *= 1 + error
        above *= 1 + _UPPER_GROWTH * error
        below = np.hypot(below, more_below)
        above = np.hypot(above, _BURSTS * more_above)
        estimate = self._estimate * self._varies
        ends = estimate * np.exp([-below, np.minimum(above, 30)])
        found = _with_ends(means, estimate, ends[0], ends[1], estimate * np.hypot(error, excess))

        doubts = where(excess > _MOST_EXCESS, _BURSTY)
        doubts |= self._lacks
        (of_values,) = mean_of_runs(self._stand_ins, [method], means.level)
        doubts |= where(self._may_remember() & (error > _SHORT_ERROR), _LONG_MEMORY)
        for k, doubt in of_values.doubts.items():
            doubts[k] = _LONG_MEMORY if doubt.status == "long-memory" else doubt
        return found._replace(doubts=doubts | where(~self._varies, CONSTANT), notes=of_values.notes)


def _linearize(sample: Sample, methods: Sequence[Method]) -> Linearized:
    runs = sample.on_a_line()
    if runs.independent:
        raise InputValueError(
            "each run is one number, so there is no correlation in time; ask for the 'variance'"
        )
    if isinstance(methods[0], Auto):
        return _FromSpectrum(runs)
    return _ByMethod(runs, methods[0], sample.superchains)


VARIANCE_CONSTANT = Statistic("variance-constant", _linearize, 4 * _MOST_CELLS)
