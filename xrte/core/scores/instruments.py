"""The functions of the source that the link test sets against the target's residuals.

They are the first three powers of its normal scores. A source close to a random walk would make a
regression overstate its evidence, above all if its shocks mirror the target's (Stambaugh, 1999).
So as in IVX (Kostakis, Magdalinos and Stamatogiannis, 2015) it is first filtered,

    (1 - c B) u = (1 - a B) source,    B the step back in time,

from its own autocorrelation a down to c. The filter comes before the ranks, since the rank of a
slow series' value tells much of where the series goes later.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xrte.core.scores.regression import TINY, decayed_sums, mean, ranked, running_means, scaled
from xrte.core.scores.rows import Rows
from xrte.core.types import Bools, Floats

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
# These guards cost power, so they apply in proportion to the risk. It rises from its least to 1
# over these shares of a series' variance that are slow, and over these correlations of the shocks.
# They were chosen on 15 pairs of autoregressive series of 400 steps, to keep each under 8%.
_SLOWNESS, _SHARED, _LEAST_RISK = (0.2, 0.55), (0.1, 0.6), 0.2


class Instruments(NamedTuple):
    columns: Floats
    """(cell, power × column, row)"""
    lost: Floats
    """(cell,): the degrees of freedom that their persistence costs."""

    @classmethod
    def of(
        cls, values: Floats, scores: Floats, rows: Rows, risk: Floats | float = 1.0
    ) -> "Instruments":
        """From the source's columns, in their own units and as normal scores, and `risk_of`."""
        rates = np.array([_autocorrelation(each, rows.restarts) for each in (values, scores)])
        # Kendall's (1954) correction of its bias, and the margin.
        margin = risk * _MARGIN * np.sqrt((1 - rates * rates) / len(rows))
        rates = np.minimum(rates + (1 + 3 * rates) / len(rows) + margin, 1)
        # Outliers hide persistence from the values, and ranks understate that of a random walk.
        rate = rates.max(axis=0)
        capped = np.minimum(rate, _cap(rows, risk))
        if (is_slow := capped < rate).any():
            values = values - mean(values)
            filtered = values - (rate - capped) * decayed_sums(values, capped, rows.restarts)
            scores = np.where(is_slow, ranked(filtered), scores)
        columns = np.concatenate(powers(scores), axis=1)
        if rows.members > 1:
            # Each member may have a level of its own. Its mean so far, unlike its whole mean,
            # holds nothing of later shocks (So and Shin, 1999).
            columns = (columns - running_means(columns, np.ones(1), rows.restarts)) * ~rows.restarts
        kept = np.where(is_slow, capped, rates[1])
        memory = (risk * 2 * kept / (1 - kept)).max(axis=(1, 2))
        return cls(columns, _SLOW_TERMS * memory * len(rows) / rows.draws)


def powers(scores: Floats) -> list[Floats]:
    """The first `POWERS` powers of `scores`."""
    square = scores * scores
    return [scores, square, square * scores]


def risk_of(scores: Sequence[Floats], rows: Rows) -> Floats:
    """(cell, 1, 1): up to 1, how far a slow source could mislead, given all the normal scores.

    It does most if the target or a condition is slow too, or if it shares the target's shocks.
    """
    restarts = [rows.first_of_member(used) for used in rows.used]
    _, at_target, at_source = np.intersect1d(rows.used[0], rows.used[-1], True, True)
    if not len(at_target):
        return np.ones((len(scores[0]), 1, 1))
    target, source = (
        scaled(_shocks(scores[end], restarts[end]).take(at, axis=-1))
        for end, at in ((0, at_target), (-1, at_source))
    )
    shared = np.abs(mean(target[:, :, None] * source[:, None])).max(axis=(1, 2))[:, None]
    return risk_from(slowness_of(scores[:-1], rows), shared)


def slowness_of(scores: Sequence[Floats], rows: Rows) -> Floats:
    """(cell, 1, 1): the largest share of slow variance in the target and the conditions."""
    rate = np.array([_cap(rows, 1.0)])
    shares = [
        mean(running_means(values, rate, rows.first_of_member(used)) ** 2).max(1, keepdims=True)
        for values, used in zip(scores, rows.used, strict=False)
    ]
    return np.asarray(np.max(shares, 0))


def risk_from(slowness: Floats, shared: Floats) -> Floats:
    """From `slowness_of`, and the size of the correlation of the source's and target's shocks."""
    ends = _LEAST_RISK, 1
    return np.maximum(np.interp(slowness, _SLOWNESS, ends), np.interp(shared, _SHARED, ends))


def _cap(rows: Rows, risk: Floats | float) -> Floats:
    """The most autocorrelation that the filter leaves."""
    return np.asarray(np.maximum(_LEAST_CAP, 1 - risk * _STRETCHES / rows.draws))


def _shocks(values: Floats, restarts: Bools) -> Floats:
    before = np.roll(values, 1, axis=-1)
    return np.asarray((values - _autocorrelation(values, restarts) * before) * ~restarts)


def _autocorrelation(values: Floats, restarts: Bools) -> Floats:
    values = values - mean(values)
    before = np.roll(values, 1, axis=-1) * ~restarts
    return np.asarray((mean(values * before) / (mean(before * before) + TINY)).clip(0, 1))
