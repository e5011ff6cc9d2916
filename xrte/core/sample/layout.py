"""Where a cell's rows lie. That depends on its gaps alone, so most cells of a map share it."""

from dataclasses import dataclass, field

import numpy as np

from xrte.core.memoize import memoized
from xrte.core.sample.embedding import Embedding, complete_rows, lay_out
from xrte.core.spec.orders import auto_theiler
from xrte.core.timeline import Timeline
from xrte.core.types import Bools, Floats, Ints

# A few values missing at the ends, or a short lead-in, are no reason to change a default: series
# that cover this share of the axis count as covering all of it.
_MOST = 0.95


@dataclass(frozen=True)
class Layout:
    span: slice
    timeline: Timeline
    """The stretch of the axis that all the series cover."""
    members: int
    indices: list[Ints]
    """(offset, row) for each series: where in that stretch the rows' values come from."""
    theiler: int
    _clocks: dict[bool, tuple[Floats, Floats]] = field(default_factory=dict)

    def clock(self, together: bool) -> tuple[Floats, Floats]:
        """Each row's time and count of `admissible` rows. Members may move `together`."""
        if together not in self._clocks:
            times = self.timeline.times(self.members, together)[self.indices[0][0]]
            self._clocks[together] = times, admissible(times, self.theiler)
        return self._clocks[together]


@memoized
def layout_of(
    timeline: Timeline,
    embedding: Embedding,
    theiler: int,
    theiler_is_auto: bool,
    where: Bools,
    *missing: Bools,
) -> Layout:
    """For series that are `missing` at these (feature, member, time)."""
    members = max(each.shape[1] for each in missing)
    where = np.broadcast_to(where, (members, len(timeline)))
    ends = np.array([_ends(~each.all(axis=(0, 1))) for each in missing])
    firsts, lasts = np.array([*ends, _ends(where.any(axis=0))]).T
    shared = max(0, int(lasts.min() - firsts.max()) + 1)
    if theiler_is_auto and shared < _MOST * len(timeline):
        theiler = min(theiler, auto_theiler(shared))
    span = _overlap(timeline.steps, ends, embedding)
    if span.stop - span.start < len(timeline):
        timeline = timeline[span]
    blanks = [np.where(each[..., span], np.nan, 0.0) for each in missing]
    indices = complete_rows(lay_out(blanks, members), embedding, timeline, where[:, span].ravel())
    return Layout(span, timeline, members, indices, theiler)


def admissible(times: Floats, window: int) -> Floats:
    """How many rows are more than `window` steps from each row."""
    if (np.diff(times) == 1).all():  # One member with no gap needs no search.
        before = np.minimum(np.arange(len(times), dtype=np.float64), window)
        return len(times) - 1 - before - before[::-1]
    ordered = np.sort(times, kind="stable")
    near = ordered.searchsorted(times + window, "right") - ordered.searchsorted(times - window)
    return (len(times) - near).astype(np.float64)


def _ends(present: np.ndarray | np.bool_) -> tuple[int, int]:
    """The first and the last position that is set."""
    at = np.flatnonzero(present)
    return (int(at[0]), int(at[-1])) if len(at) else (0, 0)


def _overlap(steps: Ints, ends: Ints, embedding: Embedding) -> slice:
    """The stretch of the axis that rows can come from, so that the rest affects nothing."""
    firsts = steps[ends[:, 0]] + [offsets[-1] for offsets in embedding.offsets]
    lasts = steps[ends[:, 1]] + [offsets[0] for offsets in embedding.offsets]
    start = int(steps.searchsorted(firsts.max() - embedding.reach))
    stop = int(steps.searchsorted(lasts.min(), "right"))
    return slice(start, stop) if 0 < stop - start < _MOST * len(steps) else slice(0, len(steps))
