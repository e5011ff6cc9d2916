"""Entropies as a Gaussian with the same covariance would have them."""

from typing import TYPE_CHECKING

import numpy as np

from xrte.core.sample.embedding import Layout
from xrte.core.sample.whitening import whiten
from xrte.core.types import Floats

if TYPE_CHECKING:
    from xrte.core.spec.options import Options


def log_volume(clouds: Floats, times: Floats, layout: Layout, options: "Options") -> Floats:
    """Half the log-determinant of each cloud's covariance, at every α.

    The rest of a Gaussian entropy depends on d and α alone, and cancels in I1 - I2 - I3 + I4.
    What remains is half the log-ratio of Granger's residual variances.
    """
    return whiten(clouds)[1][:, None, None] + np.zeros(options.orders.ks.shape)
