"""The functions of the source that the link test sets against the target's residuals.

They are the first three powers of its normal scores. A source close to a random walk would make a
regression overstate its evidence, above all if its shocks mirror the target's (Stambaugh, 1999).
So as in IVX (Kostakis, Magdalinos and Stamatogiannis, 2015) it is first filtered,

    (1 - c B) u = (1 - a B) source,    B the step back in time,

from its own autocorrelation a down to c. The filter comes before the ranks, since the rank of a
slow series' value tells much of where the series goes later.
"""

from typing import NamedTuple

import numpy as np

from xrte.core.scores.regression import TINY, decayed_sums, mean, ranked, running_means
from xrte.core.scores.rows import Rows
from xrte.core.types import Floats

POWERS = 3
# The filter leaves a source this many stretches as long as its memory. With fewer, the slow pairs
# of benchmarks/link_tests.py gave more false alarms, and with more its slow link was found less.
_STRETCHES = 40
# However short the record, this much autocorrelation is left.
_LEAST_CAP = 0.5
# The level, the trend and two running means of the target each take from a slow source as many
# degrees of freedom as it has rows in one stretch of its memory, and not just one.
_SLOW_TERMS = 4
# An autocorrelation is taken this many standard errors high, since one that is too low leaves the
# bias in. Half of one brought the mirrored cases of benchmarks/link_tests.py under 8%.
_MARGIN = 0.5


class Instruments(NamedTuple):
    columns: Floats
    """(cell, power × column, row)"""
    lost: Floats
    """(cell,): the degrees of freedom that their persistence costs."""

    @classmethod
    def of(cls, values: Floats, scores: Floats, rows: Rows) -> "Instruments":
        """From the source's columns, in their own units and as normal scores."""
        # Outliers hide persistence from the values, and ranks understate that of a random walk.
        rate = np.maximum(_autocorrelation(values, rows), _autocorrelation(scores, rows))
        capped = np.minimum(rate, max(_LEAST_CAP, 1 - _STRETCHES / rows.draws))
        if (is_slow := capped < rate).any():
            values = values - mean(values)
            filtered = values - (rate - capped) * decayed_sums(values, capped, rows.restarts)
            scores = np.where(is_slow, ranked(filtered), scores)
        square = scores * scores
        columns = np.concatenate([scores, square, square * scores], axis=1)
        if rows.members > 1:
            # Each member may have a level of its own. Its mean so far, unlike its whole mean,
            # holds nothing of later shocks (So and Shin, 1999).
            columns = (columns - running_means(columns, np.ones(1), rows.restarts)) * ~rows.restarts
        slowest = capped.max(axis=(1, 2))
        return cls(columns, _SLOW_TERMS * 2 * slowest / (1 - slowest) * len(rows) / rows.draws)


def _autocorrelation(values: Floats, rows: Rows) -> Floats:
    """From one row to the next, with Kendall's (1954) correction of its bias."""
    values = values - mean(values)
    before = np.roll(values, 1, axis=-1) * ~rows.restarts
    rate = (mean(values * before) / (mean(before * before) + TINY)).clip(0, 1)
    rate += (1 + 3 * rate) / len(rows) + _MARGIN * np.sqrt((1 - rate * rate) / len(rows))
    return np.asarray(np.minimum(rate, 1))
