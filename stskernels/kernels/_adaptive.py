"""The error of a mean, from a weighted average of spectra fitted to the powers of cosines."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit, jit_sums
from ._lanes import LANES, deviations, full, store

SINGLE_COSINES = 64  # the slowest, which count one by one; the others count in bands
FREE_COSINES = 8  # the slowest ones, which are never clipped
PEAK = 12.0  # a later power is clipped to this multiple of the mean of those before it
FIRST_POWER = 8.0  # the slowest power is taken to be at most this multiple of the error²
ERROR, DEGREES = range(2)  # the first rows of the result; the means of the traits follow
_ROWS = 4
_TINY = 1e-200


@jit
def _multiply(a: Array, b: Array, out: Array) -> None:
    """Store a @ b in `out`, where `a` has four rows, which share each load from `b`."""
    for j in range(0, b.shape[1], LANES):
        s0 = s1 = s2 = s3 = full(0.0)
        for k in range(len(b)):
            line = deviations(b, k, j, j + LANES, 0.0)
            s0 = s0 + line * a[0, k]
            s1 = s1 + line * a[1, k]
            s2 = s2 + line * a[2, k]
            s3 = s3 + line * a[3, k]
        for k in range(_ROWS):
            store(out, k, j, (s0, s1, s2, s3)[k])


@jit
def _clip(powers: Array, out: Array) -> float:
    """Store the clipped powers as shares of their total, and return that."""
    total = 0.0
    for j in range(out.size):
        power = powers[j]
        # A cycle adds nothing to the error of the mean, and no smooth spectrum fits its peak.
        if j >= FREE_COSINES and power * j > PEAK * total:
            power = PEAK * total / j
        out[j] = power
        total += power
    for j in range(out.size):
        out[j] *= 1 / total
    return total


@jit_sums
def _sum(values: Array) -> float:
    total = 0.0
    for k in range(values.size):
        total += values[k]
    return total


@jit_sums
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(a.size):
        total += a[k] * b[k]
    return total


@jit
def _likelihoods(sums: Array, roots: Array, count: int, inverses: Array, weights: Array) -> float:
    """Store 1 / sums, and (roots / sums) ** (count / 2) over its greatest, whose log is returned.

    Squaring in vectors finds the power several times sooner than `exp` and `log` would.
    """
    size = roots.size
    for s in range(size):
        inverses[s] = 1 / sums[s]
        weights[s] = math.sqrt(roots[s] * inverses[s])
    # Positive floats are ordered as their bits are, and a maximum of integers vectorises.
    bits = weights.view(np.int64)
    greatest = 0
    for s in range(size):
        greatest = max(greatest, bits[s])
    best = np.int64(greatest).view(np.float64)
    least = math.exp(-200 / count)  # keeps the powers clear of subnormal numbers, which are slow
    for s in range(size):
        weights[s] = max(weights[s] * (1 / best), least)
    table = weights.reshape(1, size)
    for s in range(0, size, LANES):
        base = deviations(table, 0, s, s + LANES, 0.0)
        power = full(1.0)
        left = count
        while left > 1:
            if left & 1:
                power = power * base
            base = base * base
            left >>= 1
        store(table, 0, s, power * base)
    return count * math.log(best)


@jit
def fit_spectra(
    powers: Array,
    edges: Array,
    counts: Array,
    inverses: Array,
    roots: Array,
    constants: Array,
    traits: Array,
    out: Array,
) -> None:
    """Store in `out[:, row]` the error, its degrees of freedom, and the mean of each trait.

    `powers[row, j]` is that of cosine j, from 1. Cut-off 0 takes the single cosines, and cut-off b
    also the bands up to `edges[b]`; all these count as `counts[b]` cosines. Candidate s is 1 at
    frequency zero, and `1 / inverses[:, s]` at the single cosines and then the bands. Its prior
    weight, times the determinant of its likelihood, is `roots[b, s] ** (counts[b] / 2)`.
    `constants[b]` is the rest of the log likelihood that does not depend on the data. A row with
    no slow variation gets a zero error, and the traits of candidate 0.
    """
    singles = counts[0]
    cutoffs = counts.size
    size = roots.shape[1]
    clipped = np.empty((_ROWS, singles))
    totals = np.empty(_ROWS)
    all_sums = np.empty((_ROWS, size))
    precisions = np.empty((cutoffs, size))
    weights = np.empty((cutoffs, size))
    scores = np.empty(cutoffs)
    moments = np.empty((3, size))
    for row in range(len(powers)):
        if not row % _ROWS:
            for k in range(_ROWS):
                totals[k] = _clip(powers[min(row + k, len(powers) - 1), 1:], clipped[k])
            _multiply(clipped, inverses[:singles], all_sums)
        total = totals[row % _ROWS]
        if not total > _TINY:
            out[ERROR, row] = 0.0
            out[DEGREES, row] = singles
            for k in range(len(traits)):
                out[DEGREES + 1 + k, row] = traits[k, 0]
            continue

        sums = all_sums[row % _ROWS]
        free = 0.0  # how well the bands so far would fit with levels of their own
        best = -np.inf
        for b in range(cutoffs):
            if b:
                band = powers[row, edges[b - 1] + 1 : edges[b] + 1]
                count = counts[b] - counts[b - 1]
                power = max(count * _sum(band) / band.size / total, _TINY)
                free -= count / 2 * math.log(power)
                line = inverses[singles + b - 1]
                for s in range(size):
                    sums[s] += power * line[s]
            score = _likelihoods(sums, roots[b], counts[b], precisions[b], weights[b])
            scores[b] = score + constants[b] - free
            best = max(best, scores[b])

        moments[:] = 0.0
        for b in range(cutoffs):
            share = math.exp(max(scores[b] - best, -200))
            count = counts[b]
            own_doubt = math.exp(2 / count)  # that of a level which is fitted to so many powers
            for s in range(size):
                weight = share * weights[b, s]
                precision = count * precisions[b, s]
                moments[0, s] += weight
                moments[1, s] += weight * precision
                moments[2, s] += weight * precision * precision * own_doubt
        mass = _sum(moments[0])
        first = _sum(moments[1]) / mass
        second = _sum(moments[2]) / mass
        out[ERROR, row] = math.sqrt(max(total / first, powers[row, 1] / FIRST_POWER))
        out[DEGREES, row] = max(2 / math.log(second / (first * first)), min(2, singles))
        for k in range(len(traits)):
            out[DEGREES + 1 + k, row] = _dot(moments[0], traits[k]) / mass


@jit
def _enqueue(
    frequencies: Array, runs: Array, head: np.int64, size: np.int64, new: float, run: int
) -> None:
    """Put a run in a ring that is sorted by frequency. Its place is nearly always at the back."""
    ring = runs.size - 1  # a mask, since the size is a power of 2
    k = head + size
    while k > head and frequencies[(k - 1) & ring] > new:
        frequencies[k & ring] = frequencies[(k - 1) & ring]
        runs[k & ring] = runs[(k - 1) & ring]
        k -= 1
    frequencies[k & ring] = new
    runs[k & ring] = run


@jit
def merge_powers(
    out: Array,
    powers: Array,
    starts: Array,
    sizes: Array,
    gains: Array,
    contrasts: Array,
    shares: Array,
) -> None:
    """Fill `out[row, 1:]` with the powers of several runs, slowest first, and averaged in ties.

    The other tables have a column for each run, longest first. Its cosine j has the frequency
    j / share, and the power `gain * powers[start + j - 1]`, for j up to its size. Each run but the
    first also has a contrast, at the frequency ½ / share.
    """
    count = shares.shape[1]
    room = 1
    while room <= count:
        room *= 2
    frequencies = np.empty(room)  # of each run's next cosine
    runs = np.empty(room, np.int64)
    cosines = np.empty(count, np.int64)
    for row in range(len(out)):
        head = size = np.int64(0)  # a literal would have the helper compiled for it too
        for run in range(count):
            cosines[run] = 0 if run else 1
            if cosines[run] <= sizes[row, run]:
                first = (0.5 if run else 1.0) / shares[row, run]
                _enqueue(frequencies, runs, head, size, first, run)
                size += 1
        filled = 1
        while filled < out.shape[1]:
            frequency = frequencies[head & (room - 1)]
            total = 0.0
            ties = 0
            while size and frequencies[head & (room - 1)] == frequency:
                run = runs[head & (room - 1)]
                j = cosines[run]
                if j:
                    total += powers[starts[row, run] + j - 1] * gains[row, run]
                else:
                    total += contrasts[row, run]
                ties += 1
                head += 1
                size -= 1
                if j < sizes[row, run]:
                    cosines[run] = j + 1
                    _enqueue(frequencies, runs, head, size, (j + 1) / shares[row, run], run)
                    size += 1
            for k in range(filled, min(filled + ties, out.shape[1])):
                out[row, k] = total / ties
            filled += max(ties, 1)
