"""The k-nearest-neighbour Rényi entropy of Leonenko, Pronzato and Savani (2008).

    H = log B_d + log C_k + log mean_i[(n_i ρ_i^d)^(1 - α)] / (1 - α)

ρ_i is the distance from point i to its k-th neighbour, n_i the number of points that may be its
neighbour, B_d the volume of the unit ball, and C_k = [Γ(k) / Γ(k + 1 - α)]^(1 / (1 - α)).
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import digamma

from xrte.core.estimators.estimator import Estimate, Estimator, joined
from xrte.core.estimators.gaussianization import gaussianized, straighten_either
from xrte.core.estimators.power_means import log_power_means_of_volumes
from xrte.core.estimators.straightening import Straight, Straightener, straighten_all
from xrte.core.sample.embedding import Block
from xrte.core.sample.normal_map import log_jacobians
from xrte.core.sample.sample import Sample
from xrte.core.sample.whitening import whiten
from xrte.core.search.batched import kth_distances_in_batch
from xrte.core.search.neighbours import kth_distances
from xrte.core.spec.defaults import STRAIGHTENING
from xrte.core.spec.options import Options
from xrte.core.types import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Leonenko(Estimator):
    """The entropy of each cloud at every α and k, from one search."""

    precision = 1e-6

    def __init__(self, given: Floats, sample: Sample, options: Options) -> None:
        self._straighten, self._log_volume = None, 0.0
        self._log_weights = np.log(sample.admissible)
        if sample.log_slopes is not None:
            tables = sample.log_slopes[sample.embedding.columns(Block.PAST, Block.SOURCE)]
            self._log_weights += log_jacobians(given[None], tables)[0]
        if options.metric != "euclidean":
            self._straighten = Straightener(given, curves=options.metric in STRAIGHTENING)
            white, log_volumes = whiten(given[None])
            given, self._log_volume = white[0], log_volumes[0]
        super().__init__(given, sample, options)

    @staticmethod
    def adapted(sample: Sample, options: Options) -> Sample:
        return gaussianized(sample) if options.metric == "gaussianized" else sample

    @classmethod
    def measure_cloud(cls, cloud: Floats, sample: Sample, options: Options) -> Estimate:
        if options.metric not in STRAIGHTENING:
            return super().measure_cloud(cloud, sample, options)
        straighten = straighten_either if options.metric == "gaussianized" else straighten_all
        estimator, straight = cls(cloud[:0], sample, options), straighten(cloud)
        straight.log_spreads[:] += estimator._log_weights
        return estimator._search(straight, in_lanes=False)

    def measure(self, futures: Floats, *, exact: bool = True) -> Estimate:
        if self._straighten is None or not futures.shape[1]:
            unchanged = Straight(futures, np.zeros(len(futures)), self._log_weights[None])
            return self._search(unchanged, in_lanes=False)
        straight = self._straighten(futures, self._log_weights)
        if self.sample.log_slopes is not None:
            log_jacobians(futures, self.sample.log_slopes, straight.log_spreads)
        in_lanes = not exact and futures.shape[1] == 1 and len(self.given) > 0
        return self._search(straight, in_lanes=in_lanes)

    def _search(self, straight: Straight, *, in_lanes: bool) -> Estimate:
        """The log-spreads of `straight` must include the rows' own weights."""
        sample, orders, futures = self.sample, self.options.orders, straight.columns
        d = futures.shape[1] + len(self.given)
        log_scale = (straight.log_volume + self._log_volume + _log_ball(d))[:, None, None]
        log_weights = straight.log_spreads

        search = sample.times, orders.distinct_ks, sample.theiler
        if in_lanes:
            squared = kth_distances_in_batch(self.given, futures[:, 0], *search)
        else:
            squared = kth_distances(joined(futures, self.given), *search)

        table = np.full((len(futures), *orders.ks.shape), np.nan)
        for which, (k, wanted, alphas) in enumerate(orders.by_k):
            powers = 1 - alphas
            means = log_power_means_of_volumes(squared[:, which], d, log_weights, powers)
            table[:, wanted] = means + [_log_gamma_factor(k, power) for power in powers.tolist()]

        def rows() -> Floats:
            logs = d / 2 * np.log(np.where(squared > 0, squared, np.nan))
            constants = log_scale - digamma(orders.distinct_ks)[:, None]
            return logs + log_weights[..., None, :] + constants

        return Estimate(table + log_scale, rows, futures if self._straighten else None)

    @staticmethod
    def cost(d: int, k: int) -> float:
        return 70 * 1.5 ** min(d, 10) * (1 + k / 50)


def _log_ball(d: int) -> float:
    return d / 2 * math.log(math.pi) - math.lgamma(d / 2 + 1)


@lru_cache(maxsize=4096)
def _log_gamma_factor(k: int, power: float) -> float:
    """log C_k for ``power = 1 - α``."""
    if abs(power) > 0.25:
        return (math.lgamma(k) - math.lgamma(k + power)) / power
    # The quotient is the mean of ψ over [k, k + power], which can be integrated with no 0/0.
    return -float((_WEIGHTS * digamma(k + power * (_NODES + 1) / 2)).sum() / 2)
