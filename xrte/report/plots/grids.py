"""Heat maps: lag by α, and source by target."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from xrte.report.plots import labels, panels
from xrte.report.plots.subject import Subject

_MAX_TICKS = 10


def draw_lags(subject: Subject, ax: Any) -> Any:
    dims = "alpha", "lag"
    if not set(dims) <= set(subject.values.dims):
        raise ValueError(
            'kind="lag" needs two or more lags and orders. Pass lists as lag and alpha, '
            'or use kind="curve".'
        )
    subject = subject.by_order().isel({dim: np.argsort(subject.data[dim].values) for dim in dims})

    def paint(ax: Axes, panel: panels.Panel) -> None:
        _paint_cells(ax, panel)
        for axis, dim in zip((ax.yaxis, ax.xaxis), dims, strict=True):
            names = _names(subject, dim)
            step = math.ceil(len(names) / _MAX_TICKS)
            axis.set_ticks(range(0, len(names), step), names[::step])
            axis.set_label_text(labels.quantity(subject.data[dim]))

    return panels.draw(subject, ax, dims, paint, aspect=0.65)


def draw_matrix(subject: Subject, ax: Any) -> Any:
    require_network(subject, "matrix")
    sources, targets = _names(subject, "source"), _names(subject, "target")
    size = min(10, max(3, (110 if subject.values.ndim > 2 else 260) / len(targets)))

    def paint(ax: Axes, panel: panels.Panel) -> None:
        _paint_cells(ax, panel)
        upright = 90 if len("".join(targets)) > 16 else 0
        ax.set_xticks(range(len(targets)), targets, rotation=upright, fontsize=size)
        ax.set_yticks(range(len(sources)), sources, fontsize=size)
        ax.set(xlabel="Target", ylabel="Source", ylim=(len(sources) - 0.5, -0.5), aspect="equal")
        ax.tick_params(length=0)

    return panels.draw(subject, ax, ("source", "target"), paint, aspect=0.9)


def require_network(subject: Subject, kind: str) -> None:
    if not {"source", "target"} <= set(subject.values.dims):
        raise ValueError(
            f'kind="{kind}" needs two or more sources and targets, as xrte.network gives.'
        )


def _paint_cells(ax: Axes, panel: panels.Panel) -> None:
    """Cells of one size, so that uneven labels do not give some estimates more weight."""
    x, y = np.meshgrid(np.arange(panel.values.shape[1]), np.arange(len(panel.values)))
    panels.mesh(ax, x[0], y[:, 0], panel)
    panels.stipple(ax, x, y, panel)


def _names(subject: Subject, dim: Hashable) -> list[str]:
    return [labels.value(label) for label in subject.data[dim].values]
