"""Algorithm 1 of Kraskov, Stögbauer and Grassberger (2004), in the conditional form of Frenzel
and Pompe (2007).

    I(X; Y | Z) = ψ(k) - mean_i[ψ(n_xz + 1) + ψ(n_yz + 1) - ψ(n_z + 1)]

The n count the points closer, in each subspace, than point i's k-th neighbour is in the whole.
"""

import numpy as np
from scipy.special import digamma

from xrte.core.estimators.estimator import I1, I2, I4, Estimate, Estimator, Term, joined
from xrte.core.estimators.knn import Leonenko
from xrte.core.sample.embedding import Block
from xrte.core.search.counts import count_within
from xrte.core.search.neighbours import kth_distances
from xrte.core.types import Floats


class Kraskov(Estimator):
    """What the source tells of the future, given the rest, as one term."""

    terms = (Term("I", +1, Block.FUTURE, Block.SOURCE),)

    def measure(self, futures: Floats, *, exact: bool = True) -> Estimate:
        orders, sample = self.options.orders, self.sample
        clouds, times = joined(futures, self.given), sample.times
        radii = kth_distances(clouds, times, orders.distinct_ks, sample.theiler, maximum_norm=True)
        values = np.where(radii > 0, digamma(orders.distinct_ks)[:, None], np.nan)
        for term in I1, I2, I4:
            subspace = clouds[:, sample.embedding.columns(term.first, term.last)]
            for which in range(len(orders.distinct_ks)):
                counts = sample.admissible  # With nothing given, every point is near.
                if subspace.shape[1]:
                    counts = count_within(subspace, times, radii[:, which], sample.theiler)
                values[:, which] -= term.sign * digamma(counts + 1)
        table = values.mean(axis=-1)[:, orders.k_index]
        return Estimate(table, lambda: values)

    @staticmethod
    def cost(d: int, k: int) -> float:
        return 4 * Leonenko.cost(d, k)
