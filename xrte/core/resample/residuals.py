"""What the target's past, the conditions and the calendar leave unexplained of the next value."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from xrte.core.resample.strata import Strata, StratifiedFit
from xrte.core.sample.embedding import Block
from xrte.core.sample.nuisance import Nuisance
from xrte.core.sample.ranks import mid_ranks
from xrte.core.sample.sample import Sample
from xrte.core.sample.whitening import standardised, whiten
from xrte.core.types import Floats, Ints

# Members whose residuals differ by less than this share of their variance move as one.
_APART = 0.6


@dataclass(frozen=True)
class Residuals:
    fit: Floats
    left: Floats
    """(feature, row): the next value is their sum."""
    strata: Strata
    """Rows with a similar past, season and volatility, whose residuals are alike."""
    scores: Floats
    """The first feature's residuals, each measured against its stratum."""
    clusters: Ints | None
    """Where pooled members lie close together, a number that the rows of one time share."""


def residuals_of(sample: Sample, cloud: Floats) -> Residuals:
    """Split the future in `cloud`, which has the layout of the sample's own."""
    columns, nuisance, n = sample.embedding.columns, sample.nuisance, len(sample)
    future = cloud[columns(Block.FUTURE)]
    regressors = given = cloud[columns(Block.PAST, Block.CONDITIONS)]
    if nuisance.trending.any():
        clock = sample.steps - sample.steps.mean()
        regressors = np.concatenate([given, [clock, clock * clock]])
    lines = whiten(regressors[None])[0][0]
    left = future - future.mean(axis=1, keepdims=True)
    left -= np.einsum("fp,pn->fn", np.einsum("fn,pn->fp", left, lines) / n, lines)

    past, seasons = lines[: len(given)], Strata(nuisance.seasons)
    repeats = n / sample.n_times  # Rows of one time are worth no more than one.
    if len(seasons.sizes) > 1:
        for steps in [nuisance.phases], [past[:1], past[1:]]:
            left = np.array([_without(steps, seasons.centred(x), seasons, repeats) for x in left])
    clusters = _clusters(left[0], sample)
    strata = _stratify(
        np.concatenate([past, [_volatility(left, seasons, sample)]]), clusters, sample
    )
    # Where the target is a sharp nonlinear function of its past, dealing out what one straight
    # line leaves would blur that function. The surrogates would then lack the estimator's bias.
    near = np.array([strata.centred(coordinate) for coordinate in past])
    powers = [near, near * near, near * near * near]
    left = np.array([_without(powers, each, strata, repeats) for each in left])

    scores = left[0] / (strata.means(np.abs(left[0])) + 1e-300)[strata.labels]
    # Each fitted line took about 1 / √n of itself out of them. For a persistent past that is much
    # of their slow variation, which the surrogates need if a slow source is not to seem linked.
    scores = scores.clip(-4, 4) + 1.5 / math.sqrt(n) * lines.sum(axis=0)
    return Residuals(future - left, left, strata, scores, clusters)


def seasonal_scales(residuals: Floats, nuisance: Nuisance) -> Floats:
    """(feature, row): the spread at each row's point of the year or day, over that of its class.

    The spread goes on changing within a class of several weeks, in source and target alike.
    """
    logs, classes = np.zeros_like(residuals), Strata(nuisance.seasons)
    for slots in nuisance.phases.astype(np.int64):
        smooth = partial(gaussian_filter1d, sigma=slots.max() / 25, output=np.float64)
        for log, sizes in zip(logs, np.abs(residuals), strict=True):
            means = smooth(np.bincount(slots, sizes)) / smooth(np.bincount(slots))
            log += classes.centred(np.log(means + 1e-300)[slots])
    return np.exp(logs.clip(-1, 1))


def _clusters(residuals: Floats, sample: Sample) -> Ints | None:
    n, times = len(sample), sample.n_times
    if times == n:
        return None
    apart = Strata(sample.time_ranks).centred(residuals)
    if (apart * apart).sum() / (n - times) > _APART * residuals.var():
        return None
    return np.unique(sample.nuisance.seasons * times + sample.time_ranks, return_inverse=True)[1]


def _stratify(cloud: Floats, clusters: Ints | None, sample: Sample) -> Strata:
    """Strata of rows of one season that lie close together in `cloud`. No cluster is cut."""
    # A row keeps its own residual once in (stratum size) draws, which leaks a little of a real link
    # into the surrogates, so strata grow with the sample.
    seasons, times = sample.nuisance.seasons, sample.n_times
    least = min(64.0, max(8.0, math.sqrt(times) / 2))
    if clusters is None:
        return Strata(seasons).halved(cloud, least * len(sample) / times)
    firsts = np.unique(clusters, return_index=True)[1]
    centres = np.array([Strata(clusters).means(coordinate) for coordinate in cloud])
    return Strata(Strata(seasons[firsts]).halved(centres, least).labels[clusters])


def _volatility(residuals: Floats, seasons: Strata, sample: Sample) -> Floats:
    """How large the residuals around each row are, scaled by how well that predicts its own.

    Two series whose calm and wild spells happen to coincide look linked unless the surrogates keep
    those spells. The window widens with the sample, so a real effect on the spread is not absorbed.
    """
    times, n = sample.timeline.times(sample.members)[sample.indices[0][0]], len(sample)
    sizes = seasons.centred(mid_ranks(np.abs(whiten(residuals[None])[0]).sum(axis=1))[0])
    reach = math.sqrt(n / sample.members)
    first, last = times.searchsorted(times - reach), times.searchsorted(times + reach)
    sums = np.concatenate([[0], sizes.cumsum()])
    around = (sums[last] - sums[first] - sizes) / np.maximum(last - first - 1, 1)
    around, sizes = standardised(np.array([around, sizes]))
    evidence = (around * sizes).sum() / n - 1 / math.sqrt(n)
    return around * min(max(20 * evidence, 0), 2)


def _without(steps: Sequence[Floats], values: Floats, strata: Strata, repeats: float) -> Floats:
    """`values` less a fit in each stratum, on the terms of each step for as long as they help.

    A fit that does not clearly help is left out, since its noise would blur any sharp edge.
    """
    fit, sizes = StratifiedFit(strata, values), strata.sizes / repeats
    usual = statistics.median(sizes.tolist())
    for terms in steps:
        freedom = sizes - 1 - len(fit.terms)
        counted = freedom > 2 * len(terms)
        if not len(terms) or 3 * (len(fit.terms) + len(terms)) > usual or counted.sum() < 2:
            break
        before = strata.means(fit.left * fit.left)
        for term in terms:
            fit.add(term)

        # The logarithm of the share of each stratum's variance that is left, beyond chance.
        shares = (strata.means(fit.left * fit.left) + 1e-300) / (before + 1e-300)
        freedom = freedom[counted]
        gains = -np.log(shares[counted] * freedom / (freedom - len(terms)))
        chance = math.sqrt((2 * len(terms) / (freedom * (freedom - len(terms)))).sum())
        if gains.sum() <= max(0.02 * len(gains), 3 * chance):
            break
        values = fit.left
    return values
