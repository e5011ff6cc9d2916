"""What source and target do besides following their past: seasons, trends, spells of volatility.

Any of these passes for a link when both series have it, unless the surrogates keep it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from xrte.core.memoize import memoized
from xrte.core.sample.whitening import standardised, whiten
from xrte.core.timeline import Timeline
from xrte.core.types import Bools, Floats, Ints

_LEVEL = 1e-3
_FEWEST_ROWS = 5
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
    """For each of the series: whether it has a trend, and calm and wild spells."""


@dataclass(frozen=True)
class _Factor:
    """Something that a series may depend on, such as the month."""

    slots: Ints
    """Each row's, numbered without holes and in order of phase."""
    usual: int
    """How many classes resolve it well."""
    is_cycle: bool = True

    def classes(self, count: int) -> Ints:
        """Runs of slots with about as many rows each."""
        sizes = np.bincount(self.slots)
        if count >= len(sizes):
            return self.slots
        return _renumbered((sizes.cumsum() - (sizes + 1) // 2) * count // sizes.sum())[self.slots]


def nuisance_of(
    series: Floats, timeline: Timeline, positions: Ints, member: Ints, independent: int
) -> Nuisance:
    """Study the (series, row) values, whose rows are at these `positions` of these members.

    `independent` is the number of different times among the rows.
    """
    n = series.shape[1]
    now = standardised(series)
    before = np.concatenate([now[:, -1:], now[:, :-1]], axis=1)
    innovations = _beyond(now, before)
    squashed = innovations / (1 + np.abs(innovations))
    sizes, skew = standardised(np.abs(squashed)), _beyond(innovations.clip(-4, 4), squashed)
    memory = squashed * before / (1 + np.abs(before))
    signs = standardised(np.concatenate([squashed, sizes, skew, memory]))
    found = [
        (factor, share)
        for factor in _factors(timeline, positions, member)
        if (share := _explained(signs, factor.classes(min(factor.usual, n // _FEWEST_ROWS))))
    ]
    seasons = np.zeros(n, np.int64)
    for (factor, _), count in zip(found, _counts(found, n, independent), strict=True):
        classes = factor.classes(count)
        seasons = _renumbered(seasons * (classes.max() + 1) + classes)
    if found:
        counts = np.bincount(seasons)
        sizes = standardised(sizes - [(np.bincount(seasons, s) / counts)[seasons] for s in sizes])

    drift = (_beyond(timeline.steps[positions], before) * innovations).sum(axis=1) / n
    phases = [factor.slots for factor, _ in found if factor.is_cycle]
    return Nuisance(
        seasons,
        np.array(phases, np.float64).reshape(-1, n),
        trending=drift * drift * (independent + _TRENDING**2) > _TRENDING**2,
        clustering=_persistence(sizes) > max(_CLUSTERING, 4 / math.sqrt(independent)),
    )


@memoized
def _factors(timeline: Timeline, positions: Ints, member: Ints) -> list[_Factor]:
    """The year, the day, the week and the member, as far as the rows can tell them."""
    factors = []
    for counts, period in timeline.cycles():
        counts = counts[positions]
        if (turns := np.ptp(counts) / period) > 0.4:
            slots = counts % period
            # Count from the widest hole, so that no class spans the months that are left out.
            taken = np.flatnonzero(np.bincount(slots))
            first = taken[np.diff(taken, prepend=taken[-1] - period).argmax()]
            usual = min(period, 24 if turns > 20 else 12)
            factors.append(_Factor(_renumbered((slots - first) % period), usual))
    if member[-1] != member[0] and len(member) >= _FEWEST_ROWS * (member[-1] + 1):
        factors.append(_Factor(_renumbered(member), int(member[-1]) + 1, is_cycle=False))
    return factors


def _explained(signs: Floats, classes: Ints) -> float:
    """The largest share of a standardised row's variance between classes, if beyond chance."""
    counts = np.bincount(classes)
    n, count = len(classes), len(counts)
    if count < 2:
        return 0.0
    sums = np.array([np.bincount(classes, row) for row in signs])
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


def _persistence(sizes: Floats, reach: int = 10) -> Floats:
    """The correlation of each value with the sum of the `reach` before it."""
    sums = sizes.cumsum(axis=1)
    recent = sums - sizes
    recent[:, reach + 1 :] -= sums[:, : -reach - 1]
    return np.asarray((sizes * standardised(recent)).sum(axis=1) / sizes.shape[1])


def _beyond(series: np.ndarray, known: Floats) -> Floats:
    """What a line in each of `known` leaves of each of `series`, standardised."""
    pairs = np.empty((len(known), 2, known.shape[1]))
    pairs[:, 0], pairs[:, 1] = known, series
    return whiten(pairs)[0][:, 1]


def _renumbered(labels: Ints) -> Ints:
    return ((np.bincount(labels) > 0).cumsum() - 1)[labels]
