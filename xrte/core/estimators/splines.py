"""Additive natural cubic splines whose flexibility is chosen for each series that they fit.

Products use einsum rather than BLAS, whose threads would fight with dask's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from xrte.core.sample.whitening import whiten
from xrte.core.types import Bools, Floats, Ints

# The knots that each level of flexibility adds, at these quantiles of a normal distribution.
_LEVELS = [
    ndtr(np.array(scores))
    for scores in (
        [0],
        [-1.2, 1.2],
        [-1.9, -0.5, 0.5, 1.9],
        [-2.4, -1.55, -0.85, -0.25, 0.25, 0.85, 1.55, 2.4],
    )
]
_MOST_CURVES, _ROWS_A_CURVE = 128, 6


@dataclass(frozen=True)
class Splines:
    """Orthonormal functions of some columns: a line in each, then curves, level by level."""

    functions: Floats
    """(function, row), each with mean 0 and variance 1."""
    columns: int
    sizes: Sequence[int]
    """How many functions of one column each level has. The lines are the first level."""

    @classmethod
    def of(cls, columns: Floats, levels: int) -> "Splines":
        """With up to `levels` levels of curves in (column, row) `columns`, if the rows allow."""
        p, n = columns.shape
        room = min(_MOST_CURVES, n // _ROWS_A_CURVE) // p
        shares = _LEVELS[: min(levels, (room + 1).bit_length() - 1)]
        functions = [columns]
        if shares:
            ordered = np.sort(columns)
            low, span = ordered[:, :1], ordered[:, -1:] - ordered[:, :1]
            x, ordered = ((columns - low) / span)[:, None], (ordered - low) / span
            for share in shares:
                # Between two rows, so that the knots of mirrored data are mirrored too.
                at = share * (n - 1)
                knots = ordered[:, np.floor(at).astype(int)] + ordered[:, np.ceil(at).astype(int)]
                knots = knots[..., None] / 2
                beyond = np.maximum(x - knots, 0)
                functions.append(
                    (beyond * beyond * beyond - (1 - knots) * x * x * x).reshape(-1, n)
                )
        return cls(whiten(np.concatenate(functions)[None])[0][0], p, [1, *map(len, shares)])

    def coefficients(self, values: Floats) -> Floats:
        """(series, function), from `values` shaped (series, row)."""
        return np.einsum("sn,qn->sq", values, self.functions) / values.shape[1]

    def curve(self, coefficients: Floats) -> Floats:
        """(series, row), from the coefficients of the first functions."""
        return np.einsum("sq,qn->sn", coefficients, self.functions[: coefficients.shape[1]])

    def chosen(self, coefficients: Floats, variance: Floats, *, lines: bool) -> Bools:
        """Which functions to keep: for each column, the levels up to the best one by BIC.

        `variance` is that of each series. With `lines`, the lines are always kept.
        """
        n, squares = self.functions.shape[1], coefficients * coefficients
        left = np.maximum(variance - squares.sum(axis=1), 1e-12 * variance + 1e-300)
        gains = squares * ((n - len(self.functions)) / left)[:, None] - math.log(n)
        blocks = np.repeat(self.sizes, self.columns)
        gains = np.add.reduceat(gains, blocks.cumsum() - blocks, axis=1)
        gains = gains.reshape(len(gains), len(self.sizes), self.columns)
        if lines:
            gains[:, 0] = 1
        totals = gains.cumsum(axis=1)
        best: Ints = np.where(totals.max(axis=1) > 0, totals.argmax(axis=1), -1)
        kept = np.arange(len(self.sizes))[:, None] <= best[:, None]
        return np.repeat(kept.reshape(len(kept), -1), blocks, axis=1)
