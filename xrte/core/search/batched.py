"""The k-th distances of many clouds that differ only in their last column, as surrogates do.

A squared distance is then a shared part plus one square. Each row's candidates are sorted once by
the shared part, and 8 or 16 clouds, one to a float32 lane, run down that list together until the
shared part alone passes every lane's k-th distance. The order affects the speed alone. The method
is xrte's own.
"""

import numpy as np
from numpy.typing import NDArray

from xrte.core.jit.compiling import kernel
from xrte.core.jit.lanes import (
    LANES,
    Singles,
    aligned,
    lower,
    some,
    store,
    unchecked_get,
    unchecked_set,
)
from xrte.core.search.blocks import (
    BLOCK,
    FEW,
    WIDTH,
    append_below,
    distances,
    load_block,
    load_vector,
    merge_into,
    sort,
    store_block,
)
from xrte.core.search.candidates import Lists, empty_lists, fill, horizon
from xrte.core.search.neighbours import kth_distances
from xrte.core.types import Floats, Ints

_STEP = BLOCK * WIDTH
# A vector of clouds takes this many rows in turn, while its values are in the cache.
_TILE = 16
# float32 resolves a distance to three digits if its square is above this share of the squared
# coordinate, and clear of underflow.
_RESOLVED, _TINY = 2.0**-24, 1e-30


def kth_distances_in_batch(
    fixed: Floats, varying: Floats, times: Floats, ks: Ints, window: int
) -> Floats:
    """`kth_distances` of the clouds made of `fixed`, (d - 1, n), and each row of `varying`.

    The columns are whitened. The squared distances are float64, shaped (cloud, k, n), and
    typically right to seven digits. A cloud's do not depend on the others in the call.
    """
    count, n = varying.shape
    if sharing_pays(n, len(fixed) + 1, int(ks[-1])):
        found, unresolved = _in_lanes(fixed, varying, times, ks, window)
    else:
        found, unresolved = np.empty((count, len(ks), n)), np.ones(count, np.bool_)
    for number in unresolved.nonzero()[0]:
        cloud = np.concatenate([fixed, varying[number, None]])
        found[number] = kth_distances(cloud[None], times, ks, window)[0]
    return found


def sharing_pays(n: int, d: int, k: int) -> bool:
    """Whether shared lists are faster than a tree for each cloud."""
    # A list costs n for each row, and a tree grows dearer with d. The measured limit allows for
    # long series being drawn in small batches, which share a list among few.
    return k <= 256 and n <= 2000 * (min(d, 12) - 1)


def _in_lanes(
    fixed: Floats, varying: Floats, times: Floats, ks: Ints, window: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """The distances, and which clouds have some that float32 cannot resolve."""
    count, n = varying.shape
    groups, size = -(-count // WIDTH), -(-n // LANES) * LANES
    shared = aligned((len(fixed) + 1) * size).reshape(-1, size)
    shared[:-1, :n], shared[-1, :n], shared[:, n:] = fixed, times, np.nan
    values = aligned(groups * size * WIDTH, np.float32).reshape(groups, size, -1)
    queue, best = (aligned((m + 2 * BLOCK) * WIDTH, np.float32) for m in (size, ks[-1]))
    leeway = np.full(groups * WIDTH, np.inf, np.float32)
    varying, out = np.ascontiguousarray(varying, np.float64), np.empty((count, len(ks), n))
    scratch = values, empty_lists(_TILE, size), queue, best
    _scan(shared, varying, ks, float(window), *scratch, leeway, out)
    return out, leeway[:count] < _TINY


@kernel
def _scan(
    shared: Floats,
    varying: Floats,
    ks: Ints,
    window: float,
    values: Singles,
    lists: Lists,
    queue: Singles,
    best: Singles,
    leeway: Singles,
    out: Floats,
) -> None:
    count, n_ks, n = out.shape
    groups, size, _ = values.shape
    k, far = unchecked_get(ks, n_ks - 1), load_vector(leeway, 0)
    last, parts, starts = (k - 1) // BLOCK * _STEP, lists.parts, lists.starts
    for slot in range(groups * WIDTH):
        # Spare lanes repeat the last cloud, so they never keep the others waiting.
        source = min(slot, count - 1) * n
        target = slot // WIDTH * size * WIDTH + slot % WIDTH
        for row in range(size):
            unchecked_set(
                values,
                target + row * WIDTH,
                unchecked_get(varying, source + min(row, n - 1)),
            )

    for tile in range(0, n, _TILE):
        stop = min(tile + _TILE, n)
        fill(lists, shared, window, tile, stop)
        for group in range(groups):
            lanes, first = values[group], group * WIDTH
            for row in range(tile, stop):
                own, at = load_vector(lanes, row * WIDTH), (row - tile) * size
                end, head, tail = at + size, 0, 0
                for filled in range(0, last + 1, _STEP):
                    block = far, far, far, far, far, far, far, far
                    if at < end:
                        block = sort(distances(parts, starts, at, lanes, own))
                        at += BLOCK
                    for i in range(0, filled, _STEP):
                        block = merge_into(best, i, block)
                    store_block(best, filled, block)

                radius = load_vector(best, (k - 1) * WIDTH)
                reach = horizon(radius)
                while True:
                    if at < end and some(unchecked_get(parts, at) <= reach):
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
                        store_block(queue, tail, (far, far, far, far, far, far, far, far))
                        block = sort(load_block(queue, head))
                        head = tail
                    else:
                        break
                    for i in range(0, last, _STEP):
                        block = merge_into(best, i, block)
                    merge_into(best, last, block)  # Apart, so that its upper half is not computed.
                    radius = load_vector(best, (k - 1) * WIDTH)
                    reach = horizon(radius)

                for which in range(n_ks):
                    kth = (unchecked_get(ks, which) - 1) * WIDTH
                    for i in range(min(WIDTH, count - first)):
                        unchecked_set(
                            out,
                            ((first + i) * n_ks + which) * n + row,
                            unchecked_get(best, kth + i),
                        )
                nearest = load_vector(best, (unchecked_get(ks, 0) - 1) * WIDTH)
                store(
                    leeway,
                    first,
                    lower(nearest - own * own * _RESOLVED, load_vector(leeway, first)),
                )
