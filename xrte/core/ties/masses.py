"""Finding point masses: single values, such as dry days, that are far too common for a density."""

from typing import NamedTuple

import numpy as np

from xrte.core.ties.rounding import grid_step, heaps_among, levels_of
from xrte.core.types import Bools, Floats, Ints

_MOST_MASSES = 4
# A smaller mass neither shows against chance nor moves an estimate.
_FEWEST_VALUES, _SMALLEST_SHARE = 10, 0.01


class Mass(NamedTuple):
    """A point mass, described at each value of a series."""

    holds: Bools
    """Whether the value belongs to the mass."""
    level: Floats
    """Where the mass lies at that step, or NaN in a season that has none."""
    side: Floats
    """1 where most other values lie above the mass, and -1 where they lie below."""


def mass_at(values: Floats, holds: Bools, level: Floats, seasons: Ints) -> Mass:
    """The mass of those values, with its side decided for each of the numbered seasons."""
    votes = np.where(holds | np.isnan(level), 0, np.sign(values - level))
    return Mass(holds, level, np.where(np.bincount(seasons, votes)[seasons] < 0, -1.0, 1.0))


def mass_levels(values: Floats) -> Floats:
    """The point masses among finite values in time order, the largest first."""
    levels, counts = levels_of(np.sort(values), 0.0)
    least = max(_FEWEST_VALUES, _SMALLEST_SHARE * len(values))
    # Under five levels are categories, with no density between them.
    if len(levels) < 5 or counts.max() < least:
        return np.empty(0)
    commonest = np.argsort(-counts, kind="stable")
    found = list(commonest[: standing_out(counts[commonest[: _MOST_MASSES + 1]], len(values))])
    if not found and _is_isolated(levels, counts):
        found = [commonest[0]]
    while len(found) < min(_MOST_MASSES, len(levels) - 3):
        rest = np.delete(np.arange(len(levels)), found)
        heaps = rest[heaps_among(counts[rest])]
        # Many like heaps come from a mix of precisions, and one that stands out is a point mass.
        if not len(heaps) or counts[heaps].max() < max(least, 0.3 * counts[heaps].sum()):
            break
        heap = heaps[counts[heaps].argmax()]
        # The grids of the twelve months interleave in anomalies, and make lesser heaps inside.
        if counts[heap] < counts[rest].max() and rest[0] < heap < rest[-1]:
            break
        found.append(heap)

    # A value that was carried forward is as common, but the series does not keep returning to it.
    arrivals = values[np.append(True, values[1:] != values[:-1])]
    visits = np.bincount(np.searchsorted(levels, arrivals))
    others = np.delete(np.arange(len(levels)), found)
    kept = []
    for at in found:
        beside = others[max(0, np.searchsorted(others, at) - 2) :][:4]
        if visits[at] > 1.5 * visits[beside].mean() + 2 or counts[at] > len(values) / 2:
            kept.append(at)
    return levels[kept]


def standing_out(counts: Ints, total: int) -> int:
    """How many of the commonest levels, whose `counts` descend, tower over all the others."""
    for n in range(len(counts) - 1, 0, -1):
        towers = counts[n - 1] >= max(3 * counts[n] + 8, _FEWEST_VALUES, _SMALLEST_SHARE * total)
        # Coarse rounding also leaves a few common levels, but the rest then crowd on the next.
        rest = total - counts[:n].sum()
        if towers and rest >= 4 and (n == 1 or counts[n] < 0.2 * rest):
            return n
    return 0


def _is_isolated(levels: Floats, counts: Ints) -> bool:
    """Whether a fifth of the values share a level that has no other on the grid beside it."""
    if counts.max() < 0.2 * counts.sum():
        return False
    near = np.abs(levels - levels[counts.argmax()]) <= 1.5 * grid_step(levels, counts)
    return bool(np.count_nonzero(near) == 1)
