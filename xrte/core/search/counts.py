"""How many neighbours each point has within a radius of its own, in the maximum norm."""

import numpy as np

from xrte.core.jit.compiling import kernel
from xrte.core.jit.lanes import LANES, higher, lane, load, lower, select, some, splat, unchecked_get
from xrte.core.search.tree import BUCKET, MAX_DEPTH, plant
from xrte.core.types import Floats, Ints


def count_within(clouds: Floats, times: Floats, radii: Floats, window: int) -> Floats:
    """The number of points strictly closer than `radii`, shaped like it: (cloud, n).

    `clouds` is shaped (cloud, d, n), and `times` are whole numbers, in any order and with repeats.
    Points at most `window` apart in time are not counted, so a point never counts itself.
    """
    if not clouds.shape[1]:
        raise ValueError("Points with no coordinate have no distance.")
    by_time = np.argsort(times, kind="stable")
    clouds, times, radii = (array.take(by_time, axis=-1) for array in (clouds, times, radii))
    counts = np.empty(radii.shape)
    forest = plant(clouds, times)
    # Whole nodes are counted without a look at their times, so the excluded points are taken off
    # afterwards. The tree's padding, which repeats the last point, is taken off with them.
    n = len(times)
    padding = forest.order.shape[1] - n
    in_tree_order = np.take_along_axis(radii, np.minimum(forest.order, n - 1), axis=1)
    _count_all(*forest, in_tree_order, np.empty(MAX_DEPTH, np.int64), counts)
    counts -= padding * (np.abs(clouds - clouds[..., -1:]).max(axis=1) < radii)
    room = (0, 0), (0, 0), (0, LANES)
    padded_times = np.concatenate([times, np.full(LANES, np.nan)])
    firsts = np.searchsorted(times, times - window)
    _discount(np.pad(clouds, room), padded_times, radii, firsts, float(window), counts)
    return counts.take(np.argsort(by_time, kind="stable"), axis=-1)


@kernel
def _count_all(
    leaves: Floats,
    boxes: Floats,
    orders: Ints,
    spans: Ints,
    radii: Floats,
    stack: Ints,
    out: Floats,
) -> None:
    n_clouds, n_leaves, rows, _ = leaves.shape
    d, stride = rows - 1, rows * LANES
    for cloud in range(n_clouds):
        first_leaf, first_box = cloud * n_leaves * stride, cloud * len(spans) * 2 * d
        for leaf in range(n_leaves):
            own = first_leaf + leaf * stride
            radius = load(radii, (cloud * n_leaves + leaf) * LANES)
            count = splat(0.0)
            stack[0], depth = 1, 1
            while depth:
                depth -= 1
                node = unchecked_get(stack, depth)
                box = first_box + node * 2 * d
                nearest = farthest = splat(0.0)
                for j in range(d):
                    own_j = load(leaves, own + j * LANES)
                    above, below = (
                        own_j - unchecked_get(boxes, box + j),
                        unchecked_get(boxes, box + d + j) - own_j,
                    )
                    nearest = higher(nearest, 0.0 - lower(above, below))
                    farthest = higher(farthest, higher(above, below))
                start, stop = unchecked_get(spans, 2 * node), unchecked_get(spans, 2 * node + 1)
                if not some((nearest < radius) & (farthest >= radius)):
                    count = select(farthest < radius, count + (stop - start) * LANES, count)
                elif stop - start > BUCKET:
                    stack[np.uint64(depth)], stack[np.uint64(depth + 1)] = 2 * node, 2 * node + 1
                    depth += 2
                else:
                    for other in range(start, stop):
                        for half in range(2):
                            at = first_leaf + other * stride + 4 * half
                            a = b = c = e = splat(0.0)
                            for j in range(d):
                                own_j = load(leaves, own + j * LANES)
                                a = higher(a, abs(own_j - unchecked_get(leaves, at)))
                                b = higher(b, abs(own_j - unchecked_get(leaves, at + 1)))
                                c = higher(c, abs(own_j - unchecked_get(leaves, at + 2)))
                                e = higher(e, abs(own_j - unchecked_get(leaves, at + 3)))
                                at += LANES
                            pair = select(a < radius, 1.0, 0.0) + select(b < radius, 1.0, 0.0)
                            other_pair = select(c < radius, 1.0, 0.0) + select(e < radius, 1.0, 0.0)
                            count = count + (pair + other_pair)
            for i in range(LANES):
                index = unchecked_get(orders, (cloud * n_leaves + leaf) * LANES + i)
                if index < out.shape[1]:
                    out[cloud, index] = lane(count, i)


@kernel
def _discount(
    clouds: Floats, times: Floats, radii: Floats, firsts: Ints, window: float, counts: Floats
) -> None:
    n_clouds, d, size = clouds.shape
    n = size - LANES
    for cloud in range(n_clouds):
        for i in range(n):
            close = splat(0.0)
            start = firsts[i]
            while times[start] - times[i] <= window:  # The NaN after the last time ends it.
                distance = splat(0.0)
                for j in range(d):
                    row = (cloud * d + j) * size
                    offset = load(clouds, row + start) - unchecked_get(clouds, row + i)
                    distance = higher(distance, abs(offset))
                excluded = abs(load(times, start) - times[i]) <= window
                close = select(excluded & (distance < radii[cloud, i]), close + 1.0, close)
                start += LANES
            for j in range(LANES):
                counts[cloud, i] -= lane(close, j)
