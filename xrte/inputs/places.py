"""Finding latitude and longitude, by their CF attributes or else by their names."""

from collections.abc import Hashable

import xarray as xr

from xrte.time.stamps import Data

_NAMES = {
    "latitude": {"lat", "lats", "latitude", "nav_lat", "xlat", "lat_rho"},
    "longitude": {"lon", "lons", "long", "longitude", "nav_lon", "xlong", "lon_rho"},
}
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


def _find(values: xr.DataArray, kind: str) -> xr.DataArray | None:
    # An ocean model has a latitude for each of its staggered grids, and a variable names its own.
    own = str((values.attrs | values.encoding).get("coordinates", "")).split()
    found = [coord for coord in values.coords.values() if _evidence(coord, kind)]
    return max(found, key=lambda c: (c.ndim > 0, c.name in own, _evidence(c, kind)), default=None)


def _evidence(variable: xr.DataArray, kind: str) -> int:
    """2 if the attributes say that `variable` is of this `kind`, 1 if its name does, or else 0."""
    if variable.dtype.kind not in "iuf":
        return 0
    units = str(variable.attrs.get("units", "")).lower().replace("_", "").replace(" ", "")
    marked = units.removeprefix("degree").removeprefix("s") in _DIRECTIONS[kind]
    if (marked and units.startswith("degree")) or variable.attrs.get("standard_name") == kind:
        return 2
    rotated = variable.attrs.get("standard_name") == f"grid_{kind}"
    return int(str(variable.name).lower() in _NAMES[kind] and not rotated)
