"""The k-th distances of many clouds that differ only in their last column, as surrogates do.

A squared distance is then a shared part plus one square. Each row's candidates are sorted once by
the shared part, and sixteen replicas, one to a float32 lane, run down that list together until the
shared part alone passes every lane's k-th distance. The order affects the speed alone.
"""

import numpy as np
from numpy.typing import NDArray

from xrte.core.jit import kernel
from xrte.core.search.blocks import (
    BLOCK,
    FEW,
    append_below,
    distances,
    load_block,
    merge_into,
    sort,
)
from xrte.core.search.lanes import (
    LANES,
    SINGLE_LANES,
    aligned,
    item,
    load,
    select,
    some,
    splat,
    store,
)
from xrte.core.search.neighbours import kth_distances
from xrte.core.types import Floats, Ints

Singles = NDArray[np.float32]

_STEP = BLOCK * SINGLE_LANES
# Shared parts are sorted by their leading bits alone, which makes eight buckets to a factor of 2.
# Those outside this range go to the first or the last bucket.
_SHIFT, _BOTTOM, _TOP = 49, 2.0**-24, 2.0**8
_FIRST, _LAST = (np.array([_BOTTOM, _TOP]).view(np.int64) >> _SHIFT).tolist()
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
    if sharing_pays(n, len(fixed) + 1, int(ks[-1])):
        found = _in_lanes(fixed, varying, times, ks, window)
        left = (found[:, 0] < varying * varying * _RESOLVED + _TINY).any(axis=1)
    else:
        found, left = np.empty((count, len(ks), n)), np.ones(count, np.bool_)
    for replica in np.flatnonzero(left):
        cloud = np.concatenate([fixed, varying[replica, None]])
        found[replica] = kth_distances(cloud[None], times, ks, window)[0]
    return found


def sharing_pays(n: int, d: int, k: int) -> bool:
    """Whether shared lists are faster than a tree for each replica."""
    # Measured at 49 replicas. A list costs n for each row, and a tree grows dearer with d.
    return d > 1 and k <= 128 and n <= 2000 * 2.4 ** (min(d, 8) - 2)


def _in_lanes(fixed: Floats, varying: Floats, times: Floats, ks: Ints, window: int) -> Floats:
    count, n = varying.shape
    groups, size = -(-count // SINGLE_LANES), -(-n // LANES) * LANES
    shared = np.full((len(fixed) + 1, size), np.nan)
    shared[:-1, :n], shared[-1, :n] = fixed, times
    # Spare lanes repeat the last replica, so they never keep the others waiting.
    lanes = np.arange(groups * SINGLE_LANES).reshape(groups, -1)
    values = aligned(lanes.size * size, np.float32).reshape(groups, size, -1)
    values[:, :n], values[:, n:] = varying.take(lanes, axis=0, mode="clip").swapaxes(1, 2), 0

    unsorted = aligned(size)
    listing = unsorted, unsorted.view(np.int64), np.empty(_LAST - _FIRST + 1, np.int64)
    listed = np.empty(size, np.float32), np.empty(size, np.int64)
    queue, best = (aligned((m + 2 * BLOCK) * SINGLE_LANES, np.float32) for m in (size, ks[-1]))
    far = np.full(SINGLE_LANES, np.inf, np.float32)
    out = np.empty((groups, len(ks), n, SINGLE_LANES), np.float32)
    _scan(shared, values, ks, float(window), *listing, *listed, queue, best, far, out)
    found = out.transpose(0, 3, 1, 2).astype(np.float64, order="C")
    return found.reshape(-1, len(ks), n)[:count]


@kernel
def _scan(
    shared: Floats,
    values: Singles,
    ks: Ints,
    window: float,
    unsorted: Floats,
    bits: Ints,
    ends: Ints,
    parts: Singles,
    starts: Ints,
    queue: Singles,
    best: Singles,
    infinite: Singles,
    out: Singles,
) -> None:
    groups, n_ks, n, _ = out.shape
    size, k, far = len(parts), item(ks, n_ks - 1), load(infinite, 0)
    times = (len(shared) - 1) * size
    for row in range(n):
        for i in range(0, size, LANES):
            part = splat(0.0)
            for column in range(0, times, size):
                offset = load(shared, column + i) - item(shared, column + row)
                part = part + offset * offset
            apart = abs(load(shared, times + i) - item(shared, times + row))
            store(unsorted, i, select(apart > window, part, np.inf))

        # A counting sort.
        for i in range(len(ends)):
            ends[i] = 0
        for i in range(size):
            ends[np.uint64(min(max(item(bits, i) >> _SHIFT, _FIRST), _LAST) - _FIRST)] += 1
        total = 0
        for i in range(len(ends)):
            ends[i], total = total, total + ends[i]
        for i in range(size):
            bucket = np.uint64(min(max(item(bits, i) >> _SHIFT, _FIRST), _LAST) - _FIRST)
            place = np.uint64(ends[bucket])
            ends[bucket] += 1
            parts[place], starts[place] = item(unsorted, i), i * SINGLE_LANES

        for group in range(groups):
            lanes = values[group]
            own, radius = load(lanes, row * SINGLE_LANES), far
            for i in range(k + BLOCK - 1):
                store(best, i * SINGLE_LANES, far)
            at = head = tail = 0
            while True:
                # No later part is smaller than this one by more than a bucket's width.
                if at < size and some(min(item(parts, at), _TOP) * 0.888 - _BOTTOM < radius):
                    block = sort(distances(parts, starts, at, lanes, own))
                    at += BLOCK
                    # A block with little to offer waits in the queue for others like it.
                    if not some(block[FEW] < radius):
                        tail = append_below(queue, tail, block, radius)
                        if tail - head < _STEP:
                            continue
                        block = sort(load_block(queue, head))
                        head += _STEP
                elif head < tail:
                    for i in range(BLOCK):
                        store(queue, tail + i * SINGLE_LANES, far)
                    block = sort(load_block(queue, head))
                    head = tail
                else:
                    break
                last = (k - 1) // BLOCK * _STEP
                for i in range(0, last, _STEP):
                    block = merge_into(best, i, block)
                merge_into(best, last, block)  # Apart, so that its upper half is never computed.
                radius = load(best, (k - 1) * SINGLE_LANES)
            for which in range(n_ks):
                kth = load(best, (item(ks, which) - 1) * SINGLE_LANES)
                store(out, ((group * n_ks + which) * n + row) * SINGLE_LANES, kth)
