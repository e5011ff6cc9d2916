"""Phase randomisation (Prichard and Theiler, 1994), with drifts that are xrte's own addition.

    g[t] = F⁻¹(exp(iφ) F(scores))[t] × spread[t + τ] + slope[t + τ] × past[t]

F is the Fourier transform, φ a random angle for each frequency, which all members share, and τ a
random circular shift. In real series the residuals' spread, and their slope on the past, drift.
A slow source can follow such a drift by chance, so each surrogate gets it too, at another time.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from xrte.core.sample.embedding import Block
from xrte.core.sample.sample import Sample
from xrte.core.sample.streams import Streams
from xrte.core.sample.whitening import standardised
from xrte.core.types import Floats, Ints

# The angles come from a table, which is faster than a sine and a cosine.
_PHASORS = np.exp(2j * np.pi * (np.arange(1024) + 0.5) / 1024)
# Permuting by rank within small strata flattens a drift, so it is enlarged first. These factors
# were tuned until z-scores had a spread of 1 on real sea temperatures against slow sources.
_SPREAD_GAIN, _SLOPE_GAIN = 2.5, 1.5
# Two choices with no derivation, which docs/calibration.md checks with the rest of the null.
# A drift is a running mean over this many times √(rows) steps.
_WINDOW = 0.3
# It is shifted by at least this share of the record, or it would bring a real link back with it.
_LEAST_SHIFT = 0.05


@dataclass(frozen=True)
class PhaseRandomiser:
    """Draws the series g, at the rows of one sample."""

    spectra: np.ndarray
    """(member, frequency). Members that do not move together count as one long series."""
    spreads: Floats
    slopes: Floats
    """(member, time)"""
    pasts: Floats
    places: Ints
    """For each row: the target's last value, and where it lies in the (member, time) grid."""
    streams: Streams

    @classmethod
    def of(cls, scores: Floats, sample: Sample) -> "PhaseRandomiser":
        span = sample.n_times
        length = fft.next_fast_len(span, real=True)
        member = sample.member if span < len(sample) else np.zeros(span, np.int64)
        # A search for parents starts with no past at all, which leaves zeros.
        pasts = standardised(sample.block(Block.PAST, Block.CONDITIONS)[:1]).sum(axis=0)
        absolute = np.abs(scores)
        signals = np.array([scores, absolute / (absolute.mean() + 1e-300), scores * pasts])
        signals[1:] -= signals[1:].mean(axis=1, keepdims=True)
        grids = np.zeros((3, member[-1] + 1, length))
        grids[:, member, sample.time_ranks] = signals
        window = max(3, int(_WINDOW * math.sqrt(len(sample) / sample.members)) | 1)
        spreads = np.exp(_SPREAD_GAIN * _drift(grids[1], window))
        slopes = _SLOPE_GAIN * _drift(grids[2], window)
        places = member * length + sample.time_ranks
        return cls(fft.rfft(grids[0]), spreads, slopes, pasts, places, sample.streams)

    def at(self, rows: Ints) -> "PhaseRandomiser":
        return replace(self, pasts=self.pasts[rows], places=self.places[rows])

    def __call__(self, which: range) -> Floats:
        """(draw, row)"""
        length = self.spreads.shape[1]
        uniforms = self.streams.uniforms(which, 1 + self.spectra.shape[1])
        phasors = _PHASORS.take((uniforms[:, 1:] * len(_PHASORS)).astype(np.int64))
        # These frequencies have no phase, only a sign.
        real = phasors[:, :: length // 2] if length % 2 == 0 else phasors[:, :1]
        real[:] = np.sign(real.real)
        shifts = ((_LEAST_SHIFT + (1 - 2 * _LEAST_SHIFT) * uniforms[:, 0]) * length).astype(
            np.int64
        )
        grids = fft.irfft(phasors[:, None] * self.spectra, length) * _shifted(self.spreads, shifts)
        return self._rows(grids) + self._rows(_shifted(self.slopes, shifts)) * self.pasts

    def _rows(self, grids: Floats) -> Floats:
        return grids.reshape(len(grids), -1).take(self.places, axis=1)


def _drift(grid: Floats, window: int) -> Floats:
    """The running mean of centred values, with half of what chance adds to its variance taken off.

    Taking it all off would lose every drift that this one record happens to understate.
    """
    means = uniform_filter1d(grid, window, mode="wrap")
    chance = (grid * grid).sum() / window / ((means * means).sum() + 1e-300)
    return np.asarray(means * math.sqrt(max(0, 1 - chance / 2)))


def _shifted(grid: Floats, shifts: Ints) -> Floats:
    """(shift, member, time): the grid, rotated in time."""
    rotations = sliding_window_view(np.tile(grid, 2), grid.shape[1], axis=1)
    return rotations.swapaxes(0, 1)[shifts]
