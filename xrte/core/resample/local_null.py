"""The nulls that change only what the target's past leaves unexplained.

They leave the source, the conditions and the target's past as they are, so their persistence and
their ties to each other cannot pass for a link. Each follows a phase-randomised copy of the
residuals, which keeps their memory and drifts, and whatever pooled members share.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from xrte.core.resample.draws import Draw
from xrte.core.resample.phases import PhaseRandomiser
from xrte.core.resample.residuals import Residuals, residuals_of, seasonal_scales
from xrte.core.resample.shifts import Clusters
from xrte.core.resample.strata import Strata
from xrte.core.sample.embedding import lay_out, rows_from
from xrte.core.sample.sample import Sample
from xrte.core.spec.binned import Binned, bins_of_series, cuts_of
from xrte.core.spec.options import TransferOptions
from xrte.core.spec.status import Status
from xrte.core.types import Floats, Ints


def local_null(sample: Sample, options: TransferOptions) -> Draw:
    """Deal the residuals out again among rows with a similar past, season and volatility."""
    residuals = residuals_of(sample, sample.cloud)
    if Status.POINT_MASS in sample.status:
        residuals, scales = _sharpest(residuals), np.ones_like(residuals.left)
    else:
        scales = seasonal_scales(residuals.left, sample.nuisance)
    draw = partial(_draw_local, residuals.fit, scales, residuals.left / scales)
    scores, strata, clusters = residuals.scores, residuals.strata.labels, residuals.clusters
    if clusters is None:
        deal = partial(
            _permute_within_strata,
            PhaseRandomiser.of(scores, sample),
            strata,
            _ranking(scores, strata),
        )
        return partial(draw, deal)
    # Members that lie close together must stay so, and are dealt out as one.
    scores, firsts = Strata(clusters).means(scores), np.unique(clusters, return_index=True)[1]
    randomiser = PhaseRandomiser.of(scores[clusters], sample).at(firsts)
    deal = partial(
        _permute_within_strata, randomiser, strata[firsts], _ranking(scores, strata[firsts])
    )
    return partial(draw, partial(_permute_clusters, deal, Clusters.of(clusters)))


def _sharpest(residuals: Residuals) -> Residuals:
    """The next values themselves, unless `residuals` lie clearly closer within the strata.

    Rain starts at 0 whatever its past, so a fitted slope blurs that edge. Surrogates that lack it
    have less of the estimator's bias than the data, which would hide a weak link.
    """
    strata, future = residuals.strata, residuals.fit + residuals.left
    fitted, plain = (_log_spacing(values[0], strata.labels) for values in (residuals.left, future))
    if plain > fitted + 1 / math.sqrt(len(strata.labels)):
        return residuals
    left = np.stack([strata.centred(values) for values in future])
    scores = left[0] / (strata.means(np.abs(left[0])) + 1e-300)[strata.labels]
    return replace(residuals, fit=future - left, left=left, scores=scores.clip(-4, 4))


def _log_spacing(values: Floats, strata: Ints) -> float:
    """The entropy of `values` within their strata, but for a constant (Vasicek, 1976)."""
    order = np.lexsort((values, strata))
    values, strata = values[order], strata[order]
    spacings = (values[3:] - values[:-3])[strata[3:] == strata[:-3]]
    return float(np.log(spacings + 1e-300).sum() / max(1, len(spacings)))


def _draw_local(
    fit: Floats, scales: Floats, left: Floats, deal: Callable[[range], Ints], which: range
) -> Floats:
    return fit + scales * rows_from(left, deal(which))


def _permute_within_strata(
    randomiser: PhaseRandomiser, strata: Ints, by_score: Ints, which: range
) -> Ints:
    """(draw, row): the donors, so that each stratum's scores take the randomised order."""
    takers = _ranking(randomiser(which), strata)
    donors = np.empty_like(takers)
    for given, order in zip(donors, takers, strict=True):
        given[order] = by_score
    return donors


def _permute_clusters(deal: Callable[[range], Ints], clusters: Clusters, which: range) -> Ints:
    return clusters.rows_of(deal(which))


def _ranking(scores: Floats, strata: Ints) -> Ints:
    """The rows by stratum, and within each by their score, which is of the order of 1."""
    # One integer holds stratum, score and row, since sorting is far faster than argsort.
    row_bits = len(strata).bit_length()
    score_bits = 63 - row_bits - int(strata.max()).bit_length()
    levels = 2.0 ** min(score_bits, 32)
    keys = (scores * (levels / 64) + levels / 2).clip(0, levels - 1).astype(np.int64)
    keys <<= row_bits
    keys |= strata << (score_bits + row_bits) | np.arange(len(strata))
    keys.sort()
    return keys & (2**row_bits - 1)


def sign_null(sample: Sample, options: TransferOptions) -> Draw:
    """Give the residuals other signs. Their sizes stay, and so does any shared volatility."""
    if options.bins is None:
        return _signs_of(sample, sample.cloud)
    (target,) = lay_out(sample.read[:1], sample.members)
    others = np.delete(target, sample.indices[0][0], axis=1)
    bins = bins_of_series(options.bins, sample.embedding.n_conditions, has_source=True)[0]
    draw = _signs_of(sample, sample.read_cloud)
    return partial(_draw_binned, draw, bins, [each[~np.isnan(each)] for each in others])


def _signs_of(sample: Sample, cloud: Floats) -> Draw:
    residuals = residuals_of(sample, cloud)
    return partial(_draw_signs, residuals, PhaseRandomiser.of(residuals.scores, sample))


def _draw_signs(residuals: Residuals, randomiser: PhaseRandomiser, which: range) -> Floats:
    flips = np.where((randomiser(which) > 0) == (residuals.left[0] > 0), 1.0, -1.0)
    return residuals.fit + flips[:, None] * residuals.left


def _draw_binned(draw: Draw, bins: Binned, others: list[Floats], which: range) -> Floats:
    """Cut each surrogate as the data were cut: together with the `others`, which are in no row."""
    futures = draw(which)
    for future in futures:
        for values, rest in zip(future, others, strict=True):
            values[:] = np.searchsorted(cuts_of(bins, np.concatenate([values, rest])), values)
    return futures
