"""Building the KD-tree.

The points are padded to a multiple of `LANES` with copies of the last one, and split at the
median of the widest coordinate until each leaf holds exactly `LANES` of them. Nodes are numbered
as in a heap: the root is 1, and the children of node i are 2i and 2i + 1.
"""

from typing import NamedTuple

import numpy as np

from xrte.core.jit import kernel, subroutine
from xrte.core.search.lanes import LANES, higher, item, lane, load, lower, select, splat
from xrte.core.types import Floats, Ints

# Nodes of at most this many leaves are scanned whole: testing their boxes costs more than it saves.
BUCKET = 4
MAX_DEPTH = 64


class Forest(NamedTuple):
    """One tree for each of several clouds of the same size."""

    leaves: Floats
    """(cloud, leaf, d + 1, lane): the coordinates, then the time, which is NaN for padding."""
    boxes: Floats
    """(cloud, node, 2, d): the lowest and highest coordinates under each node."""
    order: Ints
    """(cloud, leaf × lane): the index of each point in its cloud, n or more for padding."""
    spans: Ints
    """(node, 2): the first leaf under each node, and one past the last."""


def plant(clouds: Floats, times: Floats) -> Forest:
    """Build the trees of `clouds`, shaped (cloud, d, n), whose points are taken at `times`."""
    count, d, n = clouds.shape
    n_leaves = -(-n // LANES)
    n_nodes = 2 << (n_leaves - 1).bit_length()
    forest = Forest(
        np.empty((count, n_leaves, d + 1, LANES)),
        np.empty((count, n_nodes, 2, d)),
        np.empty((count, n_leaves * LANES), np.int64),
        np.zeros((n_nodes, 2), np.int64),
    )
    size = n_leaves * LANES
    scratch = np.empty((d, size)), np.empty(size + LANES), np.empty(size, np.int64)
    _build(np.ascontiguousarray(clouds), times, *forest, *scratch)
    return forest


@subroutine
def nth_smallest(values: Floats, size: int, rank: int) -> float:
    """The value of 0-based `rank` among the first `size` values, which it scrambles.

    `values` must have room for `LANES` more.
    """
    start, stop = 0, size
    state = 0
    while stop - start > LANES * 2:
        # The median of three pseudo-random values, so that sorted input is no worse than any.
        state = (state * 1103515245 + 12345) & 0x7FFFFFFF
        third = (stop - start) // 3
        first = start + ((state * third) >> 31)
        a, b, c = item(values, first), item(values, first + third), item(values, first + 2 * third)
        pivot = max(min(a, b), min(max(a, b), c))
        split = start
        for i in range(start, stop):
            value = item(values, i)
            values[np.uint64(i)] = item(values, split)
            values[np.uint64(split)] = value
            split += value < pivot
        if rank < split:
            stop = split
        elif split > start:
            start = split
        else:  # The pivot is the minimum, so peel off its copies to make progress.
            for i in range(start, stop):
                value = item(values, i)
                values[np.uint64(i)] = item(values, split)
                values[np.uint64(split)] = value
                split += value <= pivot
            if rank < split:
                return pivot
            start = split
    best = -np.inf
    for i in range(start, stop, LANES):
        candidates = load(values, i)
        below = splat(start)
        for j in range(start, stop):
            below = select(item(values, j) < candidates, below + 1.0, below)
        fitting = select(below <= rank, candidates, -np.inf)
        for j in range(min(LANES, stop - i)):
            best = max(best, lane(fitting, j))
    return best


@kernel
def _build(
    clouds: Floats,
    times: Floats,
    leaves: Floats,
    boxes: Floats,
    orders: Ints,
    spans: Ints,
    points: Floats,
    spare: Floats,
    moves: Ints,
) -> None:
    count, d, n = clouds.shape
    size = points.shape[1]
    spans[1, 1] = size // LANES
    for node in range(1, len(spans) // 2):
        first, last = spans[node, 0], spans[node, 1]
        if last - first > 1:
            spans[2 * node, 0], spans[2 * node + 1, 1] = first, last
            spans[2 * node, 1] = spans[2 * node + 1, 0] = (first + last) // 2

    for cloud in range(count):
        for i in range(size):
            orders[cloud, i] = i
            for j in range(d):
                points[j, i] = clouds[cloud, j, min(i, n - 1)]

        for node in range(1, len(spans)):
            start, stop = spans[node, 0] * LANES, spans[node, 1] * LANES
            if start == stop:
                continue
            axis, widest = 0, -1.0
            for j in range(d):
                lows = highs = load(points, j * size + start)
                for i in range(start + LANES, stop, LANES):
                    lows = lower(lows, load(points, j * size + i))
                    highs = higher(highs, load(points, j * size + i))
                low, high = np.inf, -np.inf
                for i in range(LANES):
                    low, high = min(low, lane(lows, i)), max(high, lane(highs, i))
                boxes[cloud, node, 0, j], boxes[cloud, node, 1, j] = low, high
                axis = j if high - low > widest else axis
                widest = max(widest, high - low)
            if stop - start == LANES:
                continue

            length, half = stop - start, spans[2 * node, 1] * LANES - start
            keys = axis * size + start
            for i in range(length):
                spare[np.uint64(i)] = item(points, keys + i)
            median = nth_smallest(spare, length, half)
            ties_left = half
            for i in range(length):
                ties_left -= item(points, keys + i) < median
            left, right = 0, half
            for i in range(length):
                key = item(points, keys + i)
                tie = (key == median) & (ties_left > 0)
                goes_left = (key < median) | tie
                moves[np.uint64(i)] = right + (left - right) * goes_left
                left += goes_left
                right += 1 - goes_left
                ties_left -= tie

            for j in range(d):
                for i in range(length):
                    spare[np.uint64(item(moves, i))] = item(points, j * size + start + i)
                for i in range(length):
                    points[j, np.uint64(start + i)] = item(spare, i)
            for i in range(length):
                spare[np.uint64(item(moves, i))] = item(orders, cloud * size + start + i)
            for i in range(length):
                orders[cloud, np.uint64(start + i)] = item(spare, i)

        for i in range(size):
            for j in range(d):
                leaves[cloud, i // LANES, j, i % LANES] = points[j, i]
            index = orders[cloud, i]
            leaves[cloud, i // LANES, d, i % LANES] = times[index] if index < n else np.nan
