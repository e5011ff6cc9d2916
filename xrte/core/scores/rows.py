"""The rows of a score test: those of the transfer, with more of the target's past."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xrte.core.sample.embedding import Embedding, complete_rows
from xrte.core.timeline import Timeline
from xrte.core.types import Bools, Floats, Ints

LAGS = 4
"""The target's past values in a row. Two follow a cycle, and two more its noise."""
# Where gaps are many, each further lag costs rows. It is taken while this share of them is left.
_KEPT = 0.75
# Six harmonics give each month a mean of its own, and three each day of the week.
_HARMONICS = 6


@dataclass(frozen=True)
class Rows:
    """Where the rows' values lie. Cells whose series have the same gaps share them."""

    used: Sequence[Ints]
    """For each series, the positions that some row reads, among members laid end to end."""
    indices: Sequence[Ints]
    """For each series, (offset, row): places in `used`. The target's first is the next value."""
    history: int
    """How many of the target's past values were asked for. The others follow them."""
    timeline: Timeline
    together: bool
    """Whether pooled members share a signal, so that their rows of one time are one draw."""

    @classmethod
    def of(
        cls,
        series: Sequence[Floats],
        keep: Bools,
        timeline: Timeline,
        embedding: Embedding,
        lags: int = LAGS,
        *,
        together: bool = False,
    ) -> "Rows":
        """For (feature, member × time) series, at the times in `keep`. There must be some row."""
        indices, length = complete_rows(series, embedding, timeline, keep), len(timeline)
        first = min(int((index % length).min()) for index in indices)
        is_valid = ~np.isnan(series[0]).any(axis=0) & (np.arange(len(keep)) % length >= first)
        is_valid, fewest = np.append(is_valid, False), _KEPT * indices[0].shape[1]
        for lag in sorted(set(range(1, 1 + lags)) - set(embedding.offsets[0])):
            older = timeline.earlier(lag, len(keep) // length)[indices[0][0]]
            if np.count_nonzero(is_valid[older]) < fewest:
                break
            indices[0] = np.vstack([indices[0], older])
            indices = [index.compress(is_valid[older], axis=1) for index in indices]
        used = [np.flatnonzero(np.bincount(index.ravel())) for index in indices]
        places = [each.searchsorted(index) for each, index in zip(used, indices, strict=True)]
        return cls(used, places, len(embedding.offsets[0]) - 1, timeline, together)

    def __len__(self) -> int:
        return self.indices[0].shape[1]

    @cached_property
    def positions(self) -> Ints:
        """Where each row's next value lies, among members laid end to end."""
        return self.used[0][self.indices[0][0]]

    @cached_property
    def steps(self) -> Ints:
        steps = self.timeline.steps[self.positions % len(self.timeline)]
        return np.asarray(steps - steps.min())

    @cached_property
    def restarts(self) -> Bools:
        """Each member's first row."""
        return self.first_of_member(self.positions)

    def first_of_member(self, positions: Ints) -> Bools:
        return np.asarray(np.diff(positions // len(self.timeline), prepend=-1) > 0)

    @cached_property
    def members(self) -> int:
        return int(np.count_nonzero(self.restarts))

    @cached_property
    def clusters(self) -> Ints | None:
        """The rank of each row's time, if rows of one time are not separate evidence."""
        return np.unique(self.steps, return_inverse=True)[1] if self.together else None

    @cached_property
    def draws(self) -> int:
        """The number of rows that are separate evidence."""
        return len(self) if self.clusters is None else int(self.clusters.max()) + 1

    @cached_property
    def harmonics(self) -> list[tuple[int, Floats]]:
        """The order, and the cosine and sine, of each harmonic of the year, day and week."""
        times = self.positions % len(self.timeline)
        found = []
        for counts, period in self.timeline[times.min() : times.max() + 1].cycles():
            counts = counts[times - times.min()]
            counts = counts - counts.min()
            # Over a few cycles, many harmonics would follow the series itself.
            most = min(_HARMONICS, period // 2, round(2 * counts.max() / period))
            for order in range(1, 1 + most):
                angles = 2 * np.pi / period * (order * counts % period)
                waves = np.array([np.cos(angles), np.sin(angles)])
                found.append((order, waves[: 1 if 2 * order == period else 2]))
        return sorted(found, key=lambda each: each[0])
