"""What the figures add to `xrte.plot`: a layout, exact values and shared legends."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_WIDTH = 7.2  # inches: two columns of a journal


def stacked(rows: int) -> tuple[Figure, list[Axes]]:
    """Panels one above the other, each with room for a legend beside it."""
    figure = Figure(figsize=(_WIDTH, 3.4 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, squeeze=False).flat)


def paired(rows: int) -> tuple[Figure, np.ndarray]:
    """Rows of two panels on one y-axis, for `share_legend`."""
    figure = Figure(figsize=(_WIDTH, 2.5 * rows + 0.9), layout="constrained")
    return figure, figure.subplots(rows, 2, sharex="col", sharey="row", squeeze=False)


def add_reference(ax: Axes, values: xr.DataArray, label: str = "Exact") -> None:
    """Draw a dotted line against α for each entry of the other dimensions, where it is finite."""
    if values.name == "entropy":
        # Towards a pole it grows without bound, and would flatten the estimates.
        ax.set_ylim(ax.get_ylim())
    rows = values.transpose(..., "alpha").values.reshape(-1, values.sizes["alpha"])
    lines = ax.plot(values.alpha, rows.T, color="black", linestyle=":", linewidth=1.1, zorder=3)
    lines[0].set_label(label)
    legend_beside(ax)


def legend_beside(ax: Axes) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def share_legend(figure: Figure) -> None:
    """Replace the panels' legends by one below them all."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
        ax.legend().remove()
        ax.label_outer()
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize="small",
    )
