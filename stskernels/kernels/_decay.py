"""The end of a warm-up that hides in the noise, from curves fitted to the means of cells."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit, jit_sums

NEAREST = 3  # frequencies from a peak to the first that a Hann taper keeps clear of it
FARTHEST = 6
CYCLE = 30.0  # times the power of the frequencies in between; noise passes it in 1 run of 100
REMOVED = 0.98  # of each sine, so that the errors of its fit cannot pass for a warm-up
FAR_OUT = 8.0  # standard deviations; a start beyond that says little of the tail's shape
PRIOR = 0.3  # of a warm-up
STEP_PRIOR = 0.01  # beside that of one decay; it is small since the data chose the step's end
USUAL_SIZE = 3.0  # of a warm-up, in standard deviations of the cells
BIAS_WEIGHT = 3.0  # over 1, since a bias costs coverage as well as error
MOST_BIAS = 0.8  # standard errors; a 95% interval then covers 87%
CORRELATIONS = (0.0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.96)  # of the noise, from cell to cell
_EXACT = 1e-12  # of the variance: a fit that leaves less has only rounding to explain

# Under AR(1) noise the inner product of two curves is a quadratic in the correlation.
Quadratic = tuple[float, float, float]


@jit
def _subtract_sine(x: Array, taper: Array, turns: float) -> None:
    pace = 2 * math.pi * turns / x.size
    wave = np.empty(x.size)
    for cosine in (True, False):
        product = 0.0
        square = 0.0
        for k in range(x.size):
            wave[k] = math.cos(k * pace) if cosine else math.sin(k * pace)
            product += taper[k] * wave[k] * x[k]
            square += taper[k] * wave[k] * wave[k]
        for k in range(x.size):
            x[k] -= wave[k] * (REMOVED * product / square)


@jit
def remove_cycles(cells: Array, taper: Array, transforms: Array) -> None:
    """Subtract from each row a sine for each sharp peak in the Fourier transform of row × taper."""
    count = transforms.shape[1]
    powers = np.empty(count)
    for row in range(len(cells)):
        for j in range(count):
            powers[j] = transforms[row, j].real ** 2 + transforms[row, j].imag ** 2
        for j in range(NEAREST, count - 1):
            if not powers[j - 1] < powers[j] >= powers[j + 1]:
                continue
            around = 0.0
            for gap in range(NEAREST, FARTHEST + 1):
                around += powers[abs(j - gap)] + powers[count - 1 - abs(count - 1 - j - gap)]
            if powers[j] * 2 * (FARTHEST + 1 - NEAREST) > CYCLE * around:
                before = math.sqrt(powers[j - 1])
                peak = math.sqrt(powers[j])
                after = math.sqrt(powers[j + 1])
                turns = j + 2 * (after - before) / (before + 2 * peak + after)
                _subtract_sine(cells[row], taper, turns)


@jit_sums
def _products(u: Array, v: Array, size: int) -> Quadratic:
    same = 0.0
    for k in range(size):
        same += u[k] * v[k]
    across = 0.0
    for k in range(size - 1):
        across += u[k] * v[k + 1] + u[k + 1] * v[k]
    return same, -across, same - u[0] * v[0] - u[size - 1] * v[size - 1]


@jit
def _at(quadratic: Quadratic, rho: float) -> float:
    return quadratic[0] + rho * (quadratic[1] + rho * quadratic[2])


@jit
def _tail_start(x: Array) -> tuple[int, float]:
    """Return the first cell after a start that is far out, and the level of the second half."""
    late = x[x.size // 2 :]
    level = 0.0
    for k in range(late.size):
        level += late[k]
    level /= late.size
    squares = 0.0
    for k in range(late.size):
        squares += (late[k] - level) ** 2
    bound = FAR_OUT * math.sqrt(squares / late.size)
    start = 0
    for k in range(x.size // 2):
        if k <= 2 * start + 1 and abs(x[k] - level) > bound:
            start = k + 1
    return start, level


@jit
def _fit(x: Array, shapes: Array, priors: Array, weights: Array, sizes: Array) -> float:
    """Fit a level, plus a multiple of one of the shapes or of none, under AR(1) noise.

    Store the probability of each shape and then of none, and that times its mean squared size.
    Return the variance of the noise's mean, times the number of cells.
    """
    size = x.size
    ones = np.empty(size)
    ones[:] = 1.0
    one_one = _products(ones, ones, size)
    one_x = _products(ones, x, size)
    x_x = _products(x, x, size)
    # The last column is for no shape.
    scores = np.empty((len(CORRELATIONS), len(shapes) + 1))
    squares = np.empty(scores.shape)
    variances = np.empty(scores.shape)
    best = -math.inf
    for s in range(len(shapes) + 1):
        shape = shapes[min(s, len(shapes) - 1)]
        shape_one = _products(shape, ones, size)
        shape_x = _products(shape, x, size)
        shape_shape = _products(shape, shape, size)
        for r in range(len(CORRELATIONS)):
            rho = CORRELATIONS[r]
            squares[r, s] = 0.0
            length = _at(one_one, rho)
            rest = _at(x_x, rho) - _at(one_x, rho) ** 2 / length
            factor = priors[s] * math.sqrt((1 - rho * rho) / length)
            if s < len(shapes) and priors[s]:
                overlap = _at(shape_one, rho) / length
                norm = _at(shape_shape, rho) - overlap * _at(shape_one, rho)
                height = (_at(shape_x, rho) - overlap * _at(one_x, rho)) / norm
                rest = max(rest - height * height * norm, _EXACT * rest)
                noise = rest / size
                usual = USUAL_SIZE**2 / (1 - rho * rho)
                factor /= math.sqrt(1 + usual * norm) * (1 + height * height / (usual * noise))
                squares[r, s] = height * height + noise / norm
            scores[r, s] = math.log(factor) - (size - 1) / 2 * math.log(rest)
            variances[r, s] = rest / size / (1 - rho) ** 2
            best = max(best, scores[r, s])
    total = 0.0
    variance = 0.0
    for s in range(len(shapes) + 1):
        weights[s] = 0.0
        sizes[s] = 0.0
        for r in range(len(CORRELATIONS)):
            chance = math.exp(max(scores[r, s] - best, -200.0))
            weights[s] += chance
            sizes[s] += chance * squares[r, s]
            variance += chance * variances[r, s]
        total += weights[s]
    for s in range(len(shapes) + 1):
        weights[s] /= total
        sizes[s] /= total
    return variance / total


@jit
def _best_cut(shapes: Array, sizes: Array, variance: float, size: int, most: int) -> int:
    """Return the cut, up to `most`, for which the weighted squared bias plus variance is least.

    Return `size` if even the last of them leaves too much bias.
    """
    biases = np.empty(most + 1)
    biases[:] = 0.0
    for s in range(len(shapes)):
        left = 0.0
        for k in range(size):
            left += shapes[s, k]
        for cut in range(most + 1):
            biases[cut] += sizes[s] * (left / (size - cut)) ** 2
            left -= shapes[s, cut]
    if biases[most] > MOST_BIAS**2 * variance / (size - most):
        return size
    best = 0
    least = math.inf
    for cut in range(most + 1):
        loss = BIAS_WEIGHT * biases[cut] + variance / (size - cut)
        if loss < least:
            best = cut
            least = loss
    return best


@jit
def fitted_cuts(cells: Array, decays: Array, cuts: Array) -> None:
    """Replace each of MSER's `cuts` by that of the fitted curves, or by 0 if none is likely.

    The curves are the rows of `decays`, and a step that ends at MSER's cut. A cut beyond half of
    the row means that it has not settled.
    """
    size = cells.shape[1]
    step = len(decays)
    shapes = np.empty((step + 1, size))
    priors = np.empty(step + 2)
    for s in range(step):
        priors[s] = PRIOR / step
        for k in range(size):
            shapes[s, k] = decays[s, k]
    priors[step + 1] = 1 - PRIOR
    weights = np.empty(step + 2)
    sizes = np.empty(step + 2)
    for row in range(len(cells)):
        start, level = _tail_start(cells[row])
        end = cuts[row] - start if start < cuts[row] <= size // 2 else 0
        cuts[row] = start
        x = np.empty(size - start)
        scale = 0.0
        varies = False
        for k in range(x.size):
            x[k] = cells[row, start + k] - level
            scale = max(scale, abs(x[k]))
            varies |= x[k] != x[0]
        if not varies:
            continue
        for k in range(x.size):
            x[k] /= scale
        for k in range(size):
            shapes[step, k] = k < end
        priors[step] = STEP_PRIOR * PRIOR / step if end else 0.0
        variance = _fit(x, shapes, priors, weights, sizes)
        if weights[step + 1] < 0.5:
            cuts[row] += _best_cut(shapes, sizes, variance, x.size, size // 2 - start)
