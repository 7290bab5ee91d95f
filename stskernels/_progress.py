"""Progress bars on standard error."""

import sys
from typing import Any


def progress_bar(total: float | None, description: str, unit: str, *, force: bool = False) -> Any:
    """Return a tqdm bar. Unless forced, it shows on a terminal only, and only after a second."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        unit_scale=total is None or total >= 10_000,
        file=sys.stderr,
        disable=False if force else None,
        delay=0 if force else 1,
        leave=force,
    )
