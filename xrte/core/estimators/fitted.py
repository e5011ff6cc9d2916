"""What a fit of mean and spread leaves: a quick statistic for tests, and not an estimate."""

from functools import cached_property

import numpy as np

from xrte.core.estimators.estimator import Estimate, Estimator
from xrte.core.estimators.gaussian import Gaussian
from xrte.core.estimators.straightening import Straightener
from xrte.core.types import Floats

# The nats, over all rows, that curves must gain before they count. Chance gains less than this,
# and would hide weak straight links.
_TOLL = 6.0


class Fitted(Estimator):
    """The volume that straightening takes from the future. What it leaves counts as normal."""

    precision = 1e-9
    cost = staticmethod(Gaussian.cost)

    def measure(self, futures: Floats, *, exact: bool = True) -> Estimate:
        count, width, n = futures.shape
        left = np.zeros(count)
        if width:
            straight, curved = (left_by(fit, futures) for fit in self._fits)
            left = np.minimum(straight, curved + _TOLL / n)
        left = left[:, None, None]
        return Estimate(left + np.zeros(self.options.orders.ks.shape), lambda: left + np.zeros(n))

    @cached_property
    def _fits(self) -> tuple[Straightener, Straightener]:
        return Straightener(self.given, curves=False), Straightener(self.given)


def left_by(fit: Straightener, futures: Floats) -> Floats:
    """The logarithm of the typical size of the residuals, for each of (cloud, column, row)."""
    straight = fit(futures)
    return np.asarray(straight.log_volume + straight.log_spreads.mean(axis=1))
