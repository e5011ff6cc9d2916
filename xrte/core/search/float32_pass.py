"""A quick first pass over a long cloud: float32 picks each k-th neighbour, float64 measures it.

Sixteen points walk the tree together and collect all that lies within a guessed radius. A pick
counts only if no other candidate is within rounding error of it, so it is the very neighbour that
float64 would pick. Points with ties, or with a radius that is hard to guess, are left unsolved.
The method is xrte's own.
"""

from typing import NamedTuple

import numpy as np

from xrte.core.jit.compiling import kernel, subroutine
from xrte.core.jit.lanes import (
    LANES,
    SINGLE_LANES,
    ZERO,
    Indices,
    Singles,
    Vector,
    aligned,
    higher,
    lane,
    load,
    lower,
    select,
    some,
    sqrt,
    store,
    total,
    unchecked_get,
    unchecked_set,
)
from xrte.core.search.selection import NETWORK, count_below, kth_below, widened
from xrte.core.search.tree import BUCKET, MAX_DEPTH, Forest
from xrte.core.types import Floats, Ints

# float32 holds the sum or difference of two whole numbers below this exactly.
_WHOLE = 2**23
# A candidate's tag is `_WHOLE` plus its place, so a sum of tags says if there was one, and which.
_WHOLE_BITS = int(np.float32(_WHOLE).view(np.int32))
_ROUNDING = 2.0**-24
_ATTEMPTS = 5


class _Rounded(NamedTuple):
    """One tree in float32."""

    points: Singles
    """(d + 1, point): the coordinates and the time in the tree's order, NaN for padding."""
    boxes: Singles
    spans: Ints


class _Room(NamedTuple):
    """What a walk writes to."""

    found: Singles
    """A vector of squared distances for each candidate that is kept."""
    tags: Singles
    tag_bits: Indices
    stack: Ints


def fits_float32(times: Floats) -> bool:
    """Whether float32 is exact for these times, and for the numbers of their rows."""
    return bool(max(len(times), np.abs(times).max()) < _WHOLE and (times == np.rint(times)).all())


def float32_pass(
    forest: Forest, ks: Ints, window: int, only_itself: bool, margin: float, out: Floats
) -> Floats:
    """Fill in `out` for most points, and return 1 for the others, in the order of `forest`.

    The clouds have two or three columns. `only_itself` says that the window excludes no other
    point, in which case the times go unread and a point counts as its own nearest neighbour.
    """
    count, n_leaves, rows, _ = forest.leaves.shape
    d, size = rows - 1, -(-n_leaves * LANES // SINGLE_LANES) * SINGLE_LANES
    points = aligned((d + 1) * size, np.float32).reshape(d + 1, -1, LANES)
    tags = np.empty(24 * int(ks[-1]) + 544, np.float32)
    found, stack = aligned(len(tags) * SINGLE_LANES, np.float32), np.empty(MAX_DEPTH, np.int64)
    room = _Room(found, tags, tags.view(np.int32), stack)
    ranks, excluded = (ks + 1, -1.0) if only_itself else (ks, float(window))
    unsolved = np.zeros((count, size))
    for leaves, boxes, order, left, solved in zip(*forest[:3], unsolved, out, strict=True):
        # Rounding is least near 0. A power of two brings any units into float32's range.
        scale = np.ldexp(1.0, min(-np.frexp(np.abs(boxes[1]).max())[1], 1000))
        centre = np.median(leaves[:: n_leaves // 64 + 1, :d, 0] * scale, axis=0)
        for j in range(d):
            points[j, :n_leaves] = leaves[:, j] * scale - centre[j]
        points[d, :n_leaves], points[d, n_leaves:] = leaves[:, d], np.nan
        points[:d, np.isnan(points[d])] = np.nan
        rounded = (boxes * scale - centre).astype(np.float32)
        tree = _Rounded(points.reshape(rows, size), rounded, forest.spans)
        _pick(tree, leaves, order, ranks, excluded, margin, room, left, solved)
    return unsolved


@kernel
def _pick(
    tree: _Rounded,
    leaves: Floats,
    order: Ints,
    ks: Ints,
    window: float,
    margin: float,
    room: _Room,
    unsolved: Floats,
    out: Floats,
) -> None:
    points, found = tree.points, room.found
    d, size, n, k = len(points) - 1, len(unsolved), out.shape[1], unchecked_get(ks, len(ks) - 1)
    power, guess, failures = 2 / d, 1e-3, 0
    for own in range(0, size, SINGLE_LANES):
        time = abs(load(points, d * size + own))
        pending, zero = time >= 0.0, lower(time, 0.0)
        radius, left = zero + guess, select(pending, zero + 1.0, zero)
        answers = norm = zero
        for at in range(own, d * size, size):
            norm = norm + load(points, at) * load(points, at)
        # Where this pass mostly fails, as it does on rounded data, it is not worth its time.
        for _ in range(_ATTEMPTS if failures < 64 + own // SINGLE_LANES // 2 else 0):
            radius = select(pending, radius, 0.0)
            kept = _collect(tree, own, radius, window, room)
            if kept < 0:
                radius, guess = radius * 0.25, guess * 0.25
                continue

            count = count_below(found, ZERO, kept * SINGLE_LANES, radius)
            enough = sure = pending & (count >= k)
            kth, below = radius, count
            for which in range(len(ks) - 1, -1, -1):
                if NETWORK < unchecked_get(ks, which) < k:
                    below = count_below(found, ZERO, kept * SINGLE_LANES, kth)
                kth = kth_below(
                    found, ZERO, kept * SINGLE_LANES, unchecked_get(ks, which), kth, below, power
                )
                answers = higher(answers, select(enough, kth, 0.0))
                low, high = _within_rounding(kth, norm, d)
                tag = zero
                for i in range(kept):
                    value = load(found, i * SINGLE_LANES)
                    is_rival = (value >= low) & (value <= high)
                    tag = tag + select(is_rival, unchecked_get(room.tags, i), zero)
                sure = sure & (high < radius) & (tag >= _WHOLE) & (tag < 2 * _WHOLE)
                picks = select(sure, tag - _WHOLE, -1.0)
                for i in range(SINGLE_LANES):
                    if lane(picks, i) >= 0:
                        one, other = _in_leaves(own + i, d), _in_leaves(int(lane(picks, i)), d)
                        squared = 0.0
                        for at in range(0, d * LANES, LANES):
                            offset = unchecked_get(leaves, one + at) - unchecked_get(
                                leaves, other + at
                            )
                            squared += offset * offset
                        unchecked_set(out, which * n + unchecked_get(order, own + i), squared)
            left, pending = select(sure, 0.0, left), pending & ~enough
            if not some(pending):
                break
            radius = widened(radius * margin, count, k, power)

        for i in range(SINGLE_LANES):
            unchecked_set(unsolved, own + i, lane(left, i))
        failures += some(left > 0.0)
        if some(answers > 0.0):
            guess = margin * total(answers) / total(select(answers > 0.0, zero + 1.0, zero))


@subroutine
def _collect(tree: _Rounded, own: int, radius: Vector, window: float, room: _Room) -> int:
    """Keep each candidate within `radius` in any lane. Return their number, or -1 if too many."""
    (points, boxes, spans), (found, _, tag_bits, stack) = tree, room
    d, size = len(points) - 1, points.shape[1]
    x, y, z = load(points, own), load(points, size + own), load(points, (d - 1) * size + own)
    time = load(points, d * size + own)
    unchecked_set(stack, 0, 1)
    depth, kept = 1, 0
    while depth and kept + BUCKET * LANES <= len(tag_bits):
        depth -= 1
        node = unchecked_get(stack, depth)
        box = node * 2 * d
        reach = _outside(x, unchecked_get(boxes, box), unchecked_get(boxes, box + d))
        reach = reach + _outside(
            y, unchecked_get(boxes, box + 1), unchecked_get(boxes, box + d + 1)
        )
        if d == 3:
            reach = reach + _outside(
                z, unchecked_get(boxes, box + 2), unchecked_get(boxes, box + 5)
            )
        if not some(reach < radius):
            continue
        start, stop = unchecked_get(spans, 2 * node), unchecked_get(spans, 2 * node + 1)
        if stop - start > BUCKET:
            near = 2 * node + (own >= unchecked_get(spans, 4 * node + 1) * LANES)
            unchecked_set(stack, depth, near ^ 1)
            unchecked_set(stack, depth + 1, near)
            depth += 2
            continue
        for other in range(start * LANES, stop * LANES, 4):
            a, b, c, e = _squares(x, points, other)
            p, q, r, s = _squares(y, points, size + other)
            a, b, c, e = a + p, b + q, c + r, e + s
            if d == 3:
                p, q, r, s = _squares(z, points, 2 * size + other)
                a, b, c, e = a + p, b + q, c + r, e + s
            if window >= 0:
                at = d * size + other
                a = select(abs(time - unchecked_get(points, at)) > window, a, np.inf)
                b = select(abs(time - unchecked_get(points, at + 1)) > window, b, np.inf)
                c = select(abs(time - unchecked_get(points, at + 2)) > window, c, np.inf)
                e = select(abs(time - unchecked_get(points, at + 3)) > window, e, np.inf)
            for i in range(4):
                store(found, kept * SINGLE_LANES, a)
                unchecked_set(tag_bits, kept, _WHOLE_BITS + other + i)
                kept += some(a < radius)
                a, b, c = b, c, e
    return -1 if depth else kept


@subroutine
def _outside(own: Vector, low: float, high: float) -> Vector:
    """The squared distance to an interval."""
    offset = own - lower(higher(own, low), high)
    return offset * offset


@subroutine
def _squares(own: Vector, points: Singles, at: int) -> tuple[Vector, Vector, Vector, Vector]:
    """The squared distances to four numbers in a row."""
    a, b = own - unchecked_get(points, at), own - unchecked_get(points, at + 1)
    c, e = own - unchecked_get(points, at + 2), own - unchecked_get(points, at + 3)
    return a * a, b * b, c * c, e * e


@subroutine
def _within_rounding(squared: Vector, norm: Vector, d: int) -> tuple[Vector, Vector]:
    """The squared distances that float64 might rank on the other side of `squared`.

    They are from a point of squared length `norm`. Rounding the coordinates moves a distance r by
    at most 2 |point| + r units, and the arithmetic by (d / 2 + 1) r more. Two distances can each
    move that far, and the rest allows for this function's own rounding and for underflow.
    """
    root = sqrt(squared)
    doubt = (5.0 * sqrt(norm) + (d + 10.0) * root) * _ROUNDING + 1e-18
    low, high = higher(root - doubt, 0.0), root + doubt
    return low * low, high * high


@subroutine
def _in_leaves(place: int, d: int) -> int:
    """Where the leaves hold the first coordinate of the point at `place` in the tree's order."""
    return place + place // LANES * LANES * d
