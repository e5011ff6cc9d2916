"""Reading back what a plot has drawn."""

from functools import cache

import numpy as np

from xrte import processes


@cache
def driven_field():
    ds = processes.gridded(land=True, n=200)
    return ds.rte.transfer("source", "field", estimator="gaussian", alpha=[1, 2], surrogates=299)


def drawn(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def cells(ax, gid="estimate"):
    (mesh,) = drawn(ax, gid)
    return mesh.get_array().filled(np.nan)


def points(ax, gid):
    return {tuple(xy) for marks in drawn(ax, gid) for xy in marks.get_offsets().tolist()}


def places(mask):
    stacked = mask.stack(cell=mask.dims)
    return set(zip(stacked.lon.values[stacked], stacked.lat.values[stacked], strict=True))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colour_bar(ax):
    return ax.figure.axes[-1]


def note(ax):
    """The caption on one line, whether it hangs from the axes or from their colour bar."""
    (caption,) = drawn(ax, "note") or drawn(colour_bar(ax), "note")
    return " ".join(caption.get_text().split())
