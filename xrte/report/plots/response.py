"""The target's median and outer quantiles against the source."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xrte.core.spec import variables as v
from xrte.report.plots import captions, labels, style
from xrte.report.plots.subject import Subject

_COLOURS = {0.05: style.PALETTE[0], 0.5: "black", 0.95: style.PALETTE[1]}


def variable_of(result: xr.Dataset) -> str:
    if v.RESPONSE.name not in result:
        raise ValueError(
            'kind="response" needs the series themselves, which this result does not hold. '
            "Draw the result of xrte.response(source, target)."
        )
    return v.RESPONSE.name


def draw(subject: Subject, ax: Any) -> Axes:
    if others := subject.other_dims(*v.RESPONSE.dims):
        raise ValueError(f"A response is drawn for one link. {labels.selection(subject, others)}")
    if ax is not None and not isinstance(ax, Axes):
        raise ValueError(f"A response goes on one matplotlib Axes, not on a {type(ax).__name__}.")
    subject = subject.untested("a response is drawn with its intervals").computed()
    data, attrs = subject.data.dropna("bin", subset=[v.SOURCE_VALUE.name]), subject.data.attrs
    if ax is None:
        _, ax = plt.subplots(figsize=(5.4, 4.6), layout="constrained")

    x, quantiles = data[v.SOURCE_VALUE.name], data[v.QUANTILE.name].values
    for quantile in np.sort(np.atleast_1d(quantiles))[::-1]:
        line = data.sel(quantile=quantile) if quantiles.ndim else data
        colour, name = _COLOURS[quantile], labels.percent(quantile).replace("50%", "Median")
        ends = line[v.RESPONSE_LOW.name], line[v.RESPONSE_HIGH.name]
        ax.fill_between(x, *ends, color=colour, alpha=0.18, lw=0, gid="interval")
        ax.plot(x, line[subject.name], "o-", color=colour, ms=3.5, label=name, gid="estimate")
    ax.axhline(0, color=style.GUIDE, lw=0.6, zorder=1, gid="guide")
    ax.set_xlabel(_named(attrs.get("source", "Source"), x))
    ax.set_ylabel(_named(f"{attrs.get('target', 'Target')}, past taken out", subject.values))
    ax.set_title(labels.wrap(labels.heading(subject), 50), fontsize="medium")
    ax.legend(frameon=False, fontsize="small")
    ax.spines[["top", "right"]].set_visible(False)
    notes = ["Points: quantiles of the target in bins of the source", "Shading: 95% intervals"]
    captions.write(ax, notes + captions.options(subject) + labels.doubts(subject))
    return ax


def _named(name: str, values: xr.DataArray) -> str:
    units = values.attrs.get("units", "1")
    return labels.literal(name if units == "1" else f"{name} ({units})")
