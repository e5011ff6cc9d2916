"""Where erte may lie further from the truth than its interval says. The rules are xrte's own."""

import numpy as np

from xrte.core.estimators import ESTIMATORS
from xrte.core.sample.embedding import Block
from xrte.core.sample.sample import Sample
from xrte.core.sample.whitening import whiten
from xrte.core.spec.options import TransferOptions
from xrte.core.types import Bools, Floats

# From these orders up, intervals cover in the study of benchmarks/answers.py: on every link, and
# on those with normal tails. Below, rare values that a sample lacks carry too much weight.
_SAFE_ORDER, _SAFE_ORDER_IF_NORMAL = 0.8, 0.5
# Standard errors, √(24 / n) each, by which a normal sample's kurtosis strays once in a hundred.
_KURTOSIS_LIMIT = 2.5


def may_be_biased(sample: Sample, options: TransferOptions, low: Floats) -> Bools:
    """For each entry of the table whose intervals start at `low`.

    An interval measures scatter alone. Low orders also rest on values too rare to have occurred,
    so they fall short where the tails are not those of a normal distribution.
    """
    alphas = options.orders.alphas
    biased = np.full(alphas.shape, ESTIMATORS[options.estimator].too_sparse(sample.cloud))
    if options.traits.entropies:
        biased |= alphas < (_SAFE_ORDER_IF_NORMAL if _has_normal_tails(sample) else _SAFE_ORDER)
    if options.metric in ("mahalanobis", "euclidean") or options.estimator == "ksg":
        biased |= low > 0  # These understate strong links, and curved ones.
    return biased & ~np.isnan(low)


def _has_normal_tails(sample: Sample) -> bool:
    """Whether the next value does, both given the past and given the source too."""
    if sample.log_slopes is not None:
        return False
    future, n = sample.block(Block.FUTURE), len(sample)
    for last in Block.CONDITIONS, Block.SOURCE:
        residuals = whiten(np.vstack([sample.block(Block.PAST, last), future])[None])[0][0]
        kurtosis = (residuals[-len(future) :] ** 4).mean(axis=1)
        if (np.abs(kurtosis - 3) > _KURTOSIS_LIMIT * np.sqrt(24 / n)).any():
            return False
    return True
