"""The areas of a grid's cells: as the file gives them, or from their bounds or their centres."""

import numpy as np
import xarray as xr

from xrte.inputs.places import area_name, edges_of, latitude_of, longitude_of
from xrte.messages.warning import warn


def areas_of(values: xr.DataArray, lat: xr.Variable, lon: xr.Variable) -> xr.Variable:
    """The area of each cell of `values`, on any scale. Stations have none, and get equal ones."""
    name, space = area_name(values), {*lat.dims, *lon.dims}
    for coord in values.coords.values():
        is_area = coord.name == name or (
            not name and coord.attrs.get("standard_name") == "cell_area"
        )
        if is_area and coord.dims and set(coord.dims) <= space:
            return xr.Variable(coord.dims, coord.values.astype(np.float64)) + 0 * (lat + lon)
    if name and len(space) == 1 and lat.dims == lon.dims:
        warn(
            f"The areas that cell_measures names, {name!r}, are not a coordinate, so all cells "
            "count equally. Open the file with xrte.read, or add them with .assign_coords."
        )
    if not set(lat.dims).isdisjoint(lon.dims):
        return _from_neighbours(lat, lon)
    bands, columns = (edges_of(find(values)) for find in (latitude_of, longitude_of))  # type: ignore[arg-type]
    if bands is None:
        bands = lat.values[..., None] + np.multiply.outer(_widths(lat).values, [-0.5, 0.5])
    widths = _widths(lon)
    if columns is not None:
        spans = np.abs((columns[:, 1] - columns[:, 0] + 180) % 360 - 180)
        widths = lon.copy(data=spans) if 0 < spans.sum() < 360.01 else widths
    # A band's area is a difference of sines, which also gives a cap at a pole its share.
    sines = np.sin(np.deg2rad(np.clip(bands, -90, 90)))
    return lat.copy(data=np.abs(sines[..., 1] - sines[..., 0])) * widths


def _from_neighbours(lat: xr.Variable, lon: xr.Variable) -> xr.Variable:
    grid = lat + 0 * lon
    if grid.ndim < 2 or min(grid.shape) < 2:
        return xr.ones_like(grid)
    y, x = (np.deg2rad(angle.set_dims(grid.sizes).values) for angle in (lat, lon))
    points = np.stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)], axis=-1)
    areas = np.linalg.norm(np.cross(_spacing(points, 0), _spacing(points, 1)), axis=-1)
    return grid.copy(data=np.where(np.isnan(areas), np.nanmedian(areas), areas))


def _widths(centres: xr.Variable) -> xr.Variable:
    """The widths in degrees along an axis in any order, which may hold a region across a seam."""
    if centres.size < 2:
        return xr.ones_like(centres)
    around, at, repeats = np.unique(centres.values % 360, return_inverse=True, return_counts=True)
    after = np.diff(around, append=around[0] + 360)
    before = np.roll(after, 1)
    narrower = np.minimum(before, after)
    # Beside the edge of a region, the far neighbour says nothing about the cell's width.
    widths = np.where(np.maximum(before, after) > 2.5 * narrower, narrower, (before + after) / 2)
    return centres.copy(data=(widths / repeats)[at])  # 0° and 360° are one cell.


def _spacing(points: np.ndarray, axis: int) -> np.ndarray:
    """The vector across each cell along `axis`: the mean of the steps to its two neighbours."""
    steps = np.moveaxis(np.diff(points, axis=axis), axis, 0)
    before, after = np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]])
    back, forth = (
        np.nan_to_num(np.linalg.norm(step, axis=-1, keepdims=True), nan=np.inf)
        for step in (before, after)
    )
    # A neighbour may be missing, or lie beyond a cut in the grid.
    spacing = np.where(
        back > 2.5 * forth, after, np.where(forth > 2.5 * back, before, (before + after) / 2)
    )
    return np.moveaxis(spacing, 0, axis)
