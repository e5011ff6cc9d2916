"""The nulls that change only what the target's past leaves unexplained.

They leave the source, the conditions and the target's past as they are, so their persistence and
their ties to each other cannot pass for a link. Each follows a random series with the rhythm of the
residuals, which keeps any memory that is left in them, and whatever pooled members share.
"""

from functools import partial

import numpy as np

from xrte.core.resample.draws import Draw
from xrte.core.resample.residuals import Residuals, residuals_of
from xrte.core.resample.rhythm import Rhythm
from xrte.core.sample.embedding import cloud_of, lay_out, rows_from
from xrte.core.sample.sample import Sample
from xrte.core.spec.binned import Binned, bins_of_series, cuts_of
from xrte.core.spec.options import TransferOptions
from xrte.core.types import Floats, Ints


def local_null(sample: Sample, options: TransferOptions) -> Draw:
    """Deal the residuals out again among rows with a similar past, season and volatility."""
    residuals = residuals_of(sample, sample.cloud)
    by_score = _ranking(residuals.scores, residuals.groups.labels)
    return partial(_draw_local, residuals, by_score, Rhythm.of(residuals.scores, sample))


def _draw_local(residuals: Residuals, by_score: Ints, rhythm: Rhythm, which: range) -> Floats:
    takers = _ranking(rhythm(which), residuals.groups.labels)
    donors = np.empty_like(takers)
    np.put_along_axis(donors, takers, by_score[None], axis=1)
    return residuals.fit + rows_from(residuals.left, donors)


def _ranking(scores: Floats, groups: Ints) -> Ints:
    """The rows by group, and within each by their score, which is of the order of 1."""
    # One integer holds group, score and row, since sorting is far faster than argsort.
    row_bits = len(groups).bit_length()
    score_bits = 63 - row_bits - int(groups.max()).bit_length()
    levels = 2.0 ** min(score_bits, 32)
    keys = (scores * (levels / 64) + levels / 2).clip(0, levels - 1).astype(np.int64)
    keys <<= row_bits
    keys |= groups << (score_bits + row_bits) | np.arange(len(groups))
    keys.sort()
    return keys & (2**row_bits - 1)


def sign_null(sample: Sample, options: TransferOptions) -> Draw:
    """Give the residuals other signs. Their sizes stay, and so does any shared volatility."""
    if options.bins is None:
        return _signs_of(sample, sample.cloud)
    series = lay_out(sample.read, sample.members)
    others = np.delete(series[0], sample.indices[0][0], axis=1)
    bins = bins_of_series(options.bins, sample.embedding.n_conditions, has_source=True)[0]
    draw = _signs_of(sample, cloud_of(series, sample.indices))
    return partial(_draw_binned, draw, bins, [each[~np.isnan(each)] for each in others])


def _signs_of(sample: Sample, cloud: Floats) -> Draw:
    residuals = residuals_of(sample, cloud)
    return partial(_draw_signs, residuals, Rhythm.of(residuals.scores, sample))


def _draw_signs(residuals: Residuals, rhythm: Rhythm, which: range) -> Floats:
    flips = np.where((rhythm(which) > 0) == (residuals.left[0] > 0), 1.0, -1.0)
    return residuals.fit + flips[:, None] * residuals.left


def _draw_binned(draw: Draw, bins: Binned, others: list[Floats], which: range) -> Floats:
    """Cut each surrogate as the data were cut: together with the `others`, which are in no row."""
    futures = draw(which)
    for future in futures:
        for values, rest in zip(future, others, strict=True):
            values[:] = np.searchsorted(cuts_of(bins, np.concatenate([values, rest])), values)
    return futures
