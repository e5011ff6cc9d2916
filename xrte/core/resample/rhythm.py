"""Random series with the rhythm of a given one: its spectrum, and the ties between its members."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from xrte.core.sample.sample import Sample
from xrte.core.sample.streams import Streams
from xrte.core.types import Floats, Ints

_TURNS = np.exp(2j * np.pi * (np.arange(1024) + 0.5) / 1024)


@dataclass(frozen=True)
class Rhythm:
    """Fourier surrogates in which all members turn by one angle (Prichard and Theiler, 1994)."""

    spectra: np.ndarray
    """(member, frequency). Members that do not move together count as one long series."""
    length: int
    places: Ints
    """Where each row lies in the (member, time) grid."""
    streams: Streams

    @classmethod
    def of(cls, values: Floats, sample: Sample) -> "Rhythm":
        span = sample.n_moments
        length = fft.next_fast_len(span, real=True)
        lanes = sample.member if span < len(sample) else np.zeros(span, np.int64)
        grid = np.zeros((lanes[-1] + 1, length))
        grid[lanes, sample.moments] = values
        return cls(fft.rfft(grid), length, lanes * length + sample.moments, sample.streams)

    def at(self, rows: Ints) -> "Rhythm":
        return replace(self, places=self.places[rows])

    def __call__(self, which: range) -> Floats:
        """(draw, row)"""
        uniforms = self.streams.uniforms(which, self.spectra.shape[1])
        turns = _TURNS.take((uniforms * len(_TURNS)).astype(np.int64))
        # These frequencies have no phase, only a sign.
        real = turns[:, :: self.length // 2] if self.length % 2 == 0 else turns[:, :1]
        real[:] = np.sign(real.real)
        grids = fft.irfft(turns[:, None] * self.spectra, self.length)
        return grids.reshape(len(which), -1).take(self.places, axis=1)
