"""The test of one candidate in a search for a target's parents."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xrte.core.estimators.estimator import Estimator
from xrte.core.estimators.fitted import Fitted, left_by
from xrte.core.estimators.straightening import Straightener
from xrte.core.inference.bias import may_be_biased
from xrte.core.plans.link_plan import FIRST_BATCH, Link
from xrte.core.plans.plan import checkpoint
from xrte.core.plans.transfer_plan import TransferPlan
from xrte.core.sample.cleaning import read_series
from xrte.core.sample.embedding import Block, Embedding, cloud_of, complete_rows, lay_out
from xrte.core.sample.sample import MIN_ROWS
from xrte.core.sample.whitening import whiten
from xrte.core.spec import variables as v
from xrte.core.spec.variables import Values
from xrte.core.types import Floats

# The z-score of a plain link.
_PLAIN = 12


@dataclass(frozen=True, kw_only=True)
class CandidatePlan(TransferPlan):
    """A transfer with any lags in its rows, whose surrogates stop once one has reached it."""

    embedding: Embedding
    is_quick: bool = False
    """It measures with a fit of mean and spread, in place of the estimator."""

    @property
    def _estimator_type(self) -> type[Estimator]:
        return Fitted if self.is_quick else super()._estimator_type

    def _embedding(self, lag: int = 1, history: int | None = None) -> Embedding:
        return self.embedding

    def promise(self, inputs: Sequence[np.ndarray]) -> float:
        """A guess at the transfer, from the values as they are. May raise `BadCell`."""
        where, arrays, timeline = self._in_window(*inputs[1:])
        series, columns = lay_out(read_series(arrays)[0], self.members), self.embedding.columns
        keep = np.broadcast_to(where, (self.members, len(timeline))).ravel()
        cloud = cloud_of(series, complete_rows(series, self.embedding, timeline, keep))
        if cloud.shape[1] < MIN_ROWS + len(cloud) or np.isnan(whiten(cloud[None])[1][0]):
            return -math.inf
        without, given = (
            left_by(
                Straightener(cloud[columns(Block.PAST, last)]), cloud[None, columns(Block.FUTURE)]
            )
            for last in (Block.CONDITIONS, Block.SOURCE)
        )
        return float(np.nan_to_num(without - given)[0])

    def is_plain(self, inputs: Sequence[np.ndarray]) -> bool:
        """Whether a few surrogates leave little doubt of the test. May raise `BadCell`."""
        quick = self._quick
        return bool(quick._run(quick._prepare(*inputs), FIRST_BATCH)[v.Z_SCORE][0, 0] > _PLAIN)

    def test(self, inputs: Sequence[np.ndarray], threshold: float) -> Values:
        """Its estimate, and whether its p-value is at most `threshold`. May raise `BadCell`.

        The quick test finds simple links, however weak, and the estimator any other. Each gets half
        the threshold.
        """
        is_paired = self.options.estimator != "gaussian" and not self.options.traits.symbolic
        link, tests = self._prepare(*inputs), 1 + is_paired
        threshold *= 1 + 1e-9  # The smallest p-value may be the threshold itself.
        draws, p_value = math.ceil(tests / threshold) - 1, 1.0
        if is_paired:
            estimators = self._quick._shared_estimators(link.sample)
            p_value = self._quick._run(replace(link, estimators=estimators), draws)[v.P_VALUE][0, 0]
        is_decided = tests * p_value <= threshold
        values = self._run(link, min(draws, 3 * FIRST_BATCH) if is_decided else draws)
        values[v.P_VALUE] = np.minimum(1, tests * np.minimum(values[v.P_VALUE], p_value))
        values[v.LINK] = values[v.P_VALUE][0, 0] <= threshold
        if self.options.confidence:
            values[v.MAY_BE_BIASED] = may_be_biased(link.sample, self.options, values[v.ERTE_LOW])
        return values | self._about_link(link, values[v.ERTE])

    @cached_property
    def _quick(self) -> "CandidatePlan":
        return replace(self, options=replace(self.options, confidence=None), is_quick=True)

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
                max(FIRST_BATCH, done),
                self._largest_batch,
                max(draws, self._interval_draws) - done,
            )
            batch = self._surrogates(link, range(done, done + size))
            is_reached |= not (batch[:, 0, 0, 0] < observed - self._estimator_type.precision).all()
            done += size
            yield batch
