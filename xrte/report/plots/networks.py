"""The significant links of a network, as arrows between nodes on a circle."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from xrte.analysis.graphs import unoriented
from xrte.analysis.significant import is_discovery
from xrte.core.spec import variables as v
from xrte.report.plots import grids, labels, panels
from xrte.report.plots.subject import Subject
from xrte.report.summary.networks import SAME_STEP_ASSUMES

_KEY = panels.Key(significant="Arrows", unreliable="Dashed outline", missing=None)
_SAME_STEP = (
    "Straight lines: linked within one step, in no known direction",
    f"An arrow at lag 0 {SAME_STEP_ASSUMES}",
)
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
    key = _KEY._replace(significant="Arrows, with their lags") if has_lags else _KEY
    lags = np.atleast_1d(subject.data.coords.get("lag", 1) if is_discovery(subject.data) else 1)
    if v.ADJACENT.name in subject.data and 0 in lags:
        # A pair with no direction is marked both ways, which no same-step arrow is.
        marked = (subject.data[v.LINK.name] == 1) | unoriented(subject.data)
        subject = replace(subject, data=subject.data.assign({v.LINK.name: marked.variable}))
        key = key._replace(more=_SAME_STEP)

    def paint(ax: Axes, panel: panels.Panel) -> None:
        _paint_nodes(ax, places)
        found, values, unreliable = map(
            np.atleast_3d, (panel.significant, panel.values, panel.unreliable)
        )
        present = {(sources[i], targets[j]) for i, j in np.argwhere(found[..., lags == 0].any(2))}
        for i, j in np.argwhere(found.any(axis=2)):
            pair, shown = (sources[i], targets[j]), found[i, j]
            ends = places[pair[0]], places[pair[1]]
            if pair in present and pair[::-1] in present:
                shown = shown & (lags != 0)
                if nodes.index(pair[0]) < nodes.index(pair[1]):
                    _line(ax, ends, values[i, j, lags == 0][0], panel, "{} – {}".format(*pair))
            if shown.any():
                strongest = max(values[i, j, shown], key=abs)
                arrow = _arrow(ends, strongest, unreliable[i, j, shown].any(), panel)
                arrow.set_gid("{} → {}".format(*pair))
                ax.add_patch(arrow)
                if has_lags:
                    _write_lags(ax, ends, lags[shown])

    dims = ("source", "target", "lag")[: 2 + has_lags]
    return panels.draw(subject, ax, dims, paint, aspect=0.8, key=key)


def _line(
    ax: Axes, ends: tuple[np.ndarray, np.ndarray], value: float, panel: panels.Panel, name: str
) -> None:
    colour, outline = panel.scale.to_rgba(np.array(value)), withStroke(linewidth=4, foreground="k")
    ax.plot(*np.transpose(ends), color=colour, lw=3, path_effects=[outline], zorder=0.5, gid=name)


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
