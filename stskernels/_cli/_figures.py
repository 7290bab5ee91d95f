"""Save the figure of each row that `--plot` asks for."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from .._figures._diagnostics import draw_runs
from .._files import Series
from .._methods._method import Method
from .._support._atomic import replacing
from .._support._checks import worker_count
from .._support._errors import InputValueError
from .._support._extras import require
from ._reading import Asked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_FIGURES = 100


class Figures:
    def __init__(self, path: str) -> None:
        """Refuse now what would otherwise fail after all the reading."""
        canvas = require("matplotlib.backend_bases", "plot").FigureCanvasBase
        self._path = Path(path)
        self._format = self._path.suffix[1:].lower()
        self._count = 0
        if self._format not in canvas.get_supported_filetypes():
            raise InputValueError(
                f"--plot needs a name that ends in .png, .pdf or .svg; got {path!r}"
            )
        if not self._path.parent.is_dir():
            raise InputValueError(f"--plot names a folder that does not exist: {self._path.parent}")

    def save(self, draw: Callable[[], "Figure"], path: Path | None = None) -> None:
        # The row carries the trace's warning, and a glyph that the font lacks is no fault.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            figure = draw()
            with replacing(path or self._path) as file:
                figure.savefig(file, format=self._format)

    def draw(self, series: Series, method: Method, asked: Asked, title: str) -> str | None:
        """Save the next figure. Say where, unless that is the very name that was given."""
        self._count += 1
        if self._count > MAX_FIGURES:
            return f"not drawn, as the limit is {MAX_FIGURES} figures; choose columns with -c"
        later = self._count > 1
        path = self._path.with_stem(f"{self._path.stem}-{self._count}") if later else self._path
        level, discard, start, period = asked
        runs = [series.source(start)]
        period = period or series.period
        self.save(
            lambda: draw_runs(runs, method, level, discard, period, title, worker_count(None)), path
        )
        return f"drawn in {path}" if later else None
