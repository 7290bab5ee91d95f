"""Confidence intervals for the steady-state mean of long, autocorrelated simulation traces.

Start with `summary` for a table of many series, or `interval` for one trace.
"""

import lazy_loader

from ._moved import register_old_modules

__version__ = "0.2.0"
# Names load on first use, so that the command's help needs no compiler.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
register_old_modules()
