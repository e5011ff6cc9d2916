"""All the scores of a block of cells that share their rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xrte.core.sample.embedding import gather
from xrte.core.scores.design import Design, mean_design
from xrte.core.scores.instruments import Instruments, powers, risk_of
from xrte.core.scores.link import NullModel, Parts, Spread
from xrte.core.scores.regression import TINY, mean, orthonormal, ranked, residuals, scaled
from xrte.core.scores.rows import Rows
from xrte.core.scores.tails import tail_scores
from xrte.core.scores.wald import cauchy_combination
from xrte.core.types import Bools, Floats, Ints

# The nats a row by which a fit in the data's own units must beat that of the normal scores. It is
# well above what chance gives a normal series, on which the two are nearly the same.
_OWN_UNITS_MARGIN = 0.1
# The quantiles between which the slope of the normal scores is measured.
_GRID = np.linspace(0.025, 0.975, 20)
# A short past misleads if it lends the source a χ²(3) that has p < 0.001, of which the longer past
# leaves less than half.
_LENT, _LEFT = 16.3, 0.5


class Scores(NamedTuple):
    """Each is (cell,)."""

    link_p_value: Floats
    linear_p_value: Floats
    curved_p_value: Floats
    spread_p_value: Floats
    partial_correlation: Floats
    partial_correlation_error: Floats
    source_tail_z: Floats
    upper_tail_z: Floats
    lower_tail_z: Floats
    n_samples: Ints
    history_is_short: Bools
    """The source stands in for past values of the target that a transfer's rows lack."""


def block_scores(series: Sequence[Floats], rows: Rows) -> Scores:
    """For the target, conditions and source, each (cell, feature, member × time).

    With several features or past values, the p-values cover them all. The other scores are those
    of the pair of columns with the strongest partial correlation.
    """
    own = [standard(values.take(used, -1)) for values, used in zip(series, rows.used, strict=True)]
    scores = [ranked(each) for each in own]
    pasts = [mean_design(each[:-1], rows) for each in (scores, own)]
    source, own_source = (gather(each[-1], rows.indices[-1]) for each in (scores, own))
    instruments = Instruments.of(own_source, source, rows, risk_of(scores, rows))

    def of_feature(feature: int) -> list[np.ndarray]:
        futures = [gather(each[0][:, feature, None], rows.indices[0][:1]) for each in (scores, own)]
        future, error, basis = in_best_units(futures, pasts)
        model = NullModel.of(future, basis, Spread.of(error, scores[:-1], rows), rows)
        is_short = _history_is_short(future, source, basis, pasts[0].asked)
        correlations, errors = model.partial_correlations(source, instruments)
        at = np.arange(len(source)), np.abs(correlations).argmax(axis=1)
        parts = model.test(instruments)
        del model, basis  # For a long series they are large.
        columns = own_source[at][:, None], instruments.columns[at][:, None]
        tails = tail_scores(futures[1], pasts[1].basis, *columns, scores[:-1], rows)
        return [*parts, correlations[at], errors[at], *tails, is_short]

    return _joined(np.array([of_feature(each) for each in range(series[0].shape[1])]), len(rows))


def in_best_units(futures: Sequence[Floats], pasts: Sequence[Design]) -> list[Floats]:
    """The next value, its residuals and their basis: as normal scores, or else as values."""
    bases = [past.basis for past in pasts]
    errors = [residuals(*pair) for pair in zip(futures, bases, strict=True)]
    in_own = prefers_own_units(futures, errors)
    return [
        np.where(in_own, second, first) if in_own.any() else first
        for first, second in (futures, errors, bases)
    ]


def standard(values: Floats) -> Floats:
    """`values` with mean 0 and variance 1, by way of a scale on which no square overflows."""
    values = values - mean(values)
    return scaled(values / (np.abs(values).max(axis=-1, keepdims=True) + TINY))


def prefers_own_units(futures: Sequence[Floats], errors: Sequence[Floats]) -> Bools:
    """(cell, 1, 1): whether a normal likelihood favours the second of the two fits.

    Ranks tame skew and outliers, but they bend a law that is additive in the data's own units.
    """
    places = np.rint(_GRID * (futures[1].shape[-1] - 1)).astype(np.int64)
    slopes = np.diff(np.sort(futures[1]).take(places, axis=-1)) / np.diff(ndtri(_GRID))
    ranked, own = (np.log(mean(each * each) + TINY) / 2 for each in errors)
    return np.asarray(own - mean(np.log(slopes + TINY)) < ranked - _OWN_UNITS_MARGIN)


def _history_is_short(future: Floats, source: Floats, basis: Floats, asked: int) -> Bools:
    columns, statistics = np.concatenate([future, *powers(source)], axis=1), []
    for part in basis[:, :asked], basis[:, asked:]:
        columns = residuals(columns, part)
        correlations = mean(orthonormal(columns[:, 1:].copy()) * scaled(columns[:, :1]))[..., 0]
        statistics.append(future.shape[-1] * (correlations * correlations).sum(axis=-1))
    short, long = statistics
    return np.asarray((short > _LENT) & (long < _LEFT * short))


def _joined(found: Floats, rows: int) -> Scores:
    """From (feature of the target, score, cell)."""
    count, each = len(found), found[:, :3]
    parts = Parts(*(each[0] if count == 1 else cauchy_combination(each, [1 / count] * count)))
    strongest = np.abs(found[:, 3]).argmax(axis=0)
    others = np.take_along_axis(found[:, 3:-1], strongest[None, None], axis=0)[0]
    is_short = found[:, -1].max(axis=0) > 0
    return Scores._make([parts.combined, *parts, *others, np.full(len(is_short), rows), is_short])
