"""The areas of a grid's cells, from the positions of their centres."""

import numpy as np
import xarray as xr


def cell_areas(lat: xr.Variable, lon: xr.Variable) -> xr.Variable:
    """Each cell's area, on any scale. Stations have none, and get equal ones."""
    if set(lat.dims).isdisjoint(lon.dims):
        # A band's area is a difference of sines, which also gives a cap at a pole its share.
        half = _widths(lat).values / 2
        north, south = (np.deg2rad(np.clip(lat.values + h, -90, 90)) for h in (half, -half))
        return lat.copy(data=np.sin(north) - np.sin(south)) * _widths(lon)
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
