"""From the values in a file to the values that an estimator sees."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xrte.core.sample.screening import has_fill_value
from xrte.core.sample.spreading import spread_ties
from xrte.core.sample.ties import tie_status
from xrte.core.sample.timeline import Timeline
from xrte.core.spec.status import OK, BadCell, Status
from xrte.core.types import Floats

if TYPE_CHECKING:
    from xrte.core.spec.options import Options


@dataclass(frozen=True)
class Streams:
    """The random numbers of one cell, in streams that can be drawn in any order."""

    seed: int
    key: int

    @classmethod
    def of(cls, series: Sequence[Floats], seed: int) -> "Streams":
        """Key the streams on the ups and downs of the cell's series.

        That gives each cell its own numbers, whatever its position, chunk or units.
        """
        digest = hashlib.blake2b(digest_size=16)
        for values in series:
            digest.update(np.packbits(values[..., 1:] > values[..., :-1]).tobytes())
        return cls(seed, int.from_bytes(digest.digest()))

    def __call__(self, *purpose: int) -> np.random.Generator:
        sequence = np.random.SeedSequence([self.seed, self.key], spawn_key=purpose)
        return np.random.default_rng(sequence)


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
    series: Sequence[Floats], timeline: Timeline, options: "Options", streams: Streams
) -> tuple[list[Floats], Status]:
    """Each series dithered, standardised or turned into symbols, as the options ask."""
    method, rng, status = options.method, streams(0), OK
    cleaned = [np.full(values.shape, np.nan) for values in series]
    for features, results in zip(series, cleaned, strict=True):
        for feature, result in zip(features, results, strict=True):
            valid = ~np.isnan(feature)
            values = feature[valid]
            if values.min() == values.max():
                raise BadCell(status | Status.CONSTANT)
            if method.measurements and has_fill_value(values):
                raise BadCell(status | Status.FILL_VALUE)
            if options.ties == "dither":
                values, flags = spread_ties(feature, timeline, rng)
                status |= flags
            elif options.ties == "keep":
                status |= tie_status(values)
            if options.standardize:
                values = values - values.mean()
                values /= np.abs(values).max()  # First, so that the squares cannot overflow.
                values /= values.std()
            result[valid] = method.encode(values, options)
    return cleaned, status
