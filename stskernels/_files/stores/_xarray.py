"""The conventions of netCDF, which xarray decodes, in netCDF files and in Zarr stores."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from ..._support._extras import require
from ..._support._messages import option
from ..._support._types import Array, Sliceable
from ..._support._warnings import ignoring
from ..._support._wording import listing
from .._builder import SeriesBuilder
from .._dimensions import TRACE_DIMS, axis_named, coordinates_of
from .._hints import divergences
from ._columns import Stored, add_arrays
from ._views import Guarded, Index, View, explaining_damage

if TYPE_CHECKING:
    from xarray import Dataset

_CODES = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
# What netCDF reads where nothing was written, unless the variable says otherwise.
_DEFAULT_FILLS = {"f4": 9.969209968386869e36, "f8": 9.969209968386869e36, "i2": -32767}
_DEFAULT_FILLS["i4"] = -2147483647
# Decoding comes later, once those are filled in. open_groups does not heed decode_cf=False.
_UNDECODED = dict.fromkeys(["mask_and_scale", "decode_times", "decode_timedelta"], False)
_MAIN = "posterior"  # of the groups that ArviZ writes


def read_classic_netcdf(path: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    xarray = require("xarray", "netcdf")
    with explaining_damage("netCDF"):
        groups = {"": xarray.open_dataset(path, engine="scipy", cache=False, **_UNDECODED)}
    _add_groups(groups, "netCDF", builder, stack)


def read_groups(path: str, form: str, builder: SeriesBuilder, stack: ExitStack) -> None:
    """Read a file of the form netCDF, or a store of the form Zarr."""
    xarray = require("xarray", "netcdf")
    options: dict[str, object] = {"engine": "zarr", "consolidated": False}
    if form == "netCDF":
        require("h5netcdf", "netcdf")
        options = {"engine": "h5netcdf", "phony_dims": "sort"}
    with explaining_damage(form):
        groups = xarray.open_groups(path, cache=False, **_UNDECODED, **options)
    if form == "Zarr" and not os.path.exists(os.path.join(path, "zarr.json")):
        for data in groups.values():
            _keep_zeros(data)
    _add_groups({name.strip("/"): data for name, data in groups.items()}, form, builder, stack)


def _keep_zeros(data: "Dataset") -> None:
    """Format 2 has no mark for missing values, so xarray takes the fill value, by default 0."""
    for variable in data.variables.values():
        packed = {"scale_factor", "add_offset"} & set(variable.attrs)
        if not packed and np.array_equal(variable.attrs.get("_FillValue", np.nan), 0):
            del variable.attrs["_FillValue"]


def _add_groups(
    groups: Mapping[str, "Dataset"], form: str, builder: SeriesBuilder, stack: ExitStack
) -> None:
    for data in groups.values():
        stack.callback(data.close)
    request = builder.request
    main = _MAIN if _MAIN in groups else ""
    if main:
        with explaining_damage(form):
            builder.notes += divergences(groups.get("sample_stats", {}))
        asked = {name.partition("/")[0] for name in (*request.columns, *request.roles)} | {main}
        others = [name for name, data in groups.items() if data.data_vars and name not in asked]
        if others and not request.columns:
            builder.notes.append(
                "groups left out, which "
                + option("columns")
                + f" reaches as in '{others[0]}/*': {listing(others)}"
            )
        groups = {name: data for name, data in groups.items() if name in asked}
    arrays: dict[str, Stored] = {}
    for group, raw in groups.items():
        with explaining_damage(form):
            found = _variables(raw, form, builder, usual=not main or group == main)
        prefix = "" if group in ("", main) else f"{group}/"
        arrays |= {prefix + name: stored for name, stored in found.items()}
    untraced = [name for name, s in arrays.items() if s.usual and not s.labelled]
    if any(stored.labelled for stored in arrays.values()) and untraced:
        for name in untraced:
            arrays[name].usual = False
        if not request.columns:
            builder.notes.append(
                f"variables left out for having no dimension of time: {listing(untraced)}"
            )
    add_arrays(arrays, builder, f"{main}/" if main else "")


def _variables(
    raw: "Dataset", form: str, builder: SeriesBuilder, *, usual: bool
) -> dict[str, Stored]:
    for name, variable in raw.data_vars.items():
        fill = _DEFAULT_FILLS.get(variable.dtype.str[1:])
        if form == "netCDF" and fill and not {"_FillValue", "missing_value"} & set(variable.attrs):
            raw.variables[name].attrs["_FillValue"] = variable.dtype.type(fill)
    data = _decoded(raw)
    traced = axis_named(list(map(str, data.dims)), TRACE_DIMS) is not None
    leading = {variable.dims[0] for variable in data.data_vars.values() if variable.dims}
    found = {}
    for name in sorted(data.variables, key=str):
        variable = data[name]
        dims = tuple(map(str, variable.dims))
        clock = axis_named(dims, TRACE_DIMS) is not None if traced else bool(leading & {*dims})
        if name in data.coords and not clock:
            continue  # it labels the elements of others
        array = Guarded(variable.variable, form, builder.watch)
        array.chunks = variable.encoding.get("chunksizes") or variable.encoding.get("chunks")
        numbering = name in data.coords and name == "draw"
        found[str(name)] = Stored(array, dims, coordinates_of(variable), usual and not numbering)
    return found


def _decoded(raw: "Dataset") -> "Dataset":
    """Times stay numbers, which serve any calendar."""
    xarray = require("xarray", "netcdf")
    with ignoring(xarray.SerializationWarning):
        return xarray.decode_cf(raw, decode_times=False, decode_timedelta=False)


def unpacked(array: Sliceable, attributes: Mapping[str, object]) -> Sliceable:
    """Apply those conventions to an array of a plain store, if its attributes follow them."""
    codes = {
        key: np.squeeze(np.asarray(attributes[key]))[()] for key in _CODES if key in attributes
    }
    return _Unpacked(array, codes) if codes and array.dtype.kind in "iuf" else array


class _Unpacked(View):
    def __init__(self, array: Sliceable, codes: Mapping[str, object]) -> None:
        super().__init__(array)
        self._codes = codes
        self.dtype = np.dtype(np.float64)

    def __getitem__(self, key: Index) -> Array:
        xarray = require("xarray", "netcdf")
        raw = np.asarray(self._array[key])
        with explaining_damage("packed values"):
            data = _decoded(xarray.Dataset({"values": ("row", raw.ravel(), self._codes)}))
            return np.asarray(data["values"], np.float64).reshape(raw.shape)
