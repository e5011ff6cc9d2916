"""Each row's candidate neighbours, roughly sorted by their squared distance in some columns.

The sort counts the distances into buckets by their leading bits, eight buckets to a factor of 2,
so it takes no branch. Distances outside the buckets' range go to the first or the last.
"""

from typing import NamedTuple

import numpy as np

from xrte.core.jit.compiling import subroutine
from xrte.core.jit.lanes import (
    LANES,
    Indices,
    Singles,
    Vector,
    aligned,
    load,
    lower,
    select,
    store,
    unchecked_get,
    unchecked_set,
)
from xrte.core.search.blocks import WIDTH
from xrte.core.types import Floats, Ints

_SHIFT, _BOTTOM, _TOP = 49, 2.0**-10, 2.0**6
_FIRST, _LAST = (np.array([_BOTTOM, _TOP]).view(np.int64) >> _SHIFT).tolist()


class Lists(NamedTuple):
    """The lists of a few rows, and the room in which they are sorted."""

    parts: Singles
    """(row, candidate): the squared distance, which is inf for padding and excluded rows."""
    starts: Indices
    """(row, candidate): the candidate's own row, times `WIDTH`."""
    unsorted: Floats
    bits: Ints
    buckets: Indices
    ranks: Indices
    firsts: Indices


def empty_lists(rows: int, size: int) -> Lists:
    """Room for `rows` lists of `size` candidates."""
    unsorted, (buckets, ranks) = aligned(size), np.empty((2, size), np.int32)
    parts, starts = np.empty((rows, size), np.float32), np.empty((rows, size), np.int32)
    firsts = np.empty(_LAST - _FIRST + 1, np.int32)
    return Lists(parts, starts, unsorted, unsorted.view(np.int64), buckets, ranks, firsts)


@subroutine
def fill(lists: Lists, columns: Floats, window: float, start: int, stop: int) -> None:
    """List the candidates of the rows from `start` to `stop`.

    The last of `columns` is the time. They are padded with NaN to a multiple of `LANES`.
    """
    parts, starts, unsorted, bits, buckets, ranks, firsts = lists
    size = len(unsorted)
    times = (len(columns) - 1) * size
    for row in range(start, stop):
        time = unchecked_get(columns, times + row)
        for i in range(0, size, LANES):
            store(unsorted, i, select(abs(load(columns, times + i) - time) > window, 0.0, np.inf))
        for column in range(0, times, size):
            own = unchecked_get(columns, column + row)
            for i in range(0, size, LANES):
                offset = load(columns, column + i) - own
                store(unsorted, i, lower(load(unsorted, i) + offset * offset, np.inf))

        for i in range(size):
            unchecked_set(
                buckets, i, min(max(unchecked_get(bits, i) >> _SHIFT, _FIRST), _LAST) - _FIRST
            )
        for bucket in range(len(firsts)):
            unchecked_set(firsts, bucket, 0)
        for i in range(size):
            bucket = unchecked_get(buckets, i)
            rank = unchecked_get(firsts, bucket)
            unchecked_set(firsts, bucket, rank + 1)
            unchecked_set(ranks, i, rank)
        place = (row - start) * size
        for bucket in range(len(firsts)):
            held = unchecked_get(firsts, bucket)
            unchecked_set(firsts, bucket, place)
            place += held
        for i in range(size):
            place = unchecked_get(firsts, unchecked_get(buckets, i)) + unchecked_get(ranks, i)
            unchecked_set(parts, place, unchecked_get(unsorted, i))
            unchecked_set(starts, place, i * WIDTH)


@subroutine
def horizon(radius: Vector) -> Vector:
    """Once a list has passed this, nothing in the rest of it is below `radius`."""
    return select(radius < _TOP, radius * 1.126 + 2 * _BOTTOM, np.inf)
