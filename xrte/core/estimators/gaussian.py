"""Entropies as a Gaussian with the same covariance would have them.

    H = log det(covariance) / 2 + a constant

The transfer is then half of Granger's log-ratio of variances (Barnett, Barrett and Seth, 2009).
"""

import numpy as np

from xrte.core.estimators.estimator import Estimate, Estimator, joined
from xrte.core.sample.whitening import whiten
from xrte.core.types import Floats

# The usual rule of thumb for a regression.
_ROWS_A_COLUMN = 10


class Gaussian(Estimator):
    """Half the log-determinant of each cloud's covariance, at every α.

    The rest of a Gaussian entropy depends on d and α alone, and cancels in I1 - I2 - I3 + I4.
    """

    def measure(self, futures: Floats, *, exact: bool = True) -> Estimate:
        white, log_volumes = whiten(joined(futures, self.given))
        log_volumes = log_volumes[:, None, None]
        return Estimate(
            log_volumes + np.zeros(self.options.orders.ks.shape),
            lambda: log_volumes + (white * white - 1).sum(axis=1, keepdims=True) / 2,
        )

    @staticmethod
    def cost(d: int, k: int) -> float:
        return 3 * d * d

    @staticmethod
    def too_sparse(cloud: Floats) -> bool:
        return cloud.shape[1] < _ROWS_A_COLUMN * len(cloud)
