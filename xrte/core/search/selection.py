"""Picking the k-th smallest of a list of distances, for eight queries at once.

Counting the distances below a threshold takes no branch, so the threshold is moved by
interpolation until the count is just short of k in every lane, and a small sorting network
finds the few that remain.
"""

import numpy as np

from xrte.core.jit import subroutine
from xrte.core.search.lanes import (
    LANES,
    Vector,
    higher,
    item,
    lane,
    load,
    lower,
    select,
    some,
    splat,
    store,
)
from xrte.core.search.tree import nth_smallest
from xrte.core.types import Floats

_NETWORK = 4
# Interpolation stalls on ties and on far outliers, which are then settled one lane at a time.
_PATIENCE = 10


@subroutine
def count_below(found: Floats, size: int, threshold: Vector) -> Vector:
    """How many of the first `size` vectors in `found` are below `threshold`."""
    a = b = c = d = splat(0.0)  # Four sums, as each must wait for its last addition.
    whole = size - size % 4
    for i in range(0, whole * LANES, 4 * LANES):
        a = select(load(found, i) < threshold, a + 1.0, a)
        b = select(load(found, i + LANES) < threshold, b + 1.0, b)
        c = select(load(found, i + 2 * LANES) < threshold, c + 1.0, c)
        d = select(load(found, i + 3 * LANES) < threshold, d + 1.0, d)
    for i in range(whole, size):
        a = select(load(found, i * LANES) < threshold, a + 1.0, a)
    return (a + b) + (c + d)


@subroutine
def kth_below(
    found: Floats, size: int, k: int, bound: Vector, count: Vector, power: float, spare: Floats
) -> Vector:
    """The k-th smallest of the first `size` vectors in `found`, or `bound` if that is less.

    `count` values are below `bound`. Distances are expected to grow as their rank to the
    given `power`, which affects the speed alone.
    """
    wanted = count >= k
    low, n_low, high, n_high = splat(0.0), splat(0.0), bound, count
    aim = k - _NETWORK / 2 - 0.5
    open_lanes = wanted & (k - n_low > _NETWORK)
    if some(open_lanes & (bound >= np.inf)):  # Interpolation needs a finite upper end.
        largest = splat(0.0)
        for i in range(size):
            value = load(found, i * LANES)
            largest = select(value < np.inf, higher(largest, value), largest)
        high = lower(bound, largest * 1.01 + 1e-300)
    for _ in range(_PATIENCE):
        if not some(open_lanes):
            break
        step = power * (n_high - aim) / (n_high + aim)
        by_power = high * higher((1.0 - step) / (1.0 + step), 0.02)
        by_line = low + (high - low) * (aim - n_low) / (n_high - n_low)
        probe = select(n_low > 0.0, by_line, by_power)
        n_probe = count_below(found, size, probe)
        under, over = open_lanes & (n_probe < k), open_lanes & (n_probe >= k)
        low, n_low = select(under, probe, low), select(under, n_probe, n_low)
        high, n_high = select(over, probe, high), select(over, n_probe, n_high)
        open_lanes = wanted & (k - n_low > _NETWORK)

    first = second = third = fourth = splat(np.inf)
    for i in range(size):
        value = load(found, i * LANES)
        value = select(value >= low, value, np.inf)
        fourth = lower(fourth, higher(third, value))
        third = lower(third, higher(second, value))
        second = lower(second, higher(first, value))
        first = lower(first, value)
    rank = k - n_low
    kth = select(rank < 2.5, select(rank < 1.5, first, second), select(rank < 3.5, third, fourth))

    if some(open_lanes):
        for query in range(LANES):
            if lane(select(open_lanes, 1.0, 0.0), query):
                kept = 0
                for i in range(size):
                    spare[kept] = item(found, i * LANES + query)
                    kept += (spare[kept] >= lane(low, query)) & (spare[kept] < lane(high, query))
                answer = nth_smallest(spare, kept, int(lane(rank, query)) - 1)
                store(spare, 0, kth)
                spare[query] = answer
                kth = load(spare, 0)
    return select(wanted, kth, bound)
