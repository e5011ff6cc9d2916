"""Reasons to doubt a transfer that can be estimated."""

import numpy as np

from xrte.core.sample import screening
from xrte.core.sample.sample import Sample
from xrte.core.spec.options import TransferOptions
from xrte.core.spec.status import OK, Status


def doubts(sample: Sample, options: TransferOptions) -> Status:
    status, ends = OK, (sample.read[-1], sample.read[0])
    for phase in sample.timeline.phases:
        if all(any(screening.follows_cycle(part, phase) for part in end) for end in ends):
            status |= Status.SEASONAL_CYCLE
    features = (feature for values in sample.read for feature in values)
    if options.traits.measurements and any(
        screening.is_random_walk(feature, sample.timeline) for feature in features
    ):
        status |= Status.RANDOM_WALK
    habits, cut = sample.habits, [sample.embedding.features[0]]
    if all(end.any() for end in np.split(habits.trending, cut)):
        status |= Status.TREND
    is_allowed_for = options.null == "sign" or not options.traits.measurements
    if not is_allowed_for and all(end.any() for end in np.split(habits.clustering, cut)):
        status |= Status.VOLATILITY
    return status
