"""One estimator family a file: what it needs of the path, its scale and its law."""

from ._registry import resolve

__all__ = ["resolve"]
