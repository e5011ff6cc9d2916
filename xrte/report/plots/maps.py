"""Maps of grids and of stations, on plain or cartopy axes."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from xrte.report.plots import coasts, geography, labels, panels, style
from xrte.report.plots.geography import Places
from xrte.report.plots.subject import Subject


def draw(subject: Subject, ax: Any) -> Any:
    places = geography.locate(subject.values)
    if places is None:
        raise ValueError(
            'kind="map" needs coordinates of longitude and latitude, or dimensions x and y, but '
            f"the result is along {subject.values.dims}. Name them lon and lat."
        )
    if not places.in_degrees and any(map(_is_cartopy, np.ravel(np.asarray(ax, object)))):
        raise ValueError("cartopy axes need longitude and latitude. Add them, or use plain axes.")
    if places.is_rectangular:
        subject, places = _sorted(subject, places)
    x, y = (a.transpose(*places.dims).values.astype(float) for a in xr.broadcast(*places[:2]))
    x, corners = _mesh(places, x, y)

    def paint(ax: Axes, panel: panels.Panel) -> None:
        options = _frame(ax, places)
        if corners is None:
            _paint_points(ax, x, y, panel, **options)
        else:
            panels.mesh(ax, *corners, panel, **options)
        panels.stipple(ax, x, y, panel, thin=True, **options)
        if places.in_degrees and not _is_cartopy(ax):
            coasts.draw(ax)

    width, height = (np.nanmax(a) - np.nanmin(a) for a in (x, y))
    aspect = float(np.clip(height / (width or 1), 0.25, 1.2))
    return panels.draw(subject, ax, places.dims, paint, aspect=aspect, tame=True)


def _sorted(subject: Subject, places: Places) -> tuple[Subject, Places]:
    """A rectangular grid with both axes ascending, and in one piece."""
    x, y = places.x, places.y
    if places.in_degrees:
        x = x.copy(data=geography.contiguous(x.values.astype(float)))
    data = subject.data.assign_coords({x.name: x.variable.to_base_variable(), y.name: y})
    data = data.sortby([x.name, y.name])
    return replace(subject, data=data), Places(data[x.name], data[y.name], places.in_degrees)


def _mesh(
    places: Places, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
    """The cells' x, and the coordinates to give `pcolormesh` if the cells make up a mesh."""
    if places.is_rectangular:
        if geography.has_gap(x[0]) or geography.has_gap(y[:, 0]):
            return x, None
        rows = geography.edges(y[:, 0])
        return x, (geography.edges(x[0]), np.clip(rows, -90, 90) if places.in_degrees else rows)
    if x.ndim == 2 and np.isfinite(y).all():
        smooth = geography.unwrapped(x)
        if smooth is not None:
            return smooth, (geography.corners(smooth), np.clip(geography.corners(y), -90, 90))
    return geography.contiguous(x), None


def _paint_points(
    ax: Axes, x: np.ndarray, y: np.ndarray, panel: panels.Panel, **options: Any
) -> None:
    missing = np.isnan(panel.values)
    size = float(np.clip(8000 / x.size, 2, 70))
    options |= {"s": size, "edgecolors": style.GUIDE, "lw": 0.4 * (size > 20)}
    ax.scatter(x[missing], y[missing], color=style.NO_ESTIMATE, gid="missing", **options)
    options |= {"c": panel.values[~missing], "cmap": panel.scale.cmap, "norm": panel.scale.norm}
    ax.scatter(x[~missing], y[~missing], gid="estimate", **options)


def _is_cartopy(ax: Any) -> bool:
    return hasattr(ax, "projection")


def _frame(ax: Axes, places: Places) -> dict[str, Any]:
    """Label the axes, and return the options that put coordinates in their place on them."""
    if _is_cartopy(ax):
        from cartopy.crs import PlateCarree  # Optional: whoever has such axes has it.

        return {"transform": PlateCarree()}
    if not places.in_degrees:
        ax.set(xlabel=labels.quantity(places.x), ylabel=labels.quantity(places.y))
        return {}
    steps, inches = [1, 2, 3, 6, 10], ax.bbox.width / ax.figure.dpi
    ax.xaxis.set_major_locator(MaxNLocator(max(2, round(1.2 * inches)), steps=steps))
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=steps, min_n_ticks=3))
    ax.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "W", "E"))
    ax.yaxis.set_major_formatter(lambda y, _: _degrees(y, "S", "N"))
    return {}


def _degrees(angle: float, negative: str, positive: str) -> str:
    size = round(abs(angle), 6)
    return f"{size:g}°" + ("" if size in (0, 180) else negative if angle < 0 else positive)
