"""Choosing which series the estimator sees as normal scores, and which in their own units.

Normal scores make a skewed cloud round, but they bend a link that is additive in the data's own
units. As Box and Cox (1964) chose a power, the choice is made by likelihood: that of the next value
in its own units, under the fit of mean and spread that straightening makes. Either choice leaves
every Rényi entropy as it is. The method is xrte's own.
"""

from dataclasses import replace

import numpy as np

from xrte.core.estimators.straightening import Straight, Straightener, straighten_all
from xrte.core.sample.embedding import Block, cloud_of
from xrte.core.sample.normal_map import GRID, NormalMap, log_jacobians, normal_map
from xrte.core.sample.sample import Sample
from xrte.core.types import Floats

# The nats, over all rows, by which a series' own units must win, so near ties go to the scores.
_TOLL = 3.0
# The nats a row by which those of a source or a condition must win besides. Splines in skewed
# values gain up to half of this by following a few extremes, on log-normal links and on rivers.
_TOLL_OF_OTHERS = 0.05

Maps = list[NormalMap | None]
"""For each feature of a series, its map if it has one."""


def gaussianized(sample: Sample) -> Sample:
    """`sample`, with normal scores for each series that is not normal and fits no worse so."""
    maps = [
        [normal_map(feature.take(index)) for feature in series]
        for series, index in zip(sample.series, sample.indices, strict=True)
    ]
    mapped = [number for number, each in enumerate(maps) if any(each)]
    if not mapped:
        return sample
    best = _mapped(sample, maps)
    least = _loss(best)
    for number in mapped:
        fewer = maps.copy()
        fewer[number] = [None for _ in maps[number]]
        rival = _mapped(sample, fewer)
        toll = _TOLL / len(sample) + _TOLL_OF_OTHERS * (number > 0)
        if (loss := _loss(rival)) < least - toll:
            maps, best, least = fewer, rival, loss
    return best


def straighten_either(cloud: Floats) -> Straight:
    """`straighten_all`, of a (column, row) cloud or of its normal scores, whichever fits better."""
    plain, maps = straighten_all(cloud), list(map(normal_map, cloud))
    if not any(maps):
        return plain
    scores = _scores(cloud, maps)
    mapped = straighten_all(scores)
    mapped.log_spreads[:] += log_jacobians(scores[None], np.array(_tables(maps)))
    is_plain = plain.log_size[0] < mapped.log_size[0] - _TOLL / cloud.shape[1]
    return plain if is_plain else mapped


def _mapped(sample: Sample, maps: list[Maps]) -> Sample:
    if not any(map(any, maps)):
        return sample
    series = list(map(_scores, sample.series, maps))
    tables = [_tables(each) * len(index) for each, index in zip(maps, sample.indices, strict=True)]
    cloud = cloud_of(series, sample.indices)
    return replace(sample, series=series, cloud=cloud, log_slopes=np.concatenate(tables))


def _scores(series: Floats, maps: Maps) -> Floats:
    return np.array([to(each) if to else each for each, to in zip(series, maps, strict=True)])


def _tables(maps: Maps) -> list[Floats]:
    return [each.log_slopes if each else np.zeros(len(GRID)) for each in maps]


def _loss(sample: Sample) -> float:
    """Minus the mean log-likelihood of the next value in its own units, but for a constant."""
    future = sample.block(Block.FUTURE)[None]
    loss = Straightener(sample.block(Block.PAST, Block.SOURCE))(future).log_size[0]
    if sample.log_slopes is not None:
        loss += log_jacobians(future, sample.log_slopes).mean()
    return float(loss)
