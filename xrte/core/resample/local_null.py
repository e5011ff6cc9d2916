"""The nulls that change only the residuals of the next value. Both are xrte's own.

    local:  x*[t] = m[t] + s[t] e[π(t)] / s[π(t)]
    sign:   x*[t] = m[t] ± e[t]

m is the fit and e the residual of `residuals.py`, and s the seasonal spread. π permutes the rows
within each stratum, so that their residuals take the ranks of a phase-randomised copy of the
residuals. The signs are those of such a copy. That keeps the residuals' memory and drifts, and
whatever pooled members share. The source, the conditions and the target's past stay as they are,
so their persistence and their dependence on each other cannot pass for a link.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from xrte.core.resample.draws import Draw
from xrte.core.resample.phases import PhaseRandomiser
from xrte.core.resample.residuals import Residuals, residuals_of, seasonal_scales, studentised
from xrte.core.resample.shifts import Clusters
from xrte.core.resample.strata import Strata
from xrte.core.sample.embedding import lay_out, rows_from
from xrte.core.sample.sample import Sample
from xrte.core.spec.binned import Binned, bins_of_series, cuts_of
from xrte.core.spec.options import TransferOptions
from xrte.core.spec.status import Status
from xrte.core.types import Floats, Ints

# The order of the spacings in Vasicek's entropy: about the root of the smallest stratum's size.
_SPACING = 3


def local_null(sample: Sample, options: TransferOptions) -> Draw:
    """Permute the residuals among rows with a similar past, season and volatility."""
    residuals = residuals_of(sample, sample.cloud)
    if Status.POINT_MASS in sample.status:
        residuals, scales = _sharpest(residuals), np.ones_like(residuals.values)
    else:
        scales = seasonal_scales(residuals.values, sample.nuisance)
    draw = partial(_draw_local, residuals.fit, scales, residuals.values / scales)
    scores, strata, clusters = residuals.scores, residuals.strata.labels, residuals.clusters
    if clusters is None:
        permute = partial(
            _permute_within_strata,
            PhaseRandomiser.of(scores, sample),
            strata,
            _ranking(scores, strata),
        )
        return partial(draw, permute)
    # Members that lie close together must stay so, and are permuted as one.
    scores, firsts = Strata(clusters).means(scores), np.unique(clusters, return_index=True)[1]
    randomiser = PhaseRandomiser.of(scores[clusters], sample).at(firsts)
    permute = partial(
        _permute_within_strata, randomiser, strata[firsts], _ranking(scores, strata[firsts])
    )
    return partial(draw, partial(_permute_clusters, permute, Clusters.of(clusters)))


def _sharpest(residuals: Residuals) -> Residuals:
    """The next values themselves, unless `residuals` lie clearly closer within the strata.

    Rain starts at 0 whatever its past, so a fitted slope blurs that edge. Surrogates that lack it
    have less of the estimator's bias than the data, which would hide a weak link.
    """
    strata, future = residuals.strata, residuals.fit + residuals.values
    fitted, plain = (
        _log_spacing(values[0], strata.labels) for values in (residuals.values, future)
    )
    if plain > fitted + 1 / math.sqrt(len(strata.labels)):
        return residuals
    centred = np.stack([strata.centred(values) for values in future])
    return replace(
        residuals, fit=future - centred, values=centred, scores=studentised(centred[0], strata)
    )


def _log_spacing(values: Floats, strata: Ints) -> float:
    """The entropy of `values` within their strata, but for a constant (Vasicek, 1976)."""
    order = np.lexsort((values, strata))
    values, strata = values[order], strata[order]
    spacings = (values[_SPACING:] - values[:-_SPACING])[strata[_SPACING:] == strata[:-_SPACING]]
    return float(np.log(spacings + 1e-300).sum() / max(1, len(spacings)))


def _draw_local(
    fit: Floats, scales: Floats, residuals: Floats, permute: Callable[[range], Ints], which: range
) -> Floats:
    return fit + scales * rows_from(residuals, permute(which))


def _permute_within_strata(
    randomiser: PhaseRandomiser, strata: Ints, by_score: Ints, which: range
) -> Ints:
    """(draw, row): the donors, so that each stratum's scores take the randomised order."""
    takers = _ranking(randomiser(which), strata)
    donors = np.empty_like(takers)
    for given, order in zip(donors, takers, strict=True):
        given[order] = by_score
    return donors


def _permute_clusters(permute: Callable[[range], Ints], clusters: Clusters, which: range) -> Ints:
    return clusters.rows_of(permute(which))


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
    """Give the residuals other signs. Their absolute values, and so volatility clusters, stay."""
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
    flips = np.where((randomiser(which) > 0) == (residuals.values[0] > 0), 1.0, -1.0)
    return residuals.fit + flips[:, None] * residuals.values


def _draw_binned(draw: Draw, bins: Binned, others: list[Floats], which: range) -> Floats:
    """Cut each surrogate as the data were cut: together with the `others`, which are in no row."""
    futures = draw(which)
    for future in futures:
        for values, rest in zip(future, others, strict=True):
            values[:] = np.searchsorted(cuts_of(bins, np.concatenate([values, rest])), values)
    return futures
