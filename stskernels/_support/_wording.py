"""Numbers and lists, as messages and tables show them."""

import math
import re
from collections.abc import Iterable


def rounded(value: float, half_width: float) -> str:
    """Write `value` down to the second significant digit of `half_width`."""
    if not 0 < half_width < math.inf:
        return f"{value:.15g}"
    last = int(f"{half_width:.1e}".partition("e")[2]) - 1
    if -8 <= last <= 5 and abs(value) < 1e15:
        return f"{round(value, -last) + 0.0:.{max(-last, 0)}f}"
    value = round(value, -last)
    return (
        f"{value:.{min(max(math.floor(math.log10(abs(value))) - last, 0), 16)}e}" if value else "0"
    )


def natural_order(name: str) -> list[str | int]:
    """Return a key by which run-2 sorts before run-10."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+)", name))]


def unequal_arms(mean: float, low: float, high: float, half_width: float) -> str | None:
    """Write the arms of an interval, as in "+0.61/-0.38", if they differ in the digits shown."""
    above = rounded(high - mean, half_width)
    below = rounded(mean - low, half_width)
    # Equal arms can come apart in the rounding of the ends, by less than this.
    noise = 1e-9 * half_width + 4 * math.ulp(mean)
    if above == below or not abs((high - mean) - (mean - low)) > noise:
        return None
    return f"+{above}/-{below}"


def listing(items: Iterable[str], most: int = 60, between: str = ", ") -> str:
    names = list(items)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return between.join(names[:most]) + more


def escaped(text: str) -> str:
    """Spell out the characters that a terminal would act on, and that XML cannot hold."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
