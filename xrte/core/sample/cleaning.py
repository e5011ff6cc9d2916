"""From the values in a file to the values that an estimator sees."""

from collections.abc import Sequence

import numpy as np

from xrte.core.memoize import memoized
from xrte.core.sample.ranks import normal_scores
from xrte.core.sample.screening import has_fill_value
from xrte.core.sample.whitening import standardised
from xrte.core.spec.binned import Binned, cuts_of
from xrte.core.spec.options import Options
from xrte.core.spec.status import OK, BadCell, Status
from xrte.core.ties.bands import band_spacing, blurred
from xrte.core.ties.rounding import tie_status
from xrte.core.ties.spreading import spread_ties
from xrte.core.timeline import Timeline
from xrte.core.types import Floats

# Outliers are at most the returns of two bad prices, or this share of a long series.
_MOST_OUTLIERS, _OUTLYING_SHARE = 4, 0.01
# They lie this many times as far from the median as any other value. Both rules are our own.
_APART = 2


def read_series(arrays: Sequence[np.ndarray]) -> tuple[list[Floats], Status]:
    """Float64 copies of a cell's series, each (feature, member, time), with NaN for ±inf."""
    series, status = [], OK
    for array in arrays:
        values = np.array(array, dtype=np.float64, order="C")
        infinite = np.isinf(values)
        if infinite.any():
            values[infinite] = np.nan
            status |= Status.INFINITE_VALUES
        if np.isnan(values).all(axis=(1, 2)).any():
            raise BadCell(status | Status.NO_DATA)
        series.append(values)
    return series, status


def clean(
    series: Floats,
    timeline: Timeline,
    options: Options,
    bins: Binned | None,
    rng: np.random.Generator,
) -> tuple[Floats, Status]:
    """One series dithered, standardised or turned into symbols, as the options ask."""
    cleaned, status = np.full(series.shape, np.nan), OK
    for feature, result in zip(series, cleaned, strict=True):
        valid = ~np.isnan(feature)
        values = feature[valid]
        if values.min() == values.max():
            raise BadCell(status | Status.CONSTANT)
        if options.traits.measurements and has_fill_value(values):
            raise BadCell(status | Status.FILL_VALUE)
        if _follows_outliers(options, bins) and has_outliers(values):
            status |= Status.OUTLIERS
        if options.ties == "dither":
            spread = _spread_by_rank if options.metric == "gaussianized" else spread_ties
            values, flags = spread(feature, timeline, rng)
            status |= flags
        elif options.ties == "keep":
            status |= tie_status(values)
        if options.standardize:
            values = standardised(values[None])[0]
        if bins is not None:
            result[valid] = np.searchsorted(cuts_of(bins, values), values)
        elif options.traits.symbolic:
            result[valid] = np.unique(values, return_inverse=True)[1]
        else:
            result[valid] = values
    return cleaned, status


def _spread_by_rank(
    feature: Floats, timeline: Timeline, rng: np.random.Generator
) -> tuple[Floats, Status]:
    """`spread_ties` for a series whose result should be the same for any rising function of it."""
    # Nothing was subtracted from a series of one sign, and if it is very skewed its low values
    # would pass for a mass on a baseline.
    may_hide = bool(np.fmin.reduce(feature, None) < 0 < np.fmax.reduce(feature, None))
    values, status = spread_ties(feature, timeline, rng, may_hide=may_hide)
    if spacing := _band_spacing(values):
        return blurred(values, normal_scores(values[None])[0], spacing, rng), status | Status.TIES
    return values, status


@memoized
def _band_spacing(values: Floats) -> float:
    return band_spacing(normal_scores(values[None])[0])


def _follows_outliers(options: Options, bins: Binned | None) -> bool:
    """Whether the estimator's scale is set by the values, rather than by their ranks."""
    if bins is not None:
        return bins.bins is not None
    return options.traits.measurements and options.metric != "gaussianized"


def has_outliers(values: Floats) -> bool:
    """Whether a few values stand far from all the others, and hold most of the variance."""
    distances = np.sort(np.abs(values - np.median(values)))[::-1]
    squares = (distances / distances[0]) ** 2
    most = min(max(_MOST_OUTLIERS, int(_OUTLYING_SHARE * len(values))), len(values) // 10)
    stand_apart = distances[:most] > _APART * distances[1 : most + 1]
    return bool((stand_apart & (squares[:most].cumsum() > squares.sum() / 2)).any())
