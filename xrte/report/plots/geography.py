"""Where on a map the cells of a result lie."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr

from xrte.inputs.places import latitude_of, longitude_of


class Places(NamedTuple):
    x: xr.DataArray
    y: xr.DataArray
    in_degrees: bool

    @property
    def dims(self) -> tuple[Hashable, ...]:
        """Two for a grid, and one for stations."""
        return tuple(dict.fromkeys([*self.y.dims, *self.x.dims]))

    @property
    def is_rectangular(self) -> bool:
        return self.x.ndim == self.y.ndim == 1 and len(self.dims) == 2


def locate(values: xr.DataArray) -> Places | None:
    """Longitude and latitude by their names or CF attributes, or else dimensions x and y."""
    x, y = longitude_of(values), latitude_of(values)
    if x is not None and y is not None and x.ndim and y.ndim and len(Places(x, y, True).dims) <= 2:
        return Places(x, y, True)
    if {"x", "y"} <= set(values.dims):
        return Places(values["x"], values["y"], False)
    return None


def contiguous(longitude: np.ndarray) -> np.ndarray:
    """The longitudes, with those moved by 360° that keep a region in one piece.

    Sorted from -180 to 180, the Pacific is two strips, and a cell would be stretched between them.
    """
    ordered = np.unique(longitude[np.isfinite(longitude)])
    gaps = np.diff(ordered)
    if not gaps.size or gaps.max() <= 1.5 * (ordered[0] + 360 - ordered[-1]):
        return longitude
    if gaps.max() <= 1.5 * np.median(gaps):  # The whole globe, with its seam repeated.
        return longitude
    last = ordered[gaps.argmax()]
    moved = np.where(longitude <= last, longitude + 360, longitude)
    return moved - 360 * (np.nanmax(moved) > 360)


def unwrapped(longitude: np.ndarray) -> np.ndarray | None:
    """A curvilinear grid's longitudes with no jump, or None if it has holes or holds a pole."""
    smooth = np.unwrap(np.unwrap(longitude, period=360, axis=0), period=360, axis=1)
    steps = [np.abs(np.diff(smooth, axis=axis)).max() for axis in (0, 1)]
    return smooth if all(step < 90 for step in steps) else None


def has_gap(centres: np.ndarray) -> bool:
    """Whether part of an ascending axis is left out, so that cells would be stretched over it."""
    steps = np.diff(centres)
    return bool((np.maximum(steps[1:], steps[:-1]) > 2.5 * np.minimum(steps[1:], steps[:-1])).any())


def edges(centres: np.ndarray) -> np.ndarray:
    """The edges of the cells that have these centres, along the first axis."""
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def corners(centres: np.ndarray) -> np.ndarray:
    """One coordinate of the corners of a curvilinear grid's cells."""
    return edges(edges(centres).T).T
