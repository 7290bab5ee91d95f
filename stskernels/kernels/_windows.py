"""A polynomial filter slid along the data in O(n), by running sums.

A window of w steps gives A = ∫h(u) dx, where u crosses it from -1 to 1 and h is at most a cubic.
Let h_j be the j-th backward difference of h over one step, and A_j its integral. When the window
moves, A_j gains A_(j+1), gains the step that enters and loses the one that leaves. Rounding grows
like a power of the distance moved, so each cell restarts from exact moments, and no cell is longer
than a window.
"""

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._lanes import LANES, add_to, deviations, full, moving_sums, only_first, store, total
from ._steps import GAIN, SLOPE, WANTED, merge_cuts, one_series

SQUARES, SLIDE_WIDTH = range(2)  # the result of a slide
# After the slots of every state, a slide's has three for each j: A_j, and the weights with which
# a step enters and leaves it.
_SUM, _ENTERING, _LEAVING = range(3, 6)
_EACH = 3


@jit
def _four(state: Array, slot: int) -> tuple[float, float, float, float]:
    return state[slot], state[slot + _EACH], state[slot + 2 * _EACH], state[slot + 3 * _EACH]


@jit
def _substitute(source: Array, shift: float, stretch: float, out: Array) -> None:
    """Write the coefficients of p(shift + stretch·u), for the polynomial p in `source`."""
    count = source.size
    for k in range(count):
        out[k] = source[k]
    for i in range(count - 1):
        for k in range(count - 2, i - 1, -1):
            out[k] += shift * out[k + 1]
    power = 1.0
    for k in range(count):
        out[k] *= power
        power *= stretch


@jit
def window_cuts(n: int, w: int, bounds: Array) -> tuple[Array, Array]:
    """Return the times at which the filter restarts, and cuts that hold their windows whole."""
    regular = np.empty((n - 1) // w + 2)
    for k in range(regular.size):
        regular[k] = min(k * w, n)
    restarts = merge_cuts(regular, bounds)
    earlier = restarts.copy()
    for k in range(earlier.size):
        earlier[k] -= w
    return restarts, merge_cuts(restarts, earlier)


@jit
def _differences(h: Array, du: float) -> Array:
    table = np.zeros((h.size, h.size))
    for k in range(h.size):
        table[0, k] = h[k]
    for j in range(1, h.size):
        for k in range(h.size):
            term = table[j - 1, k]  # by the binomial theorem, so that nothing cancels
            for i in range(k - 1, -1, -1):
                term *= -du * (i + 1) / (k - i)
                table[j, i] += term
    return table


@jit
def plan_slide(
    moments: Array, cuts: Array, restarts: Array, w: int, h: Array, offset: Array, gain: Array
) -> Array:
    """Return the state at each restart, from the centred moments between the cuts."""
    series = moments.shape[1]
    count = h.size
    du = 2 / w
    differences = _differences(h, du)
    local = np.empty(count)
    state = np.zeros((restarts.size, series, _SUM + _EACH * count))
    for j in range(count):
        for slot, side in ((_ENTERING, 1), (_LEAVING, -1)):
            _substitute(differences[j], side - du / 2, du / 2, local)
            weight = local[0] + (local[2] / 3 if count > 2 else 0.0)
            for r in range(restarts.size):
                for s in range(series):
                    state[r, s, slot + _EACH * j] = weight
    back = 0
    for r in range(restarts.size):
        if restarts[r] < w:
            continue
        for s in range(series):
            state[r, s, WANTED] = 1.0
            state[r, s, SLOPE] = offset[s] * gain[s]
            state[r, s, GAIN] = gain[s]
        while cuts[back] < restarts[r] - w:
            back += 1
        c = back
        while cuts[c] < restarts[r]:
            centre = (cuts[c] + cuts[c + 1] - 2 * cuts[back]) / w - 1
            for j in range(count):
                _substitute(differences[j], centre, (cuts[c + 1] - cuts[c]) / w, local)
                for s in range(series):
                    for k in range(count):
                        state[r, s, _SUM + _EACH * j] += local[k] * moments[c, s, k]
            c += 1
    return state


@jit
def slide_sums(
    y: Array, earlier: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """Chunk kernel: ΣA² over the windows that end in each wanted cell, for h = 1.

    `earlier` is the chunk one window back. It is shorter where it would start before the trace.
    """
    missing = y.shape[1] - earlier.shape[1]
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            if not state[c, s, WANTED]:
                continue
            lo = int(cuts[c] - start)
            hi = int(cuts[c + 1] - start)
            gain = state[c, s, GAIN]
            sums = full(state[c, s, _SUM])
            squares = full(0.0)
            carried = (squares, squares, squares)
            for i in range(lo, hi, LANES):
                old = deviations(earlier, s, i - missing, hi - missing, 0.0)
                gains, carried = moving_sums(deviations(y, s, i, hi, old), carried)
                sums += gains * gain  # each lane's window moves on by eight steps
                if hi - i <= LANES:
                    break
                squares += sums * sums
            out[c, s, SQUARES] = total(squares + only_first(sums * sums, (hi - lo - 1) % LANES + 1))


@jit
def slide_column_sums(
    y: Array, earlier: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`slide_sums` in Fortran order: each lane takes a series."""
    new = y.T
    old = earlier.T
    series = y.shape[0]
    missing = y.shape[1] - earlier.shape[1]
    kept = np.zeros((3, 1, series + LANES))
    gains = kept[0]
    sums = kept[1]
    squares = kept[2]
    for c in range(cuts.size - 1):
        if not state[c, 0, WANTED]:
            continue
        for s in range(series):
            gains[0, s] = state[c, s, GAIN]
            sums[0, s] = state[c, s, _SUM]
            squares[0, s] = 0.0
        for i in range(int(cuts[c] - start), int(cuts[c + 1] - start)):
            for s in range(0, series, LANES):
                change = deviations(new, i, s, series, deviations(old, i - missing, s, series, 0.0))
                window = deviations(sums, 0, s, s + LANES, 0.0)
                window += change * deviations(gains, 0, s, s + LANES, 0.0)
                store(sums, 0, s, window)
                add_to(squares, 0, s, window * window)
        for s in range(series):
            out[c, s, SQUARES] = squares[0, s]


@jit
def slide_cubics(
    y: Array, earlier: Array, start: float, cuts: Array, level: Array, state: Array, out: Array
) -> None:
    """`slide_sums` for a filter with four coefficients."""
    missing = y.shape[1] - earlier.shape[1]
    for s in range(y.shape[0]):
        for c in range(cuts.size - 1):
            if not state[c, s, WANTED]:
                continue
            lo = int(cuts[c] - start)
            hi = int(cuts[c + 1] - start)
            entry = state[c, s]
            sums = _four(entry, _SUM)
            squares = full(0.0)
            a0 = full(sums[0])
            a1 = full(sums[1])
            a2 = full(sums[2])
            a3 = full(sums[3])
            c0 = c1 = c2 = c3 = (squares, squares, squares)
            slope = entry[SLOPE]
            gain = entry[GAIN]
            own = level[s]
            entering = _four(entry, _ENTERING)
            leaving = _four(entry, _LEAVING)
            for i in range(lo, hi, LANES):
                new = deviations(y, s, i, hi, own) * gain - slope
                old = deviations(earlier, s, i - missing, hi - missing, own) * gain - slope
                d3 = new * entering[3] - old * leaving[3]
                more, c3 = moving_sums(d3, c3)
                a3 += more
                # Each A_j gains the A_(j+1) of before the step, which is the new one less its gain.
                d2 = new * entering[2] - old * leaving[2] - d3 + a3
                more, c2 = moving_sums(d2, c2)
                a2 += more
                d1 = new * entering[1] - old * leaving[1] - d2 + a2
                more, c1 = moving_sums(d1, c1)
                a1 += more
                more, c0 = moving_sums(new * entering[0] - old * leaving[0] - d1 + a1, c0)
                a0 += more
                if hi - i <= LANES:
                    break
                squares += a0 * a0
            out[c, s, SQUARES] = total(squares + only_first(a0 * a0, (hi - lo - 1) % LANES + 1))


@jit
def total_squares(slid: Array, state: Array) -> Array:
    """Total ΣA² for each series. The first window is the state at the first wanted restart."""
    first = 0
    while not state[first, 0, WANTED]:
        first += 1
    sums = np.empty(slid.shape[1])
    for s in range(sums.size):
        sums[s] = state[first, s, _SUM] ** 2
        for c in range(slid.shape[0]):
            sums[s] += slid[c, s, SQUARES]
    return sums


@jit
def window_sums(y: Array, w: int) -> Array:
    """Sum every window of `w` consecutive values, in O(n) time.

    Parameters
    ----------
    y : ndarray
        The trace.
    w : int
        The length of a window.

    Returns
    -------
    ndarray of shape (len(y) - w + 1,)
        Each sum adds a suffix of one block of w values to a prefix of the next. Nothing is
        subtracted, so a huge value spoils no window that it is not in.

    Examples
    --------
    >>> window_sums(np.array([1.0, 2.0, 3.0, 4.0]), 2)
    array([3., 5., 7.])
    """
    values = one_series(y, w)[0]
    sums = np.zeros(y.size - w + 1)
    for lo in range(0, sums.size, w):
        part = 0.0
        for i in range(lo + w - 1, lo - 1, -1):
            part += values[i]
            if i < sums.size:
                sums[i] = part
        part = 0.0
        for i in range(lo + 1, min(lo + w, sums.size)):
            part += values[i + w - 1]
            sums[i] += part
    return sums
