"""From the values in a file to the values that an estimator sees."""

from collections.abc import Sequence

import numpy as np

from xrte.core.sample.screening import has_fill_value
from xrte.core.sample.whitening import standardised
from xrte.core.spec.binned import Binned, cuts_of
from xrte.core.spec.options import Options
from xrte.core.spec.status import OK, BadCell, Status
from xrte.core.ties.rounding import tie_status
from xrte.core.ties.spreading import spread_ties
from xrte.core.timeline import Timeline
from xrte.core.types import Floats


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
        if options.ties == "dither":
            values, flags = spread_ties(feature, timeline, rng)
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
