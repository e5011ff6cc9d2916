"""The k-nearest-neighbour Rényi entropy of Leonenko, Pronzato and Savani (2008).

    H = log B_d + log C_k + log mean_i[(n_i ρ_i^d)^(1 - α)] / (1 - α)

ρ_i is the distance from point i to its k-th neighbour, n_i the number of points that may be its
neighbour, B_d the volume of the unit ball, and C_k = [Γ(k) / Γ(k + 1 - α)]^(1 / (1 - α)).
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import digamma

from xrte.core.estimators.power_means import log_power_means_of_volumes
from xrte.core.estimators.ruler import Reading, Ruler, joined
from xrte.core.sample.regression import Basis
from xrte.core.sample.sample import Sample
from xrte.core.sample.whitening import whiten
from xrte.core.search.neighbours import kth_distances
from xrte.core.search.replicas import kth_distances_of_replicas
from xrte.core.spec.options import Options
from xrte.core.types import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Leonenko(Ruler):
    """The entropy of each cloud at every α and k, from one search."""

    def __init__(self, given: Floats, sample: Sample, options: Options) -> None:
        self._log_scale = 0.0
        if options.metric != "euclidean":
            white, log_scales = whiten(given[None])
            given, self._log_scale = white[0], log_scales[0]
        super().__init__(given, sample, options)

    def measure(self, futures: Floats, *, exact: bool = True) -> Reading:
        sample, orders = self.sample, self.options.orders
        d = futures.shape[1] + len(self.given)
        log_weights = np.log(sample.admissible)
        log_scale = np.full(len(futures), self._log_scale + _log_ball(d))
        is_white = self.options.metric != "euclidean"
        if is_white and futures.shape[1]:
            futures, log_volumes = whiten(futures)
            futures, log_shares = whiten(Basis(self.given).without_lines(futures))
            log_scale += log_volumes + log_shares

        search = sample.times, orders.distinct_ks, sample.theiler
        if is_white and not exact and futures.shape[1] == 1 and len(self.given):
            squared = kth_distances_of_replicas(self.given, futures[:, 0], *search)
        else:
            squared = kth_distances(joined(futures, self.given), *search)

        table = np.full((len(futures), *orders.ks.shape), np.nan)
        for which, k in enumerate(orders.distinct_ks.tolist()):
            wanted = (orders.ks == k) & orders.possible
            powers = 1 - orders.alphas[wanted]
            means = log_power_means_of_volumes(squared[:, which], d, log_weights, powers)
            table[:, wanted] = means + [_log_gamma_factor(k, power) for power in powers.tolist()]

        def rows() -> Floats:
            logs = d / 2 * np.log(np.where(squared > 0, squared, np.nan))
            constants = log_scale[:, None, None] - digamma(orders.distinct_ks)[:, None]
            return logs + log_weights[..., None, :] + constants

        return Reading(table + log_scale[:, None, None], rows)

    @staticmethod
    def cost(d: int, k: int) -> float:
        return 60 * 1.7 ** min(d, 10) * (1 + k / 50)


def _log_ball(d: int) -> float:
    return d / 2 * math.log(math.pi) - math.lgamma(d / 2 + 1)


@lru_cache(maxsize=4096)
def _log_gamma_factor(k: int, power: float) -> float:
    """log C_k for ``power = 1 - α``."""
    if abs(power) > 0.25:
        return (math.lgamma(k) - math.lgamma(k + power)) / power
    # The quotient is the mean of ψ over [k, k + power], which can be integrated with no 0/0.
    return -float((_WEIGHTS * digamma(k + power * (_NODES + 1) / 2)).sum() / 2)
