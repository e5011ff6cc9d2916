"""The rising map h of the next value under which it is likeliest to be a fit plus normal noise.

    h(x) = additive splines in the given columns + noise

This is a linear transformation model, as in Box and Cox (1964) but with h made of straight pieces.
With d the rise of each piece and m the rows on it, minus the log-likelihood is convex:

    dᵀ S d / 2 - Σ m log d

where dᵀ S d is the sum of squares that the splines leave of h. It depends on the ranks of x alone.
If the given columns tell nothing, h gives the normal scores.
"""

import math

import numpy as np

from xrte.core.estimators.splines import Splines
from xrte.core.jit.compiling import kernel
from xrte.core.sample.normal_map import NormalMap
from xrte.core.types import Floats

# The sweeps needed grow as 1 / (1 - R²). These settle a fit up to R² = 0.99.
_SWEEPS, _SETTLED = 500, 1e-3


def additive_map(start: NormalMap, scores: Floats, given: Floats) -> NormalMap:
    """`start` with other rises, from the next value's `scores` and the (column, row) `given`."""
    rises = np.diff(start.scores)
    places = np.interp(scores, start.scores, np.arange(len(rises) + 1.0))
    functions = Splines.of(given, levels=3).functions
    counts = start.counts * (len(scores) / start.counts.sum())
    room = np.zeros((len(functions) + 1, len(rises))), np.zeros((len(rises), len(rises)))
    _fit_rises(places, functions, counts, rises, *room)
    return start.with_rises(rises)


@kernel
def _fit_rises(
    places: Floats, functions: Floats, counts: Floats, rises: Floats, sums: Floats, squares: Floats
) -> None:
    """Improve `rises` in place. A row's place is the number of its piece, and its share of that.

    h is a sum of ramps, each of which goes from 0 to 1 along its piece. `sums` gets their products
    with each function and with 1, and `squares` becomes S.
    """
    (p, n), pieces = functions.shape, len(rises)
    for i in range(n):
        piece = min(int(places[i]), pieces - 1)
        share = places[i] - piece
        squares[piece, piece] += share * share - share
        for f in range(p + 1):
            value = functions[f, i] if f < p else 1.0
            sums[f, piece] += share * value
            if piece:  # Summing from the top hands the rest of it to every lower ramp.
                sums[f, piece - 1] += (1 - share) * value
    for j in range(pieces - 2, -1, -1):
        for f in range(p + 1):
            sums[f, j] += sums[f, j + 1]
    for j in range(pieces):
        for other in range(pieces):
            squares[j, other] += sums[p, max(j, other)]
            for f in range(p + 1):
                squares[j, other] -= sums[f, j] * sums[f, other] / n

    for _ in range(_SWEEPS):  # Each rise in turn goes to its best value, a root of a quadratic.
        change = 0.0
        for j in range(pieces):
            own, cross = max(squares[j, j], 1e-9), -squares[j, j] * rises[j]
            for other in range(pieces):
                cross += squares[j, other] * rises[other]
            best = (math.sqrt(cross * cross + 4 * own * counts[j]) - cross) / (2 * own)
            change, rises[j] = max(change, abs(best / rises[j] - 1)), best
        if change < _SETTLED:
            break
