"""Algorithm 1 of Kraskov, Stögbauer and Grassberger (2004), in its conditional form.

    I(X; Y | Z) = ψ(k) - mean_i[ψ(n_xz + 1) + ψ(n_yz + 1) - ψ(n_z + 1)]

The n count the points closer, in each subspace, than point i's k-th neighbour is in the whole.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import digamma

from xrte.core.sample.embedding import Block, Layout
from xrte.core.search.counts import count_within
from xrte.core.search.neighbours import kth_distances
from xrte.core.types import Floats

if TYPE_CHECKING:
    from xrte.core.spec.options import Options

_SUBSPACES = (
    (-1, Block.FUTURE, Block.CONDITIONS),
    (-1, Block.PAST, Block.SOURCE),
    (+1, Block.PAST, Block.CONDITIONS),
)


def information(clouds: Floats, times: Floats, layout: Layout, options: "Options") -> Floats:
    """What the source tells of the future, given the rest, in nats."""
    orders, window = options.orders, options.theiler or 0
    radii = kth_distances(clouds, times, orders.distinct_ks, window, maximum_norm=True)
    table = np.empty((len(clouds), *orders.ks.shape))
    for which, k in enumerate(orders.distinct_ks):
        total = np.where(radii[:, which].min(axis=1) > 0, digamma(k), np.nan)
        for sign, first, last in _SUBSPACES:
            subspace = clouds[:, layout.columns(first, last)]
            counts = count_within(subspace, times, radii[:, which], window)
            total += sign * digamma(counts + 1).mean(axis=1)
        table[:, orders.ks == k] = total[:, None]
    return table
