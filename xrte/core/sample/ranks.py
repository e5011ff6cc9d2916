"""Mid-ranks u = (rank - 1/2) / n, and the normal scores Φ⁻¹(u) of van der Waerden's test."""

import numpy as np
from scipy.special import ndtri

from xrte.core.jit.compiling import kernel
from xrte.core.jit.lanes import unchecked_get, unchecked_set
from xrte.core.types import Floats, Ints


def mid_ranks(columns: Floats) -> Floats:
    """The share of each row of `columns` that lies below each of its values. Ties count half."""
    shares = np.array(columns, order="C")
    _rank(shares, shares.argsort())
    return shares


def normal_scores(columns: Floats) -> Floats:
    """The quantiles of a normal distribution that have the same ranks."""
    return ndtri(mid_ranks(columns))


@kernel
def _rank(columns: Floats, orders: Ints) -> None:
    """Replace the values by their shares, a run of equal ones at a time."""
    count, n = columns.shape
    for first in range(0, count * n, n):
        start = 0
        for stop in range(1, n + 1):
            value = unchecked_get(columns, first + unchecked_get(orders, first + start))
            if (
                stop == n
                or unchecked_get(columns, first + unchecked_get(orders, first + stop)) != value
            ):
                for i in range(start, stop):
                    unchecked_set(
                        columns, first + unchecked_get(orders, first + i), (start + stop) / (2 * n)
                    )
                start = stop
