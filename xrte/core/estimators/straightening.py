"""Turning a thin, curved sheet of points into a round cloud, whose entropy is easier to measure.

Let m and s be any smooth functions of the given columns. Replacing another column x by
(x - m) / s changes no Rényi entropy, provided that each row's volume is multiplied by its s.
With a linear m and a constant s, that is whitening.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from xrte.core.estimators.splines import Splines
from xrte.core.estimators.tails import pull_in_tails
from xrte.core.sample.ranks import normal_scores
from xrte.core.sample.whitening import whiten
from xrte.core.types import Floats

# With this many rows, a further level of knots pays.
_LONG = 2000
# How fast the mean of `_sizes` grows with the log of the spread, for noise of any usual shape.
_SLOPE = 0.2
_ROUNDS = 3


class Straight(NamedTuple):
    """Whitened columns, and the volume that was taken from them."""

    columns: Floats
    """(cloud, column, row)"""
    log_volume: Floats
    """(cloud,)"""
    log_spreads: Floats | None
    """(cloud, row): what was taken from each row besides, if anything."""


class Straightener:
    """Takes out of any columns what the (column, row) `given` say of their mean and spread."""

    def __init__(self, given: Floats, *, curves: bool = True) -> None:
        self._given, self._curves = given, curves

    def __call__(self, clouds: Floats) -> Straight:
        """Straighten (cloud, column, row). No cloud affects another."""
        white, log_volume = whiten(clouds)
        shape, taken = white.shape, []
        if len(self._given):
            left = self._without_mean(white.reshape(-1, shape[2]))
            if self._curves and (spreads := self._even_out(left)) is not None:
                taken.append(spreads)
            white, log_share = whiten(left.reshape(shape))
            log_volume += log_share
        if self._curves and (slopes := pull_in_tails(white.reshape(-1, shape[2]))) is not None:
            taken.append(slopes)
            again = slopes.reshape(len(white), -1).any(axis=1)
            white[again], log_share = whiten(white[again])
            log_volume[again] += log_share
        by_row = np.sum(taken, axis=0).reshape(shape).sum(axis=1) if taken else None
        return Straight(white, log_volume, by_row)

    @cached_property
    def _mean(self) -> Splines:
        return Splines.of(self._given, self._curves * (3 + (self._given.shape[1] >= _LONG)))

    @cached_property
    def _spread(self) -> Splines:
        # Of the ranks: a spread that followed an outlier would hand it all the weight below α = 1.
        return Splines.of(normal_scores(self._given), 2 + (self._given.shape[1] >= _LONG))

    def _without_mean(self, values: Floats) -> Floats:
        splines, p = self._mean, len(self._given)
        coefficients = splines.coefficients(values)
        left = values - splines.curve(coefficients[:, :p])
        chosen = splines.chosen(coefficients, np.ones(len(values)), lines=True)
        chosen[:, :p] = False
        curved = chosen.any(axis=1)
        left[curved] -= splines.curve((coefficients * chosen)[curved])
        return left

    def _even_out(self, residuals: Floats) -> Floats | None:
        """Divide, in place, the series whose spread clearly varies by s. Gives log s, if any."""
        splines, sizes = self._spread, _sizes(residuals)
        coefficients = splines.coefficients(sizes)
        variance = np.einsum("sn,sn->s", sizes, sizes) / sizes.shape[1] - sizes.mean(axis=1) ** 2
        chosen = splines.chosen(coefficients, variance, lines=False)
        uneven = chosen.any(axis=1)
        if not uneven.any():
            return None
        chosen, before = chosen[uneven], residuals[uneven]
        fitted = splines.curve(coefficients[uneven] * chosen / _SLOPE)
        for _ in range(_ROUNDS - 1):
            sizes = _sizes(before * np.exp(-fitted))
            fitted += splines.curve(splines.coefficients(sizes) * chosen / _SLOPE)
        spreads = np.zeros(residuals.shape)
        spreads[uneven], residuals[uneven] = fitted, before * np.exp(-fitted)
        return spreads


def straighten_all(cloud: Floats) -> Straight:
    """Straighten a (column, row) cloud in which no column has a role, whatever their order.

    The column that gains most is straightened against the others, and so on among those.
    """
    done: list[Straight] = []
    while len(cloud):
        others = [np.delete(cloud, j, axis=0) for j in range(len(cloud))]
        tries = [Straightener(rest)(cloud[None, j, None]) for j, rest in enumerate(others)]
        left = [
            _mean_log_volume(each) + whiten(rest[None])[1][0]
            for each, rest in zip(tries, others, strict=True)
        ]
        best, (white, log_volume) = int(np.argmin(left)), whiten(cloud[None])
        if not left[best] < log_volume[0] - 1e-9:
            done.append(Straight(white, log_volume, None))
            break
        done.append(tries[best])
        cloud = others[best]
    spreads = [each.log_spreads for each in done if each.log_spreads is not None]
    return Straight(
        np.concatenate([each.columns for each in done], axis=1),
        np.sum([each.log_volume for each in done], axis=0),
        np.sum(spreads, axis=0) if spreads else None,
    )


def _mean_log_volume(straight: Straight) -> float:
    by_row = 0.0 if straight.log_spreads is None else straight.log_spreads.mean()
    return float(straight.log_volume[0] + by_row)


def _sizes(residuals: Floats) -> Floats:
    """How large each residual is, between 0 and 1, so that no outlier can steer a fit."""
    sizes = np.abs(residuals)
    sizes /= sizes + (sizes.mean(axis=1, keepdims=True) + 1e-300)
    return sizes
