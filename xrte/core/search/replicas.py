"""The k-th distances of many clouds that differ only in their last column, as surrogates do.

One tree on the shared columns serves every replica. For the eight rows of a leaf, one to a vector
lane, the other leaves are listed nearest first, with the shared part of each squared distance.
A replica runs down that list in float32 and adds one square to each part, until the shared part
alone passes every lane's k-th distance. The list grows only as far as some replica reads it.
"""

import numpy as np
from numpy.typing import NDArray

from xrte.core.jit import kernel
from xrte.core.search.blocks import BLOCK, add_squares, append_below, load_block, merge_into, sort
from xrte.core.search.lanes import (
    LANES,
    aligned,
    higher,
    item,
    lane,
    least,
    load,
    lower,
    select,
    single,
    some,
    splat,
    store,
)
from xrte.core.search.neighbours import kth_distances
from xrte.core.search.tree import plant
from xrte.core.types import Bools, Floats, Ints

Singles = NDArray[np.float32]

_STEP = BLOCK * LANES
# float32 resolves a distance to three digits if its square is above this share of the squared
# coordinate, and clear of underflow.
_RESOLVED, _TINY = 2.0**-24, 1e-30


def kth_distances_of_replicas(
    fixed: Floats, varying: Floats, times: Floats, ks: Ints, window: int
) -> Floats:
    """`kth_distances` of the clouds made of `fixed`, (d - 1, n), and each row of `varying`.

    The columns are whitened. The squared distances are float64, shaped (replica, k, n), and
    typically right to seven digits. A replica's do not depend on the others in the call.
    """
    count, n = varying.shape
    out = np.empty((count, len(ks), n))
    by_tree = np.ones(count, np.bool_)
    if sharing_pays(n, len(fixed) + 1, int(ks[-1])):
        forest = plant(fixed[None], times)
        size, k = forest.order.size, int(ks[-1])
        values = varying.astype(np.float32).take(forest.order[0], axis=1, mode="clip")
        room = size + 2 * BLOCK
        parts, gaps, queue, best = (aligned(m, np.float32) for m in (size, size, room, k + BLOCK))
        keys, (nodes, listed) = np.empty(room), np.empty((2, room), np.int64)
        scratch = parts, gaps, queue, best, keys, nodes, listed
        _scan(*forest, values, ks, float(window), *scratch, out, by_tree)
    for replica in np.flatnonzero(by_tree):
        cloud = np.concatenate([fixed, varying[replica, None]])
        out[replica] = kth_distances(cloud[None], times, ks, window)[0]
    return out


def sharing_pays(n: int, d: int, k: int) -> bool:
    """Whether one tree for all replicas is faster than a tree for each."""
    return d > 1 and k <= 64 and n <= 1000 * d


@kernel
def _scan(
    leaves: Floats,
    boxes: Floats,
    order: Ints,
    spans: Ints,
    values: Singles,
    ks: Ints,
    window: float,
    parts: Singles,
    gaps: Singles,
    queue: Singles,
    best: Singles,
    keys: Floats,
    nodes: Ints,
    listed: Ints,
    out: Floats,
    unresolved: Bools,
) -> None:
    n_leaves, d = leaves.shape[1], leaves.shape[2] - 1
    count, n_ks, n = out.shape
    stride, k = (d + 1) * LANES, item(ks, n_ks - 1)
    for replica in range(count):
        unresolved[replica] = False
    for leaf in range(n_leaves):
        time = load(leaves, leaf * stride + d * LANES)
        start = single(select(abs(time) >= 0.0, np.inf, 0.0))  # Padding wants no neighbours.
        keys[0], nodes[0] = 0.0, 1
        n_open, n_listed = 1, 0
        for replica in range(count):
            first = replica * n_leaves * LANES
            own, radius = load(values, first + leaf * LANES), start
            for i in range(k + BLOCK - 1):
                store(best, i * LANES, start)
            place = head = tail = 0
            while True:
                while place == n_listed and n_open:
                    n_open -= 1
                    node, key = item(nodes, n_open), item(keys, n_open)
                    other = item(spans, 2 * node)
                    if item(spans, 2 * node + 1) - other == 1:
                        for i in range(LANES):
                            at, part = other * stride + i, splat(0.0)
                            for j in range(d):
                                offset = load(leaves, leaf * stride + j * LANES) - item(leaves, at)
                                part = part + offset * offset
                                at += LANES
                            part = select(abs(time - item(leaves, at)) > window, part, np.inf)
                            store(parts, place * _STEP + i * LANES, single(part))
                        store(gaps, place * LANES, single(splat(key)))
                        listed[place] = other * LANES
                        n_listed += 1
                        break
                    for child in range(2 * node, 2 * node + 2):
                        gap = splat(0.0)
                        for j in range(d):
                            own_j = load(leaves, leaf * stride + j * LANES)
                            low = item(boxes, 2 * child * d + j)
                            high = item(boxes, (2 * child + 1) * d + j)
                            offset = own_j - lower(higher(own_j, low), high)
                            gap = gap + offset * offset
                        key, at = least(gap), n_open
                        while at and item(keys, at - 1) < key:
                            keys[at], nodes[at] = item(keys, at - 1), item(nodes, at - 1)
                            at -= 1
                        keys[at], nodes[at] = key, child
                        n_open += 1

                if place < n_listed and some(load(gaps, place * LANES) < radius):
                    block = load_block(parts, place * _STEP)
                    block = add_squares(block, own, values, first + item(listed, place))
                    tail = append_below(queue, tail, sort(block), radius)
                    place += 1
                    if tail - head < _STEP:
                        continue
                elif head < tail:
                    for i in range(BLOCK):
                        store(queue, tail + i * LANES, start)
                else:
                    break
                block = sort(load_block(queue, head))
                head += _STEP
                for at in range(0, k * LANES, _STEP):
                    block = merge_into(best, at, block)
                radius = load(best, (k - 1) * LANES)

            for which in range(n_ks):
                kth = load(best, (item(ks, which) - 1) * LANES)
                if some((kth < own * own * _RESOLVED + _TINY) & (start > 0.0)):
                    unresolved[replica] = True
                for i in range(LANES):
                    row = item(order, leaf * LANES + i)
                    if row < n:
                        out[replica, which, row] = lane(kth, i)
