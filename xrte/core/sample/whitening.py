"""Giving clouds an identity covariance."""

import numpy as np

from xrte.core.jit import kernel
from xrte.core.types import Floats

# A column of which less than this share is left, once the others are taken out, is round-off.
_SINGULAR = 1e-7


def whiten(clouds: Floats) -> tuple[Floats, Floats]:
    """Whitened copies of `clouds`, shaped (cloud, d, n), and half the log-determinant of each.

    That is the log-volume which the whitening took away. It is NaN for a cloud that is flat.
    """
    white, log_volumes = np.array(clouds, order="C"), np.zeros(len(clouds))
    _gram_schmidt(white, log_volumes)
    return white, log_volumes


@kernel
def _gram_schmidt(clouds: Floats, log_volumes: Floats) -> None:
    # On the columns themselves: forming the covariance first would square its condition number.
    count, d, n = clouds.shape
    for cloud in range(count):
        for j in range(d):
            column = clouds[cloud, j]
            mean = largest = 0.0
            for i in range(n):
                mean += column[i]
                largest = max(largest, abs(column[i]))
            mean /= n
            shrink = 1 / largest if largest else 0.0
            before = 0.0
            for i in range(n):
                column[i] = (column[i] - mean) * shrink
                before += column[i] * column[i]
            after = before
            for earlier in range(j):
                other = clouds[cloud, earlier]
                overlap = 0.0
                for i in range(n):
                    overlap += column[i] * other[i]
                overlap /= n
                after = 0.0
                for i in range(n):
                    column[i] -= overlap * other[i]
                    after += column[i] * column[i]
            spread = np.sqrt(after / n)
            flat = after <= _SINGULAR**2 * before
            log_volumes[cloud] += np.nan if flat else np.log(spread * largest)
            scale = 0.0 if flat else 1 / spread
            for i in range(n):
                column[i] *= scale
