"""A method's critical value, and tables of them."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._methods._method import Method, constants
from .._methods._resolve import resolve_fixed
from .._support._checks import check_level
from .._support._errors import InputValueError

if TYPE_CHECKING:
    import pandas as pd


def critical_value(method: str | Method, *, confidence_level: float = 0.95) -> float:
    """Return the factor by which a method's scale is multiplied to give the half-width.

    Parameters
    ----------
    method : str or method
        Any but ``"auto"``, whose critical value depends on the data.
    confidence_level : float, default 0.95
        That of the two-sided interval.

    Returns
    -------
    float
        The half-width over the method's scale.

    See Also
    --------
    critical_value_table : Many methods and levels, with the limiting widths.

    References
    ----------
    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> import stskernels as sts
    >>> round(sts.critical_value("permuted-weighted-area:5", confidence_level=0.90), 6)
    1.987615
    """
    return constants(resolve_fixed(method), check_level(confidence_level))[0]


def critical_value_table(
    methods: str | Method | Iterable[str | Method] | Mapping[object, str | Method],
    *,
    confidence_level: ArrayLike = (0.90, 0.95, 0.99),
) -> "pd.DataFrame":
    """Tabulate critical values, with the width that each gives in a long run.

    Parameters
    ----------
    methods : str or method, or a list or dict of them
        Any but ``"auto"``. A dict's keys name the rows, which spellings do otherwise.
    confidence_level : float or list of float, default (0.90, 0.95, 0.99)
        Each gets a row for every method.

    Returns
    -------
    pandas.DataFrame
        A row for each method and level. `standard_error` is that of `critical_value`, and is 0
        unless the law is sampled. `psi1` and `psi2` are the limiting mean and variance of the
        half-width, in units of σ/√n and σ²/n.

    See Also
    --------
    critical_value : One value.
    WeightedArea : Takes your own weight, as a polynomial or a callable.
    CustomScaling : Takes your own function of the path.

    References
    ----------
    Calvin and Nakayama, "Permuted Standardized Time Series for Steady-State Simulations".

    Examples
    --------
    >>> import numpy as np, stskernels as sts
    >>> area = sts.WeightedArea(lambda t: np.cos(2 * np.pi * t))
    >>> table = sts.critical_value_table({m: sts.Permuted(area, m) for m in (5, 10)})
    >>> table.loc[(5, 0.9)].round(2).to_dict()["critical_value"]
    1.98
    """
    import pandas as pd

    if isinstance(methods, Mapping):
        named = [(name, resolve_fixed(method)) for name, method in methods.items()]
    else:
        each = (
            methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
        )
        named = [(str(method), method) for method in map(resolve_fixed, each)]
        if len(dict(named)) < len({method for _, method in named}):
            raise InputValueError(
                "two weights or functions would share a row's name; name them in a dict"
            )
    levels = [check_level(level) for level in np.ravel(confidence_level).tolist()]
    if not (named and levels):
        raise InputValueError("the table would be empty; give at least one method and one level")
    rows = []
    for name, method in named:
        law = method._law()
        for level in levels:
            point = law.critical_value(level)
            rows.append((name, level, point, law.standard_error(level), *law.half_width(point)))
    columns = ["method", "confidence_level", "critical_value", "standard_error", "psi1", "psi2"]
    return pd.DataFrame(rows, columns=columns).set_index(columns[:2])
