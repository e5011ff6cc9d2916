"""The significant links of a network, as arrows between nodes on a circle."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from xrte.analysis.significant import is_discovery
from xrte.report.plots import grids, labels, panels
from xrte.report.plots.subject import Subject

_KEY = panels.Key(significant="Arrows", unreliable="Dashed outline", missing=None)
# So that the two directions between a pair do not cover each other.
_BEND = 0.15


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

    # A node's own past has no arrow, and would take up the colour scale.
    between = subject.values.where(subject.data["source"] != subject.data["target"])
    subject = replace(subject, data=subject.data.assign({subject.name: between}))
    has_lags = is_discovery(subject.data) and "lag" in between.dims

    def paint(ax: Axes, panel: panels.Panel) -> None:
        _paint_nodes(ax, places)
        found, values, unreliable = map(
            np.atleast_3d, (panel.significant, panel.values, panel.unreliable)
        )
        for i, j in np.argwhere(found.any(axis=2)):
            ends, at = (places[sources[i]], places[targets[j]]), (i, j, found[i, j])
            arrow = _arrow(ends, values[at].max(), unreliable[at].any(), panel)
            arrow.set_gid(f"{sources[i]} → {targets[j]}")
            ax.add_patch(arrow)
            if has_lags:
                _write_lags(ax, ends, subject.data["lag"].values[found[i, j]])

    dims = ("source", "target", "lag")[: 2 + has_lags]
    key = _KEY._replace(significant="Arrows, with their lags") if has_lags else _KEY
    return panels.draw(subject, ax, dims, paint, aspect=0.8, key=key)


def _write_lags(ax: Axes, ends: tuple[np.ndarray, np.ndarray], lags: np.ndarray) -> None:
    """On the arrow, short of its middle, where those that cross the circle would meet."""
    (start, end), share = ends, 0.4
    across = np.array([end[1] - start[1], start[0] - end[0]])
    x, y = start + share * (end - start) + 2 * share * (1 - share) * _BEND * across
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "0.4", "lw": 0.5}
    text = ", ".join(map(str, lags))
    ax.text(x, y, text, ha="center", va="center", fontsize="small", bbox=box, gid="lags")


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
        connectionstyle=f"arc3,rad={_BEND}",
        shrinkA=6,
        shrinkB=6,
        facecolor=colour,
        # The colour of a weak link is nearly white, and needs an outline.
        edgecolor="black",
        linewidth=1.2 if unreliable else 0.5,
        linestyle=(0, (2, 2)) if unreliable else "-",
    )
