"""Pulling in heavy tails, in which a ball of k neighbours spans very different densities.

A smooth rising map of a column changes no Rényi entropy, provided that each row's volume is
divided by the map's slope there. The map is asinh(c x), which makes Johnson's (1949) SU family
normal. c is fitted by Geary's ratio, the mean absolute value over the standard deviation.
"""

import math

import numpy as np
from scipy.special import ndtr

from xrte.core.jit.columns import mean_size, read, write
from xrte.core.jit.compiling import subroutine
from xrte.core.jit.elementary import log
from xrte.core.jit.lanes import LANES, select, sqrt, unchecked_get
from xrte.core.types import Floats

# For x = sinh(δ u) with u standard normal: its standard deviation, and its Geary's ratio.
_DELTAS = np.linspace(2, 1e-3, 200)
_DEVIATIONS = np.sqrt(np.expm1(2 * _DELTAS**2) / 2)
_RATIOS = np.exp(_DELTAS**2 / 2) * (2 * ndtr(_DELTAS) - 1) / _DEVIATIONS
# Three standard errors of that ratio in a normal sample, times the root of its size.
_CHANCE = 3 * 0.2124


@subroutine
def pull_in_tails(values: Floats, log_spreads: Floats) -> bool:
    """Map standardised `values` in place if their tails are heavy, and say whether they are.

    The log of the volume that each row lost is added to `log_spreads`.
    """
    ratio, above = mean_size(values) + _CHANCE / math.sqrt(len(values)), len(_RATIOS) - 1
    if ratio >= unchecked_get(_RATIOS, above):
        return False
    while above > 1 and ratio < unchecked_get(_RATIOS, above - 1):
        above -= 1
    low, high = unchecked_get(_RATIOS, above - 1), unchecked_get(_RATIOS, above)
    share = max(ratio - low, 0.0) / (high - low)
    scale = (1 - share) * unchecked_get(_DEVIATIONS, above - 1) + share * unchecked_get(
        _DEVIATIONS, above
    )
    for i in range(0, len(values), LANES):
        scaled = read(values, i, 0.0) * scale
        root = sqrt(1.0 + scaled * scaled)
        write(values, i, log(abs(scaled) + root) * select(scaled < 0.0, -1 / scale, 1 / scale))
        write(log_spreads, i, read(log_spreads, i, 0.0) + log(root))
    return True
