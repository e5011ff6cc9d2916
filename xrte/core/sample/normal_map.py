"""A rising map from a series' values x to normal scores z, and its slope.

The map joins order statistics to their normal scores by straight lines. It changes no Rényi
entropy, provided that each row's volume is multiplied by dx/dz in each of its columns.

The slope of one piece is a spacing of m values, whose logarithm has a variance of about 1 / m and
a bias of ψ(m) - log m (Vasicek, 1976). So log dx/dz is smoothed over z with a penalty on its
curvature (Whittaker, 1923), whose weight is chosen by marginal likelihood. For a log-normal series
it is a straight line, which the penalty leaves alone.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, ndtr, ndtri

from xrte.core.jit.compiling import kernel
from xrte.core.jit.lanes import unchecked_get, unchecked_set
from xrte.core.types import Floats, Ints

# Pieces this wide in z follow any smooth curve. Mapping every value to its own score would space
# them evenly, and the estimator of a single column counts on the chance spacing of a sample.
_PIECE = 0.25
# Slopes are tabulated this finely, as far out as the scores of a million values go.
_REACH, _STEP = 5.0, 0.125
GRID = np.arange(-_REACH, _REACH + _STEP, _STEP)
# The variances of the curvature that are tried, from a straight line to hardly any smoothing.
_VARIANCES = np.geomspace(1e-4, 1e4, 17)
# n (1 - W) of Shapiro and Francia's (1972) test, which about 1 normal sample in 500 exceeds.
_NOT_NORMAL = 6.0
# With fewer distinct values the slopes are mostly noise.
_FEWEST_VALUES = 30


class NormalMap(NamedTuple):
    values: Floats
    scores: Floats
    """The ends of its pieces, in x and in z."""
    log_slopes: Floats
    """The smoothed log dx/dz at each z of `GRID`."""

    def __call__(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.scores)


def normal_map(values: Floats) -> NormalMap | None:
    """The map for finite `values`, or None if they are too few or pass for normal as they are."""
    ordered = np.unique(values)  # Rows repeat a value in each of their lags and members.
    if len(ordered) < _FEWEST_VALUES:
        return None
    design = _design(len(ordered))
    scaled = (ordered - ordered.mean()) / (ordered[-1] - ordered[0])
    w = (scaled * design.unit_scores).sum() ** 2 / (scaled * scaled).sum()
    if len(ordered) * (1 - w) < _NOT_NORMAL:
        return None
    ends = ordered[design.ranks]
    parts = design.to_parts @ (np.log(ends[1:] - ends[:-1]) - design.log_widths)
    deviances = design.dropped @ (parts * parts) + design.complexities
    kept = parts * (1 - design.dropped[deviances.argmin()])
    return NormalMap(ends, design.scores, design.to_grid @ kept)


class _Design(NamedTuple):
    """All that depends on the number of values alone."""

    unit_scores: Floats
    """Every value's normal score, scaled to a sum of squares of 1."""
    ranks: Ints
    scores: Floats
    """Of the pieces' ends."""
    log_widths: Floats
    """Of the pieces in z, with the bias of their spacings."""
    to_parts: Floats
    to_grid: Floats
    """From the pieces to the penalty's eigenvectors, whose noise is white, and on to `GRID`."""
    dropped: Floats
    """(variance, part): the share of each part that smoothing takes away."""
    complexities: Floats
    """(variance,): the part of the deviance that is the same for any data."""


@lru_cache(maxsize=64)
def _design(n: int) -> _Design:
    every = ndtri((np.arange(n) + 0.625) / (n + 0.25))  # Blom's (1958) plotting positions
    lower = np.unique((n * ndtr(-np.arange(_PIECE / 2, 2 * _REACH, _PIECE))).astype(np.int64))
    ranks = np.concatenate([lower, n - 1 - lower[::-1]])
    scores, counts = every[ranks], np.diff(ranks)
    centres, roots = (scores[1:] + scores[:-1]) / 2, np.sqrt(counts)

    gaps = np.diff(centres)[:, None]
    slopes = np.diff(np.diag(1 / roots), axis=0) / gaps
    bends = np.diff(slopes, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)
    roughness, vectors = np.linalg.eigh(bends.T @ bends)
    roughness[:2] = 0  # Those of a straight line.
    dropped = roughness / (roughness + _VARIANCES[:, None])
    # The outer pieces' lines run on to the extreme values. Surrogates beyond get their slope.
    curves = vectors / roots[:, None]
    at = GRID.clip(scores[0], scores[-1])
    piece = (np.searchsorted(centres, at) - 1).clip(0, len(gaps) - 1)
    shares = (at - centres[piece])[:, None] / gaps[piece]
    return _Design(
        unit_scores=every / np.sqrt((every * every).sum()),
        ranks=ranks,
        scores=scores,
        log_widths=np.log(np.diff(scores)) + digamma(counts) - np.log(counts),
        to_parts=vectors.T * roots,
        to_grid=(1 - shares) * curves[piece] + shares * curves[piece + 1],
        dropped=dropped,
        complexities=-np.log(dropped[:, 2:]).sum(axis=1),
    )


def log_jacobians(clouds: Floats, tables: Floats) -> Floats:
    """(cloud, row): log dx/dz, summed over the columns of (cloud, column, row) normal scores.

    `tables` holds each column's `log_slopes`, or zeros if it was not mapped.
    """
    sums = np.zeros((len(clouds), clouds.shape[2]))
    _add_slopes(np.ascontiguousarray(clouds), tables, sums)
    return sums


@kernel
def _add_slopes(clouds: Floats, tables: Floats, sums: Floats) -> None:
    count, width, n = clouds.shape
    size = tables.shape[1]
    for column in range(count * width):
        table, cloud = column % width * size, column // width * n
        for i in range(n):
            place = (unchecked_get(clouds, column * n + i) + _REACH) / _STEP
            place = min(place, size - 1.001) if place > 0 else 0.0
            below = int(place)
            low, high = (
                unchecked_get(tables, table + below),
                unchecked_get(tables, table + below + 1),
            )
            slope = low + (place - below) * (high - low)
            unchecked_set(sums, cloud + i, unchecked_get(sums, cloud + i) + slope)
