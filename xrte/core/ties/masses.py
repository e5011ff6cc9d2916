"""Finding point masses: single values, such as dry days, that are far too common for a density.

The rules are xrte's own. They compare the count of a level with the counts of the others. Their
thresholds were chosen on the cases of tests/core/ties, and come from no theory.
"""

from typing import NamedTuple

import numpy as np

from xrte.core.ties.rounding import (
    FEWEST_LEVELS,
    MASS_AMONG_HEAPS,
    MASS_COUNT,
    MASS_SHARE,
    ONE_STEP,
    grid_step,
    heaps_among,
    levels_of,
)
from xrte.core.types import Bools, Floats, Ints

# A floor, a ceiling, a code for a trace, and one to spare.
_MOST_MASSES = 4
# A mass has this many times the count of the next level, and a margin for chance in small counts.
_DOMINANCE, _DOMINANCE_MARGIN = 3, 8
# Coarse rounding also leaves a few common levels, but over this share of the rest is on the next.
CROWDED_SHARE = 0.2
# A level with this share of the values is a mass if its grid has no level beside it.
_ISOLATED_SHARE = 0.2
# A series returns to a mass this many times as often as to the levels beside it, and a margin.
_RETURNS, _RETURNS_MARGIN = 1.5, 2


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
    least = max(MASS_COUNT, MASS_SHARE * len(values))
    if len(levels) < FEWEST_LEVELS or counts.max() < least:
        return np.empty(0)
    commonest = np.argsort(-counts, kind="stable")
    found = list(commonest[: _count_dominant(counts[commonest[: _MOST_MASSES + 1]], len(values))])
    if not found and _is_isolated(levels, counts):
        found = [commonest[0]]
    while len(found) < min(_MOST_MASSES, len(levels) - 3):
        rest = np.delete(np.arange(len(levels)), found)
        heaps = rest[heaps_among(counts[rest])]
        if not len(heaps) or counts[heaps].max() < max(
            least, MASS_AMONG_HEAPS * counts[heaps].sum()
        ):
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
        returns = visits[at] > _RETURNS * visits[beside].mean() + _RETURNS_MARGIN
        if returns or counts[at] > len(values) / 2:
            kept.append(at)
    return levels[kept]


def _count_dominant(counts: Ints, total: int) -> int:
    """How many of the commonest levels, whose `counts` descend, dominate all the others."""
    for n in range(len(counts) - 1, 0, -1):
        least = max(_DOMINANCE * counts[n] + _DOMINANCE_MARGIN, MASS_COUNT, MASS_SHARE * total)
        rest = total - counts[:n].sum()
        is_crowded = n > 1 and counts[n] >= CROWDED_SHARE * rest
        if counts[n - 1] >= least and rest >= FEWEST_LEVELS - 1 and not is_crowded:
            return n
    return 0


def _is_isolated(levels: Floats, counts: Ints) -> bool:
    """Whether the commonest level is a large one with no other on the grid beside it."""
    if counts.max() < _ISOLATED_SHARE * counts.sum():
        return False
    near = np.abs(levels - levels[counts.argmax()]) <= ONE_STEP * grid_step(levels, counts)
    return bool(np.count_nonzero(near) == 1)
