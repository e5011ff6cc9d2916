"""The test of one candidate in a search for a target's parents."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xrte.core.estimators.straightening import Straightener
from xrte.core.inference.bias import may_be_biased
from xrte.core.plans.link_plan import Link
from xrte.core.plans.plan import checkpoint
from xrte.core.plans.transfer_plan import TransferPlan
from xrte.core.sample.embedding import Block, Embedding
from xrte.core.sample.sample import Sample
from xrte.core.spec import variables as v
from xrte.core.spec.variables import Values
from xrte.core.types import Floats

_FIRST_BATCH = 16


@dataclass(frozen=True, kw_only=True)
class CandidatePlan(TransferPlan):
    """A transfer with any lags in its rows, whose surrogates stop once one has reached it."""

    embedding: Embedding

    def _embedding(self, lag: int = 1, history: int | None = None) -> Embedding:
        return self.embedding

    def test(self, inputs: Sequence[np.ndarray], threshold: float) -> Values:
        """Its estimate, and whether its p-value is at most `threshold`. May raise `BadCell`.

        Beside the estimator, a linear test finds weak straight links. Each gets half the threshold.
        """
        is_paired = self.options.estimator != "gaussian" and not self.options.traits.symbolic
        link, tests = self._prepare(*inputs), 1 + is_paired
        threshold *= 1 + 1e-9  # The smallest p-value may be the threshold itself.
        draws, p_value = math.ceil(tests / threshold) - 1, 1.0
        if is_paired:
            linear = replace(
                self, options=replace(self.options, estimator="gaussian", confidence=None)
            )
            rulers = linear._shared_rulers(link.sample)
            p_value = linear._run(replace(link, rulers=rulers), draws)[v.P_VALUE][0, 0]
        is_decided = tests * p_value <= threshold
        values = self._run(link, min(draws, 3 * _FIRST_BATCH) if is_decided else draws)
        values[v.P_VALUE] = np.minimum(1, tests * np.minimum(values[v.P_VALUE], p_value))
        values[v.LINK] = values[v.P_VALUE][0, 0] <= threshold
        if self.options.confidence:
            values[v.MAY_BE_BIASED] = may_be_biased(link.sample, self.options, values[v.ERTE_LOW])
        return values | self._about(link.sample, values[v.ERTE], link.doubts)

    def _run(self, link: Link, draws: int) -> Values:
        terms = [term.sign * self._term(link, term) for term in self._changed_terms]
        observed = np.sum(terms, axis=0)
        return self._test(observed, self._batches(link, observed[0, 0, 0], draws))

    def _batches(self, link: Link, observed: float, draws: int) -> Iterator[Floats]:
        """The count at most doubles from one look to the next, so the usual p-value stays valid."""
        done, is_reached = 0, False
        while done < self._interval_draws or (done < draws and not is_reached):
            checkpoint()
            size = min(
                max(_FIRST_BATCH, done),
                self._largest_batch,
                max(draws, self._interval_draws) - done,
            )
            batch = self._surrogates(link, range(done, done + size))
            is_reached |= not (batch[:, 0, 0, 0] < observed - self._estimator.precision).all()
            done += size
            yield batch


def promise_of(sample: Sample) -> float:
    """A quick guess at the transfer: how much the source adds to a fit of mean and spread."""

    def left_by(last: Block) -> float:
        fit = Straightener(sample.block(Block.PAST, last))(sample.block(Block.FUTURE)[None])
        return float(fit.log_volume[0] + fit.log_spreads.mean())

    gain = left_by(Block.CONDITIONS) - left_by(Block.SOURCE)
    return gain if math.isfinite(gain) else 0.0
