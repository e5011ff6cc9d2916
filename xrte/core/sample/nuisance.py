"""The nuisance structure of source and target: seasons, trends and volatility clustering.

Any of these passes for a link when both series have it, unless the surrogates keep it. The tests
are standard, and their combination is xrte's own. Each works on a series' AR(1) innovations:

- A season matters if a one-way ANOVA finds it in their level, spread, skew or slope on the past.
- A trend is a large t-ratio of time, in the regression on the last value.
- Volatility clusters if their absolute values correlate with the sum of the few before.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from xrte.core.memoize import memoized
from xrte.core.sample.whitening import standardised, whiten
from xrte.core.timeline import Timeline, renumbered
from xrte.core.types import Bools, Floats, Ints

# These are choices with no derivation, which docs/calibration.md checks together.
# The level of each ANOVA. It is strict because a cell runs eight or more for each cycle.
_LEVEL = 1e-3
# The fewest rows in a season, on average.
_FEWEST_ROWS = 5
# A cycle is tested if the rows span this much of it. It has twelve classes, as a year has months,
# or twice as many if it recurs often.
_FEWEST_CYCLES, _CLASSES, _MANY_CYCLES = 0.4, 12, 20
# The innovations whose skew is tested are winsorised at this many standard deviations.
_SKEW_LIMIT = 4
# Clustering is measured against this many earlier values, and must reach so many standard errors.
_CLUSTERING_LAGS, _STANDARD_ERRORS = 10, 4

# A t-ratio that even a random walk's drift rarely reaches (Dickey and Fuller, 1981, table III).
_TRENDING = 3.5
# Markets have a persistence of about 0.3, and daily weather one of under 0.1.
_CLUSTERING = 0.12


@dataclass(frozen=True)
class Nuisance:
    seasons: Ints
    """A number that rows share if they have one season, hour or member, where these matter."""
    phases: Floats
    """(cycle, row): where in its cycle each row lies, for the cycles that matter."""
    trending: Bools
    clustering: Bools
    """For each of the series: whether it has a trend, and whether its volatility clusters."""


@dataclass(frozen=True)
class _Factor:
    """Something that a series may depend on, such as the month."""

    slots: Ints
    """The month, hour or member of each row, numbered from 0 in the order of the cycle."""
    usual: int
    """How many classes resolve it well."""
    is_cycle: bool = True

    def classes(self, count: int) -> Ints:
        """Runs of slots with about as many rows each."""
        sizes = np.bincount(self.slots)
        if count >= len(sizes):
            return self.slots
        return renumbered((sizes.cumsum() - (sizes + 1) // 2) * count // sizes.sum())[self.slots]


def nuisance_of(
    series: Floats, timeline: Timeline, positions: Ints, member: Ints, independent: int
) -> Nuisance:
    """Study the (series, row) values, whose rows are at these `positions` of these members.

    `independent` is the number of different times among the rows.
    """
    n = series.shape[1]
    now = standardised(series)
    before = np.concatenate([now[:, -1:], now[:, :-1]], axis=1)
    innovations = _residuals(now, before)
    squashed = innovations / (1 + np.abs(innovations))
    sizes, skew = (
        standardised(np.abs(squashed)),
        _residuals(innovations.clip(-_SKEW_LIMIT, _SKEW_LIMIT), squashed),
    )
    slope = squashed * before / (1 + np.abs(before))
    signals = standardised(np.concatenate([squashed, sizes, skew, slope]))
    found = [
        (factor, share)
        for factor in _factors(timeline, positions, member)
        if (share := _explained(signals, factor.classes(min(factor.usual, n // _FEWEST_ROWS))))
    ]
    seasons = np.zeros(n, np.int64)
    for (factor, _), count in zip(found, _counts(found, n, independent), strict=True):
        classes = factor.classes(count)
        seasons = renumbered(seasons * (classes.max() + 1) + classes)
    if found:
        counts = np.bincount(seasons)
        sizes = standardised(sizes - [(np.bincount(seasons, s) / counts)[seasons] for s in sizes])

    drift = (_residuals(timeline.steps[positions], before) * innovations).sum(axis=1) / n
    phases = [factor.slots for factor, _ in found if factor.is_cycle]
    return Nuisance(
        seasons,
        np.array(phases, np.float64).reshape(-1, n),
        trending=drift * drift * (independent + _TRENDING**2) > _TRENDING**2,
        clustering=_persistence(sizes)
        > max(_CLUSTERING, _STANDARD_ERRORS / math.sqrt(independent)),
    )


@memoized
def _factors(timeline: Timeline, positions: Ints, member: Ints) -> list[_Factor]:
    """The year, the day, the week and the member, as far as the rows can tell them."""
    factors = []
    for counts, period in timeline.cycles():
        counts = counts[positions]
        if (turns := np.ptp(counts) / period) > _FEWEST_CYCLES:
            slots = counts % period
            # Count from the widest hole, so that no class spans the months that are left out.
            taken = np.flatnonzero(np.bincount(slots))
            first = taken[np.diff(taken, prepend=taken[-1] - period).argmax()]
            usual = min(period, 2 * _CLASSES if turns > _MANY_CYCLES else _CLASSES)
            factors.append(_Factor(renumbered((slots - first) % period), usual))
    if member[-1] != member[0] and len(member) >= _FEWEST_ROWS * (member[-1] + 1):
        factors.append(_Factor(renumbered(member), int(member[-1]) + 1, is_cycle=False))
    return factors


def _explained(signals: Floats, classes: Ints) -> float:
    """The largest share of a standardised row's variance between classes, if beyond chance."""
    counts = np.bincount(classes)
    n, count = len(classes), len(counts)
    if count < 2:
        return 0.0
    sums = np.array([np.bincount(classes, row) for row in signals])
    share = min((sums * sums / counts).sum(axis=1).max() / n, 1.0)
    return float(share) if betainc((n - count) / 2, (count - 1) / 2, 1 - share) < _LEVEL else 0.0


def _counts(found: list[tuple[_Factor, float]], n: int, independent: int) -> list[int]:
    """How many classes each factor gets: more in a long record, and fewer where rows run out."""
    spare = max(1.0, math.sqrt(independent) / 2 / math.prod(factor.usual for factor, _ in found))
    counts = [min(int(factor.slots.max()) + 1, int(factor.usual * spare)) for factor, _ in found]
    while math.prod(counts) > max(1, n // (_FEWEST_ROWS * max(1, len(found)))):
        # What a class leaves of a smooth dependence falls with the square of their number.
        losses = [
            share / count**2 if count > 1 else math.inf
            for (_, share), count in zip(found, counts, strict=True)
        ]
        counts[int(np.argmin(losses))] -= 1
    return counts


def _persistence(sizes: Floats, reach: int = _CLUSTERING_LAGS) -> Floats:
    """The correlation of each value with the sum of the `reach` before it."""
    sums = sizes.cumsum(axis=1)
    recent = sums - sizes
    recent[:, reach + 1 :] -= sums[:, : -reach - 1]
    return np.asarray((sizes * standardised(recent)).sum(axis=1) / sizes.shape[1])


def _residuals(series: np.ndarray, known: Floats) -> Floats:
    """The standardised residuals of each of `series`, regressed on the same row of `known`."""
    pairs = np.empty((len(known), 2, known.shape[1]))
    pairs[:, 0], pairs[:, 1] = known, series
    return whiten(pairs)[0][:, 1]
