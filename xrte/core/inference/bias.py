"""Where erte may lie further from the truth than its interval says."""

import numpy as np

from xrte.core.estimators import ESTIMATORS
from xrte.core.sample.embedding import Block
from xrte.core.sample.sample import Sample
from xrte.core.sample.whitening import whiten
from xrte.core.spec.options import TransferOptions
from xrte.core.types import Bools, Floats

# From this order up, rare values that a sample lacks carry too little weight to matter.
_SAFE_ORDER = 0.8


def may_be_biased(sample: Sample, options: TransferOptions, low: Floats) -> Bools:
    """For each entry of the table whose intervals start at `low`.

    An interval measures scatter alone. Low orders also rest on values too rare to have occurred,
    so they fall short where the tails are not those of a normal distribution.
    """
    alphas = options.orders.alphas
    doubtful = np.full(alphas.shape, ESTIMATORS[options.estimator].too_sparse(sample.cloud))
    if options.traits.entropies:
        doubtful |= alphas < (0.5 if _has_normal_tails(sample) else _SAFE_ORDER)
    if options.metric in ("mahalanobis", "euclidean") or options.estimator == "ksg":
        doubtful |= low > 0  # These understate strong links, and curved ones.
    return doubtful & ~np.isnan(low)


def _has_normal_tails(sample: Sample) -> bool:
    """Whether the next value does, both given the past and given the source too."""
    future, n = sample.block(Block.FUTURE), len(sample)
    for last in Block.CONDITIONS, Block.SOURCE:
        left = whiten(np.vstack([sample.block(Block.PAST, last), future])[None])[0][0]
        kurtosis = (left[-len(future) :] ** 4).mean(axis=1)
        if (np.abs(kurtosis - 3) > 2.5 * np.sqrt(24 / n)).any():
            return False
    return True
