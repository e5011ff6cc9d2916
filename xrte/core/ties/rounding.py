"""Finding the step to which a series was rounded, and undoing the ties.

A nearest-neighbour estimator reads coinciding values as infinite density. Spreading each value
uniformly over the interval that was rounded to it restores a density. A token jitter does not.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xrte.core.spec.status import OK, Status
from xrte.core.types import Bools, Floats, Ints

# Differences are compared to within this share of their spread, which absorbs float32 round-off.
_TOLERANCE = 2e-4
# With more differences than this, continuous ones would fall within the tolerance of each other.
_SAMPLE = 1500
# Two or three humps are a shape, not a comb.
_FEWEST_TEETH = 10
# Enough moves to hold one of a single tick, and few enough for the price to stay much the same.
_NEARBY = 41
_EDGES = np.linspace(-1, 1, 513)


class Rounding(NamedTuple):
    """What the ties of a series show."""

    step: float
    """That of its grid, or 0."""
    status: Status
    """The flags for what dither cannot undo."""


def rounding_of(values: Floats, differences: Sequence[Floats]) -> Rounding:
    """Study `values`, which are all finite.

    Subtracting a seasonal cycle hides the grid from the values, but leaves it in `differences`
    from which the cycle cancels, so those are searched too. The first are changes over one step.
    """
    levels, counts = levels_of(np.sort(values), 0.0)
    step, heaps = grid_step(levels, counts), counts
    samples = [_thinned(each) for each in differences if len(each) > 1]
    for sample in samples:
        hidden_levels, hidden_counts = levels_of(sample, _TOLERANCE * spread_of(sample))
        hidden = grid_step(hidden_levels, hidden_counts)
        if hidden > 1.5 * step:
            step, heaps = hidden, hidden_counts

    # Under five levels are categories rather than rounded measurements.
    status = Status.TIES if len(levels) < 5 or _heaping(heaps) else OK
    if samples and len(levels) >= 5:
        status |= _staleness(samples[0], step)
    if not step:
        others = counts[counts > 2].sum() - counts.max()
        if others > 0.05 * len(values) or (samples and _is_comb(samples[0])):
            status |= Status.TIES
    return Rounding(step, status)


def dither(values: Floats, step: float, rng: np.random.Generator) -> Floats:
    """`values` with their ties spread out, given the `step` of their `Rounding`."""
    if step:
        values = values + step * (rng.random(len(values)) - 0.5)
        if coarser := _coarser_step(np.sort(values[1:] - values[:-1]), step):
            values += coarser * (rng.random(len(values)) - 0.5)
        return values
    levels, counts = levels_of(np.sort(values), 0.0)
    if len(levels) == len(values):
        return values
    # With no grid, a tied value may spread as far as its nearer neighbour allows.
    gaps = np.diff(levels)
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) * (counts > 1)
    return values + room[np.searchsorted(levels, values)] * (rng.random(len(values)) - 0.5)


def dither_ticks(returns: Floats, rng: np.random.Generator) -> Floats:
    """Dither for finite values in time order that are multiples of a drifting step, or else zeros.

    The returns of a price that moves by ticks are such values. Their step is the tick over the
    price, and shows as the smallest move nearby. Zeros get no dither if they are a heap.
    """
    from scipy.ndimage import minimum_filter1d

    at, none = np.flatnonzero(returns), np.zeros(len(returns))
    if len(at) < _NEARBY:
        return none
    steps = minimum_filter1d(np.abs(returns[at]), _NEARBY)
    down, _, up, between = np.histogram(returns[at] / steps, [-1.4, -0.9, 1, 1.4, 1.9])[0]
    is_fixed = grid_step(*levels_of(np.sort(returns[at]), 0.0)) > 0.9 * steps.min()
    if is_fixed or min(down, up) < 5 * between + len(at) / _NEARBY + 5:
        return none
    steps = np.interp(np.arange(len(returns)), at, steps)
    if len(returns) - len(at) > 1.5 * (down + up) + 8:
        steps[returns == 0] = 0
    return np.asarray(steps * (rng.random(len(returns)) - 0.5))


def tie_status(values: Floats) -> Status:
    """The flags for values whose ties are kept."""
    levels, counts = levels_of(np.sort(values), 0.0)
    return _heaping(counts) | (Status.TIES if len(levels) < 0.99 * len(values) else OK)


def _thinned(values: Floats) -> Floats:
    """A sorted sample, taken at golden-ratio intervals so that it cannot fall in with a cycle."""
    if len(values) > _SAMPLE:
        places = np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(values)
        values = values[np.unique(places.astype(np.int64))]
    return np.sort(values)


def spread_of(ordered: Floats) -> float:
    """Half the range of the central 90% of sorted values."""
    return float(ordered[-1 - len(ordered) // 20] - ordered[len(ordered) // 20]) / 2


def levels_of(ordered: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """The distinct ones among sorted values, and how often each occurs."""
    is_new = ordered[1:] - ordered[:-1] > tolerance
    if np.count_nonzero(is_new) == len(is_new):
        return ordered, np.ones(len(ordered), np.int64)
    (starts,) = np.concatenate([[True], is_new, [True]]).nonzero()
    return ordered[starts[:-1]], starts[1:] - starts[:-1]


def grid_step(levels: Floats, counts: Ints) -> float:
    """The spacing of the regular grid on which the repeated levels lie, or 0."""
    repeated = counts > 1
    n_gaps = np.count_nonzero(repeated) - 1
    if n_gaps < 1:
        return 0.0
    # The commonest level is left out of the evidence: a point mass alone makes no grid.
    repeats = counts[repeated]
    tied = repeats.sum() - repeats.max()
    others = tied + len(counts) - len(repeats)
    if tied < (0.25 if n_gaps >= 3 else 0.9) * others:
        return 0.0
    gaps = np.diff(levels[repeated])
    weights = np.minimum(repeats[1:], repeats[:-1])
    by_size = np.argsort(gaps, kind="stable")
    typical = gaps[by_size[np.searchsorted(weights[by_size].cumsum(), 0.25 * weights.sum())]]
    for step in typical, gaps.min():  # The smallest gap is the step where repeats are sparse.
        multiples = gaps / step
        fits = (np.abs(multiples - multiples.round()) < 0.05) & (multiples > 0.5)
        if weights[fits].sum() >= 0.8 * weights.sum():
            return float(step)
    return 0.0


def heaps_among(counts: Ints) -> Bools:
    """Which of two or more levels are far commoner than those beside them."""
    beside = np.concatenate([counts[1:2], counts, counts[-2:-1]])
    return np.asarray(counts > 1.5 * (beside[:-2] + beside[2:]) + 8)


def _heaping(counts: Ints) -> Status:
    """Flag levels that are far commoner than those beside them, which no dither evens out."""
    if len(counts) < 2 or counts.max() < 10:
        return OK
    heaps = counts[heaps_among(counts)]
    if not len(heaps):
        return OK
    # Many like heaps come from a mix of precisions, and one that stands out is a point mass.
    mass = heaps.max() >= max(0.01 * counts.sum(), 0.3 * heaps.sum())
    mixed = heaps.sum() - heaps.max() > 0.05 * counts.sum()
    return (Status.POINT_MASS if mass else OK) | (Status.TIES if mixed else OK)


def _staleness(changes: Floats, step: float) -> Status:
    """Flag a series that stands still far more often than it moves by a little."""
    sizes = np.sort(np.abs(changes))
    # The largest few are capped, so that an outlier cannot make all the others look tiny.
    tiny = 0.005 * np.minimum(sizes, sizes[max(0, len(sizes) * 99 // 100 - 7)]).mean()
    still, moved = sizes.searchsorted([tiny, max(10 * tiny, 1.5 * step)], side="right")
    by_chance = 1.5 * (moved - still) + 2 * math.sqrt(len(sizes))
    return Status.STALE_VALUES if still > by_chance + 0.05 * len(sizes) else OK


def _bunching(changes: Floats) -> Floats:
    """How strongly sorted changes bunch at even intervals. Entry i is for 8 spreads over i.

    This is the size of their characteristic function, which dies away for a smooth density and
    comes back for a comb.
    """
    edges = changes[len(changes) // 2] + 2 * spread_of(changes) * _EDGES
    below = changes.searchsorted(edges)
    return np.abs(np.fft.rfft(below[1:] - below[:-1], 1024)) / len(changes)


def _is_comb(changes: Floats) -> bool:
    """Whether sorted changes lie on a grid that has been blurred."""
    strength = _bunching(changes)
    revival = strength - np.minimum.accumulate(strength)
    return bool(revival[_FEWEST_TEETH:].max() > max(0.4, 4.5 / math.sqrt(len(changes))))


def _coarser_step(changes: Floats, step: float) -> float:
    """The step of a grid that sorted changes still show after dithering by `step`, or 0.

    Long records mix precisions, such as whole degrees Fahrenheit and tenths of a degree Celsius.
    """
    strength = _bunching(changes)
    peak = _FEWEST_TEETH + int(strength[_FEWEST_TEETH:].argmax())
    period = 8 * spread_of(changes) / peak
    # A comb's peak stands alone. That of an oscillation is one in a fading row.
    floor = max(0.08, 4.5 / math.sqrt(len(changes)), 4 * np.median(strength[peak // 2 : peak]))
    return period if strength[peak] > floor and period > 1.5 * step else 0.0
