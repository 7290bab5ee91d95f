"""Sines of angles in any unit, in a loop that vectorises, as the C library's cannot."""

import math

import numpy as np

from .._support._types import Array
from ._jit import jit

# Taylor's series of sin(2πt)/t in t², highest power first. It is good to 2e-18 for |t| ≤ 1/4.
_SERIES = np.array(
    [(-1) ** k * math.tau ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10, -1, -1)]
)


@jit
def sines(angles: Array, period: float, centres: Array, gains: Array, out: Array) -> None:
    """Store the sine of each angle less its row's centre, times its row's gain."""
    for s in range(angles.shape[0]):
        row = angles[s]
        into = out[s]
        centre = centres[s]
        gain = gains[s]
        for k in range(row.size):
            turns = (row[k] - centre) / period
            turns -= np.rint(turns)
            t = math.copysign(0.5, turns) - turns if abs(turns) > 0.25 else turns
            total = 0.0
            for j in range(_SERIES.size):
                total = total * (t * t) + _SERIES[j]
            into[k] = gain * t * total
