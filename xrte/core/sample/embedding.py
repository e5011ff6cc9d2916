"""Turning series into rows.

A row holds four blocks of columns, in an order that makes each entropy term a run of them:

    future | target's past | conditions | source
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from xrte.core.jit import kernel
from xrte.core.sample.timeline import Timeline
from xrte.core.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from xrte.core.spec.options import TransferOptions


class Block(IntEnum):
    FUTURE = 0
    PAST = 1
    CONDITIONS = 2
    SOURCE = 3


@dataclass(frozen=True)
class Layout:
    """Where each block's columns start, and where the last ends."""

    edges: tuple[int, ...]

    @classmethod
    def of(cls, features: Sequence[int], options: "TransferOptions") -> "Layout":
        """The layout for series (target, conditions..., source) with these numbers of features."""
        target, *conditions, source = features
        widths = (
            target,
            target * options.target_history,
            sum(n * s for n, s in zip(conditions, options.condition_history, strict=True)),
            source * options.source_history,
        )
        return cls((0, *accumulate(widths)))

    def columns(self, first: Block, last: Block | None = None) -> slice:
        return slice(self.edges[first], self.edges[(first if last is None else last) + 1])


@dataclass(frozen=True)
class Rows:
    """The complete rows of one cell."""

    cloud: Floats
    """(column, row)."""
    layout: Layout
    times: Floats
    steps: Ints
    """Each row's step within its own member."""
    series: Sequence[Floats]
    """(feature, member × time) for the target, each condition and the source."""
    indices: Sequence[Ints]
    """(history, row) for each of those: where in it the rows' values come from."""
    members: int

    def __len__(self) -> int:
        return len(self.times)


def offsets(options: "TransferOptions", lag: int) -> list[list[int]]:
    """Steps back from the target value, for the target, each condition and the source."""

    def history(newest: int, length: int) -> list[int]:
        return [newest + step * options.spacing for step in range(length)]

    conditions = map(history, options.condition_lag, options.condition_history)
    target = [0, *history(1, options.target_history)]
    return [target, *conditions, history(lag, options.source_history)]


def lay_out(series: Sequence[Floats], members: int) -> list[Floats]:
    """Each (feature, member, time) series with its members end to end, repeating a shared one."""
    return [
        np.broadcast_to(values, (len(values), members, values.shape[2])).reshape(len(values), -1)
        for values in series
    ]


def complete_rows(
    series: Sequence[Floats], back: Sequence[Sequence[int]], timeline: Timeline, keep: Bools
) -> list[Ints]:
    """The `Rows.indices` of the rows in `keep` that find a value at every offset in `back`."""
    members = len(keep) // len(timeline)
    indices = [np.stack([timeline.earlier(offset, members) for offset in each]) for each in back]
    for values, index in zip(series, indices, strict=True):
        # The appended entry answers the index -1, which stands for a step that is not there.
        valid = np.append(~np.isnan(values).any(axis=0), False)
        keep = keep & valid[index].all(axis=0)
    return [np.compress(keep, index, axis=1) for index in indices]


def rows_from(columns: Floats, donors: Ints) -> Floats:
    """(surrogate, column, row): `columns` with each row taken from its donor."""
    return np.take(columns, donors, axis=1).swapaxes(0, 1)


def gather(values: Floats, index: Ints) -> Floats:
    """The columns, (..., history × feature, row), of a series shaped (..., feature, time)."""
    return np.concatenate([np.take(values, step, axis=-1) for step in index], axis=-2)


def cloud_of(series: Sequence[Floats], indices: Sequence[Ints]) -> Floats:
    """The columns of all the series, stacked."""
    return np.concatenate([gather(*pair) for pair in zip(series, indices, strict=True)])


def admissible(times: Floats, window: int) -> Floats:
    """How many rows are more than `window` steps from each row."""
    counts = np.empty(len(times))
    _count_admissible(times, float(window), counts)
    return counts


@kernel
def _count_admissible(times: Floats, window: float, counts: Floats) -> None:
    first = last = 0
    for i, time in enumerate(times):
        while times[first] < time - window:
            first += 1
        while last < len(times) and times[last] <= time + window:
            last += 1
        counts[i] = len(times) - (last - first)
