"""Save the figures that `--plot` asks for."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from .._support._atomic import replacing
from .._support._errors import InputValueError
from .._support._extras import require
from .._support._warnings import ignoring

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FIGURES = 100


class FigureFiles:
    def __init__(self, path: str) -> None:
        """Refuse now what would otherwise fail after all the reading."""
        canvas = require("matplotlib.backend_bases", "plot").FigureCanvasBase
        self._path = Path(path)
        self._format = self._path.suffix[1:].lower()
        self._count = 0
        if self._format not in canvas.get_supported_filetypes() or path.endswith("/"):
            raise InputValueError(
                f"--plot needs a name that ends in .png, .pdf or .svg; got {path!r}"
            )
        if not self._path.parent.is_dir():
            raise InputValueError(f"--plot names a folder that does not exist: {self._path.parent}")

    def save(self, draw: Callable[[], "Figure"], path: Path | None = None) -> None:
        # The row carries the trace's warning, and a glyph that the font lacks is no fault.
        with ignoring(UserWarning):
            figure = draw()
            with replacing(path or self._path) as file:
                figure.savefig(file, format=self._format)

    def save_next(self, draw: Callable[[], "Figure"]) -> str | None:
        """Save one of several figures. Say where, unless that is the very name that was given."""
        self._count += 1
        if self._count > _MOST_FIGURES:
            return f"not drawn, as the limit is {_MOST_FIGURES} figures; choose columns with -c"
        later = self._count > 1
        path = self._path.with_stem(f"{self._path.stem}-{self._count}") if later else self._path
        self.save(draw, path)
        return f"drawn in {path}" if later else None
