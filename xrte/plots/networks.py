"""The significant links of a network, as arrows between nodes on a circle."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from xrte.plots import grids, labels, panels
from xrte.plots.subject import Subject

_KEY = panels.Key(significant="Arrows", unreliable="Dashed outline", missing=None)


def draw(subject: Subject, ax: Any) -> Any:
    grids.require_network(subject, "graph")
    if not subject.is_tested:
        raise ValueError(
            f'kind="graph" draws significant links, but {subject.name!r} has no p-values. '
            'Estimate with surrogates above 0, or use kind="matrix".'
        )
    sources, targets = (list(subject.data[end].values) for end in ("source", "target"))
    nodes = list(dict.fromkeys([*sources, *targets]))
    angles = np.pi * (1 - 2 * np.arange(len(nodes)) / len(nodes))
    places = dict(zip(nodes, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))

    def paint(ax: Axes, panel: panels.Panel) -> None:
        _paint_nodes(ax, places)
        for i, j in np.argwhere(panel.significant):
            ends = places[sources[i]], places[targets[j]]
            arrow = _arrow(ends, panel.values[i, j], panel.unreliable[i, j], panel)
            arrow.set_gid(f"{sources[i]} → {targets[j]}")
            ax.add_patch(arrow)

    return panels.draw(subject, ax, ("source", "target"), paint, aspect=0.8, key=_KEY)


def _paint_nodes(ax: Axes, places: dict[Any, np.ndarray]) -> None:
    xs, ys = np.transpose(list(places.values()))
    ax.scatter(xs, ys, s=45, color="0.2", zorder=3, gid="nodes")
    for node, (x, y) in places.items():
        ax.annotate(
            labels.value(node),
            (x, y),
            xytext=(7 * x, 7 * y),
            textcoords="offset points",
            ha="center" if abs(x) < 0.2 else "left" if x > 0 else "right",
            va="center" if abs(y) < 0.2 else "bottom" if y > 0 else "top",
            fontsize="medium" if len(places) <= 12 else "x-small",
        )
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.3, 1.3), aspect="equal")
    ax.set_axis_off()


def _arrow(
    ends: tuple[np.ndarray, np.ndarray], value: float, unreliable: bool, panel: panels.Panel
) -> FancyArrowPatch:
    colour = panel.scale.to_rgba(np.array(value))
    return FancyArrowPatch(
        *map(tuple, ends),
        arrowstyle="simple,head_length=9,head_width=9,tail_width=3",
        # Bent, so that the two directions between a pair do not cover each other.
        connectionstyle="arc3,rad=0.15",
        shrinkA=6,
        shrinkB=6,
        facecolor=colour,
        # The colour of a weak link is nearly white, and needs an outline.
        edgecolor="black",
        linewidth=1.2 if unreliable else 0.5,
        linestyle=(0, (2, 2)) if unreliable else "-",
    )
