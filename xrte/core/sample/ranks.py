"""Values by their rank."""

import numpy as np
from scipy.special import ndtri

from xrte.core.types import Floats


def mid_ranks(columns: Floats) -> Floats:
    """The share of each row of `columns` that lies below each of its values. Ties count half."""
    shares = np.empty(columns.shape)
    for values, out in zip(columns, shares, strict=True):
        order = values.argsort()
        ordered = values[order]
        out[order] = ordered.searchsorted(ordered) + ordered.searchsorted(ordered, "right")
    return shares / (2 * columns.shape[1])


def normal_scores(columns: Floats) -> Floats:
    """The quantiles of a normal distribution that have the same ranks."""
    return ndtri(mid_ranks(columns))
