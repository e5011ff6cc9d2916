"""Telling a running mean from its values. The test is our own.

A mean over w steps multiplies the spectrum by

    (sin(π f w) / (w sin(π f)))²,

which is 0 at the frequencies f = 1/w, 2/w, … So the log periodogram is compared at the first of
those zeros and on their shoulders, and must fall from before the first zero to after it. A centred
and a trailing mean differ only in their stamps, so the values cannot tell which it is.
"""

from functools import lru_cache

import numpy as np

from xrte.core.types import Floats, Ints

# Up to a month of days. Two steps have their zero where any smooth series has no power.
_WINDOWS = np.arange(3, 32)
# The later zeros drown in rounding.
_ZEROS = 3
# In units of 1/w from a zero. A pure mean is then e^3.4 times weaker at the zero.
_NOTCH, _SHOULDER = 0.08, (0.15, 0.4)
# The least depth of the notches, in nats and in standard errors; see benchmarks/running_means.py.
_DEPTH, _Z = 1.2, 5.0
# From the main lobe to the first side lobe, a pure mean falls by 2.2 nats or more.
_MAIN_LOBE, _SIDE_LOBE, _FALL = (0.05, 0.6), (1.2, 1.8), 1.5
# A log periodogram's standard deviation is π/√6, and Hann's taper makes neighbours alike.
_NOISE = 1.28 * 1.25
_SHORTEST, _LONGEST = 60, 4096


def running_means(series: Floats) -> Ints:
    """For each row of `series`, the window of the running mean that it looks like, or 0."""
    if series.shape[1] < _SHORTEST:
        return np.zeros(len(series), np.int64)
    with np.errstate(all="ignore"):
        changes = np.diff(series[:, -_LONGEST:].astype(np.float64))
        changes = np.where(np.isfinite(changes), changes, 0)
        changes /= np.abs(changes).max(axis=1, keepdims=True) + 1e-300
    power = np.abs(np.fft.rfft(changes * np.hanning(changes.shape[1]))) ** 2
    power[:, 1:] /= np.sin(np.pi * np.fft.rfftfreq(changes.shape[1])[1:]) ** 2  # That of the levels
    weights, errors = _contrasts(changes.shape[1])
    # einsum rather than BLAS, whose threads would fight with dask's.
    below, above, fall = np.einsum("cf,swf->scw", np.log(power + 1e-20), weights)
    depths = (below + above) / 2
    # A cliff has one shoulder only. An oscillator has notches, but with a harmonic in each.
    fits = (depths > _DEPTH) & (np.minimum(below, above) > _DEPTH / 4) & (fall > _FALL)
    fits &= np.einsum("cf,wf->cw", power, weights[1]) > 0
    scores = np.where(fits, depths / errors, 0)
    moves = (changes != 0).mean(
        axis=1
    ) > 0.5  # A value that is held for w steps has the same zeros.
    # A mean over 12 steps is also one over 6.
    is_multiple = _WINDOWS % _WINDOWS[scores.argmax(axis=1), None] == 0
    return np.asarray(moves * (_WINDOWS * (is_multiple & (scores > _Z))).max(axis=1))


@lru_cache(maxsize=4)
def _contrasts(length: int) -> tuple[Floats, Floats]:
    """(3, window, frequency): each shoulder less the notch, and the fall. And the depth's error."""
    turns = _WINDOWS[:, None] * np.fft.rfftfreq(length)
    zeros = np.rint(turns)
    is_used = (zeros >= 1) & (zeros <= _ZEROS) & (2 * zeros < _WINDOWS[:, None])
    offsets = np.where(is_used, turns - zeros, np.inf)

    def mean(values: Floats, low: float, high: float) -> Floats:
        inside = (values > low) & (values < high)
        return np.asarray(inside / np.maximum(inside.sum(axis=1, keepdims=True), 1))

    notch = mean(offsets, -_NOTCH, _NOTCH)
    below, above = (mean(side * offsets, *_SHOULDER) - notch for side in (-1, 1))
    fall = mean(turns, *_MAIN_LOBE) - mean(turns, *_SIDE_LOBE)
    errors = _NOISE * np.sqrt((((below + above) / 2) ** 2).sum(axis=1))
    return np.stack([below, above, fall]), np.where((notch > 0).sum(axis=1) > 2, errors, np.inf)
