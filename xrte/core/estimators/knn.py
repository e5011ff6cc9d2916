"""The k-nearest-neighbour Rényi entropy of Leonenko, Pronzato and Savani (2008).

    H = log B_d + log C_k + log mean_i[(n_i ρ_i^d)^(1 - α)] / (1 - α)

ρ_i is the distance from point i to its k-th neighbour, n_i the number of points that may be its
neighbour, B_d the volume of the unit ball, and C_k = [Γ(k) / Γ(k + 1 - α)]^(1 / (1 - α)).
"""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import digamma

from xrte.core.estimators.power_means import log_power_means
from xrte.core.sample.embedding import Layout, admissible
from xrte.core.sample.whitening import whiten
from xrte.core.search.neighbours import kth_distances
from xrte.core.types import Floats

if TYPE_CHECKING:
    from xrte.core.spec.options import Options

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def entropy(clouds: Floats, times: Floats, layout: Layout, options: "Options") -> Floats:
    """The entropy of each cloud in nats, at every α and k, from one search."""
    orders, window, d = options.orders, options.theiler or 0, clouds.shape[1]
    log_scale = np.zeros(len(clouds))
    if options.metric == "mahalanobis":
        clouds, log_scale = whiten(clouds)
    logs = kth_distances(clouds, times, orders.distinct_ks, window)
    with np.errstate(divide="ignore"):
        np.log(logs, out=logs)
    logs *= d / 2
    logs += np.log(admissible(times, window))

    table = np.full((len(clouds), *orders.ks.shape), np.nan)
    for which, k in enumerate(orders.distinct_ks.tolist()):
        wanted = (orders.ks == k) & orders.possible
        powers = 1 - orders.alphas[wanted]
        constants = [_log_gamma_factor(k, power) for power in powers.tolist()]
        table[:, wanted] = log_power_means(logs[:, which], powers) + constants
    log_ball = d / 2 * math.log(math.pi) - math.lgamma(d / 2 + 1)
    return table + (log_ball + log_scale)[:, None, None]


@lru_cache(maxsize=4096)
def _log_gamma_factor(k: int, power: float) -> float:
    """log C_k for ``power = 1 - α``."""
    if abs(power) > 0.25:
        return (math.lgamma(k) - math.lgamma(k + power)) / power
    # The quotient is the mean of ψ over [k, k + power], which can be integrated with no 0/0.
    return -float((_WEIGHTS * digamma(k + power * (_NODES + 1) / 2)).sum() / 2)
