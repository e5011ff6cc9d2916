"""Giving a density to a series whose values coincide."""

import numpy as np

from xrte.core.sample.ties import dither
from xrte.core.sample.timeline import Timeline
from xrte.core.spec.status import OK, Status
from xrte.core.types import Floats


def spread_ties(
    feature: Floats, timeline: Timeline, rng: np.random.Generator
) -> tuple[Floats, Status]:
    """The valid values of a (member, time) series, dithered.

    Members may be stored at different precisions, so each that is long enough to show its own grid
    is dithered alone first. A finer grid shows only in all of them together.
    """
    feature, status = feature.copy(), OK
    alone = np.flatnonzero(
        (np.count_nonzero(~np.isnan(feature), axis=1) >= 100) & (len(feature) > 1)
    )
    for part in *(feature[member : member + 1] for member in alone), feature:
        valid = ~np.isnan(part)
        if np.ptp(part[valid]):
            part[valid], flags = dither(part[valid], _differences(part, timeline), rng)
            status |= flags
        else:
            status |= Status.POINT_MASS
    return feature[valid], status


def _differences(feature: Floats, timeline: Timeline) -> list[Floats]:
    """Changes over one step, then other differences from which a seasonal cycle cancels.

    A table of means cancels over its period, and on an undated axis 12 steps may be that. A smooth
    curve cancels from third differences, of steps or of days.
    """
    year, *day = timeline.periods or (12,)
    found = []
    for offset, orders in (1, (1, 3)), (year, (1,)), *((period, (1, 3)) for period in day):
        earlier, changes = timeline.earlier(offset), feature
        for order in range(1, max(orders) + 1):
            changes = changes - np.take(changes, earlier, axis=1)
            changes[:, earlier < 0] = np.nan
            if order in orders:
                found.append(changes[~np.isnan(changes)])
    return found
