"""The series of a network, made ready for the link test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xrte.core.sample import screening
from xrte.core.sample.cleaning import read_series
from xrte.core.sample.embedding import Embedding, lay_out
from xrte.core.scores.block import standard
from xrte.core.scores.regression import orthonormal, ranked, residuals, scaled
from xrte.core.scores.rows import LAGS
from xrte.core.spec.status import FATAL, BadCell, Status
from xrte.core.timeline import Timeline
from xrte.core.types import Bools, Floats, Ints


class Series(NamedTuple):
    """Its arrays are (feature, member × time), with NaN for what no row may use."""

    scores: Floats
    own: Floats
    """In its own units, standardised."""
    shocks: Floats
    """What its last two values leave of its normal scores, with 0 in place of NaN."""
    status: Status

    @property
    def is_sound(self) -> bool:
        return not self.status & FATAL


@dataclass(frozen=True)
class Network:
    nodes: Sequence[Series]
    conditions: Sequence[Series]
    condition_offsets: Sequence[range | tuple[int, ...]]
    keep: Bools
    """The times, of members laid end to end, that may be a row's."""
    timeline: Timeline
    earlier: Sequence[Ints]
    """For each lag, `Timeline.earlier`. A target's own past goes as far back as any candidate."""
    together: bool
    """Whether pooled members share a signal."""
    checkpoint: Callable[[], None]
    """Raises an error once the search should be given up."""

    @classmethod
    def of(
        cls,
        nodes: Sequence[np.ndarray],
        conditions: Sequence[np.ndarray],
        where: Bools,
        timeline: Timeline,
        longest: Embedding,
        checkpoint: Callable[[], None],
    ) -> "Network":
        """From (feature, member, time) series, and the rows of a transfer at the `longest` lag."""
        members, arrays = nodes[0].shape[1], [*nodes, *conditions]
        keep = np.broadcast_to(where, (members, len(timeline))).ravel()
        lags = range(1 + max(LAGS, longest.offsets[-1][-1]))
        offsets = longest.offsets[1:-1]
        earlier = {lag: timeline.earlier(lag, members) for lag in set(lags).union(*offsets)}
        is_read = np.zeros(len(keep) + 1, bool)
        for index in earlier.values():
            is_read[index[keep]] = True
        series = [_prepared(each, is_read[:-1], timeline) for each in arrays]
        together = members > 1 and screening.members_move_together(
            [np.where(np.isinf(each), np.nan, each) for each in arrays]
        )
        ready = series[: len(nodes)], series[len(nodes) :], offsets, keep, timeline
        return cls(*ready, [earlier[lag] for lag in lags], together, checkpoint)

    def lagged(self, values: Floats, lag: int, positions: Ints) -> Floats:
        """A series' `values`, `lag` steps before each of `positions`, or NaN."""
        index = self.earlier[lag][positions]
        return np.where(index < 0, np.nan, values.take(index, axis=-1))


def _prepared(array: np.ndarray, is_read: Bools, timeline: Timeline) -> Series:
    members = len(is_read) // len(timeline)
    scores, own = np.full((2, len(array), len(is_read)), np.nan)
    try:
        (read,), status = read_series([array])
    except BadCell as bad:
        return Series(scores, own, np.zeros_like(own), bad.status)
    (values,) = lay_out([read], members)
    valid = is_read & ~np.isnan(values).any(axis=0)
    values = values.compress(valid, axis=1)
    if not values.size:
        status |= Status.TOO_FEW_ROWS
    elif (values.min(axis=1) == values.max(axis=1)).any():
        status |= Status.CONSTANT
    elif any(map(screening.has_fill_value, values)):
        status |= Status.FILL_VALUE
    else:
        own[:, valid] = standard(values)
        scores[:, valid] = ranked(values)
        if any(screening.is_random_walk(feature, timeline) for feature in read):
            status |= Status.RANDOM_WALK
    return Series(scores, own, _shocks(scores, timeline, members), status)


def _shocks(scores: Floats, timeline: Timeline, members: int) -> Floats:
    valid, shocks = ~np.isnan(scores[0]), np.zeros_like(scores)
    if valid.any():
        filled = np.pad(np.nan_to_num(scores), [(0, 0), (0, 1)])
        past = np.stack([filled[:, timeline.earlier(lag, members)[valid]] for lag in (1, 2)], 1)
        shocks[:, valid] = scaled(residuals(scores[:, None, valid], orthonormal(past)))[:, 0]
    return shocks
