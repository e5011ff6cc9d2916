"""The default null: permute what the past does not explain, among rows with a similar past.

It leaves the source, the conditions and the target's past as they are, so their persistence and
their ties to each other cannot pass for a link.
"""

import math
from functools import partial

import numpy as np

from xrte.core.jit import kernel
from xrte.core.resample.draws import Draw
from xrte.core.sample.embedding import Block, rows_from
from xrte.core.sample.sample import Sample
from xrte.core.sample.streams import Streams
from xrte.core.sample.whitening import whiten
from xrte.core.search.tree import plant
from xrte.core.spec.options import TransferOptions
from xrte.core.types import Floats, Ints


def local_null(sample: Sample, options: TransferOptions) -> Draw:
    future = sample.block(Block.FUTURE)
    given = sample.block(Block.PAST, Block.CONDITIONS)
    white = whiten(given[None])[0][0]
    slopes = np.einsum("fn,pn->fp", future, white) / len(sample)
    residuals = future - np.einsum("fp,pn->fn", slopes, white)
    groups = _neighbourhoods(
        np.vstack(
            [
                white,
                _volatility(residuals, sample.timeline.times(sample.members)[sample.indices[0][0]]),
            ]
        ),
        sample.times,
    )
    residuals = np.stack([_without_curves(each, white, groups) for each in residuals])
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], groups[order])
    return partial(_draw, future - residuals, residuals, order, starts, sample.streams)


def _volatility(residuals: Floats, times: Floats) -> Floats:
    """How large the residuals around each row are, scaled by how well that predicts its own.

    Two series whose calm and wild spells happen to coincide look linked unless the surrogates keep
    those spells. The window widens with the sample, so a real effect on the spread is not absorbed.
    """
    n = len(times)
    sizes = np.empty(n)
    sizes[np.argsort(np.abs(whiten(residuals[None])[0][0]).sum(axis=0))] = np.linspace(-1, 1, n)
    reach = math.sqrt(n)
    first, last = np.searchsorted(times, times - reach), np.searchsorted(times, times + reach)
    sums = np.concatenate([[0], sizes.cumsum()])
    around = (sums[last] - sums[first] - sizes) / np.maximum(last - first - 1, 1)
    around /= around.std() or 1
    evidence = (around * sizes).mean() / sizes.std() - 1 / math.sqrt(n)
    return around * min(max(20 * evidence, 0), 2)


def _neighbourhoods(cloud: Floats, times: Floats) -> Ints:
    """For each row, the node of one level of a KD-tree that it falls in.

    Every permutation within these groups is allowed, so the test is exact as far as a group's
    rows are exchangeable. A row keeps its own residual once in (group size) draws, which leaks a
    little of a real link into the surrogates, so groups grow with the sample.
    """
    n = len(times)
    least = min(64.0, max(8.0, math.sqrt(n) / 2))
    level = max(0, math.floor(math.log2(n / least)))
    forest = plant(cloud[None], times)
    spans, groups = forest.spans[2**level : 2 ** (level + 1)], np.empty_like(forest.order[0])
    sizes = (spans[:, 1] - spans[:, 0]) * forest.leaves.shape[-1]
    groups[forest.order[0]] = np.repeat(np.arange(len(spans)), sizes)
    return groups[:n]


def _without_curves(residuals: Floats, past: Floats, groups: Ints) -> Floats:
    """`residuals` less a polynomial in the past for each group, of the degree that clearly helps.

    Where the target is a sharp nonlinear function of its past, permuting what one straight line
    leaves would blur that function. The surrogates would then lack the estimator's bias.
    """
    sizes = np.maximum(np.bincount(groups), 1)

    def mean(values: Floats) -> Floats:
        return np.bincount(groups, values) / sizes

    left = residuals - mean(residuals)[groups]
    basis: list[Floats] = []
    for degree in 1, 2, 3:
        freedom = sizes - 1 - len(basis)
        before, counted = mean(left * left), freedom > 2 * len(past)
        if 3 * (len(basis) + len(past)) > np.median(sizes) or not counted.any():
            break
        for coordinate in past:
            column = (coordinate - mean(coordinate)[groups]) ** degree
            column -= mean(column)[groups]
            for earlier in basis:
                column -= mean(column * earlier)[groups] * earlier
            basis.append(column / np.sqrt(mean(column * column) + 1e-300)[groups])
            left = left - mean(left * basis[-1])[groups] * basis[-1]

        # The logarithm of the share of each group's variance that is left, beyond chance.
        shares = (mean(left * left) + 1e-300) / (before + 1e-300)
        gains = -np.log(shares[counted] * freedom[counted] / (freedom[counted] - len(past)))
        if gains.mean() < max(0.02, 3 * gains.std() / math.sqrt(len(gains))) or len(gains) < 3:
            break
        residuals = left
    return residuals


def _draw(
    fit: Floats,
    residuals: Floats,
    order: Ints,
    starts: Ints,
    streams: Streams,
    which: range,
) -> Floats:
    donors = np.empty((len(which), len(order)), np.int64)
    _permute_within(order, starts, streams.uniforms(which, len(order)), donors)
    return fit + rows_from(residuals, donors)


@kernel
def _permute_within(order: Ints, starts: Ints, uniforms: Floats, out: Ints) -> None:
    """Fisher-Yates, inside out, within each run of `order` that shares a start."""
    for draw in range(len(out)):
        for i in range(len(order)):
            other = order[starts[i] + int(uniforms[draw, i] * (i - starts[i] + 1))]
            out[draw, order[i]] = out[draw, other]
            out[draw, other] = order[i]
