"""Where erte may lie further from the truth than its interval says. The rules are xrte's own."""

import numpy as np

from xrte.core.estimators import ESTIMATORS
from xrte.core.sample.embedding import Block
from xrte.core.sample.normal_map import log_jacobians
from xrte.core.sample.sample import Sample
from xrte.core.sample.whitening import whiten
from xrte.core.spec.options import TransferOptions
from xrte.core.types import Bools, Floats

# From these orders up, intervals cover in the study of benchmarks/answers.py: on every link, and
# on those with normal tails. Below, rare values that a sample lacks carry too much weight.
_SAFE_ORDER, _SAFE_ORDER_IF_NORMAL = 0.8, 0.5
# Standard errors, √(24 / n) each, by which a normal sample's kurtosis strays once in a hundred.
_KURTOSIS_LIMIT = 2.5
# The nats that skewed units may add to the transfer, below α = 1 and above. Coverage of log-normal
# links was seen to fall to 88% from 0.08 below, and held up to 0.5 above.
_LARGE_PART = 0.05, 0.5
# Over √n, about half the standard error of erte in nats. A bias of that size costs 3% of coverage.
_LOST_PART = 0.3


def may_be_biased(sample: Sample, options: TransferOptions, low: Floats) -> Bools:
    """For each entry of the table whose intervals start at `low`.

    An interval measures scatter alone. Low orders also rest on values too rare to have occurred,
    so they fall short where the tails are not those of a normal distribution.
    """
    alphas = options.orders.alphas
    biased = np.full(alphas.shape, ESTIMATORS[options.estimator].too_sparse(sample.cloud))
    if options.traits.entropies:
        biased |= alphas < (_SAFE_ORDER_IF_NORMAL if _has_normal_tails(sample) else _SAFE_ORDER)
    if sample.log_slopes is not None:
        biased |= _units_mislead(sample, sample.log_slopes, alphas)
    if options.metric in ("mahalanobis", "euclidean") or options.estimator == "ksg":
        biased |= low > 0  # These understate strong links, and curved ones.
    return biased & ~np.isnan(low)


def _units_mislead(sample: Sample, tables: Floats, alphas: Floats) -> Bools:
    """Where the part of the transfer that comes from the units of two skewed series is missed.

    For log-normal series that part is (α - 1) / α times the covariance of the next value's and the
    source's log-slopes. If it is large, it rests on rare values. And what the past accounts for of
    it is in the surrogates too, so erte lacks it.
    """
    future, source = (
        log_jacobians(sample.block(block)[None], tables[sample.embedding.columns(block)])[0]
        for block in (Block.FUTURE, Block.SOURCE)
    )
    past = whiten(sample.block(Block.PAST, Block.CONDITIONS)[None])[0][0]
    whole = ((future - future.mean()) * source).mean()
    through_past = ((past * future).mean(axis=1) * (past * source).mean(axis=1)).sum()
    is_large = np.abs((alphas - 1) * whole) > alphas * np.where(alphas < 1, *_LARGE_PART)
    limit = _LOST_PART / np.sqrt(len(sample))
    return np.asarray(is_large | (np.abs((alphas - 1) * through_past) > alphas * limit))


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
