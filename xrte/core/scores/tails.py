"""Three z-scores that say whether a link lies in the extremes. All are in the data's own units.

The next value is regressed on the past and on a broken line in the source, with a kink at the
source's median and one at each outer tenth.

- The source's tails: on each side, how far the slope changes at the outer kink, in the direction
  of that side's effect. The errors are HC3 (MacKinnon and White, 1985). The score is xrte's own.
- The target's tails: whether the source moves an outer quantile of the residuals away from their
  median. That is a score test of equal slopes in quantile regression (Koenker and Bassett, 1982),
  in which each quantile is the mean of a narrow band of quantiles.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xrte.core.scores.link import Spread
from xrte.core.scores.regression import TINY, mean, orthonormal, rank, residuals, scaled
from xrte.core.scores.rows import Rows
from xrte.core.scores.wald import by_draw, wald
from xrte.core.types import Floats

# The source's kinks. A tenth on each side is extreme, yet has enough rows for a slope.
_KINKS = np.array([0.1, 0.5, 0.9])
_FINER_KINKS = np.array([0.02, 0.05, 0.25, 0.75, 0.95, 0.98])
# The bands that stand for the 5%, 50% and 95% quantiles. Wider ones are less noisy, and less sharp.
_BANDS = np.array([[0.02, 0.08], [0.35, 0.65], [0.92, 0.98]])
# A row's leverage counts up to this, so that a row which the fit passes through adds no 0 / 0.
_MOST_LEVERAGE = 0.99


class TailScores(NamedTuple):
    source: Floats
    upper: Floats
    lower: Floats


def tail_scores(
    future: Floats,
    past: Floats,
    source: Floats,
    instrument: Floats,
    scores: Sequence[Floats],
    rows: Rows,
) -> TailScores:
    """`past` is a basis, and `instrument` stands for the source's normal score."""
    line, spread, basis = broken_line_fit(future, past, source, scores, rows)
    # A tail that is one value, as dry days are, has no quantile to move.
    is_flat = np.diff(_quantiles(future, _BANDS[::2].ravel()))[:, 0, ::-2].T == 0
    future, line = future / spread.fitted, line / spread.fitted
    errors = residuals(future, basis)
    of_source = _of_source(future, line, basis, errors, rows)
    # What the line misses of a curved mean would pass for a change in the tails.
    kinks = _quantiles(source, _FINER_KINKS).swapaxes(1, 2)
    finer = np.abs(source - kinks) / spread.fitted
    errors = residuals(errors, orthonormal(residuals(finer, basis)))
    return TailScores(
        of_source,
        *np.where(is_flat, np.nan, _of_target(errors, instrument, spread, rows)),
    )


def broken_line_fit(
    future: Floats, past: Floats, source: Floats, scores: Sequence[Floats], rows: Rows
) -> tuple[Floats, Spread, Floats]:
    """The line's four columns, the fitted spread, and a basis of past and line divided by that."""
    line = _broken_line(source)
    errors = residuals(residuals(future, past), orthonormal(residuals(line, past)))
    spread = Spread.of(errors, scores, rows)
    basis = np.concatenate([past, line], axis=1)
    return line, spread, orthonormal(np.divide(basis, spread.fitted, out=basis))


def _broken_line(source: Floats) -> Floats:
    """The distances below and above the median, and then beyond the lower and the upper kink."""
    low, middle, high = np.split(_quantiles(source, _KINKS), 3, axis=-1)
    sides = middle - source, source - middle, low - source, source - high
    return np.maximum(np.concatenate(sides, axis=1), 0)


def _of_source(future: Floats, line: Floats, basis: Floats, errors: Floats, rows: Rows) -> Floats:
    inner, outer = basis[:, -4:-2], basis[:, -2:]
    # The slopes of the fit without the outer kinks, whose errors are independent of theirs.
    # Each side counts in its own standard errors, since one side of a skewed source is narrow.
    slopes = mean(scaled(_slope_weights(line[:, :2], inner)) * future)
    weights = (slopes * scaled(_slope_weights(line[:, 2:], outer))).sum(axis=1, keepdims=True)
    leverage = (basis * basis).sum(axis=1, keepdims=True) / len(rows)
    leverage = by_draw(leverage, rows).clip(max=_MOST_LEVERAGE)
    influences = by_draw(weights * errors, rows) / (1 - leverage)
    error = np.sqrt(mean(influences * influences) * rows.draws) / len(rows)
    return np.where(error > 0, mean(weights * future) / (error + TINY), np.nan)[:, 0, 0]


def _slope_weights(pair: Floats, basis: Floats) -> Floats:
    """Weights w with which mean(w y) is the slope of y on each of two columns, or 0 if it has none.

    `basis` holds what Gram-Schmidt made of the two.
    """
    lengths = mean(pair * basis)
    second = basis[:, 1:] / (lengths[:, 1:] + TINY)
    first = (basis[:, :1] - mean(pair[:, 1:] * basis[:, :1]) * second) * (lengths[:, :1] > 0)
    return np.concatenate([first / (lengths[:, :1] + TINY), second], axis=1)


def _of_target(errors: Floats, instrument: Floats, spread: Spread, rows: Rows) -> list[Floats]:
    ends = _quantiles(errors, _BANDS.ravel()).reshape(-1, *_BANDS.shape)
    # Shifting all the residuals moves the mean of each of these alike, so differences ignore it.
    low, middle, high = np.split(errors.clip(ends[..., :1], ends[..., 1:]) / np.diff(_BANDS), 3, 1)
    feature, found = residuals(instrument, spread.basis), []
    for distance in high - middle, middle - low:
        distance = scaled(residuals(distance, spread.basis))
        statistic = wald(feature, distance, rows, rank(spread.basis), has_memory=True)[0][:, 0]
        found.append(np.sign(mean(feature * distance))[:, 0, 0] * np.sqrt(statistic))
    return found


def _quantiles(values: Floats, shares: Floats) -> Floats:
    """(cell, 1, share). Mirrored values give mirrored quantiles."""
    ordered, places = np.sort(values), shares * (values.shape[-1] - 1)
    below = np.floor(places).astype(np.int64)
    above = np.minimum(below + 1, values.shape[-1] - 1)
    return np.asarray(
        ordered[..., below] + (places - below) * (ordered[..., above] - ordered[..., below])
    )
