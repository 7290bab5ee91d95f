"""Built-in scaling functions over a given list of orders, from a few numbers for each segment."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit
from ._maxima import TIE
from ._sample_maxima import place_of_peak

# What is known of a segment of the path, above its own start: where it ends, its maximum, the share
# of it that passes before that, how far it falls at most, and ∫x dt and ∫x² dt over it.
RISE, PEAK, PLACE, TROUGH, INTEGRAL, SQUARE, SEGMENT_WIDTH = range(7)
MAXIMUM, STANDARDIZED, ABSOLUTE, CRAMER_VON_MISES = range(4)


@jit
def _value(segments: Array, order: Array, function: int) -> float:
    """Return the function of the path that has the segments in this order."""
    m = order.size
    height = 0.0
    best = 0.0
    when = 0.0
    for i in range(m):
        k = np.uintp(order[i])
        top = height + segments[k, PEAK]
        if function == CRAMER_VON_MISES:
            best += segments[k, SQUARE] + height * (2 * segments[k, INTEGRAL] + height / m)
        elif function == ABSOLUTE:
            best = max(best, max(top, segments[k, TROUGH] - height))
        elif function == MAXIMUM:
            best = max(best, top)
        elif top > best + TIE:  # of equal peaks, the first counts
            best = top
            when = (i + segments[k, PLACE]) / m
        height += segments[k, RISE]
    if function == CRAMER_VON_MISES:
        return math.sqrt(6 * max(best, 0.0))
    if function == STANDARDIZED:
        return best / math.sqrt(when * (1 - when)) if 0 < when < 1 else 0.0
    return best


@jit
def subset_norms(segments: Array, orders: Array, function: int) -> Array:
    """Return for each path, (paths, m, SEGMENT_WIDTH), the mean and the root mean square."""
    norms = np.empty((len(segments), 2))
    for row in range(len(segments)):
        first = 0.0
        second = 0.0
        for k in range(len(orders)):
            value = _value(segments[row], orders[k], function)
            first += value
            second += value * value
        norms[row, 0] = first / len(orders)
        norms[row, 1] = math.sqrt(second / len(orders))
    return norms


@jit
def sample_segments(rng: np.random.Generator, segments: Array, parts: int, radii: Array) -> None:
    """Fill zeroed `segments` from Brownian bridges, and store the radius of each.

    A radius squared is χ² with 6·m·parts - 1 degrees of freedom. Each segment is drawn in `parts`.
    The peak is exact. So is the trough, but for its tie to the peak where one part holds both,
    and so are the integrals, but for the noise within a part, whose mean square is added.
    """
    m = segments.shape[1]
    count = m * parts
    unit = math.sqrt(1 / count)
    steps = np.empty(count)
    for row in range(len(segments)):
        centre = 0.0
        for k in range(count):
            steps[k] = rng.standard_normal()
            centre += steps[k] / count
        square = 0.0
        for k in range(count):
            own = segments[row, k // parts]
            z = steps[k] - centre
            above = rng.standard_exponential()
            below = rng.standard_exponential()
            normal = rng.standard_normal()
            square += z * z + 2 * above + 2 * below + normal * normal
            larger = (abs(z) + math.sqrt(z * z + 2 * above)) / 2
            smaller = above / 2 / larger
            up = larger if z > 0 else smaller
            start = own[RISE]
            end = start + z * unit
            if start + up * unit > own[PEAK]:
                own[PEAK] = start + up * unit
                place = place_of_peak(rng, up, smaller if z > 0 else larger, normal)
                own[PLACE] = (k % parts + place) / parts
            own[TROUGH] = max(own[TROUGH], (math.sqrt(z * z + 2 * below) - z) / 2 * unit - start)
            own[INTEGRAL] += (start + end) / 2 / count
            own[SQUARE] += (start * start + start * end + end * end) / 3 / count
            own[RISE] = end
        segments[row, 0, SQUARE] += square / (6 * count - 1) / (6 * count)
        radii[row] = math.sqrt(square)
