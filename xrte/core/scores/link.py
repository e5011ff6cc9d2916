"""The link test: whether the source tells anything of the next value that the past does not.

    e = next value - its fit on the past
    u = functions of the source - their fits on the same past

With no link the products u e have mean 0. That is the generalised covariance measure of Shah and
Peters (2020), and also the score test of a weak link. Three sets of products are tested: the
source with e, its first three powers with e, and its first two with e². The weights of the rows,
the functions and the way in which the three are joined are xrte's own choices.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xrte.core.scores.design import spread_design
from xrte.core.scores.instruments import POWERS, Instruments
from xrte.core.scores.regression import TINY, mean, orthonormal, rank, residuals, scaled
from xrte.core.scores.rows import Rows
from xrte.core.scores.wald import by_draw, cauchy_combination, p_values, wald
from xrte.core.types import Floats

WEIGHTS = 0.6, 0.25, 0.15
"""Of the linear, the curved and the spread part. Most real links have a straight part."""
# Residuals count up to this many standard deviations, which is a common choice for Huber's score.
_CLIP = 2.5
# A fitted spread is at least this share of the mean one, so that no row outweighs a dozen others.
_LEAST_SPREAD = 0.3


class Parts(NamedTuple):
    """The p-values of a link's parts, each (cell,)."""

    linear: Floats
    curved: Floats
    spread: Floats

    @property
    def combined(self) -> Floats:
        return cauchy_combination(np.array(self), WEIGHTS)


class Spread(NamedTuple):
    """A fit of the absolute values of some residuals."""

    fitted: Floats
    basis: Floats

    @classmethod
    def of(cls, errors: Floats, scores: Sequence[Floats], rows: Rows) -> "Spread":
        """`scores` are the normal scores of the target and of the conditions."""
        sizes = np.abs(errors) / (mean(np.abs(errors)) + TINY)
        basis = orthonormal(spread_design(scores, rows, sizes))
        return cls(np.maximum(sizes - residuals(sizes, basis), _LEAST_SPREAD), basis)


@dataclass(frozen=True)
class NullModel:
    """The next value, fitted without the source. One cell's model can test many sources."""

    rows: Rows
    spread: Spread
    basis: Floats
    """Of the regressors, each divided by the fitted spread."""
    errors: Floats
    """(cell, 1, row): the residuals, divided by the fitted spread and clipped."""
    unclipped: Floats

    @classmethod
    def of(cls, future: Floats, past: Floats, spread: Spread, rows: Rows) -> "NullModel":
        """`past` is a basis of the regressors."""
        basis = orthonormal(past / spread.fitted)
        unclipped = scaled(residuals(future / spread.fitted, basis))
        return cls(rows, spread, basis, residuals(unclipped.clip(-_CLIP, _CLIP), basis), unclipped)

    def beyond_past(self, columns: Floats) -> Floats:
        return residuals(columns / self.spread.fitted, self.basis)

    def test(self, instruments: Instruments) -> Parts:
        (functions, lost), rows, basis = instruments, self.rows, self.spread.basis
        width = functions.shape[1] // POWERS
        features = self.beyond_past(functions)
        of_mean = p_values(*wald(features, self.errors, rows, rank(self.basis) + lost))
        # An effect on the mean would pass for one on the spread, so it is taken out first.
        left = residuals(self.unclipped + np.zeros_like(features[:, :1]), orthonormal(features))
        squares = residuals(np.minimum(scaled(left) ** 2, _CLIP**2), basis)
        features = residuals(functions[:, : 2 * width], basis)
        of_spread = p_values(*wald(features, squares, rows, rank(basis) + lost, has_memory=True))
        return Parts(of_mean[:, width - 1], of_mean[:, -1], of_spread[:, -1])

    def partial_correlations(
        self, source: Floats, instruments: Instruments
    ) -> tuple[Floats, Floats]:
        """(cell, column): that of each of the source's columns, and its standard error."""
        functions, lost = instruments
        plain, errors = scaled(self.beyond_past(source)), scaled(self.errors)
        tested = scaled(self.beyond_past(functions[:, : source.shape[1]]))
        products = by_draw(tested * errors, self.rows)
        variance = np.maximum(mean((products - mean(products)) ** 2) * self.rows.draws, 0)
        freedom = np.maximum(len(self.rows) - rank(self.basis) - lost, 1)[:, None, None]
        error = np.sqrt(variance / len(self.rows) / freedom) / (np.abs(mean(tested * plain)) + TINY)
        return mean(plain * errors)[..., 0], np.minimum(error[..., 0], 1)
