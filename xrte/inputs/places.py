"""Finding latitude and longitude, by their CF attributes or else by their names; and cell sizes."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xrte.time.bounds import bounds_name
from xrte.time.stamps import Data

_NAMES = {
    "latitude": {"lat", "lats", "latitude", "nav_lat", "xlat", "lat_rho"},
    "longitude": {"lon", "lons", "long", "longitude", "nav_lon", "xlong", "lon_rho"},
}
_EXTENTS = "xrte_extents"
_DIRECTIONS = {"latitude": ("north", "n"), "longitude": ("east", "e")}


def latitude_of(values: xr.DataArray) -> xr.DataArray | None:
    return _find(values, "latitude")


def longitude_of(values: xr.DataArray) -> xr.DataArray | None:
    return _find(values, "longitude")


def is_place(variable: xr.DataArray) -> bool:
    """Whether `variable` is a latitude or a longitude."""
    return any(_evidence(variable, kind) for kind in _NAMES)


def with_fixed_places(data: Data, dim: Hashable) -> Data:
    """`data` with one copy of a grid's latitude and longitude, where each step of `dim` has one.

    WRF writes them so. A grid that is seen to move is left alone; a lazy one cannot be looked at.
    """
    fixed = {}
    for name, coord in data.coords.items():
        if dim in coord.dims and coord.ndim > 1 and coord.size and is_place(coord):
            first = coord.variable.isel({dim: 0})
            if coord.chunks or first.broadcast_equals(coord.variable):
                fixed[name] = first
    return data.assign_coords(fixed) if fixed else data


def area_name(values: xr.DataArray) -> str | None:
    """The variable that holds the areas of the cells, by ``cell_measures`` (CF 7.2)."""
    measures = str((values.attrs | values.encoding).get("cell_measures", ""))
    return found[1] if (found := re.search(r"\barea:\s*(\S+)", measures)) else None


def with_cell_sizes(data: xr.Dataset) -> xr.Dataset:
    """`data` with its areas and its grid's bounds where a variable taken from it keeps them."""
    data = data.set_coords({area_name(values) for values in data.values()} & set(data.data_vars))
    for dim in data.indexes:
        name = bounds_name(axis := data[dim])
        if is_place(axis) and name in data.variables and data[name].shape == (axis.size, 2):
            edges = data[name].variable.compute(scheduler="synchronous").values
            extents = dict(zip(axis.values.tolist(), edges.tolist(), strict=True))
            variable = axis.variable.copy(deep=False)
            variable.encoding = axis.encoding | {_EXTENTS: extents}
            data = data.assign_coords({dim: variable})
    return data


def edges_of(axis: xr.DataArray) -> np.ndarray | None:
    """The two edges of each cell along a latitude or longitude, if `with_cell_sizes` saw them."""
    extents = axis.encoding.get(_EXTENTS, {})
    edges = (
        [extents.get(centre) for centre in axis.values.tolist()]
        if extents and axis.ndim
        else [None]
    )
    return None if None in edges else np.array(edges, np.float64)


def _in_radians(place: xr.DataArray) -> bool:
    return str(place.attrs.get("units", "")).lower().startswith("rad")


def _find(values: xr.DataArray, kind: str) -> xr.DataArray | None:
    # An ocean model has a latitude for each of its staggered grids, and a variable names its own.
    own = str((values.attrs | values.encoding).get("coordinates", "")).split()
    found = [coord for coord in values.coords.values() if _evidence(coord, kind)]
    best = max(found, key=lambda c: (c.ndim > 0, c.name in own, _evidence(c, kind)), default=None)
    if best is not None and _in_radians(best):
        return np.rad2deg(best.astype(np.float64)).assign_attrs(
            units=f"degrees_{_DIRECTIONS[kind][0]}"
        )
    return best


def _evidence(variable: xr.DataArray, kind: str) -> int:
    """2 if the attributes say that `variable` is of this `kind`, 1 if its name does, or else 0."""
    is_rotated = variable.attrs.get("standard_name") == f"grid_{kind}"
    if variable.dtype.kind not in "iuf" or is_rotated:
        return 0
    units = str(variable.attrs.get("units", "")).lower().replace("_", "").replace(" ", "")
    marked = units.removeprefix("degree").removeprefix("s") in _DIRECTIONS[kind]
    if (marked and units.startswith("degree")) or variable.attrs.get("standard_name") == kind:
        return 2
    return int(str(variable.name).lower() in _NAMES[kind])
