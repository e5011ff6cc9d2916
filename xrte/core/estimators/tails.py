"""Pulling in heavy tails, in which a ball of k neighbours spans very different densities.

A smooth rising map of a column changes no Rényi entropy, provided that each row's volume is
divided by the map's slope there. The map is asinh(c x), which makes Johnson's SU family normal.
"""

import math

import numpy as np
from scipy.special import ndtr

from xrte.core.types import Floats

# For x = sinh(δ u) with u standard normal: its standard deviation, and its mean size over that.
_DELTAS = np.linspace(2, 1e-3, 200)
_DEVIATIONS = np.sqrt(np.expm1(2 * _DELTAS**2) / 2)
_RATIOS = np.exp(_DELTAS**2 / 2) * (2 * ndtr(_DELTAS) - 1) / _DEVIATIONS
# Three standard errors of that ratio in a normal sample, times the root of its size.
_CHANCE = 3 * 0.2124


def pull_in_tails(values: Floats) -> Floats | None:
    """Map, in place, those of the standardised (series, row) `values` whose tails are heavy.

    Gives the log of the volume that each row lost, or None if no series changed.
    """
    ratios = np.abs(values).mean(axis=1) + _CHANCE / math.sqrt(values.shape[1])
    heavy = ratios < _RATIOS[-1]
    if not heavy.any():
        return None
    scales = np.interp(ratios[heavy], _RATIOS, _DEVIATIONS)[:, None]
    scaled, lost = values[heavy] * scales, np.zeros(values.shape)
    root = np.sqrt(1 + scaled * scaled)
    values[heavy] = np.copysign(np.log(np.abs(scaled) + root), scaled) / scales
    lost[heavy] = np.log(root)
    return lost
