"""Iterated amplitude-adjusted Fourier surrogates (Schreiber and Schmitz, 1996 and 2000)."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from xrte.core.types import Floats

# Further rounds barely improve the spectrum, and each costs a sort and two transforms.
_ROUNDS = 25


def iaaft(values: Floats, generators: Sequence[np.random.Generator]) -> Floats:
    """For each generator, a reordering of a (feature, time) series with the same cross-spectra."""
    n = values.shape[1]
    ordered = np.sort(values)
    scaled = values - values.mean(axis=1, keepdims=True)
    scaled /= np.abs(scaled).max(axis=1, keepdims=True) + np.finfo(float).tiny
    spectrum, ordered_scaled = fft.rfft(scaled), np.sort(scaled)
    current = np.stack([scaled[:, rng.permutation(n)] for rng in generators])
    for _ in range(_ROUNDS):
        # All features turn by one angle at each frequency: the one closest to where they are.
        turn = (fft.rfft(current) * spectrum.conj()).sum(axis=1, keepdims=True)
        turn[turn == 0] = 1
        ranks = np.argsort(fft.irfft(spectrum * (turn / np.abs(turn)), n))
        np.put_along_axis(current, ranks, ordered_scaled[None], axis=-1)
    np.put_along_axis(current, ranks, ordered[None], axis=-1)
    return current
