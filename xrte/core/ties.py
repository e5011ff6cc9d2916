"""Finding the step to which a series was rounded, and undoing the ties.

A nearest-neighbour estimator reads coinciding values as infinite density. Spreading each value
uniformly over the interval that was rounded to it restores a density. A token jitter does not.
"""

from collections.abc import Iterable

import numpy as np

from xrte.core.status import OK, Status
from xrte.core.types import Floats, Ints

# Differences are compared to within this share of their spread, which absorbs float32 round-off.
_TOLERANCE = 2e-4
# With more differences than this, continuous ones would fall within the tolerance of each other.
_SAMPLE = 1500


def dither(
    values: Floats, differences: Iterable[Floats], rng: np.random.Generator
) -> tuple[Floats, Status]:
    """`values` (all finite) with their ties spread out, and the flags for what is left.

    Subtracting a seasonal cycle shifts the grid by another amount in each month, but leaves it in
    the `differences` between values a period apart, so those are searched too.
    """
    levels, counts = _levels(values, 0.0)
    step, heaps = _grid_step(levels, counts), counts
    for sample in differences:
        sample = sample[:: len(sample) // _SAMPLE + 1]
        if len(sample):
            tolerance = _TOLERANCE * np.abs(sample - sample[0]).mean()
            hidden_levels, hidden_counts = _levels(sample, tolerance)
            hidden = _grid_step(hidden_levels, hidden_counts)
            if hidden > 1.5 * step:
                step, heaps = hidden, hidden_counts
    if step:
        return values + step * (rng.random(len(values)) - 0.5), _heaping(heaps)
    if len(levels) == len(values):
        return values, OK

    # With no grid, a tied value may spread as far as its nearer neighbour allows.
    gaps = np.diff(levels)
    room = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) * (counts > 1)
    spread = room[np.searchsorted(levels, values)] * (rng.random(len(values)) - 0.5)
    others = np.delete(counts, counts.argmax())
    remain = Status.TIES if others[others > 2].sum() > 0.05 * len(values) else OK
    return values + spread, _heaping(counts) | remain


def tie_status(values: Floats) -> Status:
    """The flags for values whose ties are kept."""
    levels, counts = _levels(values, 0.0)
    return _heaping(counts) | (Status.TIES if len(levels) < 0.99 * len(values) else OK)


def _levels(values: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """The distinct values, and how often each occurs."""
    ordered = np.sort(values)
    starts = np.flatnonzero(
        np.concatenate([[True], ordered[1:] - ordered[:-1] > tolerance, [True]])
    )
    return ordered[starts[:-1]], starts[1:] - starts[:-1]


def _grid_step(levels: Floats, counts: Ints) -> float:
    """The spacing of the regular grid on which the repeated levels lie, or 0."""
    repeated = counts > 1
    # The commonest level is left out of the evidence: a point mass alone makes no grid.
    tied, others = counts[repeated].sum() - counts.max(), counts.sum() - counts.max()
    n_gaps = repeated.sum() - 1
    if n_gaps < 1 or tied < (0.25 if n_gaps >= 3 else 0.9) * others:
        return 0.0
    gaps = np.diff(levels[repeated])
    weights = np.minimum(counts[repeated][1:], counts[repeated][:-1])
    by_size = np.argsort(gaps, kind="stable")
    step = gaps[by_size[np.searchsorted(weights[by_size].cumsum(), 0.25 * weights.sum())]]
    multiples = gaps / step
    fits = (np.abs(multiples - multiples.round()) < 0.05) & (multiples > 0.5)
    return float(step) if weights[fits].sum() >= 0.8 * weights.sum() else 0.0


def _heaping(counts: Ints) -> Status:
    """Flag levels that are far commoner than those beside them, which no dither evens out."""
    if len(counts) < 2 or counts.max() < 10:
        return OK
    beside = np.concatenate([counts[1:2], counts, counts[-2:-1]])
    heaps = counts[counts > 1.5 * (beside[:-2] + beside[2:]) + 8]
    if not len(heaps):
        return OK
    total = counts.sum()
    mass = Status.POINT_MASS if heaps.max() >= 0.01 * total else OK
    return mass | (Status.TIES if heaps.sum() - heaps.max() > 0.05 * total else OK)
